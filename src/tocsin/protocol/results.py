"""A panel as the outside sees it: commands and their results, its status, and its log."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from tocsin.errors import InputError, listing
from tocsin.protocol.panel_config import COMMANDS, MAIN

#: In place of the id of a command that every keeper is given. Even one that is a keypad then only
#: signs it, so that they make one order between them.
TO_EACH_KEEPER = "to each keeper"


@dataclass(frozen=True)
class Command:
    """One of `COMMANDS` for an `area`. With `force`, no zone refuses an arming."""

    command: str
    who: str | None = None
    #: What tells a retry from a new command.
    id: str = ""
    area: str = MAIN
    force: bool = False
    #: The limits of a guest's code: its end, in seconds since 1970, and the areas that it may use.
    until: float | None = None
    areas: Sequence[str] | None = None
    #: Whether it is an arming that was let in with no code, on a site that has codes.
    codeless: bool = False
    #: Whether `who` says where it was given already, so that a keypad does not add its own name.
    located: bool = field(default=False, compare=False)
    #: From a keypad to a keeper: a digest from which only those two can tell duress.
    seal: str = ""

    def __post_init__(self) -> None:
        if self.command not in COMMANDS:
            raise InputError(f"the command must be {listing(COMMANDS, joint='or')}")
        if not all(len(t) <= 200 and t.isprintable() for t in (self.who or "", self.id, self.area)):
            raise InputError("a name, an id and an area are each a line of up to 200 characters")

    @classmethod
    def of(cls, command: object, who: object, id: object, area: object, force: object) -> Command:
        """From what a user gave. No error quotes it, since a code may be in the wrong place."""
        if not isinstance(force, bool):
            raise InputError("force must be true or false")
        if not (isinstance(who, str | None) and isinstance(id, str | None)):
            raise InputError("a name and an id must be text")
        if not isinstance(area, str | None):
            raise InputError("the area must be a name")
        return cls(command if isinstance(command, str) else "", who, id or "", area or MAIN, force)

    @property
    def mode(self) -> str | None:
        return None if self.command == "disarm" else self.command.removeprefix("arm_")

    @property
    def may_silence(self) -> bool:
        """Whether it may hush a fire or silence `always` zones, which go with the main area."""
        return not self.codeless and self.may_use(MAIN)

    def may_use(self, area: str) -> bool:
        return self.areas is None or area in self.areas

    def beyond_limits(self, time: float) -> CommandResult | None:
        """The refusal of a guest who is too late, or in another area."""
        if self.until is not None and time >= self.until:
            return CommandResult(Refusal.FORBIDDEN, "this code has expired")
        if not self.may_use(self.area):
            place = f"the area {self.area}" if self.area else "the main area"
            return CommandResult(Refusal.FORBIDDEN, f"this code is not for {place}")
        return None


class AreaStatus(NamedTuple):
    """What an agent announces of one area. `state` is None while it is unknown."""

    state: str | None
    causes: list[str]
    bypassed: list[str]


@dataclass(frozen=True)
class PanelStatus:
    """What an agent announces of the panel. The first three members are the main area's."""

    state: str | None
    causes: list[str]
    bypassed: list[str]
    #: The other areas.
    areas: Mapping[str, AreaStatus] = field(default_factory=dict)
    #: The zones that are burning, and whether the siren is quiet for them.
    fire: list[str] = field(default_factory=list)
    hushed: bool = False
    #: A sentence for each thing that is wrong.
    trouble: list[str] = field(default_factory=list)

    def document(self) -> dict[str, object]:
        return vars(self) | {"areas": {name: area._asdict() for name, area in self.areas.items()}}


class LogEntry(NamedTuple):
    """A line for the log: a state's word or another `event`, who asked, and the zones behind it."""

    event: str
    who: str | None = None
    zones: tuple[str, ...] = ()
    area: str = MAIN


class Refusal(Enum):
    """The kinds of reason for which a command is not carried out."""

    MALFORMED = "malformed"
    FORBIDDEN = "forbidden"
    LOCKED_OUT = "locked out"
    #: The panel's state, or a zone, stands in the way.
    CONFLICT = "conflict"
    #: Too few keepers answered, or the agent is busy or stopping. It is worth another try.
    UNAVAILABLE = "unavailable"
    #: The keeper takes no numbered orders, since its panel is a voted one.
    VOTED = "voted"


class CommandResult(NamedTuple):
    """What came of a command. With no `refusal`, the `keepers` have it on their disks."""

    refusal: Refusal | None = None
    error: str = ""
    keepers: Sequence[str] = ()
    #: The zones in the way of an arming, which a forced one leaves unwatched.
    zones: Sequence[str] = ()
    #: The seconds that a lockout has yet to run.
    seconds: int | None = None
    #: The trouble that the site is armed with.
    warnings: Sequence[str] = ()
    #: Whether the agent, for want of an order, has ended its own countdown and sounding.
    hushed: bool = False

    def document(self) -> dict[str, object]:
        """What ``POST /api/panel`` answers."""
        document: dict[str, object] = {"ok": not self.refusal, "keepers": list(self.keepers)}
        if self.refusal:
            document |= {"error": self.error, "zones": list(self.zones)}
        bypassed, warnings = [] if self.refusal else list(self.zones), list(self.warnings)
        more = {"seconds": self.seconds, "bypassed": bypassed, "warnings": warnings}
        return document | {key: v for key, v in (more | {"hushed": self.hushed}).items() if v}
