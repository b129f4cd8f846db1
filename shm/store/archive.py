"""Sealing the journal into Parquet files, and letting old files go if the user has set a retention."""

import sqlite3
import threading
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from shm.store import envelopes
from shm.store.database import Database, write_durably
from shm.store.series import Series, by_rate, unpack_all
from shm.times import DAY, SECOND, moment_of

#: The most of the journal that is sealed at once, which bounds the memory needed.
BATCH_BYTES = 32 * 2**20
_ROW_GROUP = 2**18
_AROUND_ALERTS_NS = 60 * SECOND

Chunk = tuple[int, Series]


class Archive:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._sealing = threading.Lock()

    def seal(self) -> None:
        """Move what the journal holds now into files. A crash at any point loses and doubles nothing."""
        with self._sealing:
            newest = self._database.value("SELECT max(id) FROM journal") or 0
            while (oldest := self._database.value("SELECT min(id) FROM journal")) and oldest <= newest:
                self._seal_batch(oldest)

    def _seal_batch(self, oldest: int) -> None:
        days, last_id = self._take()
        names = dict(self._database.rows("SELECT id, name FROM sensors"))
        # A retry starts from the same row, so it writes over a file that a crash left out of the index.
        paths = {day: f"waveforms/{moment_of(day * DAY):%Y-%m-%d}/{oldest:012d}.parquet" for day in days}
        finest = []
        for day, chunks in days.items():
            write_durably(self._database.folder / paths[day], _parquet(chunks, names))
            finest += [(n, envelopes.of_samples(chunk, envelopes.STEPS_S[0] * SECOND)) for n, chunk in chunks]
        with self._database.writing() as connection:
            for day, chunks in days.items():
                _index(connection, paths[day], chunks)
            for number, envelope in finest:
                envelopes.widen(connection, number, envelope)
            connection.execute("DELETE FROM journal WHERE id <= ?", (last_id,))

    def _take(self) -> tuple[dict[int, list[Chunk]], int]:
        """The oldest part of the journal as the chunks of each day, and the last row in it."""
        parts, size, last_id = defaultdict(list), 0, 0
        with self._database.reading() as connection:
            rows = connection.execute(
                "SELECT id, sensor, first_ns, rate_hz, samples FROM journal ORDER BY id"
            )
            for row_id, number, first, rate, packed in rows:
                parts[number].append((first, rate, packed))
                size, last_id = size + len(packed) + 256, row_id
                if size >= BATCH_BYTES:
                    break
            rows.close()
        days = defaultdict(list)
        for number in sorted(parts):
            for series in by_rate(unpack_all(parts.pop(number))):
                for chunk in _chunks(series):
                    days[int(chunk.times_ns[0]) // DAY].append((number, chunk))
        return days, last_id

    def expire(self, before_ns: int) -> int:
        """Delete the files that end before a time, and return how many.

        One is kept if it holds an exceedance or belongs to a window that is still to be analysed.
        """
        with self._database.writing() as connection:
            doomed = connection.execute(
                "SELECT id, path, first_ns, last_ns FROM files WHERE last_ns < ?1 "
                "AND NOT EXISTS (SELECT 1 FROM pending WHERE start_ns BETWEEN first_ns - ?3 AND "
                "last_ns + ?2) "
                "AND NOT EXISTS (SELECT 1 FROM alerts "
                "WHERE kind IN ('comfort', 'lock_in', 'threshold', 'impact') "
                "AND start_ns BETWEEN files.first_ns - ?3 AND files.last_ns + ?2 "
                "AND alerts.last_ns >= files.first_ns - ?2) LIMIT 500",
                (before_ns, _AROUND_ALERTS_NS, DAY),
            ).fetchall()
            for file, _, first, last in doomed:
                its = "FROM chunks WHERE sensor IN (SELECT id FROM sensors) AND first_ns BETWEEN ? AND ?"
                its += " AND file = ?"
                counts = connection.execute(f"SELECT samples, sensor {its}", (first, last, file)).fetchall()
                connection.executemany("UPDATE sensors SET samples = samples - ? WHERE id = ?", counts)
                connection.execute(f"DELETE {its}", (first, last, file))
                connection.execute("DELETE FROM files WHERE id = ?", (file,))
                self._database.put("expired_ns", max(last, self._database.get("expired_ns") or 0))
            self._doom([path for _, path, _, _ in doomed])
        self.sweep()
        return len(doomed)

    def replace(self, file: int, path: str, chunks: list[Chunk]) -> None:
        """Put other chunks, under a new path, in the place of a file. `sweep` then deletes the old one."""
        with self._database.writing() as connection:
            if chunks:
                names = dict(self._database.rows("SELECT id, name FROM sensors"))
                write_durably(self._database.folder / path, _parquet(chunks, names))
            self._doom([self._database.value("SELECT path FROM files WHERE id = ?", (file,))])
            connection.execute("DELETE FROM chunks WHERE file = ?", (file,))
            connection.execute("DELETE FROM files WHERE id = ?", (file,))
            if chunks:
                _index(connection, path, chunks)

    def _doom(self, paths: list[str]) -> None:
        # Listed first, so that a crash leaves neither a stray file nor an index without its file.
        self._database.put("deleting", (self._database.get("deleting") or []) + paths)

    def sweep(self) -> None:
        """Delete the files that have left the index, and the replacements that never entered it."""
        folder = self._database.folder
        indexed = {
            path for (path,) in self._database.rows("SELECT path FROM files WHERE path LIKE '%amended-%'")
        }
        strays = {
            file.relative_to(folder).as_posix() for file in folder.glob("waveforms/*/amended-*")
        } - indexed
        for path in (*(self._database.get("deleting") or []), *strays):
            file = folder / path
            file.unlink(missing_ok=True)
            if file.parent.is_dir() and not any(file.parent.iterdir()):
                file.parent.rmdir()
        self._database.put("deleting", [])


def _index(connection: sqlite3.Connection, path: str, chunks: list[Chunk]) -> None:
    ends = [(int(chunk.times_ns[0]), int(chunk.times_ns[-1])) for _, chunk in chunks]
    extent = min(first for first, _ in ends), max(last for _, last in ends)
    file = connection.execute("INSERT INTO files VALUES (NULL, ?, ?, ?)", (path, *extent))
    connection.executemany(
        "INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?)",
        [
            (number, first, file.lastrowid, group, last, chunk.rate_hz, len(chunk))
            for group, ((number, chunk), (first, last)) in enumerate(zip(chunks, ends, strict=True))
        ],
    )


def _chunks(series: Series) -> Iterator[Series]:
    while len(series):
        stop = min(int(np.searchsorted(series.times_ns, (series.times_ns[0] // DAY + 1) * DAY)), _ROW_GROUP)
        yield Series(series.times_ns[:stop], series.values[:stop], series.rate_hz)
        series = Series(series.times_ns[stop:], series.values[stop:], series.rate_hz)


def arrow_array(values: np.ndarray, kind: object) -> object:
    """Straight from the buffer: `pyarrow.array` would import pandas, which takes half a second."""
    import pyarrow as pa

    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))])


def _parquet(chunks: list[Chunk], names: dict[int, str]) -> object:
    """A row for each sample and a row group for each chunk, so that any tool can read the files."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    label, time = pa.dictionary(pa.int8(), pa.string()), pa.timestamp("ns", "UTC")
    layout = pa.schema([("sensor", label), ("time", time), ("value", pa.float64())])
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        layout,
        compression="zstd",
        # A converter gives few distinct values. Where there are many, the writer falls back by itself.
        use_dictionary=["sensor", "value"],
        dictionary_pagesize_limit=2**16,
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        write_page_checksum=True,
    ) as writer:
        for number, series in chunks:
            name = names[number].encode()
            buffers = [None, pa.py_buffer(np.array([0, len(name)], np.int32)), pa.py_buffer(name)]
            sensor = pa.DictionaryArray.from_arrays(
                arrow_array(np.zeros(len(series), np.int8), pa.int8()),
                pa.Array.from_buffers(pa.string(), 1, buffers),
            )
            columns = [sensor, arrow_array(series.times_ns, time), arrow_array(series.values, pa.float64())]
            writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=layout), row_group_size=_ROW_GROUP)
    return sink.getvalue()
