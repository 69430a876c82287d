"""`tocsin deploy`, through a real sshd, to real agents that read a real broker."""

import json
import re
import tomllib
import zipfile
from io import BytesIO
from pathlib import Path

import pytest
from broker import mosquitto
from live_site import eventually
from small_agent import ROOT, build
from ssh_site import ssh_nodes

import tocsin
from tocsin.deploy.provision import authority
from tocsin.deploy.remote import nodes as remote
from tocsin.deploy.remote import rollout, wheel
from tocsin.deploy.roster import read_roster

NAMES = "a", "b", "it's $(c) `d`"


class Site:
    def __init__(self, cli, nodes, broker):
        self.cli, self.broker = cli, broker
        self.nodes = dict(zip(NAMES, nodes, strict=False))
        self.spare = nodes[-1]
        self.sensors, self.https = ["door"], False

    def write(self):
        siren = f"siren: {{command: [sh, -c, 'echo $TOCSIN_VALUE >> {Path('siren').resolve()}']}}"
        live = f"live: {{heartbeat: 0.25, timeout: 2, hold: 0.1, https: {self.https}}}"
        lines = ["gamma: 1", live, "agents:"]
        lines += [
            f"  {json.dumps(n)}: {{{one.keys}, outputs: {{{siren}}}}}"
            for n, one in self.nodes.items()
        ]
        lines += ["links: all", f"mqtt: 127.0.0.1:{self.broker.port}", "sensors:"]
        lines += [f"  {name}: {{kind: window, topic: {name}}}" for name in self.sensors]
        Path("home.yaml").write_text("\n".join([*lines, "panel: standard"]))

    def deploy(self, *flags):
        self.write()
        return self.cli("deploy", "home.yaml", *flags)

    def deployed(self, *flags):
        result = self.deploy(*flags)
        assert result.status == 0, result.out + result.err
        return result.out

    def arm(self, **code):
        eventually(lambda: tocsin.arm("nodes", "home", **code).ok, True)
        eventually(self.state, "armed_home")

    def state(self):
        return tocsin.poll("nodes").panel["state"]

    def has_sounded(self):
        return "true" in Path("siren").read_text()

    @property
    def restarts(self):
        return [node.restarts for node in self.nodes.values()]


@pytest.fixture
def site(cli, tmp_path, program, monkeypatch):
    (tmp_path / "ssh").mkdir()
    with (
        ssh_nodes(tmp_path / "ssh", 4, program) as (nodes, path),
        mosquitto(program("mosquitto"), tmp_path) as broker,
    ):
        broker.start()
        monkeypatch.setenv("PATH", path)
        for name in "door", "window":
            broker.send(name, "off", retain=True)
        yield Site(cli, nodes, broker)


def test_a_first_install_then_nothing_to_change_then_a_new_code(site, monkeypatch):
    assert "a would get everything" in site.deployed("--dry-run") and not Path("nodes").exists()
    monkeypatch.setenv("TOCSIN_CODE_OWNER", "1111")
    monkeypatch.setenv("TOCSIN_MQTT_USERNAME", 'me "$x"')
    assert "No node runs yet" in site.deployed("--code", "owner")
    assert "Nothing to change" in site.deployed() and site.restarts == [1, 1, 1]
    first = site.nodes["a"]
    assert (first.etc / "environment").read_text() == 'TOCSIN_MQTT_USERNAME="me \\"\\$x\\""\n'
    token = json.loads(Path("nodes/a/keys.json").read_text())["token"].encode()
    files = (file for file in first.root.rglob("*") if file.is_file())
    assert [file for file in files if token in file.read_bytes()] == [first.etc / "a/keys.json"]

    site.arm(code="1111")
    monkeypatch.setenv("TOCSIN_CODE_OWNER", "2222")
    assert site.cli("provision", "home.yaml", "-o", "nodes", "--code", "owner").status == 0
    assert "so an old one may still disarm" in site.cli("doctor", "nodes").out
    assert "a: installing its codes" in site.deployed("--code", "owner")
    assert len(first.calls("pip")) == 2 and site.cli("doctor", "nodes").status == 0
    assert tocsin.disarm("nodes", code="1111").reason == "forbidden"
    assert site.state() == "armed_home" and tocsin.disarm("nodes", code="2222").ok
    assert "is not its folder" in site.deploy("-o", "elsewhere").out


def test_an_unfit_node_changes_nothing_unless_it_is_left_out(site):
    (site.nodes["b"].scratch / "bin/sudo").write_text(
        "#!/bin/sh\necho 'sudo: a password is required' >&2; exit 1"
    )
    status, out, _ = site.deploy()
    assert status == 1 and "b is not fit: sudo: a password is required; sudo must work" in out
    assert site.restarts == [0, 0, 0] and not Path("nodes").exists()
    Path("ssh/known").write_text("")
    assert "a is not fit: Host key verification failed; log in once" in site.deploy().out


@pytest.mark.slow
def test_https_is_turned_on_renewed_given_new_keys_and_turned_off_while_armed(site, monkeypatch):
    def trusts():
        return [entry.trust for entry in read_roster(Path("nodes")).values()]

    site.deployed()
    site.arm()
    site.https, install = True, remote.RemoteNode.install

    def install_and_command(node, *args):
        site.arm()
        install(node, *args)

    with monkeypatch.context() as patch:
        patch.setattr(remote.RemoteNode, "install", install_and_command)
        assert "Keep it off the nodes" in site.deployed()
    assert site.restarts == [2, 2, 2] and not any(one.plain for one in trusts())
    assert "Nothing to change" in site.deployed() and site.cli("doctor", "nodes").status == 0
    with monkeypatch.context() as patch:
        patch.setattr(authority, "_RENEWAL", authority._LIFE)
        site.deployed()
    assert site.restarts == [3, 3, 3]
    trusted = Path("nodes/authority.crt").read_text()
    assert "The keys are new" in site.deployed("--new-keys")
    assert Path("nodes/authority.crt").read_text() == trusted and site.state() == "armed_home"
    secret = Path("nodes/authority.key").read_bytes().splitlines()[2]
    files = [file for one in site.nodes.values() for file in one.root.rglob("*") if file.is_file()]
    assert files and not any(secret in file.read_bytes() for file in files)
    site.https = False
    site.deployed()
    assert trusts() == [None] * 3 and tocsin.disarm("nodes").ok


@pytest.mark.slow
def test_a_window_is_added_to_an_armed_site_and_a_trip_meanwhile_sounds(site, monkeypatch):
    site.deployed()
    site.arm()
    site.sensors.append("window")
    assert "restarted once more" in site.deployed("--dry-run") and site.restarts == [1, 1, 1]
    states, install = [], remote.RemoteNode.install

    def watched(*given):
        install(*given)
        states.append(site.state())
        if len(states) == 8:
            site.broker.send("door", "on", retain=True)
            eventually(site.has_sounded, True)

    monkeypatch.setattr(remote.RemoteNode, "install", watched)
    assert "Settling" in site.deployed()
    assert states == ["armed_home"] * 6 and not site.has_sounded()
    assert site.cli("doctor", "nodes").status == 0

    site.sensors.remove("window")
    status, out, _ = site.deploy()
    assert status == 1 and "no node is taken down during one" in out and len(states) == 8
    site.broker.send("door", "off", retain=True)
    assert tocsin.disarm("nodes").ok
    site.deployed()


@pytest.mark.slow
def test_a_failure_is_put_back_and_an_interruption_is_taken_up(site, monkeypatch):
    site.deployed()
    site.arm()
    site.sensors.append("window")
    second = site.nodes["b"]
    before = (second.etc / "b/agent.json").read_text()
    (second.root / "break").touch()
    status, out, _ = site.deploy()
    assert status == 1 and "b failed, and was put back as it was" in out
    assert (second.etc / "b/agent.json").read_text() == before
    assert not tocsin.poll("nodes").silent

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(rollout.Rollout, "_finish", interrupt)
        assert site.deploy().status != 0
    site.deployed()
    assert not [*second.root.glob("opt/.t*")]
    assert site.state() == "armed_home" and not site.has_sounded()


@pytest.mark.slow
def test_keepers_are_spared_replaced_and_given_new_keys(site):
    site.deployed()
    site.arm()
    site.nodes["b"].stop()
    site.sensors.append("window")
    status, out, _ = site.deploy("--without", "b")
    assert status == 1 and "with b down, restarting a would leave too few keepers" in out
    assert re.search(r"b: installing everything(?s:.*)a: installing", site.deployed())

    gone, site.nodes["d"] = site.nodes.pop("b"), site.spare
    assert "b: stopped, and its keys removed" in site.deployed()
    assert not gone.etc.exists() and not (gone.root / "pid").exists()
    assert "The keys are new" in site.deployed("--new-keys")
    assert site.state() == "armed_home" and not site.has_sounded()
    assert site.cli("doctor", "nodes").status == 0


@pytest.mark.parametrize(
    ("agents", "cause"),
    [
        ("{a: {}}", "'a' has no address"),
        ("{a: {address: h, ssh: -oProxyCommand=x}}", "ssh is HOST, USER@HOST"),
        ("{a: {address: 'h:1'}, b: {address: 'h:3'}}", "a node runs one agent"),
    ],
)
def test_a_site_that_names_no_clear_node_is_refused(cli, agents, cause):
    Path("s.yaml").write_text(f"agents: {agents}\ninputs: {{door: [a]}}")
    status, _, err = cli("deploy", "s.yaml")
    assert status == 2 and cause in err


def test_the_wheel_is_that_of_the_small_distribution(tmp_path):
    def program(archive):
        return {n: archive.read(n) for n in archive.namelist() if re.search(r"/lib/.*\.py$", n)}

    built = zipfile.ZipFile(build("wheel", ROOT / "agent", tmp_path))
    assert program(zipfile.ZipFile(BytesIO(wheel.agent_wheel()))) == program(built)
    stated = tomllib.loads((ROOT / "agent/pyproject.toml").read_text())["project"]
    assert [*wheel.DEPENDENCIES] == stated["dependencies"]
