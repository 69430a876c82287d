"""The keys of a site file. A new key is a field here and a line in `descriptions`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tocsin.errors import InputError
from tocsin.formats.floors.schema import FloorSection
from tocsin.formats.site.schema.broker import BrokerSection
from tocsin.formats.site.schema.house import HouseSensorSection, Kind
from tocsin.formats.site.schema.notify import NotifySection
from tocsin.formats.site.schema.output import Outputs
from tocsin.formats.site.schema.panel import SitePanelSection
from tocsin.formats.site.schema.sensor import SensorSection
from tocsin.formats.text.document import described
from tocsin.formats.text.fields import (
    Flag,
    Many,
    Names,
    Number,
    Pair,
    PointField,
    Points,
    Section,
    Share,
    Text,
    Whole,
)
from tocsin.model import Agent, Placement
from tocsin.timing import Timing

Addresses = Annotated[Many[Text], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


class AgentSection(Section):
    at: PointField | None = None
    range: Number | None = None
    fov: Number = 360.0
    facing: Number = 0.0
    address: Addresses | None = None
    mqtt: BrokerSection | None = None
    sensors: dict[str, SensorSection] | None = None
    path: Many[PointField] = Field(default_factory=list)
    speed: Number = 0.5
    outputs: dict[str, Outputs] | None = None
    device: Text | None = None
    max_frame: Whole | None = None
    ssh: Text | None = None
    chip: Text | None = None

    def build(self) -> Agent:
        mqtt = self.mqtt.build() if self.mqtt else None
        sensors = {name: s.build() for name, s in self.sensors.items()} if self.sensors else None
        sight, patrol = (self.range, self.fov, self.facing), (tuple(self.path), self.speed)
        outputs = {n: [o.build() for o in ones] for n, ones in (self.outputs or {}).items() if ones}
        addresses, board = self.address or (), (self.device, self.max_frame)
        live = next(iter(addresses), None), mqtt, sensors
        others, node = tuple(addresses[1:]), (self.ssh, self.chip)
        return Agent(self.at, *sight, *live, *patrol, outputs or None, *board, others, *node)


class AgentsSection(Section):
    """The key `agents`, in the form that maps names to their details."""

    agents: dict[str, AgentSection]


class AgentNamesSection(Section):
    """The key `agents`, in the form that lists names."""

    agents: Names


class LinksSection(Section):
    pairs: Many[Pair] = Field(default_factory=list)
    one_way: Many[Pair] = Field(default_factory=list)
    matrix: Many[Many[Any]] | None = None
    file: Text | None = None
    layout: Text | None = None
    directed: Flag | None = None
    min_quality: Share | None = None
    quality: Text | None = None
    range: Number | None = None
    line_of_sight: Flag = False

    text_key, list_key = "file", "pairs"


class InputSection(Section):
    seen_by: Names
    gamma: Whole | None = None
    need: Whole | None = None
    hold: Number | None = None
    lasts: Number | None = None
    kind: Kind | None = None
    name: Text | None = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        return {"seen_by": value} if isinstance(value, list | str | int) else value


class DecisionSection(Section):
    when: Text
    needed_by: Names | None = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        if isinstance(value, list):
            raise InputError(f"expected text, found {described(value)}")
        return value if isinstance(value, dict) else {"when": value}


class TaskSection(NotifySection):
    """What is to be decided and where, as site files and plan files both say it."""

    decisions: dict[str, DecisionSection] = Field(default_factory=dict)
    needed_by: Names | None = None

    @property
    def texts(self) -> dict[str, str]:
        return {name: decision.when for name, decision in self.decisions.items()}

    def needs(self, spelling: Callable[[str], str] = str) -> dict[str, Any]:
        """The keywords of a `Site` that say who makes which decision."""
        given = ((name, decision.needed_by) for name, decision in self.decisions.items())
        return {
            "needed_by": None if self.needed_by is None else tuple(map(spelling, self.needed_by)),
            "audiences": {
                name: tuple(map(spelling, who)) for name, who in given if who is not None
            },
        }


class PlacementSection(Section):
    range: Number | None = None
    fov: Number = Placement.fov
    coverage: Share = Placement.coverage
    sensor: Text | None = None
    need: Whole | None = None
    spare: Whole = 0
    hold: Number | None = None
    cover: Text | None = None
    watch: Points = Field(default_factory=list)
    skip: Points = Field(default_factory=list)

    def build(self) -> Placement:
        pir: dict[str, Any] = {"range": 8.0, "fov": 90.0, "coverage": 0.95}
        usual = pir if self.sensor == "pir" else {}
        given = {key: getattr(self, key) for key in self.model_fields_set}
        given |= {"watch": tuple(self.watch), "skip": tuple(self.skip)}
        return Placement(**(usual | given))


class LiveSection(Section):
    hold: Number | None = None
    heartbeat: Number | None = None
    timeout: Number | None = None
    settle: Number | None = None
    suspect: Number | None = None
    stuck: Number | None = None
    warmup: Number | None = None
    https: bool = False
    domain: Text | None = None

    def build(self) -> dict[str, Any]:
        """The members of a `Site` that it gives."""
        times = dict(self)
        return {
            "https": times.pop("https"),
            "domain": times.pop("domain"),
            "live": Timing.of(**times),
        }


class SiteSection(TaskSection):
    name: Text | None = None
    gamma: Whole = 0
    method: Text | None = None
    #: A list, a mapping or a table's path; each form has its own check.
    agents: Any = None
    coordinates: Text | None = None
    encoding: Text | None = None
    decimal: Text | None = None
    links: LinksSection = Field(default_factory=LinksSection)
    inputs: dict[str, InputSection] = Field(default_factory=dict)
    floor: FloorSection | None = None
    #: ``auto``, or a mapping of rooms.
    zones: Any = None
    placement: PlacementSection = Field(default_factory=PlacementSection)
    live: LiveSection = Field(default_factory=LiveSection)
    level_cap: Whole | None = None
    panel: SitePanelSection | None = None
    mqtt: BrokerSection | None = None
    sensors: dict[str, HouseSensorSection] = Field(default_factory=dict)
