"""What a panel tells the outside: its status, the entries of its log, and results of commands."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple


class PanelStatus(NamedTuple):
    """What an agent announces of the panel. `state` is None while it is unknown."""

    state: str | None
    causes: list[str]
    bypassed: list[str]


class LogEntry(NamedTuple):
    """A line for the log: a state's word or another `event`, who asked, and the zones behind it."""

    event: str
    who: str | None = None
    zones: tuple[str, ...] = ()


class Refusal(Enum):
    """The kinds of reason for which a command is not carried out."""

    MALFORMED = auto()
    FORBIDDEN = auto()
    LOCKED_OUT = auto()
    #: The panel's state, or a zone, stands in the way.
    CONFLICT = auto()
    #: Too few keepers answered, or the agent is busy or stopping. It is worth another try.
    UNAVAILABLE = auto()


class CommandResult(NamedTuple):
    """What came of a command. With no `refusal`, the `keepers` have it on their disks."""

    refusal: Refusal | None = None
    error: str = ""
    keepers: Sequence[str] = ()
    #: The zones in the way, and the seconds that a lockout has yet to run.
    zones: Sequence[str] = ()
    seconds: int | None = None

    def document(self) -> dict[str, object]:
        """What ``POST /api/panel`` answers."""
        document: dict[str, object] = {"ok": not self.refusal, "keepers": list(self.keepers)}
        if self.refusal:
            document |= {"error": self.error, "zones": list(self.zones)}
        return document | ({"seconds": self.seconds} if self.seconds else {})
