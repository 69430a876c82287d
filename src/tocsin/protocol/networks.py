"""Neighbours that are heard over several networks: copies of frames, and the loss of a network."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from tocsin.protocol.events import Received
from tocsin.protocol.frames.channel import plan_of
from tocsin.protocol.signed.trouble import PanelTrouble
from tocsin.timing import Timing

#: The outcome of a frame that another network has already brought, or overtaken.
COPY = "copy"
#: The frames of each neighbour that are remembered.
_RECENT = 256


@dataclass(slots=True)
class _Arrival:
    """The networks that have brought an authentic frame, and when it was accepted, if it was."""

    networks: set[int]
    accepted_at: float = -math.inf


class _Link:
    def __init__(self, networks: int) -> None:
        #: By each frame's hash, the oldest first.
        self.recent: dict[int, _Arrival] = {}
        #: For each plan, the frame that was accepted last.
        self.newest: dict[bytes, _Arrival] = {}
        #: For each network, when the last frame that it brought was accepted.
        self.heard_at = [-math.inf] * networks
        #: When it was first heard after a silence.
        self.met_at = -math.inf

    def lag(self, network: int) -> float:
        return max(self.heard_at) - self.heard_at[network]


class Networks:
    """One agent's networks, numbered from 0. `shared` says how many it has with each neighbour."""

    def __init__(self, name: str, shared: Mapping[str, int], timing: Timing) -> None:
        self._name, self._timeout = name, timing.timeout
        self._links = {neighbour: _Link(count) for neighbour, count in shared.items()}
        #: The seconds that connections are given to come up one by one.
        self._grace = max(timing.warmup, timing.timeout)
        #: For each network, when it last brought none of the neighbours.
        self._deaf_at = [-math.inf] * max(shared.values())
        self.trouble: list[PanelTrouble] = []

    def receive(
        self, event: Received, now: float, judge: Callable[[str | None, bytes, float], str]
    ) -> str:
        """The outcome of a frame. Only the first to arrive of its copies is given to `judge`."""
        sender, frame, network = event
        if sender not in self._links:
            return judge(sender, frame, now)
        link, key = self._links[sender], hash(frame)
        if (first := link.recent.get(key)) and network not in first.networks:
            first.networks.add(network)
            link.heard_at[network] = max(link.heard_at[network], first.accepted_at)
            return COPY
        outcome = judge(sender, frame, now)
        if first or outcome in ("malformed", "forged"):
            return outcome
        arrival = link.recent[key] = _Arrival({network})
        if len(link.recent) > _RECENT:
            del link.recent[next(iter(link.recent))]
        if outcome == "accepted":
            if now - max(link.heard_at) >= self._timeout:
                link.met_at = now
            link.heard_at[network] = arrival.accepted_at = now
            link.newest[plan_of(frame)] = arrival
        # Each network keeps frames in order, so an old one is innocent only on one that is behind.
        newest = link.newest.get(plan_of(frame), arrival)
        return COPY if outcome == "replayed" and network not in newest.networks else outcome

    def review(self, now: float) -> None:
        """Find the `trouble`. An agent that hears none of several on a network names itself."""
        heard = {
            name: link
            for name, link in self._links.items()
            if now - max(link.heard_at) < self._timeout
        }
        self.trouble = []
        for network, deaf_at in enumerate(self._deaf_at):
            links = {name: link for name, link in heard.items() if network < len(link.heard_at)}
            lost = [
                name
                for name, link in links.items()
                if link.lag(network) >= self._timeout and now - link.met_at >= self._grace
            ]
            if len(links) > 1 and all(o.lag(network) >= self._timeout / 2 for o in links.values()):
                deaf_at = self._deaf_at[network] = now
            names = [self._name] if lost and now - deaf_at < self._grace else sorted(lost)
            self.trouble += [PanelTrouble("network", name, str(network + 1)) for name in names]
