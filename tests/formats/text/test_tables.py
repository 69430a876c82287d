from pathlib import Path

import pytest

from tocsin.errors import InputError
from tocsin.formats import read_events
from tocsin.model import Event


@pytest.mark.parametrize(
    "table",
    [
        "name,x,y\nn1,2.5,3\nn2,-1,1.125\n",
        "n1,2.5,3\nn2,-1,1.125",
        "n1 2,5 3\nn2   -1  1,125\n",
        "moteid x_location y_location\nn1 2.5 3\nn2 -1 1.125\n",
        "name x (m) y (m)\nn1 2.5 3\nn2 -1 1.125\n",
        "Y [m];Note;Sensor ID;X [m]\n3;a, b;n1;2,5\n1,125;;n2;−1\n",
        'name,x,y\n"n1" , "2,5",3\nn2,-1,"1,125"\n',
        "sep=;\nSurvey;;\n;;\nNAME;X;Y;\nn1;2,5;3;\n;;\nn2;-1;1,125;\n",
        "Survey of the hall\nn1\t2.5\t3\n\nn2\t-1\t1.125\n",
        "name\tx\ty\nn1\t\t2.5\t3\nn2\t-1\t1.125\n",
        "# agents.csv\n# y x name\n3 2.5 n1\n# moved\n1.125 -1 n2\n",
        "#,name,x,y\n0,n1,2.5,3\n1,n2,-1,1.125\n",
        ",n1,2.5,3\n,n2,-1,1.125\n",
        "Knoten,x,y\nn1,2.5,3\nKnoten,x,y\nn2,-1,1.125\n",
        'name,x,y,note\nn1,2.5,3,"two\nlines"\nn2,-1,1.125,\n',
    ],
)
def test_forms_of_one_agents_table(put, site_of, table):
    put("t.csv", table)
    agents = site_of("agents: t.csv").agents
    assert {name: agent.at for name, agent in agents.items()} == {"n1": (2.5, 3), "n2": (-1, 1.125)}


@pytest.mark.parametrize("head", ["", "Name\n", "Agents of the museum\n\nnodes\n"])
def test_a_table_of_names_alone(put, site_of, head):
    put("t.csv", head + "hall\nKüche 2\n007\n")
    assert site_of("agents: t.csv").names == ("hall", "Küche 2", "007")


@pytest.mark.parametrize(
    "table",
    [
        "sender,receiver,quality\nKüche 2,b,0.9\nb,c,0.25\n",
        "Küche 2,b,0.9\nb,c,0.25\n",
        '"Küche 2" b 0,9\nb c 0,25\n',
        "Links from node to node\nPDR;To;From\n90%;b;Küche 2\n25%;c;b\n",
        "src,dst,rssi,pdr\nKüche 2,b,-80,0.9\nb,c,-60,0.25\n",
    ],
)
def test_forms_of_one_links_table(put, site_of, arcs, table):
    put("t.csv", table)
    site = site_of("links: {file: t.csv, directed: yes, min_quality: 0.9}")
    assert (site.names, arcs(site)) == (("Küche 2", "b", "c"), {"Küche 2>b"})


@pytest.mark.parametrize(
    ("key", "table", "line", "cause"),
    [
        ("agents", "name,x,y\na,2,5,3,5\n", 2, "decimal comma"),
        ("agents", "a,2,5,3,5\n", 1, "decimal comma"),
        ("agents", "name x y\nKüche 2 3 4\n", 2, "name that has spaces"),
        ("agents", 'name,x,y\na,"1,250",2.5\n', 2, "ambiguous"),
        ("agents", "name;x;y\na;1.250;2,5\n", 2, "ambiguous"),
        ("agents", "name,x,y\na,1,\n", 2, "no y"),
        ("agents", "name,x,y\na,1,2\na,3,4\n", 3, "twice"),
        ("agents", "name,x,x\na,1,2\n", 1, "two columns"),
        ("agents", "a 1 2x\nb 3 4\n", 1, "expected a number"),
        ("agents", "Ort,Breite,Länge\na,1,2\n", 1, "cannot tell"),
        ("agents", "hall\nb,1,2\n", 1, "cannot tell"),
        ("agents", "Knoten\nn1\nn2\n", 1, "cannot tell"),
        ("agents", "hall\nsensor\ndoor\n", 2, "cannot tell"),
        ("agents", "a,1,2\nname,x,y\nb,3,4\n", 1, "above the header"),
        ("agents", 'name,x,y,note\na,1,2,"open\nb,3,4,\n', 2, "not closed"),
        ("agents", "#1,2,3\n", 1, "comment or a name"),
        ("agents", "a,1,2\nb,3,4\nTotal,4,7\n", 3, "row of totals"),
        ("agents", "name,x,y\n#N/A,1,2\n", 2, "spreadsheet's error"),
        ("agents", "\n", None, "no agents"),
        ("links", "von,nach\nn1,n2\nn2,n3\n", 1, "cannot tell"),
        ("links", "Küche 2 hall\nhall door\n", 1, "expected a number"),
        ("links", "src,dst\na,b\nc,\n", 3, "no receiver"),
        ("links", "src,dst,pdr\na,b,good\n", 2, "expected a number"),
    ],
)
def test_unclear_tables_are_refused(put, refusal, key, table, line, cause):
    put("t.csv", table)
    error = refusal(f"{key}: t.csv")
    assert cause in error.cause
    assert (Path(error.file).name, error.line) == ("t.csv", line)


def test_an_unknown_agent_in_a_table(put, refusal):
    put("t.csv", "# measured\nhall,door\n\nhall,dor\n")
    error = refusal("agents: [hall, door]\nlinks: t.csv")
    assert str(error).endswith("t.csv:4: unknown agent 'dor'; did you mean 'door'?")


def test_spellings_that_look_the_same_are_one_agent(put, site_of):
    put("t.csv", "src,dst\nKu\u0308che\xa02,b\nKüche 2,c\n")
    site = site_of("links: t.csv\ninputs: {u: [Küche 2]}")
    assert (len(site.agents), site.observers("u").tolist()) == (3, [0])


def test_min_quality_needs_a_quality(put, refusal):
    put("t.csv", "a,b\n")
    assert "no quality" in refusal("links: {file: t.csv, min_quality: 0.5}").cause


@pytest.fixture
def events(put, site_of):
    site = site_of("agents: [a]\ninputs: {hall: a, back door: a}")
    return lambda table: read_events(put("events.csv", table), site)


@pytest.mark.parametrize(
    "table",
    [
        "round,input,value\n0,hall,1\n7,back door,0\n",
        '7 "back door" OFF\n0 hall on\n',
        "Value;Round;Input\nTRUE;0E+00;hall\nno;7,0;back door\n",
    ],
)
def test_events(events, table):
    assert events(table) == [Event(0, "hall", True), Event(7, "back door", False)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,hal,1", "did you mean 'hall'"),
        ("2,hall,maybe", "expected 0 or 1"),
        ("-2,hall,1", "whole number"),
        ("2.5,hall,1", "whole number"),
        ("1.000,hall,1", "ambiguous"),
        ("1,hall,0", "other value"),
        ("#DIV/0!,hall,1", "spreadsheet's error"),
        ("2,hall", "no value"),
    ],
)
def test_faults_in_events_are_located(events, row, cause):
    with pytest.raises(InputError, match=f"events.csv:2: .*{cause}"):
        events(f"1,hall,1\n{row}\n")
