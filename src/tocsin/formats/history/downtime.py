"""Tell the time in which a recorder was down from the time in which its sensors were quiet."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo

import numpy as np

from tocsin.errors import InputError, duration, listing, shorten
from tocsin.formats.history.dates import DAY
from tocsin.formats.history.extraction import HistoryFile
from tocsin.formats.history.stamps import Floats

_HOUR = 3600
#: A step of more than this many usual ones is a gap.
_GAP_STEPS = 10
#: Rows come at a steady rate if this share of the steps is within half of the median.
_STEADY_SHARE = 2 / 3
#: Fewer sensors than this may well all be quiet at once.
MANY_SENSORS = 10
_UNITS = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hours?": _HOUR, "d|days?": DAY}


def silence_named(text: str | None) -> float | None:
    """The longest silence that ``--downtime`` allows, or None to tell it from each file.

    >>> silence_named("1.5 h"), silence_named("none"), silence_named("auto")
    (5400.0, inf, None)
    """
    word = "auto" if text is None else str(text).strip().lower()
    if word in ("auto", "none"):
        return None if word == "auto" else math.inf
    for unit, size in _UNITS.items():
        if (found := re.fullmatch(rf"([0-9]*\.?[0-9]+) ?(?:{unit})", word)) and float(found[1]):
            return float(found[1]) * size
    raise InputError(
        f"--downtime is {shorten(repr(text))}; it must be none, or the longest time that may "
        "pass with no row, such as 30min, 6h or 2d"
    )


def longest_silence(sheet: HistoryFile, steps: Floats) -> float:
    """The longest of the `steps` between the rows of a file that would be no downtime."""
    if not len(steps := steps[steps > 0]):
        return math.inf
    if sheet.sensors is None:
        median = float(np.median(steps))
        steady = np.mean(np.abs(steps - median) <= median / 2) >= _STEADY_SHARE
        return _GAP_STEPS * median if steady else math.inf
    # Rows come day and night if most of their time is in whole days with no silent hour.
    long = steps > _HOUR
    stretches = np.bincount(np.cumsum(long), np.where(long, 0, steps))
    if stretches[stretches >= DAY].sum() <= stretches.sum() / 2:
        return sheet.silence
    if not sheet.recorder and np.count_nonzero(np.bincount(sheet.sensors)) < MANY_SENSORS:
        return sheet.silence
    # Two hours at least, since the clocks may skip one.
    return max(2 * _HOUR, _GAP_STEPS * float(np.quantile(steps[~long], 0.99)))


def downtime_notes(
    stops: Floats, silences: Floats, quiet: Floats, longest: float, zone: tzinfo | None
) -> Iterator[str]:
    """What was taken for downtime, and what might have been. Each is rows of (from, to)."""
    if len(stops):
        yield (
            f"the recorder was down before a restart for {_listed(stops, zone)}; "
            "to count that time, give --downtime none"
        )
    if len(silences):
        yield (
            f"no row for {_listed(silences, zone)}; a silence over {duration(longest)} is taken "
            "for downtime, so if all was only quiet, give --downtime none or a longer time"
        )
    if len(quiet):
        yield (
            f"no row for {_listed(quiet, zone)}, which is counted as quiet; "
            "if the recorder was down, give --downtime 1d"
        )


def _listed(spans: Floats, zone: tzinfo | None) -> str:
    """The length of all, and the longest few."""
    lengths = spans[:, 1] - spans[:, 0]
    each = []
    for place in np.argsort(-lengths, kind="stable").tolist():
        since = datetime.fromtimestamp(spans[place, 0], zone or UTC)
        each.append(f"{duration(lengths[place])} from {since:%Y-%m-%d %H:%M}")
    if len(spans) == 1:
        return each[0]
    return f"{duration(lengths.sum())} in all ({listing(each, 3)})"
