import json
import shutil
from pathlib import Path

import pytest

import tocsin
from tocsin.live.config.folder import Folder

SITE = "links: [[a, b], [b, c]]\ninputs: {hall: [a]}\n"


def keys(name):
    return json.loads(Path(f"out/{name}/keys.json").read_text())


@pytest.fixture
def provisioned(cli):
    Path("site.yaml").write_text(SITE)
    assert cli("provision", "site.yaml", "-o", "out").status == 0


def test_a_folder_holds_only_its_own_secrets_and_only_its_owner_can_read_them(provisioned):
    assert keys("a")["keys"] == {"b": keys("b")["keys"]["a"]}
    everything = "".join(file.read_text() for file in Path("out/a").iterdir())
    assert [
        s
        for s in (keys("b")["keys"]["c"], keys("b")["token"], keys("c")["token"])
        if s in everything
    ] == []
    assert {
        Path(file).stat().st_mode & 0o777 for file in ("out/a/keys.json", "out/agents.json")
    } == {0o600}


@pytest.mark.slow
def test_keys_are_replaced_only_on_request(provisioned, cli):
    before = keys("b")
    Path("site.yaml").write_text(SITE.replace("[b, c]", "[b, c], [b, d]"))
    assert "kept" in cli("provision", "site.yaml", "-o", "out").out
    assert keys("b") == before | {"keys": before["keys"] | {"d": keys("d")["keys"]["b"]}}
    shutil.rmtree("out/c")
    assert "the keys of c are gone" in cli("provision", "site.yaml", "-o", "out").err
    assert "replaced" in cli("provision", "site.yaml", "-o", "out", "--new-keys").out
    assert keys("b")["keys"]["a"] != before["keys"]["a"]


def test_names_stay_text_in_paths_and_unit_files(tmp_path):
    names = ["../up", "agents.json", 'a" %h $HOME', "Küche 2", "küche 2", "*"]
    site = tocsin.Site.from_matrices([[1] * 6] * 6, [1, 0, 0, 0, 0, 0], agents=names)
    folders = tocsin.provision(site, tmp_path / "out")
    assert [Folder.read(folder).name for folder in folders.values()] == names
    assert {folder.resolve().parent for folder in folders.values()} == {tmp_path / "out"}
    assert len({folder.name.casefold() for folder in folders.values()}) == 6
    assert folders["Küche 2"].name == "Küche 2"
    assert 'agent "/etc/tocsin/a_ _h _HOME"\n' in (folders[names[2]] / "tocsin.service").read_text()


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ("{a: {address: 'h:7000'}, b: {address: 'h:7001'}, c: {}}", "would both use h:7001"),
        ("{a: {address: 0.0.0.0}, b: {}, c: {}}", "neighbours can dial"),
        ("{a: {address: 'h/x?y'}, b: {}, c: {}}", "not HOST or HOST:PORT"),
    ],
)
def test_bad_addresses_are_refused(cli, agents, message):
    Path("site.yaml").write_text(f"{SITE}agents: {agents}")
    assert message in cli("provision", "site.yaml", "-o", "out").err
    assert not Path("out").exists()


def test_a_plan_that_fails_its_proof_is_not_provisioned(provisioned, cli):
    plan = cli("plan", "site.yaml", "--json").json
    plan["site"]["inputs"]["hall"]["gamma"] = 1
    Path("plan.json").write_text(json.dumps(plan))
    assert "fails its proof" in cli("provision", "plan.json", "-o", "out").err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 9', "upgrade Tocsin"),
        ('"rule"', '"rules"', "rule is missing"),
        ("{", "", "not valid JSON"),
    ],
)
def test_a_damaged_folder_is_named(provisioned, old, new, message):
    file = Path("out/b/agent.json")
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(tocsin.InputError, match=f"agent.json.*{message}"):
        tocsin.Node("out/b")


def test_the_sample_folder_of_version_1_opens_whole():
    folder = Folder.read(Path(__file__).parents[2] / "samples" / "folder-v1")
    assert (folder.name, folder.port, folder.sees, folder.timing.hold) == ("b", 17402, ["door"], 2)
    assert set(folder.neighbours) == set(folder.secrets.keys) == {"a", "c"}
    outcome = folder.rule.apply({"door": False}, {"a": b"\1"})
    assert (outcome.estimates, outcome.payloads) == (
        {"hall": True, "door": False},
        {"a": b"\0", "c": b"\1\0"},
    )


def test_new_keys_also_retire_those_of_an_agent_that_has_left(provisioned, cli):
    stolen = keys("c")
    Path("fewer.yaml").write_text(SITE.replace(", [b, c]", ""))
    cli("provision", "fewer.yaml", "-o", "out", "--new-keys")
    cli("provision", "site.yaml", "-o", "out")
    assert keys("c")["token"] != stolen["token"]
    assert keys("b")["keys"]["c"] != stolen["keys"]["b"]


def test_up_leaves_a_real_deployment_alone(provisioned, cli):
    assert "provisioned for real nodes" in cli("up", "site.yaml", "-o", "out").err


def test_a_node_that_is_not_running_takes_no_reading(provisioned):
    with pytest.raises(tocsin.TocsinError, match="not running"):
        tocsin.Node("out/a").read({"hall": True})


def test_the_sample_folder_of_version_2_opens_whole():
    folder = Folder.read(Path(__file__).parents[2] / "samples" / "folder-v2")
    assert (folder.name, folder.port, folder.timing.stuck) == ("porch", 17400, 3600)
    assert (
        set(folder.neighbours) == set(folder.secrets.keys) == {"bell", "hall", "kitchen", "stairs"}
    )
    assert folder.config.panel.keepers == ("porch", "stairs", "kitchen")
    assert list(folder.secrets.codes.hashes) == ["owner"]
    estimates = folder.rule.apply({"door": True}, {}).estimates
    assert (estimates["door"], estimates["window"]) == (True, None)
