import re

import numpy as np
import pytest

from programs import small_simulation
from recordings import Copy, otolith


def scaled(*factors):
    return lambda copy: copy.edit_imu(lambda readings: readings * factors)


def without_gravity(readings):
    """Takes off the mean of a second, as a driver's filter would."""
    for axis in range(3, 6):
        padded = np.pad(readings[:, axis], 100, mode="edge")
        readings[:, axis] -= np.convolve(padded, np.ones(201) / 201, mode="valid")
    return readings


def turned(degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[c, -s, 0, 0], [s, c, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    return lambda copy: copy.edit_mountings(lambda mounting: turn @ mounting)


def delay_cameras(copy, ms):
    for camera in ("cam0", "cam1"):
        copy.edit_rows(camera, lambda rows: [[int(t) + ms * 10**6, name] for t, name in rows])


def imu_rows(edit):
    return lambda copy: copy.edit_rows("imu0", edit)


def noise(key, value):
    return lambda copy: copy.edit_yaml("imu0", rf"{key}: \S+", f"{key}: {value}")


DEGREES = [180 / np.pi] * 3
G = [1 / 9.80665] * 3

# How to put each fault in, the exit status, and the words of the only finding.
FAULTS = {
    "inverted": (lambda copy: copy.edit_mountings(np.linalg.inv), 2, "extrinsics are inverted"),
    "turned": (turned(20), 2, r"disagree with the gyro.* off by (19|20)\.\d°"),
    "a_little_turned": (turned(3.5), 0, r"disagree with the gyro.* off by [34]\.\d°"),
    "images_swapped": (lambda copy: copy.exchange("data"), 2, "cameras are swapped"),
    "files_swapped": (lambda copy: copy.exchange("sensor.yaml"), 2, "cameras are swapped"),
    "in_g": (scaled(1, 1, 1, *G), 2, "acceleration is in g"),
    "no_gravity": (lambda copy: copy.edit_imu(without_gravity), 2, "gravity removed"),
    "degrees": (scaled(*DEGREES, 1, 1, 1), 2, "rates are in degrees"),
    "gyro_mirrored": (scaled(1, -1, 1, 1, 1, 1), 2, "gyro's y axis is mirrored"),
    "accelerometer_mirrored": (scaled(1, 1, 1, 1, -1, 1), 2, "accelerometer's y axis is mirrored"),
    "imu_mirrored": (scaled(-1, 1, 1, -1, 1, 1), 2, "x axis is mirrored"),
    "force_negated": (scaled(1, 1, 1, -1, -1, -1), 2, "x and y and z axes are mirrored"),
    "resolution": (
        lambda copy: copy.edit_yaml("cam0", r"resolution: .*", "resolution: [800, 600]"),
        2,
        "but the calibration says 800x600",
    ),
    "gap": (imu_rows(lambda rows: rows[:600] + rows[659:]), 0, "gap of 0.3 s in the IMU"),
    "duplicate": (imu_rows(lambda rows: rows[:600] + rows[599:]), 0, r"csv:602: .* duplicate"),
    "backward": (imu_rows(lambda rows: [*rows[:600], rows[9], *rows[600:]]), 0, "goes backward"),
    "short_imu": (imu_rows(lambda rows: rows[:600]), 2, "the IMU covers"),
    "zero_noise": (noise("gyroscope_noise_density", 0), 2, "zero noise"),
    "huge_noise": (noise("accelerometer_noise_density", 5), 2, "implausible noise"),
}


def findings(output):
    return re.findall(r"^(?:error|warning): (.*)", output, re.MULTILINE)


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_named_and_nothing_else(stereo, tmp_path, name):
    put_in, status, words = FAULTS[name]
    put_in(Copy(stereo, tmp_path))
    result = otolith("check", tmp_path)
    assert findings(result.stdout), result.stdout
    assert all(re.search(words, finding) for finding in findings(result.stdout)), result.stdout
    assert result.returncode == status


@pytest.mark.parametrize(("ms", "status"), [(8, 0), (-40, 2), (400, 2)])
def test_a_time_offset_is_estimated(stereo, tmp_path, ms, status):
    delay_cameras(Copy(stereo, tmp_path), ms)
    result = otolith("check", tmp_path)
    advice = re.search(r"timeshift_cam_imu: (\S+)", result.stdout)
    assert float(advice[1]) == pytest.approx(-ms / 1000, abs=0.002)
    assert result.returncode == status


def test_a_sound_recording_raises_no_alarm(stereo):
    result = otolith("check", stereo)
    assert (result.returncode, findings(result.stdout)) == (0, [])
    assert "Rig: stereo-imu" in result.stdout


@pytest.mark.parametrize("name", ["euroc_mh01_stereo", "euroc_mh05_mono", "kitti_00_stereo"])
def test_nor_does_a_whole_real_one(data, name):
    result = otolith("check", data / name)
    assert (result.returncode, findings(result.stdout)) == (0, [])


@pytest.mark.parametrize("motion", ["drive", "cruise"])
def test_nor_does_motion_that_reveals_little(motion):
    result = otolith("check", "demo", *small_simulation(6, f"motion={motion}"))
    assert (result.returncode, findings(result.stdout)) == (0, [])


def test_a_run_warns_of_what_is_cheap_to_see(flight, tmp_path):
    copy = Copy(flight, tmp_path / "copy")
    copy.keep_first(seconds=4)
    scaled(*DEGREES, *G)(copy)
    output = otolith("run", copy.folder, "--out", tmp_path, "--rate=max", "--listen=127.0.0.1:0")
    assert "acceleration is in g; multiply it by 9.80665" in output.stdout
    assert "seem to be in degrees" in output.stdout


@pytest.mark.parametrize("exchanged", ["data", "sensor.yaml", None])
def test_a_run_warns_once_of_a_swapped_pair(stereo, tmp_path, exchanged):
    copy = Copy(stereo, tmp_path / "copy")
    copy.keep_first(seconds=4)
    if exchanged:
        copy.exchange(exchanged)
    output = otolith("run", copy.folder, "--out", tmp_path, "--rate=max", "--listen=127.0.0.1:0")
    warnings = re.findall(r"warning: cameras 0 and 1 .*swapped", output.stdout)
    assert len(warnings) == (1 if exchanged else 0), output.stdout


def test_and_of_a_pair_without_matches(tmp_path):
    covered = small_simulation(4, "trouble=left_covered", "trouble_start_s=0", "trouble_s=4")
    output = otolith(
        "run", "demo", "--out", tmp_path, "--rate=max", "--listen=127.0.0.1:0", *covered
    )
    assert "cameras 0 and 1 have had next to no stereo matches" in output.stdout


def test_a_camera_far_from_the_imu_is_doubted(flight, tmp_path):
    copy = Copy(flight, tmp_path / "copy")
    copy.keep_first(seconds=2)
    shift = np.eye(4)
    shift[:3, 3] = 50, 60, 20
    copy.edit_mountings(lambda mounting: shift @ mounting)
    assert "m from the IMU" in otolith("check", copy.folder).stdout


def test_every_real_calibration_loads_or_says_what_it_lacks(data):
    files = [file for file in (data / "calibrations").rglob("*") if file.is_file()]
    assert files
    for file in [*files, data / "kitti_raw_sample/calib_cam_to_cam.txt"]:
        result = otolith("check", file)
        lacks = re.match(r"cam\d_|left|right|euroc_config_no_extrinsic", file.name)
        assert result.returncode == (2 if lacks else 0), result.stdout
        assert ("is missing, which places the camera" if lacks else "Rig: ") in result.stdout
