"""Name the sensors that are dead or stuck, among an agent's own and those that it hears."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from tocsin.protocol.rules.rule import HELD, NO, UNKNOWN, YES, Value
from tocsin.timing import Timing


class Watch(NamedTuple):
    """What an agent can tell of the sensors of one input, of which there are `sensors` in all.

    `places` gives the observers that it hears at first hand, and where in their payloads to look.
    An estimate that is a vote shows that ``backing[value]`` sensors have its value; otherwise
    `backing` is None. Unless `pulses` show in payloads, a busy neighbour looks stuck at true.
    """

    sensors: int
    places: Mapping[str, int]
    backing: tuple[int, int] | None
    pulses: bool
    #: Whether the observers all read one sensor.
    shared: bool = False


class Trouble(NamedTuple):
    """`why` is ``dead`` or ``stuck``."""

    agent: str
    input: str
    why: str


class SensorMonitor:
    """A sensor is dead once it has given no reading for `timeout`, and stuck once more than half
    of the sensors have outvoted it for `stuck` with no break. Either lasts until it changes."""

    def __init__(self, me: str, watches: Mapping[str, Watch], timing: Timing, now: float) -> None:
        self._me, self._watches, self._timing = me, watches, timing
        sensors = [(agent, name) for name, watch in watches.items() for agent in watch.places]
        self._codes = dict.fromkeys(sensors, UNKNOWN)
        #: When each sensor will be in trouble, if nothing changes before.
        self._due = dict.fromkeys(sensors, now + max(timing.warmup, timing.timeout))
        self._named: dict[tuple[str, str], str] = {}
        self.deadline = min(self._due.values(), default=math.inf)

    @property
    def trouble(self) -> list[Trouble]:
        return sorted(Trouble(*sensor, why) for sensor, why in self._named.items())

    def tripped(self, name: str) -> list[str]:
        """The observers of an input that report a detection."""
        agents = self._watches[name].places
        return [agent for agent in agents if self._codes[agent, name] in (YES, HELD)]

    def look(
        self, code_of: Callable[[str, str, int], int], estimates: Mapping[str, Value], now: float
    ) -> None:
        """`code_of(agent, input, place)` gives a sensor's reading."""
        for name, watch in self._watches.items():
            codes = {agent: code_of(agent, name, place) for agent, place in watch.places.items()}
            seen = list(codes.values())
            votes = seen.count(NO), seen.count(YES) + seen.count(HELD)
            for agent, code in codes.items():
                sensor = agent, name
                if code != self._codes[sensor]:
                    self._codes[sensor] = code
                    self._named.pop(sensor, None)
                    self._due.pop(sensor, None)
                if sensor in self._named:
                    continue
                if code == UNKNOWN:
                    self._due.setdefault(sensor, now + self._timing.timeout)
                elif self._is_outvoted(watch, agent, code, votes, estimates.get(name)):
                    self._due.setdefault(sensor, now + self._timing.stuck)
                else:
                    self._due.pop(sensor, None)
        self.deadline = min(self._due.values(), default=math.inf)

    def tick(self, now: float) -> None:
        if now >= self.deadline:
            for sensor in [sensor for sensor, when in self._due.items() if when <= now]:
                del self._due[sensor]
                self._named[sensor] = "dead" if self._codes[sensor] == UNKNOWN else "stuck"
            self.deadline = min(self._due.values(), default=math.inf)

    def _is_outvoted(
        self, watch: Watch, agent: str, code: int, votes: tuple[int, int], estimate: Value
    ) -> bool:
        if code == HELD or (code == YES and not watch.pulses and agent != self._me):
            return False
        other = code == NO
        against = votes[other]
        if watch.backing is not None and estimate is not None:
            against = max(against, watch.backing[other]) if estimate is other else 0
        return 2 * against > watch.sensors
