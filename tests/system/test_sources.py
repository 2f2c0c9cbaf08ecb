"""The same data gives the same trajectory, whatever form it comes in."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from otolith import Input

from bags import write_bag
from programs import PATIENCE_S, run_example, small_simulation, wait_for
from recordings import Copy, ate, otolith, run, summary
from served import Served

BAG_NAMES = {"ros1": "a drive.bag", "ros2": "drivé", "mcap": "drive.mcap"}


@pytest.fixture(scope="session")
def reference(stereo, run_on):
    """The folder of a run on the recording as it is."""
    return run_on(stereo)


def text_of(out):
    return (out / "trajectory.tum").read_text()


@pytest.mark.parametrize("kind", BAG_NAMES)
def test_a_bag_gives_the_trajectory_of_its_folder(stereo, reference, tmp_path, kind):
    bag = tmp_path / BAG_NAMES[kind]
    write_bag(stereo, bag, kind)
    assert run(bag, tmp_path / "out", "--calibration", stereo) == text_of(reference)
    assert summary(tmp_path / "out")["frames"] == summary(reference)["frames"]


@pytest.mark.parametrize("mode", ["stereo-imu", "imu-gnss", "stereo"])
def test_so_does_one_with_raw_images_and_fixes(simulated, shared, tmp_path, mode):
    folder = simulated("fixes", *small_simulation(8, "rest_s=0", "gnss=true", "fix_sigma_m=0.05"))
    bags = shared("raw", lambda to: write_bag(folder, to / "raw.bag", "ros1", compressed=False))
    expected = run(folder, tmp_path / "a", "--mode", mode)
    assert (
        run(bags / "raw.bag", tmp_path / "b", "--mode", mode, "--calibration", folder) == expected
    )
    assert summary(tmp_path / "b")["fixes_used"] > 0


def test_a_bag_is_checked_and_its_refusals_name_the_fix(flight, tmp_path):
    bag = tmp_path / "drive.bag"
    write_bag(flight, bag, "ros1")
    checked = otolith("check", bag, "--calibration", flight)
    assert checked.returncode == 0
    assert "/cam1/image_raw" in checked.stdout
    assert "the gyro fits" in checked.stdout

    command = ["run", bag, "--out", tmp_path / "out", "--listen=127.0.0.1:0"]
    for result, words in [
        (otolith(*command), "--calibration"),
        (otolith(*command, "--calibration", flight, "--topic", "imu=/none"), "/imu0"),
        (otolith(*command, OTOLITH_PYTHON="false"), "pip install ./clients/python"),
    ]:
        assert result.returncode == 2
        assert words in result.stdout


def test_the_real_bags_with_an_imu_and_fixes_are_read(data):
    for name, count in [("imu_gnss_ros1.bag", 11865), ("imu_gnss_ros2", 1282)]:
        assert f"{count} IMU samples" in otolith("check", data / "bags" / name).stdout


@pytest.mark.parametrize("rate", ["max", "1"])
def test_a_driver_feeds_the_live_input_and_its_recording_replays(
    flight, flight_trajectory, tmp_path, rate
):
    arguments = ["--calibration", flight, "--input=127.0.0.1:0", "--record", tmp_path / "recorded"]
    with Served(tmp_path / "live", "live", "--rate", rate, *arguments) as served:
        address = wait_for(lambda: served.client.status().ingest.source.input_address)
        assert run_example("feed_sensors.py", flight, "--input", address).returncode == 0
        served.wait_for_end()
    if rate == "max":
        assert text_of(tmp_path / "live") == flight_trajectory
    assert ate(tmp_path / "live", flight) < 0.05
    assert run(tmp_path / "recorded", tmp_path / "replayed") == flight_trajectory


def test_a_driver_that_falls_silent_shows_in_the_status(flight, tmp_path):
    with Served(tmp_path, "live", "--calibration", flight, "--input=127.0.0.1:0") as served:
        address = wait_for(lambda: served.client.status().ingest.source.input_address)
        image = np.zeros((240, 376), np.uint8)
        with Input(address, timeout_s=PATIENCE_S) as sensors:
            sensors.push_imu(10**9, (0, 0, 0), (0, 0, 9.81))
            for camera in (0, 1):
                sensors.push_image(10**9, image, camera=camera)
        wait_for(lambda: served.client.status().ingest.frames == 1)
        wait_for(lambda: served.client.status().ingest.waiting_for == f"sensor data on {address}")


def save_as_people_do(file, separator, unit_digits, encoding):
    header, *rows = [line.split(",") for line in file.read_text().splitlines()]
    header[0] = "Time"
    for row in rows:
        row[0] = f"{row[0][:-unit_digits]}.{row[0][-unit_digits:]}"
    if separator == ";":
        rows = [[re.sub(r"\.(?=\d)", ",", cell) for cell in row] for row in rows]
    lines = [separator.join(f'"{cell}"' for cell in reversed(row)) for row in [header, *rows]]
    text = "\r\n".join(["Flight 7", "", *(line + separator for line in lines)])
    file.write_bytes(text.encode(encoding))


def test_tables_as_people_save_them(stereo, reference, tmp_path):
    copy = Copy(stereo, tmp_path / "mes données")
    save_as_people_do(copy.mav0 / "imu0/data.csv", ";", 9, "utf-16")
    save_as_people_do(copy.mav0 / "cam0/data.csv", "\t", 6, "utf-8-sig")
    save_as_people_do(copy.mav0 / "cam1/data.csv", " ", 3, "utf-8")
    assert run(copy.mav0, tmp_path / "out") == text_of(reference)
    assert summary(tmp_path / "out")["bad_rows"] == 0


@pytest.mark.parametrize(
    "files",
    [
        ["kalibr/euroc/camchain-imucam-euroc.yaml"],
        ["openvins/euroc/kalibr_imucam_chain.yaml", "openvins/euroc/kalibr_imu_chain.yaml"],
        ["vins_fusion/euroc/euroc_stereo_imu_config.yaml"],
        ["basalt/euroc_ds_calib.json"],
    ],
    ids=lambda files: files[0].split("/")[0],
)
def test_the_euroc_rig_in_other_programs_files(data, tmp_path, files):
    flags = [f"--calibration={data / 'calibrations' / file}" for file in files]
    run(data / "euroc_mh01_stereo", tmp_path, *flags)
    assert summary(tmp_path)["ate_m"] <= 0.015


def test_evo_reads_the_trajectory_and_agrees_on_its_error(stereo, reference, tmp_path):
    truth = stereo / "mav0/state_groundtruth_estimate0/data.csv"
    evo = Path(sys.executable).with_name("evo_ape")
    command = [evo, "euroc", truth, reference / "trajectory.tum", "--align"]
    output = subprocess.check_output(command, text=True, timeout=PATIENCE_S, env={"HOME": tmp_path})
    assert float(re.search(r"rmse\s+(\S+)", output)[1]) == pytest.approx(
        ate(reference, truth), abs=1e-4
    )
