"""ROS occupancy maps: a YAML file that gives an image its scale and its thresholds."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

import contourpy
import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image
from shapely import affinity

from tocsin.errors import InputError, unknown
from tocsin.formats.floors import shapes
from tocsin.formats.floors.pixels import traced
from tocsin.formats.floors.scale import LEAST_SPAN, MOST_SPAN
from tocsin.formats.text.document import described, wrong
from tocsin.formats.text.fields import Flag, Many, Number, Section, Share, Text, checked
from tocsin.formats.text.limits import MOST_METRES, MOST_PIXELS
from tocsin.formats.text.reading import beside, decode, read_bytes
from tocsin.formats.text.yaml_document import parse_yaml
from tocsin.model.geometry import Interpretation

_MODES = ("trinary", "scale", "raw")
#: The occupancy of grey 205, which map savers write where nothing is known.
_UNKNOWN = 50 / 255


class _MapSection(Section):
    image: Text
    resolution: Number
    origin: Many[Number]
    negate: Flag = False
    occupied_thresh: Share = 0.65
    free_thresh: Share = 0.196
    mode: Text = "trinary"

    @classmethod
    def spelt_out(cls, value: object) -> object:
        """Other tools add keys of their own, but one that is nearly ours is a slip."""
        if not isinstance(value, dict):
            return value
        slips = ("neg", "occ", "free", "reso", "orig", "image:", "mode:")
        return {
            key: item
            for key, item in value.items()
            if key.lower() in cls.model_fields or key.lower().startswith(slips)
        }


def read_ros(data: bytes, file: Path, choose: bool) -> tuple[Any, Interpretation]:
    """The free space in the map's frame. With `choose`, only the part that is the building."""
    document = parse_yaml(decode(data, file), file)
    with document.locating():
        if not isinstance(document.data, dict):
            found = described(document.data or None)
            raise InputError(f"expected a ROS map, with 'image' and 'resolution'; found {found}")
        settings = checked(_MapSection, document.data)
        _check(settings)
        occupancy = _occupancy(settings, beside(file, settings.image))
        size = settings.resolution
        if not LEAST_SPAN <= (span := max(occupancy.shape) * size) <= MOST_SPAN:
            cause = f"at {size:g} m to a pixel the map is {span:,.4g} m long, which cannot be right"
            raise wrong(("resolution",), cause)
        free, occupied = _free(occupancy, settings), occupancy >= settings.occupied_thresh
        pieces = shapes.parts(traced(free[::-1], occupied[::-1], size))
        if not pieces:
            raise InputError("this map has no free floor; check 'negate' and 'free_thresh'")
    frame = shapely.box(0, 0, *occupancy.shape[::-1]).exterior
    at_edge = [piece.intersects(frame) for piece in pieces]
    pieces = [_placed(piece, settings) for piece in pieces]
    floor = _building(pieces, at_edge) if choose else shapely.MultiPolygon(pieces)
    left_out = shapes.shape_of(shapely.MultiPolygon(pieces[1:] if choose else []))
    return floor, Interpretation(left_out=left_out, lines=(_outlines(occupied[::-1], settings),))


def _outlines(occupied: NDArray[Any], settings: _MapSection) -> list[Any]:
    """The lines round the occupied pixels, in metres."""
    found: Any = contourpy.contour_generator(z=np.pad(occupied, 1)).lines(0.5)
    lines = shapely.MultiLineString([line - 0.5 for line in found])
    return [shapely.get_coordinates(line) for line in shapely.get_parts(_placed(lines, settings))]


def _check(settings: _MapSection) -> None:
    if not 0 < settings.resolution <= 1:
        cause = f"it is {settings.resolution:g}; it is the metres to a pixel, above 0 and up to 1"
        raise wrong(("resolution",), cause)
    if len(settings.origin) not in (2, 3) or max(map(abs, settings.origin)) > MOST_METRES:
        raise wrong(("origin",), "expected [x, y, yaw], in metres and radians")
    if settings.mode.lower() not in _MODES:
        raise wrong(("mode",), unknown("mode", settings.mode, _MODES))
    for key in "free_thresh", "occupied_thresh":
        if not 0 <= getattr(settings, key) <= 1:
            raise wrong((key,), f"it is {getattr(settings, key):g}; it is a share from 0 to 1")
    if settings.free_thresh > settings.occupied_thresh:
        raise wrong(("free_thresh",), "this is above 'occupied_thresh'; it must be the lower one")


def _free(occupancy: NDArray[Any], settings: _MapSection) -> NDArray[Any]:
    """As Nav2 has it, except for the grey that its saver writes as unknown and loads as free."""
    free: NDArray[Any] = occupancy <= settings.free_thresh
    grey = np.abs(occupancy - _UNKNOWN) < 1.5 / 255
    mode = settings.mode.lower()
    # In a true scale this grey is one shade of many, and with nothing lighter it is the floor.
    unknown = mode == "trinary" or (mode == "scale" and grey.mean() > 0.05)
    return free & ~grey if unknown and (free & ~grey).any() else free


def _occupancy(settings: _MapSection, file: Path) -> NDArray[Any]:
    """For each pixel, from 0 for free to 1 for occupied, or NaN where it is not known."""
    try:
        shade, opaque = _shades(read_bytes(file), file)
    except InputError as error:
        raise wrong(("image",), str(error)) from None
    if settings.mode.lower() == "raw":
        occupancy, opaque = shade / 100, opaque & (shade <= 100)
    else:
        occupancy = (shade if settings.negate else 255 - shade) / 255
    return np.where(opaque, occupancy, np.nan)


def _shades(data: bytes, file: Path) -> tuple[NDArray[Any], Any]:
    """Each pixel's mean colour from 0 to 255, and whether it is opaque."""
    too_large = f"this has more than {MOST_PIXELS:,} pixels; crop it or save it coarser"
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(data), formats=("PPM", "PNG", "BMP", "JPEG"))
        if image.width * image.height > MOST_PIXELS:
            raise Image.DecompressionBombError
        if image.mode.startswith("I"):
            return np.asarray(image, np.float32) / 257, True
        colours = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise InputError(too_large, file=file) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("this is not a whole PGM, PNG, BMP or JPEG image", file=file) from None
    return colours[..., :3].mean(axis=2, dtype=np.float32), colours[..., 3] == 255


def _placed(piece: Any, settings: _MapSection) -> Any:
    """From pixels to metres. The origin is the pose of the image's lower left corner."""
    x, y, yaw = (*settings.origin, 0.0)[:3]
    cos, sin = settings.resolution * np.cos(yaw), settings.resolution * np.sin(yaw)
    moved = affinity.affine_transform(piece, [cos, -sin, sin, cos, x, y])
    return shapely.transform(moved, lambda points: points.round(6))


def _building(pieces: list[Any], at_edge: list[bool]) -> Any:
    """The largest part, unless it may be the outdoors or another is of its order."""
    largest = pieces[0]
    rivals = [
        (piece, edge)
        for piece, edge in zip(pieces, at_edge, strict=True)
        if piece.area >= largest.area / 5 or (at_edge[0] and not edge and piece.area >= 4)
    ]
    if len(rivals) == 1:
        return largest
    choices = [
        f"'inside: {shapes.spot(shapes.middle(piece))}' for {piece.area:,.0f} m²"
        + (" that reach the map's edge" if edge else " within walls")
        for piece, edge in sorted(rivals, key=lambda rival: rival[1])[:3]
    ]
    raise InputError(f"the map's free space is in separate parts; give {', or '.join(choices)}")
