import gc
import io
import json
import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from browser import chromium
from hypothesis import settings

from tocsin import kernels
from tocsin.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = set()
    for item in items:
        if item.get_closest_marker("slow_after_first") and not item.get_closest_marker("slow"):
            if item.function in seen:
                item.add_marker("slow")
            seen.add(item.function)
    gc.freeze()  # or every full collection walks through all the modules and tests


@pytest.fixture(scope="session")
def data():
    """The folder of outside data: real networks, floors and models with their answers."""
    folder = os.environ.get("TOCSIN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("TOCSIN_DATA names no folder of outside data")
    return Path(folder).resolve()


@pytest.fixture(params=["interpreted", "compiled"])
def either_way(request, monkeypatch):
    """Run the test once with kernels as plain Python and once with them compiled."""
    monkeypatch.setattr(kernels, "COMPILE_ABOVE", 0 if request.param == "compiled" else 10**18)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the command in a scratch folder: ``cli("plan", path)`` gives (status, out, err)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tocsin", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Result(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def typing(monkeypatch):
    """Put a terminal in place of standard input, with these lines typed at it."""

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    return lambda *lines: monkeypatch.setattr("sys.stdin", Terminal("\n".join([*lines, ""])))


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(scope="session")
def program():
    """Find a system program. Without it a test is skipped, except in CI, where it fails."""

    def find(name):
        if path := shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin"):
            return path
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        return stop(f"{name} is not installed; on Debian: apt-get install {name}")

    return find


@pytest.fixture(scope="module")
def browser(program):
    with chromium(program("chromium")) as running:
        yield running
