"""The keys `floor` and `zones` of a site file."""

from __future__ import annotations

from typing import Any

from tocsin.formats.text.fields import Many, Names, Number, PointField, Section, Text


class FloorSection(Section):
    file: Text | None = None
    outline: Many[PointField] | None = None
    obstacles: Many[Many[PointField]] | None = None
    openings: Many[Many[PointField]] | None = None
    geometry: dict[str, Any] | None = None
    inside: PointField | None = None
    level: Text | None = None
    layers: Names | None = None
    units: Text | None = None
    scale: Number | None = None
    width: Number | None = None

    text_key, list_key = "file", "outline"


class RoomSection(Section):
    outline: Many[PointField] | None = None
    geometry: dict[str, Any] | None = None

    list_key = "outline"


class RoomsSection(Section):
    """The key `zones`, in the form that names rooms."""

    zones: dict[str, RoomSection]
