"""The questions that go to a solver. A state here is a tuple of the variables' values."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from tocsin.dynamics.circuit import Circuit
from tocsin.errors import require
from tocsin.logic import Expr
from tocsin.logic.dependence import reads_once

Bits = tuple[bool, ...]

_SAMPLES = 256


def solver_for(clauses: Iterable[list[int]]) -> Any:
    require("dynamics", "pysat")
    from pysat.solvers import Cadical195

    return Cadical195(bootstrap_with=clauses)


def values_in(model: Sequence[int], literals: Iterable[int]) -> Bits:
    # A variable that no clause mentions may be missing from the model; any value does for it.
    return tuple((abs(v) <= len(model) and model[abs(v) - 1] > 0) == (v > 0) for v in literals)


def _other_than(state: Bits, literals: Iterable[int]) -> list[int]:
    return [-literal if value else literal for value, literal in zip(state, literals, strict=True)]


def support(rule: Expr) -> list[str]:
    """The variables that can change a rule's value. Samples show most, and a solver the rest."""
    names = rule.names
    if reads_once(rule):
        return list(names)
    circuit, n, rng = Circuit(names, [rule]), len(names), random.Random(0)
    # Block 0 of the lanes holds random states, and block j + 1 the same with variable j flipped.
    block = (1 << _SAMPLES) - 1
    repeat = sum(1 << _SAMPLES * j for j in range(n + 1))
    words = [rng.getrandbits(_SAMPLES) * repeat ^ block << _SAMPLES * (j + 1) for j in range(n)]
    [out] = circuit.run(words, block * repeat)
    matters = [bool((out ^ out >> _SAMPLES * (j + 1)) & block) for j in range(n)]
    if not all(matters):
        # Two copies with different outputs, whose variable j is the same if `same[j]` is assumed.
        clauses, fresh = [[1]], itertools.count(2)
        left, right, same = ([next(fresh) for _ in names] for _ in range(3))
        clauses += circuit.encode(left, fresh, clauses), [-circuit.encode(right, fresh, clauses)[0]]
        for a, b, tied in zip(left, right, same, strict=True):
            clauses += [-tied, a, -b], [-tied, -a, b]
        with solver_for(clauses) as solver:
            for j in range(n):
                matters[j] = matters[j] or solver.solve(same[:j] + same[j + 1 :])
    return list(itertools.compress(names, matters))


def _fixed(circuit: Circuit) -> tuple[list[int], list[list[int]], int]:
    """The variables, clauses that say F(x) = x, and the number of solver variables."""
    clauses, fresh = [[1]], itertools.count(2)
    state = [next(fresh) for _ in range(circuit.size)]
    for now, then in zip(state, circuit.encode(state, fresh, clauses), strict=True):
        if now != then:
            clauses += sorted({now, -then}), sorted({-now, then})
    return state, clauses, next(fresh) - 1


def equilibria(circuit: Circuit) -> Iterator[Bits]:
    state, clauses, _ = _fixed(circuit)
    with solver_for(clauses) as solver:
        while solver.solve():
            yield (found := values_in(solver.get_model(), state))
            solver.add_clause(_other_than(found, state))


def count_equilibria(circuit: Circuit) -> int:
    """By the exact model counter Ganak. Each gate is a function of the state, so adds no models."""
    require("dynamics", "pyganak")
    from pyganak import Counter

    _, clauses, variables = _fixed(circuit)
    with solver_for(clauses) as solver:
        if not solver.solve():
            return 0
    counter = Counter()
    counter.new_vars(variables)
    counter.add_clauses(clauses)
    return int(counter.count())


def attractors(circuit: Circuit) -> Iterator[list[Bits]]:
    """Every cycle of the state graph, after Dubrova and Teslenko (2011).

    Look for a path of k steps that ends outside the known attractors, and follow it into its
    own. If that one is known, double k. When there is no such path, none is left to find.
    """
    known: set[Bits] = set()
    for fixed in equilibria(circuit):
        known.add(fixed)
        yield [fixed]
    for steps in (2**power for power in itertools.count(1)):
        clauses, fresh = [[1]], itertools.count(2)
        end = [next(fresh) for _ in range(circuit.size)]
        for _ in range(steps):
            end = circuit.encode(end, fresh, clauses)
        with solver_for([*clauses, *(_other_than(state, end) for state in known)]) as solver:
            while True:
                if not solver.solve():
                    return
                state, path = values_in(solver.get_model(), end), dict[Bits, int]()
                while state not in known and state not in path:
                    path[state] = len(path)
                    state = tuple(circuit.run(state, True))
                if state in known:
                    break
                yield (cycle := list(path)[path[state] :])
                known.update(cycle)
                for member in cycle:
                    solver.add_clause(_other_than(member, end))
