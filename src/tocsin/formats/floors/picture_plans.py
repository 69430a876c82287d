"""The separate plans on one sheet, without the rules and the frames that are drawn round them.

Walls belong together if they nearly touch, if a window is drawn from one to the other, or if the
end of one points at the other. Two plans that stand side by side do none of these.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from tocsin.formats.floors import shapes
from tocsin.formats.floors.picture_outline import GAP, buildings

#: Metres: the length of wall that shows which way its end points, and a gap that parts nothing.
_END, _TOUCHING = 0.7, 0.2
#: Metres from a plan with open sides within which loose walls may be a part of it.
_NEAR = 3.0


def bridges(walls: Any) -> list[Any]:
    """A line from each free end of a wall straight on to the wall that it points at."""
    lines = []
    for piece in shapes.parts(walls.simplify(0.03)):
        for corner in shapely.points(shapely.get_coordinates(piece)):
            disc = corner.buffer(_END, quad_segs=4)
            root = shapely.line_merge(disc.exterior & piece)
            if root.geom_type != "LineString" or not 0 < root.length < 0.8 * _END:
                continue
            end = min(shapes.parts(disc & piece), key=corner.distance)
            if (along := _direction(end, root)) is None:
                continue
            middle = np.array(end.centroid.coords[0])
            start = middle + along * ((shapely.get_coordinates(end) - middle) @ along).max()
            ray = shapely.LineString([start + 0.1 * along, start + GAP * along])
            hits = shapely.get_coordinates(ray.buffer(0.1, cap_style="flat") & walls)
            if len(hits):
                gap = ((hits - start) @ along).min()
                lines.append(shapely.LineString([middle, start + (gap + 0.05) * along]))
    return lines


def _direction(end: Any, root: Any) -> Any:
    """Along the longest edge of a wall's end, away from its root. None if the end is bent."""
    if end.area < 0.7 * end.convex_hull.area:
        return None
    steps = np.diff(shapely.get_coordinates(end.exterior), axis=0)
    along = max(steps, key=np.linalg.norm)
    outward = np.subtract(end.centroid.coords[0], root.centroid.coords[0])
    return along / np.linalg.norm(along) * (1 if along @ outward > 0 else -1)


def plans(walls: Any, glazing: Any, page: tuple[float, float]) -> list[Any]:
    """The walls of each plan on a page of some width and height."""
    groups = _groups(walls, [*shapes.parts(glazing), *bridges(walls)])
    groups = [group for group in groups if not _is_frame(group, walls, page)]
    groups = _nested(groups)
    if len(groups) == 1:
        return groups
    walled = [_walled(group, glazing) for group in groups]
    whole = [index for index, share in enumerate(walled) if share > 0.65]
    if not whole:
        return [shapes.merged(groups)]
    found = {index: [group] for index, group in enumerate(groups) if index in whole}
    for index, group in enumerate(groups):
        if index in whole or _is_rule(group):
            continue
        nearest = min(whole, key=lambda other: groups[other].distance(group))
        joins = walled[nearest] < 0.97 and groups[nearest].distance(group) < _NEAR
        found.setdefault(nearest if joins else index, []).append(group)
    return [shapes.merged(pieces) for pieces in found.values()]


def _groups(walls: Any, links: list[Any]) -> list[Any]:
    pieces = shapes.parts(walls)
    together, tree = DisjointSet(range(len(pieces))), shapely.STRtree(pieces)
    for link in *pieces, *links:
        met = tree.query(link, "dwithin", _TOUCHING).tolist()
        for other in met[1:]:
            together.merge(met[0], other)
    return [shapely.MultiPolygon([pieces[k] for k in sorted(ks)]) for ks in together.subsets()]


def _is_frame(group: Any, walls: Any, page: tuple[float, float]) -> bool:
    """Round nearly the whole page, with more wall inside it than it has itself."""
    left, bottom, right, top = group.bounds
    wide = right - left > 0.85 * page[0] and top - bottom > 0.85 * page[1]
    return bool(wide and group.area < walls.area / 2)


def _nested(groups: list[Any]) -> list[Any]:
    """With each group that stands within a larger one made a part of it."""
    outer: list[Any] = []
    for group in sorted(groups, key=lambda group: -group.convex_hull.area):
        for index, other in enumerate(outer):
            if (other.convex_hull.buffer(_TOUCHING) & group).area > group.area / 2:
                outer[index] = shapes.merged([other, group])
                break
        else:
            outer.append(group)
    return outer


def _walled(group: Any, glazing: Any) -> float:
    """The share of a group's outline that is wall or window, or 0 if it encloses no room."""
    if group.convex_hull.area - group.area < 2:
        return 0.0
    outline = buildings(group, glazing)[0]
    if (outline - group).area < max(2, group.convex_hull.area / 3):
        return 0.0
    drawn = shapes.merged([group, glazing]).buffer(0.05)
    return float((outline.exterior & drawn).length / outline.exterior.length)


def _is_rule(group: Any) -> bool:
    """One straight stroke, such as a scale bar or the line under a title."""
    return shapes.narrow(group.convex_hull, 0.5)
