"""Where a site or a plan protects less than its γ suggests, as several commands say it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tocsin.cli.output import print_some
from tocsin.errors import counted, listing, square_metres

if TYPE_CHECKING:
    from tocsin.model import Plan, Site


def print_weak(site: Site) -> None:
    """Name the decisions that the site's γ does not protect."""
    weak = site.weak
    for gamma in sorted(set(weak.values())):
        names, liars = (
            [name for name in weak if weak[name] == gamma],
            counted(gamma + 1, "faulty agent"),
        )
        print(f"Weaker than γ = {site.gamma}: {liars} can falsify {listing(names, 4)}.")
    if any(site.inputs[name].area for decision in weak for name in site.rules[decision].names):
        print("More sensors on the thin floor mend that: `tocsin place` with 'coverage: 1'.")


def print_unconfirmed(plan: Plan, most: int) -> None:
    if alone := [f"{agent} ({name})" for name in plan.inputs for agent in plan.unconfirmed(name)]:
        print(f"Relying on their own sensor alone: {listing(alone, most)}.")


def print_coverage(site: Site, most: int) -> None:
    """Blind and thin floor, with areas that are never rounded to nothing."""
    if site.floor is None or site.coverage is None:
        return
    blind, thin, r = site.coverage.blind.area, site.coverage.thin.area, 2 * site.gamma + 1
    line = f"Floor: {square_metres(site.floor.area)}, of which {square_metres(blind)} is blind"
    if site.gamma:
        line += f" and {square_metres(thin)} is seen by fewer than {r} agents"
    print(f"{line}.")
    rooms = [
        f"{name}: {square_metres(blind)} blind, {square_metres(thin)} thin"
        for name, (blind, thin) in site.coverage.rooms.items()
    ]
    print_some(rooms, most, "--full")
