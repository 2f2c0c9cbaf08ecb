"""`otolith mavlink` as a process, heard by another implementation of MAVLink."""

import math
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

from flights import (
    SYSTEM,
    MockAutopilot,
    MockEstimator,
    euler,
    free_udp_port,
    null_modem,
    rotation_of,
    running_bridge,
    state_of,
)
from programs import OTOLITH, PATIENCE_S, connect, served_demo, small_simulation, wait_for

# From the MAVLink standard.
LOCAL_FRD, BODY_FRD, VIO, COMPONENT = 20, 12, 3, 197
ACTIVE, CRITICAL, TERMINATED = 4, 5, 8
SET_MESSAGE_INTERVAL, HIGHRES_IMU, GPS_RAW_INT = 511, 105, 24

MOTIONS = {
    "forward": {"position": (2, 0, 0), "velocity": (1, 0, 0)},
    "right": {"position": (2, 3, 0), "velocity": (0, 1, 0)},
    "up": {"position": (2, 3, -4), "velocity": (0, 0, -1)},
    "turn right": {"position": (2, 3, -4), "attitude": (0, 0, 0.7), "rates": (0, 0, 0.5)},
    "on, banked": {"attitude": (0.3, -0.2, math.pi / 2), "velocity": (1, 0, 0)},
}
CAMERA_AXES = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])  # x right, y down, z forward
OFFSET = (-0.1, 0.05, 0.2)


@pytest.fixture(autouse=True)
def _this_python(monkeypatch):
    monkeypatch.setenv("OTOLITH_PYTHON", sys.executable)


@pytest.fixture
def estimator():
    estimator = MockEstimator()
    yield estimator
    estimator.stop()


@pytest.fixture
def autopilot():
    autopilot = MockAutopilot()
    yield autopilot
    autopilot.sdk.destroy()


def listen(autopilot):
    """Gives the bridge's link to it."""
    port = free_udp_port()
    autopilot.connect(f"udpin://127.0.0.1:{port}")
    return f"udpout:127.0.0.1:{port}"


def vector(message, *names):
    return np.array([getattr(message, name) for name in names], dtype=float)


@pytest.mark.parametrize("carrier", ["udp", "serial"])
def test_known_motions_arrive_in_the_vehicles_axes(carrier, estimator, autopilot, tmp_path):
    estimator.state = state_of(CAMERA_AXES, OFFSET)
    flags = "--server", estimator.address, "--mounting", "rdf", "--offset", "-0.1,0.05,0.2"
    with ExitStack() as stack:
        if carrier == "serial":
            link, far_end = stack.enter_context(null_modem())
            autopilot.connect(f"serial://{far_end}:921600")
            stack.callback(autopilot.sdk.destroy)
        else:
            link = listen(autopilot)
        stack.enter_context(running_bridge(tmp_path, link, *flags))
        heard = autopilot.wait_for("ODOMETRY", lambda each: each.source == (SYSTEM, COMPONENT))
        assert (heard.frame_id, heard.child_frame_id) == (LOCAL_FRD, BODY_FRD)
        assert heard.estimator_type == VIO
        assert heard.quality > 90

        for number, (name, motion) in enumerate(MOTIONS.items(), 1):
            # The yaw rate's variance tells which motion a message is of.
            covariance = number * np.eye(15).ravel()
            estimator.state = state_of(CAMERA_AXES, OFFSET, covariance=covariance, **motion)
            heard = autopilot.wait_for(
                "ODOMETRY", lambda each, n=number: round(each.velocity_covariance[20]) == n
            )
            for part, fields in [
                ("position", "xyz"),
                ("velocity", ("vx", "vy", "vz")),
                ("rates", ("rollspeed", "pitchspeed", "yawspeed")),
            ]:
                expected = motion.get(part, (0, 0, 0))
                assert vector(heard, *fields) == pytest.approx(expected, abs=1e-5), name
            expected = euler(*motion.get("attitude", ()))
            assert rotation_of(heard.q) == pytest.approx(expected, abs=1e-5), name

        # The poses are stamped with the clock that answers TIMESYNC.
        since = autopilot.mark()
        autopilot.send("TIMESYNC", tc1=0, ts1=1234)
        answer = autopilot.wait_for("TIMESYNC", lambda each: each.ts1 == 1234, since)
        assert heard.time_usec * 1000 < answer.tc1 < time.monotonic_ns()
        autopilot.wait_for("ODOMETRY", lambda each: each.time_usec * 1000 > answer.tc1, since)
    stamps = [each.time_usec for each in autopilot.heard("ODOMETRY")]
    assert stamps == sorted(set(stamps))


def test_a_lost_estimate_sends_heartbeats_but_no_pose(estimator, autopilot, tmp_path):
    covariance = np.diag(np.arange(1.0, 16)).ravel()
    motion = {"position": (1, 2, -3), "attitude": (0, 0, 0.5), "covariance": covariance}
    estimator.state = state_of(**motion, epoch=3, health="HEALTH_COASTING")
    port = free_udp_port()
    autopilot.connect(f"udpout://127.0.0.1:{port}")
    flags = "--server", estimator.address, "--message", "vision"
    with running_bridge(tmp_path, f"udpin:127.0.0.1:{port}", *flags) as said:
        heard = autopilot.wait_for("VISION_POSITION_ESTIMATE")
        pose = vector(heard, "x", "y", "z", "roll", "pitch", "yaw")
        assert pose == pytest.approx([1, 2, -3, 0, 0, 0.5], abs=1e-5)
        assert [heard.covariance[i] for i in (0, 6, 11, 15, 18, 20)] == pytest.approx(range(1, 7))
        autopilot.wait_for("HEARTBEAT", lambda each: each.system_status == CRITICAL)

        estimator.state = None
        wait_for(lambda: "sending no poses: the estimate is lost" in said())
        autopilot.send("TIMESYNC", tc1=0, ts1=1234)  # Its answer comes behind the last pose.
        autopilot.wait_for("TIMESYNC", lambda each: each.ts1 == 1234)
        since = autopilot.mark()
        assert autopilot.wait_for("HEARTBEAT", since=since).system_status == TERMINATED
        assert not autopilot.heard("VISION_POSITION_ESTIMATE", since)
        last = autopilot.heard("VISION_POSITION_ESTIMATE")[-1]

        estimator.state = state_of(epoch=4)
        again = autopilot.wait_for("VISION_POSITION_ESTIMATE", since=since)
        assert again.reset_counter > last.reset_counter >= 3
        autopilot.wait_for("HEARTBEAT", lambda each: each.system_status == ACTIVE, since)
    assert not autopilot.heard("ODOMETRY")


def test_the_autopilots_sensors_reach_the_live_input(autopilot, server, absent_server, tmp_path):
    flags = "--server", absent_server, "--input", server.address, "--imu", "--gnss"
    with running_bridge(tmp_path, listen(autopilot), *flags, "--imu-rate", "250"):
        for stream, interval_us in [(HIGHRES_IMU, 4000), (GPS_RAW_INT, 200_000)]:
            ask = autopilot.wait_for("COMMAND_LONG", lambda each, s=stream: each.param1 == s)
            assert (ask.command, ask.param2) == (SET_MESSAGE_INTERVAL, interval_us)
            assert (ask.target_system, ask.target_component) == (SYSTEM, 1)

        def send_and_look():
            now_us = (time.monotonic_ns() - autopilot.boot_ns) // 1000
            inertial = {"xacc": 1, "yacc": 2, "zacc": -9.5, "xgyro": 0.25, "ygyro": 0.5, "zgyro": 1}
            autopilot.send("HIGHRES_IMU", time_usec=now_us, fields_updated=63, **inertial)
            place = {"lat": 473977418, "lon": -85455939, "alt": 488000, "alt_ellipsoid": 535250}
            autopilot.send("GPS_RAW_INT", time_usec=now_us, fix_type=3, h_acc=800, **place)
            return server.all_of("imu") and server.all_of("fix")

        wait_for(send_and_look)
    sample, fix = server.all_of("imu")[0].samples[0], server.all_of("fix")[0]
    assert list(vector(sample.acceleration_mps2, *"xyz")) == [1, -2, 9.5]
    assert list(vector(sample.angular_velocity_radps, *"xyz")) == [0.25, -0.5, -1]
    place = vector(fix.position, "latitude_deg", "longitude_deg", "height_m")
    assert list(place) == [47.3977418, -8.5455939, 535.25]
    assert list(vector(fix.position_sigma_m, *"xyz")) == [0.8, 0.8, 10]
    for stamp in (sample.timestamp_ns, fix.timestamp_ns):
        assert abs(stamp - time.time_ns()) < 86_400 * 10**9  # A date, and no time since boot.
    assert not server.endings


def test_a_real_pipelines_poses_lie_on_its_path(autopilot, tmp_path):
    with (
        served_demo(tmp_path, "--rate", "max", "--paused", *small_simulation(600)) as address,
        running_bridge(tmp_path, listen(autopilot), "--server", address) as said,
        connect(address) as client,
    ):
        wait_for(lambda: "sending no poses: the estimator is not initialized" in said())
        client.resume()
        heard = autopilot.wait_for("ODOMETRY", lambda each: min(abs(vector(each, *"yz"))) > 0.2)
        sent_by_ns = client.latest_state().timestamp_ns
        next(state for state in client.states() if state.timestamp_ns > sent_by_ns)
    path = np.loadtxt(tmp_path / "trajectory.tum")[:, 1:4]
    assert np.linalg.norm(path - vector(heard, *"xyz") * [1, -1, -1], axis=1).min() < 0.15
    assert np.isfinite(heard.pose_covariance + heard.velocity_covariance).all()


def test_without_the_package_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setenv("OTOLITH_PYTHON", "/bin/false")
    command = [OTOLITH, "mavlink", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert result.returncode == 2
    assert "MAVLink is spoken by Otolith's Python package" in result.stderr
