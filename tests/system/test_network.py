"""Connections that fall silent, IPv6, and links that are open to a network."""

import contextlib
import itertools
import json
import re
import socket
import subprocess
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from otolith import Client, Input, ResourceExhaustedError, UnavailableError
from otolith.v1 import estimator_pb2_grpc, state_pb2, status_pb2

from mock_input import MockInput
from programs import OTOLITH, PATIENCE_S, run_otolith, wait_for
from recordings import otolith
from served import Served
from services import Services, Wire, free_ports, needs_ipv6


class Watch:
    """`otolith watch`, with the times of its states."""

    def __init__(self, folder, address, *arguments):
        folder.mkdir(exist_ok=True)
        self._output, self.log = folder / "states.txt", folder / "watch.txt"
        command = [OTOLITH, "watch", "--json", "--server", address, *arguments]
        with self._output.open("w") as output, self.log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=output, stderr=log)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def times(self):
        lines = self._output.read_text().split("\n")[:-1]
        return [int(json.loads(line)["timestamp_ns"]) for line in lines]


class Reader:
    """A stream of the Python client, read on a thread."""

    def __init__(self, address, **options):
        self._client = Client(address, timeout_s=PATIENCE_S)
        self._times = []
        self._pool = ThreadPoolExecutor(1)
        self.done = self._pool.submit(self._read, options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.close()
        self._pool.shutdown()

    def times(self):
        return self._times

    def _read(self, options):
        for state in self._client.states(**options):
            self._times.append(state.timestamp_ns)


def assert_all_poses_from_the_first(times, trajectory):
    written = [int(line.split()[0].replace(".", "")) for line in trajectory.splitlines()]
    assert len(times) > 20
    assert times == written[written.index(times[0]) :]


def test_streams_notice_silence_and_go_on_without_a_gap(flight, flight_trajectory, tmp_path):
    outages = []

    def note(outage):
        outages.append(outage)
        return True

    with contextlib.ExitStack() as stack:
        services = stack.enter_context(Services(tmp_path, flight, paused=True))
        services.hold_after_checkpoints(1)
        wire = stack.enter_context(contextlib.closing(Wire(services.port)))
        address = f"127.0.0.1:{wire.port}"
        watch = stack.enter_context(Watch(tmp_path, address))
        plain = stack.enter_context(Reader(address))
        told = stack.enter_context(Reader(address, on_outage=note))
        wait_for(lambda: watch.times() and plain.times() and told.times())
        time.sleep(0.5)  # Each has asked for its run by then.

        wire.cut = True
        services.client.resume()
        wait_for(lambda: "trying again" in watch.log.read_text())
        wait_for(lambda: len(outages) > 1)
        assert outages[0].silence
        assert outages[1].lasted_s > outages[0].lasted_s == 0
        wire.cut = False

        assert watch.process.wait(PATIENCE_S) == 0
        for reader in (plain, told):
            reader.done.result(PATIENCE_S)
        for reader in (watch, plain, told):
            assert_all_poses_from_the_first(reader.times(), flight_trajectory)


def test_a_crash_ends_only_the_streams_that_do_not_ask_to_go_on(
    flight, flight_trajectory, tmp_path
):
    with contextlib.ExitStack() as stack:
        services = stack.enter_context(Services(tmp_path, flight, paused=True))
        services.hold_after_checkpoints(2)
        plain = stack.enter_context(Reader(services.address))
        watch = stack.enter_context(Watch(tmp_path / "plain", services.address))
        keen = stack.enter_context(Reader(services.address, on_outage=lambda _: True))
        keen_watch = stack.enter_context(Watch(tmp_path, services.address, "--reconnect"))
        wait_for(lambda: all(one.times() for one in (plain, watch, keen, keen_watch)))
        services.client.resume()
        wait_for(lambda: len(keen.times()) > 5)
        services.client.pause()
        services.crash_estimator()
        assert isinstance(plain.done.exception(PATIENCE_S), UnavailableError)
        assert watch.process.wait(PATIENCE_S) == 1

        services.client.resume()
        keen.done.result(PATIENCE_S)
        assert keen_watch.process.wait(PATIENCE_S) == 0
        for reader in (keen, keen_watch):
            assert_all_poses_from_the_first(reader.times(), flight_trajectory)


def push_until_it_fails(sensors):
    for stamp_ns in itertools.count(10**9, 5_000_000):
        sensors.push_imu(stamp_ns, [0, 0, 0], [0, 0, 9.81])
        time.sleep(0.005)


def takes_a_stream(sensors):
    with contextlib.suppress(ResourceExhaustedError):
        try:
            sensors.push_imu(10**12, [0, 0, 0], [0, 0, 9.81])
        finally:
            sensors.flush()
        return True
    time.sleep(0.2)
    return False


def test_a_driver_and_ingest_each_notice_silence(flight, tmp_path):
    (port,) = free_ports(1)
    arguments = ["--calibration", flight, "--rate=max", f"--input=127.0.0.1:{port}"]
    with (
        Served(tmp_path, "live", *arguments),
        contextlib.closing(Wire(port)) as wire,
        Input(f"127.0.0.1:{port}", timeout_s=PATIENCE_S) as other,
    ):
        lost = Input(f"127.0.0.1:{wire.port}", timeout_s=PATIENCE_S)
        lost.push_imu(1, [0, 0, 0], [0, 0, 9.81])
        wait_for(lambda: other.status().imu_samples > 0)
        wire.cut = True
        assert not takes_a_stream(other)  # A lossless pipeline has room for one.
        with pytest.raises(UnavailableError):
            push_until_it_fails(lost)
        lost.abort()
        wait_for(lambda: takes_a_stream(other))


class QuietEstimator(estimator_pb2_grpc.EstimatorServicer):
    """With gRPC's default limits on pings, as earlier releases have. It ignores `after_ns`."""

    def __init__(self, runs):
        """Each stream has a run's id, and the times of its states. None waits for `go_on`."""
        self.go_on = threading.Event()
        self._runs, self._run_id = list(runs), ""
        self._server = grpc.server(ThreadPoolExecutor(4))
        estimator_pb2_grpc.add_EstimatorServicer_to_server(self, self._server)
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._asked = threading.Event()

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self.go_on.set()
        self._server.stop(None).wait()

    def GetStatus(self, request, context):  # noqa: N802
        status = status_pb2.Status(run_id=self._run_id)
        self._asked.set()
        return status

    def StreamStates(self, request, context):  # noqa: N802
        self._run_id, times = self._runs.pop(0)
        self._asked.clear()
        for time_ns in times:
            if time_ns is None:
                self.go_on.wait()
            else:
                yield state_pb2.State(timestamp_ns=time_ns, covariance=[0] * 225)
        self._asked.wait(PATIENCE_S)
        if self._runs:
            context.abort(grpc.StatusCode.UNAVAILABLE, "it is stopping")


def test_no_state_of_a_run_comes_twice_and_another_run_begins_anew(tmp_path):
    runs = [("a", [5, 6, 7]), ("a", [4, 5, 6]), ("a", [7, 8]), ("b", [1, 2])]
    with QuietEstimator(runs) as server, Watch(tmp_path, server.address, "--reconnect") as watch:
        assert watch.process.wait(PATIENCE_S) == 0
    with QuietEstimator(runs) as server, Reader(server.address, on_outage=lambda _: True) as reader:
        reader.done.result(PATIENCE_S)
    assert watch.times() == reader.times() == [5, 6, 7, 8, 1, 2]


def test_a_server_that_limits_pings_keeps_quiet_streams(tmp_path):
    runs = [("a", [1, None, 2])]
    sink = MockInput()
    with (
        QuietEstimator(runs) as first,
        QuietEstimator(runs) as second,
        Watch(tmp_path, first.address) as watch,
        Reader(second.address) as reader,
        contextlib.ExitStack() as stack,
    ):
        stack.callback(sink.stop)
        sensors = stack.enter_context(Input(sink.address, timeout_s=PATIENCE_S))
        sensors.push_imu(1, [0, 0, 0], [0, 0, 9.81])
        wait_for(lambda: watch.times() and reader.times() and sink.messages)
        time.sleep(11)  # A bare ping every 2 s would be over the limit after 8 s.
        sensors.push_imu(2, [0, 0, 0], [0, 0, 9.81])
        sensors.flush()
        for server in (first, second):
            server.go_on.set()
        reader.done.result(PATIENCE_S)
        assert watch.process.wait(PATIENCE_S) == 0
    assert watch.times() == reader.times() == [1, 2]
    assert (sink.streams, len(sink.messages)) == (1, 2)


@needs_ipv6
def test_links_and_tls_work_over_ipv6(flight, flight_trajectory, tmp_path):
    keys = tmp_path / "keys"
    run_otolith("keys", "--out", keys)
    services = Services(tmp_path / "run", flight, f"--keys={keys}", host="[::1]")
    health = f"[::1]:{free_ports(1)[0]}"
    services.arguments["tracker"].append(f"--health={health}")
    services.client.close()
    services.client = Client(services.address, timeout_s=PATIENCE_S, keys=keys)
    with services:
        assert services.wait_for_end().address == services.address
        assert "finished" in run_otolith("status", "--server", services.address, "--keys", keys)
        assert run_otolith("health", "--server", health) == "healthy\n"
    assert services.trajectory.read_text() == flight_trajectory


@needs_ipv6
def test_so_do_the_launcher_its_input_and_its_metrics(flight, tmp_path):
    with socket.create_server(("::1", 0), family=socket.AF_INET6) as probe:
        port = probe.getsockname()[1]
    arguments = ["--calibration", flight, "--input=[::1]:0", f"--metrics=[::1]:{port}"]
    with Served(tmp_path, "live", *arguments, listen="[::1]:0") as served:
        assert served.client.pause().paused  # This is loopback, and so needs no token.
        address = wait_for(lambda: served.client.status().ingest.source.input_address)
        with Input(address, timeout_s=PATIENCE_S) as sensors:
            assert (sensors.status().mode, address[:6]) == ("stereo-imu", "[::1]:")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for url in (f"http://[::1]:{port + step}/metrics" for step in range(3)):
            served.wait_for_log(re.escape(url))
            with opener.open(url) as response:
                assert b"otolith_healthy 1" in response.read()


def test_an_ipv6_host_without_brackets_is_explained(tmp_path):
    result = otolith("run", "demo", "--out", tmp_path, "--listen=::1:5005")
    assert result.returncode == 2
    assert "goes in brackets" in result.stdout


def test_the_status_shows_keyless_links_beyond_loopback(flight, tmp_path):
    run_otolith("keys", "--out", tmp_path / "keys")
    (tmp_path / "keys/estimator/token").unlink()
    for name in ("ca.pem", "tls.pem", "tls.key"):
        (tmp_path / "keys/estimator" / name).unlink()
    for keyed in (False, True):
        flags = [f"--keys={tmp_path / 'keys'}"] if keyed else []
        services = Services(tmp_path / str(keyed), flight, *flags, paused=True)
        wide = {link: f"tcp://0.0.0.0:{services.ports[link]}" for link in ("images", "tracks")}
        services.arguments["tracker"][0] = f"--images={wide['images']}"
        services.arguments["estimator"][0] = f"--tracks={wide['tracks']}"
        with services:
            status = services.wait_until(lambda status: status.tracker.frames > 0)
            shown = [*status.tracker.keyless_endpoints, *status.estimator.keyless_endpoints]
            assert shown == ([] if keyed else list(wide.values()))
            text = run_otolith("status", "--server", services.address)
            assert re.findall(r"keyless .* (tcp:\S+)", text) == shown
