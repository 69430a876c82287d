"""Logical consensus: rules by which every node of a network reaches the same decisions.

The names in `__all__` are the public API; every module of the package is private. Each name is
imported on first use, so that a program pays only for what it calls.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from tocsin.version import __version__ as __version__

if TYPE_CHECKING:
    from tocsin.api import (
        advise,
        draw,
        drill,
        explain,
        export,
        latex,
        linear_plan,
        max_gamma,
        place,
        plan,
        provision,
        reachability,
        replay,
        report,
        save,
        simulate,
        simulate_batch,
        verify,
    )
    from tocsin.deploy.operate.arming import ArmingResult, arm, disarm
    from tocsin.deploy.operate.poll import Poll, poll
    from tocsin.dynamics.analysis import analyze
    from tocsin.dynamics.map import BooleanMap
    from tocsin.dynamics.matrices import (
        boolean_eigen,
        boolean_power,
        boolean_product,
        spectral_radius,
    )
    from tocsin.dynamics.results import Analysis
    from tocsin.errors import InputError, MissingExtraError, TocsinError
    from tocsin.formats import load
    from tocsin.formats.models.bnet_reader import load_map
    from tocsin.live.node import Node
    from tocsin.model import Plan, Site
    from tocsin.placement.layout import Layout
    from tocsin.proof.verify import Counterexample, Verdict
    from tocsin.protocol import Change
    from tocsin.showcase import demo
    from tocsin.simulation.batch import Batch
    from tocsin.simulation.drill.result import Drill
    from tocsin.simulation.replay.result import Replay
    from tocsin.simulation.run import Run
    from tocsin.synthesis.advice import Advice
    from tocsin.synthesis.reachability import Reachability
    from tocsin.view.graphs import draw_map
    from tocsin.view.pictures import draw_disagreement, draw_story

__all__ = [
    "Advice",
    "Analysis",
    "ArmingResult",
    "Batch",
    "BooleanMap",
    "Change",
    "Counterexample",
    "Drill",
    "InputError",
    "Layout",
    "MissingExtraError",
    "Node",
    "Plan",
    "Poll",
    "Reachability",
    "Replay",
    "Run",
    "Site",
    "TocsinError",
    "Verdict",
    "advise",
    "analyze",
    "arm",
    "boolean_eigen",
    "boolean_power",
    "boolean_product",
    "demo",
    "disarm",
    "draw",
    "draw_disagreement",
    "draw_map",
    "draw_story",
    "drill",
    "explain",
    "export",
    "latex",
    "linear_plan",
    "load",
    "load_map",
    "max_gamma",
    "place",
    "plan",
    "poll",
    "provision",
    "reachability",
    "replay",
    "report",
    "save",
    "simulate",
    "simulate_batch",
    "spectral_radius",
    "verify",
]

#: Where each name lives, if not in `tocsin.api`.
_HOMES = {
    "proof.verify": ("Counterexample",),
    "dynamics.analysis": ("Analysis", "BooleanMap", "analyze"),
    "dynamics.matrices": ("boolean_eigen", "boolean_power", "boolean_product", "spectral_radius"),
    "formats.models.bnet_reader": ("load_map",),
    "view.graphs": ("draw_map",),
    "view.pictures": ("draw_disagreement", "draw_story"),
    "errors": ("InputError", "MissingExtraError", "TocsinError"),
    "formats": ("load",),
    "model": ("Plan", "Site"),
    "live.node": ("Node",),
    "deploy.operate.arming": ("ArmingResult", "arm", "disarm"),
    "deploy.operate.poll": ("Poll", "poll"),
    "protocol": ("Change",),
    "simulation.replay.result": ("Replay",),
    "showcase": ("demo",),
    "placement.layout": ("Layout",),
}
#: The homes that the small distribution, `tocsin-agent`, has too.
_ON_A_NODE = ("errors", "live.node", "protocol")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'tocsin' has no attribute {name!r}")
        home = next((module for module, names in _HOMES.items() if name in names), "api")
        if name not in __dir__():
            raise importlib.import_module("tocsin.errors").MissingExtraError(
                f"tocsin.{name} needs the whole of Tocsin, and only tocsin-agent is installed; "
                "in Tocsin's folder, run: pip install ."
            )
        globals()[name] = getattr(importlib.import_module(f"tocsin.{home}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    from tocsin.errors import agent_only

    names = [name for home in _ON_A_NODE for name in _HOMES[home]] if agent_only() else __all__
    return [*names, "__version__"]
