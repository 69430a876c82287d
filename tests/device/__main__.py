import argparse
import logging
import sys
import time
from collections import Counter

from device import rig
from device.houses import board
from device.parity import compare
from device.sites import random_device

EPISODES_TO_A_SITE = 50


def parity(options):
    counts, failed = Counter(), 0
    for first in range(0, options.episodes, EPISODES_TO_A_SITE):
        seeds = range(first, min(first + EPISODES_TO_A_SITE, options.episodes))
        try:
            counts += compare(first // EPISODES_TO_A_SITE, seeds)
        except AssertionError as error:
            print(error, flush=True)
            failed += 1
    return counts, failed


def fuzz(options):
    counts, number, end = Counter(), 0, time.monotonic() + options.seconds
    while time.monotonic() < end:
        try:
            own = random_device(number) if number % 4 else board(("door", "bell")[number // 4 % 2])
            counts.update(rig.fuzz(own, number, 300_000))
        except AssertionError as error:
            print(f"site and seed {number}: {error}")
            return counts, 1
        number += 1
    return counts, 0


def main():
    parser = argparse.ArgumentParser(description="The long checks of the C core.")
    parser.add_argument("check", choices=["parity", "fuzz"])
    parser.add_argument("--episodes", type=int, default=10_000, help="of parity")
    parser.add_argument("--seconds", type=float, default=60, help="of fuzzing")
    options = parser.parse_args()
    logging.disable()
    counts, failed = {"parity": parity, "fuzz": fuzz}[options.check](options)
    print(", ".join(f"{count:,} {name}" for name, count in counts.items()))
    print(f"{failed} sites failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
