"""Read a long text a block of whole lines at a time."""

from __future__ import annotations

import codecs
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tocsin.errors import InputError
from tocsin.formats.text.limits import MOST_LINE_BYTES
from tocsin.formats.text.notation import UNSTATED, Notation
from tocsin.formats.text.reading import FilePath, decode, marked_encoding

#: The lines of a cell in quotes that are kept in one block.
_MOST_CELL_LINES = 200


class Block(NamedTuple):
    """Whole lines, and the number of the first."""

    line: int
    text: str


def blocks(
    chunks: Iterable[bytes], file: FilePath, notation: Notation = UNSTATED
) -> Iterator[Block]:
    """Decode as `decode` does, without holding the whole file.

    >>> list(blocks([b"a\\r\\nb", b"c\\r\\nd"], "log.txt"))
    [Block(line=1, text='a\\n'), Block(line=2, text='bc\\n'), Block(line=3, text='d')]
    """
    line = 1
    for data in _whole_lines(_narrowed(iter(chunks), file), file):
        notation = notation.proven_by(data)
        try:
            text = decode(data, file, notation)
        except InputError as error:
            at = error.line and error.line + line - 1
            raise InputError(error.cause, file=file, line=at) from None
        yield Block(line, text)
        line += text.count("\n")


def _narrowed(chunks: Iterator[bytes], file: FilePath) -> Iterator[bytes]:
    """UTF-16 and UTF-32 as UTF-8, in which the end of a line is a byte."""
    first = next(chunks, b"")
    chunks = itertools.chain([first], chunks)
    marked = marked_encoding(first) or ""
    if not marked.startswith(("UTF-16", "UTF-32")):
        yield from chunks
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chunks, marked))
    except UnicodeError:
        cause = f"this is not valid {marked}, which the file is marked as; save it as UTF-8"
        raise InputError(cause, file=file) from None


def _whole_lines(chunks: Iterator[bytes], file: FilePath) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        rest += chunk
        if end := _end(rest):
            yield rest[:end]
            rest = rest[end:]
        elif len(rest) > MOST_LINE_BYTES:
            cause = f"a line is longer than the limit of {MOST_LINE_BYTES / 1e6:g} MB"
            raise InputError(cause, file=file)
    if rest:
        yield rest


def _end(data: bytes) -> int:
    """Where the last whole line ends; if possible, outside double quotes."""
    last = end = data.rfind(b"\n") + 1 or data.rstrip(b"\r").rfind(b"\r") + 1
    quotes = data.count(b'"', 0, end)
    for _ in range(_MOST_CELL_LINES):
        if quotes % 2 == 0:
            return end or last
        start = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', start, end), start
    return last
