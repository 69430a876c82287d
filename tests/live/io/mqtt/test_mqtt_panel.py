"""The panel and its commands, with real agents and a real mosquitto."""

import json
import threading

import pytest
from broker import mosquitto
from keypad_site import PANEL, WITH_AREA, House, house
from live_site import eventually, steadily

import tocsin
from tocsin.errors import InputError
from tocsin.formats.site.schema.broker import BrokerSection
from tocsin.live.config.io import BrokerConfig
from tocsin.live.io.mqtt.keypad import Keypad, read_press
from tocsin.live.io.mqtt.panel import PanelAnnouncer
from tocsin.live.io.mqtt.topics import Topics, level_of
from tocsin.protocol.codec import decode
from tocsin.protocol.results import CommandResult, PanelStatus

CODE = "0739184"
HALL = "tocsin/flat/hall/alarm-panel"
COMMAND = f"{HALL}/command"


@pytest.fixture
def broker(program, tmp_path):
    with mosquitto(program("mosquitto"), tmp_path) as running:
        running.start()
        yield running


def press(action, code=CODE, **more):
    return json.dumps({"action": action, "code": code, **more})


def retained(broker):
    """What a new subscriber is given. The marker comes after all of it."""
    found = {}
    broker.client.message_callback_add(
        "#", lambda _, __, m: (m.retain or m.topic == "end") and found.update({m.topic: m.payload})
    )
    broker.client.subscribe("#")
    broker.send("end", "")
    eventually(lambda: "end" in found, True)
    broker.client.message_callback_remove("#")
    return found


def configs(broker, domain):
    """The panel's discovery messages, by agent."""
    found = retained(broker).items()
    own = [json.loads(text) for topic, text in found if f"/{domain}/" in topic]
    return {config["device"]["name"].removeprefix("flat "): config for config in own}


def attribute(broker, key, panel=HALL):
    return lambda: json.loads(broker.last(f"{panel}/attributes") or "{}").get(key)


@pytest.mark.slow
def test_commands_act_once_and_refusals_are_told_without_the_code(broker, tmp_path):
    with house(tmp_path / "net", CODE, broker.port) as net:
        state, refusal = lambda: broker.last(f"{HALL}/state"), attribute(broker, "refusal")
        eventually(state, "disarmed")
        broker.send("tocsin/flat/porch/alarm-panel/command", press("ARM_HOME"))
        for payload, why in (
            (press("ARM_HOME", "7391840"), "wrong code"),
            ("ARM_HOME", "a code is needed"),
            (press("TRIGGER"), "TRIGGER is not offered"),
            (press("ARM_HOME", force="yes"), "force must be true or false"),
            (press("DISARM", area="shed"), "each area has a command topic of its own"),
            (press("ARM_NIGHT"), "this site has no mode night"),
            (CODE, "the action must be"),
        ):
            broker.send(COMMAND, payload)
            eventually(lambda w=why: (refusal() or "")[: len(w)], why)
            assert why in net.log("hall")
        assert net.status("porch")["keeper"]["state"] == "disarmed"

        broker.send(COMMAND, press("DISARM", id="1"))
        broker.send(COMMAND, press("ARM_HOME", id="2"), retain=True)
        eventually(state, "armed_home")
        assert refusal() is None
        broker.send(COMMAND, press("DISARM", id="1"))
        steadily(state, "armed_home", 1)
        assert not [text for text in retained(broker).values() if CODE.encode() in text]

        net.set_zones(window=True)
        eventually(lambda: broker.last("tocsin/flat/porch/alarm-panel/state"), "triggered")
        eventually(attribute(broker, "causes"), ["window"])
        net.kill("hall")
        eventually(lambda: broker.last("tocsin/flat/hall/availability"), "offline")
        assert not [topic for topic in retained(broker) if topic.startswith(HALL)]
        broker.send(COMMAND, press("DISARM", id="3"))
        broker.send(COMMAND, press("DISARM", id="4"), retain=True)
        net.start("hall")
        eventually(refusal, "it was retained by the broker, and may be old")
        eventually(net.state, "triggered")
        steadily(net.state, "triggered", 1)
        assert COMMAND not in retained(broker)

        broker.send(COMMAND, press("DISARM", id="5"))
        broker.send(COMMAND, press("ARM_HOME", id="6"))
        eventually(attribute(broker, "refused_zones"), ["window"])
        eventually(state, "disarmed")
        net.kill("porch", "stairs")
        eventually(lambda: "hall hears too few keepers" in attribute(broker, "trouble")(), True)
        assert state() == "disarmed"
        said = [text for topic, text in broker.heard if not topic.endswith("/command")]
        assert "739184" not in "".join([*said, *map(net.log, net.names)])


@pytest.mark.slow
def test_entities_follow_the_plan(broker, tmp_path):
    with house(tmp_path / "net", port=broker.port) as net:
        eventually(lambda: set(configs(broker, "sensor")), set(net.names))
        ((name, config),) = configs(broker, "alarm_control_panel").items()
        assert (name, config["command_topic"]) == ("hall", COMMAND)
        assert config["default_entity_id"] == "alarm_control_panel.flat_hall_panel"
        assert config["supported_features"] == ["arm_away", "arm_home", "arm_custom_bypass"]
        assert config["code_arm_required"] is False and "code" not in config
        for panel, sensors in (PANEL | {"keypads": []}, net.names), (None, ["porch", "stairs"]):
            net.kill(*net.processes)
            net.remake(panel)
            net.start("hall")
            eventually(lambda: configs(broker, "alarm_control_panel"), {})
            eventually(lambda: set(configs(broker, "sensor")), set(sensors))


@pytest.mark.slow
def test_each_area_has_a_panel_that_can_be_forced_until_it_is_retired(broker, tmp_path):
    shed = f"{HALL}-{level_of('Tool shed')}"

    def states():
        return [broker.last(f"{panel}/state") for panel in (HALL, shed)]

    def entities():
        own = (json.loads(text) for topic, text in retained(broker).items() if "_hall_" in topic)
        return {config.get("default_entity_id", config["name"]): config for config in own}

    with house(tmp_path / "net", port=broker.port, panel=WITH_AREA) as net:
        eventually(states, ["disarmed", "disarmed"])
        config = entities()["alarm_control_panel.flat_hall_tool_shed_panel"]
        assert config["supported_features"] == ["arm_night", "arm_custom_bypass"]
        assert entities()["fire"]["device_class"] == "smoke"
        net.set_zones(window=True)
        broker.send(config["command_topic"], "ARM_NIGHT")
        eventually(attribute(broker, "refused_zones", shed), ["window"])
        assert attribute(broker, "refusal")() is None
        broker.send(config["command_topic"], press("ARM_NIGHT", None, force=True))
        eventually(states, ["disarmed", "armed_night"])
        eventually(attribute(broker, "unwatched", shed), ["window"])

        net.kill("porch")
        eventually(lambda: "porch is silent" in attribute(broker, "trouble", shed)(), True)
        broker.send(COMMAND, "ARM_CUSTOM_BYPASS")
        eventually(states, ["armed_away", "armed_night"])
        eventually(lambda: "porch is silent" in attribute(broker, "warnings")(), True)
        net.sense("motion", True)
        eventually(attribute(broker, "fire"), ["motion"])
        broker.send(COMMAND, "DISARM")
        eventually(attribute(broker, "hushed", shed), True)
        eventually(attribute(broker, "unwatched"), [])
        troubles = len(net.status("hall")["panel"]["trouble"])
        assert {
            'tocsin_area_state{area="Tool shed",state="armed_night"} 1',
            'tocsin_area_bypassed{area="Tool shed",zone="window"} 1',
            'tocsin_panel_burning{zone="motion"} 1',
            "tocsin_panel_fire 1",
            "tocsin_panel_hushed 1",
            f"tocsin_panel_troubles {troubles}",
        } <= set(net.request("hall", "/metrics")[1].splitlines())

        net.kill(*net.processes)
        net.remake(PANEL)
        net.start("hall")
        left = ["alarm_control_panel.flat_hall_panel", "sensor.flat_hall_panel"]
        eventually(lambda: sorted(name for name in entities() if name.endswith("panel")), left)


def test_a_voted_panel_is_announced_with_no_more_than_it_knows():
    topics, said = Topics("flat", "hall", decode(BrokerConfig, BrokerSection(host="h").build())), {}
    shown = PanelStatus("disarmed", [], [])
    panel = PanelAnnouncer(topics, {"": ["away"]}, False, shown, True, said.__setitem__)
    panel.answer("", CommandResult())
    refusal = {"refusal": None, "refused_zones": [], "refused_at": None}
    assert json.loads(said[f"{HALL}/attributes"]) == {"causes": [], "bypassed": []} | refusal
    control = panel.descriptions(None)[topics.panel_config("", "alarm_control_panel")]
    freely = panel.descriptions("number", True)[topics.panel_config("", "alarm_control_panel")]
    assert (freely["code_arm_required"], freely["code_disarm_required"]) == (False, True)
    assert control["supported_features"] == ["arm_away"]
    with pytest.raises(InputError, match="ARM_CUSTOM_BYPASS is not offered"):
        read_press(b"ARM_CUSTOM_BYPASS", "", panel.forced_modes.get(""))


def test_a_slow_command_blocks_nobody_and_those_behind_it_go_with_the_broker():
    begun, refusals, release = [], [], threading.Event()

    def submit(command, code, id, area, force):
        begun.append(command)
        release.wait(15)
        return CommandResult()

    keypad = Keypad("hall", {}, submit, lambda _, result: refusals.append(result.error))
    keypad.hear("", b"ARM_AWAY", False, False)
    eventually(lambda: begun, ["arm_away"])
    for _ in range(8):
        keypad.hear("", b"DISARM", False, False)
    keypad.lose_broker()
    keypad.hear("", b"DISARM", False, True)
    keypad.hear("", b"ARM_HOME", False, False)
    keypad.hear("", b"ARM_NIGHT", False, False)
    release.set()
    eventually(lambda: begun, ["arm_away", "arm_home", "arm_night"])
    keypad.close()
    assert refusals[:2] == [
        "too many commands are waiting",
        "it was still waiting when the broker was lost",
    ]


@pytest.mark.parametrize(
    "payload",
    [
        b"\xff1234",
        b'{"action": "DISARM", "code": "1234"',
        b'{"action": ["1234"]}',
        b'{"code": "1234"}',
        b'{"action": "DISARM", "code": ["1234"]}',
        b'{"a":' + b"[" * 4000,
        b"1234" * 2000,
    ],
    ids=range(7),
)
def test_an_unreadable_command_is_refused_unquoted(payload):
    with pytest.raises(InputError) as refusal:
        read_press(payload)
    assert "1234" not in str(refusal.value)


def test_an_agent_whose_panel_is_only_in_its_previous_plan_starts(tmp_path, broker):
    net = House(tmp_path, broker.port)
    site = {key: part for key, part in net.site.items() if key != "panel"}
    (tmp_path / "plain.yaml").write_text(json.dumps(site))
    folders = tocsin.provision(tocsin.load(tmp_path / "plain.yaml"), net.root)
    with tocsin.Node(folders["hall"]):
        eventually(lambda: set(configs(broker, "alarm_control_panel")), {"hall"})
