"""What a replay is asked, checked against the site before any history is read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress

from tocsin.errors import InputError, listing, of_kind, unknown
from tocsin.logic import parse
from tocsin.logic.text import quote
from tocsin.model import Plan, Site
from tocsin.model.needs import deciding, needing, selective
from tocsin.model.recording import Source
from tocsin.simulation.replay.agent_view import check_faults, viewpoint


@dataclass(frozen=True)
class Question:
    """What a replay is asked.

    `sensors` are by (agent, input), and those in `guessed` have no `history` in the site.
    """

    plan: Plan
    agent: str
    unserved: tuple[str, ...]
    sensors: Mapping[tuple[str, str], Source]
    guessed: tuple[tuple[str, str], ...]
    truths: Mapping[str, Source]
    during: str | None
    faults: Mapping[str, str]
    tune: bool
    #: `plan` has only the decisions that the agent makes, and this has the others' too.
    whole: Plan
    #: The decisions that rest on a panel, whose commands no history holds.
    left_out: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        plan: Plan,
        truth: str | Mapping[str, str] | None = None,
        during: str | None = None,
        agent: str | None = None,
        faults: Mapping[str, str] | None = None,
        tune: bool = False,
    ) -> Question:
        if left_out := tuple(panel_decisions(plan.site)):
            if asked := [n for n in left_out if isinstance(truth, Mapping) and n in truth]:
                raise InputError(f"{asked[0]} rests on the panel, which a replay does not run")
            plan = _without_panel(plan)
        site, faults = plan.site, faults or {}
        if not site.encoding:
            raise InputError("no decision of this site reads an input, so there is none to replay")
        check_faults(site, faults)
        of_kind("during", during, str | None, "a name, or text such as 'person.owner=not_home'")
        if during is not None and not all(part.strip() for part in during.split("=", 1)):
            raise InputError(
                f"the condition {during!r} must be NAME, or NAME=STATE as in person.owner=not_home"
            )
        truths = _truths(site, truth)
        if tune and not truths and during is None:
            raise InputError(
                "tuning has nothing to score by: give --truth, which is on during real events, "
                "or --while, which is on when no one is there"
            )
        wanted = list(truths) or [name for name, rule in site.rules.items() if rule.names]
        agent = viewpoint(plan, agent, faults, wanted)
        own = _made_by(plan, agent, wanted)
        truths = {name: source for name, source in truths.items() if name in own.site.rules}
        unserved = tuple(n for n in own.site.encoding if not own.levels(n)[site.number(agent)])
        sensors, guessed = _sensors(own.site)
        return cls(
            own, agent, unserved, sensors, guessed, truths, during, faults, tune, plan, left_out
        )

    @property
    def condition(self) -> Source | None:
        if self.during is None:
            return None
        name, _, state = (part.strip() for part in self.during.partition("="))
        return Source(name, on=(state,), otherwise=False) if state else Source(name, counts=True)

    @property
    def sources(self) -> list[Source]:
        """All that is to be read."""
        every = (*self.sensors.values(), *self.truths.values(), self.condition)
        return [source for source in dict.fromkeys(every) if source]

    def explained(self, error: InputError) -> InputError:
        """A reader's error, with the remedy if it is about a name that was only a guess."""
        for agent, name in self.guessed:
            if f"unknown sensor {self.sensors[agent, name].name!r}" in error.cause:
                line = f"{quote(agent)}: {{sensors: {{{quote(name)}: {{history: NAME}}}}}}"
                return InputError(
                    f"{agent!r} sees {name!r} but has no history. Name its entity or column under "
                    f"agents, as in `{line}`. Its own name does not serve: {error}"
                )
        return error


def panel_decisions(site: Site) -> list[str]:
    """A panel's own decisions, and those that mention one."""
    kept = {name for name, event in site.inputs.items() if event.kept}
    texts = site.decisions.items() if kept else ()
    return [name for name, text in texts if kept.intersection(parse(text).mentions)]


def replayed_decisions(site: Site) -> dict[str, str]:
    """All but those of a panel or, if that leaves none, one for each input that they rest on."""
    left_out = panel_decisions(site)
    rest = {name: text for name, text in site.decisions.items() if name not in left_out}
    sensors = (pair for agent in site.agents.values() for pair in (agent.sensors or {}).items())
    # No one entity records a sensor over many topics, such as a house's tamper switches.
    pooled = {name for name, one in sensors if "any" in one and "history" not in one}
    return rest or {n: quote(n) for n in site.encoding if not (site.inputs[n].kept or n in pooled)}


def _without_panel(plan: Plan) -> Plan:
    site, decisions = plan.site, replayed_decisions(plan.site)
    audiences = {name: who for name, who in site.audiences.items() if name in decisions}
    if selective(site) and len(panel_decisions(site)) == len(site.decisions):
        audiences = {n: tuple(compress(site.names, needing(site, n))) for n in decisions}
    return _for(plan, replace(site, panel=None, decisions=decisions, audiences=audiences))


def _made_by(plan: Plan, agent: str, wanted: list[str]) -> Plan:
    """The plan with only an agent's own decisions, of which one at least must be `wanted`."""
    site, number = plan.site, plan.site.number(agent)
    made = {name: text for name, text in site.decisions.items() if deciding(site, name)[number]}
    if made.keys().isdisjoint(wanted):
        makers = listing(list(compress(site.names, deciding(site, wanted[0]))), 5, joint="or")
        raise InputError(f"{agent!r} does not make {listing(wanted, 4, joint='or')}; pick {makers}")
    if len(made) == len(site.decisions):
        return plan
    audiences = {name: who for name, who in site.audiences.items() if name in made}
    return _for(plan, replace(site, decisions=made, audiences=audiences))


def _for(plan: Plan, site: Site) -> Plan:
    return Plan(site, {n: plan.routes[n] for n in site.encoding if plan.routes}, plan.method)


def _truths(site: Site, truth: str | Mapping[str, str] | None) -> dict[str, Source]:
    of_kind("truth", truth, str | Mapping | None, "a name, or a mapping from decisions to names")
    names = dict.fromkeys(site.rules, truth) if isinstance(truth, str) else truth or {}
    for decision, name in names.items():
        if decision not in site.rules:
            raise InputError(unknown("decision", decision, site.rules))
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"the truth of {decision!r} must name an entity or a column")
    return {decision: Source(name, counts=True) for decision, name in names.items()}


def _sensors(site: Site) -> tuple[dict[tuple[str, str], Source], tuple[tuple[str, str], ...]]:
    """A sensor with no `history` goes by its agent's name, or INPUT@AGENT if that sees several."""
    sees: dict[str, int] = {}
    for event in site.inputs.values():
        for agent in event.seen_by:
            sees[agent] = sees.get(agent, 0) + 1
    sensors, guessed = {}, []
    for name in site.encoding:
        for agent in site.inputs[name].seen_by:
            sensor = (site.agents[agent].sensors or {}).get(name, {})
            if not (given := sensor.get("history")):
                guessed.append((agent, name))
                given = {"name": agent if sees[agent] == 1 else f"{name}@{agent}"}
            on, off = (tuple(given[key]) if given.get(key) else None for key in ("on", "off"))
            invert = bool(given.get("invert"))
            sensors[agent, name] = Source(given["name"], given.get("above"), on, off, invert)
    return sensors, tuple(guessed)
