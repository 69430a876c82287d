"""The installing of folders on running nodes: one at a time, and only while that is safe."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from tocsin.deploy.operate.client import StatusReply, ask_all, ask_one, members, shown, texts
from tocsin.deploy.operate.poll import area_of
from tocsin.deploy.provision.folders import write_roster
from tocsin.deploy.remote.nodes import RemoteNode, probe_all
from tocsin.deploy.remote.ssh import RemoteError, call
from tocsin.deploy.roster import Keepers, read_roster
from tocsin.errors import TocsinError, listing

Status = Mapping[str, Any]
T = TypeVar("T")
#: The seconds that a node has to answer, to become healthy, and to read its sensors again.
_ANSWER, _HEALTHY, _READINGS = 3.0, 45.0, 3.0


class HaltedError(TocsinError):
    """The deploy cannot go on for now. Run again, it takes up from here."""


def check_calm(statuses: Mapping[str, Status]) -> None:
    """One agent's word is enough, since it may be the only one that knows."""
    for name, status in statuses.items():
        panel = members(status, "panel")
        states = {area_of(panel, area).get("state") for area in ("", *members(panel, "areas"))}
        if texts(panel.get("fire")):
            raise HaltedError(f"{name} tells of a fire, and no node is taken down during one")
        if states & {"pending", "triggered"}:
            raise HaltedError(f"{name} is in alarm, and no node is taken down during one; disarm")


class Rollout:
    """It brings `nodes` to the folders in `root`. Those that are `absent` are not touched."""

    def __init__(
        self,
        root: Path,
        nodes: Mapping[str, RemoteNode],
        absent: set[str],
        say: Callable[[str], object],
    ) -> None:
        self._root, self._nodes, self._absent, self._say = root, nodes, absent, say
        self.roster = read_roster(root)
        needs = {name: one.differences(root, self.roster[name]) for name, one in nodes.items()}
        #: What each node lacks. Those that are down come first, since they give keepers to spare.
        self.due = {
            name: needs[name]
            for name in sorted(nodes, key=lambda name: bool(nodes[name].found.get("status")))
            if needs[name]
        }

    def gaps(self) -> Iterator[str]:
        """What will not work for a while, however it is done."""
        running = [name for name, node in self._nodes.items() if node.found.get("status")]
        if self.due and not running:
            yield "No node runs yet, so nothing is watched until enough of them do."
        elif any(one.failure in ("token", "certificate") for one in self._ask(running).values()):
            yield "The keys are new, so a node that has them cannot hear one that has not yet."
        if needed := [name for name in self.due if name in running and self._spare(name) == []]:
            yield f"No keeper can stand in for {listing(needed)}, so no command works meanwhile."

    def run(self) -> None:
        for name, node in self._nodes.items():
            if name not in self.due and node.found.get("unfinished"):
                self._finish(name, {}, set())
        self._settle_trust(self._nodes.keys() - self.due.keys())
        for name, lacking in self.due.items():
            statuses = self._statuses()
            if before := statuses.get(name, {}):
                check_calm(statuses)
                self._check_keepers(name, statuses)
            same_keys = {other for other, one in self._ask(statuses).items() if not one.failure}
            heard = {n for n, state in members(before, "neighbours").items() if state == "ok"}
            self._say(f"{name}: installing {in_words(lacking)}")
            try:
                self._nodes[name].install(self._root, self.roster[name])
            except RemoteError as error:
                self._roll_back(name, str(error))
            self._finish(name, before, heard & same_keys if name in same_keys else set())
            self._settle_trust([name])

    def complaints(self) -> list[str]:
        """What is still wrong once every node has had time to find its neighbours."""

        def look() -> list[str]:
            replies = self._ask(self._nodes)
            ills = {n: self._ill(n, one.status, {*self._nodes}, True) for n, one in replies.items()}
            return [f"{name} {why}" for name, why in ills.items() if why]

        return _until(look, _HEALTHY)

    def _settle_trust(self, names: Iterable[str]) -> None:
        """These run their folders, so no command may again take them for what they were."""
        entries = {name: self.roster[name] for name in names}
        settled = {name: replace(one, trust=one.settled_trust) for name, one in entries.items()}
        if settled != entries:
            self.roster |= settled
            write_roster(self._root, self.roster)

    def _ask(self, names: Iterable[str]) -> dict[str, StatusReply]:
        return ask_all({name: self.roster[name] for name in names}, _ANSWER)

    def _statuses(self) -> dict[str, Status]:
        """Of those that run. One with older keys or another address is asked over ssh."""
        found = {name: reply.status for name, reply in self._ask(self._nodes).items()}
        probe_all(unheard := {n: self._nodes[n] for n, status in found.items() if not status})
        found |= {name: members(node.found, "status") for name, node in unheard.items()}
        found |= {name: reply.status for name, reply in self._ask(self._absent).items()}
        return {
            name: {} if name in self._absent else status for name, status in found.items() if status
        }

    def _spare(self, name: str) -> list[tuple[set[str], int]] | None:
        """For each set of keepers that has it, the others and how many it takes. A set that could
        never do without it is left out. None if it is no keeper."""
        keepers = Keepers.of(self.roster)
        sets = [one for one in [*map(set, keepers.sets)] or [{*keepers.voters}] if name in one]
        others = (((one & self.roster.keys()) - {name}, len(one) // 2 + 1) for one in sets)
        return [(rest, enough) for rest, enough in others if len(rest) >= enough] if sets else None

    def _check_keepers(self, name: str, running: Mapping[str, Status]) -> None:
        for others, enough in self._spare(name) or ():
            if len(others & running.keys()) < enough:
                down = listing(sorted(others - running.keys()))
                why = f"with {down} down, restarting {name} would leave too few keepers"
                raise HaltedError(f"{why}; bring that back, or take it out of the site")

    def _finish(self, name: str, before: Status, neighbours: set[str]) -> None:
        entry, knew = self.roster[name], members(before, "panel").get("state") is not None

        def status() -> Status:
            return ask_one(name, entry, _ANSWER).status

        def unread() -> list[str]:
            now, then = members(status(), "readings"), members(before, "readings")
            return [one for one in now if now[one] is None and then.get(one) is not None]

        if why := _until(lambda: self._ill(name, status(), neighbours, knew), _HEALTHY):
            self._roll_back(name, f"it {why}")
        lost = _until(unread, _READINGS)
        try:
            call(self._nodes[name].destination, "commit")
        except RemoteError as error:
            raise HaltedError(f"{name}: {error}") from None
        waiting = f"; it has yet to read {listing([*map(shown, lost)])}" * bool(lost)
        self._say(
            f"{name}: up"
            + f", and hears {listing(sorted(neighbours))}" * bool(neighbours)
            + waiting
        )

    def _ill(self, name: str, status: Status, neighbours: set[str], panel: bool) -> str:
        """Why a node is not healthy, if it is not."""
        entry = self.roster[name]
        if not status:
            return f"does not answer at {entry.url}"
        if members(status, "installed") != entry.digests:
            return "runs something other than what was installed"
        states = members(status, "neighbours")
        if deaf := [other for other in sorted(neighbours) if states.get(other) == "silent"]:
            return f"does not hear {listing(deaf)}"
        if panel and members(status, "panel") and status["panel"].get("state") is None:
            return "does not know whether the site is armed"
        return ""

    def _roll_back(self, name: str, why: str) -> None:
        try:
            call(self._nodes[name].destination, "roll_back")
        except RemoteError as error:
            raise HaltedError(
                f"{name} failed ({why}), and so did putting it back: {error}"
            ) from None
        raise HaltedError(f"{name} failed, and was put back as it was: {why}")


def in_words(lacking: list[str]) -> str:
    return "everything" if lacking == ["everything"] else f"its {listing(lacking)}"


def _until(complaint: Callable[[], T], seconds: float) -> T:
    deadline = time.monotonic() + seconds
    while (said := complaint()) and time.monotonic() < deadline:
        time.sleep(0.1)
    return said
