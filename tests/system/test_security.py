"""Who may call, and what can be overheard."""

import shutil
import socket
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from otolith import Client, Input, RpcError

from programs import OTOLITH, PATIENCE_S, REPOSITORY, run_otolith, small_simulation
from recordings import otolith
from served import Served
from services import NAMES, Services


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys") / "ours"
    for name in ("ours", "theirs"):
        run_otolith("keys", "--out", folder.with_name(name), "--host", "robot.example")
    return folder


@pytest.fixture(scope="module")
def hop(simulated):
    """A recording for tests that only need the services to be up."""
    return simulated("hop", *small_simulation(1))


def folder_of(tmp_path, name, *files):
    (tmp_path / name).mkdir()
    for file in files:
        shutil.copy(file, tmp_path / name)
    return f"--keys={tmp_path / name}"


def outcomes(services, *flags):
    """Whether a client may read, and whether it may change state."""
    return tuple(
        otolith(call, "--server", services.address, *flags).returncode == 0
        for call in ("status", "resume")
    )


def test_keys_are_private_and_never_replaced(keys):
    for path in [keys, *keys.rglob("*")]:
        assert not path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    again = otolith("keys", "--out", keys)
    assert again.returncode == 2
    assert "never replaced" in again.stdout


def test_with_keys_all_is_encrypted_and_changes_need_a_token_or_certificate(
    flight, flight_trajectory, keys, tmp_path
):
    ours, theirs = keys / "client", keys.with_name("theirs") / "client"
    authority = ours / "ca.pem"
    with Services(tmp_path / "run", flight, f"--keys={keys}", wired=True) as services:
        services.wait_for_log("estimator", "serving gRPC")
        assert outcomes(services, f"--keys={keys}") == (True, True)
        assert outcomes(services, folder_of(tmp_path, "a", authority, ours / "token")) == (
            True,
            True,
        )
        assert outcomes(services, folder_of(tmp_path, "b", authority, *ours.glob("tls.*"))) == (
            True,
            True,
        )
        assert outcomes(services, folder_of(tmp_path, "c", authority)) == (True, False)
        assert outcomes(services, folder_of(tmp_path, "d", authority, theirs / "token")) == (
            True,
            False,
        )
        assert not outcomes(services, folder_of(tmp_path, "e", authority, *theirs.glob("tls.*")))[1]
        assert outcomes(services) == (False, False)
        assert otolith("watch", "--server", services.address, f"--keys={keys}").returncode == 0
    assert services.trajectory.read_text() == flight_trajectory
    for wire in services.wires.values():
        assert b"CURVE" in wire.seen
        assert b"pinhole-radtan" not in wire.seen
    logs = "".join(services.log(name) for name in NAMES)
    for secret in [*keys.rglob("*.key"), ours / "token", theirs / "token"]:
        assert max(secret.read_text().splitlines(), key=len) not in logs


def test_mutual_tls_turns_away_a_client_without_a_certificate(hop, keys, tmp_path):
    services = Services(tmp_path / "run", hop, f"--keys={keys}")
    services.arguments["estimator"].append("--mutual-tls")
    with services:
        services.wait_for_log("estimator", "serving gRPC")
        assert outcomes(services, f"--keys={keys}") == (True, True)
        token_alone = folder_of(tmp_path, "a", keys / "client/ca.pem", keys / "client/token")
        assert outcomes(services, token_alone) == (False, False)


def test_a_client_whose_keys_do_not_fit_is_told_what_to_do(hop, keys, tmp_path):
    def status(server, *flags):
        return otolith("status", "--server", server.address, *flags).stdout

    with Served(tmp_path / "a", hop, f"--keys={keys}") as secured:
        assert "as one with TLS does to a client without keys" in status(secured)
        assert "TLS failed" in status(secured, f"--keys={keys.with_name('theirs')}")
        with Client(secured.address, timeout_s=3) as client, pytest.raises(RpcError, match="keys="):
            client.status()
    with Served(tmp_path / "b", hop) as plain:
        assert "TLS failed" in status(plain, f"--keys={keys}")
    assert "TLS" not in status(plain)


def test_a_proxy_gets_the_calls_to_other_machines_alone(hop, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as proxy, Served(tmp_path, hop) as served:
        url = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        names = {"grpc_proxy": url, "http_proxy": url, "no_grpc_proxy": "", "no_proxy": ""}
        port = served.address.partition(":")[2]
        for host in ("127.0.0.1", "localhost", "dns:///localhost", "0.0.0.0"):
            assert otolith("status", f"--server={host}:{port}", **names).returncode == 0

        with ThreadPoolExecutor() as pool:
            pool.submit(otolith, "status", "--server=robot.invalid:1", **names)
            proxy.settimeout(PATIENCE_S)
            with proxy.accept()[0] as first:
                assert first.recv(100).startswith(b"CONNECT robot.invalid:1 ")
            proxy.close()


@pytest.mark.parametrize(
    ("file", "receiver_says", "sender_says"),
    [
        ("link.key", "its CURVE key is not in link.allowed", "not in the receiver's link.allowed"),
        ("tracker.pub", "does not hold the CURVE key", r"\.pub file"),
        (None, "it has no CURVE keys", ""),
    ],
)
def test_both_ends_of_a_link_report_a_wrong_key(
    hop, keys, tmp_path, file, receiver_says, sender_says
):
    services = Services(tmp_path / "run", hop)
    for name in ("estimator", "tracker"):
        services.arguments[name].append(f"--keys={keys}")
    if file:
        own = shutil.copytree(keys / "ingest", tmp_path / "ingest")
        shutil.copy(keys.with_name("theirs") / "ingest" / file, own)
        services.arguments["ingest"].append(f"--keys={own}")
    with services:
        services.wait_for_log("tracker", f"warning: refused a sender on .*{receiver_says}")
        if file:
            services.wait_for_log("ingest", f"warning: cannot connect to .*{sender_says}")
    assert services.log("tracker").count("warning") == 1


@pytest.mark.parametrize("policy", ["nothing", "token", "open"])
def test_beyond_loopback_changes_are_refused_unless_allowed(hop, keys, tmp_path, policy):
    token = f"--token-file={keys / 'client/token'}"
    flags = {"nothing": [], "token": [token], "open": ["--allow-unauthenticated"]}[policy]
    with Services(tmp_path, hop, *flags, listen="0.0.0.0") as services:
        services.wait_for_log("estimator", "warning")
        assert outcomes(services) == (True, policy == "open")
        assert outcomes(services, token) == (True, policy != "nothing")
        if policy != "open":
            prior = REPOSITORY / "tests/fixtures/prior-v1.pb"
            for call in (["pause"], ["reset"], ["prior", "import", prior]):
                assert "--token-file" in otolith(*call, "--server", services.address).stdout


def push_a_sample(sensors):
    sensors.push_imu(1, [0, 0, 0], [0, 0, 9.8])
    sensors.flush()


def test_sensor_input_needs_the_token_too(flight, keys, tmp_path):
    token = keys / "client/token"
    arguments = ["--calibration", flight, "--input=127.0.0.1:0", "--token-file", token]
    with Served(tmp_path, "live", *arguments) as served:
        address = served.wait_for_log(r"taking sensor data on (\S+)\s")[1]
        with Input(address) as stranger:
            for call in (push_a_sample, Input.end):
                with pytest.raises(RpcError, match="token"):
                    call(stranger)
        with Input(address, token=token.read_text().strip()) as driver:
            push_a_sample(driver)
            assert driver.status().imu_samples == 1


def test_a_bad_key_is_named_and_not_quoted(keys, tmp_path):
    flag = folder_of(tmp_path, "mixed", keys / "estimator/tls.pem", keys / "client/tls.key")
    result = otolith(
        "run", "demo", "--out", tmp_path, "--listen=127.0.0.1:0", flag, *small_simulation(1)
    )
    assert result.returncode == 2
    assert "a certificate and its unencrypted key" in result.stdout
    assert "BEGIN" not in result.stdout


def test_keys_from_before_the_mapper_make_a_map_on_one_machine_but_not_over_tcp(
    hop, keys, tmp_path
):
    older = shutil.copytree(keys, tmp_path / "older", ignore=shutil.ignore_patterns("mapper*"))
    flags = [f"--keys={older}", f"--map={tmp_path / 'hop.map'}"]
    run_otolith("run", hop, "--out", tmp_path, "--rate=max", "--listen=127.0.0.1:0", *flags)
    assert (tmp_path / "trajectory_final.tum").read_text()

    links = [f"--{name}=tcp://127.0.0.1:*" for name in ("images", "keyframes")]
    command = [OTOLITH.with_name("otolith-mapper"), *flags, *links]
    refused = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert refused.returncode == 2
    assert "mapper/link.key" in refused.stderr
