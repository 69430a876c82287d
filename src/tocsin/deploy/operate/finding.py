"""What `doctor` reports."""

from __future__ import annotations

from typing import NamedTuple


class Finding(NamedTuple):
    """One fault. `kind` and `agents` are for programs, `problem` and `fix` for people."""

    kind: str
    agents: list[str]
    problem: str
    fix: str
