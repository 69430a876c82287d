"""A sensor's battery, tamper switch and check-ins, with no socket and no clock.

None of them changes the reading, and all outlast a restart. Silence counts only while the agent
listens. A retained message is no check-in, but the states that Zigbee2MQTT repeats when it starts
cannot be told from check-ins.
"""

from __future__ import annotations

import math
from collections.abc import Collection

from tocsin.live.config.io import TopicSensor
from tocsin.live.io.mqtt.payloads import field_words, number
from tocsin.protocol.events import HealthKind

#: The points above `low_battery` at which a battery is good again. Its level swings with the cold.
_RECOVERY = 10
#: Silence is stored in steps of this share of `check_in`, so that usual pauses cause no write.
_STEP = 1 / 8


class SensorHealth:
    """The `warnings` that stand, by field, and the seconds of listening since the last message."""

    def __init__(self, settings: TopicSensor, warnings: Collection[str], silence: float) -> None:
        self._settings = settings
        self._fields: dict[str, HealthKind] = {"tamper": "tamper"} if settings.tamper else {}
        if settings.low_battery:
            self._fields |= {"battery_low": "battery", "battery": "battery"}
        self.warnings = self._fields.keys() & warnings
        self._silence, self._counted_at = silence, math.inf

    @property
    def trouble(self) -> set[HealthKind]:
        found = {self._fields[field] for field in self.warnings}
        if 0 < self._settings.check_in <= self._silence:
            found.add("overdue")
        return found

    @property
    def stored_silence(self) -> float:
        limit = self._settings.check_in
        return limit if self._silence >= limit else self._silence // (limit * _STEP) * limit * _STEP

    def count(self, now: float, listening: bool) -> None:
        """Let time pass. Silence while the agent could not hear is not the sensor's."""
        self._silence += max(now - self._counted_at, 0)
        self._counted_at = now if listening else math.inf

    def hear(self, payload: bytes, retained: bool, now: float) -> None:
        """Take a message on a state topic. A field that is absent or null changes nothing."""
        if (said := field_words(payload, self._fields, self._settings.where)) is None:
            return
        if not retained:
            self._silence, self._counted_at = 0.0, now
        for field, word in said.items():
            if field == "battery":
                limit = self._settings.low_battery + _RECOVERY * (field in self.warnings)
                warns = number(word) < min(limit, 100) if math.isfinite(number(word)) else None
            else:
                warns = {"true": True, "false": False}.get(word.casefold())
            if warns is not None:
                self.warnings = self.warnings | {field} if warns else self.warnings - {field}
