"""The demo: a house drilled, flaky sensors replayed, and the paper's case study (section VI)."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

from tocsin import api, formats
from tocsin.errors import MissingExtraError, counted, listing, require
from tocsin.formats.text.output import make_folder
from tocsin.formats.text.reading import FilePath
from tocsin.model import Plan
from tocsin.model.notify import Channel, Watcher
from tocsin.showcase.bundled import copy_example, example
from tocsin.showcase.synthetic import TRUTH, synthetic_history
from tocsin.simulation.run import Run

_INTRUDERS = [(3.0, 2.0), (17.0, 9.5)]
_FAULTS = {"entrance": "stuck0"}


def demo(folder: FilePath = "tocsin-demo") -> bool:
    """Drill a house, replay a recording, and show one failed node split the linear network only.

    The sites, their figures and their pages go into `folder`. Returns whether the robust rule held.
    """
    try:
        require("floor", "shapely", "matplotlib", "jinja2")
    except MissingExtraError as missing:
        show_drill(None)
        show_replay(None)
        held = show_corridor()
        print(f"\nThe full demo has a floor plan, figures and two pages, but {missing}")
        return held
    make_folder(folder)
    show_drill(Path(folder))
    show_replay(Path(folder))
    return show_museum(Path(folder))


def show_drill(folder: Path | None) -> None:
    """Drill the demo house, before and after its fixes. With a `folder`, leave the site there."""
    site = example("house.yaml")
    print(
        f"A house has {len(site.agents)} nodes and one siren. The drill breaks each thing in turn."
    )
    print(api.drill(site).summary)
    topic = "https://ntfy.sh/${TOCSIN_TOPIC}"
    told = replace(site, notify=(Channel("ntfy", topic),), heartbeat=Watcher("ntfy", topic))
    print(f"\nWith `notify` and a `heartbeat`:\n{api.drill(told).headline}\n")
    if folder:
        copy_example("house.yaml", folder)


def show_replay(folder: Path | None) -> None:
    """Replay a synthetic week. With a `folder`, leave the site, the recording and a page there."""
    site = example("hall.yaml")
    with tempfile.TemporaryDirectory() as scratch:
        history = (folder or Path(scratch)) / "synthetic.csv"
        formats.write_text(history, synthetic_history())
        result = api.replay(site, history, truth=TRUTH, tune=folder is not None)
    alarm = result.decisions["alarm"]
    print(f"{len(result.sensors)} motion sensors watch a hall. Now and then one trips by itself.")
    print(f"A replay of {result.days:.0f} days of a synthetic recording, made up for this demo:")
    rule = f"{site.inputs['motion'].need} sensors within {site.hold_of('motion'):g} s"
    for title, score in ("any one sensor", alarm.any_one.score), (rule, alarm.score):
        false = counted(score.false_alarms or 0, "false alarm")
        print(f"  {title}: {false}, {score.missed} of {score.events} visits missed")
    if folder:
        from tocsin.view.replay_page import write_replay

        copy_example("hall.yaml", folder)
        write_replay(result, folder / "replay.html")
        print(f"To see each alarm and its causes, open {folder / 'replay.html'}")
    print("`tocsin replay` does the same with your own history.\n")


def show_corridor() -> bool:
    """The case study on a site with no floor, which needs no extra."""
    linear, robust = _plans("corridor.yaml")
    print(f"{robust.site.name}: {len(robust.site.agents)} nodes. There is motion.")
    return _compare(robust, *(api.simulate(p, {"motion": True}, _FAULTS) for p in (linear, robust)))


def show_museum(folder: Path) -> bool:
    """The case study, in a museum of our own drawing. Its files go in `folder`."""
    from tocsin.view import pictures, report

    linear, robust = _plans("museum.yaml")
    site = robust.site
    print(f"{site.name}: {len(site.agents)} cameras watch {len(site.inputs)} zones.")
    print("Two intruders come in.")
    calm = {
        "linear": api.simulate(linear, intruders=_INTRUDERS),
        "robust": api.simulate(robust, intruders=_INTRUDERS),
    }
    for title, run in calm.items():
        print(f"  {title} rule: disagreement {' '.join(map(str, run.disagreement))}")
    split, steady = (
        api.simulate(plan, faults=_FAULTS, intruders=_INTRUDERS) for plan in (linear, robust)
    )
    held = _compare(robust, split, steady)

    copy_example("museum.yaml", folder)
    rounds = range(len(calm["linear"].disagreement))
    pictures.draw_story(
        [(f"Round {t}", linear, calm["linear"], t) for t in rounds], folder / "spread.png"
    )
    pictures.draw_disagreement(
        {f"{title} rule": run for title, run in calm.items()}, folder / "disagreement.png"
    )
    panels = [("Linear rule", linear, split, None), ("Robust rule, γ = 1", robust, steady, None)]
    pictures.draw_story(panels, folder / "fault.png")
    report.write_report(robust, folder / "report.html", faults=_FAULTS, intruders=_INTRUDERS)
    print(f"\nThe site and three figures are in {folder}. To try faults of your own, open")
    print(folder / "report.html")
    return held


def _plans(name: str) -> tuple[Plan, Plan]:
    """The linear and the robust plan of an example, over the same zones."""
    site = example(name)
    return api.linear_plan(site), api.plan(site)


def _compare(robust: Plan, linear_run: Run, robust_run: Run) -> bool:
    print(f"\nNow the {listing(list(_FAULTS))} node fails, and keeps saying that all is clear.")
    for title, run in ("linear", linear_run), ("robust", robust_run):
        fooled = [a for a, own in run.decisions.items() if a not in _FAULTS and own != run.truth]
        outcome = f"{counted(len(fooled), 'sound node')} fooled ({listing(fooled, 3)})"
        print(f"  {title} rule: {outcome if fooled else 'every sound node is right'}")
    proved = api.verify(robust).ok
    print(f"The robust rule is {'' if proved else 'NOT '}proved against any one faulty node.")
    return proved and robust_run.agreed
