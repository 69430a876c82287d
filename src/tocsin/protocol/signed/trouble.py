"""The kinds of trouble that a panel names, and the sentence for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

from tocsin.errors import shorten

#: As many as one agent reports, and as are shown in all.
MOST_TROUBLE = 20

_SENTENCES = {
    "silent": "{agent} is silent",
    "missed": "{agent} is silent, and it has {subject}",
    "two-faced": "{agent} has signed two values of {subject} at once",
    "output": "the {subject} output of {agent} fails",
    "channel": "{agent} cannot send by {subject}",
    "disk": "{agent} cannot write to its disk",
    "full": "the disk of {agent} is full",
    "claim": "{agent} claims an alarm in {subject}, and too few others do",
    "disarm": "{agent} signed a disarm that was never completed; `tocsin arm` makes it void",
    "alarm": "{agent} is in alarm by itself; disarm to end that",
    "alone": "{agent} hears too few keepers",
    "order": "{agent} does not know whether the site is armed",
    "unknown": "the zone {subject} is unknown",
    "tamper": "the {subject} sensor is tampered with",
    "overdue": "the {subject} sensor has not been heard for too long",
    "battery": "the {subject} sensor has a low battery",
    "dead": "the {subject} sensor of {agent} is dead",
    "stuck": "the {subject} sensor of {agent} is stuck",
    "network": "{agent} is not heard on network {subject}",
}
_GRAVITY = {kind: place for place, kind in enumerate(_SENTENCES)}


class PanelTrouble(NamedTuple):
    """Something that is wrong with an `agent`, or with its zone, sensor, output or network."""

    kind: str
    agent: str
    subject: str = ""


def gravest(troubles: Iterable[PanelTrouble]) -> tuple[PanelTrouble, ...]:
    """As many as are told, each cut to fit a line. What could not be shown is left out."""
    known = {
        PanelTrouble(kind, shorten(agent, 60), shorten(subject, 60))
        for kind, agent, subject in troubles
        if kind in _SENTENCES and (agent + subject).isprintable()
    }
    return tuple(sorted(known, key=lambda one: (_GRAVITY[one.kind], one))[:MOST_TROUBLE])


def fair_share(lists: Iterable[Sequence[PanelTrouble]]) -> list[PanelTrouble]:
    """As many as are told, taken from each agent's list in turn, so that no liar's fills it.

    A lost network comes last, since every agent of a large site may have that to report.
    """
    in_turn = dict.fromkeys(filter(None, chain(*zip_longest(*lists))))
    return sorted(in_turn, key=lambda one: one.kind == "network")[:MOST_TROUBLE]


def sentence(trouble: PanelTrouble) -> str:
    """
    >>> sentence(PanelTrouble("missed", "hall", "a keypad"))
    'hall is silent, and it has a keypad'
    >>> sentence(PanelTrouble("channel", "hall", "heartbeat"))
    'hall cannot send the heartbeat'
    """
    if (trouble.kind, trouble.subject) == ("channel", "heartbeat"):
        return f"{trouble.agent} cannot send the heartbeat"
    if trouble.kind == "dead" and not trouble.agent:
        return f"the {trouble.subject} sensor is dead"
    return _SENTENCES[trouble.kind].format(**trouble._asdict())
