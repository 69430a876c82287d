"""The playback page: recorded runs of a planned rule and of another, side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

from tocsin import formats
from tocsin.errors import InputError, require, whole_number
from tocsin.model import FAULTS, Plan, Site
from tocsin.model.needs import needing, selective
from tocsin.model.plan import planned_inputs
from tocsin.simulation.drill.result import Drill
from tocsin.simulation.engines.signed import lifetime
from tocsin.simulation.panel_log import told
from tocsin.simulation.run import Run
from tocsin.simulation.scenario.conditions import UNKNOWN
from tocsin.synthesis.planner import linear_plan, make_plan
from tocsin.synthesis.reasons import reasons
from tocsin.view import places
from tocsin.view.pages import render
from tocsin.view.scene import scene
from tocsin.view.states import quorum, snapshot

MOST_ROUNDS = 2000

_STATES = ("right", "wrong", "unknown", "faulty", "bystander")


class Tape:
    """A table of numbers over the rounds, kept as its changes: ``[cell, value, …]`` a round.

    A cell that is not given is 0.

    >>> tape = Tape()
    >>> for table in {3: 1, 4: 0}, {3: 1}, {4: 2}:
    ...     tape.add(table)
    >>> tape.changes
    [[3, 1], [], [3, 0, 4, 2]]
    """

    def __init__(self) -> None:
        self.changes: list[list[float]] = []
        self._last: dict[int, float] = {}

    def add(self, table: Mapping[int, float]) -> None:
        now = {cell: value for cell, value in table.items() if value}
        cells = sorted({cell for cell, _ in now.items() ^ self._last.items()})
        self.changes.append([part for cell in cells for part in (cell, now.get(cell, 0))])
        self._last = now


def write_playback(
    plan: Plan,
    path: str | PathLike[str],
    simulate: Callable[[Plan, int | None], Run],
    *,
    input: str | None = None,
    rounds: int | None = None,
    drill: Drill | None = None,
) -> None:
    """Write a page that needs no network and no other file.

    `simulate(plan, rounds)` runs the scenario. Both rules get `rounds`, or else as many as the
    slower takes. The page opens with the observers of `input` marked.
    """
    require("floor", "jinja2")
    site = plan.site
    if input is not None:
        site.input(input)
        if input not in plan.inputs:
            raise InputError(f"no decision depends on {input!r}, so no run follows it")
    if rounds is not None:
        rounds = whole_number("rounds", rounds, MOST_ROUNDS)
    if not plan.has_routes:
        plans = [make_plan(site, "relay"), plan]
    else:  # a panel cannot be kept by self-routing
        plans = [plan, linear_plan(site) if site.panel else make_plan(site, "self")]
    runs = [simulate(each, rounds) for each in plans]
    last = max(map(_last, runs))
    if last > MOST_ROUNDS:
        raise InputError(
            f"this run takes {last:,} rounds, and a page holds {MOST_ROUNDS:,}; give fewer rounds"
        )
    runs = [
        run if _last(run) == last else simulate(each, last)
        for each, run in zip(plans, runs, strict=True)
    ]
    drawing = scene(site)
    if site.moving:
        drawing |= {"thin": [], "blind": []}
    data = {
        "scene": drawing,
        "world": _world(site, runs[0]),
        "runs": [_recording(each, run) for each, run in zip(plans, runs, strict=True)],
        "states": _STATES,
        "quorums": [quorum(site, name) for name in site.inputs],
        "input": None if input is None else list(site.inputs).index(input),
    }
    page = render(
        "report/playback.html",
        "floor",
        data=data,
        site=site,
        bystanders=selective(site),
        planned=plans[0],
        drill=drill,
        second=plans[1].method,
        served=_served(plan) if plan.method == "signed" else None,
        lifetime=lifetime(len(site.agents), delay=0, loss=0),
        last=last,
        faults={agent: FAULTS[kind] for agent, kind in runs[0].faults.items()},
        unseen=runs[0].unseen,
        story=told(runs[0].panel, runs[0].faults) if runs[0].panel else [],
        zones=sum(event.area is not None for event in site.inputs.values()),
    )
    formats.write_text(path, page)


def _served(plan: Plan) -> dict[str, Any]:
    names = planned_inputs(plan)
    return {
        "pairs": sum(int(needing(plan.site, name).sum()) for name in names),
        "left": sum(len(plan.unreached(name)) for name in names),
        "reasons": [why for name in names for why in reasons(plan, name)],
    }


def _last(run: Run) -> int:
    return len(run.disagreement) - 1


def _world(site: Site, run: Run) -> dict[str, Any]:
    """What is the same under both rules. A pair (a, agent) is the cell ``a * agents + agent``."""
    n, start = len(site.agents), places.positions(site)
    rows = {name: row for row, name in enumerate(site.inputs)}
    tapes = {name: Tape() for name in ("at", "links", "observers", "truth", "tripped", "intruders")}
    for time in range(_last(run) + 1):
        at = places.moved(site, start, run.positions(time))
        tapes["at"].add(dict(enumerate(at.round(3).ravel().tolist())))
        tapes["links"].add({site.number(a) * n + site.number(b): 1 for a, b in run.links(time)})
        seen = run.observers(time).items()
        tapes["observers"].add({rows[x] * n + site.number(a): 1 for x, by in seen for a in by})
        tapes["truth"].add({rows[name]: int(value) for name, value in run.inputs(time).items()})
        on = [(x, by) for x, by in run.tripped(time).items() if site.inputs[x].need]
        tapes["tripped"].add({rows[x] * n + site.number(a): 1 for x, by in on for a in by})
        present = [round(number, 3) for point in run.intruders(time) for number in point]
        tapes["intruders"].add(dict(enumerate([len(present), *present])))
    return {name: tape.changes for name, tape in tapes.items()}


def _recording(plan: Plan, run: Run) -> dict[str, Any]:
    site, n = plan.site, len(plan.site.agents)
    rows = {name: row for row, name in enumerate(site.inputs)}
    states, estimates, imagined = Tape(), Tape(), Tape()
    for time in range(_last(run) + 1):
        now = snapshot(plan, run, time)
        states.add(dict(enumerate(map(_STATES.index, now.states))))
        imagined.add({rows[name]: 1 for name in now.imagined})
        estimates.add(
            {
                rows[name] * n + number: UNKNOWN if value is None else int(value)
                for number, agent in enumerate(site.names)
                for name, value in now.estimates[agent].items()
            }
        )
    return {
        "disagreement": run.disagreement,
        "kinds": [run.faults.get(agent) for agent in site.names],
        "states": states.changes,
        "estimates": estimates.changes,
        "imagined": imagined.changes,
    }
