"""The agents of the sample site talking, with the clock and the randomness pinned."""

import hashlib
import json
from collections import deque
from pathlib import Path
from unittest.mock import patch

from tocsin.live.config.folder import Folder
from tocsin.protocol import Voter
from tocsin.protocol.frames.channel import Channel

SAMPLES = Path(__file__).parents[1] / "samples" / "wire-v1"
METHODS = ["relay", "self"]

#: At each time, who reads what. The sensor of `c` is flaky.
_STORY = {
    1.0: {"a": {"hall": True}, "b": {"hall": True}, "c": {"hall": False}, "Küche": {"door": False}},
    2.0: {"Küche": {"door": True}},
}
#: Binary fractions, so that sums of times are exact.
_HOP, _PAUSE = 1 / 256, 7 / 8


def pinned(*occasion):
    """Randomness that depends on the occasion alone, not on how often it is drawn."""
    return patch("os.urandom", hashlib.shake_128(json.dumps(occasion).encode()).digest)


class Agent:
    """A state machine and its channels, started at time 0."""

    def __init__(self, path):
        own = Folder.read(path)
        self.name, self.channels = own.name, {}
        self.machine = Voter(own.rule, own.sees, own.decisions, own.timing, 0.0)
        for peer in own.neighbours:
            key, timeout = own.secrets.keys[peer], own.timing.timeout
            with pinned(own.name, peer):
                self.channels[peer] = Channel(own.name, peer, key, own.plan, timeout, 0.0)

    def say(self, peer, now, answer=None):
        with pinned(self.name, peer, now):
            return self.channels[peer].seal(self.machine.payload(peer), now, answer)

    def hear(self, peer, frame, now):
        """What came of a frame, as it is recorded; and the channel's own account."""
        opened = self.channels[peer].open(frame, now)
        if hasattr(opened, "why"):
            return {"refused": opened.why}, opened
        self.machine.receive(peer, opened.payload, now, opened.age)
        return {"payload": opened.payload.hex()}, opened

    def decisions(self, now):
        self.machine.tick(now)
        return self.machine.status(now)["decisions"]


def agents(method):
    roster = json.loads((SAMPLES / method / "agents.json").read_text("utf-8"))
    return {name: Agent(SAMPLES / method / own["folder"]) for name, own in roster.items()}


def recorded(method):
    lines = (SAMPLES / f"{method}.jsonl").read_text("utf-8").splitlines()
    return [json.loads(line) for line in lines]


def converse(method):
    """Every reading, frame and decision, from the handshakes to the end of the story."""
    everyone = agents(method)
    links = [(a, b) for a in everyone for b in sorted(everyone[a].channels) if a < b]
    yield from _exchange(everyone, links, 0.0)
    for now, readings in _STORY.items():
        for name, own in readings.items():
            everyone[name].machine.read(own, now)
            yield {"at": now, "agent": name, "reads": own}
        news = [(name, peer) for name in readings for peer in everyone[name].machine.outbox()]
        yield from _exchange(everyone, sorted(news), now)
        for name, agent in everyone.items():
            yield {"at": now + _PAUSE, "agent": name, "decides": agent.decisions(now + _PAUSE)}


def _exchange(everyone, links, now):
    """Send a frame on each link, and all that those call for, one at a time."""
    due = deque((*link, None) for link in links)
    while due:
        sender, receiver, answer = due.popleft()
        frame = everyone[sender].say(receiver, now, answer)
        now += _HOP
        outcome, opened = everyone[receiver].hear(sender, frame, now)
        yield {"at": now, "agent": receiver, "from": sender, **outcome, "frame": frame.hex()}
        if getattr(opened, "answer", None) or getattr(opened, "greet", False):
            due.append((receiver, sender, getattr(opened, "answer", None)))
        due.extend((receiver, peer, None) for peer in sorted(everyone[receiver].machine.outbox()))
