"""GNSS and an INS, with the faults that real logs have."""

import pytest

from programs import small_simulation
from recordings import Copy, otolith, run, summary


@pytest.fixture(scope="session")
def drive(simulated):
    """A recording with an IMU and GNSS alone."""
    return simulated("drive", "--mode=imu-gnss", *small_simulation(30, "motion=drive"))


@pytest.fixture(scope="session")
def with_ins(simulated):
    return simulated("with-ins", *small_simulation(5, "rest_s=0", "gnss=true", "ins=true"))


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
