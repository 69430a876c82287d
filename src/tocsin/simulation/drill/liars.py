"""A sample of what a faulty agent may do, grafted onto a real core."""

from __future__ import annotations

from typing import Any

from tocsin.protocol.core import Core
from tocsin.protocol.panel.panel import SignedPanel
from tocsin.protocol.readings.runner import SignedRunner
from tocsin.protocol.signed.ledger import Claim

#: It repeats that all is as it was; does so to half of its neighbours; or cries alarm.
QUIET, TWO_FACED, LOUD = "quiet", "two-faced", "loud"
_INVERTED = bytes([1, 0, 1, 0]) + bytes(range(4, 256))


def corrupt(core: Core, name: str, manner: str, now: float) -> None:
    """Unless it is two-faced, it also passes on nobody's orders or claims."""
    assert isinstance(core.panel, SignedPanel), "a drill is of a signed panel"
    voter: Any = core.runners[0].voter
    ledger: Any = core.panel.ledger
    honest, after, neighbours = voter.payload, ledger.after, core.runners[0].plan.neighbours
    misled = neighbours[:: 2 if manner == TWO_FACED else 1]
    lies = {other: honest(other) for other in misled}
    if isinstance(runner := core.runners[0], SignedRunner):  # it can only withhold the others'
        readings: Any = runner.ledger
        every, lies = readings.after, {name: honest(name)}
        readings.after = lambda version: (
            entry
            for entry in every(version)
            if manner == TWO_FACED or entry[1][0].signer == readings.number
        )
    if manner == LOUD:
        lies = {other: payload.translate(_INVERTED) for other, payload in lies.items()}
        for area, book in ledger.books.items():
            for zone in core.panel.config.rules.zones:
                ledger.claim(Claim(zone, book.number, 1, area), now)
    elif manner == QUIET:
        ledger.claim = lambda *_: None
    if manner != TWO_FACED:
        ledger.after = lambda version: (
            entry for entry in after(version) if getattr(entry[1][0], "signer", None) == name
        )
    voter.payload = lambda other: lies.get(other) or honest(other)
