"""The C core as an agent of the soak's world, beside Python cores on one virtual clock."""

import math
from collections import Counter

from soak.world import World

from device.ends import Board
from device.parity import LETTERS, LEVELS
from device.sites import Device
from tocsin.protocol import Change
from tocsin.protocol.events import Received, Send, Sensed

_MEANINGS = {letter: level for level, letter in LETTERS.items()}


class BoardCore:
    """A sanitized process behind the calls that a world makes of a `Core`. Close it after use."""

    panel, runners = None, ()

    def __init__(self, folder, boots, now):
        self._board = Board(Device(folder.config, folder), _milliseconds(now))
        self._board.boot(boots)
        self.frames, self._decided, self.deadline = Counter(), {}, now
        self.close = self._board.close

    def start(self):
        return ()

    def handle(self, event, now):
        board, table = self._board, self._board.own.table
        board.now = _milliseconds(now)
        match event:
            case Received(_, frame):
                self.frames[board.receive(frame)] += 1
            case Sensed(levels):
                for name, level in levels.items():
                    board.read(name, LEVELS.index(level))
        board.ask("t")
        self.deadline = (board.now + board.ask("d")) / 1000
        sent, board.sent, before = board.sent, [], self._decided
        self._decided = dict(zip(table.outputs, map(_MEANINGS.get, board.says), strict=True))
        changes = [Change(n, v, {}) for n, v in self._decided.items() if v != before.get(n)]
        return [*(Send(*one) for one in sent), *changes]

    def status(self, now):
        return {"decisions": self._decided}


def _milliseconds(seconds):
    return math.floor(1000 * seconds)


class MixedWorld(World):
    """Each agent that is a device runs the C core. Close it after use."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._boards = []

    def boot(self, name):
        host = self.hosts[name]
        if not host.folder.config.device:
            super().boot(name)
            return
        host.backlog, host.wakes_at = None, math.inf
        host.core = BoardCore(host.folder, len(self._boards) + 1, self.clock(name))
        self._boards.append(host.core)
        self.judge.booted(self, name)
        self.sense(name, {})

    def close(self):
        for board in self._boards:
            board.close()
