"""YAML to a `Document` in which every scalar is the text that was typed.

The tree is built from the parser's events, so depth and alias expansion are checked as it grows
and nothing recurses.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import yaml

from tocsin.errors import InputError, shorten
from tocsin.formats.text.document import Document, Keys, Null
from tocsin.formats.text.limits import MOST_ALIASED, MOST_DEPTH, TOO_DEEP
from tocsin.formats.text.reading import FilePath, line_at

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TAGS = {None, *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "seq", "map"))}
_NULLS = {"~", "null", "Null", "NULL"}
_QUOTE = "if this is a name or an expression, put all of it in single quotes"


class _List(list[Any]):
    __slots__ = ("lines",)
    lines: list[int]


class _Mapping(dict[str, Any]):
    __slots__ = ("lines",)
    lines: dict[str, int]


class _Merge(str):
    """The key ``<<``, unquoted."""


@dataclass(slots=True)
class _Open:
    """A list or mapping that has not ended. A mapping's items are key, value, key, value."""

    anchor: str | None
    line: int
    size_before: int
    items: list[Any]
    lines: list[int]


def parse_yaml(text: str, file: FilePath) -> Document:
    """Parse one document, following anchors and merge keys.

    >>> parse_yaml("names: [no, 007, 1e3]", "site.yaml").data
    {'names': ['no', '007', '1e3']}
    """
    try:
        data = _build(text)
    except InputError as error:
        raise InputError(error.cause, file=file, line=error.line) from None
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except (yaml.YAMLError, ValueError) as error:
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        cause = f"it holds the character U+{ord(found[0]):04X}" if found else str(error)
        line = line_at(text, found.start()) if found else None
        raise InputError(f"not valid YAML: {cause}", file=file, line=line) from None
    return Document(file, data, partial(_line, data))


def _build(text: str) -> Any:
    stack = [_Open(None, 1, 0, [], [])]
    anchors: dict[str, tuple[Any, int]] = {}
    size = aliased = 0
    events: Iterable[Any] = yaml.parse(text, _LOADER)
    for event in events:
        kind, line, before = type(event), event.start_mark.line + 1, size
        if getattr(event, "tag", None) not in _TAGS:
            cause = f"YAML reads {shorten(repr(event.tag))} as a tag; {_QUOTE}"
            raise InputError(cause, line=line)
        if kind is yaml.ScalarEvent:
            anchor, value = event.anchor, event.value if event.style else _plain(event.value)
            size += 1 + len(event.value) // 16
        elif kind is yaml.SequenceStartEvent or kind is yaml.MappingStartEvent:
            if len(stack) > MOST_DEPTH:
                raise InputError(TOO_DEEP, line=line)
            stack.append(_Open(event.anchor, line, size, [], []))
            size += 1
            continue
        elif kind is yaml.SequenceEndEvent or kind is yaml.MappingEndEvent:
            ended = stack.pop()
            anchor, line, before = ended.anchor, ended.line, ended.size_before
            value = _list(ended) if kind is yaml.SequenceEndEvent else _mapping(ended)
        elif kind is yaml.AliasEvent:
            if event.anchor not in anchors:
                cause = f"the alias *{shorten(event.anchor)} has no complete anchor above it"
                raise InputError(cause, line=line)
            anchor, (value, added) = None, anchors[event.anchor]
            size, aliased = size + added, aliased + added
            if aliased > MOST_ALIASED:
                cause = f"aliases expand to more than the limit of {MOST_ALIASED:,} values"
                raise InputError(cause, line=line)
        else:
            continue
        if anchor is not None:
            anchors[anchor] = value, size - before
        stack[-1].items.append(value)
        stack[-1].lines.append(line)
    found = [pair for pair in zip(stack[0].items, stack[0].lines, strict=True) if pair[0]]
    if len(found) > 1:
        raise InputError("a second YAML document starts here; keep one", line=found[1][1])
    return found[0][0] if found else None


def _plain(text: str) -> str | None:
    if text in _NULLS:
        return Null(text)
    return _Merge(text) if text == "<<" else text or None


def _list(ended: _Open) -> _List:
    made = _List(ended.items)
    made.lines = ended.lines
    return made


def _mapping(ended: _Open) -> _Mapping:
    made = _Mapping()
    made.lines = {}
    own: dict[str, int] = {}
    for key, value, line in zip(ended.items[::2], ended.items[1::2], ended.lines[::2], strict=True):
        if not isinstance(key, str):
            raise InputError("a key must be a name", line=line)
        if isinstance(key, _Merge):
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, _Mapping):
                    raise InputError("'<<' takes a mapping or a list of mappings", line=line)
                for name in source:
                    made.setdefault(name, source[name])
                    made.lines.setdefault(name, source.lines[name])
        elif key in own:
            cause = f"the key {shorten(repr(key))} is repeated; it is also on line {own[key]}"
            raise InputError(cause, line=line)
        else:
            made[str(key)] = value
            made.lines[key] = own[key] = line
    return made


def _line(data: Any, path: Keys) -> int | None:
    line = None
    for key in path:
        try:
            line, data = data.lines[key], data[key]
        except (AttributeError, LookupError, TypeError):  # a short form, or a key left out
            break
    return line


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: FilePath) -> InputError:
    lines = text.rstrip("\n").split("\n")
    line = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
    if "nesting depth" in str(error.problem):  # LibYAML reads ahead, and has a limit of its own
        return InputError(TOO_DEEP, file=file, line=line)
    cause = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line + 1 < line:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    typed = lines[line - 1]
    indent = typed[: len(typed) - len(typed.lstrip())]
    if indent.strip(" "):
        cause += "; indent with plain spaces, not tabs or no-break spaces"
    elif ":\xa0" in "".join(lines[max(line - 2, 0) : line]):
        cause += "; a no-break space follows a colon, where a plain space is needed"
    elif typed.startswith("```"):
        cause += "; remove the Markdown fence"
    elif "${" in typed and "expected ','" in cause:
        cause += "; put a text that has ${NAME} in double quotes"
    elif typed.partition(":")[2].lstrip().startswith(tuple("\"'`!&*|@")):
        cause += f"; {_QUOTE}"
    return InputError(cause, file=file, line=line)
