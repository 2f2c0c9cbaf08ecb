"""A recording's files, as other programs spell them, give the clean recording's trajectory."""

import io
import json
import math

import numpy as np
import pytest
import yaml
from PIL import Image

from bags import write_bag
from recordings import Copy, ate, otolith, run, summary

MAVLINK = "time_usec,xacc,yacc,zacc,xgyro,ygyro,zgyro"


def respell_imu(copy, header, cells):
    """`cells` takes a time in ns, the gyro's cells and the accelerometer's, and gives a row."""
    file = copy.mav0 / "imu0/data.csv"
    rows = [line.split(",") for line in file.read_text().splitlines()[1:]]
    lines = [",".join(map(str, cells(int(row[0]), row[1:4], row[4:]))) for row in rows]
    file.write_text("\n".join([header, *lines, ""]))


def positions(text):
    return np.loadtxt(io.StringIO(text))[:, :4]


def test_an_autopilots_table_and_okvis_settings(flight, flight_trajectory, tmp_path):
    copy = Copy(flight, tmp_path / "copy")
    respell_imu(copy, MAVLINK, lambda time, gyro, accel: [time // 1000, *accel, *gyro])
    files = [copy.mav0 / sensor / "sensor.yaml" for sensor in ("cam0", "cam1", "imu0")]
    *cameras, imu = [yaml.safe_load(file.read_text()) for file in files]
    for file in files:
        file.unlink()
    settings = {
        "cameras": [
            {
                "T_SC": camera["T_BS"]["data"],
                "image_dimension": camera["resolution"],
                "distortion_type": "radialtangential8",
                "distortion_coefficients": [*camera["distortion_coefficients"], 0, 0, 0, 0],
                "focal_length": camera["intrinsics"][:2],
                "principal_point": camera["intrinsics"][2:],
            }
            for camera in cameras
        ],
        "imu_params": {
            "sigma_g_c": imu["gyroscope_noise_density"],
            "sigma_a_c": imu["accelerometer_noise_density"],
            "sigma_gw_c": imu["gyroscope_random_walk"],
            "sigma_aw_c": imu["accelerometer_random_walk"],
        },
    }
    okvis = tmp_path / "okvis.yaml"
    okvis.write_text(json.dumps(settings))
    assert run(copy.folder, tmp_path / "out", "--calibration", okvis) == flight_trajectory

    saved = tmp_path / "out/calibration.yaml"
    checked = otolith("check", copy.folder, "--calibration", saved)
    assert checked.returncode == 0
    assert "MAVLink" in checked.stdout
    assert "warning" not in checked.stdout


def test_units_by_setting(flight, flight_trajectory, tmp_path):
    copy = Copy(flight, tmp_path / "copy")
    copy.edit_imu(lambda readings: readings * ([180 / math.pi] * 3 + [1 / 9.80665] * 3))
    units = ["--set=ingest.gyro_unit=deg/s", "--set=ingest.accel_unit=g"]
    bag = tmp_path / "drive.bag"
    write_bag(copy.folder, bag, "ros1")
    for source in (copy.folder, bag):
        found = positions(run(source, tmp_path / source.stem, "--calibration", flight, *units))
        assert found == pytest.approx(positions(flight_trajectory), abs=1e-4)


def test_a_saved_calibration_is_all_that_a_bags_next_run_needs(flight, tmp_path):
    copy = Copy(flight, tmp_path / "copy")
    copy.keep_first(seconds=2)
    bag = tmp_path / "drive.bag"
    write_bag(copy.folder, bag, "ros1")
    choice = ["--calibration", flight, "--cameras=1,0", "--topic=imu=/imu0"]
    run(bag, tmp_path / "first", *choice)
    saved = tmp_path / "first/calibration.yaml"
    entries = yaml.safe_load(saved.read_text())
    assert list(entries) == ["cam1", "cam0", "imu0"]
    assert entries["imu0"]["rostopic"] == "/imu0"
    run(bag, tmp_path / "second", "--calibration", saved)
    rigs = [summary(tmp_path / name)["calibration"]["rig"] for name in ("first", "second")]
    assert rigs[1]["imu_noise"] == rigs[0]["imu_noise"]
    assert ate(tmp_path / "second", flight) < 0.02


def test_a_usb_cameras_jpegs(flight, tmp_path):
    trajectories = []
    for extension, extra in [("jpg", b""), ("JPG", b"\0\0\1")]:
        copy = Copy(flight, tmp_path / extension)
        copy.keep_first(seconds=2)
        for camera in ("cam0", "cam1"):
            images, index = copy.mav0 / camera / "data", copy.mav0 / camera / "data.csv"
            images.unlink()
            images.mkdir()
            for line in index.read_text().splitlines()[1:]:
                time, name = line.split(",")
                jpeg = io.BytesIO()
                original = Image.open(flight / "mav0" / camera / "data" / name)
                original.save(jpeg, "JPEG", quality=95, restart_marker_rows=4)
                data = jpeg.getvalue()
                for marker in (b"\xff\xda", b"\xff\xd2", b"\xff\xd9"):
                    assert marker in data
                    data = data.replace(marker, extra + marker)
                (images / f"{time}.{extension}").write_bytes(data)
            index.write_text(index.read_text().replace(".png", ".jpg"))
        trajectories.append(run(copy.folder, copy.folder / "out"))
        assert summary(copy.folder / "out")["bad_images"] == 0
    assert trajectories[0] == trajectories[1]


def test_eval_takes_positions_alone(flight, flight_trajectory, run_on, tmp_path):
    rows = [" ".join(line.split()[:4]) for line in flight_trajectory.splitlines() if line[0] != "#"]
    (tmp_path / "xyz.txt").write_text("\n".join(["time x y z", *rows, ""]))
    assert ate(tmp_path / "xyz.txt", flight) == ate(run_on(flight), flight)
