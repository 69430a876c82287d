"""Where a site or a plan protects less than its γ suggests, as several commands say it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from tocsin.cli.terminal.printing import print_some
from tocsin.errors import counted, listing, square_metres
from tocsin.logic import split_lost
from tocsin.logic.dependence import can_be

if TYPE_CHECKING:
    from tocsin.model import Plan, Site


NO_FAULTS = "while no node is faulty"
SERVED = "A node is served if it is sure to learn the input."


def tolerated(plan: Plan, gamma: int | None = None) -> str:
    """The faults that a plan allows for, or that `gamma` does, as the end of a sentence."""
    from tocsin.model.plan import planned_inputs

    own = {plan.site.gamma_of(name) for name in planned_inputs(plan)}
    gammas = sorted(own) if gamma is None else [gamma]
    if len(gammas) > 1:
        return f"despite as many faulty nodes as each input allows ({gammas[0]} to {gammas[-1]})"
    return f"despite any {counted(gammas[0], 'faulty node')}" if any(gammas) else NO_FAULTS


def print_weak(site: Site) -> None:
    """Name the decisions that the site's γ does not protect."""
    from tocsin.model.site import extra_signals

    implied = {*extra_signals(site)} - {"fire"}  # as weak as `triggered`, which is named
    weak = {name: gamma for name, gamma in site.weak.items() if name not in implied}
    for gamma in sorted(set(weak.values())):
        names = listing([name for name in weak if weak[name] == gamma], 4)
        liars = counted(gamma + 1, "faulty node")
        print(f"Weaker than the site's `gamma: {site.gamma}`: {liars} can falsify {names}.")
    if any(site.inputs[name].area for decision in weak for name in site.rules[decision].names):
        print("Too few sensors see some floor. `tocsin place` with 'coverage: 1' adds more.")


def print_unconfirmed(plan: Plan, most: int) -> None:
    sensed = (name for name in plan.inputs if not plan.site.inputs[name].kept)
    if alone := [f"{agent} ({name})" for name in sensed for agent in plan.unconfirmed(name)]:
        print(f"Trusting their own sensor, with no others to check it: {listing(alone, most)}.")


def print_coverage(site: Site, most: int) -> None:
    """Blind and thin floor, with areas that are never rounded to nothing."""
    if site.floor is None or site.coverage is None:
        return
    blind, thin = site.coverage.blind.area, site.coverage.thin.area
    r = site.placement.seers_at(site.gamma)
    line = f"Floor: {square_metres(site.floor.area)}, "
    line += f"of which {square_metres(blind)} is blind (unseen)"
    if r > 1:
        line += f" and {square_metres(thin)} is thin (seen by fewer than {r} nodes)"
    print(f"{line}.")
    rooms = [
        f"{name}: {square_metres(blind)} blind, {square_metres(thin)} thin"
        for name, (blind, thin) in site.coverage.rooms.items()
    ]
    print_some(rooms, most, "--full")


def print_zone_counting(site: Site) -> None:
    """What the zones that count their sensors promise, at the weakest of them."""
    zones = {name: event for name, event in site.inputs.items() if event.area and event.need}
    if not zones or site.placement.cover or not (need := site.placement.need_at(site.gamma)):
        return
    within = f" within {site.hold_of(next(iter(zones))):g} s" * (need > 1)
    print(f"A zone is true when {need} of its sensors trip{'s' * (need == 1)}{within}.")
    if need <= site.gamma:
        flaky = counted(need, "flaky sensor")
        print(f"{flaky} can raise a false alarm; 'need: {site.gamma + 1}' prevents that.")
    if frail := [len(e.seen_by) for e in zones.values() if len(e.seen_by) < need + site.gamma]:
        dead = counted(min(frail) - need + 1, "dead sensor")
        mend = f"; 'spare: {site.gamma}' places more" * (site.placement.spare < site.gamma)
        print(f"{dead} can hide an intruder; {len(frail)} of {len(zones)} zones lack spares{mend}.")


def print_aim(site: Site, most: int) -> None:
    """Warn of the sensors that face a wall. A plan file opens without Shapely, and then cannot."""
    if site.floor and any(agent.fov < 360 for agent in site.agents.values()):
        with suppress(ImportError):
            from tocsin.floor.survey import aim_warnings

            print_warnings(aim_warnings(site), most)


def print_counting(plan: Plan, most: int, gamma: int | None = None) -> None:
    """What each input with `need` promises, and how many bad sensors it takes to undo that."""
    site = plan.site
    alike: dict[tuple[str, str], list[str]] = {}
    for name in plan.inputs:
        if need := site.inputs[name].need:
            faults = site.gamma_of(name) if gamma is None else gamma
            promise = _promise(need, len(site.inputs[name].seen_by), site.hold_of(name), faults)
            alike.setdefault(promise, []).append(name)
    for (verb, rest), names in list(alike.items())[:most]:
        plural = {"is": "are each", "has": "each have"}[verb]
        print(f"{listing(names, most)} {plural if names[1:] else verb} {rest}")
    if len(alike) > most:
        print(f"… and {counted(len(alike) - most, 'more kind')} of input with 'need'.")


def _promise(need: int, sensors: int, hold: float, faults: int) -> tuple[str, str]:
    """A verb and the rest of the sentence, for an input that counts its sensors."""
    if sensors == 1:
        return "has", "only one sensor, whose failure can raise a false alarm or hide a real one."
    said = f"true when {need} of {sensors} sensors trip{'s' * (need == 1)}"
    said += f" within {hold:g} s." if need > 1 else "."
    for enough, harm in (need, "raise a false alarm"), (sensors - need + 1, "hide a real alarm"):
        if enough <= faults:
            said += f" {counted(enough, 'faulty sensor')} can {harm}."
    return "is", said


def print_keepers(keepers: Sequence[str]) -> None:
    print(f"The panel's keepers, which check each command to arm or disarm: {listing(keepers)}.")


def print_panel(plan: Plan) -> None:
    """Who keeps the panel, and who is trusted to command it."""
    from tocsin.synthesis.keepers import keypad_links

    site, panel = plan.site, plan.site.panel
    if panel is None:
        return
    print_keepers(panel.kept_by)
    if panel.keypads:
        who = listing(panel.keypads, joint="or")
        print(f"A keypad is trusted: {who} alone can arm, disarm and silence the site.")
    for line in panel.remote_trust():
        print(line)
    if key := panel.key_switch:
        event, gamma = site.inputs[key.input], site.gamma_of(key.input)
        enough = min(gamma + 1, event.need or gamma + 1, len(event.seen_by) + 1 - (event.need or 1))
        liars = counted(enough, "faulty node")
        print(f"The key switch is trusted: {liars} can turn {key.input}, and so arm or disarm.")
    if not site.gamma:
        print("With `gamma: 0` the one keeper is trusted, and any node can sound every siren.")
    if pairs := [" and ".join(site.named(pair)) for pair in keypad_links(site)]:
        print(f"Commands need a direct connection that the links lack: {'; '.join(pairs)}.")
    if site.devices:
        _print_boards(plan, panel.kept_by)


def print_notify(site: Site) -> None:
    """What each channel is sent. Without a panel, the usual events may name nothing."""
    from tocsin.deploy.provision.notify import told_decisions
    from tocsin.model.notify import named

    decisions = told_decisions(site)
    possible = {*decisions, "trouble", *(("alarm", "armed", "disarmed") if site.panel else ())}
    possible |= {"fire"} if site.panel and site.panel.fire else set()
    for name, channel in named(site.notify).items():
        events = [event for event in channel.events if event in possible]
        print(f"Messages by {name} tell of {listing(events) or 'nothing'}.")
    if site.notify and not (site.panel or decisions):
        print("Warning: no decision is sent. Name those that should be, under 'events'.")


def _print_boards(plan: Plan, keepers: Sequence[str]) -> None:
    """A board passes no order on, so its neighbours fetch them from the keepers."""
    from tocsin.model.panel_rules import plan_neighbours

    site, boards, near = plan.site, plan.site.devices, plan_neighbours(plan)
    print(
        f"Boards check no signatures: for {listing(boards, 4)}, a keeper that is cut off counts "
        "as a faulty node."
    )
    behind = {agent for board in boards for agent in near[board]}.difference(boards)
    ends = {tuple(sorted(map(site.number, {a, k}))) for a in behind for k in keepers if a != k}
    lacking = (pair for pair in sorted(ends) if site.links.find(pair, pair[::-1]).min() < 0)
    if pairs := [" and ".join(site.named(pair)) for pair in lacking]:
        print(f"Orders need a direct connection that the links lack: {'; '.join(pairs)}.")


def print_old_news(plan: Plan) -> None:
    """The live network's bound on how long a value can outlive its sensors."""
    from tocsin.model.delays import old_news

    if plan.inputs:
        seconds = max(old_news(plan, name).max() for name in plan.inputs)
        shown = f"{math.ceil(10 * seconds) / 10:,g} s"
        print(f"A running node may report an old value for up to {shown} after a sensor's `hold`.")


def print_unread(plan: Plan, most: int) -> None:
    """A vote reads 2γ + 1 sensors, however many there are. Zones get theirs from the walls."""
    site = plan.site
    plain = (name for name in plan.inputs if not (site.inputs[name].need or site.inputs[name].area))
    spare = [name for name in plain if len(site.inputs[name].seen_by) > 2 * site.gamma_of(name) + 1]
    if spare and plan.method != "signed":
        print(
            f"Warning: some nodes do not read every sensor of {listing(spare, most)}, so they can "
            "disagree when working sensors do. Give an input 'need: 2', say, to count them all."
        )


def decision_warnings(plan: Plan) -> list[str]:
    """The decisions that cannot do their job, whatever the sensors say."""
    from tocsin.model.delays import lost_events, too_deep

    site, warnings = plan.site, [*lost_events(plan.site), *too_deep(plan)]
    if not site.inputs:
        warnings.append("the site has no inputs, so no decision can ever change")
    zones = {f"the zone {name}": zone for name, zone in site.panel_zones.items()}
    for name, rule in {**site.rules, **zones}.items():
        unseen = [n for n in rule.names if not site.inputs[n].seen_by and not site.moving]
        why = f", since no agent sees {listing(unseen, 3)}" if unseen else ""
        if not can_be(True, rule, unseen):
            warnings.append(f"{name} can never be true{why}")
        elif not can_be(False, rule, unseen):
            warnings.append(f"{name} can never be false{why}")
        for call, argument in split_lost(rule)[1].items():
            left = {agent for n in argument.names for agent in plan.unreached(n)}
            if deaf := sorted(left.intersection(_makers(site, name))) if left else []:
                warnings.append(f"{call} will be true at {listing(deaf, 4)}, for want of a route")
    return [*warnings, *_idle_sensors(site), *_panel_warnings(plan)]


def _idle_sensors(site: Site) -> Iterator[str]:
    """With a panel, a decision that only repeats an input counts if something follows it."""
    followed = {name for agent in site.agents.values() for name in agent.outputs or ()}
    followed |= {event for channel in site.notify for event in channel.events}
    used = set(site.panel_inputs)
    for name, rule in site.rules.items():
        if not site.panel or name in followed or rule.names != (name,):
            used.update(rule.names)
    for name, event in site.inputs.items():
        if (event.kind or site.panel) and not (event.kept or event.area or name in used):
            remedy = "; it needs 'notify'" * (event.kind == "water" and not site.notify)
            yield f"{name} is in no zone and no decision, so nothing comes of it{remedy}"


def _panel_warnings(plan: Plan) -> Iterator[str]:
    """An `always` zone under `bypass`, and the sirens that cannot act on a zone by themselves."""
    from tocsin.model.needs import needing
    from tocsin.model.panel import terms
    from tocsin.model.panel_rules import unserved_zones
    from tocsin.model.site import panel_signals

    site, panel = plan.site, plan.site.panel
    if panel is None or plan.method == "self":
        return
    for zone in panel.bypass if isinstance(panel.bypass, tuple) else ():
        if zone in terms(panel.always):
            yield f"{zone} is under 'always', so it is never bypassed; it only refuses no arming"
    sounds = {"siren", "triggered", "pending", "fire"}.intersection(panel_signals(site))
    for name, agent in site.agents.items():
        drives = any(sounds.intersection(site.rules[one].names) for one in agent.outputs or ())
        drives |= bool(agent.device and needing(site, "siren")[site.number(name)])
        if drives and (zones := unserved_zones(plan, name)):
            yield f"{name} is not served for {listing(zones, 4)}, so it sounds only on others' word"


def _makers(site: Site, name: str) -> Sequence[str]:
    """The agents that make a decision or, for a panel's zone, the keepers."""
    if site.panel and name not in site.rules:
        return site.panel.kept_by
    numbers = site.deciders(name)
    return site.names if numbers is None else site.named(numbers.tolist())


def print_warnings(warnings: Sequence[str], most: int = 10) -> None:
    for warning in warnings[:most]:
        print(f"Warning: {warning}.")
    if any("not served" in warning for warning in warnings[:most]):
        print(SERVED)
    if len(warnings) > most:
        print(f"… and {counted(len(warnings) - most, 'more warning')}.")
