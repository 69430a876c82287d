"""The four methods on real networks, as nodes die or move: who stays right, and how soon."""

import random
from dataclasses import replace
from statistics import mean

from networks import outside

import tocsin
from tocsin.model import METHODS

#: The runs behind each cell. One with moving nodes takes far longer.
DEAD_RUNS, MOVING_RUNS = 20, 5
DEAD = 0, 0.1, 0.2, 0.3
MOVING = 0.2, 0.5
#: Nodes move throughout, and every input turns over in the round `TURN`.
ROUNDS, TURN = 100, 40


def run():
    heads = (*(f"{s:.0%} dead" for s in DEAD), *(f"{s:.0%} moving" for s in MOVING))
    for name in "intel-8m", "intel-9m", "grenoble":
        if path := outside("networks", f"{name}.yaml"):
            site = tocsin.load(path)
            _print(name, "Served", "Rounds", *heads, "Wrong")
            for method in METHODS:
                _row(tocsin.plan(site, method=method))


def _row(plan):
    site = plan.site
    placed = all(agent.at for agent in site.agents.values())
    cells, wrong = [], 0
    kinds = [(_with_dead, DEAD, DEAD_RUNS)] + [(_with_moving, MOVING, MOVING_RUNS)] * placed
    for trial, shares, count in kinds:
        for share in shares:
            runs = (trial(plan, share, random.Random(f"{share} {n}")) for n in range(count))
            verdicts = [verdict for run in runs for verdict in _verdicts(run)]
            cells.append(f"{verdicts.count(True) / len(verdicts):.0%}")
            wrong += verdicts.count(False)
    cells += ["–"] * (len(DEAD) + len(MOVING) - len(cells))
    served = 1 - mean(len(plan.unreached(name)) for name in plan.inputs) / len(site.agents)
    _print(f"`{plan.method}`", f"{served:.0%}", plan.rounds, *cells, wrong)


def _with_dead(plan, share, rng):
    site = plan.site
    liar, *dead = rng.sample(site.names, 1 + round(share * len(site.names)))
    faults = dict.fromkeys(dead, "silent") | {liar: "two-faced"}
    truth = {name: rng.random() < 0.5 for name in site.inputs}
    return tocsin.simulate(plan, truth, faults, start="wrong")


def _with_moving(plan, share, rng):
    """Each mover goes to the place of another node and back, again and again."""
    site, agents = plan.site, dict(plan.site.agents)
    liar = rng.choice(site.names)
    for name in rng.sample(site.names, round(share * len(site.names))):
        goal = rng.choice([other for other in site.names if other != name])
        agents[name] = replace(agents[name], path=(site.agents[goal].at,), speed=0.5)
    first = {name: rng.random() < 0.5 for name in site.inputs}
    events = [(TURN, name, not value) for name, value in first.items()]
    moving = replace(plan, site=replace(site, agents=agents))
    return tocsin.simulate(moving, first, {liar: "two-faced"}, events=events, rounds=ROUNDS)


def _verdicts(run):
    """Whether each decision of each sound agent ends right; None if it ends unknown."""
    for agent, own in run.decisions.items():
        for name, value in () if agent in run.faults else own.items():
            yield None if value is None else value is run.truth[name]


def _print(*cells):
    print(f"  | {' | '.join(map(str, cells))} |", flush=True)
