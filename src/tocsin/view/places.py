"""Where things go on a map, and what they stand for: the part that pictures and pages share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import require
from tocsin.model import Route, Site
from tocsin.model.geometry import Point, Shape

MapPoints = NDArray[np.float64]

TINTS = 6


def to_scale(site: Site) -> bool:
    """Whether `positions` are the agents' own, in metres."""
    return all(agent.at is not None for agent in site.agents.values())


def positions(site: Site) -> MapPoints:
    """The agents' positions; if some have none, a layout of the links, the same every time."""
    if to_scale(site):
        return np.array([agent.at for agent in site.agents.values()], float).reshape(-1, 2)
    at = _by_springs(site) if len(site.agents) <= 300 else _by_pivots(site)
    low, high = np.array([0.0, 0.0]), np.array([16.0, 10.0])
    if site.floor:
        low, high = _corners(site.floor).min(axis=0), _corners(site.floor).max(axis=0)
    spread: MapPoints = low + (high - low) * (at - at.min(axis=0)) / np.ptp(at, axis=0).clip(1e-6)
    for number, agent in enumerate(site.agents.values()):
        if site.floor and agent.at:
            spread[number] = agent.at
    return spread


def _by_springs(site: Site) -> MapPoints:
    import networkx

    graph = networkx.empty_graph(len(site.agents))
    graph.add_edges_from(site.links.pairs())
    if len(graph) > 2 and networkx.is_connected(graph):
        found = networkx.kamada_kawai_layout(graph)
    else:
        found = networkx.spring_layout(graph, seed=0)
    return np.array([found[agent] for agent in graph], float)


def _by_pivots(site: Site) -> MapPoints:
    """Brandes and Pich's pivot MDS: the two main axes of the hops to a few agents."""
    from scipy.sparse.csgraph import dijkstra

    size, random = len(site.agents), np.random.default_rng(0)
    links = site.links.to_sparse()
    away = dijkstra(links, directed=False, indices=random.choice(size, 50, replace=False)).T
    joined = np.isfinite(away)
    squares = np.where(joined, away, away[joined].max() + 1) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    at = axes[:, :2] * np.sqrt(weights[:2])
    # Agents with the same neighbours would otherwise hide each other.
    apart: MapPoints = at + random.normal(0, 0.005, at.shape) * np.ptp(at).clip(1e-6)
    return apart


def moved(site: Site, at: MapPoints, now: Mapping[str, Point]) -> MapPoints:
    """`at`, with the agents that patrol where they are `now`."""
    at = at.copy()
    for number, (name, agent) in enumerate(site.agents.items()):
        if agent.path:
            at[number] = now[name]
    return at


def patrols(site: Site) -> list[list[Point]]:
    """The corners of each loop that an agent patrols."""
    return [[agent.at, *agent.path] for agent in site.agents.values() if agent.at and agent.path]


def bounds(site: Site, at: MapPoints) -> tuple[float, float, float, float]:
    """Left, bottom, right and top of all there is to draw, with a margin for the agents' marks."""
    shapes = [site.floor] if site.floor else [event.area for event in site.inputs.values()]
    points = np.vstack([at, *patrols(site), *(_corners(shape) for shape in shapes if shape)])
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
    span = float((high - low).max()) or 1.0
    margin = np.maximum(span * (0.04 if site.floor else 0.07), (0.3 * span - (high - low)) / 2)
    (left, bottom), (right, top) = (low - margin).tolist(), (high + margin).tolist()
    return left, bottom, right, top


def _corners(shape: Shape) -> MapPoints:
    return np.array([p for rings in shape.polygons for p in rings[0]], float).reshape(-1, 2)


def masonry(floor: Shape) -> Shape:
    """What to paint beneath a floor, so that its walls and obstacles look solid."""
    require("floor", "shapely")
    import shapely

    outlines = shapely.union_all([shapely.Polygon(rings[0]) for rings in floor.polygons])
    span = float(np.ptp(_corners(floor), axis=0).max())
    gap = min(0.3, span / 50)
    grown = outlines.buffer(gap, join_style="mitre")
    return Shape.of(grown.buffer(-gap + min(gap / 2, span / 250), join_style="mitre"))


def tints(site: Site) -> list[int]:
    """For each input, a number below `TINTS`; zones that touch differ wherever that is easy."""
    areas = [event.area for event in site.inputs.values()]
    if not any(areas):
        return [0] * len(areas)
    require("floor", "shapely")
    import networkx
    import shapely

    zones = [area and shapely.geometry.shape(area) for area in areas]
    graph = networkx.empty_graph(len(zones))
    graph.add_edges_from(shapely.STRtree(zones).query(zones, "dwithin", 0.01).T.tolist())
    colours = networkx.greedy_color(graph)
    return [colours[zone] % TINTS for zone in graph]


def links(
    site: Site, now: Iterable[tuple[str, str]] | None = None
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The two-way links, each once, and the one-way links as (sender, receiver).

    They are the site's own, or those that are up `now`.
    """
    pairs = set(
        site.links.pairs() if now is None else ((site.number(a), site.number(b)) for a, b in now)
    )
    both = sorted((a, b) for a, b in pairs if a < b and (b, a) in pairs)
    return both, sorted((a, b) for a, b in pairs if (b, a) not in pairs)


def hops(route: Route) -> NDArray[Any]:
    """The (sender, receiver) links that some bit of a route crosses."""
    pairs = np.column_stack([route.holder[route.parents], route.holder[route.child]])
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


def scale_length(width: float) -> float:
    """A round number of metres for the scale bar of a map so wide.

    >>> scale_length(70), scale_length(18)
    (10.0, 2.0)
    """
    power = 10.0 ** np.floor(np.log10(width / 5))
    return float(max(step * power for step in (1, 2, 5) if step * power <= width / 4.999))
