import json
import subprocess
import sys

import numpy as np
import pytest

from tocsin.errors import InputError
from tocsin.formats import load
from tocsin.formats.site.network import positions
from tocsin.model import Input

NAMES = ("no", "007", "1e3", "Küche 2", "null", "1.50", "2024-01-02", "0x1F", "true")


def test_names_stay_as_typed(site_of):
    listed = ", ".join(NAMES)
    site = site_of(f"agents: [{listed}]\ninputs:\n  on: [{listed}]\n")
    assert site.names == site.inputs["on"].seen_by == NAMES
    assert site_of("agents:\n" + "".join(f"  {name}:\n" for name in NAMES)).names == NAMES
    assert site_of('{"agents": [1, 1.50, 1e3]}', "site.json").names == ("1", "1.50", "1e3")


def test_defaults(site_of):
    site = site_of("links: [[a, b]]\ngamma:\ninputs: {hall: a}\ndecisions: ~", "west wing.yml")
    assert (site.name, site.gamma, site.decisions) == ("west wing", 0, {"hall": "hall"})


def test_json_gives_the_same_site_as_yaml(site_of):
    document = {
        "gamma": 1,
        "agents": {"a": {"at": [0, 1.5]}, "😀": {"at": [1, 1]}},
        "links": {"matrix": [[0, True], [0, 0]]},
        "inputs": {"u": {"seen_by": ["a"], "gamma": 0}},
    }
    typed = "gamma: 1\nagents: {a: {at: [0, 1.5]}, 😀: {at: [1, 1]}}\n"
    typed += "links: {one_way: [[😀, a]]}\ninputs: {u: {seen_by: [a], gamma: 0}}"
    assert site_of(json.dumps(document, indent="\t"), "site.json") == site_of(typed)


def test_links_name_the_agents_in_order_of_appearance(put, site_of, arcs):
    put("l.csv", "src,dst,pdr\nd,e,0.1\ne,a,0.5\n")
    site = site_of("links: {one_way: [[c, b]], file: l.csv, min_quality: 0.5, pairs: [[f, c]]}")
    assert site.names == ("c", "b", "d", "e", "a", "f")
    assert arcs(site) == {"c>b", "e>a", "a>e", "f>c", "c>f"}


def test_anchors_and_merge_keys(site_of):
    site = site_of(
        "agents: &all [a, b]\n"
        "inputs:\n"
        "  u: &base {seen_by: *all, gamma: 2}\n"
        "  v: {gamma: 1, <<: *base}\n"
        "  w: {<<: [{seen_by: [b]}, *base]}\n"
    )
    assert list(site.inputs.values()) == [
        Input(("a", "b"), 2),
        Input(("a", "b"), 1),
        Input(("b",), 2),
    ]


@pytest.mark.parametrize("few", [0, 1000])
@pytest.mark.parametrize("origin", [0, 5_400_000])
def test_range_is_at_or_within(monkeypatch, few, origin):
    monkeypatch.setattr(positions, "_FEW", few)
    tenths = np.random.default_rng(1).integers(0, 40, (300, 2))
    exact = ((tenths[:, None] - tenths) ** 2).sum(axis=2) <= 25
    found = positions.pairs_within(origin + tenths / 10, 0.5)
    assert set(zip(*found, strict=True)) == set(zip(*np.nonzero(np.triu(exact, 1)), strict=True))
    apart = np.array([[origin, 0], [origin + 0.500001, 0]])
    assert not len(positions.pairs_within(apart, 0.5)[0])


def test_a_range_that_joins_a_crowd_is_refused():
    with pytest.raises(InputError, match="more than the limit"):
        positions.pairs_within(np.random.default_rng(1).random((30_000, 2)), 9000)


@pytest.mark.slow
def test_a_hundred_thousand_agents(put, site_of):
    put("agents.csv", "".join(f"a{i},{i / 10},0\n" for i in range(100_000)))
    assert len(site_of("agents: agents.csv\nlinks: {range: 0.1}").links) == 2 * 99_999


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("agents: [a]\ngama: 1", 2, "unknown key 'gama'; did you mean 'gamma'?"),
        ("agents:\n  a:\n    att: [1, 2]", 3, "agents.a: unknown key 'att'; did you mean 'at'?"),
        ("agents: [a]\nlinks: {range:9}", 2, "space after the colon"),
        ("agents: [a]\n\nagents: [b]", 3, "'agents' is repeated; it is also on line 1"),
        ("agents:\n- a\n- a", 3, "listed twice"),
        ("agents: [hall]\nlinks:\n- [hall, hall]\n- [hall, hal]", 4, "did you mean 'hall'?"),
        ("agents: [hall]\ninputs:\n  u:\n    seen_by:\n    - hall\n    - hal", 6, "mean 'hall'?"),
        ("agents: [hall]\ninputs:\n  u: [hal]", 3, "did you mean 'hall'?"),
        ("agents: [a]\ninputs:\n  u: {gamma: 1}", 3, "'seen_by' is missing"),
        ("agents: [a]\ninputs: {door: a}\ndecisions:\n  y: dor", 4, "did you mean 'door'?"),
        ("agents: [a]\ninputs: {u: a}\ndecisions:\n  y: ! u", 4, "single quotes"),
        ('agents: [a]\ninputs: {u: a}\ndecisions:\n  y: "u" or u', 4, "single quotes"),
        ("agents: [a]\ngamma: -1", 2, "whole number"),
        ("agents: [a]\ngamma: 101", 2, "from 0 to 100"),
        ("agents:\n  a: {at: [2,5, 3,5]}", 2, "two numbers"),
        ("agents:\n  a: {at: [1, .inf]}", 2, "expected a number"),
        ("agents: [a]\nlinks:\n  range: 1,500", 3, "ambiguous"),
        ("agents: [a]\nlinks:\n  range: 5", 3, "'a' has no position"),
        ("agents: [a, b]\nlinks:\n  matrix:\n  - [0, 1]\n  - [2, 0]", 5, "[1][0]: expected 0 or 1"),
        ("agents: [a, b]\nlinks:\n  matrix:\n  - [0, 1]\n  - [0]", 5, "one per agent"),
        ("links:\n  matrix: [[0]]", 2, "names no agents"),
        ("agents: [a]\nlinks: {directed: true}", 2, "applies to a table"),
        ("name: x\nagents: none.csv", 2, "none.csv: cannot be read"),
        ("agents:\n\t- a", 2, "not tabs"),
        ("agents: [a]\n---\nagents: [b]", 3, "second YAML document"),
        ("agents: &a [*a]", 1, "no complete anchor"),
        ("agents: " + "[" * 100_000, 1, "nested more than 64"),
        ("# nothing", None, "empty"),
        ("name: x", None, "no agents"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_faults_are_located(refusal, text, line, cause):
    error = refusal(text)
    assert cause in error.cause
    assert (error.file.endswith("site.yaml"), error.line) == (True, line)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('{"agents": ["a"],\n"agents": []}', 2, "repeated"),
        ('{"agents": ["a]"],\n"links": [\n["a]", "a]"],\n["a]", "b"]]}', 4, "unknown agent 'b'"),
        ('{"agents": ["a",\n]}', 2, "comma"),
        ('{"agents":\n' + "[" * 100_000, 2, "nested more than 64"),
        ('{"gamma": ' + "9" * 5000 + "}", None, "digits"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_faults_in_json_are_located(refusal, text, line, cause):
    error = refusal(text, "site.json")
    assert cause in error.cause
    assert error.line == line


def test_an_alias_bomb_is_refused(refusal):
    levels = "".join(f"k{i + 1}: &k{i + 1} [{f'*k{i}, ' * 10}]\n" for i in range(20))
    assert "aliases expand" in refusal("k0: &k0 [a]\n" + levels).cause


def test_a_small_site_loads_no_heavy_library(samples):
    code = "import sys, tocsin.formats as f; f.load(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, samples / "site.yaml"], text=True)
    assert {"scipy", "networkx", "numba"}.isdisjoint(loaded.split())


@pytest.mark.parametrize(
    ("name", "agents", "links"),
    [("grenoble", 50, 333), ("intel-8m", 54, 306), ("intel-9m", 54, 378)],
)
def test_real_sites(data, name, agents, links):
    site = load(data / "networks" / f"{name}.yaml")
    assert (len(site.agents), len(site.links)) == (agents, links)
