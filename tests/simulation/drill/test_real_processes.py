"""Each row of the drill of three Pis, beside the same failure done to real processes."""

import re
import time
from functools import cache
from pathlib import Path

import faulty_agent
import pytest
from faulty_agent import inject
from live_site import eventually, network
from message_server import MessageServer

import tocsin

SITE = (Path(__file__).parents[2] / "samples/three-pis.yaml").read_text()
NODES, ZONES = ["porch", "hall", "stairs"], ["door", "motion"]
FAILURES = [
    *((what, name) for what in ("node", "liar") for name in NODES),
    *(("sensor", name) for name in ("door", "motion@hall", "motion@stairs")),
    ("internet", None),
    ("network", None),
]
TIMEOUT = 1.5


@cache
def drilled(folder):
    (folder / "three-pis.yaml").write_text(SITE)
    failures = tocsin.drill(tocsin.load(folder / "three-pis.yaml")).failures
    return {(one.what, one.name): one for one in failures}


def on_loopback(server):
    """With readings by HTTP, sirens that write a file, and quick times."""
    text = re.sub(r" +(address|sensors): .*\n|^(notify|heartbeat): .*\n", "", SITE, flags=re.M)
    text = text.replace("{gpio: 17}", "{command: [sh, -c, 'echo $TOCSIN_VALUE > siren']}")
    text = re.sub(r"_delay: \d+", "_delay: 0.3", text)
    text += f"live: {{hold: 0.1, heartbeat: 0.25, timeout: {TIMEOUT}, warmup: 2}}\n"
    return (
        text + f"notify: {{webhook: {server.url}}}\nheartbeat: {{url: {server.url}/up, every: 1}}"
    )


def comes(look, seconds):
    deadline = time.monotonic() + seconds
    while not look() and time.monotonic() < deadline:
        time.sleep(0.05)
    return bool(look())


@pytest.mark.slow
@pytest.mark.parametrize(("what", "name"), FAILURES)
def test_a_row_agrees(what, name, tmp_path, tmp_path_factory):
    rows = drilled(tmp_path_factory.getbasetemp())
    assert rows.keys() == {*FAILURES}
    with MessageServer() as server, network(on_loopback(server), tmp_path, but=NODES) as net:
        net.start(*NODES, program=[faulty_agent.__file__])
        for zone in ZONES:
            net.sense(zone, False)
        eventually(lambda: tocsin.arm(net.root, "away").ok, True)
        eventually(lambda: net.says("armed"), {True})
        sound = [node for node in NODES if node != name]
        sensed, _, at = (name if what == "sensor" else "").partition("@")
        deaf = {zone: [name] * (what == "liar") for zone in ZONES} | {sensed: [at or "porch"]}

        def sounds(*zones):
            files = {node: net.folders[node] / "siren" for node in sound}
            on = [node for node, f in files.items() if f.exists() and "true" in f.read_text()]
            return any({*zones} <= {*net.status(node)["panel"]["causes"]} for node in on)

        if what == "node":
            net.kill(name)
        elif what == "liar":
            inject(net, name, "lie", "quiet")
        elif what == "sensor":
            net.post(*deaf[sensed], **{sensed: None})
        else:
            server.stop()
        for node in NODES if what == "network" else ():
            inject(net, node, "cut", True)
        server.requests.clear()
        told = comes(lambda: server.events("trouble"), 10 * TIMEOUT) or not server.requests
        false_alarm = sounds()
        own = {"porch": "door"}.get(name, "motion") if what == "liar" else None
        for zone in ZONES:
            net.sense(zone, True, but=deaf[zone])
        missed = [zone for zone in ZONES if zone != own and not comes(lambda z=zone: sounds(z), 5)]
        if what == "liar":
            net.kill(name)  # it answers no command
        # The operator's computer is on the network that is down.
        disarms = what != "network" and tocsin.disarm(net.root).ok
        if what == "liar":
            net.start(name, program=[faulty_agent.__file__])
            for zone in ZONES:
                net.sense(zone, False)
            eventually(lambda: tocsin.arm(net.root, "away").ok, True)
            eventually(lambda: (net.says("armed"), sounds()), ({True}, False))
            inject(net, name, "lie", "loud")
            false_alarm = comes(sounds, 5)
    row = rows[what, name]
    assert (missed, told, disarms, false_alarm) == (
        row.missed,
        row.told,
        row.disarms,
        row.false_alarm,
    )
