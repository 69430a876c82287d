"""Prove that a plan's served agents decide rightly, or show how they are fooled."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from tocsin.errors import counted, listing, whole_number
from tocsin.logic import sensitising
from tocsin.model import MOST_GAMMA, Plan
from tocsin.model.needs import deciding, receiving
from tocsin.model.notebook import markup
from tocsin.model.plan import planned_inputs, planned_routes
from tocsin.progress import track
from tocsin.proof.claims import false_claims
from tocsin.proof.search import SearchResult, search, search_counting, victims
from tocsin.proof.selfrouting import search_stranding
from tocsin.proof.signed import false_signed_claims, search_signed
from tocsin.proof.structure import ANCHORED, FIRM, grade_estimates

#: Fault sets that one verification tries before it gives up undecided.
SEARCH_LIMIT = 5_000_000

_MOST_PROBLEMS = 100


@dataclass(frozen=True)
class Counterexample:
    """A failing case: with `input` at `value`, the `faulty` make the `wrong` miss the truth.

    ``simulate(plan, example.inputs, faults=example.faults)`` replays it: `inputs` also sets
    any other input without which no decision would show the error and, for an input with `need`,
    the sensors that read otherwise, as ``hall@p1``.
    """

    input: str
    value: bool
    faulty: list[str]
    wrong: list[str]
    inputs: dict[str, bool]
    faults: dict[str, str]


@dataclass(frozen=True)
class Verdict:
    """The result of `verify`, which is true only if it is `ok`.

    `problems` are rules that the site cannot run and false statements in the plan. `searched`
    gives the fault sets tried for each input that the structural proof did not settle, and
    `undecided` names those whose search ran out: they are neither proved nor refuted.
    """

    counterexample: Counterexample | None = None
    problems: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    searched: dict[str, int] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether every served agent is proved right under every allowed set of faults."""
        return not (self.counterexample or self.problems or self.undecided)

    def __bool__(self) -> bool:
        return self.ok

    def _repr_html_(self) -> str:
        title, said = "undecided", []
        if self.ok:
            title = "proved"
            said.append(
                "Every sound, served agent settles on the truth, with up to γ agents faulty, for "
                "the γ that was verified. Agents that are not served are not covered, and those "
                "that move are taken to stand where they start."
            )
        if self.problems:
            title = "failed"
            said.append("The plan does not hold as written.")
        if example := self.counterexample:
            title = "failed"
            faults = listing([f"{agent} fails ({how})" for agent, how in example.faults.items()])
            said.append(
                f"If {example.input} is {example.value:d} and {faults or 'no agent is faulty'}, "
                f"then {listing(example.wrong)} will not settle on {example.value:d}."
            )
        if self.undecided:
            said.append(f"The search for {listing(self.undecided)} reached its limit.")
        if self.searched:
            said.append(f"The search tried {counted(sum(self.searched.values()), 'fault set')}.")
        problems = markup.table(["Problem"], zip(self.problems), len(self.problems), "problem")
        return markup.view(f"Verdict: {title}", markup.paragraph(" ".join(said)), problems)


def verify_plan(plan: Plan, gamma: int | None, limit: int) -> Verdict:
    if gamma is not None:
        gamma = whole_number("gamma", gamma, MOST_GAMMA)
    limit = whole_number("limit", limit, 10**15)
    violations = list(dict.fromkeys(islice(plan.violations(), _MOST_PROBLEMS)))
    claimed = chain.from_iterable(false_claims(plan, name) for name in planned_routes(plan))
    if plan.method == "signed":
        claimed = chain.from_iterable(false_signed_claims(plan, n) for n in planned_inputs(plan))
    problems = [*violations, *islice(claimed, _MOST_PROBLEMS), *plan.panel_faults()]
    if violations:  # rules that cannot run have no behaviour to prove
        return Verdict(problems=problems)

    undecided: list[str] = []
    searched: dict[str, int] = {}
    for name in track(planned_inputs(plan), "Proving"):
        faults = plan.site.gamma_of(name) if gamma is None else gamma
        attack = {"self": search_stranding, "signed": search_signed}.get(plan.method, _search_route)
        outcome, wrong = attack(plan, name, faults, limit - sum(searched.values()))
        if outcome.tried or not outcome.finished:
            searched[name] = outcome.tried
        if outcome.failures is not None:
            example = _counterexample(plan, name, outcome, wrong)
            return Verdict(example, problems, undecided, searched)
        if not outcome.finished:
            undecided.append(name)
    return Verdict(None, problems, undecided, searched)


def _search_route(plan: Plan, name: str, gamma: int, limit: int) -> tuple[SearchResult, list[int]]:
    """Search only for the estimates that the structural proof leaves open."""
    route, need = plan.routes[name], plan.site.inputs[name].need
    observers = plan.site.observers(name).tolist()
    exempt = {*route.self_reliant.tolist(), *(route.claims.unconfirmed or ())}
    confirmed = set() if need else set(observers) - exempt
    needed = np.full(len(route.estimate), ANCHORED)
    needed[list(confirmed)] = FIRM
    grades = grade_estimates(route, gamma, need, len(observers))
    served = (route.estimate >= 0) & receiving(plan.site, name)
    doubtful = np.flatnonzero(served & (grades < needed)).tolist()
    if not doubtful:
        return SearchResult(None, 0, True), []
    if need:
        outcome = search_counting(route, gamma, doubtful, observers, need, limit)
    else:
        outcome = search(route, gamma, doubtful, confirmed, limit)
    return outcome, [agent for agent in victims(route, outcome) if served[agent]]


def _counterexample(
    plan: Plan, name: str, outcome: SearchResult, wrong: list[int]
) -> Counterexample:
    """Without `need` it is told as a false alarm; the rules treat a missed event the same way."""
    site, value, failures = plan.site, outcome.value, outcome.failures or ()
    inputs = {name: value}
    if site.inputs[name].need:
        inputs |= {f"{name}@{site.names[f.agent]}": not value for f in failures if f.sensor_only}
        failures = tuple(f for f in failures if not f.sensor_only)
    # Without routes, an agent cannot be fooled by γ others, only starved.
    starved = not plan.has_routes and len(failures) <= site.gamma_of(name)
    kind = "silent" if starved else f"stuck{not value:d}"
    faults = {site.names[f.agent]: "sensor" if f.sensor_only else kind for f in failures}
    shown = (r for d, r in site.rules.items() if name in r.names and deciding(site, d)[wrong].any())
    rule = next(shown, None)
    others = sorted(sensitising(rule, name) if rule else ())
    inputs |= {other: True for other in others if not site.inputs[other].kept}
    return Counterexample(name, value, list(faults), site.named(wrong), inputs, faults)
