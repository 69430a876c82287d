"""Live networks of real processes on loopback, for tests."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import host_agent

import tocsin
from tocsin.deploy.local.processes import answers
from tocsin.deploy.operate.client import ask_one
from tocsin.deploy.roster import read_roster
from tocsin.live.config.folder import Folder

_opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# Below the ports that the system hands out, with a stretch for each pytest worker.
_next_port = 20_000 + 1500 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 4)
_next_port += 6000 * (os.getpid() % 2) + 20 * (os.getpid() // 2 % 30)


def free_ports(count):
    """The first of `count` free ports in a row."""
    global _next_port
    while True:
        first, _next_port = _next_port, _next_port + count
        try:
            for port in range(first, first + count):
                socket.create_server(("127.0.0.1", port)).close()
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", port))
        except OSError:
            continue
        return first


def eventually(look, expected, seconds=15):
    """Wait until `look()` gives `expected`."""
    deadline = time.monotonic() + seconds
    while (found := look()) != expected and time.monotonic() < deadline:
        time.sleep(0.02)
    assert found == expected


def steadily(look, expected, seconds):
    """Require that `look()` gives `expected` throughout."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        assert look() == expected
        time.sleep(0.02)


class Network:
    """A site, provisioned into `root`. Each agent's output goes to `root/NAME.log`."""

    def __init__(self, text, root, **planning):
        self.root, self.processes = Path(root), {}
        #: The roster's entry for each agent that was last started as a device.
        self.devices = {}
        self.root.mkdir(exist_ok=True)
        (self.root / "site.yaml").write_text(text)
        self.plan = tocsin.plan(tocsin.load(self.root / "site.yaml"), **planning)
        self.names = self.plan.site.names
        self.base_port = free_ports(2 * len(self.names))
        self.folders = tocsin.provision(self.plan, self.root, base_port=self.base_port)
        self.roster = json.loads((self.root / "agents.json").read_text())

    def start(self, *names, program=("-m", "tocsin", "agent", "--tied")):
        for name in names:
            with open(self.root / f"{self.folders[name].name}.log", "a") as log:
                command = [sys.executable, *program, self.folders[name]]
                self.devices.pop(name, None)
                if (self.folders[name] / "device.json").exists():
                    self.devices[name] = read_roster(self.root)[name]
                    command = [host_agent.build(self.folders[name]), "--tied"]
                self.processes[name] = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=log, stderr=log
                )
        for name in names:
            self._wait_for(name)

    def _wait_for(self, name):
        folder = None if name in self.devices else Folder.read(self.folders[name])

        def is_up():
            return answers(folder) if folder else bool(self.status(name))

        eventually(lambda: is_up() or self.processes[name].poll() is not None, True, 60)
        assert self.processes[name].poll() is None, self.log(name)

    def kill(self, *names):
        for name in names:
            self.processes[name].kill()
            self.processes.pop(name).communicate()

    def freeze(self, name, frozen=True):
        self.processes[name].send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def log(self, name):
        return (self.root / f"{self.folders[name].name}.log").read_text()

    def request(self, name, path, body=None, token=None):
        """The status code and the body of the answer."""
        own = self.roster[name]
        headers = {"Authorization": f"Bearer {own['token'] if token is None else token}"}
        try:
            with _opener.open(
                urllib.request.Request(own["url"] + path, body, headers), timeout=10
            ) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as refusal:
            with refusal:
                return refusal.code, refusal.read().decode()

    def status(self, name):
        if name in self.devices:
            return ask_one(name, self.devices[name], 5).status
        return json.loads(self.request(name, "/api/status")[1])

    def post(self, name, **readings):
        if name in self.devices:
            words = {True: "true", False: "false", None: "unknown"}
            self.type(name, "".join(f"{n}={words[value]}\n" for n, value in readings.items()))
            return
        assert self.request(name, "/api/readings", json.dumps(readings).encode())[0] == 200

    def type(self, name, text):
        self.processes[name].stdin.write(text.encode())
        self.processes[name].stdin.flush()

    def sense(self, input, value, but=()):
        """Give a reading to every running observer of an input."""
        for name in self.plan.site.inputs[input].seen_by:
            if name in self.processes and name not in but:
                self.post(name, **{input: value})

    def says(self, decision, but=()):
        """The set of values that the running agents give a decision."""
        return {
            self.status(name)["decisions"][decision] for name in self.processes if name not in but
        }


@contextmanager
def network(text, root, but=(), **planning):
    """Run every agent of a site, except those in `but`, and end them afterwards."""
    running = Network(text, root, **planning)
    try:
        running.start(*(name for name in running.names if name not in but))
        yield running
    finally:
        running.kill(*running.processes)
