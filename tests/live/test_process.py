"""The agent as a real process that cannot stall or die quietly. Its pins are gpiozero's mock."""

import json
import os
import re
import select
import signal
import socket
import sys
from contextlib import contextmanager, suppress
from http.client import HTTPException

import faulty_agent
import pytest
from broker import mosquitto
from faulty_agent import inject
from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPin
from live_site import Network, eventually, network

import tocsin
from tocsin.live import process
from tocsin.live.threads import CRASHED, vital

FAULTY = (faulty_agent.__file__,)
ALONE = "agents: {a: %s}\ninputs: {u: [a]}\nlive: {hold: 0, heartbeat: 0.2}"
KEEPERS = """
gamma: 1
agents:
  a: {outputs: {siren: {command: [sh, -c, 'echo siren $TOCSIN_VALUE >>../events']}}}
  b: {}
  c: {}
links: [[a, b], [a, c], [b, c]]
inputs: {window: {seen_by: [b], need: 1}}
panel: {keypads: [a], modes: {away: {instant: window, exit_delay: 0}}}
"""
#: `hall` has every kind of thread.
EVERYTHING = """
name: flat
agents:
  hall:
    mqtt: {host: 127.0.0.1, port: %d}
    sensors: {door: {gpio: 4}}
    outputs: {u: {gpio: 17}}
  attic: {}
  shed: {device: c, address: localhost}
links: [[hall, attic], [hall, shed]]
inputs: {door: [hall], u: [hall]}
live: {hold: 0, heartbeat: 0.2}
panel: {kept_by: [hall], keypads: [hall], modes: {away: {instant: u, exit_delay: 0}}}
"""


@contextmanager
def faulty(text, root):
    with network(text, root, but=["a", "b", "c"]) as net:
        net.start(*net.names, program=FAULTY)
        yield net


def test_the_siren_sounds_while_every_keepers_write_is_stalled(tmp_path):
    def events():
        return (tmp_path / "events").read_text().splitlines()

    (tmp_path / "events").touch()
    with faulty(KEEPERS, tmp_path) as net:
        net.post("b", window=False)
        eventually(lambda: net.says("window"), {False})
        eventually(lambda: net.request("a", "/api/panel", b'{"command": "arm_away"}')[0], 200)
        eventually(lambda: net.says("armed"), {True})
        for name in net.names:
            inject(net, name, "slow_disk", str(tmp_path / "events"))
        net.post("b", window=True)
        eventually(lambda: "fsync returns" in events(), True)
    before = events()[: events().index("fsync returns")]
    assert "siren true" in before
    assert before.count("fsync stalls") == 3


def wake_every_thread(net, broker):
    with tocsin.Node(net.folders["attic"]), socket.socket(type=socket.SOCK_DGRAM) as device:
        device.sendto(b"?", ("127.0.0.1", int(net.roster["hall"]["url"].rpartition(":")[2]) - 1))
        for value, action in [(False, "ARM_AWAY"), (True, "DISARM")] * 4:
            if net.processes["hall"].poll() is None:
                with suppress(OSError, HTTPException):
                    net.request("hall", "/api/readings", json.dumps({"u": value}).encode())
                broker.send("tocsin/flat/hall/alarm-panel/command", action)


@pytest.mark.slow
def test_the_death_of_any_thread_ends_the_process(tmp_path, program, monkeypatch):
    def ending():
        wake_every_thread(net, broker)
        return net.processes["hall"].poll()

    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    with (
        mosquitto(program("mosquitto"), tmp_path) as broker,
        network(EVERYTHING % broker.port, tmp_path, but=["hall", "attic", "shed"]) as net,
    ):
        broker.start()
        net.start("hall", program=(*FAULTY, "--killable"))
        assert ending() is None
        found = inject(net, "hall", "list_threads")
        kinds = "timer writer callbacks http udp names pin output mqtt keypad"
        assert {f"tocsin-{kind}" for kind in kinds.split()} < set(found)
        for name in (name for name in found if not re.fullmatch(r"waitress-[1-9]", name)):
            inject(net, "hall", "kill", name)
            eventually(lambda name=name: (name, ending()), (name, CRASHED))
            last_words = net.log("hall").partition(f"The thread {name} died.\n")[2]
            assert "Traceback" in last_words and "Killed" in last_words
            net.kill("hall")
            net.start("hall", program=(*FAULTY, "--killable"))


def test_ctrl_c_within_a_call_to_a_node_reaches_the_caller():
    with pytest.raises(KeyboardInterrupt):
        vital(signal.default_int_handler)(signal.SIGINT, None)


@pytest.mark.parametrize("to_another_thread", [False, True])
def test_sigterm_ends_an_agent_that_was_stopped(tmp_path, to_another_thread):
    with network(ALONE % "{}", tmp_path) as net:
        agent = net.processes["a"]
        tasks = [int(task) for task in os.listdir(f"/proc/{agent.pid}/task")]
        agent.send_signal(signal.SIGSTOP)
        os.waitpid(agent.pid, os.WUNTRACED)
        os.kill(tasks[1] if to_another_thread else agent.pid, signal.SIGTERM)
        agent.send_signal(signal.SIGCONT)
        assert agent.wait(15) == 0


@pytest.mark.parametrize(("fault", "abstract"), [("hold_lock", False), ("hang_timer", True)])
@pytest.mark.slow_after_first
def test_a_stuck_agent_says_so_starves_the_watchdog_and_still_ends(
    tmp_path, monkeypatch, fault, abstract
):
    address = f"@tocsin-test-{os.getpid()}" if abstract else str(tmp_path / "notify")
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    agent = "{outputs: {u: {command: [sh, -c, 'echo inherited ${NOTIFY_SOCKET:-nothing}']}}}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(re.sub("^@", "\0", address))
        systemd.settimeout(15)
        with faulty(ALONE % agent, tmp_path) as net:
            net.post("a", u=True)
            assert [systemd.recv(64), systemd.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
            eventually(lambda: "inherited nothing" in net.log("a"), True)
            assert net.request("a", "/health")[0] == 200

            inject(net, "a", fault)
            eventually(lambda: net.request("a", "/health")[0], 503)
            systemd.setblocking(False)
            with suppress(BlockingIOError):
                while systemd.recv(64):
                    pass
            assert not select.select([systemd], [], [], 1.5)[0]

            net.processes["a"].terminate()
            assert net.processes["a"].wait(15) == 1
            assert "most recent call first" in net.log("a")
            assert not select.select([systemd], [], [], 0)[0]


@pytest.mark.parametrize("small", [False, True])
def test_outputs_off_goes_on_past_a_pin_that_fails(tmp_path, monkeypatch, cli, capsys, small):
    class Pin(MockPin):
        def close(self):
            """It stays driven, so that its level can be seen."""

    monkeypatch.setattr(Device, "pin_factory", pins := MockFactory(pin_class=Pin))
    outputs = "[{gpio: 17}, {gpio: 18}, {command: [touch, ran]}, {gpio: 19, invert: true}]"
    folder = Network(ALONE % f"{{outputs: {{u: {outputs}}}}}", tmp_path).folders["a"]

    def switch_off():
        pins.pin(17).output_with_state(True)
        pins.pin(19).output_with_state(False)
        if not small:
            return cli("agent", "--outputs-off", folder)[::2]
        monkeypatch.setattr(sys, "argv", ["tocsin-agent", "--outputs-off", str(folder)])
        with pytest.raises(SystemExit) as stop:
            sys.exit(process.main() or 0)
        return stop.value.code, capsys.readouterr().err

    assert switch_off() == (0, "")
    assert [pins.pin(number).state for number in (17, 18, 19)] == [False, False, True]
    pins.reserve_pins(holder := Device(), 18)
    status, said = switch_off()
    assert status == 2 and "cannot put GPIO 18 off" in said
    assert [pins.pin(number).state for number in (17, 19)] == [False, True]
    assert not (folder / "ran").exists()
    holder.close()
