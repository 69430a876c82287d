"""The flash and RAM of the micro:bit's firmware, which is run on QEMU to measure its stack."""

import json
import shutil
import sys
import tempfile
from itertools import combinations
from pathlib import Path

from measure import report

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from device.qemu import microbit
from live_site import eventually, network

from tocsin.live.config.folder import Folder

OTHERS, INPUTS = [f"n{at}" for at in range(8)], [f"zone{at:02}" for at in range(16)]
SITE = {
    "gamma": 1,
    "agents": {"chip": {"device": "c"}} | {name: {} for name in OTHERS},
    "links": list(combinations(["chip", *OTHERS], 2)),
    "inputs": {n: ["chip", OTHERS[at % 8], OTHERS[(at + 1) % 8]] for at, n in enumerate(INPUTS)},
    "decisions": {f"floor{at}": " or ".join(INPUTS[4 * at : 4 * at + 4]) for at in range(4)},
    "live": {"hold": 0},
}
PANEL = {
    "kept_by": OTHERS[:3],
    "modes": {
        "away": {
            "delayed": " or ".join(INPUTS[:2]),
            "follower": " or ".join(INPUTS[2:6]),
            "instant": " or ".join(INPUTS[6:13]),
        },
        "home": {"instant": " or ".join(INPUTS[6:13])},
    },
    "always": INPUTS[13],
    "fire": " or ".join(INPUTS[14:]),
    "siren_time": 1,
}
#: The chip's button is the sensor of a zone that it holds.
WITH_PANEL = SITE | {
    "inputs": SITE["inputs"] | {INPUTS[0]: {"seen_by": ["chip"], "need": 1}},
    "panel": PANEL,
}
#: What an interrupt adds if it comes at the deepest call: the processor's 36, and the handler's.
INTERRUPT = 64


def run():
    if missing := [p for p in ("arm-none-eabi-gcc", "qemu-system-arm") if not shutil.which(p)]:
        print(f"  skipped: no {' or '.join(missing)}; `make test-devices` installs them")
        return
    what = "Cortex-M0, 8 neighbours, 16 inputs"
    _measure(what, SITE, 12 * 1024, 2 * 1024)
    _measure(f"{what}, a panel", WITH_PANEL, 12 * 1024, 2560)


def _measure(what, site, most_flash, most_ram):
    with (
        tempfile.TemporaryDirectory() as root,
        network(json.dumps(site), root, but=["chip"]) as net,
        microbit.running(net.folders["chip"]) as board,
    ):
        assert sum("chip" in Folder.read(net.folders[n]).neighbours for n in OTHERS) == 8
        for level in True, False, True:
            board.press(level)
            for name in INPUTS:
                net.sense(name, level)
            eventually(board.pad, level)
        (flash, fixed), stack = microbit.sizes(board.firmware), board.stack()
    report(f"{what}: bytes of flash", flash, "zenoh-pico publishes up to 50 KB", most=most_flash)
    parts = f"{fixed:,} static + {stack} of stack + {INTERRUPT} for an interrupt"
    detail = f"{parts}; zenoh-pico publishes up to 15 KB"
    report(f"{what}: bytes of RAM", fixed + stack + INTERRUPT, detail, most=most_ram)
