"""Check that agents have sensors only for the inputs that they see, and outputs that can work."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from tocsin.errors import unknown
from tocsin.formats.text.document import wrong
from tocsin.model import Agent, Site
from tocsin.model.panel import Panel
from tocsin.model.panel_rules import chime_zones
from tocsin.model.site import panel_signals


def with_checked_sensors(site: Site) -> Site:
    """The site, or an error at the first sensor or output that cannot work."""
    if site.placement.sensor and "anywhere" not in site.inputs:
        site = replace(site, agents={name: _for_each_zone(site, name) for name in site.agents})
    for agent, known in site.agents.items():
        _check_broker(agent, known)
        for name in known.sensors or ():
            path = ("agents", agent, "sensors", name)
            if name not in site.inputs or site.inputs[name].kept:
                raise wrong(path, unknown("input", name, _sensed(site)))
            if agent not in site.inputs[name].seen_by:
                fix = "" if site.inputs[name].area else "; add it to that input's seen_by"
                raise wrong(path, f"{agent!r} does not see {name!r}{fix}")
        for name in known.outputs or ():
            if name not in site.decisions:
                path = ("agents", agent, "outputs", name)
                raise wrong(path, unknown("decision", name, site.decisions))
        _check_pins(site, agent, known)
        _check_fire_payloads(site, agent, known)
    if site.panel:
        _check_panel(site, site.panel)
    return site


def _check_panel(site: Site, panel: Panel) -> None:
    if panel.chime and not chime_zones(site, panel):
        cause = "no mode watches a sensor of the kind door; list the zones that are to chime"
        raise wrong(("panel", "chime"), cause)
    for name in panel.remotes:
        if not panel.kept_by:
            raise wrong(("panel", "remotes", name), "name the keepers that read it, in 'kept_by'")
        for keeper in panel.kept_by:
            if "topic" not in (site.agents[keeper].sensors or {}).get(name, {}):
                cause = f"every keeper must read a keypad or a fob, and {keeper} does not"
                raise wrong(("panel", "remotes", name), cause)


def _for_each_zone(site: Site, name: str) -> Agent:
    """A PIR has one reading. Given for ``anywhere``, it goes to each zone that the agent sees."""
    agent = site.agents[name]
    sensors = dict(agent.sensors or {})
    if (pir := sensors.pop("anywhere", None)) is None:
        return agent
    zones = [zone for zone, event in site.inputs.items() if event.area and name in event.seen_by]
    return replace(agent, sensors=dict.fromkeys(zones, pir) | sensors or None)


def _check_broker(name: str, agent: Agent) -> None:
    if agent.mqtt is None and any("topic" in one for one in (agent.sensors or {}).values()):
        raise wrong(("agents", name, "sensors"), "sensors need a broker; give one under 'mqtt'")
    for decision, outputs in (agent.outputs or {}).items():
        if agent.mqtt is None and any("topic" in output for output in outputs):
            cause = "an output on a topic needs a broker; give one under 'mqtt'"
            raise wrong(("agents", name, "outputs", decision), cause)


def _check_pins(site: Site, name: str, agent: Agent) -> None:
    uses: list[tuple[str, str, dict[str, Any]]] = []
    pirs = []
    for key, sensor in (agent.sensors or {}).items():
        if site.placement.sensor and site.inputs[key].area:
            if sensor in pirs:
                continue  # one PIR serves several zones
            pirs.append(sensor)
        uses.append(("sensor", key, sensor))
    uses += [("output", key, one) for key, ones in (agent.outputs or {}).items() for one in ones]
    taken: dict[int, str] = {}
    for kind, key, settings in uses:
        if (pin := settings.get("gpio")) is not None:
            if pin in taken:
                cause = f"GPIO {pin} is used twice; {taken[pin]} has it too"
                raise wrong(("agents", name, f"{kind}s", key), cause)
            taken[pin] = f"the {kind} {key!r}"


def _check_fire_payloads(site: Site, name: str, agent: Agent) -> None:
    sounds = {"siren", "fire"}.intersection(panel_signals(site))
    for decision, outputs in (agent.outputs or {}).items():
        hears_of_fire = decision in sounds and site.panel and site.panel.fire
        if not hears_of_fire and any("on_fire" in output for output in outputs):
            cause = "on_fire applies only to 'siren' and 'fire', of a panel that has 'fire'"
            raise wrong(("agents", name, "outputs", decision), cause)


def _sensed(site: Site) -> list[str]:
    return [name for name, event in site.inputs.items() if not event.kept]
