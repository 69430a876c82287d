"""Five sensors of which two must trip, as real processes."""

import itertools

import pytest
from live_site import eventually, network, steadily

SITE = """
gamma: 1
links:
  pairs: [[p1, siren], [p2, siren], [p3, siren], [p4, siren], [p5, siren], [p1, p2], [p2, p3],
          [p3, p4], [p4, p5], [p5, p1], [p1, p3], [p2, p4], [far, p1], [far, p3], [far, siren]]
inputs: {hall: {seen_by: [p1, p2, p3, p4, p5], need: 2, hold: 1}}
decisions: {alarm: hall, jammed: lost(hall)}
live: {heartbeat: 0.4, timeout: 1.6, warmup: 60}
"""
SENSORS = ["p1", "p2", "p3", "p4", "p5"]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with network(SITE, tmp_path_factory.mktemp("need")) as net:
        assert net.plan.complete
        yield net


@pytest.fixture
def net(running):
    running.start(*(name for name in running.names if name not in running.processes))
    running.sense("hall", False)
    eventually(lambda: running.says("alarm"), {False})
    return running


def pulse(net, *agents):
    for agent in agents:
        net.post(agent, hall=True)
        net.post(agent, hall=False)


@pytest.mark.slow
def test_one_sensor_raises_nothing_and_any_two_raise_the_alarm_everywhere(net):
    net.post("p4", hall=True)
    steadily(lambda: net.says("alarm"), {False}, 1)
    assert not any("alarm is yes" in net.log(name) for name in net.names)
    for pair in itertools.combinations(SENSORS, 2):
        net.sense("hall", False)
        eventually(lambda: net.says("alarm"), {False})
        for agent in pair:
            net.post(agent, hall=True)
        eventually(lambda: net.says("alarm"), {True})


def test_two_that_trip_apart_count_with_another_observer_dead(net, cli):
    net.kill("p1")
    eventually(
        lambda: net.status("siren")["trouble"], [{"agent": "p1", "input": "hall", "why": "dead"}]
    )
    assert cli("poll", net.root, "--json").json["trouble"] == net.status("siren")["trouble"]
    assert "Trouble: the hall sensor of p1 is dead." in cli("poll", net.root).out
    raised = {name: net.log(name).count("alarm is yes") for name in net.processes}
    pulse(net, "p2")
    net.post("p5", hall=True)
    eventually(lambda: [n for n in raised if net.log(n).count("alarm is yes") == raised[n]], [])


def test_an_agent_that_hears_all_five_needs_only_two_alive(net):
    net.kill("p1", "p2", "p3")
    eventually(lambda: net.status("siren")["decisions"], {"alarm": None, "jammed": True})
    net.sense("hall", True)
    eventually(lambda: net.status("siren")["decisions"], {"alarm": True, "jammed": False})
