"""Text to `Expr`, with a stack of its own so that any depth of nesting is read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from tocsin.errors import InputError, shorten, unknown
from tocsin.logic.expr import Builder, Expr, Op
from tocsin.logic.syntax import BINARY, DECISIONS, Function, Syntax


class ExpressionError(InputError):
    """A syntax error, `column` characters into the text (the first is 1)."""

    def __init__(self, problem: str, column: int) -> None:
        super().__init__(f"column {column}: {problem}")
        self.column = column


@dataclass(slots=True)
class _Group:
    """An open parenthesis, or the whole text: the operands waiting at each precedence."""

    column: int
    function: Function | None = None
    negate_next: bool = False
    number: int | None = None
    arguments: list[int] = field(default_factory=list)
    waiting: list[list[int]] = field(default_factory=lambda: [[] for _ in BINARY])

    def push(self, builder: Builder, operand: int) -> None:
        self.waiting[-1].append(builder.negate(operand) if self.negate_next else operand)
        self.negate_next = False

    def reduce(self, builder: Builder, level: int) -> None:
        """Close every operator that binds tighter than ``BINARY[level]``."""
        for tight in range(len(BINARY) - 1, level, -1):
            self.waiting[tight - 1].append(self._take(builder, tight))

    def value(self, builder: Builder) -> int:
        self.reduce(builder, 0)
        return self._take(builder, 0)

    def _take(self, builder: Builder, level: int) -> int:
        operands, self.waiting[level] = self.waiting[level], []
        return operands[0] if len(operands) == 1 else builder.gate(BINARY[level], operands)

    def wants_number(self, following: str) -> bool:
        if self.function is None or self.number is not None or any(self.waiting):
            return False
        if self.function.number == "first":
            return not self.arguments
        return self.function.number == "last" and following == ")"


def _tokens(text: str, syntax: Syntax) -> Iterator[tuple[str, str, int]]:
    """Yield (kind, text, column); the kinds are word, quoted and sign."""
    quoted = "|".join(f"{q}(?:[^{q}]|{q}{q})*+{q}" for q in syntax.quotes) or "(?!)"
    pattern = f"(?P<word>{syntax.name.pattern})|(?P<quoted>{quoted})|(?P<sign>&&|\\|\\||\\S)"
    for match in re.finditer(pattern, text):
        yield match.lastgroup or "", match.group(), match.start() + 1


def parse(text: str, syntax: Syntax = DECISIONS) -> Expr:
    """Read an expression. `not` binds tightest, then `and`, `xor` and `or`.

    >>> parse('hall and not "back door" or atleast(2, a, b, c)').names
    ('hall', 'back door', 'a', 'b', 'c')
    """
    builder = Builder()
    groups = [_Group(0)]
    tokens = [*_tokens(text, syntax), ("end", "", len(text.rstrip()) + 1)]
    position, wants_operand = 0, True
    while True:
        kind, token, column = tokens[position]
        position += 1
        following = tokens[position][1] if kind != "end" else ""
        group, word = groups[-1], token.lower()
        op = syntax.operators.get(word)
        found = "the end" if kind == "end" else shorten(repr(token))
        if kind == "sign" and token in syntax.quotes:
            raise ExpressionError(f"the quote {token} is never closed", column)
        if wants_operand:
            if group.wants_number(following):
                if not re.fullmatch("[0-9]{1,9}", token) or following not in (",", ")"):
                    raise ExpressionError(f"expected a whole number, found {found}", column)
                group.number = int(token)
                wants_operand = False
            elif op is Op.NOT:
                group.negate_next = not group.negate_next
            elif token == "(":
                groups.append(_Group(column))
            elif kind == "word" and op is None and following == "(":
                if word not in syntax.functions:
                    raise ExpressionError(unknown("function", token, syntax.functions), column)
                groups.append(_Group(tokens[position][2], syntax.functions[word]))
                position += 1
            elif kind == "quoted" or (kind == "word" and op is None):
                group.push(builder, _operand(builder, kind, token, syntax))
                wants_operand = False
            else:
                raise ExpressionError(f"expected a name or '(', found {found}", column)
        elif op is not None and op is not Op.NOT:
            group.reduce(builder, BINARY.index(op))
            wants_operand = True
        elif token == "," and group.function:
            if any(group.waiting):
                group.arguments.append(group.value(builder))
            wants_operand = True
        elif token == ")" and len(groups) > 1:
            value = _close(builder, groups.pop(), column)
            groups[-1].push(builder, value)
        elif kind == "end":
            if len(groups) > 1:
                raise ExpressionError("this '(' is never closed", group.column)
            return builder.finish(group.value(builder))
        elif token == ")":
            raise ExpressionError("this ')' closes nothing", column)
        else:
            hint = "; quote a name that has spaces" if kind == "word" and syntax.quotes else ""
            raise ExpressionError(f"expected an operator, found {found}{hint}", column)


def _operand(builder: Builder, kind: str, token: str, syntax: Syntax) -> int:
    if kind == "quoted":
        return builder.variable(token[1:-1].replace(token[0] * 2, token[0]))
    constant = syntax.constants.get(token.lower())
    return builder.variable(token) if constant is None else builder.constant(constant)


def _close(builder: Builder, group: _Group, column: int) -> int:
    if group.function is None:
        return group.value(builder)
    if any(group.waiting):
        group.arguments.append(group.value(builder))
    if not group.arguments:
        raise ExpressionError("the call has nothing to count", column)
    if group.function.single and len(group.arguments) > 1:
        raise ExpressionError("this call takes one input; join several calls with 'or'", column)
    if group.number is None and group.function.number != "none":
        raise ExpressionError("the call must end with a whole number", column)
    return group.function.build(builder, group.arguments, group.number or 0)
