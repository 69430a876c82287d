"""Run the Python agent through an episode, then give the C core the very same calls.

The neighbours are real channels that say what a script tells them, true or not. A board runs
no signed panel, so the Python agent is given none, and shows the bare vote.
"""

import heapq
import itertools
import random
from collections import Counter
from dataclasses import replace
from unittest import mock

from device import rig
from device.sites import random_device
from tocsin.deploy.devices.source import peer_keys
from tocsin.protocol import Change
from tocsin.protocol.core import Core
from tocsin.protocol.events import Received, Send, Sensed, Tick
from tocsin.protocol.frames.datagram import DatagramChannel, Terms, label, label_of, packed
from tocsin.protocol.frames.outcomes import Refused

#: Milliseconds. Events fall on a grid, so that many of them coincide.
STEP, LENGTH = 125, 8000
LEVELS = (False, True, None)
LETTERS = dict(zip(LEVELS, "FT?", strict=True))


def seconds(ms):
    """A hair fast, so that a float deadline is always due in its own millisecond."""
    return ms * 1.000000001e-3


class Episode:
    """`steps` pairs each line for the driver with what the Python agent then showed."""

    def __init__(self, device, seed):
        self.device, self.own, self.rng = device, device.folder, random.Random(seed)
        self.steps, self.now, self.core, self.backlog = [], 0, None, None
        self._agenda, self._order, self._boots = [], itertools.count(), 0
        self._senders = {label(peer, self.own.name): peer for peer in self.own.neighbours}
        self._channels, self._codes = {}, {}
        self._loss, self._delay = self.rng.choice([0, 0, 0.1, 0.4]), self.rng.choice([1, 1, 2, 8])
        self._boot()
        self._script()
        while self._agenda:
            if self.backlog is None and self._due < self._agenda[0][0]:
                self._move(self._due)
                self._tick()
            else:
                time, _, action, arguments = heapq.heappop(self._agenda)
                self._move(time)
                action(*arguments)

    def _at(self, time, action, *arguments):
        if time <= LENGTH:
            heapq.heappush(self._agenda, (time, next(self._order), action, arguments))

    def _script(self):
        rng, rule = self.rng, self.device.config.rule.data

        def moment():
            return rng.randrange(0, LENGTH, STEP)

        about = {(who, at): bit["input"] for bit in rule["bits"] for who, at, _ in bit["from"]}
        truth = {name: rng.randrange(2) for name in rule["estimate"]}
        for peer in self.own.neighbours:
            self._restart(peer)
            size = rule["receive"].get(peer, 0)
            self._codes[peer] = [truth[about[peer, at]] for at in range(size)]
            end = rng.choice([LENGTH, LENGTH, moment()])
            for time in range(rng.randrange(0, 1000, STEP), end, 1500):
                self._at(time, self._speak, peer)
            if rng.random() < 0.2:
                self._at(moment(), self._restart, peer)
            for _ in range(rng.choice([0, 0, 3])):
                self._at(moment(), self._lie, peer)
        for name in self.own.sees:
            self._at(0, self._read, name, truth[name])
            for _ in range(rng.choice([0, 1, 3])):
                self._at(moment(), self._read, name, rng.randrange(3))
        for _ in range(rng.randint(1, 4)):
            time, name = moment(), rng.choice("uvw" if rng.random() < 0.6 else list(truth))
            code = rng.choice([0, 0, 1, 1, 2, 3 if rule.get("pulses") else 1])
            for (who, at), subject in about.items():
                if subject == name and who in self._codes:
                    self._at(time + STEP * rng.randrange(3), self._change, who, at, code)
            if name in self.own.sees:
                self._at(time, self._read, name, code % 3)
        if rng.random() < 0.25:
            self._at(moment(), self._boot)
        if rng.random() < 0.4:
            self._at(time := moment(), self._freeze)
            self._at(time + rng.choice([500, 1500, 3000]), self._thaw)
        self._at(LENGTH, lambda: None)

    def _restart(self, peer):
        terms = Terms(self.own.plan, self.own.timing.timeout, self._told(peer), 3)
        ends = peer, self.own.name, self.own.secrets.keys[peer]
        self._channels[peer] = DatagramChannel(
            *ends, terms, lambda: self.rng.randbytes(8), seconds(self.now)
        )

    def _told(self, peer):
        return len(self.device.config.rule.data["send"].get(peer, ()))

    def _change(self, peer, at, code):
        self._codes[peer][at] = code
        self._speak(peer)

    def _speak(self, peer, answer=None):
        frame = self._channels[peer].seal(bytes(self._codes[peer]), seconds(self.now), answer)
        self._carry(self._receive, frame)

    def _lie(self, peer):
        rng, channel, size = self.rng, self._channels[peer], len(self._codes[peer])
        size = rng.choice([size, size, size, size + 1, rng.randrange(12)])
        codes = bytes(rng.randrange(rng.choice([2, 4])) for _ in range(size))
        frame, kind = bytearray(channel.seal(codes, seconds(self.now))), rng.randrange(8)
        if kind < 2:  # any byte of the header or the stamps, under a good tag
            key = self._keys(peer)[1]
            whole = frame[:24] + rig.opened(bytes(frame), key)
            whole[rng.randrange(48)] ^= 1 << rng.randrange(8)
            frame = rig.sealed(bytes(whole[:24]), bytes(whole[24:]), key)
        elif kind == 2:
            frame[rng.randrange(len(frame))] ^= 1
        elif kind == 3:
            del frame[rng.randrange(len(frame)) :]
        self._carry(self._receive, bytes(frame))

    def _keys(self, peer):
        table = self.device.table
        return peer_keys(table, self.own.secrets)[[p.name for p in table.peers].index(peer)]

    def _carry(self, action, *arguments):
        rng = self.rng
        if rng.random() >= self._loss:
            self._at(self.now + STEP * rng.randrange(self._delay), action, *arguments)
        if rng.random() < 0.08:
            self._at(self.now + STEP * rng.choice([0, 1, rng.randrange(40)]), action, *arguments)

    def _hear(self, peer, frame):
        opened = self._channels[peer].open(frame, seconds(self.now))
        if isinstance(opened, Refused):
            if opened.answer:
                self._speak(peer, opened.answer)
        elif opened.greet:
            self._speak(peer)

    def _boot(self):
        """As in the core, the clock begins at 0 and every link has the same run."""
        self._boots += 1
        self._began, self.backlog, run = self.now, None, self._boots.to_bytes(4) + bytes(4)
        with mock.patch("tocsin.protocol.core.Runs", lambda *_: lambda: run):
            plans = [replace(plan, panel=None) for plan in self.own.core.plans]
            self.core = Core(replace(self.own.core, plans=plans), {}, 0.0)
        self._voter = self.core.runners[0].voter
        self._decided = self._voter.status(0.0)["decisions"]
        self.steps.append((f"c 0 {self._boots}", None))
        self.steps.append(("b 0", None))
        self._tick()

    @property
    def _clock(self):
        return seconds(self.now - self._began)

    def _move(self, time):
        if time > self.now and self.backlog is None:
            self.steps.append((f"w {time - self._began}", None))
        self.now = time

    def _tell(self, event):
        for effect in self.core.handle(event, self._clock):
            if isinstance(effect, Send):
                self._carry(self._hear, *effect)
            elif isinstance(effect, Change):
                self._decided[effect.decision] = effect.value

    def _tick(self):
        self._tell(Tick())
        self._note("t")

    def _freeze(self):
        self._tick()
        self.backlog = []

    def _thaw(self):
        backlog, self.backlog = self.backlog or (), None
        self._tick()
        for action, *arguments in backlog:
            action(*arguments)

    def _read(self, name, code):
        if self.backlog is not None:
            self.backlog.append((self._read, name, code))
            return
        self._tell(Sensed({name: LEVELS[code]}))
        self._note("r", 3 * self.device.table.inputs.index(name) + code)

    def _receive(self, frame):
        if self.backlog is not None:
            self.backlog.append((self._receive, frame))
            return
        if self._due <= self.now:
            self._tick()
        before = dict(self.core.frames)
        self._tell(Received(self._senders.get(label_of(frame)), frame))
        outcome = next(why for why in rig.OUTCOMES if self.core.frames[why] > before[why])
        if outcome != "accepted" and len(frame) > max(self.device.table.frames.values()):
            outcome = "malformed"  # a device has no room to open it
        self._note("f", frame.hex(), outcome)

    def _note(self, verb, argument="", outcome=None):
        if self.core.deadline <= self._clock:  # with a `settle` of 0, it asks for a tick at once
            self._tell(Tick())
        decisions = "".join([LETTERS[value] for value in self._decided.values()])
        payloads = [self._voter.payload(peer) for peer in self.own.neighbours]
        line = f"{verb} {self.now - self._began} {argument}"
        self.steps.append((line, (outcome, decisions, payloads)))
        self._due = self._began + round(1000 * self.core.deadline)


def _as_voted(device, shown, voted):
    """A board goes its own way where the vote is unknown, and on signals that it puts together."""
    own = device.table.panel.shown if device.table.panel else ()
    return "".join(
        vote if name in own and (vote == "?" or name not in ("armed", "triggered")) else letter
        for name, letter, vote in zip(device.table.outputs, shown, voted, strict=True)
    )


def compare(number, seeds, fault=None):
    """Raise at the first difference; otherwise, count what was compared."""
    device, counts = random_device(number), Counter(episodes=len(seeds))
    steps = [(seed, *step) for seed in seeds for step in Episode(device, seed).steps]
    script = "".join(f"{line}\n" for _, line, _ in steps)
    printed = rig.run(rig.executable("driver", fault), rig.library(device), text=script)
    keys, said = peer_keys(device.table, device.folder.secrets), {}
    for (seed, line, expected), text in zip(steps, printed.splitlines(), strict=True):
        got, where = rig.reply(text), f"site {number}, seed {seed}, at {line[:20]!r}"
        if line[0] == "b":
            said = {}
        for peer, frame in got.frames:
            plain = rig.opened(frame, keys[peer][0])
            said[peer] = int.from_bytes(plain[:6]), plain[24:]
        if line[0] == "w":
            on_time = device.table.panel or not got.changes  # a panel has timers of its own
            assert on_time, f"{where}: the core decided between two ticks"
            oldest = int(line[2:]) - 1000 * device.folder.timing.heartbeat
            assert all(time >= oldest for time, _ in said.values()), f"{where}: no heartbeat"
        if expected:
            outcome, decisions, payloads = expected
            python = outcome, decisions, list(map(packed, payloads))
            spoken = [said[peer][1] for peer in range(len(payloads))]
            shown = _as_voted(device, got.decisions, decisions)
            core = outcome and rig.OUTCOMES[got.result], shown, spoken
            assert core == python, f"{where}: C has {core}, and Python {python}"
            counts[outcome or "readings and ticks"] += 1
            counts["changes"] += got.changes
    return counts
