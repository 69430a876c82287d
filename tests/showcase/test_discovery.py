"""A device that was found reads as its maker meant, or is left out by name."""

import json

import pytest
from device_lists import CONTACT, WARNING, binary, device, enum

from tocsin.formats.site.schema.house import HouseSensorSection
from tocsin.formats.text.fields import checked
from tocsin.formats.text.yaml_document import parse_yaml
from tocsin.live.config.io import TopicSensor
from tocsin.live.io.mqtt.payloads import level
from tocsin.showcase.discovery import home_assistant, zigbee2mqtt
from tocsin.showcase.discovery.found import Found
from tocsin.showcase.discovery.site_file import SiteFile
from tocsin.showcase.yaml_text import flow, with_item, with_lines

DOOR = {"name": "Gate", "dev_cla": "door", "stat_t": "gate"}


def listed(*devices):
    zigbee2mqtt.read({"zigbee2mqtt/bridge/devices": json.dumps(devices).encode()}, found := Found())
    return found


def described(*configs, platform="binary_sensor"):
    messages = {f"ha/{platform}/{n}/config": json.dumps(c).encode() for n, c in enumerate(configs)}
    home_assistant.read(messages, found := Found())
    return found


def built(sensor):
    return checked(HouseSensorSection, parse_yaml(flow(sensor.keys), "").data).source().build()


def readings(sensor, *payloads):
    keys = {key: value for key, value in built(sensor).items() if key != "availability"}
    texts = (one if isinstance(one, str) else json.dumps(one) for one in payloads)
    return [level(TopicSensor(**keys), text.encode()) for text in texts]


@pytest.mark.parametrize("kind", ["door", "motion", "gas", "panic"])
@pytest.mark.parametrize(
    ("expose", "tripped", "quiet"),
    [
        (CONTACT, False, True),
        (CONTACT | {"property": "contact_left"}, False, True),
        (binary("presence"), True, False),
        (binary("smoke", "alarm", "normal"), "alarm", "normal"),
        (binary("sos"), True, False),
    ],
)
def test_a_zigbee_sensor_reads_the_same_whatever_kind_it_is_given(expose, tripped, quiet, kind):
    (sensor,) = listed(device("x", expose)).sensors
    sensor.kind = kind
    states = ({expose["property"]: state} for state in (tripped, quiet))
    assert readings(sensor, *states) == [True, False]


def test_a_keypad_is_told_from_a_fob_which_may_only_arm():
    actions = enum("action", "disarm", "arm_all_zones", "emergency")
    code = {"type": "text", "property": "action_code"}
    keypad, fob = listed(device("k", actions, code, CONTACT), device("f", actions)).sensors
    assert keypad.keys == {"kind": "keypad", "zigbee2mqtt": "k"}
    assert fob.keys == {"kind": "fob", "zigbee2mqtt": "f", "may": "arm"}
    assert readings(fob, {"action": "emergency"}) == [True]


def test_what_may_trip_with_no_intruder_is_in_doubt():
    found = listed(
        device("Washer", binary("vibration")),
        device("Bay window", binary("vibration")),
        device("Radiator", {"type": "climate"}, binary("occupancy")),
        device("garden_pir", binary("occupancy"), binary("presence")),
        device("Light switch", enum("action", "single")),
        device("Old door", CONTACT, disabled=True),
        device("Smoke", binary("smoke"), WARNING),
        device("Bell", binary("alarm")),
    )
    used = {one.name: not one.doubt for one in found.sensors}
    assert [name for name in used if used[name]] == ["Bay window", "Smoke"]
    assert [name for name in used if not used[name]] == ["Washer", "Radiator", "garden_pir"]
    left_out = {name for names in found.left_out.values() for name in names}
    assert (left_out, found.sirens) == ({"Light switch", "Old door", "Smoke", "Bell"}, [])


@pytest.mark.parametrize(
    ("keys", "tripped", "quiet"),
    [
        ({}, "ON", "OFF"),
        ({"pl_on": "OFF", "pl_off": "ON"}, "OFF", "ON"),
        (
            {"val_tpl": "{{value_json.a}}", "pl_on": False, "pl_off": True},
            {"a": False},
            {"a": True},
        ),
        (
            {"val_tpl": "{{ value_json['a b'].c | upper }}"},
            {"a b": {"c": "on"}},
            {"a b": {"c": "off"}},
        ),
        ({"val_tpl": "{{ 'ON' if value_json.a else 'OFF' }}"}, {"a": 1}, {"a": 0}),
        ({"val_tpl": "{{ 'ON' if not value_json.a else 'OFF' }}"}, {"a": 0}, {"a": 1}),
        ({"val_tpl": "{{ 'OFF' if value == 'closed' else 'ON' }}"}, "open", "closed"),
        ({"val_tpl": "{{ 'ON' if value_json.a != false else 'OFF' }}"}, {"a": True}, {"a": False}),
        ({"val_tpl": "{{ 'ON' if value | int > 5 else 'OFF' }}"}, "6", "5"),
        (
            {"val_tpl": "{%- if value_json.a -%}\n OFF\n{% else %} ON {% endif %}"},
            {"a": 0},
            {"a": 1},
        ),
    ],
)
def test_a_template_is_translated(keys, tripped, quiet):
    (sensor,) = described(DOOR | keys).sensors
    assert readings(sensor, tripped, quiet) == [True, False]


@pytest.mark.parametrize(
    "template",
    [
        "{{ value_json.a | default('OFF') }}",
        "{{ value_json.a[0] }}",
        "{{ not value_json.a }}",
        "{{ 'ON' if value else 'OFF' }}",
        "{{ 'ON' if value == 'ajar' else 'OFF' }}",
        "{{ 'ON' if value_json.a and value_json.b else 'OFF' }}",
        "{{ 'yes' if value_json.a else 'no' }}",
        "{{ value }}!",
        ["{{ value }}"],
    ],
)
def test_any_other_template_is_named(template):
    found = described(DOOR | {"val_tpl": template})
    assert (found.sensors, list(found.left_out.values())) == ([], [["Gate"]])


def test_a_device_shares_its_keys_with_its_components():
    parts = {
        "a": {"p": "binary_sensor", "name": "PIR", "dev_cla": "motion", "off_dly": 30},
        "b": {"p": "siren", "name": None, "cmd_t": "~/horn", "pl_on": "go"},
        "gone": {"p": "binary_sensor"},
        "warmth": {"p": "sensor", "name": "Warmth"},
    }
    online = [{"t": "~/up", "val_tpl": "{{ value_json.is }}", "pl_avail": "yes"}]
    shared = {"~": "barn", "stat_t": "~/state", "avty": online, "dev": {"name": "Barn"}}
    found = described(shared | {"cmps": parts}, platform="device")
    (sensor,), (siren,) = found.sensors, found.sirens
    keys = built(sensor)
    assert (sensor.name, keys["topic"], keys["off_delay"]) == ("Barn PIR", ["barn/state"], 30)
    assert [(one["topic"], *one["field"], *one["online"]) for one in keys["availability"]] == [
        ("barn/up", "is", "yes")
    ]
    assert (siren.keys["topic"], siren.keys["on"]) == ("barn/horn", '{"state": "go"}')
    assert not found.left_out


def test_tocsins_own_entities_are_passed_over():
    assert described(DOOR | {"origin": {"name": "Tocsin"}}) == Found()


def test_sensors_that_share_a_topic_are_told_apart_by_their_words():
    found = described(*(DOOR | {"pl_on": code, "off_dly": 5} for code in ("A1", "B2")))
    draft = SiteFile(f"# first: {flow(found.sensors[0].keys)}\n", [])
    assert draft.news(found) == (found.sensors[1:], [])
    assert readings(found.sensors[1], "B2", "A1") == [True, None]


@pytest.mark.parametrize("junk", [None, True, 1.5, "", "x", [], [[]], [{}], {}, {"a": []}])
def test_no_value_of_the_wrong_type_is_a_crash(junk):
    def spoilt(value):
        yield junk
        for key in value if isinstance(value, dict) else ():
            yield from (value | {key: one} for one in spoilt(value[key]))
        for at in range(len(value)) if isinstance(value, list) else ():
            yield from ([*value[:at], one, *value[at + 1 :]] for one in spoilt(value[at]))

    entity = DOOR | {"p": "binary_sensor", "~": "b", "avty": [{"t": "t"}], "dev": {"name": "d"}}
    entity |= {"pl_on": "a", "off_dly": 1, "val_tpl": "{{ value }}", "avty_t": None}
    whole = device("x", CONTACT, WARNING, enum("action", "sos"), binary("gas"))
    good = device("good", CONTACT)
    assert all(listed(one, good).sensors[-1].name == "good" for one in spoilt(whole))
    found = described(*spoilt({"cmps": {"a": entity}}), platform="device")
    assert found.sensors
    assert all(built(one)["topic"] for one in found.sensors)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a:\nz: 1\n", "a:\n  b:\n    - x\nz: 1\n"),
        ("a:\n    c: 1  # note\nz: 1", "a:\n    c: 1  # note\n    b:\n      - x\nz: 1"),
        ("é: 😀\na: {c: 1}  # note\n", "é: 😀\na: {c: 1, b: [x]}  # note\n"),
        ("a: {}\n", "a: {b: [x]}\n"),
        ("a: {b: {c: 1}}\n", "a: {b: [{c: 1}, x]}\n"),
        ("a: {b: [w,]}\n", "a: {b: [w, x,]}\n"),
        ("a:\n  b:\n    - w\n", "a:\n  b:\n    - w\n    - x\n"),
        ("a:\n  b:\n  - w\n", "a:\n  b:\n  - w\n  - x\n"),
        ("a:\n  b:\n    c: 1\n", None),
        ("z: &same {b: [w]}\na: *same\n", None),
        ("a: [b]\n", None),
    ],
)
def test_an_item_is_added_in_the_layout_that_is_there(before, after):
    assert with_item(before, ("a", "b"), "x") == after


def test_lines_are_added_only_to_a_mapping_with_a_line_for_each_entry():
    assert with_lines("a:\n    b: 1\n\nz: 2\n", "a", ["c: 3"]) == "a:\n    b: 1\n    c: 3\n\nz: 2\n"
    assert with_lines("a: {b: 1}\n", "a", ["c: 3"]) is None
