import errno
import os
import sys

import pytest

import tocsin
from tocsin.deploy.provision import batch as module
from tocsin.deploy.provision.batch import batch
from tocsin.errors import InputError


@pytest.mark.parametrize("count", [3, 100])
def test_a_failed_flush_leaves_the_old_files_and_no_drafts(tmp_path, monkeypatch, count):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def write_all(content):
        with batch() as write:
            for number in range(count):
                write(tmp_path / str(number), content, 0o600)

    write_all(b"old")
    monkeypatch.setattr(module, "_syncfs", fail)
    if count == 3 or sys.platform != "linux":
        monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="no space left"):
        write_all(b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"] * count


def test_links_are_followed_modes_set_and_old_drafts_cleared(tmp_path):
    for name in "target", "same", ".tocsin-new.tmp":
        (tmp_path / name).write_bytes(b"old")
    (tmp_path / "link").symlink_to("target")
    with batch() as write:
        for name, content in ("link", b"new"), ("same", b"old"), ("new", b"new"):
            write(tmp_path / name, content, 0o600)
    found = {f.name: (f.read_bytes(), f.stat().st_mode & 0o777) for f in tmp_path.iterdir()}
    assert found == dict.fromkeys(["link", "target", "new"], (b"new", 0o600)) | {
        "same": (b"old", 0o600)
    }


def test_keys_are_on_the_disk_before_any_plan_is_in_place(tmp_path, monkeypatch):
    events, flush, replace = [], module._flush, os.replace

    def flushing(paths):
        flush(paths)
        events.extend(("flush", str(path)) for path in paths)

    def replacing(draft, path):
        replace(draft, path)
        events.append(("place", str(path)))

    monkeypatch.setattr(module, "_flush", flushing)
    monkeypatch.setattr(os, "replace", replacing)
    site = tocsin.Site.from_matrices([[0, 1], [1, 0]], [[1], [0]])
    folders = tocsin.provision(site, tmp_path, local=True).values()
    first_plan = min(events.index(("place", str(folder / "agent.json"))) for folder in folders)
    for folder in folders:
        drafted = events.index(("flush", str(folder / ".tocsin-keys.json.tmp")))
        placed = events.index(("place", str(folder / "keys.json")))
        assert drafted < placed < events.index(("flush", str(folder))) < first_plan
