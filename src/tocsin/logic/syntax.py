"""The spelling of an expression language, shared by the parser and the printer."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tocsin.logic.expr import Builder, Op

#: Binary operators, loosest first. `not` binds tighter than all of them.
BINARY = (Op.OR, Op.XOR, Op.AND)


class Function(NamedTuple):
    """A call such as ``atleast(2, a, b, c)``: where its number stands, and what it builds."""

    number: Literal["first", "last", "none"]
    build: Callable[[Builder, list[int], int], int]
    single: bool = False


@dataclass(frozen=True)
class Syntax:
    """A language's words, looked up in lower case. The first spelling of each is printed."""

    name: re.Pattern[str]
    operators: Mapping[str, Op]
    constants: Mapping[str, bool]
    functions: Mapping[str, Function]
    quotes: str = ""


def _spellings(op: Op, words: str) -> dict[str, Op]:
    return dict.fromkeys(words.split(), op)


DECISIONS = Syntax(
    name=re.compile(r"\w+(?:[.\-]\w+)*"),
    operators=_spellings(Op.NOT, "not ! ~ ¬")
    | _spellings(Op.AND, "and & && * · ∧")
    | _spellings(Op.XOR, "xor ^ ⊕")
    | _spellings(Op.OR, "or | || + ∨"),
    constants={"false": False, "true": True, "0": False, "1": True},
    functions={
        "atleast": Function("first", lambda b, args, k: b.gate(Op.ATLEAST, args, k)),
        "lost": Function("none", lambda b, args, _: b.gate(Op.LOST, args), single=True),
    },
    quotes="\"'`",
)

BNET = Syntax(
    name=re.compile(r"[\w.]+"),
    operators=_spellings(Op.NOT, "!") | _spellings(Op.AND, "& &&") | _spellings(Op.OR, "| ||"),
    constants={"0": False, "1": True, "false": False, "true": True},
    functions={
        "all": Function("none", lambda b, args, _: b.gate(Op.AND, args)),
        "any": Function("none", lambda b, args, _: b.gate(Op.OR, args)),
        "maj": Function("none", lambda b, args, _: b.gate(Op.ATLEAST, args, len(args) // 2 + 1)),
        "sumgt": Function("last", lambda b, args, k: b.gate(Op.ATLEAST, args, k + 1)),
        "sumlt": Function("last", lambda b, args, k: b.negate(b.gate(Op.ATLEAST, args, k))),
    },
)
