"""The program that a `device: c` folder builds."""

import os
import select
import signal
import subprocess
import sys

import pytest
from host_agent import build
from live_site import Network, eventually, free_ports

import tocsin

LONG = "x" * 60
SITE = f"""
agents: {{a: {{device: c}}, b: {{device: c, address: localhost}}}}
links: [[a, b]]
inputs: {{"a=b c": [a], {LONG}: [a]}}
live: {{hold: 0, settle: 0, heartbeat: 0.2, timeout: 2}}
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory, program):
    program("make"), program("cc")
    net = Network(SITE, tmp_path_factory.mktemp("host"))
    build(net.folders["a"], "CIPHER=sodium")
    build(net.folders["b"], "CIPHER=openssl")
    return net


@pytest.fixture
def net(site):
    yield site
    site.kill(*site.processes)
    for log in site.root.glob("*.log"):
        log.unlink()


def test_lines_cross_from_one_cipher_to_the_other(net):
    net.start("a", "b")
    expected = ""
    for word, value in zip(
        ["1", "0", "true", "unknown", " ON\r", "false", "on", "off"],
        ["true", "false", "true", "unknown", "true", "false", "true", "false"],
        strict=True,
    ):
        net.type("a", f"a=b c={word}\n")
        eventually(lambda: net.log("b"), expected := f"{expected}a=b c={value}\n")
    assert net.status("a")["neighbours"] == {"b": "ok"}
    assert (net.folders["a"] / "agent").stat().st_mode & 0o077 == 0


def test_a_bad_line_gets_a_message_and_changes_nothing(net):
    net.start("a")
    net.type("a", f"a=b c=2\n\nhall=1\n{'y' * 99_999}\na=b c=1\0\na=b c=\n{LONG}=1\n")
    eventually(lambda: f"{LONG}=true" in net.log("a"), True)
    *messages, _ = net.log("a").splitlines()
    assert [int(message.split()[2]) for message in messages] == [1, 3, 4, 5, 6]
    assert "names none of its inputs: a=b c, x" in messages[1]


def test_it_outlasts_its_input_and_a_reader_that_stops(net):
    net.start("b")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(net.folders["a"] / "agent", **pipes) as agent:
        try:
            agent.stdin.write(f"{LONG}=1\n{LONG}=0\n".encode() * 5000 + b"a=b c=1\n")
            agent.stdin.close()
            eventually(lambda: net.status("b")["decisions"]["a=b c"], True)
            printed = b""
            while not (
                b"a=b c=true\n" in printed and printed.count(b"true") == printed.count(b"false") + 1
            ):
                assert select.select([agent.stdout], [], [], 15)[0]
                printed += os.read(agent.stdout.fileno(), 1 << 20)
            assert printed.count(b"\n") < 10_000
            assert agent.poll() is None
        finally:
            agent.kill()


def test_it_runs_once_and_only_with_a_counter(net, tmp_path):
    def run(*folder):
        command = [net.folders["a"] / "agent", "--tied", *folder]
        ended = subprocess.run(command, input="", capture_output=True, text=True, timeout=20)
        return ended.returncode, ended.stderr

    def refusal(*folder):
        status, said = run(*folder)
        assert status == 2
        return said

    boots = tmp_path / "boots"
    boots.write_text("3000000000\n")
    assert (run(tmp_path), boots.read_text()) == ((0, ""), "3000000001\n")
    for damage in "", "12", "x\n", "-1\n", "4294967295\n":
        boots.write_text(damage)
        assert "damaged" in refusal(tmp_path)
        assert boots.read_text() == damage
    boots.unlink()
    (tmp_path / "boots.new").mkdir()
    assert "without a boot counter" in refusal(tmp_path)
    net.start("a")
    assert "running from here already" in refusal()
    assert "cannot listen on UDP port" in refusal(tmp_path)


@pytest.mark.slow
def test_up_runs_either_kind_and_passes_on_readings(program, tmp_path):
    program("make"), program("cc")
    (tmp_path / "site.yaml").write_text(
        "agents: {a: {device: esphome}, b: {}, c: {device: c}}\n"
        "links: [[a, b], [b, c]]\ninputs: {hall: [a]}\n"
    )
    command = [sys.executable, "-m", "tocsin", "up", "site.yaml", "-o", "out"]
    command += ["--base-port", str(free_ports(6))]
    log = tmp_path / "log"
    with log.open("w") as out:
        up = subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=out, stderr=out)
    try:
        eventually(lambda: "Ctrl-C" in log.read_text() or up.poll() is not None, True, 90)
        assert "with no page: a and c.\nTo give one a reading, type" in log.read_text()
        up.stdin.write(b"b: hall=0\na: hall=1\n")
        up.stdin.flush()
        eventually(lambda: "c: hall=true" in log.read_text(), True)
        assert "the devices are a and c" in log.read_text()
        assert tocsin.poll(tmp_path / "out").answers == {name: {"hall": True} for name in "abc"}
    finally:
        up.send_signal(signal.SIGINT)
        status = up.wait(20)
        up.stdin.close()
    assert status == 0
    assert tocsin.poll(tmp_path / "out").silent == ["a", "b", "c"]
