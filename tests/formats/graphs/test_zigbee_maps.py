"""The maps of ZHA, and those of Zigbee2MQTT in envelopes and in older forms."""

import json

import pytest

STICK, PLUG, PIR = (f"0x00158d000000000{n}" for n in (1, 2, 3))
BOTH_WAYS = {"stick>plug", "plug>stick", "plug>pir", "pir>plug"}
RAW = {
    "nodes": [
        {"ieeeAddr": PLUG, "friendlyName": "plug", "type": "Router"},
        {"ieeeAddr": PIR, "friendlyName": "pir", "type": "EndDevice"},
    ],
    "links": [{"source": {"ieeeAddr": PIR}, "target": {"ieeeAddr": PLUG}, "lqi": 94}],
}
RESPONSE = {"status": "ok", "data": {"type": "raw", "value": RAW}}
OLD = f"""digraph G {{
node[shape=record];
  "{PLUG}" [style="rounded", label="{{plug|Router|Acme plug (P1)|online}}"];
  "{PIR}" [style="rounded, dashed", label="{{pir|EndDevice|Acme PIR (M1)|online}}"];
  "{PIR}" -> "{PLUG}" [label="94"]
}}"""


def device(number, name, kind, *neighbours):
    table = [
        {"ieee": f"00:0{other}", "relationship": relationship, "lqi": str(lqi)}
        for other, relationship, lqi in neighbours
    ]
    return {"ieee": f"00:0{number}", "name": name, "device_type": kind, "neighbors": table}


ZHA = [
    device(1, "stick", "Coordinator", (2, "Sibling", 50), (3, "PreviousChild", 9), (9, "Child", 9)),
    device(2, "Acme P1", "Router", (1, "Sibling", 120), (3, "Child", 120))
    | {"user_given_name": "plug"},
    device(3, "pir", "EndDevice"),
]


@pytest.mark.parametrize("data", [ZHA, {"id": 5, "type": "result", "success": True, "result": ZHA}])
def test_zha(put, site_of, arcs, data):
    put("map", json.dumps(data, indent=1))
    assert arcs(site_of("links: map")) == BOTH_WAYS
    assert arcs(site_of("links: {file: map, min_quality: 90}")) == BOTH_WAYS - {"plug>stick"}


def test_zha_devices_that_share_a_name_go_by_their_addresses(put, site_of):
    put("map", json.dumps([*ZHA, device(4, "pir", "EndDevice")]))
    assert site_of("links: map").names == ("stick", "plug", "00:03", "00:04")


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"topic": "bridge/response/networkmap", "payload": RESPONSE}),
        json.dumps({"topic": "bridge/response/networkmap", "payload": json.dumps(RESPONSE)}),
        json.dumps({"topic": "bridge/networkmap/graphviz", "payload": OLD}),
        json.dumps({"entity_id": "sensor.map", "attributes": RAW}),
        "zigbee2mqtt/bridge/response/networkmap " + json.dumps(RESPONSE),
        json.dumps(RAW).replace("94", '"94", "relationship": "1"'),
        OLD,
        OLD.replace('style="rounded, dashed", ', ""),
    ],
)
def test_zigbee2mqtt(put, site_of, arcs, text):
    put("map", text)
    assert arcs(site_of("links: {file: map, min_quality: 90}")) == {"plug>pir", "pir>plug"}


def test_the_early_raw_map_says_what_it_lacks(put, site_of, arcs):
    put("map", json.dumps([{"ieeeAddr": PIR, "nwkAddr": 7, "lqi": 94, "parent": STICK}]))
    site = site_of("links: map")
    assert arcs(site) == {f"{PIR}>{STICK}"}
    assert "directed: false" in site.remarks[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(ZHA[2:]), "ZHA list no neighbours"),
        (json.dumps({"home_assistant": {}, "data": ZHA[0]}), "one device of ZHA"),
        (json.dumps({"data": {"application_state": {}, "devices": []}}), "ZHA's diagnostics"),
        (json.dumps({"success": False, "error": {"code": "unauthorized"}}), "from Home Assistant"),
        (json.dumps({"payload": {"status": "error", "error": "busy"}}), "from Zigbee2MQTT"),
        (json.dumps([{"ieee_address": PIR}]), "Zigbee2MQTT's list of devices"),
        ("info MQTT publish: topic 'z/bridge/response/networkmap', payload '{}'", "in its log"),
        (f"nodes:\n  - ieeeAddr: '{PIR}'", "as YAML"),
    ],
)
def test_refused_by_name(put, refusal, text, cause):
    put("map", text)
    assert cause in refusal("links: map").cause
