"""A house in the short form, with a real mosquitto and real processes."""

import json
from contextlib import contextmanager

import faulty_agent
import pytest
from broker import mosquitto
from faulty_agent import inject
from live_site import eventually, network, steadily
from message_server import MessageServer

import tocsin
from tocsin.deploy.operate.client import ask_all
from tocsin.deploy.operate.doctor import diagnose
from tocsin.deploy.operate.sensor_faults import zigbee_advice
from tocsin.deploy.roster import read_roster

NODES = "porch", "hall", "stairs"
#: Each kind's field, and its value at rest and when tripped.
KINDS = {
    "door": ("contact", True, False),
    "window": ("contact", True, False),
    "motion": ("occupancy", False, True),
    "glass": ("vibration", False, True),
    "smoke": ("smoke", False, True),
    "gas": ("gas", False, True),
    "water": ("water_leak", False, True),
    "panic": ("action", None, "emergency"),
}
PANEL = {"standard": True, "modes": {"away": {"exit_delay": 0, "entry_delay": 0.1}}}


class House:
    def __init__(self, broker, net, server):
        self.broker, self.net, self.server = broker, net, server

    def send(self, kind, tripped=False, **more):
        field, *values = KINDS[kind]
        self.broker.send(f"zigbee2mqtt/{kind}", json.dumps({field: values[tripped], **more}))

    def start(self, *names):
        self.net.start(*names, program=[faulty_agent.__file__])
        self.wait(lambda status: status["mqtt"]["state"], "connected")
        self.wait(lambda status: status["readings"]["panic"], False)

    def wait(self, look, expected, but=None):
        names = [name for name in self.net.processes if name != but]
        eventually(lambda: [look(self.net.status(n)) for n in names], [expected] * len(names), 30)

    def rest(self, but=None):
        for kind in KINDS:
            self.send(kind)
        self.wait(lambda status: {status["inputs"][kind] for kind in KINDS}, {False}, but)

    def arm(self):
        eventually(lambda: tocsin.arm(self.net.root, "away").ok, True, 30)
        self.wait(lambda status: status["panel"]["state"], "armed_away")

    def trip_all(self, but=None):
        for kind in KINDS:
            self.send(kind, True)
        burglary = ["door", "glass", "motion", "panic", "window"]
        self.wait(lambda status: status["panel"]["causes"], burglary, but)
        self.wait(lambda status: status["panel"]["fire"], ["gas", "smoke"], but)
        self.wait(lambda status: status["decisions"]["siren"], True, but)
        self.wait(lambda status: status["decisions"]["water"], True, but)

    def doctor(self):
        """The kinds of its findings, and of its advice."""
        replies = ask_all(roster := read_roster(self.net.root), 5)
        advice = zigbee_advice({name: reply.status for name, reply in replies.items()})
        return [one.kind for one in diagnose(roster, replies)], [one.kind for one in advice]

    def told(self, words):
        eventually(lambda: words in json.dumps(self.server.events("trouble")), True, 40)


@contextmanager
def running(program, root, panel=PANEL, **own):
    with mosquitto(program("mosquitto"), root) as broker, MessageServer() as server:
        broker.start()
        broker.send("zigbee2mqtt/bridge/state", '{"state": "online"}', retain=True)
        site = {
            "gamma": 1,
            "agents": NODES,
            "links": "all",
            "mqtt": f"127.0.0.1:{broker.port}",
            "sensors": {k: {"kind": k, "zigbee2mqtt": k, **own.get(k, {})} for k in KINDS},
            "notify": {"webhook": server.url},
            "live": {"hold": 0.1, "heartbeat": 0.25, "timeout": 2, "warmup": 2},
        } | ({"panel": panel} if panel else {})
        with network(json.dumps(site), root / "net", but=NODES) as net:
            house = House(broker, net, server)
            house.start(*NODES)
            house.rest()
            yield house


def seldom(*names):
    return [names[0], *(pytest.param(name, marks=pytest.mark.slow) for name in names[1:])]


@pytest.mark.parametrize("dead", seldom(*NODES))
def test_every_kind_alarms_with_a_node_dead(dead, program, tmp_path):
    with running(program, tmp_path) as house:
        house.arm()
        house.net.kill(dead)
        house.trip_all()
        eventually(lambda: bool(house.server.events("water")), True, 30)


@pytest.mark.slow
@pytest.mark.parametrize("manner", ["loud", "quiet"])
def test_a_liar_neither_raises_an_alarm_nor_hides_one(manner, program, tmp_path):
    with running(program, tmp_path) as house:
        house.arm()
        inject(house.net, "porch", "lie", manner)
        steadily(lambda: house.net.says("siren", but=["porch"]), {False}, 2)
        assert house.net.says("water", but=["porch"]) == {False}
        house.trip_all(but="porch")


@pytest.mark.slow
def test_a_house_arms_after_a_power_cut_and_tamper_then_sounds(program, tmp_path):
    def stored():
        files = (file for own in net.folders.values() for file in own.glob("state/sensors.*"))
        return {file.parent for file in files if file.read_text().count('"off"') == 7}

    with running(program, tmp_path, door={"name": "Front door"}) as house:
        net, broker = house.net, house.broker
        config = next(text for at, text in broker.heard if at.endswith("/door/config"))
        assert json.loads(config).items() >= {"name": "Front door", "device_class": "door"}.items()
        eventually(lambda: len(stored()), 3)
        net.kill(*NODES)
        house.start(*NODES)
        house.wait(lambda status: status["mqtt"]["sensors"]["smoke"]["remembered"], True)
        eventually(house.doctor, ([], ["zigbee_retain", "zigbee_availability"]))

        house.send("smoke", tamper=True)
        house.wait(lambda s: s["panel"]["trouble"], ["the smoke sensor is tampered with"])
        house.wait(lambda status: status["inputs"]["tamper"], True)
        assert net.says("siren") == {False} and not tocsin.arm(net.root, "away").ok
        house.send("smoke", tamper=False, battery=5)
        house.wait(lambda s: s["panel"]["trouble"], [low := "the smoke sensor has a low battery"])
        eventually(lambda: house.doctor()[0], ["health_battery"])
        eventually(lambda: list(tocsin.arm(net.root, "away").warnings), [low])
        house.wait(lambda status: status["panel"]["state"], "armed_away")
        house.send("smoke", tamper=True)
        house.wait(lambda s: (s["panel"]["causes"], s["panel"]["fire"]), (["tamper"], []))

        broker.send("zigbee2mqtt/gas/availability", '{"state": "offline"}')
        dead = ["the gas sensor is dead"]
        house.wait(lambda s: [one for one in s["panel"]["trouble"] if "dead" in one], dead)
        assert house.doctor()[0].count("sensor_offline") == 1


@pytest.mark.slow
def test_a_site_with_no_panel_sends_a_sensors_trouble(program, tmp_path):
    with running(program, tmp_path, panel=None, gas={"check_in": 1}) as house:
        house.told("the gas sensor has not been heard for too long")
        assert house.doctor()[0] == ["health_overdue"]
