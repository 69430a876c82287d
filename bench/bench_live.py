"""The live network: latency beside bare Zenoh, an idle agent's cost, and 54 agents at once."""

import queue
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import zenoh
from measure import cpu_seconds, mebibytes, report
from networks import outside

import tocsin
from tocsin.live.wire.zenoh import settings

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from live_site import Network, eventually, free_ports, network

CHAIN = """
links: [[a0, a1], [a1, a2], [a2, a3], [a3, a4], [a4, a5]]
inputs: {u: [a0]}
live: {hold: 0}
"""
RELAY = """
import sys, zenoh
from tocsin.live.wire.zenoh import settings
hop, listen, *connect = sys.argv[1:]
with zenoh.open(settings(listen, connect)) as session:
    onward = session.declare_publisher(f"hop/{int(hop) + 1}", express=True)
    session.declare_subscriber(f"hop/{hop}", lambda sample: onward.put(sample.payload))
    sys.stdin.read()
"""


def run():
    with tempfile.TemporaryDirectory() as root, ExitStack() as exits:
        net, arrived = (
            exits.enter_context(network(CHAIN, root, but=["a0", "a5"])),
            queue.SimpleQueue(),
        )
        first = exits.enter_context(tocsin.Node(net.folders["a0"]))
        last = exits.enter_context(
            tocsin.Node(net.folders["a5"], lambda _: arrived.put(time.perf_counter()))
        )
        first.read({"u": True})
        arrived.get(timeout=20)

        def flip(trip):
            return _timed(lambda: first.read({"u": trip % 2 == 1}), arrived)

        with _bare_chain() as relay_once:  # turn about, so that both meet the same noise
            trips = [(flip(trip), relay_once()) for trip in range(1000)]
        own, bare = map(statistics.median, zip(*trips, strict=True))
        report(
            "sensor to decision over 5 hops, over bare Zenoh",
            own / bare,
            f"{own * 1e3:.2f} ms against {bare * 1e3:.2f} ms",
            most=3,
        )
        relay, before = net.processes["a2"].pid, cpu_seconds(net.processes["a2"].pid)
        time.sleep(20)
        report("an idle agent, % of a core", (cpu_seconds(relay) - before) * 5, most=1)
        report("an idle agent, MiB", mebibytes(relay), most=60)
        before = mebibytes(relay)
        changes = 0
        while changes < 10_000:  # in bursts; those that a link's pace joins are not counted
            for trip in range(20):
                first.read({"u": trip % 2 == 1})
            with suppress(queue.Empty):
                for _ in range(20):
                    arrived.get(timeout=0.05)
                    changes += 1
        report("growth over 10,000 changes, MiB", mebibytes(relay) - before, most=1)

        net.kill("a4")
        eventually(lambda: last.status()["decisions"]["u"], None)
        with tocsin.Node(net.folders["a4"]) as again:
            began = time.perf_counter()
            eventually(lambda: again.status()["decisions"]["u"], True)
            report(
                "a restarted agent catches up, in heartbeats of 1 s",
                time.perf_counter() - began,
                most=2,
            )
    _whole_lab()


def _timed(send, arrived):
    time.sleep(0.005)
    began = time.perf_counter()
    send()
    return arrived.get(timeout=10) - began


@contextmanager
def _bare_chain():
    base, arrived = free_ports(6), queue.SimpleQueue()
    at = [f"127.0.0.1:{base + hop}" for hop in range(6)]
    with ExitStack() as exits:
        for hop in range(1, 5):
            command = [sys.executable, "-c", RELAY, str(hop), at[hop], at[hop + 1]]
            exits.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
        first = exits.enter_context(zenoh.open(settings(at[0], [at[1]])))
        last = exits.enter_context(zenoh.open(settings(at[5], [])))
        last.declare_subscriber("hop/5", lambda _: arrived.put(time.perf_counter()))
        publisher = first.declare_publisher("hop/1", express=True)
        time.sleep(4)
        yield lambda: _timed(lambda: publisher.put(b"1"), arrived)


def _whole_lab():
    if not (path := outside("networks", "intel-9m.yaml")):
        return
    with tempfile.TemporaryDirectory() as root:
        tocsin.save(tocsin.load(path), Path(root, "lab.yaml"))
        net = Network(Path(root, "lab.yaml").read_text(), root)
        try:
            net.start(*net.names)
            truth = {name: name == "near_7" for name in net.plan.site.inputs}
            began = time.perf_counter()
            for name, value in truth.items():
                net.sense(name, value)
            eventually(lambda: list(tocsin.poll(root).answers.values()), [truth] * 54, 60)
            report(
                "intel-9m: all 54 processes agree on 54 decisions, s", time.perf_counter() - began
            )
        finally:
            net.kill(*net.processes)
