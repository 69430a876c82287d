"""Home Assistant's SQLite database, which is read without writing to it or beside it."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from tocsin.errors import InputError
from tocsin.formats.history.extraction import HistoryFile, Readings
from tocsin.formats.history.stamps import Stamps
from tocsin.formats.history.states import Levels
from tocsin.formats.text.reading import FilePath, reason
from tocsin.model.recording import Source

_MARK = b"SQLite format 3\0"
_BATCH = 50_000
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
    span = database.execute(
        f"SELECT (SELECT min({time}) FROM states), (SELECT max({time}) FROM states)"
    ).fetchone()
    if span[0] is None:
        raise InputError("this database has no states")
    query = (
        f"SELECT {time}, coalesce(CAST(state AS TEXT), '') FROM states "
        f"WHERE ({where}) AND {time} IS NOT NULL ORDER BY 1, rowid"
    )
    # The first and last states of all stand as two rows, of a sensor of their own.
    times, sensors = [_seconds(span)], [np.zeros(2, np.int32)]
    readings, count = {}, 2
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
    return HistoryFile(
        path, stamps, np.zeros(count, np.int32), np.concatenate(sensors), readings, names
    )


def _seconds(times: Sequence[object]) -> np.typing.NDArray[np.float64]:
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
