"""Counting equilibria beside AEON, and batch simulation beside BoolForge."""

import csv
import itertools
import subprocess
import sys
import time

import numpy as np
from measure import report, seconds
from networks import outside
from peers import boolforge_rate

import tocsin

AEON = """
import sys, biodivine_aeon as aeon
network = aeon.BooleanNetwork.from_file(sys.argv[1]).infer_valid_graph()
print(aeon.FixedPoints.symbolic(aeon.AsynchronousGraph(network)).cardinality())
"""


def run():
    _batch()
    if not (table := outside("bnet", "expected.csv")):
        return
    with open(table, newline="") as file:
        rows = list(csv.DictReader(file))
    missed, theirs = [], 0
    for row in rows:
        path, began = table.with_name(f"{row['model']}.bnet"), time.perf_counter()
        count = tocsin.analyze(tocsin.load_map(path), "count", timeout=5).fixed_point_count
        assert count is None or row["fixed_points"] in (str(count), ""), row["model"]
        if count is None or time.perf_counter() - began > 5:
            missed.append(row["model"])
        try:
            theirs += (
                subprocess.run(
                    [sys.executable, "-c", AEON, path], capture_output=True, timeout=5
                ).returncode
                == 0
            )
        except subprocess.TimeoutExpired:
            continue
    report(
        f"models of {len(rows)} read and counted within 5 s",
        len(rows) - len(missed),
        f"not {' '.join(missed)}",
        least=120,
    )
    report("the same by AEON", theirs)


def _batch():
    network, peer = boolforge_rate()
    rules = {}
    for target, (rule, sources) in enumerate(zip(network.F, network.I, strict=True)):
        rows = itertools.compress(itertools.product(("!", ""), repeat=len(sources)), rule.f)
        terms = (
            " & ".join(f"{sign}x{j}" for sign, j in zip(row, sources, strict=True)) for row in rows
        )
        rules[f"x{target}"] = " | ".join(terms) or "0"
    F, states = tocsin.BooleanMap(rules), np.random.default_rng(0).random((8192, 1000)) < 0.5
    assert (
        F.step_batch(states)[0] == network.update_network_synchronously(states[0].astype(int))
    ).all()
    own = states.size * 1000 / seconds(lambda: F.step_batch(states, 1000), 3)
    report(
        "batch updates, over BoolForge's",
        own / peer,
        f"{own:.2g} against {peer:.2g} a second",
        least=500,
    )
