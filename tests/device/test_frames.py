"""What a frame of version 2 guarantees, with either implementation at either end."""

import hashlib
import hmac
import re
import struct
from contextlib import ExitStack, closing

import pytest

from device import rig
from device.ends import Board, Python, device, live, talk
from tocsin.deploy.devices.source import operator_key
from tocsin.deploy.devices.table import OPERATOR
from tocsin.protocol.frames.datagram import DatagramChannel, Terms, label, one_way_key

KINDS = {"c": Board, "python": Python}


@pytest.fixture
def start(program):
    program("gcc")
    with ExitStack() as stack:

        def started(kind, own, **options):
            end = stack.enter_context(closing(KINDS[kind](own, **options)))
            end.boot()
            return end

        yield started


@pytest.fixture(params=["c-c", "c-python", "python-c", "python-python"])
def kinds(request):
    return request.param.split("-")


@pytest.fixture
def link(start, kinds):
    door, bell = start(kinds[0], device("door")), start(kinds[1], device("bell"))
    door.read("open", 0)
    live(500, door, bell)
    assert bell.says == "F"
    return door, bell


def news(door):
    door.read("open", 1)
    return door.last("bell")


def test_no_byte_can_be_changed_added_or_dropped(link):
    door, bell = link
    frame, sent = news(door), len(bell.sent)
    assert len(frame) == 65
    for at in range(len(frame)):
        for bit in 1, 128:
            forged = frame[:at] + bytes([frame[at] ^ bit]) + frame[at + 1 :]
            assert bell.receive(forged) == ("malformed" if at < 6 else "forged")
        assert bell.receive(frame[:at]) in ("malformed", "forged")
    assert bell.receive(frame + b"\0") in ("malformed", "forged")
    assert (bell.says, len(bell.sent)) == ("F", sent)
    assert (bell.receive(frame), bell.says) == ("accepted", "T")


def test_a_frame_is_good_for_one_link_and_one_direction(link):
    door, bell = link
    frame = news(door)

    def relabelled(*ends):
        return frame[:2] + label(*ends) + frame[6:]

    assert door.receive(frame) == "malformed"
    assert door.receive(relabelled("bell", "door")) == "forged"
    assert bell.receive(relabelled("hall", "bell")) == "forged"


def test_a_frame_counts_once_and_never_after_a_later_one(link):
    door, bell = link
    early = news(door)
    door.wait(1000)
    late = door.last("bell")
    assert [*map(bell.receive, (late, late, early))] == ["accepted", "replayed", "replayed"]


@pytest.mark.parametrize(("delay", "outcome"), [(2490, "accepted"), (2500, "stale")])
def test_a_delayed_frame_counts_only_until_the_timeout_after_it_was_written(link, delay, outcome):
    door, bell = link
    frame = news(door)
    bell.wait(delay)
    assert bell.receive(frame) == outcome
    assert bell.says == ("T" if outcome == "accepted" else "?")
    bell.wait(2500 - delay)
    assert bell.says == "?"


def test_nothing_recorded_counts_after_the_receiver_restarts(link):
    door, bell = link
    news(door)
    bell.boot()
    assert {bell.receive(frame) for _, frame in door.sent} == {"stale"}
    live(1000, door, bell)
    assert bell.says == "T"


def test_a_first_frame_is_stale_even_with_a_boot_count_and_random_bytes_of_zero(start):
    door, bell = start("python", device("door")), start("c", device("bell"), origin=0)
    assert bell.receive(door.last("bell")) == "stale"


def test_nothing_withheld_counts_after_the_sender_restarts(link):
    door, bell = link
    withheld = news(door)
    door.taken = len(door.sent)
    door.boot()
    door.read("open", 0)
    talk(door, bell)
    assert (bell.receive(withheld), bell.says) == ("stale", "F")
    assert (bell.receive(news(door)), bell.says) == ("accepted", "T")


def test_a_flood_gets_few_answers(link):
    door, bell = link
    bell.boot()
    frame, sent = news(door), len(bell.sent)
    for _ in range(100):
        assert bell.receive(frame) == "stale"
        bell.wait(5)
    assert 10 <= len(bell.sent) - sent <= 15


def test_a_new_run_begins_when_the_serial_runs_out(link):
    door, bell = link
    door.skip_to(2**32 - 2)
    last = news(door)
    assert last[20:24] == b"\xff" * 4
    live(4000, door, bell)
    assert door.last("bell")[12:20] > last[12:20]
    assert bell.says == door.says == "T"
    assert bell.receive(last) == "stale"


def test_a_device_that_cannot_count_a_run_falls_silent(start):
    door = start("c", device("door"))
    door.ask("c", 2**32 - 1)
    door.skip_to(2**32 - 1)
    sent = len(door.sent)
    door.wait(5000)
    assert len(door.sent) == sent
    assert not door.ask("b")


@pytest.mark.parametrize("kind", KINDS)
def test_no_nonce_repeats_across_reboots_or_plans_with_constant_random_bytes(start, kind):
    bell = start(kind, device("bell", "both"))
    for _ in range(40):
        bell.wait(2000)
        bell.boot()
    frames = [frame for to, frame in bell.sent if to == "door"]
    assert len({frame[6:12] for frame in frames}) == 2
    assert {frame[16:20] for frame in frames} == {bytes(4)}
    assert len({frame[12:24] for frame in frames}) == len(frames) > 200


def test_two_plans_follow_whichever_the_neighbours_are_on(start, kinds):
    bell, hall = start(kinds[0], device("bell", "both")), start(kinds[1], device("hall"))
    for earlier, plans in enumerate(["old", "new", "both", "old"]):
        door = start(kinds[1], device("door", plans))
        for _ in range(earlier):  # its count of boots outlasts an update
            door.taken = len(door.sent)
            door.boot()
        if plans != "old":
            door.read("extra", 0)
        for code in 1, 0:
            door.read("open", code)
            live(3000, door, bell, hall)
            assert bell.says == "FT"[code]
            assert hall.says == ("?" if plans == "new" else bell.says)
        live(3000, bell, hall)
        assert bell.says == "?"


def test_a_frame_of_another_plan_is_refused(start, kinds):
    door, bell = start(kinds[0], device("door", "new")), start(kinds[1], device("bell"))
    live(1000, door, bell)
    assert (bell.receive(news(door)), bell.says) == ("other_plan", "?")


def test_the_operator_is_answered_and_never_believed(start):
    door = start("c", own := device("door"))
    door.read("open", 1)
    terms = Terms(own.folder.plan, 2.5, len(own.table.report), 3)
    key = operator_key(own.folder.secrets.token)
    operator = DatagramChannel(OPERATOR, "door", key, terms, lambda: b"operator", 0)
    for _ in range(2):
        assert door.receive(operator.seal(b"", 0)) == "stale"
        assert dict(
            zip(own.table.report, operator.open(door.last(OPERATOR), 0).payload, strict=True)
        ) == {("decisions", "alarm"): 1, ("readings", "open"): 1, ("neighbours", "bell"): 0}


def vectors():
    page = (rig.CORE.parent.parent / "docs" / "wire.md").read_text()
    found = re.findall(r"^(\w[\w ]*): +([0-9a-f]+(?:\n +[0-9a-f]+)*)$", page, re.M)
    return {name: bytes.fromhex(digits) for name, digits in found}


def test_the_vectors_decode_as_the_page_says():
    given = vectors()
    for name, ends, fields in [
        ("first", b'"bell", "door"', (1, 1, 0, bytes(8), 0, 0, b"")),
        ("answer", b'"door", "bell"', (1, 3, 250, given["first"][12:20], 0, 0, b"\1")),
    ]:
        frame = given[name]
        key = hmac.digest(given["link key"], b'["frame 2", %s]' % ends, "sha256")
        assert key == given[f"{name} key"]
        magic, link, plan, count, noise, serial = struct.unpack(">2s4s6sIII", frame[:24])
        assert (magic, plan, noise) == (b"T\2", given["plan"], 0)
        assert link == hashlib.sha256(b"[%s]" % ends).digest()[:4]
        plain = rig.opened(frame, key)
        assert plain == given[f"{name} plain"]
        time, run, echoed, since = struct.unpack(">6s8s6sI", plain[:24])
        stamps = int.from_bytes(time), run, int.from_bytes(echoed), since
        assert (count, serial, *stamps, plain[24:]) == fields


@pytest.mark.parametrize("kind", KINDS)
def test_both_implementations_write_the_vectors(start, kind):
    given, options = vectors(), {"origin": 0} if kind == "c" else {}
    bell, door = (start(kind, device(name), **options) for name in ("bell", "door"))
    assert one_way_key(door.own.folder.secrets.keys["bell"], "door", "bell") == given["answer key"]
    assert bell.last("door") == given["first"]
    door.wait(250)
    door.read("open", 1)
    assert door.receive(given["first"]) == "stale"
    assert door.last("bell") == given["answer"]
    bell.wait(250)
    assert (bell.receive(given["answer"]), bell.says) == ("accepted", "T")
