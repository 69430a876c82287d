"""Notice the readings that are left out because their sensor's name is spelt a little otherwise."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence

from tocsin.errors import shorten
from tocsin.formats.history.extraction import HistoryFile
from tocsin.formats.text.values import look_of
from tocsin.model.recording import Source


def misspellings(files: Sequence[HistoryFile], sources: Sequence[Source]) -> Iterator[str]:
    """A note for each name that differs from a source's only in case, width or a last point."""
    wanted = {look_of(source.name) for source in sources}
    alike = {_folded(name): name for name in sorted(wanted)}
    for file in files:
        for name in file.names:
            if name not in wanted and (meant := alike.get(_folded(name))):
                yield f"{file.file}: {shorten(repr(name))} is left out, as it is not {meant!r}"


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")
