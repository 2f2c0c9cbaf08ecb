"""`otolith run --map`, with the real processes."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

from programs import small_simulation, wait_for
from recordings import Copy, otolith, run, summary
from served import Served

MAP_OUTPUTS = ("trajectory_map.tum", "trajectory_final.tum")
LAP = ("motion=drive", "camera_rate_hz=10")


@pytest.fixture(scope="module")
def lap(simulated):
    """A little more than one lap of a room."""
    return simulated("lap", *small_simulation(24, *LAP))


@pytest.fixture(scope="module")
def odometry(lap, run_on):
    return (run_on(lap) / "trajectory.tum").read_text()


@pytest.fixture(scope="module")
def mapped(lap, shared):
    """The folder of a run on it, with its map."""
    return shared("mapped", lambda out: run(lap, out, "--map", out / "room.map"))


def poses(file):
    return np.loadtxt(file, ndmin=2)


def held_in(file):
    shown = otolith("map", "show", file, "--json")
    assert shown.returncode == 0, shown.stdout
    return json.loads(shown.stdout)["status"]


def truth_at(recording, rows):
    truth = np.loadtxt(recording / "mav0/state_groundtruth_estimate0/data.csv", delimiter=",")
    return np.c_[tuple(np.interp(rows[:, 0], truth[:, 0] / 1e9, truth[:, i]) for i in (1, 2, 3))]


def error_in_map(first, first_out, second, second_out):
    """The RMS error of a second run's served poses, under the alignment of the first run alone."""
    rows = poses(first_out / "trajectory_final.tum")
    ours, true = rows[:, 1:4], truth_at(first, rows)
    u, _, vt = np.linalg.svd((true - true.mean(0)).T @ (ours - ours.mean(0)))
    rotation = u @ np.diag([1, 1, np.linalg.det(u @ vt)]) @ vt
    rows = poses(second_out / "trajectory_map.tum")
    errors = (rows[:, 1:4] - ours.mean(0)) @ rotation.T + true.mean(0) - truth_at(second, rows)
    return np.sqrt((errors**2).sum(1).mean())


def test_a_map_closes_the_loop_and_leaves_the_odometry_as_it_is(mapped, odometry):
    assert (mapped / "trajectory.tum").read_text() == odometry
    result = summary(mapped)
    assert result["map"]["loops"] > 0
    assert result["final_ate_m"] < 0.65 * result["ate_m"]
    for name in MAP_OUTPUTS:
        assert np.array_equal(poses(mapped / name)[:, 0], poses(mapped / "trajectory.tum")[:, 0])


def test_its_outputs_repeat_exactly_also_after_a_slow_mapper(lap, mapped, tmp_path):
    with Served(tmp_path, lap, "--rate=max", "--map", tmp_path / "room.map") as served:
        os.setpriority(os.PRIO_PGRP, served.child("mapper"), 5)
        served.wait_for_end()
    for name in (*MAP_OUTPUTS, "room.map"):
        assert (tmp_path / name).read_bytes() == (mapped / name).read_bytes(), name


def test_a_run_without_a_map_removes_the_trajectories_of_one(flight, mapped, tmp_path):
    shutil.copytree(mapped, tmp_path, dirs_exist_ok=True)
    run(flight, tmp_path)
    assert not any((tmp_path / name).exists() for name in MAP_OUTPUTS)


@pytest.mark.parametrize(
    ("mode", "settings"),
    [
        ("stereo", ["motion=drive"]),
        ("mono-imu", ["motion=drive", "width=480", "height=360"]),
        ("multi-imu", ["motion=circle", "cameras=4", "lens=equidistant"]),
    ],
)
def test_another_rig_is_located_in_it(lap, mapped, simulated, tmp_path, mode, settings):
    other = simulated(f"visit-{mode}", "--mode", mode, *small_simulation(6, "rest_s=0", *settings))
    before = (mapped / "room.map").read_bytes()
    run(other, tmp_path, "--mode", mode, "--map", mapped / "room.map", "--localize")
    assert (mapped / "room.map").read_bytes() == before
    first_pose, first_located = (
        poses(tmp_path / name)[0, 0] for name in ("trajectory.tum", "trajectory_map.tum")
    )
    assert first_located - first_pose < 2
    assert error_in_map(lap, mapped, other, tmp_path) < 0.05


def test_a_run_in_another_room_is_kept_apart(mapped, tmp_path):
    shutil.copy(mapped / "room.map", tmp_path)
    arguments = ["--map", tmp_path / "room.map", *small_simulation(5, "seed=2", *LAP)]
    result = otolith("run", "demo", "--out", tmp_path, "--rate=max", *arguments)
    assert result.returncode == 0
    assert "kept apart" in result.stdout
    assert not (tmp_path / "trajectory_map.tum").read_text()
    assert held_in(tmp_path / "room.map")["stretches_apart"] == 1


def test_the_epoch_after_a_loss_is_joined_to_the_one_before(tmp_path):
    darkness = small_simulation(25, *LAP, "trouble=darkness", "trouble_start_s=9", "trouble_s=7")
    run("demo", tmp_path, "--map", tmp_path / "room.map", *darkness)
    result = summary(tmp_path)
    assert result["losses"] == 1
    assert result["map"]["located"]
    assert result["final_ate_m"] < 0.2 * result["ate_m"]


def test_fixes_place_the_map_on_the_earth(tmp_path):
    run("demo", tmp_path, "--map", tmp_path / "room.map", *small_simulation(10, *LAP, "gnss=true"))
    place = held_in(tmp_path / "room.map")["georeference"]
    assert place["enu_origin"] == summary(tmp_path)["enu_origin"]
    w, z = (place["enu_from_map"]["orientation"][key] for key in "wz")
    position = place["enu_from_map"]["position"]
    x, y = poses(tmp_path / "trajectory_final.tum")[-1, 1:3]
    last = complex(w, z) ** 2 * complex(x, y) + complex(position["x"], position["y"])
    assert abs(last - complex(*poses(tmp_path / "trajectory_enu.tum")[-1, 1:3])) < 0.2


def test_a_map_is_exported_as_a_point_cloud(mapped, tmp_path):
    file = mapped / "room.map"
    assert otolith("map", "export", file, "--ply", tmp_path / "room.ply").returncode == 0
    header, body = (tmp_path / "room.ply").read_bytes().split(b"end_header\n")
    points = np.frombuffer(body, "<f4").reshape(-1, 3)
    assert f"element vertex {len(points)}\n" in header.decode()
    assert len(points) == held_in(file)["landmarks"]
    assert np.percentile(points[:, 2], [1, 99]) == pytest.approx([-1.8, 2.4], abs=0.3)
    assert "the map itself" in otolith("map", "export", file, "--ply", file).stdout


def test_a_bad_map_stops_the_run_before_it_writes_anything(flight, mapped, tmp_path):
    cases = {
        "not an Otolith map": (b"notes\n", []),
        "damaged": ((mapped / "room.map").read_bytes()[:-5000], []),
        "No such file": (None, ["--localize"]),
    }
    for complaint, (content, more) in cases.items():
        file = tmp_path / complaint[:2]
        if content:
            file.write_bytes(content)
        result = otolith("run", flight, "--out", tmp_path / "out", "--map", file, *more)
        assert (result.returncode, complaint in result.stdout) == (2, True), result.stdout
        assert (file.read_bytes() if file.exists() else None) == content
        assert not list((tmp_path / "out").iterdir())
    assert "needs --map" in otolith("run", flight, "--localize").stdout


def test_a_second_writer_is_refused_and_a_reader_is_not(flight, mapped, tmp_path):
    file = shutil.copy(mapped / "room.map", tmp_path)
    with Served(tmp_path, flight, "--paused", "--map", file):
        second = otolith("run", flight, "--out", tmp_path / "second", "--map", file)
        assert (second.returncode, "another mapper is writing" in second.stdout) == (2, True)
        assert held_in(file)["keyframes"] > 0


def has_keyframes(served, count):
    return (map_ := served.client.status().map) and map_.keyframes >= count


def test_a_killed_mapper_goes_on_with_its_file(lap, odometry, tmp_path):
    file = tmp_path / "room.map"
    with Served(tmp_path, lap, "--rate=max", "--map", file) as served:
        wait_for(lambda: has_keyframes(served, 5))
        served.client.pause()
        os.kill(served.child("mapper"), signal.SIGKILL)
        served.wait_for_log("mapper died: Killed; restart 1 ")
        assert held_in(file)["keyframes"] >= 5
        served.client.resume()
        served.wait_for_end()
    assert (tmp_path / "trajectory.tum").read_text() == odometry
    assert held_in(file)["stretches_apart"] == 0
    times = poses(tmp_path / "trajectory_final.tum")[:, 0]
    assert times[[0, -1]].tolist() == poses(tmp_path / "trajectory.tum")[[0, -1], 0].tolist()
    assert (np.diff(times) > 0).all()


def test_the_map_goes_on_after_a_killed_estimator(lap, odometry, tmp_path):
    with Served(tmp_path, lap, "--rate=max", "--map", tmp_path / "room.map") as served:
        wait_for(lambda: has_keyframes(served, 10))
        os.kill(served.child("estimator"), signal.SIGKILL)
        served.wait_for_end()
    assert (tmp_path / "trajectory.tum").read_text() == odometry
    assert summary(tmp_path)["map"]["loops"] > 0
    assert summary(tmp_path)["final_ate_m"] < summary(tmp_path)["ate_m"]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_the_odometry_does_without_a_dead_or_frozen_mapper(lap, odometry, tmp_path, number):
    file = tmp_path / "room.map"
    with Served(tmp_path, lap, "--rate=max", "--restarts=0", "--map", file, "--paused") as served:
        os.kill(served.child("mapper"), number)
        served.client.resume()
        served.wait_for_end()
        assert "the map stays as it was last saved" in served.log
    assert served.process.returncode == 0
    assert (tmp_path / "trajectory.tum").read_text() == odometry
    assert held_in(file)["keyframes"] == 0


def test_a_transaction_that_a_crash_cut_short_is_undone(mapped, tmp_path):
    file = shutil.copy(mapped / "room.map", tmp_path)
    crash = (
        "import os, sqlite3, sys; database = sqlite3.connect(sys.argv[1]);"
        "database.execute('PRAGMA cache_size = 1');"
        "database.execute('UPDATE points SET record = zeroblob(9000)'); os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", crash, file], check=False)
    assert (tmp_path / "room.map-journal").stat().st_size > 0
    assert held_in(file)["landmarks"] == held_in(mapped / "room.map")["landmarks"]


def test_a_full_disk_leaves_a_map_that_opens(lap, odometry, tmp_path):
    file = tmp_path / "room.map"
    with Served(tmp_path, lap, "--rate=max", "--map", file, "--paused") as served:
        resource.prlimit(served.child("mapper"), resource.RLIMIT_FSIZE, (100_000, 100_000))
        served.client.resume()
        served.wait_for_end()
        assert f"cannot write {file}" in served.client.status().map.error
    assert served.process.returncode == 1
    assert (tmp_path / "trajectory.tum").read_text() == odometry
    assert held_in(file)["landmarks"] > 0


def test_ctrl_c_saves_the_map_and_its_trajectory(lap, tmp_path):
    with Served(tmp_path, lap, "--map", tmp_path / "room.map") as served:
        wait_for(lambda: has_keyframes(served, 5))
    assert held_in(tmp_path / "room.map")["keyframes"] > 0
    assert len(poses(tmp_path / "trajectory_final.tum")) > 10


def test_one_half_of_a_real_recording_locates_the_other(data, tmp_path):
    whole = data / "euroc_mh01_stereo"
    first, second = (Copy(whole, tmp_path / name) for name in ("first", "second"))
    first.keep_first(seconds=10.5)
    for camera in ("cam0", "cam1"):
        second.edit_rows(camera, lambda rows: rows[len(rows) // 2 :])
    run(first.folder, tmp_path / "mapped", "--map", tmp_path / "hall.map")
    run(second.folder, tmp_path, "--map", tmp_path / "hall.map", "--localize")
    assert len(poses(tmp_path / "trajectory_map.tum")) > 0.85 * summary(tmp_path)["frames"]
    assert error_in_map(whole, tmp_path / "mapped", whole, tmp_path) < 0.02
