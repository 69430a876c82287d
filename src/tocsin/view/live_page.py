"""The page that every live agent serves."""

from __future__ import annotations

from collections.abc import Callable

from tocsin.model import Plan


def live_pages(plan: Plan) -> Callable[[str], str]:
    """A function from an agent's name to its page."""
    return lambda agent: "<!doctype html>"
