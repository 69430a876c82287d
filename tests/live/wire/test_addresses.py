import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tocsin.live.wire.addresses import bind_host

ISOLATED = ["unshare", "--map-root-user", "--net", "--mount"]


@pytest.mark.parametrize(
    "host", ["127.0.0.1", "127.1", "::1", "localhost", "LocalHost.", "a.localhost", "192.0.2.7"]
)
def test_numbers_and_the_loopback_are_bound_as_given(host):
    assert bind_host(host) == host


@pytest.mark.parametrize("host", ["porch", "porch.local", "localhost.example.org", "cafe"])
def test_other_names_are_bound_on_every_interface(host):
    assert bind_host(host) in ("::", "0.0.0.0")


@pytest.mark.slow
def test_agents_with_their_own_host_names_are_reached(tmp_path):
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("needs unshare and ip")
    if subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("may not make namespaces")
    script = Path(__file__).parents[2] / "namespaces" / "own_names.py"
    command = [*ISOLATED, sys.executable, script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stdout + done.stderr
