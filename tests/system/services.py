"""The three services, each started by hand, and the network between them."""

import contextlib
import re
import select
import signal
import socket
import subprocess
import threading
import time

import pytest

import otolith

from programs import OTOLITH, PATIENCE_S, wait_for

NAMES = ("estimator", "tracker", "ingest")


def _has_ipv6():
    with contextlib.suppress(OSError), socket.create_server(("::1", 0), family=socket.AF_INET6):
        return True
    return False


needs_ipv6 = pytest.mark.skipif(not _has_ipv6(), reason="this machine has no IPv6")


def free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [one.getsockname()[1] for one in sockets]


class Wire:
    """Relays TCP to a port. While it is cut, all is swallowed and no one is told."""

    def __init__(self, port):
        self._target = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.cut = False
        self.seen = bytearray()  # The first megabyte towards the port.
        self.carried = 0  # Bytes, both ways.
        self._closed = False
        self._thread = threading.Thread(target=self._relay)
        self._thread.start()

    def close(self):
        self._closed = True
        self._thread.join()

    def _relay(self):
        peers = {}
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._listener)
            while not self._closed:
                if self.cut:
                    peers.clear()  # These stay open, and silent for good.
                for ready in select.select([self._listener, *peers], [], [], 0.02)[0]:
                    if ready is not self._listener:
                        self._forward(ready, peers)
                        continue
                    near = stack.enter_context(ready.accept()[0])
                    try:
                        far = stack.enter_context(
                            socket.create_connection(("127.0.0.1", self._target))
                        )
                        peers.update({near: far, far: near})
                    except OSError:
                        near.close()

    def _forward(self, source, peers):
        if source not in peers:
            return
        with contextlib.suppress(OSError):
            if data := source.recv(1 << 20):
                if source.getsockname()[1] == self.port and len(self.seen) < 1 << 20:
                    self.seen += data
                self.carried += len(data)
                peers[source].sendall(data)
                return
        for end in (peers.pop(source), source):
            peers.pop(end, None)
            end.close()


class Services:
    """A pipeline over TCP on loopback, with checkpoints. If `wired`, links run through Wires."""

    def __init__(
        self,
        folder,
        source,
        *shared,
        host="127.0.0.1",
        listen=None,
        wired=False,
        paused=False,
        absent=(),
    ):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self._paused = paused
        self._absent = absent  # At first.
        self.checkpoints = folder / "checkpoints"
        *ports, self.port = free_ports(4)
        self.ports = dict(zip(("images", "tracks", "inertial"), ports, strict=True))
        self.wires = {link: Wire(port) for link, port in self.ports.items() if wired}
        self.address = f"{host}:{self.port}"
        self.trajectory = folder / "trajectory.tum"

        def bind(link):
            return f"--{link}=tcp://{host}:{self.ports[link]}"

        def connect(link):
            return f"--{link}=tcp://127.0.0.1:{self.wires[link].port}" if wired else bind(link)

        self._shared = ["--stay", f"--set=estimator.checkpoint_dir={self.checkpoints}", *shared]
        self.arguments = {
            "estimator": [
                bind("tracks"),
                bind("inertial"),
                f"--listen={listen or host}:{self.port}",
                f"--trajectory={self.trajectory}",
            ],
            "tracker": [bind("images"), connect("tracks")],
            "ingest": [connect("images"), connect("inertial"), "--rate=max", source],
        }
        self.processes = {}
        self.client = otolith.Client(self.address, timeout_s=PATIENCE_S)

    def __enter__(self):
        for name in NAMES:
            if name not in self._absent:
                self.start(name, paused=self._paused and name == "estimator")
        return self

    def __exit__(self, *_):
        self.client.close()
        for process in self.processes.values():
            process.terminate()
        statuses = [process.wait(PATIENCE_S) for process in self.processes.values()]
        for wire in self.wires.values():
            wire.close()
        assert all(status in (0, 1) for status in statuses), [self.log(name) for name in NAMES]

    def start(self, name, paused=False):
        command = [OTOLITH.with_name(f"otolith-{name}"), *self._shared, *self.arguments[name]]
        command += ["--paused"] if paused else []
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log)

    def stop(self, name, number):
        self.processes[name].send_signal(number)
        self.processes.pop(name).wait(PATIENCE_S)

    def crash_estimator(self):
        """Kills it, and starts it as it was started at first."""
        self.stop("estimator", signal.SIGKILL)
        self.start("estimator", paused=self._paused)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def wait_for_log(self, name, pattern):
        return wait_for(lambda: re.search(pattern, self.log(name)))

    def wait_until(self, condition):
        """Gives the first status that meets the condition."""

        def check():
            with contextlib.suppress(otolith.UnavailableError):
                status = self.client.status()
                assert status.phase != otolith.Phase.FAILED, status.error
                return status if condition(status) else None

        return wait_for(check)

    def wait_for_end(self):
        return self.wait_until(lambda status: status.phase == otolith.Phase.FINISHED)

    def hold_after_checkpoints(self, count):
        """Lets a few frames pass at a time until so many more are saved, and ends paused."""
        wanted = self.client.status().checkpoints.saved + count
        while (status := self.client.pause()).checkpoints.saved < wanted:
            time.sleep(0.5)
            self.client.resume()
            self.wait_until(lambda now, then=status: now.poses > then.poses + 3)
        return status
