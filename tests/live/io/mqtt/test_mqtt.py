"""Real agents against a real mosquitto."""

import json
import re
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
from broker import mosquitto
from live_site import Network, eventually, free_ports, network, steadily

from tocsin.errors import InputError
from tocsin.live.node import Node

LIVE = {"hold": 0.1, "heartbeat": 0.2, "timeout": 3, "suspect": 0.5}
ALARM = "tocsin/home/a/alarm/state"
#: For each preset: its keys, its topic, on and off, then its availability topic, up and down.
PRESETS = {
    "motion": (
        {"zigbee2mqtt": "Hall PIR"},
        *("zigbee2mqtt/Hall PIR", '{"occupancy":true,"battery":9}', '{"occupancy":false}'),
        *("zigbee2mqtt/Hall PIR/availability", '{"state":"online"}', '{"state":"offline"}'),
    ),
    "contact": (
        {"zigbee2mqtt": "door", "field": "contact", "base": "z"},
        *("z/door", '{"contact":false}', '{"contact":true}', "z/bridge/state", "online", "offline"),
    ),
    "frigate": (
        {"frigate": "yard/car"},
        *("frigate/yard/car", "3", "0", "frigate/available", "online", "stopped"),
    ),
    "esphome": (
        {"esphome": "porch/pir"},
        *("porch/binary_sensor/pir/state", "ON", "OFF", "porch/status", "online", "offline"),
    ),
    "tasmota": (
        {"tasmota": "t"},
        *("tele/t/SENSOR", '{"Switch1":{"Action":"ON"}}', '{"Switch1":"OFF"}'),
        *("tele/t/LWT", "Online", "Offline"),
    ),
    "shelly": (
        {"shelly": "s"},
        *("s/status/input:0", '{"id":0,"state":true}', '{"state":false}'),
        *("s/online", "true", "false"),
    ),
    "shelly_gen1": (
        {"shelly_gen1": "old", "availability": "old/online"},
        *("old/sensor/state", "open", "close", "old/online", "true", "false"),
    ),
    "general": (
        {"topic": "g", "field": "a.b", "on": "wet", "off": "dry", "invert": True}
        | {"availability": {"topic": "g/link", "online": "up"}},
        *("g", '{"a":{"b":"dry"}}', '{"a":{"b":"wet"}}', "g/link", "up", "down"),
    ),
}


@pytest.fixture
def broker(program, tmp_path):
    with mosquitto(program("mosquitto"), tmp_path) as running:
        running.start()
        yield running


def site_text(port, sensors, decisions=None, **mqtt):
    """Agents that all hear one another and see every input, with `sensors` by agent."""
    names = list(sensors)
    mqtt = {"host": "127.0.0.1", "port": port} | mqtt
    site = {
        "name": "home",
        "gamma": len(names) // 2,
        "live": LIVE,
        "agents": {name: {"mqtt": mqtt, "sensors": own} for name, own in sensors.items()},
        "links": [[a, b] for a in names for b in names if a < b],
        "inputs": dict.fromkeys(sensors[names[0]], names),
        "decisions": decisions,
    }
    return json.dumps(site)


@pytest.fixture
def run(broker, tmp_path):
    """Start a site, and wait until its agents are connected."""

    def start(sensors, decisions=None, **mqtt):
        text = site_text(broker.port, sensors, decisions, **mqtt)
        net = exits.enter_context(network(text, tmp_path / "net"))
        for name in net.names:
            eventually(lambda n=name: broker.last(f"tocsin/home/{n}/availability"), "online")
        return net

    with ExitStack() as exits:
        yield start


def trio(run, **keys):
    return run({n: {"u": {"zigbee2mqtt": n, **keys}} for n in "abc"}, {"alarm": "u"})


def report(broker, names, retain=False, **state):
    for name in names:
        broker.send(f"zigbee2mqtt/{name}", json.dumps(state), retain)


def reading(net, name="a"):
    return lambda: net.status(name)["readings"]["u"]


def test_each_preset(broker, run):
    net = run({"a": {name: preset[0] for name, preset in PRESETS.items()}})
    for name, (_, topic, on, off, link, up, down) in PRESETS.items():
        steps = [(topic, on, True), (topic, b"\xff{", None), (topic, off, False)]
        steps += [(link, down, None), (link, up, None), (topic, on, True)]
        for where, payload, expected in steps:
            broker.send(where, payload)
            eventually(lambda n=name: (n, net.status("a")["readings"][n]), (name, expected))


def test_garbage_raises_no_alarm_and_is_logged_once(broker, run):
    net = run({"a": {"u": {"zigbee2mqtt": "a", "field": "contact"}}}, {"alarm": "u"})
    for payload in [b"", b"\x00\xff", b"[" * 50_000, b"x" * 10**6, b'{"contact":"?"}'] * 5:
        broker.send("zigbee2mqtt/a", payload)
    report(broker, "a", contact=True)
    eventually(lambda: broker.changes(ALARM), ["None", "OFF"])
    assert net.log("a").count("cannot read") == 1


def test_the_retained_state_of_a_dead_device_raises_no_alarm(broker, run):
    broker.send("n/binary_sensor/s/state", "ON", retain=True)
    broker.send("n/status", "offline", retain=True)
    broker.send("v", "ON", retain=True)
    net = run({"a": {"u": {"esphome": "n/s"}, "v": "v"}}, {"alarm": "u"})
    eventually(lambda: net.status("a")["readings"], {"u": None, "v": True})
    broker.send("n/status", "online", retain=True)
    broker.send("n/binary_sensor/s/state", "OFF", retain=True)
    eventually(lambda: broker.changes(ALARM), ["None", "OFF"])


def test_a_moment_of_unavailable_does_not_set_off_the_alarm(broker, run):
    net = trio(run)
    report(broker, "abc", occupancy=False)
    eventually(lambda: [reading(net, name)() for name in "abc"], [False] * 3)
    broker.send("zigbee2mqtt/a/availability", "offline")
    eventually(reading(net), None)
    steadily(lambda: net.says("alarm"), {False}, 0.3)
    broker.send("zigbee2mqtt/bridge/state", "offline")
    eventually(lambda: net.says("alarm"), {None})
    broker.send("zigbee2mqtt/bridge/state", "online")
    report(broker, "bc", occupancy=False)
    eventually(lambda: broker.changes(ALARM), ["None", "OFF", "None", "OFF"])


def test_old_state_resent_after_a_restart_changes_nothing(broker, run):
    net = run({"a": {"u": {"zigbee2mqtt": "a"}}}, {"alarm": "u"}, keepalive=600)
    report(broker, "a", occupancy=True)
    eventually(lambda: broker.last(ALARM), "ON")
    broker.send("zigbee2mqtt/bridge/state", "online")
    report(broker, "aaaaa", occupancy=True)
    steadily(lambda: net.says("alarm"), {True}, 0.3)
    report(broker, "a", occupancy=False)
    eventually(lambda: broker.said(ALARM), ["None", "ON", "OFF"])


def test_a_stuck_smoke_sensor_is_a_suspect_and_hides_no_later_fire(broker, run):
    net = trio(run, field="smoke")
    attributes = "tocsin/home/a/alarm/attributes"
    report(broker, "abc", smoke=True)
    eventually(lambda: net.says("alarm"), {True})
    report(broker, "ab", smoke=False)
    eventually(
        lambda: json.loads(broker.last(attributes)), {"causes": {"u": False}, "suspects": ["c"]}
    )
    report(broker, "b", smoke=True)
    eventually(lambda: broker.changes(ALARM), ["None", "ON", "OFF", "ON"])
    assert json.loads(broker.last(attributes))["causes"] == {"u": True}


def test_a_person_count_does_not_stick_after_the_camera_service_restarts(broker, run):
    net = run({"a": {"u": {"frigate": "yard"}}}, {"alarm": "u"})
    broker.send("frigate/yard/person", "1")
    eventually(lambda: net.says("alarm"), {True})
    broker.send("frigate/available", "offline", retain=True)
    eventually(lambda: net.says("alarm"), {None})
    broker.send("frigate/available", "online", retain=True)
    steadily(lambda: net.says("alarm"), {None}, 0.4)
    broker.send("frigate/yard/person", "0")
    eventually(lambda: broker.changes(ALARM), ["None", "ON", "None", "OFF"])


@pytest.mark.slow
def test_devices_cooperate_when_the_hub_is_down(broker, run):
    net = run({"a": {"u": {"zigbee2mqtt": "a"}}, "b": {}, "c": {}}, {"alarm": "u"})
    report(broker, "a", occupancy=False)
    net.sense("u", False, but="a")
    eventually(reading(net), False)
    broker.stop()
    eventually(reading(net), None)
    net.sense("u", True, but="a")
    eventually(lambda: net.says("alarm"), {True})
    broker.start()
    report(broker, "a", retain=True, occupancy=True)
    eventually(reading(net), True)
    eventually(lambda: broker.last(ALARM), "ON")


@pytest.mark.slow
def test_an_agent_starts_without_its_broker_and_finds_it_later(broker, tmp_path):
    broker.stop()
    with network(site_text(broker.port, {"a": {"u": "t"}}), tmp_path / "net") as net:
        eventually(lambda: "cannot reach the broker" in net.log("a"), True)
        assert reading(net)() is None
        broker.start()
        broker.send("t", "ON", retain=True)
        eventually(reading(net), True)


@pytest.mark.slow
def test_a_frozen_broker_is_lost_too(broker, run):
    broker.send("t", "ON", retain=True)
    net = run({"a": {"u": "t"}}, keepalive=1)
    eventually(reading(net), True)
    broker.process.send_signal(signal.SIGSTOP)
    eventually(reading(net), None)
    broker.process.send_signal(signal.SIGCONT)
    eventually(reading(net), True)


@pytest.mark.slow
def test_discovery(broker, run):
    def configs():
        return {t: text for t, text in dict(list(broker.heard)).items() if t.endswith("/config")}

    names = ["alarm", "a/b #+", "a_b_", "Küche {{ 1 }}"]
    net = run({"a": {"u": "t"}}, dict.fromkeys(names, "u"), keepalive=2)
    found = {topic: json.loads(text) for topic, text in configs().items()}
    assert [config["name"] for config in found.values()] == [*names, "Sensor trouble"]
    assert len({config["unique_id"] for config in found.values()}) == len(names) + 1
    broker.send("t", "ON")
    for topic, config in found.items():
        assert re.fullmatch(r"homeassistant/binary_sensor/[\w-]+/[\w-]+/config", topic, re.A)
        assert config["expire_after"] == 6 and config["origin"]["name"] == "Tocsin"
        state = "ON" if config["name"] in names else "OFF"
        eventually(lambda c=config: broker.last(c["state_topic"]), state)
    eventually(lambda: broker.said(ALARM).count("ON") > 1, True)
    broker.heard.clear()
    broker.send("homeassistant/status", "online")
    eventually(lambda: (configs().keys(), broker.last(ALARM)), (found.keys(), "ON"))

    net.kill("a")
    eventually(lambda: broker.last(config["availability"][0]["topic"]), "offline")
    run({"a": {"u": "t"}}, {"alarm": "u"})
    kept = ["alarm", "Sensor trouble"]
    eventually(lambda: [json.loads(c)["name"] for c in configs().values() if c], kept)


def test_without_discovery_only_states_go_out_and_a_clean_stop_says_offline(broker, tmp_path):
    text = site_text(broker.port, {"a": {"u": "t"}}, discovery=False, prefix="x")
    with Node(Network(text, tmp_path / "net").folders["a"]):
        eventually(lambda: broker.last("x/home/a/availability"), "online")
    eventually(lambda: broker.last("x/home/a/availability"), "offline")
    assert {topic.split("/")[0] for topic, _ in broker.heard} == {"x"}


@pytest.mark.slow
def test_tls_with_a_client_certificate_and_credentials(broker, program, tmp_path, monkeypatch):
    for name in "server", "client":
        command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        command += f" -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
        command += f" -keyout {name}.key -out {name}.pem"
        subprocess.run([program("openssl"), *command.split()], cwd=tmp_path, check=True)
    passwords, port = tmp_path / "passwords", free_ports(1)
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, "me", "s3cret"], check=True)
    broker.stop()
    broker.start(
        f"listener {port} 127.0.0.1\npassword_file {passwords}\nrequire_certificate true\n"
        f"cafile {tmp_path}/client.pem\n"
        f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.key\n"
    )
    broker.send("t", "ON", retain=True)
    monkeypatch.setenv("TOCSIN_MQTT_USERNAME", "me")
    own = {"cert_file": "../../client.pem", "key_file": "../../client.key", "password_env": "WORD"}
    for authority, password, logged, expected in [
        ("server", "wrong", "check TOCSIN_MQTT_USERNAME and WORD", None),
        ("client", "s3cret", "certificate verify failed", None),
        ("server", "s3cret", "connected to the broker", True),
    ]:
        monkeypatch.setenv("WORD", password)
        text = site_text(port, {"a": {"u": "t"}}, ca_file=f"../../{authority}.pem", **own)
        with network(text, tmp_path / f"{authority}-{len(password)}") as net:
            eventually(lambda words=logged: words in net.log("a"), True)
            eventually(reading(net), expected)
            assert password not in net.log("a")


def test_a_missing_certificate_is_named(tmp_path):
    net = Network(site_text(free_ports(1), {"a": {"u": "t"}}, ca_file="ca.pem"), tmp_path)
    with pytest.raises(InputError, match=r"ca\.pem: the broker's ca_file"), Node(net.folders["a"]):
        pass


def test_the_bridge_loads_nothing_heavy():
    code = "import sys, tocsin.live.io.mqtt; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numpy", "pydantic", "yaml", "tocsin.formats", "tocsin.model"}.isdisjoint(loaded)
