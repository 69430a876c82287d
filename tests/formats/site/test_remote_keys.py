"""The site file's keys for Zigbee keypads, key fobs and the chime."""

import pytest

import tocsin
from tocsin.deploy.provision.configs import agent_configs
from tocsin.simulation.drill.advice import trusted
from tocsin.simulation.drill.parts import Parts

TEXT = """\
gamma: 1
agents: [porch, hall, stairs, attic]
links: all
mqtt: broker.local
sensors:
  door: {kind: door, zigbee2mqtt: Door}
  window: {kind: window, zigbee2mqtt: Window}
  pad: {kind: keypad, zigbee2mqtt: Keypad}
  fob: {kind: fob, zigbee2mqtt: Fob, may: [arm, disarm]}
panel: {standard: true, chime: true}
"""


@pytest.fixture
def load(tmp_path):
    def loaded(old="", new=""):
        assert old in TEXT
        (tmp_path / "site.yaml").write_text(TEXT.replace(old, new))
        return tocsin.load(tmp_path / "site.yaml")

    return loaded


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (", may: [arm, disarm]", "", 9, "say what it may do"),
        ("[arm, disarm]", "[arm, open]", 9, "not 'open'"),
        ("Keypad}", "Keypad, may: arm}", 8, "only to a fob"),
        ("Keypad}", "Keypad, area: shed}", 8, "unknown area 'shed'"),
        ("Door}", "Door, area: shed}", 6, "only to a keypad or a fob"),
        ("zigbee2mqtt: Keypad", "topic: keypad", 8, "needs 'zigbee2mqtt'"),
        ("Fob,", "Fob, read_by: [porch, hall, attic],", 9, "stairs does not"),
        ("panel: {standard: true, chime: true}", "", 8, "needs a panel"),
        ("chime: true", "chime: [dor]", 10, "unknown zone 'dor'"),
        ("chime: true", "chime: pad", 10, "no mode watches 'pad'"),
        ("kind: door", "kind: glass", 10, "list the zones"),
    ],
)
def test_a_mistake_is_named_on_its_line(load, old, new, line, cause):
    with pytest.raises(tocsin.InputError, match=cause) as raised:
        load(old, new)
    assert raised.value.line == line


def test_each_keeper_obeys_them_from_a_saved_plan_and_the_drill_lists_the_trust(load, tmp_path):
    site = load("chime: true", "chime: true, kept_by: [attic, hall, porch]")
    tocsin.save(tocsin.plan(site), tmp_path / "plan.json")
    tocsin.save(site, tmp_path / "again.yaml")
    plan = tocsin.load(tmp_path / "plan.json")
    assert plan.site.panel == site.panel == tocsin.load(tmp_path / "again.yaml").panel
    configs = agent_configs(plan, dict.fromkeys(site.agents, ("127.0.0.1", 7000)))
    turns = {name: own.remotes["fob"].turn for name, own in configs.items() if own.remotes}
    assert turns == {"attic": 0, "hall": 1, "porch": 2}
    said = " ".join(trusted(Parts(site), []))
    assert "pad can learn a code" in said and "can arm and disarm with no code" in said


def test_a_door_chimes_for_two_seconds_and_only_while_disarmed(load):
    events = [(3, "door", True), (8, "door", False), (12, "window", True), (14, "window", False)]
    events += [(20, "panel", "arm_home"), (25, "door", True)]
    run = tocsin.simulate(tocsin.plan(load()), events=events, rounds=32)
    chiming = [time for time in range(32) if run.estimates(time)["attic"]["chime"]]
    assert len(chiming) == 2 and 3 <= chiming[0] < 6


def test_a_sites_own_chime_keeps_its_meaning(load):
    site = load("panel:", "decisions: {chime: window}\npanel:")
    assert site.decisions["chime"] == "window"
    assert "chime" not in load(", chime: true").decisions
