"""Processes of release 0.2.0 and of today keep one panel together."""

import os
import subprocess
import sys
from contextlib import ExitStack

import pytest
from live_site import eventually
from promises.cottage import ZONES, Cottage


@pytest.mark.parametrize(
    "old", [["porch", "bell"], ["kitchen", "stairs"]], ids=["old keypad", "old keepers"]
)
def test_arm_trip_siren_and_disarm(tmp_path, released, old):
    """The keypad is one keeper of three, so each command needs one of the other release."""
    site = Cottage.copy(tmp_path / "site")
    with ExitStack() as exits:
        for name in site.roster:
            command = [sys.executable, "-m", "tocsin", "agent", "--tied", site.root / name]
            environment = dict(released if name in old else os.environ, STATE_DIRECTORY="")
            agent = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment)
            exits.enter_context(agent)
            exits.callback(agent.kill)
        eventually(lambda: all(site.is_up(name) for name in site.roster), True, 60)
        site.reaches("armed_away", bypassed=["motion"])
        site.sense("window", "motion")
        site.reaches("triggered", ["window"], ["motion"])
        assert site.command("disarm")[0] == 200
        site.reaches("disarmed")

        status, answer = site.command("arm_home")
        assert (status, answer["zones"]) == (409, ["window"])
        site.sense()
        assert site.command("arm_home")[0] == 200
        site.reaches("armed_home")
        eventually(site.siren, "false")
        site.sense("door")
        site.reaches("triggered", ["door"])
        eventually(site.siren, "true")
        assert site.command("disarm")[0] == 200
        site.reaches("disarmed")
        eventually(site.siren, "false")
        for name in ZONES:  # each was told, and none merely followed the vote
            eventually(lambda n=name: site.log(n)[-1]["who"], "ann at porch")
        for name in site.roster:
            frames = site.status(name)["frames"]
            assert not any(frames[why] for why in ("malformed", "forged", "other_version"))
