"""One seeded episode: a storm of faults, and then a calm in which all must agree."""

import random

import tocsin
from soak.faults import liar, storm
from soak.rules import BrokenRuleError, Judge
from soak.sites import deployment, successor
from soak.world import World

#: Episodes share this many sites, since planning one takes longer than an episode.
SITES = 1000
STORM = 12.0


def run_episode(seed):
    """Give the judge, or raise an error that says how to run the episode again."""
    try:
        story = STORIES[(seed + seed // SITES) % len(STORIES)]
        return story(random.Random(seed), seed % SITES)
    except Exception as error:
        flags = f"--only plans --seed {seed}"
        again = f'seed {seed}: {error}; run it again with: make soak ARGS="{flags}"'
        raise BrokenRuleError(again) from error


def _steady(rng, number):
    """One plan throughout."""
    plan, folders = deployment(number)
    world = _begin(rng, Judge(plan, _faulty(rng, plan)), plan, folders)
    _weather_it(world)
    world.judge.converged(world)
    return world.judge


def _upgrade(rng, number):
    """Any of the agents move to a new plan, in any order. All that the old plan promised holds
    throughout, and all that the new one does once every agent has it."""
    (plan, folders), (after, newer) = deployment(number), successor(number)
    judge = Judge(after, _faulty(rng, plan), previous=plan)
    world = _begin(rng, judge, plan, newer | folders)
    upgraded = rng.sample(after.site.names, rng.choice([len(newer), rng.randrange(len(newer))]))
    for name in upgraded:
        world.at(rng.uniform(1, STORM), world.install, name, newer[name])
    _weather_it(world)
    judge.converged(world, plan)
    if len(upgraded) == len(newer):
        judge.converged(world, after)
    return judge


STORIES = [_steady, _steady, _upgrade, _steady, _steady]


def _faulty(rng, plan):
    site = plan.site
    return set(rng.sample(site.names, rng.choice([0, site.gamma, site.gamma])))


def _begin(rng, judge, plan, folders):
    world = World(folders, rng, judge)
    for name in sorted(judge.faulty):
        world.hosts[name].lie = liar(rng)
    for name in folders:
        world.at(rng.uniform(0, 1), world.boot, name)
    _sensors(world, plan.site)
    storm(world, STORM)
    # Liars can starve self-routing, so there they must reform unless it is proved that they cannot.
    if plan.method == "self" and not tocsin.verify(plan):
        for name in sorted(judge.faulty):
            world.at(STORM, setattr, world.hosts[name], "lie", None)
    return world


def _weather_it(world):
    """Run through the storm, judging every second what each agent says, and then the calm."""
    for second in range(1, int(STORM) + 1):
        world.run(second)
        for name in (name for name, host in world.hosts.items() if host.awake):
            for decision, value in world.status(name)["decisions"].items():
                world.judge.check(world, name, decision, value)
    site = world.judge.site
    times = site.live
    world.run(STORM + times.timeout + 2 * times.heartbeat + site.hold_of("u") + times.settle)


def _sensors(world, site):
    """Each input changes now and then, or never. With `need`, each sensor goes its own way."""
    rng = world.rng
    for name, event in site.inputs.items():
        for together in [[agent] for agent in event.seen_by] if event.need else [event.seen_by]:
            level, span = rng.random() < 0.5, rng.choice([3, STORM])
            times = sorted(rng.uniform(0, span) for _ in range(rng.choice([0, 1, 1, 2, 5])))
            for time in 0, *times:
                level ^= True
                for agent in together:
                    world.at(time, world.sense, agent, {name: level})
