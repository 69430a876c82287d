"""The common forms of Home Assistant's `value_template`, as a sensor's keys. None is ever run."""

from __future__ import annotations

import re
from typing import Any

from tocsin.showcase.discovery.found import spelt, words

_LONGEST = 300
_STEP = r"""\.([A-Za-z_]\w*)|\['([^'.]+)'\]|\["([^".]+)"\]"""
#: These filters change nothing for a reader that ignores letter case and spaces.
_VALUE = rf"(?:value|value_json(?P<path>(?:{_STEP})+))(?: ?\| ?(?:lower|upper|trim|is_defined))*"
_LITERAL = r"""(?:'[^']*'|"[^"]*"|[Tt]rue|[Ff]alse|-?\d+(?:\.\d+)?)"""
_TEST = (
    rf"(?P<not>not )?{_VALUE}(?: ?\| ?(?:int|float)(?= ?>))?"
    rf"(?: ?(?P<sign>==|!=|>) ?(?P<operand>{_LITERAL}))?"
)
_PLAIN = re.compile(rf"< ?{_VALUE} ?>")
_CHOICES = (
    re.compile(rf"< ?(?P<yes>{_LITERAL}) if {_TEST} else (?P<no>{_LITERAL}) ?>"),
    re.compile(rf"\( ?if {_TEST} ?\)(?P<yes>[\w ]+)\( ?else ?\)(?P<no>[\w ]+)\( ?endif ?\)"),
)
_PAIRS = ("true", "false"), ("1", "0"), ("on", "off"), ("open", "closed"), ("wet", "dry")
_OPPOSITES = {one: other for pair in _PAIRS for one, other in (pair, pair[::-1])}


def field_of(template: object) -> dict[str, Any] | None:
    """The key `field`, if a template only picks a value. None if it does more.

    >>> field_of("{{ value_json['a b'].c | lower }}"), field_of("{{value}}"), field_of("{{ 1 }}")
    ({'field': 'a b.c'}, {}, None)
    """
    if template is None:
        return {}
    return _field(match) if (match := _PLAIN.fullmatch(_tidy(template))) else None


def reading(template: object, on: object, off: object) -> dict[str, Any] | None:
    """The keys that read as the template and its two payloads do, or None.

    Where a template takes every other word for one state, these take it for unknown.

    >>> reading("{{ 'OFF' if value_json.shut else 'ON' }}", "ON", "OFF")
    {'field': 'shut', 'invert': True}
    """
    if (field := field_of(template)) is not None:
        return field | words(on, off)
    if not (match := next(filter(None, (c.fullmatch(_tidy(template)) for c in _CHOICES)), None)):
        return None
    results = [_bare(match[key]).casefold() for key in ("yes", "no")]
    wanted = [spelt(payload).casefold() for payload in (on, off)]
    if sorted(results) != sorted(wanted):
        return None
    keys, operand = _field(match), _bare(match["operand"] or "")
    if match["sign"] == ">" and re.fullmatch(r"-?[\d.]+", operand):
        keys["above"] = operand
    elif match["sign"] in ("==", "!=") and operand.lower() in _OPPOSITES:
        keys |= words(operand, _OPPOSITES[operand.lower()])
    elif match["sign"] or not keys:  # A bare payload is text, which is true even if it is "0".
        return None
    flips = (results != wanted) + bool(match["not"]) + (match["sign"] == "!=")
    return keys | ({"invert": True} if flips % 2 else {})


def _tidy(template: object) -> str:
    """With single spaces, `<…>` round an expression and `(…)` round a statement."""
    text = str(template).strip()
    if len(text) > _LONGEST or not text.startswith("{") or re.search("[()<]", text):
        return ""
    for marks, mark in (r"\{\{-?", "<"), (r"-?\}\}", ">"), ("{%-?", "("), ("-?%}", ")"):
        text = re.sub(marks, mark, text)
    return re.sub(r"""('[^']*'|"[^"]*")|\s+""", lambda found: found[1] or " ", text)


def _field(match: re.Match[str]) -> dict[str, Any]:
    steps = re.findall(_STEP, match["path"] or "")
    return {"field": ".".join(map("".join, steps))} if steps else {}


def _bare(literal: str) -> str:
    return literal.strip().strip("'\"")
