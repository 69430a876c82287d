"""The judge of orders: each comes from a command, and after ok no older one comes back."""

import math
from collections import defaultdict

from soak.panel.issuers import Attempt
from tocsin.live.store.records import Records
from tocsin.protocol.panel import panel as stored
from tocsin.protocol.results import Command
from tocsin.protocol.signed.orders import FIRST, HANDED_OVER, STEP, Certificate
from tocsin.protocol.storage import ALARM
from tocsin.simulation.network import EPOCH

KEY_SWITCH = "the key switch"
#: The id in a liar's wording of an order. A keeper that was posted the same command may sign it.
PROPOSED = "proposed"


class OrderJudge:
    """It knows every `Attempt`, and traces each order that a sound agent holds to one."""

    def __init__(self, judge):
        self._judge, self.attempts = judge, []
        #: The attempt behind each order that a sound agent has held.
        self.causes = {}
        #: Each agent's order and last disarm, by agent and area, and since when it has had them.
        self.held, self.held_since = {}, {}
        #: For each command's id, the agents that have held its order while they were keepers.
        self._holders = defaultdict(set)
        self._signed, self._highest = {}, 0

    def begin(self, attempt):
        """Once a number has passed the clock, the clock orders nothing."""
        attempt.clockless |= self._highest > 1000 * (EPOCH + attempt.began)
        self.attempts.append(attempt)

    def forget(self, agent):
        for records in self.held, self._signed:
            for key in [key for key in records if key[0] == agent]:
                del records[key]
        for holders in self._holders.values():
            holders.discard(agent)

    def retried(self, attempt):
        """Excused: a retry carries no number, so a faulty keeper and a sound one that never held
        the order cannot tell it from a new command."""
        judge = self._judge
        unaware = set(judge.keepers).intersection(judge.sound) - self._holders[attempt.command.id]
        first = self._first(attempt.command.id)
        if first.ok and not (unaware and judge.has_faulty_keeper):
            return False
        judge.count("excused", "a retry that a sound keeper takes for new", first.ok)
        return True

    def endorsed(self, keeper, order, objected):
        """A keeper objects once to a number that is not above all that it has signed."""
        last = self._signed.get((keeper, order.area))
        if last and order != last and order.number <= last.number and not objected:
            self._judge.fail("numbers", f"{keeper} signs {order} after {last}")
        if order.number > max(self._highest, 1000 * (EPOCH + self._judge.now)) + STEP:
            self._judge.fail("numbers", f"{keeper} signs {order}, far above any valid order")
        if not last or order.number > last.number:
            self._signed[keeper, order.area] = order

    def accepted(self, attempt):
        """An ok means that γ + 1 keepers have it on their disks, of which the faulty may lie."""
        judge, attempt.ok = self._judge, True
        attempt.ended = min(attempt.ended, judge.now)
        attempt.stormy |= not judge.fair
        if judge.voted:
            return
        keepers = [name for name in judge.keepers if name not in judge.faulty]
        having = [name for name in keepers if self._is_on_disk(name, attempt)]
        if len(having) + len(judge.keepers) - len(keepers) <= judge.gamma:
            judge.fail("durable", f"{attempt.command} is ok, and only on the disks of {having}")

    def take(self, agent, area, order, since, certificates):
        """An agent holds another order, or knows of another disarm."""
        for one in (*(certificate.order for certificate in certificates), order):
            if one not in self.causes:
                self.causes[one] = self._trace(agent, one)
                self._highest = max(self._highest, one.number)
        self._holders[order.id] |= {agent}.intersection(self._judge.keepers)
        before, _ = self.held.get((agent, area), (order, since))
        self.held[agent, area], self.held_since[agent, area] = (order, since), self._judge.now
        if order.number < before.number:
            self._judge.fail("order", f"{agent} goes back from {before} to {order}")
        if self.causes[before].ok:
            self._hold_against(agent, order, self.causes[before])

    def verdict(self, agent, area):
        """In the calm, all hold the order of the last command that was ok, or of a later one."""
        for attempt in self.attempts:
            if attempt.ok and attempt.command.area == area:
                self._hold_against(agent, self.held[agent, area][0], attempt)

    def disarmed_at(self, area, since):
        """When the command was given that made the last disarm up to that number."""
        disarms = (o for o in self.causes if o.area == area and not o.mode and o.number <= since)
        last = max(disarms, key=lambda order: order.number, default=None)
        return self.causes[last].began if last else -math.inf

    def armings(self, area, since):
        """Each arming after that disarm, with the time at which its command was given."""
        armings = (o for o in self.causes if o.area == area and o.mode and o.number >= since)
        return [(order, self.causes[order].began) for order in armings]

    def missed_disarm(self, agent, area):
        """A disarm that was ok, and of which the agent knows nothing."""
        order, _ = self.held[agent, area]
        later = (o for o in self.causes if o.area == area and o.number > order.number)
        return next((o for o in later if not o.mode and self.causes[o].ok), None)

    def _first(self, id):
        return next((one for one in self.attempts if one.command.id == id), None)

    def _trace(self, agent, order):
        if order.number == FIRST:
            return Attempt(Command("disarm", area=order.area), -math.inf, ended=-math.inf)
        for attempt in reversed(self.attempts):
            command = attempt.command
            named = order.id == command.id if order.id else order.who == command.who == KEY_SWITCH
            named |= order.id == PROPOSED and attempt.posted
            alike = (command.area, command.mode) == (order.area, order.mode)
            if alike and (named or order.number == HANDED_OVER):
                if attempt.void:
                    self._judge.fail("order", f"{agent} holds {order}, though {attempt.void}")
                return attempt
        return self._judge.fail("order", f"{agent} holds {order}, which nobody commanded")

    def _hold_against(self, agent, order, accepted):
        judge, cause = self._judge, self.causes[order]
        if cause.ended >= accepted.began or order.mode == accepted.command.mode:
            return
        if not (excuse := self._excuse(order, cause, accepted)):
            judge.fail("order", f"{agent} holds {order}, after ok to the later {accepted.command}")
        accepted.ok, accepted.overtaken = False, True
        judge.count("excused", excuse)

    def _excuse(self, order, cause, accepted):
        """Excused, both only with a faulty agent and a command that no clock has numbered: a sound
        keeper was out of reach; or the older command failed half way and was completed later. A
        disarm with the arming's own number is never excused, since arming wins a tie."""
        overhears = not cause.ok and self._judge.world.liars  # signatures travel in plain HTTP
        if not (accepted.clockless and (self._judge.has_faulty_keeper or overhears)):
            return None
        numbers = [one.number for one, its in self.causes.items() if its is accepted]
        if not order.mode and order.number <= max(numbers, default=-1):
            return None
        if not cause.ok:
            return "no clock, and a faulty agent completes a command that had failed"
        return "no clock, a faulty keeper and a sound one out of reach" if accepted.stormy else None

    def _is_on_disk(self, name, attempt):
        """Its order, a later one, or one that says the same."""
        found = Records(self._judge.world.hosts[name].card, [ALARM]).found[ALARM]
        records = stored._recalled(found)[0].records
        orders = [one.order for one in records if isinstance(one, Certificate)]
        orders = [order for order in orders if order.area == attempt.command.area]
        if not (order := max(orders, key=lambda one: (one.number, bool(one.mode)), default=None)):
            return attempt.command.mode is None
        cause = self.causes[order]
        later = cause.ended >= attempt.began or self._excuse(order, cause, attempt)
        return order.mode == attempt.command.mode or bool(later)
