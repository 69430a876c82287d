"""Real processes through a cut network and a lying keeper: the siren sounds all the same."""

import json
import time
from pathlib import Path

import pytest
from faulty_agent import inject
from live_site import Network, eventually, steadily

import tocsin

SITE = """
gamma: 1
live: {hold: 0.1, heartbeat: 0.25, timeout: 1.5, warmup: 1}
agents:
  porch: {}
  kitchen: {}
  stairs: {}
  bell: {outputs: {siren: {command: [sh, -c, 'echo $TOCSIN_VALUE >> siren.txt']}}}
links: [[porch, kitchen], [porch, stairs], [kitchen, stairs],
        [bell, porch], [bell, kitchen], [bell, stairs]]
inputs:
  door: {seen_by: [porch], need: 1}
  window: {seen_by: [kitchen], need: 1}
  motion: {seen_by: [stairs], need: 1}
  hatch: {seen_by: [bell], need: 1}
  smoke: {seen_by: [bell], need: 1}
panel:
  kept_by: [porch, kitchen, stairs]
  keypads: [porch]
  modes: {away: {delayed: door, instant: window or motion or hatch, entry_delay: 3}}
  fire: smoke
"""
ZONES = ["door", "window", "motion", "hatch", "smoke"]


@pytest.fixture
def net(tmp_path):
    """Disarmed, with every zone closed."""
    net = Network(SITE, tmp_path)
    try:
        net.start(*net.names, program=[Path(__file__).parents[1] / "two_faced.py"])
        for zone in ZONES:
            net.sense(zone, False)
        eventually(lambda: net.says("ready"), {True})
        eventually(lambda: net.says("trouble"), {False})
        yield net
    finally:
        net.kill(*net.processes)


def states(net, *names):
    return {net.status(name)["panel"]["state"] for name in names or net.names}


def trouble(net, name):
    return net.status(name)["panel"]["trouble"]


def sounds(net):
    file = net.folders["bell"] / "siren.txt"
    return file.exists() and file.read_text().split()[-1:] == ["true"]


def arm(net):
    assert tocsin.arm(net.root, "away").ok
    eventually(lambda: states(net), {"armed_away"})


def test_the_switch_is_unplugged_in_the_entry_delay(net, cli):
    arm(net)
    net.sense("door", True)
    eventually(lambda: states(net, "bell"), {"pending"})
    for name in "bell", "porch", "kitchen", "stairs":
        inject(net, name, "cut", True)
    assert not sounds(net)
    eventually(lambda: sounds(net), True)
    eventually(lambda: set(net.status("bell")["neighbours"].values()), {"silent"})

    net.kill("porch", "kitchen")
    status, out, _ = cli("disarm", net.root)
    assert status == 1 and "Not disarmed: only 1 of the 2 keepers" in out
    assert "Hushed, each for itself alone: bell." in out
    eventually(lambda: sounds(net), False)
    assert states(net, "bell", "stairs") == {"triggered"}


@pytest.mark.slow
def test_a_break_in_while_the_node_of_the_door_is_offline(net):
    arm(net)
    inject(net, "porch", "cut", True)
    for level, seconds in (False, 2), (True, 2), (False, 1):
        net.sense("door", level)
        time.sleep(seconds)
    assert states(net, "kitchen", "stairs", "bell") == {"armed_away"} and not sounds(net)
    inject(net, "porch", "cut", False)
    eventually(lambda: sounds(net), True)
    eventually(lambda: states(net), {"triggered"})
    assert tocsin.poll(net.root).panel["causes"] == ["door"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zone", "news"), [("hatch", "the panel is triggered"), ("smoke", "there is a fire in smoke")]
)
def test_a_siren_that_is_cut_off_sounds_for_its_own_zone(net, cli, zone, news):
    arm(net)
    inject(net, "bell", "cut", True)
    eventually(lambda: "bell hears too few keepers" in trouble(net, "bell"), True)
    net.sense(zone, True)
    eventually(lambda: sounds(net), True)
    assert states(net, "porch", "kitchen", "stairs") == {"armed_away"}
    for line in (
        f"Unconfirmed, said only by bell: {news}",
        "Trouble: bell is silent, and it has the siren",
    ):
        eventually(lambda line=line: line in cli("poll", net.root).out, True)


def test_a_two_faced_keeper_cannot_disarm(net):
    """`kitchen` misses the arming, so that `porch` is the one sound keeper that knows of it."""
    inject(net, "kitchen", "cut", True)
    status, text = net.request("porch", "/api/panel", b'{"command": "arm_away", "force": true}')
    assert (status, json.loads(text)["keepers"]) == (200, ["porch", "stairs"])
    inject(net, "stairs", "lie", ["kitchen", "bell"], "window")
    assert states(net, "kitchen", "stairs") == {"disarmed"}
    inject(net, "kitchen", "cut", False)

    def sound():
        return states(net, "porch", "kitchen", "bell"), net.says("siren", but=["stairs"])

    eventually(sound, ({"armed_away"}, {False}))
    claim = "stairs claims an alarm in window, and too few others do"
    eventually(lambda: claim in trouble(net, "bell"), True)
    assert net.status("bell")["outvoted"]["armed"] == ["stairs"]
    steadily(sound, ({"armed_away"}, {False}), 0.5)
    polled = tocsin.poll(net.root).panel
    assert (polled["state"], polled["fire"]) == ("armed_away", [])

    net.sense("window", True)
    eventually(lambda: sounds(net), True)
    assert tocsin.disarm(net.root).ok
    eventually(lambda: (sound(), sounds(net)), (({"disarmed"}, {False}), False))
