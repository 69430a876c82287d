"""Zigbee keypads and fobs, in Zigbee2MQTT's payloads, with a real mosquitto and real agents."""

import json
import signal
import time
from contextlib import contextmanager
from itertools import count

import pytest
from broker import mosquitto
from live_site import Network, eventually, steadily
from message_server import MessageServer

import tocsin
from tocsin.deploy.operate.sensor_faults import zigbee_advice
from tocsin.live.config.io import RemoteConfig
from tocsin.live.io.mqtt.remotes import LATE, BrokerLag
from tocsin.live.io.mqtt.zigbee import KeypadDisplay, Repeats, read_press
from tocsin.protocol.results import CommandResult, Refusal

NODES = "porch", "hall", "stairs"
CODE, KEYPAD = "0815471", "zigbee2mqtt/Hall keypad"


class House:
    def __init__(self, broker, net):
        self.broker, self.net, self.numbers = broker, net, count(1)

    def key(self, action, code=CODE, number=None, retain=False):
        number = number or next(self.numbers)
        said = {"action": action, "action_code": code, "action_transaction": number}
        self.broker.send(KEYPAD, json.dumps(said | {"action_zone": 23, "battery": 90}), retain)
        return number

    def send(self, device, retain=False, **said):
        self.broker.send(f"zigbee2mqtt/{device}", json.dumps(said), retain)

    def sent(self):
        return [json.loads(text)["arm_mode"] for text in self.broker.said(f"{KEYPAD}/set")]

    def answers(self, number):
        return [one["mode"] for one in self.sent() if one.get("transaction") == number]

    def press(self, action, answer=None, code=CODE):
        number = self.key(action, code)
        eventually(lambda: self.answers(number), [answer or action])
        return number

    def states(self):
        return {self.net.status(name)["panel"]["state"] for name in self.net.processes}

    def shows(self, state, lights):
        eventually(lambda: (self.states(), self.sent()[-1:]), ({state}, [{"mode": lights}]))

    def orders(self, node):
        log = json.loads(self.net.request(node, "/api/log")[1])["entries"]
        return [(one["event"], one["who"]) for one in log if one["who"]]

    def start(self, *names):
        self.net.start(*names)
        eventually(lambda: self.net.says("ready"), {True}, 30)


@contextmanager
def running(program, root, codes=True, notify=None, **keypad):
    with mosquitto(program("mosquitto"), root) as broker:
        broker.start()
        broker.send("zigbee2mqtt/bridge/state", '{"state": "online"}', retain=True)
        site = {
            "gamma": 1,
            "agents": NODES,
            "links": "all",
            "mqtt": f"127.0.0.1:{broker.port}",
            "sensors": {
                "door": {"kind": "door", "zigbee2mqtt": "Door"},
                "pad": {"kind": "keypad", "zigbee2mqtt": "Hall keypad", **keypad},
                "anns_fob": {"kind": "fob", "zigbee2mqtt": "Ann", "may": ["arm", "disarm"]},
                "spare_fob": {"kind": "fob", "zigbee2mqtt": "Spare", "may": "arm"},
            },
            "panel": {
                "standard": True,
                "keypads": NODES[:2],
                "chime": True,
                "arm_without_code": True,
                "modes": {"away": {"exit_delay": 1}},
                "areas": {"shed": {"modes": {"away": "tamper"}}},
            },
            "live": {"hold": 0.1, "heartbeat": 0.25, "timeout": 2, "warmup": 2},
        } | ({"notify": {"webhook": notify}} if notify else {})
        net = Network(json.dumps(site), root / "net")
        if codes:
            duress = {"ann": "9119119"} if notify else None
            tocsin.provision(net.plan, net.root, codes={"ann": CODE}, duress_codes=duress)
        house = House(broker, net)
        house.send("Door", retain=True, contact=True)
        try:
            house.start(*NODES)
            house.shows("disarmed", "disarm")
            yield house
        finally:
            net.kill(*net.processes)
        files = (file for file in net.root.rglob("*") if file.is_file())
        assert not any(CODE.encode() in file.read_bytes() for file in files)
        assert {topic for topic, text in broker.heard if CODE in text} <= {KEYPAD}


def test_a_keypad_and_a_fob_make_one_order_for_each_press(program, tmp_path):
    with running(program, tmp_path) as house:
        house.send("Door", contact=False)
        eventually(lambda: house.net.says("chime"), {True})
        house.press("arm_all_zones", "not_ready")
        house.send("Door", contact=True)
        eventually(lambda: house.net.says("ready"), {True})
        house.press("arm_day_zones")
        house.shows("armed_home", "arm_day_zones")
        house.net.kill("porch")
        house.send("Ann", action="disarm", battery=100)
        house.shows("disarmed", "disarm")
        assert house.orders("hall") == [
            ("refused arm_away", "ann at pad"),
            ("arming home", "ann at pad"),
            ("disarmed", "anns_fob"),
        ]
        assert [len(house.answers(number)) for number in (1, 2)] == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("dead", [None, *NODES])
def test_the_lights_follow_an_alarm_with_any_node_dead(dead, program, tmp_path):
    with running(program, tmp_path) as house:
        house.net.kill(*filter(None, [dead]))
        first = len(house.sent())
        house.press("arm_all_zones")
        house.shows("armed_away", "arm_all_zones")
        house.send("Door", contact=False)
        house.shows("pending", "entry_delay")
        assert house.net.says("chime") == {False}
        house.send("Spare", action="emergency")
        house.shows("triggered", "in_alarm")
        house.press("disarm")
        house.shows("disarmed", "disarm")
        time.sleep(2)
        modes = [one["mode"] for one in house.sent()[first:] if one["mode"] != "exit_delay"]
        assert modes == [*["arm_all_zones"] * 2, "entry_delay", "in_alarm", *["disarm"] * 2]
        assert dead or house.sent()[first + 1] == {"mode": "exit_delay"}


@pytest.mark.slow
def test_no_repeated_retained_or_late_message_disarms(program, tmp_path):
    with running(program, tmp_path) as house:
        old = house.press("disarm")
        house.press("arm_day_zones")
        house.shows("armed_home", "arm_day_zones")
        time.sleep(2)
        house.key("disarm", number=old)
        house.send("Hall keypad", action="", action_code=CODE, action_transaction=77)
        house.send("Spare", action="disarm")
        steadily(house.states, {"armed_home"}, 2)

        house.net.kill(*NODES)
        house.key("disarm", number=200, retain=True)
        house.send("Ann", retain=True, action="disarm")
        house.start(*NODES)
        house.key("disarm", number=200)
        steadily(house.states, {"armed_home"}, 2)

        house.broker.process.send_signal(signal.SIGSTOP)
        house.broker.client.publish("zigbee2mqtt/Ann", '{"action": "disarm"}')
        time.sleep(LATE + 1)
        house.broker.process.send_signal(signal.SIGCONT)
        steadily(house.states, {"armed_home"}, 3)
        assert "anns_fob: it may be over 5 s old" in house.net.log("hall")
        house.press("disarm")
        house.shows("disarmed", "disarm")


@pytest.mark.slow
def test_a_keypad_with_no_codes_does_nothing_and_its_faults_are_trouble(program, tmp_path):
    with running(program, tmp_path, codes=False) as house:
        house.press("arm_day_zones", "invalid_code")
        house.send("Hall keypad", battery_low=True, tamper=True)
        house.broker.send("zigbee2mqtt/Ann/availability", '{"state": "offline"}')
        expected = ["the pad sensor is tampered with", "the pad sensor has a low battery"]
        eventually(lambda: house.net.status("hall")["panel"]["trouble"], expected)
        (advice,) = zigbee_advice({"hall": house.net.status("hall")})
        assert "for door and pad," in advice.problem
        house.broker.send(f"{KEYPAD}/availability", '{"state": "offline"}')
        dead = "the pad sensor is dead"
        eventually(lambda: dead in house.net.status("hall")["panel"]["trouble"], True)


@pytest.mark.slow
def test_a_keypad_of_an_area_arms_and_shows_that_area(program, tmp_path):
    with running(program, tmp_path, area="shed") as house:
        house.press("arm_all_zones")
        house.shows("disarmed", "arm_all_zones")
        assert house.net.status("stairs")["panel"]["areas"]["shed"]["state"] == "armed_away"


@pytest.mark.slow
def test_a_keypad_arms_with_no_code_and_takes_a_duress_code(program, tmp_path):
    with MessageServer() as server, running(program, tmp_path, notify=server.url) as house:
        house.press("arm_day_zones", code="")
        house.shows("armed_home", "arm_day_zones")
        house.press("disarm", "invalid_code", code="")
        house.press("disarm", "invalid_code", code="1111")
        house.press("disarm", code="9119119")
        house.shows("disarmed", "disarm")
        eventually(lambda: "ann at pad" in json.dumps(server.events("duress")), True)


def pressed(now, action="disarm", **more):
    return read_press(json.dumps({"action": action, **more}).encode(), now)


@pytest.mark.parametrize(
    "payload",
    [b"", b"disarm", b"\xff", b"[1]", b'{"action": null}', b'{"action": ["disarm"]}', b"{" * 9999],
    ids=range(7),
)
def test_other_messages_are_no_press(payload):
    assert read_press(payload, 0) is None


def test_a_press_counts_once_until_its_number_may_have_come_round():
    keypad, fob = Repeats(), Repeats()
    numbers = (0, 1), (1, 2), (500, 1), (9000, 1), (99000, 1)
    news = [keypad.is_new(pressed(now, action_transaction=number)) for now, number in numbers]
    assert news == [True, True, False, False, False]
    assert keypad.is_new(pressed(99001, action_transaction=2))
    assert [fob.is_new(pressed(now)) for now in (0, 1, 5)] == [True, False, True]
    assert [fob.is_new(pressed(now, last_seen=17)) for now in (10, 20)] == [True, False]


def test_a_keeper_that_made_no_order_answers_last_and_wrong_lights_are_put_right():
    display, press = KeypadDisplay(RemoteConfig("t", 0, 3)), pressed(0, action_transaction=0)
    display.expect(press)
    display.answer(press, CommandResult(Refusal.CONFLICT), 0)
    display.show("armed_away", 0)
    assert not list(display.due(1.4)) and display.deadline == 1.5
    display.hear(b'{"arm_mode": {"transaction": 0, "mode": "disarm"}}', 1.4)
    assert list(display.due(1.5)) == [lights := '{"arm_mode": {"mode": "arm_all_zones"}}']
    display.hear(b'{"arm_mode": {"mode": "disarm"}}', 10)
    assert not list(display.due(14)) and list(display.due(15)) == [lights]


def test_a_backlog_is_old_even_after_the_brokers_next_answer():
    lag = BrokerLag()
    lag.connect(0)
    assert lag.should_ask(1) and not lag.should_ask(2) and lag.is_fresh(4) and not lag.is_fresh(6)
    lag.answered(20)
    assert lag.should_ask(20)
    lag.answered(20.1)
    assert not lag.is_fresh(20.2) and lag.is_fresh(22)
