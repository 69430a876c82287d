"""A message, and the sentence for each event."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tocsin.errors import listing, shorten
from tocsin.protocol.signed.trouble import PanelTrouble, gravest, sentence

#: The events that γ + 1 agents send, at the top priority.
URGENT = ("alarm", "fire", "duress")
TROUBLE = "trouble"
_OPENINGS = {"door", "window", "gate", "hatch"}


@dataclass(frozen=True)
class Message:
    """An event, told as its `opening`, then its `time` in seconds since 1970, then its `ending`."""

    event: str
    id: str
    time: float
    opening: str
    ending: str = ""
    zones: Sequence[str] = ()
    who: str | None = None

    @property
    def urgent(self) -> bool:
        return self.event in URGENT


def digest(*parts: object) -> str:
    """A short name that every agent derives alike, and that gives nothing away."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def tripped(headline: str, zones: Sequence[str]) -> str:
    """
    >>> tripped("alarm", ["back_door", "landing"])
    'alarm. The back door opened and the landing sensor tripped'
    """
    said = listing([_happening(zone) for zone in zones], 3)
    return f"{headline}. T{said[1:]}" if said else headline


def _happening(zone: str) -> str:
    words = shorten(zone.replace("_", " "))
    if re.search(r"\b(and|or|not)\b|\(", zone):
        return f"the zone {words} tripped"
    if _OPENINGS.intersection(words.lower().split()[-1:]):
        return f"the {words} opened"
    return f"the {words.removesuffix(' sensor')} sensor tripped"


def trouble_words(
    present: Collection[PanelTrouble], over: Collection[PanelTrouble], is_worse: bool
) -> tuple[str, str]:
    """The opening and the ending. Each message says all that stands, so that it needs no other.

    >>> trouble_words([], [PanelTrouble("silent", "hall")], False)
    ('the trouble is over', 'It was that hall is silent.')
    """
    if not present:
        return "the trouble is over", f"It was that {_sentences(over)}."
    ended = f" It is no longer so that {_sentences(over)}." if over else ""
    return "trouble" if is_worse else "less trouble", f"Now {_sentences(present)}.{ended}"


def _sentences(troubles: Collection[PanelTrouble]) -> str:
    said = [sentence(one) for one in gravest(troubles)]
    return "; ".join([*said[:5], *[f"and {len(said) - 5} more"] * (len(said) > 5)])
