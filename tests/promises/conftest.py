import os
import subprocess
import sys

import pytest
from releases import unpack


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """An environment in which Python imports the release."""
    sources = unpack("0.2.0", tmp_path_factory.mktemp("release"))
    environment = os.environ | {"PYTHONPATH": sources, "STATE_DIRECTORY": ""}
    asking = [sys.executable, "-c", "import tocsin; print(tocsin.__file__)"]
    assert subprocess.check_output(asking, env=environment, text=True).startswith(sources)
    return environment
