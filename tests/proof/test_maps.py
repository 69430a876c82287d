"""`verify` on a Boolean map: the paper's examples, and random maps against a walk of all states."""

import random
from itertools import combinations, product

import numpy as np
import pytest

import tocsin
from tocsin.logic import evaluate

C9 = [[1, 1, 0, 0, 1], [1, 0, 1, 0, 1], [1, 1, 1, 1, 1], [0, 1, 1, 1, 1], [0, 0, 0, 0, 1]]
C16 = [[1, 1, 0, 0, 1], [1, 0, 1, 0, 1], [0, 1, 1, 1, 1], [0, 1, 1, 1, 1], [1, 0, 1, 0, 1]]
C_ROBUST = [[1, 0, 1, 0, 0], [0, 1, 1, 1, 0], [1, 1, 1, 1, 0], [0, 0, 0, 0, 0], [1, 1, 1, 0, 1]]
ROBUST = ["u", "u", "x1 and x2 or x1 and x4 or x2 and x4", "u", "atleast(2, x1, x2, x3)"]


def numbered(rules):
    return tocsin.BooleanMap({f"x{i}": rule for i, rule in enumerate(rules, 1)})


def verify(rules, C, V, gamma, **options):
    site = tocsin.Site.from_matrices(C, V, inputs=["u"])
    return tocsin.verify(numbered(rules), gamma, site=site, **options)


def test_the_papers_maps():
    eq13 = verify(["u", "x1", "x1", "x2", "x5"], C9, [1, 0, 0, 0, 0], 0)
    assert (eq13.problems, eq13.counterexample.wrong) == ([], ["a5"])
    eq17 = ["u", "u", "x2", "x2", "x1"], C16, [1, 1, 0, 0, 0]
    assert verify(*eq17, 0).ok
    assert verify(*eq17, 1).counterexample.faulty in (["a1"], ["a2"])
    assert verify(ROBUST, C_ROBUST, [1, 1, 0, 1, 0], 1).ok
    assert len(verify(ROBUST, C_ROBUST, [1, 1, 0, 1, 0], 2).counterexample.faulty) == 2


def test_equation_20_as_printed_has_too_few_products():
    rules = ["u", "u", "x1 and x2 or x1 and x4", *ROBUST[3:]]
    example = verify(rules, C_ROBUST, [1, 1, 0, 1, 0], 1).counterexample
    assert (example.value, example.faulty) == (True, ["a1"])


def test_compliance_is_by_real_dependence():
    verdict = verify(["u or x2 and not x2", "u", "x1"], np.eye(3, k=-1), [1, 0, 0], 0)
    assert verdict.problems == [
        "x2 depends on u, but a2 does not see it.",
        "x3 depends on x1, but a3 does not hear a1.",
    ]
    assert not verdict.ok and verdict.counterexample is None


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    arguments = ROBUST, C_ROBUST, [1, 1, 0, 1, 0], 1
    verdicts = [verify(*arguments, limit=1)]
    monkeypatch.setattr("tocsin.dynamics.robustness._MOST_CLAUSES", 10)
    for verdict in *verdicts, verify(*arguments):
        assert (verdict.ok, verdict.undecided, verdict.counterexample) == (False, ["u"], None)


def test_agents_may_hold_several_variables():
    decisions = {"y": "u1 and not u2"}
    site = tocsin.Site.from_matrices([[0, 1], [1, 0]], np.eye(2), decisions=decisions)
    rules = {"m[a1]": "u1", "y[a2]": '"m[a1]" and not u2', "y[a1]": '"y[a2]"'}
    assert tocsin.verify(tocsin.BooleanMap(rules), site=site).ok
    example = tocsin.verify(tocsin.BooleanMap(rules | {"y[a1]": "u1"}), site=site).counterexample
    assert (example.inputs, example.wrong) == ({"u1": True, "u2": True}, ["a1"])


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"x1": "v", "x2": "x1"}, "no agent holds 'v'.*x1 to x2"),
        ({"x1": "u1"}, "no variable from which a2 decides u1"),
        ({"x1": "u1", "x2": "x1", "u1": "x2"}, "may give it no rule"),
    ],
)
def test_a_map_that_does_not_fit_the_site_is_refused(rules, words):
    site = tocsin.Site.from_matrices([[0, 0], [1, 0]], [1, 0])
    with pytest.raises(tocsin.InputError, match=words):
        tocsin.verify(tocsin.BooleanMap(rules), site=site)


def settles(F, u, faulty):
    """Shrink the set of all states to those that can still occur after any number of rounds."""
    sound = [name for name in F.names if name not in (*faulty, "u")]

    def following(state):
        known = dict(zip(sound, state, strict=True)) | {"u": u}
        lies = product([False, True], repeat=len(faulty))
        views = [known | dict(zip(faulty, lie, strict=True)) for lie in lies]
        return product(*({evaluate(F.rules[name], view) for view in views} for name in sound))

    states = set(product([False, True], repeat=len(sound)))
    while (later := {after for state in states for after in following(state)}) != states:
        states = later
    return states == {(u,) * len(sound)}


def check_replay(F, example):
    states = example.states
    for now, heard, then in zip(states, example.heard, states[1:], strict=False):
        for name, value in then.items():
            view = example.inputs | now | heard.get(f"a{name[1:]}", {})
            assert evaluate(F.rules[name], view) == value
    assert example.period > 0 and states[example.period] == states[0]
    assert example.wrong and all(states[-1][f"x{a[1:]}"] != example.value for a in example.wrong)


@pytest.mark.parametrize("count", [150, pytest.param(4000, marks=pytest.mark.slow)])
def test_random_maps_against_every_state(count):
    rng, answers = random.Random(count), set()
    forms = (
        "u",
        "u",
        "u",
        "{}",
        "atleast(2, {}, {}, {})",
        "atleast(2, u, {}, {})",
        "u and ({} or not {})",
    )
    forms += "u xor {} xor {}", "u or {} and not {}", "atleast(2, u, {}, not {})"
    for _ in range(count):
        n, gamma = rng.randint(3, 5), rng.randint(0, 2)
        names = [f"x{i}" for i in range(1, n + 1)]
        rules = [rng.choice(forms).format(*rng.sample(names, 3)) for _ in names]
        F, verdict = numbered(rules), verify(rules, np.ones((n, n)), np.ones(n), gamma)
        sets = [faulty for k in range(gamma + 1) for faulty in combinations(names, k)]
        expected = all(settles(F, u, faulty) for u in (False, True) for faulty in sets)
        assert (verdict.ok, not verdict.counterexample) == (expected, expected), (rules, gamma)
        if example := verdict.counterexample:
            assert len(example.faulty) <= gamma
            check_replay(F, example)
        answers.add((gamma, expected))
    assert len(answers) == 6
