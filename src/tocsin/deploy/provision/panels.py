"""A site's panel as agents are told of it."""

from __future__ import annotations

from typing import Any

from tocsin.model import Plan, Site
from tocsin.model.keeper_rules import keeper_rules
from tocsin.model.panel import SIGNALS
from tocsin.protocol.panel.signals import hidden_signals


def hidden(site: Site) -> list[str]:
    """The signals that follow the route of `armed`, and spell out the panel's whole state."""
    return hidden_signals(site.panel.modes, site.panel_zones) if site.panel else []


def stored_panel(plan: Plan) -> dict[str, Any] | None:
    """The keepers' rules, and the signals that they vote on."""
    site, panel = plan.site, plan.site.panel
    if panel is None:
        return None
    return {**keeper_rules(plan, panel), "signals": [*SIGNALS, *hidden(site)]}


def peers(site: Site, agent: str) -> list[str]:
    """Those with whom an agent exchanges commands."""
    keepers, keypads = (site.panel.kept_by, site.panel.keypads) if site.panel else ((), ())
    return sorted({*keepers * (agent in keypads), *keypads * (agent in keepers)} - {agent})
