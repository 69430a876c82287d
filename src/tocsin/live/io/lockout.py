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
#: The sources whose counts are kept. Beyond that, the lowest count is forgotten.
MOST_SOURCES = 100


class Lockouts:
    """Each source's count of wrong codes in a row, and the time for which that locks it out.

    `found` is what `store` was last given. No clock outlasts a power cut, so a restart begins the
    last lockout anew, unless a right code has come since.
    """

    def __init__(
        self, found: object, store: Callable[[object], None], clock: Callable[[], float]
    ) -> None:
        self._store, self._clock, self._began = store, clock, clock()
        counts = found if isinstance(found, dict) else {"": found}
        self._wrong = {source: n for source, n in counts.items() if isinstance(n, int) and n > 0}
        self._counted_at: dict[str, float] = {}
        #: The count of a source that has none of its own.
        self._presumed = TRIES if found is DAMAGED else 0

    def left(self, source: str) -> int:
        """The seconds for which it is yet locked out."""
        passed = self._clock() - self._counted_at.get(source, self._began)
        return max(math.ceil(self.length(source) - passed), 0)

    def length(self, source: str) -> int:
        """The seconds of its last lockout."""
        beyond = self._wrong.get(source, self._presumed) - TRIES
        return 0 if beyond < 0 else min(FIRST_LOCKOUT << min(beyond, 16), LONGEST_LOCKOUT)

    def count(self, source: str, right: bool) -> None:
        before = self._wrong.get(source, self._presumed)
        if right and not before:
            return
        others = sorted(self._wrong.keys() - {source}, key=lambda one: -self._wrong[one])
        kept = others[: MOST_SOURCES - 1]
        self._wrong = {one: self._wrong[one] for one in kept} | {source: 0 if right else before + 1}
        times = self._counted_at | {source: self._clock()}
        self._counted_at = {one: time for one, time in times.items() if one in self._wrong}
        stored = {one: wrong for one, wrong in self._wrong.items() if wrong}
        self._store(stored if stored.keys() - {""} else stored.get("", 0))


class Gate:
    """The check of codes before `obey` and `call`. `note` is given each event for the log.

    A `source` names the phone or Zigbee keypad that a code came from. Each has its own lockout.
    """

    def __init__(
        self,
        name: str,
        codes: Codes | None,
        found: object,
        store: Callable[[object], None],
        obey: Callable[[Command], CommandResult],
        call: Callable[[KeeperRequest], KeeperResponse],
        note: Callable[[str], None],
        clock: Callable[[], float],
    ) -> None:
        self._name, self._codes, self._lockouts = name, codes, Lockouts(found, store, clock)
        self._obey, self._call, self._note = obey, call, note
        self._turn = threading.Lock()
        #: Whether the site lets one arm with no code.
        self.arms_freely: bool = codes is None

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
        source: str = "",
    ) -> CommandResult:
        """Carry out a command if its code is right. It may wait for the keepers."""
        try:
            admitted = self._admitted(Command.of(command, None, id, area, force), code, source)
            return self._obey(admitted) if isinstance(admitted, Command) else admitted
        except TocsinError as error:
            return _refusal(error)

    def serve(self, request: KeeperRequest, code: object, source: str = "") -> KeeperResponse:
        """Pass an issuer's request on to the keeper. Only the first, its command, needs a code."""
        try:
            if not isinstance(request, Command):
                return self._call(request)
            admitted = self._admitted(request, code, source)
            return self._call(admitted) if isinstance(admitted, Command) else admitted
        except TocsinError as error:
            return _refusal(error)

    def check(self, code: object, source: str = "") -> CommandResult:
        """Try a code for what is no command. A wrong one counts like any other."""
        try:
            who = self._owner(code, source)
        except TocsinError as error:
            return _refusal(error)
        return who if isinstance(who, CommandResult) else CommandResult()

    def _admitted(self, command: Command, code: object, source: str) -> Command | CommandResult:
        """The command in the name of the code's owner, or the refusal."""
        who = self._owner(code, source)
        if isinstance(who, CommandResult):
            return who
        return replace(command, who=" at ".join(filter(None, (who, source)))[:200] or None)

    def _owner(self, code: object, source: str) -> str | CommandResult | None:
        if not isinstance(code, str | None):
            raise InputError("the code must be text, in quotes")
        with self._turn:  # or attempts made at once would all come before the lockout
            return self._admit(self._codes, code, source) if self._codes else None

    def _admit(self, codes: Codes, code: str | None, source: str) -> str | CommandResult:
        """The name of the code, or the refusal."""
        if left := self._lockouts.left(source):
            error = f"too many wrong codes; try again in {left} s"
            return CommandResult(Refusal.LOCKED_OUT, error, seconds=left)
        if not code:
            return CommandResult(Refusal.FORBIDDEN, "a code is needed")
        who, where = codes.owner(code), f" at {source}" * bool(source)
        self._lockouts.count(source, who is not None)
        if who is not None:
            return who
        self._report(f"wrong code{where}")
        if not (seconds := self._lockouts.length(source)):
            return CommandResult(Refusal.FORBIDDEN, "wrong code")
        self._report(f"locked out for {seconds} s{where}")
        error = f"wrong code; try again in {seconds} s"
        return CommandResult(Refusal.FORBIDDEN, error, seconds=seconds)

    def _report(self, event: str) -> None:
        log.warning("%s: %s", self._name, event)
        self._note(event)


def _refusal(error: TocsinError) -> CommandResult:
    kind = Refusal.MALFORMED if isinstance(error, InputError) else Refusal.UNAVAILABLE
    return CommandResult(kind, str(error))
