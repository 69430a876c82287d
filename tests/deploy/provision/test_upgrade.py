"""A running site gains a node and loses a link, one real process at a time."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from live_site import Network, eventually, free_ports
from releases import unpack

import tocsin
from tocsin.deploy.provision.upgrade import MOST_PREVIOUS

SITE = """
gamma: 1
links: [[a, b], [a, c], [b, c], [a, s], [b, s], [c, s]]
inputs: {hall: [a, b, c]}
decisions: {alarm: hall}
live: {hold: 0.1, heartbeat: 0.3, timeout: 2}
"""
#: s no longer hears c, and gets its third voice through n.
CHANGED = SITE.replace("[c, s]]", "[n, a], [n, b], [n, c], [n, s]]").replace(
    "[[a, b]", "[[n, s], [a, b]"
)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return unpack("0.1.0", tmp_path_factory.mktemp("release"))


def follows(net, value):
    """The agents of the old site are served by both plans."""
    net.sense("hall", value)
    eventually(lambda: net.says("alarm", but=["n"]), {value})


def upgrade(net, order):
    ports = {name: own["url"] for name, own in net.roster.items()}
    (net.root / "site.yaml").write_text(CHANGED)
    net.folders = tocsin.provision(
        tocsin.load(net.root / "site.yaml"), net.root, base_port=net.base_port
    )
    net.roster = json.loads((net.root / "agents.json").read_text())
    assert {name: net.roster[name]["url"] for name in ports} == ports
    value = False
    for name in order:
        net.kill(*net.processes.keys() & {name})
        net.start(name)
        follows(net, value)
        follows(net, value := not value)
    eventually(lambda: net.says("alarm"), {value})
    assert len({net.status(name)["plan"] for name in order}) == 1


def site(tmp_path):
    """The old site, not yet provisioned, with ports set aside for one more agent."""
    net = Network(SITE, tmp_path)
    for folder in net.folders.values():
        shutil.rmtree(folder)
    (tmp_path / "agents.json").unlink()
    net.base_port = free_ports(10)
    return net


@pytest.mark.parametrize("order", ["sabcn", "nabcs", "bnsca"])
@pytest.mark.slow
def test_agents_can_be_upgraded_in_any_order(tmp_path, order):
    net = site(tmp_path)
    tocsin.provision(net.plan, net.root, base_port=net.base_port)
    net.roster = json.loads((net.root / "agents.json").read_text())
    try:
        net.start(*net.names)
        follows(net, False)
        upgrade(net, order)
        if order == "sabcn":
            tocsin.provision(
                tocsin.load(net.root / "site.yaml"), net.root, base_port=net.base_port, settled=True
            )
            net.kill("s", "a")
            net.start("s", "a")
            for value in False, True:
                follows(net, value)
            assert [len(net.status(name)["previous"]) for name in "sab"] == [0, 0, 1]
    finally:
        net.kill(*net.processes)


@pytest.mark.slow
def test_the_first_release_runs_beside_this_one_and_is_the_old_half(tmp_path, release, monkeypatch):
    net = site(tmp_path)
    try:
        with monkeypatch.context() as patch:
            patch.setenv("PYTHONPATH", release, prepend=os.pathsep)
            arguments = ["provision", "site.yaml", "-o", ".", "--base-port", str(net.base_port)]
            subprocess.run([sys.executable, "-m", "tocsin", *arguments], cwd=net.root, check=True)
            net.roster = json.loads((net.root / "agents.json").read_text())
            net.start("a", "c", "s")
        net.start("b")
        assert ["previous" in net.status(name) for name in "ab"] == [False, True]
        follows(net, True)
        eventually(lambda: set(net.status("b")["neighbours"].values()), {"ok"})
        follows(net, False)
        upgrade(net, "sbnac")
    finally:
        net.kill(*net.processes)


def test_a_folder_keeps_the_oldest_plan_and_the_latest_few(tmp_path):
    def provisioned(number, **options):
        (tmp_path / "site.yaml").write_text(SITE.replace("alarm:", f"alarm{number}:"))
        folders = tocsin.provision(tocsin.load(tmp_path / "site.yaml"), tmp_path / "out", **options)
        config = json.loads((folders["s"] / "agent.json").read_text())
        return [next(iter(plan["decisions"]))[5:] for plan in config.get("previous", ())]

    assert [provisioned(n) for n in (0, 0, 1, 1, 0)] == [[], [], ["0"], ["0"], ["1"]]
    assert provisioned(0, settled=True) == []
    assert [provisioned(n) for n in range(1, 8)][-1] == ["6", "5", "4", "0"][:MOST_PREVIOUS]
    assert provisioned(8, new_keys=True) == []
