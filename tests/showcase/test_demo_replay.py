"""The replay in the demo."""

import re
import shlex
import sys
from pathlib import Path

from tocsin.showcase.synthetic import synthetic_history
from tocsin.showcase.tour import show_replay


def test_the_command_in_the_site_gives_the_figures_that_the_demo_prints(cli, capsys):
    show_replay(Path())
    printed = capsys.readouterr().out
    command = re.search(r"tocsin (replay .*)", Path("hall.yaml").read_text())[1]
    rule = cli(*shlex.split(command), "--json").json["decisions"]["alarm"]
    found = re.findall(r"(\d+) false alarms?, (\d+) of (\d+) visits", printed)
    keys = "false_alarms", "missed", "events"
    assert found == [tuple(str(score[key]) for key in keys) for score in (rule["any_one"], rule)]
    assert rule["false_alarms"] < rule["any_one"]["false_alarms"] / 10
    assert "synthetic" in printed
    assert re.search("<h1>.*synthetic", Path("replay.html").read_text("utf-8"))


def test_a_plain_install_prints_the_replay_and_writes_nothing(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    monkeypatch.setattr("tocsin.showcase.tour.show_drill", lambda _: None)
    result = cli("demo")
    assert result.status == 0 and "any one sensor: " in result.out
    assert not list(Path().iterdir())


def test_the_recording_is_seeded_and_every_row_says_that_it_is_synthetic():
    assert synthetic_history() == synthetic_history() != synthetic_history(1)
    assert all("synthetic" in row for row in synthetic_history().splitlines()[1:])
