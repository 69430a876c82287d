from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import reference

import tocsin
from tocsin.model import Plan
from tocsin.synthesis.bounds import fewest_messages, fewest_rounds
from tocsin.synthesis.relay import relay_routes


def disjoint_paths(site, name, agent):
    """From the other observers to `agent`, by NetworkX's maximum flow."""
    graph = site.to_networkx()
    graph.add_node("source")
    graph.add_edges_from(("source", other) for other in site.inputs[name].seen_by if other != agent)
    return nx.connectivity.local_node_connectivity(graph, "source", agent)


@pytest.mark.parametrize("prefer", ["rounds", "messages"])
@pytest.mark.parametrize("gamma", range(4))
@pytest.mark.slow_after_first
def test_the_served_and_the_confirmed_are_those_that_maximum_flow_allows(gamma, prefer):
    gained = 0
    for seed in range(60):
        site = reference.random_site(seed, gamma, most=12 + 4 * gamma, inputs=1)
        plan, observers = tocsin.plan(site, prefer=prefer), site.inputs["u1"].seen_by
        paths = {agent: disjoint_paths(site, "u1", agent) for agent in site.names}
        others = {agent: count for agent, count in paths.items() if agent not in observers}
        assert plan.unreached("u1") == [a for a, count in others.items() if count <= 2 * gamma]
        assert plan.unconfirmed("u1") == [a for a in observers if paths[a] < 2 * gamma]
        fewest = min([len(observers), *others.values()])
        assert tocsin.max_gamma(site, "u1") == ((fewest - 1) // 2 if fewest else None)

        assert list(plan.cuts("u1")) == plan.unreached("u1")
        for agent, cut in plan.cuts("u1").items():
            rest = site.to_networkx().subgraph(set(site.names) - set(cut))
            assert len(cut) <= 2 * gamma
            assert nx.ancestors(rest, agent).isdisjoint(observers)
        gained += len(tocsin.plan(site, method="direct").unreached("u1")) > len(
            plan.unreached("u1")
        )
    assert gained > 10 or not gamma


@pytest.mark.parametrize(("gamma", "count"), [(1, 40), (2, 12), (3, 3)])
def test_no_fault_set_fools_a_served_agent(gamma, count):
    plans = (tocsin.plan(reference.random_site(s, gamma, 11, inputs=1)) for s in range(5000))
    relayed = (plan for plan in plans if 1 in plan.routes["u1"].widths)
    for _ in range(count):
        assert list(reference.fooling_sets(next(relayed), "u1", gamma)) == []


@pytest.mark.slow
@pytest.mark.parametrize("gamma", range(3))
def test_sharing_links_costs_no_round_and_no_message(gamma, either_way):
    saved = 0
    for seed in range(25):
        site = reference.random_site(seed, gamma, most=20, inputs=6)
        shared = tocsin.plan(site)
        alone = Plan(site, relay_routes(site, site.encoding, share_links=False), "relay")
        for name, route in shared.routes.items():
            assert route.depth.tolist() == alone.routes[name].depth.tolist()
            assert route.messages == alone.routes[name].messages
        saved += alone.links_in_use - shared.links_in_use
    assert saved > 10


def test_an_observer_outvotes_its_own_sensor_but_still_sends_the_raw_reading():
    site = tocsin.Site.from_matrices(np.ones((4, 4)), [1, 1, 1, 0], gamma=1)
    for method, fooled in ("direct", True), ("relay", False):
        plan = tocsin.plan(site, method=method)
        assert tocsin.simulate(plan, {}, {"a1": "sensor"}).decisions["a1"] == {"u1": fooled}
    assert "u1[a4]' = maj(u1[a1:1], u1[a2:1], u1[a3:1])" in plan.equations("a4")


def test_cuts_are_told_in_words_and_checked():
    graph = nx.complete_graph(["a1", "a2", "a3", "a5"])
    graph.add_edges_from(nx.complete_graph(["a3", "a5", "a7", "a8", "a9"]).edges)
    graph.add_node("a10")
    plan = tocsin.plan(tocsin.Site.from_networkx(graph, {"hall": ["a1", "a2", "a3"]}), 1)
    assert tocsin.explain(plan, "hall") == [
        "a7, a8 and a9 hear of hall only through a3 and a5",
        "a10 hears nothing of hall",
    ]
    route = plan.routes["hall"]
    for cuts, problem in [
        (route.cuts | {4: (2, 5)}, "leaves a path from"),
        (route.cuts | {4: (1, 2, 3)}, "more than 2γ"),
        (route.cuts | {4: (4,)}, "holds an agent"),
        ({}, "no cut shows why a7"),
    ]:
        damaged = Plan(plan.site, {"hall": replace(route, cuts=cuts)}, "relay")
        assert problem in tocsin.verify(damaged).problems[0]


def radios(seed, agents=120, degree=8, gamma=1, need=None):
    """Agents at random in a square, and two inputs, each seen by the nearest to some point."""
    rng = np.random.default_rng(seed)
    at, points = rng.random((agents, 2)), rng.random((2, 2))
    C = np.hypot(*(at[:, None] - at).T) < (degree / agents / 2.8) ** 0.5
    V = np.hypot(*(points[:, None] - at).T).argsort(axis=0).argsort(axis=0) <= 2 * gamma
    site = tocsin.Site.from_matrices(C, V, gamma=gamma)
    return replace(site, inputs={n: replace(e, need=need) for n, e in site.inputs.items()})


@pytest.mark.slow
@pytest.mark.parametrize("need", [None, 2])
def test_both_preferences_serve_the_same_agents_and_each_wins_its_own_cost(
    need, either_way, monkeypatch
):
    totals = np.zeros((2, 2))
    for seed in range(8):
        monkeypatch.setattr("tocsin.synthesis.relay._WORTH_SHARING", seed % 2 * 10**6)
        site = radios(seed, degree=8 + seed // 2, gamma=1 + (seed == 7), need=need)
        plans = [tocsin.plan(site, prefer=prefer) for prefer in ("rounds", "messages")]
        for plan, total in zip(plans, totals, strict=True):
            assert tocsin.verify(plan) == tocsin.Verdict()  # by structure, with every cut checked
            for name, route in plan.routes.items():
                assert plan.unreached(name) == plans[0].unreached(name)
                assert route.rounds >= fewest_rounds(plan, name)
                assert route.messages >= fewest_messages(plan, name)
                total += route.rounds, route.messages
    assert totals[0, 0] < 0.8 * totals[1, 0]
    assert totals[1, 1] < totals[0, 1]


def test_a_route_that_outgrows_its_arrays_is_grown_again(either_way):
    graph = nx.relabel_nodes(nx.circular_ladder_graph(40), str)
    plan = tocsin.plan(tocsin.Site.from_networkx(graph, {"u": ["0", "1", "40"]}), 1)
    assert plan.complete
    assert len(plan.routes["u"]) > 2 * 80 + 8 + 3  # the room that it is first given
    assert tocsin.verify(plan) == tocsin.Verdict()


@pytest.mark.parametrize(("method", "need"), [("relay", None), ("relay", 2), ("direct", None)])
def test_an_input_goes_only_where_it_is_needed(method, need):
    for seed in range(10):
        site = radios(seed, 60, 9, need=need)
        two = tuple(
            np.random.default_rng(seed).choice(site.names, 2 + seed % 3, replace=False).tolist()
        )
        whole, part = (tocsin.plan(s, method=method) for s in (site, replace(site, needed_by=two)))
        assert tocsin.verify(part) == tocsin.Verdict()
        for name, route in part.routes.items():
            assert set(part.unreached(name)) == set(two) & set(whole.unreached(name))
            assert set(part.unconfirmed(name)) == set(two) & set(whole.unconfirmed(name))
            assert set(site.named(np.flatnonzero(route.estimate >= 0))) <= set(two)
            assert route.messages <= whole.routes[name].messages
