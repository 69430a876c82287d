"""A ``.bnet`` file, in any of its dialects, to a `BooleanMap`."""

from __future__ import annotations

import re
from pathlib import Path

from tocsin.dynamics.map import BooleanMap
from tocsin.errors import InputError, shorten
from tocsin.formats.models.detection import conversion, model_format
from tocsin.formats.text.document import without_collection
from tocsin.formats.text.reading import FilePath, read_text
from tocsin.logic import Expr, parse
from tocsin.logic.parse import ExpressionError
from tocsin.logic.syntax import BNET

_HEADER = re.compile(r"\s*targets?\s*,\s*(factors?|functions?)\s*(,\s*(probabilities)?\s*)?", re.I)


def load_map(path: FilePath) -> BooleanMap:
    """Read a Boolean network from a ``.bnet`` file. A syntax error gives line, column and cause.

    A line is ``target, rule``, with ``!``, ``&``, ``|``, parentheses, constants, and BoolNet's
    ``all``, ``any``, ``maj``, ``sumgt`` and ``sumlt``. The header is optional, and ``#`` starts a
    comment. A name with no rule is an input, and keeps its value.
    """
    rules: dict[str, Expr] = {}
    lines: dict[str, int] = {}
    text = read_text(path)
    with without_collection():
        for number, line in enumerate(text.split("\n"), 1):
            code = line.partition("#")[0]
            if not code.replace(",", "").strip() or (not rules and _HEADER.fullmatch(code)):
                continue
            try:
                name, rule = _rule(code)
            except ExpressionError as error:
                cause = _other_format(text, Path(path)) or error.cause
                raise InputError(cause, file=path, line=number) from None
            if name in rules:
                raise InputError(
                    f"{name!r} already has a rule, on line {lines[name]}", file=path, line=number
                )
            rules[name], lines[name] = rule, number
    if not rules:
        raise InputError("this file has no rules; each is a line such as 'a, b & !c'", file=path)
    return BooleanMap(rules)


def _other_format(text: str, file: Path) -> str | None:
    """What to do with a file that is no bnet, if its format is known."""
    # Comments alone may fill a page or two, as AEON's positions do.
    start = re.sub(r"(?m)^#.*\n", "", text[:1_000_000])[:4096]
    return conversion(model_format(start, file.suffix.lower()))


def _rule(code: str) -> tuple[str, Expr]:
    target, comma, text = code.partition(",")
    name = target.strip()
    if not comma or not BNET.name.fullmatch(name) or name.lower() in BNET.constants:
        problem = f"expected a variable, a comma and its rule; found {shorten(repr(name), 40)}"
        raise ExpressionError(problem, len(target) - len(target.lstrip()) + 1)
    # Spaces in place of the target keep the columns true.
    text = " " * (len(target) + 1) + text.rstrip().removesuffix(",")
    if (chance := re.search(r",\s*[0-9.]+\s*$", text[-40:])) and text.count("(") == text.count(")"):
        text = text[: -len(chance[0])]
        if not re.fullmatch(r"1(\.0*)?", chance[0][1:].strip()):
            raise ExpressionError("rules with probabilities are not supported", len(text) + 1)
    return name, parse(text, BNET)
