"""The times by which a live network runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from tocsin.errors import InputError

MOST_SECONDS = 1e6
#: The most by which two clocks may differ in rate.
DRIFT = 0.001
#: Under method signed, the frames in a heartbeat for which a link gathers up renewals.
RENEWAL_FRAMES = 4

Pattern = Literal["steady", "beep", "rapid", "flash", "evacuation"]
#: The seconds for which an output is on and off in turn. `evacuation` is that of ISO 8201.
PATTERNS: Mapping[Pattern, Sequence[float]] = {
    "steady": (),
    "beep": (0.2, 0.8),
    "rapid": (0.125, 0.125),
    "flash": (0.5, 0.5),
    "evacuation": (0.5, 0.5, 0.5, 0.5, 0.5, 1.5),
}


def check_seconds(name: str, seconds: float, path: Sequence[str], least: float = 0) -> None:
    if not least <= seconds <= MOST_SECONDS:
        cause = f"{name} is {seconds:g}; it must be from {least} to a million seconds"
        raise InputError(cause, path=path)


@dataclass(frozen=True)
class Timing:
    """A live network's times, in seconds. `Timing.of` checks them, and derives those not given.

    >>> timing = Timing.of(heartbeat=0.25)
    >>> timing.hold, timing.timeout, timing.settle, timing.suspect
    (2.0, 1.0, 0.25, 3.0)
    """

    #: How long an observer goes on reporting a detection after it ends.
    hold: float
    #: How often an agent repeats its whole state.
    heartbeat: float
    #: How long a source may be silent before it is unknown.
    timeout: float
    #: How long a decision over several inputs must stand before it is announced.
    settle: float
    #: How long a source may be outvoted before it is a suspect.
    suspect: float
    #: How long a sensor may be outvoted, and not change, before it is called stuck.
    stuck: float
    #: How long after its start an agent calls nothing lost or dead that it has yet to hear of.
    warmup: float

    @classmethod
    def of(
        cls,
        hold: float | None = None,
        heartbeat: float | None = None,
        timeout: float | None = None,
        settle: float | None = None,
        suspect: float | None = None,
        stuck: float | None = None,
        warmup: float | None = None,
    ) -> Timing:
        hold = 2.0 if hold is None else hold
        heartbeat = min(1.0, (timeout or 4.0) / 4) if heartbeat is None else heartbeat
        timeout = 4 * heartbeat if timeout is None else timeout
        settle = min(0.5, heartbeat, hold / 2 or 0.5) if settle is None else settle
        suspect = hold + timeout if suspect is None else suspect
        stuck = 3600.0 if stuck is None else stuck
        warmup = min(3 * timeout, MOST_SECONDS) if warmup is None else warmup
        timing = cls(hold, heartbeat, timeout, settle, suspect, stuck, warmup)
        for name, seconds in vars(timing).items():
            check_seconds(name, seconds, ("live", name), 0.01 if name == "heartbeat" else 0)
        if timeout <= heartbeat:
            cause = f"timeout ({timeout:g} s) must be longer than heartbeat ({heartbeat:g} s)"
            raise InputError(cause, path=("live", "timeout"))
        return timing
