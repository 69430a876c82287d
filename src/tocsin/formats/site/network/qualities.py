"""Find the qualities of links, and compare them with ``min_quality`` on one scale."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from tocsin.errors import InputError, listing, unknown
from tocsin.formats.graphs.graph import GraphFile
from tocsin.formats.text.document import wrong
from tocsin.formats.text.reading import FilePath

_SHARE = re.compile("%|percent|pct|pdr|prr|ratio|reliability|probability", re.IGNORECASE)
#: Duplicate packets can take a measured share a little over 1.
_MOST_SHARE = 1.5
_QUALITIES = (
    *("quality", "link_quality", "linkquality", "lqi", "rssi", "snr", "tq"),
    *("pdr", "prr", "delivery_ratio", "reliability", "probability"),
)


class Threshold(NamedTuple):
    """``min_quality``, and whether it was typed as a percentage: 70% has the value 0.7."""

    value: float
    percent: bool

    def on_scale_of(self, qualities: Mapping[str, float], heading: str, file: FilePath) -> float:
        """The least quality to keep, given the number that each cell of a column stands for."""
        top = max(qualities.values(), default=0)
        if qualities and all(cell.endswith("%") for cell in qualities):
            bare = not self.percent and self.value > _MOST_SHARE
            return round(self.value / 100, 14) if bare else self.value
        if 0 <= top <= _MOST_SHARE:
            return self.value
        in_percent = top > 0 and _SHARE.search(heading)
        if self.percent and in_percent and not any("%" in cell for cell in qualities):
            return round(self.value * 100, 12)
        if self.percent:
            cause = f"min_quality is a percentage, but the best quality here is {top:g}"
            raise InputError(f"{cause}; give min_quality on the same scale", file=file)
        if in_percent and 0 < self.value < 1:
            choices = f"'min_quality: {self.value * 100:g}%' or 'min_quality: {self.value:g}%'"
            raise InputError(f"these qualities are percentages; give {choices}", file=file)
        return self.value


def quality_attribute(graph: GraphFile, named: str | None) -> str:
    """The attribute `named` by the site, or else the only one that can be a quality."""
    present = sorted(
        {key for edge in graph.edges for key in edge.attributes} - {"source", "target"}
    )
    if named is not None:
        if named.lower() not in present:
            raise wrong(("links", "quality"), unknown("edge attribute", named, present))
        return named.lower()
    # Editors give every edge a weight, so it counts only where nothing else does.
    found = [key for key in present if key in _QUALITIES] or [k for k in present if k == "weight"]
    if len(found) == 1:
        return found[0]
    if not present:
        raise wrong(("links", "min_quality"), "the edges of this graph have no quality")
    cause = f"the edges have {listing([repr(key) for key in found or present])}"
    advice = "name the quality under 'quality'; more must be better, which a cost is not"
    raise wrong(("links", "min_quality"), f"{cause}; {advice}")
