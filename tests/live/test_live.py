"""Real agents, as processes on loopback."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import zenoh
from live_site import Network, eventually, free_ports, network, steadily

import tocsin
from tocsin.live.config.folder import Folder
from tocsin.live.wire import zenoh as transport
from tocsin.protocol.frames.channel import Channel

HEARTBEAT, TIMEOUT = 0.4, 1.6
LIVE = f"live: {{hold: 1, heartbeat: {HEARTBEAT}, timeout: {TIMEOUT}, suspect: 1}}\n"
#: d hears the three sensors; e is served only by a fan, through the relay f.
SITE = f"""
gamma: 1
links: [[a, b], [a, c], [b, c], [a, d], [b, d], [c, d], [a, e], [d, e], [b, f], [f, e], [d, f]]
inputs: {{hall: [a, b, c], door: [a, b, c]}}
decisions: {{alarm: hall, inside: hall and not door}}
{LIVE}"""
LIAR = [Path(__file__).with_name("liar.py")]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with network(SITE, tmp_path_factory.mktemp("live")) as net:
        yield net


@pytest.fixture
def net(running):
    """The running network, with all quiet."""
    running.start(*(name for name in running.names if name not in running.processes))
    for name in "hall", "door":
        running.sense(name, False)
    for decision in "alarm", "inside":
        eventually(lambda decision=decision: running.says(decision), {False})
    eventually(lambda: [running.status(name)["suspects"] for name in running.names], [[]] * 6)
    return running


@pytest.mark.parametrize("victim", "abcdef")
@pytest.mark.slow_after_first
def test_any_one_agent_may_freeze_die_or_lie(net, victim):
    def rest_follow(value):
        net.sense("hall", value, but=[victim])
        eventually(lambda: net.says("alarm", but=[victim]), {value})

    net.freeze(victim)
    rest_follow(True)
    net.kill(victim)
    rest_follow(False)
    net.start(victim, program=LIAR)
    net.sense("hall", False)
    steadily(lambda: net.says("alarm", but=[victim]), {False}, 2 * HEARTBEAT)
    net.sense("hall", True)
    rest_follow(True)
    net.kill(victim)
    net.start(victim)


@pytest.mark.slow
def test_with_more_dead_the_rest_are_right_or_unknown_and_a_restart_catches_up(net, cli):
    net.kill("a", "b")
    net.sense("hall", True)
    eventually(lambda: net.says("alarm"), {None})
    eventually(lambda: net.status("d")["suspects"], ["a", "b"])
    result = cli("poll", net.root, "--json")
    assert (result.status, result.json["decisions"]["alarm"], result.json["silent"]) == (
        1,
        None,
        ["a", "b"],
    )
    net.start("a", "b")
    net.sense("hall", True)
    eventually(lambda: net.says("alarm"), {True})

    net.kill("e")
    changes = []
    with tocsin.Node(net.folders["e"], changes.append) as node:
        # Counted in frames, not seconds, so that a busy machine cannot fail it.
        eventually(lambda: node.status()["decisions"]["alarm"], True)
        status = node.status()
        heartbeats = status["frames"]["accepted"] / len(status["neighbours"])
        eventually(lambda: changes[:1], [tocsin.Change("alarm", True, {"hall": True})])
    assert heartbeats <= 3  # a greeting and two heartbeats
    net.start("e")


def test_a_thawed_agent_does_not_act_on_what_queued_up(net):
    net.freeze("d")
    before = len(net.log("d"))
    for value in True, False:
        net.sense("hall", value)
        eventually(lambda value=value: net.says("alarm", but="d"), {value})
    time.sleep(TIMEOUT)
    net.freeze("d", False)
    eventually(lambda: net.says("alarm"), {False})
    assert "alarm is yes" not in net.log("d")[before:]


def test_forged_replayed_truncated_and_random_frames_change_nothing(net):
    """A stranger on the network records the frames of an alarm, and plays them back at d."""
    d, recorded = Folder.read(net.folders["d"]), []
    everyone = [f"127.0.0.1:{net.base_port + 2 * index}" for index in range(6)]
    with zenoh.open(transport.settings(f"127.0.0.1:{free_ports(1)}", everyone)) as stranger:
        net.sense("hall", True)
        eventually(lambda: net.says("alarm"), {True})
        tap = stranger.declare_subscriber(
            "tocsin/**", lambda s: recorded.append((str(s.key_expr), s.payload.to_bytes()))
        )
        towards_d = [transport.key(sender, "d") for sender in "abc"]
        eventually(lambda: set(towards_d) <= {key for key, _ in recorded}, True)
        tap.undeclare()
        net.sense("hall", False)
        eventually(lambda: net.says("alarm"), {False})

        before, counted, rng = net.log("d"), net.status("d")["frames"], random.Random(0)
        frames = [frame for _, frame in recorded]
        frames += [frame[: rng.randrange(len(frame))] for frame in frames]
        frames += [rng.randbytes(rng.randrange(300)) for _ in range(100)]
        frames += [Channel(a, "d", rng.randbytes(32), d.plan, 1, 0).seal(b"\1\1", 0) for a in "abc"]
        for key in [*towards_d, transport.key("nobody", "d")]:
            for frame in frames:
                stranger.put(key, frame, congestion_control=zenoh.CongestionControl.BLOCK)

        def refused():
            now = net.status("d")["frames"]
            return [now[why] - counted[why] for why in ("malformed", "forged", "replayed")]

        eventually(lambda: sum(refused()), 4 * len(frames))
    assert min(refused()) > 0
    assert net.says("alarm") == {False}
    added = net.log("d")[len(before) :].splitlines()
    assert 0 < len(added) <= 10
    assert all("dropping frames" in line for line in added)


def test_one_sensor_raises_no_alarm_yet_shows_and_a_second_within_the_window_does(net):
    net.post("a", hall=True)
    eventually(lambda: net.status("d")["outvoted"], {"hall": ["a"]})
    steadily(lambda: net.says("alarm"), {False}, 0.5)
    before = len(net.log("e"))
    net.post("a", hall=False)
    net.post("b", hall=True)
    net.post("b", hall=False)
    eventually(lambda: "alarm is yes, because hall = yes" in net.log("e")[before:], True)
    eventually(lambda: net.says("alarm"), {False})


def test_a_sensor_serves_two_decisions_and_each_names_its_causes(net):
    net.sense("hall", True)
    eventually(lambda: (net.says("alarm"), net.says("inside")), ({True}, {True}))
    assert net.status("e")["causes"] == {
        "alarm": {"hall": True},
        "inside": {"hall": True, "door": False},
    }


def test_inputs_that_rise_together_do_not_blip(net):
    before = {name: len(net.log(name)) for name in net.names}
    for name in "hall", "door":
        net.sense(name, True)
    eventually(lambda: net.says("alarm"), {True})
    steadily(lambda: net.says("inside"), {False}, 2 * HEARTBEAT)
    assert [name for name in net.names if "inside" in net.log(name)[before[name] :]] == []


@pytest.mark.slow
def test_a_restarted_site_starts_unknown_and_not_in_alarm(tmp_path):
    with network(f"links: [[a, b]]\ninputs: {{hall: [a]}}\n{LIVE}", tmp_path) as pair:
        pair.post("a", hall=True)
        eventually(lambda: pair.says("hall"), {True})
        pair.kill("a", "b")
        pair.start("a", "b")
        eventually(lambda: pair.status("b")["neighbours"], {"a": "ok"})
        assert pair.says("hall") == {None}


@pytest.mark.slow
def test_a_neighbour_on_another_plan_is_reported_and_not_believed(tmp_path):
    site = "links: {one_way: [[a, b]]}\ninputs: {hall: [a]}\n" + LIVE
    with network(site, tmp_path) as pair:
        pair.post("a", hall=True)
        eventually(lambda: pair.says("hall"), {True})
        pair.kill("a")
        (tmp_path / "site.yaml").write_text(site + "decisions: {calm: not hall}")
        changed = tocsin.load(tmp_path / "site.yaml")
        tocsin.provision(changed, tmp_path, base_port=pair.base_port, settled=True)
        pair.start("a")
        pair.post("a", hall=True)
        eventually(lambda: pair.status("b")["reasons"], {"a": ["runs another plan"]})
        eventually(lambda: pair.says("hall", but="a"), {None})


def test_http_needs_the_token_and_refuses_bad_bodies(net):
    assert net.request("a", "/health", token="")[0] == 200
    for path in (
        "/",
        "/api/status",
        "/metrics",
        "/nowhere",
        f"/api/status?token={net.roster['a']['token']}",
    ):
        assert net.request("a", path, token=net.roster["b"]["token"])[0] == 401
    assert net.request("a", "/api/readings", b'{"hall": true}', token="é")[0] == 401
    for body in (
        b"",
        b"[1]",
        b"\xff",
        b"[" * 50_000,
        b'{"hall": "no"}',
        b'{"hall": true, "hal": true}',
    ):
        assert net.request("a", "/api/readings", body)[0] == 400
    assert net.request("a", "/api/readings", b" " * 70_000)[0] == 413
    assert net.status("a")["readings"] == {"hall": False, "door": False}
    assert 'tocsin_decision{decision="alarm"} 0\n' in net.request("a", "/metrics")[1]


def test_an_agent_listens_on_its_two_loopback_ports_alone_and_loads_nothing_heavy(net):
    process = Path(f"/proc/{net.processes['a'].pid}")
    if not process.exists():
        pytest.skip("needs /proc")
    inodes = {os.readlink(fd)[8:-1] for fd in (process / "fd").iterdir() if fd.exists()}
    bound = {
        (kind, row[1])
        for kind in ("tcp", "tcp6", "udp", "udp6")
        if (process / "net" / kind).exists()
        for row in map(str.split, (process / "net" / kind).read_text().splitlines()[1:])
        if row[9] in inodes and (row[3] == "0A" or kind.startswith("udp"))
    }
    assert bound == {("tcp", f"0100007F:{net.base_port + offset:04X}") for offset in (0, 1)}
    assert "numpy" not in (process / "maps").read_text()


def test_a_port_in_use_is_a_clear_error(net):
    with (
        pytest.raises(tocsin.TocsinError, match=r"a cannot listen on .* in use"),
        tocsin.Node(net.folders["a"]),
    ):
        pass


def test_poll_takes_more_than_gamma_to_believe(tmp_path):
    site = Network(SITE.replace("inside: hall and not door", "always: 'true'"), tmp_path)
    with tocsin.Node(site.folders["a"]):
        assert tocsin.poll(tmp_path).decisions["always"] is None
        with tocsin.Node(site.folders["b"]):
            assert tocsin.poll(tmp_path).decisions == {"alarm": None, "always": True}


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow_after_first
def test_up_runs_a_site_and_leaves_nothing_behind(tmp_path, ending):
    (tmp_path / "site.yaml").write_text("links: [[a, b]]\ninputs: {hall: [a]}")
    command = [
        sys.executable,
        "-m",
        "tocsin",
        "up",
        "site.yaml",
        "-o",
        "run",
        "--base-port",
        str(free_ports(4)),
    ]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as up:
        try:
            assert up.stdout.readline().startswith("2 agents running")
            assert tocsin.poll(tmp_path / "run").silent == []
        finally:
            up.send_signal(ending)
        up.communicate(timeout=20)  # ends only when the agents, which share the pipe, have gone too
    assert up.returncode == (0 if ending == signal.SIGINT else -ending)
    assert tocsin.poll(tmp_path / "run").silent == list(
        json.loads((tmp_path / "run/agents.json").read_text())
    )
