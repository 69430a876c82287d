"""The keys `live`, `address`, `mqtt` and `sensors`."""

import json
from dataclasses import replace

import pytest

import tocsin
from tocsin import save
from tocsin.formats.plan.writer import plan_text
from tocsin.timing import Timing

SITE = """\
live: {hold: 5, heartbeat: 0.25}
agents:
  a:
    address: a.local:7000
    mqtt: mqtts://broker.local
    sensors:
      u: {zigbee2mqtt: Front door, field: contact}
      v: {frigate: yard}
      w: {topic: "007", on: [true, 1.0], off: [], expire: 60, availability: up}
  b:
    mqtt: {host: "::1", ca_file: ca.pem, discovery: off, password_env: OTHER}
    sensors: {u: {tasmota: door, channel: 2}, v: {esphome: yard/pir}, w: {shelly: s}}
  c: {}
links: [[a, b], [b, c]]
inputs: {u: [a, b], v: [a, b], w: [a, b]}
"""


def with_agent(keys):
    return f"inputs: {{hall: [a], door: [b]}}\nagents:\n  b:\n  a:\n    {keys}\n"


def test_short_forms_and_presets_are_spelt_out(site_of):
    site = site_of(SITE)
    a, b, c = site.agents.values()
    assert site.live == Timing.of(hold=5, heartbeat=0.25)
    assert a.address == "a.local:7000"
    assert (a.mqtt["host"], a.mqtt["port"], a.mqtt["tls"]) == ("broker.local", 8883, True)
    assert (b.mqtt["tls"], b.mqtt["discovery"], b.mqtt["password_env"]) == (True, False, "OTHER")
    assert a.sensors["u"]["topic"] == ["zigbee2mqtt/Front door"] and a.sensors["u"]["invert"]
    assert a.sensors["v"]["topic"] == ["frigate/yard/person"] and a.sensors["v"]["above"] == 0
    assert b.sensors["u"]["field"] == ["Switch2.Action", "Switch2"]
    assert (c.address, c.mqtt, c.sensors) == (None, None, None)


def test_a_given_key_replaces_the_presets(site_of):
    sensor = "{zigbee2mqtt: d, field: contact, invert: false, ignore: [], availability: []}"
    site = site_of(with_agent(f"mqtt: h\n    sensors: {{hall: {sensor}}}"))
    assert site.agents["a"].sensors["hall"].keys() == {"topic", "field", "on", "off"}


def test_they_survive_the_plan_file(site_of):
    site = site_of(SITE)
    text = plan_text(tocsin.plan(site))
    again = site_of(text, "plan.json")
    assert (again.site.agents, again.site.live) == (site.agents, site.live)
    assert json.loads(text)["site"]["live"] == {"hold": 5, "heartbeat": 0.25}
    assert plan_text(again) == text


@pytest.mark.parametrize("name", ["out.yaml", "out.json"])
@pytest.mark.parametrize("like", [None, "site.yaml"])
def test_they_survive_the_site_writer(site_of, tmp_path, name, like):
    site = replace(site_of(SITE), live=Timing.of(timeout=9, suspect=1))
    save(site, tmp_path / name, like=like and tmp_path / like)
    again = tocsin.load(tmp_path / name)
    assert (again.agents, again.live) == (site.agents, site.live)


def test_defaults_are_not_written(site_of):
    site = json.loads(plan_text(tocsin.plan(site_of(with_agent("{}")))))["site"]
    assert "live" not in site and site["agents"] == {"a": {}, "b": {}}


@pytest.mark.parametrize(
    ("keys", "line", "words"),
    [
        ("address: 0.0.0.0", 5, "neighbours can dial"),
        ("mqtt: http://h", 5, "mqtts://HOST"),
        ("mqtt: h:70000", 5, "from 1 to 65535"),
        ("mqtt: a..b", 5, "a name or an IP address"),
        ("mqtt: mqtt://me:s3cret@h", 5, "TOCSIN_MQTT_PASSWORD"),
        ("mqtt: {host: me:s3cret@h}", 5, "a name or an IP address"),
        ("mqtt:\n      host: h\n      password: s3cret", 7, "TOCSIN_MQTT_PASSWORD"),
        ("mqtt: {host: h, password_env: s3cret!}", 5, "environment variable"),
        ("mqtt: {host: h, tls: no, ca_file: c}", 5, "need TLS"),
        ("mqtt: {host: h, key_file: c}", 5, "needs a cert_file"),
        ("mqtt: {host: h, prefix: a/#}", 5, "wildcard"),
        ("mqtt: {host: h, discover: no}", 5, "did you mean 'discovery'"),
        ("sensors: {hall: t}", 5, "need a broker"),
        ("mqtt: h\n    sensors:\n      hal: t", 7, "did you mean 'hall'"),
        ("mqtt: h\n    sensors:\n      door: t", 7, "'a' does not see 'door'"),
        ("mqtt: h\n    sensors:\n      hall: a/+/b", 7, "wildcard"),
        ("mqtt: h\n    sensors:\n      hall: {frigate: +}", 7, "wildcard"),
        ("mqtt: h\n    sensors:\n      hall: {zigbee: x}", 7, "did you mean 'zigbee2mqtt'"),
        ("mqtt: h\n    sensors:\n      hall: {field: x}", 7, "needs a topic"),
        ("mqtt: h\n    sensors:\n      hall: {shelly: x, tasmota: y}", 7, "one preset"),
        ("mqtt: h\n    sensors:\n      hall: {esphome: x}", 7, "NODE/SENSOR"),
        ("mqtt: h\n    sensors:\n      hall: {shelly: x, base: y}", 7, "applies only to"),
        ("mqtt: h\n    sensors:\n      hall: {topic: t, on: 0}", 7, "both on and off"),
        ("mqtt: h\n    sensors:\n      hall: {frigate: t, on: x}", 7, "'above'"),
        ("{}\nlive:\n  heartbeat: 2\n  timeout: 1", 8, "longer than heartbeat"),
        ("{}\nlive: {hodl: 1}", 6, "did you mean 'hold'"),
    ],
)
def test_faults_are_named_with_their_line(refusal, keys, line, words):
    error = refusal(with_agent(keys))
    assert words in str(error) and "s3cret" not in str(error)
    assert error.line == line


def test_a_list_of_addresses_survives_the_plan_file_and_the_site_file(site_of, tmp_path):
    site = site_of(with_agent("address: [a.local, '10.0.0.1:7000']"))
    a, b = site.agents["a"], site.agents["b"]
    assert (a.address, a.addresses, b.addresses) == ("a.local", ("a.local", "10.0.0.1:7000"), ())
    assert site_of(plan_text(tocsin.plan(site)), "plan.json").site.agents == site.agents
    save(site, tmp_path / "again.yaml")
    assert tocsin.load(tmp_path / "again.yaml").agents == site.agents


def test_a_list_of_one_address_is_that_address(site_of):
    listed, plain = (tocsin.plan(site_of(with_agent(f"address: {at}"))) for at in ("[h]", "h"))
    assert plan_text(listed) == plan_text(plain)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("address: [h, h]", "'a' has the address 'h' twice"),
        ("address: [h, 'i j']", "the address 'i j' is not HOST or HOST:PORT"),
        ("address: [h, i]\n    device: c", "'a' is a device, which has one address"),
    ],
)
def test_a_bad_list_of_addresses_is_refused(site_of, keys, cause):
    with pytest.raises(tocsin.InputError, match=f":5: {cause}"):
        site_of(with_agent(keys))
