"""A site's `notify` and `heartbeat` as an agent is told of them. The URLs are with its keys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

#: The name of the channel to the watcher.
HEARTBEAT = "heartbeat"


@dataclass(frozen=True)
class ChannelConfig:
    """A way to reach someone, and the events that are sent by it."""

    kind: Literal["ntfy", "webhook", "apprise"]
    events: Sequence[str]


@dataclass(frozen=True)
class HeartbeatConfig:
    """A watcher outside the house, and the seconds between calls."""

    kind: Literal["url", "ntfy"]
    every: float


@dataclass(frozen=True)
class NotifyConfig:
    """One agent's part in sending. Agents take turns by their `rank`, from 0 up."""

    site: str
    gamma: int
    rank: int
    channels: Mapping[str, ChannelConfig] = field(default_factory=dict)
    heartbeat: HeartbeatConfig | None = None
    #: The site's own decisions that it tells of, each with its rank among those that make it.
    decisions: Mapping[str, int] = field(default_factory=dict)
    #: The agents that have a siren.
    sirens: Sequence[str] = ()
    #: What is said of each input that has a kind or a name, and of a decision that repeats one.
    phrases: Mapping[str, str] = field(default_factory=dict)
    headlines: Mapping[str, str] = field(default_factory=dict)
    #: Every Python agent's public key, on a site with no panel.
    keys: Mapping[str, str] = field(default_factory=dict)

    @property
    def kinds(self) -> dict[str, str]:
        """That of each channel, the watcher's included."""
        watcher = {HEARTBEAT: self.heartbeat.kind} if self.heartbeat else {}
        return {**{name: one.kind for name, one in self.channels.items()}, **watcher}

    @property
    def is_sender(self) -> bool:
        """Whether it is one of the first 2γ + 1. Any other only stands in for them."""
        return min([self.rank, *self.decisions.values()]) <= 2 * self.gamma

    def channels_for(self, event: str) -> list[str]:
        return [name for name, one in self.channels.items() if event in one.events]
