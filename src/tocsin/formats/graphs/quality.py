"""Which attribute of a graph file's edges ``min_quality`` compares."""

from __future__ import annotations

from tocsin.errors import listing, unknown
from tocsin.formats.graphs.graph import GraphFile
from tocsin.formats.text.document import wrong

_QUALITIES = (
    *("quality", "link_quality", "linkquality", "lqi", "rssi", "snr", "tq"),
    *("pdr", "prr", "delivery_ratio", "reliability", "probability"),
)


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
