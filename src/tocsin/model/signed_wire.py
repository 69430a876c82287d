"""What method signed costs on a live network, as far as planning must know."""

from __future__ import annotations

from tocsin.model.site import Site
from tocsin.timing import RENEWAL_FRAMES, Timing

#: The bytes of each frame, and the mean that each agent that observes adds in a heartbeat.
FRAME_BYTES, OBSERVER_BYTES = 132, 20
#: The heartbeats by which `timeout` must exceed a proof's time on its way.
SPARE_HEARTBEATS = 2


def signed_bytes(site: Site) -> int:
    """About what all agents together send in a heartbeat while nothing changes."""
    observers = {agent for name in site.encoding for agent in site.inputs[name].seen_by}
    frames = min(RENEWAL_FRAMES, len(observers))
    return len(site.links) * (frames * FRAME_BYTES + OBSERVER_BYTES * len(observers))


def signed_timeout(times: Timing, hops: int) -> float:
    """The seconds that `timeout` must exceed for a reading to stand so many links away."""
    return (hops / RENEWAL_FRAMES + SPARE_HEARTBEATS) * times.heartbeat
