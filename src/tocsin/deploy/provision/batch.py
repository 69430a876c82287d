"""A batch that replaces thousands of files as safely as one, and waits for the disk twice."""

from __future__ import annotations

import ctypes
import errno
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tocsin.errors import InputError
from tocsin.formats import write_bytes
from tocsin.formats.text.reading import reason
from tocsin.tidying import tidily

#: Takes what `write_bytes` does.
Write = Callable[[Path, bytes, int | None], None]

#: So many files are flushed one by one, which does not wait for what other programs have written.
_FEW = 64


@contextmanager
def batch() -> Iterator[Write]:
    """Write drafts, flush them all, put them in place, and flush again.

    Whenever the power fails, each file is whole, old or new; after the block, all are new.
    """
    drafts: dict[Path, Path] = {}
    folders: set[Path] = set()

    def write(path: Path, data: bytes, mode: int | None) -> None:
        folders.add(path.parent)
        with _writing(path):
            status = path.lstat() if os.path.lexists(path) else None
            if status and not (stat.S_ISREG(status.st_mode) and os.access(path, os.W_OK)):
                write_bytes(path, data, mode)  # which follows a link, and words a refusal
                return
            if status:
                old = stat.S_IMODE(status.st_mode)
                mode = old if mode is None else mode
                if (old, status.st_size) == (mode, len(data)) and path.read_bytes() == data:
                    return
            # Always the same name, so that the next run clears what a power cut left.
            drafts[path] = path.with_name(f".tocsin-{path.name}.tmp")
            _create(drafts[path], data, mode)

    with tidily():
        try:
            yield write
            _flush(list(drafts.values()))
            for path, draft in list(drafts.items()):
                with _writing(path):
                    os.replace(draft, path)
                del drafts[path]
            if os.name == "posix":  # the folders may be new themselves
                _flush([*folders, *{folder.parent for folder in folders}])
        finally:
            for draft in drafts.values():
                with suppress(OSError):
                    draft.unlink()


def _create(path: Path, data: bytes, mode: int | None) -> None:
    def create(name: str, flags: int) -> int:
        return os.open(name, flags, 0o666 if mode is None else mode)

    path.unlink(missing_ok=True)
    with open(path, "xb", opener=create) as stream:
        stream.write(data)
    if mode is not None:
        path.chmod(mode)


def _flush(paths: list[Path]) -> None:
    """Linux can flush a whole file system in one call, and say whether that worked."""
    wholesale = sys.platform == "linux" and len(paths) > _FEW
    flushed = set()
    for path in paths:
        with _writing(path):
            if (device := path.stat().st_dev) in flushed:
                continue
            descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
            try:
                if wholesale:
                    _syncfs(descriptor)
                    flushed.add(device)
                else:
                    os.fsync(descriptor)
            except OSError as error:  # some network file systems cannot flush a folder
                if error.errno != errno.EINVAL or not path.is_dir():
                    raise
            finally:
                os.close(descriptor)


def _syncfs(descriptor: int) -> None:
    if ctypes.CDLL(None, use_errno=True).syncfs(descriptor):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {reason(error)}", file=path) from None
