"""A walk test of a running site. It changes nothing at the agents that would need undoing."""

from __future__ import annotations

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping
from itertools import chain
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Literal, NamedTuple

from tocsin.deploy.operate.checklist import SILENT, Check, NodeChecks
from tocsin.deploy.operate.client import (
    StatusReply,
    ask_all,
    ask_one,
    at_once,
    members,
    request,
    shown,
    texts,
)
from tocsin.deploy.operate.notify import send_tests
from tocsin.deploy.operate.poll import area_of
from tocsin.deploy.roster import SENDER, Keepers, RosterEntry, read_roster
from tocsin.errors import listing

#: The seconds for a status, for the check of a code, and for a chirp that is a slow command.
_STATUS, _CODE, _CHIRP = 3.0, 10.0, 70.0
#: The seconds between two questions to an agent, and between two chirps.
_POLL, _QUIET = 0.25, 1.0

Ending = Literal["finished", "time", "interrupted", "armed", "refused"]


class Alarm(NamedTuple):
    """A fire or an alarm that an agent has begun to tell of."""

    text: str


class _Answer(NamedTuple):
    """An agent's HTTP status, or None if it gave none, and its words if it refused."""

    status: int | None
    problem: str | None


class WalkTest:
    """One walk test. Ask for its `refusal`, and if there is none, `run` it."""

    def __init__(self, root: Path, code: str | None) -> None:
        self._roster = roster = read_roster(root)
        self._code, self._first = code, ask_all(roster, _STATUS)
        self.nodes = {n: NodeChecks(root, n, roster[n], self._first[n]) for n in roster}
        self.boards = [name for name, entry in roster.items() if entry.device]
        #: Each sender has one check until it has answered, and then one for each channel.
        self.messages = {
            name: [Check("message", name, "test")]
            for name, entry in roster.items()
            if entry.notifies == SENDER
        }
        #: Until `run` has come to its end, only Ctrl-C can have stopped it.
        self.ended: Ending = "interrupted"
        self.error: str | None = None
        self._arrivals: SimpleQueue[tuple[str, StatusReply] | list[Check]] = SimpleQueue()
        self._over = threading.Event()

    @property
    def checks(self) -> list[Check]:
        return [*chain(*self.nodes.values()), *chain(*self.messages.values())]

    def refusal(self) -> str | None:
        """Why it may not begin. One agent's word that it is armed will do: that one would sound."""
        for name, reply in self._first.items():
            if found := [*_alarms(reply.status), *_armings(reply.status)]:
                self.error = f"{name} says that {found[0]}"
                break
        else:
            self.error = self._code_refusal()
        if self.error:
            self.ended = "refused"
        return self.error

    def run(self, seconds: float) -> Generator[Check | Alarm, None, None]:
        """Each sensor as it is ticked off, each chirp and message as it is done, and each alarm."""
        deadline, told = time.monotonic() + seconds, set[str]()
        jobs = len(self.messages) + sum(len(node.sirens) for node in self.nodes.values())
        sensors = [sensor.check for node in self.nodes.values() for sensor in node.sensors]
        try:
            self._start()
            while jobs or any(check.problem for check in sensors):
                arrival = self._next(deadline)
                if arrival is None:
                    self.ended = "time"
                    return
                if isinstance(arrival, list):
                    jobs -= 1
                    yield from arrival
                    continue
                name, reply = arrival
                if armed := next(_armings(reply.status), None):
                    self.ended, self.error = "armed", f"{name} says that {armed}"
                    return
                yield from self.nodes[name].take(reply)
                yield from (Alarm(text) for text in _alarms(reply.status) if text not in told)
                told.update(_alarms(reply.status))
            self.ended = "finished"
        finally:
            self._over.set()

    def _code_refusal(self) -> str | None:
        """More keepers must take the code than turn it down, so dead ones prevent no test."""
        keepers = Keepers.of(self._roster).entries
        up = [name for name in keepers if not self._first[name].failure]
        answers = at_once(up, lambda name: self._post(keepers[name], _CODE), _CODE)
        statuses = [answer.status for answer in answers.values()]
        if statuses.count(200) > statuses.count(403) + statuses.count(429):
            return None
        reasons = defaultdict(list)
        for name in keepers:
            if problem := answers.get(name, _Answer(None, SILENT)).problem:
                reasons[problem].append(name)
        return "; ".join(f"at {listing(names)}, {why}" for why, names in reasons.items())

    def _post(self, entry: RosterEntry, timeout: float, **more: int) -> _Answer:
        body = {"code": self._code, **more}
        status, answer = request(entry.urls, entry.token, "/api/walk-test", timeout, body)
        if not isinstance(status, int):
            return _Answer(None, SILENT)
        if status == 404:
            return _Answer(status, "its release of Tocsin has no walk test; upgrade it")
        why = shown(members(answer).get("error")) or "it gives no reason"
        return _Answer(status, None if status == 200 else why)

    def _start(self) -> None:
        """A thread for each agent, so that a silent one makes no other's pulse be missed."""

        def start(work: Callable[..., None], *arguments: str) -> None:
            threading.Thread(target=work, args=arguments, daemon=True).start()

        for name in self.nodes:
            start(self._watch, name)
        for name in self.messages:
            start(self._send, name)
        start(self._chirp)

    def _next(self, deadline: float) -> tuple[str, StatusReply] | list[Check] | None:
        left = deadline - time.monotonic()
        try:
            return self._arrivals.get(timeout=left) if left > 0 else None
        except Empty:
            return None

    def _watch(self, name: str) -> None:
        while not self._over.wait(_POLL):
            self._arrivals.put((name, ask_one(name, self._roster[name], _STATUS)))

    def _send(self, name: str) -> None:
        self.messages[name] = [
            Check("message", name, trial.channel or "test", trial.problem)
            for trial in send_tests({name: self._roster[name]})
        ]
        self._arrivals.put(self.messages[name])

    def _chirp(self) -> None:
        """One at a time, so that whoever listens can tell them apart."""
        for name, node in self.nodes.items():
            for place, check in enumerate(node.sirens):
                if self._over.wait(_QUIET):
                    return
                if node.node.problem:
                    check.problem = SILENT
                else:
                    check.problem = self._post(self._roster[name], _CHIRP, chirp=place).problem
                self._arrivals.put([check])


def _states(status: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """What each area is called in a sentence, and its state."""
    panel = members(status, "panel")
    for area in "", *members(panel, "areas"):
        state = shown(area_of(panel, area).get("state"))
        yield f"the area {shown(area)}" if area else "the panel", state


def _armings(status: Mapping[str, Any]) -> Iterator[str]:
    """An `always` zone triggers a panel that is not armed, so that state alone is no arming."""
    for area, state in _states(status):
        if state not in ("", "disarmed", "triggered"):
            yield f"{area} is {state}"
    if members(status, "decisions").get("armed") is True:
        yield "the site is armed"


def _alarms(status: Mapping[str, Any]) -> Iterator[str]:
    if zones := texts(members(status, "panel").get("fire")):
        yield f"there is a fire in {listing(zones)}"
    yield from (f"{area} is {state}" for area, state in _states(status) if state == "triggered")
