"""`tocsin walk-test`, against real processes and a message server on loopback."""

import json
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial

import pytest
from live_site import Network, eventually
from message_server import MessageServer

import tocsin
from tocsin.deploy.operate import walk_test
from tocsin.deploy.operate.checklist import Sensor

SITE = """
gamma: 1
live: {hold: 0, heartbeat: 0.25, timeout: 3, warmup: 1}
agents:
  a: {outputs: {siren: {command: [sh, -c, "echo $TOCSIN_VALUE >>siren"]}}}
  b: {}
  c: {}
links: [[a, b], [b, c], [c, a]]
inputs:
  motion: {seen_by: [a, b], need: 2}
  smoke: {seen_by: [c], need: 1}
  key: {seen_by: [c], need: 1}
panel:
  modes: {away: motion}
  fire: smoke
  key_switch: {input: key, mode: away}
notify: [{webhook: "SERVER/hook", events: [fire]}]
"""
CODE = "2468"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with MessageServer() as server:
        net = Network(SITE.replace("SERVER", server.url), tmp_path_factory.mktemp("walk"))
        tocsin.provision(net.plan, net.root, base_port=net.base_port, codes={"ann": CODE})
        net.server = server
        try:
            yield net
        finally:
            net.kill(*net.processes)


@pytest.fixture
def net(running, monkeypatch):
    """Whole, quiet and disarmed."""
    monkeypatch.setenv("TOCSIN_CODE", CODE)
    running.start(*(name for name in running.names if name not in running.processes))
    for name in "motion", "smoke", "key":
        running.sense(name, False)
    eventually(lambda: running.says("ready"), {True})
    assert tocsin.disarm(running.root, code=CODE).ok
    eventually(lambda: running.says("siren") | running.says("armed"), {False})
    eventually(lambda: siren(running)[-1:], ["false"])
    (running.folders["a"] / "siren").write_text("false\n")
    return running


def siren(net):
    file = net.folders["a"] / "siren"
    return file.read_text().split() if file.exists() else []


@contextmanager
def walking(net, *options):
    """The command, once it has listed the sensors. Its account is then in `stderr`."""
    command = [sys.executable, "-m", "tocsin", "walk-test", net.root, "--json", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A suite that runs in the background would hand down an ignored Ctrl-C.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, preexec_fn=heed, **pipes) as process:
        try:
            read_until(process, "Ctrl-C")
            yield process
        finally:
            process.kill()


def read_until(process, *texts):
    said = ""
    while not all(text in said for text in texts):
        line = process.stderr.readline()
        assert line, said
        said += line


def outcome(process):
    document = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode == (not document["ok"])
    return document


def problems(document):
    return {(c["agent"], c["name"]): c["problem"] for c in document["checks"] if c["problem"]}


def pulse(net, agent, name):
    net.post(agent, **{name: True})
    net.post(agent, **{name: False})


def test_it_ends_once_all_has_answered_and_fire_sounds_meanwhile(net):
    with walking(net, "--seconds", "60") as process:
        pulse(net, "a", "motion")
        read_until(process, "tripped  motion at a", "a chirp to siren (sh) at a")
        assert siren(net) == ["false", "true", "false"]
        net.post("c", smoke=True)
        read_until(process, "there is a fire in smoke")
        eventually(lambda: siren(net)[3:], ["true"])
        pulse(net, "b", "motion")
        document = outcome(process)
    assert (document["ok"], document["ended"], net.says("siren")) == (True, "finished", {True})
    sensors = {(c["agent"], c["name"]) for c in document["checks"] if c["kind"] == "sensor"}
    assert sensors == {("a", "motion"), ("b", "motion"), ("c", "smoke")}
    assert {one["agent"] for one in net.server.events("test")} == {"a", "b", "c"}


def test_it_refuses_a_wrong_code_a_fire_and_an_armed_site(net, cli, monkeypatch):
    def refusal():
        result = cli("walk-test", net.root, "--seconds", "1")
        assert result.status == 1
        return result.out.removeprefix("No walk test: ")

    sent = len(net.server.events("test"))
    monkeypatch.setenv("TOCSIN_CODE", "1111")
    assert refusal() == "at a, b and c, wrong code.\n"
    assert net.request("a", "/api/walk-test", b'{"chirp": 0}')[0] == 403
    monkeypatch.setenv("TOCSIN_CODE", CODE)
    assert tocsin.arm(net.root, "away", code=CODE).ok
    eventually(lambda: net.says("armed"), {True})
    assert refusal() == "a says that the panel is armed_away.\n"
    assert (siren(net), len(net.server.events("test"))) == (["false"], sent)
    net.post("c", smoke=True)
    eventually(lambda: net.says("fire"), {True})
    assert refusal() == "a says that there is a fire in smoke.\n"


@pytest.mark.slow
def test_it_stops_when_the_site_is_armed(net):
    with walking(net, "--seconds", "60") as process:
        assert tocsin.arm(net.root, "away", code=CODE).ok
        document = outcome(process)
    assert (document["ok"], document["ended"]) == (False, "armed")


@pytest.mark.slow
def test_ctrl_c_names_a_stuck_sensor_an_idle_one_and_a_dead_node(net):
    net.kill("c")
    net.post("b", motion=True)
    with walking(net, "--seconds", "60") as process:
        read_until(process, "a chirp to", "(webhook) at a", "(webhook) at b", "(test) at c")
        process.send_signal(signal.SIGINT)
        document = outcome(process)
    assert document["ended"] == "interrupted"
    assert problems(document) == {
        ("a", "motion"): "it never tripped",
        ("b", "motion"): "it is on, and was never seen off",
        ("c", "c"): "it does not answer",
        ("c", "smoke"): "its node does not answer",
        ("c", "test"): "it does not answer",
    }


@pytest.mark.slow
def test_it_ends_in_time_and_needs_only_the_roster(net, cli):
    shutil.copy(net.root / "agents.json", ".")
    result = cli("walk-test", ".", "--seconds", "1")
    assert result.status == 1
    assert "motion, siren (command)" in result.out
    assert "Time is up. 0 of 4 sensors tripped. These did not answer:" in result.out


def test_a_release_without_the_route_is_named(net, cli, monkeypatch):
    request = walk_test.request
    monkeypatch.setattr(walk_test, "request", lambda u, t, _, *more: request(u, t, "/no", *more))
    error = cli("walk-test", net.root, "--json").json["error"]
    assert error == "at a, b and c, its release of Tocsin has no walk test; upgrade it"


def test_bad_input(running, cli):
    assert cli("walk-test", "nowhere").status == 2
    assert cli("walk-test", running.root, "--seconds", "nan").status == 2


@pytest.mark.parametrize(
    ("seen", "ticked"),
    [
        ([(False, 4), (False, 5)], True),
        ([(False, None), (True, None)], True),  # a board
        ([(None, 0), (True, 1), (False, 1)], True),
        ([(False, 4), (False, 4)], False),
        ([(True, 1), (False, 1)], False),
        ([(True, 1), (None, 1), (True, 2)], False),  # stuck, while its broker restarts
        ([(False, 4), (False, 0)], False),  # its agent restarts
        ([(False, 0), ("yes", "1")], False),
    ],
)
def test_what_ticks_a_sensor_off(seen, ticked):
    sensor = Sensor("a", "u")
    statuses = [{"readings": {"u": level}, "trips": {"u": trips}} for level, trips in seen]
    assert [sensor.take(status) for status in statuses] == [False] * (len(seen) - 1) + [ticked]
