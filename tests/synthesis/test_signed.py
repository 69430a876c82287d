"""Method signed, against a search over every set of faulty agents."""

import json
import random
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

import tocsin
from tocsin.model.panel import Mode, Panel
from tocsin.model.signed import Service, service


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
        assert tocsin.verify(plan).ok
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


def claiming(monkeypatch, site, agent, level):
    """A plan whose planner is wrong about one agent."""
    levels, cuts = (array.copy() for array in service(site, "u"))
    levels[site.number(agent)] = level
    monkeypatch.setattr("tocsin.model.plan.service", lambda *_: Service(levels, cuts))
    return tocsin.plan(site, method="signed")


@pytest.mark.parametrize("need", [False, True])
@pytest.mark.parametrize("gamma", [1, 2])
@pytest.mark.parametrize("seeds", [6, pytest.param(400, marks=pytest.mark.slow)])
def test_the_verifier_rejects_a_wrong_word_on_any_agent(monkeypatch, seeds, gamma, need):
    for seed in range(seeds):
        site = random_site(seed, gamma, need)
        left_out, graph = unserved(site), site.to_networkx()
        for agent in site.names:
            verdict = tocsin.verify(claiming(monkeypatch, site, agent, agent in left_out))
            assert not verdict.ok
            if agent not in left_out:
                assert f"leaves {agent} a path" in verdict.problems[0]
            elif example := verdict.counterexample:
                assert example.wrong == [agent] and len(example.faulty) <= gamma
                assert cuts_off(site, graph, agent, example.faulty)
            else:
                assert need  # too few observers are sound for the input to promise anything


def test_beyond_its_gamma_a_plan_is_starved_or_outvoted():
    def verdict(graph, seen, faults):
        site = tocsin.Site.from_networkx(graph, {"u": seen}, gamma=1)
        return tocsin.verify(tocsin.plan(site, method="signed"), faults)

    assert verdict(nx.complete_graph(6), range(5), 2).ok
    assert (
        list(verdict(nx.complete_graph(6), range(4), 2).counterexample.faults.values())
        == ["stuck1"] * 2
    )
    assert verdict(nx.cycle_graph(8), [0, 3, 5], 2).counterexample


def test_a_search_that_is_cut_short_proves_nothing():
    ring = tocsin.Site.from_networkx(nx.cycle_graph(8), {"u": [0, 3, 5]}, gamma=1)
    assert tocsin.verify(tocsin.plan(ring, method="signed"), limit=3).undecided == ["u"]


@pytest.mark.parametrize("need", [False, True])
@pytest.mark.parametrize("seeds", [12, pytest.param(300, marks=pytest.mark.slow)])
def test_advice_serves_all_with_no_link_to_spare(seeds, need):
    for seed in range(seeds):
        site = random_site(seed, seed % 3, need)
        advice = tocsin.advise(site, method="signed")
        assert advice.site.method == "signed" and not unserved(advice.site)
        assert advice.lower_bound <= len(advice.add_links) + len(advice.add_sensors)
        assert bool(advice.lower_bound) == bool(unserved(site))
        for link in advice.add_links:
            rest = [tuple(map(site.number, pair)) for pair in advice.add_links if pair != link]
            links = site.links.plus(*zip(*rest, *(p[::-1] for p in rest), (0, 0), strict=True))
            assert unserved(replace(advice.site, links=links))
        most = tocsin.max_gamma(advice.site, "u")
        assert not unserved(advice.site.with_gamma(most))
        assert unserved(advice.site.with_gamma(most + 1)) or most == len(site.agents) - 1


@pytest.mark.parametrize("seed", range(12))
def test_after_advice_a_panel_is_complete_and_proved(seed):
    site = replace(random_site(seed, seed % 3, seed % 2), panel=Panel({"away": Mode("u")}))
    plan = tocsin.plan(tocsin.advise(replace(site, method="signed")).site)
    assert plan.method == "signed" and plan.complete and tocsin.verify(plan).ok


RING = """gamma: 1
links: {pairs: [[a, b], [b, c], [c, d], [d, e], [e, f], [f, g], [g, h], [h, a]]}
inputs: {door: [a, d, f]}
"""
SPUR = RING.replace("[h, a]", "[h, a], [h, shed]")


def written(text):
    Path("site.yaml").write_text(text)
    return "site.yaml"


@pytest.mark.parametrize("method", ["relay", "direct", "self", "signed"])
def test_a_site_file_names_its_method_and_the_flag_overrides_it(cli, method):
    site = written(f"{RING}method: {method}")
    assert f"; method {method}" in cli("plan", site).out
    assert "; method relay" in cli("plan", site, "--method", "relay").out
    tocsin.save(tocsin.load(site), "again.yaml")
    assert tocsin.plan(tocsin.load("again.yaml")).method == method


def test_an_unknown_method_is_refused_at_its_line(cli):
    status, _, err = cli("plan", written(f"{RING}method: singed"))
    assert status == 2 and "site.yaml:4" in err and "did you mean 'signed'" in err


def test_plan_says_what_signing_would_gain_and_cost(cli):
    said = "gaps (a node that lacks an input). A quiet network would send about 7.3 kB a second"
    assert said in cli("plan", written(RING)).out
    assert "signed" not in cli("plan", written(RING.replace("a, d, f", "a, d"))).out


def test_plan_warns_of_a_network_too_deep_for_its_timeout(cli):
    site = RING + "method: signed\nlive: {heartbeat: 1, timeout: %s}"
    assert "live.timeout above 2.75 s" in cli("plan", written(site % 2.75)).out
    assert "Warning" not in cli("plan", written(site % 2.8)).out


def test_a_spur_is_explained_and_mended(cli):
    status, out, _ = cli("plan", written(SPUR), "--method", "signed")
    assert status == 1 and "shed hears of door only through h" in out
    assert "Add 1 link." in cli("advise", "site.yaml", "--method", "signed", "-o", "new.yaml").out
    assert cli("plan", "new.yaml").status == 0


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        ({"unreached": []}, "'unreached' leaves out shed"),
        ({"unreached": ["shed", "b"]}, "'unreached' names b"),
        ({"cuts": {"shed": ["g"]}}, "leaves shed a path"),
        ({"cuts": {"shed": ["g", "h"]}}, "more than γ agents"),
        ({"cuts": {"shed": ["shed"]}}, "holds an agent that it is to cut off"),
        ({"rounds": 2}, "says rounds is 2, but it is 4"),
    ],
)
def test_a_plan_file_is_held_to_its_word(cli, edit, problem):
    data = json.loads(cli("plan", written(SPUR), "--method", "signed", "--json").out)
    route = data["routes"]["door"]
    assert (route["unreached"], route["cuts"]) == (["shed"], {"shed": ["h"]})
    assert cli("verify", written(json.dumps(data))).status == 0
    route |= edit
    status, out, _ = cli("verify", written(json.dumps(data)))
    assert status == 1 and problem in out


def test_plan_does_not_search_for_a_very_large_gamma(cli):
    site = tocsin.Site.from_networkx(nx.complete_graph(15), {"u": range(15)}, gamma=1)
    tocsin.save(site := replace(site, method="signed"), "site.yaml")
    assert "5 or more" in cli("plan", "site.yaml").out and tocsin.max_gamma(site, "u") == 7


def test_a_plan_file_with_a_misspelt_method_is_refused_for_that(cli):
    text = cli("plan", written(RING), "--method", "signed", "--json").out
    assert "unknown method 'Signed'" in cli("verify", written(text.replace("signed", "Signed"))).err


def test_sensors_on_the_near_side_of_a_cut_are_named():
    star = tocsin.Site.from_networkx(nx.star_graph(3), {"u": [1, 2, 3]}, gamma=1)
    assert tocsin.explain(replace(star, method="signed"), "u") == [
        "1, 2 and 3 hear of u only from at most 1 sensor each and through 0"
    ]
