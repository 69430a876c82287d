"""Build the core under the sanitizers, with generated tables as libraries that it loads."""

import functools
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from nacl.bindings import crypto_aead_chacha20poly1305_ietf_decrypt as decrypt
from nacl.bindings import crypto_aead_chacha20poly1305_ietf_encrypt as encrypt

from tocsin.deploy.devices import source

HERE = Path(__file__).parent
CORE = HERE.parent.parent / "device" / "core"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
SANITIZED = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
OUTCOMES = ("accepted", "malformed", "forged", "replayed", "stale", "other_plan")

#: A table with a panel names functions of the core.
_EXPORTS = ["-rdynamic"]
_SCRATCH = tempfile.TemporaryDirectory(prefix="tocsin-core-")
_WHOLE = """\
#include "site.c"
#include "keys.c"
#define SIZE(part) sizeof ((tocsin_site_state *)0)->part
const size_t sizes[] = {SIZE(links), SIZE(timers), SIZE(values), SIZE(frame)};
"""


class Reply(NamedTuple):
    frames: list[tuple[int, bytes]]
    result: int
    changes: int
    decisions: str


def run(*command, text=None):
    done = subprocess.run(list(map(str, command)), input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def scratch():
    return Path(tempfile.mkdtemp(dir=_SCRATCH.name))


@functools.cache
def _objects():
    return {path.name: _compiled(path.read_text()) for path in CORE.glob("*.c")}


def _compiled(text):
    path = scratch() / "part.o"
    run("gcc", *STRICT, *SANITIZED, f"-I{CORE}", "-c", "-xc", "-", "-o", path, text=text)
    return path


@functools.cache
def executable(name, fault=None):
    """`fault` is a file of the core, some text in it, and what to put there instead."""
    objects, path = dict(_objects()), scratch() / name
    if fault:
        file, old, new = fault
        text = (CORE / file).read_text()
        assert old in text
        objects[file] = _compiled(text.replace(old, new))
    sources = HERE / f"{name}.c", *objects.values()
    run("gcc", *STRICT, *SANITIZED, f"-I{CORE}", *sources, "-lsodium", "-ldl", *_EXPORTS, "-o", path)
    return path


@functools.cache
def library(device):
    folder, table = scratch(), device.table
    (folder / "site.h").write_text(source.site_header(table))
    (folder / "site.c").write_text(source.site_source(table))
    (folder / "keys.c").write_text(source.keys_source(table, device.folder.secrets))
    (folder / "whole.c").write_text(_WHOLE)
    flags = *STRICT, "-fsanitize=address", "-shared", "-fPIC", "-nostdlib", f"-I{CORE}"
    run("gcc", *flags, folder / "whole.c", "-o", folder / "site.so")
    return folder / "site.so"


def reply(line):
    *sent, result, changes, decisions = line.split()
    frames = [(int(peer), bytes.fromhex(data)) for peer, data in (s.split(":") for s in sent)]
    return Reply(frames, int(result), int(changes), decisions[1:])


def opened(frame, key):
    return decrypt(frame[24:], frame[:24], frame[12:24], key)


def sealed(header, plain, key):
    return header + encrypt(plain, header, header[12:], key)


def fuzz(device, seed, rounds, fault=None):
    """How many frames had each outcome."""
    counts = run(executable("fuzz", fault), library(device), seed, rounds).split()
    return dict(zip(OUTCOMES, map(int, counts), strict=True))
