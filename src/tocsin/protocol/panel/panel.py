"""An agent's part in the panel: its alarm, its roles in making orders, and what it stores."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy

from tocsin.errors import listing
from tocsin.protocol.codec import DecodeError, decode, encode
from tocsin.protocol.config import CoreConfig
from tocsin.protocol.events import Emit, Fault, KeeperCall, Log, PanelCommand, Reply
from tocsin.protocol.faults import of_fault, of_sensors
from tocsin.protocol.frames.outcomes import RateLimit
from tocsin.protocol.panel.alarm import Alarm, PanelMemory
from tocsin.protocol.panel.commands import CommandRouter
from tocsin.protocol.panel.duress import DuressRecord
from tocsin.protocol.panel.keeper import NONCE_SECONDS
from tocsin.protocol.panel.keypad import Tell
from tocsin.protocol.panel_config import HEARD
from tocsin.protocol.results import Command, CommandResult, LogEntry, PanelStatus, Refusal
from tocsin.protocol.rules.monitor import Trouble
from tocsin.protocol.rules.rule import Value
from tocsin.protocol.runner import PlanRunner
from tocsin.protocol.signed.gossip import GOSSIP_PLAN, Gossip, GossipMessage
from tocsin.protocol.signed.ledger import Ledger
from tocsin.protocol.signed.orders import FIRST, Certificate, Order, to_text
from tocsin.protocol.signed.signing import SigningKey
from tocsin.protocol.signed.trouble import PanelTrouble, fair_share, gravest, sentence
from tocsin.protocol.storage import ALARM, Storage

#: The most seconds of a running delay that a power cut makes it run again.
_CHECKPOINT = 5.0
#: The writes in a second, and in one burst, that others' records alone can cause.
_LAZY_WRITES = 1 / 60, 5
_LOGGED_ELSEWHERE = "dead", "stuck", "two-faced", "disk", "network"


class SignedPanel:
    """The panel of the newest plan that has one. Call `follow_up` after every event."""

    def __init__(
        self,
        agent: CoreConfig,
        runners: Sequence[PlanRunner],
        storage: Storage,
        send: Callable[[str, bytes], None],
        emit: Emit,
        now: float,
    ) -> None:
        self._name, self._runners, self._storage, self._emit = agent.name, runners, storage, emit
        self._panels = {runner: runner.plan.panel for runner in runners if runner.plan.panel}
        self._runner, self.config = next(iter(self._panels.items()))
        config, key = self.config, SigningKey(agent.signing_key)
        self._timing = timing = self._runner.plan.timing
        self.ledger = ledger = Ledger(agent.name, config, key)
        memory, lost = _recalled(storage.found.get(ALARM))
        for record in memory.records:
            ledger.recall(record, now)
        for area in () if lost else (one for one in config.first if one not in memory.areas):
            ledger.recall(Certificate(to_text(Order(FIRST, FIRST, area=area))), now)
        self.alarm = Alarm(agent.name, config, timing, ledger, memory, now)
        peers = {name for panel in self._panels.values() for name in panel.peers}
        self.gossip = gossip = Gossip(
            agent.name, sorted(peers), agent.keys, timing, ledger, send, self._called, now
        )
        self.router = router = CommandRouter(
            agent.name,
            config,
            key,
            ledger,
            self.alarm.machines,
            memory.keeper,
            gossip,
            DuressRecord(agent.keys),
            timing.timeout,
        )
        self.is_keypad, self.is_keeper = bool(router.keypad), bool(router.keeper)
        self.takes_commands = self.is_keypad or self.is_keeper or config.hushes
        self.receivers = {GOSSIP_PLAN: gossip.receive}
        self.greet = gossip.greet
        self.shown = PanelStatus(None, [], [])
        #: This agent's own vote on each signal.
        self.signals: Mapping[str, Value] = {}
        self._keeper_memory, self._warm = memory.keeper, now + max(timing.warmup, timing.timeout)
        self._faults: set[PanelTrouble] = set()
        self._doubts: dict[PanelTrouble, float] = {}
        self._own_trouble: Sequence[PanelTrouble] = ()
        #: All that it or any other agent knows to be wrong.
        self.trouble: Sequence[PanelTrouble] = ()
        #: The key switch's last level, when that was known, and the neighbours heard then.
        self._switch: tuple[Value, float, set[str]] = None, now, set()
        #: What the last step went by, and when the next is due all the same.
        self._seen: object = None
        self._step_at = now
        #: The votes and the trouble of a step whose decisions are out, and that has more to do.
        self._unfinished: tuple[Mapping[str, Value], list[str]] | None = None
        self._saved: object = None
        self._lasting, self._save_at, self._writes = 0, math.inf, RateLimit(now, *_LAZY_WRITES)
        #: The orders' numbers, and the serial of the write that first had them.
        self._numbers: tuple[Sequence[tuple[str, int]], int] = (), 0
        if self.is_keeper:
            emit(LogEntry("lost its state" if lost else "started"))

    @property
    def deadline(self) -> float:
        return min(self._step_at, self.gossip.deadline, self.router.deadline)

    def command(self, asked: PanelCommand, now: float) -> None:
        """When no order can be made, a disarm hushes this agent, and no other.

        The keepers judge a guest's date by their clocks. Only a hush goes by this agent's.
        """
        command, book = asked.command, self.ledger.books.get(asked.command.area)
        before = book and book.latest
        barred = command.beyond_limits(asked.time)
        may_hush = book is not None and command.mode is None and not barred
        hushed = may_hush and not self.alarm.heard and self.alarm.hush(command, now)

        def tell(result: CommandResult, now: float) -> None:
            if barred and result.refusal and not self.alarm.heard:
                result = barred
            unmade = may_hush and book and book.latest is before
            if unmade and result.refusal is Refusal.FORBIDDEN and not self.alarm.heard:
                result = CommandResult(Refusal.UNAVAILABLE, f"{self._name} hears too few keepers")
            if unmade and result.refusal is Refusal.UNAVAILABLE:
                result = result._replace(hushed=self.alarm.hush(command, now) or hushed)
                self._seen = None
            self._emit(Reply(asked.ticket, result))

        if asked.to_each and self.is_keeper:
            self.approve(command, asked.ticket, tell, now)
        else:
            self.router.command(command, asked.time, asked.ticket, tell, now)
        self._seen = None

    def serve(self, call: KeeperCall, now: float) -> None:
        ticket = call.ticket
        self.router.serve(ticket, call.request, lambda one, _: self._emit(Reply(ticket, one)), now)

    def approve(self, command: Command, asker: object, tell: Tell, now: float) -> None:
        """As a keeper, sign a command that the other keepers are given too."""
        if self.router.agreement:
            self.router.agreement.approve(command, asker, tell, now)
            self._seen = None

    def propose(self, certificate: Certificate | None) -> None:
        """As a keeper, sign this for the first order."""
        if self.router.agreement and certificate != self.router.agreement.proposal:
            self.router.agreement.proposal, self._seen = certificate, None

    def fault(self, fault: Fault) -> None:
        trouble = of_fault(fault, self._name)
        self._faults = self._faults | {trouble} if fault.present else self._faults - {trouble}
        self._seen = None

    def follow_up(self, sensors: Sequence[Trouble], now: float) -> bool:
        """True if it must be called again, since what it did may have further effects.

        A step takes two calls, so that the siren waits for no keeper's work, storing or gossip.
        """
        votes, readings = self._runner.voter.votes, dict(self._runner.voter.readings)
        seen = votes, readings, self.ledger.version, sensors, self._storage.reports
        unfinished, self._unfinished = self._unfinished, None
        if unfinished:
            self._finish_step(*unfinished, now)
        elif seen != self._seen or self.router.requests or now >= self._step_at:
            self._seen = seen
            self._step(votes, sensors, now)
            return True
        again = bool(unfinished)
        self.router.release(self._storage, now)
        again |= bool(self.router.keypad and self.router.keypad.step(now))
        self.gossip.flush(now)
        return again

    def status(self) -> dict[str, object]:
        own = {"state": self.shown.state, "failure": self._storage.failure}
        keeper = own if self.is_keeper else None
        trouble, former = [one._asdict() for one in self.trouble], bool(self.config.former)
        signed = all(
            one
            and (one.order.number == FIRST or self.ledger.quorums.met_by_keys(one.signatures)[0])
            for one in (book.latest for book in self.ledger.books.values())
        )
        return {
            "panel": self.shown.document(),
            "keeper": keeper,
            "keypad": self.is_keypad,
            "signed_panel": {"trouble": trouble, "former_keepers": former, "signed": signed}
            | ({"phones": self.ledger.phones.serial} if self.ledger.phones.serial else {}),
        }

    def show(self, shown: PanelStatus) -> None:
        before, self.shown = self.shown, shown
        if shown != before:
            self._emit(shown)
        if shown.state != before.state:
            causes = f", because of {listing(shown.causes)}" * bool(shown.causes)
            self._emit(Log(f"the panel is {shown.state or 'unknown'}{causes}"))

    def _called(self, sender: str, message: GossipMessage, now: float) -> None:
        self.router.hear(sender, message, now)

    def _step(self, votes: Mapping[str, Value], sensors: Sequence[Trouble], now: float) -> None:
        alarm, config = self.alarm, self.config
        hears = [self.gossip.hears(peer, now) for peer in config.peers]
        heard = any(hears) if HEARD in config.unserved else bool(votes.get(HEARD))
        alarm.step(votes, self._runner.voter.readings, heard, all(hears), now)
        trouble = self._find_trouble(sensors, now)
        self._announce(trouble, now)
        self._unfinished = votes, trouble

    def _finish_step(self, votes: Mapping[str, Value], trouble: list[str], now: float) -> None:
        alarm, router = self.alarm, self.router
        if router.keeper and router.agreement:
            router.keeper.warnings = trouble
            self._follow_key_switch(votes, now)
            router.agreement.step(alarm.heard, now)
        router.answer(now)
        self._save(now)
        numbers, serial = self._numbers
        outcome = self._storage.outcome(ALARM, serial)
        stored = numbers if self.is_keeper and outcome and not outcome.failure else ()
        endorsed = router.agreement.endorsed if router.agreement else ()
        own, token = self._own_trouble, alarm.fire.token
        self.ledger.report(now, trouble=own, token=token, endorsed=endorsed, stored=stored)
        entries = list(alarm.entries())
        while router.keeper and (entries or router.keeper.entries):
            self._emit((entries or router.keeper.entries).pop(0))
        review = now + self._timing.heartbeat
        self._step_at = min(review, alarm.deadline, self.ledger.deadline, self._save_at)
        if router.agreement:
            self._step_at = min(self._step_at, router.agreement.deadline)

    def _announce(self, trouble: list[str], now: float) -> None:
        """Decide by this agent's own copy and, as a keeper, cast its vote for the boards."""
        alarm = self.alarm
        if not alarm.dormant:
            self.show(alarm.status(trouble))
        signals = alarm.signals() | {"trouble": None if alarm.dormant else bool(trouble)}
        own = {name: signals[name] for name in self.config.rules.decisions}
        if alarm.fire_elsewhere():
            sounds = {} if alarm.status([]).hushed else {"siren": True}
            own |= {name: True for name in ("fire", *sounds) if name in own}
        self._runner.voter.overrule(own, now)
        if signals != self.signals:
            self.signals = signals
            for runner, panel in self._panels.items():
                if self._name in panel.rules.keepers:
                    runner.voter.read({n: signals.get(n) for n in panel.rules.signals}, now)
                    runner.flush(now)

    def _follow_key_switch(self, votes: Mapping[str, Value], now: float) -> None:
        """Only a turn that this keeper has just seen counts, never one that it comes back to."""
        if switch := self.config.rules.key_switch:
            (was, when, had), level = self._switch, votes.get(switch.input)
            near = {one for one in self._runner.plan.neighbours if self._runner.hears(one, now)}
            # A vote may be unknown for a moment as it changes, but then nobody has fallen silent.
            if level is not None or had - near or not self.alarm.heard:
                self._switch = level, now, near
            turned = level is not None and was is (not level)
            if turned and now - when < self._timing.timeout and not self.alarm.dormant:
                command = Command(f"arm_{switch.mode}" if level else "disarm", "the key switch")
                self.approve(command, None, lambda *_: None, now)

    def _find_trouble(self, sensors: Sequence[Trouble], now: float) -> list[str]:
        """What it reports to all, what they report, and what only it can tell."""
        me, alarm, keeper = self._name, self.alarm, self.router.keeper
        local = list(alarm.trouble())
        # A claim and a disarm are each given time to be completed.
        doubts = {one: now + self._timing.timeout for one in local if one.kind == "claim"}
        if keeper and keeper.unfinished:
            doubts[PanelTrouble("disarm", me)] = now + NONCE_SECONDS
        self._doubts = {one: self._doubts.get(one, due) for one, due in doubts.items()}
        ripe = [one for one, due in self._doubts.items() if now >= due]
        own = gravest(
            [
                *self._faults,
                *[PanelTrouble("disk", me)] * bool(self._storage.failure),
                *of_sensors(sensors, self._runner.plan.sensing.watches),
                *(one for one in ripe if one.kind == "disarm"),
                *(one for one in local if one.kind == "alarm"),
                *(self._unheard(now) if now >= self._warm else ()),
            ]
        )
        for one in own:
            if one not in self._own_trouble and one.kind not in _LOGGED_ELSEWHERE:
                self._emit(Log(f"trouble: {sentence(one)}", warning=True))
        self._own_trouble = own
        reports = (report for signer, report in self.ledger.reports.items() if signer != me)
        lost = (one for one in local if one.kind == "unknown")
        lists = gravest([*own, *ripe, *lost]), *(gravest(report.trouble) for report in reports)
        self.trouble = gravest(fair_share(lists))
        return [sentence(one) for one in self.trouble]

    def _unheard(self, now: float) -> Iterator[PanelTrouble]:
        for name in {*self._runner.plan.neighbours, *self.config.peers}:
            on_a_plan = (runner.hears(name, now) for runner in self._runners)
            if not (self.gossip.hears(name, now) or any(on_a_plan)):
                duty = self.config.duties.get(name, "")
                yield PanelTrouble("missed" if duty else "silent", name, duty)
        if not self.alarm.dormant:
            if not self.alarm.heard and HEARD not in self.config.unserved:
                yield PanelTrouble("alone", self._name)
            if not all(book.latest for book in self.ledger.books.values()):
                yield PanelTrouble("order", self._name)

    def _save(self, now: float) -> None:
        """Store a change of its own state at once, and others' records at a bounded rate."""
        machines, burning = self.alarm.machines, self.alarm.fire.burning
        own = [machine.state for machine in machines.values()], burning, self.ledger.phones
        state = *own, self._keeper_memory
        lazy = self.ledger.lasting != self._lasting and self._writes.spend(now)
        if state == self._saved and not lazy and now < self._save_at:
            return
        self._saved = *own, deepcopy(self._keeper_memory)
        self._lasting = self.ledger.lasting
        areas = {area: machine.memory(now) for area, machine in machines.items()}
        memory = PanelMemory(self.ledger.to_store(), areas, burning, self._keeper_memory)
        self._storage.save(ALARM, encode(memory), now)
        left = min(machine.until for machine in machines.values()) - now
        self._save_at = now + min(max(left / 4, 0.5), _CHECKPOINT) if left < math.inf else math.inf
        numbers = tuple((area, b.number) for area, b in self.ledger.books.items() if b.latest)
        if numbers != self._numbers[0]:
            self._numbers = numbers, self._storage.serial(ALARM)


def _recalled(found: object) -> tuple[PanelMemory, bool]:
    """What the disk held, and whether anything was lost."""
    try:
        return decode(PanelMemory, {} if found is None else found), False
    except DecodeError:
        return PanelMemory(), True
