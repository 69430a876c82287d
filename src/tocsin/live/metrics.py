"""An agent's status in Prometheus's text format."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})


def metrics(status: Mapping[str, Any]) -> str:
    up = {name: state == "ok" for name, state in status["neighbours"].items()}
    suspects = dict.fromkeys(up, False) | dict.fromkeys(status["suspects"], True)
    families = [
        ("decision", "decision", "1 for yes, 0 for no, NaN for unknown", status["decisions"]),
        ("input", "input", "The estimate of an input", status["inputs"]),
        ("reading", "input", "The agent's own sensor", status["readings"]),
        ("neighbour_up", "neighbour", "Whether fresh frames arrive", up),
        ("suspect", "agent", "Whether it is silent, long outvoted or on another plan", suspects),
        ("frames_total", "outcome", "Frames sent, accepted and refused", status["frames"]),
    ]
    lines = []
    for family, label, meaning, values in families:
        kind = "counter" if family.endswith("_total") else "gauge"
        lines += [f"# HELP tocsin_{family} {meaning}", f"# TYPE tocsin_{family} {kind}"]
        for name, value in values.items():
            number = "NaN" if value is None else int(value)
            lines.append(f'tocsin_{family}{{{label}="{name.translate(_ESCAPES)}"}} {number}')
    return "\n".join(lines) + "\n"
