import random
from dataclasses import replace

import numpy as np
import pytest
import reference

import tocsin
from tocsin.model import METHODS, Claims, Plan, Route


def assert_replays(plan, example):
    run = tocsin.simulate(plan, example.inputs, example.faults)
    wrong = [a for a, own in run.estimates().items() if own[example.input] is not example.value]
    liars = {agent for agent, fault in example.faults.items() if fault != "sensor"}
    assert example.wrong
    assert set(wrong) - liars - set(plan.unreached(example.input)) == set(example.wrong)


def with_route(plan, **changes):
    return Plan(plan.site, {"u1": replace(plan.routes["u1"], **changes)}, plan.method)


@pytest.fixture
def robust():
    site = tocsin.Site.from_matrices(np.tri(6) - np.tri(6, k=-5), np.arange(6) < 3, gamma=1)
    return tocsin.plan(site, method="direct")


@pytest.mark.parametrize("method", [method for method in METHODS if method != "self"])
@pytest.mark.parametrize("gamma", range(4))
def test_planned_rules_are_proved_without_a_search(gamma, method, either_way):
    for seed in range(50):
        verdict = tocsin.verify(tocsin.plan(reference.random_site(seed, gamma), method=method))
        assert verdict.ok
        assert not verdict.searched or method == "signed"  # which has no rules to look over


@pytest.mark.parametrize("gamma", range(4))
def test_arbitrary_rules_get_the_verdict_of_brute_force(gamma, either_way):
    outcomes = set()
    for seed in range(250):
        plan = reference.random_plan(seed, gamma)
        verdict = tocsin.verify(plan)
        assert verdict.ok == (next(reference.fooling_sets(plan, "u1", gamma), None) is None)
        if not verdict.ok:
            assert len(verdict.counterexample.faulty) <= gamma
            assert_replays(plan, verdict.counterexample)
        outcomes.add(verdict.ok)
    assert outcomes == ({True, False} if gamma else {True})


@pytest.mark.parametrize("gamma", [1, 2, 3])
def test_a_vote_that_counts_one_source_twice_is_refuted(gamma):
    damaged = 0
    for seed in range(60):
        plan = tocsin.plan(reference.random_site(seed, gamma, inputs=1), method="direct")
        route = plan.routes["u1"]
        if len(route.parents):
            at = route.start[random.Random(seed).choice(np.flatnonzero(route.widths))]
            parents = route.parents.copy()
            parents[at] = parents[at + 1]
            plan = with_route(plan, parents=parents)
            assert_replays(plan, tocsin.verify(plan).counterexample)
            damaged += 1
    assert damaged > 20


def test_rules_that_the_site_cannot_run_are_rejected(robust):
    route = robust.routes["u1"]
    for change, problem in [
        ({"parents": [*route.parents[:-3], 0, 2, 3]}, "a6 read from a1, which it does not hear"),
        ({"estimate": [0, 1, 2, 3, 4, 4]}, "a6 decides from bit 4, which it does not hold"),
        ({"holder": [0, 1, 3, 3, 4, 5]}, "a sensor of a4, which does not see u1"),
    ]:
        damaged = with_route(robust, **change)
        assert not damaged.compliant
        assert problem in " ".join(tocsin.verify(damaged).problems)
        with pytest.raises(tocsin.InputError, match="cannot run"):
            tocsin.simulate(damaged)


@pytest.mark.parametrize(
    "claims", [Claims(rounds=1), Claims(messages=2), Claims(unconfirmed=frozenset())]
)
def test_a_plan_may_not_promise_more_than_it_gives(robust, claims):
    assert tocsin.verify(robust).ok
    assert tocsin.verify(with_route(robust, claims=claims)).problems


def test_a_search_that_is_cut_short_is_not_ok():
    # Sound, but only a search can tell: the last vote has two sources that a1 alone can spoil.
    site = tocsin.Site.from_matrices(np.ones((5, 5)), [1, 1, 1, 0, 0], gamma=1)
    bits = [(0, []), (1, []), (2, []), (3, [0, 0, 1]), (4, [1, 2, 3])]
    plan = Plan(site, {"u1": Route.from_bits(5, bits, {4: 4})}, "direct")
    assert tocsin.verify(plan).ok
    assert tocsin.verify(plan).searched
    short = tocsin.verify(plan, limit=2)
    assert (short.ok, short.undecided, short.counterexample) == (False, ["u1"], None)


def test_a_counterexample_sets_the_inputs_that_would_hide_it():
    site = tocsin.Site.from_matrices(np.ones((2, 2)), [[1, 1], [0, 0]], decisions={"y": "u1 & u2"})
    plan = tocsin.plan(site)
    example = tocsin.verify(plan, gamma=1).counterexample
    assert example.inputs == {"u1": False, "u2": True}
    assert tocsin.simulate(plan, example.inputs, example.faults).decisions["a2"] == {"y": True}
