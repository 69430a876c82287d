"""One site's life: the steps of which its episodes are made, and the calm that ends each."""

import itertools
import math
import random

from soak.panel import messages
from soak.panel.issuers import Attempt, CommandLine, at_agents
from soak.panel.judge import Judge
from soak.panel.liar import ACTS, Liar
from soak.panel.network import PanelWorld, signed_panel
from soak.panel.orders import KEY_SWITCH
from soak.panel.sirens import SLACK
from soak.panel.sites import BOARD, HEARTBEAT, HOLD, SITES, TIMEOUT, deployment
from soak.panel.storm import Storm
from tocsin.protocol.panel_config import MAIN
from tocsin.protocol.results import Command

#: The most seconds that a calm may take: a keypad gives up on a command after fifteen.
_CALM = 25.0


def has_messages(seed):
    """Each site sends messages in one of four of its runs."""
    return seed // SITES % 4 == 3


class Run:
    """`seed` decides the faulty agents and all that happens."""

    def __init__(self, site, seed, world=PanelWorld):
        self.deployment, self.rng = deployment(site, has_messages(seed)), random.Random(seed)
        rng, site, suspects = self.rng, self.deployment.site, self.deployment.suspects
        faulty = rng.sample(suspects, site.gamma if rng.random() < 0.7 else 0)
        self.forgetful = [name for name in faulty if rng.random() < 0.2]
        liars = [name for name in faulty if name not in self.forgetful]
        self.judge, self.gamma = Judge(site, liars, self.forgetful), site.gamma
        self.world = world(self.deployment.folders, random.Random(f"net {seed}"), self.judge)
        self.judge.world, self.count = self.world, self.judge.count
        self.agents = [name for name in site.names if name != BOARD]
        self.world.liars = {name: Liar(self, name) for name in liars}
        self.stages, self.old_cards = list(self.deployment.stages), {}
        self.judge.voted = self.deployment.change == "voted"
        self._ids, self._open, self._storm = itertools.count(), set(), None
        self.key = False

    @property
    def inputs(self):
        return self.judge.site.inputs

    @property
    def may_lose_card(self):
        """Only a keeper's counts among the γ faults."""
        return [n for n in self.agents if n in self.forgetful or n not in self.judge.keepers]

    def start(self):
        for name, event in self.inputs.items():
            for agent in () if event.kept else event.seen_by:
                self.world.hosts[agent].levels[name] = False
        for name in self.world.hosts:
            self.world.boot(name)
        self.wait(0.2)

    def state(self, area=MAIN):
        """One of disarmed, armed, alarm, or mixed if only some agents have an alarm."""
        states = {self.judge.areas[name][area].state for name in self.judge.sound}
        words = {"alarm" if state == "triggered" else state.split("_")[0] for state in states}
        return words.pop() if len(words) == 1 else "mixed"

    def wait(self, seconds):
        self.world.run(self.world.now + seconds)

    def until(self, check, complaint, seconds):
        """Run until there is no `complaint`. With no `check`, the complaint names its own."""
        end = self.world.now + seconds
        while said := complaint():
            if self.world.now > end:
                self.judge.fail(*((check, said) if check else said))
            self.wait(0.1)

    def everywhere(self, check, holds, what, seconds=SLACK, agents=None):
        """Run until something holds at each sound agent."""

        def complaint():
            behind = [name for name in agents or self.judge.sound if not holds(name)]
            return behind and f"{what}, but not at {behind}"

        self.until(check, complaint, seconds)

    def storm(self, faults=None):
        """Begin some faults and lies, and run until the moment for something to happen."""
        rng, world = self.rng, self.world
        faults = rng.choice([0, 1, 1, 1, 2, 2, 3]) if faults is None else faults
        self._storm = storm = Storm(self, faults)
        self.judge.fair = not faults
        if self.judge.site.notify and rng.random() < 0.5:
            self.count("fault", "no internet")
            world.offline = set(rng.choice([self.agents, rng.sample(self.agents, 2)]))
        for liar in world.liars.values():
            liar.change_manner()
            for act in rng.choices(ACTS, k=rng.choice([0, 1, 1, 2])):
                world.at(storm.moment + rng.uniform(0, rng.choice([0.15, 0.6])), liar.act, act)
        world.run(storm.moment)

    def disturb(self):
        """For an episode that brings about faults of its own, and ends them."""
        self.judge.fair = False

    def outlast_storm(self):
        if storm := self._storm:
            self.world.run(max(storm.ends, self.world.now))

    def command(self, command, way=None, area=MAIN, force=False, retry=None, **quirks):
        """Give a command in some `way`, or give again the one that `retry` was an attempt at."""
        rng, judge, world = self.rng, self.judge, self.world
        keypads = judge.site.panel.keypads
        way = way or rng.choice(["command line"] * 3 + ["keypad"] * 3 * len(keypads) + ["posts"])
        asked = (
            retry.command if retry else Command(command, None, f"c{next(self._ids)}", area, force)
        )
        attempt = Attempt(asked, world.now, way == "posts" or "clock_error" in quirks)
        attempt.stormy = not judge.fair
        if not retry or judge.orders.retried(attempt):
            judge.orders.begin(attempt)
        self.count("command", way)
        if way == "command line":
            shuns = quirks.pop("shuns", None)
            near = rng.choice([n for n in judge.sound if n in judge.keepers and n != shuns])
            CommandLine(self, attempt, near, **quirks)
        elif way == "one agent":
            name = rng.choice(judge.sound)
            attempt.clockless = name not in keypads
            at_agents(self, attempt, [name])
        else:
            at_agents(self, attempt, keypads if way == "keypad" else judge.keepers)
        return attempt

    def finish(self, attempt, must_succeed=None):
        """Wait for the answer. With no fault but liars, a fitting command is ok."""
        self.until("command", lambda: attempt.ended == math.inf and "no answer comes", 20)
        must_succeed = self.judge.fair if must_succeed is None else must_succeed
        if must_succeed and not (attempt.ok or attempt.overtaken):
            self.judge.fail("command", f"{attempt.command} ends with {attempt.result}")
        return attempt

    def refused(self, attempt):
        self.finish(attempt, False)
        if attempt.ok:
            self.judge.fail("command", f"{attempt.command} ends with {attempt.result}")

    def turn_key(self):
        """Excused: it has no answer, so it counts as under way for as long as keepers may sign."""
        self.key, now = not self.key, self.world.now
        command = Command("arm_away" if self.key else "disarm", KEY_SWITCH)
        attempt = Attempt(command, now, True, ended=now + TIMEOUT + 10)
        self.judge.orders.begin(attempt)
        self.count("command", "key switch")
        self.world.sense("a", {"key": self.key})
        return attempt

    def sense(self, zone, level):
        self._open.add(zone)
        for agent in self.inputs[zone].seen_by:
            self.world.sense(agent, {zone: level})

    def pulse(self, zone, area=MAIN, again=False):
        self.judge.trip(zone, area, again=again)
        self.sense(zone, True)
        self.wait(0.05)
        self.sense(zone, False)

    def mend(self):
        """Let the storm end, and expect each siren that has a trip to learn of."""
        judge, storm = self.judge, self._storm
        self.outlast_storm()
        if not judge.fair:
            judge.disturbed_at = self.world.now
        judge.expect_sirens(0 if judge.fair else 2 * HEARTBEAT)
        if storm and not storm.noticed and storm.kinds:
            self.wait(HEARTBEAT + SLACK)
        self._storm = None

    def calm(self):
        """End the episode with its verdict."""
        judge = self.judge
        self.mend()
        self.until(None, lambda: self._unrest() or judge.verdict(), _CALM)
        if judge.site.notify:
            self.world.offline = set()
            self.until(None, judge.messages.verdict, messages.LONGEST)
            self.count("checked", "episodes after which every alarm had been delivered")
        for zone in self._open:
            judge.closed(zone)
        if self._open:
            self.wait(HOLD)
        judge.sirens.quiet_until = -math.inf
        self._open, judge.trips, judge.fair, judge.fire.possible = set(), [], True, False

    def _unrest(self):
        judge, world = self.judge, self.world
        for name in judge.sound:
            if not world.hosts[name].awake or name in world.unwritten_since:
                return "durable", f"{name} has not stored its state"
            if name not in judge.sirens.on_since and judge.sirens.owed[name]:
                return "siren", f"{name} has yet to sound"
        if any(attempt.ended == math.inf for attempt in judge.orders.attempts[-4:]):
            return "command", "no answer comes"
        first = judge.sound[0]
        for name in judge.sound:
            panel = signed_panel(world.hosts[name].core)
            for area, status in judge.areas[name].items():
                held = judge.orders.held.get((name, area))
                if not held or held != judge.orders.held.get((first, area)):
                    return "order", f"{name} and {first} hold different orders"
                if status.state in ("arming", "pending", None):
                    return "order", f"{name} stays {status.state}"
                word = f"armed_{held[0].mode}" if held[0].mode else "disarmed"
                if status.state not in ("triggered", word):
                    return "order", f"{name} is {status.state} under {held[0]}"
            for zone, level in panel.alarm._zones.levels.items():
                if level is not False and zone not in panel.config.unserved:
                    return "zones", f"{name} does not see {zone} closed"
            if judge.status[name].fire:
                return "fire", f"{name} goes on showing a fire"
            now = world.clock(name)
            for other in panel.config.peers:
                if other in judge.sound and not panel.gossip.hears(other, now):
                    return "zones", f"{name} does not hear {other}"
        return None
