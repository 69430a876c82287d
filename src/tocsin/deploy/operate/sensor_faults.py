"""The part of a diagnosis that concerns sensors: their readings, their health, and advice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tocsin.deploy.operate.client import members, shown, texts
from tocsin.deploy.operate.finding import Finding
from tocsin.deploy.operate.panel_faults import REMEDIES
from tocsin.deploy.operate.poll import Poll
from tocsin.deploy.roster import RosterEntry
from tocsin.errors import listing
from tocsin.protocol.events import HEALTH
from tocsin.protocol.signed.trouble import PanelTrouble, sentence

_TROUBLE = {
    "dead": "Check its power or battery, and its connection to the agent.",
    "stuck": "The other sensors have long contradicted it. Trip it, and clean or replace it.",
    "two-faced": REMEDIES["two-faced"].fix,
}


class _Fault(NamedTuple):
    """`source` is the agent, or the broker and topics that several agents may share."""

    input: str
    source: object
    kind: str
    what: str
    fix: str


def sensor_faults(
    roster: Mapping[str, RosterEntry], up: Mapping[str, Any], result: Poll
) -> Iterator[Finding]:
    """Each once, however many agents read the sensor."""
    readers: dict[_Fault, list[str]] = defaultdict(list)
    for name, status in up.items():
        trouble = {one["input"]: one["why"] for one in result.trouble if one["agent"] == name}
        for fault in _faults(name, status, trouble, bool(roster[name].device)):
            readers[fault].append(name)
    for fault, names in readers.items():
        problem = f"The {shown(fault.input)} sensor of {listing(names)} {fault.what.rstrip('.')}."
        yield Finding(fault.kind, names, problem, fault.fix)
    for input, reports in _bridged(up).items():
        for kind in HEALTH:
            if names := [n for n, own in reports.items() if kind in texts(own.get("trouble"))]:
                problem = f"T{sentence(PanelTrouble(kind, '', input))[1:]}."
                yield Finding(f"health_{kind}", names, problem, REMEDIES[kind].fix)


def zigbee_advice(up: Mapping[str, Any]) -> Iterator[Finding]:
    """The settings of a running Zigbee2MQTT that no reader has seen at work. Neither is a fault."""
    unretained, unwatched = [], []
    for input, reports in _bridged(up).items():
        spoken = {topic for own in reports.values() for topic in texts(own.get("availability"))}
        if any(topic.endswith("/bridge/state") for topic in spoken):
            unretained += [input] * all(own.get("retained") is False for own in reports.values())
            # A fob asks after no topic but the bridge's.
            asks = any(len(texts(own.get("sources"))) != 1 for own in reports.values())
            unwatched += [input] * (asks and not any(t.endswith("/availability") for t in spoken))
    if unretained:
        problem = (
            f"The broker had no retained state for {listing(unretained)} when the agents "
            "connected, so a change while an agent is down goes unseen."
        )
        fix = "In Zigbee2MQTT's configuration.yaml, give each of them `retain: true` in `devices`."
        yield Finding("zigbee_retain", [], problem, fix)
    if unwatched:
        problem = (
            f"Zigbee2MQTT reports no availability for {listing(unwatched)}, so a sensor that "
            "dies keeps its last reading."
        )
        fix = "In Zigbee2MQTT's configuration.yaml, set `availability: {enabled: true}`."
        yield Finding("zigbee_availability", [], problem, fix)


def _bridged(up: Mapping[str, Any]) -> dict[str, dict[str, Mapping[str, Any]]]:
    """For each input behind a broker, what each of its readers says of it."""
    found: dict[str, dict[str, Mapping[str, Any]]] = defaultdict(dict)
    for name, status in up.items():
        for input, own in members(members(status, "mqtt"), "sensors").items():
            found[shown(input)][name] = members(own)
    return found


def _faults(
    name: str, status: Mapping[str, Any], trouble: Mapping[str, str], device: bool
) -> Iterator[_Fault]:
    mqtt, readings = members(status, "mqtt"), members(status, "readings")
    bridged, denied = members(mqtt, "sensors"), texts(mqtt.get("denied"))
    for input in dict.fromkeys([*readings, *bridged, *trouble]):
        own = members(bridged, input)
        topics = texts(own.get("topics"))
        if own and (mqtt.get("state") != "connected" or set(topics) & set(denied)):
            continue  # the broker is the cause
        where = listing(topics) or "its topic"
        if problem := shown(own.get("problem")):
            kind, what = "sensor_unreadable", f"sends what cannot be read: {problem}"
            fix = f"Compare what arrives on {where} with its `field`, `on` and `off`."
        elif problem := shown(members(status, "pins", input).get("problem")):
            kind, what = "sensor_pin", f"fails: {problem}"
            fix = "Check the pin's wiring, that no other program has it, and that the group `gpio` "
            fix += "may use /dev/gpiochip* on the node."
        elif own.get("offline") is True:
            kind, what, fix = "sensor_offline", "is offline", _TROUBLE["dead"]
        elif own and not own.get("heard") and readings.get(input) is None:
            kind, what = "sensor_unheard", "has never reported since the agent started"
            fix = f"Trip it, and see with `mosquitto_sub` whether it publishes on {where}."
        elif not own and readings.get(input, False) is None:
            kind, what = "sensor_unheard", "has never reported, or last reported unknown"
            fix = "Start what posts its readings, or give it an entry under `sensors`."
            if device:
                fix = "Check the sensor's wiring, and that the firmware passes on its readings."
        elif why := trouble.get(input):
            kind, what, fix = f"sensor_{why}", f"is {why}", _TROUBLE[why]
        else:
            continue
        source = (shown(mqtt.get("broker")), *topics) if own else name
        yield _Fault(input, source, kind, what, fix)
