"""An agent's key `sensors`. Presets become the general form, which is all that an agent knows."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, model_validator

from tocsin.errors import InputError, listing
from tocsin.formats.site.schema.broker import Topic
from tocsin.formats.text.fields import Flag, Many, Names, Number, Section, Text, Whole, is_nothing

#: The highest pin on a Raspberry Pi's compute modules; the 40-pin header ends at 27.
_LAST_PIN = 53
_PRESETS = ("zigbee2mqtt", "frigate", "esphome", "tasmota", "shelly", "shelly_gen1")
#: The keys that only some presets take.
_OPTIONS = {
    "base": ("zigbee2mqtt", "frigate"),
    "channel": ("tasmota", "shelly"),
    "camera": ("frigate",),
}
#: The keys that say how a state reads.
_WORDS = ("on", "off", "above", "invert")
#: With these, a contact to ground reads true when open, and a PIR when it drives the pin high.
_PIN_DEFAULTS = {"pull": "up", "debounce": 0.05}
ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
#: What a Tasmota switch says of a long press, beside its level.
_TASMOTA_PRESSES = (
    "HOLD",
    *(f"POWER_{step}" for step in ("INCREMENT", "INV", "CLEAR", "RELEASE", "100", "DELAYED")),
)
#: The keys that version 1 of plan files and folders has, in a sensor and in its availability.
_FIRST_KEYS = {"topic", "field", *_WORDS, "changes_only", "expire", "availability"}
_FIRST_SOURCE_KEYS = {"topic", "field", "online"}
#: A button takes any word for a press, which lasts for some seconds.
_BUTTON_DEFAULTS = {"on": ["*"], "off_delay": 2.0}
#: The keys for a sensor's last state and its health. False or 0 turns one off.
UPKEEP = "remember", "low_battery", "tamper", "check_in"
#: The keys that cannot stand beside each of these.
_EXCLUDED = {
    "button": ("above", "invert", "expire", "remember"),
    "any": ("button", "off_delay", "expire", "changes_only", "availability", *UPKEEP),
    "expire": ("remember",),
}


def _pin(number: int) -> int:
    if not 0 <= number <= _LAST_PIN:
        raise InputError(f"there is no pin {number}; give its GPIO (BCM) number, such as 17")
    return number


Pin = Annotated[Whole, AfterValidator(_pin)]


def needs_version_2(sensor: Mapping[str, Any]) -> bool:
    """Whether a sensor in the general form has a key that a reader of version 1 does not know."""
    return bool(sensor.keys() - _FIRST_KEYS) or any(
        source.keys() - _FIRST_SOURCE_KEYS for source in sensor.get("availability", ())
    )


class AvailabilitySection(Section):
    topic: Topic
    field: Names | None = None
    online: Names | None = None
    repeats: Flag | None = None

    text_key = "topic"

    def build(self) -> dict[str, Any]:
        source = dict(self) | {"online": self.online or ["online", "true", "1"]}
        return {key: value for key, value in source.items() if value}


class HistorySection(Section):
    """Where a sensor is in a recording, and how its states read there."""

    name: Text
    on: Names | None = None
    off: Names | None = None
    above: Number | None = None
    invert: Flag | None = None

    @model_validator(mode="after")
    def _consistent(self) -> HistorySection:
        _check_words(self.build())
        return self

    def build(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}


class SensorSection(Section):
    history: HistorySection | None = None
    zigbee2mqtt: Topic | None = None
    frigate: Topic | None = None
    esphome: Topic | None = None
    tasmota: Topic | None = None
    shelly: Topic | None = None
    shelly_gen1: Topic | None = None
    base: Topic | None = None
    channel: Whole | None = None
    camera: Topic | None = None
    topic: Annotated[Many[Topic], ONE_OR_MORE] | None = None
    where: dict[str, Names] | None = None
    field: Names | None = None
    on: Names | None = None
    off: Names | None = None
    ignore: Names | None = None
    above: Number | None = None
    invert: Flag | None = None
    changes_only: Flag | None = None
    button: Flag | None = None
    off_delay: Number | None = None
    expire: Number | None = None
    availability: Annotated[Many[AvailabilitySection], ONE_OR_MORE] | None = None
    any: Flag | None = None
    remember: Flag | None = None
    low_battery: Number | None = None
    tamper: Flag | None = None
    check_in: Number | None = None
    gpio: Pin | None = None
    pull: Text | None = None
    debounce: Number | None = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        if isinstance(value, dict) and "ignore" in value:
            value = value | {"ignore": _with_null(value["ignore"])}
        if isinstance(value, dict) and isinstance(name := value.get("history"), str | int):
            # What was typed beside the name holds for the recording; a preset's words do not.
            # Nor does a pin's `invert`, which is a matter of wiring.
            words = {key: value[key] for key in _WORDS if key in value and "gpio" not in value}
            return value | {"history": None if is_nothing(name) else {"name": name, **words}}
        return {"topic": value} if isinstance(value, str) else value

    @property
    def has_topic(self) -> bool:
        return self.topic is not None or any(getattr(self, preset) for preset in _PRESETS)

    @model_validator(mode="after")
    def _consistent(self) -> SensorSection:
        return self.check()

    def check(self) -> SensorSection:
        if self.gpio is not None:
            self._check_pin()
            return self
        if idle := sorted(self.model_fields_set & _PIN_DEFAULTS.keys()):
            raise InputError(f"{idle[0]} applies only to a sensor with gpio", path=idle[:1])
        if self.history and not self.has_topic:
            if idle := sorted(self.model_fields_set - {"history", *_WORDS}):
                raise InputError(f"{idle[0]} applies only to a sensor with a topic", path=idle[:1])
            return self
        named = [preset for preset in _PRESETS if getattr(self, preset)]
        if len(named) > 1:
            raise InputError(f"a sensor has one preset, not {listing(named)}", path=(named[1],))
        if self.topic == [] or not (named or self.topic):
            kinds = (*_PRESETS, "gpio", "history")
            raise InputError(
                f"a sensor needs a topic, or one of {listing(kinds, len(kinds), 'or')}"
            )
        for key, takers in _OPTIONS.items():
            if getattr(self, key) is not None and set(named).isdisjoint(takers):
                raise InputError(f"{key} applies only to {listing(takers)}", path=(key,))
        if self.esphome and "/" not in self.esphome.strip("/"):
            raise InputError("expected NODE/SENSOR, such as porch/motion", path=("esphome",))
        self._check_together()
        self._check_times()
        self._check_where()
        typed = {key: words for key in ("on", "off") if (words := getattr(self, key))}
        _check_words(self.build() | typed if typed else {})
        self._check_ignored()
        return self

    def _check_pin(self) -> None:
        if idle := sorted(self.model_fields_set - {"gpio", "invert", "history", *_PIN_DEFAULTS}):
            raise InputError(f"{idle[0]} does not apply to a sensor on a pin", path=idle[:1])
        if self.pull not in (None, "up", "down", "none"):
            raise InputError(f"expected up, down or none, found {self.pull!r}", path=("pull",))
        if self.gpio in (2, 3) and self.pull not in (None, "up"):
            cause = f"GPIO {self.gpio} has a pull-up resistor on the board; use another pin"
            raise InputError(cause, path=("pull",))
        if not 0 <= (self.debounce or 0) <= 5:
            cause = f"debounce is {self.debounce:g}; it is in seconds, from 0 to 5"
            raise InputError(cause, path=("debounce",))

    def _check_together(self) -> None:
        if self.button and self.frigate:
            raise InputError("frigate gives a count, and is no button", path=("button",))
        sensor = self.build()
        for given, excluded in _EXCLUDED.items():
            if given in sensor and (keys := [key for key in excluded if key in sensor]):
                what = "a button" if given == "button" else f"a sensor with '{given}'"
                raise InputError(f"{keys[0]} does not apply to {what}", path=keys[:1])
        if not 0 <= (self.low_battery or 0) < 100:
            cause = f"low_battery is {self.low_battery:g}; it is a percentage, or 0 for never"
            raise InputError(cause, path=("low_battery",))

    def _check_times(self) -> None:
        for key in "off_delay", "expire":
            if (seconds := getattr(self, key)) is not None and seconds <= 0:
                raise InputError(f"{key} must be more than 0 seconds", path=(key,))
        if not 0 <= (self.check_in or 0) < math.inf:
            cause = f"check_in is {self.check_in:g}; it is in seconds, or 0 for never"
            raise InputError(cause, path=("check_in",))
        if self.expire and self.off_delay and self.expire <= self.off_delay:
            cause = "expire must be longer than off_delay, or the reading never turns off"
            raise InputError(cause, path=("expire",))

    def _check_where(self) -> None:
        if self.where and "field" not in self.build():
            raise InputError("where picks a JSON message; give its 'field' too", path=("where",))
        for field, words in (self.where or {}).items():
            if not words or not all(words):
                raise InputError("expected a value, or a list of them", path=("where", field))

    def _check_ignored(self) -> None:
        sensor = self.build()
        for key in "on", "off":
            read = {word.casefold() for word in sensor.get(key, ())}
            if both := [word for word in self.ignore or () if word.casefold() in read]:
                raise InputError(f"{both[0]!r} is both {key} and ignored", path=("ignore",))

    def build(self) -> dict[str, Any]:
        """The general form. A key that is given replaces the preset's."""
        recorded = {"history": self.history.build()} if self.history else {}
        if self.gpio is not None:
            typed = {key: value for key, value in self if value is not None}
            return {"gpio": self.gpio} | _PIN_DEFAULTS | typed | recorded
        if not self.has_topic:
            return recorded
        given = {
            key: value
            for key, value in self
            if value is not None
            and key not in (*_PRESETS, *_OPTIONS)
            and (value or key not in UPKEEP)
        }
        defaults = _BUTTON_DEFAULTS if self.button else {}
        sensor: dict[str, Any] = defaults | self._preset() | given | recorded
        if "above" not in sensor:
            sensor.setdefault("on", ["on", "true", "1"])
            sensor.setdefault("off", ["off", "false", "0"])
        sensor["availability"] = [source.build() for source in sensor.get("availability", ())]
        return {
            key: sensor[key]
            for key in SensorSection.model_fields
            if sensor.get(key, False) is not False
            and (sensor[key] not in ([], {}) or key in ("on", "off"))
        }

    def _preset(self) -> dict[str, Any]:
        if name := self.zigbee2mqtt:
            base = self.base or "zigbee2mqtt"
            sources = f"{base}/bridge/state", f"{base}/{name}/availability"
            return {
                "topic": [f"{base}/{name}"],
                "field": ["action" if self.button else "occupancy"],
                "ignore": ["null"],
                # A contact is false when it is open.
                "invert": self.field == ["contact"],
                "availability": _sources(*sources, field=["state"]),
            }
        if name := self.frigate:
            base = self.base or "frigate"
            camera = f"{base}/{self.camera or name.partition('/')[0]}"
            switches = f"{camera}/detect/state", f"{camera}/enabled/state"
            return {
                "topic": [f"{base}/{name}" if "/" in name else f"{base}/{name}/person"],
                "above": 0.0,
                "changes_only": True,
                "availability": [
                    *_sources(f"{base}/available", f"{camera}/status/detect", repeats=True),
                    *_sources(*switches, online=["ON"], repeats=True),
                ],
            }
        if name := self.esphome:
            node, _, sensor = name.rpartition("/")
            return {
                "topic": [f"{node}/binary_sensor/{level}/state" for level in _object_ids(sensor)],
                "availability": _sources(f"{node}/status"),
            }
        if name := self.tasmota:
            switch = f"Switch{1 if self.channel is None else self.channel}"
            return {
                "topic": [f"tele/{name}/SENSOR", f"stat/{name}/RESULT"],
                "field": [f"{switch}.Action", switch],
                "ignore": list(_TASMOTA_PRESSES),
                "availability": _sources(f"tele/{name}/LWT"),
            }
        if name := self.shelly:
            component = f"input:{self.channel or 0}"
            return {
                "topic": [f"{name}/events/rpc", f"{name}/status/{component}"],
                "field": [f"params.{component}.state", "state"],
                "availability": _sources(f"{name}/online"),
            }
        if name := self.shelly_gen1:
            # It goes offline to sleep, so its availability says nothing of its state.
            prefixes = [name] if "/" in name else [f"shellies/{name}", name]
            return {
                "topic": [f"{prefix}/sensor/state" for prefix in prefixes],
                "on": ["open"],
                "off": ["close"],
            }
        return {}


def _check_words(sensor: dict[str, Any]) -> None:
    if "above" in sensor and (sensor.get("on") or sensor.get("off")):
        raise InputError("a number is read with 'above', and words with 'on' and 'off'")
    on, off = ({word.casefold() for word in sensor.get(key, ())} for key in ("on", "off"))
    if both := on & off:
        raise InputError(f"{min(both)!r} is both on and off; give 'on' and 'off', or 'invert'")


def _with_null(words: object) -> object:
    """Under `ignore`, a bare null is the word for a null field, and not a key left out."""
    if isinstance(words, list):
        return ["null" if is_nothing(word) else word for word in words]
    return ["null"] if isinstance(words, str) and words.casefold() == "null" else words


def _object_ids(name: str) -> list[str]:
    """What ESPHome may make of a name in a topic, by character or by byte, and the name itself.

    >>> _object_ids("Porch PIR")
    ['porch_pir', 'Porch PIR']
    """
    spellings = name, name.encode().decode("latin-1")
    ids = [re.sub(r"[^A-Za-z0-9_-]", "_", spelling).lower() for spelling in spellings]
    return list(dict.fromkeys([*ids, name]))


def _sources(*topics: str, **keys: Any) -> list[AvailabilitySection]:
    return [AvailabilitySection.model_construct(topic=topic, **keys) for topic in topics]
