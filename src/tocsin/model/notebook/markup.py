"""The parts of a notebook's view. They take plain text, escape it, and say what they leave out.

A view has no script and no style sheet, and is drawn in the colour of the text around it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from tocsin.errors import counted, shorten

MOST_ROWS = 12
#: These can be read on white and on black.
BLUE, RED = "#3b82d6", "#e0524d"


def text(value: object, most: int = 300) -> str:
    return escape(shorten(str(value), most))


def view(title: str, *parts: str) -> str:
    """The classes keep MathJax 2 and 3 from reading what stands between two dollar signs."""
    heading = f"<p><strong>{text(title)}</strong></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{"".join(parts)}</div>'


def paragraph(words: str) -> str:
    return f"<p>{escape(words)}</p>" if words else ""


def table(heads: Sequence[str], rows: Iterable[Sequence[object]], total: int, noun: str) -> str:
    """The first of `total` rows. The others are never asked for."""

    def line(tag: str, cells: Sequence[object]) -> str:
        opening = f'<{tag} style="text-align:left;padding:.25em .7em">'
        return "<tr>" + "".join(f"{opening}{text(cell)}</{tag}>" for cell in cells) + "</tr>"

    if not total:
        return ""
    body = "".join(line("td", row) for row in islice(rows, MOST_ROWS))
    cut = f"Showing {MOST_ROWS} of {counted(total, noun)}." * (total > MOST_ROWS)
    opening = '<table style="margin:.6em 0;table-layout:auto;color:inherit">'
    return f"{opening}<thead>{line('th', heads)}</thead><tbody>{body}</tbody></table>" + paragraph(
        cut
    )


def folded(summary: str, source: str, *, open: bool) -> str:
    opening = f"<details{' open' * open}><summary>{text(summary)}</summary>"
    return f"{opening}<pre>{escape(source)}</pre></details>"


def picture(label: str, width: float, height: float, shapes: Iterable[str]) -> str:
    return (
        f'<svg role="img" aria-label="{text(label)}" viewBox="0 0 {width:.0f} {height:.0f}" '
        f'width="{width:.0f}" style="max-width:100%;height:auto" fill="currentColor" '
        f'font-size="12">{"".join(shapes)}</svg>'
    )


def label(x: float, y: float, words: object, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text(words, 18)}</text>'


def line(points: Iterable[Iterable[float]], colour: str = "#8888", width: float = 1) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def dot(x: float, y: float, colour: str, radius: float, *, filled: bool = True) -> str:
    paint = f'stroke="{colour}" stroke-width="1.5" fill="{colour if filled else "none"}"'
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" {paint}/>'
