import errno
import json
import os
from pathlib import Path

import pytest

import tocsin
from tocsin.live.config.folder import Folder


def stored(file):
    return json.loads(Path("out", file).read_text())


def again(names, agents=None, **keywords):
    """Provision a row of agents in which `a` sees the input, and give their ports."""
    links = [[one, other] for one in names for other in names if one < other]
    site = {"agents": {name: (agents or {}).get(name, {}) for name in names}, "links": links}
    Path("site.yaml").write_text(json.dumps(site | {"inputs": {"hall": ["a"]}}))
    folders = tocsin.provision(tocsin.load("site.yaml"), "out", **keywords)
    return {name: Folder.read(path).port for name, path in folders.items()}


def as_released():
    """Take out what the first release did not write."""
    first = "url", "token", "folder", "local", "gamma", "decisions"
    roster = {name: {key: own[key] for key in first} for name, own in stored("agents.json").items()}
    Path("out/agents.json").write_text(json.dumps(roster))
    for name in roster:
        keys = {key: stored(f"{name}/keys.json")[key] for key in ("token", "keys")}
        Path(f"out/{name}/keys.json").write_text(json.dumps(keys))


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("keywords", [{}, {"base_port": 9000}, {"new_keys": True}])
def test_agents_keep_their_ports(released, keywords):
    assert again("abc", base_port=9000) == {"a": 9000, "b": 9002, "c": 9004}
    if released:
        as_released()
    assert again("dcab", **keywords) == {"a": 9000, "b": 9002, "c": 9004, "d": 9006}
    assert again("da", **keywords) == {"a": 9000, "d": 9006}


def test_a_port_is_not_dealt_again_while_a_previous_plan_has_it():
    again("abc")
    assert again("adc")["d"] == 17406
    assert again("aedc")["e"] == 17408
    assert again("aedcb")["b"] == 17402
    again("ac", settled=True)
    assert again("acf")["f"] == 17402


@pytest.mark.parametrize("released", [False, True])
def test_another_base_port_moves_all(released):
    again("abc", base_port=9000)
    if released:
        as_released()
    assert again("cab", base_port=17400) == {"c": 17400, "a": 17402, "b": 17404}


def test_the_command_tells_the_default_base_port_from_one_that_is_given(cli):
    again("ab", base_port=9000)
    cli("provision", "site.yaml", "-o", "out")
    assert stored("a/agent.json")["port"] == 9000
    cli("provision", "site.yaml", "-o", "out", "--base-port", "17400")
    assert stored("a/agent.json")["port"] == 17400


def test_a_newcomer_steps_round_a_port_that_the_site_gives():
    agents = {"b": {"address": "localhost:17401"}}
    assert again("ab", agents) == {"a": 17404, "b": 17401}


def test_addresses_for_only_some_are_refused_where_that_cannot_work():
    agents = {"a": {"address": "a.invalid"}}
    with pytest.raises(tocsin.InputError, match="b and c have no address"):
        again("abc", agents)
    assert not Path("out").exists()
    assert len(again("abc", agents, local=True)) == 3
    assert len(again("abc", {"a": {"address": "127.0.0.2"}, "b": {"address": "localhost"}})) == 3


def test_an_old_folder_gains_a_read_token_and_keeps_it():
    again("ab")
    as_released()
    old = stored("a/keys.json")
    assert Folder.read(Path("out/a")).secrets.read_token is None
    again("ab")
    token = stored("agents.json")["a"]["read_token"]
    assert token not in (None, old["token"], stored("b/keys.json")["read_token"])
    again("ab")
    assert stored("a/keys.json") == old | {"read_token": token}


@pytest.mark.parametrize("keyword", ["settled", "new_keys", "local"])
def test_the_previous_plan_is_kept_with_its_keys_until_it_is_dropped(keyword):
    again("abc")
    first, key = stored("a/agent.json")["plan"], stored("a/keys.json")["keys"]["c"]
    again("ab")
    config, entry = stored("a/agent.json"), stored("agents.json")["a"]
    assert [old["plan"] for old in config["previous"]] == entry["previous"] == [first]
    assert (entry["plan"], entry["settings"]) == (
        config["plan"],
        {"timing": config["timing"], "holds": {}},
    )
    assert stored("a/keys.json")["keys"]["c"] == key
    again("ab", **{keyword: True})
    assert "previous" not in stored("a/agent.json")


def test_a_plan_that_only_up_ran_is_not_kept():
    again("abc", local=True)
    again("ab")
    assert "previous" not in stored("a/agent.json")


def test_the_command_says_how_to_go_on(cli):
    again("abc")
    again("ab")
    said = cli("provision", "site.yaml", "-o", "out").out
    assert all(words in said for words in ("in any order", "--settled", "may report an old value"))
    assert "--settled" not in cli("provision", "site.yaml", "-o", "out", "--settled").out


def test_a_damaged_previous_plan_is_not_dropped_unasked():
    again("ab")
    Path("out/b/agent.json").write_text("{}")
    with pytest.raises(tocsin.InputError, match=r"agent\.json.*--settled"):
        again("abc")
    assert len(again("abc", settled=True)) == 3


def test_a_settle_that_would_lose_events_is_refused(cli):
    site = "links: [[a, b]]\ninputs: {x: [a], y: [a]}\ndecisions: {z: x and y}\n"
    Path("site.yaml").write_text(site + "live: {hold: 1, settle: 3}")
    result = cli("provision", "site.yaml", "-o", "out")
    assert (result.status, "settle" in result.err, Path("out").exists()) == (2, True, False)


@pytest.mark.slow
@pytest.mark.parametrize("new_keys", [False, True])
@pytest.mark.parametrize("failing", ["d/keys.json", "b/page.html", "agents.json"])
def test_a_failure_half_way_loses_no_key(monkeypatch, new_keys, failing):
    again("abc")
    before = {file: file.read_bytes() for file in Path("out").rglob("*.json")}
    replace = os.replace

    def full(draft, path):
        if Path(path).resolve() == Path("out", failing).resolve():
            raise OSError(errno.ENOSPC, "no space left")
        replace(draft, path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        with pytest.raises(tocsin.InputError, match="no space"):
            again("abd", new_keys=new_keys)
    assert {file: file.read_bytes() for file in before} == before
    again("abd")
    assert stored("a/keys.json")["keys"]["d"] == stored("d/keys.json")["keys"]["a"]
