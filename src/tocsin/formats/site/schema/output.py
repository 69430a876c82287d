"""An agent's key `outputs`: what it switches, sends or runs when a decision changes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, model_validator

from tocsin.errors import InputError, listing, shorten
from tocsin.formats.site.schema.broker import Topic
from tocsin.formats.site.schema.sensor import ONE_OR_MORE, UPKEEP, Pin
from tocsin.formats.text.fields import Flag, Many, Number, Section, Text
from tocsin.model import Agent
from tocsin.timing import PATTERNS, check_seconds

#: Each kind of output, with its other keys and their defaults.
_KINDS: dict[str, dict[str, Any]] = {
    "gpio": {"invert": False, "unknown": "keep"},
    "topic": {"on": "ON", "off": "OFF", "retain": False, "unknown": "keep"},
    "command": {"timeout": 30.0, "unknown": "run"},
}
#: The keys of each kind that are left out unless given, since version 2 does not know them.
_LATER_KEYS = {"gpio": ("pattern",), "topic": ("pattern", "on_fire", "repeat"), "command": ()}


def needs_version_3(agent: Agent) -> bool:
    """Whether an agent's pins, outputs or sensors have a key that version 2 does not know."""
    later = {"button", "any", *UPKEEP}.union(*_LATER_KEYS.values())
    outputs = (output for outputs in (agent.outputs or {}).values() for output in outputs)
    wired = (*outputs, *(agent.sensors or {}).values())
    return bool(agent.chip) or any(later.intersection(one) for one in wired)


def _no_shell(value: object) -> object:
    if isinstance(value, str):
        raise InputError("no shell reads a command; list its words: [/usr/bin/logger, alarm]")
    return value


class OutputSection(Section):
    gpio: Pin | None = None
    topic: Topic | None = None
    command: Annotated[Many[Text], BeforeValidator(_no_shell)] | None = None
    invert: Flag | None = None
    on: Text | None = None
    off: Text | None = None
    retain: Flag | None = None
    timeout: Number | None = None
    unknown: Text | None = None
    pattern: Text | None = None
    on_fire: Text | None = None
    repeat: Number | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}

    @model_validator(mode="after")
    def _consistent(self) -> OutputSection:
        kinds = [kind for kind in _KINDS if kind in self.given]
        if not kinds:
            raise InputError("an output needs one of gpio, topic or command")
        if len(kinds) > 1:
            cause = f"an output is of one kind, not {listing(kinds)}; give a list of outputs"
            raise InputError(cause, path=kinds[1:2])
        if idle := sorted(self.given.keys() - {*kinds, *_KINDS[kinds[0]], *_LATER_KEYS[kinds[0]]}):
            raise InputError(f"{idle[0]} does not apply to a {kinds[0]} output", path=idle[:1])
        output = self.build()
        choices = ["keep", "on", "off", *(["run"] if "command" in output else [])]
        if output["unknown"] not in choices:
            cause = f"expected {listing(choices, joint='or')}, found {shorten(repr(self.unknown))}"
            raise InputError(cause, path=("unknown",))
        if self.topic and output["on"] == output["off"]:
            raise InputError(f"{shorten(repr(output['on']))} is both on and off")
        if self.command is not None:
            if not self.command or not self.command[0] or "\0" in "".join(self.command):
                cause = "expected a program and then its arguments, with no null character"
                raise InputError(cause, path=("command",))
            check_seconds("timeout", output["timeout"], ("timeout",), 0.01)
        self._check_pattern(output)
        return self

    def _check_pattern(self, output: Mapping[str, Any]) -> None:
        if self.pattern is not None and self.pattern not in PATTERNS:
            cause = (
                f"expected {listing([*PATTERNS], joint='or')}, found {shorten(repr(self.pattern))}"
            )
            raise InputError(cause, path=("pattern",))
        if self.on_fire is not None and self.on_fire == output["off"]:
            raise InputError(f"{shorten(repr(self.on_fire))} is both on_fire and off")
        if self.repeat:
            check_seconds("repeat", self.repeat, ("repeat",), 0.1)

    def build(self) -> dict[str, Any]:
        """Every setting, with the defaults that do not depend on its decision."""
        kind = next(kind for kind in _KINDS if kind in self.given)
        return {kind: self.given[kind]} | _KINDS[kind] | self.given


Outputs = Annotated[Many[OutputSection], ONE_OR_MORE]
