"""`init --mqtt` against a real broker: from a device list to an armed house, and again later."""

import json
import subprocess
from pathlib import Path

import pytest
from broker import mosquitto
from device_lists import CONTACT, HOUSE, WARNING, binary, device, send
from live_site import eventually, free_ports
from up_site import up

import tocsin
from tocsin.showcase.discovery import retained

LIST, SITE = "zigbee2mqtt/bridge/devices", Path("site.yaml")


@pytest.fixture
def unstarted(program, tmp_path, monkeypatch):
    monkeypatch.setattr(retained, "_QUIET", 0.3)
    with mosquitto(program("mosquitto"), tmp_path) as broker:
        yield broker


@pytest.fixture
def broker(unstarted):
    unstarted.start()
    return unstarted


@pytest.fixture
def init(cli, broker):
    def run(devices, *flags):
        send(broker, LIST, devices)
        return cli("init", "--mqtt", f"127.0.0.1:{broker.port}", *flags)

    return run


def kinds():
    return {name: one.kind for name, one in tocsin.load(SITE).inputs.items() if one.kind}


def sirens():
    agents = tocsin.load(SITE).agents.items()
    return {n: [o.get("topic") for o in a.outputs["siren"]] for n, a in agents if a.outputs}


@pytest.mark.slow
def test_three_commands_arm_a_house_whose_window_then_sounds_the_siren(cli, init, broker, tmp_path):
    def sounded():
        return [json.loads(one)["warning"]["mode"] for one in broker.said(siren)[-1:]]

    siren = "zigbee2mqtt/Hall siren/set"
    assert init(HOUSE).status == 0
    assert [topic for topic, _ in broker.heard] == [LIST]
    broker.send("zigbee2mqtt/Kitchen/window", '{"contact": true}', retain=True)
    with up(SITE, tmp_path, 3):
        armed = cli("arm", "run", "away", "--force")
        assert armed.status == 0, armed.out + armed.err
        eventually(lambda: cli("poll", "run", "--json").json["decisions"]["kitchen_window"], False)
        assert cli("disarm", "run").status == 0
        assert cli("arm", "run", "home", "--force").status == 0
        broker.send("zigbee2mqtt/Kitchen/window", '{"contact": false}')
        eventually(sounded, ["emergency"])


def test_it_shows_its_guesses_what_it_left_out_and_the_settings_to_turn_on(cli, init, broker):
    config = {"device_options": {"retain": True}, "availability": {"enabled": False}}
    config["devices"] = {"0x1": {"friendly_name": "Loft", "retain": False, "availability": True}}
    send(broker, "zigbee2mqtt/bridge/info", {"config": config})
    result = init(HOUSE, "--nodes", "a,b,c,d")
    assert kinds() == {
        "front_door": "door",
        "kitchen_window": "window",
        "landing_pir": "motion",
        "loft_smoke": "smoke",
        "loft_carbon_monoxide": "gas",
        "under_the_sink": "water",
        "key_fob": "panic",
    }
    assert sirens() == {name: ["zigbee2mqtt/Hall siren/set"] for name in "ab"}
    for said in (
        "commented out: its name says fridge",
        "Desk lamp: no sensor or siren",
        "0x00ab: Zigbee2MQTT does not say",
        "`retain: true` for Loft.",
        "`availability` for Front door, Kitchen/window, Landing PIR, Under the sink and Key fob.",
    ):
        assert said in result.out
    assert cli("verify", SITE).status == 0


def test_a_person_corrects_the_guesses(init, typing):
    typing("a,b,c", "1 window", "2 -", "3 door", "99 door", "4 cat", "")
    assert init(HOUSE[:5]).status == 0
    assert kinds() == {"front_door": "window", "fridge": "door", "landing_pir": "motion"}
    assert "# kitchen_window: {" in SITE.read_text()


def test_names_stay_text(cli, init):
    names = [
        'a: "b" {c}',
        "it's/null",
        "null",
        "सामने",
        "玄関",
        "Siren",
        "not",
        "007",
        "!",
        "A b",
        "a-B",
    ]
    odd = ["red\x1b[31m", "two\nlines", "cut\u2028here", "half\ud800", "wild/#"]
    result = init([device(name, CONTACT) for name in names + odd] + [device('l\'é "x"', WARNING)])
    assert result.out.replace("\n", "").isprintable()
    assert result.out.count("a site file cannot hold it") == 2
    topics = [one["topic"] for one in tocsin.load(SITE).agents["hall"].sensors.values()]
    assert topics[: len(names)] == [[f"zigbee2mqtt/{name}"] for name in names]
    assert sirens()["hall"] == ['zigbee2mqtt/l\'é "x"/set']
    assert cli("verify", SITE).status == 0


def test_a_second_run_adds_only_what_is_new(init):
    init(HOUSE)
    edited = (
        SITE.read_text()
        .replace("  landing_pir:", "  #landing_pir:")
        .replace("  loft_smoke:", "  # loft_smoke:")
        .replace("front_door: {kind: door,", "way_in: {kind: window, name: Mine,")
        .replace("  under_the_sink: {kind: water, ", "  # sink:\n  #   kind: water\n  #   ")
        .replace("Under the sink}", "Under the sink")
        .replace("gamma: 1", "# My own note.\ngamma: 1")
    )
    SITE.write_bytes(typed := edited.replace("\n", "\r\n").encode())
    assert "Nothing was added" in init(HOUSE).out
    assert SITE.read_bytes() == typed
    alarm = device("Shed", binary("alarm", access=3), {"property": "melody"})
    result = init([*HOUSE[2:], device("Way in", CONTACT), alarm])
    assert "no device at zigbee2mqtt/Front door" in result.out
    old, new = typed.split(b"\r\n"), SITE.read_bytes().split(b"\r\n")
    assert [line for line in new if line in old] == old
    assert len(new) == len(old) + 3
    assert kinds()["way_in_2"] == "door"
    assert sirens()["stairs"] == ["zigbee2mqtt/Hall siren/set", "zigbee2mqtt/Shed/set"]


def test_a_wired_house_gains_the_broker(cli, init):
    cli("init")
    assert init(HOUSE).status == 0
    assert kinds().keys() >= {"porch_door", "front_door", "kitchen_window", "kitchen_window_2"}
    assert sirens() == {name: [None, "zigbee2mqtt/Hall siren/set"] for name in ("hall", "stairs")}


def test_a_file_that_cannot_take_them_is_left_alone(cli, init):
    init(HOUSE[:2])
    text = SITE.read_text()
    for changed, flags, cause in (
        (text.replace("127.0.0.1", "localhost"), [], "another broker, localhost"),
        (text.replace("standard: true", "always: front_door"), [], "`panel: standard`"),
        (text + "oops: [", [], "site.yaml:"),
        (text, ["--nodes", "x,y,z"], "has its nodes already"),
    ):
        SITE.write_text(changed)
        result = init(HOUSE, *flags)
        assert (result.status, cause in result.err) == (2, True), result.err
        assert SITE.read_text() == changed
    assert init(HOUSE, "--force", "--nodes", "x,y,z").status == 0
    assert list(sirens()) == ["x", "y"]


def test_any_base_and_discovery_are_read_once_each(init, broker):
    send(broker, "home/zig/bridge/devices", [device("Patio", CONTACT)])
    door = {"name": "Gate", "dev_cla": "door"}
    send(broker, "ha/binary_sensor/0x1/contact/config", door | {"stat_t": "home/zig/Patio"})
    stale = {"stat_t": "home/zig/Gone", "dev": {"ids": ["zigbee2mqtt_0x2"]}}
    send(broker, "ha/binary_sensor/0x2/contact/config", door | stale)
    send(broker, "ha/binary_sensor/gate/config", door | {"stat_t": "gate"})
    own = {"p": "binary_sensor", "stat_t": "attic", "dev_cla": "smoke"}
    send(broker, "ha/device/attic/config", {"dev": {"name": "Attic"}, "cmps": {"s": own}})
    assert "In Zigbee2MQTT at home/zig, set `retain: true` for Patio" in init([]).out
    assert kinds() == {"patio": "door", "gate": "door", "attic": "smoke"}
    assert tocsin.load(SITE).agents["hall"].sensors["patio"]["topic"] == ["home/zig/Patio"]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        ("", "the broker has no devices"),
        ('[{"friendly_name": ', "not a JSON list"),
        ("[" * 100_000, "not a JSON list"),
        ('[7, {"friendly_name": 7}]', "entry 1 of"),
        (json.dumps([{}] * 5001), "over 5,000 devices"),
        (json.dumps([device(str(n), CONTACT) for n in range(301)]), "301 sensors"),
        (" " * 16_100_000, "16.1 MB, and the limit is 16 MB"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_list_writes_nothing(cli, broker, payload, cause):
    broker.client.unsubscribe("#")
    broker.send(LIST, payload, retain=True)
    result = cli("init", "--mqtt", f"127.0.0.1:{broker.port}")
    assert (result.status, cause in result.out + result.err) == (2, True), result.err
    assert not SITE.exists()


def test_a_visit_that_is_cut_short_gives_nothing(init, monkeypatch):
    monkeypatch.setattr(retained, "_MOST_SECONDS", 0)
    assert "had not finished" in init(HOUSE).err
    assert not SITE.exists()


def test_the_login_and_the_certificate_are_checked(cli, unstarted, program, monkeypatch, tmp_path):
    port = free_ports(1)
    assert "cannot reach the broker" in cli("init", "--mqtt", f"127.0.0.1:{port}").err
    words = "req -x509 -newkey rsa:2048 -nodes -subj /CN=b -keyout b.key -out b.pem -addext"
    for command in (
        [program("openssl"), *words.split(), "subjectAltName=IP:127.0.0.1"],
        [program("mosquitto_passwd"), "-b", "-c", "users", "reader", "right"],
    ):
        subprocess.run(command, check=True, capture_output=True)
    unstarted.start(
        f"listener {port} 127.0.0.1\npassword_file {tmp_path}/users\n"
        f"certfile {tmp_path}/b.pem\nkeyfile {tmp_path}/b.key\n"
    )
    send(unstarted, LIST, HOUSE)
    secure = "init", "--mqtt", f"mqtts://127.0.0.1:{port}"
    assert "needs mqtts://" in cli("init", "--mqtt", f"127.0.0.1:{port}").err
    assert "SSL_CERT_FILE" in cli(*secure).err
    monkeypatch.setenv("SSL_CERT_FILE", "b.pem")
    monkeypatch.setenv("TOCSIN_MQTT_USERNAME", "reader")
    monkeypatch.setenv("TOCSIN_MQTT_PASSWORD", "wrong")
    assert "refused the login" in cli(*secure).err
    assert not SITE.exists()
    monkeypatch.setenv("TOCSIN_MQTT_PASSWORD", "right")
    assert cli(*secure).status == 0
    assert tocsin.load(SITE).agents["hall"].mqtt["tls"]
