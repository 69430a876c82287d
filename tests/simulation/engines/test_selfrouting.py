"""Self-routing, links that come and go, and agents that move."""

import itertools
import math
import random
import struct
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
import reference
from floor.test_floor import really_sees
from live_site import eventually, network, steadily

import tocsin
from tocsin.deploy.provision.parts import self_parts
from tocsin.model import FAULTS
from tocsin.protocol import MalformedError, SelfRule

PATROL = resources.files("tocsin") / "examples" / "patrol.yaml"


def play(site, truth, liars, lie, first, rounds):
    """Each round's estimates of u1 under the agents' own rule. Announcements are in wire code."""
    rules = {
        agent: SelfRule(part)
        for agent, part in self_parts(tocsin.plan(site, method="self")).items()
    }
    said = {agent: first() for agent in site.names}
    for _ in range(rounds):
        estimates, now = {}, {}
        for agent in (agent for agent in site.names if agent not in liars):
            heard = {
                s: struct.pack("!H", lie() if s in liars else said[s]) for s in rules[agent].sources
            }
            outcome = rules[agent].apply(
                {"u1": truth} if agent in site.inputs["u1"].seen_by else {}, heard
            )
            estimates[agent] = outcome.estimates["u1"]
            now[agent] = int.from_bytes(next(iter(outcome.payloads.values()), b""))
        said = now
        yield estimates


@pytest.mark.parametrize("gamma", range(4))
def test_from_any_start_and_despite_any_liars_it_is_right_within_directs_rounds(gamma):
    deep = 0
    for seed in range(60):
        rng, site = random.Random(seed), reference.random_site(seed, gamma, most=16, inputs=1)
        truth, liars, n = seed % 2 == 1, rng.sample(site.names, gamma), len(site.agents)

        def anything(rng=rng, n=n, truth=truth):
            return rng.choice([0, 3 - truth, 3 - truth, rng.randint(2, 2 * n + 1)])

        due = dict(zip(site.names, tocsin.plan(site, method="direct").levels("u1"), strict=True))
        for round, estimates in enumerate(play(site, truth, liars, anything, anything, n + 3), 1):
            assert all(
                value is truth for agent, value in estimates.items() if 0 < due[agent] <= round
            )
            assert round < n or (not truth) not in estimates.values()
        deep += max(due.values()) > 2
    assert deep >= 10


@pytest.mark.parametrize("gamma", range(3))
def test_the_simulator_runs_the_agents_rule(gamma):
    for seed in range(30):
        site = reference.random_site(seed, gamma, inputs=1)
        liars = random.Random(seed).sample(site.names, gamma + seed % 2)
        run = tocsin.simulate(
            tocsin.plan(site, method="self"),
            {"u1": True},
            dict.fromkeys(liars, "stuck0"),
            rounds=14,
        )
        for round, expected in enumerate(play(site, True, liars, lambda: 2, lambda: 2, 14), 1):
            assert {
                a: own["u1"] for a, own in run.estimates(round).items() if a not in liars
            } == expected


@pytest.mark.parametrize("gamma", range(3))
def test_the_simulator_runs_the_agents_rule_for_inputs_that_count(gamma):
    for seed in range(30):
        rng, site = random.Random(seed), reference.counting_site(seed, gamma, inputs=1)
        site = replace(site, level_cap=rng.choice([None, None, None, 1, 3]))
        plan, observers = tocsin.plan(site, method="self"), site.inputs["u1"].seen_by
        kinds = "stuck0", "stuck1", "silent"
        faults = {agent: rng.choice(kinds) for agent in rng.sample(site.names, gamma + seed % 2)}
        readings = {agent: {"u1": rng.random() < 0.5} for agent in observers}
        inputs = {f"u1@{agent}": own["u1"] for agent, own in readings.items()}
        run = tocsin.simulate(plan, inputs, faults, rounds=14)
        rules = {a: SelfRule(part, a) for a, part in self_parts(plan).items() if a not in faults}
        said = {
            agent: struct.pack("!H", 2 + (faults.get(agent) == "stuck1")) * len(observers)
            for agent in site.names
            if faults.get(agent) != "silent"
        }
        for round in range(1, 15):
            before, estimates = dict(said), run.estimates(round)
            for agent, rule in rules.items():
                heard = {sender: before[sender] for sender in rule.sources if sender in before}
                outcome = rule.apply(readings.get(agent, {}), heard)
                assert estimates[agent] == outcome.estimates
                said[agent] = next(iter(outcome.payloads.values()), b"")


@pytest.mark.parametrize("gamma", range(3))
@pytest.mark.slow_after_first
def test_no_settled_estimate_is_wrong_whatever_the_faults_the_dead_and_the_losses(gamma):
    for seed in range(30):
        rng, site = random.Random(seed), reference.random_site(seed, gamma)
        faults = {agent: rng.choice(list(FAULTS)) for agent in rng.sample(site.names, gamma)}
        plan, noise = (
            tocsin.plan(site, method="self"),
            {"loss": 0.2, "delay": 2} if seed % 3 == 0 else {},
        )
        run = tocsin.simulate(plan, {"u1": True}, faults, start="random", seed=seed, **noise)
        direct = tocsin.plan(site, method="direct")
        assert run.agreed or not direct.complete
        assert noise or not direct.complete or run.rounds <= direct.rounds
        faults = dict.fromkeys(rng.sample(site.names, 2), "silent") | faults
        run = tocsin.simulate(
            plan, {"u1": True}, faults, start="wrong", seed=seed, rounds=150, **noise
        )
        sound = [own for agent, own in run.decisions.items() if agent not in faults]
        assert not any(own["u1"] is False or own["u2"] is True for own in sound)


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [1, 2])
def test_verify_decides_the_exact_condition(gamma):
    verdicts = set()
    for seed in range(25):
        plan = tocsin.plan(reference.random_site(seed, gamma, most=9, inputs=1), method="self")
        served = set(plan.site.names) - set(plan.unreached("u1"))

        def stranded(faults, plan=plan, served=served):
            final = tocsin.simulate(plan, {}, faults, start="wrong").decisions
            return {agent for agent in served - set(faults) if final[agent]["u1"] is not False}

        sets = itertools.combinations(plan.site.names, gamma)
        few = (dead for both in sets for dead in (both, both[:1], both[1:]))
        verdict = tocsin.verify(plan)
        assert verdict.ok == (not any(stranded(dict.fromkeys(dead, "silent")) for dead in set(few)))
        if example := verdict.counterexample:
            assert stranded(example.faults) == set(example.wrong)
        if beyond := tocsin.verify(plan, gamma + 1).counterexample:
            assert stranded(beyond.faults) >= set(beyond.wrong) != set()
        verdicts.add(verdict.ok)
    assert verdicts == {True, False}


def test_announcements_are_checked():
    rule = SelfRule({"inputs": {"u": 0}, "cap": 5, "hears": ["a"], "tells": ["b"]})
    for sender, payload in ("a", b""), ("a", b"\0\2\0"), ("a", b"\0\1"), ("b", b"\0\2"):
        with pytest.raises(MalformedError):
            rule.check(sender, payload)
    assert rule.apply({}, {"a": b"\xff\xff", "b": b""}).estimates == {"u": None}


RING = "links: [[a, b], [b, c], [c, d], [d, e], [e, a]]\ninputs: {hall: [a]}\n"


def test_a_link_that_goes_stops_a_plan_but_not_self_routing(cli):
    Path("ring.yaml").write_text(RING)
    Path("events.csv").write_text("round,input,value\n0,hall,1\n6,a--b,down\n")
    options = "simulate", "ring.yaml", "--events", "events.csv", "--json", "--method"
    assert [own["hall"] for own in cli(*options, "direct").json["decisions"].values()] == [
        True,
        None,
        None,
        True,
        True,
    ]
    assert cli(*options, "self").json["agreed"]
    Path("events.csv").write_text("round,input,value\n6,a--bb,down\n")
    assert "events.csv:2: unknown agent 'bb'" in cli(*options, "self").err


@pytest.mark.parametrize("method", ["relay", "self"])
@pytest.mark.parametrize("noise", [{}, {"loss": 0.3, "delay": 2}])
def test_a_partition_turns_unknown_and_heals(tmp_path, method, noise):
    (tmp_path / "ring.yaml").write_text(RING)
    plan = tocsin.plan(tocsin.load(tmp_path / "ring.yaml"), method=method)
    events = [(30, "a--b", 0), (30, "a->e", 0), (31, "hall", 1), (80, "a--b", 1), (80, "a->e", 1)]
    run = tocsin.simulate(plan, events=events, **noise)
    assert [own["hall"] for own in run.estimates(79).values()] == [True, None, None, None, None]
    assert (("e", "a") in run.links(79), ("a", "e") in run.links(79), run.agreed) == (
        True,
        False,
        True,
    )


def test_a_cut_off_group_turns_unknown_within_the_cap_and_a_new_link_is_used(tmp_path):
    (tmp_path / "ring.yaml").write_text(RING + "level_cap: 9")
    plan = tocsin.plan(tocsin.load(tmp_path / "ring.yaml"), method="self")
    tocsin.save(plan, tmp_path / "plan.json")
    assert tocsin.load(tmp_path / "plan.json").site == plan.site
    capped = tocsin.plan(replace(plan.site, level_cap=2), method="self")
    assert tocsin.explain(capped, "hall") == [
        "c and d hear enough of hall, but that would pass level_cap, 2"
    ]
    cut = [(10, "a--b", 0), (10, "a--e", 0)]
    assert 10 + 5 < tocsin.simulate(plan, events=cut).rounds <= 10 + 9
    assert tocsin.simulate(plan, events=[*cut, (30, "a->c", 1)]).agreed


def test_sight_and_links_follow_the_robots():
    site = tocsin.load(PATROL)
    run = tocsin.simulate(tocsin.plan(site, method="self"), intruders=[(1, 6)])
    assert [run.positions(t)["robot-1"] for t in (0, 24, 30, 80)] == [
        (6, 2),
        (18, 2),
        (18, 5),
        (6, 2),
    ]
    watchers = set()
    for round in range(0, 81, 3):
        at = run.positions(round)
        assert set(run.links(round)) == {
            (a, b) for a, b in itertools.permutations(at, 2) if math.dist(at[a], at[b]) <= 14.5
        }
        watchers.add(tuple(run.observers(round)["cage"]))
        for agent in run.observers(round)["cage"]:
            for point in (22.01, 5.01), (23.99, 6.99), (22.01, 6.99):
                assert really_sees(site.floor, replace(site.agents[agent], at=at[agent]), point)
    assert len(watchers) > 5
    planned = tocsin.simulate(site, intruders=[(1, 6)])
    assert np.mean(run.disagreement[10:]) < np.mean(planned.disagreement[10:]) / 4


def test_a_path_through_a_wall_is_refused(cli):
    Path("site.yaml").write_text(
        PATROL.read_text().replace("[[18, 2], [18, 10], [6, 10]]", "[[18, 10]]")
    )
    assert "site.yaml:12: the path of 'robot-1' goes through a wall" in cli("plan", "site.yaml").err


@pytest.mark.parametrize("command", ["export --format dot", "plan --rules", "simulate --batch 5"])
def test_what_needs_routes_says_so(cli, command):
    Path("ring.yaml").write_text(RING)
    assert "method self has none" in cli(*command.split(), "ring.yaml", "--method", "self").err


LIVE = """
gamma: 1
agents: [a, b, c, d, e]
links: {one_way: [[a, e], [b, e], [c, e], [d, e]]}
inputs: {hall: [a, b, c, d]}
live: {hold: 0.2, heartbeat: 0.3, timeout: 1.5}
"""


@pytest.mark.parametrize(("method", "expected"), [("direct", None), ("self", True)])
@pytest.mark.slow
def test_live_an_agent_outlasts_two_of_its_three_parents_only_under_self(
    tmp_path, method, expected
):
    with network(LIVE, tmp_path, method=method) as net:
        assert "maj(hall[a], hall[b], hall[c])" in tocsin.plan(net.plan, method="direct").equations(
            "e"
        )
        net.sense("hall", True)
        eventually(lambda: net.says("hall"), {True})
        net.kill("a", "b")
        eventually(lambda: net.status("e")["suspects"], ["a", "b"])
        steadily(lambda: net.status("e")["decisions"], {"hall": expected}, 0.6)
        net.sense("hall", False)
        eventually(lambda: net.status("e")["decisions"], {"hall": expected and False})
