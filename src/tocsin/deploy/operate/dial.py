"""One connection to an agent that may have several addresses."""

from __future__ import annotations

import queue
import threading
from collections.abc import Sequence
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

from tocsin.deploy.operate.tls import CheckedConnection
from tocsin.deploy.trust import Urls

#: The seconds that each address has to itself, before the next is tried as well.
_HEAD_START = 0.1


def dial(urls: Sequence[str], timeout: float) -> HTTPConnection:
    """The first connection that is made. Nothing is sent on any other, so nothing arrives twice.

    If none is made, it raises a refusal, which shows that the machine is up, or else the
    first address's error.
    """
    trust = urls.trust if isinstance(urls, Urls) else None

    def connection_to(url: str) -> HTTPConnection:
        parts = urlsplit(url)
        if trust or parts.scheme == "https":
            return CheckedConnection(parts.netloc, timeout, trust)
        return HTTPConnection(parts.netloc, timeout=timeout)

    if len(urls) == 1:
        return connection_to(urls[0])
    ended: queue.SimpleQueue[HTTPConnection | None] = queue.SimpleQueue()
    errors: dict[str, Exception] = {}
    winner = threading.Lock()

    def attempt(url: str) -> None:
        try:
            connection = connection_to(url)
            connection.connect()
        except (OSError, HTTPException, ValueError) as error:
            errors[url] = error
            ended.put(None)
            return
        if winner.acquire(blocking=False):
            ended.put(connection)
        else:
            connection.close()

    pending = 0
    for url in urls:
        threading.Thread(target=attempt, args=[url], daemon=True).start()
        pending += 1
        with suppress(queue.Empty):
            if made := ended.get(timeout=_HEAD_START):
                return made
            pending -= 1
    for _ in range(pending):
        if made := ended.get():
            return made
    refusals = (error for error in errors.values() if isinstance(error, ConnectionRefusedError))
    raise next(refusals, errors[urls[0]])
