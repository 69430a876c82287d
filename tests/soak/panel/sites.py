"""Small sites with a panel, each with the folders of its upgrade if it has one."""

import functools
import itertools
import random
from dataclasses import replace
from typing import NamedTuple

import tocsin
from soak.voted import PLACE, voted_configs
from tocsin.deploy.provision.configs import agent_configs
from tocsin.deploy.provision.upgrade import with_previous
from tocsin.deploy.provision.virtual import as_folders
from tocsin.deploy.roster import RosterEntry, roles_of, with_panel
from tocsin.model import Agent, Input, Links
from tocsin.model.notify import Channel
from tocsin.model.panel import Area, KeySwitch, Mode, Panel
from tocsin.timing import Timing

HEARTBEAT, TIMEOUT, HOLD = 2.0, 4.5, 0.2
EXIT, ENTRY, SIREN, HUSH = 0.5, 1.0, 1.0, 3.0
#: Longer than any storm keeps a zone unknown.
SUPERVISED = 15.0
TIMING = Timing.of(hold=HOLD, heartbeat=HEARTBEAT, timeout=TIMEOUT, settle=0.05, warmup=TIMEOUT)
BOARD = "z"
#: As on a real site, it outlasts the last vote that a board heard before it was cut off.
BOARD_SIREN = TIMEOUT + SIREN

#: Each shape's γ, its agents, and the pairs of them that have no link.
_SHAPES = {
    "three": (1, "abc", ""),
    "four": (1, "abcd", ""),
    "chain": (1, "abcd", "ad cd"),
    "wheel": (1, "abcde", "ac bd"),
    "board": (1, "abc" + BOARD, ""),
    "five": (2, "abcde", ""),
}
_SHARES = [
    *[("three", None)] * 73,
    *[("three", change) for change in ("voted", "keys", "zones")] * 3,
    *[("four", change) for change in (None, None, None, None, "voted", "keepers", "keepers")],
    *[("chain", None)] * 4,
    *[("wheel", change) for change in (None, None, "keepers")],
    *[("board", None)] * 2,
    *[("five", None)] * 2,
]
SITES = len(_SHARES)
_FEATURES = "follower", "always", "fire", "areas", "key", "supervised"


class Deployment(NamedTuple):
    """`suspects` may be faulty: none is a keypad or a zone's one observer, which are trusted."""

    shape: str
    site: tocsin.Site
    folders: dict
    suspects: str
    #: What its upgrade changes, and the site and the folders after it, before and after settling.
    change: str | None = None
    stages: tuple = ()


@functools.cache
def deployment(number, messages=False):
    rng = random.Random(number)
    shape, change = _SHARES[number * 37 % SITES]
    features = [] if change == "voted" else rng.sample(_FEATURES, rng.choice([1, 1, 2]))
    site, suspects = _site(rng, shape, ["fire"] if shape == "board" else features, change)
    if messages and change != "voted":
        site = replace(site, notify=(Channel("webhook", "", events=("alarm", "fire")),))
    configs = voted_configs(tocsin.plan(site)) if change == "voted" else _configs(site)
    folders = as_folders(configs)
    if not change:
        return Deployment(shape, site, folders, suspects)
    after = replace(_changed(site, change), notify=site.notify)
    salt = "new" if change == "keys" or (change == "keepers" and rng.random() < 0.5) else ""
    configs, newer = {name: one.config for name, one in folders.items()}, _configs(after)
    unsettled = as_folders(with_previous(newer, configs), _roster(folders), salt=salt)
    settled = as_folders(newer, _roster(unsettled), settled=True, salt=salt)
    return Deployment(
        shape, site, folders, suspects, change, ((after, unsettled), (after, settled))
    )


def _site(rng, shape, features, change):
    gamma, names, unlinked = _SHAPES[shape]
    keepers = tuple(names[: 2 * gamma + 1])
    suspects = {"four": "cd", "wheel": "ce", "five": "de"}.get(shape, "c")

    def lone():
        return Input((BOARD if shape == "board" else rng.choice("ab"),), need=1)

    def any_kind():
        return rng.choice([lone(), Input(keepers), Input(keepers, need=gamma + 1)])

    inputs = {"door": lone(), "window": any_kind()}
    if shape == "chain":  # d hangs on b alone, and learns of the window only from b's records
        inputs = {"door": Input(("b",), need=1), "window": Input(("a",), need=1)}
    away = Mode("window", "door", EXIT, ENTRY)
    keypads = ("a",) if change or rng.random() < 0.75 else ()
    more = {}
    if "follower" in features:
        inputs["motion"], away = lone(), replace(away, follower="motion")
    if "always" in features:
        inputs["panic"], more["always"] = lone(), "panic"
    if "fire" in features:
        inputs["smoke"] = lone() if shape == "board" or rng.random() < 0.7 else Input(keepers)
        inputs["heat"], more["fire"] = lone(), "smoke or heat"
    if "areas" in features:
        inputs["shed"], more["areas"] = lone(), {"yard": Area({"away": Mode("shed")})}
    if "key" in features:
        inputs["key"], more["key_switch"] = Input(("a",), need=1), KeySwitch("key", "away")
    if "supervised" in features:
        more["supervised"] = SUPERVISED
    modes = {"away": away, "home": Mode("window", "door", 0, ENTRY)}
    more["siren_time"] = BOARD_SIREN if shape == "board" else SIREN
    panel = Panel(modes, kept_by=keepers, keypads=keypads, hush_time=HUSH, **more)
    pairs = itertools.permutations(range(len(names)), 2)
    arcs = [(a, b) for a, b in pairs if "".join(sorted(names[a] + names[b])) not in unlinked]
    links = Links(len(names), [a for a, _ in arcs], [b for _, b in arcs])
    agents = {name: Agent(device="c" if name == BOARD else None) for name in names}
    decisions = {"open": "door"}
    return tocsin.Site(agents, links, inputs, decisions, gamma, live=TIMING, panel=panel), suspects


def _changed(site, change):
    panel, inputs = site.panel, {n: one for n, one in site.inputs.items() if not one.kept}
    if change == "keepers":
        panel = replace(panel, kept_by=tuple(site.names[-3:]))
    elif change in ("zones", "voted"):
        inputs["new"] = Input(("b",), need=1)
        instant = "window or new or lost(new)"
        modes = {name: replace(mode, instant=instant) for name, mode in panel.modes.items()}
        panel = replace(panel, modes=modes)
    decisions = {"open": "door"}
    return tocsin.Site(
        site.agents, site.links, inputs, decisions, site.gamma, live=TIMING, panel=panel
    )


def _configs(site):
    return agent_configs(tocsin.plan(site), dict.fromkeys(site.names, PLACE))


def _roster(folders):
    def entry(config):
        return with_panel(RosterEntry("", "", 1, [], roles=roles_of(config)), config)

    return {name: entry(folder.config) for name, folder in folders.items()}
