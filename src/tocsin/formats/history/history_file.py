"""What one history file holds, before it is put on a common clock with the others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.formats.history.stamps import Stamps, Wholes
from tocsin.formats.text.reading import FilePath
from tocsin.model.recording import Source


class Readings(NamedTuple):
    """The codes of a source, and their rows; in a table, there is one for every row."""

    codes: NDArray[np.int8]
    rows: Wholes | None = None


@dataclass
class HistoryFile:
    """The rows of a file, in its own order.

    `lines` has the line of each, or 0. In a log, `sensors` numbers the sensor of each; a table
    has none. `names` are all the sensors that could have been asked for.
    """

    file: FilePath
    stamps: Stamps
    lines: Wholes
    sensors: Wholes | None
    readings: dict[Source, Readings]
    names: Sequence[str]
    notes: list[str] = field(default_factory=list)
