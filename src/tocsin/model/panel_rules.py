"""A site's panel as plain data, which is how agents are told of it."""

from __future__ import annotations

from typing import Any

from tocsin.logic import to_text
from tocsin.model.panel import Mode, Panel, terms
from tocsin.model.plan import Plan, planned_routes
from tocsin.model.site import Site, panel_signals


def panel_rules(site: Site, panel: Panel) -> dict[str, Any]:
    """What `protocol.panel_config.PanelRules` is decoded from."""
    areas = {"": panel.modes} | {name: area.modes for name, area in panel.areas.items()}
    fire, bypass = (
        terms(panel.fire),
        site.panel_zones if panel.bypass is True else panel.bypass or (),
    )
    return {
        "keepers": list(panel.kept_by),
        "keypads": list(panel.keypads),
        "zones": {name: to_text(zone) for name, zone in site.panel_zones.items()},
        "areas": {area: {n: _mode(one) for n, one in own.items()} for area, own in areas.items()},
        "always": list(terms(panel.always)),
        "bypass": [zone for zone in bypass if zone not in fire],
        "siren_time": panel.siren_time,
        "fire": list(fire),
        "hush_time": panel.hush_time,
        "supervised": panel.supervised,
        "key_switch": panel.key_switch and vars(panel.key_switch),
        "observers": {name: _observers(site, name) for name in site.panel_inputs},
        "decisions": list(panel_signals(site)),
        "chime": chime_zones(site, panel),
    }


def chime_zones(site: Site, panel: Panel) -> list[str]:
    return panel.chiming({name for name, event in site.inputs.items() if event.kind == "door"})


def unserved_zones(plan: Plan, agent: str) -> list[str]:
    """The zones of which the plan does not bring an agent every input."""
    number, zones = plan.site.number(agent), plan.site.panel_zones.items()
    if not plan.has_routes:
        return [z for z, rule in zones if not all(plan.levels(n)[number] for n in rule.names)]
    return [z for z, rule in zones if any(plan.routes[n].estimate[number] < 0 for n in rule.names)]


def plan_neighbours(plan: Plan) -> dict[str, list[str]]:
    """The agents with which each exchanges bits, and so also the panel's orders and claims."""
    names, links = plan.site.names, plan.site.links
    found: list[set[int]] = [set() for _ in names]
    ends = [(r.holder[r.parents], r.holder[r.child]) for r in planned_routes(plan).values()]
    for senders, readers in ends if plan.has_routes else [(links.senders, links.receivers)]:
        for sender, reader in zip(senders.tolist(), readers.tolist(), strict=True):
            found[sender].add(reader)
            found[reader].add(sender)
    return {names[one]: plan.site.named(sorted(near - {one})) for one, near in enumerate(found)}


def _mode(mode: Mode) -> dict[str, Any]:
    return {
        "instant": list(terms(mode.instant)),
        "delayed": {zone: delay for text, delay in mode.delays.items() for zone in terms(text)},
        "follower": list(terms(mode.follower)),
        "exit_delay": mode.exit_delay,
    }


def _observers(site: Site, name: str) -> dict[str, Any]:
    """Who sees an input, and how many of them could make it true, or false, by lying."""
    event, beyond_gamma = site.inputs[name], site.gamma_of(name) + 1
    return {
        "names": list(event.seen_by),
        "for_true": event.need or beyond_gamma,
        "for_false": len(event.seen_by) - event.need + 1 if event.need else beyond_gamma,
    }
