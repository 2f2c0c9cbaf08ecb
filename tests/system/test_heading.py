"""An IMU and GNSS alone, on a rig that accelerates too little to show its heading."""

import numpy as np
import pytest

from recordings import otolith, run, summary
from served import Served

START_NS = 1_700_000_000 * 10**9
COURSE = 1.2  # rad, from east.
FIX_SIGMA_M = 0.5
METRES_PER_DEGREE = (111_319.5, 110_574.3)  # East and north, on the equator.


def write_drive(folder, seconds, velocity, heading):
    """A level body. The two functions of time give east + i north in m/s, and radians from east."""
    random = np.random.default_rng(1)
    times = np.arange(0, seconds, 0.02)
    stamps = START_NS + np.arange(len(times)) * 20_000_000
    velocities, headings = velocity(times) + 0 * times, heading(times) + 0 * times
    force = np.gradient(velocities, times) * np.exp(-1j * headings)
    level = np.zeros_like(times)
    imu = np.column_stack(
        [level, level, np.gradient(headings, times), force.real, force.imag, level + 9.81]
    )
    imu += [0.002, -0.001, 0.003, 0.03, -0.05, 0.02]
    imu += random.normal(size=imu.shape) * np.repeat([0.002, 0.02], 3)
    path = np.cumsum(velocities) * 0.02 - velocities * 0.01
    places = np.column_stack([path.imag, path.real, level])
    places += random.normal(size=places.shape) * FIX_SIGMA_M
    places = places / [*METRES_PER_DEGREE[::-1], 1] + [0, 10, 0]
    fixes = np.column_stack([places, np.full(places.shape, FIX_SIGMA_M)])
    for sensor, rows, step in [("imu0", imu, 1), ("gnss0", fixes, 20)]:
        (folder / sensor).mkdir(parents=True)
        lines = (
            ",".join(map(str, [stamp, *row])) + "\n"
            for stamp, row in zip(stamps[::step], rows[::step].tolist(), strict=True)
        )
        (folder / sensor / "data.csv").write_text("".join(lines))
    return folder


def ramp(times, begin, seconds):
    """Smoothly from 0 to 1."""
    share = np.clip((times - begin) / seconds, 0, 1)
    return share * share * (3 - 2 * share)


def steady(times):
    return 1.5 * np.exp(1j * COURSE) + 0 * times


def wrapped(angles):
    return np.angle(np.exp(1j * angles))


def follow(drive, out, heading, seconds):
    """Gives the log, and at each of these times the heading's error and its stated sigma."""
    errors, sigmas = [], []
    with Served(out, drive, "--rate=max", "--set=estimator.history_s=200") as served:
        served.wait_for_end()
        for second in seconds:
            pose = served.client.state_at(START_NS + second * 10**9).global_pose
            found = np.arctan2(*pose.enu_from_body.rotation[1::-1, 0])
            errors.append(abs(wrapped(found - heading(second))))
            sigmas.append(pose.covariance[5, 5] ** 0.5)
        return served.log, np.array(errors), np.array(sigmas)


def test_a_steady_drive_takes_its_heading_from_the_course_and_says_so(tmp_path):
    drive = write_drive(tmp_path / "drive", 40, steady, lambda _: COURSE)
    log, errors, sigmas = follow(drive, tmp_path, lambda _: COURSE, range(19, 40))
    assert "assumes forward motion, along the IMU's +x axis, which is a guess" in log
    assert errors.max() < 0.15
    assert sigmas.min() > 1


def test_a_gentle_turn_shows_that_another_axis_points_forward(tmp_path):
    def course(times):
        return COURSE + 1.5 * ramp(times, 30, 10)

    def heading(times):
        return course(times) + np.pi / 2

    drive = write_drive(tmp_path / "drive", 60, lambda t: 1.5 * np.exp(1j * course(t)), heading)
    log, errors, sigmas = follow(drive, tmp_path, heading, range(19, 60))
    assert "along the IMU's -y axis, which a turn or a change of speed has borne out" in log
    assert all(errors < 2 * sigmas)
    assert errors[-10:].max() < 0.15
    assert sigmas[-10:].max() < 0.3
    assert summary(tmp_path)["losses"] == 0
    assert summary(tmp_path)["fixes_used"] <= 150
    local = np.loadtxt(tmp_path / "trajectory.tum")[:, 1:4]
    assert np.linalg.norm(np.diff(local, axis=0), axis=1).max() < 0.3


@pytest.mark.parametrize("crab", [0.7, 2.0, 3.1])
def test_a_rig_that_moves_sideways_is_told_no_lie_and_gets_its_heading_once_it_accelerates(
    tmp_path, crab
):
    def velocity(times):
        return steady(times) + 2 * ramp(times, 30, 2) * (np.sin(times) + 1j * np.cos(0.7 * times))

    drive = write_drive(tmp_path / "drive", 55, velocity, lambda _: COURSE + crab)
    log, errors, sigmas = follow(drive, tmp_path, lambda _: COURSE + crab, range(19, 55))
    assert "acceleration has shown the heading" in log
    assert all(errors < 3 * sigmas)
    assert errors[-10:].max() < 0.15
    assert sigmas[-10:].max() < 0.15
    assert summary(tmp_path)["losses"] == 0


@pytest.mark.parametrize(
    ("velocity", "heading"), [(lambda _: 0j, lambda _: 0), (steady, lambda times: 0.5 * times)]
)
def test_one_that_stands_or_spins_goes_on_waiting(tmp_path, velocity, heading):
    drive = write_drive(tmp_path / "drive", 25, velocity, heading)
    result = otolith("run", drive, "--out", tmp_path, "--rate=max", "--listen=127.0.0.1:0")
    assert result.returncode == 1
    assert "too little acceleration to tell the heading" in result.stdout


def test_one_that_begins_to_spin_loses_the_assumed_heading(tmp_path):
    drive = write_drive(tmp_path / "drive", 55, steady, lambda t: COURSE + 12 * ramp(t, 20, 35))
    run(drive, tmp_path)
    assert "stopped moving forward" in summary(tmp_path)["last_loss"]


def test_a_resumed_run_keeps_the_assumption(tmp_path):
    def drive(name, seconds):
        return write_drive(tmp_path / name, seconds, steady, lambda _: COURSE)

    run(drive("short", 25), tmp_path / "a", f"--set=estimator.checkpoint_dir={tmp_path}")
    resume = f"--resume={tmp_path / 'checkpoint.pb'}"
    with Served(tmp_path / "b", drive("long", 30), "--rate=max", resume) as served:
        served.wait_for_end()
        assert served.client.latest_state().global_pose.covariance[5, 5] ** 0.5 > 1.5


def test_a_real_slow_robot_whose_imu_has_z_backward_gets_poses(data, tmp_path):
    run(data / "bags/imu_gnss_ros1.bag", tmp_path)
    result = summary(tmp_path)
    assert result["poses"] > 0.95 * result["frames"]
    assert (result["losses"], result["fixes_rejected"]) == (0, 0)
    poses = np.loadtxt(tmp_path / "trajectory_enu.tum")
    x, y, z, w = poses[40:-40, 4:].T
    ahead = -(x * z + w * y) - 1j * (y * z - w * x)
    way = (poses[80:, 1:3] - poses[:-80, 1:3]) @ [1, 1j]
    assert np.median(abs(np.angle(ahead / way))) < 0.25
