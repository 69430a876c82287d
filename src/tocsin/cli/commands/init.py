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

_NODES = "hall,stairs,kitchen"
#: For each kind of sensor on a pin: what it is called, and the nodes that have one by default.
_WIRED = {
    "motion": ("motion sensor", _NODES),
    "door": ("door contact", "porch"),
    "window": ("window contact", "stairs,kitchen"),
    "smoke": ("smoke detector", "kitchen"),
}


def init(
    output: Annotated[Path, output_option("FILE", "The site file to write.")] = Path("site.yaml"),
    mqtt: Annotated[
        str | None,
        Option(metavar="HOST[:PORT]", help="Find sensors on this broker; add new ones to FILE."),
    ] = None,
    nodes: Annotated[
        str | None, Option(metavar="A,B,C", help="With --mqtt: the nodes that read them.")
    ] = None,
    motion: Annotated[
        str | None, Option(metavar="A,B,C", help="A home: the nodes with a motion sensor.")
    ] = None,
    doors: Annotated[
        str | None, Option(metavar="A,B", help="A home: the nodes with a door contact.")
    ] = None,
    windows: Annotated[
        str | None, Option(metavar="A,B", help="A home: the nodes with a window contact.")
    ] = None,
    smoke: Annotated[
        str | None, Option(metavar="A,B", help="A home: the nodes with a smoke detector.")
    ] = None,
    floor: Annotated[
        Path | None, Option(metavar="PICTURE", help="A floor plan, as a JPEG, PNG, SVG or PDF.")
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
    wired = dict(zip(_WIRED, (motion, doors, windows, smoke), strict=True))
    starts = wired.values(), (floor, width), (history,), (mqtt,)
    kinds = [any(flag is not None for flag in flags) for flags in starts]
    if sum(kinds) > 1:
        raise InputError("choose one start: --mqtt, --motion and --doors, --floor, or --history")
    if nodes is not None and mqtt is None:
        raise InputError("--nodes goes with --mqtt; --motion and --doors name their own nodes")
    check_output(output, ".yaml", ".yml")
    there = os.path.lexists(output) and not force
    replace = f"{output} is there already. Replace it?"
    if there and mqtt is None and not (asking and typer.confirm(replace)):
        raise InputError("this is there already; choose another name, or give --force", file=output)
    if not any(kinds):
        start = _ask_start() if asking else "1"
        if start == "2":
            floor = _ask_path("The picture (JPEG, PNG, SVG or PDF)")
        elif start == "3":
            history = _ask_path("The export (History, Download data)")
        elif start == "4":
            mqtt, there = typer.prompt("The broker, as HOST or HOST:PORT"), False
        elif asking:
            print("Name each node after its place, with commas between; - is for none.")
            for kind, (called, usual) in _WIRED.items():
                wired[kind] = typer.prompt(f"Nodes with a {called}", usual)
        else:
            wired = {kind: usual for kind, (_, usual) in _WIRED.items()}
    if floor and width is None and asking:
        width = typer.prompt("The building's width from left to right, in metres", type=float)

    site = _word(output)
    if mqtt is not None:
        if nodes is None and asking and not there:
            nodes = typer.prompt("Your nodes, three or more, each named after its place", _NODES)
        text, said = _discovered(output, there, mqtt, nodes, asking)
        if not text:
            print(said)
            return
    elif history:
        text, said = _recorded(site, history)
    elif floor or width is not None:
        text, said = _floor(output, floor, width)
    else:
        text, said = _home(site, {kind: _names(own) for kind, own in wired.items()})
    formats.write_text(output, text)
    print(f"Wrote {output}: {said}")


def _ask_start() -> str:
    print("What do you start from?")
    print("  1  Nothing yet: an alarm for a home")
    print("  2  A picture of a floor plan, to place sensors on")
    print("  3  Home Assistant's history, to try rules on the sensors that you have")
    print("  4  An MQTT broker, with the sensors of Zigbee2MQTT or Home Assistant")
    while (answer := typer.prompt("Choose", "1").strip()) not in ("1", "2", "3", "4"):
        print("Type 1, 2, 3 or 4.")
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


def _home(site: str, wired: dict[str, list[str]]) -> tuple[str, str]:
    from tocsin.showcase import starters

    text = starters.home(wired)
    _check(text)
    parts = [counted(len({node for own in wired.values() for node in own}), "node")]
    parts += [counted(len(own), _WIRED[kind][0]) for kind, own in wired.items() if own]
    return text, f"{listing([*parts, '2 sirens'])}.{_try_home(site)}"


def _discovered(
    file: Path, there: bool, address: str, nodes: str | None, asking: bool
) -> tuple[str, str]:
    """The text is empty if the file is to stay as it is."""
    from tocsin.cli.terminal.guesses import correct, print_guesses, print_left_out
    from tocsin.showcase.discovery import zigbee2mqtt
    from tocsin.showcase.discovery.site_file import SiteFile
    from tocsin.showcase.discovery.survey import broker_at, survey

    broker = broker_at(address)
    if there and nodes is not None:
        raise InputError("this has its nodes already; leave out --nodes", file=file)
    if there:
        draft = SiteFile.read(file, address, broker)
    else:
        draft = SiteFile.new(_names(_NODES if nodes is None else nodes), address)
    found, messages = survey(broker)
    sensors, sirens = draft.news(found)
    if sensors or sirens:
        print_guesses(sensors, sirens)
    print_left_out(found.left_out)
    if sensors and asking:
        correct(sensors)
    used = [one for one in sensors if not one.doubt]
    if not (there or used):
        raise InputError("the broker has no sensor to make an alarm of, so nothing was written")
    for line in zigbee2mqtt.advice(messages, [one for one in found.sensors if not one.doubt]):
        print(line)
    added = draft.add(sensors, sirens)
    for line in draft.remarks(found):
        print(line)
    if not added:
        return "", f"Nothing was added to {file}."
    _check(draft.text, file.parent if there else None)
    site = _word(file)
    return draft.typed, f"{added}.{_try_home(site)}"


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


def _check(text: str, beside: Path | None = None) -> None:
    """Refuse to write a site that could not be read. Its paths are relative to `beside`."""
    from tocsin import formats

    with tempfile.NamedTemporaryFile(prefix=".tocsin-", suffix=".yaml", dir=beside) as stream:
        draft = Path(stream.name)
        stream.write(text.encode())
        stream.flush()
        try:
            formats.load(draft)
        except InputError as error:
            if error.file and Path(error.file) != draft:
                raise
            raise InputError(f"{error.cause}; nothing was written") from None


def _word(path: Path) -> str:
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))


def _try_home(site: str) -> str:
    return _next(f"up {site} --no-pins", f"drill {site}")


def _next(*commands: str) -> str:
    return "\nNext:" + "".join(f"\n  tocsin {command}" for command in commands)
