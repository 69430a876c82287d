"""Sort the entities of Home Assistant's history export by what their names suggest."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from tocsin.errors import InputError
from tocsin.formats.history.reading import read_history
from tocsin.formats.text.table import Column, read_table
from tocsin.model.recording import Source

_COLUMNS = (
    Column("entity_id", "entity"),
    Column("state", "value"),
    Column("last_changed", "last_updated time"),
)
_MOTION = {"motion", "occupancy", "presence", "pir", "movement"}
#: What a sensor says of itself, not of the house.
_UPKEEP = {"battery", "tamper", "update", "connectivity", "charging", "status"}


class Entities(NamedTuple):
    """The entities of a history export, by what they seem to be."""

    motion: list[str]
    others: list[str]
    people: list[str]
    left_out: list[str]


def read_entities(export: Path) -> Entities:
    """Its binary sensors, whose times and states are all known to be readable, and the rest."""
    table = read_table(export, _COLUMNS)
    found = Entities([], [], [], [])
    for entity in sorted(set(table.each(lambda entity, *_: entity))):
        domain, _, name = entity.partition(".")
        words = set(re.split(r"[\W\d_]+", name.lower()))
        if domain == "person":
            found.people.append(entity)
        elif domain != "binary_sensor" or not name or words & _UPKEEP:
            found.left_out.append(entity)
        else:
            (found.motion if words & _MOTION else found.others).append(entity)
    if not (sensors := found.motion + found.others):
        raise InputError(
            "this has no binary_sensor of motion, a door or the like; in Home Assistant, open "
            "History, choose those sensors, and press Download data",
            file=export,
        )
    read_history([export], [Source(entity) for entity in sensors])
    return found
