"""Folders of version 2, whose panel votes, as release 0.2.0 provisioned them."""

from dataclasses import replace
from unittest import mock

from tocsin.deploy.provision.configs import agent_configs
from tocsin.deploy.provision.upgrade import with_previous
from tocsin.live.config.agent import StoredPanel
from tocsin.live.config.folder import endpoint
from tocsin.model.delays import hops
from tocsin.model.panel import EXTRA_SIGNALS, SIGNALS
from tocsin.protocol.panel_config import MAIN, PanelRules, VotedMode

PLACE = "127.0.0.1", 1


def voted_configs(plan, previous=None):
    """Each agent's config, which keeps the `previous` plan if there is one."""
    site = plan.site
    hidden = _hidden_signals(site.panel.modes, site.panel_zones)
    with mock.patch.object(PanelRules, "hidden", hidden):
        signed = agent_configs(plan, dict.fromkeys(site.names, PLACE))
    farthest = int(hops(plan, "armed")[site.observers("armed")].max())

    def voted(name, config):
        rules = config.signed_panel.rules
        keepers, keypads = rules.keepers, rules.keypads
        peers = {*keepers * (name in keypads), *keypads * (name in keepers)} - {name}
        panel = StoredPanel(
            keepers,
            keypads,
            rules.zones,
            {word: _mode(mode) for word, mode in rules.areas[MAIN].items()},
            rules.always,
            rules.bypass,
            rules.siren_time,
            rules.key_switch,
            patience=(farthest + 1) * site.live.timeout,
            signals=(*SIGNALS, *hidden),
            peers=dict.fromkeys(sorted(peers), endpoint(*PLACE)),
            joins=previous is not None and name not in previous.site.panel.kept_by,
        )
        return replace(
            config,
            version=2,
            signed_panel=None,
            panel=panel,
            sees=[one for one in config.sees if one not in EXTRA_SIGNALS],
            decisions={n: text for n, text in config.decisions.items() if n not in EXTRA_SIGNALS},
        )

    configs = {name: voted(name, config) for name, config in signed.items()}
    return with_previous(configs, voted_configs(previous)) if previous else configs


def _mode(mode):
    entry_delay = max(mode.delayed.values(), default=0.0)
    return VotedMode(mode.instant, tuple(mode.delayed), mode.exit_delay, entry_delay)


def _hidden_signals(modes, zones):
    words = "disarmed", "arming", "pending", "triggered", *(f"armed_{mode}" for mode in modes)
    return [
        *(f"\tstate {word}" for word in words),
        *(f"\tmode {mode}" for mode in modes),
        *(f"\t{kind} {zone}" for zone in zones for kind in ("cause", "bypassed")),
    ]
