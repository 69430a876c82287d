"""Commands in: a keypad's topics, from which each command is carried out at most once.

Nothing here quotes a payload, since it holds a code.
"""

from __future__ import annotations

import hashlib
import json
import logging
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from queue import Empty, Queue
from typing import NamedTuple

from tocsin.errors import InputError, listing
from tocsin.live.threads import start_thread
from tocsin.protocol.panel_config import COMMANDS, MAIN
from tocsin.protocol.results import CommandResult, Refusal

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
    area: str
    force: bool


def read_press(payload: bytes, area: str = MAIN, forced_mode: str | None = None) -> Press:
    """A bare action, or an object with `action` and perhaps `code`, `id` and `force`.

    ARM_CUSTOM_BYPASS is a forced arming in `forced_mode`.

    >>> read_press(b'{"action": "ARM_AWAY", "code": "0042"}')
    Press(command='arm_away', code='0042', id=None, area='', force=False)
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
    if not isinstance(force := said.get("force", False), bool):
        raise InputError("force must be true or false")
    if said.get("area", area) != area:
        raise InputError("each area has a command topic of its own")
    if action == "ARM_CUSTOM_BYPASS":
        if not forced_mode:
            raise InputError(f"{action} is not offered; the site file says what is bypassed")
        action, force = f"ARM_{forced_mode.upper()}", True
    if not isinstance(action, str) or action not in _ACTIONS:
        raise InputError(f"the action must be {listing([*_ACTIONS], joint='or')}")
    if not all(isinstance(part, str | None) for part in (code, id)):
        raise InputError("the code and the id must be text")
    # Whatever a sender calls its press, the keepers get a short token.
    token = hashlib.sha256((ascii(id) + area).encode()).hexdigest()[:24] if id else None
    return Press(_ACTIONS[action], code or None, token, area, force)


class Keypad:
    """A queue of presses. They go to `submit` in order, on a thread, since it may block.

    `answer` gets each one's area and result. `forced_modes` has what ARM_CUSTOM_BYPASS arms.
    """

    def __init__(
        self,
        name: str,
        forced_modes: Mapping[str, str],
        submit: Callable[[str, str | None, str | None, str, bool], CommandResult],
        answer: Callable[[str, CommandResult], None],
    ) -> None:
        self._name, self._submit, self._answer = name, submit, answer
        self._forced_modes = forced_modes
        self._waiting: Queue[Press | None] = Queue()
        self._seen: deque[str] = deque(maxlen=_REMEMBERED)
        self._worker = start_thread("keypad", self._run)

    def hear(self, area: str, payload: bytes, retained: bool, duplicate: bool) -> None:
        if retained:
            self._refuse(area, "it was retained by the broker, and may be old")
            return
        try:
            press = read_press(payload, area, self._forced_modes.get(area))
        except InputError as error:
            self._refuse(area, str(error), Refusal.MALFORMED)
            return
        if duplicate or press.id in self._seen:
            return
        if press.id:
            self._seen.append(press.id)
        if self._waiting.unfinished_tasks >= _MOST_WAITING:
            self._refuse(area, "too many commands are waiting")
        else:
            self._waiting.put(press)

    def lose_broker(self) -> None:
        """Drop what has not begun: whoever sent it can no longer take it back."""
        for area in self._drop_waiting():
            self._refuse(area, "it was still waiting when the broker was lost")

    def close(self) -> None:
        self._drop_waiting()
        self._waiting.put(None)
        self._worker.join()

    def _drop_waiting(self) -> set[str]:
        """Gives the areas of what it dropped."""
        areas = set()
        with suppress(Empty):
            while press := self._waiting.get_nowait():
                self._waiting.task_done()
                areas.add(press.area)
        return areas

    def _run(self) -> None:
        while press := self._waiting.get():
            self._carry_out(press)
            self._waiting.task_done()

    def _carry_out(self, press: Press) -> None:
        try:
            result = self._submit(*press)
        except Exception as error:  # Its text might quote the code.
            self._refuse(press.area, f"the agent failed with {type(error).__name__}")
        else:
            self._tell(press.area, result)

    def _refuse(self, area: str, why: str, kind: Refusal = Refusal.UNAVAILABLE) -> None:
        self._tell(area, CommandResult(kind, why))

    def _tell(self, area: str, result: CommandResult) -> None:
        if result.refusal:
            log.warning("%s: refused a command from the broker: %s", self._name, result.error)
        self._answer(area, result)
