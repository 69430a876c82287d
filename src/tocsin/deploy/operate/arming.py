"""The sender of a command to every keeper, which counts those that take it."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from tocsin.deploy.operate.client import ask_all, members, request, shown, texts
from tocsin.deploy.operate.poll import agreed_panel
from tocsin.deploy.roster import Keepers, RosterEntry

#: Seconds for the other keepers once the outcome is known, and for the vote to show it.
_GRACE, _VOTE = 0.5, 2.0


@dataclass(frozen=True)
class ArmingResult:
    """The fate of a command: `ok` if the `needed` number of the present keepers have `accepted`.

    `refused` has each other keeper's reason, and `zones` all that they name. `panel` is what the
    keepers announce after the command, or None if they did not in time.
    """

    ok: bool
    needed: int
    accepted: list[str]
    refused: dict[str, str]
    zones: list[str]
    silent: list[str]
    panel: dict[str, Any] | None


class _KeeperReply(NamedTuple):
    refusal: str | None = None
    zones: tuple[str, ...] = ()


def send(keepers: Keepers, command: str, code: str | None, timeout: float) -> ArmingResult:
    body = {"command": command, "code": code, "id": os.urandom(12).hex()}
    arrivals: queue.SimpleQueue[tuple[str, _KeeperReply | None]] = queue.SimpleQueue()

    def post(name: str) -> None:
        arrivals.put((name, _post(name, keepers.entries[name], body, timeout)))

    for name in keepers.entries:
        threading.Thread(target=post, args=[name], daemon=True).start()
    heard: dict[str, _KeeperReply | None] = {}
    deadline, ok = time.monotonic() + timeout, False
    with suppress(queue.Empty):
        while len(heard) < len(keepers.entries):
            name, answer = arrivals.get(timeout=max(deadline - time.monotonic(), 0))
            heard[name] = answer
            votes = [own.refusal is None for one in keepers.voters if (own := heard.get(one))]
            ok = votes.count(True) >= keepers.enough
            if ok or votes.count(False) >= keepers.enough:
                deadline = min(deadline, time.monotonic() + _GRACE)
    answers = {name: own for name in keepers.entries if (own := heard.get(name))}
    accepted = {name: keepers.entries[name] for name, own in answers.items() if not own.refusal}
    return ArmingResult(
        ok,
        keepers.enough,
        list(accepted),
        {name: own.refusal for name, own in answers.items() if own.refusal},
        sorted({zone for own in answers.values() for zone in own.zones}),
        [name for name in keepers.entries if name not in answers],
        _announced(accepted, command, keepers.enough) if ok else None,
    )


def _post(name: str, entry: RosterEntry, body: object, timeout: float) -> _KeeperReply | None:
    """A keeper that is a keypad answers for the others too. Only its word on itself counts."""
    status, document = request(entry.url, entry.token, "/api/panel", timeout, body)
    said = members(document)
    if name in texts(said.get("keepers")):
        return _KeeperReply()
    if not isinstance(status, int):
        return None
    known = {401: "it refuses its token", 404: "its release of Tocsin has no panel"}
    refusal = known.get(status) or shown(said.get("error")) or "it gives no reason"
    return _KeeperReply(refusal, tuple(texts(said.get("zones"))))


def _announced(
    keepers: Mapping[str, RosterEntry], command: str, enough: int
) -> dict[str, Any] | None:
    states = ["disarmed"] if command == "disarm" else ["arming", command.replace("arm", "armed", 1)]
    deadline = time.monotonic() + _VOTE
    while (left := deadline - time.monotonic()) > 0:
        replies = ask_all(keepers, min(left, _GRACE)).values()
        panel = agreed_panel([reply.status for reply in replies], enough - 1)
        if panel["state"] in states:
            return panel
        time.sleep(0.05)
    return None
