"""What can be seen from a point of the floor, by triangular expansion.

The floor is triangulated once. A view starts in the triangles at the eye and narrows as it
passes from triangle to triangle, so its cost is that of what it sees. The method is from Bungiu,
Hemmer, Hershberger, Huang and Kröller, "Efficient Computation of Visibility Polygons" (2014).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from tocsin.model import Agent, Point, Shape

#: A Shapely geometry.
Geometry = Any

#: How far into a wall, in metres, a position may be and still count as mounted on it.
ON_WALL = 0.002
#: The longest step, in degrees, of the chords that stand for an arc. They lie inside it.
ARC_STEP = 1.0


def geometry(shape: Shape) -> Geometry:
    return shapely.MultiPolygon([(rings[0], rings[1:]) for rings in shape.polygons])


def polygons(found: Geometry) -> Geometry:
    """The parts of any geometry that have area, as one."""
    parts = shapely.get_parts(shapely.get_parts(found))
    return shapely.multipolygons(parts[shapely.area(parts) > 0])


def shape_of(found: Geometry) -> Shape:
    found = polygons(found)
    return Shape() if found is None else Shape.of(shapely.orient_polygons(found))


class Sight:
    """The views on one floor.

    >>> ell = Shape.of(shapely.box(0, 0, 4, 4).difference(shapely.box(2, 2, 4, 4)))
    >>> Sight(ell).region(Agent(at=(4, 0))).area
    10.0
    """

    def __init__(self, floor: Shape) -> None:
        self.floor = geometry(floor)
        #: Lengths below this are rounding error.
        self.tiny = 10.0 ** math.ceil(max(-8, math.log10(np.abs(self.floor.bounds).max()) - 13))
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self.floor))
        triangles = shapely.orient_polygons(triangles)
        self._tree = shapely.STRtree(triangles)
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
        # Edge e runs from corner e to the next corner of triangle e // 3, anticlockwise.
        self._corner: list[Point] = [(x, y) for x, y in corners.tolist()]
        self._next = [edge + 1 if edge % 3 < 2 else edge - 2 for edge in range(len(corners))]
        ends = [(self._corner[e], self._corner[after]) for e, after in enumerate(self._next)]
        edges = {pair: edge for edge, pair in enumerate(ends)}
        self._twin = [edges.get((b, a), -1) for a, b in ends]
        self._open = self.floor.buffer(self.tiny, join_style="mitre")
        shapely.prepare(self._open)
        shapely.prepare(self.floor)

    def eye(self, at: Point) -> Point | None:
        """`at`, or the point of the wall that it is mounted on; None if it is off the floor."""
        if shapely.intersects_xy(self.floor, *at):
            return at
        line = shapely.shortest_line(self.floor, shapely.Point(at))
        return tuple(line.coords[0]) if line.length <= ON_WALL else None

    def region(self, agent: Agent) -> Geometry:
        """The star-shaped region that an agent sees, within its range and field of view."""
        eye = agent.at and self.eye(agent.at)
        if eye is None or agent.range == 0:
            return shapely.MultiPolygon()
        star = shapely.polygons(np.array(self._outline(eye, agent.range or math.inf)))
        if not star.is_valid:  # a view that is a hair wide, or a floor pinched at the eye
            star = polygons(shapely.make_valid(star))
        if agent.range is None and agent.fov == 360:
            return star
        reach = agent.range or 2 * math.dist(star.bounds[:2], star.bounds[2:])
        steps = math.ceil(agent.fov / (ARC_STEP if agent.range else 45))
        angles = np.radians(agent.facing + np.linspace(-0.5, 0.5, steps + 1) * agent.fov)
        arc = eye + reach * np.column_stack([np.cos(angles), np.sin(angles)])
        sector = shapely.polygons(arc[:-1] if agent.fov == 360 else np.vstack([eye, arc]))
        return polygons(star.intersection(sector)) or shapely.MultiPolygon()

    def clear(self, starts: NDArray[Any], ends: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether each straight line stays on the floor. It may graze a wall."""
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=1))
        return np.array(shapely.covers(self._open, lines) | (shapely.length(lines) == 0), bool)

    def _outline(self, eye: Point, reach: float) -> list[Point]:
        corner, following, twin = self._corner, self._next, self._twin
        x, y = eye
        near = self._tree.query(shapely.points(x, y), "dwithin", self.tiny / 10).tolist()
        # A window is an edge, and the right and left bounds of the view through it.
        windows = []
        for edge in (3 * triangle + side for triangle in near for side in range(3)):
            (ax, ay), (bx, by) = corner[edge], corner[following[edge]]
            height = ((ax - x) * (by - y) - (ay - y) * (bx - x)) / math.hypot(bx - ax, by - ay)
            if height > self.tiny / 10 and twin[edge] // 3 not in near:
                windows.append((edge, ax - x, ay - y, bx - x, by - y))
        windows.sort(key=lambda window: math.atan2(window[2], window[1]))

        outline: list[Point] = []
        for before, window in zip(windows[-1:] + windows, windows, strict=False):
            if before[3:] != window[1:3]:  # the eye is on a wall
                outline.append(eye)
            stack = [window]
            while stack:
                edge, rx, ry, lx, ly = stack.pop()
                a, b, beyond = corner[edge], corner[following[edge]], twin[edge]
                ax, ay, bx, by = a[0] - x, a[1] - y, b[0] - x, b[1] - y
                if beyond < 0 or max(min(ax, bx), min(ay, by), -max(ax, bx), -max(ay, by)) > reach:
                    span = ax * by - ay * bx
                    for end, ex, ey, dx, dy in (a, ax, ay, rx, ry), (b, bx, by, lx, ly):
                        slant = dx * (by - ay) - dy * (bx - ax)
                        if dx * ey != dy * ex and slant > 0:
                            end = (x + span / slant * dx, y + span / slant * dy)
                        if not outline or outline[-1] != end:
                            outline.append(end)
                    continue
                right = following[beyond]
                left = following[right]
                cx, cy = corner[left][0] - x, corner[left][1] - y
                if rx * cy - ry * cx <= 0:
                    stack.append((left, rx, ry, lx, ly))
                elif cx * ly - cy * lx <= 0:
                    stack.append((right, rx, ry, lx, ly))
                else:
                    stack += (left, cx, cy, lx, ly), (right, rx, ry, cx, cy)
        return outline
