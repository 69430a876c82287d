"""A site's panel as plain data, which is how agents are told of it."""

from __future__ import annotations

from typing import Any

from tocsin.logic import to_text
from tocsin.model.panel import Mode, Panel, terms
from tocsin.model.site import Site, panel_signals


def panel_rules(site: Site, panel: Panel) -> dict[str, Any]:
    """What `protocol.panel_config.PanelRules` is decoded from."""
    areas = {"": panel.modes} | {name: area.modes for name, area in panel.areas.items()}
    return {
        "keepers": list(panel.kept_by),
        "keypads": list(panel.keypads),
        "zones": {name: to_text(zone) for name, zone in site.panel_zones.items()},
        "areas": {area: {n: _mode(one) for n, one in own.items()} for area, own in areas.items()},
        "always": list(terms(panel.always)),
        "bypass": list(site.panel_zones if panel.bypass is True else panel.bypass or ()),
        "siren_time": panel.siren_time,
        "fire": list(terms(panel.fire)),
        "hush_time": panel.hush_time,
        "supervised": panel.supervised,
        "key_switch": panel.key_switch and vars(panel.key_switch),
        "observers": {name: _observers(site, name) for name in site.panel_inputs},
        "decisions": list(panel_signals(site)),
    }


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
