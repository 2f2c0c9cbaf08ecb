import os
from pathlib import Path

import pytest

from mock_input import MockInput
from programs import run_otolith, small_simulation


@pytest.fixture
def server():
    server = MockInput()
    yield server
    server.stop()


@pytest.fixture
def absent_server(tmp_path):
    """An address at which nothing listens."""
    return f"unix:{tmp_path}/absent"


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    """A short simulated recording in the EuRoC layout, with GNSS."""
    folder = tmp_path_factory.mktemp("recording")
    run_otolith("simulate", "--out", folder, *small_simulation(0.5, "rest_s=0", "gnss=true"))
    return folder


@pytest.fixture(scope="session")
def real_bags():
    data = os.environ.get("OTOLITH_DATA")
    if not data or not (Path(data) / "bags").is_dir():
        pytest.skip("OTOLITH_DATA names no folder with bags")
    return Path(data) / "bags"
