"""A short visit to a broker, which collects its retained messages and publishes nothing."""

from __future__ import annotations

import math
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from tocsin.errors import InputError
from tocsin.formats.text.reading import reason
from tocsin.live.config.folder import endpoint
from tocsin.live.config.io import BrokerConfig
from tocsin.live.io.mqtt.client import client_for

#: A broker does not say which retained message is the last, so a pause stands for that.
_QUIET, _MOST_SECONDS = 1.0, 20.0
#: The bytes of one message, and of all.
_LARGEST, _MOST_BYTES = 16_000_000, 48_000_000
_MOST_TOPICS = 20_000


def retained(broker: BrokerConfig, filters: Sequence[str]) -> dict[str, bytes]:
    """The last payload of each topic that matches. It gives all of them, or an error."""
    return _Visit(broker, filters).run()


class _Visit:
    def __init__(self, broker: BrokerConfig, filters: Sequence[str]) -> None:
        self._broker, self._filters = broker, filters
        self._name = f"the broker {endpoint(broker.host, broker.port)}"
        self._messages: dict[str, bytes] = {}
        self._bytes, self._amid_message, self._ends_at = 0, False, math.inf
        self._client = client = client_for(broker, f"tocsininit{secrets.token_hex(6)}", Path())
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        # paho has no limit of its own, and would hold a message of 256 MB before it showed it.
        self._receive = client._sock_recv
        client._sock_recv = self._metered  # type: ignore[method-assign]

    def run(self) -> dict[str, bytes]:
        client, broker = self._client, self._broker
        deadline = time.monotonic() + _MOST_SECONDS
        try:
            client.connect(broker.host, broker.port, broker.keepalive)
        except OSError as error:
            cause = getattr(error, "verify_message", None)
            cause = cause and f"{cause}; SSL_CERT_FILE can name an authority of your own"
            raise InputError(f"cannot reach {self._name}: {cause or reason(error)}") from None
        try:
            while (now := time.monotonic()) < self._ends_at or self._amid_message:
                if now > deadline:
                    raise InputError(f"{self._name} had not finished after {_MOST_SECONDS:g} s")
                if client.loop(0.1):
                    if self._ends_at < math.inf:
                        raise InputError(f"lost {self._name} before it had finished; try again")
                    hint = "check the port, and whether it needs mqtts://"
                    raise InputError(f"{self._name} did not accept the connection; {hint}")
        finally:
            client.disconnect()
            if connection := client.socket():
                connection.close()
        return self._messages

    def _metered(self, bufsize: int) -> bytes:
        """paho asks for all that is left of a message, so its size is known before it is read."""
        if bufsize > _LARGEST:
            size = f"{bufsize / 1e6:,.1f} MB, and the limit is {_LARGEST / 1e6:g} MB"
            raise InputError(f"{self._name} has a device list or other message of {size}")
        data = self._receive(bufsize)
        self._bytes, self._amid_message = self._bytes + len(data), len(data) < bufsize
        if self._bytes > _MOST_BYTES or len(self._messages) > _MOST_TOPICS:
            limits = f"{_MOST_TOPICS:,} topics or {_MOST_BYTES / 1e6:g} MB"
            raise InputError(f"{self._name} describes its devices in over {limits}")
        return data

    def _on_connect(self, _: Any, __: Any, ___: Any, answer: ReasonCode, ____: Any) -> None:
        if answer.is_failure:
            names = f"{self._broker.username_env} and {self._broker.password_env}"
            raise InputError(f"{self._name} refused the login ({answer}); check {names}")
        self._client.subscribe([(one, 0) for one in self._filters])

    def _on_subscribe(self, _: Any, __: Any, ___: Any, codes: list[ReasonCode], ____: Any) -> None:
        if all(code.is_failure for code in codes):
            raise InputError(f"{self._name} does not let this user read its device lists")
        self._ends_at = time.monotonic() + _QUIET

    def _on_message(self, _: Any, __: Any, message: MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):
            self._messages[message.topic] = bytes(message.payload)
        if message.retain:
            self._ends_at = time.monotonic() + _QUIET
