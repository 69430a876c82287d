"""`needed_by`: which agents make each decision, and so which must know each input."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, unknown
from tocsin.logic import Expr
from tocsin.model.agent import Agent
from tocsin.model.links import Indices
from tocsin.model.panel import SIGNALS, Panel


@dataclass(frozen=True)
class Needs:
    """Who needs what in a site, as the agents' numbers in order, or None for all of them."""

    agents: Mapping[str, Agent]
    needed_by: Sequence[str] | None
    audiences: Mapping[str, Sequence[str]]
    rules: Mapping[str, Expr]
    panel: Panel | None
    panel_inputs: Sequence[str]
    signals: Sequence[str]

    @property
    def selective(self) -> bool:
        return bool(self.needed_by or self.audiences)

    def deciders(self, decision: str) -> Indices | None:
        """An output implies a need. Who has any part in the panel has all of its decisions."""
        if (named := self.audiences.get(decision, self.needed_by)) is None:
            return None
        panel = self.panel if decision in self.signals else None
        alike = self.signals if panel else (decision,)
        driving = (name for name, a in self.agents.items() if (a.outputs or {}).keys() & {*alike})
        return self._numbered({*named, *driving, *(panel.kept_by + panel.keypads if panel else ())})

    @cached_property
    def needers(self) -> dict[str, Indices | None]:
        """By input: the makers of the decisions that read it, and the keepers if the panel does."""
        keepers = self._numbered(self.panel.kept_by if self.panel else ())
        needers: dict[str, Indices | None] = dict.fromkeys(self.panel_inputs, keepers)
        extra = [name for name in self.signals if name not in SIGNALS]
        for decision, rule in self.rules.items():
            makers = self.deciders(decision)
            for name in ("armed" if name in extra else name for name in rule.names):
                others = needers.get(name, makers)
                needers[name] = (
                    None if makers is None or others is None else np.union1d(others, makers)
                )
        return needers | {name: needers["armed"] for name in extra}

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.agents)}

    def _numbered(self, names: Iterable[str]) -> Indices:
        return np.array(sorted(self._numbers[name] for name in names), np.int32)

    def mask(self, numbers: Indices | None) -> NDArray[np.bool_]:
        mask = np.zeros(len(self.agents), bool)
        mask[slice(None) if numbers is None else numbers] = True
        return mask


class _Site(Protocol):
    """A `Site`, which imports this module."""

    @property
    def _needs(self) -> Needs: ...

    def needers(self, name: str) -> Indices | None: ...


def deciding(site: _Site, decision: str) -> NDArray[np.bool_]:
    """Whether each agent makes a decision."""
    return site._needs.mask(site._needs.deciders(decision))


def needing(site: _Site, name: str) -> NDArray[np.bool_]:
    """Whether each agent must know an input."""
    return site._needs.mask(site.needers(name))


def selective(site: _Site) -> bool:
    """Whether `needed_by` is given anywhere."""
    return site._needs.selective


def check_needed_by(
    agents: Mapping[str, Agent],
    needed_by: Sequence[str] | None,
    audiences: Mapping[str, Sequence[str]],
) -> None:
    lists: dict[tuple[str, ...], Sequence[str] | None] = {("needed_by",): needed_by}
    lists |= {("decisions", name, "needed_by"): who for name, who in audiences.items()}
    for path, names in lists.items():
        if names is not None and not names:
            raise InputError("needed_by names no agent; leave it out to mean all", path=path)
        for place, name in enumerate(names or ()):
            if name not in agents:
                raise InputError(unknown("agent", name, agents), path=(*path, place))
