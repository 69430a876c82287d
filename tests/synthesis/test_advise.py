import itertools
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest
import reference

import tocsin


def repaired(site, additions):
    """`site` with each pair as a link, or as a sensor if it ends with an input."""
    inputs, links = dict(site.inputs), site.links
    for agent, other in additions:
        if other in inputs:
            inputs[other] = replace(inputs[other], seen_by=(*inputs[other].seen_by, agent))
        else:
            ends = [site.number(agent), site.number(other)]
            links = links.plus(ends, ends[::-1])
    return replace(site, inputs=inputs, links=links)


@pytest.mark.parametrize("gamma", range(3))
def test_advice_repairs_the_site_and_holds_nothing_spare(gamma):
    for seed in range(40):
        site = reference.random_site(seed, gamma)
        advice = tocsin.advise(site)
        additions = advice.add_links + advice.add_sensors
        assert advice.site == repaired(site, additions)
        assert tocsin.plan(advice.site).complete
        assert bool(additions) <= advice.lower_bound <= len(additions)
        for spare in additions:
            assert not tocsin.plan(repaired(site, set(additions) - {spare})).complete


def test_no_repair_beats_the_lower_bound():
    tried = 0
    for seed in range(60):
        graph = nx.relabel_nodes(nx.gnm_random_graph(6, 5 + seed % 5, seed=seed), str)
        site = tocsin.Site.from_networkx(
            graph, {"u": list("012"[seed % 2 :]), "v": list("123")}, gamma=1
        )
        options = [*nx.non_edges(graph)]
        options += [
            (a, n) for n, event in site.inputs.items() for a in graph if a not in event.seen_by
        ]
        if 1 < (bound := tocsin.advise(site).lower_bound) < 4:
            tried += 1
            for additions in itertools.combinations(options, bound - 1):
                assert tocsin.max_gamma(fixed := repaired(site, additions), "u") in (None, 0) or (
                    tocsin.max_gamma(fixed, "v") in (None, 0)
                )
    assert tried > 15


SITE = """# A long corridor.
gamma: 1  # one flaky sensor
agents: tables/motes.csv
links:
  range: 3.5  # measured in May
  file: tables/wires.csv

# What is watched.
inputs:
  no: [007, b]
"""


@pytest.mark.parametrize("target", ["out/fixed.yaml", "out/fixed.json", "site.yaml"])
def test_the_repaired_file_keeps_its_paths_names_and_comments(cli, target):
    for folder in "tables", "out":
        Path(folder).mkdir()
    Path("tables/motes.csv").write_text("name,x,y\n007,0,0\nb,1,0\nc,2,0\n1e3,3,0\ne,5.1,0\n")
    Path("tables/wires.csv").write_text("src,dst\nb,c\n")
    Path("site.yaml").write_text(SITE)
    result = cli("advise", "site.yaml", "-o", target, "--json")
    assert (result.json["add_links"], result.json["add_sensors"]) == ([["b", "e"]], [["c", "no"]])
    assert cli("plan", target).status == 0
    assert "Nothing to add" in cli("advise", target).out
    assert tocsin.load(target).inputs["no"].seen_by == ("007", "b", "c")
    if target.endswith("yaml"):
        assert Path(target).read_text().count("#") == SITE.count("#")


def test_a_site_from_anywhere_can_be_saved(tmp_path):
    site = replace(reference.random_site(3, 1, decisions={"y": "not u1"}), name="null")
    for name in "site.yaml", "site.json":
        tocsin.save(site, tmp_path / name)
        assert tocsin.load(tmp_path / name) == site


@pytest.mark.slow
@pytest.mark.parametrize("name", ["grenoble", "intel-8m", "geant"])
def test_real_sites_plan_whole_after_advice(cli, data, name):
    site = data / "networks" / f"{name}.yaml"
    if name == "geant":
        site = Path("geant.yaml")
        graph = data / "networks" / "Geant2012.graphml"
        site.write_text(
            f"gamma: 1\nlinks: {{file: '{graph}'}}\ninputs: {{cut: [DE, FR, NL], flood: [IT]}}"
        )
    assert cli("plan", site).status == 1
    assert cli("advise", site, "-o", "fixed.yaml").status == 0
    assert cli("plan", "fixed.yaml").status == cli("verify", "fixed.yaml").status == 0


def test_a_site_that_does_more_than_add_is_written_afresh(tmp_path):
    (tmp_path / "old.yaml").write_text("links: [[a, b], [b, c]]\ninputs: {u: [a]}")
    old = tocsin.load(tmp_path / "old.yaml")
    for new in replace(old, links=type(old.links)(3)), replace(old, decisions={"q": "not u"}):
        tocsin.save(new, tmp_path / "new.yaml", like=tmp_path / "old.yaml")
        assert tocsin.load(tmp_path / "new.yaml") == new
