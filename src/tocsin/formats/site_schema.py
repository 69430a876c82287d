"""The keys of a site file. A new key is a new field here, which `site_reader` then uses."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from tocsin.formats.schema import (
    Flag,
    Many,
    Names,
    Number,
    Pair,
    Point,
    Section,
    Share,
    Text,
    Whole,
)
from tocsin.model import Agent, Placement


class AgentSection(Section):
    at: Point | None = None
    range: Number | None = None
    fov: Number = 360.0
    facing: Number = 0.0

    def build(self) -> Agent:
        return Agent(self.at, self.range, self.fov, self.facing)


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
    directed: Flag | None = None
    min_quality: Share | None = None
    range: Number | None = None
    line_of_sight: Flag = False

    @classmethod
    def spelt_out(cls, value: object) -> object:
        if isinstance(value, str):
            return {"file": value}
        return {"pairs": value} if isinstance(value, list) else value


class InputSection(Section):
    seen_by: Names
    gamma: Whole | None = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        return {"seen_by": value} if isinstance(value, list | str | int) else value


class PlacementSection(Section):
    range: Number | None = None
    fov: Number = Placement.fov
    coverage: Share = Placement.coverage

    def build(self) -> Placement:
        return Placement(self.range, self.fov, self.coverage)


class FloorSection(Section):
    file: Text | None = None
    outline: Many[Point] | None = None
    obstacles: Many[Many[Point]] | None = None
    geometry: dict[str, Any] | None = None
    inside: Point | None = None
    level: Text | None = None
    layers: Names | None = None
    units: Text | None = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        if isinstance(value, str):
            return {"file": value}
        return {"outline": value} if isinstance(value, list) else value


class RoomSection(Section):
    outline: Many[Point] | None = None
    geometry: dict[str, Any] | None = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        return {"outline": value} if isinstance(value, list) else value


class RoomsSection(Section):
    """The key `zones`, in the form that names rooms."""

    zones: dict[str, RoomSection]


class SiteSection(Section):
    name: Text | None = None
    gamma: Whole = 0
    #: A list, a mapping or a table's path; each form has its own check.
    agents: Any = None
    links: LinksSection = Field(default_factory=LinksSection)
    inputs: dict[str, InputSection] = Field(default_factory=dict)
    decisions: dict[str, Text] = Field(default_factory=dict)
    floor: FloorSection | None = None
    #: ``auto``, or a mapping of rooms.
    zones: Any = None
    placement: PlacementSection = Field(default_factory=PlacementSection)
