"""A night with a panel: arm, break in, disarm, with a storm and power cuts after each.

At most γ agents are faulty, as liars or as keepers that miss things. Storms spare only the
moments of a command and of a short detection, since missing one is what makes a keeper faulty.
"""

import functools
import itertools
import math
import random

import tocsin
from soak.faults import liar, power_cuts, storm
from soak.rules import Judge, demand
from soak.sites import TIMING, folders
from soak.world import Weather, World
from tocsin.model import Agent, Input, Links
from tocsin.model.delays import old_news
from tocsin.model.panel import Mode, Panel
from tocsin.protocol.legacy.commands import KeypadCommand

SITES = 200
#: Nothing is lost, but someone plays frames again, commands among them.
FAIR = Weather(duplicates=0.1, stragglers=0.2, longest=20)


@functools.cache
def deployment(number):
    rng = random.Random(number)
    gamma = rng.choice([1] * 19 + [2])
    names = [f"a{i}" for i in range(2 * gamma + rng.choice([1, 2, 2, 2, 3]))]
    pairs = [p for p in itertools.combinations(range(len(names)), 2) if rng.random() < 0.7]
    a, b = ([pair[end] for pair in pairs] for end in (0, 1))
    inputs = {
        "door": Input((names[0],), need=1),
        "hall": Input(tuple(rng.sample(names, 2 * gamma + 1)), need=rng.choice([None, gamma + 1])),
    }
    mode = Mode("hall", "door", rng.choice([0, 2]), rng.choice([1, 3, 7]))
    keepers = tuple(rng.sample(names, 2 * gamma + 1))
    panel = Panel({"away": mode}, None, 3, keepers, (names[0],))
    agents, links = dict.fromkeys(names, Agent()), Links(len(names), a + b, b + a)
    site = tocsin.Site(agents, links, inputs, {"hall": "hall"}, gamma, live=TIMING, panel=panel)
    plan = tocsin.plan(tocsin.advise(site).site)
    assert plan.complete
    assert tocsin.verify(plan)
    return plan, folders(plan)


class PanelJudge(Judge):
    """`allowed` gives, for each state, until when the story lets a sound agent announce it."""

    def __init__(self, plan, liars):
        super().__init__(plan, liars)
        self.memory = old_news(plan, "armed").max()
        self.allowed = {"disarmed": math.inf}
        self._held, self._in = {}, {}

    def allow(self, *states):
        self.allowed |= dict.fromkeys(states, math.inf)

    def forbid(self, world, *states):
        self.allowed |= dict.fromkeys(states, world.now + self.memory)

    def displayed(self, world, agent, panel):
        """No agent announces a state that no sound keeper was in, or that has no cause."""
        if agent in self.faulty:
            return
        if panel.keeper:
            self._held[self._in.get(agent)] = world.now
            self._in[agent] = panel.keeper.panel.state.word
        if state := panel.display.shown.state:
            kept = (
                state in self._in.values() or world.now - self._held.get(state, -1e9) < self.memory
            )
            demand(kept, world, f"{agent} says {state}, which no sound keeper was lately in")
            demand(world.now <= self.allowed.get(state, -1), world, f"{agent} falsely says {state}")

    def check(self, world, agent, decision, value):
        if decision not in ("armed", "triggered", "siren", "trouble"):
            super().check(world, agent, decision, value)
        elif agent not in self.faulty:
            implied = {("triggered", True): ["triggered"], ("siren", True): ["triggered"]}
            implied["armed", False] = ["disarmed", "arming"]
            until = [self.allowed.get(state, -1) for state in implied.get((decision, value), ())]
            complaint = f"{agent} falsely says that {decision} is {value}"
            demand(world.now <= max(until, default=math.inf), world, complaint)


def burglary(rng, number):
    plan, dealt = deployment(number % SITES)
    site, keepers = plan.site, plan.site.panel.kept_by
    suspects = [name for name in site.names[1:] if name in keepers or rng.random() < 0.3]
    faulty = rng.sample(suspects, site.gamma)
    liars = {name for name in faulty if name not in keepers or rng.random() < 0.5}
    night = _Night(
        World(dealt, rng, PanelJudge(plan, liars)), [n for n in faulty if n not in liars]
    )
    world, judge = night.world, night.world.judge
    night.until(lambda status: status["inputs"] == {"door": False, "hall": False}, "the start")

    judge.allow("arming", "armed_away")
    night.moment(night.command, "arm_away")
    judge.forbid(world, "disarmed")
    night.rough("disarm")
    night.until(lambda status: status["panel"]["state"] == "armed_away", "arming")
    night.until(lambda status: status["inputs"] == {"door": False, "hall": False}, "the calm")
    judge.forbid(world, "arming")

    zone = rng.choice(["door", "hall"])
    judge.allow("triggered", *["pending"] * (zone == "door"))
    night.moment(night.trip, zone)
    judge.forbid(world, "armed_away")
    night.rough("disarm")
    alarm = {"state": "triggered", "causes": [zone], "bypassed": []}
    night.until(lambda status: status["panel"] == alarm, "the alarm")
    if rng.random() < 0.5:  # and otherwise it is still behind when the site is disarmed
        night.catch_up("triggered")

    judge.allow("disarmed")
    night.moment(night.command, "disarm")
    night.until(lambda status: status["panel"]["state"] == "disarmed", "disarming", seconds=0)
    judge.forbid(world, "pending", "triggered")
    night.catch_up("disarmed")
    return judge


class _Night:
    """`shaky` are the keepers that miss things, lose their memory or are commanded alone."""

    def __init__(self, world, shaky):
        self.world, self.shaky, self.site = world, shaky, world.judge.site
        self.keypad, world.weather = self.site.panel.keypads[0], FAIR
        for name in sorted(world.judge.faulty):
            world.hosts[name].lie = liar(world.rng)
        for name, host in world.hosts.items():
            host.levels = {
                n: False for n in ("door", "hall") if name in self.site.inputs[n].seen_by
            }
            world.at(world.rng.uniform(0, 0.5), world.boot, name)
        world.run(0.5)

    def moment(self, action, what):
        """Something happens, in fair weather, that a shaky keeper may well be down for."""
        world = self.world
        for name in self.shaky:
            if world.rng.random() < 0.7:
                world.kill(name)
                world.at(world.now + 1.2, world.boot, name)
        world.weather = FAIR
        action(what)
        world.run(world.now + 0.4)

    def command(self, command):
        by_keypad = self.world.rng.random() < 0.6
        for name in [self.keypad] if by_keypad else self.site.panel.kept_by:
            self.world.command(name, command, command)

    def trip(self, zone):
        for delay, level in (0, True), (0.05, False):
            for agent in self.site.inputs[zone].seen_by:
                self.world.at(self.world.now + delay, self.world.sense, agent, {zone: level})

    def rough(self, rogue):
        world, until = self.world, self.world.now + 4
        storm(world, until)
        power_cuts(world, until)
        for name in self.shaky:
            mishap = world.rng.choice([self._command_alone, self._wipe])
            world.at(world.rng.uniform(world.now, until), mishap, name, rogue)
        for name in sorted(world.judge.faulty):
            world.at(world.rng.uniform(world.now, until), self._forge, name, rogue)
        world.run(until + 0.6)

    def _command_alone(self, name, command):
        self.world.command(name, command)

    def _wipe(self, name, _):
        self.world.hosts[name].card.files.clear()
        self.world.boot(name)

    def _forge(self, name, command):
        """A liar passes itself off as a keypad to everyone with whom it shares a key for that."""
        if (host := self.world.hosts[name]).awake:
            link = host.core.panel.link
            order = KeypadCommand(command, None, f"forged {self.world.now}", set(link.channels))
            link.dispatch(order, self.world.clock(name))

    def catch_up(self, state):
        self.until(lambda s: not s["keeper"] or s["keeper"]["state"] == state, "catching up")

    def until(self, holds, what, seconds=25):
        """Run until something holds at every running agent that is no liar. Unless it must hold
        at once, that includes every keeper that is not shaky being in the state that it shows."""
        world, end = self.world, self.world.now + seconds
        while True:
            awake = [n for n, h in world.hosts.items() if h.awake and n not in world.judge.faulty]
            behind = []
            for name, status in zip(awake, map(world.status, awake), strict=True):
                own = None if name in self.shaky or not seconds else status["keeper"]
                if not holds(status) or (own and own["state"] != status["panel"]["state"]):
                    behind.append(name)
            if not behind and (
                not seconds or len(awake) + len(world.judge.faulty) == len(world.hosts)
            ):
                return
            demand(world.now < end, world, f"{what} has not come to {behind}")
            world.run(world.now + 0.5)
