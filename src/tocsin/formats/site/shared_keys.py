"""The parts of a site that site files and plan files write alike."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from tocsin.errors import InputError
from tocsin.formats.site.schema.notify import notify_document
from tocsin.formats.site.schema.panel import panel_document
from tocsin.model import Agent, Input, Placement, Radio, Site
from tocsin.model.site import panel_signals
from tocsin.timing import Timing

_PLAIN = Agent()


def agent_document(agent: Agent) -> dict[str, Any]:
    """What is known of an agent, as site files and plan files both write it."""
    known: dict[str, Any] = {} if agent.at is None else {"at": [float(v) for v in agent.at]}
    for key in "range", "fov", "facing", "speed":
        if (value := getattr(agent, key)) != getattr(_PLAIN, key):
            known[key] = float(value)
    keys = "address", "mqtt", "sensors", "outputs", "path", "device", "max_frame", "ssh", "chip"
    for key in keys:
        if value := getattr(agent, key):
            known[key] = value
    if agent.other_addresses:
        known["address"] = list(agent.addresses)
    return known


def stated_decisions(site: Site, decisions: Mapping[str, str]) -> dict[str, Any]:
    """With who needs them, and without those that the panel adds."""
    stated = ((name, text) for name, text in decisions.items() if name not in panel_signals(site))
    return {
        name: {"when": text, "needed_by": list(who)} if (who := site.audiences.get(name)) else text
        for name, text in stated
    }


def optional_keys(site: Site, secrets: bool) -> dict[str, Any]:
    """Those that the site has. A plan file is passed around, and so has no `secrets`."""
    keys = {
        "live": live_document(site),
        "panel": site.panel and panel_document(site.panel),
        "needed_by": site.needed_by,
        "level_cap": site.level_cap,
        **notify_document(site, secrets),
    }
    return {key: value for key, value in keys.items() if value}


def counting_document(event: Input) -> dict[str, Any]:
    """An input's `need`, `hold` and `lasts`, where it has them."""
    need = {} if event.need is None else {"need": int(event.need)}
    times = {"hold": event.hold, "lasts": event.lasts}
    return need | {key: float(seconds) for key, seconds in times.items() if seconds is not None}


def naming_document(event: Input) -> dict[str, Any]:
    """An input's `kind` and `name`, where it has them."""
    return {key: text for key, text in {"kind": event.kind, "name": event.label}.items() if text}


def live_document(site: Site) -> dict[str, Any]:
    web = {"https": site.https, "domain": site.domain}
    return _timing_document(site.live) | {key: value for key, value in web.items() if value}


def _timing_document(timing: Timing) -> dict[str, float]:
    """The times that do not follow from the others."""
    stated = {key: float(seconds) for key, seconds in asdict(timing).items()}
    for key in reversed(list(stated)):
        fewer = {other: seconds for other, seconds in stated.items() if other != key}
        with suppress(InputError):
            if Timing.of(**fewer) == timing:
                stated = fewer
    return stated


def settings_document(settings: Radio | Placement) -> dict[str, Any]:
    """The settings that are not at their defaults."""
    defaults = asdict(type(settings)())
    if isinstance(settings, Placement) and settings.sensor:
        defaults["coverage"] = None  # a PIR's default is another
    return {
        key: value
        if isinstance(value, bool | str | tuple) or key in ("need", "spare")
        else float(value)
        for key, value in asdict(settings).items()
        if value != defaults[key]
    }
