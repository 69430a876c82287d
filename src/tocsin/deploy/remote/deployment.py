"""A whole deploy: check, provision, install, settle, and clear the nodes that have left."""

from __future__ import annotations

import shlex
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

from tocsin.deploy.operate import phones
from tocsin.deploy.operate.client import ask_all, members
from tocsin.deploy.remote.nodes import departed, note_departed, probe_all, remote_nodes
from tocsin.deploy.remote.rollout import HaltedError, Rollout, check_calm, in_words
from tocsin.deploy.remote.ssh import RemoteError, call
from tocsin.deploy.roster import PHONE_FILE, Keepers, RosterEntry, is_unsettled, read_roster
from tocsin.errors import InputError, counted, listing, unknown
from tocsin.live.config.folder import ROSTER
from tocsin.model import Site

#: Given a folder, and whether to settle it. The changes that were asked for go into the other.
Provision = Callable[[Path, bool], object]


class Deployment:
    """Nothing but `root` and the nodes remembers how far it came, so it can always be run again.

    `say` is given each line of its progress.
    """

    def __init__(
        self,
        site: Site,
        root: Path,
        provision: Provision,
        without: Collection[str],
        say: Callable[[str], object],
    ) -> None:
        self._site, self._root, self._provision, self._say = site, root, provision, say
        every = remote_nodes(site)
        self._left = departed(root, read_roster(root) if (root / ROSTER).exists() else {}, every)
        if strange := [name for name in without if name not in every and name not in self._left]:
            raise InputError(f"--without: {unknown('node', strange[0], [*every, *self._left])}")
        self._left = {name: one for name, one in self._left.items() if name not in without}
        self._absent = every.keys() & {*without}
        self._nodes = {name: node for name, node in every.items() if name not in without}

    def check(self, new_keys: bool) -> None:
        """A wrong folder would give a running site new keys, and forget its codes."""
        self._say(f"Checking {counted(len(self._nodes), 'node')}.")
        probe_all(self._nodes)
        if unfit := {name: node.faults for name, node in self._nodes.items() if node.faults}:
            for name, faults in unfit.items():
                self._say(f"{name} is not fit: {'; '.join(faults)}.")
            flags = shlex.join(word for name in unfit for word in ("--without", name))
            raise HaltedError(f"nothing was changed; mend that, or go on with {flags}")
        running = [name for name, node in self._nodes.items() if node.found.get("status")]
        if running and not (new_keys or (self._root / ROSTER).exists()):
            why = f"an agent already runs on {listing(running)}, and {self._root} is not its folder"
            raise HaltedError(f"{why}; name that with -o, or start afresh with --new-keys")

    def rehearse(self) -> None:
        """Say what would change. The provisioning is done on a copy, which is then deleted."""
        with tempfile.TemporaryDirectory(prefix="tocsin-") as scratch:
            copy = Path(scratch, "nodes")
            if self._root.is_dir():
                shutil.copytree(self._root, copy)
            self._provision(copy, False)
            rollout = Rollout(copy, self._nodes, self._absent, self._say)
            lines = [f"{name} would get {in_words(own)}." for name, own in rollout.due.items()]
            lines += [*rollout.gaps(), *self._boards_due(rollout.roster)]
            if is_unsettled(rollout.roster):
                lines += ["Each node would then be restarted once more, to settle the upgrade."]
        lines += [f"{name} would be stopped, and its keys removed." for name in self._left]
        for line in lines or ["Nothing would change."]:
            self._say(line)

    def run(self) -> list[str]:
        """Gives what is still to be done by hand."""
        statuses = {name: members(node.found, "status") for name, node in self._nodes.items()}
        check_calm(statuses)
        note_departed(self._root, self._left)
        self._provision(self._root, False)
        rollout = self._roll_out()
        changed, undone = bool(rollout.due or self._left), [*self._boards_due(rollout.roster)]
        if self._absent:
            stale = "may still run the old rules, and take the old codes"
            undone.append(f"{listing(sorted(self._absent))} was left out, and {stale}.")
        if is_unsettled(rollout.roster) and not undone:
            changed = True
            self._say("Settling: the previous plan and keepers are dropped.")
            self._await_signatures(rollout.roster)
            self._provision(self._root, True)
            probe_all(self._nodes)
            self._roll_out()
        undone += [*self._renew_phones(), *self._remove_departed()]
        if not undone:
            nodes = counted(len(self._nodes), "node")
            self._say(
                f"{'Done' if changed else 'Nothing to change'}: {nodes} up to date and healthy."
            )
        return undone

    def _roll_out(self) -> Rollout:
        rollout = Rollout(self._root, self._nodes, self._absent, self._say)
        for gap in rollout.gaps():
            self._say(gap)
        rollout.run()
        if complaints := rollout.complaints():
            raise HaltedError(f"{'; '.join(complaints)}; `tocsin doctor` says more")
        return rollout

    def _await_signatures(self, roster: Mapping[str, RosterEntry]) -> None:
        """Until the new keepers have signed the order that stands, it rests on the former."""
        deadline, keepers = time.monotonic() + 60, Keepers.of(roster)
        while keepers.sets:
            replies = ask_all({name: roster[name] for name in self._nodes}, 3).values()
            if all(members(one.status, "signed_panel").get("signed") for one in replies):
                return
            if time.monotonic() > deadline:
                raise HaltedError("the new keepers have not signed the order; see `tocsin doctor`")
            time.sleep(0.2)

    def _boards_due(self, roster: Mapping[str, RosterEntry]) -> Iterator[str]:
        boards = {name: entry for name, entry in roster.items() if entry.device}
        for name, reply in ask_all(boards, 2).items():
            if reply.plan != boards[name].plan:
                folder = self._root / boards[name].folder
                how = f"build it from {folder}, and flash it"
                if boards[name].device == "esphome":
                    command = shlex.join(["esphome", "run", f"{boards[name].folder}.yaml"])
                    how = f"`{command}`, or whichever of your files includes {folder}"
                yield f"The board {name} is due for its firmware: {how}."

    def _renew_phones(self) -> Iterator[str]:
        """New keepers, keys and addresses reach the phones through their list."""
        if (self._root / PHONE_FILE).exists() and self._site.panel:
            delivery = phones.renew(self._root, 5)
            if not delivery.enough:
                yield f"The list of phones was not renewed: {phones.in_words(delivery.missed)}."

    def _remove_departed(self) -> Iterator[str]:
        for name, (destination, folder) in dict(self._left).items():
            try:
                call(destination, "remove", folder=folder)
            except RemoteError as error:
                forget = shlex.join(["--without", name])
                yield f"{name} has left, but still has its keys ({error}); {forget} forgets it."
            else:
                del self._left[name]
                self._say(f"{name}: stopped, and its keys removed")
        note_departed(self._root, self._left)
