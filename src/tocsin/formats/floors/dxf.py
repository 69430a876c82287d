"""DXF drawings: the lines on the layers that hold walls."""

from __future__ import annotations

import contextlib
import fnmatch
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from ezdxf import filemanagement, recover
from ezdxf.lldxf.const import DXFError
from ezdxf.path.converter import from_hatch, make_path
from ezdxf.xclip import XClip
from numpy.typing import NDArray

from tocsin.errors import InputError, listing, unknown
from tocsin.formats.floors.scale import UNITS, check_span
from tocsin.formats.floors.walls import floor_within, straight_pieces, wall_thickness
from tocsin.formats.text.limits import MOST_DEPTH, MOST_ENTITIES, MOST_WALL_PIECES
from tocsin.formats.text.reading import decode, marked_encoding
from tocsin.model.geometry import Interpretation

_HEADER_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 10: "yd", 14: "dm"}
_HEADER_UNITS |= {21: "us-ft", 22: "us-in", 23: "us-yd", 24: "us-mi"}
_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE"}
_WALL = re.compile(r"(?<![a-z])(walls?|wand|w(ä|ae)nde|murs?|muros?|muri|pared(es)?)(?![a-z])")
_NOT_WALL = re.compile(r"^s-|stem|found|foot|patt|hatch|text|iden|dim|anno|demo|elev")
_OPENING = re.compile(r"door|win|glaz|open|t(ü|ue)r|fenst|port|fen[eê]t|puert|ventan", re.I)
#: Entities that are read besides the walls.
_MOST_OTHERS = 3000
#: What ezdxf raises, besides its own errors, on a damaged file.
_DAMAGE = (DXFError, OSError, ValueError, LookupError, TypeError, ArithmeticError, StopIteration)


@dataclass(frozen=True)
class _View:
    """What decides how much of an entity is seen. Layers are named in lower case."""

    frozen: frozenset[str]
    off: frozenset[str]
    #: The outlines that clip the blocks round it, each with whether its outside is what shows.
    clips: tuple[tuple[Any, bool], ...] = ()


def read_dxf(
    data: bytes, file: Path, layers: list[str] | None, unit: str | None
) -> tuple[Any, Interpretation]:
    """The indoor floor in metres, about the drawing's own origin."""
    try:
        drawing = _opened(data, file)
        view = _view(drawing, layers or [])
        by_layer = _by_layer(_model_space(drawing), view, file)
        names = sorted(by_layer)
        if not layers:
            _check_walls_show(names, view)
        if not by_layer:
            raise InputError("this drawing shows no lines in its model space", file=file)
        chosen = _named(layers, names) if layers else _like_walls(names)
        pieces = _pieces(entity for name in chosen for entity in by_layer[name])
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"this is not a whole DXF drawing ({error})", file=file) from None
    unit = unit or _HEADER_UNITS.get(drawing.units)
    thickness = wall_thickness(pieces)
    check_span(float(np.ptp(pieces, axis=(0, 1)).max()), unit, thickness)
    metres = UNITS[unit or "m"]
    others = _other_pieces({name: by_layer[name] for name in names if name not in chosen})
    return floor_within(pieces * metres, thickness and thickness * metres, others * metres)


def _other_pieces(by_layer: dict[str, list[tuple[Any, _View]]]) -> NDArray[Any]:
    """Some of the lines that are not walls, doors and windows first. Damaged ones are passed by."""
    names = sorted(by_layer, key=lambda name: (not _OPENING.search(name), len(by_layer[name])))
    found = [np.empty((0, 2, 2))]
    for one in islice((one for name in names for one in by_layer[name]), _MOST_OTHERS):
        with contextlib.suppress(*_DAMAGE):
            found.append(_pieces([one]))
    return np.concatenate(found)


def _opened(data: bytes, file: Path) -> Any:
    """The drawing, also after a text editor has padded its lines or saved it as UTF-16."""
    if not data.startswith(b"AutoCAD Binary") and marked_encoding(data) not in (None, "UTF-8"):
        lines = decode(data, file).split("\n")
        return filemanagement.read(io.StringIO("\n".join(line.rstrip() for line in lines)))
    if re.search(rb"SECTION[ \t]+\r?\n", data[:4096]):
        return recover.read(io.BytesIO(b"\n".join(map(bytes.rstrip, data.splitlines()))))[0]
    try:
        return filemanagement.readfile(file)
    except _DAMAGE:
        return recover.readfile(file)[0]


def _model_space(drawing: Any) -> Any:
    """An old file may lack the layout, but the entities are in this block all the same."""
    return drawing.modelspace() if "Model" in drawing.layouts else drawing.blocks["*Model_Space"]


def _view(drawing: Any, wanted: list[str]) -> _View:
    """The hidden layers, except those that are asked for by a name that no other layer has."""
    table = {layer.dxf.name.casefold(): layer for layer in drawing.layers}
    hidden = {name for name, layer in table.items() if layer.is_frozen() or layer.is_off()}
    typed = {name.casefold() for name in wanted}
    only_hidden = typed - {_own_name(name) for name in table.keys() - hidden}
    hidden = {name for name in hidden - typed if _own_name(name) not in only_hidden}
    frozen = frozenset(name for name in hidden if table[name].is_frozen())
    return _View(frozen, frozenset(hidden - frozen))


def _check_walls_show(shown: list[str], view: _View) -> None:
    hidden = sorted(filter(_is_like_walls, view.frozen | view.off))
    if hidden and not any(map(_is_like_walls, shown)):
        named = listing([repr(_own_name(layer)) for layer in hidden], 10)
        cause = f"every layer named like walls is frozen or off ({named}); give 'layers'"
        raise InputError(f"{cause}, which may name them", path=("layers",))


def _by_layer(space: Any, view: _View, file: Path) -> dict[str, list[tuple[Any, _View]]]:
    found = defaultdict(list)
    for count, (layer, entity, seen) in enumerate(_expanded(space, "0", view, 0, file)):
        if count > MOST_ENTITIES:
            cause = f"this has more than {MOST_ENTITIES:,} entities; save the walls on their own"
            raise InputError(cause, file=file)
        if seen and entity.dxftype() in (*_CURVES, "HATCH") and not _is_mesh(entity):
            found[layer].append((entity, seen))
    return found


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and bool(
        entity.is_polygon_mesh or entity.is_poly_face_mesh
    )


def _expanded(
    entities: Any, outer: str, view: _View, depth: int, file: Path
) -> Iterator[tuple[str, Any, _View | None]]:
    """Entities, their layers and, unless they are hidden, their views.

    In a block, layer 0 stands for the layer of its reference. Freezing that layer hides the whole
    block, while switching it off hides only what is on it.
    """
    if depth > MOST_DEPTH:
        raise InputError(f"blocks are nested more than {MOST_DEPTH} deep", file=file)
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = outer if layer == "0" else layer
        invisible = entity.dxf.is_supported("invisible") and entity.dxf.get("invisible", 0)
        gone = invisible or layer.casefold() in view.frozen
        yield layer, entity, None if gone or layer.casefold() in view.off else view
        if gone:
            continue
        if entity.dxftype() == "INSERT" and entity.mcount > 1:
            yield from _expanded(entity.multi_insert(), layer, view, depth + 1, file)
        elif entity.dxftype() in ("INSERT", "MLINE"):
            within = _clipped(view, entity) if entity.dxftype() == "INSERT" else view
            yield from _expanded(entity.virtual_entities(), layer, within, depth + 1, file)


def _clipped(view: _View, reference: Any) -> _View:
    clip = XClip(reference)
    if not clip.is_clipping_enabled:
        return view
    path = clip.get_wcs_clipping_path()
    corners = path.inner_polygon() if path.is_inverted_clip else path.vertices
    outline = shapely.make_valid(shapely.Polygon([(v.x, v.y) for v in corners]))
    return replace(view, clips=(*view.clips, (outline, path.is_inverted_clip)))


def _showing(points: NDArray[Any], view: _View) -> list[NDArray[Any]]:
    """The stretches of a line that its clips leave."""
    if not view.clips:
        return [points]
    line = shapely.LineString(points)
    for outline, inverted in view.clips:
        line = line - outline if inverted else line & outline
    return [shapely.get_coordinates(part) for part in shapely.get_parts(line) if part.length]


def _own_name(layer: str) -> str:
    """A layer's name without the drawing that it was referenced from."""
    return re.split(r"\$\d+\$|\|", layer)[-1]


def _named(wanted: list[str], layers: list[str]) -> list[str]:
    """Each name matches in full or, failing that, as the end of a name or as a pattern."""
    chosen = set()
    for index, name in enumerate(wanted):
        typed = name.casefold()
        found = (
            [n for n in layers if n.casefold() == typed]
            or [n for n in layers if _own_name(n).casefold() == typed]
            or [n for n in layers if n.casefold().endswith(typed) and typed]
            or [n for n in layers if fnmatch.fnmatchcase(_own_name(n).casefold(), typed)]
            or [n for n in layers if fnmatch.fnmatchcase(n.casefold(), typed)]
        )
        if not found:
            raise InputError(unknown("layer", name, map(_own_name, layers)), path=("layers", index))
        chosen.update(found)
    return sorted(chosen)


def _is_like_walls(layer: str) -> bool:
    own = _own_name(layer).casefold()
    return bool(_WALL.search(own) and not _NOT_WALL.search(own))


def _like_walls(layers: list[str]) -> list[str]:
    chosen = list(filter(_is_like_walls, layers))
    if chosen or len(layers) == 1:
        return chosen or layers
    choices = listing([repr(_own_name(layer)) for layer in layers], 40)
    cause = f"no layer is named like walls; give 'layers', choosing from {choices}"
    raise InputError(cause, path=("layers",))


def _pieces(entities: Iterable[tuple[Any, _View]]) -> NDArray[Any]:
    """The entities as straight pieces, seen from above."""
    found, count = [np.empty((0, 2, 2))], 0
    for entity, view in entities:
        paths = from_hatch(entity) if entity.dxftype() == "HATCH" else [make_path(entity)]
        for path in (part for whole in paths for part in whole.sub_paths() if len(part)):
            control = np.array([(v.x, v.y) for v in path.control_vertices()])
            if not (np.abs(control) < 1e12).all():
                raise ValueError("a coordinate is out of range")
            if size := float(np.ptp(control, axis=0).max()):
                points = [(v.x, v.y) for v in path.flattening(size / 500, segments=2)]
                for stretch in _showing(np.array(points), view):
                    found.append(straight_pieces(stretch))
                    count += len(found[-1])
        if count > MOST_WALL_PIECES:
            cause = f"these layers have more than {MOST_WALL_PIECES:,} lines; name only the walls'"
            raise InputError(cause, path=("layers",))
    if not count:
        raise InputError("these layers have no lines", path=("layers",))
    return np.concatenate(found)
