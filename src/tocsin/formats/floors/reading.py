"""The keys `floor` and `zones` of a site file to shapes."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from tocsin.errors import InputError, listing, require
from tocsin.formats.floors import shapes
from tocsin.formats.floors.scale import UNITS, check_span, unit_named
from tocsin.formats.floors.schema import FloorSection, RoomSection, RoomsSection
from tocsin.formats.text.document import described, under, wrong
from tocsin.formats.text.fields import checked
from tocsin.formats.text.reading import FilePath, beside, read_bytes
from tocsin.model import Point, Shape
from tocsin.model.geometry import Backdrop, Interpretation
from tocsin.model.names import check_name

_INLINE, _ROS, _GEOJSON, _DXF = "a floor in the site file", "a ROS map", "GeoJSON", "DXF"
_KINDS = {".yaml": _ROS, ".yml": _ROS, ".geojson": _GEOJSON, ".json": _GEOJSON, ".dxf": _DXF}
_IMDF = "IMDF"
_PICTURE = "a picture"
_KINDS |= dict.fromkeys((".jpg", ".jpeg", ".png"), _PICTURE)
_APPLIES = {
    "scale": [_PICTURE],
    "width": [_PICTURE],
    "level": [_GEOJSON, _IMDF],
    "layers": [_DXF],
    "units": [_INLINE, _GEOJSON, _DXF],
}
_IMAGES = (".pgm", ".bmp", ".gif", ".webp", ".tif", ".tiff", ".heic", ".avif", ".svg", ".pdf")


def read_floor(section: FloorSection, site_file: FilePath) -> Shape:
    """The open floor in metres, with walls and obstacles cut out."""
    with _under_floor():
        if [section.file, section.outline, section.geometry].count(None) != 2:
            raise InputError("give just one of 'file', 'outline' and 'geometry'")
        file = None if section.file is None else beside(site_file, section.file)
        kind = _INLINE if file is None else _kind(file)
        for key, kinds in _APPLIES.items():
            if getattr(section, key) is not None and kind not in kinds:
                cause = f"this applies to {listing(kinds, joint='or')}, not to {kind}"
                raise InputError(cause, path=(key,))
        unit = None if section.units is None else unit_named(section.units)
        backdrop, interpretation = None, None
        if file is None:
            floor, inside, metres = _drawn(section), section.inside, UNITS[unit or "m"]
            left, bottom, right, top = floor.bounds
            check_span(max(right - left, top - bottom), unit or "m")
            floor = shapely.transform(floor, lambda points: points * metres)
        elif kind == _PICTURE:
            floor, backdrop, interpretation = _from_picture(file, section)
            inside, metres = section.inside, 1.0
        else:
            (floor, inside), metres = _from_file(kind, file, section, unit), 1.0
        for index, points in enumerate(section.obstacles or ()):
            with _at("obstacles", index):
                floor -= shapes.obstacle([(x * metres, y * metres) for x, y in points])
        for index, points in enumerate(section.openings or ()):
            with _at("openings", index):
                floor = shapes.opened(floor, [(x * metres, y * metres) for x, y in points])
        if not shapes.parts(floor):
            raise InputError("walls and obstacles leave no open floor")
        if inside is not None:
            floor = shapes.part_at(floor, inside)
    return replace(shapes.shape_of(floor), backdrop=backdrop, interpretation=interpretation)


def read_rooms(zones: object) -> dict[str, Shape]:
    """The named rooms; for ``auto``, none."""
    if isinstance(zones, str) and zones.strip().lower() == "auto":
        return {}
    if not isinstance(zones, dict) or not zones:
        cause = "expected 'auto' or rooms such as {hall: [[0, 0], [4, 0], [4, 3]]}"
        raise wrong(("zones",), f"{cause}, found {described(zones or None)}")
    rooms = {}
    for name, room in checked(RoomsSection, {"zones": zones}).zones.items():
        check_name("zone", name, ("zones", name))
        with under("zones", name):
            if (room.outline is None) == (room.geometry is None):
                raise InputError("give the room's corners, such as [[0, 0], [4, 0], [4, 3]]")
            rooms[name] = shapes.shape_of(_drawn(room))
    return rooms


def _kind(file: Path) -> str:
    suffix = file.suffix.lower()
    if suffix in (".zip", ".imdf") or os.path.isdir(file):
        return _IMDF
    if suffix in _KINDS:
        return _KINDS[suffix]
    if suffix in _IMAGES:
        cause = "save a floor plan as PNG or JPEG; for a ROS map, name its YAML file"
    elif suffix == ".dwg":
        cause = "DWG cannot be read; save the drawing as DXF"
    else:
        cause = f"{file.name!r} is not a ROS map (.yaml), GeoJSON (.geojson) or DXF (.dxf)"
    raise InputError(cause, path=("file",))


def _drawn(section: FloorSection | RoomSection) -> Any:
    if section.outline is not None:
        with _at("outline"):
            return shapes.polygon([section.outline])
    with _at("geometry"):
        pieces = [shapes.polygon(rings) for rings in Shape.of(section.geometry).polygons]
        if not pieces:
            raise InputError("this has no polygons")
    together = shapely.MultiPolygon([part for piece in pieces for part in shapes.parts(piece)])
    return together if together.is_valid else shapes.merged(pieces)


def _from_picture(file: Path, section: FloorSection) -> tuple[Any, Backdrop, Interpretation]:
    require("floor", "PIL", "contourpy")
    from tocsin.formats.floors.picture import check_scale, read_picture

    check_scale(section.scale, section.width)
    try:
        data = read_bytes(file)
    except InputError as error:
        raise InputError(str(error), path=("file",)) from None
    return read_picture(data, file, section.scale, section.width, choose=section.inside is None)


def _from_file(
    kind: str, file: Path, section: FloorSection, unit: str | None
) -> tuple[Any, Point | None]:
    """The floor, and `inside` in its metres."""
    if kind == _IMDF and os.path.exists(file):
        from tocsin.formats.floors.geojson import read_imdf

        return read_imdf(file, section.level, section.inside)
    try:
        data = read_bytes(file)
    except InputError as error:
        raise InputError(str(error), path=("file",)) from None
    if kind == _ROS:
        require("floor", "PIL", "contourpy")
        from tocsin.formats.floors.ros import read_ros

        return read_ros(data, file, choose=section.inside is None), section.inside
    if kind == _GEOJSON:
        from tocsin.formats.floors.geojson import read_geojson

        return read_geojson(data, file, section.level, unit, section.inside)
    require("floor", "ezdxf")
    from tocsin.formats.floors.dxf import read_dxf

    return read_dxf(file, section.layers, unit), section.inside


@contextlib.contextmanager
def _at(*keys: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, path=keys) from None


@contextlib.contextmanager
def _under_floor() -> Iterator[None]:
    """Place errors under the key `floor`, unless they name a file of their own."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        raise wrong(("floor", *error.path), error.cause) from None
