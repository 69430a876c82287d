"""The `replay` command."""

from __future__ import annotations

import json as json_text
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tocsin.cli.options import (
    DecimalMark,
    Encoding,
    Gamma,
    Json,
    Method,
    SiteFile,
    assignments,
    check_output,
    output_option,
    plan_from,
    spare_source,
)
from tocsin.cli.terminal.printing import finish, print_json, print_some
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import InputError, counted, duration, listing, table

if TYPE_CHECKING:
    from tocsin.model import Site
    from tocsin.simulation.replay.result import Decided, Replay, Score, Tally, Tuning

_MOST_ALARMS = 20


def replay(
    site: SiteFile,
    history: Annotated[
        list[Path],
        Argument(
            metavar="HISTORY...",
            help="Home Assistant's export or database, openHAB's or Zigbee2MQTT's log, or tables.",
        ),
    ],
    truth: Annotated[
        list[str] | None,
        Option(metavar="[DECISION=]NAME", help="What is on, or above 0, during real events."),
    ] = None,
    during: Annotated[
        list[str] | None,
        Option(
            "--while",
            metavar="NAME[=STATE]",
            help="Count only this time, as in person.owner=not_home. "
            "With no truth, every alarm in it is false.",
        ),
    ] = None,
    agent: Annotated[
        str | None, Option(metavar="NAME", help="Whose decisions; by default one that is served.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        Option(metavar="AGENT=KIND", help="silent, stuck0, stuck1, sensor or invert."),
    ] = None,
    tune: Annotated[
        bool, Option("--tune", help="Choose need and hold on one half, and test on the other.")
    ] = False,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="The zone of local times, as in Europe/Rome.")
    ] = None,
    dates: Annotated[
        str | None, Option(metavar="ORDER", help="How to read a date such as 03/04/25: dmy or mdy.")
    ] = None,
    downtime: Annotated[
        str | None,
        Option(
            metavar="TIME|none",
            help="Take a longer time with no row, as in 6h, for the recorder being down.",
        ),
    ] = None,
    output: Annotated[Path | None, output_option("FILE.html", "Write a timeline page.")] = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    gamma: Gamma = None,
    method: Method = None,
    json: Json = False,
) -> None:
    """Score the rules on what your sensors have recorded: alarms, false alarms and misses."""
    from tocsin import api

    if output:
        _check_output(output, [site, *history])
    if during and len(set(during)) > 1:
        raise InputError(f"--while takes one condition, not {listing(during)}")
    faults = assignments("--fault", fault, "p1=silent")
    plan = plan_from(site, gamma, method)
    with progress_bar("Replaying") as progress:
        result = api.replay(
            plan,
            history,
            truth=_truths(plan.site, truth or []),
            during=during[0] if during else None,
            agent=agent,
            faults=faults,
            tune=tune,
            timezone=timezone,
            dates=dates,
            encoding=encoding,
            decimal=decimal,
            downtime=downtime,
            page=output,
            progress=progress,
        )
    if json:
        print_json(result.to_dict())
    else:
        _narrate(result)
        if result.tuning:
            _advise(result, result.tuning, plan.site)
        if output:
            print(f"Wrote {output}")
    finish(not result.unserved)


def _check_output(output: Path, sources: list[Path]) -> None:
    for source in sources:
        spare_source(source, output)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"-o {output}: the page's name must end in .html; for data, use --json")
    check_output(output)


def _truths(site: Site, given: list[str]) -> dict[str, str]:
    """A bare name holds for every decision that has none of its own."""
    from tocsin.simulation.replay.question import replayed_decisions

    bare = list(dict.fromkeys(text for text in given if "=" not in text))
    if len(bare) > 1:
        raise InputError(f"--truth gives {listing(bare)}; say which is whose, as DECISION=NAME")
    own = assignments("--truth", [text for text in given if "=" in text], "alarm=Occupancy")
    return (dict.fromkeys(replayed_decisions(site), bare[0]) if bare else {}) | own


def _narrate(result: Replay) -> None:
    for name, decided in result.decisions.items():
        print("With the faults, " * bool(result.faults) + _outcome(name, decided.score))
    zone = f" ({result.zone})" if result.zone else ""
    print(f"From {_moment(result, result.start)} to {_moment(result, result.end)}{zone}")
    during = f" while {result.during}" if result.during else ""
    lost = f"{duration(result.unknown_days * 86_400)} unknown in {counted(len(result.gaps), 'gap')}"
    gaps = f", without {lost}" if len(result.gaps) else ""
    print(f"Counted {duration(result.days * 86_400)}{during}{gaps}, as {result.agent} decides")
    if result.faults:
        print(f"Faults: {listing([f'{agent}={kind}' for agent, kind in result.faults.items()])}")
    for note in result.notes:
        print(note)
    rows = [["", "alarms", "false", "false a day", "missed", "delay", "unknown"]]
    for name, decided in result.decisions.items():
        rows.append([name, *_cells(decided.score)])
        if decided.faultless:
            rows.append(["  with no fault", *_cells(decided.faultless.score)])
        rows.append(["  any one sensor", *_cells(decided.any_one.score)])
    filled = [column for column in zip(*rows, strict=True) if set(column[1:]) != {"-"}]
    print("", *table(list(zip(*filled, strict=True))), sep="\n")
    print('"Any one sensor" is for comparison: the same rule, if one sensor were enough.')
    print('"Unknown" is the share of the time with neither a yes nor a no.')
    for name, decided in result.decisions.items():
        if decided.truth is None and decided.episodes:
            print(f"\nAlarms of {name}:")
            print_some(_alarms(result, decided), _MOST_ALARMS, "--json", len(decided.episodes))
    if all(decided.score.false_alarms is None for decided in result.decisions.values()):
        print("\nTo count false alarms, add --while (when no one was there) or --truth.")


def _outcome(name: str, score: Score) -> str:
    said = f"{name} would have raised {counted(score.episodes, 'alarm')}"
    if score.episodes and score.false_alarms is not None:
        said += f" ({score.false_alarms:,} false)"
    if score.missed is not None:
        said += f", and missed {score.missed:,} of {counted(score.events or 0, 'real event')}"
    return f"{said}."


def _cells(score: Score) -> list[str]:
    rate = score.false_alarms_a_day
    return [
        f"{score.episodes:,}",
        "-" if score.false_alarms is None else f"{score.false_alarms:,}",
        "-" if rate is None else f"{rate:,.1f}" if rate >= 1 else f"{rate:.2g}",
        _missed(score),
        "-" if score.delay is None else duration(score.delay),
        "<0.1%" if 0 < score.unknown < 0.001 else f"{score.unknown:.1%}",
    ]


def _missed(score: Score | Tally) -> str:
    return "-" if score.missed is None else f"{score.missed:,} of {score.events:,}"


def _alarms(result: Replay, decided: Decided) -> list[str]:
    rows = []
    for start, end, causes, _ in decided.episodes[:_MOST_ALARMS]:
        by_input: dict[str, list[str]] = {}
        for agent, name in causes:
            by_input.setdefault(name, []).append(agent)
        why = "; ".join(f"{name} at {listing(agents, 5)}" for name, agents in by_input.items())
        rows.append([_moment(result, start), f"for {duration(end - start)}", why])
    return table(rows)


def _advise(result: Replay, tuning: Tuning, site: Site) -> None:
    print(f"\nTuned for {tuning.aim}.")
    print(f"On the second half, from {_moment(result, tuning.split)}, which had no part in that:")
    rows = [["", "", "need", "hold", "alarms", "false", "missed"]]
    for name, tuned in tuning.inputs.items():
        for title, label, trial in (name, "chosen", tuned.chosen), ("", "current", tuned.current):
            need, later = str(trial.need or "vote"), trial.second
            counts = f"{later.episodes:,}", f"{later.false_alarms:,}", _missed(later)
            rows.append([title, label, need, f"{trial.hold:g} s", *counts])
    print(*table(rows), sep="\n")
    for name, tuned in tuning.inputs.items():
        for warning in tuned.warnings:
            print(f"Warning for {name}: {warning}.")
    print("\nTo use it, replace these inputs in the site file:\ninputs:")
    for name, tuned in tuning.inputs.items():
        event = site.inputs[name]
        setting = f"need: {tuned.chosen.need}, hold: {tuned.chosen.hold:.12g}"
        gamma = "" if event.gamma is None else f", gamma: {event.gamma}"
        if event.area is None:
            seen_by = ", ".join(map(_yaml, event.seen_by))
            print(f"  {_yaml(name)}: {{seen_by: [{seen_by}], {setting}{gamma}}}")
        else:
            print(f"  # {name} is a zone of the floor; give it {setting}")


def _yaml(name: str) -> str:
    """A name as YAML reads it back."""
    word = name.lower() in ("null", "true", "false", "yes", "no", "on", "off")
    plain = re.fullmatch(r"[^\W\d][\w.-]*", name) and not word
    return name if plain else json_text.dumps(name, ensure_ascii=False)


def _moment(result: Replay, seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, result.zone or UTC):%Y-%m-%d %H:%M:%S}"
