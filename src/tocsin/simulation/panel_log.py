"""The log of what a panel did in a simulation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from tocsin.errors import listing
from tocsin.protocol.legacy.machine import PanelState
from tocsin.protocol.legacy.signals import Display
from tocsin.protocol.results import AreaStatus
from tocsin.protocol.rules.rule import Value
from tocsin.timing import Timing


class PanelLogEntry(NamedTuple):
    """An entry of a panel's log, with its round and, for a refused command, the reason."""

    round: int
    event: str
    who: str | None
    zones: list[str]
    refusal: str | None


class PanelLog(NamedTuple):
    """The true panel's last state and its log, and each keeper's log."""

    state: PanelState
    history: list[PanelLogEntry]
    keepers: Mapping[str, list[PanelLogEntry]]

    def document(self, estimates: Mapping[str, Mapping[str, Value]]) -> dict[str, Any]:
        """`Run.panel`, given each agent's last estimates."""
        true = AreaStatus(self.state.word, sorted(self.state.causes), sorted(self.state.bypassed))
        return {
            "truth": true._asdict(),
            "agents": {agent: _shown(own)._asdict() for agent, own in estimates.items()},
            "history": [line._asdict() for line in self.history],
            "keepers": {a: [line._asdict() for line in log] for a, log in self.keepers.items()},
        }


def _shown(estimates: Mapping[str, Value]) -> AreaStatus:
    display = Display(Timing.of(settle=0))
    display.take(estimates, 0)
    return AreaStatus(display.shown.state, display.shown.causes, display.shown.bypassed)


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
    why = line["refusal"] or listing(line["zones"], 6)
    return f"{line['event']}" + f", by {line['who']}" * bool(line["who"]) + f" ({why})" * bool(why)
