"""JSON to a `Document`. Lines are worked out only when an error asks for one."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from tocsin.errors import InputError, shorten
from tocsin.formats.text.document import Document, Keys
from tocsin.formats.text.limits import MOST_DEPTH, TOO_DEEP
from tocsin.formats.text.reading import FilePath, line_at

_GAP = re.compile(r"[\s,:]*")
_STRUCTURE = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*+:)?|[\[\]{}]')


class JsonSyntaxError(InputError):
    """The text is not JSON at all."""


class _RepeatedKeyError(Exception):
    pass


def parse_json(text: str, file: FilePath) -> Document:
    """Parse JSON. Numbers other than integers stay the text that was typed, like YAML's.

    >>> parse_json('[7, 1e3, true]', "site.json").data
    [7, '1e3', True]
    """
    try:
        data = json.loads(text, object_pairs_hook=_mapping, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {_problem(error)} at column {error.colno}"
        raise JsonSyntaxError(cause, file=file, line=error.lineno) from None
    except (_RepeatedKeyError, RecursionError):
        raise _bad_structure(text, file) from None
    except ValueError:
        raise InputError("a number here has thousands of digits", file=file) from None
    return Document(file, data, partial(_line, text))


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    made = dict(pairs)
    if len(made) < len(pairs):
        raise _RepeatedKeyError
    return made


def _problem(error: json.JSONDecodeError) -> str:
    following = error.doc[error.pos : error.pos + 1]
    if not following:
        return "the file ends too soon"
    if following == "`":
        return "a Markdown fence, which must be removed, starts"
    if following in "/#":
        return "JSON has no comments, but one starts"
    if following in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return f"a comma must not stand before the {following!r}"
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at")


def _bad_structure(text: str, file: FilePath) -> InputError:
    """Find the first repeated key, or the place where the nesting passes the limit."""
    stack: list[dict[str, int]] = []
    for match in _STRUCTURE.finditer(text):
        if match[2]:
            key = json.loads(match[1])
            first = stack[-1].setdefault(key, match.start())
            if first != match.start():
                also = line_at(text, first)
                cause = f"the key {shorten(repr(key))} is repeated; it is also on line {also}"
                return InputError(cause, file=file, line=line_at(text, match.start()))
        elif match[0] in ("]", "}"):
            stack.pop()
        elif not match[1]:
            stack.append({})
            if len(stack) > MOST_DEPTH:
                return InputError(TOO_DEEP, file=file, line=line_at(text, match.start()))
    return InputError(TOO_DEEP, file=file)


def _line(text: str, path: Keys) -> int | None:
    found = None
    at = _skip(text, 0)
    try:
        for key in path:
            member = next((m for m in _members(text, at) if m[0] == key), None)
            if member is None:
                break
            _, found, at = member
    except RecursionError:  # a value that only just parsed cannot be skipped from this deep
        pass
    return None if found is None else line_at(text, found)


def _members(text: str, at: int) -> Iterator[tuple[str | int, int, int]]:
    """For the container at `at`: each key or index, where it starts and where its value does."""
    opening, index = text[at], 0
    if opening not in "[{":
        return
    skipper = json.JSONDecoder(object_pairs_hook=len)
    at = _skip(text, at + 1)
    while text[at] not in "]}":
        key, end = skipper.raw_decode(text, at) if opening == "{" else (index, at)
        value = _skip(text, end)
        yield key, at, value
        at, index = _skip(text, skipper.raw_decode(text, value)[1]), index + 1


def _skip(text: str, at: int) -> int:
    gap = _GAP.match(text, at)
    return gap.end() if gap else at
