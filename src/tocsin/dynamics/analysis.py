"""Analyse a map under a time limit. Solvers cannot be interrupted, so each part is a process."""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from tocsin.dynamics.map import BooleanMap, check_map
from tocsin.dynamics.results import Analysis
from tocsin.errors import InputError, require, unknown, whole_number
from tocsin.model.python_values import takes_numpy

PARTS = ("incidence", "count", "equilibria", "attractors", "convergence")
_LISTS = ("equilibria", "attractors")


@takes_numpy
def analyze(
    map: BooleanMap,
    find: Iterable[str] = PARTS,
    *,
    timeout: float | None = 60.0,
    limit: int = 10_000,
) -> Analysis:
    """Find out about a map, all parts at once, and stop whatever is running after `timeout` s.

    The parts are ``incidence``, ``count``, ``equilibria``, ``attractors`` and ``convergence``.
    At most `limit` equilibria and attractors are listed.
    """
    check_map(map)
    parts = list(dict.fromkeys([find] if isinstance(find, str) else find))
    for part in parts:
        if part not in PARTS:
            raise InputError(unknown("part", part, PARTS))
    if timeout is not None and not 0 < timeout < 1e6:
        raise InputError(f"the timeout is {timeout:g}; it must be some seconds")
    limit = whole_number("limit", limit, 10**12)
    require("dynamics", "pysat", "pyganak")
    deadline = None if timeout is None else time.monotonic() + timeout
    analysis = Analysis(len(map.names))
    job = pickle.dumps((map, limit, timeout))
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as a; a.work()",
    ]
    pipe = subprocess.PIPE
    with contextlib.ExitStack() as exits:
        threads = exits.enter_context(ThreadPoolExecutor(len(PARTS)))
        running = {}
        for part in parts:
            worker = subprocess.Popen(
                [*command, part], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
            )
            exits.callback(worker.kill)
            running[part] = worker, threads.submit(_collect, worker, job, part, analysis)
        for part, (worker, result) in running.items():
            try:
                why = result.result(
                    None if deadline is None else max(deadline - time.monotonic(), 0)
                )
            except TimeoutError:
                worker.kill()
                why = result.result() and f"stopped after {timeout:g} s"
            if why:
                analysis.incomplete[part] = why
    return analysis


def _collect(worker: Any, job: bytes, part: str, analysis: Analysis) -> str:
    """Fill in what a worker finds. Returns why it fell short, or nothing if it did not."""
    if part in _LISTS:
        setattr(analysis, part, [])
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), worker:
        worker.stdin.write(job)
        worker.stdin.close()
        while (found := pickle.load(worker.stdout))[0] != "end":
            if part in _LISTS:
                getattr(analysis, part).append(found[1])
            else:
                setattr(analysis, *found)
        return str(found[1])
    return f"the solver failed, with status {worker.wait()}"


def _findings(map: BooleanMap, part: str, limit: int) -> Iterator[tuple[str, object]]:
    if part == "incidence":
        yield "regulations", sum(len(names) for names in map.regulators().values())
        yield "certificate", map.certificate()
    elif part == "count":
        yield "fixed_point_count", map.count_equilibria()
    elif part == "convergence":
        yield part, map.convergence()
    else:
        for count, item in enumerate(getattr(map, part)()):
            if count == limit:
                yield "end", f"there are more than the limit of {limit:,}"
                return
            yield part, item
    yield "end", ""


def work() -> None:
    """The worker's side: a job on standard input, findings on standard output."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with open(os.dup(1), "wb") as findings:
        os.dup2(2, 1)  # solvers print as they please
        map, limit, timeout = pickle.load(sys.stdin.buffer)
        if timeout and hasattr(signal, "alarm"):  # so as to end even if the parent is killed
            signal.alarm(math.ceil(timeout) + 5)
        for found in _findings(map, sys.argv[1], limit):
            pickle.dump(found, findings)
            findings.flush()
    os._exit(0)
