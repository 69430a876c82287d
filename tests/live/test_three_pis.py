"""An alarm on three Pis, with mock pins, while one of them is dead."""

import re
from pathlib import Path

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory
from live_site import eventually, network

import tocsin

SITE = (Path(__file__).parents[1] / "samples/three-pis.yaml").read_text()


@pytest.mark.parametrize(("dead", "zone"), [("porch", "motion"), ("hall", "door")])
@pytest.mark.slow
def test_the_siren_sounds_and_stops_with_another_pi_dead(tmp_path, monkeypatch, dead, zone):
    monkeypatch.setattr(Device, "pin_factory", pins := MockFactory())
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    text = re.sub(
        r"(?m) +address: .*\n|^(notify|heartbeat): .*\n",
        "",
        re.sub(r"_delay: \d+", "_delay: 0.2", SITE),
    )
    with (
        network(text + "live: {hold: 0.2}", tmp_path, but=["stairs"]) as net,
        tocsin.Node(net.folders["stairs"]) as stairs,
    ):

        def order(command, state):
            stairs.command(command, id=command)
            for name in net.processes:
                body = f'{{"command": "{command}", "id": "{command}"}}'.encode()
                net.request(name, "/api/panel", body)
            eventually(lambda: stairs.status()["panel"]["state"], state)

        def at_rest():
            statuses = stairs.status(), *map(net.status, net.processes)
            return {status["inputs"][name] for status in statuses for name in ("door", "motion")}

        eventually(at_rest, {True})  # mock pins rest at their pull
        pins.pin(4).drive_low()
        net.sense("door", False)
        net.sense("motion", False)
        eventually(at_rest, {False})
        order("arm_away", "armed_away")
        net.kill(dead)
        assert not pins.pin(17).state
        net.sense(zone, True)
        if zone == "motion":
            pins.pin(4).drive_high()
        eventually(lambda: pins.pin(17).state, True)
        order("disarm", "disarmed")
        eventually(lambda: pins.pin(17).state, False)
