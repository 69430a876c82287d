"""The expression type: a flat list of gates, so that nothing that walks it recurses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple


class Op(IntEnum):
    """The kinds of gate."""

    CONST = 0
    VAR = 1
    NOT = 2
    AND = 3
    OR = 4
    XOR = 5
    ATLEAST = 6
    #: True while its argument is unknown; so with two values, false.
    LOST = 7


class ExprNode(NamedTuple):
    """One gate. `args` index earlier nodes; `k` is a constant's value or a threshold."""

    op: Op
    args: tuple[int, ...] = ()
    k: int = 0
    name: str = ""


@dataclass(frozen=True)
class Expr:
    """A Boolean function of named variables: the value of the last of `nodes`.

    Equal parts are stored once, and constants are folded away unless the whole is constant.
    """

    nodes: tuple[ExprNode, ...]
    #: Variables of the text that went with the constants, as c does in ``c and false``.
    dropped: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def variable(cls, name: str) -> Expr:
        return cls((ExprNode(Op.VAR, name=name),))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The variables, in order of first mention."""
        return tuple(node.name for node in self.nodes if node.op is Op.VAR)

    @property
    def mentions(self) -> tuple[str, ...]:
        """Every variable that was written."""
        return self.names + self.dropped

    @property
    def has_lost(self) -> bool:
        return any(node.op is Op.LOST for node in self.nodes)

    def substitute(self, values: Mapping[str, bool | Expr]) -> Expr:
        """Replace some variables by constants or by other expressions."""
        builder = Builder()

        def leaf(name: str) -> int:
            value = values.get(name)
            if value is None:
                return builder.variable(name)
            return builder.include(value) if isinstance(value, Expr) else builder.constant(value)

        return builder.finish(builder.include(self, leaf))


class Builder:
    """An `Expr` being made gate by gate. Each method returns the index of a node."""

    FALSE, TRUE = 0, 1

    def __init__(self) -> None:
        self.nodes = [ExprNode(Op.CONST, k=0), ExprNode(Op.CONST, k=1)]
        self._index: dict[ExprNode, int] = {}

    def constant(self, value: bool) -> int:
        return self.TRUE if value else self.FALSE

    def variable(self, name: str) -> int:
        return self._add(ExprNode(Op.VAR, name=name))

    def negate(self, arg: int) -> int:
        if arg <= self.TRUE:
            return self.constant(arg == self.FALSE)
        node = self.nodes[arg]
        return node.args[0] if node.op is Op.NOT else self._add(ExprNode(Op.NOT, (arg,)))

    def gate(self, op: Op, args: Iterable[int], k: int = 0) -> int:
        """Apply any operator but `CONST` and `VAR`."""
        given = list(args)
        if op is Op.NOT:
            return self.negate(given[0])
        if op is Op.LOST:
            return self.FALSE if given[0] <= self.TRUE else self._add(ExprNode(op, (given[0],)))
        free = tuple(arg for arg in given if arg > self.TRUE)
        ones = given.count(self.TRUE)
        if op is Op.XOR:
            parity = (
                self._add(ExprNode(op, free)) if len(free) > 1 else free[0] if free else self.FALSE
            )
            return self.negate(parity) if ones % 2 else parity
        need = (len(given) if op is Op.AND else 1 if op is Op.OR else k) - ones
        if not 0 < need <= len(free):
            return self.constant(need <= 0)
        if len(free) == 1:
            return free[0]
        if need in (1, len(free)):
            return self._add(ExprNode(Op.OR if need == 1 else Op.AND, free))
        return self._add(ExprNode(Op.ATLEAST, free, need))

    def include(self, expr: Expr, leaf: Callable[[str], int] | None = None) -> int:
        """Copy `expr` in, with `leaf` giving the node that stands for each variable."""
        leaf = leaf or self.variable
        made: list[int] = []
        for op, args, k, name in expr.nodes:
            if op is Op.CONST:
                made.append(self.constant(bool(k)))
            else:
                made.append(
                    leaf(name) if op is Op.VAR else self.gate(op, (made[a] for a in args), k)
                )
        return made[-1]

    def finish(self, root: int) -> Expr:
        """The expression rooted at `root`, without the nodes that it does not use."""
        used, waiting = {root}, [root]
        while waiting:
            fresh = set(self.nodes[waiting.pop()].args) - used
            used |= fresh
            waiting.extend(fresh)
        place = {old: new for new, old in enumerate(sorted(used))}
        kept = (self.nodes[old] for old in place)
        nodes = tuple(ExprNode(n.op, tuple(place[a] for a in n.args), n.k, n.name) for n in kept)
        unused = (node for index, node in enumerate(self.nodes) if index not in used)
        return Expr(nodes, tuple(node.name for node in unused if node.op is Op.VAR))

    def _add(self, node: ExprNode) -> int:
        index = self._index.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index
