"""A site's panel as agents are told of it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache

from tocsin.deploy.provision.keys import public_keys
from tocsin.deploy.roster import KEEPER, PREVIOUS_KEEPER, RosterEntry
from tocsin.errors import InputError
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.io import RemoteConfig
from tocsin.live.config.secrets import Secrets
from tocsin.model import Plan, Site
from tocsin.model.panel_rules import panel_rules
from tocsin.protocol.codec import decode
from tocsin.protocol.panel_config import HEARD, MAIN, KeeperKeys, PanelConfig, PanelRules

#: The decisions whose outputs a code may hush at their own agent.
_SOUNDS = {"siren", "triggered", "pending", "fire"}
#: Former sets of keepers whose orders count.
_MOST_FORMER = 4


def rules_of(site: Site) -> PanelRules | None:
    return decode(PanelRules, panel_rules(site, site.panel)) if site.panel else None


def panel_configs(
    plan: Plan,
    neighbours: Mapping[str, Sequence[str]],
    addresses: Callable[[Collection[str]], Mapping[str, str]],
) -> dict[str, PanelConfig]:
    """Each agent's part, as on a new site, and as yet without keys."""
    site, boards = plan.site, set(plan.site.devices)
    if (rules := rules_of(site)) is None:
        return {}
    # A board passes no records on, so whoever may depend on one speaks to the keepers itself.
    direct = {*rules.keypads, *(name for board in boards for name in neighbours[board])}
    duties = dict.fromkeys(rules.keypads, "a keypad")
    for name, agent in site.agents.items():
        if agent.outputs:
            duties[name] = "the siren" if "siren" in agent.outputs else "an output"
    sounds = _SOUNDS.intersection(rules.decisions)

    levels = cache(plan.levels)

    def knows(agent: str, name: str) -> bool:
        return bool(levels(name)[site.number(agent)])

    def config(name: str) -> PanelConfig:
        zones = site.panel_zones.items()
        unserved = [zone for zone, rule in zones if not all(knows(name, n) for n in rule.names)]
        unserved += [HEARD] * (not knows(name, "armed"))
        if name in boards:
            return PanelConfig(rules, unserved=tuple(unserved))
        others = {*neighbours[name], *(rules.keepers if name in direct else ())}
        others |= direct if name in rules.keepers else set()
        outputs = site.agents[name].outputs or ()
        return PanelConfig(
            rules,
            peers=addresses(sorted(others - boards - {name})),
            duties={other: duties[other] for other in sorted(others) if other in duties},
            unserved=tuple(unserved),
            first=tuple(rules.areas),
            hushes=any(sounds.intersection(site.rules[decision].names) for decision in outputs),
        )

    return {name: config(name) for name in site.agents}


def remote_configs(site: Site, agent: str) -> dict[str, RemoteConfig]:
    """The Zigbee keypads and fobs that an agent obeys, which are all or none."""
    if not site.panel or agent not in (keepers := site.panel.kept_by):
        return {}
    found = {}
    for name, remote in site.panel.remotes.items():
        if "topic" not in (sensor := (site.agents[agent].sensors or {}).get(name, {})):
            raise InputError(f"every keeper must read {name}, and {agent} does not")
        sources = tuple(source["topic"] for source in sensor.get("availability", ()))
        place = keepers.index(agent), len(keepers)
        found[name] = RemoteConfig(sensor["topic"][0], *place, remote.may, remote.area, sources)
    return found


def with_keys(
    configs: Mapping[str, AgentConfig],
    secrets: Mapping[str, Secrets],
    roster: Mapping[str, RosterEntry],
    settled: bool,
) -> dict[str, AgentConfig]:
    """Give each panel the public keys, and what it takes over from the last `roster`."""
    panels = {n: c.signed_panel for n, c in configs.items() if c.signed_panel and not c.device}
    if not panels:
        return dict(configs)
    keys = public_keys(panels, secrets)
    kept = [one for one in roster.values() if {KEEPER, PREVIOUS_KEEPER} & {*one.roles}]
    areas = {area for entry in kept for area in (MAIN, *entry.areas)}
    sets: list[KeeperKeys] = next(([*one.keeper_sets] for one in kept if one.keeper_sets), [])
    voted = [] if sets else [name for name, entry in roster.items() if KEEPER in entry.roles]
    sets += [{name: keys.get(name, "") for name in voted}] * bool(voted)
    present = {name: keys[name] for name in next(iter(panels.values())).rules.keepers}
    former = () if settled else tuple(one for one in sets if one != present)[:_MOST_FORMER]

    def keyed(name: str, panel: PanelConfig) -> AgentConfig:
        entry = roster.get(name)
        first = (a for a in panel.first if a not in areas or (entry and a in entry.first))
        inherits = name in voted or bool(entry and entry.inherits)
        panel = replace(panel, keys=keys, former=former, first=tuple(first), inherits=inherits)
        return replace(configs[name], signed_panel=panel)

    return {**configs, **{name: keyed(name, panel) for name, panel in panels.items()}}
