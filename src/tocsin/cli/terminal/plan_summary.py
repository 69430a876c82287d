"""What `plan` says of a plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tocsin.cli.terminal.caveats import (
    NO_FAULTS,
    SERVED,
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
    tolerated,
)
from tocsin.cli.terminal.printing import print_some
from tocsin.errors import counted, listing, table

if TYPE_CHECKING:
    from tocsin.model import Plan, Site


def summarise(plan: Plan, most: int, bounds: bool = False) -> None:
    """Say whom the plan works for, then its costs, with their lower `bounds`, and its caveats."""
    from tocsin.model.plan import planned_inputs

    site, inputs = plan.site, planned_inputs(plan)
    _print_outcome(plan, inputs, most)
    sizes = [(len(site.inputs) - len(plan.inputs) + len(inputs), "input")]
    sizes += [(len(site.decisions), "decision")]
    print(f"\n{site.name}: {', '.join(counted(*size) for size in sizes)}; method {plan.method}")
    print(_understood(site))
    rows: list[tuple[object, ...]] = [("input", "γ", "largest γ", "served", "rounds", "messages")]
    rows += [_row(plan, name, bounds) for name in inputs[:most]]
    print_some(table(rows), most + 1, "--full", len(inputs) + 1)
    print("γ is how many nodes may be faulty. The largest γ is the most that this network allows.")
    print(f"{SERVED} A round is one hop of the news.")
    if bounds and plan.routes:
        print("The least is a lower bound: no plan serves the same nodes with fewer.")
    rounds, messages = counted(plan.rounds, "round"), counted(plan.messages, "message")
    links = f"{plan.links_in_use:,} of {counted(len(site.links), 'one-way link')}"
    print(f"The plan takes {rounds}, and sends {messages} a round over {links}.")
    print_coverage(site, most)
    if idle := [name for name in site.inputs if name not in plan.inputs]:
        print(f"No decision depends on {listing(idle)}, so no news of that is sent.")
    _print_zones(site, most)
    print_panel(plan)
    print_old_news(plan)
    print_weak(site)
    print_counting(plan, most)
    print_unconfirmed(plan, most)
    print_unread(plan, most)
    print_warnings([*_namesakes(site), *decision_warnings(plan)], most)
    print_aim(plan.site, most)


def _print_outcome(plan: Plan, inputs: list[str], most: int) -> None:
    """Whether the plan works for every node and, if not, who is left out and why."""
    from tocsin import api

    site, faults = plan.site, plan.panel_faults()
    left = list(dict.fromkeys(agent for name in site.encoding for agent in plan.unreached(name)))
    if left:
        who = f"{len(left):,} of {counted(len(site.agents), 'node')}"
        print(f"The plan leaves out {who}, which cannot be sure of every input:")
        print_some([s for name in inputs for s in api.explain(plan, name)], most, "--full")
        if plan.method == "direct" and any(
            len(site.observers(name)) > 2 * site.gamma_of(name) and plan.unreached(name)
            for name in inputs
        ):
            print("Method relay may leave out fewer.", end=" ")
        flag = " --method signed" * (plan.method == "signed" != site.method)
        print(f"`tocsin advise{flag}` says what to add.")
        _print_signing(plan, inputs)
    elif not faults:
        allowed = NO_FAULTS if plan.method == "self" else tolerated(plan)
        print(f"The plan brings every node the inputs that it needs, {allowed}.")
    for fault in faults:
        print(f"The plan cannot run: {fault}.")
    if plan.method == "self":
        print("`tocsin verify --method self` tries it with faulty nodes.")
    if site.moving:
        print("That is where the nodes start; `tocsin simulate` follows them as they move.")


def _print_signing(plan: Plan, inputs: list[str]) -> None:
    """What method signed would gain, if anything, and what it would cost."""
    from tocsin.model import Plan
    from tocsin.model.signed import QUICK_GAMMA
    from tocsin.model.signed_wire import signed_bytes
    from tocsin.protocol.frames.channel import OVERHEAD

    if plan.method == "signed" or max(map(plan.site.gamma_of, inputs)) > QUICK_GAMMA:
        return
    site, signed = plan.site, Plan(plan.site, {}, "signed")
    gaps, fewer = (sum(len(one.unreached(name)) for name in inputs) for one in (plan, signed))
    if fewer < gaps:
        closed = f"{gaps - fewer:,} of {counted(gaps, 'gap')} (a node that lacks an input)"
        # A link in use carries frames both ways, even if its values go only one way.
        frames = min(2 * plan.links_in_use, len(site.links))
        sent = signed_bytes(site), frames * OVERHEAD + plan.messages
        new, old = (f"{each / site.live.heartbeat / 1000:,.1f} kB" for each in sent)
        boards = " Boards cannot run it." * bool(site.devices)
        print(
            f"Method signed would close {closed}. A quiet network would send about "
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
    line = f"Read {counted(n, 'node')}, {counted(mutual // 2, 'two-way link')}"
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
        f"{listing(names)} differ only in case, and are separate nodes"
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


def _row(plan: Plan, name: str, bounds: bool) -> tuple[object, ...]:
    from tocsin.model.reach import strands
    from tocsin.synthesis.bounds import fewest_messages, fewest_rounds

    site, needing = plan.site, _needing(plan, name)
    served = f"{needing - len(plan.unreached(name))} of {needing}"
    costs: tuple[object, object]
    if (route := plan.routes.get(name)) and not bounds:
        costs = route.rounds, route.messages
    elif route:
        rounds = f"{route.rounds} (least {fewest_rounds(plan, name)})"
        costs = rounds, f"{route.messages} (least {fewest_messages(plan, name)})"
    else:
        values = site.observers(name) if plan.method == "signed" else strands(site, [name])
        costs = plan.levels(name).max(initial=0), len(site.links) * len(values)
    return name, site.gamma_of(name), _largest_gamma(plan, name), served, *costs
