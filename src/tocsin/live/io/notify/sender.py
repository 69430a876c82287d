"""The threads that deliver an agent's messages, one for each, so that none holds up another."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from functools import partial

from tocsin.live.config.folder import Folder
from tocsin.live.io.notify.client import DeliveryError, certificates
from tocsin.live.io.notify.services import NO_APPRISE, deliver, has_apprise
from tocsin.live.threads import start_thread
from tocsin.protocol.events import Delivered, Message, Notify
from tocsin.protocol.notify.messages import digest
from tocsin.protocol.notify_config import HEARTBEAT, NotifyConfig


class Sender:
    """`report` is given what came of each delivery."""

    def __init__(
        self, folder: Folder, config: NotifyConfig, report: Callable[[Delivered], object]
    ) -> None:
        self._folder, self._config, self._report = folder, config, report
        self._testing = threading.Lock()
        if any(to.url.startswith("https") for to in folder.secrets.destinations.values()):
            certificates()

    def check(self) -> None:
        """Report now what is sure to fail later."""
        for channel, kind in self._config.kinds.items():
            if kind == "apprise" and not has_apprise():
                self._report(Delivered(channel, None, NO_APPRISE, refused=True, test=True))

    def send(self, asked: Notify) -> None:
        start_thread("message", lambda: self._report(self._deliver(*asked)))

    def test(self) -> dict[str, str | None] | None:
        """Try every channel once, and give why each failed. None while another test runs."""
        if not self._testing.acquire(blocking=False):
            return None
        site, name = self._config.site, self._folder.name
        failures: dict[str, str | None] = dict.fromkeys(self._config.kinds)
        test = Message("test", os.urandom(8).hex(), time.time(), f"{site}: a test from {name}")
        call = Message(HEARTBEAT, digest(site, HEARTBEAT), time.time(), "")

        def run(channel: str) -> None:
            report = self._deliver(channel, call if channel == HEARTBEAT else test)
            failures[channel] = report.failure
            self._report(report._replace(test=True))

        for thread in [start_thread("message", partial(run, one)) for one in failures]:
            thread.join()
        self._testing.release()
        return failures

    def _deliver(self, channel: str, message: Message | None) -> Delivered:
        try:
            deliver(self._folder, channel, message)
        except DeliveryError as error:
            return Delivered(channel, message, str(error), error.wait, error.refused)
        return Delivered(channel, message)
