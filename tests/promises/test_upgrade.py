"""A site that release 0.2.0 left armed is upgraded, one node at a time, and stays armed."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from live_site import eventually
from promises.cottage import CODES, ZONES, Cottage
from stand_in_node import StandInNode, script

import tocsin

slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setenv("TOCSIN_CODE", CODES["ann"])


class Installation(Cottage):
    """The nodes, each with its own copy of its folder. The operator's are in `office`.

    `motion` is open throughout, so that it would trip if its bypass were forgotten.
    """

    def __init__(self, scratch, cli):
        self.office, self._cli = Cottage.copy(scratch / "office").root, cli
        super().__init__(shutil.copytree(self.office, scratch / "nodes"))
        self._processes, self._read = {}, dict.fromkeys(self.roster, 0)

    def start(self, *names, environment=None):
        for name in names:
            command = [sys.executable, "-m", "tocsin", "agent", "--tied", self.root / name]
            with open(self.root / f"{name}.log", "a") as log:
                self._processes[name] = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment
                )
        for name in names:
            eventually(lambda n=name: self.is_up(n), True, 60)
            if zone := ZONES.get(name):
                self.read(name, zone == "motion")

    def stop(self, *names):
        for name in names:
            if process := self._processes.pop(name, None):
                process.kill()
                process.communicate()

    def provision(self, *flags):
        done = self._cli("provision", self.office / "site.yaml", "-o", self.office, *flags)
        assert done.status == 0, done.err
        return done.out

    def install(self, *names):
        for name in names:
            self.stop(name)
            state = shutil.ignore_patterns("state")
            shutil.copytree(self.office / name, self.root / name, ignore=state, dirs_exist_ok=True)
            self.roster[name] = Cottage(self.office).roster[name]
            self.start(name)

    def read(self, name, level):
        assert self.request(name, "/api/readings", {ZONES[name]: level})[0] == 200

    def findings(self):
        found = self._cli("doctor", self.office, "--json", "--timeout", 10).json["findings"]
        return {one["kind"] for one in found}

    def await_all(self, names, key, decision, value):
        eventually(lambda: {self.status(name)[key][decision] for name in names}, {value})

    def has_stayed_armed_and_quiet(self):
        """By each change that any agent has logged since the last trial."""
        for name, start in self._read.items():
            said = (self.root / f"{name}.log").read_text()[start:]
            wrong = "armed is no|(siren|triggered) is yes|panel is (disarmed|arming|pending)"
            assert not re.search(wrong, said), said
        assert self.siren() != "true"

    def try_the_alarm(self, names):
        """A trip sounds the siren, the command line disarms, and it arms again."""
        self.await_all(names, "panel", "state", "armed_away")
        self.await_all(names, "inputs", "window", False)
        self.has_stayed_armed_and_quiet()
        self.read("kitchen", True)
        eventually(self.siren, "true")
        self.await_all(names, "panel", "state", "triggered")
        assert self.status("kitchen")["panel"]["causes"] == ["window"]
        assert tocsin.disarm(self.office, code=CODES["bob"]).ok
        eventually(self.siren, "false")
        self.read("kitchen", False)
        self.await_all(names, "inputs", "window", False)
        self.await_all(names, "inputs", "door", False)
        assert tocsin.arm(self.office, "away", code=CODES["ann"]).unwatched == ["motion"]
        for name in names:
            file = self.root / f"{name}.log"
            eventually(lambda f=file: re.findall(r" armed is (\w+)", f.read_text())[-1], "yes")
            eventually(
                lambda f=file: re.findall(r"panel is (\w+)", f.read_text())[-1], "armed_away"
            )
            self._read[name] = len(file.read_text())


@pytest.fixture
def site(tmp_path, cli):
    with ExitStack() as exits:
        site = Installation(tmp_path, cli)
        exits.callback(site.stop, *site.roster)
        yield site


@pytest.mark.parametrize(
    ("flags", "first", "rest"),
    [
        pytest.param([], "kitchen porch", "stairs bell", id="an old siren"),
        pytest.param([], "bell stairs", "porch kitchen", id="one new keeper", marks=slow),
        pytest.param(["--new-keys"], "kitchen bell porch", "stairs", id="new keys", marks=slow),
        pytest.param(["--settled"], "porch bell kitchen", "stairs", id="settled", marks=slow),
    ],
)
def test_one_node_at_a_time(site, released, flags, first, rest):
    """With a flag the two halves of the site cannot talk, so the trial is in the upgraded one."""
    everyone = list(site.roster)
    site.start(*everyone, environment=released)
    site.reaches("armed_away", bypassed=["motion"])
    assert "Upgrade Tocsin on each node" in site.provision(*flags)
    site.install(*first.split())
    site.try_the_alarm(first.split() if flags else everyone)
    assert ("unreachable_token" if "--new-keys" in flags else "voted_panel") in site.findings()
    site.install(*rest.split())
    site.reaches("armed_away", bypassed=["motion"])
    if not flags:
        eventually(site.findings, {"unsettled"})
        site.provision("--settled")
        site.install(*everyone)
    eventually(site.findings, set())
    site.try_the_alarm(everyone)


@slow
def test_new_keys_for_a_signed_panel_count_beside_the_old_until_settled(site):
    everyone = list(site.roster)
    site.provision("--settled")
    site.install(*everyone)
    site.reaches("armed_away", bypassed=["motion"])
    eventually(site.findings, set())
    assert "provision again with --settled" in site.provision("--new-keys")
    site.install(*everyone)
    eventually(site.findings, {"unsettled"})
    assert "--settled" not in site.provision("--settled")
    assert site.findings() == {"former_keepers"}
    site.install(*everyone)
    eventually(site.findings, set())
    site.try_the_alarm(everyone)


@pytest.fixture
def upgraded(site):
    site.provision("--settled")
    with (cottage := Cottage(site.office)).running():
        cottage.sense()
        cottage.reaches("armed_away")
        yield cottage


def test_the_released_commands_work_once_it_is_upgraded(upgraded, released):
    for words, state in (["disarm"], "disarmed"), (["arm", "home"], "armed_home"):
        command = [sys.executable, "-m", "tocsin", words[0], upgraded.root, *words[1:]]
        environment = os.environ | {"PYTHONPATH": released["PYTHONPATH"]}
        said = subprocess.check_output(command, env=environment, text=True)
        assert f"The panel is {state}." in said
        upgraded.reaches(state)


@slow
@pytest.mark.parametrize("named", [True, False], ids=["one id", "no id"])
@pytest.mark.parametrize("keepers", ["kitchen stairs porch", "porch kitchen stairs"])
def test_a_program_that_posts_to_each_keeper_in_turn(upgraded, keepers, named):
    for command, state in ("disarm", "disarmed"), ("arm_home", "armed_home"):
        for name in keepers.split():
            status, answer = upgraded.command(command, at=name, id=command if named else None)
            assert (status, answer["ok"]) == (200, True), answer
        upgraded.reaches(state)


@pytest.mark.parametrize("agent", ["0.2.0", "one that reads up to version 2"])
def test_the_installer_leaves_an_older_agent_its_folder(site, released, tmp_path, agent):
    node, folder = StandInNode(tmp_path), site.office / "bell"
    if agent == "0.2.0":
        path, complaint = released["PYTHONPATH"], "is too old"
        main = "from tocsin.live.command import main; main()"
    else:
        path, complaint = Path(tocsin.__file__).parents[1], "its version is 3"
        main = "from tocsin.live import config, process; import tocsin.live.config.agent; "
        main += "config.agent.VERSION = 2; process.main()"
    program = f'PYTHONPATH={path} exec {sys.executable} -c "{main}" "$@"'
    script(node.root / "usr/local/bin/tocsin-agent", program)
    assert node.install(folder).returncode == 0
    before = (node.etc / "bell/agent.json").read_bytes()
    site.provision()
    refused = node.install(folder)
    assert refused.returncode == 2 and complaint in refused.stderr, refused.stderr
    assert (node.etc / "bell/agent.json").read_bytes() == before
