"""Real processes and a server on loopback: the message arrives on a bad day."""

import time

import pytest
from live_site import eventually, free_ports, network
from message_server import MessageServer

import tocsin
from tocsin.live.store.records import Directory, Records

SITE = """
name: Home
gamma: 1
live: {hold: 0.1, heartbeat: 0.25, timeout: 1, warmup: 1}
links: [[a, b], [b, c], [c, a]]
inputs: {back_door: {seen_by: [a, b, c]}}
panel: {modes: {away: {instant: back_door}}}
notify:
  - {webhook: "SERVER/${TOCSIN_HOOK}"}
"""


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("TOCSIN_HOOK", "s3cret")
    with MessageServer() as running:
        yield running


def break_in(net):
    net.sense("back_door", False)
    eventually(lambda: net.says("ready"), {True})
    assert tocsin.arm(net.root, "away").ok
    eventually(lambda: net.says("armed"), {True})
    net.sense("back_door", True)
    eventually(lambda: net.says("siren"), {True})


@pytest.mark.slow
def test_the_alarm_arrives_with_any_one_node_dead(server, tmp_path):
    def newest(key):
        return {one[key] for one in server.events("alarm") if one["id"] not in earlier}

    earlier = set()
    with network(SITE.replace("SERVER", server.url), tmp_path) as net:
        for dead in net.names:
            net.kill(dead)
            break_in(net)
            eventually(lambda: newest("agent"), {*net.names} - {dead})
            assert len(newest("id")) == 1
            assert newest("text").pop().startswith("Home: alarm. The back door opened at ")
            earlier |= newest("id")
            assert tocsin.disarm(net.root).ok
            net.start(dead)


@pytest.mark.slow
def test_it_arrives_after_an_outage_in_which_the_site_lost_power(server, tmp_path, cli):
    server.stop()
    with network(SITE.replace("SERVER", server.url), tmp_path) as net:
        break_in(net)
        tripped = time.time()
        assert tocsin.disarm(net.root).ok
        named = "a cannot send by webhook: the server refuses the connection."
        eventually(lambda: named in cli("doctor", net.root).out, True)
        assert cli("notify", net.root)[0] == 1
        net.kill(*net.names)
        server.start()
        net.start(*net.names)
        eventually(lambda: len(server.events("alarm")) >= 2, True)
        assert len({one["id"] for one in server.events("alarm")}) == 1
        assert tripped - 3 < server.events("alarm")[0]["time"] <= tripped

        tested = cli("notify", net.root)
        assert tested.status == 0 and tested.out.count("webhook  accepted") == 3
        assert {one["agent"] for one in server.events("test")} == {*net.names}
        paths = "/", "/api/status", "/metrics", "/api/log"
        shown = [net.log("a"), tested.out, *(net.request("a", path)[1] for path in paths)]
        assert "tocsin_channel_up" in shown[-2]
        assert not any("s3cret" in text or f":{server.port}" in text for text in shown)


@pytest.mark.slow
def test_bad_servers_hold_up_neither_the_siren_nor_another_channel(server, tmp_path):
    server.answers = {"/0": "hang", "/1": "trickle", "/2": (307, {"Location": "/s3cret"}, b"")}
    bad = "".join(f"  - webhook: SERVER{path}\n" for path in server.answers)
    site = SITE.replace("notify:\n", f"notify:\n{bad}") + "heartbeat: {url: SERVER/up, every: 1}"
    with network(site.replace("SERVER", server.url), tmp_path) as net:
        break_in(net)
        eventually(lambda: {"/s3cret", "/up"} <= {one.path for one in server.requests}, True)
        hanging = net.status("a")["notify"]["webhook"]
        assert hanging == {"ok": True, "problem": None, "waiting": 1}  # its first try goes on


def test_a_stored_alarm_is_sent_though_the_status_was_read_before_the_start(server, tmp_path):
    text = f"agents: [a]\ninputs: {{alarm: [a]}}\nnotify: {{webhook: '{server.url}'}}"
    (tmp_path / "s.yaml").write_text(text)
    site = tocsin.load(tmp_path / "s.yaml")
    folder = tocsin.provision(site, tmp_path / "out", base_port=free_ports(2))["a"]
    alarm = {"event": "alarm", "id": "1", "time": time.time(), "opening": "alarm"}
    records = Records(Directory.for_agent(folder), ["outbox"])
    records.save("outbox", {"waiting": {"webhook": [alarm]}})
    node = tocsin.Node(folder)
    assert node.status()["notify"]["webhook"]["waiting"] == 1
    with node:
        eventually(lambda: len(server.events("alarm")), 1)
