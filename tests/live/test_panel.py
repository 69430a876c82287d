"""The panel as real processes, through any one keeper's death and the whole site's."""

import json

import pytest
from live_site import eventually, network, steadily

SITE = """
gamma: 1
agents: {a: &here {at: [0, 0]}, b: *here, c: *here, pad: *here}
links: {range: 1}
inputs: {door: {seen_by: [pad], need: 1}}
live: {hold: 0.2, heartbeat: 0.3, timeout: 1.5}
panel:
  kept_by: [a, b, c]
  keypads: [pad]
  modes: {away: {delayed: door, exit_delay: 0.5, entry_delay: 0.5}}
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with network(SITE, tmp_path_factory.mktemp("panel")) as net:
        yield net


@pytest.fixture
def net(running):
    running.start(*(name for name in running.names if name not in running.processes))
    running.post("pad", door=False)
    eventually(lambda: running.says("door"), {False})
    assert command(running, "pad", "disarm") == 200
    eventually(lambda: {running.status(name)["keeper"]["state"] for name in "abc"}, {"disarmed"})
    return running


def command(net, agent, command):
    return net.request(agent, "/api/panel", json.dumps({"command": command}).encode())[0]


def states(net):
    return {net.status(name)["panel"]["state"] for name in net.processes}


STEPS = ["arming", "armed_away", "pending", "triggered", "disarmed"]


@pytest.mark.parametrize(("victim", "step"), [(None, None), *zip("abcab", range(5), strict=True)])
@pytest.mark.slow_after_first
def test_a_night_goes_the_same_with_a_keeper_killed_before_any_step(net, victim, step):
    def said(state):
        """By the logs, since a delay may be over before a busy machine can ask."""
        return all(f"the panel is {state}" in net.log(n)[since[n] :] for n in net.processes)

    since = {name: len(net.log(name)) for name in net.names}
    actions = {
        "arming": lambda: command(net, "pad", "arm_away"),
        "pending": lambda: net.post("pad", door=True),
        "disarmed": lambda: command(net, "pad", "disarm"),
    }
    for number, state in enumerate(STEPS):
        if number == step:
            net.kill(victim)
        assert actions.get(state, lambda: None)() in (None, 200)
        eventually(lambda state=state: said(state), True)
        if state in ("triggered", "disarmed"):
            eventually(lambda: net.says("siren"), {state == "triggered"})


@pytest.mark.slow
def test_the_whole_site_is_killed_while_armed_and_while_triggered(net):
    assert command(net, "pad", "arm_away") == 200
    for state in "armed_away", "triggered":
        eventually(lambda: states(net), {state})
        net.kill(*net.names)
        net.start(*net.names)
        eventually(lambda: states(net), {state})
        net.post("pad", door=state == "armed_away")
    assert net.status("pad")["panel"]["causes"] == ["door"]
    eventually(lambda: net.says("siren"), {True})


def test_a_disarm_at_one_keeper_changes_nothing_that_is_announced(net):
    assert command(net, "pad", "arm_away") == 200
    eventually(lambda: {net.status(name)["keeper"]["state"] for name in "abc"}, {"armed_away"})
    assert command(net, "b", "disarm") == 200
    steadily(lambda: (states(net), net.says("armed")), ({"armed_away"}, {True}), 1)
    eventually(lambda: net.status("b")["keeper"]["state"], "armed_away")
