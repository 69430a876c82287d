"""The judge of a run, which hears all that the sound agents announce."""

import math
from collections import Counter
from typing import NamedTuple

from soak.panel.messages import MessageJudge
from soak.panel.network import signed_panel
from soak.panel.orders import OrderJudge
from soak.panel.sirens import ALARMED, GRACE, FireJudge, SirenJudge
from soak.panel.sites import BOARD, ENTRY, HEARTBEAT, HOLD, TIMEOUT
from soak.rules import BrokenRuleError
from tocsin.protocol.panel_config import MAIN
from tocsin.protocol.results import AreaStatus, PanelStatus

DELAYS = {"door": ENTRY, "motion": ENTRY}


class BrokenGuaranteeError(BrokenRuleError):
    """`check` is the name of the check that failed."""

    def __init__(self, check, complaint):
        super().__init__(f"[{check}] {complaint}")
        self.check = check


class Trip(NamedTuple):
    """A break-in that every sound agent must sound for, unless a disarm passes that `number`."""

    zone: str
    area: str
    time: float
    number: int
    witnesses: list


class Judge:
    """`faulty` are the liars and the keepers that lose their cards. Only liars are not `sound`."""

    def __init__(self, site, liars, forgetful):
        self.site, self.gamma, self.world = site, site.gamma, None
        self.sound = [name for name in site.names if name not in (*liars, BOARD)]
        self.keepers, self.faulty = list(site.panel.kept_by), {*liars, *forgetful}
        self.orders, self.sirens, self.fire = OrderJudge(self), SirenJudge(self), FireJudge(self)
        self.messages = MessageJudge(self)
        self.counts, self.trips = Counter(), []
        #: Whether this episode has no faults but liars, whether a voted panel is still in charge,
        #: and whether the site must stay armed.
        self.fair, self.voted, self.stays_armed = True, False, False
        #: Each sound agent's last `PanelStatus`, that by area, and each agent's decisions.
        self.status, self.areas, self.decisions = {}, {}, {name: {} for name in site.names}
        #: When each zone last opened, and until when anyone can have taken it to be open.
        self.opened_at, self.open_until = {}, {}
        #: The agents that may take a zone for an alarm because it has long been unknown to them.
        self.supervising = set()
        self._panels, self._news, self._states = {}, {}, {}
        self._has_lost_signatures = False
        #: The agents that have lost their cards, and have had no order since.
        self._blank = set()
        #: The disarms after which a zone's node has been lost.
        self._lost_after = set()
        #: When the last fault ended.
        self.disturbed_at = 0.0

    @property
    def now(self):
        return self.world.now

    @property
    def has_faulty_keeper(self):
        """Excused: a keeper that signs with a full disk, and then restarts, has lost its card."""
        return bool(self.faulty.intersection(self.keepers)) or self._has_lost_signatures

    def fail(self, check, complaint):
        raise BrokenGuaranteeError(check, f"at {self.now:.3f} s, {complaint}")

    def count(self, group, name, times=1):
        self.counts[group, name] += times

    def booted(self, world, agent):
        self.decisions[agent] = {}
        if agent in self.sound:
            self._panels[agent] = signed_panel(world.hosts[agent].core)
            self.resumed(agent)

    def paused(self, agent):
        self.sirens.paused(agent)

    def resumed(self, agent):
        self.sirens.resumed(agent)

    def stopped(self, agent, unwritten_since):
        self.sirens.turned(agent, False)
        self.sirens.paused(agent)
        self.fire.stopped(agent, unwritten_since)
        if unwritten_since is not None:
            self._has_lost_signatures |= self.world.hosts[agent].card.full
            self.sirens.forget(agent, unwritten_since)
            self.orders.forget(agent)
            self.messages.forget(agent, unwritten_since)
            self.areas.pop(agent, None)
            self._blank |= {agent} if unwritten_since == -math.inf else set()
            self.shown(agent, PanelStatus(None, [], []))
            # Excused: a break-in may be lost with a witness whose disk had yet to write it.
            lost = [t for t in self.trips if agent in t.witnesses and unwritten_since <= t.time]
            self.trips = [trip for trip in self.trips if trip not in lost]
            self.count("excused", "a trip that its witness lost with the power", len(lost))

    def read(self, world, agent, levels):
        for zone, level in levels.items() if agent not in world.liars else ():
            if level:
                self.open_until[zone] = math.inf

    def closed(self, zone):
        """Every agent has seen it closed."""
        self.open_until[zone] = min(self.open_until.get(zone, -math.inf), self.now + HOLD)

    def announced(self, _, agent, change):
        self.decisions[agent][change.decision] = change.value
        if agent in self.sound:
            if change.decision == "siren":
                self.sirens.turned(agent, bool(change.value))
                self._news.setdefault(agent, {})["siren"] = change.value
            elif change.decision == "armed" and change.value is False and self.stays_armed:
                self.fail("upgrade", f"{agent} says that the site is not armed")

    def shown(self, agent, status):
        if agent in self.sound:
            self.status[agent] = status
            self._news.setdefault(agent, {})["status"] = status

    def handled(self, agent):
        """Judge a sound agent once all the effects of an event are known."""
        if (panel := self._panels.get(agent)) is None:
            if self._news.pop(agent, {}).get("siren"):
                self.fail("false alarm", f"{agent} sounds, by the vote")
            return
        self.messages.saw(agent, panel)
        news = self._news.pop(agent, None)
        disarmed = self._follow_orders(agent, panel) if self._has_moved(agent, panel) else ()
        if (news or disarmed) and agent in self.status:
            self._follow_status(agent, panel, disarmed)
            if news and news.get("siren") and not (self._burns(agent) or self._echoes(agent)):
                self.sirens.began(agent, self.areas[agent])
        if self.sirens.owed[agent]:
            self.sirens.check(agent)
        if self.fire.opened and self.decisions[agent]:
            self.fire.check(agent, panel.alarm.fire.burning)

    def trip(self, zone, area=MAIN, lasting=False, again=False):
        """A zone is about to open. Work out who must sound for it.

        Excused: a short opening of a zone that is voted on may be lost in a storm. If any agent
        sounds for it, `verdict` demands that the others do, or name it as trouble.
        """
        world, event = self.world, self.site.inputs[zone]
        self.opened_at[zone], delay = self.now, DELAYS.get(zone, 0)
        witnesses = [name for name in event.seen_by if name not in world.liars]
        held = {self.orders.held.get((name, area)) for name in self.sound}
        watching = [name for name in self.sound if self._watches(name, area, zone, again)]
        seen = all(world.hosts[name].awake for name in witnesses)
        if seen and event.need == 1 and (name := witnesses[0]) in watching:
            number = self.orders.held[name, area][1]
            self.sirens.owe(name, area, max(delay, GRACE), number, f"though its own {zone} opened")
        certain = lasting or self.fair or (seen and event.need == 1)
        if certain and watching == self.sound and len(held) == 1:
            self.trips.append(Trip(zone, area, self.now, held.pop()[0].number, witnesses))
            self.count("checked", "trips that every siren must sound for")

    def expect_sirens(self, within):
        """The network is whole, so each agent must learn of every trip.

        Excused: a change of mode that overtakes the news of a zone which the new mode does not
        watch. `verdict` then demands trouble.
        """
        home = max((one.number for one in self.orders.causes if one.mode == "home"), default=-1)
        self.trips = [one for one in self.trips if one.zone != "motion" or one.number > home]
        for trip in self.trips:
            wait = max(DELAYS.get(trip.zone, 0), GRACE if within or self._is_behind() else 0)
            for name in self.sound:
                hushed = self.sirens.was_hushed(name, trip.time)
                if not (hushed or self.sirens.has_sounded(name, trip.time)):
                    why = f"though {trip.zone} opened at {trip.time:.3f} s, and all was mended"
                    self.sirens.owe(name, trip.area, within + wait, trip.number, why)

    def verdict(self):
        """All is calm, and all hold the same orders."""
        for area in self.areas[self.sound[0]]:
            self.orders.verdict(self.sound[0], area)
        for trip in self.trips:
            for name in self.sound:
                stands = self.orders.held[name, trip.area][1] <= trip.number
                if stands and trip.zone not in self.areas[name][trip.area].causes:
                    return "siren", f"{name} has no alarm for {trip.zone}"
        for area in self.areas[self.sound[0]]:
            causes = {zone for name in self.sound for zone in self.areas[name][area].causes}
            for name in self.sound:
                for zone in sorted(causes.difference(self.areas[name][area].causes)):
                    if not (self.supervising or self.names_trouble(name, f"an alarm in {zone}")):
                        return "trouble", f"{name} neither has the alarm for {zone} nor tells of it"
        return None

    def names_trouble(self, agent, words):
        named = any(words in sentence for sentence in self.status[agent].trouble)
        return named and self.decisions[agent].get("trouble")

    def _is_behind(self):
        """Whether any agent may have been hearing too few keepers within its grace."""
        return self.now < self.disturbed_at + GRACE + HEARTBEAT

    def _watches(self, agent, area, zone, again):
        status = self.areas.get(agent, {}).get(area)
        if not status or (agent, area) not in self.orders.held or zone in status.bypassed:
            return False
        mode = self.orders.held[agent, area][0].mode
        if again or status.state in ALARMED:
            return again and status.state in ALARMED  # a disarm may have been completed late
        watched = mode == "away" or (mode and zone != "motion")
        return zone == "panic" or (watched and status.state != "arming")

    def _burns(self, agent):
        return self.status[agent].fire and not self.status[agent].hushed

    def _echoes(self, agent):
        """An agent that has no order follows the keepers' vote, which needs a sound one's siren."""
        keepers = (name for name in self.keepers if name in self.sound and name != agent)
        lost = self.status[agent].state is None
        return lost and any(self.sirens.has_sounded(name, self.now - TIMEOUT) for name in keepers)

    def _has_moved(self, agent, panel):
        states = [machine.state for machine in panel.alarm.machines.values()]
        moved, self._states[agent] = states != self._states.get(agent), states
        return moved or agent not in self.areas

    def _follow_orders(self, agent, panel):
        """Give the areas in which it has learned of a disarm."""
        disarmed = []
        for area, machine in panel.alarm.machines.items():
            order, since, before = machine.state.order, machine.state.since, (agent, area)
            if order and (order, since) != (before := self.orders.held.get(before)):
                self.orders.take(agent, area, order, since, panel.ledger.books[area].certificates)
                disarmed += [area] * bool(before and since > before[1])
        return disarmed

    def _follow_status(self, agent, panel, disarmed):
        status, before = self.status[agent], self.areas.get(agent, {})
        if agent in self._blank:  # what it showed was the keepers' vote, and no latch of its own
            before = {}
            self._blank -= {agent} if (agent, MAIN) in self.orders.held else set()
        main = AreaStatus(status.state, status.causes, status.bypassed)
        self.areas[agent] = areas = {MAIN: main, **status.areas}
        if status.fire and not self.fire.possible:
            self.fail("false alarm", f"{agent} says that {status.fire} burns")
        if self.stays_armed and status.state in ("disarmed", "arming"):
            self.fail("upgrade", f"{agent} says that the site is {status.state}")
        for area, (state, causes, _) in areas.items():
            was, had, _ = before.get(area, (None, (), ()))
            _, since = self.orders.held.get((agent, area), (None, 0))
            if was in ALARMED and state not in (was, "triggered") and area not in disarmed:
                self.fail("latch", f"{agent} goes from {was} to {state} with no disarm")
            if state in ALARMED and was and was not in ALARMED:
                wait = max(ENTRY, GRACE) if state == "pending" else 0
                self.sirens.owe(agent, area, wait, since, f"though it was {state}")
            for zone in causes:
                if zone not in had or area in disarmed:
                    self._justify(agent, area, zone, since, panel.config.rules)

    def _may_have_lost(self, agent, name, since):
        """Excused: `lost(…)` trips when its node has long been out of reach, but in no upgrade."""
        if not self.stays_armed and name in self.site.inputs:
            (node,) = self.site.inputs[name].seen_by
            if self.world.clear_since(agent, node) > self.now - GRACE - HEARTBEAT:
                self._lost_after.add(since)
                self.count("excused", "a zone that says lost, whose node was out of reach")
        return since in self._lost_after

    def _justify(self, agent, area, zone, since, rules):
        """The zone was open, after the last disarm and the exit delay of a mode that watches it."""
        if agent in self.supervising:
            return
        if zone == "lost(new)" and self._may_have_lost(agent, "new", since):
            return
        modes, armings = rules.areas[area], self.orders.armings(area, since)
        times = [at + modes[o.mode].exit_delay for o, at in armings if zone in modes[o.mode].zones]
        if zone in rules.always:
            times = [self.orders.disarmed_at(area, since)]
        if self.open_until.get(zone, -math.inf) <= min(times, default=math.inf):
            self.fail("false alarm", f"{agent} has an alarm for {zone}, with no break-in")
