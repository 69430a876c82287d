"""Flap damping for trouble: what is worth a message, and when it counts as over."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

from tocsin.protocol.signed.trouble import PanelTrouble

#: The most seconds for which trouble must stay away, and those after which it is forgotten.
_LONGEST_QUIET, _DAY = 6 * 3600.0, 86400.0


@dataclass
class _History:
    first_seen: float
    last_seen: float
    #: How long it has been there in all since it was last over, and how often it has been told.
    seconds: float = 0.0
    tellings: int = 0


class Damping:
    """Trouble is news once it has been there for `wait` seconds in all, and over once it has stayed
    away for as long. Each time that it comes back within a day, it must stay away four times
    longer. What is half way to either goes into the same message.

    `told` is what stood in the last message, none of which is over before `warm`.
    """

    def __init__(self, told: Collection[PanelTrouble], wait: float, warm: float) -> None:
        self.told, self._wait = frozenset(told), wait
        self._histories = {one: _History(warm, warm, wait, 1) for one in told}
        self._present, self._looked_at = self.told, math.inf

    @property
    def is_stale(self) -> bool:
        """Whether all that was told has gone for now. A failing channel cannot go by itself."""
        others = {one for one in self.told if one.kind != "channel"}
        return bool(others) and others.isdisjoint(self._present)

    def look(self, present: Collection[PanelTrouble], now: float) -> frozenset[PanelTrouble] | None:
        """Take a sample. If there is news, give what stands."""
        for one in present:
            history = self._histories.setdefault(one, _History(now, now))
            if history.seconds and one in self._present:
                history.seconds += max(now - self._looked_at, 0)
            elif not history.seconds:
                history.first_seen, history.seconds = now, 1e-9
            history.last_seen = max(history.last_seen, now)
        self._present, self._looked_at = frozenset(present), now
        progress: dict[PanelTrouble, float] = {}
        for one, history in list(self._histories.items()):
            away = now - history.last_seen
            if one in self.told:
                quiet = self._wait * 4 ** min(history.tellings - 1, 10)
                progress[one] = away / min(quiet, _LONGEST_QUIET)
            elif away <= 0:
                progress[one] = history.seconds / self._wait
            elif away > (_DAY if history.tellings else self._wait):
                del self._histories[one]
            elif away > self._wait:
                history.seconds = 0.0
        if max(progress.values(), default=0) < 1:
            return None
        return self.told ^ {one for one, share in progress.items() if share >= 0.5}

    def tell(self, standing: frozenset[PanelTrouble]) -> float:
        """Note that this was told, and give the time at which it came to be."""
        new = [self._histories[one] for one in standing - self.told]
        gone = [self._histories[one] for one in self.told - standing]
        for history in new:
            history.tellings += 1
        for history in gone:
            history.seconds = 0.0
        self.told = standing
        return min(h.first_seen for h in new) if new else max(h.last_seen for h in gone)
