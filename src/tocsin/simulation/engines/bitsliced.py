"""The bit-sliced kernel: one route, all its rounds, 64 scenarios to a word.

A value has two rails, "is 1" and "is 0", and is unknown when neither is set. A bit is a count on
each, with a threshold for each. Without silent agents nothing is unknown, and one rail does.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tocsin.kernels import Kernel, Unsigned, Words, helper
from tocsin.simulation.scenario.conditions import (
    INVERT,
    RANDOM,
    SENSOR,
    SILENT,
    SOUND,
    STUCK1,
    TWO_FACED,
)


@helper
def _advance(
    x: Words,
    y: Words,
    start: Unsigned,
    parents: Unsigned,
    needs: Unsigned,
    mask_of: Unsigned,
    decides: NDArray[np.bool_],
    masks: Words,
    readings: Words,
    tally: Words,
    changed: Words,
) -> None:
    """Compute `y` from `x` on one rail, as if all agents were honest but for their sensors."""
    words = len(changed)
    for bit in range(len(mask_of)):
        first, mask = np.uint64(start[bit]), mask_of[bit]
        width = np.int64(start[bit + 1]) - np.int64(first)
        watched = ~np.uint64(0) if decides[bit] else np.uint64(0)
        need = np.int64(needs[bit])
        # A copy is the majority of one source three times over.
        if width == 1 or (width == 3 and need == 2):
            step = np.uint64(width // 2)
            a, b, c = parents[first], parents[first + step], parents[first + step + step]
            for w in range(words):
                new = x[a, w] & x[b, w] | (x[a, w] | x[b, w]) & x[c, w]
                changed[w] |= (x[bit, w] ^ new) & masks[mask, SOUND, w] & watched
                y[bit, w] = new
            continue
        top = need - 1 if width else 0  # tally[k] will hold the lanes with more than k ones
        for k in range(top + 1):
            for w in range(words):
                tally[k, w] = np.uint64(0) if width else readings[need, w] ^ masks[mask, SENSOR, w]
        for at in range(first, first + np.uint64(width)):
            for k in range(top, 0, -1):
                for w in range(words):
                    tally[k, w] |= tally[k - 1, w] & x[parents[at], w]
            for w in range(words):
                tally[0, w] |= x[parents[at], w]
        for w in range(words):
            changed[w] |= (x[bit, w] ^ tally[top, w]) & masks[mask, SOUND, w] & watched
            y[bit, w] = tally[top, w]


@helper
def _corrupt(x: Words, mask_of: Unsigned, masks: Words, truth: Words, noise: Words) -> None:
    """Replace freshly computed values in the lanes in which their agents are faulty."""
    rails, bits = len(x), len(mask_of)
    for bit in range(bits):
        mask = mask_of[bit]
        for w in range(len(truth) if mask else 0):
            noise[w] ^= noise[w] << np.uint64(13)
            noise[w] ^= noise[w] >> np.uint64(7)
            noise[w] ^= noise[w] << np.uint64(17)
            one = x[0, bit, w]
            zero = x[1, bit, w] if rails == 2 else ~one
            keep, swap = masks[mask, SOUND, w] | masks[mask, SENSOR, w], masks[mask, INVERT, w]
            said = masks[mask, STUCK1, w] | masks[mask, RANDOM, w] & noise[w]
            said |= masks[mask, TWO_FACED, w] & ~truth[w]
            x[0, bit, w] = one & keep | zero & swap | said
            if rails == 2:
                made_up = ~(keep | swap | masks[mask, SILENT, w])
                x[1, bit, w] = zero & keep | one & swap | made_up & ~said
    for bit in range(x.shape[1] - bits):
        for rail in range(rails):
            for w in range(len(truth)):
                x[rail, bits + bit, w] = x[rail, bit, w] ^ masks[mask_of[bit], TWO_FACED, w]


@Kernel
def run_route(
    start: Unsigned,
    parents: Unsigned,
    needs: Unsigned,
    mask_of: Unsigned,
    decides: NDArray[np.bool_],
    masks: Words,
    truth: Words,
    readings: Words,
    noise: Words,
    tally: Words,
    x: Words,
    changed: Words,
) -> Words:
    """The state ``x[rail, bit, word]`` after ``len(changed) - 1`` synchronous rounds.

    ``masks[mask_of[bit], fault]`` holds the lanes in which a bit's agent has that fault, entry 0
    being an agent that is always sound; `truth` is the input. ``needs[rail, bit]`` is a bit's
    threshold or, for a sensor, its row of ``readings[rail]``. If `x` has twice as many rows as
    there are bits, the second half is what two-faced agents tell those whom they spare.
    ``changed[t]`` receives the lanes in which a sound agent's estimate changed in round t.
    """
    y = np.empty_like(x)  # the compiler turns the loops into vector code only if x is not y
    for time in range(len(changed)):
        if time:
            for rail in range(len(x)):
                old, new, need, seen, news = (
                    x[rail],
                    y[rail],
                    needs[rail],
                    readings[rail],
                    changed[time],
                )
                _advance(old, new, start, parents, need, mask_of, decides, masks, seen, tally, news)
            x, y = y, x
        if len(masks) > 1:
            _corrupt(x, mask_of, masks, truth, noise)
    return x


@Kernel
def count_lanes(rows: Words, counts: NDArray[np.int64]) -> None:
    """Add to ``counts[lane]`` the number of rows in which that lane is set."""
    digits = np.zeros(64, np.uint64)
    for w in range(rows.shape[1]):
        digits[:] = 0
        for row in range(len(rows)):
            carry, place = rows[row, w], 0
            while carry:
                digits[place], carry = digits[place] ^ carry, digits[place] & carry
                place += 1
        for place in range(32):
            if digits[place]:
                for lane in range(64):
                    bit = digits[place] >> np.uint64(lane) & np.uint64(1)
                    counts[64 * w + lane] += np.int64(bit) << place
