"""Method signed, against a search over every set of faulty agents."""

import random
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest

import tocsin


def random_site(seed, gamma, need):
    """A small network with one-way links, of a density at which some are served and some not."""
    rng = random.Random(f"{seed} {gamma} {need}")
    n = rng.randint(max(2 * gamma + 2, 4), 10)
    graph = nx.gnp_random_graph(n, rng.uniform(0.1, 0.3 + 0.2 * gamma), rng.getrandbits(32), True)
    graph.add_edges_from([(b, a) for a, b in graph.edges if rng.random() < 0.3])
    seen = rng.sample(range(n), rng.randint(1, 4) if need else rng.randint(max(2 * gamma, 1), n))
    site = tocsin.Site.from_networkx(graph, {"u": seen}, gamma=gamma)
    return replace(site, inputs={"u": replace(site.inputs["u"], need=1)}) if need else site


def cuts_off(site, graph, agent, removed):
    upstream, waiting = {agent}, [agent]
    while waiting:
        fresh = set(graph.pred[waiting.pop()]) - upstream - set(removed)
        upstream |= fresh
        waiting += fresh
    left = set(site.inputs["u"].seen_by) - set(removed)
    return not left <= upstream if site.inputs["u"].need else len(left & upstream) <= site.gamma


def unserved(site):
    graph = site.to_networkx()
    return [
        agent
        for agent in site.names
        if any(
            cuts_off(site, graph, agent, removed)
            for size in range(site.gamma + 1)
            for removed in combinations(set(site.names) - {agent}, size)
        )
    ]


@pytest.mark.parametrize("need", [False, True])
@pytest.mark.parametrize("gamma", [0, 1, 2, 3])
@pytest.mark.parametrize("seeds", [25, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_served_agents_are_those_that_no_faults_cut_off(seeds, gamma, need):
    mixed = 0
    for seed in range(seeds):
        site = random_site(seed, gamma, need)
        plan, graph = tocsin.plan(site, method="signed"), site.to_networkx()
        assert plan.unreached("u") == unserved(site) == list(plan.cuts("u")), seed
        for agent, cut in plan.cuts("u").items():
            assert len(cut) <= gamma and agent not in cut and cuts_off(site, graph, agent, cut)
        mixed += 0 < len(plan.unreached("u")) < len(site.agents)
    assert mixed >= seeds // 10


@pytest.mark.parametrize("need", [False, True])
def test_a_level_is_the_round_in_which_the_last_reading_needed_arrives(need):
    for seed in range(25):
        site = random_site(seed, 1, need)
        plan, far = (
            tocsin.plan(site, method="signed"),
            dict(nx.shortest_path_length(site.to_networkx())),
        )
        for agent, level in zip(site.names, plan.levels("u"), strict=True):
            hops = sorted(far[o][agent] for o in site.inputs["u"].seen_by if agent in far[o])
            assert level == (0 if agent in plan.unreached("u") else 1 + hops[-1 if need else 1])


@pytest.mark.parametrize("file", ["plan.json", "plan.npz"])
def test_a_ring_is_served_and_its_plan_is_kept(tmp_path, file):
    ring = tocsin.Site.from_networkx(nx.cycle_graph(8), {"u": [0, 3, 5]}, gamma=1)
    assert not tocsin.plan(ring).complete
    tocsin.save(tocsin.plan(ring, method="signed"), tmp_path / file)
    plan = tocsin.load(tmp_path / file)
    assert (plan.method, plan.complete, plan.has_routes) == ("signed", True, False)
    assert (plan.rounds, plan.messages, plan.links_in_use, plan.unconfirmed("u")) == (4, 48, 16, [])
