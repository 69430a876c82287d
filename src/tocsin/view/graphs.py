"""Pictures of a Boolean map: who influences whom, or where every state leads."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from tocsin.dynamics import exhaustive
from tocsin.dynamics.map import BooleanMap, check_map
from tocsin.errors import InputError, counted, listing, shorten, unknown
from tocsin.formats.text.reading import FilePath
from tocsin.view.pictures import axes_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRAPHS = ("influence", "states")
_MOST_STATE_VARIABLES, _MOST_LABELS = 8, 130


def draw_map(
    map: BooleanMap,
    path: FilePath | None = None,
    graph: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes | None:
    """Draw the state graph for up to five variables and else the influence graph, unless told.

    `path` and `ax` are as for `draw`.
    """
    import networkx

    check_map(map)
    graph = graph or ("states" if len(map.names) <= 5 else "influence")
    if graph not in GRAPHS:
        raise InputError(unknown("graph", graph, GRAPHS))
    if graph == "states" and len(map.names) > _MOST_STATE_VARIABLES:
        raise InputError(
            f"a state graph takes up to {_MOST_STATE_VARIABLES} variables, not {len(map.names)}"
        )
    with axes_for(path, ax, "dynamics") as axes:
        if graph == "states":
            label, following = f"0{len(map.names)}b", exhaustive.successors(map.circuit).tolist()
            arrows = networkx.DiGraph(
                (format(a, label), format(b, label)) for a, b in enumerate(following)
            )
            title = f"State graph. The digits are {listing(map.names)}; boxes are attractors."
        else:
            arrows = networkx.DiGraph()
            arrows.add_nodes_from(map.names)
            arrows.add_edges_from(
                (a, b) for b, sources in map.regulators().items() for a in sources
            )
            title = (
                f"Influence graph: {counted(len(arrows.edges), 'regulation')}. Boxes lie on cycles."
            )
        if path is not None:
            side = min(4 + 1.1 * math.sqrt(len(arrows)), 18)
            axes.figure.set_size_inches(side, 0.75 * side)
        _draw(axes, arrows, title + (" " if path else "\n") + "↻ leads to itself.")
    return axes if path is None else None


def _draw(axes: Any, graph: Any, title: str) -> None:
    import networkx

    from tocsin.view.canvas import BLUE, GREY, INK

    looped = set(networkx.nodes_with_selfloops(graph))
    cyclic = looped.union(
        *(part for part in networkx.strongly_connected_components(graph) if len(part) > 1)
    )
    at = _positions(graph)
    axes.set_axis_off()
    axes.set_title(title, loc="left", size=10)
    named, boxes = len(graph) <= _MOST_LABELS, {}
    for marker, nodes in ("s", cyclic), ("o", set(graph) - cyclic):
        points = [at[node] for node in graph if node in nodes]
        axes.scatter(
            [x for x, _ in points],
            [y for _, y in points],
            0 if named else 14,
            BLUE,
            marker=marker,
            zorder=3,
        )
    for node in graph if named else ():
        box = {"boxstyle": "square" if node in cyclic else "round,rounding_size=0.8", "ec": BLUE}
        box["fc"] = BLUE if node in cyclic else "white"
        style = {
            "color": "white" if node in cyclic else INK,
            "size": 8,
            "ha": "center",
            "va": "center",
        }
        text = axes.text(
            *at[node],
            shorten(node, 18) + " ↻" * (node in looped),
            bbox=box,
            parse_math=False,
            **style,
        )
        boxes[node] = text.get_bbox_patch()
    for a, b in graph.edges:
        if a != b:
            arrow = {
                "arrowstyle": "-|>",
                "color": GREY,
                "lw": 0.9 if named else 0.3,
                "connectionstyle": "arc3,rad=0.08",
            }
            arrow |= {
                "patchA": boxes.get(a),
                "patchB": boxes.get(b),
                "mutation_scale": 11 if named else 5,
            }
            axes.annotate("", at[b], at[a], arrowprops=arrow, zorder=3.5 if len(graph) < 20 else 2)
    # Arrows stop at the boxes, whose size is known only once they are drawn.
    axes.figure.figure.draw_without_rendering()


def _positions(graph: Any) -> dict[Any, Any]:
    """Each connected part in a square of its own, the squares in rows."""
    import networkx

    plain = graph.to_undirected()
    at: dict[Any, Any] = {}
    x = y = row = 0.0
    for members in sorted(networkx.connected_components(plain), key=len, reverse=True):
        size = math.sqrt(len(members))
        part = networkx.Graph({node: sorted(plain[node]) for node in sorted(members)})
        layout = (
            networkx.kamada_kawai_layout(part)
            if 2 < len(part) < 300
            else networkx.spring_layout(part, seed=0)
        )
        if x and x + size > 1.5 * math.sqrt(len(graph)):
            x, y, row = 0.0, y - row, 0.0
        at |= {
            node: (x + size * (0.5 + 0.42 * u), y - size * (0.5 + 0.42 * v))
            for node, (u, v) in layout.items()
        }
        x, row = x + size, max(row, size)
    return at
