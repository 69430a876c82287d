"""The content of ``agent.json``. A field that released agents require has no default."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tocsin.errors import InputError
from tocsin.live.config.https import HttpsConfig
from tocsin.live.config.io import (
    BrokerConfig,
    Entity,
    OutputConfig,
    RemoteConfig,
    SensorConfig,
    TopicOutput,
)
from tocsin.live.config.reading import reading
from tocsin.protocol import Watch
from tocsin.protocol.codec import RawJson, decode, encode
from tocsin.protocol.notify_config import NotifyConfig
from tocsin.protocol.panel_config import PanelConfig, VotedPanelConfig
from tocsin.timing import Timing

FORMAT, VERSION = "tocsin-agent", 3


@dataclass(frozen=True)
class StoredPanel(VotedPanelConfig):
    """A panel whose `peers` are written even if there are none."""

    peers: Mapping[str, str] = field(kw_only=True)


@dataclass(frozen=True, kw_only=True)
class StoredPlan:
    """An agent's part of one plan, with its sensors: all that it needs to go on running it."""

    #: The fingerprint.
    plan: bytes
    method: str
    neighbours: Mapping[str, str]
    #: Of neighbours and peers, on the networks after the first that it shares. It takes version 3.
    other_addresses: Mapping[str, Sequence[str]] = field(default_factory=dict)
    timing: Timing
    sees: Sequence[str]
    #: The holds that are not the site's.
    holds: Mapping[str, float] = field(default_factory=dict)
    #: The seconds for which a reading must be true before it counts. It takes version 3.
    lasts: Mapping[str, float] = field(default_factory=dict)
    watches: Mapping[str, Watch] = field(default_factory=dict)
    decisions: Mapping[str, str]
    sensors: Mapping[str, SensorConfig]
    signed_panel: PanelConfig | None = None
    #: What version 2 has in its place.
    panel: StoredPanel | None = None
    #: Its kind, if it is a device.
    device: str | None = None
    #: The neighbours with which it speaks frame version 2.
    devices: Sequence[str] = ()
    #: Under method `signed`, which takes version 3: every agent's.
    public_keys: Mapping[str, str] = field(default_factory=dict)
    #: What the method's rule takes.
    rule: RawJson

    @property
    def peers(self) -> Mapping[str, str]:
        """The addresses of those with which its panel speaks."""
        panel = self.signed_panel or self.panel
        return panel.peers if panel else {}


@dataclass(frozen=True, kw_only=True)
class AgentConfig(StoredPlan):
    """All that one agent is told but its secrets: its newest plan, and what outlasts a plan."""

    version: int
    name: str
    site: str
    host: str
    port: int
    #: Its host and port on each network after the first. It takes version 3.
    other_places: Sequence[tuple[str, int]] = ()
    #: It takes version 3.
    https: HttpsConfig | None = None
    mqtt: BrokerConfig | None
    outputs: Mapping[str, Sequence[OutputConfig]] = field(default_factory=dict)
    #: The GPIO chip of its pins, if not that of a Raspberry Pi's header. It takes version 3.
    chip: str | None = None
    #: The inputs that it must know, or None for all. It may pass others on.
    needs: frozenset[str] | None = None
    notify: NotifyConfig | None = None
    entities: Mapping[str, Entity] = field(default_factory=dict)
    remotes: Mapping[str, RemoteConfig] = field(default_factory=dict)
    #: The digest of each file in a device's folder.
    files: Mapping[str, str] = field(default_factory=dict)
    #: The plans that it keeps until the site is settled, the newest first.
    previous: Sequence[StoredPlan] = ()

    def __post_init__(self) -> None:
        if not self.mqtt and any(isinstance(output, TopicOutput) for output in self.all_outputs):
            raise ValueError("an output has a topic, and there is no broker")

    @property
    def plans(self) -> Sequence[StoredPlan]:
        return self, *self.previous

    @property
    def all_outputs(self) -> list[OutputConfig]:
        return [output for outputs in self.outputs.values() for output in outputs]

    @classmethod
    def read(cls, file: Path) -> AgentConfig:
        with reading(file) as data:
            if decode(dict, data).get("format") != FORMAT:
                raise ValueError(f"its format is not {FORMAT}")
            if isinstance(version := data.get("version"), int) and version > VERSION:
                cause = f"its version is {version}, and this Tocsin reads up to {VERSION}"
                raise InputError(f"{cause}; upgrade Tocsin")
            return decode(cls, data)

    def stored(self) -> dict[str, Any]:
        """The JSON that `read` takes."""
        data = {"format": FORMAT, "version": self.version, "name": self.name, **encode(self)}
        if self.version == 1:
            del data["timing"]["stuck"], data["timing"]["warmup"]
        return data
