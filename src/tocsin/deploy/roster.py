"""The operator's list of agents, ``agents.json``, and what was last written for each."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tocsin.deploy.trust import Trust, Urls
from tocsin.errors import InputError, unknown
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.codes import GuestLimits
from tocsin.live.config.folder import CONFIG, ROSTER, endpoint
from tocsin.live.config.reading import blaming, reading
from tocsin.model.address import split_address
from tocsin.protocol.codec import decode
from tocsin.timing import Timing

#: What a device has in place of ``agent.json``. Only provisioning reads it.
DEVICE_CONFIG = "device.json"
#: The key of the site's certificate authority. It is beside the roster, and on no node.
AUTHORITY_KEY = "authority.key"
#: The operator's list of phones, with their secrets.
PHONE_FILE = "phones.json"
KEEPER, PREVIOUS_KEEPER, KEYPAD = "keeper", "previous keeper", "keypad"
#: The role of an agent whose output a code may hush.
SOUNDER = "sounder"
#: An agent that is among the first to send a message, and one whose turn comes later.
SENDER, STAND_IN = "sender", "stand-in"


@dataclass(frozen=True)
class AgentSettings:
    """The times that no fingerprint covers, as an agent's status gives them."""

    timing: Timing
    holds: Mapping[str, float]


@dataclass(frozen=True)
class RosterEntry:
    """One agent in the roster. Older rosters lack the members that have defaults."""

    url: str
    token: str = field(repr=False)
    gamma: int
    decisions: list[str]
    folder: str = ""
    local: bool = False
    read_token: str | None = field(default=None, repr=False)
    base_port: int | None = None
    plan: str | None = None
    #: The fingerprints of the older plans that its folder keeps.
    previous: list[str] = field(default_factory=list)
    settings: AgentSettings | None = None
    roles: list[str] = field(default_factory=list)
    #: The names of the codes that it holds.
    codes: list[str] = field(default_factory=list)
    guests: dict[str, GuestLimits] = field(default_factory=dict)
    arms_freely: bool = False
    #: At a keeper of a signed panel: the named areas, and the present and former keepers' keys.
    areas: list[str] = field(default_factory=list)
    keeper_sets: list[dict[str, str]] = field(default_factory=list)
    #: As in its `PanelConfig`.
    first: list[str] = field(default_factory=list)
    inherits: bool = False
    #: Its part in sending messages.
    notifies: str | None = None
    #: A device's kind, and the bytes of its memory and of its largest frame.
    device: str | None = None
    ram: int | None = None
    frame: int | None = None
    #: For each plan that a device may be on, what the values in its answers stand for.
    reports: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    #: Where it answers on the networks after the first.
    other_urls: list[str] = field(default_factory=list)
    #: Where `deploy` logs in, if the site says.
    ssh: str | None = None
    #: What the agent's status has under ``installed``, once it runs its folder.
    digests: dict[str, str] = field(default_factory=dict)
    #: How it is known over TLS, if it speaks that or may still do so.
    trust: Trust | None = None

    @property
    def urls(self) -> Urls:
        return Urls([self.url, *self.other_urls], self.trust)

    @property
    def is_https(self) -> bool:
        return self.url.startswith("https:")

    @property
    def settled_trust(self) -> Trust | None:
        """Its `trust` once its node is known to run its folder."""
        return self.trust.settled if self.trust and self.is_https else None

    def stored(self) -> dict[str, Any]:
        """The JSON that `read_roster` takes."""
        optional = "other_urls", "trust"
        return {key: one for key, one in asdict(self).items() if one or key not in optional}

    @property
    def place(self) -> tuple[str, int]:
        """Its host, and the port for its neighbours."""
        parts = urlsplit(self.url)
        if not parts.hostname or not parts.port:
            raise ValueError(f"{self.url!r} lacks a host or a port")
        return parts.hostname, parts.port - (parts.scheme != "udp")


def url_of(host: str, port: int, device: bool = False, https: bool = False) -> str:
    scheme = "udp" if device else "https" if https else "http"
    return f"{scheme}://{endpoint(host, port + (not device))}"


def read_roster(root: Path) -> dict[str, RosterEntry]:
    """Where the roster gives no plan, the agent's folder is asked for it."""
    with reading(root / ROSTER) as roster:
        if not (entries := decode(dict[str, RosterEntry], roster)):
            raise ValueError("it lists no agent")
    for name, entry in entries.items():
        entries[name] = entry = replace(entry, folder=Path(entry.folder).name)
        if entry.plan is None:
            with suppress(InputError):
                config = AgentConfig.read(root / entry.folder / CONFIG)
                settings = AgentSettings(config.timing, config.holds)
                entries[name] = replace(entry, plan=config.plan.hex(), settings=settings)
    return entries


def last_configs(root: Path, roster: Mapping[str, RosterEntry]) -> dict[str, AgentConfig]:
    """The ``agent.json`` of each agent that has one, unless it was only for `up`."""
    configs = {}
    for name, entry in roster.items():
        file = root / entry.folder / (DEVICE_CONFIG if entry.device else CONFIG)
        if not entry.local and file.exists():
            try:
                configs[name] = config = AgentConfig.read(file)
                with blaming(file):
                    for address in {at for plan in config.plans for at in plan.neighbours.values()}:
                        split_address(address)
            except InputError as error:
                cause = error.cause.removesuffix("; `tocsin provision` writes it")
                fix = "put it back, or give --settled to do without the previous plan"
                raise InputError(f"{cause}; {fix}", file=file) from None
    return configs


def roles_of(config: AgentConfig) -> list[str]:
    """An agent's parts in the panel. Where that was taken out, it goes by the last that it had."""
    name, own = config.name, config.signed_panel
    panels = [plan.signed_panel.rules if plan.signed_panel else plan.panel for plan in config.plans]
    latest = next(filter(None, panels), None)
    former = own and name in own.keys and any(one.get(name) == own.keys[name] for one in own.former)
    roles = {
        KEEPER: panels[0] and name in panels[0].keepers,
        PREVIOUS_KEEPER: former or any(panel and name in panel.keepers for panel in panels[1:]),
        KEYPAD: latest and name in latest.keypads,
        SOUNDER: own and own.hushes,
    }
    return [role for role, has in roles.items() if has]


def with_panel(entry: RosterEntry, config: AgentConfig) -> RosterEntry:
    """The entry with what issuers and the next provisioning need to know of the panel."""
    panel = next((plan.signed_panel for plan in config.plans if plan.signed_panel), None)
    if panel is None or config.device:
        return entry
    entry = replace(entry, first=list(panel.first), inherits=panel.inherits)
    if not {KEEPER, PREVIOUS_KEEPER} & {*entry.roles}:
        return entry
    areas = [area for area in panel.rules.areas if area]
    return replace(entry, areas=areas, keeper_sets=[*map(dict, panel.keeper_sets)])


@dataclass(frozen=True)
class Keepers:
    """A site's keepers: `entries` of every plan that is kept, and `voters` of the newest panel."""

    entries: dict[str, RosterEntry]
    voters: list[str]
    keypads: list[str]
    #: The agents whose outputs a code may hush.
    sounders: dict[str, RosterEntry]

    @classmethod
    def of(cls, roster: Mapping[str, RosterEntry]) -> Keepers:
        entries = {n: e for n, e in roster.items() if {KEEPER, PREVIOUS_KEEPER} & {*e.roles}}
        voters = [name for name, entry in entries.items() if KEEPER in entry.roles]
        keypads = [name for name, entry in roster.items() if KEYPAD in entry.roles]
        sounders = {name: entry for name, entry in roster.items() if SOUNDER in entry.roles}
        return cls(entries, voters or list(entries), keypads, sounders)

    @property
    def sets(self) -> list[dict[str, str]]:
        """The present and the former keepers' public keys. A voted panel has none."""
        return next((one.keeper_sets for one in self.entries.values() if one.keeper_sets), [])

    def check_area(self, area: str) -> None:
        areas = dict.fromkeys(name for entry in self.entries.values() for name in entry.areas)
        if area and area not in areas:
            raise InputError(unknown("area", area, areas))

    @property
    def enough(self) -> int:
        """γ + 1."""
        return len(self.voters) // 2 + 1


def read_keepers(root: Path) -> Keepers:
    keepers = Keepers.of(read_roster(root))
    if not keepers.entries:
        raise InputError("this site has no panel; give it one, and provision it again", file=root)
    return keepers


def is_unsettled(roster: Mapping[str, RosterEntry]) -> bool:
    """Whether the folders still keep a previous plan, or trust former keepers."""
    return any(entry.previous for entry in roster.values()) or len(Keepers.of(roster).sets) > 1
