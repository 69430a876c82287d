"""An SVG drawing to a picture, with nothing read from outside the file."""

from __future__ import annotations

import base64
import io
import re
import warnings
from urllib.parse import unquote_to_bytes
from xml.etree import ElementTree

import numpy as np
import resvg_py
from PIL import Image

from tocsin.errors import InputError, shorten
from tocsin.formats.text.limits import MOST_DEPTH, MOST_PIXELS, TOO_DEEP

_SVG = "http://www.w3.org/2000/svg"
#: Metres of paper in each unit.
_PAPER = {"pt": 0.0254 / 72, "pc": 0.0254 / 6, "in": 0.0254, "cm": 0.01, "mm": 0.001}


def render_svg(data: bytes, side: int) -> tuple[Image.Image, float | None, bool]:
    """The picture, `side` pixels long, its stated width, and whether that is of paper.

    The width is in metres of paper, or else in pixels.
    """
    root = _self_contained(data, 0)
    text = ElementTree.tostring(root, "unicode")
    try:
        png = resvg_py.svg_to_bytes(text, width=side, height=side, dpi=96, skip_system_fonts=True)
    except ValueError as error:
        raise InputError(f"this SVG cannot be drawn ({error})") from None
    layer = Image.open(io.BytesIO(png)).convert("RGBA")
    paper = Image.new("RGB", layer.size, _paper_for(layer))
    paper.paste(layer, mask=layer)
    return paper, *_width(root)


def _self_contained(data: bytes, depth: int) -> ElementTree.Element:
    """The drawing's elements, once it is known that none would have the renderer open a file."""
    try:
        root = ElementTree.fromstring(data.lstrip(b" \t\r\n"))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"this is not a whole SVG drawing ({error})") from None
    if root.tag == "svg":
        root.set("xmlns", _SVG)
    elif root.tag != f"{{{_SVG}}}svg":
        raise InputError("this is XML, but not an SVG drawing")
    own = {f"#{element.get('id')}" for element in root.iter() if element.get("id")}
    level = [root]
    while level:
        if (depth := depth + 1) > MOST_DEPTH:
            raise InputError(TOO_DEEP)
        for element in level:
            tag = element.tag.rpartition("}")[2]
            for key, link in element.items() if tag in ("image", "feImage", "use") else ():
                within = link.startswith("#") if tag == "use" else tag != "image" and link in own
                if key.rpartition("}")[2] == "href" and link and not within:
                    element.set(key, _embedded(link, depth))
        level = [child for element in level for child in element]
    return root


def _embedded(link: str, depth: int) -> str:
    """The address of an embedded picture, written again from what was checked."""
    if not (parts := re.fullmatch(r"\s*data:([^,]*),(.*)", link, re.DOTALL | re.IGNORECASE)):
        cause = f"this draws on {shorten(repr(link))}, and nothing outside an SVG is read"
        raise InputError(f"{cause}; embed that, or name it as the 'file'")
    data = unquote_to_bytes(parts[2])
    try:
        if "base64" in parts[1].lower():
            data = base64.b64decode(data + b"==")
        if "svg" in parts[1].lower():
            kind, data = "svg+xml", ElementTree.tostring(_self_contained(data, depth))
        else:
            with warnings.catch_warnings(action="ignore"):
                picture = Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "GIF", "WEBP"))
            if picture.width * picture.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            picture.load()
            kind = str(picture.format).lower().replace("mpo", "jpeg")
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"a picture in this has more than {MOST_PIXELS:,} pixels") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("a picture in this is not a whole PNG, JPEG, GIF or WebP") from None
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _paper_for(layer: Image.Image) -> str:
    """White, unless the plan is drawn in a light colour for a dark page."""
    solid, light = np.asarray(layer)[..., 3] > 200, np.asarray(layer.convert("L"))
    rim = solid[:, 1:-1] & ~(solid[:, :-2] & solid[:, 2:])
    if not rim.any() or np.median(light[:, 1:-1][rim]) < 190:
        return "white"
    is_paper = np.median(light[solid]) >= 190 and np.mean(light[solid] < 150) > 0.002
    return "white" if is_paper else "black"


def _width(root: ElementTree.Element) -> tuple[float | None, bool]:
    number = r"\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)\s*"
    stated = re.fullmatch(rf"{number}([a-z]*)\s*", root.get("width", ""))
    if stated and stated[2] in _PAPER:
        return float(stated[1]) * _PAPER[stated[2]], True
    if stated:
        return float(stated[1]) if stated[2] in ("", "px") else None, False
    box = re.fullmatch(rf"\s*\S+?[\s,]+\S+?[\s,]+{number}[\s,]\s*\S+\s*", root.get("viewBox", ""))
    return float(box[1]) if box and root.get("height", "%").endswith("%") else None, False
