"""Tokens and folders of keys, against a mock server."""

import traceback

import pytest

import otolith
from otolith.bag import command

from mock_input import MockInput

TOKEN = "open-sesame"
PEM = "-----BEGIN CERTIFICATE-----\n"


@pytest.fixture
def guarded():
    server = MockInput(token=TOKEN)
    yield server
    server.stop()


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def feed(address, **credentials):
    with otolith.Input(address, **credentials) as sensors:
        sensors.push_imu(1, [0, 0, 0], [0, 0, 9.81])
        return sensors.end()


def assert_hidden(secret, caught):
    assert secret not in "".join(traceback.format_exception(caught.value)) + repr(caught.value)


def test_streams_and_calls_carry_the_token(guarded):
    status = feed(guarded.address, token=TOKEN)
    assert (status.imu_samples, status.ended) == (1, True)


@pytest.mark.parametrize("name", ["token", "client/token"])
def test_the_token_is_read_from_either_folder(guarded, tmp_path, name):
    assert feed(guarded.address, keys=write(tmp_path, {name: f"{TOKEN}\n"})).ended


def test_a_given_token_replaces_the_folders(guarded, tmp_path):
    assert feed(guarded.address, keys=write(tmp_path, {"token": "stale"}), token=TOKEN).ended


@pytest.mark.parametrize("token", [None, "open-barley"])
def test_a_refusal_has_its_own_exception(guarded, token):
    with pytest.raises(otolith.UnauthenticatedError, match="needs the right token") as caught:
        feed(guarded.address, token=token)
    assert_hidden("barley", caught)
    assert not guarded.messages


@pytest.mark.parametrize("token", ["", "open sesame", "open\nsesame", "sesame\u00e9"])
def test_a_malformed_token_is_not_quoted(absent_server, token):
    with pytest.raises(otolith.CredentialsError, match="one word") as caught:
        otolith.Client(absent_server, token=token)
    assert_hidden("sesame", caught)


def test_no_repr_shows_the_token(absent_server):
    with otolith.Client(absent_server, token=TOKEN) as client:
        assert TOKEN not in repr([client, vars(client), vars(client._connection)])


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "neither ca.pem nor a token"),
        ({"ca.pem": ""}, "ca.pem: this is not a PEM file"),
        ({"ca.pem/inside": ""}, "ca.pem: Is a directory"),
        ({"ca.pem": PEM, "tls.pem": PEM}, "both tls.pem and tls.key"),
        ({"token": TOKEN, "tls.pem": PEM, "tls.key": PEM}, "needs ca.pem"),
    ],
)
def test_an_unusable_folder_does_not_turn_tls_off(absent_server, tmp_path, files, cause):
    with pytest.raises(otolith.CredentialsError, match=cause):
        otolith.Client(absent_server, keys=write(tmp_path, files), token=TOKEN)


def test_a_unix_socket_needs_no_tls(tmp_path):
    server = MockInput(f"unix:{tmp_path}/input")
    try:
        assert feed(server.address, keys=write(tmp_path, {"ca.pem": PEM})).ended
    finally:
        server.stop()


@pytest.mark.parametrize(("flag", "path"), [("--keys", "."), ("--token-file", "token")])
def test_the_bag_command_sends_the_token(guarded, tmp_path, flag, path):
    write(tmp_path, {"token": TOKEN})
    command.run([f"{tmp_path}/absent.bag", "--input", guarded.address, flag, f"{tmp_path}/{path}"])
    assert "absent.bag" in guarded.endings[0]


def test_the_bag_command_names_a_missing_token_file(absent_server, tmp_path, capsys):
    assert command.run(["a.bag", "--input", absent_server, "--token-file", f"{tmp_path}/no"]) == 2
    assert "/no: No such file" in capsys.readouterr().err
