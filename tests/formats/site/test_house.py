"""The short forms for a whole house, and what they stand for."""

import re
from pathlib import Path

import pytest

import tocsin
from tocsin.deploy.provision.notify import notify_configs
from tocsin.model.panel import terms

PAGE = (Path(__file__).parents[3] / "docs/sensors.md").read_text()
*_, REMOTES, CHANGES = re.findall(r"```yaml\n(.*?)```", PAGE, re.S)
HOME = """\
gamma: 1
agents:
  porch: {address: porch.local, outputs: {siren: {gpio: 17}}}
  hall: {address: hall.local, outputs: {siren: {gpio: 17}}}
  stairs: {address: stairs.local}
links: all
mqtt: broker.local
sensors:
  front_door: {kind: door, zigbee2mqtt: Front door}
  back_door: {kind: door, gpio: 4, wired_to: porch}
  kitchen_window: {kind: window, zigbee2mqtt: Kitchen window}
  skylight: {kind: window, zigbee2mqtt: Skylight, name: attic skylight}
  patio_glass: {kind: glass, zigbee2mqtt: Patio glass}
  landing: {kind: motion, zigbee2mqtt: Landing PIR}
  sofa: {kind: motion, zigbee2mqtt: Lounge PIR 1, group: lounge}
  piano: {kind: motion, zigbee2mqtt: Lounge PIR 2, group: lounge}
  kitchen_smoke: {kind: smoke, zigbee2mqtt: Kitchen smoke}
  boiler: {kind: gas, zigbee2mqtt: Boiler gas}
  cellar: {kind: water, zigbee2mqtt: Cellar leak}
  bedside: {kind: panic, zigbee2mqtt: Bedside SOS}
panel: standard
notify: {ntfy: "https://ntfy.sh/${TOCSIN_TOPIC}"}
heartbeat: {ntfy: "https://ntfy.sh/${TOCSIN_TOPIC}"}
"""
BASE = "gamma: 1\nagents: [a, b, c, d]\nlinks: all\nmqtt: hub\n"
DOOR = "sensors:\n  door: {kind: door, zigbee2mqtt: Door}\n"


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "site.yaml").write_text(text)
        return tocsin.load(tmp_path / "site.yaml")

    return read


def zones(text):
    return [zone for zone in terms(text) if zone != "tamper"]


def test_the_manuals_keypad_and_fob_are_panic_buttons_too(load):
    panel = load(f"{BASE}{REMOTES}panel: standard").panel
    assert zones(panel.always) == list(panel.remotes) == ["hall_keypad", "key_fob"]


def test_twelve_sensors_take_25_lines_and_each_goes_to_its_usual_zone(load):
    site = load(HOME)
    assert len(HOME.splitlines()) <= 25 and sum(bool(e.kind) for e in site.inputs.values()) == 12
    away, home = site.panel.modes.values()
    assert zones(away.delayed) == zones(home.delayed) == ["front_door", "back_door"]
    assert (
        zones(away.instant) == zones(home.instant) == ["kitchen_window", "skylight", "patio_glass"]
    )
    assert (zones(away.follower), home.follower) == (["landing", "lounge"], None)
    assert (zones(site.panel.fire), site.panel.always) == (["kitchen_smoke", "boiler"], "bedside")
    assert site.panel.bypass == ("landing", "lounge") and "cellar" in site.notify[0].events
    assert site.inputs["front_door"].seen_by == ("porch", "hall", "stairs")
    assert site.inputs["back_door"].seen_by == ("porch",) and site.inputs["sofa"].hold == 30
    door = site.agents["stairs"].sensors["front_door"]
    assert (door["topic"], door["field"], door["invert"]) == (
        ["zigbee2mqtt/Front door"],
        ["contact"],
        True,
    )
    assert site.agents["hall"].sensors["bedside"]["button"]
    phrases = notify_configs(tocsin.plan(site))["hall"].phrases
    assert phrases["skylight"] == "the attic skylight opened"
    assert tocsin.verify(site).ok


def test_changes_add_to_the_standard_panel(load):
    text = HOME.replace("panel: standard\n", CHANGES).replace("back_door", "porch_door")
    away, _, night = load(text).panel.modes.values()
    assert (away.exit_delay, away.delays) == (30, {"front_door": 30, "porch_door": 60})
    assert night.delayed == "front_door" and {"porch_door", "skylight"} < {*zones(night.instant)}


def test_a_plan_file_and_a_saved_site_keep_kinds_and_names(load, tmp_path):
    site = load(HOME)
    for name, subject in ("plan.json", tocsin.plan(site)), ("again.yaml", site):
        tocsin.save(subject, tmp_path / name)
        again = tocsin.plan(tocsin.load(tmp_path / name)).site
        assert again.inputs["skylight"] == site.inputs["skylight"] and again.agents == site.agents


def test_readers_are_the_keepers_or_those_named_and_share_a_broker(load):
    def readers(text):
        return "".join(load(text).inputs["door"].seen_by)

    assert readers(BASE + DOOR + "panel: {standard: true, kept_by: [b, c, d]}") == "bcd"
    assert readers(BASE + DOOR.replace("}", ", read_by: [d, a, c]}")) == "dac"
    assert readers(BASE.replace("[a, b, c, d]", "{a: {mqtt: own}, b: , c: , d: }") + DOOR) == "bcd"


def test_a_file_called_all_keeps_its_meaning(load, tmp_path):
    assert len(load(BASE).links) == 12
    (tmp_path / "all").write_text("a b\n")
    assert len(load(BASE).links) == 2


def test_a_sensor_in_no_zone_and_no_decision_draws_a_warning(load, cli):
    load(BASE + DOOR + "  shed: {kind: door, topic: shed, zone: none}\npanel: standard")
    warnings = re.findall("Warning: (.*)", cli("verify", "site.yaml").out)
    assert warnings == ["shed is in no zone and no decision, so nothing comes of it."]


def test_one_liar_is_not_trusted_with_a_group(load):
    from tocsin.simulation.drill.parts import Parts

    members = "".join(f"  m{n}: {{kind: motion, wired_to: {n}, group: hall}}\n" for n in "abc")
    site = load(f"{BASE}sensors:\n{members}  door: {{kind: door, wired_to: a}}\npanel: standard")
    assert Parts(site).zones_trusting("a") == ["door"]


@pytest.mark.parametrize(
    ("sensor", "cause"),
    [
        ("{zigbee2mqtt: X}", "the key 'kind' is missing"),
        ("{kind: dor, zigbee2mqtt: X}", "did you mean 'door'"),
        ("{kind: door}", "say where it is"),
        ("{kind: door, gpio: 4}", "wired_to: porch"),
        ("{kind: door, gpio: 4, wired_to: e}", "unknown agent 'e'"),
        ("{kind: door, topic: t, wired_to: a}", "read_by"),
        ("{kind: door, topic: t, zone: perimeter}", "unknown zone"),
        ("{kind: door, topic: t, group: alone}", "no other sensor"),
        ("{kind: door, topic: t, group: door}", "a group needs its own"),
        ("{kind: door, topic: t, hold: -1}", "hold is -1"),
        ("{kind: door, topic: t, pull: up}", "only to a sensor with gpio"),
        ("Front door", "expected a mapping such as"),
    ],
)
def test_a_slip_is_named_at_its_line(load, sensor, cause):
    with pytest.raises(tocsin.InputError, match=cause) as error:
        load(f"{BASE}{DOOR}  other: {sensor}\npanel: standard")
    assert error.value.line == 7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BASE.replace("mqtt: hub\n", "") + DOOR, "add 'mqtt: HOST'"),
        (BASE.replace(", c, d", "") + DOOR, "it takes 3 agents to read a sensor, and only 2 can"),
        (BASE + DOOR + "inputs: {door: [a]}", "declare it once"),
        (BASE + DOOR + "panel: standart", "expected 'panel: standard'"),
        (BASE + "panel: standard", "there are none"),
        ("links: all", "listed under 'agents'"),
    ],
)
def test_a_house_that_cannot_be_is_refused(load, text, cause):
    with pytest.raises(tocsin.InputError, match=cause):
        load(text)
