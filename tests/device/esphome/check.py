"""Follow docs/boards.md with a real ESPHome. `run` starts this in a network namespace."""

import base64
import json
import os
import re
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from host_build import build

VENV = Path(sys.argv[1])
PAGE = (Path(__file__).parents[3] / "docs" / "boards.md").read_text()
FILES = {name: text for text, name in re.findall(r"```yaml\n(# (\S+)\n.*?)```", PAGE, re.S)}
NAMES = ("porch", "hall", "stairs")
NO_MDNS = "mdns: {disabled: true}\n"

# The page's board, with standard input for its PIR and standard output for its relay.
HOST = """\
esphome: {name: NAME}
packages:
  tocsin: !include NAME/tocsin/package.yaml
external_components:
  - source: NAME/tocsin/components
host:
logger:
api: {reboot_timeout: 0s, port: PORT}
tocsin:
  inputs: {motion: pir}
interval:
  - interval: 20ms
    then:
      - lambda: |-
          char level;
          if (::read(0, &level, 1) != 1) return;
          if (level == '?') id(pir).invalidate_state(); else id(pir).publish_state(level == '1');
switch:
  - platform: template
    id: siren
    optimistic: true
    on_turn_on: {lambda: 'puts("siren=on"); fflush(stdout);'}
    on_turn_off: {lambda: 'puts("siren=off"); fflush(stdout);'}
binary_sensor:
  - platform: template
    id: pir
RELAY\
      - lambda: 'printf("alarm=%s\\n", !x ? "unknown" : *x ? "true" : "false"); fflush(stdout);'
"""
# Before the agent is set up, so that it has to ask for the state.
STARTS_QUIET = "{name: NAME, on_boot: {priority: 500, then: {lambda: 'id(pir).publish_state(0);'}}}"


def ok(what):
    print(f"ok: {what}", flush=True)


def tocsin(*arguments):
    command = [sys.executable, "-m", "tocsin", *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def esphome(*arguments, succeeds=True):
    command = [VENV / "bin" / "python", "-m", "esphome", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert (done.returncode == 0) == succeeds, done.stdout
    assert_no_keys(done.stdout)
    return done.stdout


def assert_no_keys(text):
    for file in Path().rglob("tocsin/secrets.yaml"):
        assert not any(key in text for key in re.findall("[0-9a-f]{64}", file.read_text()))


def generate(folder, name, text):
    Path(folder, f"{name}.yaml").write_text(text + NO_MDNS)
    esphome("compile", "--only-generate", f"{folder}/{name}.yaml")
    return Path(folder, ".esphome", "build", name, "src").resolve()


def provision(site, folder):
    Path(f"{folder}.yaml").write_text(site)
    tocsin("provision", f"{folder}.yaml", "-o", folder)


def refused(text, words, command=("config",)):
    Path("esphome/wrong.yaml").write_text(text + NO_MDNS)
    printed = esphome(*command, "esphome/wrong.yaml", succeeds=False)
    assert words in printed, printed


def check_esp32():
    provision(FILES["house.yaml"], "nodes")
    for name in NAMES:
        shutil.copytree(f"nodes/{name}", f"esphome/{name}")
    key = base64.b64encode(os.urandom(32)).decode()
    secrets = {"wifi_ssid": "a network", "wifi_password": "its password", "api_key": key}
    secrets["ota_password"] = "another password"
    Path("esphome/secrets.yaml").write_text(json.dumps(secrets))
    Path("esphome/common.yaml").write_text(FILES["esphome/common.yaml"])
    porch, stairs = FILES["esphome/porch.yaml"], FILES["esphome/stairs.yaml"]
    for name, text in zip(NAMES, (porch, porch.replace("porch", "hall"), stairs), strict=True):
        sources = generate("esphome", name, text)
        assert f'.name = "{name}"' in (sources / "esphome/components/tocsin/site.c").read_text()
        main = (sources / "main.cpp").read_text()
        assert "add_input(0, pir)" in main and "FLAG_PULLDOWN" in main
        assert "ESPHomeOTAComponent" in main
    assert "keys: !secret" in esphome("config", "esphome/stairs.yaml")
    ok("ESPHome generates code for esp32 from the how-to, and prints no key")

    refused(porch + "tocsin: {inputs: {moton: pir}}\n", "did you mean 'motion'?")
    refused(porch + "api: {reboot_timeout: 15min}\n", "set `reboot_timeout: 0s` under `api`")
    small = (
        "esp32: !remove\nesp8266: {board: d1_mini}\nbinary_sensor: [{id: !extend pir, pin: 4}]\n"
    )
    refused(porch + small, "Tocsin needs UDP")
    refused(stairs + "    filters: [delayed_on: 1s]\n", "a filter could")
    swapped = porch.replace("source: porch", "source: hall")
    refused(swapped, "is not the table of this package", ("compile", "--only-generate"))
    shutil.copy("esphome/hall/tocsin/secrets.yaml", "esphome/porch/tocsin")
    refused(porch, "these keys do not fit")
    ok("it refuses a wrong input, a reboot for the hub, an ESP8266, filters, and mixed folders")


def check_odd_names():
    names = ["${x} $y", "!secret a", 'a/"b"\\', "A b", "a_b", "a b", "none", "火", "水", "start"]
    rules = "".join(f"  {json.dumps(name, ensure_ascii=False)}: motion\n" for name in names)
    provision(FILES["house.yaml"] + rules, "odd")
    for file in ("secrets.yaml", "common.yaml"):
        shutil.copy(f"esphome/{file}", "odd")
    text = FILES["esphome/porch.yaml"] + "substitutions: {x: replaced, y: replaced}\n"
    main = (generate("odd", "porch", text) / "main.cpp").read_text()
    assert main.count("->add_decision(") == len(names) + 1
    assert '"${x} $y ' in main
    ok("odd names stay text")


class Board:
    def __init__(self, program):
        self.shown, self.log = {"alarm": "unknown", "siren": "off"}, []
        pin, self.pir = os.pipe()
        os.set_blocking(pin, False)
        self.process = subprocess.Popen(
            [program], stdin=pin, stdout=subprocess.PIPE, text=True, env={"HOME": os.getcwd()}
        )
        os.close(pin)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        for line in self.process.stdout:
            self.log.append(line)
            self.shown.update(re.findall(r"^(alarm|siren)=(\w+)$", line))

    def sense(self, level):
        os.write(self.pir, level.encode())

    def kill(self):
        self.process.kill()
        self.process.wait()


def expect(boards, alarm, lasting=0.0):
    wanted = {"alarm": alarm, "siren": "on" if alarm == "true" else "off"}
    deadline = time.monotonic() + 30
    while any(board.shown != wanted for board in boards):
        assert time.monotonic() < deadline, (wanted, [board.log[-20:] for board in boards])
        time.sleep(0.02)
    marks = [len(board.log) for board in boards]
    time.sleep(lasting)
    for board, mark in zip(boards, marks, strict=True):
        assert board.process.poll() is None
        assert not [line for line in board.log[mark:] if line.startswith("alarm=")], board.log


def network(state):
    subprocess.run(["ip", "link", "set", "lo", state], check=True)


def boots(name):
    stored = Path(f".esphome/prefs/{name}.prefs").read_bytes()
    return struct.unpack_from("<I", stored, stored.index(struct.pack("<IB", 0x746F6373, 4)) + 5)[0]


def build_hosts():
    site = FILES["house.yaml"].replace("192.168.1.51", "localhost").replace("192.168.1", "127.0.0")
    site = site.replace("localhost", "'localhost:7501'").replace("0.52", "0.1:7511")
    provision(site.replace("0.53", "0.1:7521") + "live: {hold: 0.2}\n", "hosts")
    relay = "".join(FILES["esphome/stairs.yaml"].partition("  - id: !extend")[1:])
    programs = []
    for port, name in enumerate(NAMES, 6053):
        text = HOST.replace("{name: NAME}", STARTS_QUIET).replace("NAME", name)
        text = text.replace("PORT", str(port)).replace("RELAY", relay)
        programs.append(build(generate("hosts", name, text), VENV / "objects"))
    return programs


def check_hosts(stack):
    def start(program):
        board = Board(program)
        stack.callback(board.kill)
        return board

    programs = build_hosts()
    boards = porch, hall, stairs = [start(program) for program in programs]
    expect(boards, "unknown", lasting=2)
    network("up")
    expect(boards, "false")
    ok("three host builds agree with no hub, from their first states, once the network comes")

    porch.sense("1")
    expect(boards, "false", lasting=2)
    hall.sense("1")
    expect(boards, "true", lasting=2)
    ok("one sensor is outvoted, and two sound the siren")

    hall.sense("?")
    expect(boards, "unknown")
    hall.sense("1")
    expect(boards, "true")
    ok("an invalidated sensor has no vote")

    network("down")
    expect(boards, "unknown")
    network("up")
    expect(boards, "true")
    ok("the siren stops in an outage, and sounds again after it")

    before = boots("hall")
    hall.kill()
    expect([porch, stairs], "unknown")
    boards[1] = hall = start(programs[1])
    expect(boards, "false")
    assert boots("hall") == before + 1
    ok("a board that was killed counts its boot, and rejoins")

    stairs.sense("1")
    expect(boards, "true")
    polled = json.loads(tocsin("poll", "hosts", "--json"))
    assert polled["decisions"] == {"alarm": True} and not polled["silent"], polled
    ok("they answer `tocsin poll`")

    porch.kill()
    hall.kill()
    expect([stairs], "unknown", lasting=1)
    assert_no_keys("".join(line for board in boards for line in board.log))
    ok("with two dead, the third is unknown and its siren is off")


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("This needs a network namespace of its own: use tests/device/esphome/run.")
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        os.chdir(scratch)
        check_hosts(stack)
        network("down")
        check_esp32()
        check_odd_names()
