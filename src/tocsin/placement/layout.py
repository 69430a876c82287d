"""The result of placing sensors. It stands apart so that naming it loads no geometry library."""

from collections.abc import Mapping
from dataclasses import dataclass

from tocsin.model import Point, Site


@dataclass(frozen=True)
class RoomCover:
    """One room under ``cover: rooms``, with the doors shut. Areas are in square metres."""

    middle: Point
    area: float
    #: The share of it that its sensors see.
    seen: float
    doorways: int
    doorways_seen: int
    #: Whether it is to have a sensor.
    matters: bool
    #: Its sensors, each with the floor that would be unseen if it died.
    sensors: Mapping[str, float]


@dataclass(frozen=True)
class Layout:
    """What `place` returns: the `site` with its new agents, and how good that is.

    `covered` is the exact share of the floor that enough agents see: 2γ + 1, or the placement's
    `need` and `spare`. Among the candidate positions, no fewer than `lower_bound` agents in all
    cover the wanted share of the solver's sample points. `complete` says whether that share is
    covered and every agent can be served.

    Under ``cover: rooms`` there are `rooms` too. The bound is then the number of those that matter,
    and it is complete if most of each is seen and every agent can be served.
    """

    site: Site
    lower_bound: int
    covered: float
    complete: bool
    rooms: tuple[RoomCover, ...] = ()
