"""The one reader of text files, in the encodings that people's editors save."""

from __future__ import annotations

import codecs
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from tocsin.errors import InputError
from tocsin.formats.text.limits import MOST_BYTES
from tocsin.formats.text.notation import UNSTATED, Notation, decoded, mostly_utf8, other_script

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF8, "UTF-8"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"\x1f\x8b": "compressed; unpack it first",
    b"{\\rtf": "rich text; save it as plain text",
}
_CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n\r\f"]
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{1,80}encoding\s*=\s*["']([\w.-]{1,40})["']""")
_CHUNK = 1 << 20


def beside(file: FilePath, name: str) -> Path:
    """The path that `file` means by `name`, which may have been typed on Windows."""
    folder = Path(file).parent
    return folder / (name if os.path.exists(folder / name) else name.replace("\\", "/"))


def read_text(path: FilePath, most: int = MOST_BYTES) -> str:
    """The text of a file of at most `most` bytes, with ``\\n`` ending its lines."""
    return decode(read_bytes(path, most), path)


def read_bytes(path: FilePath, most: int = MOST_BYTES) -> bytes:
    """The content of a file or a pipe of at most `most` bytes."""
    return b"".join(read_chunks(path, most, most))


def read_chunks(path: FilePath, most: int, step: int = _CHUNK) -> Iterator[bytes]:
    """The same in pieces of at most `step` bytes."""
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder, not a file", file=path)
        if stat.S_ISCHR(status.st_mode) or stat.S_ISBLK(status.st_mode):
            raise InputError("this is a device, not a file", file=path)
        size = 0
        with open(path, "rb") as stream:
            while max(size, status.st_size) <= most:
                if not (chunk := stream.read(min(step, max(_CHUNK, status.st_size - size)) or 1)):
                    return
                yield chunk
                size += len(chunk)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {reason(error)}", file=path) from None
    raise too_large(path, most)


def too_large(file: FilePath, most: int) -> InputError:
    return InputError(f"this is larger than the limit of {most / 1e6:,g} MB", file=file)


def reason(error: Exception) -> str:
    """What the system said, as the end of a sentence."""
    said = getattr(error, "strerror", None) or str(error)
    return said[:1].lower() + said[1:]


def decode(data: bytes, file: FilePath, notation: Notation = UNSTATED) -> str:
    """Decode as the file marks itself; failing that as UTF-8, or else in a code page.

    >>> decode("Küche\\r\\n".encode("cp1252"), "rooms.txt")
    'Küche\\n'
    """
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"this is {kind}", file=file)
    marked = marked_encoding(data)
    try:
        text = data.decode(marked or "UTF-8")
    except UnicodeDecodeError as error:
        text = _legacy(data, file, marked, error.start, notation)
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {marked!r}; save it as UTF-8", file=file) from None
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" in text:
        text = re.sub("\r(?:\r?\n)?", "\n", text)
    if found := [at for at in map(text.find, _CONTROLS) if at >= 0]:
        cause = f"this is not text: it holds the control character U+{ord(text[min(found)]):04X}"
        raise InputError(cause, file=file, line=line_at(text, min(found)))
    return text


def line_at(text: str, offset: int) -> int:
    """The number of the line that holds ``text[offset]``."""
    return text.count("\n", 0, offset) + 1


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the start of a file declares or shows, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero halves of its Latin letters.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > min(len(data), 400) / 8:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    declared = _XML_ENCODING.match(data)
    if declared and not declared[1].upper().startswith(b"UTF"):
        return declared[1].decode()
    return None


def _legacy(
    data: bytes, file: FilePath, marked: str | None, offset: int, notation: Notation
) -> str:
    """Read in the code page that is given or proven, or as Windows-1252 where that is safe."""
    line = data[:offset].decode(marked or "UTF-8", "replace").count("\n") + 1
    start = data.rfind(b"\n", 0, offset) + 1
    advice = "save it as UTF-8"
    mixed = "this mixes UTF-8 with another encoding"
    if marked:
        cause = f"this is not valid {marked}, which the file is marked as"
    elif mostly_utf8(data):
        cause = mixed
    elif page := notation.proven_by(data).encoding:
        if (text := decoded(data, page)) is not None:
            return text
        cause, advice = f"this is neither UTF-8 nor {page}", notation.to_choose_page(data, offset)
    elif (foreign := other_script(data[start:], short=bool(notation.form))) is not None:
        offset = start + foreign
        line = data.count(b"\n", 0, offset) + 1
        cause = "this is not UTF-8, but seems to be in a code page such as Cyrillic or East Asian"
        advice = notation.to_choose_page(data, offset)
    elif not data.decode("UTF-8", "ignore").isascii():
        cause = f"{mixed}, or is in a code page other than Windows-1252"
        advice = notation.to_choose_page(data, offset)
    elif (text := decoded(data, "cp1252")) is not None:
        return text
    else:
        cause = "this is not text in UTF-8, UTF-16 or Windows-1252"
        advice = notation.to_choose_page(data, offset)
    raise InputError(f"{cause}; {advice}", file=file, line=line)
