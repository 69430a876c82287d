"""What the core of an agent is told, as frozen values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tocsin.logic import Expr
from tocsin.protocol.notify_config import NotifyConfig
from tocsin.protocol.panel_config import MAIN, PanelConfig, VotedPanelConfig
from tocsin.protocol.rules.rule import Rule
from tocsin.protocol.rules.voter import Sensing
from tocsin.timing import Timing


@dataclass(frozen=True)
class PlanConfig:
    """An agent's part of one plan."""

    fingerprint: bytes
    neighbours: Sequence[str]
    #: The pace at which it runs, which also suits nodes that have this plan at an earlier pace.
    timing: Timing
    sees: Sequence[str]
    decisions: Mapping[str, Expr]
    rule: Rule
    sensing: Sensing
    panel: PanelConfig | None = None
    voted_panel: VotedPanelConfig | None = None
    #: The neighbours with which it speaks frame version 2.
    devices: frozenset[str] = frozenset()
    #: Under method `signed`, every agent's public key, in hexadecimal.
    public_keys: Mapping[str, str] = field(default_factory=dict)

    @property
    def signals(self) -> Sequence[str]:
        """The inputs that a panel's keepers see."""
        panel = self.panel.rules if self.panel else self.voted_panel
        return panel.signals if panel else ()

    @property
    def modes(self) -> Sequence[str]:
        """Those of a panel's main area."""
        if self.panel:
            return list(self.panel.rules.areas[MAIN])
        return list(self.voted_panel.modes) if self.voted_panel else ()

    @property
    def inputs(self) -> set[str]:
        return set(self.rule.apply({}, {}).estimates)


@dataclass(frozen=True)
class CoreConfig:
    """An agent's name, its keys, and every plan that it runs, the newest first."""

    name: str
    plans: Sequence[PlanConfig]
    #: The key of the link with each neighbour.
    keys: Mapping[str, bytes] = field(repr=False)
    #: The times as provisioned.
    stated_timing: Timing
    #: The fingerprints of all that settling an upgrade would drop.
    unsettled: Sequence[bytes] = ()
    #: The inputs that it must know, or None for all. It may pass others on.
    needs: frozenset[str] | None = None
    #: The seed of the key with which it signs, if it has anything to sign.
    signing_key: bytes = field(default=b"", repr=False)
    notify: NotifyConfig | None = None
    #: How many networks it shares with each neighbour or peer that shares more than one.
    networks: Mapping[str, int] = field(default_factory=dict)
