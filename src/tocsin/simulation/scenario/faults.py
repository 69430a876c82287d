"""Who is faulty in which round, and what adversaries written as functions say."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, of_kind, whole_number
from tocsin.model import Scenario, Site
from tocsin.model.scenario import MOST_ROUNDS, Adversary
from tocsin.simulation.scenario.conditions import ADVERSARY, SOUND, UNKNOWN, fault_numbers

_VALUES = (False, True, None)
_CALL = "a function of (round, reader, input, value)"


class FaultSchedule:
    """A scenario's faults. Each agent's is its position in `FAULTS`, `SOUND` or `ADVERSARY`."""

    def __init__(self, site: Site, scenario: Scenario) -> None:
        of_kind("faults", scenario.faults, Mapping, "a mapping such as {'a2': 'silent'}")
        self.names, self.rounds = site.names, scenario.rounds
        self.adversaries: dict[int, Adversary] = {}
        self._kinds = np.full(len(site.agents), SOUND, np.int8)
        self._first, self._last = np.zeros(len(site.agents)), np.full(len(site.agents), np.inf)
        #: The rounds after round 0 in which a fault has just begun or ended.
        self.changes: set[int] = set()
        for agent, fault in scenario.faults.items():
            number = site.number(agent)
            if callable(fault):
                _check_adversary(agent, fault, scenario.rounds)
                self.adversaries[number], self._kinds[number] = fault, ADVERSARY
                continue
            kind, at, span = fault.partition("@") if isinstance(fault, str) else (fault, "", "")
            self._kinds[number] = fault_numbers(site, {agent: kind})[number]
            if at:
                self._first[number], self._last[number] = first, last = _rounds(kind, span)
                self.changes |= {int(time) for time in (first, last + 1) if 0 < time < np.inf}
        if site.panel and (self.changes or self.adversaries):
            raise InputError("on a site with a panel, a fault has no rounds and is no function")

    def at(self, time: int) -> NDArray[np.int8]:
        return np.where((self._first <= time) & (time <= self._last), self._kinds, np.int8(SOUND))


class AdversaryMessages:
    """The messages that adversaries send in each round, out of all that an engine lists.

    Message i goes from ``senders[i]`` to ``readers[i]``, about ``inputs[rows[i]]``. `places` are
    those of an adversary to another agent.
    """

    def __init__(
        self,
        schedule: FaultSchedule,
        senders: NDArray[Any],
        readers: NDArray[Any],
        rows: NDArray[Any],
        inputs: Sequence[str],
    ) -> None:
        self._schedule, self._round = schedule, -1
        self.places = np.flatnonzero(
            np.isin(senders, [*schedule.adversaries]) & (senders != readers)
        )
        self._messages = [
            (int(senders[i]), schedule.names[readers[i]], inputs[rows[i]]) for i in self.places
        ]
        self._honest, self._said = np.zeros((2, len(self.places)), np.int8)

    def next_round(self, honest: NDArray[Any]) -> NDArray[np.int8]:
        """What is said at `places` in place of `honest`: 0, 1 or `UNKNOWN`. Round 0 is the first.

        A run looks past its last round to see whether it has settled. An adversary then stays in
        that round, and is asked again only where the honest value changes.
        """
        self._round += 1
        time = min(self._round, self._schedule.rounds or 0)
        for i in np.flatnonzero((honest != self._honest) | (time == self._round)).tolist():
            sender, reader, name = self._messages[i]
            said = self._schedule.adversaries[sender](time, reader, name, _VALUES[honest[i]])
            if said is not None and not (np.isscalar(said) and said in (0, 1)):
                raise InputError(
                    f"the fault of {self._schedule.names[sender]} returned {said!r} in round "
                    f"{time}; it must return True, False, or None to say nothing"
                )
            self._said[i] = UNKNOWN if said is None else said
        self._honest = honest.astype(np.int8)
        return self._said.copy()


def _rounds(kind: str, span: str) -> tuple[int, float]:
    if not (found := re.fullmatch(r"([0-9]{1,9})-([0-9]{0,9})", span)):
        raise InputError(
            f"{kind}@{span}: write a fault's rounds as {kind}@3-7, or {kind}@3- if it never ends"
        )
    first = whole_number("a fault's round", int(found[1]), MOST_ROUNDS)
    last = whole_number("a fault's round", int(found[2]), MOST_ROUNDS) if found[2] else np.inf
    if last < first:
        raise InputError(f"{kind}@{span}: this fault ends before it begins")
    return first, last


def _check_adversary(agent: str, fault: Adversary, rounds: int | None) -> None:
    from inspect import signature

    try:
        signature(fault).bind(0, "", "", None)
    except TypeError:
        raise InputError(f"the fault of {agent} must be {_CALL}") from None
    except ValueError:  # a compiled function may have no signature
        pass
    if rounds is None:
        raise InputError(
            f"the fault of {agent} is a function, which may act at any time: give rounds"
        )
