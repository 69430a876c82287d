"""Cut the floor along the edges of what each agent sees, so that it sees a face whole or not."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from tocsin.floor.sight import Geometry, Sight, shape_of
from tocsin.model import Shape


class Faces:
    """A floor cut along `regions` and `cuts`. ``seen[f, i]`` says if region i holds face f."""

    def __init__(
        self, sight: Sight, regions: Sequence[Geometry], cuts: Sequence[Geometry] = ()
    ) -> None:
        lines = shapely.boundary([sight.floor, *regions, *cuts])
        noded = shapely.union_all(lines, grid_size=sight.tiny)
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
        # Two outlines along one wall differ by rounding, and leave faces with no real width.
        faces = faces[shapely.area(faces) > 2 * sight.tiny * shapely.length(faces)]
        points = shapely.get_coordinates(shapely.point_on_surface(faces))
        on_floor = shapely.contains_xy(sight.floor, *points.T)
        self._faces = faces[on_floor]
        self.points: NDArray[np.float64] = points[on_floor]
        self.area: NDArray[np.float64] = shapely.area(self._faces)
        self.seen = holding(regions, self.points).T
        self.seers: NDArray[np.intp] = self.seen.sum(axis=1)

    def shape(self, which: NDArray[Any]) -> Shape:
        """The union of some faces."""
        union = shapely.coverage_union_all(self._faces[which])
        return shape_of(union if union.is_valid else shapely.make_valid(union))


def holding(regions: Sequence[Geometry], points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each region, which of the points are inside it."""
    inside = np.zeros((len(regions), len(points)), bool)
    x, y = points.T
    for row, region in zip(inside, regions, strict=True):
        left, bottom, right, top = region.bounds
        near = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
        shapely.prepare(region)
        row[near] = shapely.contains_xy(region, x[near], y[near])
        shapely.destroy_prepared(region)
    return inside
