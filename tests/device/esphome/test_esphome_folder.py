"""The folder of `device: esphome`. `make test-devices` gives it to a real ESPHome."""

import hashlib
import json
import re
from pathlib import Path

import pytest
import yaml
from device.houses import SITE

ODD = ["${x}", "!secret a", 'a/"b"\\', "A b", "a b", "a_b", "none", "火", "水", "🔥" * 40]
HOME = Path("nodes/a/tocsin")


class Loader(yaml.SafeLoader):
    pass


for tag in ("!literal", "!secret"):
    Loader.add_constructor(tag, lambda _, node: (node.tag, node.value))


@pytest.fixture
def provision(cli):
    def run(*options, decisions=("alarm",)):
        site = {
            "gamma": 1,
            "agents": {"a": {"device": "esphome"}, "b": {}, "c": {}},
            "links": [["a", "b"], ["b", "c"], ["c", "a"]],
            "inputs": {"motion": {"seen_by": ["a", "b", "c"]}},
            "decisions": dict.fromkeys(decisions, "motion"),
        }
        Path("site.yaml").write_text(json.dumps(site, ensure_ascii=False))
        result = cli("provision", "site.yaml", "-o", "nodes", *options)
        assert result.status == 0, result.err
        return yaml.load((HOME / "package.yaml").read_text(), Loader)

    return run


def keys():
    return yaml.safe_load((HOME / "secrets.yaml").read_text())["tocsin_keys"]


def test_the_keys_are_in_the_secrets_file_alone(provision):
    package = provision()["tocsin"]
    assert package["keys"] == ("!secret", "tocsin_keys")
    assert (HOME / "secrets.yaml").stat().st_mode & 0o777 == 0o600
    assert len(keys()) == 3 * 2 * 64  # two neighbours and the operator, both ways
    holders = [f.name for f in HOME.rglob("*.*") if keys()[:64] in f.read_text()]
    assert holders == ["secrets.yaml"]
    assert not list(HOME.rglob("keys.c"))


def test_the_package_names_its_own_keys_and_table(provision):
    site = provision()["tocsin"]["site"]
    table = (HOME / "components/tocsin/site.c").read_bytes()
    assert site["table_digest"] == hashlib.sha256(table).hexdigest()
    assert site["keys_digest"] == hashlib.sha256(keys().encode()).hexdigest()
    assert provision("--new-keys")["tocsin"]["site"]["keys_digest"] != site["keys_digest"]


def test_provisioning_again_keeps_the_keys_and_the_users_files(provision):
    provision()
    before, own = keys(), [HOME.parent / "secrets.yaml", HOME.parent / "a.yaml"]
    for file in own:
        file.write_text("mine: 1\n")
    provision(decisions=["alarm", "light"])
    assert keys() == before
    assert [file.read_text() for file in own] == ["mine: 1\n"] * 2


def test_names_stay_text_and_ids_stay_apart(provision):
    sensors = provision(decisions=ODD)["binary_sensor"]
    assert [sensor["decision"] for sensor in sensors] == [("!literal", name) for name in ODD]
    assert all(re.fullmatch(r"decision_[a-z0-9_]+", sensor["id"]) for sensor in sensors)
    names = [sensor["name"][1] for sensor in sensors]
    assert all("/" not in name and len(name.encode()) <= 120 for name in names)
    assert len({sensor["id"] for sensor in sensors}) == len(ODD)
    assert len({re.sub("[^a-z0-9]", "_", name.lower()) for name in names}) == len(ODD)


def test_the_pin_of_a_siren_for_fire_is_kept_from_home_assistant(cli):
    Path("site.yaml").write_text(SITE.replace("bell: {device: c}", "bell: {device: esphome}"))
    assert cli("provision", "site.yaml", "-o", "nodes").status == 0
    package = yaml.load(Path("nodes/bell/tocsin/package.yaml").read_text(), Loader)
    internal = [sensor["id"] for sensor in package["binary_sensor"] if sensor.get("internal")]
    assert internal == ["decision_siren_pin"]
    assert package["tocsin"]["site"]["decisions"][0] == ("!literal", "siren_pin")
