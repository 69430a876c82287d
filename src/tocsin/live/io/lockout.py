"""The way in for commands from people: the code is checked, and wrong ones lock it for a time."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Callable
from typing import Any

from tocsin.errors import TocsinError, listing
from tocsin.live.config.codes import Codes
from tocsin.live.store.records import Disk, Store
from tocsin.protocol.panel.machine import COMMANDS
from tocsin.protocol.panel.voted import TOO_FEW

log = logging.getLogger("tocsin")

#: Wrong codes in a row that bring the first lockout. Each one after that doubles it.
TRIES = 5
FIRST_LOCKOUT, LONGEST_LOCKOUT = 30, 3600
_LONGEST_ID = 128

#: An HTTP status, and a JSON object.
Verdict = tuple[int, dict[str, Any]]


def refusal(status: int, error: str, **more: object) -> Verdict:
    return status, {"ok": False, "keepers": [], "error": error, "zones": [], **more}


class Gate:
    """`obey` is `Node.command`; `note` is given each event for a keeper's log.

    No clock outlasts a power cut, so a restart begins the last lockout anew, unless a right code
    has come since.
    """

    def __init__(
        self,
        name: str,
        codes: Codes | None,
        disk: Disk,
        obey: Callable[[str, str | None, str | None], dict[str, Any]],
        note: Callable[[str], None],
        clock: Callable[[], float],
    ) -> None:
        self._name, self._codes = name, codes
        self._obey, self._note, self._clock = obey, note, clock
        self.needs_code = codes is not None
        #: Whether there are codes, and all of them are digits.
        self.numeric = codes is not None and not codes.lettered
        self._store, self._turn = Store(disk, "lockout"), threading.Lock()
        self._wrong: int = TRIES if self._store.damaged else self._store.found or 0
        self._opens_at = clock() + self._lockout

    @property
    def kind(self) -> str | None:
        """The status's `code`."""
        return "number" if self.numeric else "text" if self.needs_code else None

    def submit(self, command: object, code: object, id: object = None) -> Verdict:
        """What ``POST /api/panel`` answers. It may wait for the keepers. No error quotes what it
        was given, since a code may have been put in the wrong place."""
        if not isinstance(command, str) or command not in COMMANDS:
            return refusal(400, f"the command must be {listing(COMMANDS, joint='or')}")
        if not isinstance(code, str | None):
            return refusal(400, "the code must be text, in quotes")
        if id is not None and not (
            isinstance(id, str) and 0 < len(id) <= _LONGEST_ID and id.isprintable()
        ):
            return refusal(400, f"the id must be a line of 1 to {_LONGEST_ID} characters")
        with self._turn:  # or attempts made at once would all come before the lockout
            who = self._admit(self._codes, code) if self._codes else None
        if isinstance(who, tuple):
            return who
        try:
            outcome = self._obey(command, who, id)
        except TocsinError as error:
            return refusal(503, str(error))
        if outcome["ok"]:
            return 200, outcome
        return 503 if outcome["error"].endswith((TOO_FEW, "the agent stopped")) else 409, outcome

    @property
    def _lockout(self) -> int:
        if self._wrong < TRIES:
            return 0
        return min(FIRST_LOCKOUT << min(self._wrong - TRIES, 16), LONGEST_LOCKOUT)

    def _admit(self, codes: Codes, code: str | None) -> str | Verdict:
        """The name of the code, or the refusal."""
        if (left := math.ceil(self._opens_at - self._clock())) > 0:
            return refusal(429, f"too many wrong codes; try again in {left} s", seconds=left)
        if not code:
            return refusal(403, "a code is needed")
        if (who := codes.owner(code)) is not None:
            self._count(0)
            return who
        self._count(self._wrong + 1)
        self._report("wrong code")
        if not (seconds := self._lockout):
            return refusal(403, "wrong code")
        self._opens_at = self._clock() + seconds
        self._report(f"locked out for {seconds} s")
        return refusal(403, f"wrong code; try again in {seconds} s", seconds=seconds)

    def _count(self, wrong: int) -> None:
        if wrong != self._wrong:
            self._wrong = wrong
            try:
                self._store.save(wrong)
            except OSError as error:
                log.error("%s: cannot store the count of wrong codes: %s", self._name, error)

    def _report(self, event: str) -> None:
        log.warning("%s: %s", self._name, event)
        self._note(event)
