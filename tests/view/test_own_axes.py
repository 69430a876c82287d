"""Pictures on the caller's Axes, and as PDF."""

import matplotlib
import pytest
from matplotlib.figure import Figure

import tocsin

PLAN = tocsin.plan(tocsin.Site.from_matrices([[0, 0], [1, 0]], [1, 0], name="$a_$"))
RUN = tocsin.simulate(PLAN, [1], {"a1": "stuck0@0-1"})
DRAWINGS = {
    tocsin.draw: PLAN,
    tocsin.draw_disagreement: {"$run_$": RUN},
    tocsin.draw_map: tocsin.BooleanMap({"a": "not b", "b": "a"}),
    tocsin.draw_story: [("Start", PLAN, RUN, 0)],
}


@pytest.mark.parametrize("draw", DRAWINGS)
def test_only_the_given_axes_are_drawn_on(draw):
    figure, style = Figure(figsize=(7, 3)), matplotlib.rcParams.copy()
    mine, other = figure.subfigures(1, 2)[0].subplots(1, 2)
    assert draw(DRAWINGS[draw], ax=mine) in (mine, [mine])
    figure.draw_without_rendering()
    assert mine.has_data() and not other.has_data()
    assert figure.get_size_inches().tolist() == [7, 3] and len(figure.axes) == 2
    assert style == matplotlib.rcParams.copy()
    with pytest.raises(tocsin.InputError, match="not both"):
        draw(DRAWINGS[draw], "a.png", ax=mine)
    with pytest.raises(tocsin.InputError, match=r"one Matplotlib Axes|must hold 1 Axes"):
        draw(DRAWINGS[draw], ax=Figure().subplots(2))


def test_a_story_shows_who_is_faulty_in_each_round():
    axes = Figure().subplots(1, 2)
    tocsin.draw_story([("", PLAN, RUN, time) for time in (1, 2)], ax=axes)
    assert [sum(line.get_marker() == "^" for line in one.lines) for one in axes] == [1, 0]


def test_a_pdf_has_no_date_and_no_type_3_font(tmp_path):
    tocsin.draw(PLAN, tmp_path / "plan.pdf")
    written = (tmp_path / "plan.pdf").read_bytes()
    assert written.startswith(b"%PDF") and b"/Type3" not in written and b"Date" not in written
