"""What a notifier needs of a panel, on a site that has none: signed reports, and trouble."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from tocsin.protocol.config import CoreConfig
from tocsin.protocol.events import Fault
from tocsin.protocol.faults import of_fault, of_sensors
from tocsin.protocol.panel_config import PanelConfig, PanelRules
from tocsin.protocol.rules.monitor import Trouble
from tocsin.protocol.runner import PlanRunner
from tocsin.protocol.signed.gossip import GOSSIP_PLAN, Gossip
from tocsin.protocol.signed.ledger import Ledger
from tocsin.protocol.signed.signing import SigningKey
from tocsin.protocol.signed.trouble import PanelTrouble, fair_share, gravest
from tocsin.protocol.storage import Storage


class ReportExchange:
    """A ledger with no areas, shared with the neighbours. `SignedPanel` describes each member."""

    def __init__(
        self,
        agent: CoreConfig,
        keys: Mapping[str, str],
        runners: Sequence[PlanRunner],
        storage: Storage,
        send: Callable[[str, bytes], None],
        now: float,
    ) -> None:
        self._name, self._runners, self._storage = agent.name, runners, storage
        plan = runners[0].plan
        config = PanelConfig(PanelRules((), {}, {}, 0, 0), keys)
        self.ledger = Ledger(agent.name, config, SigningKey(agent.signing_key))
        peers = [name for name in plan.neighbours if name in keys]
        self.gossip = Gossip(
            agent.name, peers, agent.keys, plan.timing, self.ledger, send, lambda *_: None, now
        )
        self.receivers = {GOSSIP_PLAN: self.gossip.receive}
        self.greet = self.gossip.greet
        self.trouble: Sequence[PanelTrouble] = ()
        self._faults: set[PanelTrouble] = set()
        self._warm, self._step_at = now + max(plan.timing.warmup, plan.timing.timeout), now

    @property
    def deadline(self) -> float:
        return min(self._step_at, self.gossip.deadline)

    def fault(self, fault: Fault) -> None:
        trouble = of_fault(fault, self._name)
        self._faults = self._faults | {trouble} if fault.present else self._faults - {trouble}

    def follow_up(self, sensors: Sequence[Trouble], now: float) -> bool:
        if now >= self._step_at:
            plan, runners = self._runners[0].plan, self._runners
            self._step_at = now + plan.timing.heartbeat
            neighbours = plan.neighbours if now >= self._warm else ()
            silent = (n for n in neighbours if not any(one.hears(n, now) for one in runners))
            own = gravest(
                [
                    *self._faults,
                    *[PanelTrouble("disk", self._name)] * bool(self._storage.failure),
                    *of_sensors(sensors, plan.sensing.watches),
                    *(PanelTrouble("silent", name) for name in silent),
                ]
            )
            self.ledger.report(now, trouble=own)
            reports = self.ledger.reports.values()
            self.trouble = gravest(fair_share(gravest(report.trouble) for report in reports))
        self.gossip.flush(now)
        return False
