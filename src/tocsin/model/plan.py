"""A plan: a site, and a route for each input that its decisions depend on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from tocsin.errors import InputError, counted, listing, shorten, unknown
from tocsin.model.equations import equations, output_map
from tocsin.model.links import Indices
from tocsin.model.notebook import markup
from tocsin.model.panel import SIGNALS
from tocsin.model.reach import strands
from tocsin.model.route import Claims, Route
from tocsin.model.signed import Service, service
from tocsin.model.site import METHODS, Site, extra_signals

PANEL_METHODS = ("relay", "signed")

#: How much of the rules a notebook works out, shows, and shows unfolded.
_MOST_BITS, _MOST_LINES, _OPEN_LINES = 20_000, 60, 20


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The rules of every agent of `site`. Being well formed does not make them right: verify.

    Under methods ``self`` and ``signed`` there are no routes, and rounds and messages are those
    of the site as it stands with no agent faulty.
    """

    site: Site
    routes: Mapping[str, Route]
    method: str
    #: Under ``signed``, what a plan file said of each input, and its cuts, for `verify` to judge.
    stated: Mapping[str, tuple[Claims, Mapping[int, tuple[int, ...]]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(unknown("method", self.method, METHODS), path=("method",))
        for name, route in self.routes.items():
            if name not in self.site.inputs:
                raise InputError(unknown("input", name, self.site.inputs), path=("routes", name))
            if len(route.estimate) != len(self.site.agents):
                raise InputError(f"the route of {name!r} is for another number of agents")
            if route.needs and not self.site.inputs[name].need:
                cause = f"this bit has 'need', but the input {name!r} has none"
                raise InputError(cause, path=("routes", name, "bits", min(route.needs)))
        if self.routes and not self.has_routes:
            raise InputError(f"method {self.method} has no routes", path=("routes",))
        routes = dict(self.routes)
        if "armed" in routes:
            routes |= dict.fromkeys(extra_signals(self.site), routes["armed"])
        for name in self.site.encoding if self.has_routes else ():
            if name not in routes:
                raise InputError(f"a decision needs {name!r}, which has no route", path=("routes",))
        object.__setattr__(self, "routes", MappingProxyType(routes))

    def __repr__(self) -> str:
        sizes = f"{counted(self.rounds, 'round')}, {counted(self.messages, 'message')}"
        return f"<Plan for {self.site.name!r}: {self.method}, {sizes}>"

    def _repr_html_(self) -> str:
        site = self.site
        left = {name: self.unreached(name) for name in planned_inputs(self)}
        rows = (
            (
                name,
                site.gamma_of(name),
                self.levels(name).max(initial=0),
                listing(left[name], 4) or "–",
                listing(self.unconfirmed(name), 4) or "–",
            )
            for name in sorted(left, key=lambda name: not left[name])
        )
        missed = sum(map(len, left.values()))
        state = "Every agent is served for the inputs that it needs."
        if missed:
            state = (
                f"Not served: {counted(missed, '(agent, input) pair')}; tocsin.explain says why."
            )
        if faults := self.panel_faults():
            state += f" The panel cannot work: {listing(faults, 2)}."
        cost = f"{counted(self.rounds, 'round')}, {counted(self.messages, 'message')}"
        heads = "Input", "γ", "Rounds", "Not served", "Rely on their own sensor"
        return markup.view(
            f"Plan{f' for {shorten(site.name)}' * bool(site.name)}: method {self.method}, {cost}",
            markup.paragraph(state),
            markup.table(heads, rows, len(left), "input"),
            self._rules_html() if self.routes else "",
        )

    def _rules_html(self) -> str:
        bits = sum(map(len, self.routes.values()))
        if bits > _MOST_BITS or len(self.site.agents) * len(self.site.rules) > _MOST_BITS:
            return markup.paragraph("The rules are too many to show; equations(agent) gives one's.")
        lines = self.equations().split("\n")
        summary = "Rules"
        if len(lines) > _MOST_LINES:
            summary += f": the first {_MOST_LINES} of {len(lines):,} lines; equations() gives all"
        shown = "\n".join(shorten(line, 200) for line in lines[:_MOST_LINES])
        return markup.folded(summary, shown, open=len(lines) <= _OPEN_LINES)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self.site, dict(self.routes), self.method, dict(self.stated))

    @property
    def has_routes(self) -> bool:
        """Whether the method fixes each bit's way in advance, as ``relay`` and ``direct`` do."""
        return self.method not in ("self", "signed")

    @property
    def inputs(self) -> tuple[str, ...]:
        """The inputs that agents hold estimates of."""
        return tuple(self.routes) if self.has_routes else self.site.encoding

    def require_routes(self, purpose: str) -> None:
        if not self.has_routes:
            raise InputError(f"{purpose} needs routes, and method {self.method} has none")

    def route(self, name: str) -> Route:
        """One input's route, or an error that says why there is none."""
        self.site.input(name)
        self.require_routes("this")
        if name not in self.routes:
            raise InputError(f"{name!r} has no route: no decision depends on it")
        return self.routes[name]

    @cached_property
    def _services(self) -> dict[object, Service]:
        return {}

    def _service(self, name: str) -> Service:
        event = self.site.input(name)
        alike = frozenset(event.seen_by), self.site.gamma_of(name), bool(event.need)
        if alike not in self._services:
            self._services[alike] = service(self.site, name)
        return self._services[alike]

    def levels(self, name: str) -> Indices:
        """The round by which each agent is right about an input; 0 if it is not served."""
        if self.method == "signed":
            return self._service(name).levels
        if self.method == "self":
            threshold = self.site.gamma_of(name) + 1
            each = np.array([s.levels(self.site, threshold) for s in strands(self.site, [name])])
            reached: Indices = each.max(axis=0) * each.all(axis=0)
            return reached
        route = self.route(name)
        return np.append(route.depth, np.int32(0))[route.estimate]

    @property
    def rounds(self) -> int:
        """The rounds after which every served agent is right, from any start."""
        if not self.has_routes:
            return max((int(self.levels(name).max(initial=0)) for name in self.inputs), default=0)
        return max((route.rounds for route in self.routes.values()), default=0)

    @property
    def messages(self) -> int:
        """The values that cross a link in one round, over all inputs."""
        if self.method == "self":
            return len(self.site.links) * len(strands(self.site, self.inputs))
        if self.method == "signed":
            readings = (len(self.site.inputs[name].seen_by) for name in planned_inputs(self))
            return len(self.site.links) * sum(readings)
        return sum(self.routes[name].messages for name in planned_inputs(self))

    @cached_property
    def links_in_use(self) -> int:
        """The one-way links that some bit crosses: the packets of one round."""
        if not self.has_routes:
            return len(self.site.links)
        used = np.zeros(len(self.site.links) + 1, bool)  # the last takes reads within an agent
        for route in self.routes.values():
            used[self.site.links.find(route.holder[route.parents], route.holder[route.child])] = (
                True
            )
        return int(used[:-1].sum())

    @property
    def complete(self) -> bool:
        """Whether every agent is served for every input that a decision depends on."""
        return not any(map(self.unreached, self.site.encoding)) and not self.panel_faults()

    def panel_faults(self) -> list[str]:
        """What keeps the keepers from doing their work, in words."""
        site, faults = self.site, []
        if site.panel is None:
            return []
        if self.method not in PANEL_METHODS or len(site.panel.kept_by) != 2 * site.gamma + 1:
            keepers = counted(2 * site.gamma + 1, "keeper")
            return [f"a panel takes method relay or signed, and {keepers}"]
        for name in site.panel_inputs:
            if deaf := [agent for agent in self.unreached(name) if agent in site.panel.kept_by]:
                faults.append(f"the panel needs {name}, which does not reach {listing(deaf)}")
        # One that the others' vote does not reach could not tell when it is cut off from them.
        alone = {a for name in SIGNALS for a in (*self.unconfirmed(name), *self.unreached(name))}
        if lonely := [agent for agent in site.panel.kept_by if agent in alone]:
            faults.append(f"too little of the other keepers' state reaches {listing(lonely)}")
        return faults

    def unreached(self, name: str) -> list[str]:
        """The agents that need an input and are not served for it."""
        left = self.route(name).estimate < 0 if self.has_routes else self.levels(name) == 0
        needers = self.site.needers(name)
        return self.site.named(
            (np.flatnonzero(left) if needers is None else needers[left[needers]]).tolist()
        )

    def cuts(self, name: str) -> dict[str, list[str]]:
        """For each agent left out, others that cut it off from an input.

        Under ``relay`` they are at most 2γ. Under ``signed`` they are at most γ, and without them
        no more than γ observers have a path to it or, with `need`, some other observer has none.
        """
        if self.method == "signed":
            site, cut = self.site, self._service(name).cut
            return {agent: site.named(cut(site.number(agent))) for agent in self.unreached(name)}
        cuts = sorted(self.route(name).cuts.items())
        return {self.site.names[agent]: self.site.named(cut) for agent, cut in cuts}

    def unconfirmed(self, name: str) -> list[str]:
        """The observers of an input that, at γ > 0, rely on their own sensor alone."""
        if self.method == "signed":  # an observer's own reading is one vote among the others
            self.site.input(name)
            return []
        alone = (
            self.site.observers(name) if self.method == "self" else self.route(name).self_reliant
        )
        confirms = self.site.gamma_of(name) and not self.site.inputs[name].need
        return self.site.named(alone.tolist()) if confirms else []

    @property
    def compliant(self) -> bool:
        """(C, V)-compliance: the rules use only links and sensors that the site has."""
        return next(self.violations(), None) is None

    def violations(self) -> Iterator[str]:
        """Each way in which a rule asks more of the site than it has, in words."""
        site = self.site
        for name, route in planned_routes(self).items():
            sensors = np.flatnonzero(route.widths == 0)
            for bit in sensors[~np.isin(route.holder[sensors], site.observers(name))]:
                agent = site.names[route.holder[bit]]
                yield f"{name}: bit {bit} is a sensor of {agent}, which does not see {name}"
            child = route.child
            sender, reader = route.holder[route.parents], route.holder[child]
            for at in np.flatnonzero((sender != reader) & (site.links.find(sender, reader) < 0)):
                who, whom = site.named((reader[at], sender[at]))
                yield f"{name}: bit {child[at]} has {who} read from {whom}, which it does not hear"
            served = np.flatnonzero(route.estimate >= 0)
            for agent in served[route.holder[route.estimate[served]] != served]:
                bit = route.estimate[agent]
                yield f"{name}: {site.names[agent]} decides from bit {bit}, which it does not hold"

    def outputs(self, agent: str) -> dict[str, str]:
        """An agent's output map (Eq. 7): each decision over its readings and its estimates."""
        self.require_routes("an output map")
        return output_map(self.site, self.routes, self.site.number(agent))

    def equations(self, *agents: str) -> str:
        """The rules of the given agents, or of all, as text."""
        self.require_routes("printing equations")
        numbers = [self.site.number(agent) for agent in agents or self.site.names]
        return equations(self.site, self.routes, planned_routes(self), numbers)


def planned_inputs(plan: Plan) -> list[str]:
    """A plan's inputs, but for the panel's signals that share the route of `armed`."""
    shared = extra_signals(plan.site)
    return [name for name in plan.inputs if name not in shared]


def planned_routes(plan: Plan) -> dict[str, Route]:
    """The routes of `planned_inputs`, which are those that a plan file holds."""
    return {name: plan.routes[name] for name in planned_inputs(plan) if name in plan.routes}
