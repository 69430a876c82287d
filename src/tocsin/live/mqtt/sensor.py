"""One sensor behind a broker, as a state machine with no socket and no clock."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from tocsin.live.mqtt.payloads import UnrelatedError, is_online, level
from tocsin.protocol import Value

#: A source that returns may send its state this many seconds before it says that it is online.
_EARLY = 2.0


class Sensor:
    """A source that has never said whether it is online is taken to be."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._sources = settings.get("availability", ())
        self.availability_topics: list[str] = [source["topic"] for source in self._sources]
        self.state_topics: list[str] = list(settings["topic"])
        self._offline: set[int] = set()
        self._value: Value = None
        self._heard_at = -math.inf
        #: The level that an outage or its age made void, and that the broker may still retain.
        self._void: Value = None

    def reading(self, now: float) -> Value:
        return None if self._offline or self._has_expired(now) else self._value

    def hear(self, topic: str, payload: bytes, retained: bool, now: float) -> bool:
        """Take a message; `retained` means from the broker's store. False if it is unreadable."""
        for index, source in enumerate(self._sources):
            if source["topic"] == topic:
                with suppress(UnrelatedError):
                    # An empty message clears the topic, which then says nothing against the source.
                    online = not payload or is_online(source, payload)
                    self._hear_availability(index, online, retained, now)
        if topic not in self.state_topics:
            return True
        try:
            value = level(self._settings, payload)
        except UnrelatedError:
            return True
        if not retained:
            self._value, self._heard_at, self._void = value, now, None
        elif self._offline:
            self._void = value
        elif value != self._void and not self._settings.get("changes_only"):
            self._value, self._heard_at = value, now
        return value is not None

    def lose_broker(self, now: float) -> None:
        """Forget all that the broker said. It repeats what it retains when it is back."""
        if self._offline:
            # The source may return and give its state unheard; the broker's word must then do.
            self._void = None
        elif self._has_expired(now):
            self._drop()
        self._value = None
        self._offline.clear()

    def _hear_availability(self, index: int, online: bool, retained: bool, now: float) -> None:
        if not online:
            self._offline.add(index)
            self._drop()
        elif index in self._offline:
            self._offline.remove(index)
            if now - self._heard_at > _EARLY:
                self._drop()
        elif self._settings.get("changes_only") and not retained:
            # Online twice in a row is a restart too quick for the last will.
            self._drop()

    def _has_expired(self, now: float) -> bool:
        return bool(now - self._heard_at > self._settings.get("expire", math.inf))

    def _drop(self) -> None:
        if self._value is not None:
            self._void, self._value = self._value, None
