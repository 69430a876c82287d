"""The `verify` command."""

from __future__ import annotations

import shlex
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tocsin.cli.options import Json, Method, SiteFile
from tocsin.cli.terminal.caveats import (
    decision_warnings,
    print_counting,
    print_panel,
    print_unconfirmed,
    print_warnings,
    print_weak,
    tolerated,
)
from tocsin.cli.terminal.printing import finish, print_json, print_some
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import counted, listing

if TYPE_CHECKING:
    from tocsin.model import Plan
    from tocsin.proof.verify import Verdict

_NO_FAULT = "no node is faulty"
_VERBS = {
    "sensor": "'s sensor fails",
    "silent": " is dead",
    "stuck0": " is stuck at 0",
    "stuck1": " is stuck at 1",
}


def verify(
    site: SiteFile,
    gamma: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Faulty agents to tolerate. A plan file's rules are tested as they are.",
        ),
    ] = None,
    method: Method = None,
    limit: Annotated[
        int, Option(metavar="N", help="Fault sets to try where the structural proof fails.")
    ] = 5_000_000,
    json: Json = False,
) -> None:
    """Prove that the working nodes decide rightly, or show the faults that fool them."""
    from tocsin import api, formats
    from tocsin.model import Plan

    with progress_bar("Verifying"):
        loaded = formats.load(site)
        replay = ["tocsin", "simulate", str(site)]
        if isinstance(loaded, Plan) and method is None:
            plan = loaded
        else:
            plan = api.plan(loaded, gamma, method)
            replay += ["--gamma", str(plan.site.gamma), "--method", plan.method]
            gamma = None
        verdict = api.verify(plan, gamma, limit=limit)
        warnings = decision_warnings(plan)
    if json:
        weak = plan.site.weak if gamma is None else {}
        print_json({"ok": verdict.ok, **asdict(verdict), "weak": weak, "warnings": warnings})
    elif verdict.ok:
        _say_proved(plan, verdict, gamma)
    else:
        _say_failed(plan, verdict, replay)
    print_warnings(() if json else warnings)
    finish(verdict.ok)


def _say_proved(plan: Plan, verdict: Verdict, gamma: int | None) -> None:
    from tocsin.model.needs import needing, selective
    from tocsin.model.plan import planned_inputs

    inputs = planned_inputs(plan)
    needs = " that needs it" * selective(plan.site)
    proved = f"working node{needs} settles on the right answer, {tolerated(plan, gamma)}."
    if left := list(dict.fromkeys(agent for name in inputs for agent in plan.unreached(name))):
        who = f"{listing(left, 4)} {'are' if left[1:] else 'is'}"
        print(f"Only in part: {who} left out for some inputs. `tocsin plan` says why.")
        print(f"Apart from that, every {proved}")
    else:
        print(f"ok: every {proved}")
    if plan.site.moving:
        print("That is proved only for the nodes standing where they start.")
    if needs:
        count = len({int(n) for name in inputs for n in needing(plan.site, name).nonzero()[0]})
        who = f"{count:,} of {counted(len(plan.site.agents), 'node')}"
        print(f"The proof covers {who}, each for the inputs that it needs.")
    if gamma is None:
        print_weak(plan.site)
    print_counting(plan, 6, gamma)
    print_unconfirmed(plan, 6)
    _say_single_points(plan)
    print_panel(plan)
    if verdict.searched and plan.method != "signed":  # which tries only the sets that matter
        tried = counted(sum(verdict.searched.values()), "combination")
        print(f"For {listing(list(verdict.searched))}, the proof tried all {tried} of faults.")


def _say_single_points(plan: Plan) -> None:
    from tocsin.simulation.drill.advice import single_points

    if plan.site.panel:
        alone = "; ".join(single_points(plan.site))
        opening = f"Single points of failure: {alone}." if alone else "The proof is of the votes."
        print(f"{opening} `tocsin drill` says whether the siren would sound.")


def _say_failed(plan: Plan, verdict: Verdict, replay: list[str]) -> None:
    if verdict.problems:
        print("FAILED: the plan does not hold as written.")
        print_some(verdict.problems, 20, "--json")
    if example := verdict.counterexample:
        causes = [agent + _VERBS[fault] for agent, fault in example.faults.items()]
        cause = f"{example.input} is {example.value:d} and {listing(causes) or _NO_FAULT}"
        print(f"FAILED: {listing(example.wrong)} will not settle on the right answer if {cause}.")
        if plan.site.inputs[example.input].kept:
            print("This is about the keepers' vote. Boards follow it; others hold signed orders.")
        print("To see it happen:")
        for name, value in example.inputs.items():
            replay += ["--set", f"{name}={value:d}"]
        for agent, fault in example.faults.items():
            replay += ["--fault", f"{agent}={fault}"]
        print(f"  {shlex.join(replay)}")
    if verdict.undecided:
        names = listing(verdict.undecided)
        print(f"UNDECIDED: nothing is proved or disproved for {names}. Try a higher --limit.")
