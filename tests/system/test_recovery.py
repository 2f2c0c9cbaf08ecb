"""Crashes, cuts and full disks, with the real processes."""

import os
import resource
import signal
import time

import pytest

import otolith

from programs import run_otolith, small_simulation, wait_for
from recordings import ate, run, summary
from served import Served
from services import Services

HAS_STATE = (otolith.Phase.TRACKING, otolith.Phase.FINISHED)


@pytest.fixture(scope="session")
def tour(simulated):
    """A recording with fixes and a clipped accelerometer, which give a checkpoint more to hold."""
    troubles = ["trouble=saturation", "trouble_start_s=0.5", "trouble_s=3"]
    return simulated("tour", *small_simulation(16, "rest_s=0", "gnss=true", *troubles))


@pytest.fixture(scope="session")
def undisturbed(tour, run_on):
    """The folder of a run on it that saved no checkpoints."""
    return run_on(tour)


def assert_same_trajectories(folder, undisturbed):
    for name in ("trajectory.tum", "trajectory_enu.tum"):
        assert (folder / name).read_text() == (undisturbed / name).read_text()


def flip_a_bit(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


def test_the_low_power_preset_gives_every_frame_a_pose_and_survives_crashes(
    tour, undisturbed, tmp_path
):
    preset = "--set=preset=low_power"
    plain = tmp_path / "plain"
    assert run(tour, plain, preset) != (undisturbed / "trajectory.tum").read_text()
    assert summary(plain)["poses"] == summary(undisturbed)["poses"]
    assert summary(plain)["ate_m"] < 0.02

    with Services(tmp_path, tour, preset, paused=True) as services:
        services.hold_after_checkpoints(2)
        services.crash_estimator()
        services.wait_until(lambda status: status.checkpoints.restored)
        services.stop("ingest", signal.SIGKILL)
        services.start("ingest")
        services.client.resume()
        services.wait_for_end()
    assert_same_trajectories(tmp_path, plain)


def test_a_killed_estimator_goes_on_as_if_nothing_had_happened(tour, undisturbed, tmp_path):
    with Services(tmp_path, tour, paused=True) as services:
        for _ in range(2):
            services.hold_after_checkpoints(3)
            services.stop("estimator", signal.SIGKILL)
            services.start("estimator", paused=True)
            services.wait_until(lambda status: status.checkpoints.restored)
            assert services.client.latest_state().epoch == 0
        services.client.resume()
        status = services.wait_for_end()
        assert (status.poses, status.epoch) == (summary(undisturbed)["poses"], 0)
        assert status.fixes.used == summary(undisturbed)["fixes_used"]

        services.stop("estimator", signal.SIGKILL)  # Even after the end.
        services.start("estimator")
        assert services.wait_for_end().poses == status.poses
    assert_same_trajectories(tmp_path, undisturbed)
    assert "resumable" in run_otolith("prior", "show", services.checkpoints / "checkpoint.pb")


def test_a_damaged_checkpoint_falls_back_to_the_one_before(tour, undisturbed, tmp_path):
    with Services(tmp_path, tour, paused=True) as services:
        services.hold_after_checkpoints(3)
        services.stop("estimator", signal.SIGKILL)
        flip_a_bit(services.checkpoints / "checkpoint.pb")
        sound = (services.checkpoints / "checkpoint.previous.pb").read_bytes()
        services.start("estimator", paused=True)
        services.wait_until(lambda status: status.checkpoints.restored)
        assert (services.checkpoints / "checkpoint.pb").read_bytes() == sound
        services.client.resume()
        services.wait_for_end()
    assert "checkpoint.pb is not used: it is damaged" in services.log("estimator")
    assert "checkpoint.previous.pb, at" in services.log("estimator")
    assert_same_trajectories(tmp_path, undisturbed)


def damage_both_checkpoints(services):
    for file in services.checkpoints.iterdir():
        flip_a_bit(file)


def test_without_any_a_new_epoch_begins_and_no_pose_is_overwritten(tour, tmp_path):
    with Services(tmp_path, tour, paused=True) as services:
        services.hold_after_checkpoints(4)
        services.stop("estimator", signal.SIGKILL)
        written = services.trajectory.read_text()
        damage_both_checkpoints(services)
        services.start("estimator")
        assert services.wait_for_end().epoch == 1
    before, after = services.trajectory.read_text().split("# epoch 1\n")
    assert before == written
    assert after.count("\n") > 50
    assert float(after.split()[0]) > float(before.splitlines()[-1].split()[0])


def test_that_epoch_is_marked_even_after_a_second_crash(tour, tmp_path):
    with Services(tmp_path, tour, paused=True) as services:
        services.hold_after_checkpoints(4)
        services.stop("estimator", signal.SIGKILL)
        damage_both_checkpoints(services)
        services.start("estimator", paused=True)
        services.wait_until(lambda status: status.epoch == 1)
        services.hold_after_checkpoints(1)
        services.stop("estimator", signal.SIGKILL)
        services.start("estimator")
        services.client.resume()
        assert services.wait_for_end().epoch == 1
    assert services.trajectory.read_text().count("# epoch 1\n") == 1


def test_that_epoch_is_new_also_without_a_trajectory_file(tour, tmp_path):
    services = Services(tmp_path, tour, paused=True)
    services.arguments["estimator"].remove(f"--trajectory={services.trajectory}")
    with services:
        services.hold_after_checkpoints(1)
        assert services.client.reset().epoch == 1
        services.hold_after_checkpoints(3)
        services.stop("estimator", signal.SIGKILL)
        damage_both_checkpoints(services)
        services.start("estimator")
        status = services.wait_until(lambda status: status.phase in HAS_STATE)
        assert status.epoch == 2


def paced(folder, duration_s):
    services = Services(folder, "demo", *small_simulation(duration_s, "rest_s=0"))
    services.arguments["ingest"].remove("--rate=max")
    return services


def block_checkpoints(services):
    """Gives the status once one has failed."""
    estimator = services.processes["estimator"].pid
    room = 30_000  # For the trajectory, and not for a checkpoint.
    resource.prlimit(estimator, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    return services.wait_until(lambda status: status.checkpoints.error)


def test_a_checkpoint_that_live_data_has_left_behind_is_not_used(tmp_path):
    with paced(tmp_path, 600) as services:
        services.wait_until(lambda status: status.checkpoints.saved >= 1)
        failed = block_checkpoints(services)
        services.wait_until(lambda status: status.elapsed_s > failed.elapsed_s + 7)
        services.stop("estimator", signal.SIGKILL)
        written = services.trajectory.read_text()
        services.start("estimator")
        wait_for(lambda: "# epoch 1" in services.trajectory.read_text())
    assert "it is so old that the sensor data since is gone" in services.log("estimator")
    assert services.trajectory.read_text().startswith(written)


def test_nor_is_one_from_before_a_reset(tmp_path):
    with paced(tmp_path, 600) as services:
        services.wait_until(lambda status: status.checkpoints.saved >= 3)
        block_checkpoints(services)
        poses = services.client.reset().poses
        services.wait_until(lambda status: status.poses > poses + 10)
        services.stop("estimator", signal.SIGKILL)
        services.start("estimator")
        wait_for(lambda: "# epoch 2" in services.trajectory.read_text())
    assert "# epoch 0" not in services.trajectory.read_text()


def test_the_health_worsens_while_the_imu_goes_on_without_frames(tmp_path):
    with paced(tmp_path, 600) as services:
        services.wait_until(lambda status: status.health == otolith.Health.GOOD)
        services.stop("tracker", signal.SIGKILL)
        services.wait_until(lambda status: status.health == otolith.Health.LOST)
        assert services.client.latest_state().health == otolith.Health.LOST


def test_a_run_of_the_same_name_with_another_source_is_another_run(
    flight, flight_trajectory, tour, tmp_path
):
    for source in (tour, flight):
        services = Services(tmp_path, source)
        services.arguments["ingest"].append("--run-id=robot")
        with services:
            assert not services.wait_for_end().checkpoints.restored
    assert services.trajectory.read_text() == flight_trajectory


def test_a_checkpoint_of_another_run_is_set_aside(flight, tmp_path):
    texts, saved = [], []
    for _ in range(3):
        with Services(tmp_path, flight) as services:
            assert not services.wait_for_end().checkpoints.restored
        texts.append(services.trajectory.read_text())
        saved.append({file.name: file.read_bytes() for file in services.checkpoints.glob("*.pb")})
    assert "is from another run, and is set aside" in services.log("estimator")
    for name, files in zip(("earlier-1", "earlier-2"), saved, strict=False):
        aside = services.checkpoints / name
        assert {file.name: file.read_bytes() for file in aside.iterdir()} == files
    assert texts[0] == texts[1]


def test_a_full_disk_is_reported_and_estimation_goes_on(tour, undisturbed, tmp_path):
    with Services(tmp_path, tour, paused=True) as services:
        services.hold_after_checkpoints(1)
        estimator = services.processes["estimator"].pid
        room = services.trajectory.stat().st_size + 150  # It ends within a line.
        resource.prlimit(estimator, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        services.client.resume()
        services.wait_until(lambda status: "trajectory.tum" in status.output_error)
        services.client.pause()
        wait_for(lambda: services.trajectory.read_text().endswith("\n"))

        resource.prlimit(estimator, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        (services.checkpoints / "checkpoint.draft").symlink_to("/dev/full")
        time.sleep(1)
        services.client.resume()
        services.wait_for_log("estimator", "No space left on device; going on")
        status = services.wait_for_end()
    assert not status.output_error
    assert_same_trajectories(tmp_path, undisturbed)


def track_ids(client):
    return {one.track_id for one in client.export_prior(resumable=True).file.window.landmarks}


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_restarted_tracker_loses_no_frame_and_reuses_no_id(tour, undisturbed, tmp_path, number):
    with Services(tmp_path, tour, paused=True) as services:
        services.hold_after_checkpoints(2)
        services.stop("tracker", number)
        services.client.resume()
        status = services.wait_until(lambda status: not status.tracker.connected)
        assert status.tracker.waiting_for == "a connection to the estimator"
        earlier = max(track_ids(services.client))
        services.start("tracker")
        services.wait_until(lambda now: now.poses > status.poses + 3)
        assert min(track_ids(services.client) - {0}) > earlier
        status = services.wait_for_end()
    assert (status.poses, status.epoch) == (summary(undisturbed)["poses"], 0)
    assert ate(tmp_path, tour) < 2 * summary(undisturbed)["ate_m"]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_restarted_ingest_goes_on_where_the_run_is(tour, undisturbed, tmp_path, number):
    with Services(tmp_path, tour, paused=True) as services:
        run_id = services.hold_after_checkpoints(2).run_id
        services.stop("ingest", number)
        services.client.resume()
        services.wait_until(lambda status: not status.ingest.connected)
        services.start("ingest")
        assert services.wait_for_end().run_id == run_id
    assert_same_trajectories(tmp_path, undisturbed)


def test_so_does_the_simulator_with_the_same_images(tmp_path):
    settings = small_simulation(6, "rest_s=0")
    with Services(tmp_path, "demo", *settings, paused=True) as services:
        services.hold_after_checkpoints(2)
        services.stop("ingest", signal.SIGKILL)
        services.start("ingest")
        services.client.resume()
        services.wait_for_end()
    assert services.trajectory.read_text() == run("demo", tmp_path / "alone", *settings)


def test_so_does_an_estimator_right_after_it(tour, undisturbed, tmp_path):
    with Services(tmp_path, tour, paused=True) as services:
        services.hold_after_checkpoints(3)
        services.stop("ingest", signal.SIGKILL)
        services.start("ingest")
        services.wait_for_log("ingest", "going on with the run")
        services.stop("estimator", signal.SIGKILL)
        services.start("estimator")
        services.client.resume()
        services.wait_for_end()
    assert_same_trajectories(tmp_path, undisturbed)


def test_a_tracker_that_waits_for_one_run_takes_up_the_next(flight, flight_trajectory, tmp_path):
    with Services(tmp_path, flight, paused=True) as services:
        services.hold_after_checkpoints(1)
        for name in ("estimator", "tracker"):
            services.stop(name, signal.SIGKILL)
        services.start("tracker")
        time.sleep(1)
        services.stop("ingest", signal.SIGKILL)
        for name in ("ingest", "estimator"):
            services.start(name)
        services.wait_for_end()
    assert services.trajectory.read_text() == flight_trajectory


def test_an_ingest_with_another_source_begins_a_new_run(tour, flight, flight_trajectory, tmp_path):
    with Services(tmp_path, tour, paused=True) as services:
        services.hold_after_checkpoints(1)
        services.stop("ingest", signal.SIGKILL)
        services.arguments["ingest"][-1] = flight
        services.start("ingest")
        assert services.processes.pop("estimator").wait(60) == 2
        assert "restarted with another source" in services.log("estimator")
        services.start("estimator")
        services.wait_for_end()
    assert services.trajectory.read_text() == flight_trajectory


@pytest.mark.parametrize("link", ["images", "tracks", "inertial"])
def test_a_cut_of_three_seconds_is_bridged(tour, undisturbed, tmp_path, link):
    with Services(tmp_path, tour, wired=True, paused=True) as services:
        services.hold_after_checkpoints(1)
        services.wires[link].cut = True
        services.client.resume()
        time.sleep(3)
        services.wait_until(
            {
                "images": lambda status: status.ingest.waiting_for.startswith("the tracker"),
                "tracks": lambda status: not status.tracker.connected,
                "inertial": lambda status: not status.ingest.connected,
            }[link]
        )
        services.wires[link].cut = False
        services.wait_for_end()
    assert_same_trajectories(tmp_path, undisturbed)


def kill_child(served, name, restart):
    os.kill(wait_for(lambda: served.child(name)), signal.SIGKILL)
    served.wait_for_log(f"{name} died: Killed; restart {restart} ")


def has_poses_until(served, seconds):
    try:
        status = served.client.status()
    except otolith.UnavailableError:
        return False
    return status.checkpoints.timestamp_ns > 0 and status.elapsed_s >= seconds


def test_run_restarts_each_child_of_a_paced_replay(tour, tmp_path):
    with Served(tmp_path, tour) as served:
        for seconds, name in [(3, "estimator"), (6, "tracker"), (9, "ingest")]:
            wait_for(lambda seconds=seconds: has_poses_until(served, seconds))
            kill_child(served, f"otolith-{name}", 1)
        served.wait_for_end()
    result = summary(tmp_path)
    assert [process["restarts"] for process in result["processes"]] == [1, 1, 1]
    assert (result["outcome"], result["resets"], result["frames"]) == ("finished", 0, 320)
    assert result["ate_m"] < 0.1


@pytest.mark.parametrize("name", ["otolith-estimator", "otolith-tracker"])
def test_run_names_a_frozen_child_and_goes_on_once_it_thaws(flight, tmp_path, name):
    with Served(tmp_path, flight, "--rate=max", "--paused") as served:
        child = served.child(name)
        os.kill(child, signal.SIGSTOP)
        served.wait_for_log(f"warning: {name} has .* frozen.*kill -KILL {child}")
        os.kill(child, signal.SIGCONT)
        served.wait_for_log(f"{name} is at work again")
        served.client.resume()
        served.wait_for_end()
    assert summary(tmp_path)["outcome"] == "finished"


def test_also_ingest_and_the_estimator_at_once(tour, tmp_path):
    with Served(tmp_path, tour) as served:
        wait_for(lambda: has_poses_until(served, 3))
        for name in ("otolith-estimator", "otolith-ingest"):
            os.kill(served.child(name), signal.SIGKILL)
        served.wait_for_end()
    assert "going on from" in served.log
    assert summary(tmp_path)["resets"] == 0
    assert summary(tmp_path)["ate_m"] < 0.1


def test_also_a_recording_ingest_that_has_had_no_frame(flight, tmp_path):
    arguments = ["--calibration", flight, "--input=127.0.0.1:0", "--record", tmp_path / "drive"]
    with Served(tmp_path / "out", "live", *arguments) as served:
        served.wait_for_log("taking sensor data")
        kill_child(served, "otolith-ingest", 1)
        served.wait_for_log(r"(?s)restart 1 .*taking sensor data")
    assert (tmp_path / "drive/part2/mav0").is_dir()


def test_also_after_the_run_has_overwritten_the_file_that_it_resumed_from(tour, tmp_path):
    with Services(tmp_path, tour, paused=True) as services:
        services.hold_after_checkpoints(1)
    arguments = [f"--set=estimator.checkpoint_dir={services.checkpoints}", "--rate=max"]
    arguments += ["--resume", services.checkpoints / "checkpoint.pb"]
    with Served(tmp_path, tour, *arguments) as served:
        served.wait_for_end()
        kill_child(served, "otolith-ingest", 1)
        served.wait_for_log("going on with the run")


def test_but_only_so_often(tour, tmp_path):
    with Served(tmp_path, tour, "--paused", "--restarts=2") as served:
        for restart in (1, 2):
            kill_child(served, "otolith-tracker", restart)
        os.kill(wait_for(lambda: served.child("otolith-tracker")), signal.SIGKILL)
        assert served.process.wait(60) == 1
    assert "error: otolith-tracker died: Killed" in served.log
