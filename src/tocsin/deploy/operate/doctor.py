"""A site's diagnosis from what its agents answer: each fault once, and at its cause."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from tocsin.deploy.operate.certificate_faults import certificate_faults
from tocsin.deploy.operate.client import Failure, StatusReply, members, shown, texts
from tocsin.deploy.operate.finding import Finding
from tocsin.deploy.operate.panel_faults import keeper_faults, panel_trouble, voted_panel
from tocsin.deploy.operate.poll import Poll, tally
from tocsin.deploy.operate.sensor_faults import sensor_faults
from tocsin.deploy.roster import Keepers, RosterEntry, is_unsettled
from tocsin.errors import listing
from tocsin.protocol.signed.trouble import PanelTrouble, sentence

_INSTALL = "Run `tocsin deploy`, or copy {} to the node and install it again."
_UNREACHABLE: dict[Failure, tuple[str, str]] = {
    "refused": (
        "refuses the connection",
        "The machine is up, but no agent listens there. On it, see `systemctl status tocsin` "
        "and `journalctl -u tocsin`.",
    ),
    "timeout": (
        "does not answer in time",
        "Check the node's power and network, and that no firewall drops this port. "
        "On a slow network, give a longer --timeout.",
    ),
    "name": (
        "has a name that is not found",
        "Check its address in the site file. A name in .local needs mDNS, such as Avahi, "
        "on the node and here.",
    ),
    "route": (
        "cannot be reached from this machine",
        "Check that the node is on and still has this address, and that this machine is on "
        "its network.",
    ),
    "token": (
        "refuses its token",
        "It has keys from another provisioning, or another agent has this address. "
        + _INSTALL.format("its folder"),
    ),
    "certificate": (
        "does not show its certificate, so it was sent nothing",
        "It has a folder from another provisioning, or something else has this address. "
        + _INSTALL.format("its folder"),
    ),
    "garbled": (
        "gives an answer that is no agent's",
        "See which program has this port on the node; stop it, or give the agent another port.",
    ),
}
_FLASH = "Build {} from its folder, and flash or start it again."
_DEVICE_UNREACHABLE: dict[Failure, tuple[str, str]] = {
    "refused": (
        "has nothing listening on its port",
        "The machine is up, but does not run the device's program. " + _FLASH.format("it"),
    ),
    "timeout": (
        "does not answer in time",
        "Check its power and network, and that no firewall drops UDP to this port. A device with "
        "keys from another provisioning is silent too. " + _FLASH.format("such a one"),
    ),
}
_OUTDATED = {
    "codes": "codes are not those last provisioned, so an old one may still disarm",
    "keys": "keys or URLs are not those last provisioned",
    "program": "program is not that of the Tocsin which last provisioned",
}


def diagnose(
    roster: Mapping[str, RosterEntry], replies: Mapping[str, StatusReply]
) -> list[Finding]:
    result, keepers = tally(roster, replies), Keepers.of(roster)
    up = {name: reply.status for name, reply in replies.items() if not reply.failure}
    findings = [
        *_unreachable(roster, replies),
        *_plans(roster, up, result),
        *_outdated(roster, up, result),
        *certificate_faults(roster, up),
        *_links(roster, up),
        *_networks(roster, up),
        *keeper_faults(keepers, up, result.panel),
    ]
    sensors = list(sensor_faults(roster, up, result))
    for name, status in up.items():
        findings += _broker(name, members(status, "mqtt"))
        findings += (one for one in sensors if one.agents[0] == name)
        findings += _outputs(name, members(status, "outputs"))
        findings += _channels(name, members(status, "notify"))
    findings += [*panel_trouble(up, findings)]
    if not findings and (unknown := [n for n, value in result.decisions.items() if value is None]):
        problem = f"Too few agents agree on {listing(unknown)}."
        fix = "Ask again in a moment. If it lasts, `tocsin plan` says which agents are not served."
        findings.append(Finding("unknown", [], problem, fix))
    return [*findings, *voted_panel(keepers, up)]


def _unreachable(
    roster: Mapping[str, RosterEntry], replies: Mapping[str, StatusReply]
) -> Iterator[Finding]:
    for name, reply in replies.items():
        if reply.failure:
            advice = _UNREACHABLE | (_DEVICE_UNREACHABLE if roster[name].device else {})
            what, fix = advice[reply.failure]
            problem = f"{name}, at {listing(roster[name].urls)}, {what}."
            hearing = [
                other
                for other, (status, _) in replies.items()
                if members(status, "neighbours").get(name) == "ok"
            ]
            if hearing:
                problem += f" It was just heard by {listing(hearing)}, so it may be running."
            yield Finding(f"unreachable_{reply.failure}", [name], problem, fix)


def _renewal(roster: Mapping[str, RosterEntry], names: list[str]) -> str:
    devices = [name for name in names if roster[name].device]
    flash = _FLASH.format(f"{'each of ' * (len(devices) > 1)}{listing(devices)}") if devices else ""
    if devices == names:
        return flash
    whose = "each other one's" if devices else "each one's"
    return f"{flash} Copy {whose} folder to its node, and install it again.".lstrip()


def _plans(
    roster: Mapping[str, RosterEntry], up: Mapping[str, Any], result: Poll
) -> Iterator[Finding]:
    behind = defaultdict(list)
    for name in up:
        if (plan := result.plans.get(name, "")) != result.plan:
            behind[plan].append(name)
    if result.plan or len(behind) > 1:
        present = f", not the present one ({result.plan[:8]})" if result.plan else ""
        for plan, names in behind.items():
            problem = f"Another plan ({plan[:8] or 'unnamed'}){present}, runs on {listing(names)}."
            yield Finding("other_plan", names, problem, _renewal(roster, names))
    for name, differences in result.other_times.items():
        if result.plans.get(name) == result.plan:
            problem = f"{name} has other times than were provisioned: {listing(differences)}."
            yield Finding("other_times", [name], problem, _INSTALL.format("its folder"))
    if behind or result.silent or result.other_times:
        return
    if is_unsettled(roster):
        previous = any(entry.previous for entry in roster.values())
        problem = "The upgrade is complete, and the folders still "
        problem += "keep the previous plan." if previous else "trust the keepers' former keys."
        settle = "Run `tocsin provision` again with --settled, and install each folder once more."
        if any(entry.device for entry in roster.values()):
            settle += " " + _FLASH.format("each device")
        yield Finding("unsettled", [], problem, settle)
    elif names := [name for name, status in up.items() if texts(status.get("previous"))]:
        problem = f"The site is settled, but a previous plan still runs on {listing(names)}."
        yield Finding("previous_plan", names, problem, _renewal(roster, names))
    elif names := [n for n in up if members(up[n], "signed_panel").get("former_keepers") is True]:
        problem = f"The site is settled, but former keepers still count on {listing(names)}."
        yield Finding("former_keepers", names, problem, _renewal(roster, names))


def _outdated(
    roster: Mapping[str, RosterEntry], up: Mapping[str, Any], result: Poll
) -> Iterator[Finding]:
    """Old codes are always named. Another plan explains the rest."""
    for part, harm in _OUTDATED.items():
        names = [
            name
            for name, status in up.items()
            if (wanted := roster[name].digests.get(part))
            and members(status, "installed").get(part, wanted * (part != "program")) != wanted
            and (part == "codes" or result.plans.get(name) == result.plan)
        ]
        if names:
            problem = f"On {listing(names)}, the {harm}."
            yield Finding(f"other_{part}", names, problem, "Run `tocsin deploy`.")


def _links(roster: Mapping[str, RosterEntry], up: Mapping[str, Any]) -> Iterator[Finding]:
    """Only links that both ends answer for: a newcomer's neighbour may not know of it yet."""
    states = {name: members(status, "neighbours") for name, status in up.items()}
    links = [(a, b) for a in up for b in states[a] if a < b and a in states.get(b, ())]
    for a, b in sorted(links):
        ends = states[a][b], states[b][a]
        if ends == ("ok", "ok"):
            continue
        kind, down = "link", f"The link between {a} and {b} is down"
        if roster[a].device or roster[b].device:
            if "other_plan" in ends or up[a].get("plan") != up[b].get("plan"):
                problem = f"{down}: they seem to have no plan in common."
                behind = [end for end in (a, b) if up[end].get("plan") != roster[end].plan]
                fix = _renewal(roster, behind or [a, b])
            else:
                problem = f"{down}, though both agents run."
                fix = (
                    "Check that each can find the other's host, and that no firewall or weak radio "
                    "drops UDP between them. If their folders are not from one provisioning, "
                    f"their keys may differ. {_renewal(roster, [a, b])}"
                )
        elif "other_version" in ends:
            problem = f"{down}: their releases of Tocsin cannot talk to each other."
            fix = "Install the same release on both."
        elif "other_plan" in ends:
            problem = f"{down}: they have no plan in common."
            fix = _INSTALL.format("the folder of the one that is behind")
        elif "ok" not in ends and _sees_forgeries(up[a]) and _sees_forgeries(up[b]):
            kind = "link_keys"
            problem = f"{down}, and both drop frames as forged: their keys seem to differ."
            fix = "Copy both folders to their nodes from one provisioning, and install them again."
        else:
            problem = f"{down}, though both agents run."
            fix = (
                f"{a} dials {b} on the port below that of {roster[b].url}. Check that {a} can "
                "find that host, and that no firewall or weak radio is between them."
            )
        yield Finding(kind, [a, b], problem, fix)


def _networks(roster: Mapping[str, RosterEntry], up: Mapping[str, Any]) -> Iterator[Finding]:
    lost = defaultdict(set)
    for status in up.values():
        listed = members(status, "networks").get("trouble")
        for one in map(members, listed if isinstance(listed, list) else ()):
            lost[shown(one.get("subject"))].add(shown(one.get("agent")))
    for index in range(max(len(entry.urls) for entry in roster.values())):
        there = {name: entry.urls[index] for name, entry in roster.items() if entry.urls[index:]}
        if names := [name for name in there if name in lost[str(index + 1)]]:
            who = listing([f"{name} ({there[name]})" for name in names])
            problem = f"{who} {'are' if names[1:] else 'is'} not heard on network {index + 1}."
            fix = (
                f"Check that network's {'switch' if index else 'router'}, and each such node's "
                "cable or Wi-Fi. See that the node has this address, and its newest folder."
            )
            yield Finding("network", names, problem, fix)


def _sees_forgeries(status: Mapping[str, Any]) -> bool:
    count = members(status, "frames").get("forged")
    return isinstance(count, int) and count > 0


def _outputs(name: str, outputs: Mapping[str, Any]) -> Iterator[Finding]:
    for decision, listed in outputs.items():
        for output in map(members, listed if isinstance(listed, list) else ()):
            if output.get("ok") is False:
                which = f"The {shown(output.get('kind'))} output of {name} for {shown(decision)}"
                cause = shown(output.get("problem")).rstrip(".") or "it gives no reason"
                fix = "Check it under `outputs`, and see `journalctl -u tocsin` on the node."
                yield Finding("output", [name], f"{which} fails: {cause}.", fix)


def _channels(name: str, channels: Mapping[str, Any]) -> Iterator[Finding]:
    for channel, own in channels.items():
        if members(own).get("ok") is False:
            cause = shown(own.get("problem")) or "it gives no reason"
            problem = f"{sentence(PanelTrouble('channel', name, shown(channel)))}: {cause}."
            fix = "Check the node's internet and the channel's URL, and then run `tocsin notify`."
            yield Finding("channel", [name], problem, fix)


def _broker(name: str, mqtt: Mapping[str, Any]) -> Iterator[Finding]:
    broker = f"its broker {shown(mqtt.get('broker'))}".rstrip()
    detail = f" ({text})" if (text := shown(mqtt.get("detail"))) else ""
    if mqtt.get("state") == "refused":
        fix = "Check its user name and password under `mqtt`, and that the broker knows them."
        yield Finding("broker_refused", [name], f"{name} is refused by {broker}{detail}.", fix)
    elif mqtt.get("state") in ("unreachable", "connecting"):
        fix = "Check that the broker runs and listens beyond localhost, and its host, port and TLS."
        problem = f"{name} is not connected to {broker}{detail}."
        yield Finding("broker_unreachable", [name], problem, fix)
    elif denied := texts(mqtt.get("denied")):
        problem = f"{name} is denied {listing(denied)} by {broker}."
        yield Finding("broker_denied", [name], problem, "Allow that in the broker's access list.")
