"""The drill finds each kind of silent failure, and its fix ends that."""

import json
import re
from pathlib import Path

import pytest

import tocsin
from tocsin.protocol.panel import machine

SITE = """
gamma: 1
agents:
  a: {address: a.local}
  b: {address: b.local}
  c: {address: c.local, outputs: {siren: {gpio: 17}}}
links: [[a, b], [b, c], [c, a]]
inputs:
  door: {seen_by: [a], need: 1}
panel:
  modes: {away: {delayed: door}}
"""
NOTIFY = "notify: {webhook: 'http://192.0.2.7'}\n"
HEARTBEAT = "heartbeat: 'http://192.0.2.7'\n"
TWO_SIRENS = SITE.replace("a.local", "a.local, outputs: {siren: {gpio: 17}}")


@pytest.fixture
def drill(tmp_path):
    def run(text, **options):
        (tmp_path / "site.yaml").write_text(text)
        return tocsin.drill(tocsin.load(tmp_path / "site.yaml"), **options)

    return run


def silent(result):
    return {(one.what, one.name): one.fix for one in result.failures if one.silent}


def row(result, what, name=None):
    return next(
        one for one in result.failures if (one.what, one.name, one.also) == (what, name, None)
    )


@pytest.mark.slow
def test_each_silent_failure_has_a_fix_that_ends_it(drill):
    bare = drill(SITE)
    fixes = silent(bare)
    assert not bare.ok and not row(bare, "network").disarms and row(bare, "node", "a").disarms
    assert row(bare, "node", "c").moments[-1] == "while sounding"
    assert [row(bare, "liar", name).false_alarm for name in "ab"] == [True, False]
    assert "A sensor of door, or its node, can lie about that zone." in bare.trusted
    mended = {"Give a a second siren": TWO_SIRENS, "`notify`": SITE + NOTIFY}
    mended["`heartbeat`"] = SITE + HEARTBEAT
    for words, text in mended.items():
        concerned = {failure for failure, fix in fixes.items() if words in fix}
        assert concerned and not concerned & silent(drill(text)).keys()
        fixes = {failure: fix for failure, fix in fixes.items() if failure not in concerned}
    assert not fixes


def test_a_second_network_keeps_the_siren_working(drill):
    result = drill(re.sub(r"address: (\w)\.local", r"address: [\1.local, \1.lan]", SITE))
    assert (row(result, "network").missed, row(result, "network").disarms) == ([], True)


@pytest.mark.slow
def test_a_broker_takes_its_sensors_and_sirens_with_it_and_dies_with_its_node(drill):
    text = SITE.replace("a.local", "a.local, mqtt: b.local, sensors: {door: hall/door}")
    result = drill(text + "notify: {webhook: 'http://192.0.2.7', events: alarm}")
    assert silent(result)["broker", "b.local"] == "Add trouble to the `events` under `notify`."
    assert row(result, "node", "b").missed == ["door"]
    assert row(result, "liar", "c").missed == ["door"] and row(result, "liar", "c").told
    text = SITE.replace("outputs: {siren: {gpio: 17}}", "mqtt: hub, outputs: {siren: {topic: s}}")
    assert "second siren" in silent(drill(text))["broker", "hub"]


def test_supervision_tells_by_the_siren_and_unusual_zones_are_tripped(drill):
    text = SITE.replace("{delayed: door}}", "{instant: not door}}\n  supervised: 60")
    result = drill(text)
    assert not result.unprotected
    assert row(result, "sensor", "door").told and row(result, "sensor", "door").false_alarm


def test_a_site_with_no_siren_is_told_so(drill):
    result = drill(SITE.replace(", outputs: {siren: {gpio: 17}}", ""))
    assert "Even with nothing broken, no siren sounds for door." in str(result)
    assert silent(result)["node", "b"].startswith("Give a a siren")


@pytest.mark.slow
def test_pairs_find_what_single_failures_do_not(drill):
    result = drill(TWO_SIRENS + NOTIFY + HEARTBEAT, faults=2)
    assert all(one.also for one in result.failures if one.silent)
    pairs = {(one.what, one.name, *one.also): one for one in result.failures if one.also}
    assert pairs["node", "b", "node", "c"].disarms is False
    assert pairs["liar", "a", "liar", "c"].missed == []  # a's own zone is taken on trust


@pytest.mark.slow
def test_a_rule_that_is_broken_on_purpose_changes_the_answer(drill, monkeypatch):
    """The countdown stands still while too few keepers are heard."""
    step = machine.AreaMachine.step

    def waiting(self, zones, lost, claimed, behind, now):
        if behind and self.state.phase == machine.PENDING:
            self.until = now + 5
        step(self, zones, lost, claimed, behind, now)

    assert row(drill(TWO_SIRENS), "network").moments == ["before arming"]
    monkeypatch.setattr(machine.AreaMachine, "step", waiting)
    assert "in the entry delay" in row(drill(TWO_SIRENS), "network").moments


def test_the_command_gives_json_a_page_and_clear_refusals(cli):
    Path("site.yaml").write_text(
        SITE.replace("door", "'<b>door</b>'").replace(
            "delayed: '<b>door</b>'", "delayed: '\"<b>door</b>\"'"
        )
    )
    status, out, _ = cli("drill", "site.yaml", "--json", "-o", "page.html")
    keys = {"what", "name", "missed", "told", "disarms", "false_alarm", "fix"}
    assert status == 1 and json.loads(out)["ok"] is False
    assert all(keys <= one.keys() for one in json.loads(out)["failures"])
    page = Path("page.html").read_text()
    assert [one["name"] for one in json.loads(out)["failures"] if one["on_trust"]] == ["a"]
    assert "<td>on trust" in page and "✕ silent" in page and '"col">&lt;b&gt;door' in page
    assert "1 or 2 things" in cli("drill", "site.yaml", "--faults", "3").err
    Path("plain.yaml").write_text("agents: [a]\ninputs: {door: [a]}")
    assert "has no 'panel'" in cli("drill", "plain.yaml").err


def test_verify_names_what_stands_alone_and_who_is_left_out(cli):
    Path("site.yaml").write_text(SITE)
    named = "Single points of failure: the one siren, at c; the router. `tocsin drill`"
    assert named in cli("verify", "site.yaml").out
    Path("cut.yaml").write_text("agents: [a, b]\ninputs: {door: [a]}")
    status, out, _ = cli("verify", "cut.yaml")
    assert status == 0 and out.startswith("Only in part: b is left out")
