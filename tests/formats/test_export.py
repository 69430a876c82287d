import itertools
import re

import networkx
import pytest

from tocsin.errors import InputError
from tocsin.formats import export, load
from tocsin.logic import evaluate, parse
from tocsin.model import Agent, Input, Links, Plan, Route, Site

ODD = ['say "hi"', "ends\\", "<b>&amp;", "Hall", "hall", "007", "門"]


def chain(agents, inputs):
    """A plan in which each agent copies the one before, and the last keeps a second copy."""
    n = len(agents)
    site = Site(
        dict.fromkeys(agents, Agent((1.5, -2))),
        Links(n, range(n - 1), range(1, n)).plus([n - 1], [0]),
        dict.fromkeys(inputs, Input((agents[0],))),
        name='"a" <&>\n\x01',
    )
    bits = [(0, []), *((i, [i - 1]) for i in range(1, n)), (n - 1, [n - 1])]
    route = Route.from_bits(n, bits, {i: i for i in range(n)})
    return Plan(site, dict.fromkeys(inputs, route), "direct")


def vote(width):
    site = Site.from_matrices([[0]], [[1]])
    route = Route.from_bits(1, [(0, [])] * width + [(0, range(width))], {0: width})
    return Plan(site, {"u1": route}, "direct")


def rules(plan):
    head, *lines = export(plan, "bnet").splitlines()
    assert head == "targets, factors"
    return [line.split(", ") for line in lines if not line.startswith("#")]


@pytest.mark.parametrize("width", [1, 3, 5, 7, 9])
def test_bnet_majorities(width):
    source, *sensors, (_, formula) = rules(vote(width))
    assert source == ["u1", "u1"]
    assert [rule for _, rule in sensors] == ["u1"] * width
    assert re.fullmatch(r"[\w &|()]+", formula)
    majority = parse(formula)
    for state in itertools.product([False, True], repeat=width):
        values = {name: value for (name, _), value in zip(sensors, state, strict=True)}
        assert evaluate(majority, values) == (2 * sum(state) > width)


def test_bnet_refuses_an_absurd_majority():
    with pytest.raises(InputError, match="majority of 201 bits"):
        export(vote(201), "bnet")


def test_bnet_identifiers_are_safe_and_unique():
    inputs = ["u", "U", "u_2", "true", "targets", "1", "hall_u", "窓"]
    plan = chain(ODD, inputs)
    names = [name for name, _ in rules(plan)]
    assert len({name.lower() for name in names}) == len(names) == len(inputs) * (len(ODD) + 2)
    assert all(re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) for name in names)
    assert {"true", "targets"}.isdisjoint(names)
    assert {rule for _, rule in rules(plan)} <= set(names)
    assert 'held by "門"' in export(plan, "bnet")


def test_graphml_holds_the_links_in_use(put, site_of):
    text = export(chain(ODD, ["u", "a<b, c"]), "graphml")
    graph = networkx.parse_graphml(text)
    assert list(graph) == ODD
    assert list(graph.edges(data="inputs")) == [
        (a, b, 'u, "a<b, c"') for a, b in itertools.pairwise(ODD)
    ]
    put("g.graphml", text)
    assert site_of("links: g.graphml").agents == dict.fromkeys(ODD, Agent((1.5, -2)))


def test_dot_keeps_text_as_text():
    text = export(chain(ODD, ["u"]), "dot")
    assert r'  "say \"hi\"" -> "ends\\" [label="u"];' in text
    assert 'label="<b>&amp;amp;"' in text
    bare = re.sub(r'"(?:[^"\\]|\\.)*"', "", text)
    assert bare.count("->") == len(ODD) - 1
    assert not set(bare) & set('"\\<&')


def test_an_unknown_format(samples):
    with pytest.raises(InputError, match="did you mean 'graphml'"):
        export(load(samples / "plan-v1.json"), "graphxml")
