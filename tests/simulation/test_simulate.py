import random

import numpy as np
import pytest
import reference

import tocsin
from tocsin.model import FAULTS

DECISIONS = {"y": "u1 and not u2", "z": "u1 xor u2", "w": "u2"}
REPEATABLE = [fault for fault in FAULTS if fault != "random"]


def some_faults(rng, site, most, kinds=REPEATABLE):
    return {agent: rng.choice(kinds) for agent in rng.sample(site.names, rng.randint(0, most))}


def full_plans(gamma, count):
    plans = (tocsin.plan(reference.random_site(seed, gamma)) for seed in range(10_000))
    deep = (plan for plan in plans if plan.complete and plan.rounds > 2)
    return [next(deep) for _ in range(count)]


@pytest.mark.parametrize("gamma", range(4))
def test_every_round_matches_the_reference(gamma):
    for seed in range(40):
        rng = random.Random(seed)
        plan = tocsin.plan(reference.random_site(seed, gamma, decisions=DECISIONS))
        faults, first = some_faults(rng, plan.site, gamma + 2), rng.random() < 0.5
        events = [(t, rng.choice(["u1", "u2"]), rng.random() < 0.5) for t in (0, 1, 3, 4)]
        timeline = [
            {"u1": False, "u2": False} | {name: value for at, name, value in events if at <= t}
            for t in range(15)
        ]
        start = "ones" if first else "zeros"
        run = tocsin.simulate(plan, {}, faults, start=start, events=events, rounds=14)
        assert run.disagreement == reference.disagreement(plan, timeline, faults, first)
        expected = reference.history(plan, "u1", [u["u1"] for u in timeline], faults, first)
        for t in 0, 2, 14:
            assert {agent: own["u1"] for agent, own in run.estimates(t).items()} == expected[t]


@pytest.mark.parametrize("gamma", range(4))
def test_gamma_faults_of_any_kind_never_stop_agreement(gamma):
    for seed, plan in enumerate(full_plans(gamma, 15)):
        faults = some_faults(random.Random(seed), plan.site, gamma, list(FAULTS))
        run = tocsin.simulate(plan, {"u1": True}, faults, start="random", seed=seed)
        assert run.agreed
        assert run.rounds <= plan.rounds
        lossy = tocsin.simulate(plan, {"u1": True}, faults, seed=seed, loss=0.4, delay=3)
        assert lossy.agreed


def test_one_liar_and_any_number_of_dead_leave_nobody_wrong():
    for seed, plan in enumerate(full_plans(1, 30)):
        faults = some_faults(random.Random(seed), plan.site, 4, ["silent"]) | {"a1": "stuck1"}
        run = tocsin.simulate(plan, {}, faults, start="wrong")
        assert not any(any(own.values()) for a, own in run.decisions.items() if a not in faults)


def test_loss_and_delay_slow_a_run_and_the_seed_repeats_it():
    chain = tocsin.Site.from_matrices(np.eye(30, k=-1), np.arange(30) == 0)
    assert tocsin.simulate(chain, {"u1": True}).rounds == 30
    for noise in {"loss": 0.5}, {"delay": 2}:
        runs = [tocsin.simulate(chain, {"u1": True}, seed=seed, **noise) for seed in (1, 1, 2)]
        assert runs[0].disagreement == runs[1].disagreement != runs[2].disagreement
        assert 40 < runs[0].rounds < 90


def test_an_overtaken_packet_does_not_undo_a_newer_one():
    chain = tocsin.Site.from_matrices(np.eye(6, k=-1), np.arange(6) == 0)
    events = [(t, "u1", t % 2 == 1) for t in range(1, 8)]
    assert all(tocsin.simulate(chain, events=events, delay=5, seed=s).agreed for s in range(30))


def test_a_run_cut_short_or_never_still_is_not_settled():
    chain = tocsin.Site.from_matrices(np.eye(4, k=-1), [1, 0, 0, 0])
    short = tocsin.simulate(chain, {"u1": True}, rounds=2)
    assert (short.rounds, short.disagreement, short.agreed) == (None, [4, 3, 2], False)
    assert tocsin.simulate(chain, {"u1": True}, rounds=4).rounds == 4
    assert tocsin.simulate(chain, events=[(9, "u1", True)], rounds=4).agreed
    assert tocsin.simulate(chain, {}, {"a1": "random"}).rounds is None
    assert tocsin.simulate(chain, start={"u1": [0, 1, 0, 0]}).disagreement == [1, 1, 1, 0]


@pytest.mark.parametrize("gamma", range(4))
@pytest.mark.parametrize("start", ["zeros", "wrong"])
def test_a_batch_matches_single_runs(gamma, start, either_way):
    for seed in range(3):
        rng = random.Random(seed)
        plan = tocsin.plan(reference.random_site(seed, gamma, decisions=DECISIONS))
        kinds = REPEATABLE if seed else ["stuck1", "invert", "sensor"]
        faults = [some_faults(rng, plan.site, gamma + 2, kinds) for _ in range(70)]
        table = np.random.default_rng(seed).random((70, 2)) < 0.5
        batch = tocsin.simulate_batch(plan, table, faults, start=start)
        for lane, (u1, u2) in enumerate(table):
            run = tocsin.simulate(plan, {"u1": u1, "u2": u2}, faults[lane], start=start)
            sound = [own for agent, own in run.decisions.items() if agent not in faults[lane]]
            wrong = sum(own[y] is (not run.truth[y]) for own in sound for y in DECISIONS)
            got = batch.rounds[lane], batch.disagreement[lane], batch.wrong[lane]
            assert got == (run.rounds, run.disagreement[-1], wrong)


def test_a_long_batch_reports_progress_and_meets_random_liars():
    chain = tocsin.Site.from_matrices(np.eye(4, k=-1), [1, 0, 0, 0])
    faults, calls = [{"a1": "random"}, {"a4": "random"}] * 1500, []
    batch = tocsin.simulate_batch(
        chain, np.ones((3000, 1)), faults, progress=lambda *call: calls.append(call)
    )
    assert batch.rounds.tolist() == [-1, 3] * 1500
    assert calls == [(1, 2), (2, 2)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": {"u7": True}}, "unknown input 'u7'"),
        ({"inputs": {"u1": "no"}}, "true or false"),
        ({"faults": {"a1": "stuck"}}, "did you mean 'stuck"),
        ({"faults": {"b1": "silent"}}, "unknown agent 'b1'"),
        ({"start": "zero"}, "did you mean 'zeros'"),
        ({"start": {"u1": [1, 1]}}, "must be 1 values"),
        ({"inputs": ["u1"]}, "must hold only 0 and 1"),
        ({"faults": ["a1"]}, "must be a mapping"),
        ({"events": [(1, "u1")]}, "rows of"),
        ({"loss": 1}, "loss is 1"),
        ({"rounds": -1}, "rounds is -1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(tocsin.InputError, match=message):
        tocsin.simulate(tocsin.Site.from_matrices([[0]], [1]), **arguments)
