"""Four cameras and wheels, through the real processes; and rigs that have neither."""

import signal

import pytest

from otolith import FactorKind, Prior, VariableKey, VariableKind

from bags import write_bag
from programs import run_example, small_simulation, wait_for
from recordings import Copy, otolith, run, summary
from served import Served
from services import Services


@pytest.fixture(scope="session")
def ring(simulated):
    """Four cameras, and wheels that slip while the first checkpoints are saved."""
    slip = ["trouble=wheel_slip", "trouble_start_s=1", "trouble_s=1"]
    return simulated("ring", *small_simulation(6, "rest_s=0", "cameras=4", "wheel=full", *slip))


@pytest.fixture(scope="session")
def plain(ring, run_on):
    """The folder of a run on it."""
    return run_on(ring)


def text_of(out):
    return (out / "trajectory.tum").read_text()


def feed(served, recording):
    address = wait_for(lambda: served.client.status().ingest.source.input_address)
    result = run_example("feed_sensors.py", recording, "--input", address)
    assert result.returncode == 0, result.stderr


def test_a_bag_with_four_cameras_and_wheels_gives_its_folders_trajectory(ring, plain, tmp_path):
    bag = write_bag(ring, tmp_path / "ring.mcap", "mcap")
    assert run(bag, tmp_path, "--calibration", ring, "--topic=wheel=/odom") == text_of(plain)
    result = summary(tmp_path)
    assert result["mode"] == "multi-imu"
    assert result["wheel"]["used"] > result["wheel"]["rejected"] > 0
    assert summary(plain)["ate_m"] < 0.02


def test_a_bag_that_lacks_the_further_cameras_runs_on_the_pair(ring, tmp_path):
    copy = Copy(ring, tmp_path / "copy")
    for camera in ("cam2", "cam3"):
        copy.edit_rows(camera, lambda rows: [])
    bag = write_bag(copy.folder, tmp_path / "pair.bag", "ros1")
    options = ["--calibration", ring, "--rate=max", "--listen=127.0.0.1:0"]
    result = otolith("run", bag, "--out", tmp_path, *options)
    assert result.returncode == 0, result.stdout
    assert result.stdout.count("so it is left out") == 2
    assert summary(tmp_path)["poses"] > 0.9 * 120
    assert "wheel" not in summary(tmp_path)


def test_a_driver_gives_that_trajectory_too_and_the_client_sees_it_all(ring, plain, tmp_path):
    arguments = ["--calibration", ring, "--input=127.0.0.1:0", "--rate=max"]
    with Served(tmp_path, "live", *arguments) as served:
        feed(served, ring)
        served.wait_for_end()
        window, prior = served.client.window(), served.client.export_prior()
    assert text_of(tmp_path) == text_of(plain)
    assert set(window.landmarks.host_cameras) >= {0, 2, 3}
    assert FactorKind.WHEEL in {factor.kind for factor in window.factors}
    assert prior.file.format_version == 3
    scale = prior.columns(VariableKey(VariableKind.WHEEL_SCALE, 0))
    assert scale.stop - scale.start == 2


def test_a_killed_estimator_goes_on_with_its_cameras_and_wheels(ring, plain, tmp_path):
    with Services(tmp_path, ring, paused=True) as services:
        for _ in range(2):
            services.hold_after_checkpoints(3)
            services.stop("estimator", signal.SIGKILL)
            services.start("estimator", paused=True)
            services.wait_until(lambda status: status.checkpoints.restored)
        services.client.resume()
        wheel = services.wait_for_end().wheel
    assert text_of(tmp_path) == text_of(plain)
    counts = summary(plain)["wheel"]
    assert (wheel.used, wheel.rejected) == (counts["used"], counts["rejected"])
    assert Prior.load(services.checkpoints / "checkpoint.pb").resumable


@pytest.mark.parametrize("live", [False, True], ids=["folder", "live"])
@pytest.mark.parametrize("mode", ["stereo-imu", "mono-imu"])
def test_a_default_run_uses_only_what_the_first_release_knows(flight, tmp_path, mode, live):
    """That release's Python client and `prior show` refuse any other format or kind."""
    copy = Copy(flight, tmp_path / "copy")
    copy.keep_first(seconds=4)
    source = ["live", "--calibration", flight, "--input=127.0.0.1:0"] if live else [copy.folder]
    with Served(tmp_path, *source, "--mode", mode, "--rate=max") as served:
        if live:
            feed(served, copy.folder)
        served.wait_for_end()
        window = served.client.window()
        priors = [served.client.export_prior(resumable=each) for each in (False, True)]
    assert {prior.file.format_version for prior in priors} <= {1, 2}
    keys = [variable.key for prior in priors for variable in prior.variables]
    keys += [key for factor in window.factors for key in factor.variables]
    assert 1 <= max(key.kind for key in keys) <= 7
    assert 1 <= max(factor.kind for factor in window.factors) <= 8
