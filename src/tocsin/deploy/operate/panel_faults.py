"""The part of a diagnosis that concerns the panel: its keepers, its kind and its trouble."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from tocsin.deploy.operate.client import members, shown
from tocsin.deploy.operate.finding import Finding
from tocsin.deploy.roster import Keepers
from tocsin.errors import counted, listing
from tocsin.protocol.codec import decode
from tocsin.protocol.signed.trouble import PanelTrouble, gravest, sentence


class _Remedy(NamedTuple):
    """A trouble's fix, and the starts of the kinds of finding that give its cause instead."""

    fix: str
    #: Those about the same agent, and those about any.
    own: tuple[str, ...] = ()
    anywhere: tuple[str, ...] = ()


_CUT = "unreachable", "link"
_SENSOR = *_CUT, "sensor", "broker"
_DISK = "See that its disk is neither full nor read-only, and that it may write there."
REMEDIES = {
    "silent": _Remedy("Check its power, and its links to the other nodes.", _CUT),
    "missed": _Remedy("Bring it back before you rely on the alarm: check its power and links."),
    "output": _Remedy("See `journalctl -u tocsin` on the node.", ("output",)),
    "channel": _Remedy("See `journalctl -u tocsin` on the node.", ("channel",)),
    "disk": _Remedy(_DISK, ("keeper_storage",)),
    "full": _Remedy("Make room on it, or a restart may lose the panel's state."),
    "claim": _Remedy(
        "Look at that zone: either it tripped while the node was cut off, or the node or its "
        "sensor is faulty. A disarm clears the claim."
    ),
    "disarm": _Remedy("Give `tocsin arm` the present mode again, or disarm."),
    "alarm": _Remedy("Look at its zones, and then disarm."),
    "alone": _Remedy("Check its links to the keepers.", ("link",), ("keeper_down",)),
    "order": _Remedy("Check its links. If no agent knows, arm or disarm to make a new order."),
    "unknown": _Remedy("Check the zone's sensors, and the nodes that read them.", (), _SENSOR),
    "dead": _Remedy("Check its power or battery, and its connection to the agent.", _SENSOR),
    "stuck": _Remedy("Trip it, and clean or replace it.", _SENSOR),
    "two-faced": _Remedy(
        "No sound node does that, and the status of any other has the proof. Install that node "
        "from scratch, and deploy with --new-keys.",
        ("sensor",),
    ),
    "network": _Remedy("Check its cable or Wi-Fi, and the router or switch.", ("network",)),
    "tamper": _Remedy(
        "Close its case, and seat it on its mount. If its switch is faulty, give it "
        "`tamper: false` in the site file.",
        anywhere=("health_tamper",),
    ),
    "overdue": _Remedy(
        "Trip it, and check its battery and its range. If it is sound and seldom speaks, give it a "
        "longer `check_in` in the site file.",
        anywhere=("health_overdue",),
    ),
    "battery": _Remedy("Replace its battery, with the site disarmed.", (), ("health_battery",)),
}
_OTHER = _Remedy("See `journalctl -u tocsin` on that node.")


def keeper_faults(keepers: Keepers, up: Mapping[str, Any], panel: object) -> Iterator[Finding]:
    if down := [name for name in keepers.voters if name not in up]:
        left = len(keepers.voters) - len(down)
        problem = (
            f"The panel is without {listing(down)}: {left} of its {len(keepers.voters)} keepers "
            f"can be reached, and it takes {keepers.enough}."
        )
        fix = "Bring each back, as above. A keeper that returns catches up by itself."
        yield Finding("keeper_down", down, problem, fix)
    agreed = members(panel).get("state")
    for name in keepers.entries:
        own = members(up.get(name), "keeper")
        if failure := shown(own.get("failure")):
            problem = f"{name} cannot store the panel, so a restart loses its copy: {failure}."
            yield Finding("keeper_storage", [name], problem, _DISK)
        if own and agreed and (state := shown(own.get("state"))) != agreed:
            problem = f"The panel is {agreed}, but the copy that {name} keeps is {state or 'lost'}."
            fix = (
                "Ask again in a moment, as a keeper catches up by itself. If it lasts, check its "
                "links, and see in `tocsin log` what it alone has seen."
            )
            yield Finding("keeper_outvoted", [name], problem, fix)


def voted_panel(keepers: Keepers, up: Mapping[str, Any]) -> Iterator[Finding]:
    """A voted panel in the folders, or on nodes whose folders have a signed one."""
    names = [n for n, own in up.items() if members(own, "panel") and "signed_panel" not in own]
    danger = "a voted panel, which can be made to forget an alarm"
    install = "node by node, upgrade Tocsin and install the folder. An armed site stays armed."
    if keepers.entries and not keepers.sets:
        fix = f"Run `tocsin provision` again. Then, {install}"
        yield Finding("voted_panel", names, f"The site's folders have {danger}.", fix)
    elif keepers.entries and names:
        fix = f"The signed panel takes over once {counted(keepers.enough, 'keeper')} have it: "
        problem = f"The folders have a signed panel, but {listing(names)} still "
        problem += f"{'run' if names[1:] else 'runs'} {danger}."
        yield Finding("voted_panel", names, problem, fix + install)


def panel_trouble(up: Mapping[str, Any], found: Sequence[Finding]) -> Iterator[Finding]:
    """Each trouble that any agent names, unless its cause has been `found`."""
    named: dict[PanelTrouble, None] = {}
    for status in up.values():
        with suppress(ValueError):
            listed = decode(list[PanelTrouble], members(status, "signed_panel").get("trouble"))
            named |= dict.fromkeys(gravest(listed))
    for trouble in named:
        fix, own, anywhere = REMEDIES.get(trouble.kind, _OTHER)
        causes = (anywhere + own * (trouble.agent in ("", *one.agents)) for one in found)
        if not any(one.kind.startswith(kinds) for one, kinds in zip(found, causes, strict=True)):
            agents = [trouble.agent] * bool(trouble.agent)
            yield Finding(f"panel_{trouble.kind}", agents, f"Trouble: {sentence(trouble)}.", fix)
