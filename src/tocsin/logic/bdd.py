"""A small binary decision diagram: just enough to decide what an expression depends on."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass

from tocsin.logic.evaluate import evaluate_words
from tocsin.logic.expr import Expr

#: Steps after which a diagram is given up.
MOST_STEPS = 1_000_000

_Operator = Callable[[int, int], int]


class DiagramTooLargeError(Exception):
    """The diagram took more than `MOST_STEPS` to build."""


@dataclass(frozen=True, slots=True)
class _Function:
    """A node that `evaluate_words` can compute with."""

    diagram: Diagram
    node: int

    def _with(self, op: _Operator, other: _Function) -> _Function:
        return _Function(self.diagram, self.diagram.apply(op, self.node, other.node))

    def __and__(self, other: _Function) -> _Function:
        return self._with(operator.and_, other)

    def __or__(self, other: _Function) -> _Function:
        return self._with(operator.or_, other)

    def __xor__(self, other: _Function) -> _Function:
        return self._with(operator.xor, other)


class Diagram:
    """The reduced, ordered diagram of one expression. Nodes 0 and 1 are the constants."""

    def __init__(self, expr: Expr) -> None:
        # Later variables sit nearer the root, so that folding a wide gate adds one node a step.
        self._names = expr.names
        self._nodes = [(-1, 0, 0), (-1, 1, 1)]
        self._index: dict[tuple[int, int, int], int] = {}
        self._applied: dict[tuple[_Operator, int, int], int] = {}
        leaves = {n: _Function(self, self._node(v, 0, 1)) for v, n in enumerate(self._names)}
        self._root = evaluate_words(expr, leaves.__getitem__, _Function(self, 1)).node

    def support(self) -> set[str]:
        """The variables that the function depends on."""
        seen, waiting = {0, 1}, [self._root]
        while waiting:
            if (node := waiting.pop()) not in seen:
                seen.add(node)
                waiting += self._nodes[node][1:]
        return {self._names[self._nodes[node][0]] for node in seen if node > 1}

    def example(self) -> set[str]:
        """Variables that make the function true when they alone are set; it must not be false."""
        chosen, node = set(), self._root
        while node > 1:
            level, low, high = self._nodes[node]
            if not low:
                chosen.add(self._names[level])
            node = low or high
        return chosen

    def apply(self, op: _Operator, left: int, right: int) -> int:
        done = self._applied
        waiting = [(left, right)]
        while waiting:
            a, b = waiting[-1]
            if len(done) > MOST_STEPS:
                raise DiagramTooLargeError
            if (known := self._shortcut(op, a, b)) is None:
                level = max(self._nodes[a][0], self._nodes[b][0])
                halves = list(zip(self._split(a, level), self._split(b, level), strict=True))
                if missing := [half for half in halves if (op, *half) not in done]:
                    waiting += missing
                    continue
                known = self._node(level, done[(op, *halves[0])], done[(op, *halves[1])])
            done[op, a, b] = known
            waiting.pop()
        return done[op, left, right]

    @staticmethod
    def _shortcut(op: _Operator, a: int, b: int) -> int | None:
        """The result where a constant operand decides it or leaves the other as it is."""
        constant, other = sorted((a, b))
        if other < 2:
            return op(a, b)
        if constant > 1:
            return None
        return {(0, 0): 0, (1, 1): 1, (0, 1): other}.get((op(constant, 0), op(constant, 1)))

    def _split(self, node: int, level: int) -> tuple[int, int]:
        own, low, high = self._nodes[node]
        return (low, high) if own == level else (node, node)

    def _node(self, level: int, low: int, high: int) -> int:
        if low == high:
            return low
        index = self._index.setdefault((level, low, high), len(self._nodes))
        if index == len(self._nodes):
            self._nodes.append((level, low, high))
        return index
