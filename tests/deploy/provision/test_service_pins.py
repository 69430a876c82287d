"""The unit and the installer of an agent that has pins or another extra."""

import re
import shlex
import socket
import subprocess
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from live_site import network
from stand_in_node import StandInNode, script

import tocsin
from tocsin.deploy.provision.service import APPRISE_EXTRA, GPIO_EXTRA, write_service
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.io import CommandOutput, PinOutput, PinSensor, TopicSensor

PLAIN = AgentConfig.read(Path(__file__).parents[2] / "samples/folder-v1/agent.json")
PIN = replace(PLAIN, sensors={"door": PinSensor(4, "up", 0.05)})
TOPIC = replace(PLAIN, sensors={"door": TopicSensor(["t"], above=0)})


@pytest.mark.parametrize(
    ("config", "pins"),
    [
        (PIN, True),
        (replace(PLAIN, previous=[PIN]), True),
        (replace(PLAIN, outputs={"siren": [PinOutput(17, False, "keep")]}), True),
        (replace(TOPIC, outputs={"siren": [CommandOutput(["x"], 30, "run")]}), False),
    ],
)
def test_only_pins_loosen_the_unit_and_it_still_scores_3_or_less(tmp_path, program, config, pins):
    write_service(tmp_path, config)
    unit = (tmp_path / "tocsin.service").read_text()
    assert ("char-gpiochip" in unit) == ("PrivateDevices=true" not in unit) == pins
    command = [program("systemd-analyze"), "security", "--offline=true", "tocsin.service"]
    scored = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "tocsin" not in scored.stderr
    assert float(re.search(r"level for tocsin.service: ([\d.]+)", scored.stdout)[1]) <= 3


def test_the_unit_puts_pin_outputs_off_after_any_end(tmp_path, program):
    def stop_commands(agent):
        site = tmp_path / "site.yaml"
        site.write_text(f"agents: {{a: {agent}}}\ninputs: {{u: [a]}}")
        unit = tocsin.provision(tocsin.load(site), tmp_path / "out")["a"] / "tocsin.service"
        verified = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True)
        assert verified.returncode == 0 and b"tocsin" not in verified.stderr
        return re.findall(r"^ExecStopPost=(.*)", unit.read_text().replace("$$", "$"), re.M)

    assert stop_commands("{sensors: {u: {gpio: 4}}, outputs: {u: {command: [x]}}}") == []
    [command] = stop_commands("{outputs: {u: {gpio: 17}}}")
    for name, printed in ("tocsin", "agent|"), ("tocsin-agent", ""):
        script(tmp_path / "bin" / name, 'printf "%s|" "$@"')
        said = subprocess.check_output(shlex.split(command), env={"PATH": str(tmp_path / "bin")})
        assert said.decode() == f"{printed}/etc/tocsin/a|--outputs-off|"


@pytest.mark.parametrize("file", ["pyproject.toml", "agent/pyproject.toml"])
def test_the_installer_knows_the_extra(file):
    project = tomllib.loads((Path(__file__).parents[3] / file).read_text())["project"]
    assert project["optional-dependencies"]["gpio"] == list(GPIO_EXTRA)
    assert project["optional-dependencies"]["apprise"] == [APPRISE_EXTRA]


@pytest.mark.parametrize("found", [True, False])
def test_the_installer_brings_the_extra_or_changes_nothing(tmp_path, found):
    node = StandInNode(tmp_path)
    venv = node.root / "opt/tocsin"
    script(venv / "bin/tocsin-agent", "echo --outputs-off")
    script(venv / "bin/pip", 'echo pip "$@" >>"$DESTDIR/calls"')
    script(venv / "bin/python3", 'grep -q ^pip "$DESTDIR/calls"' if found else "exit 1")
    script(tmp_path / "bin/getent", "")
    (venv / "pyvenv.cfg").write_text("include-system-site-packages = false\n")
    write_service(folder := node.provision(), PIN)
    done = node.install(folder)
    assert node.calls("pip") == [f"pip install --quiet {' '.join(GPIO_EXTRA)}"]
    assert (venv / "pyvenv.cfg").read_text() == "include-system-site-packages = true\n"
    assert (done.returncode == 0) == bool(node.calls("systemctl")) == found
    assert ("python3-lgpio" in done.stderr) != found


@pytest.mark.parametrize("status", [0, 1])
def test_the_installer_brings_apprise_or_changes_nothing(tmp_path, status):
    node, site = StandInNode(tmp_path), tmp_path / "site.yaml"
    script(node.root / "opt/tocsin/bin/tocsin-agent", "echo --outputs-off")
    python = f'echo "$@" >>"$DESTDIR/calls"; [ "$1" = -m ] && exit {status}'
    script(node.root / "opt/tocsin/bin/python3", python)
    site.write_text("agents: [a]\ninputs: {u: [a]}\nnotify: {apprise: 'json://127.0.0.1'}")
    done = node.install(tocsin.provision(tocsin.load(site), tmp_path / "out")["a"])
    assert node.calls("-m") == [f"-m pip install --quiet {APPRISE_EXTRA}"]
    assert (done.returncode == 0) == bool(node.calls("systemctl")) == (status == 0)


@pytest.mark.parametrize("status", ["", "At its start it could not open GPIO 4: 'GPIO busy'"])
def test_the_installer_fails_with_the_cause_if_a_pin_cannot_be_opened(tmp_path, status):
    node = StandInNode(tmp_path)
    script(node.root / "opt/tocsin/bin/tocsin-agent", "echo --outputs-off")
    script(node.root / "opt/tocsin/bin/python3", "")
    script(tmp_path / "bin/getent", "")
    script(tmp_path / "bin/systemctl", f'[ "$1" != show ] || echo "{status}"')
    write_service(folder := node.provision(), PIN)
    done = node.install(folder)
    assert (done.returncode, "Installed" in done.stdout) == ((2, False) if status else (0, True))
    assert done.stderr.rstrip().endswith(status)


@pytest.mark.parametrize(
    ("library", "said"),
    [
        ("mock", "READY=1"),
        ("lgpio", "STATUS=At its start it could not open GPIO 4 and 17: .+\nREADY=1"),
    ],
)
def test_an_agent_tells_systemd_which_pins_it_cannot_open(tmp_path, monkeypatch, library, said):
    agent = "{chip: no such chip, sensors: {u: {gpio: 4}}, outputs: {u: {gpio: 17}}}"
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", library)
    monkeypatch.setenv("NOTIFY_SOCKET", address := str(tmp_path / "notify"))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address)
        systemd.settimeout(15)
        with network(f"agents: {{a: {agent}}}\ninputs: {{u: [a]}}", tmp_path):
            assert re.fullmatch(said, systemd.recv(999).decode())
