"""The indoor floor that some lines enclose, when walls have two faces and gaps for openings."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from tocsin.errors import InputError, square_metres
from tocsin.formats.floors import shapes
from tocsin.formats.floors.outdoors import LEAST_PLAN, enclosed, is_drawn, parted, without_porches
from tocsin.model.geometry import Doubt, Interpretation

#: Metres: lines closer than this are the faces of one wall, unless its walls are thicker.
_THICKEST = 0.4
#: Metres: the widest gap in an outer wall that is closed. A double garage door is 4.9.
_WIDEST = 6.0
#: Metres: a wider gap with nothing drawn in it may be no door or window.
_DOUBTFUL = 3.0
#: Metres by which lines may miss each other and still meet.
_SLACK = 0.004
#: Square metres under which a space with no doorway is a shaft or a chimney, and not a room.
_CAVITY = 2.0
#: Metres of width under which a space with no doorway is the inside of a wall.
_HOLLOW = 0.8
_MITRE = {"join_style": "mitre"}


class _Indoors(NamedTuple):
    floor: Any
    #: The gaps in outer walls, and the strips between plans and the porches.
    closed: list[Any]
    left_out: list[Any]
    doubts: list[Doubt]


def wall_thickness(pieces: NDArray[Any]) -> float | None:
    """The usual distance between a wall's faces, or None if walls are single lines.

    `pieces` has the two ends of each straight piece of line.
    """
    steps = pieces[:, 1] - pieces[:, 0]
    lengths = np.hypot(*steps.T)
    gaps, paired = [], 0.0
    longest = np.argsort(-lengths, kind="stable")[:200]
    for index in longest:
        along = steps[index] / lengths[index]
        local = (pieces - pieces[index].mean(axis=0)) @ np.array([along, [-along[1], along[0]]]).T
        x, y = local[local[:, 0, 0] * local[:, 1, 0] < 0].transpose(2, 1, 0)
        across = y[0] - x[0] * (y[1] - y[0]) / (x[1] - x[0])
        across = across[np.abs(across) > 1e-5 * lengths[index]]
        near, far = sorted(np.abs(across[s]).min(initial=np.inf) for s in (across > 0, across < 0))
        if near < far / 5 and near < lengths[index] / 5:
            gaps.append(near)
            paired += lengths[index]
    return float(np.median(gaps)) if paired > 0.6 * lengths[longest].sum() else None


def floor_within(
    pieces: NDArray[Any], thickness: float | None, others: NDArray[Any]
) -> tuple[Any, Interpretation]:
    """The floor inside the outer walls. Their openings are closed and inner doorways left open.

    `others` are the pieces of line that are not walls, such as those of doors and windows.
    """
    lines = shapely.linestrings(pieces)
    reach = max(_THICKEST, 1.5 * (thickness or 0)) / 2
    drawn = shapes.thickened(lines, 2 * _SLACK)
    closed = drawn.buffer(reach, **_MITRE).buffer(-reach, **_MITRE)
    hollows = _hollows(closed)
    closed = shapes.merged([closed, *hollows])
    widths = [(2 * shapely.maximum_inscribed_circle(h).length, h.area) for h in hollows]
    # A long hollow is a wall, whose ends are that wide. A short one is a column or a chimney.
    thickest = max([2 * reach, *(1.1 * width for width, area in widths if area > 2 * width**2)])
    solid = closed.buffer(-2 * _SLACK, **_MITRE).buffer(_SLACK, **_MITRE)
    single = shapely.difference(lines, solid.buffer(2 * _SLACK, **_MITRE))
    walls = shapes.merged([solid, shapes.thickened(single[shapely.length(single) > shapes.WALL])])
    marks = shapely.STRtree(shapely.linestrings(others))
    within, whole = (_indoors(shell, walls, thickest, marks) for shell in (solid, walls))
    # Among walls with two faces, a single line outdoors is a porch's edge or the sheet's frame.
    found = within if within.floor.area > whole.floor.area / 2 or _framed(within, whole) else whole
    if found.floor.area < walls.convex_hull.area / 100:
        cause = "the walls enclose no floor; add the layers of the outer walls and the windows"
        raise InputError(cause, path=("layers",))
    beyond = _rooms_in(whole.floor - shapes.merged([found.floor, *found.closed, *found.left_out]))
    for part in beyond:
        said = f"These {square_metres(part.area)} lie behind single lines, and were left out"
        found.doubts.append(Doubt(shapes.middle(part), f"{said}; 'bring_in' makes them floor."))
    return found.floor, Interpretation(
        closed=shapes.shape_of(shapes.merged(found.closed)),
        left_out=shapes.shape_of(shapely.GeometryCollection([*found.left_out, *beyond])),
        doubts=tuple(found.doubts),
        lines=(pieces, others),
    )


def _framed(within: _Indoors, whole: _Indoors) -> bool:
    """Whether a building, and not just a grid of columns, stands clear inside single lines."""
    gaps = 2 * shapely.minimum_bounding_radius(within.closed).sum()
    return bool(
        within.floor.area >= LEAST_PLAN
        and gaps < enclosed([within.floor]).length / 3
        and not within.floor.dwithin(enclosed([whole.floor]).boundary, shapes.THICKEST / 2)
    )


def _hollows(drawn: Any) -> list[Any]:
    """The closed spaces that are too narrow for a room: the insides of thick walls."""
    spaces = shapes.parts(drawn.envelope.buffer(2 * shapes.THICKEST, **_MITRE) - drawn)
    return [
        space
        for space in spaces
        if shapes.narrow(space, _HOLLOW)
        # The faces of an outer wall run all the way round, as no cupboard does.
        or (space.interiors and shapes.narrow(space, shapes.THICKEST) and _rings_a_room(space))
    ]


def _rings_a_room(space: Any) -> bool:
    return bool(shapely.Polygon(space.exterior).area > 2 * space.area)


def _indoors(shell: Any, walls: Any, thickest: float, marks: Any) -> _Indoors:
    """What `shell` encloses once its gaps are bridged, less the walls."""
    bridges = _bridges(shell.simplify(_SLACK), thickest)
    bridges, apart, alike = parted(shapes.parts(shell), bridges, marks)
    bridges, roofed = without_porches(shapes.parts(shell), bridges, marks)
    building = enclosed([shell, *bridges])
    if building.is_empty:
        return _Indoors(building, [], [], [])
    edge = building.boundary.buffer(_SLACK / 4)
    outer = [b for b in bridges if b.boundary.intersection(edge).length > b.length / 4]
    floor = shapely.MultiPolygon(_rooms_in(building - shapes.merged([walls, *outer])))
    closed = [gap for gap in shapes.parts(shapes.merged(outer)) if gap.dwithin(floor, shapes.WALL)]
    strips = [part for strip in apart for part in _rooms_in(strip - walls)]
    said = (
        "This was taken for the strip between two plans, and left out; 'bring_in' makes it floor."
    )
    doubts = [Doubt(shapes.middle(strip), said) for strip in strips]
    porches = [part for porch in roofed for part in _rooms_in(porch - walls)]
    said = "Only posts stand round this, so it was left out; 'bring_in' makes it floor."
    doubts += [Doubt(shapes.middle(porch), said) for porch in porches]
    said = "This may be the strip between two plans; if so, 'leave_out' takes it off the floor."
    doubts += [
        Doubt(shapes.middle(part), said) for one in alike for part in _rooms_in(one & floor)[:1]
    ]
    for gap in closed:
        width = 2 * shapely.minimum_bounding_radius(gap)
        if width > _DOUBTFUL and not is_drawn(gap, marks):
            said = f"A gap of {width:.1f} m with no door or window in it was closed; if this is "
            said += "outdoors, 'leave_out' takes it off the floor."
            behind = shapes.parts(floor & gap.centroid.buffer(1 + thickest))
            doubts += [Doubt(shapes.middle(part), said) for part in behind[:1]]
    return _Indoors(floor, closed, strips + porches, doubts)


def _rooms_in(space: Any) -> list[Any]:
    """The parts that are large enough for a room, without slivers."""
    space = space.buffer(-2 * _SLACK, **_MITRE).buffer(2 * _SLACK, **_MITRE)
    return [part for part in shapes.parts(shapes.tidied(space)) if part.area >= _CAVITY]


def _bridges(walls: Any, thickest: float) -> list[Any]:
    """Each wall's end, carried straight on to the wall that it faces."""
    pieces = shapes.parts(shapely.orient_polygons(walls))
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(pieces)] if pieces else []
    edges = [edge for ring in rings for edge in shapely.linestrings(straight_pieces(ring))]
    tree, bridges = shapely.STRtree(edges), []
    for ring in rings:
        steps = np.diff(ring, axis=0)
        lengths = np.hypot(*steps.T)
        along = steps / lengths[:, None]
        before = np.roll(along, 1, axis=0)
        square = before[:, 0] * along[:, 1] - before[:, 1] * along[:, 0] > 0.9
        for index in np.flatnonzero(square & np.roll(square, -1) & (lengths <= thickest)):
            a, b = ring[index], ring[index + 1]
            out, centre = np.array([along[index, 1], -along[index, 0]]), (a + b) / 2
            ray = shapely.LineString([centre + out * _SLACK, centre + out * _WIDEST])
            hits = shapely.intersection(tree.geometries[tree.query(ray, "intersects")], ray)
            if len(hits):
                gap = shapely.distance(hits, shapely.Point(centre)).min()
                back, on = -out * _SLACK, out * (gap + _SLACK)
                bridges.append(shapely.Polygon([a + back, a + on, b + on, b + back]))
    return bridges


def straight_pieces(points: NDArray[Any]) -> NDArray[Any]:
    """The two ends of each step along a line, where they differ."""
    pieces = np.stack([points[:-1], points[1:]], axis=1)
    moving: NDArray[Any] = pieces[(pieces[:, 0] != pieces[:, 1]).any(axis=1)]
    return moving
