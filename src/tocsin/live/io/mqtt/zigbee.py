"""A Zigbee keypad or key fob at one keeper, with no socket and no clock.

Every keeper reads each press, and they agree on one order. They take turns to answer the keypad,
and each holds back what it has heard another send. Nothing here quotes a payload: it holds a code.
"""

from __future__ import annotations

import json
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from tocsin.live.config.io import RemoteConfig
from tocsin.live.io.mqtt.payloads import field_words
from tocsin.protocol.results import CommandResult, Refusal

_COMMANDS = {
    "disarm": "disarm",
    "arm_all_zones": "arm_away",
    "arm_day_zones": "arm_home",
    "arm_partial_zones": "arm_home",
    "arm_night_zones": "arm_night",
}
_LIGHTS = {
    "disarmed": "disarm",
    "arming": "exit_delay",
    "armed_away": "arm_all_zones",
    "armed_vacation": "arm_all_zones",
    "armed_home": "arm_day_zones",
    "armed_night": "arm_night_zones",
    "pending": "entry_delay",
    "triggered": "in_alarm",
}
_ANSWERS = {command: action for action, command in reversed(_COMMANDS.items())}
_FIELDS = "action", "action_code", "action_transaction", "last_seen"
#: The seconds by which each keeper answers after the one before it, and corrects wrong lights.
TURN, _CORRECTION = 0.5, 5.0
#: The seconds within which a fob's button counts once.
_BOUNCE = 2.0
#: A transaction's number is one byte, so it comes round. But for the last of each button, a press
#: is therefore remembered only for these seconds.
_REMEMBERED, _MOST_REMEMBERED = 600.0, 64


class RemotePress(NamedTuple):
    """A press that asks for a `command`. `mark` tells it from the next, if anything does."""

    command: str
    code: str | None
    transaction: int | None
    mark: str | None
    heard: float


def read_press(payload: bytes, now: float) -> RemotePress | None:
    """None for a message that neither arms nor disarms.

    >>> read_press(b'{"action": "disarm", "action_code": "0042", "action_transaction": 9}', 0)
    RemotePress(command='disarm', code='0042', transaction=9, mark='9', heard=0)
    """
    said = {k: v for k, v in (field_words(payload, _FIELDS, {}) or {}).items() if v != "null"}
    if (command := _COMMANDS.get(said.get("action", ""))) is None:
        return None
    number = said.get("action_transaction", "")
    transaction = int(number) if number.isdecimal() and len(number) <= 3 else None
    mark = said.get("last_seen") if transaction is None else number
    return RemotePress(command, said.get("action_code"), transaction, mark, now)


class Repeats:
    """The presses of one device that have been heard."""

    def __init__(self) -> None:
        self._recent: deque[RemotePress] = deque(maxlen=_MOST_REMEMBERED)
        self._last: dict[str, RemotePress] = {}

    def is_new(self, press: RemotePress) -> bool:
        """It is remembered from now on."""
        recent = [one for one in self._recent if press.heard < one.heard + _REMEMBERED]
        marks = {(one.command, one.mark) for one in (*recent, *self._last.values()) if one.mark}
        bounced = any(
            one.command == press.command and press.heard < one.heard + _BOUNCE
            for one in recent[-1:]
            if press.transaction is None
        )
        self._last[press.command] = kept = press._replace(code=None)
        self._recent.append(kept)
        return not bounced and (press.command, press.mark) not in marks


class KeypadDisplay:
    """What a keeper owes a keypad: an answer to each press, and then lights that follow the panel.

    Publish what `due` gives, by `deadline`, and let it `hear` all that is published there.
    """

    def __init__(self, settings: RemoteConfig) -> None:
        self._wait, self._all_turns = settings.turn * TURN, settings.keepers * TURN
        #: By transaction, the answers that nobody has given, and when. None while one is awaited.
        self._owed: dict[int, tuple[str, float] | None] = {}
        self._wanted: str | None = None
        self._lit: str | None = None
        self._lights_at = math.inf

    @property
    def deadline(self) -> float:
        if self._owed:
            return min((owed[1] for owed in self._owed.values() if owed), default=math.inf)
        return self._lights_at

    def expect(self, press: RemotePress) -> None:
        if press.transaction is not None:
            self._owed[press.transaction] = None

    def answer(self, press: RemotePress, result: CommandResult, now: float) -> None:
        """A refusal waits out every keeper's turn, since the others may make the order."""
        if press.transaction not in self._owed or press.transaction is None:
            return
        if result.refusal in (Refusal.FORBIDDEN, Refusal.LOCKED_OUT):
            mode = "invalid_code"
        else:
            mode = "not_ready" if result.refusal else _ANSWERS[press.command]
        wait = self._wait + self._all_turns * bool(result.refusal)
        self._owed[press.transaction] = mode, now + wait

    def show(self, state: str | None, now: float) -> None:
        """With no `state`, the lights are left to the other keepers."""
        if (wanted := _LIGHTS.get(state or "")) != self._wanted:
            self._wanted, self._lights_at = wanted, now + self._wait

    def forget_lights(self, now: float) -> None:
        self._lit, self._lights_at = None, now + self._wait

    def hear(self, payload: bytes, now: float) -> None:
        said = field_words(payload, ("arm_mode.mode", "arm_mode.transaction"), {}) or {}
        if (mode := said.get("arm_mode.mode", "null")) == "null":
            return
        if (number := said.get("arm_mode.transaction", "null")) == "null":
            self._lit, self._lights_at = mode, min(self._lights_at, now + _CORRECTION + self._wait)
        else:
            self._owed = {one: owed for one, owed in self._owed.items() if str(one) != number}
            self.forget_lights(now)

    def due(self, now: float) -> Iterator[str]:
        """The lights wait for an answer's echo, so that they are sent once, and after it."""
        for transaction, owed in list(self._owed.items()):
            if owed and now >= owed[1]:
                del self._owed[transaction]
                self._lit, self._lights_at = None, now + TURN + self._wait
                yield json.dumps({"arm_mode": {"transaction": transaction, "mode": owed[0]}})
        if now >= self._lights_at and not self._owed:
            self._lights_at = math.inf
            if self._wanted not in (None, self._lit):
                self._lit = self._wanted
                yield json.dumps({"arm_mode": {"mode": self._wanted}})
