"""What the graph formats have in common: nodes with ids and labels, and edges between ids."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

from tocsin.errors import InputError, shorten, unknown
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.text.reading import FilePath


class GraphNode(NamedTuple):
    """A node, with lower-case keys in `attributes`. `place` is what `GraphFile.line` takes."""

    id: str | None
    attributes: Mapping[str, str]
    place: int


class GraphEdge(NamedTuple):
    """An edge between the ids of two nodes."""

    source: str | None
    target: str | None
    directed: bool
    place: int
    attributes: Mapping[str, str] = MappingProxyType({})


@dataclass
class GraphFile:
    """The nodes and edges of a graph file, whatever its format."""

    file: FilePath
    nodes: list[GraphNode] = field(default_factory=list)
    edges: list[GraphEdge] = field(default_factory=list)
    line: Callable[[GraphNode | GraphEdge], int | None] = lambda item: item.place
    #: The coordinate system of x and y, where the file names one.
    crs: str = ""
    #: The program whose drawing x and y place, where the format shows it.
    drawn_by: str = ""
    #: Whether the site's ``directed`` overrides the directions of the edges.
    takes_direction: bool = False
    #: Whether the file says nothing of direction, so that the site must.
    needs_direction: bool = False
    #: What the user should know of how it was read.
    remarks: list[str] = field(default_factory=list)

    def add_to(self, network: NetworkBuilder, keeps: Callable[[GraphEdge], bool]) -> list[str]:
        """Add the nodes as agents, and the edges that it `keeps`. Gives each node's name.

        Agents are named by label if each has its own, and otherwise by id.
        """
        network.remarks += self.remarks
        labels = [node.attributes.get("label", "").strip() for node in self.nodes]
        by_label = all(label.isprintable() and label for label in labels)
        by_label &= len(set(labels)) == len(labels)
        names: dict[str, str] = {}
        item: GraphNode | GraphEdge
        with self.locating(lambda: item):
            for item, label in zip(self.nodes, labels, strict=True):
                if item.id is None:
                    raise InputError("this node has no id")
                if item.id in names:
                    raise InputError(f"two nodes have the id {shorten(repr(item.id))}")
                names[item.id] = label if by_label else item.id
                network.number(names[item.id])
            for item in self.edges:
                ends = _end(item.source, names), _end(item.target, names)
                if keeps(item):
                    network.join(*ends, not item.directed)
        return list(names.values())

    @contextlib.contextmanager
    def locating(self, current: Callable[[], GraphNode | GraphEdge]) -> Iterator[None]:
        """Give an error the file, and the line of the item at which it arose."""
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, file=self.file, line=self.line(current())) from None


def _end(node: str | None, names: Mapping[str, str]) -> str:
    if node is None:
        raise InputError("this edge needs a source and a target")
    if node not in names:
        raise InputError(unknown("node", node, names))
    return names[node]
