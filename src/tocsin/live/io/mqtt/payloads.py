"""The readers of a sensor's state messages and availability messages.

No error quotes a payload or a value in it, since a lock's may hold its PIN.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, Literal

from tocsin.errors import listing, shorten
from tocsin.live.config.io import Availability, TopicSensor

#: Longer payloads are not parsed.
_MOST_BYTES = 65_536
_MOST_FIELDS = 30
_ABSENT = object()


class UnreadableError(Exception):
    """A message that should hold a state, and does not. The text says why."""


class ToggleError(UnreadableError):
    """A message that says that its source changed, and not to what."""


class UnrelatedError(Exception):
    """A message about something else. The text says what it lacks."""


def level(sensor: TopicSensor, payload: bytes) -> bool | None:
    """The reading in a state message; None for a word that the sensor ignores.

    >>> level(TopicSensor(["t"], field=["a.b"], above=0), b'{"a": {"b": 2}}')
    True
    """
    word = _word(payload, sensor.field, sensor.where)
    if sensor.button:
        return _press(sensor, word)
    if sensor.above is None:
        for words, value in (sensor.on, True), (sensor.off, False):
            if _among(word, words or ()):
                return value != sensor.invert
    if _among(word, sensor.ignore):
        return None
    if sensor.above is not None and math.isfinite(value_read := number(word)):
        return (value_read > sensor.above) != sensor.invert
    if "*" in sensor.ignore:
        return None
    raise _fault(sensor, word)


def is_online(source: Availability, payload: bytes) -> bool:
    """Whether an availability message says online, in its field or as a bare word."""
    fields = source.field if payload.lstrip().startswith(b"{") else ()
    try:
        return _among(_word(payload, fields, {}), source.online)
    except UnreadableError:
        return False


def field_words(
    payload: bytes, fields: Iterable[str], where: Mapping[str, Sequence[str]]
) -> dict[str, str] | None:
    """Those of the `fields` that a message has. None if `where` passes it over."""
    try:
        document = _picked(payload, where)
    except UnrelatedError:
        return None
    except UnreadableError:
        return {}
    return {field: word for field in fields if (word := _spelt(_follow(document, field)))}


def _press(button: TopicSensor, word: str) -> Literal[True] | None:
    """A release changes nothing, so that a short press is not lost."""
    if _among(word, button.on or ()):
        return True
    if _among(word, ("", "null", *(button.off or ()), *button.ignore)):
        return None
    if word.startswith("{") and not button.field:
        raise _fault(button, word)
    if "*" in (button.on or ()):
        return True
    raise UnrelatedError("has a word that is in 'on'")


def _fault(sensor: TopicSensor, word: str) -> UnreadableError:
    if word.casefold() == "toggle":
        return ToggleError(
            "it says TOGGLE, which is no state; on Tasmota, set SwitchMode 15, "
            "or SetOption114 1 with SwitchMode 1"
        )
    if word in ("", "null"):
        return UnreadableError(f"its state is {word or 'empty'}; 'ignore' can pass over that")
    if word.startswith("{") and not sensor.field:
        return UnreadableError("it looks like JSON, and the sensor has no 'field'")
    if sensor.above is not None:
        return UnreadableError("its state is not a number")
    return UnreadableError("its word is not in 'on', 'off' or 'ignore'")


def number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _among(word: str | None, words: Sequence[str]) -> bool:
    return word is not None and any(word.casefold() == other.casefold() for other in words)


def _word(payload: bytes, fields: Sequence[str], where: Mapping[str, Sequence[str]]) -> str:
    """The payload as text or, with `fields`, the first of them that it has."""
    if not fields:
        return _text(payload)
    if (word := _spelt(_first(_picked(payload, where), fields))) is None:
        raise UnreadableError("its field holds a list or an object")
    return word


def _picked(payload: bytes, where: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    try:
        document = _document(payload)
    except UnreadableError:
        if where:  # It may be from any of the devices on the topic.
            raise UnrelatedError("is a JSON object") from None
        raise
    for field, words in where.items():
        if not _among(_spelt(_first(document, [field])), words):
            raise UnrelatedError(f"has the {field!r} that 'where' asks for")
    return document


def _text(payload: bytes) -> str:
    if len(payload) > _MOST_BYTES:
        raise UnreadableError(f"it is over {_MOST_BYTES // 1024} KiB")
    try:
        return payload.decode().strip()
    except ValueError:
        raise UnreadableError("it is not text") from None


def _document(payload: bytes) -> dict[str, Any]:
    try:
        document = json.loads(_text(payload), parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise UnreadableError("it is not a JSON object, which 'field' needs")
    return document


def _spelt(found: object) -> str | None:
    if found is None:
        return "null"
    return str(found).strip() if isinstance(found, str | bool) else None


def _first(document: dict[str, Any], fields: Sequence[str]) -> object:
    for field in fields:
        if (found := _follow(document, field)) is not _ABSENT:
            return found
    wanted = listing([repr(field) for field in fields], joint="or")
    seen = [repr(shorten(field, 40)) for field in islice(_fields(document), _MOST_FIELDS + 2)]
    seen[_MOST_FIELDS:] = ["more"] if seen[_MOST_FIELDS:] else []
    had = listing(seen, _MOST_FIELDS) or "no fields"
    raise UnrelatedError(f"has the field {wanted}; the latest had {had}")


def _follow(document: dict[str, Any], field: str) -> object:
    if field in document:
        return document[field]
    found: object = document
    for key in field.split("."):
        found = found.get(key, _ABSENT) if isinstance(found, dict) else _ABSENT
    return found


def _fields(document: dict[str, Any], depth: int = 3) -> Iterator[str]:
    """The names that `field` could take."""
    for key, value in document.items():
        if isinstance(value, dict) and value and depth > 1:
            yield from (f"{key}.{inner}" for inner in _fields(value, depth - 1))
        else:
            yield key
