"""A deploy with nothing to change, beside a bare login to the same nodes."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import report, seconds

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from ssh_site import ssh_nodes

SITE = """
gamma: 1
links: all
sensors: {door: {kind: door, wired_to: n0}}
panel: standard
agents:
"""


def run():
    find = partial(shutil.which, path=f"{os.environ['PATH']}:/usr/sbin")
    with tempfile.TemporaryDirectory() as root, ssh_nodes(Path(root), 3, find) as (nodes, path):
        agents = "".join(f"  n{number}: {{{node.keys}}}\n" for number, node in enumerate(nodes))
        Path(root, "home.yaml").write_text(SITE + agents)
        environment = os.environ | {"PATH": path}
        call = partial(subprocess.run, cwd=root, env=environment, check=True, capture_output=True)
        deploy = partial(call, [sys.executable, "-m", "tocsin", "deploy", "home.yaml"])
        deploy()
        again = seconds(deploy, 3)
        login = seconds(
            partial(call, ["ssh", "-p", str(nodes[0].ssh_port), "127.0.0.1", "true"]), 3
        )
        restarts = sum(node.restarts - 1 for node in nodes)
    report("three nodes with nothing to change, s", again, f"{restarts} restarts", most=5)
    report("the same, over one bare login", again / login)
