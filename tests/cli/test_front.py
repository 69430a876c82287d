"""Help, consoles without γ, and `-o -`."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import tocsin
from tocsin.cli import app, commands

SITE = "gamma: 1\nlinks: [[a, d], [b, d], [c, d], [d, Küche]]\ninputs: {u: [a, b, c]}\n"
COMMANDS = typer.main.get_command(app).commands
TABLE = [row for rows in commands.COMMANDS.values() for row in rows]


def test_help_lists_each_command_once_and_whole(cli):
    files = Path(commands.__file__).parent.glob("[a-z]*.py")
    modules = [file.stem.replace("_", "-") for file in files]
    assert sorted(row.name for row in TABLE) == sorted(COMMANDS) == sorted(modules)
    text = cli("--help").out
    assert max(map(len, text.splitlines())) <= 80
    assert "..." not in text.split("\n", 1)[1]
    assert all(f"$ {row.example}\n" in text for row in TABLE)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row.name)
def test_each_example_parses_and_is_in_its_own_help(cli, row):
    COMMANDS[row.name].make_context(row.name, shlex.split(row.example)[2:])
    assert row.example in " ".join(cli(row.name, "--help").out.split())


@pytest.mark.slow
def test_an_ascii_console_gets_words_for_signs(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE, "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "tocsin", "plan", tmp_path / "site.yaml"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert b"largest gamma" in done.stdout
    assert b"K\\xfcche" in done.stdout
    assert b"\\u" not in done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("plan site.yaml", "out.json"),
        ("advise site.yaml", "out.yaml"),
        ("report site.yaml", "out.html"),
        ("export site.yaml --format dot", "out.dot"),
        ("schema", "out.json"),
    ],
)
def test_a_dash_writes_the_file_alone_to_standard_output(cli, command, file):
    Path("site.yaml").write_text(SITE, "utf-8")
    piped = cli(*command.split(), "-o", "-")
    assert os.listdir() == ["site.yaml"]
    assert cli(*command.split(), "-o", file).status == piped.status
    assert piped.out == Path(file).read_text("utf-8")


def test_a_piped_plan_loads_and_its_summary_is_on_standard_error(cli):
    Path("site.yaml").write_text(SITE, "utf-8")
    result = cli("plan", "site.yaml", "-o", "-")
    Path("plan.json").write_text(result.out, "utf-8")
    assert tocsin.load("plan.json").inputs == ("u",)
    assert "5 nodes" in result.err


@pytest.mark.parametrize(
    ("command", "cause"),
    [("plan site.yaml --json", "choose one"), ("provision site.yaml", "fills a folder")],
)
def test_a_dash_is_refused_where_it_cannot_work(cli, command, cause):
    Path("site.yaml").write_text(SITE, "utf-8")
    result = cli(*command.split(), "-o", "-")
    assert (result.status, result.out, os.listdir()) == (2, "", ["site.yaml"])
    assert cause in result.err
