"""The keys `floor` and `zones` of a site file."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, WrapValidator

from tocsin.formats.text.fields import Many, Names, Number, PointField, Section, Text, Whole


class Ratio(float):
    """A scale written as 1:100: the metres to a metre of paper."""


def _or_ratio(value: object, number: Any) -> Any:
    one, colon, many = str(value).partition(":")
    return Ratio(number(many.strip())) if colon and one.strip() == "1" else number(value)


def _listed(value: object) -> object:
    several = isinstance(value, list) and (not value or isinstance(value[0], list))
    return value if several else [value]


Points = Annotated[Many[PointField], BeforeValidator(_listed)]


class FloorSection(Section):
    file: Text | None = None
    outline: Many[PointField] | None = None
    obstacles: Many[Many[PointField]] | None = None
    openings: Many[Many[PointField]] | None = None
    geometry: dict[str, Any] | None = None
    inside: PointField | None = None
    leave_out: Points | None = None
    bring_in: Points | None = None
    page: Whole | None = None
    level: Text | None = None
    layers: Names | None = None
    units: Text | None = None
    scale: Annotated[Number, WrapValidator(_or_ratio)] | None = None
    width: Number | None = None

    text_key, list_key = "file", "outline"


class RoomSection(Section):
    outline: Many[PointField] | None = None
    geometry: dict[str, Any] | None = None

    list_key = "outline"


class RoomsSection(Section):
    """The key `zones`, in the form that names rooms."""

    zones: dict[str, RoomSection]
