"""Frame version 2, the panel's frames and signed readings, with clock and randomness pinned.

Each exchange yields every frame with what came of it. Given `frames`, it delivers those in place
of the ones that it writes, so that reading is tested apart from writing.
"""

import json
from collections import deque
from itertools import count
from random import Random
from unittest.mock import patch

from promises.conversation import pinned
from promises.cottage import SAMPLE, SIGNED_SAMPLE

import tocsin
from tocsin.deploy.provision.virtual import core_configs
from tocsin.live.config.folder import Folder
from tocsin.protocol import Change
from tocsin.protocol.codec import encode
from tocsin.protocol.frames.datagram import DatagramChannel, Terms
from tocsin.protocol.legacy.commands import CommandLink, KeypadCommand
from tocsin.protocol.legacy.machine import KeeperAnswer
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.signed.gossip import Gossip
from tocsin.protocol.signed.ledger import Claim, Endorsement, Ledger
from tocsin.protocol.signed.orders import ORDER, Certificate, Order, to_text
from tocsin.protocol.signed.requests import CommitRequest, Offer, Receipt, SignRequest
from tocsin.protocol.signed.signing import SigningKey
from tocsin.protocol.signed.trouble import PanelTrouble
from tocsin.simulation.network import VirtualHost, VirtualNetwork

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


def gossip(frames=None):
    """Two keepers: a handshake, an order, a claim, a report, and each request and response."""
    due, calls, ledgers, links, keys = deque(), [], {}, {}, {}
    for name, peer in ("porch", "kitchen"), ("kitchen", "porch"):
        own = Folder.read(SIGNED_SAMPLE / name)
        keys[name] = SigningKey(own.secrets.signing_key)
        ledgers[name] = Ledger(name, own.config.signed_panel, keys[name])
        with pinned(name):
            links[name] = Gossip(
                name,
                [peer],
                own.secrets.keys,
                own.timing,
                ledgers[name],
                lambda receiver, frame, sender=name: due.append((sender, receiver, frame)),
                lambda _, message, now: calls.append(encode(message.request or message.response)),
                0.0,
            )

    def deliver(now):
        with pinned("porch", now):
            links["porch"].flush(now)
        while due:
            sender, receiver, frame = due.popleft()
            frame, now = next(frames) if frames else frame, now + _HOP
            with pinned(receiver, now):
                outcome = links[receiver].receive(sender, frame, now)
                links[receiver].flush(now)
            event = {"at": now, "agent": receiver, "from": sender, "outcome": outcome}
            yield event | ({"called": calls.pop()} if calls else {}) | {"frame": frame.hex()}

    text = to_text(Order(9, 7, "away", "", "Zoë", "first", ["motion"], ["panic"]))
    order = Certificate(text, {key.public: key.sign(ORDER, text) for key in keys.values()})
    signed = Endorsement(keys["porch"].sign(ORDER, text), text)
    yield from deliver(0.0)
    ledgers["porch"].take(order, 0.125)
    ledgers["porch"].claim(Claim("door", 9, 1), 0.125)
    trouble = [PanelTrouble("missed", "bell", "the siren")]
    ledgers["porch"].report(
        0.125, trouble=trouble, token="a fire", endorsed=[signed], stored=[("", 9)]
    )
    yield from deliver(0.125)
    yield {"holds": [encode(records) for _, records in ledgers["kitchen"].after(0)]}
    offer = Offer("nonce", 10, 7, "Zoë", [order], ["motion"], ["panic"], ["a fire"], ["full"], True)
    refusal = CommandResult(Refusal.CONFLICT, "gate is open", zones=["gate"])
    with pinned("calls"):
        for request, response in [
            (Command("arm_away", "Zoë", "first", "", True), offer),
            (SignRequest("nonce", Certificate(text), [order]), signed),
            (CommitRequest(order), Receipt(9)),
            (Command("arm_night", area="shed"), refusal),
        ]:
            links["porch"].call("kitchen", 0.1875, request=(1, request))
            links["kitchen"].call("porch", 0.1875, response=(1, response))
    yield from deliver(0.1875)


def readings(frames=None):
    """Method `signed`: a handshake, a challenge and its answer, renewals, and a change."""
    site = tocsin.Site.from_matrices([[1, 1], [1, 1]], [[1], [0]])
    configs, events = core_configs(tocsin.plan(site, method="signed")), []

    class Recorded(VirtualNetwork):
        def _send(self, sender, receiver, frame):
            frame = next(frames) if frames else frame
            events.append({"at": round(self.now, 3), "from": sender, "frame": frame.hex()})
            super()._send(sender, receiver, frame)

        def observe(self, name, effect):
            if isinstance(effect, Change):
                events.append({"at": round(self.now, 3), "agent": name, "decides": effect.value})

    with patch("os.urandom", Random(0).randbytes):
        net = Recorded({name: VirtualHost(config) for name, config in configs.items()})
        for name in configs:
            net.boot(name)
        for time, level in (0, False), (2.5, True):
            net.at(time, net.sense, site.names[0], dict.fromkeys(site.inputs, level))
        net.run(3)
    return events


#: By the name of their file among the samples.
EXCHANGES = {"wire-v2.jsonl": datagrams, "commands-v1.jsonl": commands, "gossip-v1.jsonl": gossip}
EXCHANGES["readings-v1.jsonl"] = readings


def recorded(name):
    return [json.loads(line) for line in (SAMPLE.parent / name).read_text("utf-8").splitlines()]
