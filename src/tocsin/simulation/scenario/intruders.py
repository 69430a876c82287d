"""Intruders on the floor, standing or walking, as the inputs that they set."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tocsin.errors import InputError
from tocsin.model import Event, Point, Site
from tocsin.model.geometry import length_of, point_along

_MOST_STEPS = 100_000


def points(what: str, given: Any) -> list[Point]:
    try:
        found = [(float(x), float(y)) for x, y in given]
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a list of (x, y) points") from None
    if not np.isfinite(found).all():
        raise InputError(f"{what} must have finite coordinates")
    return found


def along(path: Sequence[Point], speed: float) -> list[Point]:
    """Where a walker is in each round, from 0 until it arrives, at `speed` metres a round."""
    if not 0 < speed < math.inf or (steps := length_of(path) / speed) > _MOST_STEPS:
        cause = f"it must be above 0, and arrive within {_MOST_STEPS:,} rounds"
        raise InputError(f"speed is {speed:g}; {cause}")
    return [point_along(path, step * speed)[0] for step in range(math.ceil(steps) + 1)]


def tracks(site: Site, intruders: Any, walk: Any, speed: float) -> list[list[Point]]:
    """The intruders' positions in each round; the last holds from then on."""
    standing, path = points("intruders", intruders), points("a walk", walk)
    if not standing and not path:
        return [[]]
    if site.floor is None:
        raise InputError("an intruder needs a site with a floor; set the inputs by name instead")
    rounds = [[*standing, step] for step in along(path, speed)] if path else [standing]
    for x, y in [*standing, *path, *(present[-1] for present in rounds)]:
        if not site.floor.contains((x, y)):
            raise InputError(
                f"an intruder at ({x:g}, {y:g}) would be inside a wall or off the floor"
            )
    return rounds


def zones_at(site: Site, point: Point) -> list[str]:
    return [
        name for name, event in site.inputs.items() if event.area and event.area.contains(point)
    ]


def intrusions(site: Site, rounds: Sequence[Sequence[Point]]) -> list[Event]:
    """The events by which zones fill and empty."""
    events, before = [], set[str]()
    for time, present in enumerate(rounds):
        now = {name for point in present for name in zones_at(site, point)}
        events += [Event(time, name, name in now) for name in sorted(now ^ before)]
        before = now
    return events
