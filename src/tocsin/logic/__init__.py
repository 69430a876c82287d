"""Boolean expressions: parse, print and evaluate them, in two values or three."""

from tocsin.logic.dependence import essential, sensitising
from tocsin.logic.evaluate import evaluate, evaluate_rails, evaluate_words
from tocsin.logic.expr import Builder, Expr, Op
from tocsin.logic.lost import split_lost
from tocsin.logic.parse import parse
from tocsin.logic.text import to_text

__all__ = [
    "Builder",
    "Expr",
    "Op",
    "essential",
    "evaluate",
    "evaluate_rails",
    "evaluate_words",
    "parse",
    "sensitising",
    "split_lost",
    "to_text",
]
