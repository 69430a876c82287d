"""Bars, Ctrl-C, outputs that cannot be written, lack of memory and closed pipes."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tocsin import api, formats
from tocsin.progress import listening, track

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals, ptys and /proc")

SITE = "gamma: 0\nlinks: [[a, b], [b, c]]\ninputs: {hall: [a]}\n"
#: Runs the command with `work` done before each plan.
PROGRAM = """
import os, signal, sys, threading, time
from tocsin import api, kernels
from tocsin.cli import main
from tocsin.progress import track

def ready():
    threading.Timer(0.2, os.write, [1, b"ready\\n"]).start()

def planned(*arguments, real=api.planned):
    work()
    return real(*arguments)

def work():
    pass

signal.signal(signal.SIGINT, signal.default_int_handler)
api.planned = planned
{}
main()
"""


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    Path("site.yaml").write_text(SITE)


@contextlib.contextmanager
def started(code, *arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [sys.executable, "-c", PROGRAM.format(code), *arguments]
    with subprocess.Popen(command, **streams) as child:
        try:
            yield child
        finally:
            child.kill()


def interrupt(code, *arguments, times=1):
    with started(code, *arguments) as child:
        assert child.stdout.readline() == b"ready\n"
        for _ in range(times):
            child.send_signal(signal.SIGINT)
            time.sleep(0.05)
        assert child.communicate(timeout=15) == (b"", b"tocsin: interrupted\n")
        assert child.returncode == 130


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_loops_report_while_they_run_and_only_to_a_listener():
    with listening() as stages:
        seen = [
            [(one.title, one.done, one.total) for one in stages]
            for _ in track("ab", "outer")
            for _ in track(iter("c"), "inner")
        ]
        for _ in track("ab", "left early"):
            break
        assert stages == []
    assert seen == [[("outer", done, 2), ("inner", 0, None)] for done in (0, 1)]
    assert [list(stages) for _ in track("a", "unheard")] == [[]]


SLOW = "def work():\n    for _ in track(range(20), 'Dawdling'): time.sleep(0.1)"


def test_a_terminal_gets_a_bar_which_is_wiped_before_the_results():
    screen, terminal = os.openpty()
    code = "def work():\n    for _ in track([0], 'Dawdling'): input()"
    streams = {"stdin": subprocess.PIPE, "stdout": terminal, "stderr": terminal}
    with started(code, "plan", "site.yaml", "--json", **streams) as child:
        os.close(terminal)
        shown, deadline = b"", time.monotonic() + 60
        with open(screen, "rb", 0) as stream, contextlib.suppress(OSError):
            while time.monotonic() < deadline and select.select([stream], [], [], 30)[0]:
                shown += stream.read(4096)
                if b"Dawdling" in shown and not child.stdin.closed:
                    child.stdin.write(b"\n")
                    child.stdin.close()
        assert child.wait(15) == 0
    bars, results = shown.split(b"{", 1)
    assert b"Planning" in bars
    assert b"\x1b[?25h" in bars[bars.rindex(b"Planning") :]
    assert bars.endswith(b"\x1b[2K")
    assert b"\x1b" not in results


def test_a_pipe_gets_no_bar(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    with started(SLOW, "plan", "site.yaml") as child:
        assert (child.communicate(timeout=60)[1], child.returncode) == (b"", 0)


SPIN = """
import numba
@numba.njit("int64(int64)", nogil=True)
def spin(x):
    while x:
        x = (x * 6364136223846793005 + 2) | 1
    return x
def work():
    ready()
"""
SOLVER = """
import numpy as np
from tocsin.placement.covering import solve
def work():
    seen = np.random.default_rng(0).random((400, 900)) < 0.05
    ready()
    solve(seen, np.full(900, 3), 0.99, 600)
"""
DEAF = """
def work():
    ready()
    while True:
        try:
            time.sleep(60)
        except BaseException:
            pass
"""


@pytest.mark.parametrize(
    "code",
    [
        SPIN + "    spin(1)",
        SPIN + "    list(kernels.on_all_cores(spin, [1, 1], 10**9))",
        SOLVER,
        DEAF,
    ],
    ids=["kernel", "threads", "solver", "swallowed"],
)
@pytest.mark.slow_after_first
def test_ctrl_c_ends_work_that_does_not_listen(code):
    interrupt(code, "plan", "site.yaml", "-o", "plan.json")
    assert os.listdir() == ["site.yaml"]


def test_ctrl_c_during_the_start_gives_no_traceback():
    code = """
class Slow:
    def find_spec(name, *_):
        if name == "typer":
            ready()
            time.sleep(60)
sys.meta_path.insert(0, Slow)
"""
    interrupt(code, "plan", "site.yaml")


@pytest.mark.slow
def test_ctrl_c_during_a_write_keeps_the_old_file_and_leaves_no_draft():
    Path("plan.json").write_text("old")
    before = files()
    interrupt("os.fsync = lambda _: (ready(), time.sleep(60))", "plan", "site.yaml", "-oplan.json")
    assert files() == before


@pytest.mark.slow
def test_provisioning_restores_its_files_however_often_ctrl_c_is_pressed(cli):
    assert cli("provision", "site.yaml", "-o", "net").status == 0
    before = files()
    code = """
def replace(draft, target, real=os.replace):
    if str(target).endswith("agents.json"):
        ready()
        time.sleep(60)
    time.sleep(0.03)
    real(draft, target)
os.replace = replace
"""
    interrupt(code, "provision", "site.yaml", "-o", "net", "--new-keys", times=4)
    assert files() == before


FILES = ["plan", "advise", "place", "report", "analyze", "export --format dot", "replay h.csv"]


@pytest.mark.parametrize(
    ("command", "output", "cause"),
    [(one, "missing/out", "there is no folder missing") for one in FILES]
    + [(one, "folder", "it is a folder") for one in FILES]
    + [(one, "/proc/out", "cannot be written") for one in FILES]
    + [(one, "out.jpg", ".png, .svg or .pdf") for one in ("report", "analyze")]
    + [(one, "site.yaml/net", "cannot make this folder") for one in ("provision", "up", "demo")],
)
def test_an_output_is_refused_before_the_work(cli, monkeypatch, command, output, cause):
    name, *rest = command.split()
    suffix = ".png" if name == "analyze" else ".html"
    Path("folder" + suffix).mkdir()
    monkeypatch.setattr(formats, "load", lambda *_: pytest.fail("the work began"))
    given = [] if name == "demo" else ["site.yaml", *rest]
    result = cli(name, *given, "-o", output if "." in output else output + suffix)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
    assert sorted(os.listdir()) == ["folder" + suffix, "site.yaml"]


def test_a_read_only_file_is_refused_before_the_work(cli, monkeypatch):
    Path("plan.json").touch(0o444)
    if os.geteuid() == 0:  # to whom nothing is read-only
        monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)
    monkeypatch.setattr(api, "planned", lambda *_: pytest.fail("the work began"))
    assert "read-only" in cli("plan", "site.yaml", "-o", "plan.json").err


@pytest.mark.parametrize(
    "greed",
    [
        "np.ones(2**30)",
        "[[0] * 999 for _ in range(10**6)]",
        "list(kernels.on_all_cores(np.ones, [2**30] * 2, 10**9))",
        "threading.stack_size(2**30); threading.Thread().start()",
    ],
)
@pytest.mark.slow_after_first
def test_running_out_of_memory_says_what_to_try(greed):
    code = f"""
import resource, numpy as np
def work():
    size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + 2**27,) * 2)
    {greed}
"""
    with started(code, "plan", "site.yaml") as child:
        (line,) = child.communicate(timeout=60)[1].splitlines()
    assert line.startswith(b"tocsin: out of memory. Try ")
    assert child.returncode == 2


@pytest.mark.slow
@pytest.mark.parametrize("megabytes", [50, 70])
def test_too_little_memory_to_load_scipy_is_said_and_does_not_hang(megabytes):
    code = f"""
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**40,) * 2)
def work():
    size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + {megabytes} * 2**20,) * 2)
    import scipy.linalg
"""
    with started(code, "plan", "site.yaml") as child:
        assert child.communicate(timeout=60)[1].startswith(b"tocsin: out of memory. Try ")
    assert child.returncode == 2


@pytest.mark.parametrize(
    ("unbuffered", "flags"), [("", []), ("1", []), ("", ["-o", "/dev/stdout"])]
)
@pytest.mark.slow_after_first
def test_a_closed_pipe_ends_quietly(monkeypatch, unbuffered, flags):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with started("", "plan", "site.yaml", *flags) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait(60)) == (b"", 141)
