"""The outline of a building whose outer walls have gaps for windows and doors.

The space between the walls is cut into triangles, which are joined across their longest sides
first. The outdoors thus flows into corners and recesses, which only narrow, and stops at a gap
behind which the space widens again. Gaps in inner walls play no part, and so stay open.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import Delaunay, KDTree

from tocsin.errors import InputError
from tocsin.formats.floors import shapes
from tocsin.formats.floors.pixels import Mask

#: Metres: the widest gap that is closed, and how much wider the space behind it must be.
GAP, _WIDER = 6.0, 0.2
#: Metres between the triangles' corners along a wall.
_STEP = 0.08
#: Metres of thickness up to which a gap in an outer wall is filled.
_DEEPEST = 0.8
#: Corners of walls beyond which a picture is no plan.
_MOST_CORNERS = 20_000


def buildings(walls: Any, glazing: Any) -> list[Any]:
    """The outlines that some walls and the windows between them make, largest first."""
    windows = [line for line in shapes.parts(glazing) if line.intersects(walls)]
    barrier = shapes.merged([walls, *windows])
    page = shapely.box(*barrier.buffer(2 * GAP).bounds)
    along = shapely.get_coordinates([shapely.segmentize(barrier, _STEP), page])
    mesh = Delaunay(np.unique(along, axis=0))
    corners = mesh.points[mesh.simplices]
    shapely.prepare(barrier)
    free = ~shapely.intersects_xy(barrier, *corners.mean(axis=1).T)
    indoors = shapely.polygons(corners[free & ~_outdoors(mesh, free)])
    whole = shapely.union_all([*indoors, barrier.buffer(0.005, join_style="mitre")])
    return shapes.parts([shapely.Polygon(part.exterior) for part in shapes.parts(whole)])


def sills(outline: Any, walls: Any) -> Any:
    """What fills each gap in an outline to the depth of the wall beside it."""
    gaps = shapely.orient_polygons(outline).exterior - walls.buffer(_STEP / 2)
    blocks = []
    for gap in shapely.get_parts(shapely.line_merge(gaps, directed=True)):
        start, end = shapely.get_coordinates(gap)[[0, -1]]
        if (length := np.linalg.norm(end - start)) < 0.3:
            continue
        along = (end - start) / length
        inward = np.array([-along[1], along[0]])
        jambs = start - 2 * _STEP * along, end + 2 * _STEP * along
        probes = shapely.linestrings([[jamb, jamb + _DEEPEST * inward] for jamb in jambs])
        depths = shapely.length(shapely.intersection(probes, walls))
        if (depth := depths.min()) < 0.95 * _DEEPEST:
            a, b = jambs
            blocks.append(shapely.Polygon([a, b, b + depth * inward, a + depth * inward]))
    return shapes.merged(blocks)


def find_glazing(walls: Any, ink: Mask, size: float) -> Any:
    """The straight lines that are drawn from one wall's corner to another's, as windows are."""
    if shapely.get_num_coordinates(walls) > _MOST_CORNERS:
        raise InputError(f"the walls have over {_MOST_CORNERS:,} corners, so this is no floor plan")
    corners = np.unique(shapely.get_coordinates(walls.simplify(1.5 * size)), axis=0)
    ends = corners[KDTree(corners).query_pairs(GAP, output_type="ndarray")]
    for share in np.random.default_rng(0).permutation(np.linspace(0.02, 0.98, 150)):
        x, y = ((ends[:, 0] + share * (ends[:, 1] - ends[:, 0])) / size).astype(int).T
        ends = ends[ink[y.clip(0, ink.shape[0] - 1), x.clip(0, ink.shape[1] - 1)]]
    lines = shapely.linestrings(ends)
    clear = shapely.length(shapely.difference(lines, walls.buffer(2 * size)))
    return shapes.thickened(lines[clear > 0.3], _STEP / 2)


def _outdoors(mesh: Any, free: Mask) -> Mask:
    """Which triangles the outdoors flows into."""
    corners = mesh.points[mesh.simplices]
    # Side k of a triangle is opposite its corner k, as its neighbour k is.
    sides = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)
    widest = sides.max(axis=1).tolist()
    spaces = DisjointSet(range(len(corners)))
    rim = np.flatnonzero((mesh.neighbors < 0).any(axis=1)).tolist()
    for triangle in rim:
        spaces.merge(rim[0], triangle)
    first, side = np.nonzero(free[:, None] & (mesh.neighbors > np.arange(len(free))[:, None]))
    second, gaps = mesh.neighbors[first, side], sides[first, side]
    for index in np.argsort(-gaps, kind="stable"):
        if not free[second[index]]:
            continue
        a, b, outside = spaces[int(first[index])], spaces[int(second[index])], spaces[rim[0]]
        if outside in (a, b) and gaps[index] <= GAP:
            behind = widest[b if a == outside else a]
            if behind > gaps[index] + _WIDER:
                continue
        spaces.merge(a, b)
        widest[spaces[a]] = max(widest[a], widest[b])
    return np.isin(np.arange(len(free)), list(spaces.subset(rim[0])))
