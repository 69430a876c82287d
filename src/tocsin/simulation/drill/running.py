"""A whole drill: every failure, on as many processors as there are."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations

from tocsin.errors import InputError
from tocsin.model import Plan
from tocsin.protocol.config import CoreConfig
from tocsin.simulation.drill import advice
from tocsin.simulation.drill.parts import Part
from tocsin.simulation.drill.result import Drill, Failure
from tocsin.simulation.drill.trials import MOMENTS, Findings, Trials, hastened

#: What a worker inherits when it is forked.
_inherited: list[Trials] = []


def run_drill(
    plan: Plan,
    configs_of: Callable[[Plan], Mapping[str, CoreConfig]],
    faults: int,
    progress: Callable[[int, int], object] | None,
) -> Drill:
    """`configs_of` deals a plan out to its agents."""
    if plan.site.panel is None:
        cause = "a drill tries a panel and its sirens, and this site has no 'panel'"
        raise InputError(f"{cause}; `tocsin verify` proves its decisions")
    if faults not in (1, 2) or isinstance(faults, bool):
        raise InputError(f"faults is {faults!r}; a drill breaks 1 or 2 things at once")
    quick = hastened(plan)
    trials = Trials(quick.site, configs_of(quick))
    every, zones = trials.parts.every, list(plan.site.panel_zones)
    pairs = [pair for pair in combinations(every, 2) if faults == 2 and _are_distinct(*pair)]
    cases: list[tuple[Part, ...]] = [(), *((part,) for part in every), *pairs]
    found = []
    for findings in _run_all(trials, cases):
        found.append(findings)
        if progress:
            progress(len(found), len(cases))
    unprotected = set().union(*found[0].missed.values())

    def failure(case: tuple[Part, ...], own: Findings) -> Failure:
        missed = unprotected.union(*own.missed.values())
        silent = own.silent | (set() if own.announced else found[0].silent)
        sounds = own.false_alarm and all(part.what != "liar" for part in case)
        return Failure(
            *case[0],
            [zone for zone in zones if zone in missed],
            bool(own.announced) or (not silent and bool(missed or sounds)),
            all(own.disarmed.values()),
            own.false_alarm,
            advice.fix_for(trials.parts, case, silent) if silent else None,
            [moment for moment in MOMENTS if moment in own.missed],
            (case[1].what, case[1].name) if case[1:] else None,
            [zone for zone in zones if zone in own.on_trust],
        )

    failures = sorted(map(failure, cases[1:], found[1:]), key=_gravity)
    trusted = list(advice.trusted(trials.parts, plan.site.devices))
    return Drill(failures, zones, [zone for zone in zones if zone in unprotected], trusted)


def _gravity(one: Failure) -> tuple[object, ...]:
    return not one.silent, bool(one.also), -len(one.missed), one.disarms, not one.false_alarm


def _are_distinct(first: Part, second: Part) -> bool:
    """A dead node does not lie, and a dead router has cut the internet already."""
    kinds = first.what, second.what
    return kinds != ("internet", "network") and (kinds, first.name) != (
        ("node", "liar"),
        second.name,
    )


def _run_all(trials: Trials, cases: Sequence[Sequence[Part]]) -> Iterator[Findings]:
    """A fork does not import the caller's program again, and is safe only on Linux."""
    workers = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    if workers == 1 or multiprocessing.current_process().daemon:
        yield from map(trials.run, cases)
        return
    context = multiprocessing.get_context("fork")
    with context.Pool(min(workers, len(cases)), _adopt, [trials]) as pool:
        yield from pool.imap(_run_one, cases)


def _adopt(trials: Trials) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _inherited[:] = [trials]
    gc.freeze()  # or each collection walks through the caller's objects, and copies their pages


def _run_one(case: Sequence[Part]) -> Findings:
    return _inherited[0].run(case)
