"""Guests' codes, duress codes and arming with no code: the flags, and real agents."""

import io
import json
import re
import time
from datetime import date, datetime

import pytest
from broker import mosquitto
from live_site import Network, eventually
from message_server import MessageServer

import tocsin
from tocsin.live.config.codes import GuestLimits
from tocsin.live.config.secrets import Secrets

SITE = """
name: flat
gamma: 1
links: all
agents: {a: {}, b: {}, c: {}}
inputs: {door: [a, b, c], gate: [a, b, c]}
live: {hold: 0.1, heartbeat: 0.2, timeout: 1.5, warmup: 1}
notify: [{webhook: "http://127.0.0.1:1/", events: duress}]
panel:
  keypads: [c]
  arm_without_code: true
  modes: {away: door, home: door}
  areas: {shed: {modes: {night: gate}}}
"""
ANN, FORCED, BO, CY = "2468", "2469", "1357", "8642"


@pytest.fixture
def net(tmp_path):
    site = Network(SITE, tmp_path / "net")
    yield site
    site.kill(*site.processes)


@pytest.fixture
def provision(net, cli, monkeypatch):
    for name, code in {"CODE_ANN": ANN, "DURESS_CODE_ANN": FORCED, "CODE_BO": BO}.items():
        monkeypatch.setenv(f"TOCSIN_{name}", code)
    site = str(net.root / "site.yaml")
    return lambda flags="": cli("provision", site, "-o", str(net.root), *flags.split())


def post(net, name, **body):
    return json.loads(net.request(name, "/api/panel", json.dumps(body).encode())[1])


def start(net):
    net.start(*net.names)
    net.sense("door", False)
    net.sense("gate", False)
    for name in net.names:
        eventually(lambda n=name: net.status(n)["inputs"], {"door": False, "gate": False})


@pytest.mark.slow
def test_limits_and_duress_codes_are_kept_changed_and_removed(net, provision, monkeypatch):
    def codes():
        return Secrets.read(net.root / "a").codes

    out = provision("--code ann --duress-code ann --guest bo --until 2999-08-24 --area shed").out
    assert "bo is a guest in shed, until 2999-08-24 at 24:00" in out
    end = datetime(2999, 8, 25).timestamp()
    provision("--new-keys --code bo")
    assert codes().guests == {"bo": GuestLimits(end, ("shed",))} and codes().arms_freely
    assert codes().owner(FORCED) == "ann (duress)"
    monkeypatch.delenv("TOCSIN_CODE_BO")
    provision("--guest bo --area main")
    assert codes().guests == {"bo": GuestLimits(end, ("",))} and codes().owner(BO) == "bo"
    (net.root / "site.yaml").write_text(SITE.replace("events: duress", "events: alarm"))
    assert "would tell nobody" in provision().err
    provision("--remove-duress-code ann --remove-code bo")
    assert ([*codes().hashes], codes().guests) == (["ann"], {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "error"),
    [
        ("--code ann --guest bo", "needs an end or an area"),
        ("--code bo --until 2999-01-01", "say whose with --guest"),
        ("--code ann --guest bo --until 2001-01-01", "cannot end in the past"),
        ("--code ann --guest bo --until 01/02/2999", "must be a day such as"),
        ("--code ann --guest bo --until 2999-02-30", "must be a day such as"),
        ("--code ann --guest bo --area shde", "shed"),
        ("--guest bo --area shed", "only guests would have codes"),
        ("--code bo --duress-code ann", "there is no code for ann"),
    ],
)
def test_bad_limits_are_refused_and_nothing_is_written(net, provision, flags, error):
    answer = provision(flags)
    assert answer.status == 2 and error in " ".join(answer.err.split())
    assert Secrets.read(net.root / "a").codes is None


@pytest.mark.slow
def test_guests_and_arming_with_no_code(net, cli, monkeypatch):
    root, end = str(net.root), time.time() + 1.5
    guests = {
        "bo": {"areas": ["shed"], "until": date(2999, 1, 1)},
        "cy": {"until": datetime.fromtimestamp(end)},
    }
    tocsin.provision(net.plan, root, codes={"ann": ANN, "bo": BO, "cy": CY}, guests=guests)
    start(net)
    assert cli("arm", root, "away").status == 0
    assert tocsin.arm(root, "home").error == "a code is needed unless the panel is disarmed"
    monkeypatch.setattr("sys.stdin", io.StringIO(ANN))
    assert cli("arm", root, "home").status == 0
    time.sleep(max(end + 0.3 - time.time(), 0))
    for code, why in (CY, "this code has expired"), (BO, "this code is not for the main area"):
        assert tocsin.disarm(root, code=code).error == why
        assert post(net, "c", command="disarm", code=code)["error"] == why
    assert {net.status(name)["panel"]["state"] for name in net.names} == {"armed_home"}
    assert tocsin.arm(root, "night", area="shed", code=BO).ok
    assert post(net, "c", command="disarm", code=BO, area="shed")["ok"]
    assert "refused disarm, by cy" in cli("log", root).out
    assert "Advice: The code of the guest cy expired" in cli("doctor", root).out


@pytest.mark.slow
def test_duress_by_each_way_in_with_each_keeper_dead(tmp_path, cli, monkeypatch, program):
    with MessageServer() as server, mosquitto(program("mosquitto"), tmp_path) as broker:
        broker.start()
        site = SITE.replace("http://127.0.0.1:1", server.url).replace("c: {}", "c: {}, pad: {}")
        site = site.replace("keypads: [c]", "keypads: [pad]\n  kept_by: [a, b, c]")
        net = Network(site + f"mqtt: {{host: 127.0.0.1, port: {broker.port}}}\n", tmp_path / "net")
        root = str(net.root)
        tocsin.provision(net.plan, root, codes={"ann": ANN}, duress_codes={"ann": FORCED})

        def by_command_line(code):
            monkeypatch.setenv("TOCSIN_CODE", code)
            return cli("disarm", root)

        def by_mqtt(code):
            configs = (text for topic, text in broker.heard if "alarm_control_panel" in topic)
            topic = min((json.loads(text)["command_topic"] for text in configs if text), key=len)
            broker.send(topic, json.dumps({"action": "DISARM", "code": code}))

        def by_http(code):
            return post(net, "pad", command="disarm", code=code)

        def published(way, code):
            """All that tells of one disarm, with each number and id masked."""
            assert tocsin.arm(root, "away", code=ANN, force=True).ok
            time.sleep(1)
            marks = {name: len(net.log(name)) for name in net.processes}
            seen = [way(code)]
            time.sleep(1.5)
            for name, mark in marks.items():
                status = net.status(name)
                assert status["panel"]["state"] == "disarmed"
                log = json.loads(net.request(name, "/api/log")[1])["entries"][-2:]
                status |= {"history": status["history"][-2:]}
                seen += [status, log, net.log(name)[mark:], net.request(name, "/metrics")]
            seen += sorted(dict(broker.heard).items())
            return [masked(one) for one in seen]

        def masked(said):
            return re.sub(r"[0-9a-f]{16,}|\d[\d.e-]*", "0", str(said))

        def senders():
            events, server.requests = server.events("duress"), []
            assert len({(one["id"], one["who"]) for one in events}) <= 1
            return sorted(one["agent"] for one in events)

        try:
            start(net)
            for dead in "abc":
                net.kill(dead)
                time.sleep(4)
                alive = sorted({*"abc"} - {dead})
                for way in by_command_line, by_http, by_mqtt:
                    ordinary = published(way, ANN)
                    assert senders() == []
                    assert published(way, FORCED) == ordinary
                    assert senders() == alive + ["pad"] * (way is not by_command_line)
                net.start(dead)
                net.post(dead, door=False, gate=False)
            assert tocsin.arm(root, "away", code=ANN, force=True).ok
            net.sense("door", True)
            eventually(lambda: net.status("a")["decisions"]["siren"], True)
            net.kill("b", "c")
            time.sleep(2)
            assert post(net, "a", command="disarm", code=FORCED)["hushed"]
            eventually(senders, ["a"])
            assert not any("duress" in net.log(name) for name in net.names)
            assert "duress" not in str([text for _, text in broker.heard])
        finally:
            net.kill(*net.processes)
