"""The command line as an issuer: it has the keepers sign an order, and store it."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

from tocsin.deploy.operate import legacy
from tocsin.deploy.operate.client import ask_all, at_once, members, request, shown, texts
from tocsin.deploy.operate.poll import agreed_panel, area_of
from tocsin.deploy.roster import Keepers, RosterEntry, read_keepers
from tocsin.errors import InputError, counted, listing
from tocsin.protocol.codec import decode, encode
from tocsin.protocol.panel.issuer import PATIENCE, Issuer
from tocsin.protocol.panel_config import MODES
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.signed.orders import Quorums
from tocsin.protocol.signed.requests import KeeperRequest, KeeperResponse
from tocsin.timing import check_seconds

#: The seconds for the new state to show, and for an agent to find that it can make no order.
_SHOWN, _HUSHED = 2.0, 6.0
#: The `reason` of an order that is valid, and yet on too few disks.
UNSTORED = "unstored"


@dataclass(frozen=True)
class ArmingResult:
    """The fate of a command: `ok` if the `needed` number of keepers have `accepted` and stored it.

    Otherwise `error` says why, and `reason` is ``conflict``, ``forbidden``, ``locked out``,
    ``unavailable`` or ``unstored``. `refused` has each other keeper's words, and `zones` those
    in the way. `panel` is what the keepers announce afterwards, or None if they did not in time.
    """

    ok: bool
    needed: int
    accepted: list[str]
    refused: dict[str, str]
    zones: list[str]
    silent: list[str]
    panel: dict[str, Any] | None
    error: str | None = None
    reason: str | None = None
    #: The zones that an arming leaves unwatched until they close.
    unwatched: list[str] = field(default_factory=list)
    #: The trouble that the site is armed with, or what else its owner should know.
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
    command = new_command(arming_in(mode), area, force)
    return send(read_keepers(Path(folder)), command, code, timeout)


def disarm(
    folder: str | PathLike[str],
    *,
    code: str | None = None,
    area: str | None = None,
    timeout: float = 10.0,
) -> ArmingResult:
    """Disarm the site that was provisioned into `folder`, or one `area` of it, and hush a fire."""
    return send(read_keepers(Path(folder)), new_command("disarm", area), code, timeout)


def arming_in(mode: str) -> str:
    if mode not in MODES:
        raise InputError(f"the mode must be {listing(MODES, joint='or')}")
    return f"arm_{mode}"


def new_command(command: object, area: object, force: object = False) -> Command:
    return Command.of(command, None, os.urandom(12).hex(), area, force)


def send(keepers: Keepers, command: Command, code: object, timeout: float) -> ArmingResult:
    keepers.check_area(command.area)
    if not isinstance(code, str | None):
        raise InputError("the code must be text, in quotes")
    check_seconds("the timeout", timeout, (), 0.01)
    issuer = _issue(keepers, command, code, timeout) if keepers.sets else None
    if issuer and not _is_voted(issuer, keepers):
        result, refused, answered = issuer.give_up(), issuer.refused, issuer.answered
        accepted = [name for name in keepers.entries if name in issuer.stored]
    else:
        # A wrong code that is given twice would count twice.
        known = {n: one for n, one in issuer.refused.items() if _is_firm(one)} if issuer else {}
        result, refused, accepted = legacy.post_to_all(keepers, command, code, timeout, known)
        answered, issuer = {*accepted, *refused}, None
    refused = {n: refused[n] for n in keepers.entries if n in refused and n not in accepted}
    outcome = ArmingResult(
        not result.refusal,
        keepers.enough,
        accepted,
        {name: shown(one.error) for name, one in refused.items()},
        sorted({zone for one in refused.values() for zone in texts([*one.zones])}),
        [name for name in keepers.entries if name not in answered],
        None,
    )
    if not result.refusal:
        panel = _announced({name: keepers.entries[name] for name in accepted}, command, keepers)
        unwatched = area_of(panel, command.area)["bypassed"] if panel else texts([*result.zones])
        return replace(
            outcome, panel=panel, unwatched=unwatched, warnings=texts([*result.warnings])
        )
    firm = [name for name, one in refused.items() if _is_firm(one)]
    if _is_firm(result) and len(firm) >= keepers.enough:
        return replace(outcome, error=shown(result.error), reason=result.refusal.value)
    if issuer and issuer.certificate:
        why = (
            f"the order is made, but fewer than {counted(keepers.enough, 'keeper')} have stored it"
        )
        return replace(outcome, error=why, reason=UNSTORED)
    # What fewer than γ + 1 keepers say may be a lie, so it is not given as the reason.
    why = f"it takes {counted(keepers.enough, 'keeper')}, and too few agreed"
    why = result.error if result.refusal is Refusal.UNAVAILABLE else why
    outcome = replace(outcome, error=why, reason=Refusal.UNAVAILABLE.value)
    sounders = {name: entry for name, entry in keepers.sounders.items() if name not in firm}
    return _hush(outcome, sounders, command, code) if issuer and not command.mode else outcome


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
            deadline = min(deadline, now + PATIENCE)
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
    status, document = request(entry.urls, entry.token, "/api/order", timeout, body)
    if not isinstance(status, int):
        return None
    if status == 404:
        return CommandResult(Refusal.VOTED, "its release of Tocsin takes no orders")
    with suppress(ValueError):
        return cast(KeeperResponse, decode(cast(Any, KeeperResponse), document))
    why = legacy.WRONG_TOKEN if status == 401 else shown(members(document).get("error"))
    kind = Refusal.UNAVAILABLE if status == 503 else Refusal.FORBIDDEN
    return CommandResult(kind, why or "it gives no reason")


def _is_firm(result: CommandResult) -> bool:
    """Whether a keeper has weighed the command, and will not have it."""
    return result.refusal not in (None, Refusal.UNAVAILABLE, Refusal.VOTED)


def _is_voted(issuer: Issuer, keepers: Keepers) -> bool:
    """Whether γ + 1 keepers have yet to be upgraded from a voted panel."""
    voting = [name for name, one in issuer.refused.items() if one.refusal is Refusal.VOTED]
    return not issuer.certificate and Quorums(keepers.sets).met_by(voting)


def _hush(
    outcome: ArmingResult, sounders: Mapping[str, RosterEntry], command: Command, code: str | None
) -> ArmingResult:
    """Give the code to each agent with a siren, which then ends its own countdown and sounding.

    One that is a keypad may reach keepers that this machine cannot.
    """
    body = {"command": "disarm", "code": code, "area": command.area or None, "id": command.id}

    def post(name: str) -> dict[str, Any]:
        entry = sounders[name]
        return members(request(entry.urls, entry.token, "/api/panel", _HUSHED, body)[1])

    answers = sorted(at_once(sounders, post, _HUSHED).items())
    return replace(
        outcome,
        hushed=[name for name, said in answers if said.get("hushed") is True],
        warnings=[
            f"{name} says that it has had the order made; see `tocsin poll`"
            for name, said in answers
            if said.get("ok") is True and len(texts(said.get("keepers"))) >= outcome.needed
        ],
    )


def _announced(
    accepted: Mapping[str, RosterEntry], command: Command, keepers: Keepers
) -> dict[str, Any] | None:
    states = ["arming", f"armed_{command.mode}"] if command.mode else ["disarmed"]
    deadline = time.monotonic() + _SHOWN
    while (left := deadline - time.monotonic()) > 0:
        replies = ask_all(accepted, min(left, PATIENCE)).values()
        panel = agreed_panel([reply.status for reply in replies], keepers.enough - 1)
        if area_of(panel, command.area).get("state") in states:
            return panel
        time.sleep(0.05)
    return None
