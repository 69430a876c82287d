"""Verify a Boolean map on a site: the paper's Definition 8, and its Problems 1 and 2."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tocsin.dynamics.map import BooleanMap
from tocsin.dynamics.results import State
from tocsin.dynamics.robustness import SharedMap, find_failure
from tocsin.errors import InputError, listing, whole_number
from tocsin.logic import Expr, evaluate_words
from tocsin.model import MOST_GAMMA, Site
from tocsin.model.needs import deciding
from tocsin.proof.verify import Counterexample, Verdict


@dataclass(frozen=True)
class MapCounterexample(Counterexample):
    """A run of a Boolean map that ends with the `wrong` agents mistaken about `input`.

    `states` has the sound agents' variables in each round, and ``heard[t][reader]`` what that
    reader is told of the faulty agents' variables in round t. Round `period` is the same as round
    0, so those rounds can be repeated, and the mistake made later than any given round.
    """

    states: list[State]
    heard: list[dict[str, State]]
    period: int


def verify_map(F: BooleanMap, site: Site, gamma: int | None, limit: int) -> Verdict:
    gamma = site.gamma if gamma is None else whole_number("gamma", gamma, MOST_GAMMA)
    limit = whole_number("limit", limit, 10**15)
    meanings = _meanings(F, site)
    truths = {name: Expr.variable(name) for name in site.inputs} | dict(site.rules)
    holders = {name: agent for name, (_, agent) in meanings.items()}
    targets = {name: truths[about] for name, (about, _) in meanings.items() if about in truths}
    rules = {name: rule for name, rule in F.rules.items() if name in holders}
    problems = list(_violations(F, site, holders))
    failure, finished = find_failure(SharedMap(rules, holders, targets), gamma, limit)
    if failure is None:
        asked = [] if finished else [meanings[name][0] for name in targets]
        return Verdict(problems=problems, undecided=list(dict.fromkeys(asked)))
    inputs = dict.fromkeys(site.inputs, False) | failure.inputs
    about = meanings[failure.mistaken[0]][0]
    value = evaluate_words(truths[about], inputs.__getitem__, True)
    end = failure.states[-1]
    wrong = [holders[x] for x in end if meanings[x][0] == about and end[x] != value]
    faults = dict.fromkeys(failure.faulty, "adversary")
    run = failure.states, failure.heard, failure.period
    example = MapCounterexample(about, value, failure.faulty, wrong, inputs, faults, *run)
    return Verdict(example, problems)


def _meanings(F: BooleanMap, site: Site) -> dict[str, tuple[str, str]]:
    """For each state variable, what it estimates and the agent that holds it."""
    meanings, numbered = {}, {f"x{i}": agent for i, agent in enumerate(site.names, 1)}
    for name, rule in F.rules.items():
        splits = [(name[: at.start()], name[at.end() : -1]) for at in re.finditer(r"\[", name)]
        held = [split for split in splits if name.endswith("]") and split[1] in site.agents]
        if name in site.inputs:
            if rule.nodes != Expr.variable(name).nodes:
                raise InputError(f"{name} is an input of the site, so the map may give it no rule")
        elif held:
            meanings[name] = held[0]
        elif name in numbered and len(site.rules) == 1:
            meanings[name] = next(iter(site.rules)), numbered[name]
        else:
            plain = f"x1 to x{len(numbered)}, or " * (len(site.rules) == 1)
            raise InputError(
                f"no agent holds {name!r}, and it is no input ({listing([*site.inputs])}); "
                f"name the state {plain}NAME[AGENT]"
            )
    estimated = set(meanings.values())
    for decision, rule in site.rules.items():
        for agent in site.named(deciding(site, decision).nonzero()[0].tolist()):
            unseen = [x for x in rule.names if agent not in site.inputs[x].seen_by]
            if (decision, agent) not in estimated and {(x, agent) for x in unseen} - estimated:
                raise InputError(f"the map has no variable from which {agent} decides {decision}")
    if not any(about in site.inputs or about in site.rules for about, _ in estimated):
        raise InputError("no variable of the map estimates an input or a decision of the site")
    return meanings


def _violations(F: BooleanMap, site: Site, holders: dict[str, str]) -> Iterator[str]:
    """Each entry of the incidence matrix that (C | V) lacks. An agent may read its own state."""
    hears = {(site.names[i], site.names[k]) for k, i in site.links.pairs()}
    regulators = F.regulators()
    for name, agent in holders.items():
        for read in regulators[name]:
            if read in site.inputs and agent not in site.inputs[read].seen_by:
                yield f"{name} depends on {read}, but {agent} does not see it."
            elif (source := holders.get(read, agent)) != agent and (agent, source) not in hears:
                yield f"{name} depends on {read}, but {agent} does not hear {source}."
