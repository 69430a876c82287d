"""The levels of the inputs at which every zone is closed, and those that trip each zone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import NamedTuple

from tocsin.errors import InputError, listing
from tocsin.logic import Expr, evaluate, split_lost
from tocsin.model import Site
from tocsin.protocol.panel_config import MAIN, PanelRules
from tocsin.protocol.rules.rule import Value

Levels = Mapping[str, Value]
#: How many sets of one zone's inputs are tried.
_MOST_TRIES = 5000


class Trip(NamedTuple):
    """Zones of one `kind` that are tripped together, in an `area` that is armed in a `mode`."""

    area: str
    mode: str | None
    kind: str
    #: For each zone, the inputs that change.
    zones: Mapping[str, Levels]


def at_rest(site: Site) -> dict[str, Value]:
    """Every input is false, but for those that a zone such as ``not power`` needs to be true."""
    levels: dict[str, Value] = {name: False for name, one in site.inputs.items() if not one.kept}
    for rule in site.panel_zones.values():
        if holds(rule, levels):
            changes = (dict.fromkeys(names, True) for names in _subsets(rule.names, 1))
            levels |= next((one for one in changes if not holds(rule, levels | one)), {})
    if opened := [zone for zone, rule in site.panel_zones.items() if holds(rule, levels)]:
        cause = f"the drill finds no readings at which {listing(opened)} and all other zones close"
        raise InputError(cause, path=("panel",))
    return levels


def trips(site: Site, rules: PanelRules, rest: Levels) -> Iterator[Trip]:
    """Each zone of each mode. A zone that nothing can trip changes no input, and so is missed."""
    changes = {zone: tripping(rule, rest) for zone, rule in site.panel_zones.items()}
    named: list[tuple[str, str | None, str, Sequence[str]]] = [
        (MAIN, None, "always", rules.always),
        (MAIN, None, "fire", rules.fire),
    ]
    for area, modes in rules.areas.items():
        for mode, own in modes.items():
            named.append((area, mode, "delayed", [z for z in own.delayed if z not in own.instant]))
            named.append((area, mode, "instant", [*own.instant, *own.follower]))
    for area, armed, kind, zones in named:
        batches: list[dict[str, Levels]] = []
        for zone in zones:
            fitting = (one for one in batches if _agree(site, rest, one | {zone: changes[zone]}))
            if (batch := next(fitting, None)) is None:
                batches.append(batch := {})
            batch[zone] = changes[zone]
        yield from (Trip(area, armed, kind, batch) for batch in batches)


def _agree(site: Site, rest: Levels, zones: Mapping[str, Levels]) -> bool:
    """Whether they all trip together, with no input of one changed for the sake of another."""
    changed = {name: level for own in zones.values() for name, level in own.items()}
    return all(
        changed.get(name, rest[name]) == own.get(name, rest[name])
        for zone, own in zones.items()
        for name in site.panel_zones[zone].names
    )


def tripping(rule: Expr, rest: Levels) -> Levels:
    """As many of its inputs as can be, since an intruder spares none of a room's sensors."""
    for names in _subsets(rule.names, -1):
        opened: Levels = {name: not rest[name] for name in names}
        for changes in opened, dict.fromkeys(names):
            if holds(rule, {**rest, **changes}):
                return changes
    return {}


def _subsets(names: Sequence[str], step: int) -> Iterator[tuple[str, ...]]:
    sizes = range(1, len(names) + 1)[::step]
    return islice((some for size in sizes for some in combinations(names, size)), _MOST_TRIES)


def holds(rule: Expr, levels: Levels) -> bool:
    plain, calls = split_lost(rule)
    losses = {call: evaluate(argument, levels) is None for call, argument in calls.items()}
    return bool(evaluate(plain, {**levels, **losses}))
