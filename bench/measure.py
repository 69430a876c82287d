"""Timing and reporting, shared by the benchmarks."""

import os
import subprocess
import sys
import time
from pathlib import Path


def seconds(function, repeats: int = 1) -> float:
    """The shortest wall-clock time of `repeats` calls."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return min(times)


def report(what: str, value: float, detail: str = "", *, most=None, least=None) -> None:
    """Print one figure, and whether it meets its target."""
    target = ""
    if most is not None:
        target = f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
    if least is not None:
        target = f"at least {least:g}: {'met' if value >= least else 'MISSED'}"
    shown = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    print(f"  {what:<58} {shown:>8}  {target:<22} {detail}".rstrip(), flush=True)


def cpu_seconds(pid: int) -> float:
    """The time for which the living threads of a process have run."""
    tasks = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def mebibytes(pid: int) -> float:
    """The resident memory of a process."""
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGESIZE") / 2**20


def peak_mebibytes(pid: int) -> float:
    """The most resident memory that a process has had."""
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def peak_megabytes(code: str) -> float:
    """The most resident memory that a fresh interpreter needs to run `code`."""
    probe = "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path[:1]}; {code}{probe}"]
    return int(subprocess.check_output(command).split()[-1]) * 1024 / 1e6
