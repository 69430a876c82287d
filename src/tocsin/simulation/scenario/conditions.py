"""Check the arguments of a simulation, and what the simulators share of their meaning."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tocsin.errors import InputError, listing, of_kind, truth_value, unknown, whole_number
from tocsin.model import FAULTS, Event, Plan, Route, Site
from tocsin.model.python_values import bit_array
from tocsin.model.scenario import MOST_ROUNDS
from tocsin.model.sensors import Sensors, Setting, lasting_inputs, sensor_named, settings
from tocsin.progress import track

STUCK0, STUCK1, INVERT, RANDOM, TWO_FACED, SILENT, SENSOR, SOUND = range(len(FAULTS) + 1)
#: The fault of an agent that computes honestly, while a function says what each reader hears.
ADVERSARY = SOUND + 1
STARTS = ("zeros", "ones", "random", "wrong")

#: The third value, beside 0 and 1.
UNKNOWN = 2

#: Rounds without a change after which a run with a `random` liar counts as settled.
QUIET_ROUNDS = 32


def check_runnable(plan: Plan) -> None:
    if violation := next(plan.violations(), None):
        raise InputError(f"this plan cannot run on its site. {violation}")


def check_start(start: object) -> None:
    if not isinstance(start, str) or start not in STARTS:
        raise InputError(unknown("start", start, STARTS))


def fault_numbers(site: Site, faults: Mapping[str, str]) -> dict[int, int]:
    """Agents' numbers and their faults' positions in `FAULTS`."""
    of_kind("faults", faults, Mapping, "a mapping such as {'a2': 'silent'}")
    kinds = list(FAULTS)
    for fault in faults.values():
        if callable(fault) or (isinstance(fault, str) and "@" in fault):
            raise InputError("a batch or a page takes no fault with rounds, and no function")
        if fault not in kinds:
            raise InputError(unknown("fault", fault, kinds))
    return {site.number(agent): kinds.index(fault) for agent, fault in faults.items()}


def named_inputs(site: Site, inputs: Mapping[str, bool] | ArrayLike | None) -> Mapping[str, bool]:
    """Inputs by name, if they are given as the vector u. It has none of a panel's signals."""
    if inputs is None or isinstance(inputs, Mapping):
        return inputs or {}
    if isinstance(inputs, list | tuple) and not inputs:
        return {}
    names = [name for name, event in site.inputs.items() if not event.kept]
    layout = f"a value for each of {listing(names)} (or be a mapping such as {{'hall': True}})"
    u = bit_array("inputs", inputs, (len(names),), layout)
    return dict(zip(names, map(bool, u), strict=True))


def timeline(
    site: Site, inputs: Mapping[str, bool], events: Iterable[Event]
) -> dict[int, dict[Setting, bool]]:
    """What is set in each round in which anything is, and in round 0."""
    changes: dict[int, dict[Setting, bool]] = {0: settings(site, inputs)}
    for event in events:
        setting = sensor_named(site, event.input)
        when = whole_number("an event's round", event.round, MOST_ROUNDS)
        changes.setdefault(when, {})[setting] = truth_value(event.input, event.value)
    for name, seconds in lasting_inputs(site).items():
        _wait_to_last(site, changes, name, math.ceil(seconds))
    return changes


def _wait_to_last(
    site: Site, changes: dict[int, dict[Setting, bool]], name: str, rounds: int
) -> None:
    """Put off each detection of an input by `rounds`, and drop those that end sooner.

    What is true in round 0 has been so for ever.
    """
    sensors, observers = Sensors(site), site.observers(name).tolist()
    due: dict[int, int] = {}
    counted: list[tuple[int, int, bool]] = []
    for time in sorted(changes) if observers else ():
        own = {one: on for one, on in changes[time].items() if one.input == name}
        sensors.set(own)
        if time:
            changes[time] = {one: on for one, on in changes[time].items() if one not in own}
        for agent in observers:
            if sensors.reading(name, agent):
                due.setdefault(agent, time and time + rounds)
            elif (start := due.pop(agent, time)) < time:
                counted += [(start, agent, True), (time, agent, False)]
    for time, agent, on in (*counted, *((start, agent, True) for agent, start in due.items())):
        changes.setdefault(time, {})[Setting(name, agent)] = on


def swayed(site: Site, tripped: Mapping[str, list[str]], faulty: Iterable[str]) -> list[str]:
    """The inputs with `need` that only their faulty observers' word makes true or false."""
    broken = set(faulty)
    return [
        name
        for name in site.encoding
        if (need := site.inputs[name].need)
        and 0 < need - len({*tripped[name]} - broken) <= len(broken & {*site.inputs[name].seen_by})
    ]


def told_the_truth(route: Route) -> NDArray[np.bool_]:
    """For each entry of `route.parents`, whether a two-faced sender spares that reader.

    It lies to the first of its readers, in the site's order, and then to every second one.
    """
    n = len(route.estimate)
    sender, reader = route.holder[route.parents].astype(np.int64), route.holder[route.child]
    codes = sender * n + reader
    pairs = np.unique(codes[sender != reader])
    rank = np.searchsorted(pairs, codes) - np.searchsorted(pairs, sender * n)
    spared: NDArray[np.bool_] = (rank % 2 == 1) & (sender != reader)
    return spared


def random_scenarios(
    site: Site,
    count: int,
    inputs: Mapping[str, bool],
    faults: Mapping[str, str],
    faulty: int | None,
    seed: int,
) -> tuple[NDArray[np.bool_], list[dict[str, str]]]:
    """Draw a batch. All scenarios have `inputs` and `faults`, and the rest is left to chance.

    Each has `faulty` faulty agents besides those; by default, enough to make γ in all. The table
    has whole inputs only, so single sensors are left for `simulate_many`. A panel's signals
    are false throughout.
    """
    if not whole_number("the batch's size", count, 10**9 // max(len(site.inputs), 100)):
        raise InputError("a batch needs at least one scenario")
    others, kinds = [agent for agent in site.names if agent not in faults], list(FAULTS)
    faulty = min(max(site.gamma - len(faults), 0), len(others)) if faulty is None else faulty
    faulty = whole_number("faulty", faulty, len(others))
    rng = random.Random(whole_number("seed", seed, 2**63))
    table = np.random.default_rng(seed).integers(0, 2, (count, len(site.inputs)), np.bool_)
    table[:, [event.kept for event in site.inputs.values()]] = False
    for (name, observer), value in settings(site, inputs).items():
        if observer is None:
            table[:, list(site.inputs).index(name)] = value
    drawn = ({a: rng.choice(kinds) for a in rng.sample(others, faulty)} for _ in range(count))
    return table, [{**faults, **more} for more in track(drawn, "Drawing scenarios", count)]
