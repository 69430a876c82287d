"""`needed_by` on floors, on devices, under upgrades and in what an operator is told."""

import json
import random
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from unittest.mock import Mock

import pytest
from live_site import eventually, network
from soak.sites import folders
from soak.world import World

import tocsin
from tocsin.model import Agent, Input, Links

SITE = """
gamma: 1
links: [[a, siren], [b, siren], [c, siren], [a, gate], [b, gate], [c, gate], [a, shed]]
inputs: {hall: [a, b, c]}
needed_by: [siren]
decisions: {alarm: hall, gone: lost(hall)}
live: {hold: 0.1, heartbeat: 0.3, timeout: 2, warmup: 1}
"""
FLOOR = """
floor: [[0, 0], [12, 0], [12, 4], [0, 4]]
agents: {a: {at: [0, 0], range: 8}, b: {at: [12, 4], range: 8}, siren: {at: [6, 0], range: 0}}
links: {line_of_sight: true}
zones: {west: [[0, 0], [6, 0], [6, 4], [0, 4]], east: [[6, 0], [12, 0], [12, 4], [6, 4]]}
needed_by: [siren]
decisions:
  alarm: west or east
  light: {when: west, needed_by: [a]}
"""


@pytest.fixture
def load(tmp_path):
    def site(text):
        (tmp_path / "site.yaml").write_text(text)
        return tocsin.load(tmp_path / "site.yaml")

    return site


def running(plan):
    world = World(folders(plan), random.Random(0), Mock())
    for name in world.hosts:
        world.boot(name)
    return world


def sense(world, value):
    for name in "abc":
        world.sense(name, {"hall": value})
    world.run(world.now + 5)


def test_a_floor_keeps_its_needs_when_written_in_any_way(load, tmp_path):
    site = load(FLOOR)
    assert (site.needed_by, site.audiences) == (("siren",), {"light": ("a",)})
    tocsin.save(site, tmp_path / "afresh.yaml")
    tocsin.save(site, tmp_path / "amended.yaml", like=tmp_path / "site.yaml")
    tocsin.save(tocsin.plan(site), tmp_path / "plan.json")
    again = [tocsin.load(tmp_path / name) for name in ("afresh.yaml", "amended.yaml")]
    for other in *again, tocsin.load(tmp_path / "plan.json").site:
        assert (other.needed_by, other.audiences) == (site.needed_by, site.audiences)
        assert other.decisions == site.decisions
    with pytest.raises(tocsin.InputError, match=r"site.yaml:9: unknown agent 'z'"):
        load(FLOOR.replace("[a]}", "[z]}"))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["relay", "direct", "self"])
@pytest.mark.parametrize("after", [("gate",), ("siren", "gate"), None])
def test_an_upgrade_moves_decisions_and_keeps_those_that_stay(load, method, after):
    old = tocsin.plan(load(SITE), method=method)
    new = tocsin.plan(replace(old.site, needed_by=after), method=method)
    world, value = running(old), False
    upgraded = list(folders(new, old).items())
    for name, folder in random.Random(str(after)).sample(upgraded, len(upgraded)):
        world.install(name, folder)
        sense(world, value := not value)
        if after != ("gate",):
            assert world.status("siren")["decisions"] == {"alarm": value, "gone": False}
    assert world.status("gate")["decisions"] == {"alarm": value, "gone": False}
    for name in new.site.names:
        assert bool(world.status(name)["decisions"]) == (after is None or name in after)
        assert world.status(name)["suspects"] == []


@pytest.mark.parametrize("method", ["relay", "direct", "self"])
def test_an_input_that_is_not_needed_is_not_called_unknown(load, method):
    world = running(tocsin.plan(load(SITE), method=method))
    sense(world, True)
    assert world.status("siren")["inputs"] == {"hall": True}
    assert world.status("shed")["inputs"] == {}
    assert world.status("a")["readings"] == {"hall": True}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["relay", "direct", "self"])
def test_dead_sensors_are_still_named(load, method):
    world = running(tocsin.plan(load(SITE), method=method))
    sense(world, False)
    world.sense("a", {"hall": None})
    world.kill("b")
    world.run(world.now + 60)
    named = {
        n: [(t["agent"], t["why"]) for t in world.status(n)["trouble"]] for n in ("a", "siren")
    }
    assert named == {"a": [("a", "dead")], "siren": [("a", "dead"), ("b", "dead")]}


@pytest.mark.slow
def test_devices_with_no_decision_run_and_are_polled(tmp_path, cli):
    text = (
        SITE + "agents: {a: {device: c}, shed: {device: c}, siren: {device: c}, b: , c: , gate: }"
    )
    with network(text, tmp_path) as net:
        net.sense("hall", True)
        eventually(lambda: tocsin.poll(tmp_path).decisions, {"alarm": True, "gone": False})
        assert [name for name in net.names if net.status(name)["decisions"]] == ["siren"]
        assert cli("doctor", tmp_path).status == 0
        net.kill("siren")
        assert tocsin.poll(tmp_path, timeout=0.5).decisions == {"alarm": None, "gone": None}


def test_exports_say_who_decides_what(cli):
    Path("site.yaml").write_text(SITE)
    graphml, dot = (cli("export", "site.yaml", "--format", f).out for f in ("graphml", "dot"))
    assert graphml.count('<data key="decides">alarm, gone</data>') == 1
    assert dot.count('xlabel="decides alarm, gone"') == 1
    assert json.loads(cli("plan", "site.yaml", "--json").out)["routes"]["hall"]["unreached"] == []


@pytest.mark.slow
def test_place_builds_no_bridge_to_an_agent_that_needs_nothing(load):
    text = "floor: [[0, 0], [40, 0], [40, 3], [0, 3]]\nlinks: {range: 5}\nagents:\n"
    text += (
        "  eye: {at: [20, 0]}\n  siren: {at: [8, 0], range: 0}\n  shed: {at: [39, 0], range: 0}\n"
    )
    whole, lean = (
        tocsin.place(load(text + more), time_limit=1) for more in ("", "needed_by: [siren]")
    )
    assert whole.complete
    assert tocsin.plan(lean.site).complete
    added = [agent.at[0] for name, agent in lean.site.agents.items() if name[1:].isdigit()]
    assert 0 < len(added) < len(whole.site.agents) - 3
    assert max(added) < 20


@pytest.mark.slow
@pytest.mark.parametrize("need", [None, 1])
def test_no_repair_is_smaller_than_the_lower_bound(need):
    tried = 0
    for seed in range(25):
        rng, names = random.Random(seed), "abcde"
        pairs = list(combinations(range(len(names)), 2))
        linked = Links(len(names), [], [])
        inputs = {"u": Input(tuple(rng.sample(names, rng.randint(1, 3))), need=need)}
        bare = tocsin.Site(dict.fromkeys(names, Agent()), linked, inputs, {}, 1)
        site = added(replace(bare, needed_by=tuple(rng.sample(names, 2))), rng.sample(pairs, 5))
        options = [*pairs, *(name for name in names if name not in inputs["u"].seen_by)]
        fewer = tocsin.advise(site).lower_bound - 1
        for repair in combinations(options, fewer) if fewer >= 0 else ():
            assert not tocsin.plan(added(site, repair)).complete, (seed, repair)
            tried += 1
    assert tried > 50


def added(site, additions):
    """Each is a pair of numbers to link, or the name of another observer of u."""
    pairs = [one for one in additions if isinstance(one, tuple)]
    a, b = ([pair[end] for pair in pairs] for end in (0, 1))
    seen_by = (*site.inputs["u"].seen_by, *(one for one in additions if isinstance(one, str)))
    inputs = {"u": replace(site.inputs["u"], seen_by=seen_by)}
    return replace(site, links=site.links.plus(a + b, b + a), inputs=inputs)
