"""Make before break: a folder that is provisioned again keeps its part of the previous plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from tocsin.errors import InputError
from tocsin.live.config.folder import VERSION
from tocsin.model import Site
from tocsin.model.delays import lost_events

Config = dict[str, Any]

#: Previous plans that a folder keeps: the oldest, which nodes may still run, and the latest few.
MOST_PREVIOUS = 4
#: What an agent needs in order to go on running a plan.
_KEPT = [
    "plan",
    "method",
    "neighbours",
    "timing",
    "sees",
    "holds",
    "watches",
    "decisions",
    "sensors",
    "panel",
    "device",
    "devices",
    "rule",
]


def with_previous(configs: Mapping[str, Config], before: Mapping[str, Config]) -> dict[str, Config]:
    """`before` holds what was last written for each agent.

    Each previous plan stays until the site is provisioned as settled, since no agent can tell
    whether another, far away, still depends on what it relays.
    """
    found: dict[str, Config] = {}
    for name, config in configs.items():
        kept = _kept(config, before.get(name))
        found[name] = config | {"version": VERSION, "previous": kept} if kept else dict(config)
    panels = [p["panel"] for c in found.values() for p in c.get("previous", ()) if "panel" in p]
    for name, config in found.items():
        # A keeper that is new to a panel must learn its state, and not vote that it is disarmed.
        if "panel" in config and any(name not in panel["keepers"] for panel in panels):
            config["panel"] = config["panel"] | {"joins": True}
    return found


def _kept(config: Config, before: Config | None) -> list[Config]:
    if before is None:
        return []
    plans = [{key: before[key] for key in _KEPT if key in before}, *before.get("previous", ())]
    if "device" in config:  # it cannot speak the frames of a plan in which it was no device
        plans = [plan for plan in plans if "device" in plan]
    kept, seen = [], [_identity(config)]
    for plan in plans:
        if _identity(plan) not in seen:
            seen.append(_identity(plan))
            kept.append(plan)
    return kept if len(kept) <= MOST_PREVIOUS else [*kept[: MOST_PREVIOUS - 1], kept[-1]]


def _identity(plan: Config) -> tuple[object, ...]:
    """A plan that differs only in its pace is kept too, so that the agent can suit both."""
    return plan["plan"], plan["timing"]["heartbeat"], plan["timing"]["timeout"]


def neighbours_of(config: Config) -> list[str]:
    """All that an agent needs keys for."""
    plans = config, *config.get("previous", ())
    peers = (name for plan in plans for name in plan.get("panel", {}).get("peers", ()))
    return sorted({*peers, *(name for plan in plans for name in plan["neighbours"])})


def check_times(site: Site) -> None:
    if cause := next(iter(lost_events(site)), None):
        raise InputError(cause, path=("live", "settle"))
