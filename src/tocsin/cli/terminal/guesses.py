"""What `init --mqtt` found: a table of its guesses, and the questions that correct them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import typer

from tocsin.errors import listing, table

if TYPE_CHECKING:
    from tocsin.showcase.discovery.found import Sensor, Siren


def print_guesses(sensors: Sequence[Sensor], sirens: Sequence[Siren]) -> None:
    rows: list[tuple[object, ...]] = [("", "Kind", "Name", "")]
    for number, one in enumerate(sensors, 1):
        rows += [(number, one.kind, one.name, one.doubt and f"commented out: {one.doubt}")]
    rows += [("", "siren", one.name, "") for one in sirens]
    print("\n".join(f"  {line}" for line in table(rows)))


def print_left_out(left_out: Mapping[str, Sequence[str]]) -> None:
    if left_out:
        print("Left out:")
    for why, names in left_out.items():
        print(f"  {listing(names, 30)}: {why}.")


def correct(sensors: Sequence[Sensor]) -> None:
    """Change kinds, and what is commented out, until the person has no more to say."""
    from tocsin.model.inputs import SENSOR_KINDS

    numbered = {str(number): one for number, one in enumerate(sensors, 1)}
    kinds = listing(SENSOR_KINDS, joint="or")
    how = (
        f"Type a number and a kind, as in `1 window`, or `1 -` to leave it out. A kind is {kinds}."
    )
    print(how)
    while answer := typer.prompt("Change, or Enter to go on", "", show_default=False).split():
        sensor, kind = numbered.get(answer[0]), " ".join(answer[1:]).lower()
        if sensor and kind == "-":
            sensor.doubt = "left out on request"
            print(f"{sensor.name} is commented out.")
        elif sensor and sensor.kind not in SENSOR_KINDS:
            print(f"{sensor.name} is a {sensor.kind}, and can only be left out.")
        elif sensor and kind in SENSOR_KINDS:
            sensor.kind, sensor.doubt = kind, ""
            print(f"{sensor.name} is of the kind {kind}.")
        else:
            print(how)
