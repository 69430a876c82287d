"""A site's panel as an agent is told of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ModeRules:
    """One way to be armed: its zones by name, and its delays in seconds."""

    instant: Sequence[str]
    delayed: Sequence[str]
    exit_delay: float
    entry_delay: float


@dataclass(frozen=True)
class KeySwitchRule:
    """A switch on `input`: turning it on arms `mode`, and turning it off disarms."""

    input: str
    mode: str


@dataclass(frozen=True)
class PanelConfig:
    """The keepers' rules. The order of the fields is part of a plan's fingerprint."""

    keepers: Sequence[str]
    keypads: Sequence[str]
    #: Each zone's expression.
    zones: Mapping[str, str]
    modes: Mapping[str, ModeRules]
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

    def mode(self, name: str | None) -> ModeRules:
        """A mode that the site no longer has is armed as its first, rather than not at all."""
        if name is None or not self.modes:
            return ModeRules((), (), 0.0, 0.0)
        return self.modes.get(name) or next(iter(self.modes.values()))
