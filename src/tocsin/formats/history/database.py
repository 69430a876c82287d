"""Home Assistant's SQLite database, which is read without writing to it or beside it."""

from __future__ import annotations

import contextlib
import math
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tocsin.errors import InputError
from tocsin.formats.history.dates import DAY
from tocsin.formats.history.downtime import MANY_SENSORS
from tocsin.formats.history.extraction import HistoryFile, Readings
from tocsin.formats.history.stamps import Floats, Stamps
from tocsin.formats.history.states import Levels
from tocsin.formats.text.reading import FilePath, reason
from tocsin.model.recording import Source

_MARK = b"SQLite format 3\0"
_BATCH = 50_000
#: States within the same so many seconds are a crowd.
_CROWD = 10
#: Older schemas have the time as text, in UTC.
_TEXT_TIME = "round((julianday(last_updated) - 2440587.5) * 86400, 3)"


def is_database(path: FilePath) -> bool:
    with contextlib.suppress(OSError, ValueError):
        return os.path.isfile(path) and _start(path).startswith(_MARK)
    return False


def read_database(
    path: FilePath, sources: Sequence[Source], progress: Callable[[float], object]
) -> HistoryFile:
    """Read the states of `sources`. `progress` is told the share of them that is done."""
    try:
        with _connected(Path(path).resolve()) as database:
            database.text_factory = lambda data: data.decode(errors="replace")
            database.execute("BEGIN")  # one view of a database that may be growing
            return _read(database, path, sources, progress)
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"this database cannot be read: {reason(error)}") from None


def _start(path: FilePath) -> bytes:
    with open(path, "rb") as stream:
        return stream.read(20)


@contextlib.contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    """Even a reader makes -wal and -shm files, so how to open depends on which are there."""
    log, index = Path(f"{path}-wal"), Path(f"{path}-shm")
    with contextlib.ExitStack() as stack:
        if not log.exists():
            options = "mode=ro&immutable=1" if _start(path)[18:19] == b"\2" else "mode=ro"
        elif index.exists():
            options = "mode=ro&readonly_shm=1"
        else:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            shutil.copyfile(log, folder / log.name)
            path, options = Path(shutil.copyfile(path, folder / path.name)), "mode=ro"
        database = sqlite3.connect(f"{path.as_uri()}?{options}", uri=True)
        yield stack.enter_context(contextlib.closing(database))


def _read(
    database: sqlite3.Connection,
    path: FilePath,
    sources: Sequence[Source],
    progress: Callable[[float], object],
) -> HistoryFile:
    time, where, names = _schema(database)
    written = _written(database, time)
    alive, starts, doubted = _with_runs(database, written)
    query = (
        f"SELECT {time}, coalesce(CAST(state AS TEXT), '') FROM states "
        f"WHERE ({where}) AND {time} IS NOT NULL ORDER BY 1, rowid"
    )
    # The times at which the recorder ran stand as rows of a sensor of their own.
    times, sensors = [alive], [np.zeros(len(alive), np.int32)]
    readings, count = {}, len(alive)
    for number, source in enumerate(sources, 1):
        cursor = database.execute(query, {"name": source.name})
        levels, codes, first = Levels(source), [], count
        while rows := cursor.fetchmany(_BATCH):
            seconds, states = zip(*rows, strict=True)
            times.append(_seconds(seconds))
            sensors.append(np.full(len(rows), number, np.int32))
            codes.append(levels.codes(states, np.zeros(len(rows), np.int32)))
            count += len(rows)
        if codes:
            readings[source] = Readings(np.concatenate(codes), np.arange(first, count, dtype="i4"))
        progress(number / len(sources))
    empty = {source.name for source in sources if source not in readings}
    names = [name for name in names if name not in empty]
    stamps = Stamps(np.concatenate(times), np.zeros(count, np.float32))
    lines = np.zeros(count, np.int32)
    sheet = HistoryFile(path, stamps, lines, np.concatenate(sensors), readings, names)
    sheet.recorder, sheet.starts = "Home Assistant", starts
    sheet.silence = DAY if doubted or len(names) >= MANY_SENSORS else math.inf
    return sheet


def _written(database: sqlite3.Connection, time: str) -> Floats:
    """When states of any entity were written. Of a crowd, only its first and last are kept."""
    cursor = database.execute(f"SELECT {time} FROM states WHERE {time} IS NOT NULL")
    kept = []
    while rows := cursor.fetchmany(_BATCH):
        times = np.sort(_seconds([row[0] for row in rows]))
        edges = np.diff(times // _CROWD, prepend=-math.inf, append=math.inf) > 0
        kept.append(times[edges[:-1] | edges[1:]])
    if not kept:
        raise InputError("this database has no states")
    return np.unique(np.concatenate(kept))


def _with_runs(database: sqlite3.Connection, written: Floats) -> tuple[Floats, list[int], bool]:
    """`written` with the runs' starts and clean ends, and the places of the starts.

    The third result is whether a run that crashed spans a day with no state. The end of such a
    run says nothing: the next run sets it to its own start.
    """
    columns = {row[1] for row in database.execute("PRAGMA table_info(recorder_runs)")}
    unclean = "closed_incorrect" if "closed_incorrect" in columns else "0"
    query = f'SELECT start, "end", {unclean} FROM recorder_runs'
    runs = database.execute(query).fetchall() if {"start", "end"} <= columns else []
    ends = [_moment(end) for _, end, crashed in runs if end and not crashed]
    starts = [_moment(start) for start, _, _ in runs if start]
    ends, starts = ([t for t in ts if written[0] < t <= written[-1]] for ts in (ends, starts))
    times = np.concatenate([ends, starts, written])
    order = np.argsort(times, kind="stable")
    places = np.flatnonzero((order >= len(ends)) & (order < len(ends) + len(starts)))
    holes = written[:-1][np.diff(written) > DAY]
    unsound = [(_moment(a), _moment(b)) for a, b, crashed in runs if crashed and a and b]
    doubted = any(((holes >= start) & (holes < end)).any() for start, end in unsound)
    return times[order], places.tolist(), doubted


def _moment(text: object) -> float:
    try:
        moment = datetime.fromisoformat(str(text))
    except ValueError:
        raise InputError(f"recorder_runs in this database has {text!r} for a time") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _seconds(times: Sequence[object]) -> Floats:
    with contextlib.suppress(ValueError):
        seconds = np.array(times, float)
        if (np.abs(seconds) < 1e10).all():
            return seconds
    raise InputError("last_updated_ts in this database is not seconds since 1970")


def _schema(database: sqlite3.Connection) -> tuple[str, str, list[str]]:
    """SQL for the time of a state and for its being of ``:name``, and the entities."""
    states, meta = (
        {row[1] for row in database.execute(f"PRAGMA table_info({table})")}
        for table in ("states", "states_meta")
    )

    def used(column: str) -> bool:
        # The columns of older schemas stay, empty, after an upgrade.
        query = f"SELECT 1 FROM states WHERE {column} > '' LIMIT 1"
        return column in states and database.execute(query).fetchone() is not None

    times = ["last_updated_ts"] if "last_updated_ts" in states else []
    times += [_TEXT_TIME] if used("last_updated") else []
    tests, tables = [], []
    if "metadata_id" in states and "entity_id" in meta:
        tests.append("metadata_id IN (SELECT metadata_id FROM states_meta WHERE entity_id = :name)")
        tables.append("states_meta")
    if used("entity_id"):
        tests.append("entity_id = :name")
        tables.append("states")
    if "state" not in states or not (times and tests):
        raise InputError(
            "this is not Home Assistant's database, or it is empty: "
            "it has no table 'states' with entities, states and their times"
        )
    query = " UNION ".join(f"SELECT DISTINCT entity_id FROM {table}" for table in tables)
    names = [str(name) for (name,) in database.execute(query) if name]
    return (
        times[0] if len(times) == 1 else f"coalesce({', '.join(times)})",
        " OR ".join(tests),
        names,
    )
