"""The client against the real programs, with the keys that they make."""

import shutil

import pytest

import otolith

from programs import connect, run_otolith, served_demo, small_simulation


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    run_otolith("keys", "--out", folder)
    return folder


@pytest.fixture(scope="module")
def address(keys, tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    with served_demo(folder, "--keys", keys, *small_simulation(1000)) as address:
        yield address


def only(names, keys, folder):
    for name in names:
        shutil.copy(keys / "client" / name, folder)
    return folder


def test_the_whole_folder_serves_calls_and_streams(address, keys):
    with connect(address, keys=keys) as client:
        assert client.is_healthy()
        assert next(client.states()).timestamp_ns > 0
        client.resume()


@pytest.mark.parametrize("proof", [["token"], ["tls.pem", "tls.key"]])
def test_either_proof_may_change_state(address, keys, tmp_path, proof):
    with connect(address, keys=only(["ca.pem", *proof], keys, tmp_path)) as client:
        client.resume()


@pytest.mark.parametrize("token", [None, "wrong"])
def test_without_proof_a_client_may_only_read(address, keys, tmp_path, token):
    with connect(address, keys=only(["ca.pem"], keys, tmp_path), token=token) as client:
        client.status()
        with pytest.raises(otolith.UnauthenticatedError):
            client.pause()


def test_a_server_of_another_authority_is_not_trusted(address, tmp_path):
    run_otolith("keys", "--out", tmp_path)
    with (
        otolith.Client(address, keys=tmp_path, timeout_s=1) as client,
        pytest.raises(otolith.UnavailableError),
    ):
        client.status()
