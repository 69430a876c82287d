"""The command line as an issuer: it has the keepers sign an order, and store it."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, cast

from tocsin.deploy.operate import legacy
from tocsin.deploy.operate.client import ask_all, at_once, members, request, shown, texts
from tocsin.deploy.operate.poll import agreed_panel
from tocsin.deploy.roster import Keepers, RosterEntry, read_keepers
from tocsin.errors import InputError, listing
from tocsin.protocol.codec import decode, encode
from tocsin.protocol.panel.issuer import PATIENCE, Issuer
from tocsin.protocol.panel_config import MODES
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.signed.orders import Quorums
from tocsin.protocol.signed.requests import KeeperRequest, KeeperResponse

#: Seconds for the other keepers once the outcome is known, and for the new state to show.
_GRACE, _SHOWN = 0.1, 2.0


@dataclass(frozen=True)
class ArmingResult:
    """The fate of a command: `ok` if the `needed` number of keepers have `accepted` and stored it.

    Otherwise `error` says why. `refused` has each other keeper's reason, and `zones` those in the
    way. `panel` is what the keepers announce afterwards, or None if they did not in time.
    """

    ok: bool
    needed: int
    accepted: list[str]
    refused: dict[str, str]
    zones: list[str]
    silent: list[str]
    panel: dict[str, Any] | None
    error: str | None = None
    #: The zones that a forced arming leaves unwatched, and the trouble that it is armed with.
    unwatched: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The agents that, since no order could be made, have hushed themselves alone.
    hushed: list[str] = field(default_factory=list)


def arm(
    folder: str | PathLike[str],
    mode: str,
    *,
    code: str | None = None,
    force: bool = False,
    area: str | None = None,
    timeout: float = 10.0,
) -> ArmingResult:
    """Arm the site that was provisioned into `folder`, or one `area` of it.

    With `force`, a zone that is open or unknown is left unwatched until it closes.
    """
    if mode not in MODES:
        raise InputError(f"the mode must be {listing(MODES, joint='or')}")
    command = Command.of(f"arm_{mode}", None, os.urandom(12).hex(), area, force)
    return send(read_keepers(Path(folder)), command, code, timeout)


def disarm(
    folder: str | PathLike[str],
    *,
    code: str | None = None,
    area: str | None = None,
    timeout: float = 10.0,
) -> ArmingResult:
    """Disarm the site that was provisioned into `folder`, or one `area` of it, and hush a fire."""
    command = Command.of("disarm", None, os.urandom(12).hex(), area, False)
    return send(read_keepers(Path(folder)), command, code, timeout)


def send(keepers: Keepers, command: Command, code: str | None, timeout: float) -> ArmingResult:
    keepers.check_area(command.area)
    issuer = _issue(keepers, command, code, timeout) if keepers.sets else None
    if issuer and (issuer.draft or not _is_voted(issuer)):
        result, refused = issuer.give_up(), issuer.refused
        accepted = [name for name in keepers.entries if name in issuer.stored]
        answered = issuer.answered
    else:
        result, refused, accepted = legacy.post_to_all(keepers, command, code, timeout)
        answered, issuer = {*accepted, *refused}, None
    ok, refused = not result.refusal, {n: one for n, one in refused.items() if n not in accepted}
    unmade = issuer and not issuer.certificate and result.refusal is Refusal.UNAVAILABLE
    return ArmingResult(
        ok,
        keepers.enough,
        accepted,
        {name: shown(refused[name].error) for name in keepers.entries if name in refused},
        sorted({zone for one in refused.values() for zone in texts([*one.zones])}),
        [name for name in keepers.entries if name not in answered],
        _announced({n: keepers.entries[n] for n in accepted}, command, keepers) if ok else None,
        shown(result.error) or None,
        texts([*result.zones]) if ok else [],
        texts([*result.warnings]),
        _hush(keepers.sounders, command, code) if unmade and not command.mode else [],
    )


def _issue(keepers: Keepers, command: Command, code: str | None, timeout: float) -> Issuer:
    issuer = Issuer(command, Quorums(keepers.sets), list(keepers.entries), time.time())
    arrivals: queue.SimpleQueue[tuple[str, object, KeeperResponse | None]] = queue.SimpleQueue()
    sent: dict[str, KeeperRequest] = {}

    def post(name: str, asked: KeeperRequest) -> None:
        arrivals.put((name, asked, _post(keepers.entries[name], asked, code, timeout)))

    began = time.monotonic()
    deadline, hurry_at = began + timeout, began + PATIENCE
    while issuer.requests and (now := time.monotonic()) < deadline:
        if issuer.result:
            deadline = min(deadline, now + (PATIENCE if issuer.result.refusal else _GRACE))
        for name, asked in issuer.requests.items():
            if sent.get(name) is not asked:
                sent[name] = asked
                threading.Thread(target=post, args=[name, asked], daemon=True).start()
        with suppress(queue.Empty):
            name, answered, response = arrivals.get(timeout=max(min(deadline, hurry_at) - now, 0))
            if issuer.requests.get(name) is answered:
                issuer.take(name, response)
        if time.monotonic() >= hurry_at:
            hurry_at = time.monotonic() + PATIENCE
            issuer.hurry()
    return issuer


def _post(
    entry: RosterEntry, asked: KeeperRequest, code: str | None, timeout: float
) -> KeeperResponse | None:
    body = encode(asked) | ({"code": code} if isinstance(asked, Command) else {})
    status, document = request(entry.url, entry.token, "/api/order", timeout, body)
    if not isinstance(status, int):
        return None
    if status == 404:
        return CommandResult(Refusal.VOTED, "its release of Tocsin takes no orders")
    with suppress(ValueError):
        return cast(KeeperResponse, decode(cast(Any, KeeperResponse), document))
    why = "it refuses its token" if status == 401 else shown(members(document).get("error"))
    kind = Refusal.UNAVAILABLE if status == 503 else Refusal.FORBIDDEN
    return CommandResult(kind, why or "it gives no reason")


def _is_voted(issuer: Issuer) -> bool:
    """Whether the site may have yet to be upgraded from a voted panel."""
    kinds = {one.refusal for one in issuer.refused.values()}
    return Refusal.VOTED in kinds and not kinds & {Refusal.CONFLICT, Refusal.LOCKED_OUT}


def _hush(sounders: Mapping[str, RosterEntry], command: Command, code: str | None) -> list[str]:
    """Give the code to each agent with a siren, which then ends its own countdown and sounding."""
    body = {"command": "disarm", "code": code, "area": command.area or None}

    def is_hushed(name: str) -> bool:
        entry = sounders[name]
        return (
            members(request(entry.url, entry.token, "/api/panel", 6, body)[1]).get("hushed") is True
        )

    return [name for name, hushed in sorted(at_once(sounders, is_hushed, 6).items()) if hushed]


def _announced(
    accepted: Mapping[str, RosterEntry], command: Command, keepers: Keepers
) -> dict[str, Any] | None:
    states = ["arming", f"armed_{command.mode}"] if command.mode else ["disarmed"]
    deadline = time.monotonic() + _SHOWN
    while (left := deadline - time.monotonic()) > 0:
        replies = ask_all(accepted, min(left, PATIENCE)).values()
        panel = agreed_panel([reply.status for reply in replies], keepers.enough - 1)
        area = members(panel, "areas", command.area) if command.area else panel
        if area.get("state") in states:
            return panel
        time.sleep(0.05)
    return None
