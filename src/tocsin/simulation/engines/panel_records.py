"""The way of a panel's signed records through a simulated network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from tocsin.model.panel_rules import plan_neighbours
from tocsin.protocol.signed.ledger import Ledger, SignedRecord
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.compiled import CompiledScenario


class RecordFlood:
    """Records cross one link of the plan in each round, either way, between the given `ledgers`.

    An agent that has none passes nothing on. A link that is down catches up once it is mended.
    """

    def __init__(self, compiled: CompiledScenario, ledgers: Mapping[int, Ledger]) -> None:
        site, links = compiled.plan.site, compiled.topology.links
        near = plan_neighbours(compiled.plan).items()
        self._pairs = [(site.number(a), site.number(b)) for a, others in near for b in others]
        self._planned = len(self._pairs)
        if not compiled.plan.has_routes:  # links that come later carry records too
            self._pairs += sorted({*links.pairs()} - {*self._pairs})
        senders, receivers = np.reshape(self._pairs, (-1, 2)).T.astype(np.int32)
        forth = links.find(senders, receivers)
        self._links = np.where(forth < 0, links.find(receivers, senders), forth)
        self._silent = compiled.faults[senders] == conditions.SILENT
        self._compiled, self._ledgers, self._receivers = compiled, ledgers, receivers
        # All start with the same first orders.
        self._sent = {(a, b): ledgers[a].version if a in ledgers else 0 for a, b in self._pairs}
        self._in_flight: defaultdict[int, list[tuple[int, list[SignedRecord]]]] = defaultdict(list)

    @property
    def busy(self) -> bool:
        return bool(self._in_flight)

    def missing_a_neighbour(self, time: int) -> set[int]:
        """The agents that have a neighbour that is silent, or whose link is down."""
        unheard = self._silent | ~self._compiled.topology.at(time).up[self._links]
        unheard[self._planned :] = False
        return set(self._receivers[unheard].tolist())

    def deliver(self, time: int) -> None:
        for receiver, records in self._in_flight.pop(time, ()):
            for record in records:
                self._ledgers[receiver].take(record, time)

    def send(self, time: int) -> None:
        """What is lost is sent again in the next round, so it is only late."""
        scenario, rng, ledgers = self._compiled.scenario, self._compiled.rng, self._ledgers
        ups = self._compiled.topology.at(time).up[self._links].tolist()
        for (sender, receiver), up in zip(self._pairs, ups, strict=True):
            ledger, sent = ledgers.get(sender), self._sent[sender, receiver]
            if up and ledger and receiver in ledgers and ledger.version > sent:
                self._sent[sender, receiver] = ledger.version
                news = [record for _, records in ledger.after(sent) for record in records]
                late = rng.geometric(1 - scenario.loss) + rng.integers(scenario.delay + 1)
                self._in_flight[time + int(late)].append((receiver, news))
