"""Frame version 2 and the panel's command frames, with the clock and the randomness pinned.

Each exchange yields every frame with what came of it. Given `frames`, it delivers those in place
of the ones that it writes, so that reading is tested apart from writing.
"""

import json
from collections import deque
from itertools import count

from promises.conversation import pinned
from promises.cottage import SAMPLE

from tocsin.live.config.folder import Folder
from tocsin.protocol.frames.datagram import DatagramChannel, Terms
from tocsin.protocol.legacy.commands import CommandLink, KeypadCommand
from tocsin.protocol.legacy.machine import KeeperAnswer

_HOP = 1 / 256


def datagrams(frames=None):
    """A handshake, five values one way and two the other, a replay, a restart and a late frame."""
    key, plan, runs = bytes([1]) * 32, bytes(range(16)), count(1)
    values = {"door": bytes([1, 0, 2, 3, 1]), "Küche": bytes([2, 1])}
    other = {"door": "Küche", "Küche": "door"}

    def start(name, now):
        terms = Terms(plan, 2.0, len(values[other[name]]), 3)
        run = next(runs).to_bytes(4) + b"fake"
        return DatagramChannel(name, other[name], key, terms, lambda: run, now)

    def say(sender, now, answer=None):
        return ends[sender].seal(values[sender], now, answer)

    def talk(sender, frame, now):
        while frame:
            receiver, now = other[sender], now + _HOP
            frame = next(frames) if frames else frame
            opened = ends[receiver].open(frame, now)
            if hasattr(opened, "why"):
                outcome = {"refused": opened.why}
            else:
                outcome = {"values": list(opened.payload), "age": opened.age}
            yield {"at": now, "agent": receiver, "from": sender, **outcome, "frame": frame.hex()}
            answer = getattr(opened, "answer", None)
            replies = answer or getattr(opened, "greet", False)
            sender, frame = receiver, replies and say(receiver, now, answer)

    ends = {name: start(name, 0.0) for name in other}
    yield from talk("door", say("door", 0.0), 0.0)
    values["door"] = bytes([0, 1, 1, 2, 0])
    yield from talk("door", news := say("door", 1.0), 1.0)
    yield from talk("door", news, 1.25)
    ends["door"] = start("door", 1.5)
    yield from talk("door", say("door", 1.5), 1.5)
    yield from talk("Küche", say("Küche", 2.0), 5.0)


def commands(frames=None):
    """The sample's keypad and one keeper: a handshake, a refusal, an arming and a disarming."""
    due, obeyed, links = deque(), [], {}

    def obey(keypad, order, now):
        obeyed.append([order.command, order.who, order.token])
        refusal = ("window is open", ("window",)) if order.token == "first" else ()
        links["kitchen"].answer(keypad, order, KeeperAnswer(*refusal), now)

    for name in "porch", "kitchen":

        def send(receiver, frame, sender=name):
            due.append((sender, receiver, frame))

        with pinned(name):
            links[name] = CommandLink(Folder.read(SAMPLE / name).core, ["porch"], send, obey, 0.0)
    for now, order in [
        (0.0, KeypadCommand("arm_home", "ann", "first", {"kitchen"})),
        (0.5, KeypadCommand("arm_away", "Zoë", "second", {"kitchen"})),
        (8.0, KeypadCommand("disarm", None, "third", {"kitchen"})),
    ]:
        with pinned("porch", now):
            links["porch"].dispatch(order, now)
        while due:
            sender, receiver, frame = due.popleft()
            frame, now = next(frames) if frames else frame, now + _HOP
            with pinned(receiver, now):
                outcome = links[receiver].receive(sender, frame, now)
            event = {"at": now, "agent": receiver, "from": sender, "outcome": outcome}
            yield event | ({"obeys": obeyed.pop()} if obeyed else {}) | {"frame": frame.hex()}
        refusal, zones = order.answers["kitchen"]
        yield {"at": now, "agent": "porch", "refusal": refusal, "zones": list(zones)}


#: By the name of their file among the samples.
EXCHANGES = {"wire-v2.jsonl": datagrams, "commands-v1.jsonl": commands}


def recorded(name):
    return [json.loads(line) for line in (SAMPLE.parent / name).read_text("utf-8").splitlines()]
