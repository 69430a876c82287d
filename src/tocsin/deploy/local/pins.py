"""A site's GPIO pins, on a machine that may have none."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from dataclasses import replace

from tocsin.model import Agent, Plan

_PROBE = "import gpiozero; gpiozero.Device.ensure_pin_factory()"


def has_gpio() -> bool:
    """Whether gpiozero was told which pins to use, or finds some by itself."""
    if os.environ.get("GPIOZERO_PIN_FACTORY"):
        return True
    # In a process and a folder of its own, since a pin library starts threads and makes files.
    with tempfile.TemporaryDirectory(prefix="tocsin-") as folder:
        command = [sys.executable, "-c", _PROBE]
        return not subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode


def without_pins(plan: Plan) -> Plan | None:
    """The plan with no sensor or output on a pin, or None if it has none anyway."""
    agents = {name: one if one.device else _unwired(one) for name, one in plan.site.agents.items()}
    if agents == dict(plan.site.agents):
        return None
    return replace(plan, site=replace(plan.site, agents=agents))


def _unwired(agent: Agent) -> Agent:
    sensors = {name: one for name, one in (agent.sensors or {}).items() if "gpio" not in one}
    outputs = {
        name: kept
        for name, own in (agent.outputs or {}).items()
        if (kept := [one for one in own if "gpio" not in one])
    }
    if (sensors, outputs) == (agent.sensors or {}, agent.outputs or {}):
        return agent
    return replace(agent, sensors=sensors or None, outputs=outputs or None)
