"""What must hold in every episode. A new guarantee of the live network gets a rule here."""

import itertools
import math
from collections import defaultdict

from tocsin.logic import evaluate
from tocsin.model.delays import old_news


class BrokenRuleError(AssertionError):
    pass


def demand(holds, world, complaint):
    if not holds:
        raise BrokenRuleError(f"at {world.now:.3f} s, {complaint}")


class Judge:
    """It knows who is `faulty`, what every sound sensor showed, and when each frame was written."""

    def __init__(self, plan, faulty, previous=None):
        self.plan, self.site, self.faulty = plan, plan.site, faulty
        #: The bound that `plan` prints; during an upgrade, the longer of the two plans'.
        self._old_news = defaultdict(float)
        for one in filter(None, [plan, previous]):
            for name in one.inputs:
                for agent, seconds in zip(one.site.names, old_news(one, name), strict=True):
                    self._old_news[agent, name] = max(self._old_news[agent, name], seconds)
        #: For each (agent, input, value), until when that agent's sensor has stood for it.
        self._until = defaultdict(lambda: -math.inf)
        self._newest, self._booted = {}, {}
        self.announcements = 0

    def booted(self, world, agent):
        self._booted[agent] = world.now
        self._newest = {link: when for link, when in self._newest.items() if link[1] != agent}

    def read(self, world, agent, levels):
        for name, level in levels.items():
            for value in False, True:
                if level is value:
                    self._until[agent, name, value] = math.inf
                elif self._until[agent, name, value] == math.inf:
                    self._until[agent, name, value] = world.now + value * self.site.hold_of(name)

    def accepted(self, world, link, written):
        """A frame counts only while it is fresh, once, and never after a later one."""
        age, said = world.now - written[0], f"{link[1]} took a frame from {link[0]}"
        demand(age < self.site.live.timeout * 1.001, world, f"{said} that is {age:.3f} s old")
        demand(written > self._newest.get(link, ()), world, f"{said} out of turn")
        self._newest[link] = written

    def announced(self, world, agent, change):
        """No sound agent announces a value that was not true, and lately."""
        self.announcements += change.value is not None
        self.check(world, agent, change.decision, change.value)

    def check(self, world, agent, decision, value):
        if agent in self.faulty or value is None:
            return
        rule = self.site.rules[decision]
        if rule.has_lost:
            early = value and world.now - self._booted[agent] < 0.999 * self.site.live.timeout
            demand(not early, world, f"{agent} says {decision} as soon as it has started")
            return
        options = itertools.product(*(self._lately(world, agent, name) for name in rule.names))
        possible = (evaluate(rule, dict(zip(rule.names, one, strict=True))) for one in options)
        demand(value in possible, world, f"{agent} says that {decision} is {value}")

    def converged(self, world, plan=None, blameless=True):
        """Once the faults have stopped, every sound agent knows all that it is promised, and
        calls no sound sensor dead."""
        plan = plan or self.plan
        truth = {name: self._promised(world, name) for name in plan.inputs}
        for agent in sorted(set(plan.site.names) - self.faulty):
            known = {n: value for n, value in truth.items() if agent not in plan.unreached(n)}
            status = world.status(agent)
            for name, rule in self.site.rules.items():
                makes = agent in self.site.audiences.get(name, [agent])
                demand(makes == (name in status["decisions"]), world, f"{agent} errs about {name}")
                if not makes:
                    continue
                said, right = status["decisions"][name], evaluate(rule, known)
                right = None if rule.has_lost and right else right
                complaint = f"{agent} ends with {name} {said}, not {right}"
                demand(right is None or said is right, world, complaint)
            blamed = {trouble["agent"] for trouble in status["trouble"]} - self.faulty
            demand(
                not (blamed and blameless),
                world,
                f"{agent} ends by blaming the sensors of {blamed}",
            )

    def _promised(self, world, name):
        sound = sorted(set(self.site.inputs[name].seen_by) - self.faulty)
        levels = [world.hosts[agent].levels[name] for agent in sound]
        if need := self.site.inputs[name].need:
            doubt = sum(levels) + len(self.site.inputs[name].seen_by) - len(sound)
            return True if sum(levels) >= need else False if doubt < need else None
        return levels[0]

    def _lately(self, world, agent, name):
        """Unknown, and each value for which enough sensors have stood or are faulty."""
        event, since = self.site.inputs[name], world.now - self._old_news[agent, name]
        faulty, values = self.faulty.intersection(event.seen_by), [None]
        for value in False, True:
            stood = {a for a in event.seen_by if self._until[a, name, value] >= since}
            enough = len(faulty) + 1
            if event.need:
                enough = event.need if value else len(event.seen_by) - event.need + 1
            values += [value] * (len(stood | faulty) >= enough)
        return values
