"""A plan written as each agent's equations: the maps F and G of the paper's Eq. 6."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from tocsin.logic import to_text
from tocsin.logic.text import quote
from tocsin.model.needs import deciding
from tocsin.model.route import Route
from tocsin.model.site import Site

Routes = Mapping[str, Route]


def bit_names(site: Site, routes: Routes, name: str) -> list[str]:
    """``hall[a3]`` is a3's estimate of hall; ``hall[a3:1]``, … are its other bits."""
    route, others = routes[name], Counter[int]()
    names = []
    for bit, agent in enumerate(route.holder.tolist()):
        label = quote(site.names[agent])
        if route.estimate[agent] != bit:
            others[agent] += 1
            label += f":{others[agent]}"
        names.append(f"{quote(name)}[{label}]")
    return names


def update_maps(site: Site, routes: Routes) -> list[list[str]]:
    """For each agent, an equation per bit. A prime marks the next round's value."""
    lines: list[list[str]] = [[] for _ in site.agents]
    for name, route in routes.items():
        names = bit_names(site, routes, name)
        for bit, agent in enumerate(route.holder.tolist()):
            sources = [names[parent] for parent in route.parents_of(bit)] or [quote(name)]
            rule = sources[0] if len(sources) == 1 else f"maj({', '.join(sources)})"
            if bit in route.needs and len(sources) > 1:
                rule = f"atleast({route.needs[bit]}, {', '.join(sources)})"
            lines[agent].append(f"{names[bit]}' = {rule}")
    return lines


def output_map(site: Site, routes: Routes, agent: int) -> dict[str, str]:
    """An agent's decisions in terms of its own readings and estimates (Eq. 7)."""
    return _outputs(site, routes, agent, (n for n in site.rules if deciding(site, n)[agent]))


def _outputs(site: Site, routes: Routes, agent: int, decisions: Iterable[str]) -> dict[str, str]:
    def term(name: str) -> str:
        route = routes[name]
        if (bit := route.estimate[agent]) < 0:
            return "unknown"
        return quote(name) + f"[{quote(site.names[agent])}]" * bool(route.parents_of(bit))

    return {name: to_text(site.rules[name], name=term) for name in decisions}


def equations(site: Site, routes: Routes, shown: Routes, agents: list[int]) -> str:
    """The bits of the routes that are `shown`, and the decisions but for a hidden route's own."""
    updates, hidden = update_maps(site, shown), routes.keys() - shown.keys()
    makers = {name: deciding(site, name) for name in site.rules if name not in hidden}
    blocks = []
    for agent in agents:
        made = _outputs(site, routes, agent, (name for name in makers if makers[name][agent]))
        outputs = [f"decide {quote(name)} = {g}" for name, g in made.items()]
        blocks.append("\n  ".join([site.names[agent], *updates[agent], *outputs]))
    return "\n".join(blocks)
