"""Planning, proving and repairing a site with a panel, and its files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tocsin
from tocsin.errors import InputError
from tocsin.model.panel import Mode, Panel

SAMPLES = Path(__file__).parents[1] / "samples"
TEXT = (SAMPLES / "panel.yaml").read_text()


def written(*swaps):
    text = TEXT
    for old, new in zip(swaps[::2], swaps[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    Path("site.yaml").write_text(text)
    return "site.yaml"


@pytest.mark.parametrize("seed", range(60))
def test_after_advice_a_panel_is_complete_proved_and_sounds(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2 * (gamma := seed % 3) + 2, 12))
    hears = rng.random((n, n)) < rng.uniform(0.1, 0.7)
    site = tocsin.Site.from_matrices(
        hears | hears.T * bool(seed % 2), rng.random((n, 2)) < 0.4, gamma=gamma
    )
    named = tuple(map(str, rng.permutation(site.names)[: 2 * gamma + 1])) if seed % 4 == 0 else ()
    panel = Panel({"away": Mode("u1")}, "u2", kept_by=named, keypads=("a1",) * (seed % 5 > 0))
    plan = tocsin.plan(tocsin.advise(replace(site, panel=panel)).site)
    assert len(plan.site.panel.kept_by) == 2 * gamma + 1
    assert plan.complete and tocsin.verify(plan).ok
    dead = dict.fromkeys(plan.site.panel.kept_by[:gamma], "silent")
    run = tocsin.simulate(plan, faults=dead, events=[(0, "panel", "arm_away"), (5, "u1", True)])
    assert run.agreed and run.truth["siren"]


def test_verify_says_who_is_trusted(cli):
    status, out, _ = cli("verify", written("  kept_by: [porch, stairs, kitchen]\n", ""))
    assert status == 0 and "The panel's keepers" in out
    assert "A keypad is trusted: hall alone can arm" in out
    assert "The key switch is trusted: 1 faulty node can turn key" in out


def test_a_keeper_that_is_cut_off_fails_verify_until_advice_is_taken(cli):
    site = written("{range: 3}", "{pairs: [[porch, stairs], [stairs, kitchen], [hall, bell]]}")
    status, out, _ = cli("verify", site)
    assert status == 1 and "the panel needs window, which does not reach porch" in out
    assert "too little of the other keepers' state reaches porch and kitchen" in out
    assert "disarm: porch, stairs and kitchen" in cli("advise", site, "-o", "mended.yaml").out
    assert cli("verify", "mended.yaml").status == 0


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("kept_by: [porch,", "kept_by: [porsh,", 12, "unknown agent 'porsh'"),
        ("kept_by: [porch,", "kept_by: [stairs,", 12, "twice"),
        ("kept_by: [porch,", "kept_by: [", 12, "takes 3 keepers"),
        ("keypads: [hall]", "keypads: [hal]", 13, "unknown agent 'hal'"),
        ("instant: window,", "instant: windo,", 15, "unknown input 'windo'"),
        ("exit_delay: 20", "exit_delay: -1", 15, "exit_delay is -1"),
        ("    home:", "    hom:", 16, "unknown mode 'hom'"),
        ("{instant: window or door}", "{exit_delay: 3}", 16, "watches nothing"),
        ("always: smoke", "always: siren", 17, "panel's own"),
        ("siren_time: 100", "code: 1234", 18, "codes do not belong"),
        ("bypass: [motion]", "bypass: [moton]", 19, "unknown zone 'moton'"),
        ("input: key,", "input: kay,", 20, "unknown input 'kay'"),
        ("mode: home}", "mode: night}", 20, "unknown mode 'night'"),
        ("  key: {", "  armed: {", 10, "has its own 'armed'"),
    ],
)
def test_a_mistake_is_named_with_its_line(cli, old, new, line, cause):
    status, _, err = cli("plan", written(old, new))
    assert status == 2 and f"site.yaml:{line}" in err and cause in err


def test_gamma_changes_the_number_of_keepers():
    site = tocsin.load(SAMPLES / "panel.yaml")
    assert tocsin.plan(site, 0).site.panel.kept_by == ("porch",)
    with pytest.raises(InputError, match="takes 5 keepers"):
        tocsin.plan(site, 2)


@pytest.mark.parametrize("name", ["site.yaml", "site.json"])
def test_a_site_is_saved_whole(tmp_path, name):
    site = tocsin.load(SAMPLES / "panel.yaml")
    tocsin.save(site, tmp_path / name)
    assert tocsin.load(tmp_path / name) == site


def test_the_stored_plan_opens_whole(tmp_path):
    plan = tocsin.load(SAMPLES / "plan-panel.json")
    assert plan.site == tocsin.load(SAMPLES / "panel.yaml") and tocsin.verify(plan).ok
    tocsin.save(plan, tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text() == (SAMPLES / "plan-panel.json").read_text()
