import contextlib
import sqlite3
from datetime import UTC, datetime

import pytest

from tocsin.errors import InputError

HOUR, DAY = 3600, 86_400
START = datetime(2025, 3, 1, tzinfo=UTC).timestamp()
#: Motion twice a day, on the first day and the thirtieth.
HALL = [
    ("hall", state, day * DAY + time)
    for day in (0, 29)
    for state, time in zip(
        ["off", "on", "off", "on", "off", "off"],
        [0, 30_000, 30_060, 60_000, 60_060, DAY],
        strict=True,
    )
]
SITE = """
gamma: 0
agents: {a: {sensors: {hall: {history: hall}}}, siren: {}}
links: [[a, siren]]
inputs: {hall: {seen_by: [a], need: 1, hold: 0}}
"""


def chatter(sensors, *stretches):
    times = [time for since, until in stretches for time in range(since, until + 1, 300)]
    return [(f"s{n % sensors}", "on", time) for n, time in enumerate(times)]


def export(rows):
    lines = (f"{name},{state},{START + time:.0f}\n" for name, state, time in sorted(rows))
    return "entity_id,state,last_changed\n" + "".join(lines)


def database(rows, runs=()):
    def text(days):
        return None if days is None else f"{datetime.fromtimestamp(START + days * DAY, UTC)}"[:19]

    with contextlib.closing(sqlite3.connect(":memory:")) as made:
        made.execute("CREATE TABLE states (entity_id, state, last_updated_ts)")
        made.execute("CREATE TABLE recorder_runs (start, end, closed_incorrect)")
        made.executemany(f"INSERT INTO states VALUES (?, ?, {START} + ?)", rows)
        runs = [(text(start), text(end), crashed) for start, end, crashed in runs]
        made.executemany("INSERT INTO recorder_runs VALUES (?, ?, ?)", runs)
        made.commit()
        return made.serialize()


@pytest.fixture
def gaps(history):
    def days(data, **options):
        recording = history(data, sources=["hall"], **options)
        return ((recording.gaps - START) / DAY).tolist()

    return days


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([(0, 1, 0), (29, None, 0)], [[1, 29]]),
        ([(-9, -8, 0), (0, 5, 0), (29, 31, 0), (40, None, 0)], [[5, 29]]),
        ([(0, 29, 1), (29, None, 0)], [[1, 29]]),
        ([(0, 31, 1), (31, None, 0)], [[1, 29]]),
        ([(-9, 0, 1), (0, 29, 0), (29, None, 0)], []),
        ([(0, None, 0)], []),
    ],
    ids=["stopped", "quiet, then stopped", "crashed", "spanned", "restarted", "quiet"],
)
def test_the_runs_of_a_database_tell_downtime(gaps, runs, expected):
    assert gaps(database(HALL, runs)) == expected
    assert gaps(database(HALL, runs), downtime="none") == []


def test_a_day_with_no_row_of_many_entities_is_downtime(gaps):
    assert gaps(database(HALL + chatter(10, (0, HOUR)), [(0, None, 0)])) == [[1, 29]]


@pytest.mark.parametrize(
    ("kind", "sensors", "expected"),
    [(database, 1, [[2, 2.25]]), (export, 10, [[2, 2.25]]), (export, 3, [])],
)
def test_hours_of_silence_are_downtime_where_rows_come_day_and_night(gaps, kind, sensors, expected):
    rows = HALL[:5] + chatter(sensors, (0, 2 * DAY), (2 * DAY + 6 * HOUR, 3 * DAY))
    assert gaps(kind(rows)) == expected
    assert gaps(kind(rows), downtime="9 h") == []


def test_quiet_nights_are_no_downtime(gaps):
    days = [(day * DAY, day * DAY + 16 * HOUR) for day in range(5)]
    assert gaps(database(HALL[:5] + chatter(12, *days))) == []


def test_a_quiet_export_is_counted_with_a_note_and_can_be_overruled(history, gaps):
    recording = history(export(HALL), sources=["hall"])
    assert not len(recording.gaps)
    assert "no row for 28.0 days from 2025-03-02 00:00, which is counted" in recording.notes[-1]
    assert gaps(export(HALL), downtime="1d") == [[1, 29]]


@pytest.mark.parametrize("word", ["6", "0h", "-1d", "soon"])
def test_downtime_needs_a_time_with_its_unit(gaps, word):
    with pytest.raises(InputError, match="such as 30min, 6h or 2d"):
        gaps(export(HALL), downtime=word)


def test_replay_leaves_downtime_out_of_the_rate_and_says_how_much(cli, tmp_path):
    away = [("me", "not_home", day * DAY) for day in (0, 29)]
    (tmp_path / "site.yaml").write_text(SITE)
    (tmp_path / "ha.db").write_bytes(database(HALL + away, [(0, 1, 0), (29, None, 0)]))
    line = "replay", str(tmp_path / "site.yaml"), str(tmp_path / "ha.db"), "--while", "me=not_home"
    found = cli(*line, "--json").json
    assert (found["days"], found["unknown_days"]) == (2, 28)
    assert found["decisions"]["hall"]["false_alarms_a_day"] == 2
    assert "without 28.0 days unknown in 1 gap" in cli(*line)[1]
    assert cli(*line, "--json", "--downtime", "none").json["days"] == 30
