"""`tocsin bridge`, between a pty and sockets on loopback."""

import os
import select
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from live_site import Network

from tocsin.deploy.devices import slip
from tocsin.deploy.devices.table import OPERATOR
from tocsin.deploy.roster import DEVICE_CONFIG
from tocsin.live.config.folder import Folder
from tocsin.protocol.frames.datagram import label

SITE = """
gamma: 1
agents: {a: {}, b: {}, chip: {device: c}}
links: [[a, b], [a, chip], [b, chip]]
inputs: {smoke: [a, b, chip]}
decisions: {alarm: smoke}
"""


def frame(sender, receiver):
    """With the bytes that SLIP escapes, and those that a terminal would act on."""
    return (b"T\x02" + label(sender, receiver) + b"\xc0\xdb\xdc\r\n\x03\x11\x13\xff").ljust(64)


@pytest.fixture
def net(tmp_path):
    return Network(SITE, tmp_path / "net")


@pytest.fixture
def rig(net, tmp_path):
    with ExitStack() as exits:

        def udp(port=0):
            one = exits.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            one.bind(("127.0.0.1", port))
            one.settimeout(15)
            return one

        def heard(count):
            decoder, frames = slip.Decoder(), []
            while len(frames) < count and select.select([line], [], [], 15)[0]:
                frames += decoder.frames(line.read(4096))
            return frames

        line, far = (exits.enter_context(open(end, "r+b", 0)) for end in os.openpty())
        shutil.copy(net.folders["chip"] / DEVICE_CONFIG, tmp_path)  # and no keys
        a, b = (Folder.read(net.folders[name]) for name in "ab")
        command = [sys.executable, "-m", "tocsin", "bridge", tmp_path, os.ttyname(far.fileno())]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        exits.enter_context(process)
        exits.callback(process.kill)
        assert a.neighbours["chip"] in process.stdout.readline().decode()
        chip = "127.0.0.1", int(a.neighbours["chip"].rpartition(":")[2])
        yield SimpleNamespace(
            a=udp(a.port), b=udp(b.port), udp=udp, line=line, heard=heard, chip=chip, run=process
        )


def test_frames_go_by_their_labels_and_the_rest_is_dropped(rig):
    rig.line.write(b"booting\r\n\xdb")
    for receiver in "nobody", "b", "a":
        rig.line.write(slip.encoded(frame("chip", receiver)))
    assert (rig.a.recv(99), rig.b.recv(99)) == (frame("chip", "a"), frame("chip", "b"))
    wanted = [frame("a", "chip"), frame("b", "chip")]
    for one in b"", frame("nobody", "chip"), frame("a", "chip") * 9, *wanted:
        rig.a.sendto(one, rig.chip)
    assert rig.heard(2) == wanted


def test_operators_who_ask_at_once_are_both_answered(rig):
    askers = rig.udp(), rig.udp()
    for asker in askers:
        asker.sendto(frame(OPERATOR, "chip"), rig.chip)
    assert rig.heard(2) == [frame(OPERATOR, "chip")] * 2
    rig.line.write(slip.encoded(frame("chip", OPERATOR)))
    assert [one.recvfrom(99) for one in askers] == [(frame("chip", OPERATOR), rig.chip)] * 2


def test_an_unplugged_line_ends_it_with_an_error(rig):
    rig.line.close()
    assert rig.run.wait(15) == 2
    assert b"the serial line to chip was closed" in rig.run.stdout.read()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("net tty", "name one device's folder"),
        ("net/a tty", "not a device's folder"),
        ("net/chip tty", "tty: this cannot be opened"),
        ("net/chip net/site.yaml", "not a serial line"),
        ("net/chip tty --baud 12345", "no rate of 12345 baud"),
    ],
)
def test_mistakes_are_named(net, cli, arguments, cause):
    result = cli("bridge", *arguments.split())
    assert result.status == 2
    assert cause in result.err


@given(
    st.lists(st.lists(st.sampled_from(b"\xc0\xdb\xdc\xddx"), min_size=1).map(bytes)),
    st.integers(1, 9),
)
def test_slip_gives_back_the_frames_however_they_are_cut(frames, step):
    data, decoder = b"".join(map(slip.encoded, frames)), slip.Decoder()
    pieces = (data[at : at + step] for at in range(0, len(data), step))
    assert [one for piece in pieces for one in decoder.frames(piece)] == frames
