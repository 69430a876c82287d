"""The JSON of Home Assistant's ``/api/history/period``: a list of states for each entity."""

from __future__ import annotations

import json
import re

import numpy as np

from tocsin.errors import InputError
from tocsin.formats.history.batches import RowBatch
from tocsin.formats.history.layout import ColumnLayout
from tocsin.formats.text.json_document import parse_json
from tocsin.formats.text.reading import FilePath

LAYOUT = ColumnLayout(",", 1, [], [], time=(0,), name=1, columns={"": 2})

_START = re.compile(rb"[^\x21-\x7e]*(?:\{[\s\0]*\"|\[[\s\0]*[\[{\]])")


def is_json(start: bytes) -> bool:
    return _START.match(start) is not None


def json_batch(text: str, file: FilePath) -> RowBatch:
    """The states as rows of `LAYOUT`. Only the first of an entity needs to name it."""
    data = parse_json(text, file).data
    rows = []
    for group in data if isinstance(data, list) else [None]:
        name = None
        for state in group if isinstance(group, list) else [group]:
            fields = state if isinstance(state, dict) else {}
            name = fields.get("entity_id", name)
            time = fields.get("last_changed") or fields.get("last_updated")
            if not (name and time and "state" in fields):
                raise InputError(
                    "this JSON is not Home Assistant's history, which is lists of states, "
                    "each with entity_id, state and last_changed"
                )
            cells = time, name, fields["state"]
            rows.append([cell if isinstance(cell, str) else json.dumps(cell) for cell in cells])
    return RowBatch(rows, np.zeros(len(rows), np.int32))
