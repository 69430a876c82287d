"""Zigbee2MQTT's device list and settings, as it retains them under `bridge`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from tocsin.errors import listing
from tocsin.formats.site.schema.house import CALLS_FOR_HELP, ZIGBEE_FIELDS
from tocsin.showcase.discovery.found import Found, Sensor, at, named_kind, parsed, printable, words

#: A base topic may have several levels, and a wildcard in the middle stands for only one.
FILTERS = [f"{'+/' * depth}bridge/{end}" for depth in range(1, 9) for end in ("devices", "info")]
_USUAL_BASE, _LIST = "zigbee2mqtt", "/bridge/devices"
_MOST_DEVICES = 5000
_KINDS = {name: kind for kind, names in ZIGBEE_FIELDS.items() for name in names}
#: The bits of an expose's `access`.
_PUBLISHED, _SETTABLE = 1, 2
#: A siren stops by itself after this many seconds, so an agent repeats its message.
_DURATION = 10


def read(messages: Mapping[str, bytes], found: Found) -> None:
    """Add the sensors and sirens of every device list."""
    for topic, payload in sorted(messages.items()):
        if not topic.endswith(_LIST) or not payload:
            continue
        if not isinstance(devices := parsed(payload), list):
            found.leave_out(topic, "a device list that is not a JSON list; restart Zigbee2MQTT")
        elif len(devices) > _MOST_DEVICES:
            found.leave_out(topic, f"a list of over {_MOST_DEVICES:,} devices")
        else:
            found.bases.add(topic.removesuffix(_LIST))
            for number, device in enumerate(devices, 1):
                if at(device, "type") == "Coordinator":
                    continue
                if isinstance(name := at(device, "friendly_name"), str) and name:
                    _read_device(topic.removesuffix(_LIST), name, device, found)
                else:
                    found.leave_out(f"entry {number} of {topic}", "no friendly_name")


def advice(messages: Mapping[str, bytes], sensors: Iterable[Sensor]) -> list[str]:
    """The settings to turn on, as sentences. One that cannot be seen is taken to be off."""
    by_base: dict[str, list[Sensor]] = {}
    for sensor in sensors:
        if "zigbee2mqtt" in sensor.source:
            by_base.setdefault(sensor.source.get("base", _USUAL_BASE), []).append(sensor)
    said = []
    for base, own in by_base.items():
        config = at(parsed(messages.get(f"{base}/bridge/info", b"")), "config")
        place = "In Zigbee2MQTT" + f" at {printable(base)}" * (base != _USUAL_BASE)
        if not config:
            said += [f"{place}, check what follows, since bridge/info did not give its settings."]
        if at(config, "advanced", "output") == "attribute":
            said += [f"{place}, set `advanced.output` to json, or no sensor can be read."]
        if at(config, "mqtt", "force_disable_retain"):
            said += [f"{place}, turn off `mqtt.force_disable_retain`."]
        states = [one for one in own if one.source.get("button") is False]
        if names := _without("retain", states, config, False):
            why = "Until then, a node that restarts misses what they said meanwhile."
            said += [f"{place}, set `retain: true` for {names}. {why}"]
        if names := _without("availability", own, config, at(config, "availability")):
            why = "Until then, one that dies goes on looking quiet."
            said += [f"{place}, turn on `availability` for {names}. {why}"]
    return said


def _without(option: str, sensors: Iterable[Sensor], config: object, usual: object) -> str:
    """The devices that have an option off, by their own setting or else by that of all."""
    devices = at(config, "devices")
    entries = _objects(list(devices.values()) if isinstance(devices, dict) else None)
    own = {str(one.get("friendly_name")): one.get(option) for one in entries}
    lacking = []
    for name in dict.fromkeys(one.source["zigbee2mqtt"] for one in sensors):
        settings = own.get(name), at(config, "device_options", option), usual
        setting = next((one for one in settings if one is not None), False)
        if not (setting.get("enabled", True) if isinstance(setting, dict) else setting):
            lacking.append(printable(name))
    return listing(lacking)


def _read_device(base: str, name: str, device: dict[str, Any], found: Found) -> None:
    found.listed.add(f"{base}/{name}")
    exposes = _objects(at(device, "definition", "exposes"))
    if device.get("disabled"):
        return found.leave_out(name, "disabled in Zigbee2MQTT")
    if not exposes:
        return found.leave_out(name, "Zigbee2MQTT does not say what it is")
    source = {"zigbee2mqtt": name} | ({} if base == _USUAL_BASE else {"base": base})
    named = {str(one.get("property")): one for one in exposes}
    if {"disarm", "arm_all_zones"} <= set(_values(named.get("action", {}))):
        kind, may = ("keypad", {}) if "action_code" in named else ("fob", {"may": "arm"})
        return found.add_sensor(name, kind, source | may)
    sensors = {
        one["property"]: reading
        for one in exposes
        if isinstance(one.get("property"), str) and (reading := _reading(name, one))
    }
    if "occupancy" in sensors:  # Both would be the same person.
        sensors.pop("presence", None)
    heats = any(one.get("type") == "climate" for one in exposes)
    for field, (kind, keys) in sensors.items():
        doubt = "it is part of a thermostat" * heats
        if field.startswith("vibration") and not named_kind(name, "glass", "window"):
            doubt = "vibration may not be breaking glass"
        label = name if len(sensors) == 1 else f"{name} {field.replace('_', ' ')}"
        found.add_sensor(label, kind, source | {"field": field, "button": False} | keys, doubt)
    payloads = _payloads(f"{name} {at(device, 'definition', 'description')}", exposes)
    if payloads and sensors:
        found.leave_out(name, "the sounder of a sensor is not used as a siren")
    elif payloads:
        found.add_siren(name, f"{base}/{name}/set", *payloads)
    elif not sensors:
        found.leave_out(name, "no sensor or siren that Tocsin knows")
    return None


def _reading(device: str, expose: dict[str, Any]) -> tuple[str, dict[str, Any]] | None:
    """The kind of sensor that an expose is, and the keys that its states need."""
    name = str(expose.get("name", expose["property"]))
    if name not in _KINDS or not _allows(expose, _PUBLISHED):
        return None
    if name == "action":
        # It may have other actions too, which must not sound the siren.
        if calls := [one for one in _values(expose) if one in CALLS_FOR_HELP]:
            return "panic", {"button": True, "on": calls}
        return ("panic", {"button": True}) if named_kind(device, "panic") else None
    on, off = expose.get("value_on"), expose.get("value_off")
    if expose.get("type") != "binary" or not all(isinstance(v, str | int) for v in (on, off)):
        return None
    if name != "contact":
        return _KINDS[name], words(on, off)
    if not isinstance(on, bool):  # Its words may mean either way round.
        return None
    inverted = {} if expose["property"] == "contact" else {"invert": True}
    return named_kind(device, "window") or "door", inverted


def _payloads(about: str, exposes: list[dict[str, Any]]) -> tuple[object, object] | None:
    """What starts a siren, and what stops it."""
    named = {str(one.get("property")): one for one in exposes}
    features = _objects(at(named, "warning", "features"))
    modes = [mode for one in features if one.get("property") == "mode" for mode in _values(one)]
    # Some list every mode, and sound only for `emergency`.
    if "stop" in modes and (known := [one for one in ("emergency", "burglar") if one in modes]):
        start = {"mode": known[0], "duration": _DURATION}
        return {"warning": start}, {"warning": {"mode": "stop"}}
    alarm = named.get("alarm", {})
    sounds = named.keys() & {"melody", "volume"} or "siren" in about.casefold()
    if sounds and _allows(alarm, _SETTABLE) and alarm.keys() >= {"value_on", "value_off"}:
        return {"alarm": alarm["value_on"]}, {"alarm": alarm["value_off"]}
    return None


def _allows(expose: dict[str, Any], bit: int) -> bool:
    return isinstance(access := expose.get("access"), int) and bool(access & bit)


def _values(expose: dict[str, Any]) -> list[str]:
    values = expose.get("values")
    return [one for one in values if isinstance(one, str)] if isinstance(values, list) else []


def _objects(given: object) -> list[dict[str, Any]]:
    return [one for one in given if isinstance(one, dict)] if isinstance(given, list) else []
