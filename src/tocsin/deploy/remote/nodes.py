"""A site's nodes as `deploy` sees them: where each is, whether it is fit, and how it differs."""

from __future__ import annotations

import base64
import hashlib
import json
import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tocsin.deploy.operate.client import members, texts
from tocsin.deploy.provision.service import installed_name
from tocsin.deploy.remote.ssh import RemoteError, call
from tocsin.deploy.remote.wheel import WHEEL, agent_wheel
from tocsin.deploy.roster import RosterEntry
from tocsin.errors import InputError
from tocsin.formats import write_bytes
from tocsin.live.config.reading import reading
from tocsin.model import Site
from tocsin.protocol.codec import decode

#: The file in which the agents that have left the site wait to be removed from their nodes.
DEPARTED = "departed.json"
_MOST_AT_ONCE = 16


@dataclass
class RemoteNode:
    """The machine of one agent. `found` is what its last probe gave."""

    name: str
    destination: str
    has_pins: bool = False
    #: The broker's login, as far as the operator's environment has it.
    variables: Mapping[str, str] = field(default_factory=dict, repr=False)
    found: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def faults(self) -> list[str]:
        return texts(self.found.get("unfit"))

    def probe(self) -> None:
        try:
            self.found = call(
                self.destination, "probe", pins=self.has_pins, variables=self.variables
            )
        except RemoteError as error:
            self.found = {"unfit": [str(error)]}

    def differences(self, root: Path, entry: RosterEntry) -> list[str]:
        """What it lacks of its folder, in words. Its running agent must have read that folder."""
        if not (status := members(self.found, "status")):
            return ["everything"]
        own, there = members(status, "installed"), members(self.found, "files")
        lacking = [key for key, digest in entry.digests.items() if own.get(key) != digest]
        name = installed_name(root / entry.folder)
        if not lacking and any(
            there.get(f"{name}/{file}") != hashlib.sha256(data).hexdigest()
            for file, data in _files(root / entry.folder).items()
        ):
            lacking.append("folder")
        return lacking + ["broker's login"] * (not self.found.get("environment"))

    def install(self, root: Path, entry: RosterEntry) -> None:
        files = {f"folder/{name}": data for name, data in _files(root / entry.folder).items()}
        files[WHEEL] = agent_wheel()
        program = members(self.found, "status", "installed").get("program")
        call(
            self.destination,
            "install",
            files={name: base64.b64encode(data).decode() for name, data in files.items()},
            wheel=WHEEL,
            program=program != entry.digests["program"],
            variables=self.variables,
        )


def remote_nodes(site: Site) -> dict[str, RemoteNode]:
    """Those of the Python agents."""
    nodes, owners = {}, dict[str, str]()
    for name, agent in site.agents.items():
        if agent.device:
            continue
        if not (agent.address and (destination := agent.login)):
            raise InputError(
                f"{name!r} has no address; give it one, such as 'address: {name}.local'"
            )
        if (owner := owners.setdefault(destination, name)) != name:
            raise InputError(
                f"{owner!r} and {name!r} are both at {destination}; a node runs one agent"
            )
        outputs = (one for ones in (agent.outputs or {}).values() for one in ones)
        pins = any("gpio" in one for one in (*outputs, *(agent.sensors or {}).values()))
        login = [agent.mqtt[key] for key in ("username_env", "password_env")] if agent.mqtt else []
        variables = {key: os.environ[key] for key in login if os.environ.get(key)}
        if broken := [key for key, value in variables.items() if not value.isprintable()]:
            raise InputError(f"{broken[0]} must be one line of text")
        nodes[name] = RemoteNode(name, destination, pins, variables)
    return nodes


def probe_all(nodes: Mapping[str, RemoteNode]) -> None:
    with ThreadPoolExecutor(_MOST_AT_ONCE) as pool:
        list(pool.map(RemoteNode.probe, nodes.values()))


def departed(
    root: Path, before: Mapping[str, RosterEntry], nodes: Mapping[str, RemoteNode]
) -> dict[str, tuple[str, str]]:
    """Each agent that is still to be removed, with its node and its folder there."""
    found: dict[str, tuple[str, str]] = {}
    if (root / DEPARTED).exists():
        with reading(root / DEPARTED) as data:
            found = decode(dict[str, tuple[str, str]], data)
    for name, entry in before.items():
        if not (entry.device or entry.local):
            found[name] = entry.ssh or entry.place[0], installed_name(root / entry.folder)
    taken = {node.destination for node in nodes.values()}
    return {name: one for name, one in found.items() if name not in nodes and one[0] not in taken}


def note_departed(root: Path, left: Mapping[str, tuple[str, str]]) -> None:
    if left:
        write_bytes(root / DEPARTED, json.dumps(left, indent=2).encode(), 0o600)
    else:
        (root / DEPARTED).unlink(missing_ok=True)


def _files(folder: Path) -> dict[str, bytes]:
    """With any that the operator has put there, such as certificates, but no agent's state."""
    found = ((file.relative_to(folder), file) for file in sorted(folder.rglob("*")))
    return {
        name.as_posix(): file.read_bytes()
        for name, file in found
        if file.is_file() and name.parts[0] != "state" and not name.name.startswith(".")
    }
