"""A sensor's last state, its health and a house's tamper input, with no broker."""

import json
from types import SimpleNamespace

import pytest

import tocsin
from tocsin.deploy.provision.configs import agent_configs
from tocsin.errors import InputError
from tocsin.formats.site.schema.sensor import SensorSection
from tocsin.formats.text.fields import checked
from tocsin.live.config.io import Entity, TopicSensor
from tocsin.live.io.mqtt.sensor import SensorTracker
from tocsin.live.store.sensors import SensorMemory, SensorRecord
from tocsin.protocol.codec import decode
from tocsin.protocol.notify.messages import trouble_words
from tocsin.protocol.signed.trouble import PanelTrouble
from tocsin.simulation.replay.question import Question

STATE, BRIDGE = "zigbee2mqtt/d", "zigbee2mqtt/bridge/state"
DOOR = {"zigbee2mqtt": "d", "field": "contact", "remember": True}
HOUSE = """
gamma: 1
agents: [a, b, c]
links: all
mqtt: 127.0.0.1
sensors:
  door: {kind: door, zigbee2mqtt: d, name: Front door}
  leak: {kind: water, zigbee2mqtt: w, tamper: false, remember: false, check_in: 0, low_battery: 0}
"""


def started(keys=DOOR, memory=None):
    sensor = SensorTracker(decode(TopicSensor, checked(SensorSection, keys).build()), memory)
    sensor.subscribe([])
    sensor.tick(0)
    return sensor


def say(sensor, topic=STATE, now=0, retained=False, **fields):
    sensor.hear(topic, json.dumps(fields).encode(), retained, now)
    return sensor.reading(now)


def site_of(text, folder):
    (folder / "site.yaml").write_text(text)
    return tocsin.load(folder / "site.yaml")


@pytest.mark.parametrize(("contact", "reading"), [(True, False), (False, None), ("ajar", None)])
def test_only_an_off_outlasts_a_restart_or_the_broker(contact, reading):
    sensor = started()
    say(sensor, contact=True)
    say(sensor, contact=contact)
    restarted = started(memory=sensor.memory(0))
    sensor.lose_broker()
    assert sensor.reading(0) is None
    sensor.subscribe([])
    for one in sensor, restarted:
        assert say(one, battery=90) is reading
        assert one.report(0)["remembered"] is (reading is False)
        assert say(one, retained=True, contact=False) is True
        assert not one.report(0)["remembered"]


def test_offline_a_denied_topic_and_another_source_each_beat_the_memory():
    say(sensor := started(), contact=True)
    assert started(DOOR | {"zigbee2mqtt": "other"}, sensor.memory(0)).reading(0) is None
    assert say(sensor, BRIDGE, state="offline") is None and sensor.memory(0) is None
    sensor.lose_broker()
    sensor.subscribe([])
    assert sensor.reading(9) is None
    assert say(sensor, BRIDGE, 9, state="online") is False
    sensor.subscribe([STATE])
    assert sensor.reading(9) is None


def test_an_on_that_has_run_out_is_remembered_as_off():
    keys = {"zigbee2mqtt": "d", "off_delay": 5, "remember": True}
    say(sensor := started(keys), occupancy=True)
    assert [started(keys, sensor.memory(now)).reading(0) for now in (4, 5)] == [None, False]


def test_a_battery_is_low_until_it_has_well_recovered():
    sensor = started(keys := DOOR | {"low_battery": 20})
    for level, low in (20, False), (19, True), (29, True), (None, True), (30, False), (25, False):
        say(sensor, battery=level, battery_low=False)
        sensor = started(keys, sensor.memory(0))
        assert ("battery" in sensor.health.trouble) is low
    say(sensor, battery=100, battery_low=True, tamper=True)
    assert sensor.health.trouble == {"battery"}


def test_silence_adds_up_over_restarts_while_the_agent_listens():
    sensor = started(keys := DOOR | {"check_in": 800})
    sensor.tick(450)
    sensor = started(keys, sensor.memory(450))
    sensor.lose_broker()
    sensor.tick(0)
    sensor.subscribe([])
    sensor.tick(5000)
    sensor.tick(5399)
    assert not sensor.health.trouble
    say(sensor, now=5400, retained=True, contact=True)
    sensor.tick(5400)
    assert started(keys, sensor.memory(5400)).health.trouble == {"overdue"}
    say(sensor, now=5401, linkquality=9)
    assert not sensor.health.trouble


def test_any_is_true_until_every_topic_is_off_again():
    sensor = started(keys := {"topic": ["x", "y"], "field": "tamper", "any": True})
    assert say(sensor, "x", contact=True) is False and sensor.report(0)["problem"] is None
    assert say(sensor, "x", tamper=True) and say(sensor, "y", tamper=False)
    assert started(keys | {"topic": "y"}, sensor.memory(0)).reading(0) is False
    sensor = started(keys, sensor.memory(0))
    assert say(sensor, "x", tamper=None) is True
    assert say(sensor, "x", tamper=False) is False
    sensor.lose_broker()
    assert sensor.reading(0) is None


def test_a_busy_sensor_is_seldom_written_and_never_left_off_while_on(monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 0)
    writes = []
    record = SensorRecord("damaged", SimpleNamespace(save=lambda _, data, __: writes.append(data)))
    off = {"pir": SensorMemory(1, frozenset(["off"]))}
    for second in range(600):
        record.keep(off, second)
        record.keep({}, second + 0.5)
        assert not writes[-1].get("pir", {}).get("state")
    assert len(writes) <= 2 * (10 + 10 + 1)
    record.keep(off, 600, last=True)
    assert SensorRecord(writes[-1], None).stored == off


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"expire": 5}, "remember does not apply to a sensor with 'expire'"),
        ({"any": True}, "availability does not apply to a sensor with 'any'"),
        ({"low_battery": 120}, "it is a percentage"),
        ({"check_in": -1}, "it is in seconds"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        checked(SensorSection, DOOR | keys)


def test_health_is_told_in_the_past_once_it_is_over():
    over = [PanelTrouble(kind, "", "hall") for kind in ("tamper", "overdue", "battery")]
    assert trouble_words([], over, False)[1] == (
        "Earlier, the hall sensor was tampered with; the hall sensor had not been heard for too "
        "long; the hall sensor had a low battery."
    )


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ("panel: standard", "tamper"),
        ("panel: {modes: {night: {instant: door}}}\ndecisions: {tamper: armed}", "any_tamper"),
    ],
)
def test_tamper_is_a_zone_of_every_mode_and_nothing_else(more, name, tmp_path):
    site = site_of(HOUSE + more, tmp_path)
    assert all(mode.instant.endswith(name) for mode in site.panel.modes.values())
    assert site.inputs[name].seen_by == ("a", "b", "c") and name not in site.decisions
    assert site.agents["a"].sensors[name]["topic"] == [STATE]
    assert name not in {input for _, input in Question.of(tocsin.plan(site)).sensors}


def test_a_folder_has_the_defaults_that_are_not_turned_off_and_the_entities(tmp_path):
    site = site_of(HOUSE, tmp_path)
    own = agent_configs(tocsin.plan(site), dict.fromkeys("abc", ("127.0.0.1", 1)))["a"]
    upkeep = {n: (s.remember, s.tamper, s.low_battery, s.check_in) for n, s in own.sensors.items()}
    assert upkeep == {"door": (True, True, 20, 90000), "leak": (False, False, 0, 0)}
    assert own.entities == {
        "door": Entity("Front door", "door"),
        "leak": Entity("leak", "moisture"),
    }
    assert own.version == 3
