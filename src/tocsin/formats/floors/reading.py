"""The keys `floor` and `zones` of a site file to shapes."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from tocsin.errors import InputError, listing, require
from tocsin.formats.floors import shapes
from tocsin.formats.floors.corrections import Draft
from tocsin.formats.floors.scale import UNITS, check_span, unit_named
from tocsin.formats.floors.schema import FloorSection, Ratio, RoomSection, RoomsSection
from tocsin.formats.text.document import described, under, wrong
from tocsin.formats.text.fields import checked
from tocsin.formats.text.reading import FilePath, beside, read_bytes
from tocsin.model import Point, Shape
from tocsin.model.geometry import Backdrop, Interpretation
from tocsin.model.names import check_name
from tocsin.progress import floor_listener

_INLINE, _ROS, _GEOJSON, _DXF = "a floor in the site file", "a ROS map", "GeoJSON", "DXF"
_KINDS = {".yaml": _ROS, ".yml": _ROS, ".geojson": _GEOJSON, ".json": _GEOJSON, ".dxf": _DXF}
_IMDF = "IMDF"
_PICTURE, _SVG, _PDF = "a picture", "SVG", "PDF"
_KINDS |= dict.fromkeys((".jpg", ".jpeg", ".png"), _PICTURE) | {".svg": _SVG, ".pdf": _PDF}
_APPLIES = {
    "scale": [_PICTURE, _SVG, _PDF],
    "width": [_PICTURE, _SVG, _PDF],
    "page": [_PDF],
    "level": [_GEOJSON, _IMDF],
    "layers": [_DXF],
    "units": [_INLINE, _GEOJSON, _DXF],
}
_IMAGES = (".pgm", ".bmp", ".gif", ".webp", ".tif", ".tiff", ".heic", ".avif")
#: Pixels along the longer side of a rendered SVG or PDF.
_SIDE = 2400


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
        elif kind in (_PICTURE, _SVG, _PDF):
            floor, backdrop, interpretation = _from_picture(kind, file, section)
            inside, metres = section.inside, 1.0
        elif kind in (_DXF, _ROS):
            floor, interpretation = _from_drawing(kind, file, section, unit)
            inside, metres = section.inside, 1.0
        else:
            (floor, inside), metres = _from_features(kind, file, section, unit), 1.0
        draft = Draft(floor, interpretation or Interpretation())
        _correct(draft, section, metres, inside)
    interpretation = draft.interpretation(file) if file and interpretation else None
    if interpretation and (listener := floor_listener.get()):
        listener(interpretation)
    return replace(shapes.shape_of(draft.floor), backdrop=backdrop, interpretation=interpretation)


def _correct(draft: Draft, section: FloorSection, metres: float, inside: Point | None) -> None:
    for index, point in enumerate(section.bring_in or ()):
        with _at("bring_in", index):
            draft.bring_in(point)
    for index, points in enumerate(section.obstacles or ()):
        with _at("obstacles", index):
            draft.redraw(
                draft.floor - shapes.obstacle([(x * metres, y * metres) for x, y in points])
            )
    for index, points in enumerate(section.openings or ()):
        with _at("openings", index):
            draft.redraw(shapes.opened(draft.floor, [(x * metres, y * metres) for x, y in points]))
    if not shapes.parts(draft.floor):
        raise InputError("walls and obstacles leave no open floor")
    draft.leave_out(section.leave_out or [])
    if inside is not None:
        draft.keep(inside)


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
        cause += ", nor a picture (.png, .jpg, .svg, .pdf)"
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


def _from_picture(
    kind: str, file: Path, section: FloorSection
) -> tuple[Any, Backdrop, Interpretation]:
    require("floor", "PIL", "contourpy")
    from tocsin.formats.floors.picture import check_scale, read_picture

    scale = section.scale
    if kind == _PICTURE and isinstance(scale, Ratio):
        cause = "a picture has no size on paper; give the metres to a pixel, or 'width'"
        raise InputError(cause, path=("scale",))
    if kind == _PICTURE or scale is None or section.width is not None:
        if kind != _PICTURE and scale is None and section.width is None:
            cause = (
                "give 'width', the building's from left to right in metres, or a 'scale' such as"
            )
            raise InputError(f"{cause} 1:100", path=("file",))
        check_scale(scale, section.width)
    data = _bytes_of(file)
    if kind != _PICTURE:
        data, scale = _rendered(kind, data, file, section)
    return read_picture(data, file, scale, section.width, section.inside)


def _rendered(
    kind: str, data: bytes, file: Path, section: FloorSection
) -> tuple[bytes, float | None]:
    """An SVG or a PDF as a PNG, with the metres to one of its pixels if there is a `scale`."""
    require("floor", "resvg_py" if kind == _SVG else "pypdfium2")
    try:
        if kind == _SVG:
            from tocsin.formats.floors.svg import render_svg

            picture, width, on_paper = render_svg(data, _SIDE)
        else:
            from tocsin.formats.floors.pdf import render_pdf

            (picture, width), on_paper = render_pdf(data, section.page, _SIDE), True
    except InputError as error:
        raise InputError(f"{file.name}: {error.cause}", path=error.path or ("file",)) from None
    picture.save(png := io.BytesIO(), "PNG", compress_level=1)
    if (scale := section.scale) is None:
        return png.getvalue(), None
    if width is None:
        raise InputError(f"{file.name} does not state its size; give 'width'", path=("scale",))
    if on_paper != isinstance(scale, Ratio):
        cause = (
            "on paper; give a ratio such as 1:100"
            if on_paper
            else "in pixels; give the metres to one"
        )
        raise InputError(f"{file.name} has its size {cause}, or give 'width'", path=("scale",))
    if not 2 <= (metres := width * scale) <= 500:
        cause = f"this makes the sheet {metres:,.4g} m wide; it must be from 2 to 500"
        raise InputError(cause, path=("scale",))
    return png.getvalue(), metres / picture.width


def _from_drawing(
    kind: str, file: Path, section: FloorSection, unit: str | None
) -> tuple[Any, Interpretation]:
    data = _bytes_of(file)
    if kind == _ROS:
        require("floor", "PIL", "contourpy")
        from tocsin.formats.floors.ros import read_ros

        return read_ros(data, file, choose=section.inside is None)
    require("floor", "ezdxf")
    from tocsin.formats.floors.dxf import read_dxf

    return read_dxf(data, file, section.layers, unit)


def _bytes_of(file: Path) -> bytes:
    try:
        return read_bytes(file)
    except InputError as error:
        raise InputError(str(error), path=("file",)) from None


def _from_features(
    kind: str, file: Path, section: FloorSection, unit: str | None
) -> tuple[Any, Point | None]:
    """The floor, and `inside` in its metres."""
    from tocsin.formats.floors.geojson import read_geojson, read_imdf

    if kind == _IMDF and os.path.exists(file):
        return read_imdf(file, section.level, section.inside)
    return read_geojson(_bytes_of(file), file, section.level, unit, section.inside)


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
