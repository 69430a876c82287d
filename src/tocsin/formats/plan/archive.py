"""The wrapping of a compact plan: a zip of one JSON document and NumPy arrays of integers.

Nothing in it is compressed, so no file can ask for much more memory than its own size.
"""

from __future__ import annotations

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tocsin.errors import InputError, shorten
from tocsin.formats.text.limits import MOST_JSON_BYTES
from tocsin.formats.text.reading import FilePath
from tocsin.model.links import Indices

SUFFIX = ".npz"
HEAD = "tocsin-plan.json"
#: The limit applies before the kind of a file is known.
MOST_COMPACT_BYTES = MOST_JSON_BYTES

_TYPES = "|i1", "<i2", "<i4"
#: NumPy's own reader would evaluate this, and allocate whatever shape it declares.
_NPY_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '(\|i1|<i2|<i4)', 'fortran_order': False, "
    rb"'shape': \((\d{1,19}),\), \} {0,200}\n",
    re.DOTALL,
)
_ZIP_ERRORS = zipfile.BadZipFile, EOFError, OverflowError, RuntimeError, ValueError, struct.error


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Numbers from -1 up, in the smallest type that holds them."""
    most = values.max(initial=0)
    return values.astype(next(kind for kind in _TYPES if most <= np.iinfo(kind).max))


def packed(head: str, arrays: Iterable[tuple[str, ArrayLike]]) -> bytes:
    """The same bytes for the same content, at any time and on any system."""

    def member(name: str) -> zipfile.ZipInfo:
        info = zipfile.ZipInfo(name)
        info.create_system, info.external_attr = 3, 0o100644 << 16
        return info

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(member(HEAD), head.encode("utf-8", "backslashreplace"))
        for name, array in arrays:
            with archive.open(member(f"{name}.npy"), "w") as stream:
                np.save(stream, _narrowed(np.asarray(array, np.int32)), allow_pickle=False)
    return buffer.getvalue()


def has_suffix(path: FilePath) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def is_archive(data: bytes, path: FilePath) -> bool:
    """Whether this is meant as a compact plan, though it may be damaged."""
    named = HEAD.encode() in data[:100] + data[-4000:]
    return data.startswith(b"PK\x03\x04") and (named or has_suffix(path))


def damaged(cause: str) -> InputError:
    return InputError(f"this compact plan is damaged ({cause}); copy it again, or plan afresh")


class Archive:
    """The zip of a compact plan, open for reading."""

    def __init__(self, data: bytes) -> None:
        with _unzipping("it is cut short, or its list of contents is broken"):
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        if HEAD not in self._zip.namelist():
            raise InputError(f"this archive is not a compact plan: it has no {HEAD}")
        if sum(info.compress_size for info in self._zip.infolist()) > len(data):
            raise damaged("its parts claim more bytes than it has")
        self._left = set(self._zip.namelist())
        if len(self._left) < len(self._zip.infolist()):
            raise damaged("two of its parts have one name")

    def check_all_taken(self) -> None:
        if self._left:
            raise damaged(f"no route uses its part {shorten(repr(min(self._left)))}")

    def array(self, key: str) -> Indices:
        data = self.take(name := f"{key}.npy")
        header = _NPY_HEADER.match(data)
        if not header or int.from_bytes(data[8:10], "little") != header.end() - 10:
            raise damaged(f"{name} is not a flat array of int8, int16 or int32")
        kind, length = np.dtype(header[1].decode()), int(header[2])
        if length * kind.itemsize != (size := len(data) - header.end()):
            raise damaged(f"{name} declares {length:,} numbers, and has {size:,} bytes for them")
        return np.frombuffer(data, kind, offset=header.end()).astype(np.int32)

    def take(self, name: str) -> bytes:
        if name not in self._left:
            raise damaged(f"it lacks {name}")
        self._left.remove(name)
        if self._zip.getinfo(name).compress_type != zipfile.ZIP_STORED:
            cause = f"{name} is compressed, which no part of a compact plan is"
            raise InputError(f"{cause}; pack it again without, as `zip -0` does")
        with _unzipping(f"{name} fails its check"):
            return self._zip.read(name)


@contextmanager
def _unzipping(cause: str) -> Iterator[None]:
    try:
        yield
    except _ZIP_ERRORS:
        raise damaged(cause) from None
