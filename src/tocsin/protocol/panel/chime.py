"""The chime, which tells those at home that a door has opened."""

from __future__ import annotations

import math
from collections.abc import Mapping

from tocsin.protocol.panel.machine import DISARMED, AreaMachine
from tocsin.protocol.panel_config import PanelRules
from tocsin.protocol.rules.rule import Value

_SECONDS = 2.0


class Chime:
    """It sounds when a zone that was last known closed opens, if its areas are all disarmed."""

    def __init__(self, rules: PanelRules, machines: Mapping[str, AreaMachine]) -> None:
        self._machines = {
            zone: [
                machines[area]
                for area, modes in rules.areas.items()
                if any(zone in mode.zones for mode in modes.values())
            ]
            for zone in rules.chime
        }
        self._known: dict[str, bool] = {}
        self.deadline = math.inf

    @property
    def sounding(self) -> bool:
        return self.deadline < math.inf

    def step(self, levels: Mapping[str, Value], now: float) -> None:
        if now >= self.deadline:
            self.deadline = math.inf
        for zone, machines in self._machines.items():
            if (level := levels[zone]) is not None:
                opened = level and self._known.get(zone) is False
                if opened and all(one.status.state == DISARMED for one in machines):
                    self.deadline = now + _SECONDS
                self._known[zone] = level
