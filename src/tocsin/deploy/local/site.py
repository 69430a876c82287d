"""A site that runs on this machine, to be tried: trip its sensors, kill and revive its nodes."""

from __future__ import annotations

import subprocess
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from tocsin.deploy.local.processes import start_again
from tocsin.deploy.operate.client import ask_all, ask_one, members, request
from tocsin.deploy.roster import RosterEntry
from tocsin.errors import InputError, TocsinError, unknown
from tocsin.model import Site
from tocsin.protocol import Value

_SECONDS_TO_ANSWER = 2.0


class LocalSite:
    """A site that runs on this machine, as the processes that `processes.running` gives.

    A revived node takes its place in `children`. Every method may be called from any thread.
    """

    def __init__(
        self,
        site: Site,
        folders: Mapping[str, Path],
        roster: Mapping[str, RosterEntry],
        children: dict[str, subprocess.Popen[bytes]],
    ) -> None:
        self.roster, self._folders, self._children = roster, folders, children
        #: The processes of the devices alone, kept up to date likewise.
        self.devices = {name: children[name] for name in roster if roster[name].device}
        #: The nodes that are dead on purpose.
        self._killed: set[str] = set()
        #: What each sensor reads. It outlasts a node, as an open door outlasts a power cut.
        self._readings: dict[str, dict[str, Value]] = {name: {} for name in roster}
        for name, event in site.inputs.items():
            for agent in () if event.kept else event.seen_by:
                self._readings[agent][name] = None
        # A device tells too little to fill a page. Those that decide the most come first.
        agents = (name for name in roster if not roster[name].device)
        self._viewpoints = sorted(agents, key=lambda name: -len(roster[name].decisions))
        self._starting: set[str] = set()
        self._lock, self._closed = threading.Lock(), threading.Event()

    def look(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """The status of one agent, the same for as long as it answers, and every node's state.

        The status is empty if no agent answers.
        """
        asked = {name: self.roster[name] for name in self._viewpoints if self._runs(name)}
        said = {name: one.status for name, one in ask_all(asked, _SECONDS_TO_ANSWER).items()}
        with self._lock:
            self._viewpoints.sort(key=lambda name: not said.get(name))
            status = said.get(self._viewpoints[0], {}) if self._viewpoints else {}
            codes = (own["code"] for own in said.values() if own.get("code"))
            nodes = [
                {
                    "name": name,
                    "state": self._state_of(name),
                    "readings": readings | members(said.get(name), "readings"),
                }
                for name, readings in self._readings.items()
            ]
        return status and status | {"code": next(codes, None)}, nodes

    def sense(self, value: Value, input: str | None = None, node: str | None = None) -> None:
        """Set the sensors of one input or of all, at one node or at all."""
        if node is not None:
            self._check(node)
        chosen = {name: own for name, own in self._readings.items() if node in (None, name)}
        known = {name: None for own in chosen.values() for name in own}
        if input is not None and input not in known:
            raise InputError(unknown("input", input, known))
        with self._lock:
            failed = []
            for name, own in chosen.items():
                own.update(news := {one: value for one in own if input in (None, one)})
                if news and self._runs(name) and not self._tell(name, news):
                    failed.append(name)
        if failed:
            raise TocsinError(f"{failed[0]} did not take the reading")

    def kill(self, node: str) -> None:
        """As a power cut would: with no chance to say goodbye."""
        self._check(node)
        with self._lock:
            if self._runs(node):  # it may have been given readings by another way
                status = ask_one(node, self.roster[node], _SECONDS_TO_ANSWER).status
                self._readings[node] |= members(status, "readings")
            self._killed.add(node)
            self._children[node].kill()
            self._children[node].wait()

    def revive(self, node: str) -> None:
        """Start it again, and once it answers, give it the readings of its sensors."""
        self._check(node)
        with self._lock:
            if self._closed.is_set() or self._children[node].poll() is None:
                return
            child = start_again(node, self._children[node], self._folders[node], self.roster[node])
            self._children[node] = child
            if node in self.devices:
                self.devices[node] = child
            self._starting.add(node)
            self._killed.discard(node)
        threading.Thread(target=self._welcome, args=[node, child], daemon=True).start()

    def endings(self, stop: threading.Event) -> Iterator[tuple[str, int]]:
        """Each node that ends by itself, and its exit status, until `stop` or until all have."""
        told: set[subprocess.Popen[bytes]] = set()
        while not stop.wait(0.2):
            with self._lock:
                spared = {n: child for n, child in self._children.items() if n not in self._killed}
                ended = {n: child for n, child in spared.items() if child.poll() is not None}
            yield from ((n, child.returncode) for n, child in ended.items() if child not in told)
            told.update(ended.values())
            if len(ended) == len(self._children):
                return

    def close(self) -> None:
        """Revive no more, so that nothing outlives `processes.running`."""
        with self._lock:
            self._closed.set()

    def _welcome(self, node: str, child: subprocess.Popen[bytes]) -> None:
        while ask_one(node, self.roster[node], _SECONDS_TO_ANSWER).failure:
            if child.poll() is not None or self._closed.wait(0.05):
                return
        with self._lock:
            self._tell(node, self._readings[node])
            self._starting.discard(node)

    def _tell(self, node: str, readings: Mapping[str, Value]) -> bool:
        entry = self.roster[node]
        if not entry.device:
            return request(entry.urls, entry.token, "/api/readings", 5, readings)[0] == 200
        words = {True: "1", False: "0", None: "unknown"}
        lines = "".join(f"{name}={words[value]}\n" for name, value in readings.items())
        with suppress(OSError, ValueError):
            if pipe := self._children[node].stdin:
                pipe.write(lines.encode())
                return True
        return False

    def _check(self, node: str) -> None:
        if node not in self.roster:
            raise InputError(unknown("node", node, self.roster))

    def _runs(self, node: str) -> bool:
        return self._state_of(node) == "running"

    def _state_of(self, node: str) -> str:
        if self._children[node].poll() is not None:
            return "dead"
        return "starting" if node in self._starting else "running"
