"""One map on Matplotlib's axes, layer by layer. Importing this loads Matplotlib."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.image import imread
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Wedge
from matplotlib.path import Path

from tocsin.errors import counted, shorten, square_metres
from tocsin.model import Plan
from tocsin.model.geometry import Shape
from tocsin.model.needs import needing
from tocsin.simulation.run import Run
from tocsin.view import places
from tocsin.view.states import Snapshot

INK, BLUE, RED, AMBER, GREY = "#1c2430", "#0b62a4", "#c2380a", "#a87400", "#7b8594"
LILAC = "#dccfee"

#: Marker, fill, edge and relative size. The shapes alone tell the marks apart.
_MARKS = {
    "agent": ("o", INK, "white", 1.0),
    "served": ("o", INK, "white", 0.9),
    "bystander": ("o", GREY, "white", 0.6),
    "observer": ("D", BLUE, "white", 1.1),
    "left out": ("s", "white", RED, 1.0),
    "in a cut": ("h", "none", RED, 2.2),
    "tripped sensor": ("o", "none", AMBER, 2.3),
    "right": ("o", BLUE, "white", 1.15),
    "wrong": ("X", RED, "white", 1.5),
    "unknown": ("s", "white", GREY, 1.0),
    "faulty": ("^", INK, "white", 1.7),
    "intruder": ("*", "#ffd23f", INK, 2.2),
}
_AREAS: dict[str, dict[str, Any]] = {
    "blind": {"facecolor": "#d5d8de", "edgecolor": "#555d69", "hatch": "xxxx", "linewidth": 0.4},
    "thin": {"facecolor": "#fdf3d7", "edgecolor": "#c9a13e", "hatch": "////", "linewidth": 0.4},
    "chosen": {"facecolor": "#cfe4f5", "edgecolor": BLUE, "linewidth": 1.4},
    "true": {"facecolor": "#ffe28a", "edgecolor": AMBER, "linewidth": 1.4},
    "imagined": {"facecolor": "#fde6dd", "edgecolor": RED, "hatch": "..", "linewidth": 0.7},
}
_TINTS = "#e6eef8", "#e4f2e6", "#f1e9f6", "#f9f9f4", "#dff1f3", "#ebe9e4"
_MOST_NAMES = 60


def outline_of(shape: Shape) -> Path:
    """Outlines run anticlockwise and holes clockwise, as Matplotlib's fill rule needs."""
    parts = []
    for rings in shape.polygons:
        for hole, ring in enumerate(rings):
            points = np.array(ring)
            x, y = (points - points[0]).T
            clockwise = x[:-1] @ y[1:] < x[1:] @ y[:-1]
            parts.append(Path(points if clockwise == bool(hole) else points[::-1], closed=True))
    return Path.make_compound_path(*parts)


class Canvas:
    """A map of a plan's site being drawn. `key` gathers the legend: a sample for each label."""

    def __init__(self, axes: Axes, plan: Plan, at: places.MapPoints, size: float) -> None:
        self.axes, self.plan, self.site, self.at = axes, plan, plan.site, at
        self.size = size * float(np.clip(1.25 - len(at) / 300, 0.6, 1.1))
        self.key: dict[str, Any] = {}
        self.box = left, bottom, right, top = places.bounds(self.site, at)
        axes.set(xlim=(left, right), ylim=(bottom - 0.035 * (right - left), top), aspect="equal")
        axes.set_axis_off()

    def floor(self, tinted: bool, coverage: bool) -> None:
        """The floor with its zones, a scale and, with `coverage`, what is poorly seen of it."""
        site, axes = self.site, self.axes
        if site.floor and site.floor.polygons:
            solid, path = places.masonry(site.floor), outline_of(site.floor)
            axes.add_patch(PathPatch(outline_of(solid), facecolor="#8d96a4", lw=0, zorder=0))
            axes.add_patch(PathPatch(path, facecolor="#f8f9fb", lw=0, zorder=0.1))
            axes.add_patch(PathPatch(path, fill=False, edgecolor=INK, lw=0.7, zorder=3))
        if picture := site.floor and site.floor.backdrop:
            pixels = imread(io.BytesIO(picture.jpeg), "jpeg")
            axes.imshow(pixels, extent=(0, picture.width, 0, picture.height), alpha=0.3, zorder=2.5)
        if zones := [event.area for event in site.inputs.values() if event.area]:
            style: dict[str, Any] = {"facecolor": "none", "edgecolor": "#a3acb9", "linewidth": 0.5}
            style["linestyle"] = (0, (3, 2))
            patches = PatchCollection([PathPatch(outline_of(zone)) for zone in zones], **style)
            axes.add_collection(patches)
            if tinted:
                tints = zip(places.tints(site), site.inputs.values(), strict=True)
                patches.set_facecolor([_TINTS[tint] for tint, event in tints if event.area])
                style["facecolor"] = _TINTS[0]
            area = f" on {square_metres(site.floor.area)}" if site.floor else ""
            self.key[counted(len(zones), "zone") + area] = Patch(**style)
        if site.coverage and coverage:
            thin, blind = site.coverage.thin, site.coverage.blind
            when = " at the start" if site.moving else ""
            self._area("thin", [thin], f"thinly seen{when}: {square_metres(thin.area)}")
            self._area("blind", [blind], f"blind{when}: {square_metres(blind.area)}")
        if site.floor or places.to_scale(site):
            left, bottom, right, _ = self.box
            length = places.scale_length(right - left)
            x, y = left + 0.04 * (right - left), bottom - 0.015 * (right - left)
            axes.plot([x, x + length], [y, y], color=INK, lw=1.2, marker="|", markersize=5)
            self._text(f"{length:g} m", (x + length, y), (5, 0), ha="left", va="center")

    def patrols(self) -> None:
        if loops := [[*loop, *loop[:2]] for loop in places.patrols(self.site)]:
            style: dict[str, Any] = {"color": LILAC, "linewidth": 5}
            self.axes.add_collection(LineCollection(loops, zorder=3.5, **style))
            self.key["patrol"] = Line2D([], [], **style)

    def links(self, faint: bool, now: Iterable[tuple[str, str]] | None = None) -> None:
        both, one_way = places.links(self.site, now)
        alpha = float(np.clip(5 / np.sqrt(len(both) + len(one_way) + 1), 0.08, 0.5))
        colour = BLUE if self.site.floor else GREY
        alpha *= (0.5 if faint else 1) * (0.8 if self.site.floor else 1.5)
        for pairs, label, dash in (both, "link", "-"), (one_way, "one-way link", "--"):
            if pairs:
                style: dict[str, Any] = {"color": colour, "linewidth": 0.7, "linestyle": dash}
                lines = list(self.at[np.array(pairs)])
                self.axes.add_collection(LineCollection(lines, alpha=alpha, zorder=4, **style))
                self.key[label] = Line2D([], [], alpha=0.6, **style)
        if one_way and not faint and len(one_way) <= 200:
            self._heads(np.array(one_way), colour)

    def agents(self) -> None:
        self._mark("agent", self.at, counted(len(self.at), "agent"))
        style: dict[str, Any] = {"facecolor": "#e8a200", "alpha": 0.6, "lw": 0}
        for at, agent in zip(self.at, self.site.agents.values(), strict=True):
            if agent.fov < 360 and self.site.floor:
                sides = agent.facing - agent.fov / 2, agent.facing + agent.fov / 2
                reach = 0.06 * (self.box[2] - self.box[0])
                self.axes.add_patch(Wedge(at, reach, *sides, zorder=6, **style))
                self.key["where it faces"] = Patch(**style)

    def route(self, name: str, marks: bool) -> None:
        """The links of an input's route, if it has one, and with `marks` each agent's part."""
        plan, zone = self.plan, self.site.inputs[name].area
        self._area("chosen", [zone], f"zone {shorten(name, 30)}")
        if plan.has_routes and len(hops := places.hops(plan.route(name))):
            style: dict[str, Any] = {"color": BLUE, "linewidth": 1.0 if len(hops) < 150 else 0.6}
            self.axes.add_collection(LineCollection(list(self.at[hops]), zorder=5, **style))
            self._heads(hops, BLUE)
            self.key["route"] = Line2D([], [], marker=">", markersize=4, **style)
        if marks:
            sees = np.isin(np.arange(len(self.at)), self.site.observers(name))
            needs = needing(self.site, name)
            left = needs & (plan.levels(name) == 0)
            self._mark("left out", self.at[sees & left])
            self._mark("observer", self.at[sees])
            self._mark("served", self.at[~sees & needs & ~left])
            self._mark("left out", self.at[~sees & left])
            self._mark("bystander", self.at[~sees & ~needs], "does not need it")
        cutting = {self.site.number(agent) for cut in plan.cuts(name).values() for agent in cut}
        self._mark("in a cut", self.at[sorted(cutting)])

    def state(self, run: Run, now: Snapshot) -> None:
        inputs = self.site.inputs
        self._area("imagined", (inputs[name].area for name in now.imagined), "false alarm")
        self._area("true", (inputs[name].area for name in now.true), "zone with an intruder")
        tripped = {self.site.number(agent) for agents in now.tripped.values() for agent in agents}
        self._mark("tripped sensor", self.at[sorted(tripped)])
        for state in "right", "wrong", "unknown", "faulty", "bystander":
            self._mark(state, self.at[np.array(now.states) == state])
        self._mark("intruder", np.array(run.intruders(min(now.round, len(run.disagreement) - 1))))

    def names(self, wanted: Sequence[int], everyone: bool) -> None:
        """Name the `wanted` agents and, if there are few, the rest; never one name over another."""
        rest = range(len(self.at)) if everyone and len(self.at) <= _MOST_NAMES else ()
        gap, taken = 0.9 * self.size + 1.5, []
        reach = self.size * self.axes.figure.dpi / 72 / 2
        for x, y in self.axes.transData.transform(self.at):
            taken.append((x - reach, y - reach, x + reach, y + reach))
        sides = (0, gap, "center", "bottom"), (0, -gap, "center", "top")
        ends = (gap + 1, 0, "left", "center"), (-gap - 1, 0, "right", "center")
        for agent in dict.fromkeys([*wanted[:_MOST_NAMES], *rest]):
            for dx, dy, ha, va in (*sides, *ends):
                name = shorten(self.site.names[agent], 24)
                text = self._text(name, tuple(self.at[agent]), (dx, dy), ha=ha, va=va)
                a, b, c, d = text.get_window_extent().extents
                if not any(a < x1 and x0 < c and b < y1 and y0 < d for x0, y0, x1, y1 in taken):
                    taken.append((a, b, c, d))
                    break
                text.remove()

    def _area(self, kind: str, shapes: Iterable[Shape | None], label: str) -> None:
        for shape in shapes:
            if shape and shape.polygons:
                self.axes.add_patch(PathPatch(outline_of(shape), zorder=2, **_AREAS[kind]))
                self.key.setdefault(label, Patch(**_AREAS[kind]))

    def _mark(self, kind: str, points: places.MapPoints, label: str | None = None) -> None:
        if len(points):
            marker, fill, edge, scale = _MARKS[kind]
            style: dict[str, Any] = {"marker": marker, "mfc": fill, "mec": edge, "ls": ""}
            style["mew"] = 1.3 if fill in ("white", "none") else 0.7
            self.axes.plot(*points.T, ms=self.size * scale, zorder=7, clip_on=False, **style)
            self.key[label or kind] = Line2D([], [], ms=min(7 * scale, 12), **style)

    def _heads(self, pairs: Any, colour: str) -> None:
        start, step = self.at[pairs[:, 0]], self.at[pairs[:, 1]] - self.at[pairs[:, 0]]
        along = step / np.hypot(*step.T).clip(1e-9)[:, None] * (self.box[2] - self.box[0])
        along *= 0.011 if len(pairs) < 150 else 0.007
        across, tip = along[:, ::-1] * (0.35, -0.35), start + 0.68 * step
        heads = np.stack([tip - along + across, tip, tip - along - across], axis=1)
        self.axes.add_collection(LineCollection(list(heads), color=colour, lw=1, zorder=5))

    def _text(self, text: str, at: Any, offset: tuple[float, float], **style: Any) -> Any:
        ground = {"boxstyle": "round,pad=0.12", "facecolor": "white", "lw": 0, "alpha": 0.85}
        style |= {"fontsize": 7.5, "color": INK, "zorder": 8, "bbox": ground}
        return self.axes.annotate(text, at, offset, textcoords="offset points", **style)
