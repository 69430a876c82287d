"""Fill the templates of `web/`, which hold their own scripts and styles."""

from __future__ import annotations

from importlib.resources import files
from typing import Any

from tocsin.errors import counted, listing, require, square_metres


def render(template: str, extra: str, /, **values: Any) -> str:
    """Every value is escaped. In a template, ``asset("map.js")`` is that file as it stands.

    `extra` is the one to ask for if Jinja2 is missing.
    """
    require(extra, "jinja2")
    from jinja2 import Environment, FunctionLoader, StrictUndefined
    from markupsafe import Markup

    def read(name: str) -> str:
        return (files("tocsin.view") / "web" / name).read_text("utf-8")

    environment = Environment(
        loader=FunctionLoader(read),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(counted=counted, listing=listing, square_metres=square_metres)
    environment.globals["asset"] = lambda name: Markup(read(name))
    return environment.get_template(template).render(**values)
