"""The drill of a house and of a large site, beside one run of the same cores with no failure."""

import tempfile
from pathlib import Path

import yaml
from measure import report, seconds

import tocsin
from tocsin.deploy.provision.virtual import core_configs
from tocsin.simulation.drill.parts import Part
from tocsin.simulation.drill.trials import Trials, hastened

KINDS = ["door", "window", "motion", "window", "smoke", "motion"]


def site_of(nodes, zones):
    """Nodes in a row, each linked to the next three. Each zone is one sensor on a pin."""
    agents = {f"n{number}": {"at": [number, 0]} for number in range(nodes)}
    for name in "n0", "n1":
        agents[name]["outputs"] = {"siren": {"gpio": 17}}
    inputs = {
        f"{KINDS[number % 6]}{number}": {"seen_by": [f"n{number % nodes}"], "need": 1}
        for number in range(zones)
    }
    of = {kind: [name for name in inputs if name.startswith(kind)] for kind in KINDS}
    home = {"delayed": of["door"], "instant": of["window"]}
    site = {
        "gamma": 1,
        "agents": agents,
        "links": {"range": 3.5},
        "inputs": inputs,
        "panel": {"modes": {"away": home | {"follower": of["motion"]}, "home": home}},
        "notify": {"ntfy": "${TOPIC}"},
        "heartbeat": {"ntfy": "${TOPIC}"},
    }
    site["panel"]["fire"] = of["smoke"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "site.yaml").write_text(yaml.safe_dump(site))
        return tocsin.load(Path(folder, "site.yaml"))


def trials_of(site):
    plan = hastened(tocsin.plan(site))
    return Trials(plan.site, core_configs(plan))


def run():
    house = site_of(3, 12)
    whole, trials = seconds(lambda: tocsin.drill(house)), trials_of(house)
    report("3 nodes and 12 zones, s", whole, most=10)
    report("the same, over its trips with nothing broken", whole / seconds(lambda: trials.run(())))
    trials = trials_of(site_of(30, 100))
    one, count = seconds(lambda: trials.run([Part("sensor", "window1")])), len(trials.parts.every)
    detail = (
        f"the cheapest of {count} failures took {one:.0f} s; this is that for all, on two cores"
    )
    report("30 nodes and 100 zones, at least, s", one * count / 2, detail, most=300)
