"""Names, numbers and yes/no values as people type them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from tocsin.errors import InputError, shorten

_NUMBER = re.compile(r"[-+−]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?(?:\s?%)?")
_GROUPED = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_IN_GROUPS = re.compile(
    r"[-+−]?[1-9][0-9]{0,2}([,.'’ \xa0\u2009\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?"
)
TRUTH = dict.fromkeys(("1", "true", "on", "yes"), True)
TRUTH |= dict.fromkeys(("0", "false", "off", "no"), False)


def look_of(name: str) -> str:
    """What the spellings of a name share that differ in no way that can be seen.

    >>> look_of("Ku\\u0308che\\xa02") == look_of("Küche 2")
    True
    """
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def may_be_thousands(text: str) -> bool:
    """Whether the mark in a number could group thousands, as in 1,250 and 1.250."""
    return _GROUPED.fullmatch(text) is not None


def ungrouped(text: str, decimal: str | None = None) -> str:
    """A number without its thousands separators. It takes the `decimal` mark to tell 1,250.

    >>> ungrouped("1.250,5"), ungrouped("1 250"), ungrouped("1,250"), ungrouped("1,250", ".")
    ('1250,5', '1250', '1,250', '1250')
    """
    found = _IN_GROUPS.fullmatch(text)
    if not found or (may_be_thousands(text) and decimal in (None, found[1])):
        return text
    return text.replace(found[1], "")


def mark_by_groups(cells: Iterable[str]) -> str | None:
    """The decimal mark, where numbers such as 1,250.5 show that the other one groups thousands."""
    found = (_IN_GROUPS.fullmatch(cell) for cell in cells if not may_be_thousands(cell))
    marks = {".", ","} - {match[1] for match in found if match}
    return marks.pop() if len(marks) == 1 else None


def number(text: str, decimal: str = ".", *, percent: bool = False, advice: str = "") -> float:
    """Read a number with a decimal point or comma.

    A mark that could also group thousands is read only if it is the file's `decimal` mark.
    Otherwise it is refused, with the `advice`.

    >>> number("2,5"), number("1,250", decimal=","), number("70%", percent=True)
    (2.5, 1.25, 0.7)
    """
    text = text.strip()
    if not is_number(text) or (text.endswith("%") and not percent):
        raise InputError(f"expected a number, found {shorten(repr(text))}")
    if may_be_thousands(text) and text[-4] != decimal:
        whole, fraction = text[:-4], text[-3:]
        raise InputError(
            f"{text!r} is ambiguous; write {whole}{fraction} or {whole}{decimal}{fraction}{advice}"
        )
    plain = text.replace(",", ".").replace("−", "-")
    value = round(float(plain[:-1]) / 100, 14) if plain.endswith("%") else float(plain)
    if not math.isfinite(value):
        raise InputError(f"{shorten(text)} is too large")
    return value


def whole(text: str) -> int:
    """Read a whole number that is not negative. Spreadsheets may write 3 as 3.0 or 3E+00."""
    text = text.strip()
    if may_be_thousands(text):
        raise InputError(f"{text!r} is ambiguous; write a whole number in digits alone")
    value = number(text) if is_number(text) else math.nan
    if not (value >= 0 and value.is_integer()):
        raise InputError(f"expected a whole number from 0 up, found {shorten(repr(text))}")
    if value >= 1e15:
        raise InputError(f"{shorten(text)} is too large")
    return int(value)


def truth(text: str) -> bool:
    """Read 0 or 1, true or false, on or off, yes or no, in any letter case."""
    value = TRUTH.get(re.sub(r"^([01])[.,]00?$", r"\1", text.strip().lower()))
    if value is None:
        raise InputError(
            f"expected 0 or 1, true or false, on or off, yes or no, found {shorten(repr(text))}"
        )
    return value
