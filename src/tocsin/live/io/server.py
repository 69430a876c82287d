"""The web server behind an agent's routes."""

from __future__ import annotations

import json
import logging
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, NamedTuple
from wsgiref.types import WSGIEnvironment

from waitress import wasyncore
from waitress.server import create_server

from tocsin.errors import InputError, TocsinError
from tocsin.live.config.folder import Folder, endpoint
from tocsin.live.config.https import AUTHORITY, CERTIFICATE, HTTPS_ONLY
from tocsin.live.io.connections import Connection, with_tls
from tocsin.live.io.trust_page import PAGE, POLICY
from tocsin.live.threads import start_thread
from tocsin.live.wire.addresses import absent, listening

if TYPE_CHECKING:
    import ssl

MOST_BODY = 64 * 1024
HTML = "text/html; charset=utf-8"

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Response(NamedTuple):
    """An answer to a request. Its `headers` replace the default ones of the same name."""

    code: int
    kind: str
    body: bytes
    headers: Mapping[str, str] = {}


Answer = Callable[[WSGIEnvironment], Response | tuple[int, str, bytes]]


def as_json(document: object, code: int = 200) -> Response:
    return Response(code, "application/json", json.dumps(document).encode())


@contextmanager
def serving(own: Folder, answer: Answer, threads: int) -> Iterator[None]:
    """Answer on each of an agent's addresses, from threads of its own."""
    late, tls = absent(own.places), None
    if own.config.https:
        answer, tls = _guarded(answer, own.config.https.authority), _tls_context(own)
    with ExitStack() as exits:
        for host, port in own.places:
            try:
                listener = listening(host, port + 1, host in late)
            except OSError as error:
                where, cause = endpoint(host, port + 1), str(error.strerror).partition(" (while")[0]
                raise TocsinError(f"{own.name} cannot listen on {where}: {cause}") from None
            exits.enter_context(answering(listener, answer, threads, tls))
        yield


def _guarded(answer: Answer, authority: str) -> Answer:
    """`answer` is given only what came over TLS. Plain HTTP gets the way to trust the site."""
    public = {
        "/trust": Response(200, HTML, PAGE.encode(), {"Content-Security-Policy": POLICY}),
        f"/{AUTHORITY}": Response(200, "application/x-x509-ca-cert", authority.encode()),
    }
    why = "this agent speaks only https; a phone begins at /trust"

    def guard(request: WSGIEnvironment) -> Response | tuple[int, str, bytes]:
        if request["REQUEST_METHOD"] == "GET" and request["PATH_INFO"] in public:
            return public[request["PATH_INFO"]]
        if request["wsgi.url_scheme"] != "https":
            return as_json({"error": why}, HTTPS_ONLY)
        return answer(request)

    return guard


def _tls_context(own: Folder) -> ssl.SSLContext:
    """A server checks no dates, so the node's clock is of no account."""
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.options |= ssl.OP_NO_RENEGOTIATION
    try:
        context.load_cert_chain(own.path / CERTIFICATE)
    except OSError:
        cause = "this is missing or damaged; copy the whole folder again"
        raise InputError(cause, file=own.path / CERTIFICATE) from None
    return context


@contextmanager
def answering(
    listener: socket.socket, answer: Answer, threads: int, tls: ssl.SSLContext | None = None
) -> Iterator[None]:
    """Give `answer` each WSGI request that comes to a socket, while the block lasts."""

    def application(request: WSGIEnvironment, start_response: Any) -> list[bytes]:
        code, kind, body, extra = Response(*answer(request))
        headers = {**_HEADERS, "Content-Type": kind} | (
            {"WWW-Authenticate": "Bearer"} if code == 401 else {}
        )
        start_response(f"{code} {HTTPStatus(code).phrase}", list({**headers, **extra}.items()))
        return [body]

    logging.getLogger("waitress").setLevel(logging.ERROR)  # anyone can cause its warnings
    sockets: dict[int, Any] = {}
    server: Any = create_server(
        application,
        sockets,
        sockets=[listener],
        threads=threads,
        ident="tocsin",
        channel_timeout=15,
        cleanup_interval=5,
        log_socket_errors=False,
        max_request_body_size=MOST_BODY,
        max_request_header_size=16 * 1024,
        asyncore_use_poll=True,
    )
    server.channel_class = with_tls(tls) if tls else Connection
    thread = start_thread("http", server.run)
    try:
        yield
    finally:
        server.task_dispatcher.shutdown()
        server.trigger.pull_trigger(lambda: wasyncore.close_all(sockets))
        thread.join()
