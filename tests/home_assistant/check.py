"""Real agents, mosquitto and Home Assistant: ``check.py PYTHON_OF_HOME_ASSISTANT``."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from broker import mosquitto
from keypad_site import WITH_AREA, house, set_code
from live_site import eventually, network, steadily

SITE = """\
name: Home
gamma: 1
live: {hold: 0.2, heartbeat: 0.25, timeout: 2, suspect: 1, warmup: 1, stuck: 4}
agents:
  a: {mqtt: &broker {host: 127.0.0.1, port: PORT, keepalive: 2}, sensors: {hall: {zigbee2mqtt: a}}}
  b: {mqtt: *broker, sensors: {hall: {zigbee2mqtt: b}}}
  c: {mqtt: *broker, sensors: {hall: {zigbee2mqtt: c}}}
links: [[a, b], [a, c], [b, c]]
inputs: {hall: [a, b, c]}
decisions: {alarm: hall, "Küche/#1": not hall, trouble: hall}
"""


@contextmanager
def home_assistant(python, folder, port):
    """Gives a function that returns the entities by id, after any action that it is given."""
    folder.mkdir()
    (folder / "configuration.yaml").touch()
    command = [python, "-I", Path(__file__).with_name("hub.py"), folder, str(port)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as hub:

        def entities(*action):
            print(json.dumps(action) if action else "", file=hub.stdin, flush=True)
            return json.loads(hub.stdout.readline() or sys.exit("Home Assistant has stopped"))

        try:
            yield entities
        finally:
            hub.kill()


def check(broker, net, entities):
    def states(decision="alarm"):
        found = entities()
        return [found.get(f"binary_sensor.home_{n}_{decision}", {}).get("state") for n in "abc"]

    def expect(what, *wanted):
        eventually(states, list(wanted), 60)
        print(f"ok: {what}", flush=True)

    def trouble():
        entity = entities()["binary_sensor.home_a_sensor_trouble"]
        return entity["state"], entity["device_class"], entity["summary"]

    def report(names, occupancy):
        for name in names:
            broker.send(f"zigbee2mqtt/{name}", json.dumps({"occupancy": occupancy}), retain=True)

    expect("discovered, and unknown before any reading", *["unknown"] * 3)
    eventually(lambda: len(entities()), 12)
    report("abc", False)
    expect("off", *["off"] * 3)
    eventually(lambda: states("kuche_1"), ["on"] * 3)
    steadily(states, ["off"] * 3, 8)
    print("ok: refreshed for longer than expire_after")
    eventually(lambda: states("sensor_trouble"), ["off"] * 3)
    report("ab", True)
    expect("on, by two sensors of three", *["on"] * 3)
    eventually(lambda: entities()["binary_sensor.home_a_alarm"]["suspects"], ["c"])
    assert entities()["binary_sensor.home_a_alarm"]["causes"] == {"hall": True}
    print("ok: causes and suspects are attributes")
    eventually(trouble, ("on", "problem", "The hall sensor of c is stuck."), 60)
    print("ok: a stuck sensor is a problem")
    net.kill("c")
    expect("unavailable when an agent dies", "on", "on", "unavailable")
    eventually(trouble, ("on", "problem", "The hall sensor of c is dead."), 60)
    print("ok: a dead sensor is a problem")
    broker.send("zigbee2mqtt/bridge/state", "offline")
    expect("unknown when the sensors are offline", "unknown", "unknown", "unavailable")
    net.start("c")
    broker.send("zigbee2mqtt/bridge/state", "online")
    report("abc", False)
    expect("back after a restart", *["off"] * 3)


def check_panel(net, entities):
    panel, code = "alarm_control_panel.flat_hall_panel", "0 \"é\\{{ 1 }}'"

    def look(key="state", entity=panel):
        return lambda: entities().get(entity, {}).get(key)

    def press(action, **data):
        entities(f"alarm_{action}", {"entity_id": panel, **data})

    def expect(what, wanted, key="state"):
        eventually(look(key), wanted, 60)
        print(f"ok: {what}", flush=True)

    def restart_with(new):
        net.kill("hall")
        expect("the panel is unavailable when its keypad dies", "unavailable")
        set_code(net, new)
        net.start("hall")
        eventually(look(), "disarmed", 60)

    expect("the panel is discovered", "disarmed")
    assert [name for name in entities() if name.startswith("alarm_control_panel.")] == [panel]
    assert look("supported_features")() == 19  # Home is 1, away 2, and custom bypass 16.
    press("arm_home")
    expect("armed with no code, where none is set", "armed_home")
    press("disarm")
    expect("disarmed with no code", "disarmed")
    restart_with("0042")
    expect("it asks for digits", "number", "code_format")
    press("arm_away", code="0042")
    expect("armed with a code", "armed_away")
    press("disarm", code="42")
    expect("a wrong code is refused", "wrong code", "refusal")
    assert look()() == "armed_away"
    net.sense("window", True)
    expect("triggered", "triggered")
    assert look("causes")() == ["window"]
    eventually(look(entity="sensor.flat_porch_panel"), "triggered")
    press("disarm", code="0042")
    expect("disarmed with a code", "disarmed")
    restart_with(code)
    expect("it asks for text", "text", "code_format")
    press("arm_away", code=code)
    expect(
        "a code with quotes gets through, and an open zone is named", ["window"], "refused_zones"
    )
    net.kill(*net.names)
    net.remake(panel=None)
    net.start("hall")
    eventually(lambda: [name for name in entities() if name.endswith("hall_panel")], [], 60)
    print("ok: the entities go with the panel")


def check_areas(net, entities):
    main, shed = (f"alarm_control_panel.flat_hall_{area}panel" for area in ("", "tool_shed_"))

    def expect(what, entity, key, wanted):
        eventually(lambda: entities().get(entity, {}).get(key), wanted, 60)
        print(f"ok: {what}", flush=True)

    expect("an area has a panel of its own", shed, "state", "disarmed")
    net.set_zones(window=True)
    entities("alarm_arm_custom_bypass", {"entity_id": shed})
    expect("custom bypass forces an arming", shed, "state", "armed_night")
    expect("it names what is unwatched", shed, "unwatched", ["window"])
    expect("the main area is left alone", main, "state", "disarmed")
    net.set_zones(motion=True)
    expect("fire is an attribute", main, "fire", ["motion"])
    expect("fire is smoke", "binary_sensor.flat_hall_fire", "device_class", "smoke")
    entities("alarm_disarm", {"entity_id": main})
    expect("a disarm hushes it", main, "hushed", True)
    net.kill(*net.names)
    net.remake(WITH_AREA | {"areas": {}})
    net.start("hall")
    expect("a retired area's panel goes", shed, "state", None)


def main(python):
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not program:
        sys.exit("mosquitto is not installed; on Debian: apt-get install mosquitto")
    with tempfile.TemporaryDirectory() as scratch, mosquitto(program, Path(scratch)) as broker:
        broker.start()
        with (
            network(SITE.replace("PORT", str(broker.port)), broker.root / "net") as net,
            home_assistant(python, broker.root / "hub", broker.port) as entities,
        ):
            check(broker, net, entities)
            net.kill(*net.processes)
            with house(broker.root / "flat", port=broker.port) as flat:
                check_panel(flat, entities)
            with house(broker.root / "areas", port=broker.port, panel=WITH_AREA) as flat:
                check_areas(flat, entities)


if __name__ == "__main__":
    main(sys.argv[1])
