"""The judge of sirens: when each must sound, for how long, and when it must not."""

import math
from collections import defaultdict
from dataclasses import dataclass

from soak.panel.sites import ENTRY, HEARTBEAT, HUSH, SIREN, TIMEOUT
from tocsin.protocol.panel.keeper import NONCE_SECONDS
from tocsin.protocol.panel_config import MAIN

#: The seconds that an agent may wait for a newer order, and that news may take to get about.
GRACE, SLACK = 3.0, 0.4
ALARMED = "pending", "triggered"


@dataclass
class Sounding:
    """That a siren must be on from `by`, until it has sounded for `total` seconds in all."""

    why: str
    area: str
    made: float
    by: float
    total: float
    #: A disarm above this number ends it.
    number: int


class SirenJudge:
    """It is told of sound agents only."""

    def __init__(self, judge):
        self._judge = judge
        self.owed = defaultdict(list)
        #: When each siren that is on came on, and when each was last on.
        self.on_since, self._last_on = {}, defaultdict(lambda: -math.inf)
        self._total, self._paused_at, self._codes = defaultdict(float), {}, defaultdict(list)
        #: No siren may begin before this, since only an entry delay is running.
        self.quiet_until = -math.inf

    def code_given(self, agent, attempt):
        if attempt.command.mode is None:
            self._codes[agent].append(attempt)

    def was_hushed(self, agent, since):
        """Excused: a code that is given at an agent may end its own countdown and sounding."""
        return any(attempt.ended >= since for attempt in self._codes[agent])

    def has_sounded(self, agent, since):
        return agent in self.on_since or self._last_on[agent] >= since

    def owe(self, agent, area, within, number, why):
        now = self._judge.now
        total = self._sounded(agent) + SIREN - 0.05
        self.owed[agent].append(Sounding(why, area, now, now + within + SLACK, total, number))

    def turned(self, agent, on):
        if on and agent not in self.on_since:
            self.on_since[agent] = self._judge.now
        elif not on and agent in self.on_since:
            self._total[agent], self._last_on[agent] = self._sounded(agent), self._judge.now
            del self.on_since[agent]

    def paused(self, agent):
        self._paused_at.setdefault(agent, self._judge.now)

    def forget(self, agent, since):
        """Excused: an agent forgets what its disk had not written when the power went."""
        self.owed[agent] = [one for one in self.owed[agent] if one.made < since]
        self._paused_at[agent] = min(self._paused_at.get(agent, since), since)

    def resumed(self, agent):
        """Excused: no clock outlasts a restart, so a countdown goes on from its last checkpoint.
        And the agent may first wait for a newer order."""
        now = self._judge.now
        away = now - self._paused_at.pop(agent, now)
        for one in self.owed[agent]:
            one.by = max(one.by + away + ENTRY, now + GRACE + SLACK)

    def check(self, agent):
        judge, sounded, left = self._judge, self._sounded(agent), []
        for one in self.owed[agent]:
            _, since = judge.orders.held.get((agent, one.area), (None, 0))
            if sounded < one.total and since <= one.number and not self.was_hushed(agent, one.made):
                if judge.now > one.by and agent not in self.on_since:
                    judge.fail("siren", f"{agent} is silent, {one.why} at {one.made:.3f} s")
                left.append(one)
        self.owed[agent] = left

    def began(self, agent, areas):
        """A siren that is not for a fire has come on."""
        judge = self._judge
        triggered = [area for area, status in areas.items() if status.state == "triggered"]
        if not triggered:
            judge.fail("false alarm", f"{agent} sounds with no alarm")
        # Another zone's break-in, lost in an earlier storm, may come to be believed just now.
        delayed = MAIN in triggered and {"door", "motion"}.issuperset(areas[MAIN].causes)
        if judge.now < self.quiet_until and delayed:
            judge.fail("false alarm", f"{agent} sounds before the entry delay is over")
        faults = [self._could_know(agent, area, areas[area].causes) for area in triggered]
        if all(faults):
            judge.fail("false alarm", f"{agent} sounds after a disarm, {faults[0]}")

    def _could_know(self, agent, area, causes):
        """Excused: an agent that has missed a disarm may sound, unless a sound one that has it has
        been in reach for a heartbeat, or it heard nobody and did not wait."""
        judge, world, orders = self._judge, self._judge.world, self._judge.orders
        if (agent, area) not in orders.held or not (missed := orders.missed_disarm(agent, area)):
            return None
        for other in world.hosts[agent].folder.config.signed_panel.peers:
            if orders.held.get((other, area), (None, -1))[1] >= missed.number:
                clear = world.clear_since(agent, other) + HEARTBEAT
                if judge.now > max(clear, orders.held_since[other, area]) + SLACK:
                    return f"which it could have learned from {other}"
        alone = judge.now - world.heard_at[agent] > TIMEOUT + SLACK
        back, ordered = world.rejoined_at[agent], orders.held_since[agent, area]
        caught_up = back < ordered and orders.held[agent, area][0].mode
        behind = alone or (judge.now < back + GRACE - 0.05 and not caught_up)
        opened = min(judge.opened_at.get(zone, -math.inf) for zone in causes)
        was_alone = world.heard_at[agent] + TIMEOUT < opened or not alone
        behind &= agent not in judge.faulty  # one that loses its card is promised nothing
        # An opening of which it cannot have heard is not the one that it sounds for.
        sees = world.hosts[agent].config.plans[0].sees
        behind &= world.heard_at[agent] >= opened or any(zone in sees for zone in causes)
        if behind and was_alone and judge.now < opened + GRACE - 0.05 and "panic" not in causes:
            return "without waiting to hear of it"
        judge.count("excused", "a siren at an agent that could not know of a disarm")
        return None

    def _sounded(self, agent):
        return self._total[agent] + self._judge.now - self.on_since.get(agent, self._judge.now)


class FireJudge:
    """While a detector is true, each agent that has known of it sounds, but for a hush."""

    def __init__(self, judge):
        self._judge = judge
        #: When each zone that is burning opened, and whether any agent may show a fire.
        self.opened, self.possible = {}, False
        #: For each agent: the zones that it has known to burn, and when it learned of the last.
        self._known, self._learned = defaultdict(frozenset), {}
        self._due, self._hushes, self._used = {}, {}, {}

    def open(self, zone):
        self.opened[zone], self.possible = self._judge.now, True

    def expect(self, agent, within):
        self._due[agent] = self._judge.now + within + SLACK

    def close(self):
        for records in self.opened, self._known, self._due, self._hushes:
            records.clear()

    def stopped(self, agent, unwritten_since):
        """Excused: an agent forgets what its disk had not written when the power went."""
        self._hushes.pop(agent, None)
        if unwritten_since is not None and unwritten_since <= self._learned.get(agent, 0):
            self._known.pop(agent, None)
        self._due.pop(agent, None)

    def check(self, agent, burning):
        judge, known = self._judge, self._known[agent]
        if news := burning.intersection(self.opened) - known:
            self._known[agent] = known = known | news
            self._learned[agent] = judge.now
            self._hushes.pop(agent, None)
        if known:
            self._due.pop(agent, None)
        elif judge.now > self._due.get(agent, math.inf):
            judge.fail("fire", f"{agent} has not noticed the fire")
        if not known or agent in judge.sirens.on_since:
            return
        if not burning and all(self._rests_on_a_liar(agent, zone) for zone in known):
            judge.count("excused", "a fire that a liar takes back before a second reading comes")
            del self._known[agent]
            return
        attempt, began = self._hushes.get(agent, (None, -math.inf))
        if not attempt or judge.now > max(began, attempt.ended) + HUSH + SLACK:
            self._hushes[agent] = self._hush(agent, known), judge.now
        # Excused: a hush ends the fire of a detector that has gone silent.
        self._known[agent] = known & burning

    def _rests_on_a_liar(self, agent, zone):
        """Excused: a fire sounds as long as the readings can get there. Where it takes several, and
        a sound one has yet to come, a liar may say that it burns and then that it does not."""
        judge, world, event = self._judge, self._judge.world, self._judge.site.inputs[zone]
        if event.need == 1 or not world.liars.keys() & event.seen_by:
            return False
        others = [name for name in event.seen_by if name != agent and name in judge.sound]
        clear = max(world.clear_since(agent, name) for name in others) + HEARTBEAT * (
            not judge.fair
        )
        return judge.now < max(clear, self.opened[zone]) + SLACK

    def _hush(self, agent, known):
        """A disarm that was still under way when the last of those zones opened. It hushes once,
        unless the agent has learned of the fire anew while it was under way."""
        latest = max(self.opened[zone] for zone in known)
        lying = self._judge.world.liars.keys() & set(self._judge.keepers)
        for attempt in self._judge.orders.attempts:
            # Excused: a lying keeper can hold a posted disarm back, and have it name a later fire.
            held_until = attempt.began + NONCE_SECONDS if attempt.posted and lying else -math.inf
            shown = attempt.command.mode is None and max(attempt.ended, held_until) >= latest
            used = self._used.get((agent, attempt), -math.inf)
            if shown and (used == -math.inf or used <= self._learned[agent] <= attempt.ended):
                self._used[agent, attempt] = math.nextafter(self._learned[agent], math.inf)
                return attempt
        return self._judge.fail("fire", f"{agent} is silent while {sorted(known)} burns")
