"""A site's `notify` and `heartbeat` as agents are told of them, and their URLs."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from tocsin.deploy.provision.keys import public_keys
from tocsin.errors import InputError
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.secrets import Destination, Secrets
from tocsin.model import Plan, Site
from tocsin.model.needs import deciding
from tocsin.model.notify import (
    VARIABLE,
    Channel,
    Watcher,
    check_channels,
    check_token,
    check_url,
    named,
)
from tocsin.model.site import panel_signals
from tocsin.protocol.codec import decode
from tocsin.protocol.notify.messages import happening
from tocsin.protocol.notify_config import HEARTBEAT, ChannelConfig, HeartbeatConfig, NotifyConfig


def told_decisions(site: Site) -> list[str]:
    """The decisions that are sent as such. The panel tells of three of its own in other ways."""
    events = {event for channel in site.notify for event in channel.events}
    events -= {"armed", "fire", "trouble"}.intersection(panel_signals(site))
    return [name for name in site.decisions if name in events]


def senders_in_turn(site: Site) -> list[str]:
    """Every Python agent, the keepers first."""
    keepers = site.panel.kept_by if site.panel else ()
    return [n for n in dict.fromkeys((*keepers, *site.names)) if not site.agents[n].device]


def notify_configs(plan: Plan) -> dict[str, NotifyConfig]:
    """Each Python agent's part, as yet without keys."""
    site = plan.site
    if not (site.notify or site.heartbeat):
        return {}
    check_channels(site.notify, site.decisions, bool(site.panel))
    if not (agents := senders_in_turn(site)):
        key = "notify" if site.notify else "heartbeat"
        raise InputError(f"{key} needs an agent that is no device", path=(key,))
    ranks: dict[str, dict[str, int]] = {name: {} for name in agents}
    for decision in told_decisions(site):
        makes = deciding(site, decision)
        left = {agent for name in site.rules[decision].names for agent in plan.unreached(name)}
        if not (makers := [name for name in agents if makes[site.number(name)]]):
            cause = f"only devices make the decision {decision!r}, and they send no messages"
            raise InputError(cause, path=("notify",))
        for rank, name in enumerate(sorted(makers, key=left.__contains__)):
            ranks[name][decision] = rank
    channels = {
        name: decode(ChannelConfig, {"kind": one.kind, "events": one.events})
        for name, one in named(site.notify).items()
    }
    watcher = site.heartbeat and {"kind": site.heartbeat.kind, "every": site.heartbeat.every}
    heartbeat = decode(HeartbeatConfig, watcher) if watcher else None
    sirens = tuple(name for name, one in site.agents.items() if "siren" in (one.outputs or ()))
    if site.devices:  # what a board sounds is known only to its firmware
        sirens = ()
    described = {name: one for name, one in site.inputs.items() if one.kind or one.label}
    phrases = {name: happening(name, one.kind, one.label) for name, one in described.items()}
    headlines = {n: k for n in told_decisions(site) if n in described and (k := described[n].kind)}
    return {
        name: NotifyConfig(
            site.name,
            site.gamma,
            rank,
            channels,
            heartbeat,
            ranks[name],
            sirens,
            phrases,
            headlines,
        )
        for rank, name in enumerate(agents)
    }


def with_notify_keys(
    configs: Mapping[str, AgentConfig], secrets: Mapping[str, Secrets]
) -> dict[str, AgentConfig]:
    """Where no panel has the public keys, `notify` does."""
    own = {n: one.notify for n, one in configs.items() if one.notify and not one.signed_panel}
    keys = public_keys(own, secrets)
    keyed = {n: replace(configs[n], notify=replace(one, keys=keys)) for n, one in own.items()}
    return {**configs, **keyed}


def destinations(
    site: Site, before: Iterable[Secrets]
) -> tuple[dict[str, Destination], dict[str, str]]:
    """Each channel's URL and token, and the variables in them.

    A variable that is not in the environment keeps the value that it was last given.
    """
    if not (site.notify or site.heartbeat):
        return {}, {}
    known = {name: value for own in before for name, value in own.variables.items()}
    used: dict[str, str] = {}

    def value_of(match: re.Match[str]) -> str:
        if not (value := os.environ.get(name := match[1], "").strip() or known.get(name)):
            fix = "export it, and try again"
            if re.fullmatch(r"TOCSIN_(NOTIFY_\d+|HEARTBEAT)(_TOKEN)?", name):
                fix = "a plan file holds no secrets, so export it, or give the site file"
            raise InputError(f"the variable {name} is not set; {fix}")
        return used.setdefault(name, value)

    def filled(name: str, one: Channel | Watcher) -> Destination:
        try:
            url, token = (text and VARIABLE.sub(value_of, text) for text in (one.url, one.token))
            check_url(one.kind, url or "")
            if token:
                check_token(token)
        except InputError as error:
            raise InputError(f"{name}: {error.cause}") from None
        return Destination(url or "", token)

    watcher = {HEARTBEAT: site.heartbeat} if site.heartbeat else {}
    every: dict[str, Channel | Watcher] = {**named(site.notify), **watcher}
    return {name: filled(name, one) for name, one in every.items()}, used
