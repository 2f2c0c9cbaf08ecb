"""The README's and the tutorial's commands, run as they are written."""

import fcntl
import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, suppress

import pytest

from bags import write_bag
from drivers import write_realsense_bag
from manual import DOCS, README, commands_of
from programs import OTOLITH, PATIENCE_S, REPOSITORY, connect, wait_for

DEFAULT_PORTS = (50051, 50052, 8080)

# Commands that go on until Ctrl-C, and what each prints once the next command may follow.
SERVERS = {
    r"make demo": r"serving gRPC on 127.0.0.1:50051\b(?s:.*)^tracking ",
    r"otolith run live": r"(?s)(?=.*gRPC on 127.0.0.1:50051\b).*sensor data on 127.0.0.1:50052\b",
    r"otolith view": r"serving the page on http://127.0.0.1:8080\b",
}

# Commands that cannot run here.
ELSEWHERE = (
    r"docker-compose up",  # tests/compose/run.sh runs it.
)

# This test is itself a part of `make test`, whose build is done.
MAKE = """#!/bin/sh
[ "$1" = test ] && set -- --dry-run "$@"
exec {make} --old-file=all --old-file=tests --old-file=feeder "$@"
"""


class Terminal:
    """A user's shell in a checkout that has been built."""

    def __init__(self, folder, stack):
        self.folder = folder
        self._stack = stack
        self._exports = ""
        for name in ("Makefile", "clients", "docs"):
            (folder / name).symlink_to(REPOSITORY / name)
        (folder / "build").mkdir()
        (folder / "build" / "bin").symlink_to(OTOLITH.parent)
        (folder / "build" / "lib").symlink_to(OTOLITH.parents[1] / "lib")
        tools = folder / ".tools"
        tools.mkdir()
        (tools / "make").write_text(MAKE.format(make=shutil.which("make")))
        (tools / "make").chmod(0o755)
        # Neither the make that runs the tests nor their Python may help the commands.
        self._environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("MAKE", "PYTHON", "OTOLITH_"))
        } | {"PATH": f"{tools}:{os.environ['PATH']}"}

    def follow(self, page):
        """Gives the output of each command that ran to its end, by the command's text."""
        outputs = {}
        for text, shown in commands_of(page):
            words = text.partition(" #")[0]
            if any(re.search(pattern, words) for pattern in ELSEWHERE):
                continue
            if words.startswith("export "):
                self._exports += text + "\n"
                continue
            process, log = self._start(text)
            ready = [SERVERS[pattern] for pattern in SERVERS if re.search(pattern, words)]
            if ready:
                await_output(process, log, ready[0])
            else:
                assert process.wait(PATIENCE_S) == 0, f"{text}\n{log.read_text()}"
                outputs[text] = log.read_text()
            assert not missing_lines(shown, log.read_text()), f"{text}\n{log.read_text()}"
        return outputs

    def _start(self, text):
        log = self.folder / f".log{len(list(self.folder.glob('.log*')))}"
        with log.open("w") as output:
            process = subprocess.Popen(
                ["bash", "-c", self._exports + text],
                cwd=self.folder,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self._stack.callback(interrupt, process)
        return process, log


def interrupt(process):
    """Presses Ctrl-C, which goes to the command's whole group of processes."""
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)
    process.wait(PATIENCE_S)


def await_output(process, log, pattern):
    wait_for(lambda: process.poll() is not None or re.search(pattern, log.read_text(), re.M))
    assert process.poll() is None, log.read_text()


def missing_lines(shown, output):
    """Those that the output lacks, in their order. Numbers differ between kinds of processor."""

    def shape(line):
        return " ".join(re.sub(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?", " # ", line).split())

    rest = map(shape, output.splitlines())
    return [line for line in shown if shape(line) not in rest]


@pytest.fixture
def terminal(tmp_path, tmp_path_factory):
    """The commands use the default ports, so only one test at a time has a terminal."""
    with ExitStack() as stack:
        lock = stack.enter_context((tmp_path_factory.getbasetemp().parent / "ports.lock").open("w"))
        fcntl.flock(lock, fcntl.LOCK_EX)
        for port in DEFAULT_PORTS:
            try:
                socket.create_server(("127.0.0.1", port)).close()
            except OSError:
                pytest.skip(f"another program has port {port}")
        yield Terminal(tmp_path, stack)


def number(pattern, text):
    return float(re.search(pattern, text)[1])


def test_the_readme(terminal, flight, run_on):
    (terminal.folder / "MH_01_easy").symlink_to(flight)
    write_bag(flight, terminal.folder / "drive.bag", "ros1")
    write_realsense_bag(flight, terminal.folder / "my.bag", "ros1")
    shutil.copy(run_on(flight) / "calibration.yaml", terminal.folder / "camchain.yaml")
    outputs = terminal.follow(README)
    runs = [output for command, output in outputs.items() if "otolith run" in command]
    assert len(runs) >= 3
    for output in runs:
        assert number(r"finished: (\d+) poses", output) > 150


def test_the_tutorial(terminal, flight):
    write_realsense_bag(flight, terminal.folder / "my_bag")
    outputs = terminal.follow(DOCS / "tutorial.md")
    first, second = (text for command, text in outputs.items() if "otolith run walk" in command)
    assert number(r"stamped (\S+) ms early", first) == pytest.approx(12, abs=3)
    assert number(r"shutter that takes (\S+) ms", first) == pytest.approx(20, abs=1)
    assert number(r"ATE (\S+) m", second) < number(r"ATE (\S+) m", first) < 0.02
    assert "found:" not in second
    with connect("127.0.0.1:50051") as client:
        assert client.status().poses > 0


def test_output_is_compared_but_for_its_numbers():
    output = "a 1.5 m\nb\nc -2e-05\n"
    assert not missing_lines(["a  12 m", "c 3"], output)
    assert missing_lines(["a 1.5 mm"], output)
    assert missing_lines(["c 3", "b"], output) == ["b"]
