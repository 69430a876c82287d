import os
import stat
import subprocess
import sys

import pytest

from tocsin.errors import InputError
from tocsin.formats import load, write_bytes, write_text
from tocsin.formats.text.reading import read_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs devices, links and modes")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(put, encoding, ending):
    text = "Küche 2\n€ “x”\n"
    assert read_text(put("t.txt", text.replace("\n", ending).encode(encoding))) == text


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("ü\n".encode() + "ü\n".encode("cp1252"), 2, "mixes UTF-8"),
        (b"\xef\xbb\xbfa\n\xfc", 2, "not valid UTF-8"),
        ("a\nКухня".encode("cp1251"), 2, "Cyrillic"),
        (b"a\n\x81", 2, "not text in"),
        (b"name\nx\n\x01", 3, "U\\+0001"),
        (b"PK\x03\x04rest", None, "spreadsheet"),
        (b"<?xml version='1.0' encoding='hex'?>", None, "unknown encoding"),
    ],
)
def test_what_is_not_text_is_refused(put, content, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_text(put("t.txt", content))
    assert caught.value.line == line


def test_what_is_not_a_readable_file_is_refused(tmp_path):
    for path, cause in (tmp_path, "folder"), (tmp_path / "none", "no such"), ("a\0b", "null"):
        with pytest.raises(InputError, match=cause):
            load(path)


def test_the_size_limit(put):
    assert read_text(put("t.txt", "12345"), most=5) == "12345"
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(put("t.txt", "123456"), most=5)


@posix
def test_an_endless_device_is_refused():
    with pytest.raises(InputError, match="device"):
        load("/dev/zero")


@posix
def test_writing_keeps_permissions_and_follows_a_link(put, tmp_path):
    target = put("target", "old")
    target.chmod(0o664)
    (tmp_path / "link").symlink_to("target")
    write_text(tmp_path / "link", "nëw")
    assert (tmp_path / "link").is_symlink()
    assert (target.read_text("utf-8"), stat.S_IMODE(target.stat().st_mode)) == ("nëw", 0o664)
    write_bytes(target, b"key", mode=0o600)
    assert (target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == (b"key", 0o600)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(put, tmp_path):
    def pieces():
        yield "half"
        raise KeyboardInterrupt

    target = put("target", "old")
    with pytest.raises(KeyboardInterrupt):
        write_text(target, pieces())
    assert (target.read_text(), list(tmp_path.iterdir())) == ("old", [target])


@pytest.mark.parametrize("name", ["", "/missing/file", "/missing/"])
def test_a_place_that_cannot_be_written_is_an_input_error(tmp_path, name):
    with pytest.raises(InputError, match="cannot be written"):
        write_text(f"{tmp_path}{name}", "text")


@posix
def test_standard_output_is_written_to_even_when_it_is_a_file(put):
    log = put("log", "before\n")
    code = (
        "from tocsin.formats import write_text as w; print(1); w('/dev/stdout', '2\\n'); print(3)"
    )
    with log.open("ab") as stream:
        subprocess.run([sys.executable, "-c", code], stdout=stream, check=True)
    assert log.read_text() == "before\n1\n2\n3\n"
