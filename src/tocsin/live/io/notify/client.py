"""An HTTP client that checks certificates, follows no redirect, and always returns in time."""

from __future__ import annotations

import base64
import http.client
import json
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime
from functools import cache
from queue import Empty, SimpleQueue
from urllib.parse import quote, unquote, urlsplit

from tocsin.live.config.secrets import Destination
from tocsin.live.threads import start_thread
from tocsin.version import __version__

#: The seconds for a whole request, and for each step of it, such as dialling one address.
_SECONDS, _STEP_SECONDS = 15.0, 6.0
#: The least wait after a 429. ntfy allows one more request every five seconds.
_LEAST_WAIT = 5.0
_LATE = "the server does not answer in time"


class DeliveryError(Exception):
    """Why a message did not arrive. The server asked for a `wait`, or has `refused` the request."""

    def __init__(self, why: str, wait: float = 0.0, refused: bool = False) -> None:
        super().__init__(why)
        self.wait, self.refused = wait, refused


@cache
def certificates() -> ssl.SSLContext:
    """The system's authorities, which take a while to load."""
    return ssl.create_default_context()


def connect(to: Destination) -> None:
    _in_time(to, lambda _: b"")


def request(to: Destination, body: object = None) -> bytes:
    """Post JSON, or with no `body` get. It gives the start of the answer."""
    url = urlsplit(to.url)
    headers = {"User-Agent": f"Tocsin/{__version__}"}
    if to.token:
        headers["Authorization"] = f"Bearer {to.token}"
    elif url.username is not None:
        login = f"{unquote(url.username)}:{unquote(url.password or '')}"
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    data = None
    if body is not None:
        data = json.dumps(body, ensure_ascii=False).encode(errors="replace")
        headers["Content-Type"] = "application/json"
    target = quote((url.path or "/") + f"?{url.query}" * bool(url.query), "%/:?@!$&'()*+,;=[]")

    def exchange(connection: http.client.HTTPConnection) -> bytes:
        connection.request("POST" if data else "GET", target, data, headers)
        with connection.getresponse() as reply:
            _check(reply.status, reply.getheader("Retry-After", ""))
            with suppress(OSError, http.client.HTTPException):  # it has arrived all the same
                return reply.read(4096)
            return b""

    return _in_time(to, exchange)


def _check(status: int, retry_after: str) -> None:
    if status == 429:
        wait = max(_seconds(retry_after), _LEAST_WAIT)
        raise DeliveryError("the server has had too many requests (429)", wait)
    if 300 <= status < 400:
        why = f"the server redirects ({status}); give the address that it leads to"
        raise DeliveryError(why, refused=True)
    if status in (401, 403):
        raise DeliveryError(f"the server refuses the token or the login ({status})", refused=True)
    if not 200 <= status < 300:
        raise DeliveryError(f"the server answers {status}", _seconds(retry_after), status < 500)


def _seconds(retry_after: str) -> float:
    with suppress(ValueError, TypeError, OverflowError):
        if retry_after.strip().isdecimal():
            return float(retry_after)
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
    return 0.0


def _in_time(to: Destination, exchange: Callable[[http.client.HTTPConnection], bytes]) -> bytes:
    """On a thread of its own, since a server may answer a byte at a time, and a resolver hang."""
    url = urlsplit(to.url)
    place = url.netloc.rpartition("@")[2]
    connection = (
        http.client.HTTPSConnection(place, timeout=_STEP_SECONDS, context=certificates())
        if url.scheme == "https"
        else http.client.HTTPConnection(place, timeout=_STEP_SECONDS)
    )
    outcome: SimpleQueue[bytes | DeliveryError] = SimpleQueue()
    sockets: list[socket.socket] = []

    def run() -> None:
        try:
            with closing(connection):
                connection.connect()
                sockets.append(connection.sock)
                connection.sock.settimeout(_SECONDS)
                outcome.put(exchange(connection))
        except DeliveryError as error:
            outcome.put(error)
        except (OSError, ValueError, http.client.HTTPException) as error:
            outcome.put(DeliveryError(_cause(error)))

    start_thread("request", run)
    try:
        answer = outcome.get(timeout=_SECONDS)
    except Empty:
        with suppress(OSError, IndexError):
            sockets[0].shutdown(socket.SHUT_RDWR)
        raise DeliveryError(_LATE) from None
    if isinstance(answer, DeliveryError):
        raise answer
    return answer


def _cause(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        why = error.verify_message.partition(",")[0]  # the rest names the host
        return f"the server's certificate is not trusted: {why}"
    causes: dict[type[Exception], str] = {
        socket.gaierror: "the server's name is not found",
        ConnectionRefusedError: "the server refuses the connection",
        TimeoutError: _LATE,
        ssl.SSLError: "the server's TLS fails",
        ConnectionError: "the server hangs up",
        OSError: "the server cannot be reached",
    }
    fitting = (why for kind, why in causes.items() if isinstance(error, kind))
    return next(fitting, "the server's answer is not HTTP")
