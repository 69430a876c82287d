"""The site file's keys for fire, delays, areas and lasting detections, and the panel's names."""

from dataclasses import replace
from pathlib import Path

import pytest

import tocsin
from tocsin.deploy.provision.configs import agent_configs
from tocsin.deploy.provision.panels import rules_of
from tocsin.model.panel_rules import unserved_zones

SAMPLES = Path(__file__).parents[2] / "samples"
TEXT = (SAMPLES / "panel-whole.yaml").read_text()


def written(*swaps):
    text = TEXT
    for old, new in zip(swaps[::2], swaps[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    Path("site.yaml").write_text(text)
    return "site.yaml"


def configs(site):
    return agent_configs(tocsin.plan(site), dict.fromkeys(site.agents, ("127.0.0.1", 7000)))


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("fire: smoke", "fire: smoke or panic", 36, "'panic' is also under always"),
        ("fire: smoke", "fire: shed", 36, "also under areas.work shop.modes.away.instant"),
        ("fire: smoke", "fire: fire", 36, "the panel's own 'fire'"),
        ("bypass: [motion]", "bypass: [smoke]", 40, "never bypassed"),
        ("door: 10", "dor: 10", 30, "unknown input 'dor'"),
        ("door: 10", "door: soon", 30, "the delay of door"),
        ("door: 10", "door:", 30, "expected the seconds"),
        ("door: 10", "door: -1", 30, "the delay of door is -1"),
        ("garage door: 30", "shed or door: 30", 31, "already has a delay of 10 s"),
        ("door: 10\n        garage door: 30", "- door: 10", 29, "or a mapping such as"),
        ("exit_delay: 5", "entry_delay: 5", 33, "entry_delay has no effect"),
        ("follower: motion", "follower: motion or door", 32, "'door' is also delayed"),
        ("away: {instant: shed}", "away: {instant: ready}", 45, "the panel's own 'ready'"),
        ("supervised: 15", "supervised: 0", 39, "supervised is 0"),
        ("lasts: 2.5", "lasts: -1", 15, "lasts is -1"),
    ],
)
def test_a_mistake_is_named_with_its_line(cli, old, new, line, cause):
    status, _, err = cli("plan", written(old, new))
    assert status == 2 and f"site.yaml:{line}:" in err and cause in err


def test_a_key_switch_cannot_turn_an_area(cli):
    swaps = "away: {instant: shed}", "night: {instant: shed}", "mode: home", "mode: night"
    assert "never an area's" in cli("plan", written(*swaps)).err


def test_a_board_cannot_wait_for_a_detection_to_last(cli):
    swaps = (
        "outputs: {siren: {gpio: 17}, pending: {gpio: 27}}",
        "device: esphome",
        "[kitchen], need: 1, l",
        "[bell], need: 1, l",
    )
    assert "site.yaml:15: 'bell' is a device" in cli("plan", written(*swaps)).err


def test_bypass_never_covers_fire_and_warns_of_always(cli):
    rules = rules_of(tocsin.load(written("bypass: [motion]", "bypass: true")))
    assert "door" in rules.bypass and "smoke" not in rules.bypass
    status, out, _ = cli("verify", written("bypass: [motion]", "bypass: [panic]"))
    assert status == 0 and "Warning: panic is under 'always', so it is never bypassed" in out


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json"])
def test_a_site_is_saved_whole(name):
    tocsin.save(site := tocsin.load(written()), name)
    assert tocsin.load(name) == site


@pytest.mark.parametrize("name", ["plan.json", "plan.npz"])
def test_a_plan_is_saved_whole_with_no_route_for_the_shared_signals(name):
    tocsin.save(plan := tocsin.plan(tocsin.load(written())), name)
    again = tocsin.load(name)
    assert again.site == plan.site and again.inputs == plan.inputs and tocsin.verify(again).ok
    assert again.routes["fire"] is again.routes["armed"]
    assert b'"ready"' not in Path(name).read_bytes()


def test_a_site_keeps_its_own_names():
    site = tocsin.load(written("smoke", "fire", "  beep:", "  ready: not door\n  beep:"))
    assert rules_of(site).decisions[4:] == ("arming", "pending")
    tocsin.save(site, "copy.yaml")
    assert tocsin.load("copy.yaml") == site
    run = tocsin.simulate(site, {"fire": True, "panic": True})
    assert run.agreed and run.truth["siren"] and run.truth["ready"] and "fire" not in run.truth


def test_lasts_reaches_its_observers_alone_and_takes_version_3():
    site = replace(tocsin.load(written("  beep: arming or pending", "  a: window")), panel=None)
    site = replace(site, agents={n: replace(a, outputs=None) for n, a in site.agents.items()})
    found = configs(site)
    assert (found["kitchen"].lasts, found["kitchen"].version) == ({"window": 2.5}, 3)
    assert "lasts" not in found["hall"].stored() and found["hall"].version == 2


def test_whoever_needs_the_siren_is_sent_the_zones():
    swaps = (
        "  beep: arming or pending",
        "  loud: {when: siren, needed_by: [lamp]}\nneeded_by: [hall]",
    )
    plan = tocsin.plan(tocsin.load(written(*swaps, "  bell:", "  lamp: {at: [1, 1]}\n  bell:")))
    assert unserved_zones(plan, "bell") == unserved_zones(plan, "lamp") == []
    assert plan.levels("armed").all() and tocsin.verify(plan).ok


def test_a_siren_that_lacks_a_zone_is_named(cli):
    site = tocsin.load(written("decisions:", "needed_by: [hall]\ndecisions:"))
    plan = tocsin.plan(site)
    estimate = plan.routes["smoke"].estimate.copy()
    estimate[site.number("bell")] = -1
    routes = {**plan.routes, "smoke": replace(plan.routes["smoke"], estimate=estimate)}
    tocsin.save(replace(plan, routes=routes), "plan.json")
    status, out, _ = cli("verify", "plan.json")
    assert status == 0 and "Warning: bell is not served for smoke" in out
