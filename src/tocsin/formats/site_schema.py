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
from tocsin.model import Agent


class AgentSection(Section):
    at: Point | None = None

    def build(self) -> Agent:
        return Agent(at=self.at)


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


class SiteSection(Section):
    name: Text | None = None
    gamma: Whole = 0
    #: A list, a mapping or a table's path; each form has its own check.
    agents: Any = None
    links: LinksSection = Field(default_factory=LinksSection)
    inputs: dict[str, InputSection] = Field(default_factory=dict)
    decisions: dict[str, Text] = Field(default_factory=dict)
