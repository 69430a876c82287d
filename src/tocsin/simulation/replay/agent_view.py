"""What one agent makes of the sensors' readings, by the plan's rules, with no delay in links."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from tocsin.errors import InputError, listing, of_kind, unknown
from tocsin.model import Plan, Route, Site
from tocsin.model.needs import deciding, needing
from tocsin.model.reach import downstream
from tocsin.model.recording import UNKNOWN, Signal
from tocsin.model.scenario import FAULTS
from tocsin.simulation.replay import signals
from tocsin.simulation.replay.selfrouting import flooded
from tocsin.simulation.replay.signed import counted
from tocsin.simulation.replay.timers import Uptime

#: What a faulty agent makes of each code that it should say: of 0, of 1 and of unknown.
SAYS = {
    "silent": (UNKNOWN, UNKNOWN, UNKNOWN),
    "stuck0": (0, 0, 0),
    "stuck1": (1, 1, 1),
    "invert": (1, 0, UNKNOWN),
}
KINDS = (*SAYS, "sensor")


def check_faults(site: Site, faults: Mapping[str, str]) -> None:
    of_kind("faults", faults, Mapping, "a mapping such as {'p1': 'silent'}")
    for agent, kind in faults.items():
        site.number(agent)
        if kind in FAULTS and kind not in KINDS:
            choice = listing(KINDS, joint="or")
            raise InputError(f"a replay has no rounds, so no {kind} fault; choose from {choice}")
        if kind not in KINDS:
            raise InputError(unknown("fault", kind, KINDS))


def viewpoint(
    plan: Plan, agent: str | None, faults: Mapping[str, str], wanted: Collection[str]
) -> str:
    """The agent that decides.

    Unless named, it makes some of the `wanted` decisions, and is a sound one that is served for
    the most inputs, makes the most of those decisions, and sees the fewest inputs.
    """
    site = plan.site
    if agent is None:
        served, made, sees = np.zeros((3, len(site.names)), int)
        for name in site.encoding:
            served += (plan.levels(name) > 0) & needing(site, name)
            sees[site.observers(name)] += 1
        for name in wanted:
            made += deciding(site, name)
        able = [n for n, a in enumerate(site.names) if made[n] and faults.get(a) not in SAYS]
        if not able:
            who = "" if made.all() else f" that makes {listing(list(wanted), 4, joint='or')}"
            raise InputError(f"every agent{who} is faulty, so none is left to decide")
        best = max(able, key=lambda n: (site.names[n] not in faults, served[n], made[n], -sees[n]))
        agent = site.names[best]
    number = site.number(agent)
    if faults.get(agent) in SAYS:
        raise InputError(f"{agent!r} is {faults[agent]}, so it decides nothing; pick another agent")
    return site.names[number]


def cone(route: Route, agent: int) -> list[int]:
    """The bits on which an agent's estimate depends, in order; the last is the estimate."""
    waiting = [bit] if (bit := int(route.estimate[agent])) >= 0 else []
    found = set(waiting)
    while waiting:
        new = set(route.parents_of(waiting.pop())) - found
        found |= new
        waiting += new
    return sorted(found)


class AgentView:
    """A plan as `agent` sees it. `readings` holds each input's signals, by observer."""

    def __init__(
        self,
        plan: Plan,
        agent: str,
        readings: Mapping[str, Mapping[str, Signal]],
        faults: Mapping[str, str],
        clock: Uptime,
    ) -> None:
        self.site, self.clock = plan.site, clock
        self._plan, self._agent = plan, plan.site.number(agent)
        self._readings, self._faults = readings, faults
        self._says = {self.site.number(a): SAYS[kind] for a, kind in faults.items() if kind in SAYS}

    def said(self, name: str, hold: float | None = None) -> dict[int, Signal]:
        """What each observer tells of its own sensor, by the agent's number."""
        hold, told = self.site.hold_of(name) if hold is None else hold, {}
        for agent, reading in self._readings[name].items():
            misread = self._faults.get(agent) == "sensor"
            read = signals.inverted(reading) if misread else reading
            held = self.clock.held(read, hold, self.site.inputs[name].lasts)
            told[self.site.number(agent)] = self._spoilt(self.site.number(agent), held)
        return told

    def estimate(self, name: str, said: Mapping[int, Signal]) -> Signal:
        """The agent's estimate of an input, given what its observers have `said`."""
        if self._plan.method == "self":
            return self.clock.blanked(flooded(self.site, name, self._agent, said, self._says))
        if self._plan.method == "signed":
            return self.clock.blanked(counted(self.site, name, self._agent, said, self._says))
        route = self._plan.route(name)
        thresholds, last = route.thresholds, signals.NOTHING
        bits: dict[int, Signal] = {}
        votes: dict[tuple[int, ...], Signal] = {}  # relays and jurors mostly repeat one another
        for bit in cone(route, self._agent):
            holder = int(route.holder[bit])
            if parents := [bits[parent] for parent in route.parents_of(bit)]:
                key = (int(thresholds[bit]), *sorted(map(id, parents)))
                if key not in votes:
                    votes[key] = signals.vote(parents, key[0])
                bits[bit] = last = self._spoilt(holder, votes[key])
            else:
                bits[bit] = last = said.get(holder, signals.NOTHING)
        return last

    def unread(self, name: str) -> list[str]:
        """The observers whose sensors have no bearing on the agent's estimate."""
        if self._plan.method == "self":
            return []
        if self._plan.method == "signed":
            links, observers = self.site.links, self.site.observers(name).tolist()
            return self.site.named(
                o for o in observers if self._agent not in downstream(links, o, ())
            )
        route = self._plan.route(name)
        bits = np.array(cone(route, self._agent), int)
        read = route.holder[bits[route.widths[bits] == 0]]
        return self.site.named(np.setdiff1d(self.site.observers(name), read).tolist())

    def _spoilt(self, agent: int, signal: Signal) -> Signal:
        if agent not in self._says:
            return signal
        times, (codes, _) = signals.aligned([signal, signals.constant(0, self.clock.start)])
        return self.clock.blanked(signals.tidy(times, np.array(self._says[agent])[codes]))
