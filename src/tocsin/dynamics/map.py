"""A Boolean map with named variables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tocsin.dynamics import exhaustive, sat
from tocsin.dynamics.circuit import Circuit
from tocsin.dynamics.matrices import Matrix, triangle
from tocsin.dynamics.results import Attractor, Certificate, Convergence, Equilibrium, State
from tocsin.dynamics.stepping import step_many
from tocsin.errors import (
    InputError,
    counted,
    listing,
    of_kind,
    shorten,
    truth_value,
    unknown,
    whole_number,
)
from tocsin.logic import Builder, Expr, Op, parse
from tocsin.model import Plan
from tocsin.model.equations import bit_names
from tocsin.model.names import check_name
from tocsin.model.sensors import Sensors, settings

#: A state by name, or its values in the order of the variables.
StateLike = Mapping[str, Any] | Sequence[Any]


def check_map(given: object) -> None:
    wanted = "a BooleanMap; tocsin.load_map and BooleanMap.from_plan make one"
    of_kind("map", given, BooleanMap, wanted)


class BooleanMap:
    """The system x(t + 1) = F(x(t)), in which all variables change together.

    `rules` gives each variable's next value, written as decisions are. A name that has no rule
    is an input: it keeps its value, and comes after the others in `names`.

    >>> F = BooleanMap({"a": "a and b", "b": "false"})
    >>> F.step({"a": True, "b": True})
    {'a': True, 'b': False}
    >>> F.certificate().cycle, F.convergence().converges
    (['a'], True)
    """

    def __init__(self, rules: Mapping[str, str | Expr]) -> None:
        of_kind("rules", rules, Mapping, "a mapping such as {'a': 'b and not a'}")
        self._rules: dict[str, Expr] = {}
        for name, rule in rules.items():
            check_name("variable", name)
            try:
                self._rules[name] = rule if isinstance(rule, Expr) else parse(str(rule))
            except InputError as error:
                raise InputError(
                    f"the rule of {name!r} ({shorten(str(rule), 60)}): {error.cause}"
                ) from None
            if self._rules[name].has_lost:
                raise InputError(
                    f"the rule of {name!r} uses lost(), which asks whether a value is unknown; "
                    "in a Boolean map every variable is true or false"
                )
        for name in [name for rule in self._rules.values() for name in rule.mentions]:
            self._rules.setdefault(name, Expr.variable(name))
        if not self._rules:
            raise InputError("a Boolean map needs at least one variable")
        #: The variables, in the order of every matrix's rows and columns.
        self.names = tuple(self._rules)

    @classmethod
    def from_plan(cls, plan: Plan, inputs: Mapping[str, bool] | None = None) -> BooleanMap:
        """A plan's bits, named as in its equations, with the inputs held; false unless given.

        ``hall@p1`` holds one sensor.
        """
        of_kind("plan", plan, Plan, "a Plan; tocsin.plan makes one")
        plan.require_routes("a Boolean map")
        sensors = Sensors(plan.site).set(settings(plan.site, inputs or {}))
        rules = {}
        for name, route in plan.routes.items():
            names, thresholds = bit_names(plan.site, plan.routes, name), route.thresholds.tolist()
            for bit, own in enumerate(names):
                builder = Builder()
                votes = [builder.variable(names[parent]) for parent in route.parents_of(bit)]
                votes = votes or [builder.constant(sensors.reading(name, int(route.holder[bit])))]
                rules[own] = builder.finish(builder.gate(Op.ATLEAST, votes, thresholds[bit]))
        if not rules:
            raise InputError("this plan has no bits: no agent sees an input that a decision needs")
        return cls(rules)

    def __repr__(self) -> str:
        return f"<BooleanMap: {counted(len(self.names), 'variable')}>"

    @property
    def rules(self) -> Mapping[str, Expr]:
        return dict(self._rules)

    @cached_property
    def circuit(self) -> Circuit:
        return Circuit(self.names, self._rules.values())

    def step(self, state: StateLike) -> State:
        """F(x)."""
        return self._named(self.circuit.run(self._bits(state), True))

    def iterate(self, state: StateLike, steps: int) -> list[State]:
        """The states x(0) to x(steps)."""
        states = [self._named(self._bits(state))]
        for _ in range(whole_number("steps", steps, 10**9)):
            states.append(self.step(states[-1]))
        return states

    def step_batch(self, states: ArrayLike, steps: int = 1) -> Matrix:
        """Each row of `states`, which has a column per variable, after `steps` steps."""
        table = np.asarray(states)
        if (
            table.ndim != 2
            or table.shape[1] != len(self.names)
            or (table.astype(bool) != table).any()
        ):
            raise InputError(f"states must hold 0 and 1, in {counted(len(self.names), 'column')}")
        return step_many(self.circuit, table.astype(bool), whole_number("steps", steps, 10**12))

    @cached_property
    def _reads(self) -> list[list[int]]:
        column = {name: index for index, name in enumerate(self.names)}
        return [sorted(column[name] for name in sat.support(rule)) for rule in self._rules.values()]

    def regulators(self) -> dict[str, list[str]]:
        """For each variable, those that its rule really depends on."""
        return {
            name: [self.names[j] for j in row]
            for name, row in zip(self.names, self._reads, strict=True)
        }

    def incidence(self) -> Matrix:
        """The incidence matrix: (i, j) is true if variable j can change the next value of i."""
        return self._matrix(self._reads)

    def certificate(self) -> Certificate:
        """Theorem 1: a triangular order and a bound on the steps, or a cycle of dependence."""
        order, depth, cycle = triangle(self._reads)
        if cycle:
            return Certificate(1, cycle=[self.names[at] for at in cycle])
        return Certificate(0, [self.names[at] for at in order], depth)

    def convergence(self) -> Convergence:
        """Decide exactly whether every start reaches one and the same equilibrium."""
        if steps := self.certificate().steps:
            end = self.step_batch(np.zeros((1, len(self.names))), steps)[0]
            return Convergence(True, [Attractor([self._named(end.tolist())])])
        found = []
        for attractor in islice(self.attractors(), 2):
            if attractor.length > 1:
                return Convergence(False, [attractor])
            found.append(attractor)
        return Convergence(len(found) == 1, found)

    def neighbourhood(self, state: StateLike) -> list[State]:
        """The Von Neumann neighbourhood: `state`, and then each that differs in one variable."""
        centre = self._named(self._bits(state))
        return [centre, *(centre | {name: not centre[name]} for name in self.names)]

    def derivative(self, state: StateLike) -> Matrix:
        """The discrete derivative: (i, j) is true if flipping j in `state` flips the next i."""
        return self._matrix(self._sensitivities(self._bits(state)))

    def equilibrium(self, state: StateLike) -> Equilibrium:
        """Theorem 2's test of whether an equilibrium attracts its Von Neumann neighbourhood."""
        bits = self._bits(state)
        if tuple(self.circuit.run(bits, True)) != bits:
            raise InputError("this state is not an equilibrium: F(x) differs from x")
        rows, reason = self._sensitivities(bits), None
        changed: dict[int, list[str]] = {}
        for name, row in zip(self.names, rows, strict=True):
            for column in row:
                changed.setdefault(column, []).append(name)
        if spreading := [column for column, names in changed.items() if len(names) > 1]:
            flipped, effects = self.names[spreading[0]], listing(changed[spreading[0]], 3)
            reason = f"flipping {flipped} changes {effects} at once"
        elif cycle := triangle(rows).cycle:
            reason = (
                f"a flip of {listing([self.names[at] for at in cycle], 3, 'or')} never dies out"
            )
        return Equilibrium(self._named(bits), reason is None, reason)

    def equilibria(self) -> Iterator[Equilibrium]:
        """Every equilibrium, each found only when it is asked for."""
        return map(self.equilibrium, sat.equilibria(self.circuit))

    def count_equilibria(self) -> int:
        """The exact number of equilibria, without listing them."""
        return sat.count_equilibria(self.circuit)

    def attractors(self) -> Iterator[Attractor]:
        """Every attractor, lazily: with its basin for up to 20 variables, by SAT for more."""
        if len(self.names) <= exhaustive.MOST_VARIABLES:
            for cycle, basin in exhaustive.attractors(self.circuit):
                yield Attractor(list(map(self._named, cycle)), basin)
        else:
            for cycle in sat.attractors(self.circuit):
                yield Attractor(list(map(self._named, cycle)))

    def _sensitivities(self, bits: sat.Bits) -> list[list[int]]:
        """The ones of each row of the derivative. Lane j flips variable j, and the last none."""
        n, ones = len(bits), (2 << len(bits)) - 1
        rows: list[list[int]] = []
        for word in self.circuit.run((ones * bit ^ 1 << j for j, bit in enumerate(bits)), ones):
            lanes = word ^ ones * (word >> n)
            rows.append([])
            while lanes:
                rows[-1].append(lanes.bit_length() - 1)
                lanes ^= 1 << rows[-1][-1]
        return rows

    def _matrix(self, rows: list[list[int]]) -> Matrix:
        matrix = np.zeros((len(rows), len(rows)), bool)
        for row, columns in zip(matrix, rows, strict=True):
            row[columns] = True
        return matrix

    def _bits(self, state: StateLike) -> sat.Bits:
        of_kind("the state", state, Sized, "values by name, or in the order of the variables")
        if isinstance(state, Mapping):
            if strange := [name for name in state if name not in self._rules]:
                raise InputError(unknown("variable", strange[0], self.names))
            if missing := [name for name in self.names if name not in state]:
                raise InputError(f"the state gives no value for {listing(missing)}")
            state = [state[name] for name in self.names]
        if len(state) != len(self.names):
            raise InputError(
                f"the state has {counted(len(state), 'value')}; it needs {len(self.names)}"
            )
        return tuple(map(truth_value, self.names, state))

    def _named(self, bits: Iterable[bool]) -> State:
        return dict(zip(self.names, bits, strict=True))
