"""`make test-vm`: `tocsin deploy` to Debian, with real systemd, sshd, sudo, pip, lgpio and kernel.

The tests are one story, in order. The pins are those of the kernel's simulated GPIO chip.
"""

import os
import re
import subprocess
import sys
import time

import pytest
from vm.machine import PATIENCE, Machine

import tocsin

SITE = """
gamma: 0
agents:
  hall:
    address: {address}
    ssh: vm
    sensors:
      door: {{gpio: 4, invert: true}}
    outputs:
      siren: {{gpio: {siren}}}
    {more}
inputs: {{door: [hall]}}
live: {{hold: 0}}
panel: {{modes: {{away: {{instant: door, exit_delay: 0}}}}}}
"""
CODE = "2468"
#: The chips that `guest/usr/local/sbin/gpio-chips` makes.
EXPANDER, HEADER = (f"/sys/devices/platform/gpio-sim.{n}/gpiochip{n}" for n in (0, 1))


def until(look, expected):
    deadline = time.monotonic() + PATIENCE / 2
    while (found := look()) != expected and time.monotonic() < deadline:
        time.sleep(1)
    assert found == expected


class Node(Machine):
    def tocsin(self, *arguments):
        environment = os.environ | {"PATH": self.path, "TOCSIN_CODE_OWNER": CODE}
        command = [sys.executable, "-m", "tocsin", *arguments]
        done = subprocess.run(
            command, cwd=self.scratch, env=environment, capture_output=True, text=True
        )
        print(said := done.stdout + done.stderr)
        return done.returncode, said

    def deploy(self, *flags, siren=17, more=""):
        site = SITE.format(address=self.address, siren=siren, more=more)
        (self.scratch / "site.yaml").write_text(site)
        return self.tocsin("deploy", "site.yaml", "-o", "nodes", *flags)

    def unit(self, key):
        return self.run(f"systemctl show --value --property {key} tocsin")

    def level(self, pin, chip=HEADER):
        return int(self.run(f"cat {chip}/sim_gpio{pin}/value"))

    def door(self, is_open, chip=HEADER):
        self.run(f"echo pull-{'down' if is_open else 'up'} >{chip}/sim_gpio4/pull")

    def state(self):
        return (tocsin.poll(self.scratch / "nodes").panel or {}).get("state")

    def arm(self):
        until(lambda: tocsin.arm(self.scratch / "nodes", "away", code=CODE).ok, True)
        until(self.state, "armed_away")

    def trip(self, siren=17, chip=HEADER):
        until(self.state, "armed_away")
        assert self.level(siren, chip) == 0
        self.door(True, chip)
        until(lambda: self.level(siren, chip), 1)
        self.door(False, chip)

    def reset(self, siren=17, chip=HEADER):
        until(lambda: tocsin.disarm(self.scratch / "nodes", code=CODE).ok, True)
        until(lambda: self.level(siren, chip), 0)
        self.arm()


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    node = Node(tmp_path_factory.mktemp("vm"))
    try:
        node.boot()
        # The system has lgpio, as Raspberry Pi OS does. Debian 12 has no package of it.
        node.run("python3 -m zipfile -e /opt/wheels/lgpio-*.whl /usr/lib/python3/dist-packages")
        yield node
    finally:
        node.cut_power()


def test_a_first_deploy_starts_the_hardened_unit(node):
    assert node.deploy("--code", "owner")[0] == 0
    status = node.run(f"cat /proc/{node.unit('MainPID')}/status")
    assert re.search(r"^Uid:\t[1-9].*CapBnd:\t0+\nCap.*Seccomp:\t2", status, re.M | re.S)
    assert node.run("find /etc /home /opt /run /tmp /var -name keys.json").split() == [
        "/etc/tocsin/hall/keys.json"
    ]
    assert node.tocsin("doctor", "nodes")[0] == 0


def test_a_pin_of_the_headers_chip_sounds_the_siren_on_another(node):
    node.arm()
    node.trip()
    node.reset()


def test_a_deploy_with_nothing_to_change_restarts_nothing(node):
    before = node.unit("InvocationID")
    status, said = node.deploy()
    assert status == 0 and "Nothing to change" in said
    assert node.unit("InvocationID") == before


def test_the_watchdog_replaces_a_frozen_agent_and_no_other(node):
    assert node.unit("NRestarts") == "0"
    node.run(f"kill -STOP {node.unit('MainPID')}")
    until(lambda: (node.unit("NRestarts"), node.unit("ActiveState")), ("1", "active"))
    assert "Watchdog timeout" in node.run("journalctl -u tocsin")
    until(node.state, "armed_away")


def test_the_siren_is_put_off_after_a_kill(node):
    """A simulated pin falls when it is let go, so the kernel's trace must show who drove it."""
    node.trip()
    node.run("""
        mkdir -p /run/systemd/system/tocsin.service.d
        printf '[Service]\\nRestart=no\\n' >/run/systemd/system/tocsin.service.d/once.conf
        systemctl daemon-reload
        echo 1 >/sys/kernel/tracing/events/gpio/gpio_value/enable""")
    node.run(f"kill -KILL {node.unit('MainPID')}")
    until(lambda: node.unit("ActiveState"), "failed")
    pid, status = re.search(r"pid=(\d+).*status=(\d+)", node.unit("ExecStopPost")).groups()
    trace = node.run("cat /sys/kernel/tracing/trace")
    assert status == "0" and set(re.findall(rf"-{pid} .* set (\d)", trace)) == {"0"}
    node.run("""
        rm -r /run/systemd/system/tocsin.service.d
        systemctl daemon-reload
        systemctl start tocsin""")
    node.reset()


def test_it_is_still_armed_after_a_power_cut(node):
    node.cut_power()
    node.boot()
    node.trip()
    node.reset()


def test_a_pin_that_is_taken_fails_the_deploy_and_the_node_is_put_back(node):
    files = "cat /etc/tocsin/hall/* /etc/systemd/system/tocsin.service | cksum"
    before = node.run(files)
    node.run("systemd-run --unit holder gpioset --mode=signal gpiochip1 22=0")
    until(lambda: '"gpioset"' in node.run("gpioinfo gpiochip1"), True)
    status, said = node.deploy(siren=22)
    assert status == 1 and "put back as it was" in said and "GPIO 22: 'GPIO busy'" in said
    assert node.run(files) == before
    node.trip()
    node.reset()


def test_a_second_deploy_moves_the_pins_to_another_chip_while_armed(node):
    assert node.deploy(siren=22, more="chip: expander")[0] == 0
    node.trip(22, EXPANDER)
    node.reset(22, EXPANDER)


def test_an_environment_that_python_has_left_behind_is_made_anew(node):
    node.run("systemctl stop tocsin; mv /opt/tocsin/lib/python3.* /opt/tocsin/lib/python3.0")
    assert node.deploy(siren=22, more="chip: expander")[0] == 0
    assert "python3.0" not in node.run("ls /opt/tocsin/lib")
    node.trip(22, EXPANDER)
