"""The `init` command."""

from __future__ import annotations

import os
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from tocsin.cli.options import check_output, output_option
from tocsin.errors import InputError, counted, listing

_MOTION, _DOORS = "hall,stairs,kitchen", "porch"


def init(
    output: Annotated[Path, output_option("FILE", "The site file to write.")] = Path("site.yaml"),
    motion: Annotated[
        str | None, Option(metavar="A,B,C", help="A home: the nodes with a motion sensor.")
    ] = None,
    doors: Annotated[
        str | None, Option(metavar="A,B", help="A home: the nodes with a door contact.")
    ] = None,
    floor: Annotated[
        Path | None, Option(metavar="PICTURE", help="A floor plan, as a JPEG or PNG.")
    ] = None,
    width: Annotated[
        float | None, Option(metavar="METRES", help="The width of the building in that picture.")
    ] = None,
    history: Annotated[
        Path | None, Option(metavar="CSV", help="Home Assistant's history export.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace FILE if it is there.")] = False,
) -> None:
    """Write a first site file, from a few questions."""
    from tocsin import formats

    asking = bool(sys.stdin and sys.stdin.isatty())
    kinds = [(motion, doors) != (None, None), (floor, width) != (None, None), history is not None]
    if sum(kinds) > 1:
        raise InputError("choose one start: --motion and --doors, --floor, or --history")
    check_output(output, ".yaml", ".yml")
    there = os.path.lexists(output) and not force
    if there and not (asking and typer.confirm(f"{output} is there already. Replace it?")):
        raise InputError("this is there already; choose another name, or give --force", file=output)
    if not any(kinds):
        start = _ask_start() if asking else "1"
        if start == "2":
            floor = _ask_path("The picture (JPEG or PNG)")
        elif start == "3":
            history = _ask_path("The export (History, Download data)")
        elif asking:
            print("Name each node after its place, with commas between; - is for none.")
            motion = typer.prompt("Nodes with a motion sensor", _MOTION)
            doors = typer.prompt("Nodes with a door contact", _DOORS)
        else:
            motion, doors = _MOTION, _DOORS
    if floor and width is None and asking:
        width = typer.prompt("The building's width from left to right, in metres", type=float)

    site = _word(output)
    if history:
        text, said = _recorded(site, history)
    elif floor or width is not None:
        text, said = _floor(output, floor, width)
    else:
        text, said = _home(site, _names(motion), _names(doors))
    formats.write_text(output, text)
    print(f"Wrote {output}: {said}")


def _ask_start() -> str:
    print("What do you start from?")
    print("  1  Nothing yet: an alarm for a home")
    print("  2  A picture of a floor plan, to place sensors on")
    print("  3  Home Assistant's history, to try rules on the sensors that you have")
    while (answer := typer.prompt("Choose", "1").strip()) not in ("1", "2", "3"):
        print("Type 1, 2 or 3.")
    return str(answer)


def _ask_path(question: str) -> Path:
    """A terminal puts quotes round a file that is dragged into it."""
    while not os.path.isfile(
        path := os.path.expanduser(typer.prompt(question).strip().strip("'\""))
    ):
        print(f"There is no file {path}.")
    return Path(path)


def _names(given: str | None) -> list[str]:
    names = (name.strip() for name in (given or "").split(","))
    return list(dict.fromkeys(name for name in names if name not in ("", "-")))


def _home(site: str, motion: list[str], doors: list[str]) -> tuple[str, str]:
    from tocsin.showcase import starters

    text = starters.home(motion, doors)
    _check(text)
    parts = [counted(len({*motion, *doors}), "node")]
    parts += [counted(len(motion), "motion sensor")] * bool(motion)
    parts += [counted(len(doors), "door contact")] * bool(doors)
    return text, f"{listing([*parts, 'a siren'])}.{_next(f'verify {site}', f'up {site}')}"


def _floor(file: Path, picture: Path | None, width: float | None) -> tuple[str, str]:
    from tocsin.showcase import starters

    if picture is None or width is None:
        raise InputError("give both --floor PICTURE and --width METRES, from left to right")
    whole = picture.resolve()
    _check(starters.floor(str(whole), width))
    text = starters.floor(os.path.relpath(whole, file.parent.resolve()), width)
    site, page = _word(file), _word(file.with_suffix(".html"))
    placed = _word(file.with_stem(f"{file.stem}-placed"))
    steps = _next(f"report {site} -o {page}", f"place {site} -o {placed}")
    return text, f"a floor {width:g} m wide. Check its walls in the report.{steps}"


def _recorded(site: str, export: Path) -> tuple[str, str]:
    from tocsin.showcase import starters
    from tocsin.showcase.entities import read_entities

    found = read_entities(export)
    text = starters.recorded(found.motion, found.others)
    _check(text)
    said = f"{counted(len(found.motion + found.others), 'sensor')}, {len(found.motion)} of motion."
    if found.left_out:
        said += f"\nLeft out: {listing(found.left_out)}."
    steps = [f"replay {site} {_word(export)}"]
    steps += [f"{steps[0]} --while {shlex.quote(f'{who}=not_home')}" for who in found.people[:1]]
    return text, said + _next(*steps)


def _check(text: str) -> None:
    """Refuse to write a site that could not be read."""
    from tocsin import formats

    with tempfile.TemporaryDirectory(prefix="tocsin-") as folder:
        draft = Path(folder, "site.yaml")
        formats.write_text(draft, text)
        try:
            formats.load(draft)
        except InputError as error:
            if error.file and Path(error.file) != draft:
                raise
            raise InputError(error.cause) from None


def _word(path: Path) -> str:
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))


def _next(*commands: str) -> str:
    return "\nNext:" + "".join(f"\n  tocsin {command}" for command in commands)
