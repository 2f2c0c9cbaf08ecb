"""The client and the estimator's examples, against the real programs."""

import json
import subprocess
import sys
from contextlib import suppress

import grpc
import numpy as np
import pytest

import otolith
from otolith import ImportEffect, Phase

from programs import (
    PACKAGE,
    PATIENCE_S,
    connect,
    run_example,
    run_otolith,
    served_demo,
    small_simulation,
    wait_for,
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder and address of a run that has ended."""
    folder = tmp_path_factory.mktemp("finished")
    with served_demo(folder, "--rate", "max", *small_simulation(2, "gnss=true", "ins=true")) as at:
        with connect(at) as client:
            wait_for(lambda: client.status().phase == Phase.FINISHED)
        yield folder, at


@pytest.fixture
def client(finished):
    with connect(finished[1]) as client:
        yield client


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    with served_demo(folder, "--rate", "max", "--paused", *small_simulation(1000)) as address:
        yield address


@pytest.fixture
def running(long_run):
    """The address of a run that has a state and goes on. It rests between tests."""
    with connect(long_run) as client:
        client.resume()
        wait_for(lambda: client.status().phase == Phase.TRACKING)
        yield long_run
        client.pause()


def test_status_and_health(client):
    status = client.status()
    assert (status.mode, len(status.calibration.rig.cameras)) == ("stereo-imu", 2)
    assert client.is_healthy()


def test_the_latest_state_is_that_of_the_command_line(client, finished):
    printed = json.loads(run_otolith("pose", "--json", "--server", finished[1]))
    state = client.latest_state()

    def values(vector, axes="xyz"):
        return [vector.get(axis, 0) for axis in axes]

    assert state.timestamp_ns == int(printed["timestamp_ns"])
    assert state.health is otolith.Health.GOOD
    pose = printed["world_from_body"]
    assert state.world_from_body.position.tolist() == values(pose["position"])
    assert state.world_from_body.quaternion_xyzw.tolist() == values(pose["orientation"], "xyzw")
    for name in ("velocity_mps", "angular_velocity_radps", "gyro_bias_radps", "accel_bias_mps2"):
        assert getattr(state, name).tolist() == values(printed[name])
    assert state.covariance.ravel().tolist() == printed["covariance"]

    placed = state.global_pose
    assert placed.position.latitude_deg == printed["global"]["position"]["latitude_deg"]
    np.testing.assert_allclose(
        placed.enu_from_world.matrix @ state.world_from_body.matrix,
        placed.enu_from_body.matrix,
        atol=1e-9,
    )


def test_a_state_in_the_past(client):
    time_ns = client.latest_state().timestamp_ns - 123_456_789
    assert client.state_at(time_ns).timestamp_ns == time_ns
    with pytest.raises(otolith.OutOfRangeError) as raised:
        client.state_at(time_ns + 10**12)
    assert raised.value.code == grpc.StatusCode.OUT_OF_RANGE


def test_the_window(client):
    window = client.window()
    assert window.frames[-1].timestamp_ns == client.latest_state().frame_timestamp_ns
    assert window.landmarks.positions.shape == (len(window.landmarks), 3)
    assert len(window.landmarks) > 20
    assert set(window.landmarks.host_frame_ids) <= {frame.id for frame in window.frames}
    assert sum(factor.cost for factor in window.factors) == pytest.approx(window.total_cost)
    assert sum(key.kind.dimension for key in window.prior_variables) == window.prior_dimension
    assert window.prior_variables == tuple(each.key for each in client.export_prior().variables)


def test_an_export_is_the_file_of_the_command_line(client, finished, tmp_path):
    run_otolith("prior", "export", tmp_path / "prior.pb", "--resumable", "--server", finished[1])
    prior = client.export_prior(resumable=True)
    assert prior.to_bytes() == (tmp_path / "prior.pb").read_bytes()
    assert prior.resumable
    assert not client.export_prior().resumable


def test_the_whole_prior_and_window_have_the_newer_kinds(client):
    prior = client.export_prior(whole=True)
    sizes = {each.key.kind: each.dimension for each in prior.variables}
    assert sizes[otolith.VariableKind.IMU_AXES] == 9
    assert sizes[otolith.VariableKind.READOUT] == 1
    assert client.window(whole=True).prior_dimension == prior.jacobian.shape[1]
    assert client.window().prior_dimension == client.export_prior().jacobian.shape[1]


def test_a_stream_has_the_poses_of_the_trajectory(tmp_path):
    options = ["--rate", "max", "--paused", *small_simulation(1)]
    with served_demo(tmp_path, *options) as address, connect(address) as client:
        with pytest.raises(otolith.FailedPreconditionError):
            client.latest_state()
        assert not client.resume().paused
        states = list(client.states())

    rows = np.loadtxt(tmp_path / "trajectory.tum")[-len(states) :, 1:]
    poses = [state.world_from_body for state in states]
    np.testing.assert_allclose([pose.position for pose in poses], rows[:, :3], atol=1e-6)
    np.testing.assert_allclose([pose.quaternion_xyzw for pose in poses], rows[:, 3:], atol=1e-6)


def test_a_stream_at_the_imus_rate(running):
    with connect(running) as client:
        states = client.states("imu")
        first, second = next(states), next(states)
        states.close()
    assert second.timestamp_ns - first.timestamp_ns == (1 + second.skipped) * 5_000_000


def test_an_edited_prior_goes_back(running):
    with connect(running) as client:
        assert client.pause().paused
        prior = client.export_prior()
        prior.jacobian *= 0.5
        assert client.import_prior(prior) is ImportEffect.REPLACED
        np.testing.assert_allclose(client.export_prior().information, prior.information)

        prior.residual[0] = np.nan
        with pytest.raises(otolith.InvalidArgumentError, match="finite"):
            client.import_prior(prior)
        with pytest.raises(otolith.InvalidArgumentError, match="not a prior file"):
            client.import_prior(b"")


def test_a_reset_estimator_takes_a_seed(running):
    with connect(running) as client:
        client.pause()
        prior = client.export_prior()
        assert client.reset().epoch == 1
        assert client.import_prior(prior, seed=True) is ImportEffect.SEEDED


def test_an_absent_server_is_named(absent_server):
    with otolith.Client(absent_server, timeout_s=0.05) as client:
        assert not client.is_healthy()
        with pytest.raises(otolith.UnavailableError, match=f"no answer from {absent_server}"):
            next(client.states())


def test_the_wrong_port_is_named(finished):
    with otolith.Input(finished[1]) as sensors, pytest.raises(otolith.RpcError, match="the port"):
        sensors.status()


def test_the_example_that_follows_the_pose(running):
    command = [sys.executable, PACKAGE / "examples/follow_pose.py", "--server", running]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        stamps = [int(process.stdout.readline().split()[0]) for _ in range(3)]
        process.terminate()
        process.wait(PATIENCE_S)
    assert np.diff(stamps).tolist() == [50_000_000] * 2


def test_that_example_ends_with_the_source(client, finished):
    result = run_example("follow_pose.py", "--server", finished[1])
    assert result.returncode == 0
    assert int(result.stdout.split()[0]) == client.latest_state().frame_timestamp_ns


def test_the_example_that_edits_the_prior(running):
    result = run_example("edit_prior.py", "--server", running)
    assert (result.returncode, result.stderr) == (0, "")
    assert "replaced the prior" in result.stdout
    with connect(running) as client:
        assert not client.status().paused


def test_a_preview_has_the_image_and_its_tracks(running):
    def preview():
        with suppress(otolith.FailedPreconditionError):
            return client.preview()

    with connect(running) as client:
        shown = wait_for(preview)
    assert (shown.camera, shown.width, shown.height) == (0, 376, 240)
    assert shown.jpeg.startswith(b"\xff\xd8")
    newest = np.array([track.trail_px[-1] for track in shown.tracks])
    assert len(newest) > 20
    assert np.all((newest >= 0) & (newest < [shown.width, shown.height]))
