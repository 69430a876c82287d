"""The built wheel holds all that the product needs."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import tutorial

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """That of a process whose Tocsin is the wheel's, unpacked outside the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return {**os.environ, "PYTHONPATH": str(folder / "site")}


@pytest.mark.slow
def test_the_tutorial_ends_with_a_siren_while_a_node_is_dead(environment, tmp_path, browser):
    tutorial.follow((ROOT / "docs" / "tutorial.md").read_text(), browser, tmp_path, environment)


def test_the_demo_runs_and_a_device_builds_from_the_wheel_alone(environment, tmp_path, program):
    assert Path(environment["PYTHONPATH"], "tocsin", "py.typed").exists()
    code = "import tocsin, tocsin.showcase.tour as tour; print(tocsin.__file__); "
    code += "tour.show_drill = lambda _: tour.example('house.yaml'); assert tocsin.demo()"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert printed.decode().startswith(environment["PYTHONPATH"])

    (tmp_path / "s.yaml").write_text(
        "agents: {a: {device: c}, b: {}}\nlinks: [[a, b]]\ninputs: {hall: [a]}"
    )
    provision = [sys.executable, "-m", "tocsin", "provision", "s.yaml", "-o", "out"]
    subprocess.run(provision, cwd=tmp_path, env=environment, check=True)
    program("cc")
    subprocess.run([program("make")], cwd=tmp_path / "out" / "a", check=True)
    assert (tmp_path / "out" / "a" / "agent").exists()


def test_every_public_name_imports_without_the_extras():
    extras = ["zenoh", "waitress", "paho", "shapely", "matplotlib", "jinja2", "pysat"]
    code = f"import sys; sys.modules.update(dict.fromkeys({extras}))"
    code += "; from tocsin import *; Node('x')"
    failed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "in __init__" in failed.stderr
    assert "MissingExtraError: this needs the 'live' extra" in failed.stderr
