import gzip
import json

import pytest

from tocsin.errors import InputError
from tocsin.model.recording import Source

CHANGED = "[INFO ] [openhab.event.ItemStateChangedEvent ]"
OPENHAB = {
    "1": "{t} - {item} state updated to {new}",
    "2.0": "{t}.000 [ItemStateChangedEvent     ] - {item} changed from {old} to {new}",
    "2.5": "{t}.000 [vent.ItemStateChangedEvent] - {item} changed from {old} to {new}",
    "group": "{t}.000 [GroupItemStateChangedEvent] - {item} changed from {old} to {new} through b",
    "3": f"{{t}}.000 {CHANGED} - Item '{{item}}' changed from {{old}} to {{new}}",
    "5": f"{{t}}.000 {CHANGED} - Item '{{item}}' changed from {{old}} to {{new}} (source: x$y:z)",
}
PUBLISH = "MQTT publish: topic '{topic}', payload '{payload}'"
ZIGBEE = {
    "0.1": "  zigbee2mqtt:info {t} MQTT publish, topic: '{topic}', payload: '{payload}'",
    "1.2": "{t} - info: " + PUBLISH,
    "1.30": "info  {t}: " + PUBLISH,
    "console": "\x1b[32mZigbee2MQTT:info \x1b[39m {t}: " + PUBLISH,
    "2": "[{t}] info: \tz2m:mqtt: " + PUBLISH,
    "journal": "Mar 01 00:00:00 pi node[7]: [{t}] \x1b[32minfo\x1b[39m: \tz2m:mqtt: " + PUBLISH,
    "cut off": "[{t}] error: z2m:mqtt: Cannot send message: topic: '{topic}', payload: '{payload}",
}


def at(minute):
    return f"2025-03-01 {8 + minute // 60:02}:{minute % 60:02}:00"


def change(minute, old, new, item="a", form="3"):
    return OPENHAB[form].format(t=at(minute), item=item, old=old, new=new) + "\n"


def publish(minute, payload, name="a", form="2"):
    payload = payload if isinstance(payload, str) else json.dumps(payload)
    return ZIGBEE[form].format(t=at(minute), topic=f"zigbee2mqtt/{name}", payload=payload) + "\n"


def start(minute):
    return (
        f"[{at(minute)}] info: \tz2m: Logging to console, file (filename: log.log)\n"
        f"[{at(minute)}] info: \tz2m: Starting Zigbee2MQTT version 2.1.1 (commit #unknown)\n"
    )


def minutes(recording):
    return ((recording.gaps - recording.start) / 60).tolist()


@pytest.mark.parametrize("form", OPENHAB)
def test_each_version_of_openhab_is_read(history, changes, form):
    text = f"{at(0)}.000 [.ItemChannelLinkAddedEvent] - Link 'a-mqtt:hall' has been added.\n" * 6
    text += change(0, "NULL", "OFF", form=form) + change(1, "OFF", "ON", form=form)
    text += f"{at(2)}.000 [ome.event.ItemCommandEvent] - Item 'a' received command OFF\n"
    text += f"{at(2)}.000 [hingStatusInfoChangedEvent] - 'z:a' changed from ONLINE to OFFLINE\n"
    text += change(3, "ON", "UNDEF", form=form)
    assert changes(history(text)) == [(0, 0), (60, 1), (180, 2)]


def test_the_first_change_of_an_item_tells_its_state_before(history, changes):
    text = change(0, "1", "2", "b") + change(5, "20.5 °C", "31 °C")
    assert changes(history(text, sources=[Source("a", above=30)])) == [(0, 0), (300, 1)]


@pytest.mark.parametrize("rotated", [False, True])
def test_openhab_was_down_before_its_items_were_null_again(history, changes, rotated):
    first = change(0, "NULL", "OFF") + change(1, "NULL", "1", "b") + change(2, "1", "2", "b")
    second = change(50, "NULL", "1", "b") + change(51, "NULL", "OFF") + change(52, "OFF", "ON")
    recording = history(second, first) if rotated else history(first + second)
    assert minutes(recording) == [[2, 50]]
    assert changes(recording) == [(0, 0), (120, 2), (3060, 0), (3120, 1)]


def test_openhab_was_down_before_a_file_that_opens_with_its_things(history):
    thing = f"{at(49)}.000 [hingStatusInfoChangedEvent] - 'z:a' changed from UNINITIALIZED to X\n"
    first, second = change(0, "ON", "OFF") + change(2, "1", "2", "b"), change(50, "OFF", "ON")
    assert minutes(history(first, thing + second)) == [[2, 50]]
    assert minutes(history(first, second)) == []


def test_a_sensor_may_be_quiet_for_a_whole_rotated_file(history, changes):
    files = change(0, "ON", "OFF"), change(9, "1", "2", "b"), change(20, "OFF", "ON")
    recording = history(files[2], gzip.compress(files[0].encode()), files[1])
    assert (changes(recording), recording.notes) == ([(0, 0), (1200, 1)], ())


def test_a_log_goes_through_the_end_of_summer_time(history, changes):
    rows = ("02:50", "OFF", "ON"), ("02:10", "ON", "OFF")
    text = "".join(
        OPENHAB["3"].format(t=f"2025-10-26 {t}:00", item="a", old=old, new=new) + "\n"
        for t, old, new in (("01:00", "ON", "OFF"), *rows)
    )
    assert changes(history(text, zone="Europe/Berlin")) == [(0, 0), (6600, 1), (7800, 0)]
    with pytest.raises(InputError, match="give --timezone"):
        history(text)


@pytest.mark.parametrize("form", ZIGBEE)
def test_each_version_of_zigbee2mqtt_is_read(history, changes, form):
    said = {"occupancy": False}, {"occupancy": True}, {"battery": 9}, {"occupancy": None}
    text = "".join(publish(n, payload, form=form) for n, payload in enumerate(said))
    text += publish(4, "offline", "a/availability", form)
    assert changes(history(text)) == [(0, 0), (60, 1), (240, 2)]


def test_other_outputs_of_zigbee2mqtt(history, changes):
    said = publish(0, "false", "a/occupancy") + publish(1, "true", "a/occupancy")
    as_json = "".join(
        json.dumps({"level": "info", "message": line.split("\t")[1], "timestamp": at(n)}) + "\n"
        for n, line in enumerate(said.splitlines())
    )
    local = "zigbee2mqtt:info 3/14/2019, 12:59:00 PM", "zigbee2mqtt:info 3/14/2019, 1:00:00 PM"
    dated = said.replace(f"[{at(0)}] info: \tz2m:mqtt:", local[0])
    dated = dated.replace(f"[{at(1)}] info: \tz2m:mqtt:", local[1])
    for text in said, as_json, dated, said.encode("utf-16"), "\0" * 999 + said:
        assert changes(history(text)) == [(0, 0), (60, 1)]


@pytest.mark.parametrize(
    "source",
    [Source("up/door"), Source("up/door.contact"), Source("up/door", invert=True)],
)
def test_a_contact_is_on_while_it_is_open(history, changes, source):
    text = publish(0, {"contact": True}, "up/door") + publish(1, {"contact": False}, "up/door")
    assert changes(history(text, sources=[source])) == [(0, 0), (60, 1)]


def test_zigbee2mqtt_was_down_from_its_last_word_to_its_start(history):
    still = {"occupancy": False}
    stopped = start(0) + publish(1, still) + publish(9, {"state": "offline"}, "bridge/state")
    crashed = start(20) + publish(20, {"state": "online"}, "bridge/state") + publish(25, still)
    last = start(40) + publish(41, still)
    for files in (last, stopped, crashed), (stopped + crashed + last,):
        assert minutes(history(*files)) == [[9, 20], [25, 40]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (publish(0, {"smoke": False, "gas": False}), "name one, as in 'a.smoke'"),
        (publish(0, {"occupancy": False}, "aa"), "did you mean 'aa'"),
        (publish(0, '{"occupancy":tr'), "1: this payload is cut short"),
        (PUBLISH.format(topic="z/a", payload="{}"), "has no time of its own"),
        (f"[{at(0)}] warning: \tz2m: Failed to ping 'a'\n", "log_level is info or debug"),
        (f"{at(0)}.000 [INFO ] [org.openhab.core.Activator  ] - Starting\n", "in events.log"),
        (gzip.compress(change(0, "ON", "OFF").encode())[:-9], "damaged or cut short"),
        (gzip.compress(b"SQLite format 3\0"), "compressed database"),
    ],
    ids=range(8),
)
def test_a_refusal_names_its_cause(history, text, cause):
    with pytest.raises(InputError, match=cause):
        history(text)


def test_pasted_lines_are_read_and_damaged_ones_noted(history, changes):
    pasted = change(0, "ON", "OFF").replace(" ", "\xa0").replace("'a'", "‘a’")
    openhab = pasted + change(1, "OFF", "ON")[:85] + "\n"
    zigbee = publish(0, {"occupancy": False}) + publish(1, {})[:65] + "\n"
    for text in openhab, zigbee:
        recording = history(text)
        assert changes(recording) == [(0, 0)]
        assert "1 damaged line left out, first on line 2" in recording.notes[0]
