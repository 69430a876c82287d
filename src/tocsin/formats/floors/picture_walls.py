"""The walls in a picture: its thick strokes, solid or outlined, without text and furniture."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from tocsin.errors import InputError
from tocsin.formats.floors import shapes
from tocsin.formats.floors.picture_decoding import INK
from tocsin.formats.floors.picture_hollow import filled_in
from tocsin.formats.floors.picture_kinds import rim
from tocsin.formats.floors.picture_plans import bridges
from tocsin.formats.floors.pixels import Mask, outlined

#: Metres across a stroke: a thinner one is a line, and a thicker one is a filled area.
_THINNEST, _THICKEST = 0.07, 0.9
#: Metres of length from which a stroke that stands alone is a wall, and not a letter.
_LONG = 0.9
#: Metres: the thickness of a stub of wall, and the gap that parts it from a longer wall, at most.
_PIER, _WINDOW = 0.5, 3.0
#: Metres: the thickest partition in a lighter shade, and the widest door that one could be.
_PARTITION, _DOOR = 0.3, 1.5
#: Separate strokes beyond which a picture is no plan.
_MOST_STROKES = 5000


class Strokes(NamedTuple):
    """What is drawn in a picture, in metres."""

    walls: Any
    #: The long thin lines.
    lines: Any
    #: The pixels on or beside any line.
    ink: Mask
    #: The outlined strips that were taken for partitions among solid walls.
    guessed: list[Any]
    #: Whether the page is as dark as a wall, so that the outer walls do not show.
    dark_page: bool
    #: Whether the walls are outlined and have fittings stuck to them.
    cluttered: bool


def find_walls(darkness: NDArray[np.uint8], size: float) -> Strokes:
    """The walls and the lines in a picture, at `size` metres to a pixel."""
    if dark_page := bool(np.median(rim(darkness)) > 3 * INK):
        darkness = _on_light_page(darkness, size)
    thinnest = max(2, math.ceil(_THINNEST / size))
    strokes = ndimage.grey_opening(darkness, thinnest)
    fills = ndimage.grey_opening(strokes, math.ceil(_THICKEST / size))
    lines = darkness - ndimage.grey_opening(darkness, 2 * thinnest + 1)
    # The walls' shade is the one that stands out most from what lies around it.
    contrast = np.where(strokes - fills > INK, strokes - fills, 0).astype(np.float32)
    votes = np.bincount(strokes.ravel(), contrast.ravel() ** 2, 256)
    shade = int(ndimage.gaussian_filter1d(votes, 5).argmax())
    # Beside a coloured floor, a wall must be nearer to the walls' shade than to the floor's.
    reach = math.ceil(2 * _THICKEST / size)
    floors = ndimage.maximum_filter(np.where(fills < shade - INK, fills, 0), reach)
    dark = strokes > np.maximum(max(0.62 * shade, INK), floors // 2 + shade // 2)
    if (fills[dark] > max(0.62 * shade, INK)).sum() > 0.6 * dark.sum():
        # That shade is a floor's, so the walls are not solid or are darker still.
        dark = strokes > ndimage.maximum_filter(fills, reach).astype(int) + INK
    dark |= _lighter_walls(strokes, dark, size)
    drawn = (lines > INK / 2) | dark
    ink = ndimage.maximum_filter(drawn, 3)
    walls, guessed = _among(dark, ink, size), []
    filled = filled_in(drawn, size, thinnest)
    hollow = _without_lettering(_among(filled, ink, size), size)
    if is_outlined := bool((hollow - walls).area > 1.5 * walls.area):
        walls = hollow
    elif not walls.is_empty:
        guessed = _outlined_partitions(filled & ~dark, walls, size)
        walls = shapes.merged([walls, *guessed])
    if _straight_share(walls, size) < 0.5:
        cause = "the dark parts are not straight, as in a photograph or a robot vacuum's map"
        raise InputError(f"{cause}; use a drawn floor plan, and check its 'scale' or 'width'")
    thin = _long_only(ink & ~ndimage.maximum_filter(dark, 5), size, _LONG)
    cluttered = is_outlined and (
        _straight_share(walls, 2 * size) < 0.8 or not walls.buffer(-0.4).is_empty
    )
    return Strokes(
        walls, shapely.MultiPolygon(_in_metres(thin, size)), ink, guessed, dark_page, cluttered
    )


def _on_light_page(darkness: NDArray[np.uint8], size: float) -> NDArray[np.uint8]:
    """A dark page round light rooms is cut back to an outer wall, which it would hide."""
    like = np.abs(darkness - np.median(rim(darkness))) < INK / 2
    clear = ndimage.distance_transform_edt(like) * size > _PARTITION
    outdoors = ndimage.binary_propagation(np.zeros_like(clear), mask=clear, border_value=1)
    return np.where(outdoors, 0, darkness).astype(np.uint8)


def _in_metres(pixels: Mask, size: float) -> list[Any]:
    return shapes.parts(shapely.transform(outlined(pixels), lambda points: points * size))


def _long_only(pixels: Mask, size: float, length: float) -> Mask:
    """The patches that are longer than `length` metres."""
    labels, _ = ndimage.label(pixels)
    boxes = ndimage.find_objects(labels)
    spans = [math.hypot(a.stop - a.start, b.stop - b.start) for a, b in boxes]
    long: Mask = (np.array([0, *spans]) * size > length)[labels]
    return long


def _outlined_partitions(filled: Mask, walls: Any, size: float) -> list[Any]:
    """Slender strips, longer than a door is wide, that run from a wall across open floor."""
    filled = ndimage.grey_opening(filled, math.ceil(_THINNEST / size) + 1)
    beside = walls.buffer(_PARTITION)
    core = walls.convex_hull.buffer(-_PIER)
    gaps = shapes.thickened(bridges(walls), 2 * _PARTITION)
    return [
        strip.buffer(size, join_style="mitre")
        for strip in _in_metres(_long_only(filled, size, _DOOR), size)
        if strip.distance(walls) < 2 * size
        and shapes.narrow(strip, _PARTITION)
        and (strip & core - beside - gaps).area > 0.6 * strip.area
    ]


def _among(dark: Mask, ink: Mask, size: float) -> Any:
    """The dark patches that are shaped and placed like walls."""
    if ndimage.label(dark)[1] > _MOST_STROKES:
        raise InputError(f"this has over {_MOST_STROKES:,} dark patches, so it is no floor plan")
    pieces = _unframed(_in_metres(dark, size), dark.shape[1] * size, dark.shape[0] * size)
    drawings, _ = ndimage.label(ink)

    def drawing(piece: Any) -> int:
        x, y = piece.representative_point().coords[0]
        return int(drawings[int(y / size), int(x / size)])

    long = [_is_long(piece) for piece in pieces]
    walled = {drawing(piece) for piece, is_long in zip(pieces, long, strict=True) if is_long}
    sure = shapely.MultiPolygon([p for p, is_long in zip(pieces, long, strict=True) if is_long])
    core = sure.convex_hull.buffer(-_PIER)

    def in_outer_wall(piece: Any) -> bool:
        return bool(sure.distance(piece) < _WINDOW and not core.contains(piece))

    kept = [
        piece
        for piece, is_long in zip(pieces, long, strict=True)
        if is_long or (walled and _is_pier(piece, drawing(piece) in walled, in_outer_wall(piece)))
    ]
    return shapely.MultiPolygon(kept)


def _lighter_walls(strokes: NDArray[np.uint8], dark: Mask, size: float) -> Mask:
    """Partitions in a lighter shade: strokes longer than a door is wide that meet a dark wall."""
    contrast = strokes - ndimage.grey_opening(strokes, math.ceil(_PARTITION / size))
    lighter = ndimage.binary_opening((contrast > 1.5 * INK) & ~dark, np.ones((3, 3)))
    labels, count = ndimage.label(lighter)
    lengths = [max(a.stop - a.start, b.stop - b.start) for a, b in ndimage.find_objects(labels)]
    meets = np.bincount(labels[ndimage.maximum_filter(dark, 5)], minlength=count + 1) > 0
    walls: Mask = (meets & (np.array([0, *lengths]) * size > _DOOR))[labels]
    return walls


def _without_lettering(walls: Any, size: float) -> Any:
    """Filled in, a word is as thick as a wall, but is short and has no straight sides."""
    return shapely.MultiPolygon(
        [
            piece
            for piece in shapes.parts(walls)
            if shapely.minimum_bounding_radius(piece) > _WINDOW / 2
            or _straight_share(piece, size / 2) > 0.6
        ]
    )


def _straight_share(walls: Any, size: float) -> float:
    """The share of the walls' faces that runs straight for some way."""
    rings = shapely.get_rings(shapely.get_parts(walls.simplify(max(1.5 * size, 0.03))))
    steps = [np.hypot(*np.diff(ring.coords, axis=0).T) for ring in rings]
    whole = sum(map(np.sum, steps))
    return float(sum(step[step > _LONG / 2].sum() for step in steps) / whole) if whole else 1.0


def _is_long(piece: Any) -> bool:
    """Long and slender, unlike a letter, an arrow or a dark table."""
    length = 2 * shapely.minimum_bounding_radius(piece)
    return bool(length >= _LONG and length > 6 * 2 * piece.area / piece.length)


def _is_pier(piece: Any, joined: bool, outer: bool) -> bool:
    """A stub between two gaps.

    Where an `outer` wall may run, any stout piece is one. Elsewhere it must be solid and `joined`
    to a wall by lines, or else a plain block.
    """
    thickness = 2 * shapely.maximum_inscribed_circle(piece).length
    if outer and piece.area > 0.1 and 2 * _THINNEST < thickness < _THICKEST:
        return True
    if piece.area < 0.03 or thickness > _PIER:
        return False
    if joined:
        return bool(piece.area > 0.8 * piece.convex_hull.area)
    return bool(piece.area > max(0.05, 0.9 * shapely.oriented_envelope(piece).area))


def _unframed(pieces: list[Any], width: float, height: float) -> list[Any]:
    """Without a border round the page: a bare rectangle with more than itself drawn inside."""
    total, most = sum(piece.length for piece in pieces), 0.7 * width * height

    def is_frame(piece: Any) -> bool:
        holes = [shapely.Polygon(ring) for ring in piece.interiors]
        bare = any(hole.area > max(0.99 * hole.envelope.area, most) for hole in holes)
        return bare and piece.length < 0.7 * total

    return [piece for piece in pieces if not is_frame(piece)]
