import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, configuration, settings

from mock_input import MockInput
from programs import run_otolith, small_simulation

# The same examples each time, no time limit, and no folder of its own in the repository.
configuration.set_hypothesis_home_dir(Path(tempfile.gettempdir()) / f"hypothesis-{os.getuid()}")
settings.register_profile(
    "checks",
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "fuzz", settings.get_profile("checks"), derandomize=False, max_examples=5000
)
settings.load_profile("checks")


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
