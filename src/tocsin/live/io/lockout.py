"""The way in for commands from people: the code is checked, and wrong ones lock it for a time."""

from __future__ import annotations

import logging
import math
import os
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from tocsin.errors import InputError, TocsinError
from tocsin.live.config.codes import DURESS, Codes, GuestLimits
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
        self._guests_forgive_at = -math.inf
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

    def count(self, source: str) -> None:
        self._set(source, self._wrong.get(source, self._presumed) + 1)

    def forgive(self, source: str, by_guest: bool) -> None:
        """Guests end a count only once an hour, or they could guess at others' codes freely."""
        if not self._wrong.get(source, self._presumed):
            return
        if by_guest:
            if self._clock() < self._guests_forgive_at:
                return
            self._guests_forgive_at = self._clock() + LONGEST_LOCKOUT
        self._set(source, 0)

    def _set(self, source: str, wrong: int) -> None:
        others = sorted(self._wrong.keys() - {source}, key=lambda one: -self._wrong[one])
        kept = others[: MOST_SOURCES - 1]
        self._wrong = {one: self._wrong[one] for one in kept} | {source: wrong}
        times = self._counted_at | {source: self._clock()}
        self._counted_at = {one: time for one, time in times.items() if one in self._wrong}
        stored = {one: count for one, count in self._wrong.items() if count}
        self._store(stored if stored.keys() - {""} else stored.get("", 0))


class Gate:
    """The check of codes before `obey` and `call`. `note` is given each event for the log.

    A `source` names the phone or Zigbee keypad that a code came from. Each has its own lockout.
    `alert` is given each command that came with a duress code, and nothing else can tell.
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
        alert: Callable[[Command], None] = lambda _: None,
        is_keypad: bool = False,
    ) -> None:
        self._alert, self._is_keypad = alert, is_keypad
        self._name, self._codes, self._lockouts = name, codes, Lockouts(found, store, clock)
        self._obey, self._call, self._note = obey, call, note
        self._turn = threading.Lock()
        #: Whether the site lets one arm with no code.
        self.arms_freely: bool = codes is None or codes.arms_freely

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
            asked = Command.of(command, None, id, area, force)
            if self._is_keypad and not asked.id:  # its keepers know a duress command by its id
                asked = replace(asked, id=os.urandom(12).hex())
            admitted = self._admitted(asked, code, source)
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
        """Try a code for what is no command, and not for guests. A wrong one counts as ever."""
        try:
            admitted = self._admitted(Command("disarm"), code, source)
        except TocsinError as error:
            return _refusal(error)
        if isinstance(admitted, CommandResult):
            return admitted
        if admitted.until is not None or admitted.areas is not None:
            return CommandResult(Refusal.FORBIDDEN, "a guest's code only arms and disarms")
        return CommandResult()

    def _admitted(self, asked: Command, code: object, source: str) -> Command | CommandResult:
        """The command with the name and the limits of the code's owner, or the refusal."""
        if not isinstance(code, str | None):
            raise InputError("the code must be text, in quotes")
        command = Command(asked.command, source[:200] or None, asked.id, asked.area, asked.force)
        command = replace(command, located=bool(source))
        if self._codes is None:
            return command
        if not code and self.arms_freely and command.mode and not command.force:
            return replace(command, codeless=True)
        with self._turn:  # or attempts made at once would all come before the lockout
            name = self._admit(self._codes, code, source)
        if isinstance(name, CommandResult):
            return name
        owner = name.removesuffix(DURESS)
        limits = self._codes.guests.get(owner, GuestLimits())
        who = f"{owner} at {source}"[:200] if source else owner
        command = replace(command, who=who, until=limits.until, areas=limits.areas)
        if name != owner:
            self._alert(command)
        return command

    def _admit(self, codes: Codes, code: str | None, source: str) -> str | CommandResult:
        """The name of the code, or the refusal."""
        if left := self._lockouts.left(source):
            error = f"too many wrong codes; try again in {left} s"
            return CommandResult(Refusal.LOCKED_OUT, error, seconds=left)
        if not code:
            return CommandResult(Refusal.FORBIDDEN, "a code is needed")
        if (name := codes.owner(code)) is not None:
            self._lockouts.forgive(source, by_guest=name.removesuffix(DURESS) in codes.guests)
            return name
        self._lockouts.count(source)
        where = f" at {source}" * bool(source)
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
