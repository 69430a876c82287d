"""An agent's Zenoh sessions, one for each network, since a session uses only one of its links."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from tocsin.live.config.folder import Folder, endpoint
from tocsin.live.wire.addresses import absent, bind_host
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
        networks, retry = own.networks, min(own.timing.heartbeat / 2, 1)
        make_room(sum(map(len, networks)))
        late = absent(own.places)
        self._all: list[Transport] = []
        self._shared: dict[str, list[Transport]] = {}
        for network, ((host, port), others) in enumerate(zip(own.places, networks, strict=True)):
            if waits := host in late:
                log.warning("%s: this machine does not have the address %s yet", own.name, host)
            address, receive = endpoint(bind_host(host), port), partial(deliver, network=network)
            self._all.append(
                one := Transport(own.name, address, others, receive, met, retry, waits)
            )
            exits.callback(one.close)
            for name in others:
                self._shared.setdefault(name, []).append(one)

    def listen(self) -> None:
        for transport in self._all:
            transport.listen()

    def send(self, neighbour: str, frame: bytes) -> None:
        for transport in self._shared[neighbour]:
            transport.send(neighbour, frame)
