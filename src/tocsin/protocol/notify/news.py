"""The events that are worth a message, each under an id that every agent gives it.

An alarm and an order have numbers of their own. Anything else is a *subject* whose changes are
counted, and senders pass their counts on, so that an agent which has missed some catches up.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from tocsin.protocol.events import HEALTH, Message
from tocsin.protocol.frames.outcomes import RateLimit
from tocsin.protocol.notify.damping import Damping
from tocsin.protocol.notify.messages import TROUBLE, digest, tripped, trouble_words
from tocsin.protocol.notify_config import NotifyConfig
from tocsin.protocol.results import Command
from tocsin.protocol.rules.decider import Change
from tocsin.protocol.signed.ledger import Report
from tocsin.protocol.signed.orders import HANDED_OVER
from tocsin.protocol.signed.trouble import PanelTrouble, gravest
from tocsin.timing import Timing

if TYPE_CHECKING:
    from tocsin.protocol.panel.alarm import Alarm
    from tocsin.protocol.panel.machine import AreaMachine

#: The messages in a second, and in one burst, that one subject can cause.
_PACE, _ORDER_PACE = (1 / 3600, 10), (1 / 1800, 30)
_MOST_COUNT = 2**40
_ON, _OFF = "on", "off"
_OF_ZONES = "unknown", "dead", "stuck", *HEALTH


@dataclass
class NewsMemory:
    """What has been made into messages, so that a restart repeats none."""

    #: For each subject, how often it has changed, and to what. The latest comes last.
    subjects: dict[str, tuple[int, str]] = field(default_factory=dict)
    #: For each area, the number of the disarm after which it had an alarm, and that of its order.
    alarms: dict[str, int] = field(default_factory=dict)
    orders: dict[str, int] = field(default_factory=dict)
    #: The trouble that stands, and all that has since there was none.
    trouble: Sequence[PanelTrouble] = ()
    past: Sequence[PanelTrouble] = ()


class Item(NamedTuple):
    """A new message, whose time is by the agent's own clock, and when it may first be sent."""

    message: Message
    held_until: float = -math.inf


class NewsFinder:
    """It compares the agent's state with its `memory`. `reports` are the other agents'."""

    def __init__(
        self,
        config: NotifyConfig,
        timing: Timing,
        memory: NewsMemory,
        reports: Mapping[str, Report],
        now: float,
    ) -> None:
        self._config, self.memory, self._reports = config, memory, reports
        warm = now + max(timing.warmup, timing.timeout)
        self.damping = Damping(memory.trouble, min(5 * timing.timeout, 60), warm)
        self._limits: dict[str, RateLimit] = {}
        self._held_until: dict[str, float] = {}
        self._opened_at: dict[str, float] = {}

    def of_panel(self, alarm: Alarm, fire_zones: Sequence[str], now: float) -> Iterator[Item]:
        for zone in fire_zones:
            if edge := self._rise(digest("fire", zone), zone in alarm.fire.burning, now):
                words = tripped("fire", [zone], self._config.phrases)
                yield Item(Message("fire", edge[0], now, words, zones=(zone,)), edge[1])
        for area, machine in () if alarm.dormant else alarm.machines.items():
            yield from self._of_alarm(area, machine, now)
            yield from self._of_order(area, machine, now)

    def of_decisions(self, decided: Mapping[str, Change], now: float) -> Iterator[Item]:
        for name in self._config.decisions:
            if edge := self._rise(digest("decision", name), decided[name].value, now):
                zones = tuple(sorted(input for input, on in decided[name].causes.items() if on))
                phrases = self._config.phrases
                named = [zone for zone in zones if zone != name or zone in phrases]
                words = tripped(
                    self._config.headlines.get(name, name.replace("_", " ")), named, phrases
                )
                yield Item(Message(name, edge[0], now, words, zones=zones), edge[1])

    def of_trouble(self, present: Collection[PanelTrouble], now: float) -> Iterator[Item]:
        told, memory = self.damping.told, self.memory
        standing = self.damping.look(present, now)
        if standing is not None and self._limit(TROUBLE, now).spend(now):
            over = told - standing if standing else memory.past
            words = trouble_words(standing, over, is_worse=bool(standing - told))
            about = (one for one in standing or over if one.kind in _OF_ZONES)
            zones = tuple(sorted({one.subject for one in about}))
            memory.trouble = sorted(standing)
            memory.past = gravest([*memory.past, *standing]) if standing else ()
            id = self._count(TROUBLE, digest(memory.trouble))
            yield Item(Message(TROUBLE, id, self.damping.tell(standing), *words, zones))

    def of_duress(self, command: Command, time: float, now: float) -> Item:
        """No subject counts it, since those are reported. With no id, the minute must do."""
        id = digest(self._config.site, "duress", command.who, command.id or time // 60)
        words = f"duress. The duress code was given by {command.who}"
        return Item(Message("duress", id, now, words, who=command.who, covert=True))

    def _of_alarm(self, area: str, machine: AreaMachine, now: float) -> Iterator[Item]:
        """A message for the alarm, and one for each time that its siren starts again."""
        state, headline = machine.state, f"alarm in {area}" if area else "alarm"
        if not state.causes:
            self._opened_at.pop(area, None)
        opened_at = self._opened_at.setdefault(area, now) if state.causes else now
        is_new = machine.status.state == "triggered" and self.memory.alarms.get(area) != state.since
        subject, zones = digest("siren", area), tuple(state.causes)
        if is_new:
            self.memory.alarms[area] = state.since
            self._count(subject, _ON)
            id = digest(self._config.site, "alarm", area, state.since)
            words = tripped(headline, zones, self._config.phrases)
            yield Item(Message("alarm", id, opened_at, words, zones=zones))
        elif edge := self._rise(subject, state.siren, now):
            again = tuple(zone for zone in zones if zone in state.open) or zones
            words = tripped(f"{headline} again", again, self._config.phrases)
            yield Item(Message("alarm", edge[0], now, words, zones=again), edge[1])

    def _of_order(self, area: str, machine: AreaMachine, now: float) -> Iterator[Item]:
        """The first order that an agent comes upon may be old, and is no news."""
        if (order := machine.state.order) is None:
            return
        last = self.memory.orders.setdefault(area, order.number)
        if order.number != last and self._limit(digest(area), now, _ORDER_PACE).spend(now):
            self.memory.orders[area] = order.number
            if order.number > HANDED_OVER:
                event = "armed" if order.mode else "disarmed"
                words = [
                    f"{area} is" * bool(area),
                    event,
                    order.mode,
                    order.who and "by",
                    order.who,
                ]
                id = digest(self._config.site, event, area, order.number)
                yield Item(Message(event, id, now, " ".join(filter(None, words)), who=order.who))

    def _rise(self, subject: str, level: bool | None, now: float) -> tuple[str, float] | None:
        """If a level has come on, its id and when to send it. It stays on until then."""
        was = self.memory.subjects.get(subject, (0, _OFF))[1] == _ON
        if level and not was:
            self._held_until[subject] = self._limit(subject, now).reserve(now)
            return self._count(subject, _ON), self._held_until[subject]
        if level is False and was and now >= self._held_until.get(subject, now):
            self._count(subject, _OFF)
        return None

    def _count(self, subject: str, value: str) -> str:
        """The id of a change. It is never one that a sound agent gave to an earlier change."""
        subjects = self.memory.subjects
        others = (
            one.subjects[subject] for one in self._reports.values() if subject in one.subjects
        )
        counts = (count + (said != value) for count, said in others if count < _MOST_COUNT)
        count = max([subjects.pop(subject, (0, ""))[0] + 1, *counts])
        subjects[subject] = count, value
        return digest(self._config.site, subject, count, value)

    def _limit(self, subject: str, now: float, pace: tuple[float, int] = _PACE) -> RateLimit:
        return self._limits.setdefault(subject, RateLimit(now, *pace))
