"""A poll of every agent, which trusts only what γ + 1 of them agree on."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from tocsin.deploy.operate.client import StatusReply, ask_all, members, shown, texts
from tocsin.deploy.roster import AgentSettings, Keepers, RosterEntry, read_roster
from tocsin.protocol import Trouble, Value
from tocsin.protocol.signed.trouble import MOST_TROUBLE
from tocsin.timing import MOST_SECONDS

_SENSOR_FAULTS = "dead", "stuck", "two-faced"


@dataclass(frozen=True)
class Poll:
    """What the agents of a site answered.

    `decisions` holds what γ + 1 agents say and fewer deny; None where there is no such value.
    Where fewer than γ + 1 agents make a decision, it takes all of them, and they are trusted.

    `answers` is what each agent said, `silent` names those that gave no usable answer.
    `trouble` has the dead and stuck sensors that γ + 1 agents name, or their own agent, or any
    agent while their own is silent.

    `plan` is the fingerprint of the plan that was provisioned last, and `plans` has the newest
    that each agent runs. `other_times` says how an agent's times differ from those provisioned.

    `panel` has the `state`, `causes`, `bypassed`, `areas`, `fire`, `hushed` and `trouble` that
    γ + 1 agents agree on; it is None at a site without one. `unattested` has each alarm, fire and
    trouble that fewer tell of, with those agents: one that is cut off may be right, and alone.
    """

    decisions: dict[str, Value]
    answers: dict[str, dict[str, Value]]
    silent: list[str]
    trouble: list[dict[str, str]] = field(default_factory=list)
    plan: str | None = None
    plans: dict[str, str] = field(default_factory=dict)
    other_times: dict[str, list[str]] = field(default_factory=dict)
    panel: dict[str, Any] | None = None
    unattested: dict[str, list[str]] = field(default_factory=dict)


def poll(folder: str | PathLike[str], *, timeout: float = 2.0) -> Poll:
    """Ask the agents that were provisioned into `folder`, all at once, for `timeout` seconds."""
    roster = read_roster(Path(folder))
    return tally(roster, ask_all(roster, float(timeout)))


def tally(roster: Mapping[str, RosterEntry], replies: Mapping[str, StatusReply]) -> Poll:
    gamma = max(entry.gamma for entry in roster.values())
    names = list(dict.fromkeys(name for entry in roster.values() for name in entry.decisions))
    said = {agent: reply.status for agent, reply in replies.items()}
    answers = {
        agent: {
            name: own[name] if isinstance(own.get(name), bool) else None
            for name in roster[agent].decisions
        }
        for agent, status in said.items()
        if isinstance(own := status.get("decisions"), dict)
    }
    decisions = {}
    for name in names:
        votes = [own[name] for own in answers.values() if name in own]
        trusted = [value for value in (False, True) if votes.count(value) >= quorum(roster, name)]
        decisions[name] = trusted[0] if len(trusted) == 1 else None
    silent = [agent for agent in roster if agent not in answers]
    panel = agreed_panel(said.values(), gamma) if Keepers.of(roster).entries else None
    return Poll(
        decisions,
        answers,
        silent,
        _trouble(said, silent, gamma),
        next((entry.plan for entry in roster.values() if entry.plan), None),
        {agent: reply.plan for agent, reply in replies.items() if reply.plan},
        {
            agent: differences
            for agent, entry in roster.items()
            if (differences := list(_other_times(entry.settings, members(said[agent], "settings"))))
        },
        panel,
        _unattested(said, panel) if panel else {},
    )


def quorum(roster: Mapping[str, RosterEntry], decision: str) -> int:
    """γ + 1 agents, or all that make a decision if `needed_by` leaves fewer."""
    gamma = max(entry.gamma for entry in roster.values())
    makers = sum(decision in entry.decisions for entry in roster.values())
    return gamma + 1 if makers == len(roster) else min(gamma + 1, makers)


def agreed_panel(statuses: Iterable[Mapping[str, Any]], gamma: int) -> dict[str, Any]:
    """All that γ + 1 agents say of the panel. That a fire is hushed, fewer must deny."""
    panels = [members(status, "panel") for status in statuses]
    named = _named(([*members(panel, "areas")] for panel in panels), gamma)
    areas = {n: _agreed_area([members(one, "areas", n) for one in panels], gamma) for n in named}
    hushes = [panel.get("hushed") is True for panel in panels if texts(panel.get("fire"))]
    return _agreed_area(panels, gamma) | {
        "areas": areas,
        "fire": _named((panel.get("fire") for panel in panels), gamma),
        "hushed": hushes.count(True) > gamma >= hushes.count(False),
        "trouble": _named((panel.get("trouble") for panel in panels), gamma),
    }


def area_of(panel: Mapping[str, Any], area: str) -> Mapping[str, Any]:
    """The state, causes and bypassed zones of one area. The main one's are the panel's own."""
    return members(panel, "areas", area) if area else panel


def _agreed_area(copies: Sequence[Mapping[str, Any]], gamma: int) -> dict[str, Any]:
    """The one state that γ + 1 agents give, and the zones that as many of those name."""
    trusted = _named(([copy.get("state")] for copy in copies), gamma)
    state = trusted[0] if len(trusted) == 1 else None
    agreeing = [copy for copy in copies if state and copy.get("state") == state]
    zones = {k: _named((copy.get(k) for copy in agreeing), gamma) for k in ("causes", "bypassed")}
    return {"state": state, **zones}


def _named(lists: Iterable[object], gamma: int) -> list[str]:
    """The texts that are in γ + 1 of the lists."""
    counts = Counter(text for listed in lists for text in set(texts(listed)))
    return sorted(text for text, count in counts.items() if count > gamma)


def _unattested(
    said: Mapping[str, Mapping[str, Any]], agreed: Mapping[str, Any]
) -> dict[str, list[str]]:
    found, attested = defaultdict(list), set(_warnings(agreed))
    for agent, status in said.items():
        own = dict.fromkeys(_warnings(members(status, "panel")))
        for text in [text for text in own if text not in attested][:MOST_TROUBLE]:
            found[text].append(agent)
    return dict(found)


def _warnings(panel: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each fire, alarm and trouble, the gravest first."""
    yield from (f"there is a fire in {zone}" for zone in texts(panel.get("fire")))
    for area in "", *members(panel, "areas"):
        if (state := area_of(panel, area).get("state")) in ("pending", "triggered"):
            yield f"the area {shown(area)} is {state}" if area else f"the panel is {state}"
    yield from texts(panel.get("trouble"))


def _other_times(wanted: AgentSettings | None, found: Mapping[str, Any]) -> Iterator[str]:
    """Nothing if either side does not state its times, as older agents and rosters do not."""
    if not wanted or not found:
        return
    timing, holds = members(found, "timing"), members(found, "holds")
    for name, seconds in vars(wanted.timing).items():
        if timing.get(name) != seconds:
            yield f"{name} is {_seconds(timing.get(name))}, not {_seconds(seconds)}"
    for name in sorted(wanted.holds.keys() | holds.keys()):
        if (own := holds.get(name)) != (seconds := wanted.holds.get(name)):
            yield f"the hold of {shown(name)} is {_seconds(own)}, not {_seconds(seconds)}"


def _seconds(value: object) -> str:
    if isinstance(value, int | float) and 0 <= value <= MOST_SECONDS:
        return f"{value:.12g} s"
    return "unset" if value is None else "unreadable"


def _trouble(
    said: Mapping[str, Mapping[str, Any]], silent: list[str], gamma: int
) -> list[dict[str, str]]:
    witnesses: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for witness, status in said.items():
        entries = status.get("trouble")
        for entry in entries if isinstance(entries, list) else ():
            words = [entry.get(key) if isinstance(entry, dict) else None for key in Trouble._fields]
            text = tuple(word for word in words if isinstance(word, str) and word.isprintable())
            if len(text) == len(words) and text[0] in said and text[2] in _SENSOR_FAULTS:
                witnesses[text].add(witness)
    return [
        Trouble(*named)._asdict()
        for named, who in sorted(witnesses.items())
        if len(who) > gamma or named[0] in who or named[0] in silent
    ]
