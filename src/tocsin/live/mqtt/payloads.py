"""What a message says, given a sensor or an availability topic in its general form."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from tocsin.protocol import Value

#: Longer payloads are not parsed.
_MOST_BYTES = 65_536
_ABSENT = object()


class UnrelatedError(Exception):
    """The message is about something else: a JSON object without the field."""


def level(sensor: Mapping[str, Any], payload: bytes) -> Value:
    """The reading in a state message; None if it cannot be read.

    >>> level({"field": ["a.b"], "above": 0}, b'{"a": {"b": 2}}')
    True
    """
    word = _word(payload, sensor.get("field", ()))
    if word is None:
        return None
    value: bool
    if "above" in sensor:
        try:
            number = float(word)
        except ValueError:
            return None
        if not math.isfinite(number):
            return None
        value = number > sensor["above"]
    elif _among(word, sensor["on"]):
        value = True
    elif _among(word, sensor["off"]):
        value = False
    else:
        return None
    return value != bool(sensor.get("invert"))


def is_online(source: Mapping[str, Any], payload: bytes) -> bool:
    """Whether an availability message says online, in its field or as a bare word."""
    fields = source.get("field", ()) if payload.lstrip().startswith(b"{") else ()
    word = _word(payload, fields)
    return word is not None and _among(word, source["online"])


def _among(word: str, words: Sequence[str]) -> bool:
    return any(word.casefold() == other.casefold() for other in words)


def _word(payload: bytes, fields: Sequence[str]) -> str | None:
    """The payload as text or, with `fields`, the first of them that it has."""
    if len(payload) > _MOST_BYTES:
        return None
    try:
        text = payload.decode().strip()
        if not fields:
            return text
        document = json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError):
        return None
    if not isinstance(document, dict):
        return None
    for field in fields:
        if (found := _follow(document, field)) is not _ABSENT:
            return str(found).strip() if isinstance(found, str | bool) else None
    raise UnrelatedError


def _follow(document: dict[str, Any], field: str) -> object:
    if field in document:
        return document[field]
    found: object = document
    for key in field.split("."):
        found = found.get(key, _ABSENT) if isinstance(found, dict) else _ABSENT
    return found
