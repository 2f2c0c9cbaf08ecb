"""GNSS and an INS, with the faults that real logs have."""

import numpy as np
import pytest

from bags import write_bag
from programs import small_simulation
from recordings import Copy, otolith, run, summary
from served import Served


@pytest.fixture(scope="session")
def drive(simulated):
    """A recording with an IMU and GNSS alone."""
    return simulated("drive", "--mode=imu-gnss", *small_simulation(30, "motion=drive"))


@pytest.fixture(scope="session")
def with_ins(simulated):
    return simulated("with-ins", *small_simulation(5, "rest_s=0", "gnss=true", "ins=true"))


@pytest.fixture(scope="session")
def with_gnss(simulated):
    return simulated("fixes", *small_simulation(8, "rest_s=0", "gnss=true", "fix_sigma_m=0.05"))


def with_fixes_edited(recording, folder, edit):
    copy = Copy(recording, folder)
    copy.edit_rows("gnss0", edit)
    return copy.folder


def without_heights(rows):
    blanks = ["nan", "NaN", "-nan", ""]
    return [[*row[:3], blanks[i % 4], *row[4:6], "nan"] for i, row in enumerate(rows)]


def last_global_pose(out, *arguments):
    with Served(out, "--rate=max", *arguments) as served:
        served.wait_for_end()
        return served.client.latest_state().global_pose


@pytest.mark.parametrize("name", ["drive", "with_gnss"])
@pytest.mark.parametrize("part", ["all", "first", "last"])
def test_a_fix_without_a_height_is_a_horizontal_one(request, run_on, tmp_path, name, part):
    def edit(rows):
        cut = {"all": len(rows), "first": len(rows) * 3 // 4, "last": len(rows) // 2}[part]
        if part == "last":
            return rows[:cut] + without_heights(rows[cut:])
        return without_heights(rows[:cut]) + rows[cut:]

    recording = request.getfixturevalue(name)
    pose = last_global_pose(tmp_path, with_fixes_edited(recording, tmp_path / "copy", edit))
    result, whole = summary(tmp_path), summary(run_on(recording))
    assert (result["bad_rows"], result["fixes_rejected"], result["losses"]) == (0, 0, 0)
    assert result["fixes_used"] == whole["fixes_used"]
    assert pose.enu_origin.height_m == (whole["enu_origin"]["height_m"] if part == "last" else 0)

    paths = [np.loadtxt(out / "trajectory_enu.tum")[-20:] for out in (tmp_path, run_on(recording))]
    assert abs(paths[0] - paths[1])[:, 1:3].max() < 0.1
    error = pose.position.height_m - whole["enu_origin"]["height_m"] - paths[1][-1, 3]
    sigma = pose.covariance[2, 2] ** 0.5
    assert abs(error) < 3 * sigma
    assert sigma > 1000 if part == "all" else sigma < {"first": 0.2, "last": 5}[part]


def test_horizontal_fixes_pass_through_bags_recordings_and_checkpoints(with_gnss, tmp_path):
    folder = with_fixes_edited(with_gnss, tmp_path / "copy", without_heights)
    run(folder, tmp_path / "a", f"--set=estimator.checkpoint_dir={tmp_path}")
    bag = write_bag(folder, tmp_path / "drive.bag", "ros1")
    run(bag, tmp_path / "b", "--calibration", folder, "--record", tmp_path / "recorded")
    run(tmp_path / "recorded", tmp_path / "c")
    paths = [np.loadtxt(tmp_path / out / "trajectory_enu.tum") for out in "abc"]
    assert abs(np.array(paths) - paths[0]).max() < 1e-8

    resume = f"--resume={tmp_path / 'checkpoint.previous.pb'}"
    assert last_global_pose(tmp_path / "d", folder, resume).covariance[2, 2] ** 0.5 > 1000


@pytest.mark.parametrize("mode", ["stereo-imu", "imu-gnss"])
def test_repeated_stamps_are_counted_and_change_nothing(with_gnss, tmp_path, mode):
    def repeat(rows):
        return [row for row in rows for _ in range(6)]

    run(with_gnss, tmp_path / "clean", "--mode", mode)
    expected = (tmp_path / "clean/trajectory_enu.tum").read_text()
    folder = with_fixes_edited(with_gnss, tmp_path / "copy", repeat)
    for source in (folder, write_bag(folder, tmp_path / "drive.bag", "ros1")):
        run(source, tmp_path / "out", "--mode", mode, "--calibration", with_gnss)
        assert (tmp_path / "out/trajectory_enu.tum").read_text() == expected
        assert summary(tmp_path / "out")["bad_rows"] == 5 * 40


def test_a_bags_unusable_fixes_stop_only_a_rig_without_cameras(with_gnss, tmp_path):
    def spoil(rows):
        return [[row[0], 95, *row[2:]] for row in rows]

    folder = with_fixes_edited(with_gnss, tmp_path / "copy", spoil)
    bag = write_bag(folder, tmp_path / "drive.bag", "ros1")
    command = ["run", bag, "--calibration", with_gnss, "--out", tmp_path, "--rate=max"]
    result = otolith(*command, "--listen=127.0.0.1:0")
    assert result.returncode == 0
    assert "a latitude, longitude or height is out of range" in result.stdout
    assert summary(tmp_path)["bad_rows"] == 40
    assert otolith(*command, "--listen=127.0.0.1:0", "--mode=imu-gnss").returncode == 2


@pytest.mark.parametrize("index", [0, 1])
def test_a_wild_fix_does_not_become_the_origin(drive, tmp_path, index):
    def misplace(rows):
        rows[index][1] = 4.0
        return rows

    copy = Copy(drive, tmp_path / "copy")
    copy.edit_rows("gnss0", misplace)
    run(copy.folder, tmp_path)
    assert summary(tmp_path)["enu_origin"]["latitude_deg"] == pytest.approx(47.37, abs=0.01)
    assert summary(tmp_path)["ate_m"] < 0.3


def test_an_ins_without_positions_does_not_wait_for_a_silent_receiver(with_ins, tmp_path):
    copy = Copy(with_ins, tmp_path / "copy")
    copy.edit_rows("gnss0", lambda rows: [[row[0], 0, 0, *row[3:]] for row in rows])
    run(copy.folder, tmp_path)
    assert summary(tmp_path)["fixes_used"] > 10
    assert not (tmp_path / "trajectory_enu.tum").exists()


def test_a_run_warns_of_fixes_that_it_could_not_use(with_ins, tmp_path):
    copy = Copy(with_ins, tmp_path / "copy")
    copy.edit_rows("ins0", lambda rows: [[*r[:7], *r[8:11], r[7], *r[11:]] for r in rows])
    result = otolith("run", copy.folder, "--out", tmp_path, "--rate=max", "--listen=127.0.0.1:0")
    assert "warning: no fix was used" in result.stdout


def test_without_a_camera_degrees_are_an_error_and_the_axes_unchecked(drive, tmp_path):
    copy = Copy(drive, tmp_path / "copy")
    copy.edit_imu(lambda readings: readings * [57.3, 57.3, 57.3, 1, 1, 1])
    result = otolith("check", copy.folder)
    assert result.returncode == 2
    assert "seem to be in degrees" in result.stdout
    assert "axes cannot be checked" in result.stdout


def test_a_real_car_with_a_slow_imu_gets_poses(data, tmp_path):
    run(data / "bags/imu_gnss_ros2", tmp_path)
    result = summary(tmp_path)
    assert result["poses"] > 0.7 * result["frames"]
    assert result["losses"] == 0
