"""An agent's topics, and the descriptions of its entities for Home Assistant."""

from __future__ import annotations

import hashlib
import json
import re
import unicodedata
from typing import Any

from tocsin.live.config.io import BrokerConfig, Entity
from tocsin.version import __version__

#: Home Assistant gives up on a state after this many refreshes are missed.
_MISSED_REFRESHES = 3
#: No decision has these levels: `level_of` puts nothing but a hash after a hyphen.
_TROUBLE, _PANEL = "sensor-trouble", "alarm-panel"
_PANEL_DOMAINS = "sensor", "alarm_control_panel"


def level_of(name: str) -> str:
    """Any name as one level of a topic, and as an id. Only a changed name has a hyphen.

    >>> level_of("alarm"), level_of("Küche/2")[:8]
    ('alarm', 'Kuche_2-')
    """
    slug = _slug(name)
    return slug if slug == name else f"{slug}-{_digest(name)}"


def _panel_level(area: str) -> str:
    return f"{_PANEL}-{level_of(area)}" if area else _PANEL


def _slug(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "_", letters)[:40] or "_"


def _digest(*names: str) -> str:
    return hashlib.sha256(json.dumps(names).encode()).hexdigest()[:12]


class Topics:
    """The topics of one agent of one site."""

    def __init__(self, site: str, agent: str, settings: BrokerConfig) -> None:
        self._site, self._agent, self._settings = site, agent, settings
        self._root = f"{settings.prefix}/{level_of(site)}/{level_of(agent)}"
        self.node_id = f"tocsin_{_slug(site)}_{_slug(agent)}_{_digest(site, agent)}"
        #: A broker need accept no more than 23 letters and digits.
        self.client_id = f"tocsin{_digest(site, agent)}"
        self.availability = f"{self._root}/availability"
        self.home_assistant = f"{settings.discovery_prefix}/status"
        self._configs = self._domain("binary_sensor")
        self.every_config = f"{self._configs}/+/config"
        self.trouble_state = f"{self._root}/{_TROUBLE}/state"
        self.trouble_attributes = f"{self._root}/{_TROUBLE}/attributes"
        self.trouble_config = f"{self._configs}/{_TROUBLE}/config"
        self.panel_configs = [f"{self._domain(domain)}/+/config" for domain in _PANEL_DOMAINS]

    def panel(self, area: str, leaf: str) -> str:
        """An area's `state`, `attributes` or `command`."""
        return f"{self._root}/{_panel_level(area)}/{leaf}"

    def panel_config(self, area: str, domain: str) -> str:
        return f"{self._domain(domain)}/{_panel_level(area)}/config"

    def state(self, decision: str) -> str:
        return f"{self._root}/{level_of(decision)}/state"

    def attributes(self, decision: str) -> str:
        return f"{self._root}/{level_of(decision)}/attributes"

    def config(self, decision: str) -> str:
        return f"{self._configs}/{level_of(decision)}/config"

    def is_config(self, topic: str) -> bool:
        panels = (f"{self._domain(domain)}/{_PANEL}" for domain in _PANEL_DOMAINS)
        return topic.startswith((f"{self._configs}/", *panels)) and topic.endswith("/config")

    def description(self, decision: str, entity: Entity | None = None) -> dict[str, Any]:
        """The discovery message of a decision."""
        entity = entity or Entity(decision)
        kind = {"device_class": entity.device_class} if entity.device_class else {}
        return self._entity(entity.name, level_of(decision)) | kind

    def trouble_description(self) -> dict[str, Any]:
        """The discovery message of the entity that is on while a sensor is dead or stuck."""
        return self._entity("Sensor trouble", _TROUBLE) | {"device_class": "problem"}

    def panel_description(self, area: str, domain: str) -> dict[str, Any]:
        """What an area's entities have in common."""
        name = f"{area} panel" if area else "Panel"
        words = re.findall(
            "[a-z0-9]+", " ".join(map(_slug, (self._site, self._agent, name))).lower()
        )
        entity = self._entity(name, _panel_level(area))
        return entity | {"default_entity_id": f"{domain}.{'_'.join(words)}"}

    def _domain(self, domain: str) -> str:
        return f"{self._settings.discovery_prefix}/{domain}/{self.node_id}"

    def _entity(self, name: str, level: str) -> dict[str, Any]:
        return {
            "name": name,
            "unique_id": f"{self.node_id}_{level}",
            "state_topic": f"{self._root}/{level}/state",
            "json_attributes_topic": f"{self._root}/{level}/attributes",
            "availability": [{"topic": self.availability}],
            "expire_after": _MISSED_REFRESHES * self._settings.keepalive,
            "device": {
                "identifiers": [self.node_id],
                "name": f"{self._site} {self._agent}",
                "model": "Tocsin agent",
                "sw_version": __version__,
            },
            "origin": {"name": "Tocsin", "sw_version": __version__},
        }
