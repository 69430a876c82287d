"""Inputs with `need`, against maximum flow and against brute force."""

import itertools
import random
from dataclasses import replace

import networkx as nx
import pytest
import reference

import tocsin
from tocsin.model import Input, Plan, Route


def counting_site(seed, gamma, most=9):
    site, rng = reference.random_site(seed, gamma, most, inputs=1), random.Random(seed)
    seen_by = tuple(rng.sample(site.names, rng.randint(1, min(4, len(site.names)))))
    return replace(site, inputs={"u1": Input(seen_by, need=rng.randint(1, len(seen_by)))})


def can_learn_all(site, name):
    graph, r = site.to_networkx(), 2 * site.gamma_of(name) + 1

    def learns(o, agent):
        if o == agent or graph.has_edge(o, agent):
            return True
        return nx.connectivity.local_node_connectivity(graph, o, agent, cutoff=r) >= r

    return {a for a in site.names if all(learns(o, a) for o in site.inputs[name].seen_by)}


def breaches(plan, gamma):
    """Try every reading and every fault set, the faulty saying 0, 1 or nothing throughout."""
    site, route = plan.site, plan.routes["u1"]
    observers, need = site.observers("u1").tolist(), site.inputs["u1"].need
    agents = range(len(site.names))
    sets = [set(c) for size in range(gamma + 1) for c in itertools.combinations(agents, size)]
    for faulty, said in itertools.product(sets, (False, True, None)):
        for levels in itertools.product((False, True), repeat=len(observers)):
            reading, bits = dict(zip(observers, levels, strict=True)), []
            for bit, agent in enumerate(route.holder.tolist()):
                votes = [bits[parent] for parent in route.parents_of(bit)]
                k = route.needs.get(bit, len(votes) // 2 + 1)
                won = votes.count(True) >= k or (
                    None if votes.count(False) <= len(votes) - k else 0
                )
                bits.append(said if agent in faulty else won if votes else reading[agent])
            true = sum(reading[o] for o in observers if o not in faulty)
            doubt = true + len(faulty.intersection(observers))
            for agent, bit in enumerate(route.estimate.tolist()):
                promised = bit >= 0 and agent not in faulty and (true >= need or doubt < need)
                if promised and bits[bit] != (true >= need):
                    yield agent, faulty, reading


@pytest.mark.parametrize("gamma", range(3))
def test_plans_serve_all_who_can_learn_every_reading_and_keep_the_guarantee(gamma):
    partly = 0
    for seed in range(50):
        plan = tocsin.plan(site := counting_site(seed, gamma))
        served = set(site.names) - set(plan.unreached("u1"))
        assert served == can_learn_all(site, "u1")
        assert set(plan.cuts("u1")) == set(plan.unreached("u1"))
        assert tocsin.verify(plan) == tocsin.Verdict()  # by structure alone, cuts included
        assert next(breaches(plan, gamma), None) is None
        assert bool(tocsin.explain(plan, "u1")) != plan.complete
        assert plan.complete == (
            gamma <= (-1 if (g := tocsin.max_gamma(site, "u1")) is None else g)
        )
        partly += 0 < len(served) < len(site.names)
    assert partly > 5


@pytest.mark.parametrize("gamma", range(3))
@pytest.mark.slow_after_first
def test_larger_sites_are_served_to_the_limit(gamma, either_way):
    for seed in range(12):
        plan = tocsin.plan(site := counting_site(seed, gamma, 30))
        assert set(site.names) - set(plan.unreached("u1")) == can_learn_all(site, "u1")
        assert tocsin.verify(plan) == tocsin.Verdict()


def damaged(plan, rng):
    """The plan with one threshold, source or estimate changed, and no claims about cuts."""
    route = plan.routes["u1"]
    bits = [(agent, route.parents_of(bit)) for bit, agent in enumerate(route.holder.tolist())]
    needs, estimate = dict(route.needs), {a: b for a, b in enumerate(route.estimate) if b >= 0}
    bit = rng.randrange(len(bits))
    agent, parents = bits[bit]
    heard = {agent, *plan.site.links.source_lists[agent]}
    if parents and rng.random() < 0.6:
        options = [b for b in range(bit) if bits[b][0] in heard]
        parents[rng.randrange(len(parents))] = rng.choice(options)
    elif parents and rng.random() < 0.5:
        needs[bit] = rng.randint(1, len(parents))
    else:
        estimate[agent] = bit
    made = Route.from_bits(len(route.estimate), bits, estimate, needs=needs)
    return Plan(plan.site, {"u1": made}, "direct")


@pytest.mark.parametrize("gamma", range(3))
def test_verify_judges_damaged_plans_as_brute_force_does(gamma):
    verdicts = []
    for seed in range(120):
        rng = random.Random(seed)
        plan = damaged(tocsin.plan(counting_site(seed, min(gamma, 1), 7)), rng)
        verdicts.append((verdict := tocsin.verify(plan, gamma)).ok)
        assert verdict.ok == (next(breaches(plan, gamma), None) is None), seed
        if example := verdict.counterexample:
            run = tocsin.simulate(plan, example.inputs, example.faults)
            assert run.truth["u1"] is example.value
            assert all(run.decisions[a]["u1"] is not example.value for a in example.wrong)
    assert 10 < sum(verdicts) < 110


@pytest.mark.parametrize("gamma", [1, 2])
@pytest.mark.slow_after_first
def test_verify_under_self_is_exact_about_starving(gamma):
    verdicts = []
    for seed in range(25):
        plan = tocsin.plan(site := counting_site(seed, gamma, 7), method="self")
        verdicts.append((verdict := tocsin.verify(plan)).ok)
        if example := verdict.counterexample:
            run = tocsin.simulate(plan, example.inputs, example.faults)
            assert {run.decisions[agent]["u1"] for agent in example.wrong} == {None}
            continue
        seen_by, need = site.inputs["u1"].seen_by, site.inputs["u1"].need
        for dead in itertools.combinations(site.names, gamma):
            tripped = [o for o in seen_by if o not in dead][:need]
            inputs = {f"u1@{o}": True for o in tripped}
            said = tocsin.simulate(plan, inputs, dict.fromkeys(dead, "silent")).decisions
            sound = set(site.names) - {*dead, *plan.unreached("u1")}
            assert len(tripped) < need or all(said[agent]["u1"] for agent in sound)
    assert 0 < sum(verdicts) < len(verdicts)


def test_a_false_cut_is_found():
    site = next(s for n in range(50) if not tocsin.plan(s := counting_site(n, 1)).complete)
    route = tocsin.plan(site).routes["u1"]
    whole = replace(
        site,
        links=site.links.plus(
            *zip(*itertools.permutations(range(site.links.size), 2), strict=True)
        ),
    )
    problems = tocsin.verify(Plan(whole, {"u1": route}, "relay")).problems
    assert any("a path from every other observer" in problem for problem in problems)


@pytest.mark.parametrize("gamma", range(3))
def test_advice_adds_links_alone_and_none_to_spare(gamma):
    for seed in range(25):
        advice = tocsin.advise(site := counting_site(seed, gamma))
        assert tocsin.plan(advice.site).complete
        assert not advice.add_sensors
        assert advice.lower_bound <= len(advice.add_links)
        for spare in advice.add_links:
            rest = [tuple(map(site.number, link)) for link in advice.add_links if link != spare]
            a, b = ([link[end] for link in rest] for end in (0, 1))
            assert not tocsin.plan(replace(site, links=site.links.plus(a + b, b + a))).complete


def test_an_agent_that_hears_every_sensor_counts_for_itself():
    site = tocsin.Site.from_networkx(nx.complete_graph("abcdes"), {"hall": list("abcde")}, gamma=1)
    site = replace(site, inputs={"hall": Input(tuple("abcde"), need=2)})
    assert "hall[s]' = atleast(2, hall[a:1], hall[b:1]," in tocsin.plan(site).equations("s")
    with pytest.raises(tocsin.InputError, match=r"direct cannot plan hall.*relay, self or signed"):
        tocsin.plan(site, method="direct")


@pytest.mark.parametrize(
    ("name", "share"), [("intel-8m", 82.9), ("intel-9m", 100), ("grenoble", 66)]
)
def test_real_networks_are_served_to_the_limit(data, name, share):
    site = tocsin.load(data / "networks" / f"{name}.yaml")
    plan = tocsin.plan(
        replace(site, inputs={n: replace(e, need=2) for n, e in site.inputs.items()})
    )
    left = sum(len(plan.unreached(name)) for name in plan.inputs)
    assert round(100 - 100 * left / len(plan.inputs) / len(site.agents), 1) == share
    assert tocsin.verify(plan) == tocsin.Verdict()
