"""An agent's HTTP side: readings in; status, metrics and the live page out."""

from __future__ import annotations

import asyncio
import hmac
import json
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from aiohttp import web
from aiohttp.typedefs import Handler

from tocsin.errors import InputError, TocsinError
from tocsin.live.folder import PAGE, endpoint
from tocsin.live.metrics import metrics

if TYPE_CHECKING:
    from tocsin.live.node import Node

MOST_BODY = 64 * 1024

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

# Anyone can send a broken request, and none of them may fill the log.
_quiet = logging.Logger("tocsin.http", logging.CRITICAL + 1)


def _application(node: Node) -> web.Application:
    token = node.folder.secrets.token.encode()

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":  # a browser that opens the page cannot set a header
            given = request.query.get("token", "") if request.path == "/" else ""
        response: web.StreamResponse
        if request.path != "/health" and not hmac.compare_digest(
            given.encode(errors="replace"), token
        ):
            response = _error(401, "send 'Authorization: Bearer TOKEN', or open /?token=TOKEN")
            response.headers["WWW-Authenticate"] = "Bearer"
        else:
            try:
                response = await handler(request)
            except web.HTTPException as refusal:
                response = _error(refusal.status, refusal.text or refusal.reason)
            except InputError as error:
                response = _error(400, str(error))
        response.headers.update(_HEADERS)
        return response

    async def health(_: web.Request) -> web.Response:
        return web.json_response({"ok": True})

    async def status(_: web.Request) -> web.Response:
        return web.json_response(node.status())

    async def readings(request: web.Request) -> web.Response:
        try:
            body = json.loads(await request.read())
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            raise InputError('the body must be a JSON object such as {"hall": true}')
        node.read(body)
        return web.json_response({"ok": True})

    async def prometheus(_: web.Request) -> web.Response:
        return web.Response(text=metrics(node.status()))

    async def page(_: web.Request) -> web.Response:
        try:
            return web.Response(
                body=(node.folder.path / PAGE).read_bytes(),
                content_type="text/html",
                charset="utf-8",
            )
        except OSError:
            return _error(404, f"the agent's folder has no {PAGE}")

    application = web.Application(middlewares=[guard], client_max_size=MOST_BODY)
    application.router.add_post("/api/readings", readings)
    for path, handler in {
        "/": page,
        "/health": health,
        "/api/status": status,
        "/metrics": prometheus,
    }.items():
        application.router.add_get(path, handler)
    return application


def _error(status: int, text: str) -> web.Response:
    return web.json_response({"error": text}, status=status)


@contextmanager
def serve(node: Node) -> Iterator[None]:
    """Answer on the agent's address, from a thread of its own."""
    own, loop = node.folder, asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    def wait_for(work: Any) -> None:
        asyncio.run_coroutine_threadsafe(work, loop).result()

    runner = web.AppRunner(
        _application(node),
        access_log=None,
        logger=_quiet,
        shutdown_timeout=0.2,
        keepalive_timeout=30,
        auto_decompress=False,
    )
    try:
        wait_for(runner.setup())
        try:
            wait_for(web.TCPSite(runner, own.host, own.http_port).start())
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            raise TocsinError(
                f"{own.name} cannot listen on {endpoint(own.host, own.http_port)}: {cause}"
            ) from None
        yield
    finally:
        wait_for(runner.cleanup())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
