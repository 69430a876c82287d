"""Boolean maps, against brute force on small random ones."""

import itertools
import random
import subprocess

import numpy as np
import pytest
import reference

import tocsin
from tocsin import BooleanMap


def random_map(seed):
    """A map, and its table of successors by Python's own operators."""
    rng = random.Random(seed)
    names = [f"x{i}" for i in range(rng.randint(1, 6))]

    def formula(pool, depth):
        if depth == 0 or not pool or rng.random() < 0.2:
            return rng.choice([*pool * 4, "True", "False"])
        a, b, c = (formula(pool, depth - 1) for _ in range(3))
        return rng.choice(
            [
                f"({a} and {b})",
                f"({a} or {b})",
                f"(not {a})",
                f"({a} ^ {b})",
                f"atleast(2, {a}, {b}, {c})",
            ]
        )

    rules = {
        name: formula(names[:i] if seed % 3 == 0 else names, 3) for i, name in enumerate(names)
    }
    functions = {"atleast": lambda k, *values: sum(values) >= k}
    table = {
        x: tuple(eval(rule, functions, dict(zip(names, x, strict=True))) for rule in rules.values())
        for x in itertools.product((False, True), repeat=len(names))
    }
    return BooleanMap(rules), table


def bits(state):
    return tuple(state.values())


def flip(x, j):
    return (*x[:j], not x[j], *x[j + 1 :])


def after(table, x, steps):
    for _ in range(steps):
        x = table[x]
    return x


def basins(table):
    ends = [after(table, x, len(table)) for x in table]
    cycles = [frozenset(after(table, x, k) for k in range(len(table))) for x in ends]
    return {cycle: cycles.count(cycle) for cycle in cycles}


def derivative(table, x):
    return np.array([np.not_equal(table[x], table[flip(x, j)]) for j in range(len(x))]).T


SEEDS = range(150)


@pytest.mark.slow
def test_steps_single_and_batched(either_way):
    for F, table in map(random_map, SEEDS[:60]):
        assert {x: bits(F.step(x)) for x in table} == table
        states = list(table) * 3
        assert F.step_batch(states, 3).tolist() == [list(after(table, x, 3)) for x in states]
        assert bits(F.iterate(states[-1], 4)[-1]) == after(table, states[-1], 4)


@pytest.mark.parametrize("samples", [1, 256])
def test_incidence_derivatives_and_theorem_1(samples, monkeypatch):
    monkeypatch.setattr("tocsin.dynamics.sat._SAMPLES", samples)
    for F, table in map(random_map, SEEDS):
        assert all((F.derivative(x) == derivative(table, x)).all() for x in table)
        B, proof = np.any([derivative(table, x) for x in table], axis=0), F.certificate()
        assert (F.incidence() == B).all()
        assert (
            proof.spectral_radius
            == tocsin.spectral_radius(B)
            == tocsin.boolean_power(B, len(B)).any()
        )
        at = [F.names.index(name) for name in proof.cycle or proof.order]
        if proof.cycle:
            assert B[np.roll(at, -1), at].all()
        else:
            assert not np.triu(B[np.ix_(at, at)]).any()
            assert len({after(table, x, proof.steps) for x in table}) == 1


def test_equilibria_and_theorem_2():
    verdicts = set()
    for F, table in map(random_map, SEEDS):
        expected = {}
        for x in (x for x in table if table[x] == x):
            near = [x, *(flip(x, j) for j in range(len(x)))]
            assert list(map(bits, F.neighbourhood(x))) == near
            expected[x] = all(table[y] in near and after(table, y, len(near)) == x for y in near)
        found = list(F.equilibria())
        assert {bits(e.state): e.attractive for e in found} == expected
        assert F.count_equilibria() == len(found) == len(expected)
        verdicts |= {e.reason and e.reason.split()[0] for e in found}
    assert verdicts == {None, "flipping", "a"}


@pytest.mark.parametrize("exhaustive", [True, False])
def test_attractors_and_convergence(exhaustive, monkeypatch):
    monkeypatch.setattr("tocsin.dynamics.exhaustive.MOST_VARIABLES", 20 * exhaustive)
    for F, table in map(random_map, SEEDS):
        expected, found, fate = basins(table), list(F.attractors()), F.convergence()
        assert len(found) == len(expected)
        for attractor in found + fate.witness:
            states = list(map(bits, attractor.states))
            assert [table[x] for x in states] == states[1:] + states[:1]
            assert attractor.basin in (expected[frozenset(states)], None)
        assert all(attractor.basin for attractor in found) == exhaustive
        assert fate.converges == (sum(map(len, expected)) == 1)
        assert fate.converges == (sum(attractor.length for attractor in fate.witness) == 1)


def test_eigenvectors_and_powers():
    rng = np.random.default_rng(0)
    vectors = np.array(list(itertools.product((False, True), repeat=4))[1:])
    for A in rng.random((200, 4, 4)) < 0.25:
        solutions = {
            value: [x for x in vectors if ((A @ x) == (x * value)).all()] for value in (0, 1)
        }
        assert {v: x.tolist() for v, x in tocsin.boolean_eigen(A).items()} == {
            v: np.any(xs, axis=0).tolist() for v, xs in solutions.items() if xs
        }
        assert (tocsin.boolean_power(A, 5) == A @ A @ A @ A @ A).all()
        assert (tocsin.boolean_product(A, vectors[5]) == A @ vectors[5]).all()


@pytest.mark.parametrize("method", ["direct", "relay"])
@pytest.mark.parametrize("gamma", range(3))
def test_every_plan_has_radius_0_and_the_one_right_equilibrium(gamma, method):
    """Theorems 3 and 4."""
    for seed in range(1, 15):
        plan = tocsin.plan(reference.random_site(seed, gamma, inputs=3), method=method)
        if not plan.rounds:  # nobody sees anything
            continue
        F = BooleanMap.from_plan(plan, {"u1": True})
        assert (F.certificate().spectral_radius, F.certificate().steps) == (0, plan.rounds)
        [only] = F.equilibria()
        assert only.state == {name: name.startswith("u1") for name in F.names}
        assert [attractor.states for attractor in F.convergence().witness] == [[only.state]]


def test_the_timeout_stops_the_solver_and_says_what_was_cut_short(monkeypatch):
    """A counter of 40 bits has no equilibrium, and one cycle far too long to follow."""
    F = BooleanMap(
        {
            f"b{i}": f"b{i} xor ({' and '.join(['1', *(f'b{j}' for j in range(i))])})"
            for i in range(40)
        }
    )
    workers, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: workers.append(start(*a, **k)) or workers[-1]
    )
    found = tocsin.analyze(F, ["attractors", "convergence"], timeout=1.5)
    assert (list(found.incomplete), found.attractors, found.convergence) == (
        ["attractors", "convergence"],
        [],
        None,
    )
    assert [worker.returncode for worker in workers] == [-9, -9]


def test_a_list_that_reaches_the_limit_is_incomplete_but_the_count_is_exact():
    F = BooleanMap({f"x{i}": f"x{i}" for i in range(100)})
    found = tocsin.analyze(F, ["count", "equilibria"], limit=5)
    assert (found.fixed_point_count, len(found.equilibria), list(found.incomplete)) == (
        2**100,
        5,
        ["equilibria"],
    )


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"a": 1}, "no value for b"),
        ({"a": 1, "bb": 1}, "did you mean 'b'"),
        ([1], "needs 2"),
        ([1, 2], "true or false"),
    ],
)
def test_bad_states_are_named(state, message):
    with pytest.raises(tocsin.InputError, match=message):
        BooleanMap({"a": "b"}).step(state)
