"""A device's client, over UDP. A device answers a frame that is not fresh with one that is."""

from __future__ import annotations

import os
import socket
import time
from collections.abc import Iterable
from typing import Any

from tocsin.deploy.devices.source import operator_key
from tocsin.deploy.devices.table import OPERATOR
from tocsin.deploy.roster import RosterEntry
from tocsin.live.wire.udp import MOST_BYTES, first_address
from tocsin.protocol.frames.datagram import DatagramChannel, Terms, plan_of
from tocsin.protocol.frames.outcomes import Accepted
from tocsin.protocol.frames.sizes import OVERHEAD, PLAN_BYTES

_SECONDS_BETWEEN_TRIES = 0.25
#: By code. The last is a sensor that is held.
_VALUES = False, True, None, True


def status_of(name: str, entry: RosterEntry, timeout: float) -> dict[str, Any]:
    """As much of an agent's status as a device tells. Raises `OSError` if it tells nothing."""
    family, address = first_address(*entry.place)
    began = time.monotonic()
    with socket.socket(family, socket.SOCK_DGRAM) as line:
        line.connect(address)
        asked: list[_Question] = []
        while (left := began + timeout - time.monotonic()) > 0:
            if time.monotonic() >= began + len(asked) * _SECONDS_BETWEEN_TRIES:
                asked.append(_Question(name, entry.token, timeout))
                line.send(asked[-1].frame)
            line.settimeout(min(left, _SECONDS_BETWEEN_TRIES))
            try:
                frame = line.recv(MOST_BYTES)
            except TimeoutError:
                continue
            for question in asked:
                if (codes := question.answer(frame)) is not None:
                    return _status(entry, plan_of(frame).hex(), codes)
    raise TimeoutError


class _Question:
    """A request for a device's status. It names no plan, since the answer names the device's."""

    def __init__(self, name: str, token: str, timeout: float) -> None:
        self._ends, self._timeout = (OPERATOR, name, operator_key(token)), timeout
        self._run, self._asked_at = os.urandom(8), time.monotonic()
        _, self.frame = self._open_channel(bytes(PLAN_BYTES), 0)

    def answer(self, frame: bytes) -> bytes | None:
        """The codes in a frame, padding and all, if it is the device's answer to this question."""
        channel, _ = self._open_channel(plan_of(frame), 4 * max(len(frame) - OVERHEAD, 0))
        outcome = channel.open(frame, time.monotonic())
        return outcome.payload if isinstance(outcome, Accepted) else None

    def _open_channel(self, plan: bytes, values: int) -> tuple[DatagramChannel, bytes]:
        """Every such first frame has the same nonce, so only `frame` is ever sent."""
        terms = Terms(plan, self._timeout, values, len(_VALUES) - 1)
        channel = DatagramChannel(*self._ends, terms, lambda: self._run, self._asked_at)
        return channel, channel.seal(b"", self._asked_at)


def _status(entry: RosterEntry, start: str, codes: Iterable[int]) -> dict[str, Any]:
    """Of a plan that the roster does not know, only the start of the fingerprint can be told."""
    plan = next((p for p in (*entry.reports, *entry.previous) if p.startswith(start)), start)
    status: dict[str, Any] = {"plan": plan, "decisions": {}, "readings": {}, "neighbours": {}}
    # The links of previous plans come last, so the rest reads the same with or without them.
    for (key, name), code in zip(entry.reports.get(plan, ()), codes, strict=False):
        if key != "neighbours":
            status.setdefault(key, {})[name] = _VALUES[code]
        elif status[key].get(name) != "ok":
            status[key][name] = "ok" if _VALUES[code] else "silent"
    return status
