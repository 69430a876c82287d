"""What real devices say, through one mosquitto to one agent. Each test has its own sensors."""

import json
import re
import socket
from pathlib import Path

import pytest
from broker import mosquitto
from live_site import Network, eventually, free_ports, steadily

from tocsin.live.io.mqtt.topics import Topics
from tocsin.live.node import Node

SENSORS = {
    "posted": "posted",
    "words": {"topic": "words", "ignore": ["held"]},
    "codes": {"topic": "codes", "field": "Data", "on": "A1", "off": "A2", "ignore": "*"},
    "number": {"topic": "number", "above": 5, "ignore": [999, "unavailable"]},
    "null": {"zigbee2mqtt": "null"},
    "pulse": {"topic": "pulse", "off_delay": 1},
    "old_pulse": {"topic": "old_pulse", "off_delay": 2},
    "seven": {"topic": "radio", "field": "motion", "where": {"id": 7, "model": "X"}},
    "eight": {"topic": "radio", "field": "motion", "where": {"id": [8, 9]}},
    "expiring": {"topic": "old", "expire": 600},
    "lasting": "old",
    "lock": {"topic": "lock", "field": "state"},
    "bare_lock": "lock",
    "misspelt": {"zigbee2mqtt": "radar"},
    "camera": {"frigate": "drive"},
    "zone": {"frigate": "steps/cat", "camera": "front"},
    "toggle": {"tasmota": "t"},
    "shelly": {"shelly": "plus", "channel": 1},
    "sleeper": {"shelly_gen1": "shellydw2-A1"},
    "named": {"esphome": "porch/Porch PIR (Süd)"},
    "by_id": {"esphome": "porch/back_door"},
}


def site_text(port, sensors):
    agent = {"mqtt": {"host": "127.0.0.1", "port": port, "keepalive": 2}, "sensors": sensors}
    inputs = {f"in_{name}": ["a"] for name in sensors}
    agent["sensors"] = {f"in_{name}": sensor for name, sensor in sensors.items()}
    return json.dumps({"name": "home", "gamma": 0, "agents": {"a": agent}, "inputs": inputs})


class Rig:
    def __init__(self, broker, node):
        self.broker, self.node, self._marks = broker, node, 0

    def reading(self, name):
        return self.node.status()["readings"][f"in_{name}"]

    def report(self, name):
        return self.node.status()["mqtt"]["sensors"][f"in_{name}"]

    def send(self, topic, *payloads):
        """Publish, and wait until the agent has taken it: a later mark has then come through."""
        for payload in payloads:
            self.broker.send(topic, json.dumps(payload) if isinstance(payload, dict) else payload)
        self._marks += 1
        self.broker.send("mark", self._marks % 2)
        eventually(lambda: self.reading("mark"), bool(self._marks % 2))

    def after(self, name, topic, *payloads):
        self.send(topic, *payloads)
        return self.reading(name)


@pytest.fixture(scope="module")
def rig(program, tmp_path_factory):
    root = tmp_path_factory.mktemp("devices")
    with mosquitto(program("mosquitto"), root) as broker:
        broker.start()
        for topic, payload in ("old", "ON"), ("old_pulse", "ON"), ("mark", "0"):
            broker.send(topic, payload, retain=True)
        net = Network(site_text(broker.port, SENSORS | {"mark": "mark"}), root / "net")
        with Node(net.folders["a"]) as node:
            rig = Rig(broker, node)
            eventually(lambda: rig.reading("mark"), False)
            yield rig


def test_a_retained_on_is_no_new_pulse(rig):
    seen = set()
    eventually(lambda: seen.add(now := rig.reading("old_pulse")) or now, False)
    assert True not in seen


def test_the_next_report_replaces_a_posted_reading_even_as_a_repeat(rig):
    assert rig.after("posted", "posted", "OFF") is False
    for posted in True, None:
        rig.node.read({"in_posted": posted})
        assert rig.after("posted", "elsewhere", "OFF") is posted
        assert rig.after("posted", "posted", "OFF") is False


def test_ignored_words_change_nothing(rig):
    assert rig.after("words", "words", "ON", "HELD") is True
    assert rig.after("words", "words", "other") is None
    assert rig.after("codes", "codes", {"Data": "A1"}, {"Data": "F7"}, {"Data": None}) is True
    assert rig.after("number", "number", "1", "999", "unavailable") is False
    assert rig.after("null", "zigbee2mqtt/null", {"occupancy": True}, {"occupancy": None}) is True


def test_a_sensor_that_only_says_on_turns_off(rig):
    assert rig.reading("pulse") is None
    for _ in range(2):
        rig.broker.send("pulse", "ON")
        eventually(lambda: rig.reading("pulse"), True)
        eventually(lambda: rig.reading("pulse"), False)


def test_devices_on_one_topic_are_told_apart(rig):
    rig.send("radio", {"id": 7, "model": "X", "motion": 1})
    assert "the 'id' that 'where' asks for" in rig.report("eight")["problem"]
    rig.send("radio", {"id": 9, "motion": 0}, {"id": 7, "model": "Y", "motion": 0}, "noise", {})
    assert (rig.reading("seven"), rig.reading("eight")) == (True, False)
    assert rig.report("eight")["problem"] is None


def test_with_expire_a_retained_state_does_not_count(rig):
    assert (rig.reading("expiring"), rig.reading("lasting")) == (None, True)
    assert rig.after("expiring", "old", "ON") is True


def test_no_payload_reaches_the_log_or_the_status(rig, caplog):
    for payload in {"state": "pin 4711"}, {"pin": "4711"}, '{"pin": 4711', {"state": ["4711"]}:
        rig.send("lock", payload)
        assert "4711" not in json.dumps(rig.node.status()["mqtt"]["sensors"])
    said = "\n".join(caplog.messages)
    assert "cannot read a message on lock: its word is not in" in said
    assert "the sensor has no 'field'" in said and "4711" not in said


def test_a_wrong_field_is_named_once_with_those_that_were_seen(rig, caplog):
    rig.send("zigbee2mqtt/radar", {"presence": True, "update": {"state": "idle"}}, {"lux": 3})
    (warning,) = (text for text in caplog.messages if "in_misspelt" in text)
    assert warning.endswith("field 'occupancy'; the latest had 'presence' and 'update.state'")
    report = rig.report("misspelt")
    assert not report["heard"] and "'lux'" in report["problem"]
    rig.send("zigbee2mqtt/radar", {"occupancy": False}, {"lux": 3})
    well = {"topics": ["zigbee2mqtt/radar"], "heard": True, "offline": False, "problem": None}
    assert rig.report("misspelt").items() >= well.items()


@pytest.mark.parametrize(
    ("name", "count", "camera"),
    [("camera", "drive/person", "drive"), ("zone", "steps/cat", "front")],
)
@pytest.mark.parametrize(
    ("topic", "down", "up"),
    [
        ("status/detect", "offline", "online"),
        ("status/detect", "disabled", "online"),
        ("detect/state", "OFF", "ON"),
        ("enabled/state", "OFF", "ON"),
    ],
)
def test_a_blind_camera_is_not_all_clear(rig, name, count, camera, topic, down, up):
    topic = f"frigate/{camera}/{topic}"
    assert rig.after(name, f"frigate/{count}", "0") is False
    assert rig.after(name, topic, down) is None and rig.report(name)["offline"]
    assert rig.after(name, topic, up) is None
    assert rig.after(name, f"frigate/{count}", "1") is True
    assert rig.after(name, topic, up, up) is True
    assert rig.after(name, "frigate/available", "online", "online") is True


def test_a_restart_too_quick_for_the_keepalive_still_voids_a_count(rig):
    def text(words):
        return len(words).to_bytes(2) + words

    # A bare CONNECT with a last will, since a client library would dial again when it is replaced.
    body = text(b"MQTT") + b"\x04\x06\x00\x3c" + text(b"frigate")
    body += text(b"frigate/available") + text(b"offline")
    address = "127.0.0.1", rig.broker.port
    with socket.create_connection(address) as old, socket.create_connection(address) as new:
        old.sendall(bytes([0x10, len(body)]) + body)
        old.recv(4)
        assert rig.after("camera", "frigate/drive/person", "1") is True
        new.sendall(bytes([0x10, len(body)]) + body)
        new.recv(4)
        assert rig.after("camera", "frigate/available", "online") is None
        new.sendall(b"\xe0\x00")


def test_toggle_is_no_state_and_the_log_says_what_to_set(rig, caplog):
    result, periodic = "stat/t/RESULT", "tele/t/SENSOR"
    presses = ({"Switch1": {"Action": word}} for word in ("ON", "HOLD", "POWER_RELEASE"))
    assert rig.after("toggle", result, *presses) is True
    assert rig.after("toggle", result, *[{"Switch1": {"Action": "TOGGLE"}}] * 2) is None
    assert sum("SwitchMode 15" in text for text in caplog.messages) == 1
    assert rig.after("toggle", periodic, {"Switch1": "OFF"}) is False
    assert "SetOption114" in rig.report("toggle")["problem"]
    assert rig.after("toggle", periodic, {"Switch1": "ON"}) is True
    assert rig.report("toggle")["problem"] is None


def test_shelly_on_its_defaults(rig):
    def notice(component, **status):
        return {"src": "plus", "method": "NotifyStatus", "params": {"ts": 1.5, component: status}}

    others = notice("input:0", id=0, state=False), notice("switch:1", id=1, output=False)
    assert rig.after("shelly", "plus/events/rpc", notice("input:1", state=True), *others) is True
    assert rig.after("shelly", "plus/status/input:1", {"id": 1, "state": False}) is False
    assert rig.after("sleeper", "shellies/shellydw2-A1/sensor/state", "open") is True
    assert rig.after("sleeper", "shellies/shellydw2-A1/online", "false") is True


def test_esphome_by_name_or_by_id(rig):
    assert rig.after("named", "porch/binary_sensor/porch_pir__s_d_/state", "ON") is True
    assert rig.after("named", "porch/binary_sensor/porch_pir__s__d_/state", "OFF") is False
    assert rig.after("by_id", "porch/binary_sensor/back_door/state", "ON") is True


def test_the_client_id_is_one_that_every_broker_takes_and_entities_keep_theirs(rig):
    log = (rig.broker.root / "mosquitto.log").read_text()
    (client,) = set(re.findall(r" as (tocsin\S*)", log))
    assert re.fullmatch(r"[0-9A-Za-z]{1,23}", client)
    topic = "homeassistant/binary_sensor/tocsin_home_a_9c3e681aedbb/in_posted/config"
    assert json.loads(rig.broker.last(topic))["unique_id"] == "tocsin_home_a_9c3e681aedbb_in_posted"
    settings = rig.node.folder.mqtt
    assert Topics("home", "b", settings).client_id != client


def test_a_late_last_will_of_an_earlier_run_is_corrected(rig):
    topic = "tocsin/home/a/availability"
    rig.broker.send(topic, "offline", retain=True)
    eventually(lambda: rig.broker.changes(topic), ["online", "offline", "online"])


@pytest.mark.slow
def test_the_status_says_how_the_broker_is(program, tmp_path):
    def told(*keys):
        report = node.status()["mqtt"]
        return [report[key] for key in keys]

    with mosquitto(program("mosquitto"), tmp_path) as broker:
        port = broker.port
        net = Network(site_text(port, {"u": "t"}), tmp_path / "net")
        with Node(net.folders["a"]) as node:
            eventually(lambda: told("state", "broker"), ["unreachable", f"127.0.0.1:{port}"])
            broker.port = free_ports(1)
            broker.start(f"listener {port} 127.0.0.1\nallow_anonymous false\n")
            eventually(lambda: told("state"), ["refused"])
            steadily(lambda: "Not authorized" in told("detail")[0], True, 0.2)
            broker.stop()
            broker.start(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
            eventually(lambda: told("state", "denied"), ["connected", []])


def test_the_status_names_the_topics_that_the_broker_denies(program, tmp_path):
    if not (plugin := next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"), None)):
        pytest.skip("mosquitto's dynamic security plugin is not installed")
    rules, port = tmp_path / "rules.json", free_ports(1)
    rules.write_text(json.dumps({"defaultACLAccess": {"subscribe": False}}))
    with mosquitto(program("mosquitto"), tmp_path) as broker:
        broker.start(
            f"listener {port} 127.0.0.1\nallow_anonymous true\n"
            f"plugin {plugin}\nplugin_opt_config_file {rules}\n"
        )
        with Node(Network(site_text(port, {"u": "t"}), tmp_path / "net").folders["a"]) as node:
            eventually(lambda: "t" in node.status()["mqtt"]["denied"], True)
