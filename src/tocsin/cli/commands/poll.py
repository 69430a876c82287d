"""The `poll` command."""

from __future__ import annotations

import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tocsin.cli.options import Json, Root, Timeout
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.errors import counted, listing, table, word

if TYPE_CHECKING:
    from tocsin.deploy.operate.poll import Poll


def poll(folder: Root, timeout: Timeout = 2.0, json: Json = False) -> None:
    """Ask every node, and trust only what more of them say than may be faulty."""
    from tocsin.deploy.operate import poll as polling
    from tocsin.deploy.roster import read_roster

    result = polling.poll(folder, timeout=timeout)
    if json:
        print_json(asdict(result))
    else:
        _print_outcome(result)
        rows, roster = [], read_roster(folder)
        for name, value in result.decisions.items():
            votes = [word(own[name]) for own in result.answers.values() if name in own]
            tally = ", ".join(
                f"{votes.count(vote)} {vote}" for vote in sorted(set(votes), reverse=True)
            )
            few = value is not None and len(votes) <= max(entry.gamma for entry in roster.values())
            tally += "; too few nodes decide this to outvote a faulty one" * few
            rows.append((name, word(value), f"({tally})" if tally else ""))
        print("\n".join(table(rows)))
        sensors = (f"the {t['input']} sensor of {t['agent']} is {t['why']}" for t in result.trouble)
        for trouble in dict.fromkeys([*(result.panel or {}).get("trouble", ()), *sensors]):
            print(f"Trouble: {trouble}.")
        for text, agents in result.unattested.items():
            print(f"Unconfirmed, said only by {listing(agents)}: {text}.")
        _print_plans(result)
        for name, differences in result.other_times.items():
            print(f"{name} runs with other times than were provisioned: {listing(differences)}.")
        if result.silent:
            print(f"No answer from {listing(result.silent)}.")
    finish(None not in result.decisions.values())


def _print_outcome(result: Poll) -> None:
    """The panel's state, who answered, and the decisions that are yes."""
    if not result.answers:
        print("No node answered, so nothing is known.")
        return
    if result.panel:
        print_panel_state(result.panel)
    asked = counted(len({*result.answers, *result.silent}), "node")
    said = [f"{len(result.answers):,} of {asked} answered."]
    for value, opening in (True, "They say yes to"), (None, "Too few agree on"):
        if names := [name for name, own in result.decisions.items() if own is value]:
            said.append(f"{opening} {listing(names, 5)}.")
    print(*said, *["They say no to everything."] * (len(said) == 1))


def print_panel_state(panel: Mapping[str, Any], disarmed: str | None = None) -> None:
    """A fire, and then each area. After one was `disarmed`, say what ends the others."""
    if panel["fire"]:
        hushed = "hushed, and sounds again if it lasts or spreads" * panel["hushed"] or "not hushed"
        print(f"FIRE: {listing(panel['fire'], 50)}. It is {hushed}.")
    for name, area in {"": panel, **panel["areas"]}.items():
        place = f"The area {name}" if name else "The main area" if panel["areas"] else "The panel"
        state = area["state"] or "in no state that enough nodes agree on"
        causes = f", because of {listing(area['causes'])}" * bool(area["causes"])
        if disarmed in (None, name) or area["state"] in (None, "disarmed"):
            print(f"{place} is {state}{causes}.")
        else:
            how = f"with --area {shlex.quote(name)}" if name else "without --area"
            print(f"{place} is still {state}{causes}; disarm it {how}.")
        if area["bypassed"]:
            print_unwatched(area["bypassed"])


def print_unwatched(zones: Sequence[str]) -> None:
    print(f"Bypassed, and unwatched until closed: {listing(zones, 50)}.")


def _print_plans(result: Poll) -> None:
    agents = defaultdict(list)
    for name, plan in result.plans.items():
        agents[plan].append(name)
    for plan in sorted(agents, key=lambda plan: plan != result.plan):
        which = "the present plan" if plan == result.plan else "another plan"
        print(f"On {which if result.plan else 'plan'} {plan[:8]}: {listing(agents[plan])}.")
