"""What an agent's core is told, and the effects that it asks for in return."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from tocsin.protocol.results import CommandResult, LogEntry, PanelStatus
from tocsin.protocol.rules.decider import Change
from tocsin.protocol.rules.rule import Value


class Sensed(NamedTuple):
    """New levels from the agent's own sensors."""

    levels: Mapping[str, Value]


class Received(NamedTuple):
    """A frame that claims to be from a neighbour, or from none."""

    sender: str | None
    frame: bytes


class Reachable(NamedTuple):
    """A neighbour has come into reach."""

    neighbour: str


class PanelCommand(NamedTuple):
    """A command from someone who has been let in. The `Reply` bears its `ticket`."""

    ticket: int
    command: str
    who: str | None = None
    id: str | None = None


class Stored(NamedTuple):
    """A `Store`, and all earlier ones of its name, are on the disk, unless there is a `failure`."""

    name: str
    serial: int
    failure: str | None = None


class Tick(NamedTuple):
    """Time has passed."""


class Send(NamedTuple):
    """A frame to be sent."""

    neighbour: str
    frame: bytes


class Store(NamedTuple):
    """A record to be written, and then reported as `Stored`."""

    name: str
    serial: int
    data: object


class Reply(NamedTuple):
    """The answer to a `PanelCommand`."""

    ticket: int
    result: CommandResult


class Log(NamedTuple):
    """A line for the process's log."""

    text: str
    warning: bool = False


AgentEvent = Sensed | Received | Reachable | PanelCommand | Stored | Tick
#: A `Change` or a `PanelStatus` is to be announced, and a `LogEntry` kept in the keeper's log.
Effect = Send | Store | Reply | Log | Change | PanelStatus | LogEntry
Emit = Callable[[Effect], None]
