"""Method `signed` live, beside `relay`: five hops, and the bytes of a quiet network."""

import queue
import random
import statistics
import tempfile
import time
from contextlib import ExitStack

from bench_live import CHAIN, network
from measure import report
from networks import outside

import tocsin
from tocsin.deploy.provision.virtual import core_configs
from tocsin.simulation.network import VirtualHost, VirtualNetwork

METHODS = "signed", "relay"


def run():
    with ExitStack() as exits:
        flips = [_chain(method, exits) for method in METHODS]
        trips = [[flip(trip % 2 == 1) for flip in flips] for trip in range(200)]  # turn about
    own, relay = map(statistics.median, zip(*trips, strict=True))
    detail = f"{own * 1e3:.2f} ms against {relay * 1e3:.2f} ms"
    report("sensor to decision over 5 hops, over relay", own / relay, detail, most=2)
    for name in "intel-8m", "intel-9m":
        if path := outside("networks", f"{name}.yaml"):
            own, relay = (_quiet_bytes(tocsin.plan(tocsin.load(path), method=m)) for m in METHODS)
            detail = f"{own / 1e3:.0f} kB/s against {relay / 1e3:.0f} kB/s"
            report(f"{name}: bytes of a quiet network, over relay", own / relay, detail, most=15)


def _chain(method, exits):
    """A function that changes the sensor, and gives the seconds until the far end decides."""
    root, arrived = exits.enter_context(tempfile.TemporaryDirectory()), queue.SimpleQueue()
    net = exits.enter_context(network(CHAIN, root, but=["a0", "a5"], method=method))
    first = exits.enter_context(tocsin.Node(net.folders["a0"]))
    exits.enter_context(tocsin.Node(net.folders["a5"], lambda _: arrived.put(time.perf_counter())))

    def flip(value):
        time.sleep(0.15)
        began = time.perf_counter()
        first.read({"u": value})
        return arrived.get(timeout=20) - began

    flip(True)
    return flip


class _Counting(VirtualNetwork):
    sent = 0

    def _send(self, sender, receiver, frame):
        self.sent += len(frame)
        super()._send(sender, receiver, frame)


def _quiet_bytes(plan):
    """A second's frames, of real cores on a virtual clock. The 250 heartbeats that are counted
    hold one of everything that recurs. The agents start at different moments."""
    rng, configs = random.Random(0), core_configs(plan)
    net = _Counting({name: VirtualHost(config) for name, config in configs.items()})
    for name, host in net.hosts.items():
        host.levels = dict.fromkeys(plan.inputs, False)
        net.at(rng.uniform(0, 10), net.boot, name)
    net.run(20)
    net.sent = 0
    net.run(270)
    for name, host in net.hosts.items():
        known = host.core.status(net.clock(name))["inputs"]
        assert all(known[one] is False for one in plan.inputs if name not in plan.unreached(one))
    return net.sent / 250
