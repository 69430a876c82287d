"""The one page of `up`. It is served by the launcher, so it outlives any node, and no agent has
its routes."""

from __future__ import annotations

import secrets
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from tocsin.deploy.local.site import LocalSite
from tocsin.deploy.operate.arming import new_command, send
from tocsin.deploy.roster import Keepers
from tocsin.errors import InputError, TocsinError
from tocsin.live.io.http import STATUSES, has_token, json_object, turned_away
from tocsin.live.io.server import HTML, Response, answering, as_json
from tocsin.protocol.results import CommandResult, Refusal

_METHODS = {
    "/": "GET",
    "/api/status": "GET",
    "/api/panel": "POST",
    "/api/sense": "POST",
    "/api/kill": "POST",
    "/api/revive": "POST",
}
_SENSE_KEYS = {"value", "input", "node"}
_SECONDS_TO_OBEY = 10


class ConsoleUrls(NamedTuple):
    """The URLs of the page with its controls, and of the page that only shows."""

    control: str
    read: str


@contextmanager
def console(site: LocalSite, with_controls: str, without: str) -> Iterator[ConsoleUrls]:
    """Serve the two pages on a free port of the loopback, each to a new token of its own."""
    token, read_token = secrets.token_urlsafe(16), secrets.token_urlsafe(16)

    def answer(request: dict[str, Any]) -> Response:
        path, may_set = request["PATH_INFO"], has_token(request, token)
        if refused := turned_away(request, _METHODS, has_token(request, read_token), may_set):
            return refused
        if path == "/":
            return Response(200, HTML, (with_controls if may_set else without).encode())
        if path == "/api/status":
            status, nodes = site.look()
            return as_json(status | {"nodes": nodes, "may_write": may_set, "keypad": True})
        try:
            if (asked := json_object(request["wsgi.input"].read())) is None:
                raise InputError("the body must be a JSON object")
            return _command(site, asked) if path == "/api/panel" else _act(site, path, asked)
        except TocsinError as error:
            return as_json({"error": str(error)}, 400 if isinstance(error, InputError) else 503)

    listener = socket.create_server(("127.0.0.1", 0))
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/?token="
    with answering(listener, answer, threads=6), closing(site):
        yield ConsoleUrls(url + token, url + read_token)


def _act(site: LocalSite, path: str, asked: dict[str, Any]) -> Response:
    node, name, value = asked.get("node"), asked.get("input"), asked.get("value", "missing")
    if path == "/api/sense":
        named = isinstance(node, str | None) and isinstance(name, str | None)
        if not (named and isinstance(value, bool | None)) or asked.keys() - _SENSE_KEYS:
            raise InputError('give a "value" of true, false or null, and any "input" and "node"')
        site.sense(value, name, node)
    elif isinstance(node, str):
        (site.kill if path == "/api/kill" else site.revive)(node)
    else:
        raise InputError('give the name of a "node"')
    return as_json({"ok": True})


def _command(site: LocalSite, asked: dict[str, Any]) -> Response:
    """It goes to every keeper, as from `tocsin arm`, so it needs no keypad to be alive."""
    if not (keepers := Keepers.of(site.roster)).entries:
        raise InputError("this site has no panel")
    command = new_command(asked.get("command"), asked.get("area"), asked.get("force", False))
    outcome = send(keepers, command, asked.get("code"), _SECONDS_TO_OBEY)
    kinds = (kind for kind in Refusal if kind.value == outcome.reason)
    result = CommandResult(
        None if outcome.ok else next(kinds, Refusal.UNAVAILABLE),
        outcome.error or "",
        outcome.accepted,
        outcome.unwatched if outcome.ok else outcome.zones,
        warnings=outcome.warnings,
    )
    hushed = {"hushed": outcome.hushed} if outcome.hushed else {}
    return as_json(result.document() | hushed, STATUSES[result.refusal])
