"""Real processes on 127.0.0.1 and 127.0.0.2, which stand for two networks."""

import json
import socket
from contextlib import ExitStack

import pytest
from live_site import Network, eventually, free_ports
from message_server import MessageServer

import tocsin
from tocsin.deploy.operate.client import ask, request
from tocsin.deploy.roster import read_roster
from tocsin.live.config.folder import Folder

SITE = """
gamma: 1
agents: {a: {address: HERE}, b: {address: HERE}, c: {address: HERE}}
live: {hold: 0.1, heartbeat: 0.25, timeout: 2, warmup: 2}
links: [[a, b], [b, c], [c, a]]
inputs: {door: [a, b, c]}
panel: {modes: {away: {instant: door}}}
"""
BOTH = "[127.0.0.1, 127.0.0.2]"


@pytest.fixture(autouse=True)
def second_loopback():
    try:
        socket.create_server(("127.0.0.2", 0)).close()
    except OSError:
        pytest.skip("needs 127.0.0.2")


def provision(root, text, **options):
    (root / "site.yaml").write_text(text)
    paths = tocsin.provision(tocsin.load(root / "site.yaml"), root, **options)
    return {name: Folder.read(path) for name, path in paths.items()}


@pytest.mark.slow
def test_a_running_site_gains_a_network_one_node_at_a_time(tmp_path, cli):
    def troubles():
        return {text for name in net.names for text in net.status(name)["panel"]["trouble"]}

    def install(name):
        net.kill(name)
        net.start(name)
        net.post(name, door=False)

    net, codes = Network(SITE.replace("HERE", "127.0.0.1"), tmp_path), {"Ann": "246810"}
    with ExitStack() as exits:
        exits.callback(lambda: net.kill(*net.processes))
        net.start(*net.names)
        net.sense("door", False)
        eventually(lambda: net.says("ready"), {True})
        assert tocsin.arm(tmp_path, "away").ok
        provision(tmp_path, SITE.replace("HERE", BOTH), codes=codes)
        install("a")
        install("b")
        eventually(troubles, {"c is not heard on network 2"})
        findings = json.loads(cli("doctor", tmp_path, "--json").out)["findings"]
        (finding,) = (one for one in findings if one["kind"] not in ("other_codes", "other_keys"))
        assert (finding["kind"], finding["agents"]) == ("network", ["c"])
        assert "c (http://127.0.0.2:" in finding["problem"]
        install("c")
        eventually(troubles, set())
        eventually(lambda: net.says("armed"), {True})
        for entry in read_roster(tmp_path).values():
            frames = ask(entry.other_urls, entry.token, 10).status["frames"]
            assert frames["copy"] and not frames["replayed"]

        assert not tocsin.disarm(tmp_path, code="000000").ok
        assert max(net.log(name).count("wrong code") for name in net.names) == 1
        roster = tmp_path / "agents.json"
        roster.write_text(roster.read_text().replace("127.0.0.1", "127.0.0.3"))
        assert tocsin.disarm(tmp_path, code="246810").ok
        assert tocsin.poll(tmp_path, timeout=10).silent == []


def test_a_request_goes_to_one_address_only():
    with MessageServer() as first, MessageServer() as second:
        assert request([first.url, second.url], "token", "/", 10, {}) == (200, {})
        assert len(first.requests) + len(second.requests) == 1


def test_an_address_that_hangs_is_passed_over():
    with MessageServer() as server, ExitStack() as exits:
        full = exits.enter_context(socket.create_server(("127.0.0.2", 0), backlog=0))
        exits.enter_context(socket.create_connection(full.getsockname()))
        hanging = f"http://127.0.0.2:{full.getsockname()[1]}"
        assert request([hanging, server.url], "token", "/", 3600, {}) == (200, {})
        closed = f"http://127.0.0.1:{free_ports(1)}"
        assert request([hanging, closed], "token", "/", 0.5) == ("refused", None)


@pytest.mark.parametrize(
    ("addresses", "ports"),
    [
        (BOTH, [17400, 17400]),
        ("[127.0.0.1, '127.0.0.2:7000']", [17400, 7000]),
        ("[a.local, 192.0.2.1, 198.51.100.1]", [17400, 18400, 19400]),
    ],
)
def test_each_network_has_a_port_that_provisioning_again_keeps(tmp_path, addresses, ports):
    text = f"agents: {{a: {{address: {addresses}}}, b: {{address: {BOTH}}}}}\n"
    for _ in range(2):
        a, b = provision(tmp_path, text + "links: [[a, b]]\ninputs: {door: [a]}").values()
        assert [port for _, port in a.places] == ports
        assert b.networks[1] == {"a": ["{}:{}".format(*a.places[1])]}
        assert (a.core.networks, a.config.version, a.config.previous) == ({"b": 2}, 3, ())


@pytest.mark.parametrize(
    ("addresses", "cause"),
    [
        ("['a.local:7000', '192.0.2.1:7001']", "give each a port, at least two apart"),
        ("['a.local:65000', 192.0.2.1]", "'a' cannot listen on 192.0.2.1:66000"),
        ("[192.0.2.1, '192.0.2.2:7000']", "'b' and 'a' would both use 192.0.2.2:7000"),
    ],
)
def test_ports_that_cannot_be_are_refused(tmp_path, addresses, cause):
    text = f"agents: {{a: {{address: {addresses}}}, b: {{address: '192.0.2.2:7000'}}}}\n"
    with pytest.raises(tocsin.InputError, match=cause):
        provision(tmp_path, text + "links: [[a, b]]\ninputs: {door: [a]}")


@pytest.mark.parametrize(("addresses", "local"), [("127.0.0.1", False), (BOTH, True)])
def test_a_site_on_one_network_stores_nothing_of_others(tmp_path, addresses, local):
    provision(tmp_path, SITE.replace("HERE", addresses), local=local)
    for file in "agents.json", "a/agent.json":
        assert '"other_' not in (tmp_path / file).read_text()
