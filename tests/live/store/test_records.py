"""Records on a disk that is cut off, full or slow."""

import os
import resource
import signal
import threading

import pytest

from tocsin.live.store.log import MOST_ENTRIES, KeeperLog
from tocsin.live.store.monitor import DiskMonitor
from tocsin.live.store.records import Directory, Records
from tocsin.live.store.writer import Writer
from tocsin.protocol.results import LogEntry


def records(path):
    return Records(Directory(path / "state"), ["panel", "log"])


@pytest.fixture
def room():
    """Call it with the most bytes that a file may have."""
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)

    def within(size, write):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            return write()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    yield within
    signal.signal(signal.SIGXFSZ, handler)


def test_a_write_cut_at_any_byte_leaves_the_last_record(tmp_path):
    own = records(tmp_path)
    for record in "first", "second", "third":
        own.save("panel", record)
    newest = tmp_path / "state" / "panel.0"
    whole = newest.read_bytes()
    for cut in range(len(whole) + 1):
        newest.write_bytes(whole[:cut])
        assert records(tmp_path).found["panel"] == ("third" if cut == len(whole) else "second")


def test_a_disk_with_no_room_changes_no_file(tmp_path, room):
    own = records(tmp_path)
    assert room(10, lambda: own.save("panel", "first"))
    assert records(tmp_path).found["panel"] is None
    own.save("panel", "first")
    own.save("panel", "second")
    before = {file: file.read_bytes() for file in (tmp_path / "state").iterdir()}
    for _ in range(2):
        assert room(200, lambda: own.save("panel", "long" * 100))
    assert {file: file.read_bytes() for file in (tmp_path / "state").iterdir()} == before
    assert own.save("panel", "x") is None
    assert records(tmp_path).found["panel"] == "x"


def test_a_record_and_its_new_folder_are_flushed_to_the_disk(tmp_path, monkeypatch):
    flushed = {}

    def fsync(descriptor):
        flushed[os.fstat(descriptor).st_ino] = os.fstat(descriptor).st_size

    monkeypatch.setattr(os, "fsync", fsync)
    records(tmp_path).save("panel", "armed")
    paths = tmp_path, tmp_path / "state", tmp_path / "state" / "panel.0"
    assert flushed == {path.stat().st_ino: path.stat().st_size for path in paths}


def test_saves_do_not_wait_for_a_stalled_disk_and_only_the_latest_is_kept(tmp_path, monkeypatch):
    begun, release, done = threading.Event(), threading.Event(), []
    monkeypatch.setattr(os, "fsync", lambda _: begun.set() or release.wait(30))
    with Writer(records(tmp_path), DiskMonitor(lambda: False, print)) as writer:
        for number in range(100):
            writer.save("panel", number, lambda _, number=number: done.append(number))
            begun.wait(30)
        assert done == []
        release.set()
    assert (done, records(tmp_path).found["panel"]) == ([0, 99], 99)


def test_the_log_is_bounded_and_outlasts_a_restart(tmp_path):
    with Writer(records(tmp_path), DiskMonitor(lambda: False, print)) as writer:
        log = KeeperLog("hall", None, writer)
        for entry in [LogEntry("old")] * MOST_ENTRIES + [LogEntry("disarmed", "pad", ("door",))]:
            log.add(entry)
    entries = KeeperLog("hall", records(tmp_path).found["log"], writer).entries()
    assert len(entries) == MOST_ENTRIES
    assert entries[-1] | {"time": 0} == {
        "time": 0,
        "event": "disarmed",
        "who": "pad",
        "zones": ["door"],
    }
