"""Read the states of a sensor as levels."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, shorten
from tocsin.formats.text import values
from tocsin.formats.text.notation import Notation
from tocsin.model.recording import UNKNOWN, Source

#: The code of an empty cell in a table.
NO_READING = -1

_ON = (
    "1 on true t yes y open opened opening closing detected motion active occupied present home "
    "wet alarm triggered tripped unlocked high wahr vrai verdadero vero waar"
)
_OFF = (
    "0 off false f no n closed close clear cleared no_motion not_detected undetected still idle "
    "inactive unoccupied not_occupied vacant absent not_present not_home away dry normal locked "
    "low falsch faux falso onwaar"
)
_UNKNOWN = "unavailable unknown null none nan na n/a #n/a #nv <na> \\n - -- ? offline"
_USUAL = dict.fromkeys(_ON.split(), True) | dict.fromkeys(_OFF.split(), False)
_NOT_KNOWN = {"", *_UNKNOWN.split()}
_WITH_UNIT = re.compile(r"(.*[0-9])\s?(%|°?[^\W\d_][^\s\d]{0,7}|°)")
_MOST_REMEMBERED = 20_000


def is_state(text: str) -> bool:
    """Whether a cell is a number, or one of the usual words."""
    return _plain(text) in _USUAL or _plain(text) in _NOT_KNOWN or values.is_number(text)


def decimal_mark(cells: Collection[str], separator: str) -> str:
    """The decimal mark that the numbers of a file show, or else the likely one."""
    if shown := values.mark_by_groups(cells):
        return shown
    numbers = [cell for cell in map(values.ungrouped, cells) if values.is_number(cell)]
    clear = [number for number in numbers if not values.may_be_thousands(number)]
    if marks := [mark for mark in ".," if any(mark in number for number in clear)]:
        return marks[0]
    return "," if separator == ";" and any("," in number for number in numbers) else "."


def _plain(text: str) -> str:
    """What the spellings of a state share.

    >>> _plain("Not home"), _plain("1.0")
    ('not_home', '1')
    """
    text = values.look_of(text).strip().casefold().replace(" ", "_")
    return re.sub(r"^(-?[0-9]+)[.,]0+$", r"\1", text) if not text.endswith(",000") else text


class Levels(dict[str, int]):
    """The code of each state of a source, worked out when it is first met."""

    def __init__(
        self, source: Source, decimal: str = ".", empty: int = UNKNOWN, grouped: bool = False
    ) -> None:
        self._source, self._decimal, self._empty = source, decimal, empty
        self._certain_mark = decimal if grouped else None
        self._unit: str | None = None
        self._given = {_plain(word): True for word in source.on or ()}
        self._given |= {_plain(word): False for word in source.off or ()}
        self._usual = {
            word: level for word, level in _USUAL.items() if not (source.off, source.on)[level]
        }

    def codes(self, states: Sequence[str], lines: NDArray[np.int32]) -> NDArray[np.int8]:
        """The codes of `states`, which stand on `lines`."""
        if self._source.above is not None and self._decimal == ".":
            with contextlib.suppress(ValueError):
                numbers = np.fromiter(map(float, states), float, len(states))
                levels = (numbers > self._source.above) != self._source.invert
                return np.where(np.isfinite(numbers), levels, UNKNOWN).astype(np.int8)
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        try:
            return np.fromiter(map(self.__getitem__, states), np.int8, len(states))
        except InputError as error:
            line = next(n for n, state in zip(lines, states, strict=True) if state not in self)
            raise InputError(error.cause, line=int(line) or None) from None

    def __missing__(self, state: str) -> int:
        if not (text := state.strip()):
            code = self._empty
        elif (level := self._level(text)) is None:
            code = UNKNOWN
        else:
            code = int(level != self._source.invert)
        self[state] = code
        return code

    def _level(self, text: str) -> bool | None:
        source = self._source
        if source.above is not None and (number := self._number(text)) is not None:
            return number > source.above if math.isfinite(number) else None
        word = _plain(text)
        if word in self._given:
            return self._given[word]
        if word in _NOT_KNOWN:
            return None
        said = f"{source.name} has the state {shorten(repr(text))}"
        if source.above is not None:
            raise InputError(f"{said}, but 'above:' needs a number")
        if word in self._usual:
            return self._usual[word]
        if source.counts and (number := self._number(text)) is not None:
            return number > 0
        if source.otherwise is not None:
            return source.otherwise
        if values.is_number(text) and not self._given:
            raise InputError(f"{said}; say with 'above:' which numbers are a detection")
        raise InputError(f"{said}, which is neither on nor off; list it under 'on:' or 'off:'")

    def _number(self, text: str) -> float | None:
        if self._decimal == "." or "." not in text:
            with contextlib.suppress(ValueError):
                return float(text.replace(self._decimal, "."))
        unit = None
        if found := _WITH_UNIT.fullmatch(text):
            text, unit = found.groups()
        text = values.ungrouped(text, self._certain_mark)
        if not values.is_number(text):
            return None
        if unit and self._unit not in (None, unit):
            raise InputError(f"the unit of {self._source.name} changes from {self._unit} to {unit}")
        self._unit = unit or self._unit
        return values.number(
            text, self._decimal, advice=Notation.of(None, None).to_choose_mark(text)
        )
