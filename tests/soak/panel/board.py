"""The C core as an agent of the soak, in a process of its own, and the episodes with it."""

import functools
import math
import subprocess
from collections import Counter
from types import SimpleNamespace

from device import rig
from soak.panel.network import PanelWorld
from soak.panel.sirens import GRACE, SLACK
from soak.panel.sites import BOARD, BOARD_SIREN, ENTRY, HEARTBEAT, SIREN, TIMEOUT, deployment
from tocsin.deploy.devices.table import DeviceTable
from tocsin.protocol import Change
from tocsin.protocol.events import Received, Send, Sensed

_VALUES = {"F": False, "T": True, "?": None}


class _Device(SimpleNamespace):
    __hash__ = object.__hash__


@functools.cache
def _device(site):
    folder = deployment(site).folders[BOARD]
    return _Device(folder=folder, table=DeviceTable(folder))


class BoardCore:
    """It answers as a `Core` does."""

    def __init__(self, device, now):
        command = [rig.executable("driver"), rig.library(device), "line by line"]
        self._process = subprocess.Popen(command, stdin=-1, stdout=-1, text=True, bufsize=1)
        self._table, self._decisions = device.table, list(device.table.outputs)
        self.frames, self.deadline, self._said, self._effects = Counter(), now, {}, []
        self._ask("b", now)

    def close(self):
        self._process.communicate()

    def handle(self, event, now):
        match event:
            case Received(_, frame):
                self.frames[rig.OUTCOMES[self._ask("f", now, frame.hex())]] += 1
            case Sensed(levels):
                for name, level in levels.items():
                    code = [False, True, None].index(level)
                    self._ask("r", now, 3 * self._table.inputs.index(name) + code)
            case _:
                self._ask("t", now)
        self.deadline = (math.floor(1000 * now) + self._ask("d", now) + 0.5) / 1000
        effects, self._effects = self._effects, []
        return effects

    def _ask(self, verb, now, argument=""):
        self._process.stdin.write(f"{verb} {math.floor(1000 * now)} {argument}\n")
        reply = rig.reply(self._process.stdout.readline())
        self._effects += [Send(self._table.peers[peer].name, frame) for peer, frame in reply.frames]
        for name, letter in zip(self._decisions, reply.decisions, strict=False):
            if letter != self._said.get(name):
                self._said[name] = letter
                self._effects.append(Change(name, _VALUES[letter], {}))
        return reply.result


class BoardWorld(PanelWorld):
    """The board is never restarted, since it stores nothing of the panel."""

    def __init__(self, site, *given):
        super().__init__(*given)
        self._site = site

    def boot(self, name):
        if name != BOARD:
            super().boot(name)
            return
        self.hosts[name].core = BoardCore(_device(self._site), self.clock(name))
        self.sense(name, {})

    def close(self):
        if core := self.hosts[BOARD].core:
            core.close()


def board_follows(run):
    """With no fault but liars, it arms and disarms with the site, and an open door is no alarm."""
    arms = run.state() == "disarmed"
    run.storm(0)
    run.finish(run.command("arm_away" if arms else "disarm"))
    _board_says(run, "armed", arms, 2)
    _board_says(run, "siren", False, SLACK)
    if not arms:
        run.pulse("door")
        _stays(run, False, ENTRY + SLACK)


def board_break_in(run):
    """Its own door opens for a moment, before or after it is cut off. It sounds and stops by
    itself, and the others sound once it is back."""
    world, rng = run.world, run.rng
    run.storm(0)
    _board_says(run, "armed", True, HEARTBEAT)
    links = world.links_of(*rng.choice([[BOARD], world.hosts, []]))
    before = rng.choice([None, 0.1, TIMEOUT + 0.5])
    if before and links:
        world.cut(links)
        run.wait(before)
    run.judge.fair = not links
    run.pulse("door")
    if not before:
        world.cut(links)
    # Excused: a board goes by the last vote until that times out, and only then by its own state.
    _board_says(run, "siren", True, max(ENTRY, GRACE) + SLACK + TIMEOUT * bool(links))
    _board_says(run, "siren", False, BOARD_SIREN + GRACE + SLACK)
    world.mend(links, noticed=False)
    run.wait(HEARTBEAT * bool(links))


def board_fire(run):
    """Its own detector sounds it at once, with every other agent dead, past `siren_time`."""
    run.disturb()
    for name in run.agents:
        run.world.kill(name)
    run.judge.fire.open("smoke")
    run.sense("smoke", True)
    _board_says(run, "siren", True, 0)
    _stays(run, True, run.rng.choice([SIREN, BOARD_SIREN]) + SLACK)
    for name in run.agents:
        run.world.boot(name)
    _stays(run, True, HEARTBEAT)
    run.judge.fire.close()
    run.sense("smoke", False)


def _board_says(run, decision, value, seconds):
    def holds(name):
        return run.judge.decisions[name].get(decision) is value

    run.everywhere("board", holds, f"{decision} is {value}", seconds, [BOARD])


def _stays(run, sounding, seconds):
    for _ in range(math.ceil(seconds / 0.1)):
        run.wait(0.1)
        if run.judge.decisions[BOARD].get("siren") is not sounding:
            run.judge.fail("board", f"the board's siren does not stay {sounding}")
