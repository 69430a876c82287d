"""The log of what a panel did in a simulation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from tocsin.errors import listing
from tocsin.protocol.panel_config import PanelRules
from tocsin.protocol.results import PanelStatus


class PanelLogEntry(NamedTuple):
    """An entry of a panel's log, with its round and, for a refused command, the reason."""

    round: int
    event: str
    who: str | None
    zones: list[str]
    refusal: str | None
    area: str


class PanelLog(NamedTuple):
    """The last status of the true panel and of the agents, and the true log and the keepers'."""

    rules: PanelRules
    truth: PanelStatus
    agents: Mapping[str, PanelStatus]
    history: list[PanelLogEntry]
    keepers: Mapping[str, list[PanelLogEntry]]

    def document(self, agents: Collection[str]) -> dict[str, Any]:
        """`Run.panel`, for these `agents`. It has keys for fire and areas only if the site does."""
        unused = {"trouble"}
        unused |= set() if self.rules.fire else {"fire", "hushed"}
        unused |= set() if self.truth.areas else {"area", "areas"}

        def used(document: Mapping[str, object]) -> dict[str, object]:
            return {key: value for key, value in document.items() if key not in unused}

        return {
            "truth": used(self.truth.document()),
            "agents": {a: used(self.agents[a].document()) for a in agents if a in self.agents},
            "history": [used(line._asdict()) for line in self.history],
            "keepers": {a: [used(one._asdict()) for one in log] for a, log in self.keepers.items()},
        }


def states(status: Mapping[str, Any]) -> str:
    """The state of each area of a status in `Run.panel`, in words.

    >>> states({"state": "armed_home", "areas": {"shed": {"state": None}}})
    'armed_home, with shed unknown'
    """
    areas = [f"{name} {states(own)}" for name, own in status.get("areas", {}).items()]
    return f"{status['state'] or 'unknown'}" + f", with {listing(areas, len(areas))}" * bool(areas)


def told(panel: Mapping[str, Any], faulty: Collection[str]) -> list[tuple[int, str]]:
    """The true history of `Run.panel` in words, and all else that sound keepers logged."""
    lines = [(line["round"], _words(line)) for line in panel["history"]]
    apart: dict[tuple[int, str], list[str]] = {}
    for agent, log in panel["keepers"].items():
        expected = Counter(words for _, words in lines)
        for line in () if agent in faulty else log:
            expected[words := _words(line)] -= 1
            if expected[words] < 0:
                apart.setdefault((line["round"], words), []).append(agent)
    lines += [(time, f"at {listing(agents)}: {words}") for (time, words), agents in apart.items()]
    return sorted(lines, key=lambda line: line[0])


def _words(line: Mapping[str, Any]) -> str:
    why, area, who = line["refusal"] or listing(line["zones"], 6), line.get("area"), line["who"]
    event = f"{area}: " * bool(area) + f"{line['event']}"
    return event + f", by {who}" * bool(who) + f" ({why})" * bool(why)
