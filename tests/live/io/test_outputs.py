"""Outputs, and sensors on pins. The pins are gpiozero's mock; brokers and commands are real."""

import json
import subprocess
import sys
import threading
import time

import pytest
from broker import mosquitto
from gpiozero import Device, OutputDevice
from gpiozero.pins.mock import MockFactory
from live_site import Network, eventually, network, steadily

import tocsin
from tocsin.live.io import pins as live_pins


@pytest.fixture(autouse=True)
def pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", factory := MockFactory())
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    return factory


def site(agent, more=""):
    return f"agents: {{a: {agent}}}\ninputs: {{u: [a]}}\nlive: {{hold: 0}}\n{more}"


@pytest.fixture
def node(tmp_path):
    def make(agent, more="", **options):
        return tocsin.Node(Network(site(agent, more), tmp_path).folders["a"], **options)

    return make


def command(script, **keys):
    return json.dumps({"command": ["sh", "-c", script], **keys})


def lines(file):
    return file.read_text().splitlines() if file.exists() else []


def problems(node):
    return [output["problem"] for output in node.status()["outputs"]["u"]]


def test_pins_follow_a_decision_each_in_its_own_way(node, pins):
    a = node(
        "{outputs: {u: [{gpio: 17}, {gpio: 18, invert: true}, {gpio: 19, unknown: off},"
        " {gpio: 20, unknown: on}]}}"
    )
    assert not pins.pins

    def levels():
        return [int(pins.pin(number).state) for number in (17, 18, 19, 20)]

    with a:
        eventually(lambda: len(pins.pins), 4)
        eventually(levels, [0, 1, 0, 1])
        for value, expected in (
            (False, [0, 1, 0, 0]),
            (None, [0, 1, 0, 1]),
            (True, [1, 0, 1, 1]),
            (None, [1, 0, 0, 1]),
        ):
            a.read({"u": value})
            eventually(levels, expected)
        assert a.status()["outputs"] == {"u": [{"kind": "gpio", "ok": True, "problem": None}] * 4}
    assert levels() == [0, 1, 0, 0]


def test_a_constant_decision_is_set(node, tmp_path):
    said = command(f"echo $TOCSIN_VALUE >>{tmp_path}/said")
    with node(f"{{outputs: {{k: {said}}}}}", "decisions: {k: u or not u, v: u}"):
        eventually(lambda: lines(tmp_path / "said"), ["true"])


def test_a_busy_pin_is_reported_and_set_once_it_is_free(node, pins):
    other = OutputDevice(17)
    with node("{outputs: {u: {gpio: 17}}}") as a:
        a.read({"u": True})
        eventually(lambda: "already in use" in str(problems(a)), True)
        other.close()
        eventually(lambda: (problems(a), pins.pin(17).state), ([None], True))


def test_a_command_runs_at_each_change_in_order_without_secrets(node, tmp_path, monkeypatch):
    for name in "PASS", "TOCSIN_MQTT_USERNAME", "MINE":
        monkeypatch.setenv(name, name.lower())
    script = "echo $TOCSIN_DECISION $TOCSIN_VALUE $PASS $TOCSIN_MQTT_USERNAME $MINE"
    said = command(f"{script} >>{tmp_path}/said")
    with mosquitto("unused", tmp_path) as broker:
        mqtt = f"{{host: 127.0.0.1, port: {broker.port}, password_env: PASS}}"
        with node(f"{{mqtt: {mqtt}, outputs: {{u: {said}}}}}") as a:
            for value in True, False, None, True:
                a.read({"u": value})
            expected = [f"u {value} mine" for value in ("true", "false", "unknown", "true")]
            eventually(lambda: lines(tmp_path / "said"), expected)


def test_failing_outputs_and_a_stuck_callback_hold_up_nothing(node, pins, tmp_path, caplog):
    slow = command(f"(sleep 1; touch {tmp_path}/late) & wait", timeout=0.1)
    outputs = f"[{command('sleep 60')}, {slow}, {command('exit 3')}, {{command: [./no]}}, "
    free = threading.Event()
    with node(
        f"{{outputs: {{u: {outputs}{{gpio: 17}}]}}}}", on_change=lambda _: free.wait(30)
    ) as a:
        for value in True, False, True:
            a.read({"u": value})
            eventually(lambda: pins.pin(17).state, value)
        free.set()
        expected = [
            None,
            "sh: it ran for over 0.1 s, and was ended",
            "sh: it ended with status 3",
            "./no: [Errno 2] No such file or directory: './no'",
            None,
        ]
        eventually(lambda: problems(a), expected)
        steadily((tmp_path / "late").exists, False, 1.3)
    assert caplog.text.count("a: output u: sh: it ended with status 3") == 3


def test_a_lagging_command_drops_the_oldest_changes_and_says_so(node, tmp_path):
    script = (
        f"until [ -e {tmp_path}/go ]; do sleep 0.05; done; echo $TOCSIN_VALUE >>{tmp_path}/said"
    )
    with node(f"{{outputs: {{u: {command(script)}}}}}") as a:
        for turn in range(400):
            a.read({"u": turn % 2 == 0})
        a.read({"u": None})
        assert "dropped" in problems(a)[0]
        (tmp_path / "go").touch()
        eventually(lambda: lines(tmp_path / "said")[-1:], ["unknown"])
        assert len(lines(tmp_path / "said")) <= 101
        eventually(lambda: problems(a), [None])


@pytest.mark.slow
def test_a_topic_is_told_the_present_whenever_the_broker_is_back(node, program, tmp_path):
    with mosquitto(program("mosquitto"), tmp_path) as broker:
        output = "{topic: bell/set, on: ring, retain: true}"
        with node(f"{{mqtt: '127.0.0.1:{broker.port}', outputs: {{u: {output}}}}}") as a:
            for value in False, True:
                a.read({"u": value})
            for _ in range(2):
                eventually(lambda: "the broker" in str(problems(a)), True)
                broker.heard.clear()
                broker.start()
                eventually(lambda: (broker.changes("bell/set"), problems(a)), (["ring"], [None]))
                broker.stop()


@pytest.mark.parametrize(
    ("keys", "at_rest", "when_high"),
    [("", True, True), (", pull: down", False, True), (", pull: none, invert: true", True, False)],
)
def test_a_pin_counts_from_the_start_and_ends_at_its_last_edge(
    node, pins, keys, at_rest, when_high
):
    with node(f"{{sensors: {{u: {{gpio: 4, history: hall{keys}}}}}}}") as a:
        eventually(lambda: a.status()["decisions"]["u"], at_rest)
        pin = pins.pin(4)
        for high in False, True, False:
            for level in high, not high, high, not high, high:
                pin.drive_high() if level else pin.drive_low()
            eventually(lambda: a.status()["decisions"]["u"], high == when_high)


def test_a_glitch_is_ignored_and_endless_chatter_is_unknown(node, pins, monkeypatch):
    monkeypatch.setattr(live_pins, "_RESTLESS", 1)
    seen = []
    agent = "{sensors: {u: {gpio: 4, pull: down, debounce: 0.5}}}"
    with node(agent, on_change=lambda change: seen.append(change.value)) as a:
        eventually(lambda: seen, [False])

        def glitch():
            pins.pin(4).drive_high()
            time.sleep(0.002)
            pins.pin(4).drive_low()
            return seen

        eventually(glitch, [False, None])
        assert a.status()["pins"]["u"]["problem"] == "GPIO 4 does not come to rest"
        eventually(lambda: seen, [False, None, False])


def test_a_pin_that_cannot_be_opened_is_unknown_until_it_can(node, monkeypatch):
    monkeypatch.setattr(live_pins, "_RETRY", 0.05)
    other = OutputDevice(4)
    with node("{sensors: {u: {gpio: 4}}}") as a:
        eventually(lambda: "cannot read GPIO 4" in str(a.status()["pins"]), True)
        assert a.status()["decisions"]["u"] is None
        other.close()
        eventually(lambda: a.status()["decisions"]["u"], True)
        assert a.status()["pins"] == {"u": {"gpio": 4, "ok": True, "problem": None}}


@pytest.mark.slow
@pytest.mark.parametrize(("factory", "works"), [("mock", True), ("absent", False)])
def test_a_real_process_with_pins(tmp_path, monkeypatch, factory, works):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", factory)
    with network(site("{sensors: {u: {gpio: 4}}, outputs: {u: {gpio: 17}}}"), tmp_path) as net:
        eventually(lambda: net.says("u"), {works or None})
        eventually(lambda: net.status("a")["outputs"]["u"][0]["ok"], works)
        eventually(lambda: net.status("a")["pins"]["u"]["ok"], works)


def test_an_agent_without_pins_loads_none_of_this(tmp_path):
    folder = Network(site("{}"), tmp_path).folders["a"]
    code = "import sys, tocsin\nwith tocsin.Node(sys.argv[1]): print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, folder], text=True).split()
    assert {"gpiozero", "tocsin.live.io.pins", "tocsin.live.io.outputs"}.isdisjoint(loaded)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("agent", "version"),
    [
        ("{sensors: {u: {gpio: 0, pull: none, invert: true, debounce: 0, history: x}}}", 2),
        (
            "{mqtt: 127.0.0.1, outputs: {u: [{gpio: 5, unknown: on}, {topic: t, on: 1, off: ''},"
            " {command: [a, 007, '', 'null', '$(b); c'], timeout: 0.5}]}}",
            2,
        ),
        ("{outputs: {u: {gpio: 5, pattern: beep}}}", 3),
        ("{mqtt: 127.0.0.1, outputs: {u: {topic: t, repeat: 0}}}", 3),
        ("{mqtt: 127.0.0.1, sensors: {u: {zigbee2mqtt: SOS, button: true}}}", 3),
    ],
)
def test_files_keep_them_in_a_later_version_with_the_same_fingerprint(tmp_path, agent, version):
    plain, net = Network(site("{}"), tmp_path / "plain"), Network(site(agent), tmp_path / "net")
    old, new = (json.loads((n.folders["a"] / "agent.json").read_text()) for n in (plain, net))
    assert (old["version"], new["version"], old["plan"]) == (1, version, new["plan"])
    tocsin.save(net.plan, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 2
    again = tocsin.load(tmp_path / "plan.json").site
    tocsin.save(again, tmp_path / "again.yaml")
    assert again.agents == tocsin.load(tmp_path / "again.yaml").agents == net.plan.site.agents


@pytest.mark.parametrize(
    ("agent", "said"),
    [
        ("{outputs: {uu: {gpio: 4}}}", "unknown decision 'uu'; did you mean 'u'"),
        ("{sensors: {u: {gpio: 4}}, outputs: {u: {gpio: 4}}}", "GPIO 4 is used twice"),
        ("{outputs: {u: {topic: t}}}", "needs a broker"),
        ("{outputs: {u: {command: rm x}}}", "no shell"),
        ("{outputs: {u: {command: []}}}", "expected a program"),
        ("{outputs: {u: {command: [x], timeout: 0}}}", "timeout is 0"),
        ("{outputs: {u: }}", "one of gpio, topic or command"),
        ("{outputs: {u: {gpio: 4, command: [x]}}}", "one kind"),
        ("{outputs: {u: {gpio: 4, retain: true}}}", "retain does not apply"),
        ("{outputs: {u: {gpio: 4, unknown: run}}}", "expected keep, on or off"),
        ("{outputs: {u: {gpio: 4, pattern: bleep}}}", "expected steady, beep, rapid"),
        ("{outputs: {u: {command: [x], pattern: beep}}}", "pattern does not apply"),
        ("{outputs: {u: {gpio: 4, repeat: 5}}}", "repeat does not apply"),
        ("{mqtt: h, outputs: {u: {topic: t, repeat: -1}}}", "repeat is -1"),
        ("{mqtt: h, outputs: {u: {topic: t, on_fire: x}}}", "on_fire applies only to 'siren'"),
        ("{mqtt: h, outputs: {u: {topic: t, on_fire: 'OFF'}}}", "both on_fire and off"),
        ("{outputs: {u: {gpio: 99}}}", "no pin 99"),
        ("{sensors: {u: {gpio: 4, topic: t}}}", "topic does not apply"),
        ("{sensors: {u: {gpio: 2, pull: down}}}", "resistor"),
        ("{sensors: {u: {gpio: 4, debounce: 50}}}", "in seconds"),
        ("{sensors: {u: {history: x, pull: up}}}", "only to a sensor with gpio"),
    ],
)
def test_mistakes_are_named(tmp_path, agent, said):
    with pytest.raises(tocsin.InputError, match=f"site.yaml:1: .*{said}"):
        Network(site(agent), tmp_path)


def test_an_output_that_is_not_served_is_refused(tmp_path):
    text = "agents: {a: {}, b: {outputs: {u: {gpio: 4}}}}\ninputs: {u: [a]}"
    with pytest.raises(tocsin.InputError, match="'b' has an output for 'u', but is not served"):
        Network(text, tmp_path)
