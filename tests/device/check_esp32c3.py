"""`make test-devices`: a device's C files compile for the ESP32-C3's processor. None is linked."""

import subprocess

import pytest

import tocsin

SITE = """
agents: {a: {}, chip: {device: c}}
links: [[a, chip]]
inputs: {smoke: [chip]}
panel: {fire: smoke, kept_by: [a]}
"""
TARGET = "-march=rv32imc", "-mabi=ilp32", "--specs=picolibc.specs", "-std=c99"
STRICT = "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Wcast-align", "-Werror"


@pytest.mark.parametrize("level", ["-Os", "-O2"])
def test_the_core_and_a_table_compile_without_a_warning(tmp_path, level):
    (tmp_path / "site.yaml").write_text(SITE)
    folder = tocsin.provision(tocsin.load(tmp_path / "site.yaml"), tmp_path / "nodes")["chip"]
    sources = *folder.glob("tocsin*.c"), folder / "site.c", folder / "keys.c"
    command = ["riscv64-unknown-elf-gcc", *TARGET, *STRICT, level, "-c", *sources]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert {"tocsin", "tocsin_panel", "site"} <= {file.stem for file in tmp_path.glob("*.o")}
