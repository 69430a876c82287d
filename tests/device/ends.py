"""Either implementation as one end of a link, behind the same few calls. Times are in ms."""

import functools
import subprocess
from unittest import mock

import tocsin
from device import rig
from device.parity import LETTERS, LEVELS, seconds
from device.sites import Device, configs_of
from tocsin.deploy.provision.upgrade import with_previous
from tocsin.model import Agent, Input, Links
from tocsin.protocol.core import Core
from tocsin.protocol.events import Received, Send, Sensed, Stored, Tick
from tocsin.protocol.frames.datagram import label, label_of
from tocsin.timing import Timing


def _configs(inputs, rule):
    site = tocsin.Site(
        dict.fromkeys(["bell", "door", "hall"], Agent(device="c")),
        Links(3, [0, 1, 0, 2], [1, 0, 2, 0]),
        {name: Input(("door",), need=1) for name in inputs},
        {"alarm": rule},
        0,
        live=Timing.of(hold=1, heartbeat=1, timeout=2.5, settle=0.25),
    )
    return configs_of(tocsin.plan(site))


@functools.cache
def device(name, plans="old"):
    """`door` tells `bell`, which tells `hall`. `plans` is old, new or both."""
    old = _configs(["open"], "open")
    new = _configs(["extra", "open"], "open or extra")
    assert old[name].plan != new[name].plan
    return Device({"old": old, "new": new, "both": with_previous(new, old)}[plans][name])


class End:
    """`sent` has every frame with its receiver. Each boot restarts the clock at `origin`."""

    def __init__(self, own):
        self.own, self.name, self.sent, self.taken = own, own.folder.name, [], 0

    def last(self, peer):
        return next(frame for to, frame in reversed(self.sent) if to == peer)


class Board(End):
    def __init__(self, own, origin=7_000_000_000):
        super().__init__(own)
        self._origin = origin
        command = [rig.executable("driver"), rig.library(own), "line by line"]
        self._process = subprocess.Popen(command, stdin=-1, stdout=-1, text=True, bufsize=1)

    def close(self):
        self._process.communicate()
        assert self._process.returncode == 0

    def ask(self, verb, argument=""):
        self._process.stdin.write(f"{verb} {self.now} {argument}\n")
        got = rig.reply(self._process.stdout.readline())
        self.sent += [(self.own.table.peers[peer].name, frame) for peer, frame in got.frames]
        self.says = got.decisions
        return got.result

    def boot(self, count=None):
        self.now = self._origin
        if count:
            self.ask("c", count)
        assert self.ask("b")
        self.ask("t")

    def wait(self, ms):
        self.now += ms
        self.ask("w")
        self.ask("t")

    def read(self, name, code):
        self.ask("r", 3 * self.own.table.inputs.index(name) + code)

    def receive(self, frame):
        return rig.OUTCOMES[self.ask("f", frame.hex())]

    def skip_to(self, serial):
        self.ask("s", serial)


class Python(End):
    """Its random bytes are all zero, as the core's are."""

    def __init__(self, own):
        super().__init__(own)
        self._disk, self._zeros = {}, mock.patch("tocsin.protocol.runs.os", urandom=bytes)
        self._zeros.start()

    def close(self):
        self._zeros.stop()

    @property
    def says(self):
        decisions = self._core.status(seconds(self._now))["decisions"]
        return "".join(LETTERS[value] for value in decisions.values())

    def boot(self):
        self._now = 0
        self._core = Core(self.own.folder.core, self._disk, 0.0)
        for name, serial, data in list(self._core.start()):
            self._disk[name] = data
            self._tell(Stored(name, serial), 0)
        self._tell(Tick(), 0)

    def _tell(self, event, ms):
        self.sent += [one for one in self._core.handle(event, seconds(ms)) if isinstance(one, Send)]

    def wait(self, ms):
        self._now += ms
        while (due := round(1000 * self._core.deadline)) <= self._now:
            self._tell(Tick(), due)

    def read(self, name, code):
        self._tell(Sensed({name: LEVELS[code]}), self._now)

    def receive(self, frame):
        senders = {label(peer, self.name): peer for peer in self.own.folder.addresses}
        before = dict(self._core.frames)
        self._tell(Received(senders.get(label_of(frame)), frame), self._now)
        return next(why for why in rig.OUTCOMES if self._core.frames[why] > before[why])

    def skip_to(self, serial):
        for runner in self._core.runners:
            for channel in runner.channels.values():
                channel._serial = serial


def talk(*ends):
    """Deliver all that has not been, until nothing more is said."""
    named = {end.name: end for end in ends}
    while talker := next((end for end in ends if end.taken < len(end.sent)), None):
        to, frame = talker.sent[talker.taken]
        talker.taken += 1
        if to in named:
            named[to].receive(frame)


def live(ms, *ends):
    for _ in range(ms // 250):
        for end in ends:
            end.wait(250)
        talk(*ends)
