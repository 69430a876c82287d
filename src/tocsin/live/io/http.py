"""An agent's HTTP side: readings and commands in; status, metrics, log and live page out.

docs/live.md has the routes, and the main keys of the status. These are its other keys:

    agent, plan   its name, and the fingerprint of the newest plan that it runs
    previous      the fingerprints of the older plans that it also runs
    installed     digests of its `program`, `folder`, `keys` and `codes`
    settings      its `timing` and the `holds` of its inputs, which no fingerprint covers
    may_write     whether it was asked with the `token`, and not the `read_token`
    trips         how often each of its own sensors has turned true since it started
    history       its last 50 changes, oldest first, each with `time`, `kind`, `name` and `value`
    outvoted      for each input, the agents whose word is losing a vote here now
    proofs        under method `signed`, the two records of each two-faced agent
    frames        counts of frames sent, accepted and refused; a `copy` came by a second network
    networks      the `trouble` on its networks, if it shares several with a neighbour
    keeper        a keeper's `state`, and the `failure` for which it cannot store that
    signed_panel  `trouble` by kind, whether `former_keepers` count, and if the present `signed`
    code          null if commands need no code, `number` if all codes are digits, or `text`

`mqtt` has the `broker`, its `state` with a `detail`, the topics that it `denied`, and what each of
the `sensors` has said. `notify` has `ok`, `problem` and `waiting` for each channel.
"""

from __future__ import annotations

import hmac
import json
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, cast
from urllib.parse import parse_qs
from wsgiref.types import WSGIEnvironment

from tocsin.errors import InputError, unknown
from tocsin.live.config.folder import PAGE
from tocsin.live.io.interfaces import Host
from tocsin.live.io.metrics import metrics
from tocsin.live.io.phones import KEYPAD, POLICY, Invitation, Invitations, keypad_files
from tocsin.live.io.server import HTML, Response, as_json, serving
from tocsin.live.io.walk_test import take_part
from tocsin.protocol.codec import DecodeError, decode, encode
from tocsin.protocol.results import CommandResult, Refusal

if TYPE_CHECKING:
    from tocsin.live.io.lockout import Gate
    from tocsin.protocol.signed.phones import Phone

#: Commands that may wait at once. Each has a thread, beside those for all other requests.
MOST_COMMANDS = 4

_METHODS = {
    "/": "GET",
    "/health": "GET",
    "/metrics": "GET",
    "/api/status": "GET",
    "/api/keypad": "GET",
    "/api/log": "GET",
    "/api/invitation": "POST",
    "/api/readings": "POST",
    "/api/panel": "POST",
    "/api/order": "POST",
    "/api/notify": "POST",
    "/api/walk-test": "POST",
}
#: All that a phone's token opens.
_PHONE_PATHS = "/api/keypad", "/api/status", "/api/order"
_CROSS_ORIGIN = {"Access-Control-Allow-Headers": "Authorization", "Access-Control-Max-Age": "7200"}
_COMMAND_KEYS = {"command", "code", "id", "force", "area"}

STATUSES = {
    None: 200,
    Refusal.MALFORMED: 400,
    Refusal.FORBIDDEN: 403,
    Refusal.CONFLICT: 409,
    Refusal.VOTED: 409,
    Refusal.LOCKED_OUT: 429,
    Refusal.UNAVAILABLE: 503,
}

#: The live page keeps its token out of the address bar; on a reload, this puts it back.
_ASK_FOR_TOKEN = b"""<!doctype html><html lang="en"><title>Tocsin</title>
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
<p>Open this page as <code>/?token=TOKEN</code>, with the agent's read_token from agents.json,
or at the whole address that Tocsin printed.</p>
<script>
const token = sessionStorage.getItem("tocsin-token");
sessionStorage.removeItem("tocsin-token");
if (token) location.replace("/?" + new URLSearchParams({token}));
</script>"""


class Routes:
    """An agent's answer to each request."""

    def __init__(self, node: Host, clock: Callable[[], float]) -> None:
        self._node, self._places = node, threading.Semaphore(MOST_COMMANDS)
        self._invitations = Invitations(clock)

    def __call__(self, request: WSGIEnvironment) -> Response:
        path, phones, origin = request["PATH_INFO"], self._node.phones, request.get("HTTP_ORIGIN")
        if phones and (path == "/api/pair" or f"{path}/".startswith(KEYPAD)):
            return self._answer_anyone(request, phones.origins)
        if not phones or path not in _PHONE_PATHS:
            return self._answer_operator(request)
        allowed = _CROSS_ORIGIN | {"Access-Control-Allow-Origin": origin or ""}
        headers = allowed if origin in phones.origins else {}
        if headers and request["REQUEST_METHOD"] == "OPTIONS":
            return as_json({})._replace(headers=headers)
        phone = phones.holder(self._node.folder.name, _token(request))
        answer = self._answer_phone(request, phone) if phone else self._answer_operator(request)
        return answer._replace(headers=headers)

    def _answer_anyone(self, request: WSGIEnvironment, origins: set[str]) -> Response:
        """The keypad's files, and a phone's credentials for its pairing code."""
        path, files = request["PATH_INFO"], keypad_files()
        if f"{path}/" == KEYPAD:
            return Response(308, HTML, b"", {"Location": KEYPAD})
        methods = dict.fromkeys(files, "GET") | {"/api/pair": "POST"}
        if refused := turned_away(request, methods, True, True):
            return refused
        if path in files:
            return Response(200, *files[path], {"Content-Security-Policy": POLICY})
        if (origin := request.get("HTTP_ORIGIN")) and origin not in origins:
            return as_json({"error": "open the address that `tocsin pair` shows"}, 403)
        code = (json_object(request["wsgi.input"].read()) or {}).get("code")
        if credentials := isinstance(code, str) and self._invitations.redeem(code):
            return as_json(credentials)
        return as_json({"error": "this code is wrong, used or too old"}, 403)

    def _answer_phone(self, request: WSGIEnvironment, phone: Phone) -> Response:
        if request.get("HTTP_ORIGIN", phone.origin) != phone.origin:
            return as_json({"error": "this page is not the one that was paired"}, 403)
        if refused := turned_away(request, _METHODS, True, True):
            return refused
        if request["PATH_INFO"] == "/api/order":
            return _command(self._node, request, self._places, phone.name)
        return _answer(self._node, request, self._places, False)

    def _answer_operator(self, request: WSGIEnvironment) -> Response:
        path, secrets = request["PATH_INFO"], self._node.folder.secrets
        may_set = has_token(request, secrets.token)
        may_read = has_token(request, secrets.read_token) or path == "/health"
        if refused := turned_away(request, _METHODS, may_read, may_set):
            return refused
        if path != "/api/invitation":
            return _answer(self._node, request, self._places, may_set)
        try:
            self._invitations.add(decode(Invitation, json_object(request["wsgi.input"].read())))
        except DecodeError as error:
            return as_json({"error": f"this is no invitation: {error}"}, 400)
        return as_json({"ok": True})


def _answer(
    node: Host, request: WSGIEnvironment, places: threading.Semaphore, may_set: bool
) -> Response:
    """The answer to a request that has been let in."""
    path = request["PATH_INFO"]
    if node.is_stuck():
        return as_json({"ok": False, "error": "the agent is stuck; restart it"}, 503)
    if path == "/api/status":
        return as_json(node.status() | {"may_write": may_set})
    if path == "/api/keypad":
        return as_json(_keypad(node))
    if path == "/api/log":
        return as_json({"entries": node.log(), "now": time.time()})
    if path in ("/api/panel", "/api/order", "/api/walk-test"):
        return _command(node, request, places)
    if path == "/api/notify":
        if node.sender is None:
            return as_json({"error": "this site has no notify or heartbeat"}, 404)
        if (failures := node.sender.test()) is None:
            return as_json({"error": "another test is under way"}, 503)
        return as_json({"ok": not any(failures.values()), "channels": failures})
    if path == "/metrics":
        text = metrics(node.status(), bool(node.folder.config.signed_panel))
        return Response(200, "text/plain; version=0.0.4; charset=utf-8", text.encode())
    if path == "/":
        try:
            return Response(200, HTML, (node.folder.path / PAGE).read_bytes())
        except OSError:
            return as_json({"error": f"the agent's folder has no {PAGE}"}, 404)
    if path == "/api/readings":
        try:
            node.read(_readings(request["wsgi.input"].read()))
        except InputError as error:
            return as_json({"error": str(error)}, 400)
    return as_json({"ok": True})


def turned_away(
    request: WSGIEnvironment, methods: Mapping[str, str], may_read: bool, may_set: bool
) -> Response | None:
    """The refusal of a request whose token, path or method will not do."""
    path = request["PATH_INFO"]
    if not (may_set or may_read):
        if path == "/":
            return Response(401, HTML, _ASK_FOR_TOKEN)
        return as_json({"error": "send 'Authorization: Bearer TOKEN', or open /?token=TOKEN"}, 401)
    if path not in methods:
        return as_json({"error": unknown("path", path, methods)}, 404)
    if request["REQUEST_METHOD"] != methods[path]:
        return as_json({"error": f"{path} takes {methods[path]}"}, 405)
    if methods[path] != "GET" and not may_set:
        return as_json({"error": "this is the read_token; to set anything, send the token"}, 403)
    return None


def has_token(request: WSGIEnvironment, token: str | None) -> bool:
    given = _token(request).encode(errors="replace")
    return token is not None and hmac.compare_digest(given, token.encode())


def _token(request: WSGIEnvironment) -> str:
    scheme, _, given = request.get("HTTP_AUTHORIZATION", "").partition(" ")
    if scheme.lower() != "bearer":  # a browser that opens the page cannot set a header
        query = parse_qs(request["QUERY_STRING"]) if request["PATH_INFO"] == "/" else {}
        given = query.get("token", [""])[0]
    return str(given)


def _keypad(node: Host) -> dict[str, object]:
    gate, keepers = node.gate, node.phones.keepers if node.phones else {}
    code = {"code": gate.kind, "arms_freely": gate.arms_freely} if gate else {}
    return {"panel": node.keypad_view(), "keepers": encode(keepers), **code}


def _command(
    node: Host, request: WSGIEnvironment, places: threading.Semaphore, phone: str = ""
) -> Response:
    """A person's command, one round of an issuer's, or a step of a walk test."""
    path, asked, gate = request["PATH_INFO"], json_object(request["wsgi.input"].read()), node.gate
    if gate is None:
        why = f"{node.folder.name} is neither a keypad nor a keeper of a panel"
        return _result(CommandResult(Refusal.FORBIDDEN, why))
    if asked is None or (path == "/api/panel" and asked.keys() - _COMMAND_KEYS):
        why = 'the body must be a JSON object of "command", and "code", "id", "force" or "area"'
        return _result(CommandResult(Refusal.MALFORMED, why))
    if not places.acquire(blocking=False):
        return _result(
            CommandResult(Refusal.UNAVAILABLE, "too many commands are waiting; try again")
        )
    try:
        if path == "/api/order":
            return _order(gate, asked, phone)
        if path == "/api/walk-test":
            return _result(take_part(node, gate, asked))
        given: dict[str, Any] = {"command": None, "code": None, **asked}
        return _result(gate.submit(**given))
    finally:
        places.release()


def _order(gate: Gate, asked: Mapping[str, object], phone: str) -> Response:
    from tocsin.protocol.signed.requests import KeeperRequest

    try:
        response = gate.serve(decode(cast(Any, KeeperRequest), asked), asked.get("code"), phone)
    except DecodeError as error:
        response = CommandResult(Refusal.MALFORMED, f"this is no request to a keeper: {error}")
    refusal = response.refusal if isinstance(response, CommandResult) else None
    return as_json(encode(response), STATUSES[refusal])


def _result(result: CommandResult) -> Response:
    return as_json(result.document(), STATUSES[result.refusal])


def json_object(body: bytes) -> dict[str, Any] | None:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) else None


def _readings(body: bytes) -> dict[str, Any]:
    if (readings := json_object(body)) is None:
        raise InputError('the body must be a JSON object such as {"hall": true}')
    return readings


def serve(node: Host, clock: Callable[[], float]) -> AbstractContextManager[None]:
    """Answer the agent's routes, while the block lasts."""
    threads = 2 + MOST_COMMANDS * bool(node.gate) + bool(node.sender)
    return serving(node.folder, Routes(node, clock), threads)
