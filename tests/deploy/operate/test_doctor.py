"""`doctor` and `poll`, on real agents and on made-up answers."""

import copy
import json
import socket
import threading
from dataclasses import asdict, replace
from pathlib import Path

import pytest
from live_site import eventually, network

import tocsin
from tocsin.deploy.operate import client
from tocsin.deploy.operate.client import StatusReply, ask
from tocsin.deploy.operate.doctor import diagnose
from tocsin.deploy.roster import read_roster

SITE = "links: [[a, b]]\ninputs: {hall: [a]}\nlive: {heartbeat: 0.2, timeout: 2}\n"
SENSOR = {"topics": ["z/hall"], "heard": True, "offline": False, "problem": None}
MQTT = {"broker": "hub:1883", "state": "connected", "detail": "", "denied": []}


@pytest.fixture
def roster(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    tocsin.provision(tocsin.load(tmp_path / "site.yaml"), tmp_path)
    return read_roster(tmp_path)


def sound(roster, **changes):
    """What sound agents answer, with `changes` to the status of `a`."""
    common = {"plan": roster["a"].plan, "previous": [], "settings": asdict(roster["a"].settings)}
    common |= {"decisions": {"hall": True}, "frames": {"forged": 0}, "trouble": []}
    common["installed"] = {"program": roster["a"].digests["program"]}
    own = {"neighbours": {"b": "ok"}, "readings": {"hall": True}} | changes
    return {"a": StatusReply(common | own), "b": StatusReply(common | {"neighbours": {"a": "ok"}})}


def kinds(roster, replies):
    return [(one.kind, *one.agents) for one in diagnose(roster, replies)]


def bridged(mqtt=(), **sensor):
    sensors = {"sensors": {"hall": SENSOR | sensor}}
    return {"mqtt": MQTT | dict(mqtt) | sensors, "readings": {"hall": None}}


@pytest.mark.slow
def test_real_agents_through_their_faults_and_an_upgrade(tmp_path, cli):
    def found():
        return [(f["kind"], *f["agents"]) for f in cli("doctor", root, "--json").json["findings"]]

    def provision(text, **keywords):
        (root / "site.yaml").write_text(text)
        tocsin.provision(tocsin.load(root / "site.yaml"), root, **keywords)

    with network(SITE, root := tmp_path / "net") as net:
        eventually(found, [("sensor_unheard", "a")])
        net.post("a", hall=True)
        eventually(found, [])
        assert cli("doctor", root).status == 0

        net.kill("b")
        eventually(lambda: net.status("a")["neighbours"], {"b": "silent"})
        assert found() == [("unreachable_refused", "b")]
        result = cli("doctor", root)
        assert (result.status, "Fix: " in result.out) == (1, True)

        keys = (file := root / "b/keys.json").read_text()
        file.write_text(json.dumps(json.loads(keys) | {"keys": {"a": "00" * 32}}))
        net.start("b")
        eventually(found, [("other_keys", "b"), ("link_keys", "a", "b")])
        file.write_text(keys)
        assert ask(net.roster["a"]["url"], net.roster["b"]["token"], 10).failure == "token"

        provision(SITE.replace("timeout: 2", "timeout: 2, hold: 7"))
        assert "hold is 2 s, not 7 s" in cli("poll", root).out
        assert ("other_times", "a") in found()

        old = tocsin.poll(root).plan
        provision(SITE + "decisions: {alarm: hall}")
        net.kill("b")
        net.start("b")
        eventually(found, [("other_plan", "a")])
        polled = cli("poll", root, "--json").json
        assert polled["plans"] == {"a": old, "b": polled["plan"]}
        assert f"On another plan {old[:8]}: a." in cli("poll", root).out
        net.kill("a")
        net.start("a")
        net.post("a", hall=True)
        eventually(found, [("unsettled",)])
        provision(SITE + "decisions: {alarm: hall}", settled=True)
        eventually(found, [("previous_plan", "a", "b")])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"settings": None, "previous": None}, []),
        ({"neighbours": {"b": "silent"}}, [("link", "a", "b")]),
        ({"neighbours": {"b": "ok", "departed": "silent"}}, []),
        (bridged({"state": "refused"}, heard=False), [("broker_refused", "a")]),
        (bridged({"state": "unreachable"}, heard=False), [("broker_unreachable", "a")]),
        (bridged({"denied": ["z/hall"]}, heard=False), [("broker_denied", "a")]),
        (bridged(heard=False), [("sensor_unheard", "a")]),
        (bridged(offline=True), [("sensor_offline", "a")]),
        (bridged(problem="no such field"), [("sensor_unreadable", "a")]),
        ({"trouble": [{"agent": "a", "input": "hall", "why": "stuck"}]}, [("sensor_stuck", "a")]),
    ],
)
def test_each_fault_is_named_once(roster, changes, expected):
    assert kinds(roster, sound(roster, **changes)) == expected


def test_each_way_of_being_unreachable_has_its_own_fix(roster):
    failures = "refused", "timeout", "name", "route", "token", "garbled"
    found = [diagnose(roster, sound(roster) | {"b": StatusReply({}, why)}) for why in failures]
    assert len({one.fix for (one,) in found}) == len(failures)


def test_an_upgrade_is_not_complete_while_an_agent_is_silent(roster):
    roster = {name: replace(entry, previous=["00"]) for name, entry in roster.items()}
    replies = sound(roster) | {"b": StatusReply({}, "timeout")}
    assert kinds(roster, replies) == [("unreachable_timeout", "b")]


def test_an_old_roster_learns_its_plan_from_the_folders(roster, tmp_path):
    file, new = tmp_path / "agents.json", ("plan", "settings", "previous")
    entries = json.loads(file.read_text()).items()
    file.write_text(json.dumps({n: {k: e[k] for k in e if k not in new} for n, e in entries}))
    assert read_roster(tmp_path) == roster
    for name in roster:
        (tmp_path / name / "agent.json").unlink()
    assert kinds(read_roster(tmp_path), sound(roster)) == []
    assert len(kinds(read_roster(tmp_path), sound(roster, plan="00"))) == 2


def test_why_there_is_no_answer(monkeypatch):
    def answer():
        with server.accept()[0] as client:
            client.recv(4096)
            client.sendall(b"HTTP/1.0 200 OK\r\n\r\n[]")

    def no_such_name(*_):
        raise socket.gaierror

    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        threading.Thread(target=answer, daemon=True).start()
        assert ask(url, "token", 10).failure == "garbled"
        assert ask(url, "token", 0.1).failure == "timeout"
    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    assert ask(url, "token", 1).failure == "name"


def damaged(value):
    """Copies of a JSON value, each with one part, or one key, replaced by junk."""
    text = "\x1b[2J\r\u202e\ud800" * 999
    yield from (None, True, 10**400, float("nan"), text, [[], text], {text: {}})
    if isinstance(value, dict):
        for key, part in value.items():
            yield value | {text: part}
            yield from (value | {key: junk} for junk in damaged(part))
    elif isinstance(value, list) and value:
        yield from ([junk] for junk in damaged(value[0]))


def test_no_answer_crashes_or_garbles_the_commands(roster, tmp_path, monkeypatch, capsys):
    from typer import Exit

    from tocsin.cli.commands.doctor import doctor
    from tocsin.cli.commands.poll import poll
    from tocsin.deploy.operate import poll as polling

    trouble = [{"agent": "a", "input": "hall", "why": "dead"}]
    replies = sound(roster, **bridged({"denied": ["x"]}, heard=False), trouble=trouble)
    for module in client, polling:
        monkeypatch.setattr(module, "ask_all", lambda *_: replies)
    for status in damaged(copy.deepcopy(replies["a"].status)):
        if isinstance(status, dict):
            replies["a"] = StatusReply(status)
            for command in poll, doctor:
                with pytest.raises(Exit):
                    command(Path(tmp_path))
                lines = capsys.readouterr().out.split("\n")
                assert all(line.isprintable() and len(line) < 1000 for line in lines)


def test_a_pin_that_cannot_be_read_is_named_with_its_own_problem(roster):
    pins = {"hall": {"gpio": 4, "ok": False, "problem": "cannot read GPIO 4: 'GPIO busy'"}}
    [found] = diagnose(roster, sound(roster, readings={"hall": None}, pins=pins))
    assert found.problem == "The hall sensor of a fails: cannot read GPIO 4: 'GPIO busy'."
    assert found.kind == "sensor_pin" and "`sensors`" not in found.fix
