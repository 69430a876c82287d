"""Whether agents that share out a Boolean map settle on the truth despite faulty ones, by SAT.

The solver picks the inputs, the faulty agents, a start, and all that each reader hears from them.
If no run of k rounds ends in a mistake, none makes one later, since its last k rounds are a run.
If a run returns to its start and ends in a mistake, the mistake can be put off for ever. For a
large enough k one of the two holds, as there are only so many states.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

from tocsin.dynamics.circuit import Circuit
from tocsin.dynamics.results import State
from tocsin.dynamics.sat import solver_for, values_in
from tocsin.logic import Builder, Expr, Op

#: The search gives up, for the sake of memory, rather than go past this many clauses.
_MOST_CLAUSES = 2_000_000


class SharedMap(NamedTuple):
    """State variables with their `rules` and `holders`; `targets` are what some should become."""

    rules: Mapping[str, Expr]
    holders: Mapping[str, str]
    targets: Mapping[str, Expr]


class Failure(NamedTuple):
    """A run that is back at its start in round `period`, and ends with `mistaken` variables."""

    inputs: State
    faulty: list[str]
    states: list[State]
    heard: list[dict[str, State]]
    period: int
    mistaken: list[str]


def find_failure(shared: SharedMap, gamma: int, conflicts: int) -> tuple[Failure | None, bool]:
    """A failure or None, and whether the search finished within the solver's `conflicts`."""
    runs = _Runs(shared, gamma)
    while len(runs.clauses) <= _MOST_CLAUSES // 2 or len(runs.states) == 1:
        for _ in range(len(runs.states) - 1 or 1):
            runs.add_round()
        mistakes, returns = runs.mistakes(), runs.returns()
        looping = runs.any_of(returns)
        with solver_for([*runs.clauses, list(mistakes.values())]) as solver:
            for assumed in [], [looping]:
                left = conflicts - solver.accum_stats()["conflicts"]
                solver.conf_budget(min(max(left, 1), 2**31 - 1))
                if left <= 0 or (found := solver.solve_limited(assumed)) is None:
                    return None, False
                if not found and not assumed:
                    return None, True
            if found:
                return runs.failure(solver.get_model(), mistakes, returns), True
            conflicts -= solver.accum_stats()["conflicts"]
    return None, False


class _Runs:
    """Clauses whose models are the runs with up to γ faulty agents, of a length that can grow."""

    def __init__(self, shared: SharedMap, gamma: int) -> None:
        self.shared, self.clauses, self._fresh = shared, [[1]], itertools.count(2)
        rules, holders = shared.rules, shared.holders
        read = [x for rule in (*rules.values(), *shared.targets.values()) for x in rule.mentions]
        self.inputs = {name: next(self._fresh) for name in read if name not in rules}
        self.faulty = {agent: next(self._fresh) for agent in holders.values()}
        self.states = [{name: next(self._fresh) for name in rules}]
        #: For each round and reader, what it hears of the variables of others.
        self.heard: list[dict[str, dict[str, int]]] = []
        self._circuits = {}
        for agent in self.faulty:
            own = {name: rule for name, rule in rules.items() if holders[name] == agent}
            names = list(dict.fromkeys(x for rule in own.values() for x in rule.mentions))
            self._circuits[agent] = list(own), names, Circuit(names, own.values())
        if gamma < len(self.faulty):
            builder = Builder()
            too_many = builder.gate(Op.ATLEAST, list(map(builder.variable, self.faulty)), gamma + 1)
            self.clauses.append([-self._encode(builder.finish(too_many), self.faulty)])

    def add_round(self) -> None:
        now, holders = self.states[-1], self.shared.holders
        self.states.append({})
        self.heard.append({})
        for agent, (own, names, circuit) in self._circuits.items():
            heard = {x: next(self._fresh) for x in names if holders.get(x, agent) != agent}
            for name, literal in heard.items():
                self._tie(literal, now[name], unless=[self.faulty[holders[name]]])
            read = [heard.get(name) or now.get(name) or self.inputs[name] for name in names]
            following = circuit.encode(read, self._fresh, self.clauses)
            self.states[-1].update(zip(own, following, strict=True))
            self.heard[-1][agent] = heard

    def mistakes(self) -> dict[str, int]:
        """For each variable with a target, a literal that makes it sound and wrong at the end."""
        literals = {name: next(self._fresh) for name in self.shared.targets}
        for name, wrong in literals.items():
            truth = self._encode(self.shared.targets[name], self.inputs)
            self._tie(self.states[-1][name], -truth, unless=[-wrong])
            self.clauses.append([-wrong, -self.faulty[self.shared.holders[name]]])
        return literals

    def returns(self) -> list[int]:
        """For each round from 1, a literal that puts the sound agents back at their start."""
        literals = [next(self._fresh) for _ in self.states[1:]]
        for back, state in zip(literals, self.states[1:], strict=True):
            for name, agent in self.shared.holders.items():
                self._tie(state[name], self.states[0][name], unless=[-back, self.faulty[agent]])
        return literals

    def any_of(self, literals: list[int]) -> int:
        self.clauses.append([-(some := next(self._fresh)), *literals])
        return some

    def failure(self, model: Any, mistakes: Mapping[str, int], returns: list[int]) -> Failure:
        def values(literals: Mapping[str, int]) -> State:
            return dict(zip(literals, values_in(model, literals.values()), strict=True))

        holders = self.shared.holders
        faulty = [agent for agent, fails in values(self.faulty).items() if fails]
        sound = [name for name, agent in holders.items() if agent not in faulty]
        heard = [
            {
                reader: values(lies)
                for reader, own in messages.items()
                if reader not in faulty
                and (lies := {x: said for x, said in own.items() if holders[x] in faulty})
            }
            for messages in self.heard
        ]
        states = [values({name: state[name] for name in sound}) for state in self.states]
        period = 1 + values_in(model, returns).index(True)
        mistaken = [name for name, wrong in values(mistakes).items() if wrong]
        return Failure(values(self.inputs), faulty, states, heard, period, mistaken)

    def _encode(self, rule: Expr, literals: Mapping[str, int]) -> int:
        read = [literals[name] for name in rule.mentions]
        return Circuit(rule.mentions, [rule]).encode(read, self._fresh, self.clauses)[0]

    def _tie(self, a: int, b: int, unless: list[int]) -> None:
        self.clauses += [*unless, a, -b], [*unless, -a, b]
