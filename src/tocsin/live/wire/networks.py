"""An agent's Zenoh sessions, one for each network, since a session uses only one of its links."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from tocsin.errors import TocsinError
from tocsin.live.config.folder import Folder, endpoint
from tocsin.live.threads import start_thread
from tocsin.live.wire.addresses import absent, bind_host, is_absent
from tocsin.live.wire.zenoh import Transport, make_room

log = logging.getLogger("tocsin")


class Sessions:
    """Sends each frame on every network that a neighbour shares. `exits` closes the sessions.

    `deliver` and `met` are as for a `Transport`, and `deliver` is also told the `network`.
    """

    def __init__(
        self,
        own: Folder,
        deliver: Callable[..., None],
        met: Callable[[str], None],
        exits: ExitStack,
    ) -> None:
        self._own, self._deliver, self._met = own, deliver, met
        self._networks, self._retry = own.networks, min(own.timing.heartbeat / 2, 1)
        make_room(sum(map(len, self._networks)))
        self._shared: dict[str, list[Transport]] = {name: [] for name in own.agent_addresses}
        self._opened: dict[int, Transport] = {}
        self._closed = threading.Event()
        self._waiter: threading.Thread | None = None
        exits.callback(self._close)
        late = absent(own.places)
        for network, (host, _) in enumerate(own.places):
            if host in late:
                log.warning("%s: this machine does not have the address %s yet", own.name, host)
            else:
                self._open(network)

    def listen(self) -> None:
        for transport in self._opened.values():
            transport.listen()
        if len(self._opened) < len(self._networks):
            self._waiter = start_thread("addresses", self._await_addresses)

    def send(self, neighbour: str, frame: bytes) -> None:
        for transport in self._shared[neighbour]:
            transport.send(neighbour, frame)

    def _open(self, network: int) -> Transport:
        (host, port), others = self._own.places[network], self._networks[network]
        address, receive = endpoint(bind_host(host), port), partial(self._deliver, network=network)
        transport = Transport(self._own.name, address, others, receive, self._met, self._retry)
        self._opened[network] = transport
        for name in others:
            self._shared[name].append(transport)
        return transport

    def _await_addresses(self) -> None:
        """Zenoh could wait by itself, but a session that does so cannot be closed."""
        while len(self._opened) < len(self._networks) and not self._closed.wait(self._retry):
            for network, (host, _) in enumerate(self._own.places):
                if network not in self._opened and not is_absent(host):
                    with suppress(TocsinError):
                        self._open(network).listen()

    def _close(self) -> None:
        self._closed.set()
        if self._waiter:
            self._waiter.join()
        with ExitStack() as exits:
            for transport in self._opened.values():
                exits.callback(transport.close)
