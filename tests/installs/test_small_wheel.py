"""The wheel of `tocsin-agent`, unpacked and run with the heavy packages blocked."""

import runpy
import subprocess
import sys
import tarfile
import zipfile

import pytest
from small_agent import ROOT, build, joins_a_network, unpack

import tocsin

MAIN = "import tocsin_agent; tocsin_agent.main()"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build("wheel", ROOT / "agent", tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="module")
def alone(wheel, tmp_path_factory):
    return unpack(wheel, tmp_path_factory.mktemp("site"))


def python(code, *arguments):
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


@pytest.mark.slow
def test_it_joins_a_network(alone, tmp_path):
    joins_a_network(["-c", alone + MAIN], tmp_path)


def test_every_module_in_it_imports(alone):
    walk = "for m in pkgutil.walk_packages(tocsin.__path__, 'tocsin.'): print(m.name); "
    done = python(f"{alone}import pkgutil, tocsin\n{walk}__import__(m.name)")
    assert done.returncode == 0, done.stderr
    assert "tocsin.live.io.mqtt.client" in done.stdout.split()


def test_a_wheel_built_from_the_sdist_is_the_same(wheel, tmp_path):
    with tarfile.open(build("sdist", ROOT / "agent", tmp_path / "sdist")) as sdist:
        sdist.extractall(tmp_path / "source", filter="data")
    again = build("wheel", next((tmp_path / "source").iterdir()), tmp_path / "wheel")
    with zipfile.ZipFile(wheel) as first, zipfile.ZipFile(again) as second:
        assert sorted(first.namelist()) == sorted(second.namelist())
        assert all(name.startswith("tocsin_agent") for name in first.namelist())


def test_it_asks_for_the_same_versions_as_the_full_package():
    requirements = runpy.run_path(ROOT / "tests/installs/oldest.py")["requirements"]
    assert requirements(ROOT / "agent") < requirements(ROOT)


def test_what_it_lacks_says_what_to_install(alone):
    done = python(alone + "import tocsin; print(tocsin.Node.__name__); tocsin.plan")
    assert done.stdout == "Node\n"
    assert "MissingExtraError: tocsin.plan needs the whole of Tocsin" in done.stderr
    done = python(alone + "sys.modules['zenoh'] = None; " + MAIN, "folder")
    assert done.stderr.endswith("pip install './agent'\n")
    done = python(alone + "from tocsin.errors import require; require('more', 'numpy')")
    assert done.stderr.endswith("pip install './agent[more]'\n")


def test_the_command(alone, tmp_path):
    assert python(alone + MAIN, "--version").stdout == f"tocsin-agent {tocsin.__version__}\n"
    assert "--tied" not in python(alone + MAIN, "--help").stdout
    done = python(alone + MAIN, tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith(f"tocsin-agent: {tmp_path / 'agent.json'}: No such file")
