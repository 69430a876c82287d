"""An input of a site: a yes/no event, and the agents that see it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from tocsin.errors import InputError, counted, unknown, whole_number
from tocsin.model.agent import Agent
from tocsin.model.geometry import Shape
from tocsin.timing import check_seconds

MOST_GAMMA = 100
SENSOR_KINDS = "door", "window", "motion", "glass", "smoke", "gas", "water", "panic"


@dataclass(frozen=True, slots=True)
class Input:
    """A yes/no event, the agents that see it and, if it has one, its own tolerance.

    A zone's input has an `area`, and is true while someone is in it. With `need`, it is true
    while that many of its observers read true; each reading lasts `hold` seconds beyond its end.
    """

    seen_by: tuple[str, ...]
    gamma: int | None = None
    area: Shape | None = None
    need: int | None = None
    hold: float | None = None
    #: Whether it is one of a panel's signals, which its keepers see.
    kept: bool = False
    #: The seconds for which a sensor must read true before that is a detection.
    lasts: float | None = None
    #: One of `SENSOR_KINDS`, and what people call it. Neither changes a rule.
    kind: str | None = None
    label: str | None = None

    def check(self, name: str, agents: Mapping[str, Agent]) -> None:
        if self.gamma is not None:
            whole_number(f"gamma of {name!r}", self.gamma, MOST_GAMMA, ("inputs", name, "gamma"))
        if self.label is not None and not (self.label.strip() and self.label.isprintable()):
            raise InputError("a name must be one line of text", path=("inputs", name, "name"))
        seen = set()
        for position, observer in enumerate(self.seen_by):
            path: tuple[str | int, ...] = ("inputs", name, "seen_by", position)
            if observer not in agents:
                raise InputError(unknown("agent", observer, agents), path=path)
            if observer in seen:
                raise InputError(f"{name!r} is seen by {observer!r} twice", path=path)
            seen.add(observer)
        if self.need is not None:
            path = ("inputs", name, "need")
            if not 0 < whole_number(f"need of {name!r}", self.need, 10**9, path) <= len(seen):
                cause = f"{name!r} needs {self.need} of its {counted(len(seen), 'sensor')}"
                never = "would always be true" if self.need == 0 else "could never be true"
                raise InputError(f"{cause}, so it {never}", path=path)
        if self.hold is not None:
            check_seconds("hold", self.hold, ("inputs", name, "hold"))
        if self.lasts is not None:
            check_seconds("lasts", self.lasts, path := ("inputs", name, "lasts"))
            if self.lasts and (boards := [a for a in self.seen_by if agents[a].device]):
                cause = f"{boards[0]!r} is a device, which cannot wait for a detection to last"
                raise InputError(f"{cause}; leave 'lasts' out, or move the sensor", path=path)
