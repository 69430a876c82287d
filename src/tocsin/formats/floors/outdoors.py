"""The outdoors that closing gaps would take in: strips between a sheet's plans, and porches."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from tocsin.formats.floors import shapes

#: Square metres that the walls of a plan enclose, at the least.
LEAST_PLAN = 10.0
#: Metres: the narrowest band, and the widest that could be a front door facing a back door.
_NARROWEST, _DOOR = 0.3, 1.3
#: Metres: how far from a gap its window may be drawn, and the radius of the largest post.
_NEAR, _POST = 0.3, 0.4
#: The widest bands that are tried.
_MOST_BANDS = 8


def enclosed(walls: Iterable[Any]) -> Any:
    """The walls with all that they surround."""
    parts = shapes.parts(shapes.merged(walls))
    return shapes.merged(shapely.Polygon(part.exterior) for part in parts)


def is_drawn(gap: Any, marks: Any) -> bool:
    """Whether a door or a window is drawn in a gap. A grid line, which runs on past it, is none."""
    width = 2 * shapely.minimum_bounding_radius(gap)
    within = marks.geometries[marks.query(gap.buffer(_NEAR), "contains")]
    if width <= 2 * _DOOR:  # a door's leaf stands out from its hinge
        leaves = marks.geometries[marks.query(gap.buffer(_DOOR), "contains")]
        if shapely.length(leaves[shapely.dwithin(leaves, gap, 0.05)]).sum() > width / 2:
            return True
    covered = shapely.union_all(shapely.buffer(within, _NEAR, cap_style="flat")) & gap
    return bool(covered.area > gap.area / 2)


def without_porches(
    walls: list[Any], bridges: list[Any], marks: Any
) -> tuple[list[Any], list[Any]]:
    """The bridges that do not just join the posts of a porch, and those porches."""
    posts = shapes.merged(wall for wall in walls if shapely.minimum_bounding_radius(wall) < _POST)
    loose = [bridge for bridge in bridges if bridge.intersects(posts)]
    if not loose:
        return bridges, []
    whole = enclosed([*walls, *bridges])
    core = enclosed([*walls, *(bridge for bridge in bridges if bridge not in loose)])
    porches = []
    for part in shapes.parts(whole - (core - posts)) if core.area > whole.area / 2 else ():
        own = [bridge for bridge in loose if (bridge & part).area > bridge.area / 2]
        bare = shapes.merged(bridge for bridge in own if not is_drawn(bridge, marks))
        # Open on three sides: a room may be all windows and piers on one side, or on two.
        if (whole.boundary & bare.buffer(shapes.GRID)).length > 0.5 * part.exterior.length:
            bridges = [bridge for bridge in bridges if bridge not in own]
            porches.append(part)
    return bridges, porches


def parted(
    walls: list[Any], bridges: list[Any], marks: Any
) -> tuple[list[Any], list[Any], list[Any]]:
    """The bridges that stay within a plan, the strips between plans, and those that may be.

    A strip holds a straight band with no wall, and has a closed plan on each side. Its own ends are
    mostly open, with no door or window.
    """
    alike: list[Any] = []
    bands = _bands(walls)[:_MOST_BANDS] if bridges else []
    whole = enclosed([*walls, *bridges]) if bands else shapely.Polygon()
    for band in bands:
        crossing = [bridge for bridge in bridges if bridge.intersects(band)]
        ends = [bridge for bridge in crossing if bridge.dwithin(whole.boundary, shapes.GRID)]
        if any(is_drawn(bridge, marks) for bridge in ends):
            continue
        rest = [bridge for bridge in bridges if bridge not in crossing]
        sides = [(_beside(band, walls, left), _beside(band, rest, left)) for left in (True, False)]
        plans = [enclosed([*own, *gaps]) for own, gaps in sides]
        if any(plan.area < max(LEAST_PLAN, 0.4 * plan.convex_hull.area) for plan in plans):
            continue
        between = shapes.parts(whole - shapes.merged([*plans, *ends]))
        strip = shapes.merged(part for part in between if part.area > 1)
        gaps = (whole.boundary & shapes.merged(ends).buffer(shapes.GRID)).length
        outer = (whole.boundary & strip.buffer(_NARROWEST)).length
        if strip.is_empty or gaps > max(2 * _DOOR, 0.4 * outer):
            one, other = (parted(*side, marks) for side in sides)
            return one[0] + other[0], [strip, *one[1], *other[1]], one[2] + other[2]
        if not alike and 1 / 4 < plans[0].area / plans[1].area < 4:
            alike.append(strip)
    return bridges, [], alike


def _bands(walls: list[Any]) -> list[Any]:
    """The centre line of each band, widest first. They run as the walls mostly do."""
    if len(walls) < 2:
        return []
    corners = [shapely.get_coordinates(wall.exterior) for wall in walls]
    steps = np.concatenate([np.diff(ring, axis=0) for ring in corners]) @ [1, 1j]
    degrees = np.degrees(np.angle(steps)) % 90
    usual = np.bincount(degrees.round().astype(int) % 90, np.abs(steps)).argmax()
    turn = degrees[(np.abs(steps) * (degrees.round() % 90 == usual)).argmax()]
    found = []
    for angle in np.radians([turn, turn + 90, *([0, 90] if usual else [])]):
        across = np.array([np.cos(angle), np.sin(angle)])
        along = np.array([-across[1], across[0]])
        spans = np.array(sorted((min(ring @ across), max(ring @ across)) for ring in corners))
        lengthwise = np.concatenate(corners) @ along
        ends = np.outer([lengthwise.min() - 1, lengthwise.max() + 1], along)
        for low, high in zip(np.maximum.accumulate(spans[:-1, 1]), spans[1:, 0], strict=True):
            if high - low >= _NARROWEST:
                found.append((shapely.LineString(ends + across * (low + high) / 2), high - low))
    return [line for line, _ in sorted(found, key=lambda band: -band[1])]


def _beside(line: Any, parts: list[Any], left: bool) -> list[Any]:
    """The parts on one side of a line."""
    (x0, y0), (x1, y1) = line.coords
    x, y = shapely.get_coordinates(shapely.centroid(parts)).T
    on_left = (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0)
    return [part for part, side in zip(parts, on_left, strict=True) if side == left]
