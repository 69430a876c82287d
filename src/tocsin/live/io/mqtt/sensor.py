"""One sensor behind a broker, as a state machine with no socket and no clock.

A message is a level, so a repeat only restarts `off_delay` and `expire`. A source that comes back
online is unknown until it gives a state, unless an off is remembered. A retained state has no known
age: with `expire` it is unknown, and a retained on is unknown for `off_delay` and then false. An
agent that missed a source's outage cannot tell that a retained state dates from before it.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from tocsin.live.config.io import TopicSensor
from tocsin.live.io.mqtt.health import SensorHealth
from tocsin.live.io.mqtt.payloads import (
    ToggleError,
    UnreadableError,
    UnrelatedError,
    is_online,
    level,
)
from tocsin.live.store.sensors import SensorMemory
from tocsin.protocol import Value

#: A source that returns may send its state this many seconds before it says that it is online.
_EARLY = 2.0
_OFF = "off"


class SensorTracker:
    """The state of one sensor. A source that has never said whether it is online is taken to be."""

    def __init__(self, settings: TopicSensor, memory: SensorMemory | None = None) -> None:
        self._settings, self._source = settings, _checksum(settings)
        if memory is None or memory.source != self._source:
            memory = SensorMemory(self._source)
        self.health = SensorHealth(settings, memory.warnings, memory.silence)
        #: From when its last state is an off. No other is remembered, since an on may have ended.
        self._off_from = -math.inf if _OFF in memory.state else math.inf
        #: With `any`, the topics that last said on.
        self._on = set(memory.state).intersection(settings.topic if settings.any else ())
        #: Whether each source last said online, even before the broker was lost.
        self._said: dict[int, bool] = {}
        self._had_retained = False
        self._sources = settings.availability
        self.availability_topics: list[str] = [source.topic for source in self._sources]
        self.state_topics: list[str] = list(settings.topic)
        #: What is wrong now, in words, by kind.
        self.problems: dict[str, str] = {}
        self._expire, self._off_delay = settings.expire, settings.off_delay
        self._offline: set[int] = set()
        self._value: Value = None
        self._heard = self._retained = self._subscribed = False
        self._heard_at = -math.inf
        #: The level that an outage made void, and that the broker may still retain.
        self._void: Value = None

    def reading(self, now: float) -> Value:
        if self._settings.any:
            return bool(self._on) if self._subscribed else None
        if self._is_remembered(now):
            return False
        if self._settings.button and self._value is None:
            deaf = self._offline or not self._subscribed or "unreadable" in self.problems
            return None if deaf else False
        if self._offline or self._value is None or now >= self._heard_at + self._expire:
            return None
        if self._value and self._off_delay < math.inf:
            if now >= self._heard_at + self._off_delay:
                return False
            if self._retained:  # It may have ended long ago, or not yet.
                return None
        return self._value

    def deadline(self, now: float) -> float:
        """When the reading may next change with no message."""
        ends = (self._heard_at + seconds for seconds in (self._off_delay, self._expire))
        return min((end for end in ends if end > now), default=math.inf)

    def tick(self, now: float) -> None:
        self.health.count(now, listening=self._subscribed and not self._offline)

    def memory(self, now: float) -> SensorMemory | None:
        """What should outlast a restart, if anything."""
        state = frozenset([_OFF] if self._is_off(now) else self._on)
        warnings, silence = frozenset(self.health.warnings), self.health.stored_silence
        memory = SensorMemory(self._source, state, warnings, silence)
        return memory if state or warnings or silence else None

    def report(self, now: float) -> dict[str, Any]:
        """A sound button or detector may speak only of its battery, so that is only logged."""
        remembered = self._is_remembered(now)
        usual = "unrelated" if self._settings.button or remembered else None
        problems = (problem for kind, problem in self.problems.items() if kind != usual)
        return {
            "topics": list(self.state_topics),
            "heard": self._heard,
            "offline": bool(self._offline),
            "problem": "; ".join(problems) or None,
            "remembered": remembered,
            "trouble": sorted(self.health.trouble),
            "retained": None if self._settings.button else self._had_retained,
            "availability": [self._sources[index].topic for index in sorted(self._said)],
            "sources": list(self.availability_topics),
        }

    def hear(self, topic: str, payload: bytes, retained: bool, now: float) -> bool:
        """Take a message; `retained` means from the broker's store. True if it is a new report."""
        for index, source in enumerate(self._sources):
            if source.topic == topic:
                try:
                    # An empty message clears the topic, which then says nothing against the source.
                    online = not payload or is_online(source, payload)
                except UnrelatedError as lack:
                    self.problems[f"availability {index}"] = f"no message on {topic} {lack}"
                else:
                    self.problems.pop(f"availability {index}", None)
                    self._said[index] = online
                    self._hear_availability(index, online, retained, now)
        if topic not in self.state_topics:
            return False
        self._had_retained |= retained
        self.health.hear(payload, retained, now)
        if self._settings.any:
            return self._hear_one_of_many(topic, payload)
        if retained and self._settings.button:
            return False
        if self._settings.button:  # Any message mends it, since a press may be years away.
            self.problems.pop("unreadable", None)
        return self._hear_state(topic, payload, retained, now)

    def subscribe(self, denied: Collection[str]) -> None:
        """Take the broker's answer. A button's silence means nothing unless it would be heard."""
        enough = any if self._settings.any else all
        self._subscribed = enough(topic not in denied for topic in self.state_topics)

    def lose_broker(self) -> None:
        """Forget all that the broker said. It repeats what it retains when it is back."""
        if self._offline:
            # The source may return and give its state unheard; the broker's word must then do.
            self._void = None
        self._value, self._subscribed = None, False
        self._offline.clear()

    def _is_off(self, now: float) -> bool:
        return self._settings.remember and now >= self._off_from and all(self._said.values())

    def _is_remembered(self, now: float) -> bool:
        return self._value is None and self._subscribed and self._is_off(now)

    def _hear_one_of_many(self, topic: str, payload: bytes) -> bool:
        """Some devices may never have the field, so a message without a state is no fault."""
        with suppress(UnrelatedError, UnreadableError):
            if (value := level(self._settings, payload)) is not None:
                self._heard, self._on = True, self._on | {topic} if value else self._on - {topic}
                return True
        return False

    def _hear_state(self, topic: str, payload: bytes, retained: bool, now: float) -> bool:
        try:
            if (value := level(self._settings, payload)) is None:
                return False
        except UnrelatedError as lack:
            if not self._heard:
                self.problems["unrelated"] = f"so far, no message on {topic} {lack}"
            return False
        except UnreadableError as cause:
            value, kind = None, "toggle" if isinstance(cause, ToggleError) else "unreadable"
            self.problems[kind] = f"cannot read a message on {topic}: {cause}"
        else:
            self._heard = True
            self.problems.pop("unrelated", None)
            self.problems.pop("unreadable", None)
            if self._value is (not value):
                # A source that toggles also gives its state now and then. Only a change clears it.
                self.problems.pop("toggle", None)
        if value is not False:
            self._off_from = now + self._off_delay if value else math.inf
        if not retained:
            self._void = None
            # A broker that has restarted may never repeat that a source is back.
            self._said = {i: said for i, said in self._said.items() if said or i in self._offline}
        elif self._offline:
            self._void = value
            return False
        elif value == self._void or self._settings.changes_only or self._expire < math.inf:
            return False
        self._value, self._heard_at, self._retained = value, now, retained
        if value is False:
            self._off_from = -math.inf
        return not retained

    def _hear_availability(self, index: int, online: bool, retained: bool, now: float) -> None:
        repeats = self._sources[index].repeats
        if not online:
            self._offline.add(index)
            self._drop()
        elif index in self._offline:
            self._offline.remove(index)
            if now - self._heard_at > _EARLY:
                self._drop()
        elif self._settings.changes_only and not (retained or repeats):
            # Online twice in a row is a restart too quick for the last will.
            self._drop()

    def _drop(self) -> None:
        if self._value is not None:
            self._void, self._value = self._value, None


def _checksum(one: TopicSensor) -> int:
    reading = one.field, one.where, one.on, one.off, one.above, one.invert
    return zlib.crc32(repr((() if one.any else one.topic, reading)).encode())
