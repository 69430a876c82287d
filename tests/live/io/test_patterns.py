"""Patterns, fire and faults. The pins are gpiozero's mock; brokers and commands are real."""

import errno
import json
import os
import threading
from contextlib import ExitStack
from itertools import islice

import pytest
from broker import mosquitto
from gpiozero import Device, OutputDevice
from gpiozero.pins.mock import MockFactory
from live_site import Network, eventually, steadily

import tocsin
from tocsin.live.config.io import PinOutput, TopicOutput
from tocsin.live.io import patterns
from tocsin.live.io.drivers import TopicDriver
from tocsin.live.io.patterns import Action, next_action
from tocsin.live.store import monitor
from tocsin.live.store.records import Directory
from tocsin.timing import PATTERNS

EVACUATION, BEEP = PATTERNS["evacuation"], PATTERNS["beep"]


@pytest.fixture(autouse=True)
def pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", factory := MockFactory())
    return factory


@pytest.fixture
def broker(program, tmp_path):
    with mosquitto(program("mosquitto"), tmp_path) as running:
        running.start()
        yield running


@pytest.fixture
def start(tmp_path):
    """Starts agents: `a` is the keeper and sees every zone, and `b` has the outputs."""
    with ExitStack() as exits:

        def nodes(outputs, broker=None, on_change=None, **more):
            mqtt = {"mqtt": f"127.0.0.1:{broker.port}"} if broker else {}
            site = {
                "live": {"hold": 0, "heartbeat": 0.25, "timeout": 5},
                "agents": {"a": {}, "b": {"outputs": outputs, **mqtt, **more}},
                "links": [["a", "b"]],
                "inputs": {"door": ["a"], "smoke": ["a"]}
                | {n: ["b"] for n in more.get("sensors", ())},
                "panel": {
                    "kept_by": ["a"],
                    "modes": {"away": {"instant": "door"}},
                    "fire": "smoke",
                },
            }
            folders = Network(json.dumps(site), tmp_path / "net").folders
            a = exits.enter_context(tocsin.Node(folders["a"]))
            b = exits.enter_context(tocsin.Node(folders["b"], on_change))
            a.read({"door": False, "smoke": False})
            eventually(lambda: b.status()["inputs"]["door"], False)
            return a, b

        nodes.exits = exits
        yield nodes


def pin(pattern=None):
    return PinOutput(17, False, "keep", pattern)


def topic(**keys):
    return TopicOutput("t", "ON", "OFF", False, "keep", **keys)


def test_the_evacuation_pattern_is_three_pulses_and_a_rest():
    steps = next_action(pin(), "siren", True, "true", Action(None)).steps()
    assert (
        list(islice(steps, 12)) == [*[(True, 0.5), (False, 0.5)] * 2, (True, 0.5), (False, 1.5)] * 2
    )


@pytest.mark.parametrize(
    ("settings", "role", "quiet", "burning", "hushed"),
    [
        (pin(), "siren", (), EVACUATION, ()),
        (pin("beep"), "siren", BEEP, EVACUATION, BEEP),
        (pin("steady"), "siren", (), (), ()),
        (pin(), "fire", (), EVACUATION, None),
        (pin("steady"), "fire", (), (), ()),
        (pin("beep"), "fire", BEEP, BEEP, BEEP),
        (pin("beep"), None, BEEP, BEEP, BEEP),
        (topic(), "siren", (5,), EVACUATION, (5,)),
        (topic(on_fire="FIRE", repeat=60), "siren", (60,), (60,), (60,)),
        (topic(on_fire="FIRE", repeat=0), "fire", (), (), None),
        (topic(), None, (), (), ()),
    ],
)
def test_what_a_true_decision_plays(settings, role, quiet, burning, hushed):
    states = "false", "true", "hushed"
    actions = [next_action(settings, role, True, fire, Action(None)) for fire in states]
    assert [one.pulses if one.value else None for one in actions] == [quiet, burning, hushed]


@pytest.mark.parametrize(("fire", "kept"), [("false", True), ("true", False)])
def test_a_siren_that_goes_unknown_keeps_a_burglary_but_not_a_fire_that_is_over(fire, kept):
    sounding = next_action(pin(), "siren", True, fire, Action(None))
    assert next_action(pin(), "siren", None, "false", sounding).value is kept


def test_fire_outranks_a_burglary_and_ends_off_with_a_listener_hung(
    start, broker, pins, tmp_path, monkeypatch
):
    monkeypatch.setitem(PATTERNS, "evacuation", [seconds / 20 for seconds in EVACUATION])
    monkeypatch.setattr(patterns, "_SECONDS_BETWEEN_REPEATS", 0.1)
    said, free = tmp_path / "said", threading.Event()
    siren = [
        {"gpio": 17},
        {"gpio": 18, "pattern": "steady"},
        {"topic": "relay"},
        {"topic": "zigbee", "on": "burglar", "on_fire": "fire", "off": "stop"},
        {"command": ["sh", "-c", f"echo $TOCSIN_VALUE,$TOCSIN_FIRE >>{said}"]},
    ]
    fire = [{"gpio": 19}, {"gpio": 20, "pattern": "steady"}]
    a, b = start({"siren": siren, "fire": fire}, broker, lambda _: free.wait(60))
    start.exits.callback(free.set)

    def levels():
        return [int(pins.pin(number).state) for number in (17, 18, 19, 20)]

    def edges(number):
        return len(pins.pin(number).states) - 1

    eventually(lambda: broker.last("zigbee"), "stop")
    assert a.command("arm_away")["ok"]
    eventually(lambda: b.status()["panel"]["state"], "armed_away")
    a.read({"door": True})
    eventually(lambda: broker.said("zigbee").count("burglar") > 2, True)
    assert (levels(), edges(17)) == ([1, 1, 0, 0], 1)
    a.read({"smoke": True})
    eventually(lambda: min(edges(17), edges(19), len(broker.changes("relay"))) > 12, True)
    eventually(lambda: broker.said("zigbee").count("fire") > 2, True)
    assert (edges(18), edges(20)) == (1, 1)
    assert a.command("disarm")["ok"]
    eventually(lambda: (b.status()["panel"]["hushed"], broker.last("zigbee")), (True, "stop"))
    eventually(lambda: (levels(), broker.last("relay")), ([0, 0, 0, 1], "OFF"))
    steadily(levels, [0, 0, 0, 1], 0.3)
    assert broker.changes("zigbee") == ["stop", "burglar", "fire", "stop"]
    expected = ["false,false", "true,false", "true,true", "false,false"]
    eventually(lambda: said.read_text().split(), expected)


def test_a_pattern_begins_at_once_and_is_off_when_the_agent_stops(start, broker, monkeypatch):
    monkeypatch.setitem(PATTERNS, "flash", (600, 600))
    start({"ready": {"topic": "lamp", "pattern": "flash"}}, broker)
    eventually(lambda: broker.last("lamp"), "ON")
    start.exits.close()
    eventually(lambda: broker.last("lamp"), "OFF")


def test_a_retained_press_is_not_replayed_by_a_real_broker(start, broker):
    broker.send("zigbee2mqtt/SOS", '{"action": "emergency"}', retain=True)
    sensors = {"panic": {"zigbee2mqtt": "SOS", "button": True, "off_delay": 0.5}}
    _, b = start({}, broker, sensors=sensors)

    def reading():
        return b.status()["readings"]["panic"]

    eventually(lambda: reading() is None, False)
    assert reading() is False
    broker.send("zigbee2mqtt/SOS", '{"action": "emergency"}')
    eventually(reading, True)
    eventually(reading, False)
    broker.stop()
    eventually(reading, None)


def trouble(node):
    return lambda: sorted(node.status()["panel"]["trouble"])


@pytest.mark.slow
def test_outputs_that_fail_are_trouble_elsewhere_and_arming_warns(start, broker, monkeypatch):
    monkeypatch.setattr(TopicDriver, "grace", 1.5)
    other = OutputDevice(17)
    outputs = {
        "siren": [{"gpio": 17}, {"gpio": 18}],
        "armed": {"command": ["sh", "-c", "$TOCSIN_VALUE"]},
        "pending": {"topic": "bell"},
    }
    a, b = start(outputs, broker)
    armed, pending, siren = (f"the {name} output of b fails" for name in sorted(outputs))
    eventually(trouble(a), [armed, siren])
    eventually(lambda: broker.last("bell"), "OFF")
    broker.stop()
    eventually(lambda: b.status()["outputs"]["pending"][0]["ok"], False)
    assert pending not in trouble(b)()
    eventually(trouble(a), [armed, pending, siren])
    warnings = a.command("arm_away")["warnings"]
    assert {*warnings} - {armed} == {pending, siren}  # the arming itself mends the third
    other.close()
    broker.start()
    eventually(trouble(a), [])


def test_a_full_disk_is_trouble_from_the_start_and_arming_warns(start, monkeypatch):
    monkeypatch.setattr(monitor, "_SECONDS_BETWEEN_LOOKS", 0.1)
    statvfs, full = os.statvfs, {"b"}

    def with_no_room(path):
        found = statvfs(path)
        return os.statvfs_result((*found[:4], 1, *found[5:])) if full & {*path.parts} else found

    monkeypatch.setattr(os, "statvfs", with_no_room)
    a, _ = start({})
    eventually(trouble(a), ["the disk of b is full"])
    assert a.command("arm_away")["warnings"] == ["the disk of b is full"]
    full.clear()
    eventually(trouble(a), [])


def test_a_log_that_cannot_be_written_is_trouble_until_a_retry_succeeds(start, monkeypatch):
    monkeypatch.setattr(monitor, "_SECONDS_BETWEEN_LOOKS", 0.1)
    write = Directory.write

    def refuse_the_log(self, name, data):
        if name.startswith("log"):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(self, name, data)

    monkeypatch.setattr(Directory, "write", refuse_the_log)
    _, b = start({})
    eventually(trouble(b), ["the disk of a is full"])
    monkeypatch.setattr(Directory, "write", write)
    eventually(trouble(b), [])
