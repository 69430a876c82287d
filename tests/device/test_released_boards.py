"""Boards with the firmware of release 0.2.0 beside today's agents, and their upgrade."""

import os
import subprocess
import sys
from types import SimpleNamespace
from unittest import mock

import pytest
from releases import unpack

import tocsin
from device import rig
from device.houses import BoardHouse
from tocsin.deploy.roster import DEVICE_CONFIG
from tocsin.live.config.folder import Folder

SITE = """
gamma: 1
agents: {a: {}, b: {}, c: {}, door: {device: c}, bell: {device: c}}
links: [[a, b], [a, c], [b, c], [door, a], [door, b], [door, c], [bell, a], [bell, b], [bell, c]]
inputs: {window: {seen_by: [door], need: 1}}
panel: {kept_by: [a, b, c], modes: {away: {instant: window}}}
"""
BOARDS = "door", "bell"


def read(root):
    keepers = {name: Folder.read(root / name) for name in "abc"}
    return keepers | {name: Folder.read(root / name, DEVICE_CONFIG) for name in BOARDS}


def as_provisioned(root):
    """In place of `rig`: it builds the very sources that are in each board's folder."""

    def library(own):
        folder = root / own.folder.name
        (folder / "whole.c").write_text(rig.WHOLE)
        rig.run("gcc", "-shared", "-fPIC", folder / "whole.c", "-o", folder / "site.so")
        return folder / "site.so"

    core, driver = root / BOARDS[0], root / "driver"
    sources = rig.HERE / "driver.c", *core.glob("tocsin*.c")
    rig.run("gcc", f"-I{core}", *sources, "-lsodium", "-ldl", "-o", driver)
    built = {"library": library, "executable": lambda _: driver}
    return SimpleNamespace(**vars(rig) | built)


@pytest.mark.slow
@pytest.mark.parametrize("order", ["door bell a b c", "a b c bell door", "a b c"])
def test_an_armed_site_stays_armed_and_quiet_through_the_upgrade(tmp_path, program, order):
    """In the last order, the boards keep their firmware."""
    program("gcc")
    site, root = tmp_path / "site.yaml", tmp_path / "nodes"
    site.write_text(SITE)
    released = os.environ | {"PYTHONPATH": unpack("0.2.0", tmp_path, "device")}
    command = [sys.executable, "-m", "tocsin", "provision", site, "-o", root]
    subprocess.run(command, env=released, check=True, capture_output=True)
    with mock.patch("device.ends.rig", as_provisioned(root)):
        house = BoardHouse(read(root))
    house.arm()
    assert house.world.hosts["bell"].folder.core.plans[0].voted_panel

    tocsin.provision(tocsin.load(site), root)
    for name in order.split():
        house.world.install(name, read(root)[name])
        house.wait(7)
        assert {house.says(agent, "armed") for agent in house.world.hosts} == {True}
    assert not [one for one in house.diary if one[2:] in (("siren", True), ("triggered", True))]

    if "door" in order:
        house.cut("door")
        house.wait(5)
    house.pulse("window")
    house.wait(5)
    assert house.says("door") is True
    house.cut()
    house.wait(2)
    assert house.says("bell") is True
    house.world.close()
