"""Runs Otolith's own programs, and the examples."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import otolith

PACKAGE = Path(__file__).resolve().parents[1]
REPOSITORY = PACKAGE.parents[1]
OTOLITH = Path(os.environ.get("OTOLITH_BIN", REPOSITORY / "build" / "bin")) / "otolith"

# Only a guard against a hang: a loaded machine may be very slow.
PATIENCE_S = 120 * int(os.environ.get("OTOLITH_TEST_SLOWDOWN", "1"))


def run_otolith(*arguments):
    return _run([OTOLITH, *arguments], check=True).stdout


def run_python(*arguments, **options):
    return _run([sys.executable, *arguments], **options)


def run_example(name, *arguments):
    return run_python(PACKAGE / "examples" / name, *arguments)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return result


def small_simulation(duration_s, *more):
    settings = [f"duration_s={duration_s}", "width=376", "height=240", *more]
    return [word for setting in settings for word in ("--set", f"simulator.{setting}")]


@contextmanager
def served_demo(folder, *arguments):
    """Gives the address of `otolith run demo`, which stays until the block ends."""
    log = folder / "log.txt"
    command = [OTOLITH, "run", "demo", "--out", folder, "--stay", "--listen", "127.0.0.1:0"]
    with log.open("w") as output:
        process = subprocess.Popen([*command, *arguments], stdout=output, stderr=output)

    def address():
        assert process.poll() is None, log.read_text()
        return re.search(r"(127\.0\.0\.1:[1-9]\d*)\D", log.read_text())

    try:
        yield wait_for(address)[1]
    finally:
        process.terminate()
        process.wait(PATIENCE_S)


def connect(address, **credentials):
    return otolith.Client(address, timeout_s=PATIENCE_S, **credentials)


def _run(command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)
