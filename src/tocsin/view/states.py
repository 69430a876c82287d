"""How each agent stands after a round of a run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tocsin.errors import whole_number
from tocsin.logic import Expr, evaluate_rails
from tocsin.model import Plan, Site
from tocsin.model.needs import deciding, needing
from tocsin.simulation.run import Run, ValuesByAgent


@dataclass(frozen=True)
class Snapshot:
    """How the agents stand after one round.

    `states` has right, wrong, unknown, faulty or, if it has nothing to be judged on, bystander.

    `true` lists the inputs that hold, and `imagined` the others that a sound agent takes to hold.
    `tripped` has the sensors that are set, for each input with `need`.
    """

    round: int
    states: list[str]
    true: list[str]
    imagined: list[str]
    estimates: ValuesByAgent
    tripped: dict[str, list[str]]


def quorum(site: Site, name: str) -> str:
    """An input's `need` in words, as in "2 of 5 within 30 s"; empty if it has none."""
    event, hold = site.inputs[name], site.hold_of(name)
    if not event.need:
        return ""
    return f"{event.need} of {len(event.seen_by)}" + f" within {hold:g} s" * (
        event.need > 1 and hold > 0
    )


def snapshot(plan: Plan, run: Run, round: int | None, input: str | None = None) -> Snapshot:
    """Judge the agents on one input or, without one, on all their decisions.

    One wrong decision makes an agent wrong. A run that has settled stays as it ended.
    """
    site, last = plan.site, len(run.disagreement) - 1
    most = last if run.rounds is None else 10**9
    round = last if round is None else whole_number("round", round, most)
    truth, held = run.inputs(min(round, last)), run.estimates(min(round, last))
    names = list(plan.inputs) if input is None else [input]
    rails: dict[str, Any] = {}
    for name in names:
        values = np.array([held[agent].get(name) for agent in site.names], float)
        rails[name] = values == 1, values == 0
    everyone = np.ones(len(site.agents), bool)
    wrong, unknown = ~everyone, ~everyone
    idle = np.full(len(site.agents), bool(site.rules))
    rules = site.rules if input is None else {input: Expr.variable(input)}
    wanted = run.truth_at(min(round, last)) if input is None else truth
    for name, rule in rules.items():
        yes, no = evaluate_rails(rule, rails.__getitem__, everyone)
        judged = deciding(site, name) if input is None else needing(site, name)
        wrong |= judged & (no if wanted[name] else yes)
        unknown |= judged & ~(yes | no)
        idle &= ~judged
    faults = run.faults_at(min(round, last))
    faulty = np.array([agent in faults for agent in site.names], bool)
    counting = [name for name in names if site.inputs[name].need]
    tripped = run.tripped(min(round, last)) if counting else {}
    return Snapshot(
        round,
        np.select(
            [faulty, wrong, unknown, idle], ["faulty", "wrong", "unknown", "bystander"], "right"
        ).tolist(),
        [name for name in (site.inputs if input is None else names) if truth[name]],
        [name for name in names if not truth[name] and (rails[name][0] & ~faulty).any()],
        held,
        {name: tripped[name] for name in counting},
    )
