"""A network that is gathered from tables, where an agent may go by several names."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

from tocsin.errors import listing, shorten
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.text.table import Table
from tocsin.formats.text.values import look_of


class TableNetwork(NetworkBuilder):
    """A network being gathered, with its agents' aliases and the reader's remarks."""

    def __init__(self) -> None:
        super().__init__()
        self.remarks: list[str] = []
        self._aliases: dict[str, str] = {}

    def spelling(self, name: str) -> str:
        name = super().spelling(name)
        return name if name in self.agents else self._aliases.get(look_of(name), name)

    def also_call(self, aliases: Sequence[str]) -> bool:
        """Take another name for each agent, in order, unless one could mean two agents."""
        given = [(look_of(a), name) for a, name in zip(aliases, self.agents, strict=True) if a]
        taken = {look_of(name): name for name in self.agents} | self._aliases
        if any(taken.setdefault(alias, name) != name for alias, name in given):
            return False
        self._aliases.update(given)
        return True

    def note_ignored(self, table: Table, used: Collection[str] = ()) -> None:
        """Remark on the columns of `table` that hold something and were not read."""
        unread = [h for h, cells in table.others.items() if h not in used and any(cells)]
        if unread:
            columns = "column" + "s" * (len(unread) > 1)
            names = listing([shorten(repr(heading)) for heading in unread])
            self.remarks.append(f"ignored the {columns} {names} of {Path(table.file).name}")
