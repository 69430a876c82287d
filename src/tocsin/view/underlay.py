"""A floor as it was understood, over the picture that it was read from, on axes in metres."""

from __future__ import annotations

import base64
import io
import tempfile
from os import PathLike
from pathlib import Path
from typing import Any

from tocsin import formats
from tocsin.errors import counted, shorten, square_metres
from tocsin.model import Shape, Site
from tocsin.view.pages import render
from tocsin.view.pictures import figure_for

#: Metres shown around the floor.
_MARGIN = 1.5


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
    from matplotlib.image import imread
    from matplotlib.patches import PathPatch
    from matplotlib.ticker import MaxNLocator

    from tocsin.view.canvas import AMBER, BLUE, INK, outline_of

    floor = site.floor
    assert floor is not None
    figure.set_size_inches(9, 9)
    axes = figure.add_subplot()
    if picture := floor.backdrop:
        extent = 0, picture.width, 0, picture.height
        axes.imshow(imread(io.BytesIO(picture.jpeg), "jpeg"), extent=extent, alpha=0.6)
    parts = [Shape((rings,)) for rings in floor.polygons]
    largest = max(parts, key=lambda part: part.area)
    for part in parts:
        colour, hatch = (BLUE, None) if part is largest else (AMBER, "//")
        outline = outline_of(part)
        axes.add_patch(PathPatch(outline, fc=(colour, 0.22), ec=colour, lw=1.3, hatch=hatch))
    if at := [agent.at for agent in site.agents.values() if agent.at]:
        axes.plot(*zip(*at, strict=True), "o", color=INK, mec="white")
    left, bottom, right, top = outline_of(floor).get_extents().padded(_MARGIN).extents
    if picture:
        left, bottom = min(left, 0), min(bottom, 0)
        right, top = max(right, picture.width), max(top, picture.height)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(24, steps=[1, 2, 5, 10]))
    axes.grid(color=INK, alpha=0.15, lw=0.5)
    joined = "all connected" if len(parts) == 1 else f"in {counted(len(parts), 'separate part')}"
    title = f"{shorten(site.name or 'Site', 60)}: {square_metres(floor.area)} of floor, {joined}"
    axes.set_title(title, loc="left", weight="bold")
