"""A JPEG or PNG to shades of grey, the way up that a viewer shows it."""

from __future__ import annotations

import io
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps
from scipy import ndimage

from tocsin.errors import InputError
from tocsin.formats.floors import picture_kinds
from tocsin.formats.text.limits import MOST_PIXELS

#: Pixels along the longer side, to which a larger picture is shrunk.
_SIDE = 2400
#: The darkness from which a pixel is part of a line.
INK = 45


class GreyPicture(NamedTuple):
    """A picture of a floor plan, decoded to shades of grey."""

    #: From 0 for the paper to 255, with the bottom row first.
    darkness: NDArray[np.uint8]
    #: The file's pixels to one of these.
    shrunk: float
    jpeg: bytes
    #: Whether it is in graded tones, and whether a vacuum's track was taken out of it.
    shaded: bool
    tracked: bool

    @property
    def inked_width(self) -> int:
        inked = np.flatnonzero((self.darkness > INK).any(axis=0))
        return int(np.ptp(inked) + 1 if len(inked) else self.darkness.shape[1])


def decoded(data: bytes) -> GreyPicture:
    try:
        with warnings.catch_warnings(action="ignore"):
            opened = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
            if opened.width * opened.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            image = _on_paper(ImageOps.exif_transpose(opened) or opened)
    except Image.DecompressionBombError:
        cause = f"this has more than {MOST_PIXELS:,} pixels; crop it or save it coarser"
        raise InputError(cause) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("this is not a whole JPEG or PNG image; save it as one") from None
    side = max(image.size)
    image.thumbnail((_SIDE, _SIDE), Image.Resampling.BOX)
    image.save(jpeg := io.BytesIO(), "JPEG", quality=80)
    if picture_kinds.is_slanted(image):
        raise InputError("this is a 3D view, whose lengths are not to scale; export a 2D plan")
    clean = picture_kinds.without_track(image)
    image = clean or image
    # The brightest channel counts for half, so that a room's colour is lighter than a wall's grey.
    light = (np.asarray(image).max(axis=2) + np.asarray(image.convert("L"), np.float32)) / 2
    if _is_light_on_dark(light):
        light = 255 - light
    paper = max(float(np.percentile(light, 90 if np.median(light) > 140 else 98)), 1)
    darkness = (255 * (1 - light / paper)).clip(0, 255).astype(np.uint8)
    shrunk, shaded = side / max(image.size), picture_kinds.is_shaded(image)
    return GreyPicture(darkness[::-1], shrunk, jpeg.getvalue(), shaded, clean is not None)


def _is_light_on_dark(light: NDArray[np.float32]) -> bool:
    """Whether the strokes are lighter than what lies beside them, as in a dark theme."""
    if min(np.median(light), np.median(picture_kinds.rim(light))) > 140:
        return False
    step = max(light.shape) // 600 + 1
    light, width = light[::step, ::step], max(light.shape) // step // 25 + 2
    pale = light - ndimage.maximum_filter(ndimage.grey_opening(light, width), 2 * width)
    dark = ndimage.minimum_filter(ndimage.grey_closing(light, width), 2 * width) - light
    return bool((pale.clip(0) ** 2).sum() > (dark.clip(0) ** 2).sum())


def _on_paper(image: Image.Image) -> Image.Image:
    """In RGB, with white behind what is transparent, or black if that would hide the walls."""
    if image.mode.startswith("I"):
        deep = np.asarray(image)
        clear = deep == image.info.get("transparency", -1)
        image = Image.fromarray(np.where(clear, 255, deep >> 8).astype(np.uint8))
    layer = image.convert("RGBA")
    opaque = np.asarray(layer.getchannel("A")) > 127
    edges = np.asarray(layer.convert("L"))[opaque & ~ndimage.minimum_filter(opaque, 5)]
    pale = edges.size and np.percentile(edges, 25) > 180
    paper = Image.new("RGB", image.size, "black" if pale else "white")
    paper.paste(layer, mask=layer)
    return paper
