"""With `needed_by`, proofs, runs and replays judge only the agents that care."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from reference import random_site

import tocsin
from tocsin.cli.terminal.caveats import decision_warnings
from tocsin.errors import InputError
from tocsin.model.panel import Panel

DECISIONS = {"both": "u1 and u2", "either": "u1 or u2"}


def choosy(seed, gamma=1):
    site, rng = random_site(seed, gamma, most=8, decisions=DECISIONS), random.Random(seed)
    a, b, c = rng.sample(site.names, 3)
    return replace(site, needed_by=(a, b), audiences={"either": (c,)})


@pytest.fixture
def hall():
    """a1 to a3 see both inputs; a4 makes `one` and a5 `two`; a6 hears no one."""
    C = np.ones((6, 6), int)
    C[5] = 0
    V = [[1, 1]] * 3 + [[0, 0]] * 3
    site = tocsin.Site.from_matrices(C, V, gamma=1, decisions={"one": "u1", "two": "u2"})
    return replace(site, needed_by=("a4",), audiences={"two": ("a5",)})


@pytest.mark.parametrize("seed", range(8))
def test_runs_and_batches_count_only_the_decisions_that_are_made(seed):
    site, rng = choosy(seed), random.Random(seed)
    plan, table = tocsin.plan(site), list(itertools.product((False, True), repeat=2))
    faults = [
        {a: rng.choice(["stuck1", "silent"]) for a in rng.sample(site.names, 2)} for _ in table
    ]
    batch = tocsin.simulate_batch(plan, table, faults)
    pairs = {(a, "both") for a in site.needed_by} | {(site.audiences["either"][0], "either")}
    for row, given, errors in zip(table, faults, batch.disagreement, strict=True):
        run = tocsin.simulate(plan, dict(zip(site.inputs, row, strict=True)), given)
        assert {(a, name) for a, own in run.decisions.items() for name in own} == pairs
        missed = sum(run.decisions[a][d] != run.truth[d] for a, d in pairs if a not in given)
        assert run.disagreement[-1] == errors == missed


def test_self_routing_is_proved_just_when_no_death_strands_a_needer():
    verdicts = set()
    for site in map(choosy, range(40)):
        plan = tocsin.plan(site, method="self")
        stranded = False
        for dead in site.names:
            held = tocsin.simulate(plan, {}, {dead: "silent"}).estimates()
            for name in plan.inputs:
                served = set(site.named(site.needers(name))) - {dead, *plan.unreached(name)}
                stranded |= any(held[agent][name] is None for agent in served)
        assert tocsin.verify(plan).ok != stranded
        everywhere = tocsin.plan(replace(site, needed_by=None, audiences={}), method="self")
        verdicts.add((stranded, tocsin.verify(everywhere).ok))
    assert verdicts >= {(True, False), (False, False)}


def test_a_counterexample_shows_in_a_decision_of_its_victim(hall):
    decisions = {"either": "u1 or u2", "both": "u1 and u2"}
    site = replace(
        hall, gamma=0, decisions=decisions, needed_by=("a1",), audiences={"both": ("a5",)}
    )
    plan = tocsin.plan(site)
    example = tocsin.verify(plan, 1).counterexample
    assert example.wrong == ["a5"]
    assert not tocsin.simulate(plan, example.inputs, example.faults).agreed


def test_the_commands_speak_only_of_those_that_care(cli, hall, tmp_path):
    plan = tocsin.plan(hall)
    tocsin.save(plan, tmp_path / "hall.json")
    proof = cli("verify", "hall.json")
    assert proof.status == 0 and "The proof covers 2 of 6 nodes" in proof.out
    assert "left out" not in proof.out
    run = cli("simulate", "hall.json", "--set", "u1=1", "--fault", "a1=sensor")
    assert run.status == 0 and run.out.count("1 of 1 right") == 2 and "a1" not in run.out
    assert cli("simulate", "hall.json", "--batch", 50).status == 0
    assert [list(plan.outputs(a)) for a in ("a1", "a4", "a5")] == [[], ["one"], ["two"]]
    assert plan.equations().count("decide ") == 2 and "unknown" not in plan.equations()
    assert cli("export", "hall.json", "--format", "bnet").out.count("its estimate") == 2


def test_lost_is_warned_of_only_where_it_is_decided(hall):
    site = replace(hall, decisions={"one": "lost(u1)", "two": "u1"}, audiences={"two": ("a6",)})
    assert decision_warnings(tocsin.plan(site)) == []
    (warning,) = decision_warnings(tocsin.plan(replace(site, needed_by=("a4", "a6"))))
    assert "true at a6" in warning


@pytest.fixture
def history(tmp_path):
    names = [f"{name}@a{n}" for name in ("u1", "u2") for n in (1, 2, 3)]
    rows = [f"2025-03-01 08:{m}0:00" + f",{m % 2}" * 7 for m in range(5)]
    (path := tmp_path / "history.csv").write_text(
        "\n".join([f"time,{','.join(names)},real", *rows])
    )
    return path


@pytest.mark.parametrize("method", ["relay", "self"])
def test_a_replay_keeps_to_its_agents_decisions(hall, history, method):
    plan = tocsin.plan(hall, method=method)
    result = tocsin.replay(plan, history, truth="real")
    assert (result.agent, list(result.decisions), result.unserved) == ("a4", ["one"], ())
    assert len(result.decisions["one"].episodes) == 2
    assert any("a4 does not make two" in note for note in result.notes)
    assert tocsin.replay(plan, history, truth={"two": "real"}, tune=True).agent == "a5"
    with pytest.raises(InputError, match="'a4' does not make two; pick a5"):
        tocsin.replay(plan, history, truth={"two": "real"}, agent="a4")
    with pytest.raises(InputError, match="'a1' does not make one or two"):
        tocsin.replay(plan, history, agent="a1")


def test_a_panel_is_judged_only_where_it_is_delivered(hall, history):
    panel = Panel(always="u1", kept_by=("a1", "a2", "a3"))
    plan = tocsin.plan(replace(hall, panel=panel))
    run = tocsin.simulate(plan, {"u1": True})
    states = {agent: own["state"] for agent, own in run.panel["agents"].items()}
    assert run.agreed and states == dict.fromkeys(["a1", "a2", "a3", "a4"], "triggered")
    assert tocsin.verify(plan).ok


def test_a_replay_of_a_panels_zones_is_made_at_a_keeper(hall, history):
    panel = Panel(always="u1", kept_by=("a1", "a2", "a3"))
    site = replace(hall, panel=panel, decisions={"bell": "siren"}, audiences={})
    result = tocsin.replay(tocsin.plan(site), history)
    assert (result.agent, list(result.decisions), result.unserved) == ("a1", ["u1"], ())
