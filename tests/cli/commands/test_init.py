"""What `init` writes can be used as it is, and replaces nothing unasked."""

import io
import re
import shlex
from pathlib import Path

import pytest
from PIL import Image, ImageDraw

import tocsin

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


@pytest.fixture
def typing(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    return lambda *lines: monkeypatch.setattr("sys.stdin", Terminal("\n".join([*lines, ""])))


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
def test_a_home_is_proved_and_its_pins_can_be_switched_on(cli, flags, nodes):
    assert cli(*next_steps(cli("init", *flags))[0]).status == 0
    assert list(tocsin.load("site.yaml").agents) == nodes
    wired, count = re.subn("# (?=address|sensors|outputs)", "", Path("site.yaml").read_text())
    assert count == 2 * len(nodes) + 1
    Path("site.yaml").write_text(wired)
    assert cli("provision", "site.yaml", "-o", "nodes").status == 0


def test_a_picture_is_placed_from_another_folder(cli, typing):
    picture = Image.new("L", (250, 200), 255)
    ImageDraw.Draw(picture).rectangle((25, 25, 225, 175), outline=0, width=10)
    picture.save("my flat.png")
    Path("sites").mkdir()
    typing("2", "gone.png", "'my flat.png' ", "4")
    _, place = next_steps(cli("init", "-o", "sites/flat.yaml"))
    assert "../my flat.png" in Path("sites/flat.yaml").read_text()
    assert cli(*place, "--time-limit", 0.2).status == 0
    assert len(tocsin.load("sites/flat-placed.yaml").agents) >= 2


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
    typing("y", "4", "1", "a, b, c", "-")
    assert cli("init").status == 0
    assert list(tocsin.load("site.yaml").agents) == ["a", "b", "c"]
    assert cli("init", "--force", "--doors", "x,y,z").status == 0
    assert list(tocsin.load("site.yaml").agents) == ["x", "y", "z"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--motion a,b", "it takes three"),
        ("--motion a,b,c --history bare.csv", "choose one start"),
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
