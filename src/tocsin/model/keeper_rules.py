"""A site's panel as plain data, which is how its keepers are told of it."""

from __future__ import annotations

from typing import Any

from tocsin.logic import to_text
from tocsin.model.delays import hops
from tocsin.model.panel import Panel, terms
from tocsin.model.plan import Plan


def keeper_rules(plan: Plan, panel: Panel) -> dict[str, Any]:
    """What `protocol.keeper.Keeper` takes, and who the keepers and the keypads are."""
    site = plan.site
    modes = {
        name: {
            "instant": list(terms(mode.instant)),
            "delayed": [zone for text in mode.delays for zone in terms(text)],
            "exit_delay": mode.exit_delay,
            "entry_delay": mode.entry_delay,
        }
        for name, mode in panel.modes.items()
    }
    return {
        "keepers": list(panel.kept_by),
        "keypads": list(panel.keypads),
        "zones": {name: to_text(zone) for name, zone in site.panel_zones.items()},
        "modes": modes,
        "always": list(terms(panel.always)),
        "bypass": list(site.panel_zones if panel.bypass is True else panel.bypass or ()),
        "siren_time": panel.siren_time,
        "key_switch": panel.key_switch and vars(panel.key_switch),
        "patience": patience(plan),
    }


def patience(plan: Plan) -> float:
    """How long a keeper stands by a move of its own against the vote: one timeout for the others
    to make it too, and one for each link that the news of that must cross."""
    farthest = int(hops(plan, "armed")[plan.site.observers("armed")].max())
    return (farthest + 1) * plan.site.live.timeout
