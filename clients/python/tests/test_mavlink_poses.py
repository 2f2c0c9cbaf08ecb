"""What the bridge makes of the estimator's states."""

import math
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from evo.core import transformations

from otolith import Pose, State
from otolith.mavlink import bridge
from otolith.mavlink.clocks import SensorClock
from otolith.mavlink.mounting import Mounting, parse_axes
from otolith.mavlink.notices import Notices
from otolith.mavlink.odometry import local_frame, to_odometry
from otolith.mavlink.poses import Poses

from flights import FLIP, euler, rotation_of, state_of

MS = 1_000_000
OFFSET = np.array([0.3, -0.1, 0.2])
MOTION = {
    "position": (1, 2, -3),
    "attitude": (0.4, -0.5, 2.5),
    "velocity": (3, -1, 0.5),
    "rates": (0.3, -0.6, 0.9),
}
BOOT, ACTIVE, CRITICAL, TERMINATED = 1, 4, 5, 8


def state(*arguments, **options):
    return State.from_proto(state_of(*arguments, **options))


def numbers(odometry):
    parts = odometry.position_m, odometry.euler_rad, odometry.velocity_mps, odometry.rates_radps
    return np.concatenate(parts)


@pytest.mark.parametrize("axes", ["flu", "frd", "rdf", "urf", "bru", "10,-35,120", "175,5,40"])
def test_any_mounting_gives_the_vehicles_own_motion(axes):
    mounting = Mounting(parse_axes(axes), OFFSET)
    local_from_world = local_frame(mounting, state(mounting.vehicle_from_body, OFFSET))
    moved = state(mounting.vehicle_from_body, OFFSET, **MOTION)
    expected = np.concatenate(list(MOTION.values()))
    assert numbers(to_odometry(moved, mounting, local_from_world)) == pytest.approx(expected)


def test_letters_and_degrees_name_the_same_axes():
    assert parse_axes("FLU") == pytest.approx(FLIP)
    assert parse_axes("180,0,0") == pytest.approx(FLIP)
    assert parse_axes("90,0,90") == pytest.approx(parse_axes("rdf"))
    assert parse_axes("10,20,30") == pytest.approx(euler(*np.radians([10, 20, 30])))


def test_a_bridge_that_starts_in_flight_has_the_same_frame():
    mounting = Mounting(parse_axes("rdf"), OFFSET)
    early, late = (state(mounting.vehicle_from_body, **motion) for motion in ({}, MOTION))
    assert local_frame(mounting, late) == pytest.approx(local_frame(mounting, early))


def test_a_camera_without_an_imu_starts_along_x():
    mounting = Mounting(parse_axes("rdf"), np.zeros(3))
    upright = Pose(np.array([2.0, 1, 3]), np.array([-0.5, 0.5, -0.5, 0.5]))
    first = replace(state(covariance=np.zeros(225)), world_from_body=upright)
    odometry = to_odometry(first, mounting, local_frame(mounting, first))
    assert numbers(odometry)[:6] == pytest.approx([2, -1, -3, 0, 0, 0])


@pytest.mark.parametrize("pitch", [math.pi / 2, -math.pi / 2])
def test_the_nose_may_point_straight_up_or_down(pitch):
    odometry = to_odometry(state(attitude=(0.3, pitch, 1.0)), Mounting(FLIP, OFFSET), FLIP)
    assert rotation_of(odometry.quaternion_wxyz) == pytest.approx(euler(0.3, pitch, 1.0), abs=1e-9)
    assert odometry.pose_covariance.max() < 1e3


def test_covariances_are_those_of_disturbed_states():
    mounting = Mounting(parse_axes("10,-35,120"), OFFSET)
    root = np.random.default_rng(1).normal(size=(15, 15))
    centre = state(mounting.vehicle_from_body, OFFSET, covariance=(root @ root.T).ravel(), **MOTION)
    frame = local_frame(mounting, centre)
    odometry = to_odometry(centre, mounting, frame)

    def disturbed(error):
        turn = transformations.rotation_matrix(np.linalg.norm(error[3:6]), error[3:6])
        w, *xyz = transformations.quaternion_from_matrix(centre.world_from_body.matrix @ turn)
        moved = replace(
            centre,
            world_from_body=Pose(centre.world_from_body.position + error[:3], np.array([*xyz, w])),
            velocity_mps=centre.velocity_mps + error[6:9],
            angular_velocity_radps=centre.angular_velocity_radps - error[9:12],
        )
        return numbers(to_odometry(moved, mounting, frame)) - numbers(odometry)

    effects = np.array([disturbed(1e-7 * column) for column in root.T]) / 1e-7
    expected = effects.T @ effects
    assert odometry.pose_covariance == pytest.approx(expected[:6, :6], abs=1e-3)
    assert odometry.twist_covariance == pytest.approx(expected[6:, 6:], abs=1e-3)


class Polling:
    """Polls every 30 ms of a made-up time."""

    def __init__(self, clock="arrival"):
        self.said = []
        self.now_ns = 5000 * MS
        mounting = Mounting(FLIP, np.zeros(3))
        self.poses = Poses("odometry", mounting, SensorClock(clock), Notices(self.said.append))

    def take(self, stamp_ms, **fields):
        self.now_ns += 30 * MS
        return self.poses.take(state(timestamp_ns=stamp_ms * MS, **fields), self.now_ns)

    def counter(self, stamp_ms, epoch):
        self.take(stamp_ms, epoch=epoch)
        return self.take(stamp_ms + 30, epoch=epoch).reset_counter

    @property
    def status(self):
        return self.poses.system_status(self.now_ns)


def test_the_reset_counter_is_the_epoch_and_also_counts_new_runs():
    polling = Polling()
    assert polling.counter(1000, epoch=2) == 2
    assert polling.counter(1060, epoch=3) == 3
    polling.poses.interrupt("lost")
    assert polling.counter(2000, epoch=4) == 4
    polling.poses.interrupt("no answer")
    assert polling.counter(3000, epoch=0) == 5
    assert polling.counter(100, epoch=0) == 6  # A recording, played again.
    assert polling.counter(160, epoch=251) == 1


def test_a_state_that_stands_still_is_not_sent():
    polling = Polling()
    assert [polling.take(1000) for _ in range(3)] == [None] * 3
    assert polling.status == BOOT
    assert polling.take(1030) is not None
    assert polling.status == ACTIVE
    assert not any(polling.take(1030) for _ in range(40))
    assert polling.status == TERMINATED
    assert "has no new state" in polling.said[-1]
    assert len(polling.said) == 2


def test_poses_keep_their_rate_and_do_not_bunch_after_a_slow_call(monkeypatch):
    clock, sent = SimpleNamespace(s=0.0), []
    clock.monotonic, clock.monotonic_ns = lambda: clock.s, lambda: round(1e9 * clock.s)
    monkeypatch.setattr(bridge, "time", clock)

    def wait(seconds):
        clock.s += seconds
        return len(sent) == 60

    def latest_state():
        clock.s += 0.5 if len(sent) == 40 else 0.004
        return state(timestamp_ns=clock.monotonic_ns())

    link = SimpleNamespace(send=lambda message: sent.append(message.time_usec))
    client, stop = SimpleNamespace(latest_state=latest_state), SimpleNamespace(wait=wait)
    bridge.send_poses(client, Polling().poses, link, 30, stop)
    intervals = np.diff(sent)
    assert np.delete(intervals, [39, 40]) == pytest.approx(1e6 / 30, abs=1)


def test_a_call_that_hangs_shows_in_the_heartbeat():
    polling = Polling()
    polling.counter(1000, epoch=0)
    polling.now_ns += 1500 * MS
    assert polling.status == TERMINATED


@pytest.mark.parametrize(
    "fault",
    [{"health": "HEALTH_LOST"}, {"position": (math.nan, 0, 0)}, {"velocity": (1e39, 0, 0)}],
)
def test_an_unusable_state_is_not_sent(fault):
    polling = Polling()
    polling.counter(1000, epoch=0)
    assert not any(polling.take(stamp, **fault) for stamp in (1060, 1090, 1120))
    assert polling.status == TERMINATED
    assert polling.said[-1].startswith("sending no poses")


def test_quality_falls_with_health_and_certainty():
    polling = Polling()
    polling.take(0)
    cases = [(h, v) for h in ("HEALTH_GOOD", "HEALTH_COASTING") for v in (1e-6, 0.012, 100)]
    qualities = [
        polling.take(30 * n, health=health, covariance=variance * np.eye(15).ravel()).quality
        for n, (health, variance) in enumerate(cases, 1)
    ]
    assert qualities == [100, 73, 51, 50, 23, 1]
    assert polling.status == CRITICAL


def test_a_missing_covariance_is_sent_as_unknown():
    polling = Polling()
    polling.take(0)
    message = polling.take(30, covariance=[])
    assert math.isnan(message.pose_covariance[0])
    assert math.isnan(message.velocity_covariance[0])


def test_stamps_that_are_not_on_the_named_clock_are_reported():
    polling = Polling("monotonic")
    assert polling.take(100) is polling.take(130) is None
    assert "check --clock" in polling.said[-1]
    assert polling.take(5080).time_usec == 5_080_000


@pytest.mark.parametrize("lead_ns", [0, time.time_ns() - time.monotonic_ns()], ids=["boot", "date"])
def test_a_state_on_a_clock_of_the_computer_keeps_its_age(lead_ns, monkeypatch):
    monkeypatch.setattr(time, "monotonic_ns", lambda: 9000 * MS)
    monkeypatch.setattr(time, "clock_gettime_ns", lambda _: 9000 * MS + lead_ns)
    assert SensorClock("auto").to_bridge(8960 * MS + lead_ns, 9000 * MS) == 8960 * MS


def test_another_clock_is_placed_by_its_quickest_state():
    clock = SensorClock("auto")
    arrivals = [(0, 105), (30, 131), (60, 190), (90, 194)]
    times = [clock.to_bridge(10**15 + stamp * MS, at * MS) // MS for stamp, at in arrivals]
    assert times == [105, 131, 161, 191]
