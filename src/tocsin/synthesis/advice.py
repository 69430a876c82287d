"""The few extra links and sensors after which every agent can be served with what it needs."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tocsin.model import Links, Site
from tocsin.model.needs import needing
from tocsin.model.reach import upstream
from tocsin.progress import track
from tocsin.synthesis.demands import Demand, demands_of
from tocsin.synthesis.keepers import keeper_links, keypad_links, with_keepers
from tocsin.synthesis.spread import Spread

#: Agents that are cut off, and the agents that cut them off.
Gap = tuple[frozenset[int], frozenset[int]]

_ENDS_TRIED = 16


@dataclass(frozen=True)
class Advice:
    """Two-way links and (agent, input) sensors to add, none of which could be dropped again.

    No repair of any kind makes do with fewer than `lower_bound` additions. `site` is repaired,
    except for the zones in `unwatched`, which too few agents can see.
    """

    add_links: list[tuple[str, str]]
    add_sensors: list[tuple[str, str]]
    lower_bound: int
    site: Site
    unwatched: list[str]


def advised_method(method: str | None) -> str:
    """The method that advice is for, where a site is planned by `method`."""
    return "signed" if method == "signed" else "relay"


def make_advice(site: Site, method: str = "relay") -> Advice:
    """Add sensors only where an input with no `need` has fewer than 2γ + 1; links do the rest."""
    site, signed = with_keepers(site, method), method == "signed"
    known = [agent.at for agent in site.agents.values()]
    at = None if None in known else np.array(known, float).reshape(-1, 2)
    # Who sees a zone is settled by the walls, so no sensor can be advised for one.
    zones = (name for name in site.encoding if site.inputs[name].area)
    unwatched = [name for name in zones if len(site.observers(name)) <= 2 * site.gamma_of(name)]
    if signed:  # no observer decides alone, so a site can be too small
        voted = (n for n in site.encoding if not (site.inputs[n].need or n in unwatched))
        unwatched += [name for name in voted if len(site.agents) <= 2 * site.gamma_of(name)]
    wanted = [name for name in site.encoding if name not in unwatched]
    inputs, sensors, unavoidable = dict(site.inputs), [], 0
    for name in wanted:
        more = site.named(_more_observers(site, name, at, signed))
        inputs[name] = replace(inputs[name], seen_by=(*inputs[name].seen_by, *more))
        sensors += [(agent, name) for agent in more]
        unavoidable += len(more) if signed else min(len(more), _blind(site, name))
    sensed = replace(site, inputs=inputs)
    demands = list(_demands(sensed, wanted, signed))
    added = keypad_links(site)
    links = _joined(site.links, added)
    added += _without_spares(links, _bridges(links, demands, at), demands, at)
    if not signed:  # under which the keepers have demands like any other
        added += keeper_links(replace(sensed, links=_joined(site.links, added)))
    return Advice(
        [(site.names[a], site.names[b]) for a, b in added],
        sensors,
        _lower_bound(site, wanted, unavoidable, signed),
        replace(sensed, links=_joined(site.links, added)),
        unwatched,
    )


def _demands(site: Site, inputs: list[str], signed: bool) -> Counter[Demand]:
    return Counter(demand for name in inputs for demand in demands_of(site, name, signed))


def _joined(links: Links, pairs: list[tuple[int, int]]) -> Links:
    ends = np.array(pairs, int).reshape(-1, 2)
    return links.plus(ends.ravel(), ends[:, ::-1].ravel())


def _distances(
    links: Links, at: NDArray[np.float64] | None, agents: list[int]
) -> NDArray[np.float64]:
    """From each of `agents` to every agent: in metres or, without positions, in hops."""
    if at is not None:
        return np.hypot(*(at[agents, None] - at).T).T  # type: ignore[no-any-return]
    from scipy.sparse.csgraph import dijkstra

    return np.array(dijkstra(links.to_sparse(), directed=False, indices=agents)).clip(0, links.size)


def _blind(site: Site, name: str) -> int:
    """How many agents need an input that they do not see."""
    return int(np.delete(needing(site, name), site.observers(name)).sum())


def _more_observers(
    site: Site, name: str, at: NDArray[np.float64] | None, signed: bool
) -> list[int]:
    """The agents likeliest to see an input as well: those nearest to its observers."""
    observers = site.observers(name).tolist()
    short = min(2 * site.gamma_of(name) + 1, len(site.agents)) - len(observers)
    if short <= 0 or site.inputs[name].need or not (signed or _blind(site, name)):
        return []
    degree = np.diff(site.links.listeners.start)
    far = _distances(site.links, at, observers or [int(degree.argmax())]).mean(axis=0)
    far[observers] = np.inf
    return sorted(np.lexsort((-degree, far))[:short].tolist())


def _gaps(links: Links, demand: Demand) -> set[Gap]:
    """Small sets of agents that are cut off; any repair must bring a link into each."""
    if demand.signed:
        return _signed_gaps(links, demand)
    gamma = demand.gamma
    spread = Spread(links, 2 * gamma + 1, demand.origins(links))
    fans = [fan for _, fan in spread.grow() if fan and fan.behind]
    if demand.needers is not None:
        left_out = (agent for agent in sorted(demand.needers) if not spread.depth[agent])
        return {(fan.behind, fan.cut) for fan in (spread.fan(a, spread.r) for a in left_out)}
    covered = {agent for fan in fans for agent in fan.behind}
    for agent, depth in enumerate(spread.depth):
        if not depth and (agent not in covered or len(links.source_lists[agent]) <= 2 * gamma):
            fans.append(spread.fan(agent, 2 * gamma + 1))
            covered |= fans[-1].behind
    return {(fan.behind, fan.cut) for fan in fans}


def _signed_gaps(links: Links, demand: Demand) -> set[Gap]:
    gaps: set[Gap] = set()
    covered: set[int] = set()
    for agent, cut in demand.signed_cuts(links).items():
        if len(sources := links.source_lists[agent]) <= demand.gamma:
            gaps.add((frozenset([agent]), frozenset(sources)))
        if agent not in covered:
            covered |= (behind := upstream(links, [agent], cut))
            gaps.add((frozenset(behind), frozenset(cut)))
    return gaps


def _bridges(
    links: Links, demands: list[Demand], at: NDArray[np.float64] | None
) -> list[tuple[int, int]]:
    """Bridge every gap once, smallest first, and look again until none is left."""
    added: list[tuple[int, int]] = []
    while True:
        current = _joined(links, added)
        found = [(demand, _gaps(current, demand)) for demand in track(demands, "Finding gaps")]
        demands = [demand for demand, gaps in found if gaps]
        gaps = sorted(
            {g for _, gaps in found for g in gaps}, key=lambda g: (len(g[0]), *map(sorted, g))
        )
        if not gaps:
            return added
        inside = np.zeros((len(gaps), links.size), bool)
        outside = np.ones_like(inside)
        for row, (behind, cut) in enumerate(gaps):
            inside[row, list(behind)], outside[row, list(behind | cut)] = True, False
        while len(inside):
            a, b = _best_bridge(links, at, inside, outside)
            added.append((min(a, b), max(a, b)))
            still = ~(inside[:, a] & outside[:, b] | inside[:, b] & outside[:, a])
            inside, outside = inside[still], outside[still]


def _best_bridge(
    links: Links,
    at: NDArray[np.float64] | None,
    inside: NDArray[np.bool_],
    outside: NDArray[np.bool_],
) -> tuple[int, int]:
    """The link out of the first gap that bridges the most gaps for its length."""
    gaps_at, members = inside.sum(axis=0), np.flatnonzero(inside[0])
    if at is None:
        promise = -gaps_at[members]
    else:
        from scipy.spatial import KDTree

        promise = KDTree(at[outside[0]]).query(at[members])[0]
    ends = members[np.argsort(promise, kind="stable")[:_ENDS_TRIED]].tolist()
    gains = np.array(
        [
            outside[inside[:, end]].sum(axis=0) + gaps_at - inside[~outside[:, end]].sum(axis=0)
            for end in ends
        ]
    )
    length = _distances(links, at, ends)
    score = gains - length / (links.size + 1) if at is None else gains / (length**2 + 1e-9)
    end, other = np.unravel_index(np.where(outside[0], score, -np.inf).argmax(), score.shape)
    return ends[end], int(other)


def _without_spares(
    links: Links,
    added: list[tuple[int, int]],
    demands: list[Demand],
    at: NDArray[np.float64] | None,
) -> list[tuple[int, int]]:
    """Drop every link that the rest make unnecessary, trying the longest first."""
    kept = sorted(
        set(added), key=lambda p: (0 if at is None else np.hypot(*(at[p[0]] - at[p[1]])), p)
    )
    for pair in track(kept[::-1], "Dropping spare links"):
        rest = [other for other in kept if other != pair]
        trial = _joined(links, rest)
        broken = next((demand for demand in demands if not demand.is_met(trial)), None)
        if broken is None:
            kept = rest
        else:  # a demand that needed one link is likely to need the next
            demands = [broken, *(demand for demand in demands if demand is not broken)]
    return kept


def _lower_bound(site: Site, wanted: list[str], sensors: int, signed: bool) -> int:
    """Count what disjoint gaps lack. A link has two ends; a sensor helps one gap, for one input.

    A gap that lacks d paths needs d link ends or sensors, unless its agents become observers of
    each input that they need and are cut off from. `sensors` more are needed whatever else is done.
    """
    lacks: dict[frozenset[int], int] = {}
    inputs = Counter[frozenset[int]]()
    for demand, count in _demands(site, wanted, signed).items():
        for behind, cut in _gaps(site.links, demand):
            lack = (1 if signed else 2) * demand.gamma + 1 - len(cut)
            caring = len(behind if demand.needers is None else behind & demand.needers)
            if demand.single:  # a link to the observer itself is all that an agent needs
                lack = min(lack, caring)
            lacks[behind] = min(lack, lacks.get(behind, lack))
            inputs[behind] += count * caring
    taken: set[int] = set()
    ends = halves = most = 0
    for behind in sorted(lacks, key=lambda agents: (len(agents), sorted(agents))):
        as_observers = inputs[behind]
        most = max(most, min(lacks[behind], as_observers))
        if taken.isdisjoint(behind):
            taken |= behind
            ends += min(lacks[behind], as_observers)
            halves += min(lacks[behind], 2 * as_observers)
    return max(most, -(-halves // 2), sensors + -(-max(ends - sensors, 0) // 2))
