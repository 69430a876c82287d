"""Expressions as one circuit of two-input gates, for simulators and solvers alike.

A *literal* is twice a node's number, plus one if it is negated. Node 0 is the constant false,
nodes 1 to n are the variables, and each later node is a gate.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from tocsin.logic import Expr, evaluate_words
from tocsin.logic.evaluate import Word


class _Wire:
    """A literal that `evaluate_words` can compute with."""

    __slots__ = ("circuit", "literal")

    def __init__(self, circuit: Circuit, literal: int) -> None:
        self.circuit, self.literal = circuit, literal

    def __and__(self, other: _Wire) -> _Wire:
        return _Wire(self.circuit, self.circuit.both(self.literal, other.literal))

    def __or__(self, other: _Wire) -> _Wire:
        return _Wire(self.circuit, self.circuit.both(self.literal ^ 1, other.literal ^ 1) ^ 1)

    def __xor__(self, other: _Wire) -> _Wire:
        return _Wire(self.circuit, self.circuit.differ(self.literal, other.literal))


class Circuit:
    """Gates as (is XOR and not AND, literal, literal), with a literal in `outputs` per rule."""

    def __init__(self, names: Sequence[str], rules: Iterable[Expr]) -> None:
        self.size = len(names)
        self.gates: list[tuple[bool, int, int]] = []
        self._made: dict[tuple[bool, int, int], int] = {}
        wires = {name: _Wire(self, 2 * node) for node, name in enumerate(names, 1)}
        self.outputs = [
            evaluate_words(rule, wires.__getitem__, _Wire(self, 1)).literal for rule in rules
        ]
        self._made.clear()

    def both(self, a: int, b: int) -> int:
        a, b = min(a, b), max(a, b)
        if a == 0 or a == b ^ 1:
            return 0
        return b if a in (1, b) else self._gate(False, a, b)

    def differ(self, a: int, b: int) -> int:
        negated, (a, b) = (a ^ b) & 1, sorted((a & ~1, b & ~1))
        return (a ^ b if a in (0, b) else self._gate(True, a, b)) ^ negated

    def _gate(self, xor: bool, a: int, b: int) -> int:
        literal = self._made.setdefault((xor, a, b), fresh := 2 * (1 + self.size + len(self.gates)))
        if literal == fresh:
            self.gates.append((xor, a, b))
        return literal

    def run(self, words: Iterable[Word], ones: Word) -> list[Word]:
        """The outputs, in every lane of the variables' words; `ones` has every lane set."""
        values = [ones ^ ones, ones]
        for word in words:
            values += word, word ^ ones
        for xor, a, b in self.gates:
            word = values[a] ^ values[b] if xor else values[a] & values[b]
            values += word, word ^ ones
        return [values[literal] for literal in self.outputs]

    def encode(
        self, inputs: Sequence[int], fresh: Iterator[int], clauses: list[list[int]]
    ) -> list[int]:
        """Add Tseitin's clauses for a copy whose variables are the solver's literals `inputs`.

        Returns the outputs' literals. The solver's variable 1 must be true.
        """
        solver = [-1, 1]
        for literal in inputs:
            solver += literal, -literal
        for xor, first, second in self.gates:
            a, b, out = solver[first], solver[second], next(fresh)
            if xor:
                clauses += [-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]
            else:
                clauses += [-out, a], [-out, b], [out, -a, -b]
            solver += out, -out
        return [solver[literal] for literal in self.outputs]
