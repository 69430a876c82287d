"""Home Assistant's discovery topics: the binary sensors and sirens that devices describe there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from tocsin.showcase.discovery import templates
from tocsin.showcase.discovery.found import Found, at, named_kind, parsed, spelt

_PLATFORMS = "binary_sensor", "siren"
#: Under any prefix of one level, with or without a node's id.
FILTERS = [f"+/{one}/{ids}/config" for one in (*_PLATFORMS, "device") for ids in ("+", "+/+")]
#: The abbreviations of the keys that matter here.
_KEYS = {
    "avty": "availability",
    "avty_t": "availability_topic",
    "avty_tpl": "availability_template",
    "cmd_off_tpl": "command_off_template",
    "cmd_t": "command_topic",
    "cmd_tpl": "command_template",
    "cmps": "components",
    "dev": "device",
    "dev_cla": "device_class",
    "en": "enabled_by_default",
    "ent_cat": "entity_category",
    "exp_aft": "expire_after",
    "ids": "identifiers",
    "mdl": "model",
    "o": "origin",
    "off_dly": "off_delay",
    "p": "platform",
    "pl_avail": "payload_available",
    "pl_off": "payload_off",
    "pl_on": "payload_on",
    "stat_t": "state_topic",
    "t": "topic",
    "val_tpl": "value_template",
}
_KINDS = {
    "door": "door",
    "garage_door": "door",
    "opening": "door",
    "window": "window",
    "motion": "motion",
    "occupancy": "motion",
    "smoke": "smoke",
    "gas": "gas",
    "carbon_monoxide": "gas",
    "moisture": "water",
}
#: The device classes that say too little, so that the name must tell.
_VAGUE = "None", "presence", "safety", "sound", "vibration"


def read(messages: Mapping[str, bytes], found: Found) -> None:
    """Add every entity but Tocsin's own, and those of the devices that Zigbee2MQTT has listed."""
    for topic, payload in sorted(messages.items()):
        if not topic.endswith("/config") or not payload:
            continue
        if not isinstance(config := parsed(payload), dict):
            found.leave_out(topic, "a description that is not a JSON object")
            continue
        for platform, label, entity in _entities(topic, _spelt_out(config)):
            device, origin = _spelt_out(entity.get("device")), at(entity, "origin", "name")
            state, command = (
                _topic(entity, entity.get(f"{k}_topic")) for k in ("state", "command")
            )
            ours = origin == "Tocsin" or device.get("model") == "Tocsin agent"
            zigbee = "zigbee2mqtt" in f"{origin} {device.get('identifiers')}".lower()
            bridged = (command or state).startswith(tuple(f"{base}/" for base in found.bases))
            if ours or state in found.listed or (zigbee and bridged):
                continue
            name = _name(device.get("name"), entity.get("name")) or label
            if platform == "siren":
                _read_siren(name, command, entity, found)
            else:
                _read_sensor(name, state, entity, found)


def _entities(topic: str, config: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each with its platform and its id. A device's components share the keys beside them."""
    _, platform, *ids, _ = topic.split("/")
    if platform != "device":
        yield platform, " ".join(ids), config
    elif isinstance(components := config.pop("components", None), dict):
        for key, component in components.items():
            own = _spelt_out(component)
            if own.get("platform") in _PLATFORMS and len(own) > 1:  # One key alone removes it.
                yield own["platform"], f"{ids[-1]} {key}", config | own


def _read_sensor(name: str, topic: str, entity: dict[str, Any], found: Found) -> None:
    stated = str(entity.get("device_class"))
    kind = named_kind(name) if stated in _VAGUE else _KINDS.get(stated)
    if stated == "opening":
        kind = named_kind(name, "window") or kind
    if not kind or (stated in _VAGUE and entity.get("entity_category")):
        return found.leave_out(name, "no sensor or siren that Tocsin knows")
    if not topic:
        return found.leave_out(name, "no state_topic")
    keys = templates.reading(entity.get("value_template"), *_payloads(entity))
    if keys is None or (sources := _availability(entity)) is None:
        return found.leave_out(name, "a template that Tocsin cannot translate")
    times = {"off_delay": entity.get("off_delay"), "expire": entity.get("expire_after")}
    keys |= {key: spelt(seconds) for key, seconds in times.items() if seconds}
    # One that only ever says on may share its topic with others, as behind a radio bridge.
    keys |= {"ignore": "*"} if "off_delay" in keys else {}
    keys |= {"availability": sources[0] if len(sources) == 1 else sources} if sources else {}
    doubt = "only its name says what it is" * (stated in _VAGUE)
    if entity.get("enabled_by_default") is False:
        doubt = "it is disabled by default"
    return found.add_sensor(name, kind, {"topic": topic} | keys, doubt)


def _read_siren(name: str, topic: str, entity: dict[str, Any], found: Found) -> None:
    if entity.keys() & {"command_template", "command_off_template"}:
        found.leave_out(name, "a template that Tocsin cannot translate")
    else:
        found.add_siren(name, topic, *({"state": spelt(one)} for one in _payloads(entity)))


def _availability(entity: dict[str, Any]) -> list[object] | None:
    """Each as the key `availability` has it, or None if one has a template that is unknown."""
    given = entity.get("availability") or []
    if topic := entity.get("availability_topic"):
        given = {"topic": topic, "value_template": entity.get("availability_template")}
    sources: list[object] = []
    for one in map(_spelt_out, given if isinstance(given, list) else [given]):
        if (keys := templates.field_of(one.get("value_template"))) is None:
            return None
        online = spelt(one.get("payload_available", entity.get("payload_available", "online")))
        keys |= {} if online.lower() == "online" else {"online": online}
        topic = _topic(entity, one.get("topic"))
        sources.append({"topic": topic} | keys if keys else topic)
    return sources


def _payloads(entity: dict[str, Any]) -> tuple[object, object]:
    return entity.get("payload_on", "ON"), entity.get("payload_off", "OFF")


def _topic(entity: dict[str, Any], topic: object) -> str:
    """With the entity's base in place of a `~` at either end."""
    if not isinstance(topic, str):
        return ""
    if isinstance(base := entity.get("~"), str) and "~" in (topic[:1], topic[-1:]):
        return base + topic[1:] if topic[0] == "~" else topic[:-1] + base
    return topic


def _name(device: object, entity: object) -> str:
    first, last = (one.strip() if isinstance(one, str) else "" for one in (device, entity))
    return last if last.casefold().startswith(first.casefold()) else f"{first} {last}".strip()


def _spelt_out(config: object) -> dict[str, Any]:
    given = config if isinstance(config, dict) else {}
    return {_KEYS.get(key, str(key)): value for key, value in given.items()}
