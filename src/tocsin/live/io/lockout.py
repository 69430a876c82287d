"""The way in for commands from people: the code is checked, and wrong ones lock it for a time."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Callable

from tocsin.errors import TocsinError, listing
from tocsin.live.config.codes import Codes
from tocsin.protocol.panel.machine import COMMANDS
from tocsin.protocol.results import CommandResult, Refusal
from tocsin.protocol.storage import DAMAGED

log = logging.getLogger("tocsin")

#: Wrong codes in a row that bring the first lockout. Each one after that doubles it.
TRIES = 5
FIRST_LOCKOUT, LONGEST_LOCKOUT = 30, 3600
_LONGEST_ID = 128


class Gate:
    """The check of codes before `obey`. `note` is given each event for a keeper's log.

    `found` is the stored count of wrong codes, and `store` is given each new one. No clock outlasts
    a power cut, so a restart begins the last lockout anew, unless a right code has come since.
    """

    def __init__(
        self,
        name: str,
        codes: Codes | None,
        found: object,
        store: Callable[[int], None],
        obey: Callable[[str, str | None, str | None], CommandResult],
        note: Callable[[str], None],
        clock: Callable[[], float],
    ) -> None:
        self._name, self._codes, self._store = name, codes, store
        self._obey, self._note, self._clock = obey, note, clock
        self._turn = threading.Lock()
        self._wrong = found if isinstance(found, int) else TRIES if found is DAMAGED else 0
        self._opens_at = clock() + self._lockout

    @property
    def kind(self) -> str | None:
        """The status's `code`."""
        return None if self._codes is None else "text" if self._codes.lettered else "number"

    def submit(self, command: object, code: object, id: object = None) -> CommandResult:
        """Carry out a command if its code is right. It may wait for the keepers. No error quotes
        what it was given, since a code may have been put in the wrong place."""
        if not isinstance(command, str) or command not in COMMANDS:
            return CommandResult(
                Refusal.MALFORMED, f"the command must be {listing(COMMANDS, joint='or')}"
            )
        if not isinstance(code, str | None):
            return CommandResult(Refusal.MALFORMED, "the code must be text, in quotes")
        if id is not None and not (
            isinstance(id, str) and 0 < len(id) <= _LONGEST_ID and id.isprintable()
        ):
            return CommandResult(
                Refusal.MALFORMED, f"the id must be a line of 1 to {_LONGEST_ID} characters"
            )
        with self._turn:  # or attempts made at once would all come before the lockout
            who = self._admit(self._codes, code) if self._codes else None
        if isinstance(who, CommandResult):
            return who
        try:
            return self._obey(command, who, id)
        except TocsinError as error:
            return CommandResult(Refusal.UNAVAILABLE, str(error))

    @property
    def _lockout(self) -> int:
        if self._wrong < TRIES:
            return 0
        return min(FIRST_LOCKOUT << min(self._wrong - TRIES, 16), LONGEST_LOCKOUT)

    def _admit(self, codes: Codes, code: str | None) -> str | CommandResult:
        """The name of the code, or the refusal."""
        if (left := math.ceil(self._opens_at - self._clock())) > 0:
            error = f"too many wrong codes; try again in {left} s"
            return CommandResult(Refusal.LOCKED_OUT, error, seconds=left)
        if not code:
            return CommandResult(Refusal.FORBIDDEN, "a code is needed")
        if (who := codes.owner(code)) is not None:
            self._count(0)
            return who
        self._count(self._wrong + 1)
        self._report("wrong code")
        if not (seconds := self._lockout):
            return CommandResult(Refusal.FORBIDDEN, "wrong code")
        self._opens_at = self._clock() + seconds
        self._report(f"locked out for {seconds} s")
        error = f"wrong code; try again in {seconds} s"
        return CommandResult(Refusal.FORBIDDEN, error, seconds=seconds)

    def _count(self, wrong: int) -> None:
        if wrong != self._wrong:
            self._wrong = wrong
            self._store(wrong)

    def _report(self, event: str) -> None:
        log.warning("%s: %s", self._name, event)
        self._note(event)
