"""Commands from a keypad to the keepers, and their answers, with no socket and no clock.

They go straight from one to the other, sealed with that pair's key, so no relay has a say.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from tocsin.protocol.config import CoreConfig
from tocsin.protocol.frames.channel import Channel
from tocsin.protocol.frames.outcomes import Refused, Stamp
from tocsin.protocol.legacy.machine import KeeperAnswer
from tocsin.protocol.panel_config import COMMANDS

#: These frames stand apart from every plan, so that they work throughout an upgrade.
COMMAND_PLAN = b"panel commands 1"
_TRIES = 16


@dataclass
class KeypadCommand:
    """A command on its way to the keepers that are `waiting`, until it `expires`."""

    command: str
    who: str | None
    token: str
    waiting: set[str] = field(default_factory=set)
    expires: float = -math.inf
    answers: dict[str, KeeperAnswer] = field(default_factory=dict)


class CommandLink:
    """The channels between keypads and keepers.

    `obey` is given each order from one of the `keypads`, with its sender, and must `answer` it.
    """

    def __init__(
        self,
        agent: CoreConfig,
        keypads: Collection[str],
        send: Callable[[str, bytes], None],
        obey: Callable[[str, KeypadCommand, float], None],
        now: float,
    ) -> None:
        self._keypads, self._transmit, self.obey = keypads, send, obey
        self._timeout, keys = agent.plans[0].timing.timeout, agent.keys
        self.channels = {
            name: Channel(agent.name, name, keys[name], COMMAND_PLAN, self._timeout, now)
            for plan in agent.plans
            for name in (plan.voted_panel.peers if plan.voted_panel else ())
        }
        self._order = KeypadCommand("", None, "")
        self.deadline = math.inf

    def dispatch(self, order: KeypadCommand, now: float) -> None:
        """Send an order, in place of any earlier one that is still on its way."""
        self._order.waiting.clear()
        self._order, order.expires, self.deadline = order, now + self._timeout, now
        self.tick(now)

    def tick(self, now: float) -> None:
        if now >= self.deadline:
            if now >= self._order.expires:
                self._order.waiting.clear()
            self.deadline = now + self._timeout / _TRIES if self._order.waiting else math.inf
            for keeper in sorted(self._order.waiting):
                self._send_order(keeper, now)

    def receive(self, sender: str, frame: bytes, now: float) -> str:
        """Take a frame, and give ``accepted`` or the reason for refusing it."""
        if sender not in self.channels:
            return "malformed"
        opened = self.channels[sender].open(frame, now)
        if isinstance(opened, Refused):
            if opened.answer:
                self._send(sender, [], now, opened.answer)
            return opened.why
        try:
            message = json.loads(opened.payload)
        except (ValueError, RecursionError):
            return "malformed"
        match message:
            case ["order", str(token), str(command), str() | None as who] if (
                sender in self._keypads and command in COMMANDS and _is_line(token, who or "")
            ):
                order = KeypadCommand(command, f"{who} at {sender}" if who else sender, token)
                self.obey(sender, order, now)
            case ["answer", str(token), str() | None as refusal, list(zones)] if _is_line(
                refusal or "", *zones
            ):
                if token == self._order.token and sender in self._order.waiting:
                    self._order.waiting.remove(sender)
                    self._order.answers[sender] = KeeperAnswer(refusal, tuple(zones))
            case []:  # the handshake is done
                if opened.greet and sender in self._order.waiting:
                    self._send_order(sender, now)
            case _:
                return "malformed"
        return "accepted"

    def answer(self, keypad: str, order: KeypadCommand, answer: KeeperAnswer, now: float) -> None:
        self._send(keypad, ["answer", order.token, *answer], now)

    def _send_order(self, keeper: str, now: float) -> None:
        if now < (order := self._order).expires:
            self._send(keeper, ["order", order.token, order.command, order.who], now)

    def _send(self, peer: str, message: list[object], now: float, to: Stamp | None = None) -> None:
        self._transmit(peer, self.channels[peer].seal(json.dumps(message).encode(), now, to))


def _is_line(*texts: object) -> bool:
    return all(isinstance(text, str) and len(text) < 4000 and text.isprintable() for text in texts)
