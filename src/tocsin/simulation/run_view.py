"""The parts of a run's view in a notebook."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import counted, shorten, word
from tocsin.model.notebook import markup

_MOST_POINTS, _MOST_COLUMNS = 400, 8
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 436, 24, 124


def chart(disagreement: Sequence[int], agreed: bool) -> str:
    """e(t). A long run is drawn by the highest of each few rounds, so that no spike is lost."""
    last, most = len(disagreement) - 1, max(disagreement)
    step = last // _MOST_POINTS + 1
    peaks = [(t, max(disagreement[t : t + step])) for t in range(0, last, step)]
    points = [
        (_LEFT + (_RIGHT - _LEFT) * t / max(last, 1), _BOTTOM - (_BOTTOM - _TOP) * e / max(most, 1))
        for t, e in [*peaks, (last, disagreement[-1])]
    ]
    colour = markup.BLUE if agreed else markup.RED
    shapes = [
        markup.line([(_LEFT, _TOP), (_LEFT, _BOTTOM), (_RIGHT, _BOTTOM)]),
        markup.line(points, colour, 2),
        markup.label(_LEFT, _TOP - 12, "e(t)"),
        markup.label(_LEFT - 8, _TOP + 4, f"{max(most, 1):,}", "end"),
        markup.label(_LEFT - 8, _BOTTOM + 4, 0, "end"),
        markup.label((_LEFT + _RIGHT) / 2, _BOTTOM + 32, "round t"),
    ]
    if last <= 12:
        shapes += [markup.dot(x, y, colour, 2.5) for x, y in points]
        shapes += [markup.label(x, _BOTTOM + 17, t) for t, (x, _) in enumerate(points)]
    else:
        shapes += [markup.label(x, _BOTTOM + 17, f"{t:,}") for t, x in ((0, _LEFT), (last, _RIGHT))]
    note = f"e(t) counts wrong or unknown decisions: {disagreement[0]:,} at the start and "
    note += f"{disagreement[-1]:,} at the end."
    note += f" Each point is the highest of {step:,} rounds." * (step > 1)
    drawn = markup.picture("Disagreement in each round", _RIGHT + 36, _BOTTOM + 38, shapes)
    return drawn + markup.paragraph(note)


def outcomes(
    agents: Sequence[str],
    truth: Mapping[str, bool],
    decided: NDArray[np.int8],
    makers: Sequence[NDArray[np.bool_]],
    faults: Mapping[str, str],
) -> str:
    """The last decisions. Where not all fit, the mistaken and the faulty come first."""
    names, true = list(truth), np.array(list(truth.values()), np.int8)
    made = np.reshape(makers, decided.shape).astype(bool)
    faulty = np.array([agent in faults for agent in agents], bool)
    missed = made & (decided != true[:, None]) & ~faulty
    columns = np.sort(np.lexsort((-true, ~missed.any(axis=1)))[:_MOST_COLUMNS]).tolist()
    rows = np.arange(len(agents))
    if len(agents) > markup.MOST_ROWS:
        rows = np.lexsort((~missed.any(axis=0), ~faulty))

    def cell(decision: int, agent: int) -> str:
        value = (False, True, None)[int(decided[decision, agent])]
        mark = " ✗" * bool(missed[decision, agent])
        return word(value) + mark if made[decision, agent] else "–"

    heads = [f"{shorten(names[d], 24)} (truly {word(truth[names[d]])})" for d in columns]
    cells = (
        [
            agents[a] + (f" (faulty: {faults[agents[a]]})" if faulty[a] else ""),
            *(cell(d, a) for d in columns),
        ]
        for a in rows.tolist()
    )
    notes = ["✗ marks a sound agent's mistake."] * bool(missed.any())
    if len(names) > _MOST_COLUMNS:
        notes.append(f"Showing {_MOST_COLUMNS} of {counted(len(names), 'decision')}.")
    if len(names) > _MOST_COLUMNS or len(agents) > markup.MOST_ROWS:
        notes.append("Faults and mistakes are chosen first; the run's decisions has all.")
    table = markup.table(["Agent", *heads], cells, len(agents), "agent")
    return table + markup.paragraph(" ".join(notes))
