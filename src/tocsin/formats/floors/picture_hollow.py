"""Walls that are drawn as two thin lines, with paper or hatching between them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from tocsin.formats.floors.pixels import Mask

#: Metres between a wall's lines at most, which is less than a worktop is deep.
_HOLLOW = 0.48
#: Metres: cells that fill a square this wide are tiles or stairs, unless as fine as hatching.
_FIELD, _HATCHING = 0.75, 0.13
#: Square metres from which a slender cell is several walls.
_JOINED = 2.0


def filled_in(lines: Mask, size: float, thinnest: int) -> Mask:
    """The narrow cells between lines, with those lines, at `size` metres to a pixel.

    Other lines are kept if they are more than `thinnest` pixels wide.
    """
    cells, count = ndimage.label(~lines)
    clearance = ndimage.distance_transform_edt(~lines) * size
    area = np.bincount(cells.ravel(), minlength=count + 1)

    def pixels_in(mask: Mask) -> NDArray[np.intp]:
        return np.bincount(cells[mask], minlength=count + 1)

    # A cell is wider where walls meet than along them.
    narrow = pixels_in(clearance > _HOLLOW / 2) <= area / 200
    narrow &= pixels_in(clearance > 0.75 * _HOLLOW) == 0
    # Walls that are joined make one long cell, which may swell at a chimney. Across a strip, the
    # mean clearance is a quarter of the width.
    slender = 4 * np.bincount(cells.ravel(), clearance.ravel(), count + 1) < _HOLLOW * area
    narrow |= slender & (area * size**2 > _JOINED) & (pixels_in(clearance > _HOLLOW) == 0)
    field = ndimage.grey_opening(narrow[cells] | lines, math.ceil(_FIELD / size))
    fine = pixels_in(clearance > _HATCHING / 2 + size / 2) == 0
    narrow &= fine | (pixels_in(field) < 0.8 * area)
    narrow[0] = False
    both = narrow[cells] | lines
    beside = both & ndimage.maximum_filter(narrow[cells], 5)
    filled: Mask = ndimage.grey_opening(beside, thinnest) | ndimage.grey_opening(both, thinnest + 1)
    return filled
