"""Planning by method `signed`, beside `relay`: processor time, and the share that is served."""

import time
from dataclasses import replace

from measure import report
from networks import geometric, outside

import tocsin


def run():
    for degree in 10, 24:
        _speed(degree)
    _speed(10, need=2)
    for name in "intel-8m", "intel-9m", "grenoble":
        if path := outside("networks", f"{name}.yaml"):
            _shares(name, tocsin.load(path))


def _speed(degree, need=None):
    site = tocsin.Site.from_matrices(*geometric(10_000, degree, 100, 5), gamma=1)
    site = replace(site, inputs={n: replace(e, need=need) for n, e in site.inputs.items()})
    turns = [[_planning(site, method) for method in ("signed", "relay")] for _ in range(3)]
    own, peer = map(min, zip(*turns, strict=True))
    what = f"10,000 agents of degree {degree}{' with need' * bool(need)}"
    report(f"{what}: time over relay's", own / peer, f"{own:.2f} s against {peer:.2f} s", most=1)


def _planning(site, method):
    """A signed plan settles its agents only when it is asked, so both are asked."""
    began = time.process_time()
    plan = tocsin.plan(site, method=method)
    for name in plan.inputs:
        plan.levels(name)
    return time.process_time() - began


def _shares(title, site):
    signed, relay = (_share(tocsin.plan(site, 1, method)) for method in ("signed", "relay"))
    report(f"{title}: % of pairs served", signed, f"relay serves {relay:.1f}")


def _share(plan):
    pairs = len(plan.site.agents) * len(plan.inputs)
    return 100 - 100 * sum(len(plan.unreached(name)) for name in plan.inputs) / pairs
