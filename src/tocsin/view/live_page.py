"""The page that every live agent serves, and that of a whole site on one machine."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from typing import Any

from tocsin.model import Plan, Site
from tocsin.view.pages import render
from tocsin.view.scene import scene


def page_values(site: Site) -> dict[str, Any]:
    """What all live pages of a site have in common."""
    return {
        "site": site.name,
        "gamma": site.gamma,
        "scene": scene(site, plain=True),
        "modes": list(site.panel.modes) if site.panel else [],
        "areas": {n: list(one.modes) for n, one in site.panel.areas.items()} if site.panel else {},
        "sensors": [None if one.kept else list(one.seen_by) for one in site.inputs.values()],
    }


def console_pages(site: Site) -> tuple[str, str]:
    """The page of `up`, which follows any agent that answers: with its controls, and without."""
    values = page_values(site) | {"agent": None}
    return (
        render("live/live.html", "live", controls=True, **values),
        render("live/live.html", "live", controls=False, **values),
    )


def live_pages(plan: Plan) -> Callable[[str], str]:
    """A function from an agent's name to its page, which holds no secret and no address."""
    # Pages differ only in the name, so one is rendered, with a blank that no site's text holds.
    blank = secrets.token_hex(16)
    rendered = render(
        "live/live.html", "live", agent=blank, controls=False, **page_values(plan.site)
    )
    around_data = [part.split(blank) for part in rendered.split(f'"{blank}"')]

    from jinja2.utils import htmlsafe_json_dumps
    from markupsafe import escape

    def page(agent: str) -> str:
        as_text, as_data = str(escape(agent)), str(htmlsafe_json_dumps(agent))
        return as_data.join(as_text.join(parts) for parts in around_data)

    return page
