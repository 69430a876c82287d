"""The `simulate` command."""

from __future__ import annotations

import re
import shlex
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from tocsin.cli.options import (
    DecimalMark,
    Encoding,
    Events,
    Gamma,
    Intruders,
    Json,
    Method,
    Rounds,
    Settings,
    SiteFile,
    assignments,
    plan_from,
    point,
    truth_values,
)
from tocsin.cli.terminal.printing import finish, print_json, print_some
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import InputError, counted, listing, word

if TYPE_CHECKING:
    from tocsin.model import Plan, Site
    from tocsin.simulation.run import Run


def simulate(
    site: SiteFile,
    set_: Settings = None,
    fault: Annotated[
        list[str] | None,
        Option(
            metavar="AGENT=KIND",
            help="sensor, silent, stuck0, stuck1, invert, random or two-faced; "
            "silent@3-7 for rounds 3 to 7 alone.",
        ),
    ] = None,
    start: Annotated[
        str, Option(metavar="STATE", help="The bits at first: zeros, ones, random or wrong.")
    ] = "zeros",
    events: Events = None,
    rounds: Rounds = None,
    intruder: Intruders = None,
    walk: Annotated[
        str,
        Option(
            metavar="'X,Y X,Y …'", help="Someone walks through these points.", show_default=False
        ),
    ] = "",
    speed: Annotated[
        float, Option(metavar="METRES", help="The walker's pace in each round.")
    ] = 0.5,
    loss: Annotated[float, Option(metavar="SHARE", help="The share of packets lost.")] = 0.0,
    delay: Annotated[int, Option(metavar="N", help="Packets are up to N rounds late.")] = 0,
    seed: Annotated[int, Option(metavar="N", help="Seeds everything random.")] = 0,
    batch: Annotated[
        int | None, Option(metavar="N", help="Run N scenarios with random inputs and faults.")
    ] = None,
    faulty: Annotated[
        int | None,
        Option(metavar="N", help="Faulty agents in each scenario of a batch; by default, γ."),
    ] = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    gamma: Gamma = None,
    method: Method = None,
    json: Json = False,
) -> None:
    """Run the rules round by round, with faults, and follow the disagreement."""
    from tocsin import api, formats

    inputs = truth_values(set_)
    faults = assignments("--fault", fault, "a2=stuck1")
    if batch is None and faulty is not None:
        raise InputError("--faulty goes with --batch; for one run, name the agents with --fault")
    if batch is not None and (events or rounds is not None or loss or delay or intruder or walk):
        raise InputError("a batch takes no events, intruders, --rounds, --loss or --delay")
    plan = plan_from(site, gamma, method)
    if batch is not None:
        finish(_sample(plan, batch, inputs, faults, faulty, start, seed, json))
    run = api.simulate(
        plan,
        inputs,
        faults,
        start=start,
        events=formats.read_events(events, plan.site, encoding=encoding, decimal=decimal)
        if events
        else (),
        rounds=rounds,
        seed=seed,
        loss=loss,
        delay=delay,
        intruders=[point("--intruder", text) for text in intruder or ()],
        walk=[point("--walk", text) for text in re.split(r"(?<!,)[;\s]+", walk) if text],
        speed=speed,
    )
    if json:
        keys = "rounds", "disagreement", "decisions", "truth", "agreed"
        panel = {"panel": run.panel} if run.panel else {}
        print_json({key: getattr(run, key) for key in keys} | {"unseen": run.unseen} | panel)
    else:
        _narrate(plan.site, run)
    finish(run.agreed and not run.unseen)


def _narrate(site: Site, run: Run) -> None:
    faults, curve = run.faults, list(map(str, run.disagreement))
    shown = curve if len(curve) <= 40 else [*curve[:25], "…", *curve[-10:]]
    if run.unseen:
        places = listing([f"({x:.3g}, {y:.3g})" for x, y in run.unseen], 4)
        print(f"An intruder at {places} goes unseen: no zone holds that place.")
    if run.rounds is None:
        print(f"The nodes have not settled after {counted(len(curve) - 1, 'round')} of messages.")
    else:
        outcome = "agree" if run.agreed else "do not all agree"
        rounds = counted(run.rounds, "round")
        print(f"The working nodes {outcome} on the right answer, after {rounds} of messages.")
    if run.panel:
        _tell(run, run.panel)
    lines = []
    for name, truth in run.truth.items():
        sound = {
            a: own[name] for a, own in run.decisions.items() if name in own and a not in faults
        }
        line = f"{name} is {word(truth)}: {list(sound.values()).count(truth)} of {len(sound)} right"
        for label, value in ("wrong", not truth), ("unknown", None):
            if agents := [agent for agent, own in sound.items() if own is value]:
                line += f"; {label} at {listing(agents, 5)}"
        lines.append((";" not in line, not truth, line))
    print_some([line for *_, line in sorted(lines, key=lambda line: line[:2])], 12, "--json")
    for agent in (
        agent for agent, fault in faults.items() if fault == "sensor" and run.decisions[agent]
    ):
        missed = [name for name, own in run.decisions[agent].items() if own != run.truth[name]]
        outcome = f"is misled about {listing(missed)}" if missed else "still decides rightly"
        print(f"  {agent}, whose sensors failed, {outcome}")
    if not run.panel:
        print(f"Wrong or unknown answers, round by round: {' '.join(shown)}")
    if not run.agreed:
        _excuse(site, run)


def _tell(run: Run, panel: dict[str, Any]) -> None:
    from tocsin.simulation.panel_log import states, told

    lines = told(panel, run.faults)
    print("The panel, by round of one second:" if lines else "Nothing happens to the panel.")
    print_some(
        [f"{time:>{len(str(lines[-1][0]))}}  {words}" for time, words in lines], 30, "--json"
    )
    true = states(panel["truth"])
    sound = {a: states(own) for a, own in panel["agents"].items() if a not in run.faults}
    line = f"It ends {true}: {list(sound.values()).count(true)} of {len(sound)} right"
    for state in dict.fromkeys(state for state in sound.values() if state != true):
        line += f"; {state} at {listing([a for a in sound if sound[a] == state], 5)}"
    print(f"{line}.")


def _excuse(site: Site, run: Run) -> None:
    from tocsin.simulation.scenario.conditions import swayed

    if names := swayed(site, run.tripped(), run.faults):
        cause = "Faulty sensors tip the count"
        print(f"{cause} of {listing(names, 4)}: `need` promises nothing in that case.")


def _sample(
    plan: Plan,
    count: int,
    inputs: dict[str, bool],
    faults: dict[str, str],
    faulty: int | None,
    start: str,
    seed: int,
    json: bool,
) -> bool:
    from tocsin import api
    from tocsin.simulation.batch import simulate_many
    from tocsin.simulation.scenario.conditions import random_scenarios

    with progress_bar("Simulating") as progress:
        table, fault_sets = random_scenarios(plan.site, count, inputs, faults, faulty, seed)
        batch = simulate_many(plan, table, fault_sets, start, seed, progress, inputs)
    agreed, misled = int(batch.agreed.sum()), int((batch.wrong > 0).sum())
    worst = int((batch.wrong if misled else ~batch.agreed).argmax())
    raised = [name for name, value in zip(plan.site.inputs, table[worst], strict=True) if value]
    singles = {name: value for name, value in inputs.items() if name not in plan.site.inputs}
    given = dict.fromkeys(raised, True) | singles
    example = {"inputs": given, "faults": fault_sets[worst]}
    slowest = int(batch.rounds.max()) if batch.rounds.min() >= 0 else None
    if json:
        counts = {"scenarios": count, "agreed": agreed, "misled": misled, "rounds": slowest}
        print_json(counts | {"example": example if agreed < count else None})
        return agreed == count
    print(f"The working nodes agree on the right answer in {agreed:,} of {count:,} random trials.")
    if misled:
        print(f"In {misled:,} of the trials, a working node ends up with a wrong answer.")
    if slowest is not None:
        print(f"The slowest settled after {counted(slowest, 'round')} of messages.")
    if agreed < count:
        flags = [part for name, on in given.items() for part in ("--set", f"{name}={on:d}")]
        flags += [
            part for a, kind in fault_sets[worst].items() for part in ("--fault", f"{a}={kind}")
        ]
        print(f"One that did not agree: {shlex.join(flags) or 'no input set, no fault'}")
        if weak := [n for n in plan.inputs if plan.site.gamma_of(n) < len(fault_sets[worst])]:
            print(f"That is more faults than the plan allows for {listing(weak, 4)}.")
        _excuse(plan.site, api.simulate(plan, given, fault_sets[worst], rounds=0))
    if plan.site.panel:
        print("A batch does not run the panel: its signals stay false, which tries their routes.")
    print("A sample is no proof: for that, run `tocsin verify`.")
    return agreed == count
