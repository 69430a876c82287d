"""The keys of a sensor: which are refused, and which version of the plan file holds them."""

import json

import pytest

import tocsin
from tocsin.errors import InputError
from tocsin.formats.plan.writer import plan_text


@pytest.fixture
def load(tmp_path):
    def site_with(sensor):
        path = tmp_path / "site.yaml"
        path.write_text(f"inputs: {{u: [a]}}\nagents:\n  a: {{mqtt: h, sensors: {{u: {sensor}}}}}")
        return tocsin.load(path)

    return site_with


@pytest.mark.parametrize(
    ("sensor", "version"),
    [
        ("{esphome: n/Porch PIR}", 1),
        ("{shelly: s}", 1),
        ("{shelly_gen1: s}", 1),
        ("{zigbee2mqtt: d, ignore: []}", 1),
        ("{topic: t, above: 0, changes_only: true, expire: 5, availability: up}", 1),
        ("{zigbee2mqtt: d}", 2),
        ("{tasmota: t}", 2),
        ("{frigate: f}", 2),
        ("{topic: t, off_delay: 5}", 2),
        ("{topic: t, field: f, where: {id: 7}}", 2),
        ("{topic: t, availability: {topic: up, repeats: true}}", 2),
    ],
)
def test_the_plan_has_the_oldest_version_that_holds_it(load, tmp_path, sensor, version):
    site = load(sensor)
    text = plan_text(tocsin.plan(site))
    assert json.loads(text)["version"] == version
    (tmp_path / "plan.json").write_text(text)
    assert tocsin.load(tmp_path / "plan.json").site.agents == site.agents


@pytest.mark.parametrize("typed", ["null", "[null]", "[~]", "'null'"])
def test_null_under_ignore_is_a_word(load, typed):
    assert load(f"{{topic: t, ignore: {typed}}}").agents["a"].sensors["u"]["ignore"] == ["null"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("ignore: OFF", "both off and ignored"),
        ("off_delay: 0", "more than 0 seconds"),
        ("off_delay: 5, expire: 5", "longer than off_delay"),
        ("where: {id: 7}", "give its 'field' too"),
        ("field: f, where: {id: []}", "expected a value"),
        ("field: f, where: 7", "expected a mapping"),
        ("camera: c", "applies only to frigate"),
    ],
)
def test_keys_that_cannot_work_are_refused(load, keys, words):
    with pytest.raises(InputError, match=words):
        load(f"{{topic: t, {keys}}}")
