"""The ``events.log`` of openHAB 1 to 5."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from tocsin.errors import InputError
from tocsin.formats.history.extraction import HistoryFile
from tocsin.formats.history.program_logs import LogRows, numbered_lines
from tocsin.formats.text.blocks import Block
from tocsin.formats.text.reading import FilePath
from tocsin.model.recording import Source

#: The logger's name is cut from the left to a fixed width. Version 1 has none.
_SIGN = re.compile(
    r":\d\d\S* +(?:\[[A-Z ]{4,5}\] +)?\[[\w.]*(?:Event|\.openhab\.[\w.]*) *\] +- "
    r"|:\d\d - \w+ state updated to "
)
#: A thing's name has colons, so its changes do not match.
_EVENT = re.compile(
    r"(?P<time>[^\[]*?) +(?:(?:\[[A-Z ]{4,5}\] +)?\[[\w.]*(?:Event|busevents) *\] +)?- "
    r"(?:Item |Group )?'?(?P<item>\w+)'? "
    r"(?:changed from (?P<old>.*?) to|(?:state )?updated to) ?(?P<new>.*)"
)
#: What a word processor or a forum makes of quotes and dashes.
_TYPESET = str.maketrans("‘’–—", "''--")
#: After a state may stand the member that changed a group, and the source of the change.
_ORIGIN = re.compile(r"(?: through \w+)?(?: \(source: .*\))?\s*$")


def is_log(start: str) -> bool:
    return _SIGN.search(start) is not None


def read_log(
    file: FilePath, texts: Iterable[Block], sources: Sequence[Source], order: str | None
) -> HistoryFile:
    """Read the states of the items that `sources` name.

    The log does not say when openHAB starts, but every item is then NULL. So a start is a change
    from NULL that opens a file, or that is of an item which had a state. So is the first change
    in a file that opens with things being initialised.
    """
    rows = LogRows(order)
    wanted: dict[str, list[tuple[int, str | None, str]]] = {source.name: [] for source in sources}
    items: dict[str, None] = {}
    with_state: set[str] = set()
    booting = False
    for line, text in numbered_lines(texts):
        if not (found := _EVENT.match(text if text.isascii() else text.translate(_TYPESET))):
            if "StateChangedEvent" in text:
                rows.damaged.append(line)
            booting = not items and (booting or "changed from UNINITIALIZED" in text)
            continue
        time, item, old, new = found.groups()
        starts = (old == "NULL" and item in with_state) if items else (old == "NULL" or booting)
        if starts:
            with_state.clear()
        if new.startswith("NULL"):
            with_state.discard(item)
        elif old is not None:
            with_state.add(item)
        items[item] = None
        row = rows.add(time.strip(), line, starts)
        if item in wanted:
            wanted[item].append((row, old, new))
    if not items:
        raise InputError("this log of openHAB has no change of an item; those are in events.log")
    readings = {}
    for source in sources:
        if changes := wanted[source.name]:
            after = rows.readings(source, [(row, _state(new)) for row, _, new in changes])
            before = rows.readings(source, [(row, _state(old or "")) for row, old, _ in changes])
            readings[source] = after._replace(before=before.codes)
    return rows.sheet(file, "openHAB", readings, list(items))


def _state(text: str) -> str:
    """A state without what follows it, or nothing if it is not defined.

    >>> _state("ON through Hall (source: org.openhab.core.thing$mqtt:topic:hall)"), _state("UNDEF")
    ('ON', '')
    """
    state = _ORIGIN.sub("", text) if " " in text else text
    return "" if state in ("UNDEF", "Undefined", "Uninitialized") else state
