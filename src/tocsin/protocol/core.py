"""The core of an agent: events in and effects out, with no lock, thread, clock, file or socket."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from tocsin.errors import TocsinError
from tocsin.protocol.config import CoreConfig, PlanConfig
from tocsin.protocol.events import (
    AgentEvent,
    Delivered,
    Duress,
    Effect,
    Fault,
    KeeperCall,
    Log,
    PanelCommand,
    Reachable,
    Received,
    Send,
    Sensed,
    Stored,
    Tick,
)
from tocsin.protocol.frames.channel import plan_of
from tocsin.protocol.frames.outcomes import REFUSALS
from tocsin.protocol.frames.sizes import PLAN_BYTES
from tocsin.protocol.networks import COPY, Networks
from tocsin.protocol.panel_config import is_hidden
from tocsin.protocol.rules.monitor import Trouble
from tocsin.protocol.rules.rule import Value
from tocsin.protocol.rules.voter import checked_readings
from tocsin.protocol.runner import PlanRunner
from tocsin.protocol.runs import Runs
from tocsin.protocol.signed.trouble import sentence
from tocsin.protocol.storage import Storage

if TYPE_CHECKING:
    from tocsin.protocol.legacy.handover import Handover
    from tocsin.protocol.legacy.panel import VotedPanel
    from tocsin.protocol.notify.notifier import Notifier
    from tocsin.protocol.notify.peers import ReportExchange
    from tocsin.protocol.panel.panel import SignedPanel
    from tocsin.protocol.signed.phones import PhoneList

_SECONDS_BETWEEN_WARNINGS = 60


def _runner(plan: PlanConfig) -> type[PlanRunner]:
    if not plan.public_keys:
        return PlanRunner
    from tocsin.protocol.readings.runner import SignedRunner

    return SignedRunner


class Core:
    """One agent as a state machine. `found` has the records that were on its disk.

    Carry out the effects of `start`, and of each event that is given to `handle`, and give it a
    `Tick` by `deadline`. While a site is being upgraded it runs each plan, the newest first. Each
    believes itself where it knows, and otherwise the next.
    """

    def __init__(self, config: CoreConfig, found: Mapping[str, object], now: float) -> None:
        self._config, plans = config, config.plans
        self._effects: deque[Effect] = deque()
        self._emit = emit = self._effects.append
        self._storage = Storage(found, emit)
        runs = Runs(self._storage, sum(len(plan.devices) for plan in plans), emit, now)
        self.runners = [_runner(plan)(config, plan, self._send, now, runs) for plan in plans]
        self._signals = {name for plan in plans for name in plan.signals}
        self._sees = {n: None for plan in plans for n in plan.sees if n not in self._signals}
        #: For each neighbour, the runners that have it, by plan.
        self._shared: dict[str, dict[bytes, PlanRunner]] = {}
        for runner in self.runners:
            for name in runner.channels:
                self._shared.setdefault(name, {})[runner.plan.fingerprint[:PLAN_BYTES]] = runner
        #: How many frames were sent, accepted, and refused for each reason.
        self.frames = Counter(dict.fromkeys(("sent", "accepted", *REFUSALS), 0))
        self._networks: Networks | None = None
        if config.networks:
            self._networks = Networks(config.name, config.networks, plans[0].timing)
            self.frames[COPY] = 0
        #: When each neighbour last proved to be on another plan or version, and which of the two.
        self._estranged: dict[str, tuple[float, str]] = {}
        self._warned: dict[tuple[str | None, str], float] = {}
        #: The sensors that are dead or stuck now.
        self.trouble: list[Trouble] = []
        self._signed: SignedPanel | None = None
        self.panel = self._make_panel(now)
        #: What passes signed records on, over channels that stand apart from every plan.
        self._exchanges: list[SignedPanel | VotedPanel | Handover | ReportExchange] = []
        self._exchanges += [self.panel] if self.panel else []
        self.notifier = self._make_notifier(now)
        receivers = (pair for one in self._exchanges for pair in one.receivers.items())
        self._receivers = {plan[:PLAN_BYTES]: receive for plan, receive in receivers}

    def start(self) -> Iterator[Effect]:
        """What it asks for before its first event. It sends nothing yet."""
        return self._drain()

    def handle(self, event: AgentEvent, now: float) -> Iterator[Effect]:
        """The effects of an event, all of which must be taken. News that is passed on comes
        first, before the agent has weighed it, so that no hop waits for a decision."""
        match event:
            case Received():
                if not self._receive(event, now):
                    yield from self._drain()
                    return
            case Tick(time):
                if self.notifier and time is not None:
                    self.notifier.set_clock(time, now)
                if self._signed and self._signed.router.keeper and time is not None:
                    self._signed.router.keeper.time = time
                self._storage.tick(now)
                for runner in self.runners:
                    runner.tick(now)
                if self._networks:
                    self._review(self._networks, now)
            case Sensed(levels):
                self._read(levels, now)
            case Reachable(neighbour):
                for runner in self._shared.get(neighbour, {}).values():
                    runner.send(neighbour, now)
                for exchange in self._exchanges:
                    exchange.greet(neighbour, now)
            case Stored():
                self._storage.take(event, now)
            case Fault():
                for exchange in self._exchanges:
                    exchange.fault(event)
            case Delivered() if self.notifier:
                self.notifier.take(event, now)
            case Duress(command) if self._signed:
                self._signed.router.duress.note(command, now)
            case PanelCommand() | KeeperCall() if self.panel is None:
                raise TocsinError("this site has no panel")
            case PanelCommand() if self.panel:
                self.panel.command(event, now)
            case KeeperCall() if self.panel:
                self.panel.serve(event, now)
        yield from self._drain()
        again = True
        while again:
            again = self._follow_up(now)
            yield from self._drain()
            yield from self.runners[0].voter.changes()
            again = again or bool(self.notifier and self.notifier.step(now))

    @property
    def deadline(self) -> float:
        outbox = self.notifier.deadline if self.notifier else math.inf
        parts = [*self.runners, *self._exchanges]
        return min(outbox, self._storage.deadline, *[part.deadline for part in parts])

    def status(self, now: float) -> dict[str, Any]:
        """What ``GET /api/status`` answers, as of the last event."""
        own, newest = self._config, self.runners[0]
        status = newest.status(now)
        for older in self.runners[1:]:
            status["readings"] = older.voter.status(now)["readings"] | status["readings"]
        for key in "inputs", "readings", "trips":
            named = status[key].items()
            status[key] = {n: v for n, v in named if not (n in self._signals or is_hidden(n))}
        if own.needs is not None:
            status["inputs"] = {n: v for n, v in status["inputs"].items() if n in own.needs}
        status |= self.panel.status() if self.panel else {"panel": None}
        status |= {"notify": self.notifier.status()} if self.notifier else {}
        if self._networks:
            status["networks"] = {"trouble": [one._asdict() for one in self._networks.trouble]}
        neighbours = self.neighbours(now)
        for name, state in neighbours.items():
            if state.startswith("other"):
                status["reasons"][name] = [f"runs an{state.replace('_', ' ')}"]
            elif state == "ok" and not newest.hears(name, now):  # it is on an older plan
                status["reasons"].pop(name, None)
        status["suspects"] = sorted(status["reasons"])
        status["trouble"] = [trouble._asdict() for trouble in self.trouble]
        holds = dict(newest.plan.sensing.holds)
        return {
            "agent": own.name,
            "plan": newest.plan.fingerprint.hex(),
            "previous": [plan.hex() for plan in own.unsettled],
            "settings": {"timing": asdict(own.stated_timing), "holds": holds},
            **status,
            "neighbours": neighbours,
            "frames": dict(self.frames),
        }

    @property
    def phones(self) -> PhoneList | None:
        """The newest list that it has, if it has a signed panel."""
        return self._signed.ledger.phones if self._signed else None

    def keypad_view(self, now: float) -> dict[str, object] | None:
        """What a phone is told. An agent that may have missed an order tells it nothing."""
        if not (signed := self._signed) or signed.alarm.dormant or not signed.alarm.heard:
            return None
        areas = [{"name": name} | one.view(now) for name, one in signed.alarm.machines.items()]
        return signed.shown.document() | {
            "areas": areas,
            "chime": bool(signed.signals.get("chime")),
        }

    def neighbours(self, now: float) -> dict[str, str]:
        """Whether each is heard, and if not, why."""
        return {name: self._state_of(name, now) for name in self._shared}

    def _make_panel(self, now: float) -> SignedPanel | VotedPanel | Handover | None:
        """Each kind is loaded only by an agent that runs it."""
        plans, voted = self._config.plans, None
        parts = self._config, self.runners, self._storage, self._send, self._emit, now
        if any(plan.voted_panel for plan in plans):
            from tocsin.protocol.legacy.panel import VotedPanel

            voted = VotedPanel(*parts)
        if not any(plan.panel for plan in plans):
            return voted
        from tocsin.protocol.panel.panel import SignedPanel

        self._signed = signed = SignedPanel(*parts)
        if voted or signed.config.inherits:
            from tocsin.protocol.legacy.handover import Handover, inherit

            if voted:
                return Handover(voted, signed, self._emit)
            inherit(signed, self._storage, now)
        return signed

    def _make_notifier(self, now: float) -> Notifier | None:
        own, storage = self._config, self._storage
        if own.notify is None:
            return None
        from tocsin.protocol.notify.notifier import Notifier
        from tocsin.protocol.notify.peers import ReportExchange

        source: SignedPanel | ReportExchange | None = self._signed
        if source is None:
            source = ReportExchange(own, own.notify.keys, self.runners, storage, self._send, now)
            self._exchanges.append(source)
        return Notifier(own.name, own.notify, source, self.runners[0], storage, self._emit, now)

    def _drain(self) -> Iterator[Effect]:
        while self._effects:
            yield self._effects.popleft()

    def _send(self, neighbour: str, frame: bytes) -> None:
        self._emit(Send(neighbour, frame))
        self.frames["sent"] += 1

    def _read(self, levels: Mapping[str, Value], now: float) -> None:
        levels = checked_readings(levels, self._sees)
        for runner in self.runners:
            runner.voter.read({n: v for n, v in levels.items() if n in runner.plan.sees}, now)
            runner.flush(now)

    def _receive(self, event: Received, now: float) -> bool:
        """True if the frame counted."""
        if self._networks:
            outcome = self._networks.receive(event, now, self._judge)
        else:
            outcome = self._judge(event.sender, event.frame, now)
        self.frames[outcome] += 1
        if outcome in ("malformed", "forged", "replayed"):  # every handshake begins stale
            self._warn(event.sender, outcome, now)
        return outcome == "accepted"

    def _judge(self, sender: str | None, frame: bytes, now: float) -> str:
        outcome, plan = "malformed", plan_of(frame)
        if sender is not None and (receive := self._receivers.get(plan)):
            outcome = receive(sender, frame, now)
        elif sender is not None and (runners := self._shared.get(sender)):
            runner = runners.get(plan) or next(iter(runners.values()))
            outcome = runner.receive(sender, frame, now)
            if outcome in ("other_plan", "other_version"):
                self._meet(runner, sender, frame, outcome, now)
        return outcome

    def _review(self, networks: Networks, now: float) -> None:
        before = networks.trouble
        networks.review(now)
        for one in sorted({*before} ^ {*networks.trouble}):
            present = one not in before
            self._emit(Log(f"{'trouble' if present else 'trouble over'}: {sentence(one)}", present))
            for exchange in self._exchanges:
                exchange.fault(Fault("network", one.subject, present, one.agent))

    def _follow_up(self, now: float) -> bool:
        """True if there may be more to do."""
        for older, newer in pairwise(reversed(self.runners)):
            older.voter.changes()
            newer.voter.fall_back_on(older.voter, now)
        if (trouble := self._find_trouble(now)) != self.trouble:
            before, self.trouble = self.trouble, trouble
            for agent, name, why in (one for one in before if one not in trouble):
                self._emit(Log(f"the {name} sensor of {agent} is no longer {why}"))
            for agent, name, why in (one for one in trouble if one not in before):
                self._emit(Log(f"trouble: the {name} sensor of {agent} is {why}", warning=True))
        again = False
        for exchange in self._exchanges:
            again |= exchange.follow_up(self.trouble, now)
        return again

    def _find_trouble(self, now: float) -> list[Trouble]:
        """A neighbour is judged by the newest plan on which it speaks, or else by the oldest."""
        if len(runners := self.runners) == 1:
            return runners[0].trouble

        def judge(agent: str) -> PlanRunner:
            me = agent == self._config.name
            return next((one for one in runners if me or one.hears(agent, now)), runners[-1])

        named = ((runner, trouble) for runner in runners for trouble in runner.trouble)
        return sorted(trouble for runner, trouble in named if judge(trouble.agent) is runner)

    def _state_of(self, neighbour: str, now: float) -> str:
        if any(runner.hears(neighbour, now) for runner in self.runners):
            return "ok"
        when, why = self._estranged.get(neighbour, (-math.inf, ""))
        return why if now - when < self.runners[0].plan.timing.timeout else "silent"

    def _meet(self, runner: PlanRunner, sender: str, frame: bytes, why: str, now: float) -> None:
        """Anyone can replay a frame of an old plan, so ask for a fresh one before believing it."""
        if self._state_of(sender, now) != "ok":
            fresh, answer = runner.channels[sender].meet(frame, now)
            if fresh:
                self._estranged[sender] = now, why
            elif answer:
                runner.send(sender, now, answer)
            self._warn(sender, why, now)

    def _warn(self, sender: str | None, why: str, now: float) -> None:
        if now >= self._warned.get((sender, why), now):
            self._warned[sender, why] = now + _SECONDS_BETWEEN_WARNINGS
            name, why = sender or "no neighbour", why.replace("_", " ")
            self._emit(Log(f"dropping frames in the name of {name}: {why}", warning=True))
