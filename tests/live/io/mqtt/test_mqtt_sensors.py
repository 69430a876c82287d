"""What one sensor makes of its messages, in every order, with no broker."""

import itertools
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tocsin.errors import InputError
from tocsin.formats.site.schema.broker import BrokerSection
from tocsin.formats.site.schema.sensor import SensorSection
from tocsin.formats.text.fields import checked
from tocsin.live.config.io import BrokerConfig, TopicSensor
from tocsin.live.io.mqtt.sensor import SensorTracker
from tocsin.live.io.mqtt.topics import Topics, level_of
from tocsin.protocol.codec import decode

STATE, STATUS = "n/binary_sensor/s/state", "n/status"


def sensor_of(**keys):
    return SensorTracker(decode(TopicSensor, checked(SensorSection, keys).build()))


def after(sensor, *messages, retained=False, now=0):
    for topic, payload in messages:
        sensor.hear(topic, payload.encode(), retained, now)
    return sensor.reading(now)


@pytest.mark.parametrize(("status", "reading"), [("online", True), ("offline", None)])
def test_retained_messages_may_come_in_any_order(status, reading):
    for messages in itertools.permutations([(STATE, "ON"), (STATUS, status)]):
        sensor = sensor_of(esphome="n/s")
        assert after(sensor, *messages, retained=True) is reading
        assert after(sensor, (STATUS, "online")) is reading


@pytest.mark.parametrize(("delay", "reading"), [(0.1, True), (60, None)])
def test_a_state_may_come_just_before_online(delay, reading):
    sensor = sensor_of(esphome="n/s")
    assert after(sensor, (STATUS, "offline"), (STATE, "ON")) is None
    assert after(sensor, (STATUS, "online"), now=delay) is reading


def test_the_broker_cannot_bring_back_a_state_from_before_an_outage():
    sensor = sensor_of(esphome="n/s")
    assert after(sensor, (STATE, "ON"), (STATUS, "offline"), (STATUS, "online")) is None
    sensor.lose_broker()
    assert after(sensor, (STATUS, "online"), (STATE, "ON"), retained=True) is None
    assert after(sensor, (STATE, "ON")) is True


def test_every_availability_topic_must_allow_it():
    sensor = sensor_of(zigbee2mqtt="d")
    state = ("zigbee2mqtt/d", '{"occupancy": true}')
    bridge, device = "zigbee2mqtt/bridge/state", "zigbee2mqtt/d/availability"
    assert after(sensor, (device, "offline"), (bridge, "online"), state) is None
    assert after(sensor, (device, '{"state": "online"}')) is True
    assert after(sensor, ("zigbee2mqtt/d", '{"battery": 90}')) is True


def test_a_count_is_void_when_retained_or_after_a_quick_restart():
    count = "frigate/yard/person", "2"
    # Frigate's preset as files of version 1 spell it out.
    sensor = sensor_of(topic=count[0], above=0, changes_only=True, availability="frigate/available")
    assert after(sensor, count, retained=True) is None
    assert after(sensor, count) is True
    assert after(sensor, ("frigate/available", "online")) is None


def test_a_reading_expires_and_is_not_revived_by_its_retained_copy():
    sensor = sensor_of(topic="t", expire="10")
    after(sensor, ("t", "1"))
    assert (sensor.reading(9), sensor.reading(11)) == (True, None)
    sensor.lose_broker()
    assert after(sensor, ("t", "1"), retained=True, now=13) is None


@pytest.mark.parametrize("keys", [{"invert": True}, {"above": 0}, {"field": "a", "above": 0}])
@pytest.mark.parametrize(
    "payload",
    [b"", b"\xff", b"nan", b"inf", b"[" * 60_000, b"1" * 70_000, b'{"a": null}', b'{"a": [1]}'],
    ids=lambda payload: repr(payload[:12]),
)
def test_garbage_is_unknown(keys, payload):
    sensor = sensor_of(topic="t", **keys)
    assert after(sensor, ("t", '{"a": 1}' if "field" in keys else "1")) is not None
    sensor.hear("t", payload, False, 0)
    assert sensor.reading(0) is None and "cannot read" in sensor.report(0)["problem"]


def test_off_delay_runs_from_the_last_on_and_an_ignored_word_renews_nothing():
    sensor = sensor_of(topic="t", off_delay=5, expire=20, ignore="idle")
    after(sensor, ("t", "ON"))
    after(sensor, ("t", "ON"), now=4)
    after(sensor, ("t", "idle"), now=8)
    assert [sensor.reading(now) for now in (8, 9, 23, 24)] == [True, False, False, None]
    assert [sensor.deadline(now) for now in (8, 9)] == [9, 24]


def button_of(**keys):
    button = sensor_of(button=True, **keys)
    assert button.reading(0) is None
    button.subscribe([])
    return button


def test_a_button_is_quiet_until_pressed_and_unknown_while_it_could_not_be_heard():
    button, device = button_of(zigbee2mqtt="d"), "zigbee2mqtt/d/availability"
    press, idle = (("zigbee2mqtt/d", f'{{"action": "{word}"}}') for word in ("sos", ""))
    assert after(button, press, retained=True) is False
    assert after(button, idle, ("zigbee2mqtt/d", '{"battery": 90}')) is False
    assert button.report(0)["problem"] is None
    assert after(button, press, idle, now=10) is True
    assert (button.deadline(10), button.reading(12)) == (12, False)
    assert after(button, (device, "offline"), now=20) is None
    assert after(button, (device, "online"), now=30) is False
    assert after(button, (device, "offline"), press, (device, "online"), now=40) is True
    button.lose_broker()
    assert button.reading(41) is None
    button.subscribe(["zigbee2mqtt/d"])
    assert button.reading(41) is None
    button.subscribe([])
    assert after(button, press, retained=True, now=41) is False


@pytest.mark.parametrize(
    ("keys", "word", "reading"),
    [
        ({}, "pressed", True),
        ({}, "OFF", False),
        ({"ignore": "release"}, "release", False),
        ({"on": "hold"}, "hold", True),
        ({"on": "hold"}, "single", False),
        ({}, '{"battery": 90}', None),
    ],
)
def test_which_words_press_a_button(keys, word, reading):
    button = button_of(topic="t", **keys)
    assert after(button, ("t", word)) is reading
    assert after(button, ("t", "off"), now=5) is False


@pytest.mark.parametrize("keys", [{"invert": True}, {"above": 0}, {"expire": 9}, {"frigate": "c"}])
def test_a_button_has_no_level(keys):
    with pytest.raises(InputError, match="button"):
        sensor_of(topic="t", button=True, **keys)


@pytest.mark.slow
@given(st.lists(st.text(min_size=1) | st.text("a_-/+ ", min_size=1), min_size=2, unique=True))
def test_any_names_give_safe_and_distinct_ids(names):
    settings = decode(BrokerConfig, checked(BrokerSection, "h").build())
    pairs = list(itertools.product(names[:4], repeat=2))
    nodes = {Topics(site, agent, settings).node_id for site, agent in pairs}
    levels = set(map(level_of, names))
    assert (len(nodes), len(levels)) == (len(pairs), len(names))
    assert all(re.fullmatch(r"[a-zA-Z0-9_-]+", part) for part in nodes | levels)
