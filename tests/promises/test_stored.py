"""A site that release 0.2.0 left armed carries on. Only the public API is used here."""

import json
import shutil

import pytest
from live_site import eventually
from promises.cottage import CODES, SAMPLE, SIGNED_SAMPLE, ZONES, Cottage

import tocsin
from tocsin.deploy.operate.client import request
from tocsin.deploy.operate.phones import PhoneFile


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    return Cottage.copy(tmp_path / "site")


def read(path):
    return json.loads(path.read_text("utf-8"))


def test_it_is_still_armed_and_sounds_and_the_code_disarms(site, cli, caplog):
    with site.running():
        site.reaches("armed_away", bypassed=["motion"])
        assert "provision the site again" in caplog.text
        assert "Run `tocsin provision` again" in cli("doctor", site.root).out
        with pytest.raises(tocsin.InputError, match="voted panel"):
            tocsin.arm(site.root, "away", code=CODES["ann"], force=True)
        site.sense("window", "motion")
        site.reaches("triggered", ["window"], ["motion"])
        eventually(site.siren, "true")
        assert site.command("disarm", "1357")[0] == 403
        assert site.command("disarm")[0] == 200
        site.reaches("disarmed")
        eventually(site.siren, "false")


def test_the_logs_are_whole(site, cli):
    with site.running() as nodes:
        site.reaches("armed_away", bypassed=["motion"])
        for name, released in read(SAMPLE / "logs.json").items():
            assert nodes[name].log()[: len(released)] == released
            assert site.log(name)[: len(released)] == released
            assert site.log(name)[len(released)]["event"] == "started"
        events = cli("log", site.root, "--json", "--timeout", 30).json["events"]
    everyones = [one for one in events if set(one["keepers"]) == set(ZONES)]
    assert {"ann at porch", "bob at porch"} <= {one["who"] for one in everyones}


def test_wrong_codes_are_still_counted(site):
    """`kitchen` has had four, so the next one locks it."""
    with tocsin.Node(site.root / "kitchen"):
        status, answer = site.command("disarm", "1357", at="kitchen")
        assert (status, answer["seconds"]) == (403, 30)
        assert site.command("disarm", at="kitchen")[0] == 429


def test_a_command_from_before_is_not_obeyed_again(site):
    with site.running():
        site.reaches("armed_away", bypassed=["motion"])
        assert site.command("disarm", id="the-last-disarming")[0] == 200
        assert {site.status(name)["keeper"]["state"] for name in ZONES} == {"armed_away"}


def test_provisioning_again_keeps_the_keys_the_codes_and_the_state(site, cli, monkeypatch):
    port = site.roster["porch"]["base_port"]
    done = cli("provision", site.root / "site.yaml", "-o", site.root, "--base-port", port)
    assert done.status == 0, done.err
    for name, own in Cottage(site.root).roster.items():
        assert own["previous"] == [site.roster[name]["plan"]]
        for key in "url", "token", "read_token":
            assert own[key] == site.roster[name][key], f"{name} is given another {key!r}"
        released = read(SAMPLE / name / "keys.json")
        assert read(site.root / name / "keys.json").items() >= released.items()
    monkeypatch.setenv("TOCSIN_CODE", CODES["bob"])
    with site.running():
        site.sense("motion")
        site.reaches("armed_away", bypassed=["motion"])
        assert cli("disarm", site.root, "--json").json["ok"]
        site.reaches("disarmed")


def test_a_signed_panel_carries_on_from_its_stored_orders_and_claims(tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    site = Cottage.copy(tmp_path / "site", SIGNED_SAMPLE)
    shutil.rmtree(site.root / "stairs/state")  # so that it must check what the others stored
    shed = {"state": "pending", "causes": ["gate"], "bypassed": []}
    with site.running():
        site.request("bell", "/api/readings", {"gate": False})
        eventually(
            lambda: [site.status(n)["panel"]["areas"]["shed"] for n in site.roster], [shed] * 4
        )
        assert site.status("bell")["panel"]["bypassed"] == ["motion"]
        released = read(SIGNED_SAMPLE / "logs.json")["porch"]
        assert site.log("porch")[: len(released)] == released
        token = PhoneFile.read(site.root).phones["tablet"].token("stairs")
        eventually(lambda: request(site.roster["stairs"]["url"], token, "/api/keypad", 5)[0], 200)
        assert site.command("disarm", id="the-last-disarming", at="kitchen")[0] == 409
        site.request("kitchen", "/api/readings", {"window": True})
        eventually(site.siren, "true")
        assert tocsin.disarm(site.root, code=CODES["bob"]).panel["areas"] == {"shed": shed}
        eventually(site.siren, "false")
