"""Place motion sensors as an installer would: one for each room or passage that matters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from tocsin.errors import InputError
from tocsin.floor.mounts import Mounts, sample_points
from tocsin.floor.rooms import PASSAGE, Room, find_rooms
from tocsin.floor.sight import Geometry, Sight, geometry
from tocsin.model import Agent, Placement, Point, Site
from tocsin.placement.layout import RoomCover
from tocsin.progress import track

#: In square metres: a smaller room is taken for a closet or a bathroom, unless it is a passage.
SMALLEST_ROOM, _SMALLEST_PASSAGE = 6.5, 2.5
#: A room gets another sensor while less than this share is seen, if that adds so many m².
ENOUGH, _WORTH_A_SENSOR = 0.6, 4.0
#: What all of a room's doorways count for together, as a share of its floor.
_DOORWAYS_WEIGH = 0.6
#: In metres: how far inside a doorway someone is looked for, and how near to one no sensor hangs.
_STEP_INSIDE, _CLEARANCE = 0.5, 0.6
#: A PIR barely senses someone who is this close beneath it, in metres.
_BENEATH = 0.6


def cover_rooms(site: Site) -> tuple[dict[str, Agent], tuple[RoomCover, ...]]:
    """The new sensors, and what each room has. The doors are taken to be shut."""
    assert site.floor is not None
    rooms, placement = find_rooms(site.floor), site.placement
    wanted = [_matters(rooms, number) for number in range(len(rooms))]
    wanted[0] = True
    for key, choice in ("watch", True), ("skip", False):
        for index, point in enumerate(getattr(placement, key)):
            wanted[_room_at(rooms, point, ("placement", key, index))] = choice
    added: dict[str, Agent] = {}
    covers = []
    for room, is_wanted in zip(track(rooms, "Choosing"), wanted, strict=True):
        sight = Sight(room.shape)
        own = {n: one for n, one in site.agents.items() if one.fov < 360 and _is_in(sight, one)}
        steps = _steps_inside(room, sight)
        for agent in _chosen(sight, placement, steps, [*own.values()]) if is_wanted else ():
            name = next(n for n in _names(room) if n not in site.agents and n not in added)
            own[name] = added[name] = agent
        views = {name: sight.region(agent) for name, agent in own.items()}
        seen = shapely.union_all([*views.values()])
        unseen = {
            name: view.difference(
                shapely.union_all([v for n, v in views.items() if n != name])
            ).area
            for name, view in views.items()
        }
        watched = sum(shapely.intersects(seen, step) for step in steps)
        figures = room.shape.area, seen.area / room.shape.area, len(steps), int(watched)
        covers.append(RoomCover(room.middle, *figures, is_wanted, unseen))
    return added, tuple(covers)


def _matters(rooms: Sequence[Room], number: int) -> bool:
    """A passage lies between two larger rooms, and is long and narrow or has three neighbours."""
    room = rooms[number]
    if not _SMALLEST_PASSAGE <= room.shape.area < SMALLEST_ROOM:
        return room.shape.area >= SMALLEST_ROOM
    reached, larger = [number], set()
    for small in reached:
        for beyond in {doorway.beyond for doorway in rooms[small].doorways} - {*reached}:
            if rooms[beyond].shape.area >= SMALLEST_ROOM:
                larger.add(beyond)
            else:
                reached.append(beyond)
    neighbours = len({doorway.beyond for doorway in room.doorways})
    is_long = room.shape.area >= 2.5 * room.width**2
    return len(larger) >= 2 and neighbours >= (2 if is_long else 3)


def _room_at(rooms: Sequence[Room], point: Point, path: tuple[str | int, ...]) -> int:
    distances = [geometry(room.shape).distance(shapely.Point(point)) for room in rooms]
    if min(distances) > 0.05:
        raise InputError(f"({point[0]:g}, {point[1]:g}) is in no room of the floor", path=path)
    return int(np.argmin(distances))


def _is_in(sight: Sight, agent: Agent) -> bool:
    return agent.at is not None and sight.eye(agent.at) is not None


def _names(room: Room) -> Iterator[str]:
    kind = "passage" if room.width < PASSAGE or len(room.doorways) >= 4 else "room"
    stem = "_".join([kind, *(str(round(value)).replace("-", "m") for value in room.middle)])
    return itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))


def _steps_inside(room: Room, sight: Sight) -> list[Geometry]:
    """For each doorway, the line along which someone comes in by it."""
    steps = []
    for doorway in room.doorways:
        a, b = np.array(doorway.ends)
        middle, across = (a + b) / 2, np.array([a[1] - b[1], b[0] - a[0]]) / math.dist(a, b)
        way = across if shapely.contains_xy(sight.floor, *(middle + 0.02 * across)) else -across
        steps.append(shapely.LineString([middle + 0.1 * way, middle + _STEP_INSIDE * way]))
    return steps


def _chosen(
    sight: Sight, placement: Placement, steps: Sequence[Geometry], there: Sequence[Agent]
) -> list[Agent]:
    """The best mount for the room's floor and doorways, and more only while most is unseen."""
    mounts, floor = Mounts(sight, placement), sample_points(sight, 600)
    entries = [step.coords[1] for step in steps]
    points = np.vstack([floor, *entries])
    at = np.array([agent.at for agent in mounts.agents], float).reshape(-1, 2)
    seen = mounts.seeing(points).reshape(len(at), len(points))
    seen &= np.linalg.norm(at[:, None] - points, axis=2) > _BENEATH
    for step in steps:  # a door swings there
        seen[shapely.distance(shapely.points(at), shapely.Point(step.coords[0])) < _CLEARANCE] = (
            False
        )
    weights = np.repeat(
        [1 / len(floor), _DOORWAYS_WEIGH / max(len(steps), 1)], [len(floor), len(steps)]
    )
    covered = np.zeros(len(points), bool)
    for agent in there:
        covered |= shapely.contains_xy(sight.region(agent), *points.T)
    chosen: list[Agent] = []
    while len(at) and covered[: len(floor)].mean() < ENOUGH:
        best = int(((seen & ~covered) @ weights).round(9).argmax())
        gain = (seen[best] & ~covered)[: len(floor)].mean() * sight.floor.area
        if gain <= (_WORTH_A_SENSOR if chosen or there else 0):
            break
        chosen.append(mounts.agents[best])
        covered |= seen[best]
    return chosen
