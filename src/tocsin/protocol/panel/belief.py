"""Which claims of alarm an agent believes."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from tocsin.logic import evaluate, parse, split_lost
from tocsin.protocol.panel_config import PanelRules
from tocsin.protocol.signed.ledger import Claim


class Belief:
    """A claim is believed if it is the agent's own, or γ + 1 agents make it, or enough of the
    zone's observers do to have tripped the zone anyway."""

    def __init__(self, name: str, rules: PanelRules) -> None:
        self._name, self._observers = name, rules.observers
        self._enough = len(rules.keepers) // 2 + 1
        self._zones = {zone: split_lost(parse(text))[0] for zone, text in rules.zones.items()}

    def count(self, zone: str, claims: Mapping[str, Claim], number: int) -> int:
        """How often a zone has tripped, by the claims made under orders up to that `number`."""
        counts = {signer: one.count for signer, one in claims.items() if one.order <= number}
        for count in sorted(set(counts.values()), reverse=True):
            signers = [signer for signer, theirs in counts.items() if theirs >= count]
            if self._name in signers or len(signers) >= self._enough or self._trip(zone, signers):
                return count
        return 0

    def _trip(self, zone: str, signers: Collection[str]) -> bool:
        """Whether these agents' sensors alone can make a zone true."""
        rule, high, low = self._zones[zone], {}, {}
        for name in rule.names:
            if observers := self._observers.get(name):
                among = sum(signer in observers.names for signer in signers)
                high[name] = True if among >= observers.for_true else None
                low[name] = False if among >= observers.for_false else None
        return bool(evaluate(rule, high) or evaluate(rule, low))
