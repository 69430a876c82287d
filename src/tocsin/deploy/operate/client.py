"""The client of agents over HTTP, and of devices over UDP. It trusts no answer, nor its form."""

from __future__ import annotations

import errno
import http.client
import json
import re
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from importlib import import_module
from typing import Any, Literal, NamedTuple, TypeVar

from tocsin.deploy.operate.dial import dial
from tocsin.deploy.roster import RosterEntry
from tocsin.errors import require

_MOST_BYTES = 16 << 20
_MOST_CHARACTERS = 200

T = TypeVar("T")
Failure = Literal["refused", "timeout", "name", "route", "token", "certificate", "garbled"]


class StatusReply(NamedTuple):
    """An agent's status, which is empty if there was a `failure`."""

    status: dict[str, Any]
    failure: Failure | None = None

    @property
    def plan(self) -> str | None:
        plan = self.status.get("plan")
        return plan if isinstance(plan, str) and re.fullmatch("[0-9a-f]{2,128}", plan) else None


def ask_all(roster: Mapping[str, RosterEntry], timeout: float) -> dict[str, StatusReply]:
    if any(entry.device for entry in roster.values()):
        require("live", "nacl")
        import_module("tocsin.deploy.devices.client")  # before the time starts to run
    replies = at_once(roster, lambda name: ask_one(name, roster[name], timeout), timeout)
    return dict.fromkeys(roster, StatusReply({}, "timeout")) | replies


def ask_one(name: str, entry: RosterEntry, timeout: float) -> StatusReply:
    if not entry.device:
        return ask(entry.urls, entry.token, timeout)
    from tocsin.deploy.devices.client import status_of

    try:
        return StatusReply(status_of(name, entry, timeout))
    except (OSError, ValueError) as error:
        return StatusReply({}, _failure(error))


def at_once(names: Iterable[str], question: Callable[[str], T], timeout: float) -> dict[str, T]:
    """What is answered in `timeout` seconds in all: a faulty agent may answer a byte at a time."""
    answers: dict[str, T] = {}

    def fill(name: str) -> None:
        answers[name] = question(name)

    deadline = time.monotonic() + timeout
    threads = [threading.Thread(target=fill, args=[name], daemon=True) for name in names]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return dict(answers)  # a late answer must change nothing


def ask(urls: str | Sequence[str], token: str, timeout: float) -> StatusReply:
    code, status = request(urls, token, "/api/status", timeout)
    if not isinstance(code, int):
        return StatusReply({}, code)
    if code == 200 and isinstance(members(status).get("decisions"), dict):
        return StatusReply(members(status))
    return StatusReply({}, "token" if code == 401 else "garbled")


def request(
    urls: str | Sequence[str], token: str, path: str, timeout: float, body: object = None
) -> tuple[int | Failure, object]:
    """The HTTP status, and the JSON if there is any. Proxies and redirects are never followed.

    An https agent needs the `urls` of its entry, which say how it is known.
    """
    method, data = ("GET", None) if body is None else ("POST", json.dumps(body).encode())
    try:
        with closing(dial([urls] if isinstance(urls, str) else urls, timeout)) as agent:
            agent.request(method, path, data, {"Authorization": f"Bearer {token}"})
            with agent.getresponse() as reply:
                code, text = reply.status, reply.read(_MOST_BYTES)
    except (OSError, http.client.HTTPException, ValueError) as error:
        return _failure(error), None
    try:
        return code, json.loads(text)
    except (ValueError, RecursionError):
        return code, None


def _failure(error: Exception) -> Failure:
    if isinstance(error, socket.gaierror):
        return "name"
    if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLEOFError):
        return "certificate"
    if isinstance(error, ConnectionRefusedError):
        return "refused"
    if isinstance(error, TimeoutError):
        return "timeout"
    if isinstance(error, OSError) and error.errno in (errno.EHOSTUNREACH, errno.ENETUNREACH):
        return "route"
    return "garbled"


def members(value: object, *path: str) -> dict[str, Any]:
    """The JSON object at the end of a path of keys, or an empty one."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, dict) else {}


def shown(value: object) -> str:
    r"""An agent's text, fit for one line of a terminal.

    >>> shown("a\x1b[2J\nb"), shown(["no text"])
    ('a?[2J?b', '')
    """
    if not isinstance(value, str):
        return ""
    text = "".join(c if c.isprintable() else "?" for c in value[:_MOST_CHARACTERS])
    return text + "…" * (len(value) > _MOST_CHARACTERS)


def texts(value: object) -> list[str]:
    """The texts of what should be a list of them."""
    return [text for item in value if (text := shown(item))] if isinstance(value, list) else []
