"""What was found on a broker, and what a sensor's name says of its kind."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from typing import Any

from tocsin.errors import InputError, shorten
from tocsin.formats.site.schema.house import ZIGBEE_FIELDS, HouseSensorSection
from tocsin.formats.site.schema.output import OutputSection
from tocsin.formats.text.fields import checked

#: The words of a name that give its kind away. The first kind that fits counts.
_NAMES = {
    "panic": r"\b(panic|sos|emergency)\b",
    "smoke": r"\bsmoke\b",
    "glass": r"\bglass ?break|\bbreak ?glass",
    "water": r"\b(leak|flood)",
    "motion": r"\b(motion|pir|occupancy|movement)\b",
    "window": r"window|skylight|fenster|fen[eê]tre|ventana|finestra|janela|okno|окно|窓|窗|\braam",
    "door": r"door\b",
}
#: The words of a name which suggest that a sensor would trip with no intruder.
_HARMLESS = {
    "door": r"\b(fridge|freezer|refrigerator|oven|washer|dryer|(mail|letter|post) ?box)\b",
    "motion": r"\b(outdoors?|outside|garden|yard|driveway|patio|street)\b",
}


@dataclass
class Sensor:
    """A sensor behind the broker. `source` has the site file's keys that say how to read it."""

    name: str
    kind: str
    source: dict[str, Any]
    #: Why it is to be written as a comment, if it is.
    doubt: str = ""

    @property
    def keys(self) -> dict[str, Any]:
        """Its entry under `sensors`, without what its kind or its source says already."""
        keys = {"kind": self.kind, **self.source}
        if (device := keys.get("zigbee2mqtt")) is not None and self.kind in ZIGBEE_FIELDS:
            usual = {"field": ZIGBEE_FIELDS[self.kind][0], "button": self.kind == "panic"}
            keys = {key: value for key, value in keys.items() if usual.get(key) != value}
        return keys if device == self.name else keys | {"name": self.name}


@dataclass
class Siren:
    """A siren behind the broker, as the keys of an output."""

    name: str
    keys: dict[str, Any]


@dataclass
class Found:
    """The sensors and sirens of a broker, and the names of what was left out, by the reason."""

    sensors: list[Sensor] = field(default_factory=list)
    sirens: list[Siren] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)
    #: The base topics of Zigbee2MQTT's lists, and the state topic of every device in them.
    bases: set[str] = field(default_factory=set)
    listed: set[str] = field(default_factory=set)

    def add_sensor(self, name: str, kind: str, source: dict[str, Any], doubt: str = "") -> None:
        harmless = re.search(_HARMLESS[kind], _words(name)) if kind in _HARMLESS else None
        doubt = doubt or (f"its name says {harmless[0]}" if harmless else "")
        sensor = Sensor(printable(name), kind, source, doubt)
        if self._fits(name, HouseSensorSection, sensor.keys):
            self.sensors.append(sensor)

    def add_siren(self, name: str, topic: str, on: object, off: object) -> None:
        """It is kept steady in a fire too, since a message for each pulse is too many."""
        keys = {"topic": topic, "on": json.dumps(on), "off": json.dumps(off), "pattern": "steady"}
        if self._fits(name, OutputSection, keys):
            self.sirens.append(Siren(printable(name), keys))

    def leave_out(self, name: str, why: str) -> None:
        self.left_out.setdefault(printable(why), []).append(printable(name))

    def _fits(self, name: str, section: Any, keys: dict[str, Any]) -> bool:
        try:
            checked(section, keys)
        except InputError as error:
            self.leave_out(name, f"a site file cannot hold it ({error.cause})")
            return False
        return True


def named_kind(name: str, *among: str) -> str | None:
    """The kind that a name suggests, of those given or of all.

    >>> named_kind("hall/PIR_2"), named_kind("Küchenfenster"), named_kind("Outdoor light")
    ('motion', 'window', None)
    """
    words = _words(name).replace("outdoor", "").replace("indoor", "")
    return next((kind for kind in among or _NAMES if re.search(_NAMES[kind], words)), None)


def printable(text: str) -> str:
    """A stranger's text as one short line, which cannot steer a terminal or end a comment."""
    return "".join(one if one.isprintable() else "\ufffd" for one in shorten(text, 160))


def parsed(payload: bytes) -> object:
    """A JSON payload, or None if it is not one."""
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        return None


def at(document: object, *keys: str) -> Any:
    """What nested objects have under these keys, or None."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def spelt(value: object) -> str:
    """A JSON value as the word that a sensor's `on` or `off` has for it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def words(on: object, off: object) -> dict[str, Any]:
    """The keys `on` and `off`, unless a sensor reads so by default."""
    pair = spelt(on).lower(), spelt(off).lower()
    usual = pair in (("on", "off"), ("true", "false"), ("1", "0"))
    return {} if usual else {"on": spelt(on), "off": spelt(off)}


def _words(name: str) -> str:
    return re.sub(r"[\W\d_]+", " ", re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:200])).casefold()
