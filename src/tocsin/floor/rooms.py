"""The rooms of a floor, found from where it narrows.

The floor is cut into thin triangles from wall to wall, so that each inner edge measures its width.
Triangles are joined across the widest edges first. An edge is a doorway if it is of a door's width,
and the floor is clearly wider on both of its sides.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from tocsin.floor.sight import Geometry, geometry, shape_of
from tocsin.model import Point, Shape

#: The widest doorway in metres, and by what factor a room must be wider than that doorway.
_WIDEST_DOORWAY, _WIDER = 1.7, 1.2
#: A passage is narrower than this, in metres, and it takes a narrower gap than that to part two.
PASSAGE, _DOOR = 1.8, 0.95
#: Nothing smaller is a room of its own, in square metres.
_LEAST_AREA = 0.7
_STEP, _MOST_STEPS = 0.15, 20_000


@dataclass(frozen=True)
class Doorway:
    """The two `ends` of an opening, and the number of the room `beyond` it."""

    ends: tuple[Point, Point]
    beyond: int


@dataclass(frozen=True)
class Room:
    """A room, with the point in its `middle` and its greatest `width` there."""

    shape: Shape
    middle: Point
    width: float
    doorways: tuple[Doorway, ...]


def find_rooms(floor: Shape) -> list[Room]:
    """The rooms, which together are the whole floor. The largest come first.

    >>> wall = shapely.box(3.9, 0, 4.1, 2.2)
    >>> rooms = find_rooms(Shape.of(shapely.box(0, 0, 7, 3).difference(wall)))
    >>> [(round(room.shape.area), [one.beyond for one in room.doorways]) for room in rooms]
    [(12, [1]), (9, [0])]
    """
    whole = geometry(floor)
    dense = shapely.segmentize(whole, max(_STEP, whole.length / _MOST_STEPS))
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(dense))
    sides: dict[tuple[Point, Point], list[int]] = defaultdict(list)
    for number, corners in enumerate(shapely.get_coordinates(triangles).reshape(-1, 4, 2).tolist()):
        for a, b in pairwise(corners):
            sides[min(tuple(a), tuple(b)), max(tuple(a), tuple(b))].append(number)
    inner = [(float(np.hypot(*np.subtract(*e))), e, two) for e, two in sides.items() if two[1:]]
    inner.sort(reverse=True)

    groups = DisjointSet(range(len(triangles)))
    widths, areas = np.zeros(len(triangles)), shapely.area(triangles)

    def join(a: int, b: int, width: float) -> None:
        widest, area = max(width, widths[a], widths[b]), areas[a] + areas[b]
        groups.merge(a, b)
        widths[groups[a]], areas[groups[a]] = widest, area

    for width, _, (one, other) in inner:
        a, b = groups[one], groups[other]
        if a != b and not _is_doorway(width, *sorted((widths[a], widths[b]))):
            join(a, b, width)
    for width, _, (one, other) in inner:
        if (a := groups[one]) != (b := groups[other]) and min(areas[a], areas[b]) < _LEAST_AREA:
            join(a, b, width)

    roots = sorted({groups[one] for one in groups}, key=lambda root: (-areas[root].round(6), root))
    doorways: dict[int, list[Doorway]] = defaultdict(list)
    for _, ends, (one, other) in inner:
        if (a := groups[one]) != (b := groups[other]):
            doorways[a].append(Doorway(ends, roots.index(b)))
            doorways[b].append(Doorway(ends, roots.index(a)))
    return [_room(triangles[sorted(groups.subset(root))], doorways[root]) for root in roots]


def _is_doorway(width: float, narrower: float, wider: float) -> bool:
    """A passage swells at each door in its walls, and that does not make it several."""
    if wider < PASSAGE and width > _DOOR:
        return False
    return width <= _WIDEST_DOORWAY and narrower > width * _WIDER


def _room(triangles: Geometry, doorways: list[Doorway]) -> Room:
    outline = shapely.simplify(shapely.union_all(triangles), 1e-6)
    radius = shapely.maximum_inscribed_circle(outline, 0.02)
    x, y = outline.centroid.coords[0] if outline.contains(outline.centroid) else radius.coords[0]
    return Room(shape_of(outline), (x, y), 2 * radius.length, tuple(doorways))
