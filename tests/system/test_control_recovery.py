"""A pause, resume, reset or import that was acknowledged survives a crash of the estimator."""

import os
import resource
import signal

import numpy as np
import pytest

import otolith

from programs import small_simulation, wait_for
from served import Served
from services import Services


@pytest.fixture(scope="module")
def drive(simulated):
    """With fixes, whose origin must outlast a reset."""
    return simulated("drive", *small_simulation(10, "rest_s=0", "gnss=true"))


@pytest.fixture(scope="module")
def exported(flight, shared):
    """A resumable prior from early in the flight."""

    def fill(folder):
        with Services(folder, flight, paused=True) as services:
            services.hold_after_checkpoints(1)
            services.client.export_prior(resumable=True).save(folder / "prior.pb")

    return shared("exported", fill) / "prior.pb"


def crash_and_catch_up(services):
    frames = services.client.status().estimator.frames
    services.crash_estimator()
    return services.wait_until(lambda now: now.run_id and now.estimator.frames >= frames)


def test_a_pause_holds_at_its_frame_and_a_resume_outweighs_the_flag(
    flight, flight_trajectory, tmp_path
):
    with Services(tmp_path, flight, paused=True) as services:
        before = services.hold_after_checkpoints(2)
        prior = services.client.export_prior()
        services.stop("estimator", signal.SIGKILL)
        services.start("estimator")
        assert services.client.status().paused
        status = services.wait_until(lambda now: now.poses >= before.poses)
        assert (status.paused, status.poses) == (True, before.poses)
        assert services.client.export_prior().state.timestamp_ns == prior.state.timestamp_ns

        services.client.resume()
        services.crash_estimator()
        assert not services.wait_for_end().paused
    assert services.trajectory.read_text() == flight_trajectory


def test_another_run_is_not_paused(flight, tmp_path):
    with Services(tmp_path, flight, paused=True) as services:
        services.hold_after_checkpoints(1)
        services.client.reset()
    with Services(tmp_path, flight) as services:
        assert services.wait_for_end().epoch == 0


def test_a_reset_is_not_undone(drive, tmp_path):
    with Services(tmp_path, drive, paused=True) as services:
        origin = services.hold_after_checkpoints(2).fixes.enu_origin
        assert origin.latitude_deg != 0
        poses = services.client.reset().poses
        status = crash_and_catch_up(services)
        assert (status.epoch, status.poses) == (1, poses)
        with pytest.raises(otolith.FailedPreconditionError):
            services.client.latest_state()
        services.hold_after_checkpoints(1)
        services.crash_estimator()  # Now a checkpoint is newer than the reset.
        services.client.resume()
        status = services.wait_for_end()
        assert (status.epoch, status.fixes.enu_origin) == (1, origin)
    before, after = services.trajectory.read_text().split("# epoch 1\n")
    assert before.count("\n") == poses
    assert after.count("\n") == status.poses - poses > 0


def test_nor_is_one_that_came_before_a_successor_knew_its_run(flight, tmp_path):
    with Services(tmp_path, flight, paused=True) as services:
        services.hold_after_checkpoints(2)
        services.processes["ingest"].send_signal(signal.SIGSTOP)
        services.crash_estimator()
        services.client.reset()
        services.crash_estimator()
        services.processes["ingest"].send_signal(signal.SIGCONT)
        services.client.resume()
        assert services.wait_for_end().epoch == 1


def test_nor_is_one_in_a_paced_run_of_the_launcher(tmp_path):
    with Served(tmp_path, "demo", *small_simulation(600, "rest_s=0")) as served:
        wait_for(lambda: served.client.status().checkpoints.saved >= 2)
        estimator = served.child("otolith-estimator")
        served.client.reset()
        served.client.pause()
        os.kill(estimator, signal.SIGKILL)
        served.wait_for_log("going on from|joined a run")
        status = served.client.status()
        assert status.paused
        assert status.epoch >= 1
        served.client.resume()
        assert next(served.client.states()).epoch >= 1


def test_a_replaced_prior_stays(flight, tmp_path):
    with Services(tmp_path, flight, paused=True) as services:
        services.hold_after_checkpoints(2)
        prior = services.client.export_prior()
        prior.jacobian *= 0.5
        prior.residual *= 0.5
        assert services.client.import_prior(prior) == otolith.ImportEffect.REPLACED
        crash_and_catch_up(services)
        kept = services.client.export_prior().information
        np.testing.assert_allclose(kept, prior.information, atol=1e-6 * abs(kept).max())
        services.client.resume()
        assert services.wait_for_end().epoch == 0


@pytest.mark.parametrize("seed", [False, True])
def test_so_does_a_seed_or_a_window_even_from_before_ingest_came(
    flight, flight_trajectory, exported, tmp_path, seed
):
    def trajectory(name, crashes, late=()):
        with Services(tmp_path / name, flight, paused=True, absent=late) as services:
            services.wait_until(lambda status: late or status.run_id)
            services.client.import_prior(exported.read_bytes(), seed=seed)
            if crashes:
                services.crash_estimator()
            for service in late:
                services.start(service)
            services.client.resume()
            services.wait_for_end()
        return services.trajectory.read_text()

    undisturbed = trajectory("undisturbed", crashes=False)
    assert undisturbed != flight_trajectory
    assert trajectory("crashed", crashes=True) == undisturbed
    assert trajectory("early", crashes=True, late=("tracker", "ingest")) == undisturbed


def test_a_call_that_cannot_be_saved_works_and_says_so(flight, tmp_path):
    with Services(tmp_path, flight, paused=True) as services:
        services.wait_until(lambda status: status.tracker.connected)
        estimator = services.processes["estimator"].pid
        resource.prlimit(estimator, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        status = services.client.pause()
        resource.prlimit(estimator, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert status.paused
        assert "pause.pb" in status.checkpoints.error
