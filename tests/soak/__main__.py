import argparse
import gc
import logging
import multiprocessing
import sys
import time
from collections import Counter
from functools import partial
from itertools import groupby

from soak import episode, signed
from soak.panel import omissions
from soak.panel.episodes import EPISODES, run_seed
from soak.panel.sites import SITES

#: The kinds of episode that have no panel.
PLAIN = {"plans": episode, "signed": signed}


def panel_run(seed):
    counts = Counter()
    try:
        run_seed(seed, counts=counts)
    except Exception as error:
        where = "; ".join([str(error) or repr(error), *getattr(error, "__notes__", ())])
        return counts, f'{where}; run it again with: make soak ARGS="--seed {seed}"'
    return counts, None


def plain_episode(kind, seed):
    try:
        checked = PLAIN[kind].run_episode(seed).announcements
    except episode.BrokenRuleError as error:
        return Counter(), str(error)
    return Counter({("episode", "plain network"): 1, ("checked", "announcements"): checked}), None


def _begin_worker():
    logging.disable()
    gc.set_threshold(100_000)  # collecting as often as usual takes a seventh of the time


def soak(attempt, seeds, sites):
    """Give the number of seeds that failed. Those of one site go together, to share its plan."""
    counts, failed, started = Counter(), 0, time.monotonic()
    with multiprocessing.Pool(initializer=_begin_worker) as pool:
        ordered = sorted(seeds, key=lambda seed: seed % sites)
        for done, (more, failure) in enumerate(pool.imap_unordered(attempt, ordered, 10), 1):
            counts.update(more)
            failed += bool(failure)
            if failure and failed <= 200:
                print(failure, flush=True)
            if done % 250 == 0:
                print(f"{done:,} of {len(ordered):,} seeds have run", file=sys.stderr)
    for group, rows in groupby(sorted(counts.items()), lambda row: row[0][0]):
        print(f"{group}:", *(f"{count:>11,}  {name}" for (_, name), count in rows), sep="\n")
    passed = sum(count for (group, _), count in counts.items() if group == "episode")
    print(f"{passed:,} episodes passed and {failed} failed, in {time.monotonic() - started:.0f} s")
    return failed


def main():
    parser = argparse.ArgumentParser(description="Run real cores on a virtual clock.")
    parser.add_argument("--only", choices=["panel", *PLAIN, "omissions"], default="panel")
    parser.add_argument("--episodes", type=int, help="100,000 of the panel, or else 10,000")
    parser.add_argument("--first", type=int, default=0, help="the seed to begin with")
    parser.add_argument("--seed", type=int, help="run this one seed, with its traceback")
    options = parser.parse_args()
    if options.only == "omissions":
        return omissions.report()
    if options.seed is not None:
        (run_seed if options.only == "panel" else PLAIN[options.only].run_episode)(options.seed)
        print(f"seed {options.seed}: no check failed")
        return 0
    if options.only in PLAIN:
        seeds = range(options.first, options.first + (options.episodes or 10_000))
        return bool(soak(partial(plain_episode, options.only), seeds, PLAIN[options.only].SITES))
    runs = -(-(options.episodes or 100_000) // EPISODES)
    return bool(soak(panel_run, range(options.first, options.first + runs), SITES))


if __name__ == "__main__":
    sys.exit(main())
