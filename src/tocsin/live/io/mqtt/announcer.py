"""The entities of decisions and trouble: their states, attributes and discovery messages."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any

from tocsin.errors import listing
from tocsin.live.config.io import Entity
from tocsin.live.io.mqtt.topics import Topics
from tocsin.protocol import Change

_STATES = {True: "ON", False: "OFF", None: "None"}


class Announcer:
    """The publisher of decisions. States come from changes alone, so no refresh overtakes one."""

    def __init__(
        self,
        topics: Topics,
        discovery: bool,
        status: Mapping[str, Any],
        publish: Callable[[str, str], None],
        panel_configs: Mapping[str, dict[str, Any]],
        entities: Mapping[str, Entity],
    ) -> None:
        self._topics, self._discovery, self._publish = topics, discovery, publish
        self._told = {
            name: Change(name, value, status["causes"][name])
            for name, value in status["decisions"].items()
        }
        self._suspects: list[str] = status["suspects"]
        self._trouble: list[dict[str, str]] = status["trouble"]
        self._configs = {
            topics.config(name): topics.description(name, entities.get(name)) for name in self._told
        }
        self._configs[topics.trouble_config] = topics.trouble_description()
        self._configs |= panel_configs
        watched = [topics.home_assistant, topics.every_config, *topics.panel_configs]
        self.subscriptions = watched if discovery else []

    def introduce(self) -> None:
        """Say everything. Online comes last, so that no state of an earlier run shows."""
        self._tell_states()
        for topic, description in self._configs.items() if self._discovery else ():
            self._publish(topic, json.dumps(description))
        self._publish(self._topics.availability, "online")

    def refresh(self) -> None:
        """Online is repeated too: the last will of an earlier run may come late."""
        self._tell_states()
        self._publish(self._topics.availability, "online")

    def _tell_states(self) -> None:
        for change in self._told.values():
            self.tell(change)
        self._tell_trouble()

    def tell(self, change: Change) -> None:
        """Attributes go first, so that whatever the state sets off can read the causes."""
        self._describe(change)
        self._publish(self._topics.state(change.decision), _STATES[change.value])

    def review(self, status: Mapping[str, Any]) -> None:
        """Causes, suspects and trouble also change while a decision stands."""
        news, self._suspects = status["suspects"] != self._suspects, status["suspects"]
        for name, told in self._told.items():
            current = Change(name, status["decisions"][name], status["causes"][name])
            if current.value == told.value and current != told:
                self._describe(current)
            elif news:
                self._describe(told)
        if status["trouble"] != self._trouble:
            self._trouble = status["trouble"]
            self._tell_trouble()

    def hear(self, topic: str, payload: bytes, retained: bool) -> None:
        """An entity of an earlier plan is removed by an empty message."""
        gone = self._topics.is_config(topic) and topic not in self._configs
        if self._discovery and retained and payload and gone:
            self._publish(topic, "")

    def _describe(self, change: Change) -> None:
        self._told[change.decision] = change
        attributes = {"causes": change.causes, "suspects": self._suspects}
        self._publish(self._topics.attributes(change.decision), json.dumps(attributes))

    def _tell_trouble(self) -> None:
        attributes = {"trouble": self._trouble, "summary": _summary(self._trouble)}
        self._publish(self._topics.trouble_attributes, json.dumps(attributes))
        self._publish(self._topics.trouble_state, _STATES[bool(self._trouble)])


def _summary(trouble: list[dict[str, str]]) -> str:
    """A sentence for a notification.

    >>> _summary([{"agent": "north", "input": "hall", "why": "dead"}])
    'The hall sensor of north is dead.'
    """
    if not trouble:
        return "No sensor is known to be dead or stuck."
    clauses = [f"the {t['input']} sensor of {t['agent']} is {t['why']}" for t in trouble]
    return f"T{listing(clauses)[1:]}."
