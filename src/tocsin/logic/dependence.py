"""What an expression really depends on, as opposed to what it mentions."""

from __future__ import annotations

from collections.abc import Iterable

from tocsin.logic.bdd import Diagram, DiagramTooLargeError
from tocsin.logic.expr import Builder, Expr, ExprNode, Op
from tocsin.logic.lost import split_lost

#: Each one may double the expression that `can_be` has to judge.
_MOST_UNKNOWN = 8


def reads_once(expr: Expr) -> bool:
    """Whether no variable or part is used twice; each variable then matters."""
    return sum(len(node.args) for node in expr.nodes) == len(expr.nodes) - 1


def essential(expr: Expr) -> Expr:
    """The same function without the variables that can never change its value.

    An expression too tangled to decide comes back as it is, which is safe. So does one with
    `lost`, to which it matters whether a variable is known.

    >>> from tocsin.logic import parse
    >>> essential(parse("a or a and b")).names
    ('a',)
    """
    if reads_once(expr) or expr.has_lost:
        return expr
    try:
        support = Diagram(expr).support()
    except DiagramTooLargeError:
        return expr
    return expr.substitute({name: False for name in expr.names if name not in support})


def difference(expr: Expr, name: str) -> Expr:
    """The Boolean derivative: true wherever flipping `name` flips `expr`."""
    builder = Builder()
    halves = [builder.include(expr.substitute({name: value})) for value in (False, True)]
    return builder.finish(builder.gate(Op.XOR, halves))


def sensitising(expr: Expr, name: str) -> set[str]:
    """Other variables to set so that `expr` follows `name`, on which it must depend.

    >>> from tocsin.logic import parse
    >>> sensitising(parse("a and b and not c"), "a")
    {'b'}
    """
    written, expr = expr.names, split_lost(expr)[0]
    if name not in expr.names:
        return set()
    try:
        return Diagram(difference(expr, name)).example() & set(written)
    except DiagramTooLargeError:
        return set()


def can_be(value: bool, expr: Expr, unknown: Iterable[str] = ()) -> bool:
    """False only if `expr` never has this value while the variables in `unknown` are.

    >>> from tocsin.logic import parse
    >>> can_be(True, parse("a and b"), ["b"]), can_be(True, parse("a or b"), ["b"])
    (False, True)
    """
    builder = Builder()
    root = builder.include(split_lost(expr)[0])
    wanted = builder.finish(root if value else builder.negate(root))
    for name in list(unknown)[:_MOST_UNKNOWN]:
        builder = Builder()
        both = [builder.include(wanted.substitute({name: bit})) for bit in (False, True)]
        wanted = builder.finish(builder.gate(Op.AND, both))
    return essential(wanted).nodes != (ExprNode(Op.CONST, k=0),)
