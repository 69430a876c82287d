"""One agent's copy of the panel in a simulation, made of the parts that run live."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace

from tocsin.protocol.panel.alarm import Alarm, PanelMemory
from tocsin.protocol.panel.issuer import Issuer
from tocsin.protocol.panel.keeper import Keeper, KeeperMemory
from tocsin.protocol.panel.machine import ARMING, PENDING, TRIGGERED
from tocsin.protocol.panel_config import PanelConfig
from tocsin.protocol.results import Command
from tocsin.protocol.rules.rule import Value
from tocsin.protocol.signed.ledger import Ledger
from tocsin.protocol.signed.orders import FIRST, Certificate, Order, to_text
from tocsin.protocol.signed.requests import (
    CommitRequest,
    KeeperRequest,
    KeeperResponse,
    SignRequest,
)
from tocsin.protocol.signed.signing import SigningKey
from tocsin.simulation.panel_log import PanelLogEntry
from tocsin.timing import Timing


def simulated_key(name: str) -> SigningKey:
    """An agent's key in every simulation, which is no secret."""
    return SigningKey(hashlib.sha256(name.encode()).digest())


class PanelCopy:
    """A disarmed panel that is past its warm-up by round 0, and its log. A round is a second.

    Its clock stands still while it has neither news nor a timer, so that idle rounds cost nothing.
    """

    def __init__(self, name: str, config: PanelConfig, timing: Timing) -> None:
        self._timing = timing = replace(timing, timeout=max(timing.timeout, 1), warmup=0)
        key, start = simulated_key(name), -timing.timeout - timing.settle
        self.ledger = ledger = Ledger(name, config, key)
        for area in config.rules.areas:
            ledger.recall(Certificate(to_text(Order(FIRST, FIRST, area=area))), start)
        self.alarm = Alarm(name, config, timing, ledger, PanelMemory(), start)
        self._keeper = Keeper(config.rules, key, ledger, self.alarm.machines, KeeperMemory())
        self.log: list[PanelLogEntry] = []
        self.signals: dict[str, Value] = {}
        #: Whether it has lost a zone.
        self.troubled = False
        self._now, self._round, self._version = 0, 0, -1
        self._news: tuple[Mapping[str, Value], Mapping[str, Value], bool, bool] | None = None

    def step(
        self,
        votes: Mapping[str, Value],
        readings: Mapping[str, Value],
        heard: bool,
        hears_all: bool,
        round: int,
    ) -> None:
        """Take what `Alarm.step` does, in a round."""
        news = votes, readings, heard, hears_all
        if self._news is None:
            self.alarm.step(votes, readings, heard, True, -self._timing.settle)
        idle = self.ledger.version == self._version and self.alarm.deadline == math.inf
        if news != self._news or not idle:
            self._now += round > self._round
            self._news, self._round = news, round
            self._act()

    @property
    def waiting(self) -> bool:
        """Whether any timer is running but those of the siren and of a fire."""
        machines = self.alarm.machines.values()
        sirens = (one.until for one in machines if one.state.siren)
        return self.alarm.deadline < min((self.alarm.fire.deadline, *sirens)) or any(
            one.state.phase in (ARMING, PENDING) or (one.deadline < one.until and one.watching)
            for one in machines
        )

    @property
    def sirens(self) -> set[tuple[str, bool]]:
        """Each area that is triggered, and whether its siren has yet to stop."""
        states = ((area, one.state) for area, one in self.alarm.machines.items())
        return {(area, state.siren) for area, state in states if state.phase == TRIGGERED}

    def answer(self, request: KeeperRequest) -> KeeperResponse:
        """As a keeper."""
        if isinstance(request, Command):
            return self._keeper.offer(request, self._now)
        if isinstance(request, SignRequest):
            for certificate in request.certificates:
                self.ledger.take(certificate, self._now)
            return self._keeper.sign(request, self._now)
        assert isinstance(request, CommitRequest), "no simulation pairs phones"
        self.ledger.take(request.certificate, self._now)
        return self._keeper.receipt(request.certificate.order)

    def conclude(self, issuer: Issuer, round: int) -> None:
        """As a keeper, take the order that was made, or log why none was."""
        self._round, command, result = round, issuer.command, issuer.give_up()
        if issuer.certificate:
            self.ledger.take(issuer.certificate, self._now)
            self._act()
        else:
            event, zones = f"refused {command.command}", list(result.zones)
            self.log.append(PanelLogEntry(round, event, None, zones, result.error, command.area))

    def _act(self) -> None:
        alarm = self.alarm
        if self._news:
            alarm.step(*self._news, self._now)
        self.ledger.report(self._now, token=alarm.fire.token)
        self._version, self.signals = self.ledger.version, alarm.signals()
        self.troubled = any(trouble.kind == "unknown" for trouble in alarm.trouble())
        self.log += [
            PanelLogEntry(self._round, event, who, list(zones), None, area)
            for event, who, zones, area in alarm.entries()
        ]


def give(command: Command, keepers: Mapping[str, PanelCopy], round: int) -> None:
    """Issue a command to the keepers that it reaches."""
    if not keepers:
        return
    issuer = Issuer(command, next(iter(keepers.values())).ledger.quorums, keepers, round)
    while issuer.requests:
        name, request = next(iter(issuer.requests.items()))
        issuer.take(name, keepers[name].answer(request))
    for keeper in keepers.values():
        keeper.conclude(issuer, round)
