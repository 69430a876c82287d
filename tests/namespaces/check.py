"""Run a site with one agent per network namespace, through packet loss and partitions.

It needs root, iproute2 and nftables, and takes about two minutes: ``make test-namespaces``.
"""

import http.client
import json
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from hosts import hosts, missing

import tocsin
from tocsin.live.config.folder import Folder

NAMES = ["porch", "hall", "stairs", "office", "store", "yard", "siren"]
OBSERVERS, MAINLAND, ISLAND = NAMES[:3], NAMES[:5], NAMES[5:]
LOSS_PERCENT, CHANGES = 30, 6
#: In seconds. A connection outlives the first partition and not the second.
PARTITIONS = 5, 30
#: The seconds allowed: to start; to follow a change under loss; to recover; for the whole check.
TO_START, TO_FOLLOW, TO_RECOVER, IN_ALL = 90, 45, 10, 600


class CheckError(Exception):
    """The network did not do what it must."""


class Site:
    """Agents in a row, each linked to the next three, with the default timing and γ = 1."""

    def __init__(self, places, root):
        self.places, self.root = places, root
        agents = {
            name: {"at": [number, 0], "address": host.address}
            for number, (name, host) in enumerate(places.items())
        }
        site = {"gamma": 1, "agents": agents, "links": {"range": 3.5}}
        (root / "site.yaml").write_text(json.dumps(site | {"inputs": {"motion": OBSERVERS}}))
        folders = tocsin.provision(tocsin.plan(tocsin.load(root / "site.yaml")), root)
        self.folders = {name: Folder.read(path) for name, path in folders.items()}
        self.timing = self.folders[NAMES[0]].timing

    def start(self, exits):
        for name, host in self.places.items():
            command = [sys.executable, "-m", "tocsin", "agent", "--tied", self.folders[name].path]
            with open(self.root / f"{name}.log", "w") as log:
                process = host.call(
                    subprocess.Popen, command, stdin=subprocess.PIPE, stdout=log, stderr=log
                )
            exits.enter_context(process)
            exits.callback(process.kill)
        deadline = time.monotonic() + TO_START
        while time.monotonic() < deadline:
            with suppress(ConnectionError):
                return self.says()
            time.sleep(0.2)
        raise CheckError(f"the agents did not start within {TO_START} s")

    def ask(self, name, path, body=None):
        own = self.folders[name]

        def request():
            with closing(http.client.HTTPConnection(own.host, own.http_port, timeout=10)) as link:
                headers = {"Authorization": f"Bearer {own.secrets.token}"}
                link.request("POST" if body else "GET", path, body and json.dumps(body), headers)
                reply = link.getresponse()
                if reply.status != 200:
                    raise CheckError(f"{name} answers {path} with {reply.status}")
                return json.load(reply)

        return self.places[name].call(request)

    def sense(self, value):
        for name in OBSERVERS:
            self.ask(name, "/api/readings", {"motion": value})

    def says(self):
        return {name: self.ask(name, "/api/status")["decisions"]["motion"] for name in NAMES}

    def reach(self, wanted, seconds, allowed=None):
        """The seconds until all say what is `wanted` at once. Meanwhile they keep to `allowed`."""
        start = time.monotonic()
        for said in self._samples(seconds, allowed or {}):
            if said == wanted:
                return time.monotonic() - start
        raise CheckError(f"after {seconds:g} s the agents say {said}, not {wanted}")

    def watch(self, allowed, seconds):
        """Require that each agent keeps to its `allowed` values, and count the answers."""
        return Counter(value for said in self._samples(seconds, allowed) for value in said.values())

    def _samples(self, seconds, allowed):
        deadline = time.monotonic() + seconds
        while True:
            said = self.says()
            for name, values in allowed.items():
                if said[name] not in values:
                    raise CheckError(f"{name} says {said[name]}, and may only say {values}")
            yield said
            if time.monotonic() > deadline:
                return
            time.sleep(0.05)

    def mend(self):
        for host in self.places.values():
            host.drop()


def each(names, value):
    return dict.fromkeys(names, value)


def lose_packets(site, value):
    for host in site.places.values():
        host.drop(f"numgen random mod 100 < {LOSS_PERCENT}")
    times, answers = {True: [], False: []}, Counter()
    for _ in range(CHANGES):
        site.sense(value := not value)
        times[value].append(site.reach(each(NAMES, value), TO_FOLLOW))
        answers += site.watch(each(NAMES, (value, None)), site.timing.timeout + 1)
    for kind, what in (True, "a detection"), (False, f"its end (held {site.timing.hold:g} s)"):
        median, most = statistics.median(times[kind]), max(times[kind])
        print(f"{LOSS_PERCENT}% loss: all follow {what} in {median:.2f} s, at most {most:.2f} s")
    print(f"  once settled: of {answers.total()} answers none wrong, {answers[None]} unknown")
    site.mend()
    took = site.reach(each(NAMES, value), TO_FOLLOW, each(NAMES, (value, None)))
    print(f"  all are right {took:.2f} s after the loss ends")
    await_links(site, TO_FOLLOW)
    return value


def await_links(site, seconds):
    """The seconds until every agent hears each of its neighbours."""
    start = time.monotonic()
    while time.monotonic() - start < seconds:
        if all({*site.ask(name, "/api/status")["neighbours"].values()} == {"ok"} for name in NAMES):
            return time.monotonic() - start
        time.sleep(0.05)
    raise CheckError(f"some links are still down after {seconds} s")


def partition(site, old, seconds):
    new, start = not old, time.monotonic()
    for side, other in (MAINLAND, ISLAND), (ISLAND, MAINLAND):
        for name in side:
            site.places[name].drop(*(f"ip saddr {site.places[far].address}" for far in other))
    # What the island last heard may go once more between its own agents.
    noticed = site.reach(
        each(MAINLAND, old) | each(ISLAND, None),
        2 * site.timing.timeout + 1,
        each(MAINLAND, (old,)) | each(ISLAND, (old, None)),
    )
    site.sense(new)
    apart = each(ISLAND, (None,))
    followed = site.reach(each(MAINLAND, new) | each(ISLAND, None), site.timing.hold + 3, apart)
    site.watch(each(MAINLAND, (new,)) | apart, start + seconds - time.monotonic())
    site.mend()
    lasted = time.monotonic() - start
    healed = site.reach(
        each(NAMES, new), TO_RECOVER, each(MAINLAND, (new,)) | each(ISLAND, (new, None))
    )
    linked = healed + await_links(site, TO_RECOVER)
    site.watch(each(NAMES, (new,)), site.timing.timeout + 1)
    print(f"partition of {lasted:.0f} s: the cut-off agents are unknown in {noticed:.2f} s")
    print(f"  the rest follow a change to {new} in {followed:.2f} s")
    print(f"  healed: all are right in {healed:.2f} s, every link is back in {linked:.2f} s")
    return new


def one_network(root, exits):
    site = Site(exits.enter_context(hosts(NAMES)), root)
    site.start(exits)
    await_links(site, TO_START)
    site.sense(True)
    print(f"no faults: all follow a detection in {site.reach(each(NAMES, True), 5):.2f} s")
    value = lose_packets(site, True)
    for seconds in PARTITIONS:
        value = partition(site, value, seconds)


def stop(number, _):
    raise CheckError(f"over {IN_ALL} s" if number == signal.SIGALRM else "interrupted")


def run(check):
    """Call `check` with a scratch folder and an `ExitStack`, and exit if it fails."""
    if lacking := missing():
        sys.exit(f"this check needs {' and '.join(lacking)}")
    sys.stdout.reconfigure(line_buffering=True)
    signals = signal.SIGALRM, signal.SIGTERM, signal.SIGINT, signal.SIGHUP
    for number in signals:
        signal.signal(number, stop)
    signal.alarm(IN_ALL)
    with ExitStack() as exits:
        root = Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="tocsin-")))
        try:
            check(root, exits)
        except (CheckError, OSError) as error:
            for log in sorted(root.glob("*.log")):
                print(*log.read_text().splitlines()[-5:], sep="\n", file=sys.stderr)
            sys.exit(f"failed: {error}")
        finally:
            for number in signals:  # nothing may cut the clearing up short
                signal.signal(number, signal.SIG_IGN)
    print("passed")


if __name__ == "__main__":
    run(one_network)
