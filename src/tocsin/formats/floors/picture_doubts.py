"""The parts of a pictured building that may be outdoors, and the lines that may be walls."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import shapely

from tocsin.formats.floors import shapes
from tocsin.formats.floors.picture_plans import bridges
from tocsin.model.geometry import Doubt

#: Square metres and metres of width from which a space is worth a warning.
_ROOM, _WIDE = 2.0, 1.15
#: Metres: the widest doorway, and the widest gap with nothing drawn in it that is surely a window.
_DOOR, _WINDOW = 1.5, 3.2
_MITRE: dict[str, Any] = {"join_style": "mitre", "mitre_limit": 2}


def doubt_about(part: Any, text: str) -> Doubt:
    """At the middle of a part. The text may hold its `{area}` and that `{spot}`."""
    at = shapes.middle(shapes.parts(part)[0])
    return Doubt(at, text.format(area=f"{part.area:,.0f} m²", spot=shapes.spot(at)))


def patios(floor: Any, outline: Any, walls: Any, glazing: Any) -> tuple[list[Any], list[Any]]:
    """The spaces within an outline that are likely outdoors, and those that only may be.

    Such a space has thin lines for a whole side or more, and lies behind a wall as thick
    as the outer ones or behind wide glazing.
    """
    edge = outline.exterior.buffer(0.6)
    across = shapes.thickened([line for line in bridges(walls) if line.length < _WINDOW], 0.1)
    cuts = shapes.merged([glazing, across])
    spaces = shapes.parts(_opened(floor - cuts, 0.5))
    rooms = shapes.parts(_opened(floor - glazing, 0.5))
    likely, possible = [], []
    for space in spaces:
        outer = outline.exterior & space.buffer(0.85, **_MITRE)
        if not _ROOM <= space.area < floor.area / 2 or outer.length < _DOOR:
            continue
        thin = (outer - walls.buffer(0.06)).length / space.convex_hull.length
        between = (walls & space.buffer(0.55, **_MITRE)) - edge
        rest = shapes.merged(other for other in spaces if other is not space)
        shut = all(room.area < space.area + _ROOM for room in rooms if room.intersects(space))
        panes = shapes.parts(glazing & space.buffer(0.2) - edge - walls)
        wide = shut and any(_length(pane) > _DOOR for pane in panes)
        heavy = between.area > 0.1 and _thickness(between) > 0.7 * _thickness(walls & edge)
        part = shapes.parts(floor & space.buffer(0.3, **_MITRE) - rest.buffer(0.01, **_MITRE))[0]
        parts_floor = len(_rooms(_opened(floor - part, 0.3))) > len(_rooms(floor))
        if thin > 0.25 and (wide or (heavy and (shut or thin > 0.45))) and not parts_floor:
            likely.append(part)
        elif (thin > 0.45 and between.area > 0.05) or (heavy and (wide or thin > 0.28)):
            possible.append(part)
    return likely, possible


def annexes(outline: Any, lines: Any) -> list[Any]:
    """The spaces against a building that only thin lines enclose, but for a doorway."""
    outside = shapes.parts(lines - outline.buffer(0.1, **_MITRE))
    near = [line for line in outside if line.distance(outline) < 0.2 or _length(line) > _DOOR]
    # A border round the page encloses the building too.
    near = [line for line in near if not line.convex_hull.contains(outline)]
    sealed = shapes.merged([outline, *near]).buffer(_WIDE / 2, **_MITRE)
    whole = shapes.merged(shapely.Polygon(part.exterior) for part in shapes.parts(sealed))
    spaces = _opened(whole.buffer(-_WIDE / 2 - 0.03, **_MITRE) - outline, _WIDE)
    # Lettering beside a wall encloses a space as well, but not with straight lines.
    rings = shapely.get_rings(shapes.parts(shapes.merged(near).simplify(0.06))) if near else []
    steps = [shapely.LineString(step) for ring in rings for step in pairwise(ring.coords)]
    straight = shapes.thickened([step for step in steps if step.length > 0.7], 0.2)

    def is_fenced(space: Any) -> bool:
        fence = space.exterior - outline.buffer(0.15)
        return bool((fence & straight).length > 0.65 * fence.length)

    return [space for space in _rooms(spaces) if space.distance(outline) < 0.1 and is_fenced(space)]


def thin_partitions(floor: Any, lines: Any, walls: Any) -> list[Doubt]:
    """The thin lines that part two spaces as large as rooms, but for a doorway."""
    inner = shapes.parts(lines & floor.buffer(-0.15, **_MITRE))
    long = [line for line in inner if _length(line) > _DOOR and line.distance(walls) < 0.3]
    if not long:
        return []
    places = set()
    for half in _WIDE / 2, 0.9:
        for core in _rooms(floor.buffer(-half, **_MITRE)):
            sides = _rooms(core - shapes.merged(long).buffer(half, **_MITRE))
            for line in long:
                if sum(side.distance(line) < half + 0.1 for side in sides) > 1:
                    x, y = shapely.shortest_line(line, line.centroid).coords[0]
                    places.add((round(x, 1), round(y, 1)))
    text = "A thin line parts two spaces and was not read as a wall; if it is one, add it to "
    return [Doubt(at, f"{text}'obstacles'.") for at in sorted(places)]


def open_sides(outline: Any, walls: Any, lines: Any) -> list[Doubt]:
    """The stretches of an outline that are too long for a window, with nothing drawn along them."""
    doubts = []
    for gap in shapely.get_parts(shapely.line_merge(outline.exterior - walls.buffer(0.05))):
        if gap.length > _WINDOW and (gap - (lines & gap.buffer(0.5)).buffer(0.4)).length > _DOOR:
            x, y = gap.interpolate(0.5, normalized=True).coords[0]
            text = (
                f"A gap of {gap.length:.1f} m in the outer wall was closed, with nothing drawn in "
                "it; if the space behind it is outdoors, give a point there as 'leave_out'."
            )
            doubts.append(Doubt((round(x, 1), round(y, 1)), text))
    return doubts


def _opened(area: Any, width: float) -> Any:
    """Without what is narrower than `width`."""
    return area.buffer(-width / 2, **_MITRE).buffer(width / 2, **_MITRE) & area


def _rooms(area: Any) -> list[Any]:
    return [part for part in shapes.parts(area) if part.area >= _ROOM]


def _length(piece: Any) -> float:
    return float(2 * shapely.minimum_bounding_radius(piece))


def _thickness(walls: Any) -> float:
    """The mean thickness of some pieces of wall."""
    pieces = shapes.parts(walls)
    widths = [2 * shapely.maximum_inscribed_circle(piece, 0.01).length for piece in pieces]
    length = sum(max(p.length / 2 - w, w) for p, w in zip(pieces, widths, strict=True))
    return float(walls.area / length) if length else 0.0
