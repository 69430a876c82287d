"""The `advise` command."""

from __future__ import annotations

import math
from typing import Annotated

from typer import Option

from tocsin.cli.options import Gamma, Json, Output, SiteFile, check_output
from tocsin.cli.terminal.caveats import print_coverage, print_keepers, print_unconfirmed, print_weak
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import counted, listing


def advise(
    site: SiteFile,
    output: Output = None,
    gamma: Gamma = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="relay or signed. By default the site's, or relay.")
    ] = None,
    json: Json = False,
) -> None:
    """Find a few extra links and sensors after which no node is left out."""
    from tocsin import api, formats
    from tocsin.synthesis.advice import advised_method

    check_output(output)
    with progress_bar("Advising"):
        loaded = formats.load(site)
        advice, chosen = api.advise(loaded, gamma, method), method or advised_method(loaded.method)
        repaired = None if json else api.plan(advice.site, method=chosen)
        if output:
            api.save(advice.site, output, like=site)
    if repaired is None:
        print_json(
            {
                key: getattr(advice, key)
                for key in ("add_links", "add_sensors", "lower_bound", "unwatched")
            }
        )
        finish(not advice.unwatched)
    links, sensors = advice.add_links, advice.add_sensors
    if advice.unwatched:
        print(f"Too few nodes see {listing(advice.unwatched)}; `tocsin place` adds more.")
    if links or sensors:
        additions = [
            counted(len(new), kind) for new, kind in ((links, "link"), (sensors, "sensor")) if new
        ]
        bound = counted(advice.lower_bound, "addition")
        print(f"Add {' and '.join(additions)}. Any repair takes at least {bound}.")
    elif not advice.unwatched:
        print("Nothing to add: every node can get the inputs that it needs.")
    for agent, name in advice.add_sensors:
        print(f"  let {agent} see {name}")
    for a, b in advice.add_links:
        here, there = advice.site.agents[a].at, advice.site.agents[b].at
        print(
            f"  link {a} and {b}" + (f" ({math.dist(here, there):.1f} m)" if here and there else "")
        )
    if not method and loaded.method not in (None, chosen):
        print(f"That is for method relay; {loaded.method} may need more.")
    if panel := advice.site.panel:
        print_keepers(panel.kept_by)
    print_coverage(advice.site, 6)
    print_weak(advice.site)
    print_unconfirmed(repaired, 6)
    if output:
        print(f"Wrote {output}")
    finish(not advice.unwatched)
