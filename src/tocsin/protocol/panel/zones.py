"""The levels of a panel's zones at one agent, from what it believes of their inputs."""

from __future__ import annotations

from collections.abc import Mapping

from tocsin.logic import evaluate, parse, split_lost
from tocsin.protocol.panel_config import PanelRules
from tocsin.protocol.rules.decider import Decider
from tocsin.protocol.rules.rule import Value
from tocsin.timing import Timing

_LOST = "\t"


class Zones:
    """Each zone's level once it has settled, and those that are `lost`: unknown for a timeout."""

    def __init__(self, rules: PanelRules, timing: Timing, now: float) -> None:
        parsed = {zone: parse(text) for zone, text in rules.zones.items()}
        self._fire = {zone: split_lost(parsed[zone])[0] for zone in rules.fire}
        losses = {_LOST + zone: parse(f"lost({text})") for zone, text in rules.zones.items()}
        self._decider = Decider(parsed | losses, timing, now)
        self.levels: dict[str, Value] = dict.fromkeys(rules.zones)
        self.lost: list[str] = []
        self._taken: object = None

    @property
    def deadline(self) -> float:
        return self._decider.deadline

    def take(self, estimates: Mapping[str, Value], own: Mapping[str, Value], now: float) -> None:
        """`own` are the agent's readings. A fire does not wait for detectors that are lost."""
        if (estimates, own) == self._taken and now < self.deadline:
            return
        self._taken = dict(estimates), dict(own)
        self._decider.take(estimates, now)
        self._decider.tick(now)
        self._decider.changes.clear()
        decided = self._decider.decided
        self.levels = {zone: decided[zone].value for zone in self.levels}
        self.lost = [zone for zone in self.levels if decided[_LOST + zone].value]
        for zone in (zone for zone in self.lost if zone in self._fire):
            known = {name: level for name, level in estimates.items() if level is not None}
            self.levels[zone] = evaluate(self._fire[zone], {**own, **known})
