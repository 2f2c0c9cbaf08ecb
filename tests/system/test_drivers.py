"""What drivers, the RealSense Viewer and phones record runs as it is."""

import shutil

import numpy as np
import pytest
from PIL import Image

from otolith.bag.reader import Bag

from bags import Messages, read_table, write_bag, write_records
from drivers import Camera, pinhole, write_realsense_bag, write_viewer_bag
from recordings import ate, otolith, run, summary
from videos import write_video


def run_plainly(out, *arguments):
    """Gives what it printed."""
    result = otolith("run", *arguments, "--out", out, "--rate=max", "--listen=127.0.0.1:0")
    assert result.returncode == 0, result.stdout
    return result.stdout


@pytest.fixture(scope="session")
def realsense(flight, shared):
    return shared("realsense", lambda to: write_realsense_bag(flight, to / "d435i")) / "d435i"


@pytest.fixture(scope="session")
def realsense_run(realsense, shared):
    return shared(
        "realsense-run", lambda out: (out / "log").write_text(run_plainly(out, realsense))
    )


def test_euroc_as_a_realsense_would_record_it(data, tmp_path):
    recording = data / "euroc_mh01_stereo"
    bag = write_realsense_bag(recording, tmp_path / "mh01")
    run_plainly(tmp_path / "out", bag)
    shutil.rmtree(bag)  # It has 300 MB.
    assert summary(tmp_path / "out")["mode"] == "stereo-imu"
    assert summary(tmp_path / "out")["poses"] >= 0.95 * summary(tmp_path / "out")["frames"]
    assert ate(tmp_path / "out", recording) <= 0.01


def test_a_realsense_bag_runs_with_no_flag_and_says_what_it_chose(flight, realsense_run):
    printed = (realsense_run / "log").read_text()
    assert "cam1 is /camera/camera/infra2/image_rect_raw, 376x240, rectified" in printed
    assert "the IMU is /camera/camera/gyro/sample with /camera/camera/accel/sample" in printed
    assert "not used: /camera/camera/color/image_raw" in printed
    assert summary(realsense_run)["mode"] == "stereo-imu"
    assert ate(realsense_run, flight) < 0.02


def test_its_saved_calibration_has_the_topics_and_takes_a_mask(realsense, realsense_run, tmp_path):
    saved = (realsense_run / "calibration.yaml").read_text()
    assert "/camera/camera/gyro/sample,/camera/camera/accel/sample" in saved
    mask = Image.new("L", (376, 240), 0)
    mask.paste(255, (0, 0, 12, 12))  # Too small for a feature.
    mask.save(tmp_path / "all.png")
    masked = saved.replace("cam0:\n", "cam0:\n  mask: all.png\n").replace(
        "cam1:\n", "cam1:\n  mask: all.png\n"
    )
    (tmp_path / "masked.yaml").write_text(masked)
    flags = ["--calibration", tmp_path / "masked.yaml", "--rate=max", "--listen=127.0.0.1:0"]
    blind = otolith("run", realsense, "--out", tmp_path / "out", *flags)
    assert "the source ended before the first pose" in blind.stdout


def test_a_run_without_out_makes_a_new_folder(flight, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out/run-1").mkdir(parents=True)
    result = otolith("run", flight, "--rate=max", "--listen=127.0.0.1:0")
    assert "out/run-2" in result.stdout
    assert ate(tmp_path / "out/run-2", flight) < 0.02
    assert not any((tmp_path / "out/run-1").iterdir())


def test_it_is_checked_with_no_flag(realsense):
    checked = otolith("check", realsense)
    assert checked.returncode == 0
    assert "cam0 is /camera/camera/infra1/image_rect_raw" in checked.stdout
    assert "the gyro fits" in checked.stdout


def test_without_tf_the_mounting_is_found(flight, tmp_path):
    bag = write_realsense_bag(flight, tmp_path / "bag.mcap", "mcap", tf=False)
    assert "their rotation is found from the motion" in run_plainly(tmp_path / "out", bag)
    assert summary(tmp_path / "out")["mode"] == "stereo-imu"
    assert ate(tmp_path / "out", flight) < 0.1


def test_a_rational_lens_is_read_and_fixes_stand_in_for_a_missing_tf(tmp_path):
    make = Messages("ros2")
    lens = [0.1, 0.02, 0, 0, 0.003, 0.3, 0.04, 0.005]
    info = make.camera_info((96, 64), pinhole(80, 80, 48, 32), lens, model="rational_polynomial")
    topics = {"/cam/image_raw": make.image(10**9, np.zeros((64, 96), np.uint8))}
    topics |= {"/cam/camera_info": info, "/imu": make.imu(10**9), "/fix": make.fix(10**9)}
    bag = write_records(tmp_path / "bag", "ros2", [(name, 1, m) for name, m in topics.items()])
    assert "Rig: imu-gnss" in otolith("check", bag).stdout
    assert (
        "(0.1, 0.02, 0, 0, 0.003, 0.3, 0.04, 0.005)"
        in otolith("check", bag, "--mode=mono-imu").stdout
    )


def test_a_viewer_bag_runs_with_no_flag(flight, tmp_path):
    run_plainly(tmp_path / "out", write_viewer_bag(flight, tmp_path / "20260101_120000.bag"))
    result = summary(tmp_path / "out")
    assert (result["mode"], result["bad_images"], result["bad_rows"]) == ("stereo-imu", 0, 0)
    assert ate(tmp_path / "out", flight) < 0.02


def test_a_split_bag_gives_the_trajectory_of_its_folder(flight, flight_trajectory, tmp_path):
    (tmp_path / "parts").mkdir()
    records = []
    with Bag(write_bag(flight, tmp_path / "whole.bag", "ros1")) as bag:
        for topic in bag.topics:
            for message in bag.messages(topic):
                stamp_ns = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
                records.append((topic.name, stamp_ns + 1, message))
    records.sort(key=lambda record: record[1])
    parts = [
        write_records(
            tmp_path / f"parts/drive_{9 + i}.bag", "ros1", records[700 * i : 700 * i + 700]
        )
        for i in range(3)
    ]
    assert run(tmp_path / "parts", tmp_path / "a", "--calibration", flight) == flight_trajectory
    checked = otolith("check", *sorted(parts), "--calibration", flight)
    assert f"{sum(topic == '/imu0' for topic, _, _ in records)} IMU samples" in checked.stdout
    assert "only a bag or a video" in otolith("run", flight, parts[0], "--out", tmp_path).stdout


@pytest.fixture(scope="session")
def mono_trajectory(flight, shared):
    out = shared("mono-run", lambda out: run(flight, out, "--mode=mono-imu"))
    return (out / "trajectory.tum").read_text()


def left_camera_as_video(flight, path, codec):
    images = list(Camera(flight / "mav0/cam0").images())
    return write_video(path, [((t - images[0][0]) // 1000, pixels) for t, pixels in images], codec)


def test_a_phones_video_gives_the_trajectory_of_its_folder(flight, mono_trajectory, tmp_path):
    video = left_camera_as_video(flight, tmp_path / "movie.mkv", "ffv1")
    rows = [f"{t},{','.join(cells)},0" for t, cells in read_table(flight / "mav0/imu0/data.csv")]
    units = "gx[rad/s],gy[rad/s],gz[rad/s],ax[m/s^2],ay[m/s^2],az[m/s^2]"
    header = f"Timestamp[nanosec],{units},Unix time[nanosec]"
    (tmp_path / "gyro_accel.csv").write_text("\n".join([header, *rows, ""]))
    times = [f"{t},0" for t, _ in read_table(flight / "mav0/cam0/data.csv")]
    header = "Frame timestamp[nanosec],Unix time[nanosec]"
    (tmp_path / "frame_timestamps.txt").write_text("\n".join([header, *times, ""]))
    assert run(video, tmp_path / "out", "--calibration", flight) == mono_trajectory


def test_an_action_cameras_video_runs_with_its_gyroflow_log(flight, tmp_path):
    video = left_camera_as_video(flight, tmp_path / "GX01.MP4", "libx264")
    refusal = otolith("run", video, "--out", tmp_path / "out", "--listen=127.0.0.1:0")
    assert (refusal.returncode, "resolution: [376, 240]" in refusal.stdout) == (2, True)

    start_ns = next(read_table(flight / "mav0/cam0/data.csv"))[0]
    lines = [
        "GYROFLOW IMU LOG",
        "tscale,0.000001",
        "gscale,0.0001",
        "ascale,0.0001",
        "t,gx,gy,gz,ax,ay,az",
    ]
    for stamp_ns, cells in read_table(flight / "mav0/imu0/data.csv"):
        counts = np.array(cells, float) / np.repeat([1e-4, 9.80665e-4], 3)
        if stamp_ns >= start_ns:
            lines.append(
                ",".join(map(str, [(stamp_ns - start_ns) // 1000, *counts.round().astype(int)]))
            )
    (tmp_path / "log.gcsv").write_text("\n".join([*lines, ""]))
    run_plainly(tmp_path / "out", video, tmp_path / "log.gcsv", "--calibration", flight)
    poses = np.loadtxt(tmp_path / "out/trajectory.tum")
    poses[:, 0] += start_ns / 1e9
    np.savetxt(tmp_path / "on_its_clock.tum", poses, fmt="%.9f")
    assert ate(tmp_path / "on_its_clock.tum", flight) < 0.1


def test_a_bag_without_a_calibration_gets_a_file_to_fill_in(flight, tmp_path):
    bag = write_bag(flight, tmp_path / "drive.bag", "ros1")
    refusal = otolith("run", bag, "--out", tmp_path / "out", "--listen=127.0.0.1:0")
    assert refusal.returncode == 2
    for words in ("/cam0/image_raw: it has no CameraInfo", "resolution: [376, 240]", "cam1:"):
        assert words in refusal.stdout
