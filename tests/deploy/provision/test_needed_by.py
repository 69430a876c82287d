"""`needed_by` in files, in advice, in placement and in a live network."""

import random
from dataclasses import replace
from pathlib import Path

import pytest
import reference
from live_site import Network, eventually

import tocsin

SITE = """
gamma: 1
links: [[a, siren], [b, siren], [c, siren], [a, fan], [a, shed]]
inputs: {hall: [a, b, c], smoke: {seen_by: [a], need: 1}}
needed_by: [siren]
decisions:
  alarm: hall
  vent: {when: smoke and not lost(smoke), needed_by: [fan]}
live: {heartbeat: 0.3}
"""


def test_it_survives_site_files_and_plan_files(cli):
    Path("site.yaml").write_text(SITE)
    site = tocsin.load("site.yaml")
    assert (site.needed_by, site.audiences) == (("siren",), {"vent": ("fan",)})
    assert cli("plan", "site.yaml", "-o", "plan.json").status == 0
    assert '"version": 2' in Path("plan.json").read_text()
    tocsin.save(site, "again.yaml")
    assert tocsin.load("plan.json").site == tocsin.load("again.yaml") == site
    assert cli("advise", "site.yaml", "--json").json["add_links"] == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[siren]\n", "[sirn]\n", "site.yaml:5: unknown agent 'sirn'; did you mean 'siren'?"),
        ("[fan]}", "[]}", "site.yaml:8: needed_by names no agent"),
        ("when:", "if:", "site.yaml:8: decisions.vent: unknown key 'if'"),
    ],
)
def test_mistakes_are_located(cli, old, new, message):
    Path("site.yaml").write_text(SITE.replace(old, new))
    assert message in cli("plan", "site.yaml").err


@pytest.mark.slow
@pytest.mark.parametrize("need", [None, 1])
def test_advice_serves_those_in_need_with_no_link_to_spare(need):
    fewer = 0
    for seed in range(30):
        whole = reference.random_site(seed, 1)
        whole = replace(whole, inputs={n: replace(e, need=need) for n, e in whole.inputs.items()})
        site = replace(whole, needed_by=tuple(random.Random(seed).sample(whole.names, 2)))
        advice = tocsin.advise(site)
        assert tocsin.plan(advice.site).complete
        assert advice.lower_bound <= len(advice.add_links) + len(advice.add_sensors)
        for spare in advice.add_links:
            rest = [tuple(map(site.number, link)) for link in advice.add_links if link != spare]
            a, b = ([link[end] for link in rest] for end in (0, 1))
            assert not tocsin.plan(
                replace(advice.site, links=site.links.plus(a + b, b + a))
            ).complete
        fewer += len(tocsin.advise(whole).add_links) - len(advice.add_links)
    assert fewer > 15


def test_place_adds_no_relay_for_sensors_that_need_nothing(tmp_path):
    text = "floor: [[0, 0], [12, 0], [12, 3], [0, 3]]\nlinks: {range: 7}\nplacement: {range: 4}\n"
    text += "gamma: 1\nagents: {siren: {at: [6, 1.5], range: 0}}\nneeded_by: [siren]"
    (tmp_path / "hall.yaml").write_text(text)
    layout = tocsin.place(tocsin.load(tmp_path / "hall.yaml"), time_limit=1)
    assert layout.complete
    assert tocsin.plan(layout.site).complete


def test_live_agents_make_only_their_own_decisions(tmp_path, cli):
    net = Network(SITE, tmp_path)
    nodes = {name: tocsin.Node(folder) for name, folder in net.folders.items()}
    with nodes["a"], nodes["b"], nodes["c"], nodes["siren"], nodes["fan"], nodes["shed"]:
        for name in "abc":
            nodes[name].read({"hall": True} | ({"smoke": False} if name == "a" else {}))
        eventually(lambda: tocsin.poll(tmp_path).decisions, {"alarm": True, "vent": False})
        made = {name: list(node.status()["decisions"]) for name, node in nodes.items()}
        assert made == {"a": [], "b": [], "c": [], "shed": [], "siren": ["alarm"], "fan": ["vent"]}
        assert (nodes["shed"].status()["inputs"], nodes["shed"].status()["neighbours"]) == ({}, {})
        assert "too few nodes decide this" in cli("poll", tmp_path).out
        assert cli("doctor", tmp_path).status == 0
