"""The `schema` command."""

from __future__ import annotations

import json

from tocsin.cli.options import Output


def schema(output: Output = None) -> None:
    """Write the site file's JSON Schema, with which an editor completes and checks its keys."""
    from tocsin.formats.site.schema.json_schema import site_schema
    from tocsin.formats.text.output import write_text

    text = json.dumps(site_schema(), indent=1) + "\n"
    if output:
        write_text(output, text)
    else:
        print(text, end="")
