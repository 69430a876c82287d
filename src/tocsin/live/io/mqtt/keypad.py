"""Commands in: a keypad's topic, from which each command is carried out at most once.

Nothing here quotes a payload, since it holds a code.
"""

from __future__ import annotations

import hashlib
import json
import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, Queue
from typing import NamedTuple

from tocsin.errors import InputError, listing
from tocsin.live.threads import start_thread
from tocsin.protocol.panel_config import COMMANDS
from tocsin.protocol.results import CommandResult

log = logging.getLogger("tocsin")

#: For Home Assistant to fill. The time tells one press from the next; no agent reads it as a time.
TEMPLATE = '{{ {"action": action, "code": code, "id": now().isoformat()} | to_json }}'

_ACTIONS = {command.upper(): command for command in COMMANDS}
_MOST_BYTES = 4096
_MOST_WAITING = 8
_REMEMBERED = 1000


class Press(NamedTuple):
    command: str
    code: str | None
    id: str | None


def read_press(payload: bytes) -> Press:
    """A bare action, or an object with `action` and perhaps `code` and `id`.

    >>> read_press(b'{"action": "ARM_AWAY", "code": "0042"}')
    Press(command='arm_away', code='0042', id=None)
    """
    if len(payload) > _MOST_BYTES:
        raise InputError(f"the message is over {_MOST_BYTES // 1024} KiB")
    try:
        text = payload.decode().strip()
        said = json.loads(text, parse_int=str, parse_float=str) if text[:1] == "{" else {}
    except (ValueError, RecursionError):
        raise InputError("the message is neither an action nor a JSON object") from None
    action, code, id = said.get("action", text), said.get("code"), said.get("id")
    if action == "TRIGGER":
        raise InputError("TRIGGER is not offered; only a zone sets off the alarm")
    if action == "ARM_CUSTOM_BYPASS":
        raise InputError("ARM_CUSTOM_BYPASS is not offered; the site file says what is bypassed")
    if not isinstance(action, str) or action not in _ACTIONS:
        raise InputError(f"the action must be {listing([*_ACTIONS], joint='or')}")
    if not all(isinstance(part, str | None) for part in (code, id)):
        raise InputError("the code and the id must be text")
    # Whatever a sender calls its press, the keepers get a short token.
    token = hashlib.sha256(ascii(id).encode()).hexdigest()[:24] if id else None
    return Press(_ACTIONS[action], code or None, token)


class Keypad:
    """A queue of presses. They go to `submit` in order, on a thread, since it may block.

    `answer` gets the reason for each refusal and its zones, or None for a command carried out.
    """

    def __init__(
        self,
        name: str,
        submit: Callable[[str, str | None, str | None], CommandResult],
        answer: Callable[[str | None, list[str]], None],
    ) -> None:
        self._name, self._submit, self._answer = name, submit, answer
        self._waiting: Queue[Press | None] = Queue()
        self._seen: deque[str] = deque(maxlen=_REMEMBERED)
        self._worker = start_thread("keypad", self._run)

    def hear(self, payload: bytes, retained: bool, duplicate: bool) -> None:
        if retained:
            self._refuse("it was retained by the broker, and may be old")
            return
        try:
            press = read_press(payload)
        except InputError as error:
            self._refuse(str(error))
            return
        if duplicate or press.id in self._seen:
            return
        if press.id:
            self._seen.append(press.id)
        if self._waiting.unfinished_tasks >= _MOST_WAITING:
            self._refuse("too many commands are waiting")
        else:
            self._waiting.put(press)

    def lose_broker(self) -> None:
        """Drop what has not begun: whoever sent it can no longer take it back."""
        if self._drop_waiting():
            self._refuse("it was still waiting when the broker was lost")

    def close(self) -> None:
        self._drop_waiting()
        self._waiting.put(None)
        self._worker.join()

    def _drop_waiting(self) -> bool:
        dropped = False
        with suppress(Empty):
            while self._waiting.get_nowait():
                self._waiting.task_done()
                dropped = True
        return dropped

    def _run(self) -> None:
        while press := self._waiting.get():
            self._carry_out(press)
            self._waiting.task_done()

    def _carry_out(self, press: Press) -> None:
        try:
            result = self._submit(*press)
        except Exception as error:  # Its text might quote the code.
            self._refuse(f"the agent failed with {type(error).__name__}")
            return
        if result.refusal:
            self._refuse(result.error, *result.zones)
        else:
            self._answer(None, [])

    def _refuse(self, why: str, *zones: str) -> None:
        log.warning("%s: refused a command from the broker: %s", self._name, why)
        self._answer(why, list(zones))
