"""Which episode comes next in a run, and the running of one from its seed."""

import contextlib
import functools

from soak.panel import board, burglary, hazards
from soak.panel.network import PanelWorld
from soak.panel.run import Run
from soak.panel.sites import SITES, deployment
from soak.panel.stand_ins import patched, seeded_randomness, stand_ins

EPISODES = 20
#: One run in so many has the real cipher, signatures and JSON. It has no factor of `SITES`.
REAL_EVERY = 33


def run_seed(seed, episodes=EPISODES, counts=None, favoured=None):
    """Run the first so many episodes of a run, and add what they were made of to `counts`.

    A `favoured` kind of episode is chosen at least every other time that it fits.
    """
    site, real = seed % SITES, seed % REAL_EVERY == 0
    shape = deployment(site).shape
    with contextlib.ExitStack() as stack:
        stack.enter_context(patched(seeded_randomness(seed) + ([] if real else stand_ins())))
        world = functools.partial(board.BoardWorld, site) if shape == "board" else PanelWorld
        run = Run(site, seed, world)
        if shape == "board":
            stack.callback(run.world.close)
        if counts is not None:
            stack.callback(lambda: counts.update(run.judge.counts))
        run.start()
        if not run.judge.voted:
            run.calm()
        for number in range(episodes):
            episode = _choose(run, number, favoured)
            try:
                episode(run)
                run.calm()
            except Exception as error:
                error.add_note(f"in episode {number + 1}, {episode.__name__}, on {shape} agents")
                raise
            run.count("episode", episode.__name__.replace("_", " "))
            run.count("site", f"{shape}, γ = {run.gamma}")
            faulty = "liars" if run.world.liars else "lost cards" if run.forgetful else "none"
            run.count("faulty agents", faulty)
            run.count("cipher, signatures and JSON", "real" if real else "stand-ins")
    return run


def can_have(seed, episode):
    """Whether a seed's site suits a kind of episode, and runs with stand-ins and no board."""
    run = Run(seed % SITES, seed)
    change = run.deployment.change
    if seed % REAL_EVERY == 0 or run.deployment.shape == "board":
        return False
    if episode in (hazards.upgrade, hazards.leave_the_vote):
        return change and (change == "voted") == (episode is hazards.leave_the_vote)
    return not change and any(_weights(run, state)[episode] for state in ("armed", "disarmed"))


def _choose(run, number, favoured):
    if run.judge.voted:
        return hazards.leave_the_vote
    state = run.state()
    if run.stages and state == "armed" and number > 8 - 4 * len(run.stages):
        return hazards.upgrade
    weights = _weights(run, state)
    if weights.get(favoured) and run.rng.random() < 0.5:
        return favoured
    return run.rng.choices([*weights], [*weights.values()])[0]


def _weights(run, state):
    armed, disarmed, inputs = state == "armed", state == "disarmed", run.inputs
    quiet, liars = armed or disarmed, bool(run.world.liars)
    if run.deployment.shape == "board":
        return {board.board_break_in: 12 * armed, board.board_follows: 6, board.board_fire: 1}
    return {
        burglary.arming: 60 * disarmed + 5 * armed,
        burglary.leaving: 2 * disarmed,
        burglary.forced_arming: 3 * disarmed,
        burglary.break_in: 60 * armed,
        burglary.follower: 10 * armed * ("motion" in inputs),
        burglary.second_alarm: 2 * armed,
        burglary.disarming: 20 if armed else 1 if disarmed else 80,
        burglary.missed_disarm: 0 if disarmed else 3,
        burglary.failed_command: 8 * quiet,
        burglary.tied_commands: 2 * armed * liars,
        burglary.retry: 4,
        burglary.bad_issuer: quiet,
        burglary.panic: 20 * quiet * ("panic" in inputs),
        burglary.other_area: 30 * ("shed" in inputs),
        burglary.key_switch: 30 * ("key" in inputs),
        burglary.supervision: 4 * armed * bool(run.judge.site.panel.supervised),
        hazards.fire: 20 * ("smoke" in inputs),
        hazards.fire_alone: 5 * ("smoke" in inputs),
        hazards.single_failure: 2 * quiet,
        hazards.outage: 5 * armed * bool(run.judge.site.notify),
        hazards.flood: 0.3 * liars,
    }
