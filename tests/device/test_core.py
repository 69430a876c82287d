"""A short round of the core's long checks, proof that they can fail, and what it needs to run."""

import shutil
from collections import Counter
from dataclasses import replace

import pytest

from device import rig
from device.ends import device
from device.houses import board
from device.parity import compare
from device.sites import Device, random_device
from tocsin.deploy.devices import source
from tocsin.errors import InputError


@pytest.fixture(autouse=True)
def compiler(program):
    program("gcc")


def test_the_core_and_the_python_agent_agree():
    counts = sum((compare(number, range(15)) for number in range(12)), Counter())
    assert all(counts[name] for name in (*rig.OUTCOMES, "changes"))


@pytest.mark.parametrize(
    "fault",
    [
        ("tocsin_rules.c", "sensors[at].hold;", "sensors[at].hold + 1;"),
        ("tocsin_rules.c", "agent->thawed", "false"),
        ("tocsin_frame.c", "link->timeout - (uint32_t)age", "link->timeout"),
    ],
    ids=["hold", "freeze", "age"],
)
@pytest.mark.slow
def test_parity_finds_a_planted_fault(fault):
    with pytest.raises(AssertionError, match=r"C has|between two ticks"):
        for number in range(30):
            compare(number, range(50), fault)


def test_a_short_round_of_fuzzing_reaches_every_outcome():
    for own in random_device(3), random_device(4), device("bell", "both"), board("door"):
        assert min(rig.fuzz(own, 1, 20_000).values()) > 50


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("serial <= state->peer_serial", "serial < state->peer_serial", "!offer"),
        ("size > agent->table->frame_size", "size > 999", "heap-buffer-overflow"),
    ],
    ids=["replay", "overrun"],
)
def test_fuzzing_finds_a_planted_fault(old, new, complaint):
    with pytest.raises(AssertionError, match=complaint):
        rig.fuzz(random_device(3), 1, 20_000, ("tocsin_frame.c", old, new))


def test_the_core_has_no_globals_and_calls_only_for_memory_to_be_copied(tmp_path):
    flags = *rig.STRICT, "-O2", "-fno-stack-protector", "-U_FORTIFY_SOURCE", "-nostdlib", "-r"
    rig.run("gcc", *flags, *rig.CORE.glob("*.c"), "-o", tmp_path / "core.o")
    symbols = [line.split()[-2:] for line in rig.run("nm", tmp_path / "core.o").splitlines()]
    assert ["T", "tocsin_start"] in symbols
    assert {name for kind, name in symbols if kind not in "TtRr"} <= {"memcmp", "memcpy", "memset"}


def test_a_time_that_does_not_fit_the_table_is_refused():
    config = replace(device("door").config, holds={"open": 50 * 86_400})
    with pytest.raises(InputError, match=r"door: .* over 49 days"):
        Device(config).table.check()


def test_the_stated_ram_is_the_size_on_a_32_bit_arm():
    if not shutil.which("arm-none-eabi-gcc"):
        pytest.skip("arm-none-eabi-gcc is not installed; `make test-devices` installs it")
    for own in *map(random_device, range(5)), device("bell", "both"), board("door"):
        size = f"sizeof(tocsin_agent) + sizeof(tocsin_site_state) == {own.table.ram}"
        text = f"{source.site_header(own.table)}typedef char same[{size} ? 1 : -1];\n"
        flags = *rig.STRICT, "-mcpu=cortex-m0", "-ffreestanding", "-fsyntax-only", f"-I{rig.CORE}"
        rig.run("arm-none-eabi-gcc", *flags, "-xc", "-", text=text)
