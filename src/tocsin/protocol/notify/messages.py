"""The sentence and the id for each event."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Collection, Mapping, Sequence

from tocsin.errors import listing, shorten
from tocsin.protocol.signed.trouble import PanelTrouble, gravest, sentence

TROUBLE = "trouble"
_OPENINGS = {"door", "window", "gate", "hatch"}
_PAST = {"is": "was", "has": "had", "cannot": "could not", "do": "did", "does": "did"}
_PAST |= {"fails": "failed", "claims": "claimed", "hears": "heard"}


def digest(*parts: object) -> str:
    """A short name that every agent derives alike, and that gives nothing away."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def tripped(headline: str, zones: Sequence[str], phrases: Mapping[str, str] | None = None) -> str:
    """A zone that has none of the `phrases` is told by its name.

    >>> tripped("alarm", ["back_door", "landing"])
    'alarm. The back door opened and the landing sensor tripped'
    >>> tripped("tamper", ["lost(back_door)"])
    'tamper. The back door sensor stopped reporting'
    """
    said = listing([(phrases or {}).get(zone) or happening(zone) for zone in zones], 3)
    return f"{headline}. T{said[1:]}" if said else headline


def happening(zone: str, kind: str | None = None, label: str | None = None) -> str:
    """
    >>> happening("w1", "window", "kitchen skylight"), happening("sos", "panic")
    ('the kitchen skylight opened', 'the sos button was pressed')
    """
    words = shorten(label or zone.replace("_", " "))
    if kind in _OPENINGS:
        return f"the {words} opened"
    if kind == "panic":
        return f"the {words.removesuffix(' button')} button was pressed"
    if lost := re.fullmatch(r"lost\((\w+)\)", zone):
        return f"the {lost[1].replace('_', ' ').removesuffix(' sensor')} sensor stopped reporting"
    if not (kind or label) and re.search(r"\b(and|or|not)\b|\(", zone):
        return f"the zone {words} tripped"
    if not kind and _OPENINGS.intersection(words.lower().split()[-1:]):
        return f"the {words} opened"
    return f"the {words.removesuffix(' sensor')} sensor tripped"


def trouble_words(
    present: Collection[PanelTrouble], over: Collection[PanelTrouble], is_worse: bool
) -> tuple[str, str]:
    """The opening and the ending. Each message says all that stands, so that it needs no other.

    >>> silent, disk = PanelTrouble("missed", "hall", "the siren"), PanelTrouble("disk", "porch")
    >>> trouble_words([], [silent], False)
    ('the trouble ended', 'Earlier, hall was silent, and it had the siren.')
    >>> trouble_words([silent], [disk], False)[1]
    'Problem: hall is silent, and it has the siren. Over: porch could not write to its disk.'
    """
    were = _joined([_in_the_past(sentence(one)) for one in gravest(over)])
    if not present:
        return "the trouble ended", f"Earlier, {were}."
    are = _joined([sentence(one) for one in gravest(present)])
    ending = f"Problem{'s' * (len(present) > 1)}: {are}." + f" Over: {were}." * bool(over)
    return "trouble" if is_worse else "less trouble", ending


def _in_the_past(said: str) -> str:
    """Without the advice that follows a semicolon."""
    return " ".join(_PAST.get(word, word) for word in said.partition(";")[0].split())


def _joined(said: Sequence[str]) -> str:
    return "; ".join([*said[:5], *[f"and {len(said) - 5} more"] * (len(said) > 5)])
