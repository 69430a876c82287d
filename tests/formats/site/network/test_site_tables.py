"""Tables of agents and links as other tools write them. Each case states its right answer."""

import dataclasses
import pickle
from pathlib import Path

import networkx as nx
import pytest

import tocsin
from tocsin import api
from tocsin.cli.terminal.plan_summary import summarise
from tocsin.errors import InputError
from tocsin.formats import load
from tocsin.formats.text.limits import MOST_MATRIX_AGENTS

CASES = Path(__file__).parents[1] / "cases"


def spelt(links):
    """'a-b b>c' as one-way links."""
    pairs = [link.split("-") for link in links.split() if "-" in link]
    both = {f"{a}>{b}" for pair in pairs for a, b in (pair, pair[::-1])}
    return both | {link for link in links.split() if ">" in link}


@pytest.fixture
def said(capsys):
    def summary(path):
        summarise(api.planned(load(path), 1, None, None), 10)
        return capsys.readouterr().out

    return summary


@pytest.mark.parametrize(
    ("case", "agents", "links"),
    [
        ("directed", 3, "a>b b-c"),
        ("labels", 2, "1-2"),
        ("latitude", 3, "gate-barn"),
        ("matrix", 3, "0-1 1-2"),
        ("named-matrix", 4, "a-b b-c c-d"),
        ("neighbours", 5, "1-2 1-3 2-3 2-4 3-4 3-5"),
        ("percent", 3, "a-b"),
        ("rooms", 2, "porch-stairs"),
    ],
)
def test_cases_with_one_reading(arcs, case, agents, links):
    site = load(CASES / case / "site.yaml")
    assert (len(site.agents), arcs(site)) == (agents, spelt(links))


@pytest.mark.parametrize(
    ("case", "cause"), [("degrees", "like degrees.*coordinates:"), ("lopsided", "directed: true")]
)
def test_cases_with_two_readings(case, cause):
    with pytest.raises(InputError, match=cause):
        load(CASES / case / "site.yaml")


@pytest.mark.parametrize(
    ("case", "line"),
    [
        ("case", "Warning: Hall and hall differ only in case"),
        ("directed", "Read 3 nodes, 1 two-way link and 1 one-way link.\n"),
        ("latitude", "over 999 m by 100 m; ignored the column 'index' of nodes.csv.\n"),
        ("matrix", "numbered the agents of links.csv from 0"),
        ("rooms", "ignored the column 'room' of nodes.csv"),
    ],
)
def test_plan_says_what_it_understood(said, case, line):
    assert line in said(CASES / case / "site.yaml")


def test_a_label_means_its_agent():
    assert load(CASES / "labels" / "site.yaml").inputs["u"].seen_by == ("1",)


def test_a_label_that_could_mean_two_agents_means_neither(put, refusal):
    put("t.csv", "id,label\n1,hall\n2,hall\n")
    assert "unknown agent 'hall'" in refusal("agents: t.csv\nlinks: [[hall, 2]]").cause


def test_mac_names_agents(put, site_of):
    put("t.csv", "room,MAC\nhall,aa:01\nporch,aa:02\n")
    assert site_of("agents: t.csv").names == ("aa:01", "aa:02")


@pytest.mark.parametrize(
    ("table", "key"),
    [
        ("a,10.4017,43.716\nb,10.4017,43.7169\nc,10.4141,43.716", "coordinates: lon-lat"),
        ("a,43.716,10.4017\nb,43.7169,10.4017\nc,43.716,10.4141", "coordinates: lat-lon"),
        ("a,37.364,-121.901\nb,37.365,-121.901\nc,37.364,-121.911", "coordinates: lat-lon"),
        ("a,-121.901,37.364\nb,-121.901,37.365\nc,-121.911,37.364", "coordinates: lon-lat"),
        ("Lng (°);Lat (°);id\n179,9995;0;a\n-179,9995;0;b\n179,99;0;c", ""),
    ],
)
def test_degrees(put, site_of, arcs, table, key):
    put("t.csv", table)
    assert arcs(site_of(f"agents: t.csv\nlinks: {{range: 150}}\n{key}")) == spelt("a-b")


@pytest.mark.parametrize(
    ("table", "cause"),
    [("name,lat,lon\na,-121.9,37.3", "swapped"), ("name,x,lat\na,1,2", "do not go together")],
)
def test_faulty_degrees(put, refusal, table, cause):
    put("t.csv", table)
    assert cause in refusal("agents: t.csv").cause


def test_road_sensors(data, site_of, refusal):
    text = f"agents: {data}/networks/bay-sensors.csv\nlinks: {{range: 500}}\n"
    assert "look like degrees; give 'coordinates: lat-lon', or" in refusal(text).cause
    site = site_of(text + "coordinates: lat-lon")
    assert (len(site.agents), len(site.links)) == (325, 832)


@pytest.mark.parametrize(
    ("table", "keys", "links"),
    [
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,0,1,0", "", "b>a b-c"),
        (",c,b,a\na,0,1,0\nb,1,0,0\nc,0,1,0", "", "b>a b-c"),
        ("Links of the hall\nid;a;b;c\na;;1;\nb;;;1\nc;;1;", "", "b>a b-c"),
        ('"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 1\n"c" 0 1 0', "", "b>a b-c"),
        ("a,b,c\n0,1,0\n0,0,1\n0,1,0", "", "b>a b-c"),
        ("a,0,1,0\nb,0,0,1\nc,0,1,0", "", "b>a b-c"),
        ("from/to,a,b,c\na,0,1,0\nb,0,0,1\nc,0,1,0", "", "a>b b-c"),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,0,0,0", "directed: false", "a-b b-c"),
        (",node1,node2\nnode1,0,1\nnode2,0,0", "", "node2>node1"),
        (",a,b\na,1,0.9\nb,0.2,1", "min_quality: 70%", "b>a"),
        (",a,b,c\na,0,-60,0\nb,-90,0,0\nc,0,0,0", "min_quality: -80", "b>a"),
        ("0.0e+00 1.0e+00 0.0e+00\n0.0e+00 0.0e+00 0.0e+00\n0 0 0", "", "1>0"),
        (",1,0\n1,,1\n0,1,", "", "0-1 1-2"),
        ("NaN,0.5,0\n0.5,NaN,1\n0,1,NaN", "", "0-1 1-2"),
        (",0,1,2\n0,0,1,0\n1,0,0,0\n2,0,0,0", "", "1>0"),
        ("```csv\nsrc,dst\na,b\n```", "", "a-b"),
        ("0 2 0\n2 0 1\n0 1 0", "layout: matrix", "0-1 1-2"),
        ("0 2 0\n2 0 1\n0 1 0", "layout: pairs", "0-2 0-1"),
        ("a: b c\nb: d\ne:", "", "a-b a-c b-d"),
        ("a,b,c,d\nb,c", "layout: neighbours, directed: true", "a>b a>c a>d b>c"),
        ("src,dst,directed\na,b,true\nb,c,false", "", "a>b b-c"),
        ("src,dst,pdr\na,b,95\nb,c,12", "min_quality: 70%", "a-b"),
        ("src,dst,pdr\na,b,95%\nb,c,12%", "min_quality: 70", "a-b"),
        ("src,dst,pdr\na,b,0.9\nb,a,0.1", "min_quality: 0.7, directed: true", "a>b"),
    ],
)
def test_layouts_of_links(put, site_of, arcs, table, keys, links):
    put("t.csv", table)
    assert arcs(site_of(f"links: {{file: t.csv, {keys}}}")) == spelt(links)


@pytest.mark.parametrize(
    ("table", "keys", "links"),
    [
        ("1 2 3\n2 3 4\n3 4 5", "", "1-2 2-3 3-4"),
        ("0,1\n1,2", "", "0-1 1-2"),
        ("src,dst,weight\n0,1,1\n1,0,1\n1,1,0", "", "0-1"),
        ("src,dst,type\na,b,wifi", "", "a-b"),
        ("src,dst,type\na,b,Directed", "directed: false", "a-b"),
        ("src,dst,pdr (%)\na,b,95\nb,c,12", "min_quality: 70", "a-b"),
        ("src,dst,pdr\na,b,1.02\nb,c,0.1", "min_quality: 70%", "a-b"),
        ("src,dst,pdr\na,b,0.9\nb,a,0.8", "min_quality: 0.7", "a-b"),
        ("src,dst,pdr\na,b,0.9\nb,a,0.1", "min_quality: 0.7, directed: false", "a-b"),
    ],
)
def test_tables_of_pairs_stay_pairs(put, site_of, arcs, table, keys, links):
    put("t.csv", table)
    assert arcs(site_of(f"links: {{file: t.csv, {keys}}}")) == spelt(links)


def test_metres_stay_metres(put, site_of):
    put("t.csv", "id,label,x,y,lat,lon\n1,a,100.125,50,1,2\n2,b,104,51,3,4\n")
    agents = site_of("agents: t.csv\nlinks: {range: 30}").agents
    assert {name: a.at for name, a in agents.items()} == {"1": (100.125, 50), "2": (104, 51)}


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        ("0 2 0\n2 0 1\n0 1 0", "", "layout: matrix"),
        ("1 2 3\n2 3\n3 4", "", "layout: neighbours"),
        ("a b c d\nb c", "", "layout: neighbours"),
        ("a b c\nb c d", "", "layout: neighbours"),
        ("a b", "layout: grid", "pairs, matrix or neighbours"),
        ("a b", "layout: matrix", "not a square"),
        (",a,b\na,0,12.5\nb,12.5,0", "", "distances"),
        (",a,b\na,0,?\nb,1,0", "", "expected a number"),
        (",a,a\na,0,1\na,1,0", "", "twice"),
        ("src,dst,type\na,b,Directed\nb,c,Sideways", "", "Directed or Undirected"),
        ("src,dst,pdr (%)\na,b,95", "min_quality: 0.7", "min_quality: 70%"),
        ("src,dst,lqi\na,b,200", "min_quality: 70%", "same scale"),
        (("0 " * (MOST_MATRIX_AGENTS + 2) + "\n") * (MOST_MATRIX_AGENTS + 2), "", "3,000 agents"),
    ],
    ids=lambda value: value[:30],
)
def test_unclear_links_are_refused(put, refusal, table, keys, cause):
    put("t.csv", table)
    assert cause in refusal(f"links: {{file: t.csv, {keys}}}").cause


def test_a_matrix_without_names_follows_the_agents(put, site_of, refusal, arcs):
    put("t.csv", "0,1\n0,0\n")
    assert arcs(site_of("agents: [a, b]\nlinks: t.csv")) == {"b>a"}
    assert "one per agent" in refusal("agents: [a, b, c]\nlinks: t.csv").cause


def test_adjacency_lists_from_networkx(tmp_path, site_of, arcs):
    graph = nx.gnp_random_graph(12, 0.3, seed=1, directed=True)
    nx.write_adjlist(graph, tmp_path / "t.txt")
    site = site_of("links: {file: t.txt, directed: true}")
    assert arcs(site) == {f"{a}>{b}" for a, b in graph.edges}


def test_remarks_stay_with_a_site_and_are_not_compared(tmp_path):
    (tmp_path / "nodes.csv").write_text("name,x,y,room\na,0,0,hall\nb,1,0,attic\n")
    (tmp_path / "site.yaml").write_text("agents: nodes.csv\nlinks: {range: 2}\ninputs: {u: a}\n")
    site = tocsin.load(tmp_path / "site.yaml")
    assert site.remarks == ("ignored the column 'room' of nodes.csv",)
    assert pickle.loads(pickle.dumps(site.with_gamma(1))).remarks == site.remarks
    assert dataclasses.replace(site, remarks=()) == site
