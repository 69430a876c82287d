"""The arguments that several commands take."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import InputError, listing

if TYPE_CHECKING:
    from tocsin.model import Plan


def output_option(metavar: str, help: str) -> Any:
    return Option("--output", "-o", metavar=metavar, help=help)


SiteFile = Annotated[Path, Argument(metavar="SITE", help="A site file or a plan file.")]
Gamma = Annotated[
    int | None,
    Option(metavar="N", help="Faulty agents to tolerate, in place of the site's gamma."),
]
Method = Annotated[
    str | None,
    Option(metavar="NAME", help="relay, direct, self or signed. By default the site's, or relay."),
]
Prefer = Annotated[
    str | None,
    Option(metavar="WHAT", help="Under relay, few rounds (the default) or few messages."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Root = Annotated[Path, Argument(metavar="DIR", help="The folder that holds agents.json.")]
AreaName = Annotated[
    str | None, Option(metavar="NAME", help="One of the panel's areas, in place of the main one.")
]
Timeout = Annotated[float, Option(metavar="SECONDS", min=0.01, help="How long to wait.")]
Output = Annotated[Path | None, output_option("FILE", "Write to this file; - is standard output.")]


Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="INPUT=0|1", help="Set an input, or one sensor: hall@p1=1. Others are 0."
    ),
]
Faults = Annotated[
    list[str] | None,
    Option(
        metavar="AGENT=KIND",
        help="sensor, silent, stuck0, stuck1, invert, random or two-faced.",
    ),
]
Events = Annotated[
    Path | None, Option(metavar="FILE", help="A table of round, input, sensor or link, value.")
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The code page of a table, such as cp1251 or gbk.")
]
DecimalMark = Annotated[
    str | None, Option(metavar="MARK", help="A table's decimal mark: point or comma.")
]
Rounds = Annotated[int | None, Option(metavar="N", help="Run this many rounds, not until settled.")]
Intruders = Annotated[
    list[str] | None, Option(metavar="X,Y", help="Someone stands at this point of the floor.")
]


def plan_from(path: Path, gamma: int | None, method: str | None, prefer: str | None = None) -> Plan:
    from tocsin import api, formats

    with progress_bar("Planning"):
        return api.planned(formats.load(path), gamma, method, prefer)


def assignments(flag: str, given: list[str] | None, example: str) -> dict[str, str]:
    """Read repeated ``NAME=VALUE`` options."""
    pairs: dict[str, str] = {}
    for text in given or ():
        name, equals, value = text.rpartition("=")
        if not equals:
            raise InputError(f"{flag} {text}: expected NAME=VALUE, as in {flag} {example}")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name!r} two values, {pairs[name]} and {value}")
    return pairs


def truth_values(settings: list[str] | None) -> dict[str, bool]:
    from tocsin.formats.text.values import TRUTH

    given = assignments("--set", settings, "hall=1")
    for name, text in given.items():
        if text.lower() not in TRUTH:
            raise InputError(f"--set {name}={text}: the value must be 0 or 1")
    return {name: TRUTH[text.lower()] for name, text in given.items()}


def spare_source(source: Path, output: Path | None) -> None:
    """Refuse to write another kind of file over the one being read."""
    if output and output.exists() and source.exists() and output.samefile(source):
        raise InputError(f"-o {output} would overwrite the file being read; choose another name")


def check_output(output: Path | None, *suffixes: str) -> None:
    """Refuse, before the work, a file that cannot be written or has none of the `suffixes`."""
    from tocsin.formats.text.output import check_file

    if output is None:
        return
    if suffixes and output.suffix.lower() not in suffixes:
        raise InputError(f"the name must end in {listing(suffixes, joint='or')}", file=output)
    check_file(output)


def point(flag: str, text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{flag} {text}: expected X,Y in metres, as in 3.5,12") from None
    return x, y
