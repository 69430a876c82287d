"""The top-level key `sensors`, where each sensor of a house is declared once."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import AfterValidator, model_validator

from tocsin.errors import InputError, unknown
from tocsin.formats.site.schema.sensor import AvailabilitySection, SensorSection
from tocsin.formats.text.fields import Name, Names, Number, Text
from tocsin.model.inputs import SENSOR_KINDS

#: Where a sensor can be put, and where each kind is unless it says otherwise.
PLACES = "delayed", "instant", "follower", "always", "fire", "message", "none"
_USUAL = {
    "door": "delayed",
    "window": "instant",
    "glass": "instant",
    "motion": "follower",
    "smoke": "fire",
    "gas": "fire",
    "water": "message",
    "panic": "always",
}
#: Zigbee2MQTT's fields for each kind, of which the first that a message has counts.
ZIGBEE_FIELDS = {
    "door": ["contact"],
    "window": ["contact"],
    "motion": ["occupancy", "presence"],
    "glass": ["glass_break", "vibration"],
    "smoke": ["smoke"],
    "gas": ["gas", "carbon_monoxide"],
    "water": ["water_leak"],
    "panic": ["action", "sos"],
}
#: A Zigbee sensor's health. Zigbee2MQTT too gives a device on a battery 25 hours to check in.
_ZIGBEE_HEALTH = {"low_battery": 20.0, "tamper": True, "check_in": 25 * 3600.0}
_OWN_KEYS = {"kind", "name", "zone", "group", "wired_to", "read_by", "hold", "lasts", "may", "area"}
#: The kinds that give commands. As a sensor, each is a panic button with these actions.
REMOTE_KINDS, CALLS_FOR_HELP = ("keypad", "fob"), ("emergency", "panic", "sos")


def _one_of(what: str, choices: tuple[str, ...]) -> AfterValidator:
    def check(word: str) -> str:
        if word not in choices:
            raise InputError(unknown(what, word, choices))
        return word

    return AfterValidator(check)


Kind = Annotated[Text, _one_of("kind", SENSOR_KINDS)]


class HouseSensorSection(SensorSection):
    kind: Annotated[Text, _one_of("kind", (*SENSOR_KINDS, *REMOTE_KINDS))]
    name: Text | None = None
    zone: Annotated[Text, _one_of("zone", PLACES)] | None = None
    group: Name | None = None
    wired_to: Name | None = None
    read_by: Names | None = None
    hold: Number | None = None
    lasts: Number | None = None
    may: Names | None = None
    area: Text | None = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        if not isinstance(value, dict):
            raise InputError("expected a mapping such as {kind: door, zigbee2mqtt: Front door}")
        return super().spelt_out(value)

    @property
    def is_remote(self) -> bool:
        return self.kind in REMOTE_KINDS

    @property
    def input_kind(self) -> str:
        return "panic" if self.is_remote else self.kind

    @property
    def place(self) -> str:
        return self.zone or _USUAL[self.input_kind]

    @model_validator(mode="after")
    def _consistent(self) -> HouseSensorSection:
        self._check_remote()
        if self.has_topic and self.wired_to and self.gpio is None:
            cause = "a sensor behind the broker is wired to no node; 'read_by' can name its readers"
            raise InputError(cause, path=("wired_to",))
        if self.gpio is not None and not self.wired_to:
            raise InputError("say whose pin this is, as in 'wired_to: porch'", path=("gpio",))
        if self.read_by is not None and not (self.has_topic and self.read_by):
            cause = "read_by names the nodes that read a sensor's topic"
            raise InputError(cause, path=("read_by",))
        if not (self.wired_to or self.model_fields_set - _OWN_KEYS):
            raise InputError("say where it is: 'zigbee2mqtt', a 'topic', or 'gpio' and 'wired_to'")
        if source := self.source():
            source.check()
        return self

    def _check_remote(self) -> None:
        if self.is_remote and not self.zigbee2mqtt:
            raise InputError(f"a {self.kind} needs 'zigbee2mqtt', its name there")
        if self.kind == "fob" and not self.may:
            cause = "a fob has no code, so say what it may do: 'may: arm' or 'may: [arm, disarm]'"
            raise InputError(cause)
        if self.may is not None and self.kind != "fob":
            raise InputError("may applies only to a fob", path=("may",))
        if self.area is not None and not self.is_remote:
            raise InputError("area applies only to a keypad or a fob", path=("area",))

    def source(self) -> SensorSection | None:
        """Its keys as an agent's sensor, with what its kind adds. None if readings are posted."""
        keys: dict[str, Any] = {
            key: getattr(self, key) for key in self.model_fields_set - _OWN_KEYS
        }
        if self.zigbee2mqtt:
            usual: dict[str, Any] = {"field": ZIGBEE_FIELDS[self.input_kind]} | _ZIGBEE_HEALTH
            usual |= {"button": True} if self.input_kind == "panic" else {}
            usual |= {"on": list(CALLS_FOR_HELP)} if self.is_remote else {}
            if self.kind == "fob":  # It leaves the house, so its silence is no fault.
                topic = f"{self.base or 'zigbee2mqtt'}/bridge/state"
                bridge = AvailabilitySection.model_construct(topic=topic, field=["state"])
                usual |= {"check_in": 0.0, "availability": [bridge]}
            keys = usual | keys
        if self.has_topic and not any(map(keys.get, ("button", "expire", "any"))):
            keys.setdefault("remember", True)
        return SensorSection.model_construct(**keys) if keys else None
