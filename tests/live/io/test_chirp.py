"""A chirp ends by itself, and never stands in the way of the siren. The pins are a mock."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from broker import mosquitto
from gpiozero import Device
from gpiozero.pins.mock import MockFactory
from live_site import Network, eventually

import tocsin
from tocsin.live.io import outputs

SITE = """
agents: {a: {outputs: {siren: OUTPUT}, MORE}}
inputs: {door: [a], smoke: [a]}
live: {hold: 0, warmup: 1}
panel: {modes: {away: door}, fire: smoke, areas: {shed: {modes: {away: door}}}}
"""


@contextmanager
def sounder(root, output, more=""):
    """A quiet node, and a function that posts to its route."""
    net = Network(SITE.replace("OUTPUT", output).replace("MORE", more), root)

    def post(token=None, **body):
        status, answer = net.request("a", "/api/walk-test", json.dumps(body).encode(), token)
        return status, json.loads(answer).get("error")

    with tocsin.Node(net.folders["a"]) as node:
        node.read({"door": False, "smoke": False})
        eventually(lambda: node.status()["decisions"]["siren"], False)
        yield node, post


@pytest.fixture
def pin(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", factory := MockFactory())
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    return factory.pin(17)


def levels(pin):
    return [int(change.state) for change in pin.states]


def test_a_pin_chirps_once_and_only_when_it_may(tmp_path, pin):
    with sounder(tmp_path, "{gpio: 17}") as (node, post):
        assert post() == (200, None)
        assert post(node.folder.secrets.read_token, chirp=0)[0] == 403
        bad = {"chirp": True}, {"chirp": "0"}, {"chirp": 0, "seconds": 99}, {"code": 1}
        assert {post(**body)[0] for body in bad} == {400}
        assert post(chirp=1)[0] == post(chirp=-1)[0] == 503
        assert levels(pin) == [0]
        assert (post(chirp=0), levels(pin)) == ((200, None), [0, 1, 0])
        assert node.command("arm_away", area="shed")["ok"]
        eventually(lambda: node.status()["decisions"]["armed"], True)
        assert (post(chirp=0), levels(pin)) == ((409, "the panel is armed_away"), [0, 1, 0])


def test_a_fire_during_a_chirp_keeps_the_pin_on(tmp_path, pin, monkeypatch):
    monkeypatch.setattr(outputs, "_CHIRP", 60)
    with sounder(tmp_path, "{gpio: 17, pattern: steady}") as (node, post):
        with ThreadPoolExecutor() as pool:
            chirp = pool.submit(post, chirp=0)
            eventually(lambda: levels(pin), [0, 1])
            assert post(chirp=0) == (503, "another chirp is under way")
            node.read({"smoke": True})
            assert chirp.result() == (503, "an alarm took its place")
        assert post(chirp=0) == (409, "there is a fire")
        assert levels(pin) == [0, 1]


@pytest.mark.parametrize("hangs_at", [2, 3], ids=["on", "off"])
def test_a_fire_does_not_wait_for_the_command_of_a_chirp(tmp_path, hangs_at):
    said = tmp_path / "said"
    said.touch()
    script = f"echo $TOCSIN_VALUE $TOCSIN_FIRE >>{said}; [ $(wc -l <{said}) != {hangs_at} ]"
    output = json.dumps({"command": ["sh", "-c", f"{script} || sleep 600"], "timeout": 600})
    before = ["false false", "true false", "false false"][:hangs_at]
    with sounder(tmp_path, output) as (node, post), ThreadPoolExecutor() as pool:
        chirp = pool.submit(post, chirp=0)
        eventually(lambda: said.read_text().splitlines(), before)
        node.read({"smoke": True})
        eventually(lambda: said.read_text().splitlines(), [*before, "true true"])
        assert chirp.result() == (503, "an alarm took its place")


def test_a_topic_chirps_and_fails_without_its_broker(tmp_path, program):
    with mosquitto(program("mosquitto"), tmp_path) as broker:
        broker.start()
        with sounder(tmp_path, "{topic: bell}", f"mqtt: '127.0.0.1:{broker.port}'") as (_, post):
            eventually(lambda: broker.changes("bell"), ["OFF"])
            assert post(chirp=0) == (200, None)
            eventually(lambda: broker.changes("bell"), ["OFF", "ON", "OFF"])
            broker.stop()
            status, error = post(chirp=0)
            assert status == 503 and "broker" in error
