import fcntl
import os
import shutil
import zlib
from pathlib import Path

import pytest

from programs import run_otolith, small_simulation
from recordings import Copy, run


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """`shared(name, fill)` gives a folder that `fill(folder)` has filled, once for all workers."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def get(name, fill):
        folder, done = root / f"shared-{name}", root / f"shared-{name}.done"
        with (root / f"shared-{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)  # Another worker may have failed at it.
                folder.mkdir()
                fill(folder)
                done.touch()
        return folder

    return get


@pytest.fixture(scope="session")
def simulated(shared):
    """`simulated(name, argument...)` gives a shared recording in the EuRoC layout."""

    def get(name, *arguments):
        # Two files may choose one name for different recordings.
        key = f"{name}-{zlib.crc32(repr(arguments).encode()):08x}"
        return shared(key, lambda folder: run_otolith("simulate", "--out", folder, *arguments))

    return get


@pytest.fixture(scope="session")
def run_on(shared):
    """`run_on(recording)` gives the folder of a plain run on a shared recording."""
    return lambda source: shared(f"run-{source.name}", lambda out: run(source, out, "--restarts=0"))


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("OTOLITH_DATA")
    if not folder or not (Path(folder) / "euroc_mh01_stereo").is_dir():
        pytest.skip("OTOLITH_DATA names no folder with the real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def flight(simulated):
    """A short recording with two cameras and an IMU."""
    return simulated("flight", *small_simulation(8, "rest_s=0"))


@pytest.fixture(scope="session")
def flight_trajectory(flight, run_on):
    """The text that a plain run on it writes."""
    return (run_on(flight) / "trajectory.tum").read_text()


@pytest.fixture(scope="session", params=["simulated", "real"])
def stereo(request, shared):
    """That flight, and as many seconds of a real one."""
    if request.param == "simulated":
        return request.getfixturevalue("flight")
    whole = request.getfixturevalue("data") / "euroc_mh01_stereo"
    return shared("real", lambda folder: Copy(whole, folder).keep_first(seconds=8))
