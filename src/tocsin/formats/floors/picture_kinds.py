"""Signs that a picture is no flat drawing: a view in 3D, or a robot vacuum's map."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from tocsin.formats.floors.pixels import Mask

#: Pixels along the longer side at which a picture's manner is judged.
_SIDE = 300


def is_slanted(image: Image.Image) -> bool:
    """Whether its edges slant both ways and are not square, as a box seen from a corner."""
    grey = _small(image).mean(axis=2)
    down, across = (ndimage.gaussian_filter(grey, 1.5, order) for order in ((1, 0), (0, 1)))
    angles = np.degrees(np.arctan2(down, across)).round().astype(int) % 180
    strength = np.hypot(down, across)
    votes = np.bincount(angles.ravel(), np.where(strength > 2, strength, 0).ravel(), 180)
    votes = ndimage.uniform_filter1d(votes, 11, mode="wrap")
    square = np.minimum(votes, np.roll(votes, 90)).sum()
    slanting = min(votes[15:80].max(), votes[101:166].max())
    return bool(square < 0.3 * votes.sum() and slanting > votes.max() / 3)


def is_shaded(image: Image.Image) -> bool:
    """Whether much of it is in graded tones, as under lamps, and not in flat colours."""
    grey = ndimage.median_filter(_small(image).mean(axis=2), 7)
    drawn = np.abs(grey - np.median(rim(grey))) > 40
    graded = ndimage.morphological_gradient(grey, 7) > 2.5
    graded = ndimage.minimum_filter(graded & drawn, 13)
    return bool(graded.sum() > max(0.1 * drawn.sum(), 0.02 * drawn.size))


def without_track(image: Image.Image) -> Image.Image | None:
    """Less the fine pale lines with which a vacuum covers coloured rooms. None if it has none."""
    colours, width = np.asarray(image), max(image.size) // 120 + 2
    page = np.median(rim(colours), axis=0).astype(np.int16)

    def coloured(pixels: NDArray[Any]) -> Mask:
        unlike: Mask = np.abs(pixels - page).sum(axis=2) > 50
        return unlike

    if coloured(colours[::4, ::4]).mean() < 0.05:
        return None
    under = ndimage.grey_opening(colours, (width, width, 1))
    rooms = ndimage.maximum_filter(ndimage.minimum_filter(coloured(under), 5 * width), 5 * width)
    lighter = functools.reduce(np.minimum, colours.T) - functools.reduce(np.minimum, under.T)
    track = rooms & (lighter.T > 35)
    swept = rooms & (ndimage.uniform_filter(track.astype(np.float32), 4 * width) > 0.05)
    if rooms.mean() < 0.05 or swept.sum() < 0.55 * rooms.sum():
        return None
    return Image.fromarray(np.where(rooms[..., None], under, colours))


def rim(pixels: NDArray[Any]) -> NDArray[Any]:
    """The pixels along a picture's four edges."""
    return np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])


def _small(image: Image.Image) -> NDArray[np.float32]:
    small = image.copy()
    small.thumbnail((_SIDE, _SIDE), Image.Resampling.BOX)
    return np.asarray(small, np.float32)
