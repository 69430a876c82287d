"""A plan in the formats of other tools."""

from __future__ import annotations

from tocsin.errors import InputError, unknown
from tocsin.formats.bnet_writer import to_bnet
from tocsin.formats.graph_writer import to_dot, to_graphml
from tocsin.model import Plan

_WRITERS = {"bnet": to_bnet, "dot": to_dot, "graphml": to_graphml}

EXPORT_FORMATS = tuple(_WRITERS)


def export(plan: Plan, format: str) -> str:
    """The plan as a Boolean network (bnet), or as its agents and used links (dot, graphml)."""
    if format not in _WRITERS:
        raise InputError(unknown("format", format, EXPORT_FORMATS))
    plan.require_routes("an export")
    return _WRITERS[format](plan)
