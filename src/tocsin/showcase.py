"""The demo: one faulty node against the linear rule and the robust rule."""

from __future__ import annotations

from importlib import resources

from tocsin import api, formats
from tocsin.errors import counted, listing


def demo() -> bool:
    """Tell the story on the bundled museum; return whether the robust rule held."""
    with resources.as_file(resources.files("tocsin") / "examples" / "museum.yaml") as path:
        site = api.site_of(formats.load(path))
    faults = {"hall-mid": "stuck1"}
    print(f"{site.name}: {len(site.agents)} nodes. All is quiet, but hall-mid is stuck at 1.")
    for title, gamma in ("linear", 0), ("robust", 1):
        plan = api.plan(site, gamma)
        run = api.simulate(plan, {}, faults)
        fooled = [a for a, own in run.decisions.items() if a not in faults and own != run.truth]
        print(f"\nThe {title} rule (γ = {gamma}, {counted(plan.messages, 'message')} a round)")
        print(f"  disagreement by round: {' '.join(map(str, run.disagreement))}")
        print(f"  false alarms: {listing(fooled) or 'none'}")
    proved = api.verify(plan).ok
    print(f"  verified against every single fault: {'yes' if proved else 'NO'}")
    return proved and run.agreed
