"""`Site`, `Plan` and `Scenario`: immutable, checked when built, array-backed, with no I/O."""

from tocsin.model.agent import Agent
from tocsin.model.geometry import Coverage, Placement, Point, Radio, Shape, Zoning
from tocsin.model.inputs import MOST_GAMMA, Input
from tocsin.model.links import Indices, Links
from tocsin.model.plan import Plan
from tocsin.model.route import Claims, Route
from tocsin.model.scenario import FAULTS, Event, Scenario
from tocsin.model.site import METHODS, Site

__all__ = [
    "FAULTS",
    "METHODS",
    "MOST_GAMMA",
    "Agent",
    "Claims",
    "Coverage",
    "Event",
    "Indices",
    "Input",
    "Links",
    "Placement",
    "Plan",
    "Point",
    "Radio",
    "Route",
    "Scenario",
    "Shape",
    "Site",
    "Zoning",
]
