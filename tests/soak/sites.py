"""Small random sites, planned and dealt out as `provision` would."""

import functools
import itertools
import random
from dataclasses import replace

import tocsin
from tocsin.deploy.provision.upgrade import with_previous
from tocsin.deploy.provision.virtual import as_folders, placeless_configs
from tocsin.model import Agent, Input, Links
from tocsin.timing import Timing

TIMING = Timing.of(hold=1, heartbeat=1, timeout=2.5, settle=0.3)
DECISIONS = {"u": "u", "v": "v", "only": "u and not v"}


@functools.cache
def deployment(number):
    """A plan, and each agent's folder."""
    rng = random.Random(number)
    gamma = rng.choice([0, 1, 1, 1, 1, 1, 1, 2])
    names = [f"a{i}" for i in range(2 * gamma + rng.randint(2, 4))]
    density = rng.uniform(0.55, 0.9)
    pairs = [p for p in itertools.combinations(range(len(names)), 2) if rng.random() < density]
    arcs = [arc for a, b in pairs for arc in ((a, b), (b, a)) if rng.random() < 0.95]
    inputs = {
        name: Input(tuple(rng.sample(names, 2 * gamma + rng.choice([1, 1, 2])))) for name in "uv"
    }
    method = rng.choice(["relay", "relay", "direct", "self"])
    decisions = DECISIONS
    if method != "direct" and rng.random() < 0.6:
        seen_by = tuple(rng.sample(names, rng.randint(1, min(4, len(names)))))
        inputs["u"] = Input(seen_by, need=rng.randint(1, len(seen_by)), hold=rng.choice([None, 2]))
        decisions = DECISIONS | {"gone": "lost(v)"}
    links = Links(len(names), [a for a, _ in arcs], [b for _, b in arcs])
    site = tocsin.Site(dict.fromkeys(names, Agent()), links, inputs, decisions, gamma, live=TIMING)
    if number % 5 == 0:
        site = replace(site, audiences={name: tuple(rng.sample(names, 2)) for name in decisions})
    plan = tocsin.plan(site, method=method)
    return plan, folders(plan)


@functools.cache
def successor(number):
    """The same site with one more agent, one link fewer and any method: its plan and folders."""
    (plan, _), rng = deployment(number), random.Random(-number)
    site, n = plan.site, len(plan.site.agents)
    gone = set(rng.choice(site.links.pairs() or [()]))
    arcs = [arc for arc in site.links.pairs() if set(arc) != gone]
    arcs += [arc for other in rng.sample(range(n), min(n, 3)) for arc in ((n, other), (other, n))]
    links = Links(n + 1, [a for a, _ in arcs], [b for _, b in arcs])
    grown = replace(site, agents={**site.agents, "new": Agent()}, links=links)
    method = rng.choice([*["relay" if plan.method == "self" else plan.method] * 2, "signed"])
    after = tocsin.plan(grown, method=method)
    return after, folders(after, plan)


def folders(plan, previous=None):
    configs = placeless_configs(plan)
    configs = with_previous(configs, placeless_configs(previous)) if previous else configs
    return as_folders(configs)
