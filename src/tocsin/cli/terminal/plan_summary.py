"""What `plan` says of a plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tocsin.cli.terminal.caveats import (
    decision_warnings,
    print_aim,
    print_counting,
    print_coverage,
    print_old_news,
    print_panel,
    print_unconfirmed,
    print_unread,
    print_warnings,
    print_weak,
)
from tocsin.cli.terminal.printing import print_some
from tocsin.errors import counted, listing, table

if TYPE_CHECKING:
    from tocsin.model import Plan, Site


def summarise(plan: Plan, most: int) -> None:
    from tocsin import api
    from tocsin.model.plan import planned_inputs

    site, inputs = plan.site, planned_inputs(plan)
    shared = len(plan.inputs) - len(inputs)
    sizes = [(len(site.agents), "agent"), (len(site.inputs) - shared, "input")]
    sizes += [(len(site.decisions), "decision")]
    print(f"{site.name}: {', '.join(counted(*size) for size in sizes)}; method {plan.method}")
    print(_understood(site))
    rows: list[tuple[object, ...]] = [("input", "γ", "largest γ", "served", "rounds", "messages")]
    rows += [_row(plan, name) for name in inputs[:most]]
    print_some(table(rows), most + 1, "--full", len(inputs) + 1)
    print_coverage(site, most)
    if idle := [name for name in site.inputs if name not in plan.inputs]:
        print(f"No decision depends on {listing(idle)}: no bits needed.")
    cost = f"{counted(plan.rounds, 'round')}: {counted(plan.messages, 'message')} a round"
    cost += f", over {plan.links_in_use:,} of {counted(len(site.links), 'one-way link')}"
    if not any(map(plan.unreached, site.encoding)):
        who = "that needs an input " * bool(site.needed_by or site.audiences)
        print(f"Every agent {who}is served within {cost}.")
    else:
        pairs = sum(_needing(plan, name) for name in inputs)
        count = pairs - sum(len(plan.unreached(name)) for name in inputs)
        print(f"{count:,} of {pairs:,} (agent, input) pairs are served within {cost}.\nLeft out:")
        print_some([s for name in inputs for s in api.explain(plan, name)], most, "--full")
        if plan.method == "direct" and any(
            len(site.observers(name)) > 2 * site.gamma_of(name) and plan.unreached(name)
            for name in inputs
        ):
            print("Method relay may serve more.", end=" ")
        flag = " --method signed" * (plan.method == "signed" != site.method)
        print(f"`tocsin advise{flag}` says what to add.")
        _print_signing(plan, inputs, count)
    _print_zones(site, most)
    print_panel(plan)
    for fault in plan.panel_faults():
        print(f"It cannot run: {fault}.")
    print_old_news(plan)
    print_weak(site)
    print_counting(plan, most)
    print_unconfirmed(plan, most)
    print_unread(plan, most)
    print_warnings([*_namesakes(site), *decision_warnings(plan)], most)
    print_aim(plan.site, most)
    if plan.method == "self":
        print("That is with no agent faulty; `tocsin verify --method self` tries every γ of them.")
    if site.moving:
        print("That is where the agents start; `tocsin simulate` follows them as they move.")


def _print_signing(plan: Plan, inputs: list[str], served: int) -> None:
    """What method signed would gain, if anything, and what it would cost."""
    from tocsin.model import Plan
    from tocsin.model.signed import QUICK_GAMMA
    from tocsin.model.signed_wire import signed_bytes
    from tocsin.protocol.frames.channel import OVERHEAD

    if plan.method == "signed" or max(map(plan.site.gamma_of, inputs)) > QUICK_GAMMA:
        return
    site, signed = plan.site, Plan(plan.site, {}, "signed")
    count = sum(_needing(signed, name) - len(signed.unreached(name)) for name in inputs)
    if count > served:
        # A link in use carries frames both ways, even if its values go only one way.
        frames = min(2 * plan.links_in_use, len(site.links))
        sent = signed_bytes(site), frames * OVERHEAD + plan.messages
        new, old = (f"{each / site.live.heartbeat / 1000:,.1f} kB" for each in sent)
        boards = " Boards cannot run it." * bool(site.devices)
        print(
            f"Method signed would serve {counted(count, 'pair')}. A quiet network would send about "
            f"{new} a second, not {old}.{boards}"
        )


def _print_zones(site: Site, most: int) -> None:
    from tocsin.model.panel import terms

    if (panel := site.panel) is None:
        return
    rows: list[tuple[str, str, list[str]]] = []
    for area, modes in {"": panel.modes, **{n: a.modes for n, a in panel.areas.items()}}.items():
        for name, mode in modes.items():
            kinds = [(f"after {seconds:g} s", text) for text, seconds in mode.delays.items()]
            kinds += [("at once", mode.instant or ""), ("following", mode.follower or "")]
            rows += [(f"{area} {name}".strip(), how, [*terms(text)]) for how, text in kinds]
    rows += [
        ("always", "at once", [*terms(panel.always)]),
        ("always", "fire", [*terms(panel.fire)]),
    ]
    print("The panel's zones:")
    listed = [(when, how, listing(zones, 2 * most)) for when, how, zones in rows if zones]
    print_some(table(listed), len(listed), "--full")


def _understood(site: Site) -> str:
    """The network as it was read, for the user to hold against the one that they meant."""
    import numpy as np

    n, links = len(site.agents), site.links
    senders, receivers = links.senders.astype(np.int64), links.receivers.astype(np.int64)
    mutual = int(
        np.isin(senders * n + receivers, receivers * n + senders, assume_unique=True).sum()
    )
    line = f"Read {counted(n, 'agent')}, {counted(mutual // 2, 'two-way link')}"
    line += f" and {counted(len(links) - mutual, 'one-way link')}"
    if len(points := [agent.at for agent in site.agents.values() if agent.at is not None]) > 1:
        sides = (f"{v:,.0f}" if v >= 100 else f"{v:.3g}" for v in np.ptp(points, axis=0))
        line += f", over {' m by '.join(sides)} m"
    return "; ".join([line, *site.remarks]) + "."


def _namesakes(site: Site) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for name in site.agents:
        spellings.setdefault(name.casefold(), []).append(name)
    return [
        f"{listing(names)} differ only in case, and are separate agents"
        for names in spellings.values()
        if len(names) > 1
    ]


def _needing(plan: Plan, name: str) -> int:
    needers = plan.site.needers(name)
    return len(plan.site.agents if needers is None else needers)


def _largest_gamma(plan: Plan, name: str) -> object:
    from tocsin import api
    from tocsin.model.signed import QUICK_GAMMA
    from tocsin.synthesis.demands import largest_gamma

    if plan.method != "signed":
        largest = api.max_gamma(plan, name)
    elif (largest := largest_gamma(plan.site, name, True, QUICK_GAMMA)) == QUICK_GAMMA:
        return f"{largest} or more"
    return "none" if largest is None else largest


def _row(plan: Plan, name: str) -> tuple[object, ...]:
    from tocsin.model.reach import strands
    from tocsin.synthesis.bounds import fewest_messages, fewest_rounds

    site, needing = plan.site, _needing(plan, name)
    served = f"{needing - len(plan.unreached(name))} of {needing}"
    costs: tuple[object, object]
    if route := plan.routes.get(name):
        rounds = f"{route.rounds} (least {fewest_rounds(plan, name)})"
        costs = rounds, f"{route.messages} (least {fewest_messages(plan, name)})"
    else:
        values = site.observers(name) if plan.method == "signed" else strands(site, [name])
        costs = plan.levels(name).max(initial=0), len(site.links) * len(values)
    return name, site.gamma_of(name), _largest_gamma(plan, name), served, *costs
