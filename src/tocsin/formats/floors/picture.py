"""A floor from a picture of a floor plan, such as an estate agent's."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tocsin.errors import InputError, listing
from tocsin.formats.floors import shapes
from tocsin.formats.floors.picture_decoding import GreyPicture, decoded
from tocsin.formats.floors.picture_outline import buildings, sills
from tocsin.formats.floors.picture_walls import find_walls
from tocsin.model.geometry import Backdrop, Interpretation

#: Metres to a pixel: the finest believed, and the coarsest at which a partition still shows.
_FINEST, _COARSEST = 0.0005, 0.1
#: Square metres: the least that is a building, and the least that is a room with no doorway.
_BUILDING, _ROOM = 4.0, 1.5
#: Metres of width under which a strip is not floor.
_CRACK = 0.24
#: The share of a building beyond which its dark parts are not just walls.
_MOST_WALL = 0.4


def check_scale(scale: float | None, width: float | None) -> None:
    if scale is None and width is None:
        raise InputError(
            "an image has no scale; give 'width', the building's from left to right in metres, "
            "or 'scale', the metres to a pixel (for a ROS map, name its YAML file)",
            path=("file",),
        )
    if scale is not None and width is not None:
        raise InputError("give just one of 'scale' and 'width'", path=("width",))
    if width is not None and not 2 <= width <= 500:
        cause = f"it is {width:g}; it is the building's width in metres, from 2 to 500"
        raise InputError(cause, path=("width",))
    if scale is not None and not _FINEST <= scale <= _COARSEST:
        cause = f"it is {scale:g}; it is the metres to a pixel, from {_FINEST:g} to {_COARSEST:g}"
        raise InputError(cause, path=("scale",))


def read_picture(
    data: bytes, file: Path, scale: float | None, width: float | None, choose: bool
) -> tuple[Any, Backdrop, Interpretation]:
    """The floor in metres from the picture's lower left corner, and the picture to draw it over.

    With `choose`, the picture must show one building, and only that is kept.
    """
    try:
        sheet = decoded(data)
        size = scale * sheet.shrunk if scale else _size_for(sheet, width or 0)
        floors = [floor for _, floor in _understood(sheet, size)]
        if choose:
            _check_alone(floors, "give 'inside' for one")
    except InputError as error:
        raise InputError(f"{file.name}: {error.cause}", path=("file",)) from None
    rows, columns = sheet.darkness.shape
    floor = floors[0] if choose else shapes.merged(floors)
    return floor, Backdrop(sheet.jpeg, columns * size, rows * size), Interpretation()


def _size_for(sheet: GreyPicture, width: float) -> float:
    """Metres to a pixel. What is a wall depends on that, so a first guess is refined."""
    size = width / sheet.inked_width
    for _ in range(4):
        found = _understood(sheet, size, least=_BUILDING / 4)
        _check_alone([floor for _, floor in found], "give 'scale', not 'width', and 'inside'")
        left, _, right, _ = found[0][0].bounds
        size *= (change := width / (right - left))
        if abs(change - 1) < 0.02:
            return float(size)
    raise InputError("the building's left and right ends are unclear; give 'scale', not 'width'")


def _understood(sheet: GreyPicture, size: float, least: float = _BUILDING) -> list[tuple[Any, Any]]:
    """The outline and the floor of each building, largest first."""
    if size > _COARSEST:
        cause = f"at {size:.2g} m to a pixel, walls cannot be told from lines"
        raise InputError(f"{cause}; use a sharper picture, or crop it to a part of the building")
    hint = f"check that {size / sheet.shrunk:.2g} m to a pixel is right"
    walls, ink = find_walls(sheet.darkness, size)
    if walls.is_empty:
        cause = "no walls were found: they must be solid strokes, 7 cm thick or more"
        raise InputError(f"{cause}, not outlines or hatching; fill them in, or {hint}")
    found = []
    for outline in buildings(walls, ink, size):
        free = (outline - walls - sills(outline, walls)).buffer(-_CRACK / 2, join_style="mitre")
        free = free.buffer(_CRACK / 2, join_style="mitre", mitre_limit=2) - walls
        rooms = [part for part in shapes.parts(free.simplify(size / 2)) if part.area >= _ROOM]
        if (floor := shapes.merged(rooms)).area >= least:
            found.append((outline, shapes.tidied(floor)))
    if not found:
        raise InputError(f"the walls that were found enclose no room; show them all, and {hint}")
    found.sort(key=lambda building: -building[1].area)
    outline = found[0][0]
    if (share := (outline & walls).area / outline.area) > _MOST_WALL:
        cause = f"{share:.0%} of the building would be wall"
        raise InputError(f"{cause}; use a flat plan whose floors are lighter than its walls")
    if (outline & walls).area < walls.area / 3 and len(found) == 1:
        cause = "most of the walls that were found enclose no room"
        raise InputError(f"{cause}; crop the picture to the plan, and {hint}")
    return found


def _check_alone(floors: list[Any], remedy: str) -> None:
    rivals = [floor for floor in floors if floor.area >= floors[0].area / 5]
    if len(rivals) > 1:
        choices = [
            f"{floor.area:,.0f} m² at {shapes.spot(shapes.middle(shapes.parts(floor)[0]))}"
            for floor in rivals[:4]
        ]
        cause = f"this shows {len(rivals)} separate plans, such as storeys ({listing(choices)})"
        raise InputError(f"{cause}; crop it, or {remedy}")
