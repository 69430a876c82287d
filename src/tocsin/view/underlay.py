"""A floor as it was understood, over what it was read from, on axes in metres."""

from __future__ import annotations

import base64
import io
import tempfile
import textwrap
from os import PathLike
from pathlib import Path
from typing import Any

from tocsin import formats
from tocsin.errors import counted, shorten, square_metres
from tocsin.model import Shape, Site
from tocsin.model.geometry import Interpretation
from tocsin.view.pages import render
from tocsin.view.pictures import figure_for

#: Metres shown around the floor.
_MARGIN = 1.5
#: Doubts that are spelt out under the picture.
_MOST_DOUBTS = 12


def write_floor(site: Site, path: str | PathLike[str]) -> None:
    """Write a page or a picture of the floor alone, which needs no agents and no plan."""
    if Path(path).suffix.lower() in (".html", ".htm"):
        formats.write_text(
            path, render("report/floor.html", "floor", site=site, underlay=embedded(site))
        )
    else:
        with figure_for(path) as figure:
            _draw(figure, site)


def embedded(site: Site) -> str:
    """The picture as the address of an image in a page."""
    with tempfile.TemporaryDirectory() as folder:
        write_floor(site, file := Path(folder, "floor.png"))
        return "data:image/png;base64," + base64.b64encode(file.read_bytes()).decode()


def _draw(figure: Any, site: Site) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.image import imread
    from matplotlib.patches import PathPatch
    from matplotlib.ticker import MaxNLocator

    from tocsin.view.canvas import AMBER, BLUE, GREY, INK, RED, outline_of

    floor = site.floor
    assert floor is not None
    read = floor.interpretation or Interpretation()
    figure.set_size_inches(9, 9)
    axes = figure.add_subplot()
    if picture := floor.backdrop:
        extent = 0, picture.width, 0, picture.height
        axes.imshow(imread(io.BytesIO(picture.jpeg), "jpeg"), extent=extent, alpha=0.6)
    for lines, colour, width in zip(read.lines, (INK, GREY), (0.8, 0.4), strict=False):
        axes.add_collection(LineCollection(lines, colors=colour, lw=width), autolim=False)
    largest, *apart = sorted(floor.polygons, key=lambda rings: -Shape((rings,)).area)
    layers: list[tuple[str, Shape, str, float, str | None]] = [
        ("Floor", Shape((largest,)), BLUE, 0.22, None),
        ("Floor that no doorway joins to it", Shape(tuple(apart)), AMBER, 0.22, "//"),
        ("Left out", read.left_out, GREY, 0.15, "xx"),
        ("Gap that was closed", read.closed, RED, 0.8, None),
    ]
    for label, shape, colour, alpha, hatch in layers:
        if shape.polygons:
            style: dict[str, Any] = {"fc": (colour, alpha), "ec": colour, "hatch": hatch}
            axes.add_patch(PathPatch(outline_of(shape), lw=1.1, label=label, zorder=2, **style))
    for room in read.rooms:
        axes.add_patch(PathPatch(outline_of(room), fill=False, ec=BLUE, lw=0.6, ls=":", zorder=2))
    if at := [agent.at for agent in site.agents.values() if agent.at]:
        axes.plot(*zip(*at, strict=True), "o", color=INK, mec="white", label="Agent")
    for number, doubt in enumerate(read.doubts, 1):
        badge = {"boxstyle": "circle", "fc": "#ffd84d", "ec": INK}
        axes.text(*doubt.at, str(number), ha="center", va="center", weight="bold", bbox=badge)

    shown = Shape(floor.polygons + read.left_out.polygons)
    left, bottom, right, top = outline_of(shown).get_extents().padded(_MARGIN).extents
    if picture:
        left, bottom = min(left, 0), min(bottom, 0)
        right, top = max(right, picture.width), max(top, picture.height)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    longer = max(right - left, top - bottom)
    for axis, low, high in (axes.xaxis, left, right), (axes.yaxis, bottom, top):
        ticks = 24 if max(-low, high) < 1000 else 8
        axis.set_major_locator(
            MaxNLocator(max(2, round(ticks * (high - low) / longer)), steps=[1, 2, 5, 10])
        )
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(color=INK, alpha=0.15, lw=0.5)
    joined = f"in {counted(len(floor.polygons), 'separate part')}" if apart else "all connected"
    title = f"{shorten(site.name or 'Site', 60)}: {square_metres(floor.area)} of floor, {joined}"
    axes.set_title(title, loc="left", weight="bold", pad=26)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, borderaxespad=0)
    notes = [read.summary, *(f"{n}, {doubt}" for n, doubt in enumerate(read.doubts, 1))]
    text = "\n".join(
        textwrap.fill(note.replace(" m²", "\xa0m²"), 105) for note in notes[: 1 + _MOST_DOUBTS]
    )
    axes.annotate(text, (0, 0), (0, -42), "axes fraction", "offset points", va="top")
