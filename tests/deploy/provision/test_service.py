"""The unit, as systemd's own tools read it, and `install.sh`, on a stand-in for a node."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import releases
from small_agent import joins_a_network
from stand_in_node import StandInNode, script

from tocsin.deploy.provision.service import write_service
from tocsin.live.config.agent import AgentConfig

MAIN = "from tocsin.live.process import main; main()"
PYTHON = shlex.quote(sys.executable)


@pytest.fixture
def node(tmp_path):
    node = StandInNode(tmp_path)
    script(node.root / "opt/tocsin/bin/tocsin-agent", f'exec {PYTHON} -c "{MAIN}" "$@"')
    return node


@pytest.fixture
def unit(tmp_path):
    (folder := tmp_path / "Küche 2").mkdir()
    write_service(
        folder, AgentConfig.read(Path(__file__).parents[2] / "samples/folder-v1/agent.json")
    )
    return folder / "tocsin.service"


def settings(unit):
    return dict(re.findall(r"^(\w+)=(.*)", unit.read_text(), re.M))


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


def contents(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")
    }


def test_systemd_accepts_the_unit_and_scores_it_3_or_less(unit, program):
    analyze = program("systemd-analyze")
    verified = run(analyze, "verify", "tocsin.service", cwd=unit.parent)
    assert verified.returncode == 0
    assert "tocsin" not in verified.stderr
    scored = run(analyze, "security", "--offline=true", "tocsin.service", cwd=unit.parent)
    assert float(re.search(r"level for tocsin.service: ([\d.]+)", scored.stdout)[1]) <= 3
    assert "StartLimitIntervalSec=0" in unit.read_text().partition("[Service]")[0]
    watched = {"Type": "notify", "NotifyAccess": "main", "WatchdogSec": "30", "LimitCORE": "0"}
    assert watched.items() <= settings(unit).items()


@pytest.mark.slow
def test_an_agent_does_only_what_the_unit_allows(unit, program, tmp_path):
    def calls_in(group):
        listed = run(program("systemd-analyze"), "syscall-filter", group).stdout
        names = re.findall(r"^ +([@\w-]+)$", listed, re.M)
        return {call for name in names for call in (calls_in(name) if "@" in name else [name])}

    allowed = calls_in(settings(unit)["SystemCallFilter"])
    tracer = [program("strace"), "-f", "-o", tmp_path / "trace", sys.executable, "-B", "-c", MAIN]
    start = ["-c", "import os, sys; os.execv(sys.argv[1], sys.argv[1:])"]
    joins_a_network([*start, *tracer], tmp_path / "network")
    trace = (tmp_path / "trace").read_text()
    assert {"bind", "listen"} <= set(re.findall(r"^\d+ +(\w+)\(", trace, re.M)) <= allowed
    families = set(re.findall(r"socket(?:pair)?\((AF_\w+)", trace))
    assert families <= set(settings(unit)["RestrictAddressFamilies"].split())
    written = re.findall(r'open\w*\(.*?"(.*?)", O_(?:WRONLY|RDWR)', trace)
    assert [path for path in written if not path.startswith(("/tmp/", "/dev/null"))] == []


def test_the_unit_runs_either_command(unit, tmp_path):
    command = shlex.split(settings(unit)["ExecStart"].replace("$$", "$"))
    for name, printed in ("tocsin", "agent|"), ("tocsin-agent", ""):
        script(tmp_path / "bin" / name, 'printf "%s|" "$@"')
        done = run(*command, env={"PATH": str(tmp_path / "bin")})
        assert done.stdout == f"{printed}/etc/tocsin/Küche 2|"


def test_shellcheck_finds_nothing(unit, program):
    done = run(program("shellcheck"), unit.with_name("install.sh"))
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("can_exchange", [True, False])
def test_installing_again_replaces_the_folder_and_keeps_the_users_files(node, can_exchange):
    if not can_exchange:
        script(node.scratch / "bin/python3", "exit 1")
    assert node.install(node.provision()).returncode == 0
    assert (node.etc / "environment").stat().st_mode & 0o777 == 0o600
    (node.etc / "environment").write_text("A=1\n")
    (node.etc / "porch/ca.pem").write_text("mine")
    before = contents(node.etc / "porch")
    folder = node.provision(sees=(0, 1))
    for source in folder, folder, node.etc / "porch":
        done = node.install(source)
        assert done.returncode == 0, done.stderr
        assert contents(node.etc / "porch") == before | contents(folder) != before
    assert sorted(path.name for path in node.etc.iterdir()) == ["environment", "porch"]
    assert (node.etc / "environment").read_text() == "A=1\n"
    assert (node.etc / "porch/keys.json").stat().st_mode & 0o777 == 0o640
    units = contents(node.root / "etc/systemd/system")
    assert list(units.values()) == [(folder / "tocsin.service").read_bytes()]
    assert len(node.calls("useradd")) == 1
    steps = ["daemon-reload", "enable --quiet tocsin", "restart tocsin"]
    assert node.calls("systemctl") == [f"systemctl {step}" for step in steps] * 4


@pytest.mark.slow
@pytest.mark.parametrize("full_package", [False, True])
def test_a_folder_that_the_agent_cannot_read_changes_nothing(node, full_package):
    if full_package:
        programs = node.root / "opt/tocsin/bin"
        (programs / "tocsin-agent").rename(programs / "tocsin")
        script(programs / "python3", f'exec {PYTHON} "$@"')
    folder = node.provision()
    assert node.install(folder).returncode == 0
    before = contents(node.root / "etc")
    (folder / "agent.json").write_text('{"format": "tocsin-agent", "version": 99}')
    done = node.install(folder)
    assert done.returncode == 2
    assert "upgrade Tocsin" in done.stderr
    assert contents(node.root / "etc") == before
    assert len(node.calls("systemctl restart")) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "module"), [("tocsin-agent", "tocsin.live.command"), ("tocsin", "tocsin.cli")]
)
def test_an_agent_that_would_not_feed_the_watchdog_is_refused(tmp_path, name, module):
    node, released = StandInNode(tmp_path), releases.unpack("0.2.0", tmp_path)
    program = node.root / "opt/tocsin/bin" / name
    main = f'{PYTHON} -c "from {module} import main; main()" "$@"'
    script(program, f"PYTHONPATH={shlex.quote(released)} exec {main}")
    assert run(program, "--version").returncode == 0
    done = node.install(folder := node.provision())
    assert done.returncode == 2
    assert "too old" in done.stderr and "sudo sh install.sh tocsin/agent" in done.stderr
    assert not node.etc.exists() and not node.calls("systemctl")
    script(program, f"exec {main.replace('live.command', 'live.process')}")
    script(program.with_name("python3"), f'exec {PYTHON} "$@"')
    assert node.install(folder).returncode == 0


def test_an_agent_that_does_not_start_is_reported(node):
    script(node.scratch / "bin/systemctl", '[ "$1" != restart ]')
    done = node.install(node.provision())
    assert done.returncode == 2
    assert "has not started" in done.stderr and "Installed" not in done.stdout


@pytest.mark.parametrize(
    ("arguments", "said"),
    [([], "no agent is installed"), (["nowhere"], "there is no /"), (["--help"], "usage")],
)
def test_it_asks_where_the_program_is(tmp_path, arguments, said):
    node = StandInNode(tmp_path)
    done = node.install(node.provision(), *arguments)
    assert done.returncode == 2
    assert said in done.stderr
    assert [path.name for path in node.root.iterdir()] == ["calls"]


@pytest.mark.parametrize(
    ("name", "installed"),
    [("it's $x `y` %h", "it_s _x _y_ _h"), ("environment", "environment.agent")],
)
def test_names_stay_text(node, name, installed):
    folder = node.provision(name)
    assert node.install(folder).returncode == 0
    assert contents(node.etc / installed) == contents(folder)
    assert settings(folder / "tocsin.service")["ExecStart"].endswith(f'"/etc/tocsin/{installed}"')


@pytest.mark.slow
def test_the_folder_of_another_agent_is_removed_once_the_new_one_runs(node):
    assert node.install(node.provision("porch")).returncode == 0
    kept = [
        node.etc / "environment",
        node.etc / "ca/ca.pem",
        node.root / "var/lib/tocsin/porch/log",
    ]
    for file in kept:
        script(file, "mine")
    script(node.etc / ".old-attic/agent.json", "")
    script(node.scratch / "bin/systemctl", '[ "$1" != restart ]')
    assert node.install(folder := node.provision("hall")).returncode == 2
    assert (node.etc / "porch/keys.json").exists()
    script(node.scratch / "bin/systemctl", "")
    assert f"Removed {node.etc / 'porch'}," in node.install(folder).stdout
    assert sorted(path.name for path in node.etc.iterdir()) == ["ca", "environment", "hall"]
    assert all("mine" in file.read_text() for file in kept)


def test_an_environment_is_made_anew_only_if_it_is_broken(tmp_path):
    node, new = StandInNode(tmp_path), tmp_path / "new"
    venv, folder = node.root / "opt/tocsin", node.provision()
    for name in "pip", "tocsin-agent":
        script(venv / "bin" / name, "echo No module named pip >&2; exit 1")
        script(new / "bin" / name, "echo --outputs-off")
    (venv / "pyvenv.cfg").write_text("include-system-site-packages = true\n")
    make = f'echo "$@" >>"$DESTDIR/calls"; cp -R {new}/. {venv}'
    script(tmp_path / "bin/python3", f'[ "$1" = -m ] || exit 1; {make}')
    done = node.install(folder)
    assert done.returncode == 2 and "no longer works" in done.stderr.splitlines()[-1]
    assert [node.install(folder, new).returncode for _ in range(2)] == [0, 0]
    assert node.calls("-m") == [f"-m venv --clear --system-site-packages {venv}"]
