"""What method signed costs on a live network, as far as planning must know."""

from __future__ import annotations

from tocsin.model.site import Site
from tocsin.timing import Timing

#: The most frames on a quiet one-way link in a heartbeat. A proof waits for the next of them.
FRAMES = 4
#: The bytes of each such frame, and those added in a heartbeat for each agent that observes.
FRAME_BYTES, OBSERVER_BYTES = 120, 16
#: The heartbeats by which `timeout` must exceed a proof's time on its way.
SPARE_HEARTBEATS = 2


def signed_bytes(site: Site) -> int:
    """The most that all agents together send in a heartbeat while nothing changes."""
    observers = {agent for name in site.encoding for agent in site.inputs[name].seen_by}
    return len(site.links) * (FRAMES * FRAME_BYTES + OBSERVER_BYTES * len(observers))


def signed_timeout(times: Timing, hops: int) -> float:
    """The seconds that `timeout` must exceed for a reading to stand so many links away."""
    return (hops / FRAMES + SPARE_HEARTBEATS) * times.heartbeat
