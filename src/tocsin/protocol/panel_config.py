"""A site's panel as an agent is told of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

MODES = ("away", "home", "night", "vacation")
COMMANDS = (*(f"arm_{mode}" for mode in MODES), "disarm")
#: The name of the area that the panel's own `modes` make.
MAIN = ""

#: Signals that only agents see. No name in a site can hold a tab, so none is an input's.
#: `HEARD` is always true, so whoever knows it hears γ + 1 keepers.
HEARD, ENTRY, BURNING, HUSHED = "\theard", "\tpending", "\tfire", "\thushed"


def watching(area: str, mode: str) -> str:
    """The signal that is true from the end of an area's exit delay in that mode."""
    return f"\twatching\t{area}\t{mode}"


def is_hidden(name: str) -> bool:
    """Whether a signal is one of those that only agents see."""
    return name.startswith("\t")


@dataclass(frozen=True)
class ModeRules:
    """One way to arm an area: its zones by name, each delayed one with its seconds."""

    instant: Sequence[str] = ()
    delayed: Mapping[str, float] = field(default_factory=dict)
    follower: Sequence[str] = ()
    exit_delay: float = 0.0

    @property
    def zones(self) -> list[str]:
        """The delayed ones come first, since they decide what a follower does."""
        return list(dict.fromkeys((*self.delayed, *self.instant, *self.follower)))


@dataclass(frozen=True)
class KeySwitchRule:
    """A switch on `input`: turning it on arms `mode`, and turning it off disarms."""

    input: str
    mode: str


@dataclass(frozen=True)
class Observers:
    """The agents that see an input, and how many of them can make it true, or false."""

    names: Sequence[str]
    for_true: int
    for_false: int


@dataclass(frozen=True)
class PanelRules:
    """What every agent is told alike. It is part of a plan's fingerprint."""

    keepers: Sequence[str]
    #: Each zone's expression.
    zones: Mapping[str, str]
    #: The modes of each area. `MAIN` is always there, and has the `always` zones too.
    areas: Mapping[str, Mapping[str, ModeRules]]
    siren_time: float
    hush_time: float
    keypads: Sequence[str] = ()
    always: Sequence[str] = ()
    fire: Sequence[str] = ()
    #: The zones that do not refuse an arming.
    bypass: Sequence[str] = ()
    #: The seconds for which a watched zone may be unknown before that is an alarm.
    supervised: float | None = None
    key_switch: KeySwitchRule | None = None
    #: For each input of a zone.
    observers: Mapping[str, Observers] = field(default_factory=dict)
    #: The panel's decisions, but for those whose name the site has taken.
    decisions: Sequence[str] = ()
    #: The zones whose opening sounds the chime.
    chime: Sequence[str] = ()

    @property
    def hidden(self) -> list[str]:
        """The signals that follow the route of `armed`, by which boards follow the panel."""
        modes = (watching(area, mode) for area, modes in self.areas.items() for mode in modes)
        return [HEARD, ENTRY, BURNING, HUSHED, *modes]

    @property
    def signals(self) -> list[str]:
        """All that the keepers vote on."""
        return [*self.decisions, *self.hidden]

    def mode_name(self, area: str, name: str | None) -> str | None:
        """A mode that an area has lost is armed as its first, rather than not at all."""
        modes = self.areas[area]
        return name if name is None or name in modes else next(iter(modes), None)


#: A set of keepers: each one's public key, in hexadecimal, by name.
KeeperKeys = Mapping[str, str]


@dataclass(frozen=True)
class PanelConfig:
    """One agent's part in the panel."""

    rules: PanelRules
    #: Every Python agent's public key, in hexadecimal.
    keys: Mapping[str, str] = field(default_factory=dict)
    #: The keepers whose orders count too, until the site is settled.
    former: Sequence[KeeperKeys] = ()
    #: The addresses of the agents with which it exchanges signed records.
    peers: Mapping[str, str] = field(default_factory=dict)
    #: What is lost with each neighbour or peer that has more to do than relay, as "a keypad".
    duties: Mapping[str, str] = field(default_factory=dict)
    #: The zones of which the plan does not bring it every input.
    unserved: Sequence[str] = ()
    #: The areas that start out disarmed. In any other, no order means unknown.
    first: Sequence[str] = ()
    #: Whether it has an output that a code may hush when no order can be made.
    hushes: bool = False
    #: Whether it kept a voted panel, whose stored state stands until there is an order.
    inherits: bool = False

    @property
    def keeper_sets(self) -> list[KeeperKeys]:
        """The present keepers, and then the former."""
        return [{name: self.keys[name] for name in self.rules.keepers}, *self.former]


@dataclass(frozen=True)
class VotedMode:
    """One way to arm a voted panel: its zones by name, and its delays in seconds."""

    instant: Sequence[str]
    delayed: Sequence[str]
    exit_delay: float
    entry_delay: float


@dataclass(frozen=True)
class VotedPanelConfig:
    """The panel of folder version 2, which `protocol.legacy` runs."""

    keepers: Sequence[str]
    keypads: Sequence[str]
    #: Each zone's expression.
    zones: Mapping[str, str]
    modes: Mapping[str, VotedMode]
    always: Sequence[str]
    #: The zones that may be left open at arming.
    bypass: Sequence[str]
    siren_time: float
    key_switch: KeySwitchRule | None
    #: How long a keeper stands by a move of its own against the vote.
    patience: float
    #: What the keepers vote on.
    signals: Sequence[str] = ()
    #: The addresses of a keypad's keepers, and of a keeper's keypads.
    peers: Mapping[str, str] = field(default_factory=dict)
    #: Whether this keeper is new to the panel, and must learn its state from the others.
    joins: bool = False

    def mode(self, name: str | None) -> VotedMode:
        """A mode that the site no longer has is armed as its first, rather than not at all."""
        if name is None or not self.modes:
            return VotedMode((), (), 0.0, 0.0)
        return self.modes.get(name) or next(iter(self.modes.values()))
