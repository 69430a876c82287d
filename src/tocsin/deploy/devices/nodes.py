"""The nodes of a device's table: gates and timers, each of which gives one value."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from tocsin.logic import Expr, Op, split_lost
from tocsin.protocol.rules.decider import cannot_blip
from tocsin.timing import Timing

NEVER = 2**32 - 1


class TableNode(NamedTuple):
    op: str
    need: int
    args: tuple[int, ...]
    wait: int = 0
    warmup: int = 0


def milliseconds(seconds: float) -> int:
    return round(1000 * seconds)


class TableNodes:
    """Nodes in the order of their evaluation, no two alike. Each method gives a value's place."""

    def __init__(self, start: int) -> None:
        self.start = start
        self._places: dict[TableNode, int] = {}

    def __iter__(self) -> Iterator[TableNode]:
        return iter(self._places)

    @property
    def end(self) -> int:
        return self.start + len(self._places)

    def add(self, node: TableNode) -> int:
        return self._places.setdefault(node, self.end)

    def true(self) -> int:
        return self.add(TableNode("COUNT", 0, ()))

    def first_known(self, *places: int | None) -> int:
        """With no places, it is always unknown."""
        args = tuple(place for place in places if place is not None)
        return args[0] if len(args) == 1 else self.add(TableNode("FIRST", 0, args))

    def any_of(self, *places: int) -> int:
        return places[0] if len(places) == 1 else self.add(TableNode("COUNT", 1, places))

    def all_of(self, *places: int) -> int:
        return self.add(TableNode("COUNT", len(places), places))

    def lost(self, place: int, timing: Timing, late: bool = False) -> int:
        """What is `late`, being new in an upgrade, is not lost until it has once been known."""
        warmup = NEVER if late else milliseconds(max(timing.warmup, timing.timeout))
        return self.add(TableNode("LOST", 0, (place,), milliseconds(timing.timeout), warmup))

    def decide(
        self,
        expr: Expr,
        timing: Timing,
        estimates: Mapping[str, int],
        late: Collection[str],
        old: int | None = None,
    ) -> int:
        """A rule once it has settled, or else the `old` plan's decision."""
        rule, calls = split_lost(expr)
        leaves = dict(estimates)
        for call, argument in calls.items():
            is_late = any(name in late for name in argument.names)
            leaves[call] = self.lost(self.gates(argument, estimates), timing, is_late)
        at_once = sum(cannot_blip(rule, value) << value for value in (False, True))
        weighed = self.first_known(self.gates(rule, leaves), old)
        if at_once == 0b11 and weighed >= self.start:  # a reading may be held, and a node is not
            return weighed
        args = () if at_once == 0b11 else (leaves[name] for name in rule.names)
        return self.add(TableNode("DECIDE", at_once, (weighed, *args), milliseconds(timing.settle)))

    def gates(self, expr: Expr, leaves: Mapping[str, int]) -> int:
        made: list[int] = []
        for op, indices, k, name in expr.nodes:
            args = tuple(made[index] for index in indices)
            needs = {Op.CONST: 1 - k, Op.AND: len(args), Op.OR: 1, Op.ATLEAST: k}
            if op is Op.VAR:
                made.append(leaves[name])
            elif op is Op.LOST:  # within another: true just while its argument is unknown
                made.append(self.first_known(self.add(TableNode("XOR", 0, args * 2)), self.true()))
            else:
                kind = "COUNT" if op in needs else op.name
                made.append(self.add(TableNode(kind, needs.get(op, 0), args)))
        return made[-1]
