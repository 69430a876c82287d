"""The way in for commands from people: the code is checked, and wrong ones lock it for a time."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from tocsin.errors import InputError, TocsinError
from tocsin.live.config.codes import Codes
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.storage import DAMAGED

if TYPE_CHECKING:
    from tocsin.protocol.signed.requests import KeeperRequest, KeeperResponse

log = logging.getLogger("tocsin")

#: Wrong codes in a row that bring the first lockout. Each one after that doubles it.
TRIES = 5
FIRST_LOCKOUT, LONGEST_LOCKOUT = 30, 3600


class Gate:
    """The check of codes before `obey` and `call`. `note` is given each event for the log.

    `found` is the stored count of wrong codes, and `store` is given each new one. No clock outlasts
    a power cut, so a restart begins the last lockout anew, unless a right code has come since.
    """

    def __init__(
        self,
        name: str,
        codes: Codes | None,
        found: object,
        store: Callable[[int], None],
        obey: Callable[[Command], CommandResult],
        call: Callable[[KeeperRequest], KeeperResponse],
        note: Callable[[str], None],
        clock: Callable[[], float],
    ) -> None:
        self._name, self._codes, self._store = name, codes, store
        self._obey, self._call, self._note, self._clock = obey, call, note, clock
        self._turn = threading.Lock()
        self._wrong = found if isinstance(found, int) else TRIES if found is DAMAGED else 0
        self._opens_at = clock() + self._lockout

    @property
    def kind(self) -> str | None:
        """The status's `code`."""
        return None if self._codes is None else "text" if self._codes.lettered else "number"

    def submit(
        self,
        command: object,
        code: object,
        id: object = None,
        area: object = None,
        force: object = False,
    ) -> CommandResult:
        """Carry out a command if its code is right. It may wait for the keepers."""
        try:
            admitted = self._admitted(Command.of(command, None, id, area, force), code)
            return self._obey(admitted) if isinstance(admitted, Command) else admitted
        except TocsinError as error:
            return _refusal(error)

    def serve(self, request: KeeperRequest, code: object) -> KeeperResponse:
        """Pass an issuer's request on to the keeper. Only the first, its command, needs a code."""
        try:
            admitted = self._admitted(request, code) if isinstance(request, Command) else request
            return admitted if isinstance(admitted, CommandResult) else self._call(admitted)
        except TocsinError as error:
            return _refusal(error)

    def check(self, code: object) -> CommandResult:
        """Try a code for what is no command. A wrong one counts like any other."""
        try:
            who = self._owner(code)
        except TocsinError as error:
            return _refusal(error)
        return who if isinstance(who, CommandResult) else CommandResult()

    def _admitted(self, command: Command, code: object) -> Command | CommandResult:
        """The command in the name of the code's owner, or the refusal."""
        who = self._owner(code)
        return who if isinstance(who, CommandResult) else replace(command, who=who)

    def _owner(self, code: object) -> str | CommandResult | None:
        if not isinstance(code, str | None):
            raise InputError("the code must be text, in quotes")
        with self._turn:  # or attempts made at once would all come before the lockout
            return self._admit(self._codes, code) if self._codes else None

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


def _refusal(error: TocsinError) -> CommandResult:
    kind = Refusal.MALFORMED if isinstance(error, InputError) else Refusal.UNAVAILABLE
    return CommandResult(kind, str(error))
