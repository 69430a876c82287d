"""Dead and stuck sensors, as a real mosquitto and Prometheus are told of them."""

import json

import pytest
from broker import mosquitto
from live_site import eventually, network

from tocsin.formats.site.schema.broker import BrokerSection
from tocsin.formats.text.fields import checked
from tocsin.live.config.io import BrokerConfig
from tocsin.live.io.mqtt.topics import Topics
from tocsin.protocol.codec import decode

ODD = 'c "1"\\'
ROOT = "tocsin/home/a/sensor-trouble"


@pytest.mark.slow
def test_a_stuck_sensor_and_then_a_dead_one_are_named(program, tmp_path):
    def told():
        attributes = json.loads(broker.last(f"{ROOT}/attributes") or "{}")
        return broker.last(f"{ROOT}/state"), attributes.get("trouble"), attributes.get("summary")

    def gauges():
        lines = net.request("a", "/metrics")[1].splitlines()
        return [line for line in lines if line.startswith("tocsin_trouble")]

    with mosquitto(program("mosquitto"), tmp_path) as broker:
        broker.start()
        mqtt = {"host": "127.0.0.1", "port": broker.port, "keepalive": 600}
        site = {
            "name": "home",
            "gamma": 1,
            "live": {"hold": 0.1, "heartbeat": 0.2, "timeout": 1.6, "warmup": 1, "stuck": 2},
            "agents": {"a": {"mqtt": mqtt}, "b": {}, ODD: {}},
            "links": [["a", "b"], ["a", ODD], ["b", ODD]],
            "inputs": {"hall": {"seen_by": ["a", "b", ODD], "need": 2}},
            "decisions": {"trouble": "hall"},
        }
        with network(json.dumps(site), tmp_path / "net") as net:
            well = "OFF", [], "No sensor is known to be dead or stuck."
            net.sense("hall", False)
            eventually(told, well)
            eventually(gauges, ["tocsin_troubled_sensors 0"])
            for reading, why in (True, "stuck"), (None, "dead"):
                net.post(ODD, hall=reading)
                listed = [{"agent": ODD, "input": "hall", "why": why}]
                eventually(told, ("ON", listed, f"The hall sensor of {ODD} is {why}."))
                labels = rf'agent="c \"1\"\\",input="hall",why="{why}"'
                eventually(gauges, [f"tocsin_trouble{{{labels}}} 1", "tocsin_troubled_sensors 1"])
                assert broker.last("tocsin/home/a/trouble/state") == "OFF"
            net.sense("hall", False)
            eventually(told, well)
        (config,) = {text for at, text in broker.heard if at.endswith("/sensor-trouble/config")}
        assert json.loads(config)["device_class"] == "problem"
        assert json.loads(config)["state_topic"] == f"{ROOT}/state"


def test_no_decision_takes_the_topics_or_the_id_of_trouble():
    topics = Topics("home", "a", decode(BrokerConfig, checked(BrokerSection, "h").build()))
    trouble = topics.trouble_description()
    for name in "trouble", "sensor-trouble", "sensor_trouble", "Sensor trouble":
        assert topics.config(name) != topics.trouble_config
        for key in "unique_id", "state_topic", "json_attributes_topic":
            assert topics.description(name)[key] != trouble[key]
