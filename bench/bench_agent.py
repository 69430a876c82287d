"""The agent beside release 0.2.0, its siren on a slow disk, and its writes in a quiet day."""

import compileall
import os
import random
import socket
import ssl
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from http.client import HTTPSConnection
from pathlib import Path

from measure import cpu_seconds, mebibytes, peak_mebibytes, report
from trials import CODE

import tocsin

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import faulty_agent
import releases
from live_site import Network, eventually, free_ports, network
from soak.world import World

from tocsin.deploy.roster import read_roster
from tocsin.live.config.folder import Folder
from tocsin.protocol.panel.machine import GRACE
from tocsin.protocol.results import LogEntry

KEEPERS = """
gamma: 1
links: [[a, b], [a, c], [b, c]]
inputs: {window: {seen_by: [b], need: 1}}
panel: {keypads: [a], modes: {away: {instant: window, exit_delay: 0}}}
"""
IDLE_SECONDS, DAY = 10, 86_400


def run():
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        sources = str(Path(tocsin.__file__).parents[1]), releases.unpack("0.2.0", root)
        for source in sources:  # or the one that must be compiled would take more memory
            compileall.compile_dir(source, quiet=1)
        with _networks("chain", sources, root) as (drivers, agents):
            _compare("sensor to decision over 5 hops", _medians(drivers, 500), "ms")
            _idle("an idle agent", agents)
            _compare("an idle agent's memory", map(mebibytes, agents), "MiB")
        with _networks("siren", sources, root) as (drivers, agents):
            _compare("trip to siren", _medians(drivers, 40), "ms")
            _idle("an idle, armed keeper", agents)
            _limit("a keeper's memory, MiB", map(mebibytes, agents), 55)
        with _networks("command", sources, root) as (drivers, agents):
            _limit("command to ok at a keypad, with a code, ms", _medians(drivers, 20), 300)
            _commands([root / f"command{number}" for number in (0, 1)], sources, agents)
        _https(sources[0], root)
        _slow_disk(root / "slow")
        _quiet_day(root / "quiet")


@contextmanager
def _networks(kind, sources, root):
    """For each source, the process that drives a network, and the id of one of its agents."""
    with ExitStack() as exits:
        drivers = []
        for number, source in enumerate(sources):
            script, folder = Path(__file__).with_name("trials.py"), root / f"{kind}{number}"
            driver = subprocess.Popen(
                [sys.executable, script, kind, folder, str(free_ports(12))],
                env=os.environ | {"PYTHONPATH": source},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
            )
            drivers.append(exits.enter_context(driver))
        yield drivers, [int(driver.stdout.readline()) for driver in drivers]


def _medians(drivers, trials):
    """In milliseconds. They take turns, so that both meet the same noise."""
    times = {driver: [] for driver in drivers}
    for trial in range(trials):
        for driver in drivers[:: -1 if trial % 4 < 2 else 1]:
            driver.stdin.write(b"\n")
            times[driver].append(1e3 * float(driver.stdout.readline()))
    return map(statistics.median, times.values())


def _compare(what, figures, unit):
    own, old = figures
    report(f"{what}, over 0.2.0's", own / old, f"{own:.2f} against {old:.2f} {unit}", most=1)


def _limit(what, figures, most):
    own, old = figures
    report(what, own, f"0.2.0: {old:.3g}", most=most)


def _idle(who, agents):
    before = [*map(cpu_seconds, agents)]
    time.sleep(IDLE_SECONDS)
    used = (cpu_seconds(agent) - began for agent, began in zip(agents, before, strict=True))
    _limit(f"{who}, % of a core", (100 * seconds / IDLE_SECONDS for seconds in used), 1)


def _commands(folders, sources, keepers):
    """From the operator, whose code every keeper checks: three scrypts at once on this machine."""
    times = []
    for _ in range(10):
        for command in partial(tocsin.arm, mode="away"), tocsin.disarm:
            began = time.perf_counter()
            assert command(folders[0], code=CODE).ok
            times.append(1e3 * (time.perf_counter() - began))
    slowest = f"slowest of {len(times)}: {max(times):.0f}"
    report("tocsin.arm and disarm, with a code, ms", statistics.median(times), slowest, most=300)
    environment = os.environ | {"PYTHONPATH": sources[1], "TOCSIN_CODE": CODE}
    for _ in range(6):
        command = [sys.executable, "-m", "tocsin", "disarm", folders[1]]
        subprocess.run(command, env=environment, check=True, capture_output=True)
    _limit("a keeper's memory after those code checks, MiB", map(mebibytes, keepers), 55)
    _limit("its peak during them, MiB", map(peak_mebibytes, keepers), None)


def _https(source, root):
    """Five phones poll a keeper twice a second, and then 1,000 handshakes stall."""
    site = root / "https0"
    with _networks("https", [source], root) as (_, [keeper]), ExitStack() as exits:
        entry = read_roster(site)["a3"]
        place, login = (
            (entry.place[0], entry.place[1] + 1),
            {"Authorization": f"Bearer {entry.token}"},
        )
        context = ssl.create_default_context(cafile=site / "authority.crt")

        def phone():
            return closing(HTTPSConnection(*place, timeout=10, context=context))

        def poll(connection):
            began = time.perf_counter()
            connection.request("GET", "/api/status", headers=login)
            assert b"decisions" in connection.getresponse().read()
            return time.perf_counter() - began

        def first_answer():
            with phone() as new:
                return poll(new)

        def peak(what):
            for _ in range(6):
                assert tocsin.disarm(site, code=CODE).ok
            report(what, peak_mebibytes(keeper))

        phones, before = [exits.enter_context(phone()) for _ in range(5)], cpu_seconds(keeper)
        for _ in range(2 * IDLE_SECONDS):
            time.sleep(max(0.5 - sum(map(poll, phones)), 0))
        used = 100 * (cpu_seconds(keeper) - before) / IDLE_SECONDS
        report("a keeper that five phones poll over TLS, % of a core", used)
        report("its memory, MiB", mebibytes(keeper), most=58)
        peak("its peak while it checks codes, MiB")
        calm, hello = statistics.median(first_answer() for _ in range(30)), ssl.MemoryBIO()
        with suppress(ssl.SSLWantReadError):
            context.wrap_bio(ssl.MemoryBIO(), hello, False, "a.local").do_handshake()
        opening, stalled = hello.read(), []
        for number in range(1000):
            stalled.append(exits.enter_context(socket.create_connection(place)))
            stalled[-1].sendall(opening)
            if number >= 100:  # the keeper has dropped these, and descriptors are few
                stalled[number - 100].close()
        busy = statistics.median(first_answer() for _ in range(30))
        detail = f"{1e3 * busy:.1f} against {1e3 * calm:.1f} ms"
        report("a new connection's answer beside stalled ones, over alone", busy / calm, detail)
        report("its memory then, MiB", mebibytes(keeper), most=58)
        peak("its peak while it also checks codes then, MiB")


def _slow_disk(root):
    with network(KEEPERS, root, but=["a", "b", "c"]) as net:
        net.start(*net.names, program=[faulty_agent.__file__])
        net.post("b", window=False)
        eventually(lambda: net.says("window"), {False})
        eventually(lambda: net.request("a", "/api/panel", b'{"command": "arm_away"}')[0], 200)
        eventually(lambda: net.says("armed"), {True})
        time.sleep(GRACE)  # an agent that has just started may be waiting for a newer order
        for name in net.names:
            faulty_agent.inject(net, name, "slow_disk", str(root / "events"))
        began = time.perf_counter()
        net.post("b", window=True)
        eventually(lambda: net.says("siren"), {True})
        seconds = time.perf_counter() - began
    report("trip to siren with an fsync of 3 s, s", seconds, "one trip, polled by HTTP", most=1)


class _NoJudge:
    def __getattr__(self, _):
        return lambda *_: None


def _quiet_day(root):
    """Three armed keepers. The log is written by `Node`, so its entries are counted apart."""
    folders = Network(KEEPERS + "live: {heartbeat: 10, timeout: 35}", root).folders
    world = World({n: Folder.read(at) for n, at in folders.items()}, random.Random(0), _NoJudge())
    for name in folders:
        world.boot(name)
    world.sense("b", {"window": False})
    world.run(100)
    world.command("a", "arm_away")
    world.run(200)
    keeper, sizes = world.hosts["a"], []
    write, keeper.log = keeper.card.write, []
    keeper.card.write = lambda name, data: sizes.append(len(data)) or write(name, data)
    world.run(200 + DAY)
    assert world.status("a")["panel"]["state"] == "armed_away"
    how = "real cores on a virtual clock, with a heartbeat of 10 s"
    report("bytes of state that a keeper writes in a quiet day", sum(sizes), how, most=0)
    entries = sum(isinstance(entry, LogEntry) for entry in keeper.log)
    report("entries that it adds to its log in that day", entries, most=0)
