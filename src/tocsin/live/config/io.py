"""The settings of an agent's broker, sensors and outputs, with presets spelt out.

A field that released agents require has no default, so that it is always written.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from typing import Literal

from tocsin.timing import Pattern


@dataclass(frozen=True)
class BrokerConfig:
    """An agent's MQTT broker. Paths are relative to the agent's folder."""

    host: str
    port: int
    tls: bool
    username_env: str
    password_env: str
    keepalive: int
    publish: bool
    prefix: str
    discovery: bool
    discovery_prefix: str
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None


@dataclass(frozen=True)
class Entity:
    """How Home Assistant shows a decision that repeats a sensor."""

    name: str
    device_class: str | None = None


@dataclass(frozen=True)
class PinSensor:
    """A sensor on a GPIO pin."""

    gpio: int
    pull: Literal["up", "down", "none"]
    debounce: float
    invert: bool = False


@dataclass(frozen=True)
class Availability:
    """A topic that says whether a sensor is online."""

    topic: str
    online: Sequence[str]
    field: Sequence[str] = ()
    repeats: bool = False


@dataclass(frozen=True)
class TopicSensor:
    """A sensor behind the broker. Its state is a number if it has `above`, and otherwise a word."""

    topic: Sequence[str]
    where: Mapping[str, Sequence[str]] = dataclass_field(default_factory=dict)
    field: Sequence[str] = ()
    on: Sequence[str] | None = None
    off: Sequence[str] | None = None
    ignore: Sequence[str] = ()
    above: float | None = None
    invert: bool = False
    changes_only: bool = False
    off_delay: float = math.inf
    expire: float = math.inf
    availability: Sequence[Availability] = ()
    #: Whether it only ever says that it was pressed, and so is false until then.
    button: bool = False
    #: Whether it is true while any of its topics last said on, and false until one does.
    any: bool = False
    #: Whether an off outlasts a restart and a loss of the broker.
    remember: bool = False
    #: The percentage under which its battery is trouble, and the seconds of silence that are.
    low_battery: float = 0.0
    check_in: float = 0.0
    tamper: bool = False

    def __post_init__(self) -> None:
        if self.above is None and None in (self.on, self.off):
            raise ValueError("it needs 'on' and 'off', or 'above'")


@dataclass(frozen=True)
class RemoteConfig:
    """A Zigbee keypad or key fob, at the keeper whose `turn` it is among so many `keepers`."""

    topic: str
    turn: int
    keepers: int
    #: What a fob may do with no code. A keypad has nothing here.
    may: Sequence[str] = ()
    area: str = ""
    #: The topics on which it, or Zigbee2MQTT, says that it is back.
    availability: Sequence[str] = ()


@dataclass(frozen=True)
class PinOutput:
    """An output that switches a GPIO pin."""

    gpio: int
    invert: bool
    unknown: Literal["keep", "on", "off"]
    pattern: Pattern | None = None


@dataclass(frozen=True)
class TopicOutput:
    """An output that publishes to the broker."""

    topic: str
    on: str
    off: str
    retain: bool
    unknown: Literal["keep", "on", "off"]
    pattern: Pattern | None = None
    #: What is sent for a fire, in place of the evacuation pattern.
    on_fire: str | None = None
    #: The seconds between repeats of a steady on; 0 for never, and None for the decision's default.
    repeat: float | None = None


@dataclass(frozen=True)
class CommandOutput:
    """An output that runs a program."""

    command: Sequence[str]
    timeout: float
    unknown: Literal["keep", "on", "off", "run"]

    def __post_init__(self) -> None:
        if not self.command:
            raise ValueError("its command is empty")


SensorConfig = PinSensor | TopicSensor
OutputConfig = PinOutput | TopicOutput | CommandOutput
