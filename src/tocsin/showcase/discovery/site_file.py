"""A site file's text, to which found sensors and sirens are added unless it has them already."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tocsin.errors import InputError, counted, listing
from tocsin.formats import load
from tocsin.formats.site.schema.house import HouseSensorSection
from tocsin.formats.site.schema.site import SiteSection
from tocsin.formats.text.fields import checked
from tocsin.formats.text.reading import decode, read_bytes
from tocsin.formats.text.yaml_document import parse_yaml
from tocsin.live.config.folder import endpoint
from tocsin.live.config.io import BrokerConfig
from tocsin.model import Site
from tocsin.model.panel import EXTRA_SIGNALS, SIGNALS
from tocsin.showcase import starters
from tocsin.showcase.discovery.found import Found, Sensor, Siren
from tocsin.showcase.yaml_text import flow, with_item, with_lines

#: The names that a panel has, or may come to have.
_RESERVED = (*SIGNALS, *EXTRA_SIGNALS, "tamper", "alarm", "anywhere", "duress", "disarmed")
_LONGEST_KEY = 40


class SiteFile:
    """What is in a comment counts as there, so that a sensor which was taken out stays out."""

    def __init__(self, text: str, drivers: Sequence[str], site: Site | None = None) -> None:
        self.text, self._ending = text, "\n"
        #: The two nodes that get a siren.
        self._drivers = drivers[:2]
        #: What the file's layout gave no safe place for.
        self._by_hand: list[str] = []
        agents = list(site.agents.values()) if site else []
        self._read = [one for agent in agents for one in (agent.sensors or {}).values()]
        outputs = (own for agent in agents for own in (agent.outputs or {}).values())
        self._sounds = any("siren" in (agent.outputs or ()) for agent in agents)
        self._comments = list(_commented(text))
        self._driven = [one.get("topic") for one in itertools.chain(self._comments, *outputs)]
        self._names = {*_RESERVED, *(key for one in self._comments for key in one)}
        self._names -= HouseSensorSection.model_fields.keys()
        self._names |= {*site.inputs, *site.decisions} if site else set()

    @classmethod
    def new(cls, nodes: Sequence[str], address: str) -> SiteFile:
        return cls(starters.behind_broker(nodes, address), nodes)

    @classmethod
    def read(cls, file: Path, address: str, broker: BrokerConfig) -> SiteFile:
        """One that is there. It gets the broker if it has none, and must have no other."""
        if not isinstance(site := load(file), Site):
            raise InputError("this is a plan, and not a site file", file=file)
        data = read_bytes(file)
        text = decode(data, file)
        keys = checked(SiteSection, parse_yaml(text, file).data)
        if not (keys.panel and keys.panel.standard):
            cause = "sensors can be added only to a site with `panel: standard`, which zones them"
            raise InputError(f"{cause}; choose another name to see what is found", file=file)
        if keys.mqtt:
            own = keys.mqtt.build()
            if (own["host"], own["port"]) != (broker.host, broker.port):
                place = endpoint(own["host"], own["port"])
                raise InputError(f"its sensors are on another broker, {place}", file=file)
        else:
            text = f"{text.rstrip()}\n\nmqtt: {flow(address)}\n"
        places = {name: one.mqtt or {} for name, one in site.agents.items() if not one.device}
        here = (None, None), (broker.host, broker.port)
        able = [name for name, one in places.items() if (one.get("host"), one.get("port")) in here]
        made = cls(text, able, site)
        made._ending = "\r\n" if b"\r\n" in data else "\n"
        return made

    @property
    def typed(self) -> str:
        """The text, with the line endings that the file had."""
        return self.text.replace("\n", self._ending)

    def news(self, found: Found) -> tuple[list[Sensor], list[Siren]]:
        """The sensors and sirens that the file does not have."""
        known = [*self._read, *filter(None, map(_general, self._comments))]
        # A sensor that is spread over several comments is known by its device or its topic.
        parts = [one for one in self._comments if not _general(one)]
        sensors = {repr(one.source): one for one in reversed(found.sensors)}
        forms = [(one, _general(one.keys)) for one in reversed(sensors.values())]
        new = []
        for sensor, form in forms:
            same = [one for one in known if _overlap(form, one)]
            if sum(_overlap(form, other) for _, other in forms) > 1:  # Their words tell them apart.
                same = [one for one in same if one.get("on") == form.get("on")]
            key = "zigbee2mqtt" if "zigbee2mqtt" in sensor.source else "topic"
            if not same and all(one.get(key) != sensor.source[key] for one in parts):
                new.append(sensor)
        return new, [one for one in found.sirens if one.keys["topic"] not in self._driven]

    def add(self, sensors: Sequence[Sensor], sirens: Sequence[Siren]) -> str:
        """Gives what was added, in words."""
        used = sum(not one.doubt for one in sensors)
        parts = []
        if sensors and self._add_sensors(sensors):
            parts += [counted(used, "new sensor")]
            parts += [f"{len(sensors) - used} commented out"] * (used < len(sensors))
        if count := sum(map(self._add_siren, sirens)):
            parts += [counted(count, "siren")]
        return listing(parts)

    def remarks(self, found: Found) -> list[str]:
        """What is left for a person to do, as sentences."""
        said = [f"The file's layout has no safe place for this. {one}" for one in self._by_hand]
        topics = dict.fromkeys(topic for one in self._read for topic in one.get("topic", ()))
        bases = tuple(f"{base}/" for base in found.bases)
        if gone := [one for one in topics if one.startswith(bases) and one not in found.listed]:
            said += [f"Zigbee2MQTT has no device at {listing(gone)}. Was it renamed or removed?"]
        if not (found.sirens or self._sounds):
            said += ["No siren was found. Give two nodes `outputs: {siren: {gpio: 17}}`."]
        return said

    def _add_sensors(self, sensors: Sequence[Sensor]) -> bool:
        lines = []
        for sensor in sensors:
            line = f"{flow(self._key(sensor))}: {flow(sensor.keys)}"
            lines += [f"# {line}    # {sensor.doubt}" if sensor.doubt else line]
        if text := with_lines(self.text, "sensors", lines):
            self.text = text
        else:
            self._by_hand += [f"Put it under `sensors`:\n  {line}" for line in lines]
        return bool(text)

    def _add_siren(self, siren: Siren) -> bool:
        """Both nodes get it or neither does, since it is not looked for again once one has it."""
        text = self.text if self._drivers else None
        for node in self._drivers:
            text = text and with_item(text, ("agents", node, "outputs", "siren"), siren.keys)
        if text:
            self.text = text
        else:
            self._by_hand += [f"Put it among two nodes' `siren` outputs:\n  {flow(siren.keys)}"]
        return bool(text)

    def _key(self, sensor: Sensor) -> str:
        """Its name in lower case with underscores, in whatever script it has."""
        name = unicodedata.normalize("NFC", sensor.name).lower()
        kept = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in name)
        stem = "_".join(kept[:_LONGEST_KEY].split()) or sensor.kind
        keys = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
        self._names.add(key := next(one for one in keys if one not in self._names))
        return key


def _commented(text: str) -> Iterator[dict[str, Any]]:
    """Every mapping in a line that is commented out, whether it ends on that line or not."""
    for line in re.findall(r"^[ \t]*#[# \t]*(.*:.*)", text, re.M):
        for whole in line, f"{line}}}", f"{{{line}", f"{{{line}}}":
            with suppress(InputError):
                yield from _mappings(parse_yaml(whole, "").data)


def _mappings(data: object) -> Iterator[dict[str, Any]]:
    if isinstance(data, dict):
        yield data
        data = list(data.values())
    for one in data if isinstance(data, list) else ():
        yield from _mappings(one)


def _general(keys: Mapping[str, Any]) -> dict[str, Any]:
    """An entry of `sensors` with its preset spelt out, or nothing if it is no such entry."""
    with suppress(InputError):
        if "kind" in keys and (source := checked(HouseSensorSection, dict(keys)).source()):
            return source.build()
    return {}


def _overlap(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two sensors read the same field of the same topic."""
    topics, fields = ({*one.get(k, [""])} & {*other.get(k, [""])} for k in ("topic", "field"))
    return bool(topics and fields)
