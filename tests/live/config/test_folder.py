import json
from pathlib import Path

import pytest

import tocsin
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import Folder
from tocsin.live.config.secrets import Secrets

SAMPLES = Path(__file__).parents[2] / "samples"
SITE = """
agents:
  a:
    mqtt: 127.0.0.1
    sensors: {door: {gpio: 4}, hall: {zigbee2mqtt: Hall}}
    outputs: {door: [{gpio: 17}, {topic: bell}, {command: [ls]}]}
  b: {}
  chip: {device: c}
links: [[a, b], [a, chip]]
inputs: {door: [a], hall: [a]}
"""


@pytest.fixture
def folder(tmp_path):
    """That of `a`, which keeps a previous plan."""
    for text in SITE.replace("door: [a]", "door: [a, b]"), SITE:
        (tmp_path / "site.yaml").write_text(text)
        folders = tocsin.provision(tocsin.load(tmp_path / "site.yaml"), tmp_path / "out")
    return folders["a"]


def damaged(value):
    """Copies of a JSON value, each with one part missing or of another type."""
    yield from (junk for junk in (None, -1, "x", [[]], {}) if type(junk) is not type(value))
    if isinstance(value, dict):
        for key, part in value.items():
            yield {other: kept for other, kept in value.items() if other != key}
            yield from (value | {key: junk} for junk in damaged(part))
    elif isinstance(value, list) and value:
        yield from ([junk, *value[1:]] for junk in damaged(value[0]))


@pytest.mark.parametrize("name", ["agent.json", "keys.json"])
def test_damage_anywhere_is_harmless_or_refused_with_the_name_of_the_file(folder, name):
    file, refused = folder / name, 0
    for data in damaged(json.loads(file.read_text())):
        file.write_text(json.dumps(data))
        try:
            Folder.read(folder)
        except tocsin.InputError as error:
            assert error.file == str(file)
            refused += 1
    assert refused > 20


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"gpio": 4', '"gpio": "4"', "sensors.door.gpio is not a whole number"),
        ('"pull": "up"', '"pull": "upp"', "sensors.door.pull is not up, down or none"),
        ('"retain": false, ', "", "outputs.door.1.retain is missing"),
        ('"on": ["on", "true", "1"], ', "", "sensors.hall is wrong: it needs 'on' and 'off'"),
        ('"mqtt": {', '"mqtt": null, "x": {', "an output has a topic, and there is no broker"),
        ('"bits"', '"bats"', "the rule of plan .* is not as it was written"),
    ],
)
def test_the_place_of_the_damage_is_named(folder, old, new, message):
    file = folder / "agent.json"
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(tocsin.InputError, match=rf"agent\.json.*{message}"):
        Folder.read(folder)


def test_a_device_is_not_dialled_as_an_agent(folder):
    own = Folder.read(folder)
    assert ([*own.agent_addresses], [*own.device_addresses]) == (["b"], ["chip"])


@pytest.mark.parametrize("sample", ["folder-v1", "folder-v2", "site-0.2.0/porch"])
def test_a_released_folder_is_written_again_with_all_that_it_had(sample):
    path = SAMPLES / sample
    released = json.loads((path / "agent.json").read_text())
    written = AgentConfig.read(path / "agent.json").stored()
    assert written == {k: v for k, v in released.items() if v or k not in ("holds", "watches")}
    assert json.loads(Secrets.read(path).text()) == json.loads((path / "keys.json").read_text())


def test_a_panel_with_no_peers_still_lists_them_for_released_agents(tmp_path):
    file = tmp_path / "agent.json"
    data = json.loads((SAMPLES / "folder-v2/agent.json").read_text())
    file.write_text(json.dumps(data | {"panel": data["panel"] | {"peers": {}}}))
    assert AgentConfig.read(file).stored()["panel"]["peers"] == {}
