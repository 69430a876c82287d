"""Choose a method and plan every input that needs bits."""

from __future__ import annotations

from dataclasses import replace

from tocsin.errors import InputError, listing, unknown
from tocsin.model import METHODS, Plan, Route, Site
from tocsin.model.needs import recipients
from tocsin.model.plan import PANEL_METHODS
from tocsin.model.site import extra_signals
from tocsin.synthesis.keepers import with_keepers
from tocsin.synthesis.layers import direct_routes
from tocsin.synthesis.pruning import pruned
from tocsin.synthesis.relay import relay_routes

PREFERENCES = ("rounds", "messages")


def make_plan(site: Site, method: str, prefer: str = "rounds") -> Plan:
    if prefer not in PREFERENCES:
        raise InputError(unknown("preference", prefer, PREFERENCES))
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    if site.panel and method not in PANEL_METHODS:
        cause = f"under method {method} an agent believes its own sensor, and a keeper must not"
        raise InputError(f"a panel needs method relay or signed: {cause}", path=("panel",))
    site = with_keepers(site, method)
    if method in ("self", "signed"):
        return Plan(site, {}, method)
    if method == "direct" and (counted := [n for n in site.encoding if site.inputs[n].need]):
        raise InputError(
            f"method direct cannot plan {listing(counted, 3)}: it gives each agent one bit for an "
            "input, and 'need' takes one for each sensor; use method relay, self or signed",
            path=("inputs", counted[0], "need"),
        )
    if method == "direct":
        return Plan(site, _layered(site), method)
    routed = [name for name in site.encoding if name not in extra_signals(site)]
    return Plan(site, relay_routes(site, routed, prefer), method)


def _layered(site: Site) -> dict[str, Route]:
    routes = (
        (name, r, recipients(site, name)) for name, r in direct_routes(site, site.encoding).items()
    )
    return {name: route if some is None else pruned(route, some) for name, route, some in routes}


def linear_plan(site: Site) -> Plan:
    """The paper's linear rule for the same inputs: each agent copies one neighbour."""
    inputs = {name: replace(event, gamma=None, need=None) for name, event in site.inputs.items()}
    site = replace(site, inputs=inputs, gamma=0)
    return Plan(site, _layered(site), "direct")
