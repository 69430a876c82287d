"""The operator's list of agents, ``agents.json``, and what was last written for each."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tocsin.deploy.provision.configs import settings_of
from tocsin.errors import InputError
from tocsin.live.config.codec import reading
from tocsin.live.config.folder import CONFIG, ROSTER, endpoint
from tocsin.model.address import split_address

#: What a device has in place of ``agent.json``. Only provisioning reads it.
DEVICE_CONFIG = "device.json"
KEEPER, PREVIOUS_KEEPER, KEYPAD = "keeper", "previous keeper", "keypad"


@dataclass(frozen=True)
class Entry:
    """One agent. Older rosters lack the members that have defaults."""

    url: str
    token: str = field(repr=False)
    folder: str
    local: bool
    gamma: int
    decisions: list[str]
    read_token: str | None = field(default=None, repr=False)
    base_port: int | None = None
    plan: str | None = None
    #: The fingerprints of the older plans that its folder keeps.
    previous: list[str] = field(default_factory=list)
    settings: dict[str, Any] | None = None
    roles: list[str] = field(default_factory=list)
    #: The names of the codes that it holds.
    codes: list[str] = field(default_factory=list)
    #: A device's kind, and the bytes of its memory and of its largest frame.
    device: str | None = None
    ram: int | None = None
    frame: int | None = None
    #: For each plan that a device may be on, what the values in its answers stand for.
    reports: dict[str, list[tuple[str, str]]] = field(default_factory=dict)

    @property
    def place(self) -> tuple[str, int]:
        """Its host, and the port for its neighbours."""
        parts = urlsplit(self.url)
        if not parts.hostname or not parts.port:
            raise ValueError(f"{self.url!r} lacks a host or a port")
        return parts.hostname, parts.port - (parts.scheme != "udp")


def url_of(host: str, port: int, device: bool = False) -> str:
    return f"udp://{endpoint(host, port)}" if device else f"http://{endpoint(host, port + 1)}"


def read_roster(root: Path) -> dict[str, Entry]:
    """Where the roster gives no plan, the agent's folder is asked for it."""
    with reading(root / ROSTER) as roster:
        if not roster:
            raise ValueError("it lists no agent")
        entries = {name: _entry(own) for name, own in roster.items()}
    for name, entry in entries.items():
        if entry.plan is None:
            with suppress(InputError), reading(root / entry.folder / CONFIG) as config:
                entries[name] = replace(entry, plan=config["plan"], settings=settings_of(config))
    return entries


def _entry(own: Mapping[str, Any]) -> Entry:
    settings = own.get("settings")
    return Entry(
        str(own["url"]),
        str(own["token"]),
        Path(own.get("folder", "")).name,
        bool(own.get("local")),
        int(own["gamma"]),
        [str(name) for name in own["decisions"]],
        own.get("read_token"),
        int(own["base_port"]) if own.get("base_port") else None,
        str(own["plan"]) if own.get("plan") else None,
        list(own.get("previous", ())),
        {part: dict(settings[part]) for part in ("timing", "holds")} if settings else None,
        [str(role) for role in own.get("roles", ())],
        [str(name) for name in own.get("codes", ())],
        str(own["device"]) if own.get("device") else None,
        own.get("ram"),
        own.get("frame"),
        {
            bytes.fromhex(plan).hex(): [(str(key), str(name)) for key, name in report]
            for plan, report in own.get("reports", {}).items()
        },
    )


def last_configs(root: Path, roster: Mapping[str, Entry]) -> dict[str, dict[str, Any]]:
    """The ``agent.json`` of each agent that has one, unless it was only for `up`."""
    configs = {}
    for name, entry in roster.items():
        file = root / entry.folder / (DEVICE_CONFIG if entry.device else CONFIG)
        if not entry.local and file.exists():
            try:
                with reading(file) as config:
                    for plan in config, *config.get("previous", ()):
                        bytes.fromhex(plan["plan"])
                        float(plan["timing"]["heartbeat"] + plan["timing"]["timeout"])
                        for address in plan["neighbours"].values():
                            split_address(address)
            except InputError as error:
                cause = error.cause.removesuffix("; `tocsin provision` writes it")
                fix = "put it back, or give --settled to do without the previous plan"
                raise InputError(f"{cause}; {fix}", file=file) from None
            configs[name] = config
    return configs


def roles_of(config: Mapping[str, Any]) -> list[str]:
    """An agent's parts in the panel, from its ``agent.json``."""
    name, panel = config["name"], config.get("panel") or {}
    older = [plan["panel"] for plan in config.get("previous", ()) if plan.get("panel")]
    roles = {
        KEEPER: name in panel.get("keepers", ()),
        PREVIOUS_KEEPER: any(name in one["keepers"] for one in older),
        # Where the panel was taken out, an agent goes by the last that it had.
        KEYPAD: name in (panel or next(iter(older), {})).get("keypads", ()),
    }
    return [role for role, has in roles.items() if has]


@dataclass(frozen=True)
class Keepers:
    """`entries` has those of every plan that is kept, and `voters` those of the newest panel."""

    entries: dict[str, Entry]
    voters: list[str]
    keypads: list[str]

    @classmethod
    def of(cls, roster: Mapping[str, Entry]) -> Keepers:
        entries = {n: e for n, e in roster.items() if {KEEPER, PREVIOUS_KEEPER} & {*e.roles}}
        voters = [name for name, entry in entries.items() if KEEPER in entry.roles]
        keypads = [name for name, entry in roster.items() if KEYPAD in entry.roles]
        return cls(entries, voters or list(entries), keypads)

    @property
    def enough(self) -> int:
        """γ + 1."""
        return len(self.voters) // 2 + 1


def read_keepers(root: Path) -> Keepers:
    keepers = Keepers.of(read_roster(root))
    if not keepers.entries:
        raise InputError("this site has no panel; give it one, and provision it again", file=root)
    return keepers
