"""Spell out the signs that a console cannot show."""

from __future__ import annotations

import codecs
import io
import sys

_SPELT = {
    "γ": "gamma",
    "κ": "kappa",
    "λ": "lambda",
    "…": "...",
    "²": "2",
    "−": "-",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "→": "->",
    "↻": "(cycle)",
    "°": " deg",
    "’": "'",
    "¬": "not ",
    "∧": "and",
    "∨": "or",
    "⊕": "xor",
}


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Other letters, as in users' names, are escaped, so that two names never look alike."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    sign = error.object[error.start]
    return _SPELT.get(sign) or sign.encode("ascii", "backslashreplace").decode(), error.start + 1


def spell_out_signs() -> None:
    codecs.register_error("tocsin.spell", _spell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="tocsin.spell")
