"""From an alarm to its message, beside a bare request to the same server."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from measure import mebibytes, report

import tocsin

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from live_site import _opener, eventually, network
from message_server import MessageServer

SITE = """
gamma: 1
links: [[a, b], [a, c], [b, c]]
inputs: {window: {seen_by: [c], need: 1}}
panel: {modes: {away: {instant: window}}}
live: {hold: 0}
notify: [{webhook: SERVER}, {webhook: "https://127.0.0.1:1", events: [fire]}]
"""
TRIPS = 20


def run():
    with (
        tempfile.TemporaryDirectory() as root,
        MessageServer() as server,
        network(SITE.replace("SERVER", server.url), root) as net,
    ):

        def timed(action):
            time.sleep(0.3)
            server.requests.clear()
            began = time.perf_counter()
            action()
            eventually(lambda: bool(server.requests), True)
            return 1e3 * (server.requests[0].time - began)

        def trip():
            net.post("c", window=False)
            assert tocsin.disarm(root).ok
            eventually(lambda: tocsin.arm(root, "away").ok, True)
            bare = timed(lambda: _opener.open(server.url, b"{}").close())
            return timed(lambda: net.post("c", window=True)), bare

        own, bare = zip(*(trip() for _ in range(TRIPS)), strict=True)
        median, memory = statistics.median(own), mebibytes(net.processes["a"].pid)
    report("trip to message at the server, ms", median, f"slowest: {max(own):.0f}", most=100)
    report("the same, over a bare request", median / statistics.median(bare))
    report("a sender's memory, with certificates loaded, MiB", memory, most=55)
