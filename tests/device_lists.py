"""Made-up devices, in the formats that Zigbee2MQTT and Home Assistant publish."""

import json


def binary(name, on=True, off=False, access=1, **more):
    expose = {"type": "binary", "name": name, "property": name, "access": access}
    return expose | {"value_on": on, "value_off": off} | more


def enum(name, *values):
    return {"type": "enum", "name": name, "property": name, "access": 3, "values": list(values)}


def device(name, *exposes, **more):
    definition = {"model": "M1", "vendor": "V", "description": "A thing", "exposes": list(exposes)}
    entry = {"ieee_address": f"0x{name.encode(errors='replace').hex()[:16]}", "type": "EndDevice"}
    return entry | {"friendly_name": name, "definition": definition if exposes else None} | more


CONTACT = binary("contact", on=False, off=True)
WARNING = {
    "type": "composite",
    "property": "warning",
    "access": 2,
    "features": [enum("mode", "stop", "burglar", "fire", "emergency")],
}
HOUSE = [
    device("Coordinator", type="Coordinator"),
    device("Front door", CONTACT, binary("battery_low")),
    device("Kitchen/window", CONTACT),
    device("Fridge", CONTACT),
    device("Landing PIR", binary("occupancy")),
    device("Loft", binary("smoke"), binary("carbon_monoxide")),
    device("Under the sink", binary("water_leak")),
    device("Key fob", enum("action", "disarm", "arm_all_zones", "emergency")),
    device("Hall siren", WARNING),
    device("Desk lamp", {"type": "light", "features": [binary("state", "ON", "OFF", 7)]}),
    device("0x00ab"),
]


def send(broker, topic, document):
    broker.send(topic, json.dumps(document), retain=True)
