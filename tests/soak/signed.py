"""An episode of method `signed`: agents that move, and liars that replay and sign both values."""

import functools
import itertools
import random
from collections import defaultdict, deque
from dataclasses import replace

import tocsin
from soak.episode import STORM, _sensors, _weather_it
from soak.faults import storm
from soak.rules import BrokenRuleError, Judge, demand
from soak.sites import DECISIONS, folders
from soak.world import World
from tocsin.model import Agent, Input, Links
from tocsin.protocol.readings import gossip
from tocsin.protocol.readings.records import RENEWAL, Kind, Record
from tocsin.timing import Timing

SITES = 200
TIMING = Timing.of(hold=1, heartbeat=1, timeout=4, settle=0.3)


class MovingWorld(World):
    """A frame is carried only between the pairs that are `near` each other just then."""

    near = frozenset()
    #: For each liar, what rewrites its messages.
    liars = {}  # noqa: RUF012

    def _send(self, sender, receiver, frame):
        if frozenset((sender, receiver)) in self.near:
            super()._send(sender, receiver, frame)

    def _new_core(self, name):
        core = super()._new_core(name)
        if liar := self.liars.get(name):
            liar.take_over(core.runners[0])
        return core


class Liar:
    """It rewrites the records and the renewals of each message. It remembers over a restart."""

    def __init__(self, world, manner, delay=0.0):
        self._world, self._rng, self._manner, self._delay = world, world.rng, manner, delay
        self._records, self._renewals, self._lines = [], [], defaultdict(deque)

    def take_over(self, runner):
        honest, self._runner = runner.gossip._encode, runner

        def encode(peer, message, now):
            said = runner.gossip._decode(honest(peer, message, now))
            self._records += said.records
            self._renewals += said.renewals
            records, renewals = getattr(self, self._manner)(peer, said.records, said.renewals)
            runs = bytes.fromhex(said.run), bytes.fromhex(said.has[0])
            head = gossip._HEAD.pack(*runs, said.has[1], said.after, said.upto, len(records))
            body = (gossip._SIZE.pack(len(one.raw)) + one.raw for one in records)
            return b"".join([head, *body, *(RENEWAL.pack(*one) for one in renewals)])

        runner.gossip._encode = encode

    def delays(self, peer, records, renewals):
        """It passes everything on in order, and late: the best way to keep an old reading alive."""
        line, now = self._lines[peer], self._world.now
        line.append((now + self._delay, records, renewals))
        records, renewals = [], []
        while line and line[0][0] <= now and len(records) + len(line[0][1]) <= 12:
            _, more, links = line.popleft()
            records, renewals = [*records, *more], [*renewals, *links]
        return records, renewals

    def replays(self, peer, records, renewals):
        def some(heard):
            return self._rng.sample(heard, min(len(heard), 6))

        return some(self._records), some(self._renewals)

    def forges(self, peer, records, renewals):
        def flipped(one):
            return Record.of(one.text[:-1] + bytes([one.text[-1] ^ 1]) + one.signature)

        ahead = [one._replace(place=min(one.place + 5, 255)) for one in renewals]
        return [*map(flipped, records)], ahead

    def two_faced(self, peer, records, renewals):
        """Each neighbour is told a value of its own, and nothing of anyone else."""
        ledger, told = self._runner.ledger, []
        for one in (one for one in records if one.signer == ledger.number):
            text = one.text
            if one.kind == Kind.READING:
                value = [*self._runner.gossip.peers].index(peer) % 2
                text = text[: -len(one.payload)] + bytes([value]) * len(one.payload)
            told.append(Record.of(text + ledger._key.sign(ledger.purpose, text)))
        return told, [one for one in renewals if one.signer == ledger.number]


@functools.cache
def deployment(number):
    """A ring with a few more links, and one or two agents that may meet any other."""
    rng = random.Random(number)
    gamma = rng.choice([1, 1, 1, 2])
    n, movers = 2 * gamma + rng.randint(2, 4), rng.randint(1, 2)
    names = [f"a{i}" for i in range(n + movers)]
    chords = [p for p in itertools.combinations(range(n), 2) if rng.random() < 0.3 * (gamma - 0.5)]
    pairs = {*((i, (i + 1) % n) for i in range(n)), *chords}
    inputs = {
        name: Input(tuple(rng.sample(names[:n], 2 * gamma + rng.randint(1, 2)))) for name in "uv"
    }
    if rng.random() < 0.5:
        seen_by = tuple(rng.sample(names[:n], rng.randint(1, 4)))
        inputs["u"] = Input(seen_by, need=rng.randint(1, len(seen_by)))
    anywhere = {(mover, other) for mover in range(n, n + movers) for other in range(mover)}
    agents, links = dict.fromkeys(names, Agent()), _links(len(names), pairs | anywhere)
    site = tocsin.Site(agents, links, inputs, DECISIONS, gamma, live=TIMING)
    plan = tocsin.plan(site, method="signed")
    return plan, folders(plan), pairs, sorted(anywhere)


def _links(agents, pairs):
    arcs = sorted({arc for a, b in pairs for arc in ((a, b), (b, a))})
    return Links(agents, [a for a, _ in arcs], [b for _, b in arcs])


def run_episode(seed):
    """Give the judge, or raise an error that says how to run the episode again."""
    try:
        return _episode(random.Random(seed), seed % SITES)
    except Exception as error:
        again = f'run it again with: make soak ARGS="--only signed --seed {seed}"'
        raise BrokenRuleError(f"seed {seed}: {error}; {again}") from error


def _episode(rng, number):
    plan, own, fixed, anywhere = deployment(number)
    site = plan.site
    judge = Judge(plan, set(rng.sample(site.names, site.gamma)))
    world = MovingWorld(own, rng, judge)
    manners = "delays", "delays", "replays", "forges", "two_faced", "two_faced"
    world.liars = {
        name: Liar(world, rng.choice(manners), rng.choice([0.5, 2, 3.5, 6]))
        for name in sorted(judge.faulty)
    }
    for time in 0, *sorted(rng.uniform(0, STORM - 1) for _ in range(6)), STORM - 1:
        kept = {pair for pair in fixed if time == STORM - 1 or rng.random() < 0.8}
        pairs = kept | {pair for pair in anywhere if rng.random() < 0.4}
        world.at(time, setattr, world, "near", {frozenset(site.named(pair)) for pair in pairs})
    for name in own:
        world.at(rng.uniform(0, 1), world.boot, name)
    _sensors(world, site)
    storm(world, STORM)
    _weather_it(world)
    # A neighbour that is out of reach is rightly called dead.
    there = tocsin.plan(replace(site, links=_links(len(own), pairs)), method="signed")
    judge.converged(world, there, blameless=False)
    for name in sorted({*own} - judge.faulty):
        named = world.status(name)["proofs"].keys() - judge.faulty
        demand(not named, world, f"{name} has proof against the sound {named}")
    return judge
