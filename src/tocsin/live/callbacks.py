"""The thread that calls a node's listeners and writes its log, so that neither holds it up."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from tocsin.errors import listing, word
from tocsin.live.threads import start_thread
from tocsin.protocol import Change
from tocsin.protocol.events import Log
from tocsin.protocol.results import LogEntry, PanelStatus

log = logging.getLogger("tocsin")

#: News kept for a listener that lags; older news is dropped.
_BACKLOG = 10_000

News = Change | PanelStatus | LogEntry | Log
_T = TypeVar("_T")


class Callbacks:
    """A queue of news, passed on in order while a ``with`` block lasts."""

    def __init__(self, name: str) -> None:
        self.listeners: list[Callable[[Change], object]] = []
        self.panel_listeners: list[Callable[[PanelStatus], object]] = []
        self._name, self._open = name, False
        self._waiting: SimpleQueue[News | None] = SimpleQueue()

    def __enter__(self) -> None:
        self._open = True
        self._thread = start_thread("callbacks", self._run)

    def __exit__(self, *_: object) -> None:
        self._open = False
        self._waiting.put(None)
        self._thread.join()

    def put(self, news: News) -> None:
        if self._waiting.qsize() >= _BACKLOG:
            with suppress(Empty):
                self._waiting.get_nowait()
        self._waiting.put(news)

    def _run(self) -> None:
        while self._open:
            news = self._waiting.get()
            match news:
                case Change(decision, value, causes):
                    self._call(self.listeners, news)
                    if log.isEnabledFor(logging.INFO):
                        behind = listing([f"{name} = {word(v)}" for name, v in causes.items()])
                        log.info(
                            "%s: %s is %s, because %s", self._name, decision, word(value), behind
                        )
                case PanelStatus():
                    self._call(self.panel_listeners, news)
                case LogEntry(event, who, zones, area):
                    event += f" in {area}" * bool(area)
                    details = f", by {who}" * bool(who) + f": {listing(zones)}" * bool(zones)
                    log.info("%s: as a keeper: %s%s", self._name, event, details)
                case Log(text, warning):
                    log.log(
                        logging.WARNING if warning else logging.INFO, "%s: %s", self._name, text
                    )

    def _call(self, listeners: Iterable[Callable[[_T], object]], news: _T) -> None:
        for listener in tuple(listeners):
            try:
                listener(news)
            except Exception:
                log.exception("%s: a callback failed", self._name)
