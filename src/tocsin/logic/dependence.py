"""What an expression really depends on, as opposed to what it mentions."""

from __future__ import annotations

from tocsin.logic.bdd import Diagram, DiagramTooLargeError
from tocsin.logic.expr import Builder, Expr, Op


def reads_once(expr: Expr) -> bool:
    """Whether no variable or part is used twice; each variable then matters."""
    return sum(len(node.args) for node in expr.nodes) == len(expr.nodes) - 1


def essential(expr: Expr) -> Expr:
    """The same function without the variables that can never change its value.

    An expression too tangled to decide comes back as it is, which is safe.

    >>> from tocsin.logic import parse
    >>> essential(parse("a or a and b")).names
    ('a',)
    """
    if reads_once(expr):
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
    try:
        return Diagram(difference(expr, name)).example()
    except DiagramTooLargeError:
        return set()
