"""Frames of version 2 between an agent and its devices, one to a datagram."""

from __future__ import annotations

import selectors
import socket
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from tocsin.errors import TocsinError
from tocsin.live.config.folder import endpoint
from tocsin.live.threads import start_thread
from tocsin.live.wire.addresses import bind_early
from tocsin.protocol.frames.datagram import label, label_of

MOST_BYTES = 65_535
#: Seconds until names are looked up again: while one is not found, and otherwise.
_SOON, _LATER = 2, 30


def first_address(host: str, port: int, flags: int = 0) -> tuple[socket.AddressFamily, Any]:
    """With its family. IPv4 comes first, since small boards often have nothing else."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM, flags=flags)
    family, *_, address = min(found, key=lambda one: one[0] != socket.AF_INET)
    return family, address


class Datagrams:
    """Calls `deliver` with each frame and the device that it claims to be from, if any.

    `devices` gives each one's addresses. Names are looked up on a thread of their own, since
    that can take seconds. If it `waits`, the machine need not have the `host` yet.
    """

    def __init__(
        self,
        name: str,
        host: str,
        port: int,
        devices: Mapping[str, Sequence[str]],
        deliver: Callable[[str | None, bytes], None],
        waits: bool = False,
    ) -> None:
        try:
            family, address = first_address(host, port)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            try:
                if waits:
                    bind_early(self._socket)
                self._socket.bind(address)
            except OSError:
                self._socket.close()
                raise
        except OSError as error:
            where = f"UDP {endpoint(host, port)}"
            raise TocsinError(f"{name} cannot listen on {where}: {error.strerror}") from None
        self._socket.setblocking(False)
        self._devices, self._deliver = devices, deliver
        self._senders = {label(device, name): device for device in devices}
        self._found: dict[tuple[str, str], Any] = {}
        self._closed, self._bell = threading.Event(), socket.socketpair()
        self._receiver: threading.Thread | None = None
        self._look_up(socket.AI_NUMERICHOST)

    def listen(self) -> None:
        self._receiver = start_thread("udp", self._receive)
        if len(self._found) < sum(map(len, self._devices.values())):
            start_thread("names", self._keep_looking)

    def send(self, device: str, frame: bytes) -> None:
        for place in self._devices[device]:
            with suppress(OSError, KeyError):  # as good as lost, which the next heartbeat mends
                self._socket.sendto(frame, self._found[device, place])

    def close(self) -> None:
        self._closed.set()
        self._bell[0].close()
        if self._receiver:
            self._receiver.join()
        self._bell[1].close()
        self._socket.close()

    def _receive(self) -> None:
        with selectors.DefaultSelector() as selector:
            for source in self._socket, self._bell[1]:
                selector.register(source, selectors.EVENT_READ)
            while selector.select() and not self._closed.is_set():
                try:
                    frame = self._socket.recv(MOST_BYTES)
                except OSError:
                    continue
                self._deliver(self._senders.get(label_of(frame)), frame)

    def _keep_looking(self) -> None:
        while not self._closed.wait(_LATER if self._look_up() else _SOON):
            pass

    def _look_up(self, flags: int = 0) -> bool:
        """True if every address was found. One that is not keeps what was last found."""
        complete = True
        for device, places in self._devices.items():
            for place in places:
                host, _, port = place.rpartition(":")
                try:
                    family, address = first_address(host.strip("[]"), int(port), flags)
                except (OSError, UnicodeError):
                    complete = False
                    continue
                if (family, self._socket.family) == (socket.AF_INET, socket.AF_INET6):
                    address = f"::ffff:{address[0]}", address[1]
                self._found[device, place] = address
        return complete
