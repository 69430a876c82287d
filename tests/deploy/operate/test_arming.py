"""Codes, `arm`, `disarm` and `log`, against real agents."""

import io
import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from live_site import Network, eventually, network

import tocsin
from tocsin.deploy.operate.client import StatusReply
from tocsin.deploy.operate.doctor import diagnose
from tocsin.deploy.operate.panel_faults import REMEDIES
from tocsin.deploy.operate.poll import agreed_panel
from tocsin.deploy.roster import read_keepers, read_roster
from tocsin.live.config.secrets import Secrets
from tocsin.live.io.http import MOST_COMMANDS
from tocsin.protocol.signed.trouble import _SENTENCES

SITE = """
gamma: 1
agents: {a: &own {at: [0, 0]}, b: *own, c: *own, pad: *own, bell: *own}
links: {range: 3}
inputs: {door: [a, b, c], attic: [a, b, c]}
live: {heartbeat: 0.2, timeout: 3}
panel:
  kept_by: [a, b, c]
  keypads: [pad]
  modes: {away: {instant: door or attic}}
  bypass: [attic]
"""
AREAS = """
gamma: 1
links: [[a, b], [a, c], [b, c]]
inputs: {door: [a, b, c], gate: [a, b, c], smoke: [a, b, c]}
live: {hold: 0.1, heartbeat: 0.2, timeout: 1.5, warmup: 1}
panel:
  modes: {away: door}
  fire: smoke
  areas: {old shed: {modes: {night: gate}}}
"""
CODE = "open sesame"


@pytest.fixture
def net(tmp_path):
    site = Network(SITE, tmp_path / "net")
    tocsin.provision(site.plan, site.root, codes={"ann": CODE})
    yield site
    site.kill(*site.processes)


def post(net, name, token=None, **body):
    status, text = net.request(name, "/api/panel", json.dumps(body).encode(), token)
    return status, json.loads(text)


@pytest.mark.slow
def test_codes_are_hashed_kept_changed_and_removed(net, cli, monkeypatch):
    def provision(*flags):
        return cli("provision", str(net.root / "site.yaml"), "-o", str(net.root), *flags)

    def owner(code):
        return Secrets.read(net.root / "pad").codes.owner(code)

    assert [n for n, path in net.folders.items() if not Secrets.read(path).codes] == ["bell"]
    assert not any(CODE.encode() in f.read_bytes() for f in net.root.rglob("*") if f.is_file())
    monkeypatch.setenv("TOCSIN_CODE_BO", "246810")
    assert "Codes are set for ann and bo." in provision("--code", "bo", "--new-keys").out
    assert (owner(CODE), owner("246810"), owner("0000")) == ("ann", "bo", None)
    monkeypatch.setenv("TOCSIN_CODE_BO", CODE)
    assert "have one code" in provision("--code", "bo").err
    assert (error := provision("--code", "135791").err) and "135791" not in error
    provision("--code", "bo", "--remove-code", "ann")
    assert (owner(CODE), owner("246810")) == ("bo", None)
    for path in net.folders.values():
        shutil.rmtree(path)
    assert "the codes are gone" in provision("--new-keys").err
    assert "No codes are set" in provision("--new-keys", "--clear-codes").out


@pytest.mark.slow
def test_a_keeper_of_the_previous_plan_is_asked_and_keeps_the_codes(net):
    (net.root / "site.yaml").write_text(SITE.replace("kept_by: [a, b, c]", "kept_by: [a, b, bell]"))
    tocsin.provision(tocsin.load(net.root / "site.yaml"), net.root)
    keepers = read_keepers(net.root)
    assert (sorted(keepers.entries), keepers.voters) == (
        ["a", "b", "bell", "c"],
        ["a", "b", "bell"],
    )
    assert all(Secrets.read(net.root / name).codes.owner(CODE) for name in keepers.entries)


def test_arm_trip_disarm_and_read_the_log(net, cli, monkeypatch):
    root = str(net.root)
    net.start(*net.names)
    assert net.status("pad")["code"] == "text" and "code" not in net.status("bell")
    assert post(net, "bell", command="disarm", code=CODE)[0] == 403
    assert post(net, "a", net.roster["a"]["read_token"], command="disarm", code=CODE)[0] == 403
    assert post(net, "a", command="disarm", cod=CODE)[0] == 400
    status, answer = post(net, "pad", command="arm_away", code=CODE)
    assert (status, answer["zones"]) == (409, ["door"])
    monkeypatch.setenv("TOCSIN_CODE", "not it")
    status, out, _ = cli("arm", root, "away")
    assert status == 1 and out == "Not armed: wrong code.\nRefused by a, b and c.\n"
    assert cli("arm", root, "abroad").status == 2
    monkeypatch.setenv("TOCSIN_CODE", CODE)
    net.sense("door", False)
    eventually(lambda: "Accepted by a, b and c." in cli("arm", root, "away").out, True)
    assert "unwatched until closed: attic." in cli("arm", root, "away").out
    net.sense("door", True)
    panel = {"state": "triggered", "causes": ["door"], "bypassed": ["attic"]}
    eventually(lambda: {key: tocsin.poll(root).panel[key] for key in panel}, panel)
    assert 'tocsin_panel_state{state="triggered"} 1' in net.request("a", "/metrics")[1]
    net.kill("c")
    monkeypatch.delenv("TOCSIN_CODE")
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{CODE}\n"))
    result = cli("disarm", root, "--json")
    assert result.status == 0 and cli("disarm", root).status == 2
    monkeypatch.setenv("TOCSIN_CODE", CODE)
    outcome = result.json
    assert (outcome["ok"], outcome["accepted"], outcome["silent"]) == (True, ["a", "b"], ["c"])
    assert "The panel is without c" in cli("doctor", root).out
    events = json.loads(cli("log", root, "--json").out)["events"]
    told = [(one["event"], one["who"]) for one in events if one["attested"]]
    assert told[-2:] == [("triggered", None), ("disarmed", "ann")] and ("wrong code", None) in told
    assert re.search("2 keepers +disarmed, by ann", cli("log", root).out)
    net.kill("b")
    assert "Not armed: it takes 2 keepers, and too few" in cli("arm", root, "away").out
    assert "Not disarmed: only 1 of the 2 keepers that it takes" in cli("disarm", root).out
    assert not any(CODE in net.log(name) for name in net.names)


@pytest.mark.slow
def test_waiting_commands_do_not_starve_the_status(net):
    tocsin.provision(net.plan, net.root, clear_codes=True)
    with tocsin.Node(net.folders["pad"]), ThreadPoolExecutor(8) as pool:
        posts = [pool.submit(post, net, "pad", command="disarm") for _ in range(8)]
        eventually(lambda: sum(one.done() for one in posts) >= 8 - MOST_COMMANDS, True)
        assert net.status("pad")["code"] is None
        assert not all(one.done() for one in posts)
        assert {one.result()[0] for one in posts} == {503}


@pytest.mark.slow
def test_areas_force_and_fire(tmp_path, cli):
    def say(*words):
        return cli(words[0], net.root, *words[1:]).out.splitlines()

    with network(AREAS, tmp_path / "net") as net:
        for name, level in ("door", True), ("gate", False), ("smoke", False):
            net.sense(name, level)
            eventually(lambda name=name: net.says(name), {level})
        assert say("arm", "away") == [
            "Not armed: door is open.",
            "Refused by a, b and c.",
            "--force would arm, with door unwatched until closed.",
        ]
        assert "unwatched until closed: door." in "".join(say("arm", "away", "--force"))
        assert "did you mean 'old shed'" in cli("disarm", net.root, "--area", "shed").err
        refused = tocsin.arm(net.root, "away", area="old shed")
        assert (refused.reason, "no mode away" in refused.error) == ("conflict", True)
        net.kill("c")
        eventually(lambda: "c is silent" in net.status("a")["panel"]["trouble"], True)
        assert "Warning: c is silent." in say("arm", "night", "--area", "old shed")

        net.sense("gate", True)
        net.sense("smoke", True)
        eventually(lambda: say("poll").count("FIRE: smoke. It is not hushed."), 1)
        eventually(lambda: tocsin.poll(net.root).panel["areas"]["old shed"]["state"], "triggered")
        assert say("disarm")[2:] == [
            "FIRE: smoke. It is hushed, and sounds again if it lasts or spreads.",
            "The main area is disarmed.",
            "The area old shed is still triggered, because of gate; "
            "disarm it with --area 'old shed'.",
        ]
        assert net.says("siren") == {True}
        assert tocsin.disarm(net.root, area="old shed").ok
        eventually(lambda: net.says("siren"), {False})
        told = [line.partition("2 keepers")[2].strip() for line in say("log")]
        assert {"fire: smoke", "fire hushed: smoke", "triggered, in old shed: gate"} <= {*told}


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrong", [{"mode": "abroad"}, {"code": 2468}, {"force": "no"}, {"area": 1}, {"timeout": 0}]
)
def test_bad_arguments_are_refused_before_anything_is_sent(net, wrong):
    with pytest.raises(tocsin.InputError, match=next(iter(wrong))):
        tocsin.arm(net.root, **{"mode": "away"} | wrong)


def test_one_agent_adds_nothing_to_the_polled_panel():
    area = {"state": "triggered", "causes": ["door"], "bypassed": []}
    panel = area | {"areas": {"shed": area}, "fire": ["smoke"], "hushed": False, "trouble": ["x"]}
    sound = {"panel": panel}
    lies = {"causes": ["x", "x"], "areas": {"y": area, "shed": 3}, "hushed": True, "trouble": "yy"}
    for odd in panel | lies, {"state": ["disarmed"], "fire": ["gas", "gas"]}, 7:
        assert agreed_panel([sound, sound, {"panel": odd}], 1) == panel
    assert not any(agreed_panel([sound], 1).values())


def as_provisioned(roster):
    installed = {"program": roster["a"].digests["program"]}
    return {"plan": roster["a"].plan, "decisions": {}, "installed": installed}


@pytest.mark.slow
@pytest.mark.parametrize("kind", _SENTENCES)
def test_doctor_has_a_fix_for_each_trouble(net, kind):
    assert kind in REMEDIES
    roster = read_roster(net.root)
    trouble = {"trouble": [{"kind": kind, "agent": "bell", "subject": "door"}]}
    status = as_provisioned(roster) | {"signed_panel": trouble}
    (finding,) = diagnose(roster, dict.fromkeys(roster, StatusReply(status)))
    assert (finding.kind, finding.agents) == (f"panel_{kind}", ["bell"])


def test_doctor_names_bad_keepers_and_outputs(net):
    roster = read_roster(net.root)
    sound = as_provisioned(roster) | {"panel": {"state": "disarmed"}}
    sound["signed_panel"] = {"trouble": [{"kind": "output", "agent": "bell", "subject": "siren"}]}
    own = {
        "a": {"keeper": {"state": "disarmed", "failure": "disk full"}},
        "b": {"keeper": {"state": "armed_away", "failure": None}},
        "pad": {"outputs": {"siren": [{"kind": "gpio", "ok": True}, 3], "armed": None}},
        "bell": {"outputs": {"siren": [{"kind": "gpio", "ok": False, "problem": "busy"}]}},
    }
    findings = diagnose(roster, {name: StatusReply(sound | own.get(name, {})) for name in roster})
    assert [(one.kind, *one.agents) for one in findings] == [
        ("keeper_storage", "a"),
        ("keeper_outvoted", "b"),
        ("output", "bell"),
    ]
