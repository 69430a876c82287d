"""What a drill says besides its trials: the fixes, what is trusted, and what stands alone."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from tocsin.errors import listing
from tocsin.model import Site
from tocsin.model.panel import terms
from tocsin.simulation.drill.parts import Part, Parts

_HEARTBEAT = "Add a `heartbeat`, so that a watcher outside notices."
_NETWORK = " A second network would save the sirens."
_NOTIFY = "Add `notify`, so that a message tells you."


def fix_for(parts: Parts, failure: Sequence[Part], silent: Collection[str]) -> str:
    """The cheapest change after which these zones are no longer missed in silence."""
    site, kinds = parts.site, {part.what for part in failure}
    broken = {part.name for part in failure if part.what in ("node", "liar")}
    brokers = {part.name for part in failure if part.what == "broker"}
    brokers |= {broker for broker, host in parts.hosted_by.items() if host in broken}
    sirens = (one for one in parts.sirens if one.decision != "fire")
    mute = all(one.agent in broken or one.broker in brokers for one in sirens)
    keepers = site.panel.kept_by if site.panel else ()
    spare = next((name for name in (*keepers, *site.names) if name not in broken), None)
    if kinds & {"network", "internet"} and not site.heartbeat:
        alone = any(len(agent.addresses) < 2 for agent in site.agents.values())
        return _HEARTBEAT + _NETWORK * ("network" in kinds and alone)
    readings = {(agent, name) for agent in broken for name in site.inputs}
    readings = {(a, name) for a, name in readings if a in site.inputs[name].seen_by}
    lost = {name for _, name in readings if "node" in kinds and _rests_on_each(site, name)}
    lost |= {name for agent, name in parts.behind_broker if parts.broker_of[agent] in brokers}
    blind = "sensor" in kinds or any(lost & {*site.panel_zones[zone].names} for zone in silent)
    events = {event for channel in site.notify for event in channel.events}
    fire = terms(site.panel.fire if site.panel else None)
    wanted = {"fire" if zone in fire else "alarm" for zone in silent}
    wanted = wanted if kinds == {"liar"} else {"trouble"}
    if mute and spare and not blind:
        second = "second " * any(one.decision != "fire" for one in parts.sirens)
        return f"Give {spare} a {second}siren, under its `outputs`."
    if spare and not site.notify:
        return _NOTIFY
    if spare and (lacking := sorted(wanted - events)):
        return f"Add {listing(lacking)} to the `events` under `notify`."
    if "liar" not in kinds and not site.heartbeat and (mute or not spare or len(failure) > 1):
        return _HEARTBEAT
    return f"Set `gamma` to {max(site.gamma, len(failure))}, and add what `tocsin advise` finds."


def trusted(parts: Parts, boards: Sequence[str]) -> Iterator[str]:
    """What can do harm that no rule could prevent."""
    site, panel = parts.site, parts.site.panel
    zones = {zone for agent in site.agents for zone in parts.zones_trusting(agent)}
    if lone := [zone for zone in site.panel_zones if zone in zones]:
        yield f"A sensor of {listing(lone, 4, 'or')}, or its node, can lie about that zone."
    if parts.behind_broker:
        yield "A broker, and each sensor behind it, can lie about those sensors' zones."
    if panel and panel.keypads:
        yield f"The keypad at {listing(panel.keypads, 4, 'or')} can disarm."
    yield from panel.remote_trust() if panel else ()
    if panel and panel.key_switch:
        yield "The key switch can disarm."
    if parts.sirens:
        yield "A node can sound its own siren."
    yield "A dead sensor is taken to read unknown. `tocsin walk-test` finds one that reads quiet."
    if boards:
        yield f"{listing(boards, 4)} ran as Python agents with no siren. Real boards promise less."


def single_points(site: Site) -> list[str]:
    """The things of which a site with a panel has only one, by its file alone."""
    parts, keypads = Parts(site), site.panel.keypads if site.panel else ()
    sirens = sorted({siren.agent for siren in parts.sirens})
    one_network = any(len(agent.addresses) < 2 for agent in site.agents.values())
    return [
        *[f"the one siren, at {name}" for name in sirens if len(sirens) == 1],
        *[f"the one keypad, at {name}" for name in keypads if len(keypads) == 1],
        *[f"the broker {name}" for name in parts.brokers],
        *["the router"] * (one_network and len(site.agents) > 1),
    ]


def _rests_on_each(site: Site, name: str) -> bool:
    event = site.inputs[name]
    return len(event.seen_by) == (event.need or 1) or not (event.need or site.gamma_of(name))
