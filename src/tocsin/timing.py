"""The times by which a live network runs."""

from __future__ import annotations

from dataclasses import dataclass

from tocsin.errors import InputError


@dataclass(frozen=True)
class Timing:
    """In seconds. `Timing.of` checks them, and derives those that are not given.

    >>> Timing.of(heartbeat=0.25)
    Timing(hold=2.0, heartbeat=0.25, timeout=1.0, settle=0.25, suspect=3.0)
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

    @classmethod
    def of(
        cls,
        hold: float | None = None,
        heartbeat: float | None = None,
        timeout: float | None = None,
        settle: float | None = None,
        suspect: float | None = None,
    ) -> Timing:
        hold = 2.0 if hold is None else hold
        heartbeat = min(1.0, (timeout or 4.0) / 4) if heartbeat is None else heartbeat
        timeout = 4 * heartbeat if timeout is None else timeout
        settle = min(0.5, heartbeat, hold / 2 or 0.5) if settle is None else settle
        timing = cls(
            hold, heartbeat, timeout, settle, hold + timeout if suspect is None else suspect
        )
        for name, seconds in vars(timing).items():
            least = 0.01 if name == "heartbeat" else 0
            if not least <= seconds <= 1e6:
                cause = f"{name} is {seconds:g}; it must be from {least} to a million seconds"
                raise InputError(cause, path=("live", name))
        if timeout <= heartbeat:
            cause = f"timeout ({timeout:g} s) must be longer than heartbeat ({heartbeat:g} s)"
            raise InputError(cause, path=("live", "timeout"))
        return timing
