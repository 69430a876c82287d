"""An agent from frame to frame: every plan that it runs, with no socket and no clock."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

from tocsin.live.config.folder import Folder
from tocsin.live.store.records import Directory, Disk
from tocsin.protocol import Change, Trouble, Value
from tocsin.protocol.codec import encode
from tocsin.protocol.frames.channel import plan_of
from tocsin.protocol.frames.outcomes import REFUSALS
from tocsin.protocol.frames.runs import Runs
from tocsin.protocol.frames.sizes import PLAN_BYTES
from tocsin.protocol.panel.commands import COMMAND_PLAN, Order
from tocsin.protocol.panel.signals import is_hidden
from tocsin.protocol.panel.voted import Desk, NoKeypadError
from tocsin.protocol.rules.voter import checked_readings
from tocsin.protocol.runner import PlanRunner

log = logging.getLogger("tocsin")

_SECONDS_BETWEEN_WARNINGS = 60


class Core:
    """Each call is told the time, and may call `send` with a neighbour and a frame for it.

    After each, collect `changes`, and call `tick` again by `deadline`. While a site is being
    upgraded there is a lane for each plan, the newest first. Each believes itself where it knows,
    and otherwise the next.
    """

    def __init__(
        self,
        folder: Folder,
        send: Callable[[str, bytes], None],
        now: float,
        disk: Disk | None = None,
    ) -> None:
        plans = [
            SimpleNamespace(
                **vars(folder)
                | vars(folder.core)
                | vars(p)
                | {"plan": p.fingerprint, "panel": encode(p.panel)}
            )
            for p in folder.core.plans
        ]
        self._folder, self._transmit = plans[0], send

        def newcomers(plan: Any, oldest: Any) -> set[str]:
            return {*plan.rule.apply({}, {}).estimates} - {*oldest.rule.apply({}, {}).estimates}

        disk = disk or Directory.for_agent(folder.path)
        runs = Runs(disk)
        self.lanes = [PlanRunner(p, self._send, now, runs, newcomers(p, plans[-1])) for p in plans]
        self._signals = {name for own in plans if own.panel for name in own.panel["signals"]}
        self._sees = {n: None for own in plans for n in own.sees if n not in self._signals}
        #: For each neighbour, the lanes that have it, by plan.
        self._shared: dict[str, dict[bytes, PlanRunner]] = {}
        for lane in self.lanes:
            for name in lane.channels:
                self._shared.setdefault(name, {})[lane.folder.plan[:PLAN_BYTES]] = lane
        self._counts = Counter(dict.fromkeys(("sent", "accepted", *REFUSALS), 0))
        #: When each neighbour last proved to be on another plan or version, and which of the two.
        self._estranged: dict[str, tuple[float, str]] = {}
        self._warned: dict[tuple[str | None, str], float] = {}
        #: The sensors that are dead or stuck now.
        self.trouble: list[Trouble] = []
        self.desk = None
        if panelled := [lane for lane in self.lanes if lane.folder.panel]:
            self.desk = Desk(panelled, self._send, disk, now)

    def read(self, readings: Mapping[str, Value], now: float) -> None:
        """Take new levels from the agent's own sensors."""
        readings = checked_readings(readings, self._sees)
        for lane in self.lanes:
            lane.machine.read({n: v for n, v in readings.items() if n in lane.folder.sees}, now)
            lane.flush(now)
        self._follow_up(now)

    def receive(self, sender: str | None, frame: bytes, now: float) -> bool:
        """Take a frame that claims to be from a neighbour, or from none. True if it counted."""
        outcome = "malformed"
        if self.desk and plan_of(frame) == COMMAND_PLAN[:PLAN_BYTES]:
            if sender in self.desk.courier.channels:
                outcome = self.desk.courier.receive(sender, frame, now)
        elif sender is not None and (lanes := self._shared.get(sender)):
            lane = lanes.get(plan_of(frame)) or next(iter(lanes.values()))
            outcome = lane.receive(sender, frame, now)
            if outcome.startswith("other"):
                self._meet(lane, sender, frame, outcome, now)
        self._counts[outcome] += 1
        if outcome == "accepted":
            self._follow_up(now)
        elif outcome in ("malformed", "forged", "replayed"):  # every handshake begins stale
            self._warn(sender, outcome, now)
        return outcome == "accepted"

    def command(self, command: str, who: str | None, token: str | None, now: float) -> Order:
        """Take a command for the panel from someone who has been let in."""
        if self.desk is None:
            raise NoKeypadError("this site has no panel")
        order = self.desk.command(command, who, token, now)
        self._follow_up(now)
        return order

    def greet(self, neighbour: str, now: float) -> None:
        """A neighbour has come into reach."""
        for lane in self._shared.get(neighbour, {}).values():
            lane.send(neighbour, now)

    def tick(self, now: float) -> None:
        """Let time pass."""
        for lane in self.lanes:
            lane.tick(now)
        self._follow_up(now)

    @property
    def deadline(self) -> float:
        desk = self.desk.deadline if self.desk else math.inf
        return min(desk, *(lane.deadline for lane in self.lanes))

    def changes(self) -> list[Change]:
        """The decisions that changed since the last call, in order."""
        return self.lanes[0].machine.changes()

    def status(self, now: float) -> dict[str, Any]:
        """What ``GET /api/status`` answers, as of the last call that told the time."""
        own, status = self._folder, self.lanes[0].machine.status(now)
        for older in self.lanes[1:]:
            status["readings"] = older.machine.status(now)["readings"] | status["readings"]
        for key in "inputs", "readings":
            named = status[key].items()
            status[key] = {n: v for n, v in named if not (n in self._signals or is_hidden(n))}
        if own.needs is not None:
            status["inputs"] = {n: v for n, v in status["inputs"].items() if n in own.needs}
        status |= self.desk.status() if self.desk else {"panel": None}
        neighbours = self.neighbours(now)
        for name, state in neighbours.items():
            if state.startswith("other"):
                status["reasons"][name] = [f"runs an{state.replace('_', ' ')}"]
            elif state == "ok" and not self.lanes[0].hears(name, now):  # it is on an older plan
                status["reasons"].pop(name, None)
        status["suspects"] = sorted(status["reasons"])
        status["trouble"] = [trouble._asdict() for trouble in self.trouble]
        return {
            "agent": own.name,
            "plan": own.plan.hex(),
            "previous": [plan.hex() for plan in own.unsettled],
            "settings": {"timing": asdict(own.stated_timing), "holds": dict(own.sensing.holds)},
            **status,
            "neighbours": neighbours,
            "frames": dict(self._counts),
        }

    def neighbours(self, now: float) -> dict[str, str]:
        """Whether each is heard, and if not, why."""
        return {name: self._state_of(name, now) for name in self._shared}

    def _send(self, neighbour: str, frame: bytes) -> None:
        self._transmit(neighbour, frame)
        self._counts["sent"] += 1

    def _follow_up(self, now: float) -> None:
        for older, newer in pairwise(reversed(self.lanes)):
            older.machine.changes()
            newer.machine.fall_back_on(older.machine, now)
        if (trouble := self._find_trouble(now)) != self.trouble:
            me, before, self.trouble = self._folder.name, self.trouble, trouble
            for agent, name, why in (one for one in before if one not in trouble):
                log.info("%s: the %s sensor of %s is no longer %s", me, name, agent, why)
            for agent, name, why in (one for one in trouble if one not in before):
                log.warning("%s: trouble: the %s sensor of %s is %s", me, name, agent, why)
        if self.desk and self.desk.follow_up(bool(self.trouble), now):
            self._follow_up(now)

    def _find_trouble(self, now: float) -> list[Trouble]:
        """A neighbour is judged by the newest plan on which it speaks, or else by the oldest."""
        if len(self.lanes) == 1:
            return self.lanes[0].machine.trouble

        def judge(agent: str) -> PlanRunner:
            me = agent == self._folder.name
            return next((one for one in self.lanes if me or one.hears(agent, now)), self.lanes[-1])

        named = ((lane, trouble) for lane in self.lanes for trouble in lane.machine.trouble)
        return sorted(trouble for lane, trouble in named if judge(trouble.agent) is lane)

    def _state_of(self, neighbour: str, now: float) -> str:
        if any(lane.hears(neighbour, now) for lane in self.lanes):
            return "ok"
        when, why = self._estranged.get(neighbour, (-math.inf, ""))
        return why if now - when < self._folder.timing.timeout else "silent"

    def _meet(self, lane: PlanRunner, sender: str, frame: bytes, why: str, now: float) -> None:
        """Anyone can replay a frame of an old plan, so ask for a fresh one before believing it."""
        if self._state_of(sender, now) != "ok":
            fresh, answer = lane.channels[sender].meet(frame, now)
            if fresh:
                self._estranged[sender] = now, why
            elif answer:
                lane.send(sender, now, answer)
            self._warn(sender, why, now)

    def _warn(self, sender: str | None, why: str, now: float) -> None:
        if now >= self._warned.get((sender, why), now):
            self._warned[sender, why] = now + _SECONDS_BETWEEN_WARNINGS
            log.warning(
                "%s: dropping frames in the name of %s: %s",
                self._folder.name,
                sender or "no neighbour",
                why.replace("_", " "),
            )
