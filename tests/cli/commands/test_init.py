"""What `init` writes can be used as it is, and replaces nothing unasked."""

import re
import shlex
from pathlib import Path

import pytest
from live_site import eventually
from PIL import Image, ImageDraw
from up_site import up

import tocsin
from tocsin.deploy.local.pins import has_gpio

EXPORT = """\
entity_id,state,last_changed
binary_sensor.hall_motion,off,2025-03-01T08:00:00.000Z
binary_sensor.hall_motion,on,2025-03-01T08:10:00.000Z
binary_sensor.hall_motion,off,2025-03-01T08:11:00.000Z
binary_sensor.hall_motion,on,2025-03-01T08:30:00.000Z
binary_sensor.hall_motion,off,2025-03-01T08:31:00.000Z
binary_sensor.stairs_pir2,off,2025-03-01T08:00:00.000Z
binary_sensor.stairs_pir2,on,2025-03-01T08:10:05.000Z
binary_sensor.stairs_pir2,off,2025-03-01T08:10:15.000Z
binary_sensor.front_door,off,2025-03-01T08:00:00.000Z
binary_sensor.hall_motion_battery,on,2025-03-01T08:00:00.000Z
sensor.temperature,21.5,2025-03-01T09:00:00.000Z
person.ann,not_home,2025-03-01T08:00:00.000Z
"""


def next_steps(result):
    assert result.status == 0, result.err
    return [shlex.split(line) for line in re.findall(r"^  tocsin (.*)", result.out, re.M)]


@pytest.mark.parametrize(
    ("flags", "nodes"),
    [
        ([], ["hall", "stairs", "kitchen", "porch"]),
        (["--doors", "a,b,c"], ["a", "b", "c"]),
        (
            ["--motion", 'no,Küche 2,a: #"1', "--doors", "no,007"],
            ["no", "Küche 2", 'a: #"1', "007"],
        ),
    ],
)
def test_a_home_is_proved_and_provisioned(cli, flags, nodes):
    steps = next_steps(cli("init", *flags))
    assert steps == [["up", "site.yaml", "--no-pins"], ["drill", "site.yaml"]]
    assert cli("verify", "site.yaml").status == 0
    assert list(tocsin.load("site.yaml").agents) == nodes
    assert cli("provision", "site.yaml", "-o", "nodes").status == 0


@pytest.mark.slow
def test_the_usual_home_passes_the_drill_once_someone_is_told(cli):
    cli("init")
    text, count = re.subn("# (?=notify:|heartbeat:)", "", Path("site.yaml").read_text())
    Path("site.yaml").write_text(text)
    site = tocsin.load("site.yaml")
    assert {one.kind for one in site.inputs.values()} >= {"motion", "door", "window", "smoke"}
    sirens = [name for name, one in site.agents.items() if one.outputs]
    assert (count, len(sirens), len(site.panel.keypads)) == (2, 2, 2)
    result = cli("drill", "site.yaml")
    assert result.status == 0, result.out


@pytest.mark.slow
@pytest.mark.parametrize("factory", ["", "mock"])
def test_a_home_is_up_with_its_pins_only_where_there_are_some(cli, tmp_path, monkeypatch, factory):
    def decided(name):
        return cli("poll", "run", "--json").json["decisions"][name]

    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", factory)
    if not factory:
        monkeypatch.delenv("GPIOZERO_PIN_FACTORY")
        if has_gpio():
            pytest.skip("this machine has GPIO")
    cli("init", "--doors", "a,b,c")
    with up("site.yaml", tmp_path, 3) as site:
        if factory:  # A mock pin rests high, as an open door does.
            eventually(lambda: decided("a_door"), True)
        else:
            assert site.ask("/api/sense", {"value": False})[0] == 200
            eventually(lambda: (decided("a_door"), decided("trouble")), (False, False))


@pytest.mark.slow
def test_a_picture_is_placed_from_another_folder(cli, typing):
    picture = Image.new("L", (250, 200), 255)
    ImageDraw.Draw(picture).rectangle((25, 25, 225, 175), outline=0, width=10)
    picture.save("my flat.png")
    Path("sites").mkdir()
    typing("2", "gone.png", "'my flat.png' ", "4")
    _, place = next_steps(cli("init", "-o", "sites/flat.yaml"))
    assert "../my flat.png" in Path("sites/flat.yaml").read_text()
    assert cli(*place, "--time-limit", 0.2).status == 0
    assert len(tocsin.load("sites/flat-placed.yaml").agents) == 1


def test_an_export_is_replayed(cli):
    Path("history.csv").write_text(EXPORT)
    result = cli("init", "--history", "history.csv")
    assert "Left out: binary_sensor.hall_motion_battery and sensor.temperature." in result.out
    decisions = cli(*next_steps(result)[1], "--json").json["decisions"]
    assert list(decisions) == ["motion", "front_door"]
    assert decisions["motion"]["false_alarms"] == 1
    assert decisions["motion"]["any_one"]["false_alarms"] == 2


def test_a_file_is_replaced_only_on_request(cli, typing):
    Path("site.yaml").write_text("mine")
    assert "give --force" in cli("init").err
    typing("")
    assert cli("init").status == 2
    assert Path("site.yaml").read_text() == "mine"
    typing("y", "5", "1", "a, b, c", "-", "-", "a")
    assert cli("init").status == 0
    assert list(tocsin.load("site.yaml").agents) == ["a", "b", "c"]
    assert cli("init", "--force", "--doors", "x,y,z").status == 0
    assert list(tocsin.load("site.yaml").agents) == ["x", "y", "z"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--motion a,b", "it takes three"),
        ("--motion a,b,c --history bare.csv", "choose one start"),
        ("--nodes a,b,c", "goes with --mqtt"),
        ("--mqtt 127.0.0.1 --nodes a,b", "it takes three"),
        ("--mqtt me:secret@127.0.0.1", "TOCSIN_MQTT_PASSWORD"),
        ("--mqtt http://127.0.0.1", "expected HOST"),
        ("--floor flat.png", "--width"),
        ("--floor flat.png --width 9", "flat.png"),
        ("--history bare.csv", "no binary_sensor"),
        ("--history odd.csv", "odd.csv:2: "),
    ],
)
def test_a_bad_start_writes_nothing(cli, flags, cause):
    Path("bare.csv").write_text(re.sub("binary.*\n", "", EXPORT))
    Path("odd.csv").write_text(EXPORT.replace("off", "maybe", 1))
    result = cli("init", *flags.split())
    assert (result.status, cause in result.err) == (2, True), result.err
    assert not Path("site.yaml").exists()
