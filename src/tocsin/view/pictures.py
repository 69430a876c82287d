"""Plans and runs as pictures, in a file or on the caller's Matplotlib Axes."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from tocsin import formats
from tocsin.errors import InputError, counted, listing, of_kind, require, shorten
from tocsin.formats.text.reading import FilePath
from tocsin.model import Plan
from tocsin.model.needs import needing, selective
from tocsin.model.python_values import takes_numpy
from tocsin.simulation.run import Run
from tocsin.view import places
from tocsin.view.states import quorum, snapshot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A title, a plan, a run of it, and the round to show or None for the last.
Subplot = tuple[str, Plan, Run, int | None]

#: Each kind of file, with the metadata that leaves the date out of it.
_FORMATS: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}

_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "tocsin",
}


def draw(
    plan: Plan,
    path: FilePath | None,
    *,
    input: str | None = None,
    run: Run | None = None,
    round: int | None = None,
    ax: Axes | None = None,
) -> Axes | None:
    """Draw the floor, or else the network, with its agents and links.

    With `input`, add that input's route, observers, cuts and the agents left out. With `run`,
    show who is right after `round`, by default the last, with agents and links as they are then.
    """
    if run is None and round is not None:
        raise InputError(f"round is {round}, but there is no run to show")
    site = plan.site
    with axes_for(path, ax) as axes:
        title = shorten(site.name or "Site", 60)
        if input is not None:
            rounds = _rounds(plan, input)
            title += (
                f": {'route' if plan.has_routes else 'signed readings'} of {shorten(input, 40)}"
            )
            title += f" ({words})" if (words := quorum(site, input)) else ""
            needers = int(needing(site, input).sum())
            served = needers - len(plan.unreached(input))
            note = f"γ = {site.gamma_of(input)}; {served:,} of {counted(needers, 'agent')}"
            note += " needing it" * (needers < len(site.agents))
            note += f" served in {counted(rounds, 'round')}"
        else:
            note = f"γ = {site.gamma}, method {plan.method}; "
            note += "every agent" if plan.complete else "not every agent"
            note += " that needs an input" * selective(site)
            note += f" is served within {counted(plan.rounds, 'round')}"
            note += ", as they stand at the start" if site.moving else ""
        panels = [(title, note, plan, run, round)]
        if path is None:
            _maps_on([axes], panels, input)
            return cast("Axes", axes)
        figure = axes.figure
        axes.remove()
        _maps(figure, panels, input)
    return None


@takes_numpy
def draw_story(
    panels: Sequence[Subplot], path: FilePath | None = None, *, ax: Iterable[Axes] | None = None
) -> list[Axes] | None:
    """Draw snapshots side by side, with one legend: up to three in a row, and four as a square.

    `path` and `ax` are as for `draw`, but `ax` has an Axes for each panel.
    """
    if not panels:
        raise InputError("a story needs at least one panel")
    noted = [(title, "", *rest) for title, *rest in panels]
    if path is not None and ax is None:
        with figure_for(path) as figure:
            _maps(figure, noted, None)
        return None
    if ax is None:
        require("floor", "matplotlib")
        from matplotlib import pyplot

        ax = _grid(pyplot.figure(), noted)
    given = list(np.ravel(np.array(ax, object)))
    if len(given) != len(panels):
        raise InputError(f"ax must hold {len(panels)} Axes, one for each panel, not {len(given)}")
    with ExitStack() as stack:
        _maps_on([stack.enter_context(axes_for(path, one)) for one in given], noted, None)
    return given


def draw_disagreement(
    runs: Mapping[str, Run], path: FilePath | None = None, *, ax: Axes | None = None
) -> Axes | None:
    """Plot e(t) for each run, in red if it ends in no agreement. A settled run is carried on.

    `path` and `ax` are as for `draw`.
    """
    if not runs:
        raise InputError("there is no run to plot")
    with axes_for(path, ax) as axes:
        from matplotlib.ticker import MaxNLocator

        from tocsin.view.canvas import BLUE, RED

        styles = ("o", "-"), ("s", "--"), ("^", ":"), ("D", "-.")
        if path is not None:
            axes.figure.set_size_inches(6.8, 3.8)
        length, lines = max(len(run.disagreement) for run in runs.values()) + 1, []
        for number, (title, run) in enumerate(runs.items()):
            e = run.disagreement
            e = e if run.rounds is None else e + e[-1:] * (length - len(e))
            marker, dash = styles[number % len(styles)]
            colour = BLUE if run.agreed else RED
            style = {"color": colour, "marker": marker, "ls": dash, "markevery": length // 40 + 1}
            lines += axes.plot(e, label=title, clip_on=False, zorder=3, **style)
        axes.set(xlabel="round t", ylabel="e(t): wrong or unknown decisions")
        axes.set_ylim(0, 1.08 * max(1, *(max(run.disagreement) for run in runs.values())))
        axes.set_title("Disagreement with the true decisions", loc="left", weight="bold")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="#e3e6eb")
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(lines, list(runs), handlelength=4)
    return axes if path is None else None


@contextmanager
def axes_for(path: FilePath | None, ax: object, extra: str = "floor") -> Iterator[Any]:
    """Axes that are written to `path`, or else the caller's, whose style is left as it is."""
    if path is not None and ax is not None:
        raise InputError("give a path or ax, not both; ax.figure.savefig saves your own figure")
    if path is not None:
        with figure_for(path, extra) as figure:
            yield figure.add_subplot()
        return
    require(extra, "matplotlib")
    from matplotlib import rc_context
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    of_kind("ax", ax, Axes, "one Matplotlib Axes")
    with rc_context({"text.parse_math": False}):
        yield ax


@contextmanager
def figure_for(path: FilePath, extra: str = "floor") -> Iterator[Any]:
    """A blank figure, which is written to `path` once it is drawn."""
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"a picture's name ends in {listing([*_FORMATS], joint='or')}", file=path)
    require(extra, "matplotlib")
    from matplotlib import style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure, data = Figure(dpi=150), io.BytesIO()
        FigureCanvasAgg(figure)
        yield figure
        figure.savefig(
            data, format=suffix[1:], bbox_inches="tight", pad_inches=0.15, metadata=_FORMATS[suffix]
        )
    formats.write_bytes(path, data.getvalue())


def _rounds(plan: Plan, name: str) -> int:
    if plan.method != "signed":
        return plan.route(name).rounds
    plan.site.input(name)
    if name not in plan.inputs:
        raise InputError(f"no decision depends on {name!r}, so nobody signs it")
    return int(plan.levels(name).max(initial=0))


def _maps(figure: Any, panels: Sequence[Any], input: str | None) -> None:
    """Fill a figure with panels of (title, note, plan, run, round)."""
    key = _fill(_grid(figure, panels), panels, input)
    across = max(2, int(figure.get_figwidth() / 1.7))
    figure.legend(key.values(), key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=across)


def _maps_on(given: Sequence[Any], panels: Sequence[Any], input: str | None) -> None:
    """Draw the panels on the caller's Axes, with the legend under the last."""
    key, last = _fill(given, panels, input), given[-1]
    across = max(2, int(last.bbox.width / last.figure.dpi / 1.7))
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": across}
    last.legend(key.values(), key, frameon=False, fontsize=9, **place)


def _grid(figure: Any, panels: Sequence[Any]) -> list[Any]:
    """Size a figure for the panels and add their Axes, all measures being inches."""
    alone, site = len(panels) == 1, panels[0][2].site
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    left, bottom, right, top = places.bounds(site, places.positions(site))
    shape = (top - bottom) / (right - left) + 0.035
    width = max(4.0, min(9.0 if alone else 5.0, 8.5 / shape))
    height, heading = min(width * shape, 8.5), 0.55
    total = rows * (height + heading)
    figure.set_size_inches(columns * width, total)
    return [
        figure.add_axes((column / columns, 1 - (row + 1) / rows, 1 / columns, height / total))
        for row, column in (divmod(number, columns) for number in range(len(panels)))
    ]


def _fill(given: Sequence[Any], panels: Sequence[Any], input: str | None) -> dict[str, Any]:
    """Draw each panel on its Axes, and return the legend's samples by label."""
    from tocsin.view.canvas import Canvas

    alone = len(panels) == 1
    key: dict[str, Any] = {}
    for axes, (title, note, plan, run, round) in zip(given, panels, strict=True):
        site, at, links = plan.site, places.positions(plan.site), None
        if run is not None:
            now = snapshot(plan, run, round, input)
            recorded = min(now.round, len(run.disagreement) - 1)
            at, links = places.moved(site, at, run.positions(recorded)), run.links(recorded)
        canvas = Canvas(axes, plan, at, 8 if alone else 7)
        axes.apply_aspect()
        canvas.floor(tinted=input is None and run is None, coverage=run is None or not site.moving)
        canvas.patrols()
        canvas.links(
            (input is not None and plan.has_routes) or (run is not None and not site.moving), links
        )
        named = []
        if input is not None:
            canvas.route(input, marks=run is None)
            named = [site.number(agent) for cut in plan.cuts(input).values() for agent in cut]
            named = list(dict.fromkeys([*named, *site.observers(input).tolist()]))
        if run is not None:
            canvas.state(run, now)
            faults = run.faults_at(recorded)
            named = [*map(site.number, faults), *named]
            sound = len(site.agents) - len(faults) - now.states.count("bystander")
            e = run.disagreement[recorded]
            note = f"Round {now.round}: {now.states.count('right'):,} of "
            note += f"{counted(sound, 'sound agent')} right; e(t) = {e:,}"
        elif input is None:
            canvas.agents()
        canvas.names(named, everyone=alone)
        place = {"xy": (0.035, 1), "xycoords": "axes fraction", "textcoords": "offset points"}
        axes.annotate(title, xytext=(0, 17), fontsize=11.5, weight="bold", **place)
        axes.annotate(note, xytext=(0, 3), color="#4a5463", fontsize=9, **place)
        key |= canvas.key
    return key
