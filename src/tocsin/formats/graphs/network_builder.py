"""Agents and links as they are gathered from the parts of a file."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, listing, shorten, unknown
from tocsin.formats.text.notation import UNSTATED, Notation
from tocsin.formats.text.table import Table
from tocsin.formats.text.values import look_of
from tocsin.model import Agent, Links
from tocsin.model.names import check_name

_PLAIN = Agent()


class NetworkBuilder:
    """Agents and links being gathered. Until it is `closed`, a new name makes a new agent."""

    def __init__(self, notation: Notation = UNSTATED) -> None:
        #: How the site says that its tables are written.
        self.notation = notation
        self.agents: dict[str, Agent] = {}
        self.closed = False
        #: What the reader left out or assumed.
        self.remarks: list[str] = []
        self._numbers: dict[str, int] = {}
        self._by_look: dict[str, str] = {}
        self._aliases: dict[str, str] = {}
        self._senders: list[int] = []
        self._receivers: list[int] = []
        self._blocks: list[tuple[NDArray[Any], NDArray[Any]]] = []

    def declare(self, name: str, agent: Agent = _PLAIN) -> None:
        check_name("agent", name)
        if name in self.agents:
            raise InputError(f"the agent {shorten(repr(name))} is listed twice")
        self._numbers[name] = len(self.agents)
        self._by_look.setdefault(look_of(name), name)
        self.agents[name] = agent

    def spelling(self, name: str) -> str:
        """The agent that `name` looks the same as or is an alias of, or else `name`."""
        if name in self.agents:
            return name
        return self._by_look.get(look_of(name)) or self._aliases.get(look_of(name), name)

    def also_call(self, aliases: Sequence[str]) -> bool:
        """Take another name for each agent, in order, unless one could mean two agents."""
        given = [(look_of(a), name) for a, name in zip(aliases, self.agents, strict=True) if a]
        taken = {look_of(name): name for name in self.agents} | self._aliases
        if any(taken.setdefault(alias, name) != name for alias, name in given):
            return False
        self._aliases.update(given)
        return True

    def note_ignored(self, table: Table, used: Collection[str] = ()) -> None:
        """Remark on what `table` holds that was not read, or was read with a doubt."""
        name = Path(table.file).name
        self.remarks += (f"skipped the totals on line {line} of {name}" for line in table.totals)
        if cell := table.doubtful_number():
            self.remarks.append(
                f"took {cell} in {name} as a fraction ('decimal: comma' makes it thousands)"
            )
        unread = [h for h, cells in table.others.items() if h not in used and any(cells)]
        if unread:
            columns = "column" + "s" * (len(unread) > 1)
            names = listing([shorten(repr(heading)) for heading in unread])
            self.remarks.append(f"ignored the {columns} {names} of {name}")

    def number(self, name: str) -> int:
        if name not in self._numbers and (name := self.spelling(name)) not in self._numbers:
            if self.closed:
                raise InputError(unknown("agent", name, self.agents))
            self.declare(name)
        return self._numbers[name]

    def place(self, name: str, at: tuple[float, float]) -> None:
        """Give an agent a position unless it has one."""
        name = self.spelling(name)
        if self.agents[name].at is None:
            self.agents[name] = replace(self.agents[name], at=at)

    def join(self, sender: str, receiver: str, both_ways: bool) -> None:
        tail, head = self.number(sender), self.number(receiver)
        self._senders += (tail, head) if both_ways else (tail,)
        self._receivers += (head, tail) if both_ways else (head,)

    def join_numbers(self, senders: NDArray[Any], receivers: NDArray[Any]) -> None:
        self._blocks.append((senders, receivers))

    def positions(self) -> NDArray[np.float64]:
        """Every agent's x and y."""
        for name, agent in self.agents.items():
            if agent.at is None:
                raise InputError(
                    f"agent {shorten(repr(name))} has no position; "
                    "give it 'at', or columns x and y in metres"
                )
        return np.array([agent.at for agent in self.agents.values()], float).reshape(-1, 2)

    def links(self) -> Links:
        singles = np.array(self._senders, np.intp), np.array(self._receivers, np.intp)
        senders, receivers = map(np.concatenate, zip(singles, *self._blocks, strict=True))
        return Links(len(self.agents), senders, receivers)
