"""Method `signed` with real processes."""

from pathlib import Path

import pytest
from live_site import eventually, network, steadily

import tocsin

RING = """
gamma: 1
links: [[a0, a1], [a1, a2], [a2, a3], [a3, a4], [a4, a5], [a5, a6], [a6, a7], [a7, a0]]
inputs: {u: [a0, a3, a5]}
live: {hold: 0}
"""


@pytest.mark.slow
def test_a_ring_of_eight_that_relay_cannot_serve_agrees_despite_a_liar(tmp_path, cli):
    with network(RING, tmp_path, but=["a0"], method="signed") as net:
        assert len(tocsin.plan(net.plan.site, method="relay").unreached("u")) >= 5
        net.start("a0", program=[Path(__file__).with_name("two_faced_observer.py")])
        for value in True, False:
            net.sense("u", value)
            eventually(lambda: net.says("u", but=["a0"]), {value})
            steadily(lambda: net.says("u", but=["a0"]), {value}, 2)
        assert [*net.status("a4")["proofs"]] == ["a0"]
        assert "The u sensor of a0 is two-faced." in cli("doctor", tmp_path).out
