"""Random sites, each seen from one device."""

import functools
import hashlib
import itertools
import random
from pathlib import Path

import tocsin
from tocsin.deploy.devices.table import DeviceTable
from tocsin.deploy.provision.configs import agent_configs
from tocsin.live.config.folder import Folder, Secrets
from tocsin.model import Agent, Input, Links
from tocsin.model.panel import Mode, Panel
from tocsin.timing import Timing


class Device:
    def __init__(self, config, folder=None):
        self.config, self.folder = config, folder or folder_of(config)
        self.table = DeviceTable(self.folder)


def configs_of(plan):
    return agent_configs(plan, dict.fromkeys(plan.site.names, ("127.0.0.1", 1)))


def folder_of(config):
    me, plans = config.name, config.plans
    peers = {peer for plan in plans for peer in plan.neighbours}
    keys = {p: hashlib.sha256(repr(sorted([me, p])).encode()).digest() for p in peers}
    return Folder.of(config, Secrets("t" * 20, keys), Path())


def _rule(rng, depth, lost):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice([*"uvw" * 5, "true", "false"])
    a, b, c = (_rule(rng, depth - 1, lost) for _ in range(3))
    forms = [f"({a} and {b})", f"({a} or {b})", f"({a} xor {b})", f"(not {a})"]
    forms += [f"atleast({rng.randint(1, 3)}, {a}, {b}, {c})", *[f"lost({a})"] * 2 * lost]
    return rng.choice(forms)


@functools.cache
def random_device(number):
    rng = random.Random(number)
    gamma, plain = rng.choice([0, 1, 1, 1]), number % 5 == 4
    names = [f"a{i}" for i in range(2 * gamma + rng.randint(2, 3))]
    me, density = names[-1], rng.uniform(0.55, 1)
    arcs = [a for a in itertools.permutations(range(len(names)), 2) if rng.random() < density]
    inputs = {}
    for name in "uvw":
        if plain or rng.random() < 0.4:
            inputs[name] = Input(tuple(rng.sample(names, 2 * gamma + 1)))
        else:
            seen_by = tuple(rng.sample(names, rng.randint(1, min(3, len(names)))))
            need, hold = rng.randint(1, len(seen_by)), rng.choice([None, 0.75, 2])
            inputs[name] = Input(seen_by, need=need, hold=hold)
    decisions = {"one": "u", "any": "u or v or w"}
    decisions |= {f"d{at}": _rule(rng, rng.randint(1, 3), not plain) for at in range(3)}
    panel = None
    if number % 5 == 3:
        away = Mode("u and v", "v and w", 2, 3)  # no sensor trips these alone, so none is held
        panel = Panel({"away": away}, None, 3, tuple(names[: 2 * gamma + 1]), ())
    times = {"hold": rng.choice([0.5, 1]), "settle": rng.choice([0, 0.125, 0.25, 0.25])}
    times |= {} if plain else {"warmup": rng.choice([2.5, 4])}
    site = tocsin.Site(
        dict.fromkeys(names, Agent()) | {me: Agent(device="c")},
        Links(len(names), [a for a, _ in arcs], [b for _, b in arcs]),
        inputs,
        decisions,
        gamma,
        live=Timing.of(heartbeat=1, timeout=2.5, **times),
        panel=panel,
    )
    direct = plain and rng.random() < 0.5
    return Device(configs_of(tocsin.plan(site, method="direct" if direct else "relay"))[me])
