"""Frames between neighbours over Zenoh: peer mode, in-process, no router and no scouting."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import zenoh

from tocsin.errors import TocsinError
from tocsin.live.threads import vital
from tocsin.protocol.frames.channel import MOST_BYTES


def settings(listen: str, connect: Iterable[str], retry: float = 0.5) -> zenoh.Config:
    """Zenoh's defaults scout by multicast and listen everywhere; these use the given ends only.

    A connection that fails is tried again every `retry` seconds at most.
    """
    pauses = {
        "period_init_ms": 50,
        "period_max_ms": max(50, int(1000 * retry)),
        "period_increase_factor": 1.5,
    }
    config = {
        "mode": "peer",
        "scouting": {"delay": 0, "multicast": {"enabled": False}, "gossip": {"enabled": False}},
        "listen": {"endpoints": [f"tcp/{listen}"]},
        "connect": {"endpoints": [f"tcp/{address}" for address in connect], "retry": pauses},
        "open": {"return_conditions": {"connect_scouted": False, "declares": False}},
        "transport": {
            "shared_memory": {"enabled": False},
            # Without QoS, a link that was once congested can go on dropping frames for ever.
            "unicast": {"qos": {"enabled": True}},
            "link": {"rx": {"max_message_size": 2 * MOST_BYTES}},
        },
    }
    return zenoh.Config.from_json5(json.dumps(config))


def make_room(connections: int) -> None:
    """Give Zenoh a receiving thread for each connection, which can be done only before it starts.

    Closing a dead connection blocks such a thread for 10 s, and with Zenoh's default of two,
    losing neighbours makes an agent deaf to the rest.
    """
    os.environ.setdefault("ZENOH_RUNTIME", f"(rx: (worker_threads: {connections + 2}))")


def key(sender: str, receiver: str) -> str:
    """The key expression of a link. Names are hashed, so that none can be a wildcard."""
    return f"tocsin/{_label(receiver)}/{_label(sender)}"


def _label(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:16]


class Transport:
    """Calls `deliver` with each frame and the neighbour that it claims to be from, if any.

    A subscriber cannot tell who published; the channel's key is what proves the sender.
    """

    def __init__(
        self,
        name: str,
        address: str,
        neighbours: Mapping[str, Iterable[str]],
        deliver: Callable[[str | None, bytes], None],
        met: Callable[[str], None],
        retry: float,
    ) -> None:
        # One end of each link dials, so that two connections never race to be the one.
        dialled = [at for other, places in neighbours.items() if other > name for at in places]
        try:
            self._session: Any = zenoh.open(settings(address, dict.fromkeys(dialled), retry))
        except zenoh.ZError as error:
            cause = str(error).split(" at /")[0].rpartition(": ")[2]
            raise TocsinError(f"{name} cannot listen on {address}: {cause}") from None
        senders = {key(neighbour, name): neighbour for neighbour in neighbours}
        # Dropping, not blocking: one frozen neighbour must not stall the others.
        self._publishers = {
            neighbour: self._session.declare_publisher(
                key(name, neighbour), congestion_control=zenoh.CongestionControl.DROP, express=True
            )
            for neighbour in neighbours
        }
        self._name, self._senders, self._deliver, self._met = name, senders, deliver, met

    def listen(self) -> None:
        """Start delivering, and calling `met` whenever a neighbour comes into reach."""
        self._session.declare_subscriber(f"tocsin/{_label(self._name)}/*", self._received)
        for neighbour, publisher in self._publishers.items():
            publisher.declare_matching_listener(partial(self._matched, neighbour))

    @vital
    def _received(self, sample: Any) -> None:
        self._deliver(self._senders.get(str(sample.key_expr)), sample.payload.to_bytes())

    @vital
    def _matched(self, neighbour: str, status: Any) -> None:
        if status.matching:
            self._met(neighbour)

    def send(self, neighbour: str, frame: bytes) -> None:
        self._publishers[neighbour].put(frame)

    def close(self) -> None:
        self._session.close()
