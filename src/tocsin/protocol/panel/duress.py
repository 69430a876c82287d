"""The commands that were given with a duress code, and how a keypad tells its keepers of one."""

from __future__ import annotations

import hmac
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

from tocsin.protocol.results import Command

#: The seconds for which a command with the same id is taken for the same one.
_REMEMBERED = 60.0


class DuressRecord:
    """Frames can be read on the way, so each command from a keypad bears a seal of one length.
    It takes the key of the link, from `keys`, to tell the two kinds apart."""

    def __init__(self, keys: Mapping[str, bytes]) -> None:
        self._keys = keys
        self._noted: dict[tuple[str, str | None], float] = {}
        #: Those that have yet to be made into messages.
        self.untold: deque[Command] = deque(maxlen=16)

    def note(self, command: Command, now: float) -> None:
        self._noted = {one: end for one, end in self._noted.items() if now < end}
        if (command.id, command.who) not in self._noted:
            self._noted[command.id, command.who] = now + _REMEMBERED
            self.untold.append(command)

    def sealed(self, command: Command, keeper: str, now: float) -> Command:
        duress = any(id == command.id and now < end for (id, _), end in self._noted.items())
        return replace(command, seal=self._seal(command, keeper, duress))

    def opened(self, command: Command, keypad: str, now: float) -> Command:
        if command.seal == self._seal(command, keypad, True):
            who = command.who and command.who.removesuffix(f" at {keypad}")
            self.note(replace(command, who=who), now)
        return replace(command, seal="")

    def _seal(self, command: Command, peer: str, duress: bool) -> str:
        text = f"seal of a command {duress:d} {command.id}".encode()
        return hmac.digest(self._keys[peer], text, "sha256")[:8].hex()
