"""The page of a replay, in headless Chromium."""

from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from accessible import assert_accessible
from browser import LAPTOP, PHONE, offline, scrolls_sideways, tab_to
from playwright.sync_api import expect

from tocsin.model.recording import UNKNOWN, Signal
from tocsin.simulation.replay.result import (
    Decided,
    Episode,
    Incident,
    Replay,
    Score,
    ScoredSignal,
    Sensor,
    Tally,
    Trial,
    Tuned,
    Tuning,
)
from tocsin.view.replay_page import write_replay

ODD = "</script><img src=x onerror=alert(1)>{{ 1 + 1 }}"
#: Midnight in Berlin, on the day on which 02:00 became 03:00.
START = datetime(2025, 3, 29, 23, tzinfo=UTC).timestamp()
WHOLE = "2025-03-30 00:00:00 to 2025-03-30 11:00:00 (10 h)"


def hour(number):
    return START + 3600 * number


def signal(*changes):
    hours, codes = zip(*changes, strict=True)
    return Signal(hour(np.array(hours, float)), np.array(codes, np.int8))


def ten_hours():
    """A real alarm at hour 1, a false one at 3, a miss at 5, unknown at 7 and a gap at 9."""
    level = signal((0, 0), (1, 1), (1.5, 0), (3, 1), (3.5, 0), (7, UNKNOWN), (8, 0))
    causes = (("a", "hall"), (ODD, "hall"))
    decided = Decided(
        "hall",
        ("hall",),
        level,
        Score(2, 2, 1, 1, 0, 1 / 9, 0.375),
        (Episode(hour(1), hour(1.5), causes[:1], False), Episode(hour(3), hour(3.5), causes, True)),
        (Incident(hour(1), hour(2), 0), Incident(hour(5), hour(6), None)),
        ScoredSignal(level, Score(1234, 2, 1232, 0, 4, 0, 0.375)),
        truth_name=ODD,
        truth=signal((0, 0), (1, 1), (2, 0), (5, 1), (6, 0)),
    )
    trials = tuple(
        Trial(need, 30, Tally(9 - need, need, 9, 9), Tally(40 // need**3, need - 1, 9, 9))
        for need in (1, 2, 3)
    )
    return Replay(
        ODD,
        "a",
        START,
        hour(10),
        ZoneInfo("Europe/Berlin"),
        np.array([[START, hour(9)]]),
        np.array([[hour(9), hour(10)]]),
        (
            Sensor("a", "hall", "pir", level),
            Sensor(ODD, "hall", ODD, signal((2, 0), (4.5, 1), (4.5, 0))),
        ),
        {ODD: decided},
        tuning=Tuning({ODD: Tuned(trials[1], trials[0], trials, (ODD,), (ODD,))}, hour(4.2), ODD),
        notes=(ODD,),
    )


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("replay") / "page.html"
    write_replay(ten_hours(), path)
    return path


@pytest.fixture
def page(browser, file):
    with offline(browser, file, LAPTOP) as opened:
        yield opened


def point_at(page, share, selector="#lanes canvas"):
    box = page.locator(selector).first.bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)


def inks(page, lane, share, rows):
    """The colours that are painted in some rows of a lane, within six pixels of a place."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 50)))")
    script = """(canvas, [share, top, bottom]) => [...canvas.getContext("2d")
        .getImageData(share * canvas.width - 6, top, 12, bottom - top).data]"""
    pixels = page.locator("#lanes canvas").nth(lane).evaluate(script, [share, *rows])
    return {tuple(pixel[:3]) for pixel in np.reshape(pixels, (-1, 4)).tolist() if pixel[3] > 100}


def test_the_scores_stand_beside_any_one_sensor_and_names_stay_text(page):
    own, any_one = (page.locator("#scores tbody tr").nth(n).locator("td") for n in (1, 2))
    expect(own).to_have_text(["2", "1", "2.67", "1 of 2", "0 s", "11.1%"])
    expect(any_one).to_have_text(["1,234", "1,232", "3,285.33", "0 of 2", "4 s", "0.0%"])
    expect(page.locator("h1")).to_have_text(f"{ODD}: a replay")
    expect(page.locator("#lanes b")).to_have_text([ODD, ODD, ODD, "hall@a", f"hall@{ODD}"])
    assert page.locator("img").count() == 0


def test_lanes_are_marked_by_shape_and_a_pulse_of_no_length_shows(page):
    signs, body = (0, 14), (30, 44)
    assert [bool(inks(page, 0, at, signs)) for at in (0.125, 0.325, 0.55)] == [False, True, True]
    assert len(inks(page, 0, 0.125, body)) == 1 and not inks(page, 0, 0.55, body)
    assert len(inks(page, 0, 0.75, body)) > 1 and len(inks(page, 0, 0.95, body)) > 1
    assert inks(page, 4, 0.45, (5, 25)) and not inks(page, 4, 0.55, (5, 25))


def test_pointing_reads_every_lane(page):
    point_at(page, 0.125)
    expect(page.locator("#lanes output")).to_have_text(["yes", "yes", "yes", "yes", "unknown"])
    point_at(page, 0.55)
    expect(page.locator("#lanes output")).to_have_text(["no", "yes", "no", "no", "no"])
    point_at(page, 0.95)
    expect(page.locator("#moment")).to_contain_text("not counted")


def test_buttons_keys_wheel_drag_and_overview_move_the_view(page):
    shown = page.locator("#shown")
    expect(shown).to_have_text(WHOLE)
    page.get_by_label("Zoom in").click()
    expect(shown).to_have_text("2025-03-30 03:30:00 to 2025-03-30 08:30:00 (5 h)")
    tab_to(page, "#lanes")
    page.keyboard.press("ArrowLeft")
    expect(shown).to_have_text("2025-03-30 01:15:00 to 2025-03-30 07:15:00 (5 h)")
    page.keyboard.press("0")
    expect(shown).to_have_text(WHOLE)
    point_at(page, 0.5)
    page.mouse.wheel(0, -300)
    expect(shown).to_contain_text("(3.7 h)")
    page.mouse.down()
    point_at(page, -0.2)
    point_at(page, -0.3)
    page.mouse.up()
    expect(shown).to_contain_text("2025-03-30 07:")
    point_at(page, 0.01, "#overview")
    page.mouse.down()
    expect(shown).to_contain_text("2025-03-30 00:00:00 to 2025-03-30 04:40")


def test_the_list_gives_causes_and_jumps(page):
    alarms = page.locator("#alarms button")
    expect(alarms).to_have_count(2)
    page.select_option("#kind", "false")
    causes = f"hall@a and hall@{ODD}"
    expect(alarms).to_have_text([f"2025-03-30 04:00:00 for 30 min ✕ false alarm{causes}"])
    alarms.click()
    expect(page.locator("#shown")).to_contain_text("03:30:00 to 2025-03-30 05:00:00")
    page.select_option("#kind", "missed")
    expect(alarms).to_have_text(["2025-03-30 06:00:00 for 60 min ▽ missed"])


def test_tuning_marks_the_chosen_and_the_current_setting_on_either_half(page):
    expect(page.locator(".trial")).to_have_count(3)
    expect(page.locator(".chosen title")).to_have_text(
        "need 2, hold 30 s: 5 false alarms, 1 missed"
    )
    chosen, current = (page.locator(f".{k} circle").bounding_box() for k in ("chosen", "current"))
    assert chosen["x"] > current["x"] and chosen["y"] > current["y"]
    page.select_option(".tuned select", "first")
    expect(page.locator(".current title")).to_contain_text("need 1, hold 30 s: 8 false alarms")


def test_a_phone_in_the_dark(browser, file):
    with offline(browser, file, PHONE) as page:
        by_day = inks(page, 0, 0.125, (30, 44))
        page.emulate_media(color_scheme="dark")
        page.locator("summary").click()
        page.locator("#lanes").scroll_into_view_if_needed()
        assert sum(max(inks(page, 0, 0.125, (30, 44)))) > sum(max(by_day))
        assert not scrolls_sideways(page)


def test_without_a_truth_nothing_is_called_false_or_missed(browser, tmp_path):
    result = ten_hours()
    score = Score(0, None, None, None, None, 1, 0.375)
    never = Signal(np.empty(0), np.empty(0, np.int8))
    decided = Decided("hall", ("hall",), never, score, (), (), ScoredSignal(never, score))
    write_replay(replace(result, decisions={"d": decided}, tuning=None, zone=None), tmp_path / "p")
    with offline(browser, (tmp_path / "p").rename(tmp_path / "p.html"), LAPTOP) as page:
        expect(page.locator("#scores thead th")).to_have_text(["Alarms", "Time unknown"])
        expect(page.locator("#listed")).to_have_text("None.")
        expect(page.locator("#period")).to_have_text("2025-03-29 23:00:00 to 2025-03-30 09:00:00")


@pytest.mark.slow
def test_a_million_changes_make_a_small_page(browser, tmp_path):
    result = ten_hours()
    times = START + np.cumsum(np.random.default_rng(0).integers(1, 60_000, 10**6)) / 1000
    busy = Signal(times, (np.arange(10**6) % 2).astype(np.int8))
    episodes = tuple(Episode(a, b, (), True) for a, b in times[1:-1].reshape(-1, 2)[::10].tolist())
    result = replace(
        result,
        end=times[-1],
        counted=np.array([[START, times[-1]]]),
        sensors=(Sensor("a", "hall", "pir", busy),),
        decisions={"d": replace(result.decisions[ODD], episodes=episodes)},
    )
    write_replay(result, tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 3_500_000
    with offline(browser, tmp_path / "page.html", LAPTOP) as page:
        page.get_by_role("button", name="Next").click()
        expect(page.locator("#listed")).to_have_text("51 to 100 of 50,000")
        began = datetime.fromtimestamp(episodes[50].start, result.zone)
        expect(page.locator("#alarms b").first).to_have_text(f"{began:%Y-%m-%d %H:%M:%S}")
        assert page.locator("*").count() < 1000


def test_the_page_passes_axe(page):
    assert_accessible(page)
