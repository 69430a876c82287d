"""The three methods as agents die: who stays right, how soon, and for how many bytes."""

import random
from statistics import mean

from networks import outside

import tocsin
from tocsin.deploy.provision.parts import deal
from tocsin.protocol.frames.channel import OVERHEAD

TRIALS = 20
SHARES = 0, 0.1, 0.2, 0.3


def run():
    for name in "intel-9m", "grenoble":
        if path := outside("networks", f"{name}.yaml"):
            site = tocsin.load(path)
            _print(name, "Liars", *(f"{s:.0%} dead" for s in SHARES), "Wrong", "Rounds", "kB")
            for method in "direct", "relay", "self":
                plan = tocsin.plan(site, method=method)
                for liars in 0, 1:
                    _row(plan, liars)


def _row(plan, liars):
    site, right, wrong, rounds = plan.site, {}, 0, []
    for share in SHARES:
        right[share] = []
        for trial in range(TRIALS):
            rng = random.Random(f"{share} {trial}")
            liar, *dead = rng.sample(site.names, 1 + round(share * len(site.names)))
            faults = dict.fromkeys(dead, "silent") | dict.fromkeys([liar][:liars], "two-faced")
            truth = {name: rng.random() < 0.5 for name in site.inputs}
            run = tocsin.simulate(plan, truth, faults, start="wrong")
            said = [
                (own[n], truth[n])
                for a, own in run.decisions.items()
                if a not in faults
                for n in own
            ]
            right[share].append(mean(own is true for own, true in said))
            wrong += sum(own is (not true) for own, true in said)
            rounds.append(run.rounds)
    frames = sum(map(len, deal(plan)[1].values()))
    sent = frames * OVERHEAD + plan.messages * (2 if plan.method == "self" else 1)
    cells = (f"{mean(shares):.0%}" for shares in right.values())
    _print(f"`{plan.method}`", liars, *cells, wrong, round(mean(rounds)), round(sent / 1000))


def _print(*cells):
    print(f"  | {' | '.join(map(str, cells))} |", flush=True)
