"""A command for a voted panel, which is posted to every keeper as it is."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Mapping
from contextlib import suppress

from tocsin.deploy.operate.client import members, request, shown, texts
from tocsin.deploy.roster import Keepers, RosterEntry
from tocsin.errors import InputError, counted
from tocsin.protocol.results import Command, CommandResult, Refusal

#: Seconds for the other keepers once the outcome is known.
_GRACE = 0.5
WRONG_TOKEN = "the token in agents.json is refused"
_REFUSALS = {401: Refusal.FORBIDDEN, 403: Refusal.FORBIDDEN, 429: Refusal.LOCKED_OUT}
_REFUSALS |= {409: Refusal.CONFLICT, 503: Refusal.UNAVAILABLE}


def post_to_all(
    keepers: Keepers,
    command: Command,
    code: str | None,
    timeout: float,
    known: Mapping[str, CommandResult],
) -> tuple[CommandResult, dict[str, CommandResult], list[str]]:
    """The result, the refusal of each keeper that gave one, and the keepers that accepted.

    Those whose refusal is `known` are not asked.
    """
    if command.force or command.area:
        raise InputError(
            "this site's nodes run a voted panel, which knows no areas and no force; "
            "`tocsin doctor` says how to upgrade them"
        )
    body = {"command": command.command, "code": code, "id": command.id}
    arrivals: queue.SimpleQueue[tuple[str, CommandResult | None]] = queue.SimpleQueue()

    def post(name: str) -> None:
        arrivals.put((name, _post(name, keepers.entries[name], body, timeout)))

    for name in keepers.entries.keys() - known.keys():
        threading.Thread(target=post, args=[name], daemon=True).start()
    heard: dict[str, CommandResult | None] = dict(known)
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
    refused = {name: own for name, own in answers.items() if own.refusal}
    accepted = [name for name in answers if name not in refused]
    takers = f"only {len(accepted)}" if accepted else "none"
    too_few = f"it takes {counted(keepers.enough, 'keeper')}, and {takers} accepted"
    firm = [one for one in refused.values() if one.refusal is not Refusal.UNAVAILABLE]
    failure = max(firm, key=firm.count, default=CommandResult(Refusal.UNAVAILABLE, too_few))
    return CommandResult() if ok else failure, refused, accepted


def _post(name: str, entry: RosterEntry, body: object, timeout: float) -> CommandResult | None:
    """A keeper that is a keypad answers for the others too. Only its word on itself counts."""
    status, document = request(entry.urls, entry.token, "/api/panel", timeout, body)
    said = members(document)
    if name in texts(said.get("keepers")):
        return CommandResult()
    if not isinstance(status, int):
        return None
    known = {401: WRONG_TOKEN, 404: "its release of Tocsin has no panel"}
    why = known.get(status) or shown(said.get("error")) or "it gives no reason"
    kind = _REFUSALS.get(status, Refusal.FORBIDDEN)
    return CommandResult(kind, why, zones=texts(said.get("zones")))
