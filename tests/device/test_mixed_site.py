"""Python agents and C agents in one site, as real processes."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from live_site import eventually, network, steadily

import tocsin
from tocsin.deploy.operate.client import ask_one

SITE = """
gamma: 1
agents: {a: {device: c}, b: {}, c: {}, s: {device: c}}
links: [[a, b], [a, c], [b, c], [a, s], [b, s], [c, s]]
inputs: {hall: [a, b, c]}
decisions: {alarm: hall}
live: {hold: 0.1, heartbeat: 0.3, timeout: 2}
"""


@pytest.fixture(autouse=True)
def compiler(program):
    program("make"), program("cc")


def follows(net, but=()):
    for value in True, False:
        net.sense("hall", value)
        eventually(lambda: net.says("alarm", but), {value})


def findings(cli, net):
    found = cli("doctor", net.root, "--json").json["findings"]
    return {(one["kind"], *one["agents"]): one["fix"] for one in found}


@pytest.mark.slow
def test_it_outvotes_a_bad_sensor_and_survives_a_restart_of_either_kind(tmp_path, cli):
    with network(SITE, tmp_path) as net:
        assert "firmware" in findings(cli, net)["sensor_unheard", "a"]
        follows(net)
        eventually(lambda: findings(cli, net), {})
        assert tocsin.poll(tmp_path).answers == {name: {"alarm": False} for name in net.names}
        assert ask_one("a", replace(net.devices["a"], token="x" * 24), 0.3).failure == "timeout"
        for name in "a", "b":
            net.post(name, hall=True)
            steadily(lambda: net.says("alarm", but=[name]), {False}, 0.6)  # noqa: B023
            net.kill(name)
            follows(net)
            assert tocsin.poll(tmp_path).silent == [name]
            fix = findings(cli, net)["unreachable_refused", name]
            assert ("flash" in fix, "systemctl" in fix) == (name == "a", name == "b")
            net.start(name)
            follows(net)
            eventually(lambda: set(net.status("s")["neighbours"].values()), {"ok"})
        assert net.log("s").endswith("alarm=true\nalarm=false\n")


@pytest.mark.slow
def test_a_device_follows_the_siren(tmp_path, cli):
    text = (Path(__file__).parents[1] / "samples" / "panel.yaml").read_text()
    with network(text.replace("[2, 2]}", "[2, 2], device: c}"), tmp_path) as net:
        for name in "door", "window", "motion", "smoke", "key":
            net.sense(name, False)
        eventually(lambda: "siren=false" in net.log("bell"), True)
        eventually(lambda: cli("arm", tmp_path, "home").status, 0)
        net.sense("window", True)
        eventually(lambda: "siren=true" in net.log("bell"), True)
        assert cli("disarm", tmp_path).status == 0
        eventually(lambda: net.log("bell").count("siren=false"), 2)
        logged = cli("log", tmp_path)
        assert (logged.status, "bell" in logged.out + logged.err) == (0, False)


@pytest.mark.parametrize("order", ["sabc", "cbas"])
@pytest.mark.slow
def test_it_is_changed_one_agent_at_a_time(tmp_path, cli, order):
    """The decisions change, and c becomes a device, which has only the new plan."""
    changed = SITE.replace("c: {}", "c: {device: c}").replace("{alarm:", "{calm: not hall, alarm:")
    with network(SITE, tmp_path) as net:
        follows(net)
        old = tocsin.poll(tmp_path).plan
        (tmp_path / "site.yaml").write_text(changed)
        assert "flash c last" in cli("provision", tmp_path / "site.yaml", "-o", tmp_path).out
        result = tocsin.poll(tmp_path)
        assert (result.plans["s"], result.answers["s"]) == (old, {"calm": None, "alarm": False})
        assert (
            "a and s from its folder, and flash" in findings(cli, net)["other_plan", "a", "b", "s"]
        )
        for name in order:
            net.kill(name)
            if name == "c" or "c" not in net.devices:  # or two are lost to the old plan
                follows(net, but=["c"])
            net.start(name)
            follows(net, but=["c"])
        follows(net)
        eventually(lambda: net.says("calm"), {True})
        eventually(lambda: list(findings(cli, net)), [("unsettled",)])
        tocsin.provision(tocsin.load(tmp_path / "site.yaml"), tmp_path, settled=True)
        assert "previous" not in json.loads((net.folders["s"] / "device.json").read_text())
        assert tocsin.poll(tmp_path).answers["s"] == {"calm": True, "alarm": False}
