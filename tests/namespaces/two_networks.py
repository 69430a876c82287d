"""Run a site with a panel on two networks, and cut each in turn: ``make test-namespaces``."""

import json
import signal
import subprocess
import sys
import time

from check import TO_START, CheckError, run
from hosts import hosts

import tocsin
from tocsin.deploy.operate.client import ask_all, request
from tocsin.deploy.operate.doctor import diagnose
from tocsin.deploy.roster import read_roster

NAMES, CODE = ["porch", "hall", "stairs"], "246810"
#: In seconds. The entry delay outlasts the timeout, and a cut outlasts Zenoh's lease and close.
ENTRY_DELAY, CUT, TO_SHOW = 6, 22, 40


class Site:
    """Three keepers, of which only the porch sees the door, and a laptop for the commands."""

    def __init__(self, root, exits):
        self.root, self.exits, self.processes = root, exits, {}
        self.places = exits.enter_context(hosts([*NAMES, "laptop"], networks=2))
        self.on_laptop = self.places["laptop"].call
        away = {"delayed": "door", "exit_delay": 0, "entry_delay": ENTRY_DELAY}
        site = {
            "gamma": 1,
            "agents": {n: {"at": [0, 0], "address": self.places[n].addresses} for n in NAMES},
            "links": {"range": 1},
            "inputs": {"door": {"seen_by": ["porch"], "need": 1}},
            "panel": {"kept_by": NAMES, "modes": {"away": away}},
        }
        (root / "site.yaml").write_text(json.dumps(site))
        self.folders = tocsin.provision(tocsin.load(root / "site.yaml"), root, codes={"Ann": CODE})
        self.roster = read_roster(root)
        #: From when no decision may be unknown, or None while an agent starts.
        self.since, self.looks = None, 0

    def start(self, *names):
        self.since = None
        for name in names:
            command = [sys.executable, "-m", "tocsin", "agent", "--tied", self.folders[name]]
            with open(self.root / f"{name}.log", "a") as log:
                process = self.places[name].call(
                    subprocess.Popen, command, stdin=subprocess.PIPE, stdout=log, stderr=log
                )
            self.processes[name] = self.exits.enter_context(process)
            self.exits.callback(process.kill)
        self.until("running", bool, TO_START)
        self.door(False)
        self.until("ready", lambda own: own["decisions"]["ready"], TO_START)
        self.until("sure", lambda own: None not in own["decisions"].values())
        self.since = time.time()

    def restart(self, name, number):
        """End an agent with a signal and start it again. Gives its exit status."""
        self.processes[name].send_signal(number)
        status = self.processes[name].wait()
        self.start(name)
        return status

    def door(self, is_open):
        porch, body = self.roster["porch"], {"door": is_open}
        if self.on_laptop(request, porch.urls, porch.token, "/api/readings", 10, body)[0] != 200:
            raise CheckError("the porch takes no reading")

    def look(self):
        """Each agent's status. Its history shows what happened between two looks."""
        replies = self.on_laptop(ask_all, self.roster, 10)
        for name, (status, failure) in replies.items() if self.since else ():
            if failure:
                raise CheckError(f"{name} does not answer: {failure}")
            for event in status["history"]:
                if event["time"] > self.since and event["value"] in (None, "silent"):
                    raise CheckError(f"{name} has had {event}")
            if status["frames"]["replayed"]:
                raise CheckError(f"{name} counts a replay: {status['frames']}")
            self.looks += 1
        return [reply.status for reply in replies.values()]

    def until(self, what, holds, seconds=TO_SHOW):
        """The seconds until it holds of every agent's status."""
        start = time.monotonic()
        while not all(map(holds, statuses := self.look())):
            if time.monotonic() - start > seconds:
                panels = [status.get("panel") for status in statuses]
                raise CheckError(f"not all are {what} after {seconds} s: {panels}")
            time.sleep(0.1)
        return time.monotonic() - start

    def until_state(self, state):
        return self.until(state, lambda own: own["panel"]["state"] == state)

    def until_lost(self, network, names):
        wanted = sorted(f"{name} is not heard on network {network + 1}" for name in names)
        took = self.until(f"showing {wanted}", lambda own: own["panel"]["trouble"] == wanted)
        findings = diagnose(self.roster, self.on_laptop(ask_all, self.roster, 10))
        if [(one.kind, one.agents) for one in findings] != [("network", names)] * bool(names):
            raise CheckError(f"the doctor finds {findings}")
        return took

    def command(self, function, *arguments):
        start = time.monotonic()
        if not (result := self.on_laptop(function, self.root, *arguments, code=CODE)).ok:
            raise CheckError(f"{function.__name__} fails: {result}")
        return time.monotonic() - start

    def break_in(self, meanwhile=lambda: None):
        """Arm, open the door, let the siren sound and disarm. Gives the seconds to disarm."""
        self.command(tocsin.arm, "away")
        self.until_state("armed_away")
        self.door(True)
        self.until_state("pending")
        meanwhile()
        self.until("sounding", lambda own: own["decisions"]["siren"])
        took = self.command(tocsin.disarm)
        self.door(False)
        self.until("quiet", lambda own: own["decisions"]["ready"] and not own["decisions"]["siren"])
        return took


def cut(site, network):
    """As when a router or a switch dies, and nobody is told."""

    def drop():
        for host in site.places.values():
            host.drop("", network=network)

    first = site.break_in(drop)
    ends = time.monotonic() + CUT
    site.until_lost(network, NAMES)
    times = [first, site.break_in()]
    while time.monotonic() < ends:
        times.append(site.break_in())
    for host in site.places.values():
        host.drop()
    over = site.until_lost(network, [])
    print(f"network {network + 1} cut in the entry delay: {len(times)} sirens of {len(times)}")
    print(f"  a disarm takes at most {max(times):.2f} s; the trouble ends in {over:.2f} s")


def unplug(site, network, name):
    """A node loses its address, and restarts without it."""
    site.places[name].plug(network, False)
    shown = site.until_lost(network, [name])
    site.restart(name, signal.SIGKILL)
    if status := site.restart(name, signal.SIGTERM):
        raise CheckError(f"{name}, while it waits for its address, stops with status {status}")
    site.break_in()
    site.until_lost(network, [name])
    site.places[name].plug(network)
    over = site.until_lost(network, [])
    entry = site.roster[name]
    if site.on_laptop(request, entry.urls[network], entry.token, "/health", 10)[0] != 200:
        raise CheckError(f"{name} does not answer at the address that it got back")
    print(f"{name} unplugged from network {network + 1}: the trouble shows in {shown:.2f} s")
    print(f"  it restarts and sounds; plugged in, the trouble ends in {over:.2f} s")


def two_networks(root, exits):
    site = Site(root, exits)
    site.start(*NAMES)
    site.until_lost(0, [])
    for network in 0, 1:
        cut(site, network)
    for network, name in enumerate(["stairs", "porch"]):
        unplug(site, network, name)
    print(f"in {site.looks} answers, no decision was unknown and no frame counted as replayed")


if __name__ == "__main__":
    run(two_networks)
