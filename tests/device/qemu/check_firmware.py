"""`make test-devices`: firmware on QEMU's Cortex-M0, in a network of Python agents."""

import os
import socket
import time

from device.qemu.microbit import running
from live_site import eventually, network, steadily

from tocsin.deploy.devices.source import operator_key
from tocsin.deploy.devices.table import OPERATOR
from tocsin.deploy.roster import read_roster
from tocsin.protocol.frames.datagram import DatagramChannel, Terms

SITE = """
gamma: 1
agents: {a: {}, b: {}, bell: {}, chip: {device: c}}
links: [[a, b], [a, bell], [a, chip], [b, bell], [b, chip], [bell, chip]]
inputs: {smoke: [a, b, chip]}
decisions: {alarm: smoke}
live: {hold: 0}
"""


def asked(net):
    """The boot count in its nonces, and its report. The questions come in one burst that is twice
    the size of its buffer, and each must be answered."""
    entry = read_roster(net.root)["chip"]
    keys, now = entry.reports[entry.plan], time.monotonic
    terms = Terms(bytes.fromhex(entry.plan), 15, len(keys), 3)
    key = operator_key(entry.token)
    channel = DatagramChannel(OPERATOR, "chip", key, terms, lambda: os.urandom(8), now())
    with socket.socket(type=socket.SOCK_DGRAM) as operator:
        operator.settimeout(15)
        operator.connect(entry.place)
        for _ in range(8):
            operator.send(channel.seal(b"", now()))
        answers = [operator.recv(999) for _ in range(8)]
    reports = [channel.open(answer, now())[0] for answer in answers]
    return int.from_bytes(answers[-1][12:16]), dict(zip(keys, reports[-1], strict=True))


def test_the_firmware_votes_decides_and_survives_a_reset(tmp_path):
    with network(SITE, tmp_path, but=["chip"]) as net, running(net.folders["chip"]) as board:

        def verdicts():
            return net.says("alarm"), board.pad()

        # It is outvoted, and takes the others' decision over its own reading.
        net.sense("smoke", True)
        eventually(verdicts, ({True}, True))
        boots, report = asked(net)
        assert boots == board.boots() == 1
        assert (report["decisions", "alarm"], report["readings", "smoke"]) == (1, 0)

        # With one observer dead, there is a majority only when the button agrees with the other.
        net.kill("b")
        eventually(verdicts, ({None}, False))
        board.press(True)
        eventually(verdicts, ({True}, True))
        steadily(verdicts, ({True}, True), net.plan.site.live.timeout + 1)
        net.sense("smoke", False)
        eventually(verdicts, ({None}, False))
        board.press(False)
        eventually(verdicts, ({False}, False))

        board.order("system_reset")
        eventually(board.boots, 2)
        net.sense("smoke", True)
        eventually(verdicts, ({None}, False))
        board.press(True)
        eventually(verdicts, ({True}, True))
        assert asked(net)[0] == 2

        board.order("stop")
        eventually(lambda: net.says("alarm"), {None})


def test_the_firmware_pulses_its_pad_for_fire_with_no_other_node(tmp_path):
    site = SITE.replace("[a, b, chip]}", "{seen_by: [chip], need: 1}}")
    site += "panel: {fire: smoke, kept_by: [a, b, bell]}"
    with (
        network(site, tmp_path, but=["a", "b", "bell", "chip"]) as net,
        running(net.folders["chip"]) as board,
    ):
        eventually(board.boots, 1)
        board.press(True)
        for level in (True, False) * 4:
            eventually(board.pad, level)
        board.press(False)
        eventually(board.pad, False)
        steadily(board.pad, False, 4)
