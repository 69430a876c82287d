"""A floor from a picture of a floor plan, such as an estate agent's."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import shapely

from tocsin.errors import InputError, listing
from tocsin.formats.floors import shapes
from tocsin.formats.floors.picture_decoding import GreyPicture, decoded
from tocsin.formats.floors.picture_doubts import (
    annexes,
    doubt_about,
    open_sides,
    patios,
    thin_partitions,
)
from tocsin.formats.floors.picture_outline import buildings, find_glazing, sills
from tocsin.formats.floors.picture_plans import plans
from tocsin.formats.floors.picture_walls import Strokes, find_walls
from tocsin.model.geometry import Backdrop, Doubt, Interpretation, Point

#: Metres to a pixel: the finest believed, and the coarsest at which a partition still shows.
_FINEST, _COARSEST = 0.0005, 0.1
#: Square metres: the least that is a building, and the least that is a room with no doorway.
_BUILDING, _ROOM = 4.0, 1.5
#: Metres of width under which a strip is not floor.
_CRACK = 0.24
#: The share of a building beyond which its dark parts are not just walls.
_MOST_WALL = 0.4

_PATIO = (
    "{area} with thin outer lines were left out, as a patio or a balcony would be; if that is a "
    "room, give 'bring_in: {spot}'."
)
_MAYBE_PATIO = (
    "{area} were kept as a room but may be a patio or a balcony; if so, give 'leave_out: {spot}'."
)
_APART = (
    "{area} within walls that stand apart were left out; to read them instead, give 'inside: "
    "{spot}'."
)
_STRIP = "Two thin lines were read as a partition; if they are not one, cut it with 'openings'."
_THICK = "A dark patch of {area} was read as wall; if it is floor, add its corners to 'openings'."
_VACUUM = (
    "This looks like a robot vacuum's map, which shows furniture as wall and may miss walls; "
    "correct it with 'openings' and 'obstacles'."
)
_CLUTTERED = (
    "The walls are outlined, so fittings drawn against them may have been read as wall; correct "
    "that with 'openings'."
)
_DARK_PAGE = (
    "The outer walls do not show on this dark page, so the floor ends where the light rooms do; "
    "add any dark room to 'openings'."
)
_SHADED = (
    "This is shaded like a 3D render or a photograph, so shadows may have been read as walls; "
    "correct it with 'openings' and 'obstacles', or use a flat 2D plan."
)


class _Building(NamedTuple):
    """One plan on a sheet."""

    #: Its walls and its floor together.
    outline: Any
    floor: Any
    walls: Any
    glazing: Any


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
    data: bytes, file: Path, scale: float | None, width: float | None, inside: Point | None
) -> tuple[Any, Backdrop, Interpretation]:
    """The floor in metres from the picture's lower left corner, the picture, and what was guessed.

    Of several plans, the one nearest to `inside` is read.
    """
    sheet = None
    try:
        sheet = decoded(data)
        size = scale * sheet.shrunk if scale else _size_for(sheet, width or 0)
        strokes, found = _understood(sheet, size)
    except InputError as error:
        raise InputError(f"{file.name}: {_cause(error, sheet)}", path=("file",)) from None
    if inside is not None:
        found.sort(key=lambda building: building.floor.distance(shapely.Point(inside)))
    elif cause := _rivalry(found, "give 'inside' for one"):
        raise InputError(f"{file.name}: {cause}", path=("file",))
    floor, closed, left_out, doubts = _judged(found[0], strokes, inside)
    for other in found[1:]:
        left_out = [part - other.outline for part in left_out] + [other.floor]
        doubts += [doubt_about(other.floor, _APART)] if inside is None else []
    if sheet.tracked or sheet.shaded:
        doubts.insert(0, doubt_about(floor, _VACUUM if sheet.tracked else _SHADED))
    if strokes.cluttered:
        doubts.append(doubt_about(floor, _CLUTTERED))
    if strokes.dark_page:
        doubts.append(doubt_about(floor, _DARK_PAGE))
    rows, columns = sheet.darkness.shape
    guesses = shapes.shape_of(closed), shapes.shape_of(left_out), tuple(doubts)
    return floor, Backdrop(sheet.jpeg, columns * size, rows * size), Interpretation(*guesses)


def _cause(error: InputError, sheet: GreyPicture | None) -> str:
    """Why a picture is refused, by its kind where that is known."""
    if sheet and sheet.tracked:
        kind = "this looks like a robot vacuum's map, and its walls are too faint or ragged to read"
        return f"{kind}; use a drawn floor plan, or give the corners as 'outline'"
    if sheet and sheet.shaded:
        return f"this is shaded like a 3D render or a photograph, and {error.cause}"
    return error.cause


def _judged(
    building: _Building, strokes: Strokes, inside: Point | None
) -> tuple[Any, Any, list[Any], list[Doubt]]:
    """The indoor floor, the gaps that were closed, the parts that were left out, and the doubts."""
    outline, floor, walls, glazing = building
    outdoors, unsure = patios(floor, outline, walls, glazing)
    if inside is not None:
        outdoors = [part for part in outdoors if not part.covers(shapely.Point(inside))]
    if outdoors:
        floor = _rooms(floor - shapes.merged(outdoors), walls, 0)
    gaps = shapes.thickened([outline.exterior - walls.buffer(0.1)], 0.1) & outline
    closed = shapes.parts(shapes.merged([sills(outline, walls), gaps]) - walls.buffer(0.03))
    closed = [gap for gap in closed if gap.length > 0.6 and gap.distance(floor) < 0.1]
    for space in annexes(outline, strokes.lines):
        doorways = [
            gap.buffer(0.12, join_style="mitre") - walls - floor
            for gap in closed
            if gap.distance(space) < 0.12
        ]
        outdoors.append(shapes.parts(shapes.merged([space, *doorways]))[0])
    doubts = [doubt_about(part, _PATIO) for part in outdoors]
    doubts += [doubt_about(part, _MAYBE_PATIO) for part in unsure]
    doubts += open_sides(outline, walls, strokes.lines)
    doubts += thin_partitions(floor, strokes.lines, walls)
    doubts += [doubt_about(strip, _STRIP) for strip in strokes.guessed if outline.intersects(strip)]
    blocks = (walls & outline).buffer(-0.6, join_style="mitre").buffer(0.6, join_style="mitre")
    doubts += [doubt_about(block, _THICK) for block in shapes.parts(blocks) if block.area > 2.5]
    return floor, closed, outdoors, doubts


def _size_for(sheet: GreyPicture, width: float) -> float:
    """Metres to a pixel. What is a wall depends on that, so a first guess is refined."""
    size = width / sheet.inked_width
    for _ in range(4):
        _, found = _understood(sheet, size, least=_BUILDING / 4)
        if cause := _rivalry(found, "give 'scale', not 'width', and 'inside'"):
            raise InputError(cause)
        left, _, right, _ = found[0].outline.bounds
        size *= (change := width / (right - left))
        if abs(change - 1) < 0.02:
            return float(size)
    raise InputError("the building's left and right ends are unclear; give 'scale', not 'width'")


def _understood(
    sheet: GreyPicture, size: float, least: float = _BUILDING
) -> tuple[Strokes, list[_Building]]:
    """What is drawn, and the buildings that it shows, largest first."""
    if size > _COARSEST:
        cause = f"at {size:.2g} m to a pixel, walls cannot be told from lines"
        raise InputError(f"{cause}; use a sharper picture, or crop it to a part of the building")
    hint = f"check that {size / sheet.shrunk:.2g} m to a pixel is right"
    strokes = find_walls(sheet.darkness, size)
    if sheet.shaded and strokes.dark_page:
        raise InputError("its walls cannot be told from its shadows; export a flat 2D plan")
    if strokes.walls.is_empty:
        cause = "no walls were found: they must be 7 cm thick or more, solid or outlined"
        raise InputError(f"{cause}, not single thin lines as in a robot vacuum's map; {hint}")
    glazing = find_glazing(strokes.walls, strokes.ink, size)
    rows, columns = sheet.darkness.shape
    found = []
    for walls in plans(strokes.walls, glazing, (columns * size, rows * size)):
        for outline in buildings(walls, glazing):
            floor = _rooms(outline - walls - sills(outline, walls), walls, size / 2)
            if floor.area >= least:
                found.append(_Building(outline, floor, walls, glazing))
    if not found:
        raise InputError(f"the walls that were found enclose no room; show them all, and {hint}")
    found.sort(key=lambda building: -building.floor.area)
    outline, walls = found[0].outline, strokes.walls
    if (share := (outline & walls).area / outline.area) > _MOST_WALL:
        cause = f"{share:.0%} of the building would be wall, as under a robot vacuum's track"
        raise InputError(f"{cause}; use a flat plan whose floors are lighter than its walls")
    if (outline & walls).area < walls.area / 3 and len(found) == 1:
        cause = "most of the walls that were found enclose no room"
        raise InputError(f"{cause}; crop the picture to the plan, and {hint}")
    return strokes, found


def _rooms(free: Any, walls: Any, stray: float) -> Any:
    """Free space without its cracks and its cavities, with edges straightened by `stray` metres."""
    free = free.buffer(-_CRACK / 2, join_style="mitre")
    free = free.buffer(_CRACK / 2, join_style="mitre", mitre_limit=2) - walls
    rooms = [part for part in shapes.parts(free.simplify(stray)) if part.area >= _ROOM]
    return shapes.tidied(shapes.merged(rooms))


def _rivalry(found: list[_Building], remedy: str) -> str | None:
    """The cause for a refusal if the largest plan is not much the largest."""
    rivals = [other.floor for other in found if other.floor.area >= found[0].floor.area / 5]
    if len(rivals) == 1:
        return None
    choices = [
        f"{floor.area:,.0f} m² at {shapes.spot(shapes.middle(shapes.parts(floor)[0]))}"
        for floor in rivals[:4]
    ]
    cause = f"this shows {len(rivals)} separate plans, such as storeys ({listing(choices)})"
    return f"{cause}; crop it, or {remedy}"
