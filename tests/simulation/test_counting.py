"""Inputs with `need`, single sensors and `lost`, in the simulators and in Boolean maps."""

import itertools
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import reference
from simulation.test_simulate import DECISIONS, REPEATABLE, some_faults

import tocsin
from tocsin.simulation.batch import simulate_many

SENSING = ["p1", "p2", "p3", "p4", "p5"]
HEARD = [[a, b] for a in SENSING for b in [*SENSING, "a", "b", "c"] if a != b]
HALL = f"""
gamma: 1
agents: [p1, p2, p3, p4, p5, a, b, c, far]
links:
  one_way: {[*HEARD, ["a", "far"], ["b", "far"], ["c", "far"]]}
inputs:
  hall: {{seen_by: {SENSING}, need: 2, hold: 30}}
  door: [p1, p2, p3]
decisions: {{alarm: hall, jammed: lost(hall), shut: not lost(door)}}
"""


@pytest.fixture
def hall(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("hall.yaml").write_text(HALL)
    return tocsin.load("hall.yaml")


def some_sensors(rng, site):
    names = [f"{name}@{agent}" for name, event in site.inputs.items() for agent in event.seen_by]
    return {name: rng.random() < 0.5 for name in rng.sample(names, rng.randint(1, len(names)))}


@pytest.mark.parametrize("method", ["relay", "self"])
@pytest.mark.parametrize("gamma", range(3))
def test_every_round_matches_the_reference(gamma, method):
    seen = set()
    for seed in range(25):
        rng, site = random.Random(seed), reference.counting_site(seed, gamma, decisions=DECISIONS)
        plan = tocsin.plan(site, method=method)
        faults, first = some_faults(rng, site, gamma + 2), rng.random() < 0.5
        now = {name: dict.fromkeys(event.seen_by, False) for name, event in site.inputs.items()}
        events, timeline = [], []
        for t in range(13):
            if t in (0, 2, 5):
                singles, name, value = some_sensors(rng, site), rng.choice(list(now)), t != 2
                events += [*((t, *single) for single in singles.items()), (t, name, value)]
                now = now | {name: dict.fromkeys(now[name], value)}
                now = {n: {a: singles.get(f"{n}@{a}", v) for a, v in now[n].items()} for n in now}
            timeline.append(now)
        if not now["u2"]:  # no agent sees it, so its sensors cannot stand for its truth
            continue
        start = "ones" if first else "zeros"
        run = tocsin.simulate(plan, {}, faults, start=start, events=events, rounds=12)
        assert run.disagreement == reference.disagreement(plan, timeline, faults, first)
        expected = reference.history(plan, "u1", [u["u1"] for u in timeline], faults, first)
        for t, estimates in enumerate(expected):
            assert {agent: own["u1"] for agent, own in run.estimates(t).items()} == estimates
            seen |= {*estimates.values()}
    assert seen == {True, False, None}


@pytest.mark.parametrize("gamma", range(3))
def test_a_batch_matches_single_runs(gamma, either_way):
    decisions = DECISIONS | {"jammed": "lost(u1)", "any": "u1 or lost(u1 and u2)"}
    for seed in range(6):
        rng, site = random.Random(seed), reference.counting_site(seed, gamma, decisions=decisions)
        plan, singles = tocsin.plan(site), some_sensors(rng, site) if seed else {}
        kinds = ["silent"] if seed == 1 else ["stuck1", "sensor"] if seed == 2 else REPEATABLE
        faults = [some_faults(rng, site, gamma + 2, kinds) for _ in range(24)]
        table = np.random.default_rng(seed).random((24, 2)) < 0.5
        batch = simulate_many(plan, table, faults, "wrong", 0, None, singles)
        for lane, (u1, u2) in enumerate(table):
            run = tocsin.simulate(plan, {"u1": u1, "u2": u2} | singles, faults[lane], start="wrong")
            sound = [own for agent, own in run.decisions.items() if agent not in faults[lane]]
            wrong = sum(own[y] is (not run.truth[y]) for own in sound for y in decisions)
            got = batch.rounds[lane], batch.disagreement[lane], batch.wrong[lane]
            assert got == (run.rounds, run.disagreement[-1], wrong)


@pytest.mark.parametrize("method", ["relay", "self"])
@pytest.mark.parametrize("noise", [{}, {"loss": 0.3, "delay": 2}])
def test_one_sensor_raises_nothing_and_two_raise_the_alarm(hall, method, noise):
    plan = tocsin.plan(hall, method=method)
    one = tocsin.simulate(plan, {"hall@p1": True}, start="wrong", **noise)
    two = tocsin.simulate(plan, {"hall@p1": 1, "hall@p4": 1}, {"p2": "silent"}, **noise)
    assert (one.agreed, one.truth["alarm"], one.inputs()["hall"]) == (True, False, False)
    assert (two.agreed, two.truth["alarm"], two.tripped()["hall"]) == (True, True, ["p1", "p4"])


@pytest.mark.parametrize("method", ["relay", "self"])
def test_lost_is_agreed_with_all_observers_dead_and_with_none(hall, method):
    site = replace(hall, decisions={"jammed": "lost(hall)", "shut": "not lost(door)"})
    plan, dead = tocsin.plan(site, method=method), dict.fromkeys(SENSING, "silent")
    for faults, jammed in ({}, False), ({"p1": "silent"}, False), (dead, True):
        run = tocsin.simulate(plan, {}, faults)
        assert (run.agreed, run.truth) == (True, {"jammed": jammed, "shut": not jammed})
    events = [(9, "hall@p2", True), (20, "hall@p3", True)]
    run = tocsin.simulate(plan, faults={"p1": "silent"}, events=events)
    for round, jammed in (8, False), (19, True), (22, False):
        assert (run.truth_at(round)["jammed"], run.disagreement[round]) == (jammed, 0)


def test_an_agent_takes_an_observers_word_only_while_it_hears_it(hall):
    links = hall.links.plus(np.array([0]), np.array([hall.number("far")]))
    inputs = {"hall": replace(hall.inputs["hall"], seen_by=("p1",), need=1)}
    plan = tocsin.plan(replace(hall, links=links, inputs=inputs, decisions={}), method="self")
    liars = {"a": "stuck0", "b": "stuck0"}
    run = tocsin.simulate(plan, {"hall": True}, liars, events=[(5, "p1->far", False)])
    assert [run.estimates(t)["far"]["hall"] for t in (4, 5)] == [True, False]


@pytest.mark.parametrize("method", ["relay", "self"])
def test_the_proofs_counterexamples_replay(method):
    replayed = 0
    for seed in range(40):
        plan = tocsin.plan(reference.counting_site(seed, 1, inputs=1), method=method)
        if example := tocsin.verify(plan, 2).counterexample:
            run = tocsin.simulate(plan, example.inputs, example.faults, start="wrong")
            assert example.wrong
            assert all(run.decisions[agent] != run.truth for agent in example.wrong), seed
            replayed += 1
    assert replayed >= 5


def test_names_may_hold_an_at_sign():
    names = {"agents": ["p", "q@r", "r"], "inputs": ["u", "u@p", "u@q"]}
    site = tocsin.Site.from_matrices(np.ones((3, 3)), [[1, 1, 1], [1, 0, 0], [1, 0, 1]], **names)
    assert tocsin.simulate(site, {"u@p": True}).tripped() == {"u": [], "u@p": ["p"], "u@q": []}
    assert tocsin.simulate(site, {"u@q@p": True}).tripped() == {"u": [], "u@p": [], "u@q": ["p"]}
    with pytest.raises(tocsin.InputError, match="could be the sensor of 'u' on 'q@r' or"):
        tocsin.simulate(site, {"u@q@r": True})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("door@p5", "p5 does not see door, which is seen by p1, p2 and p3"),
        ("hall@p11", "unknown agent 'p11'; did you mean 'p1'"),
        ("hal@p1", "unknown input 'hal'; did you mean 'hall'"),
    ],
)
def test_a_sensor_that_is_not_there_is_named(hall, cli, name, message):
    Path("events.csv").write_text(f"round,input,value\n1,hall@p1,1\n2,{name},1\n")
    err = cli("simulate", "hall.yaml", "--events", "events.csv").err
    assert "events.csv:3" in err and message in err
    for command in "simulate", "simulate --batch 5", "analyze", "report -o out.html":
        assert message in cli(*command.split(), "hall.yaml", "--set", f"{name}=1").err


def test_a_batchs_example_replays_with_its_single_sensors(hall, cli):
    sets = "--set", "hall@p1=1", "--set", "hall=0"
    assert cli("simulate", "hall.yaml", "--batch", 200, "--faulty", 0, *sets).status == 0
    example = cli("simulate", "hall.yaml", "--batch", 200, *sets, "--json").json["example"]
    assert example["inputs"]["hall@p1"] is True
    assert not tocsin.simulate(hall, **example).agreed
    out = cli("simulate", "hall.yaml", *sets, "--fault", "p2=stuck1").out
    assert "Faulty sensors tip the count of hall" in out
    assert "tip" not in cli("simulate", "hall.yaml", "--set", "hall=1", "--fault", "p2=stuck0").out


def test_maps_and_bnet_count_every_set_of_sensors(hall):
    plan = tocsin.plan(hall)
    Path("hall.bnet").write_text(tocsin.export(plan, "bnet"))
    exported = tocsin.load_map("hall.bnet")
    assert "hall" not in exported.names and "door" in exported.names
    for values in itertools.product((False, True), repeat=5):
        on = dict(zip(hall.inputs["hall"].seen_by, values, strict=True))
        start = dict.fromkeys(exported.names, False) | {f"hall_at_{a}": on[a] for a in on}
        assert exported.iterate(start, plan.rounds)[-1]["far_hall"] is (sum(values) >= 2)
        F = tocsin.BooleanMap.from_plan(plan, {f"hall@{a}": on[a] for a in on})
        assert F.iterate([0] * len(F.names), plan.rounds)[-1]["hall[far]"] is (sum(values) >= 2)


def test_a_boolean_map_refuses_lost():
    with pytest.raises(tocsin.InputError, match="the rule of 'a' uses lost"):
        tocsin.BooleanMap({"a": "b or lost(a)"})
