"""The previous plans that a folder keeps when it is provisioned again, to make before break."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace

from tocsin.errors import InputError
from tocsin.live.config.agent import AgentConfig, StoredPlan
from tocsin.model import Site
from tocsin.model.delays import lost_events

#: Previous plans that a folder keeps: the oldest, which nodes may still run, and the latest few.
MOST_PREVIOUS = 4


def with_previous(
    configs: Mapping[str, AgentConfig], before: Mapping[str, AgentConfig]
) -> dict[str, AgentConfig]:
    """`before` holds what was last written for each agent.

    Each previous plan stays until the site is provisioned as settled, since no agent can tell
    whether another, far away, still depends on what it relays.
    """
    found = {}
    for name, config in configs.items():
        kept = _kept(config, before[name]) if name in before else []
        newest = any(plan.signed_panel or plan.lasts or plan.public_keys for plan in kept)
        version = max(config.version, 3 if newest else 2)
        found[name] = replace(config, version=version, previous=tuple(kept)) if kept else config
    return found


def _kept(config: AgentConfig, before: AgentConfig) -> list[StoredPlan]:
    last = StoredPlan(**{one.name: getattr(before, one.name) for one in fields(StoredPlan)})
    kept, seen = [], [_identity(config)]
    for plan in last, *before.previous:
        # A device cannot speak the frames of a plan in which it was no device.
        if _identity(plan) not in seen and (plan.device or not config.device):
            seen.append(_identity(plan))
            kept.append(plan)
    return kept if len(kept) <= MOST_PREVIOUS else [*kept[: MOST_PREVIOUS - 1], kept[-1]]


def _identity(plan: StoredPlan) -> tuple[object, ...]:
    """A plan that differs only in its pace is kept too, so that the agent can suit both."""
    return plan.plan, plan.timing.heartbeat, plan.timing.timeout


def neighbours_of(config: AgentConfig) -> list[str]:
    """All that an agent needs keys for."""
    return sorted({name for plan in config.plans for name in (*plan.neighbours, *plan.peers)})


def check_times(site: Site) -> None:
    if cause := next(iter(lost_events(site)), None):
        raise InputError(cause, path=("live", "settle"))
