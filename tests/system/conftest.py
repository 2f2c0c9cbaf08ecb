import os
from pathlib import Path

import pytest

from programs import run_otolith, small_simulation


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("OTOLITH_DATA")
    if not folder or not (Path(folder) / "euroc_mh01_stereo").is_dir():
        pytest.skip("OTOLITH_DATA names no folder with the real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def flight(tmp_path_factory):
    """A short simulated recording in the EuRoC layout."""
    folder = tmp_path_factory.mktemp("flight")
    run_otolith("simulate", "--out", folder, *small_simulation(8, "rest_s=0"))
    return folder


@pytest.fixture(scope="session", params=["simulated", "real"])
def stereo(request):
    """Each recording with two cameras and an IMU."""
    if request.param == "simulated":
        return request.getfixturevalue("flight")
    return request.getfixturevalue("data") / "euroc_mh01_stereo"
