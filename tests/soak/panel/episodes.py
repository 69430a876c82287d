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


def run_seed(seed, episodes=EPISODES, counts=None):
    """Run the first so many episodes of a run, and add what they were made of to `counts`."""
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
            episode = _choose(run, number)
            try:
                episode(run)
                run.calm()
            except Exception as error:
                error.add_note(f"in episode {number + 1}, {episode.__name__}, on {shape} agents")
                raise
            run.count("episode", episode.__name__.replace("_", " "))
            run.count("site", f"{shape}, γ = {run.gamma}")
            run.count("faulty", "liars" if run.world.liars else "lost cards" if run.forgetful else "none")
            run.count("cipher, signatures and JSON", "real" if real else "stand-ins")
    return run


def _choose(run, number):
    if run.judge.voted:
        return hazards.leave_the_vote
    state, inputs = run.state(), run.inputs
    if run.deployment.shape == "board":
        weights = {board.board_break_in: 12 * (state == "armed"), board.board_follows: 6}
        weights[board.board_fire] = 1
    elif run.stages and state == "armed" and number > 8 - 4 * len(run.stages):
        return hazards.upgrade
    else:
        armed, disarmed = state == "armed", state == "disarmed"
        quiet = armed or disarmed
        weights = {
            burglary.arming: 60 * disarmed + 5 * armed,
            burglary.leaving: 2 * disarmed,
            burglary.forced_arming: 3 * disarmed,
            burglary.break_in: 60 * armed,
            burglary.second_alarm: 2 * armed,
            burglary.disarming: 20 if armed else 1 if disarmed else 80,
            burglary.failed_command: 8 * quiet,
            burglary.retry: 4,
            burglary.bad_issuer: quiet,
            burglary.panic: 20 * quiet * ("panic" in inputs),
            burglary.other_area: 30 * ("shed" in inputs),
            burglary.key_switch: 30 * ("key" in inputs),
            burglary.supervision: 4 * armed * bool(run.judge.site.panel.supervised),
            hazards.fire: 20 * ("smoke" in inputs),
            hazards.fire_alone: 5 * ("smoke" in inputs),
            hazards.single_failure: 3 * quiet,
            hazards.flood: 0.4 * bool(run.world.liars),
        }
    return run.rng.choices([*weights], [*weights.values()])[0]
