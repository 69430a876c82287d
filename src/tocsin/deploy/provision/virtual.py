"""Agents' configs for a virtual network, with keys that follow from their names."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path

from tocsin.deploy.provision.configs import agent_configs
from tocsin.deploy.provision.keys import with_public_keys
from tocsin.deploy.provision.notify import with_notify_keys
from tocsin.deploy.provision.panels import with_keys
from tocsin.deploy.provision.upgrade import neighbours_of
from tocsin.deploy.roster import RosterEntry
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import Folder
from tocsin.live.config.secrets import Secrets
from tocsin.model import Plan
from tocsin.protocol.config import CoreConfig


def core_configs(plan: Plan) -> dict[str, CoreConfig]:
    return {name: folder.core for name, folder in as_folders(placeless_configs(plan)).items()}


def placeless_configs(plan: Plan) -> dict[str, AgentConfig]:
    return agent_configs(plan, dict.fromkeys(plan.site.names, ("127.0.0.1", 1)))


def as_folders(
    configs: Mapping[str, AgentConfig],
    roster: Mapping[str, RosterEntry] | None = None,
    settled: bool = False,
    salt: str = "",
) -> dict[str, Folder]:
    """Another `salt` gives other keys. None of them is a secret."""

    def key(*names: str) -> bytes:
        return hashlib.sha256(repr([salt, *sorted(names)]).encode()).digest()

    secrets = {
        name: Secrets("", {n: key(name, n) for n in neighbours_of(one)}, signing_key=key(name))
        for name, one in configs.items()
    }
    keyed = with_notify_keys(with_keys(configs, secrets, roster or {}, settled), secrets)
    keyed = with_public_keys(keyed, secrets)
    return {name: Folder.of(config, secrets[name], Path()) for name, config in keyed.items()}
