"""Reading what the sensors sent: from Parquet files, and from the journal until it is sealed into one."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from shm.errors import InputError, suggest
from shm.records import Record
from shm.store import envelopes
from shm.store.database import Database, StoreError
from shm.store.envelopes import Envelope
from shm.store.series import Series, as_records, by_rate, in_order, unpack_all
from shm.times import DAY, LATEST, SECOND, bounds

#: Samples that go on for so long after a gap show that its time has really passed.
_CONFIRMED_NS = 10 * SECOND


@dataclass(frozen=True)
class StoredSensor:
    id: int
    quantity: str
    rate_hz: float | None
    samples: int
    gaps: int
    #: When a new sample last came, or before the first, when the sensor was added.
    arrived_ns: int
    first_ns: int | None
    last_ns: int | None


class Waveforms:
    """Ranges include their start and not their end."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def register(self, name: str, quantity: str) -> int:
        """A sensor's number in the store, which adds it if it is new."""
        with self._database.writing() as connection:
            connection.execute(
                "INSERT INTO sensors (name, quantity, arrived_ns) VALUES (?, ?, ?) "
                "ON CONFLICT (name) DO UPDATE SET quantity = excluded.quantity WHERE spans = 0",
                (name, quantity, time.time_ns()),
            )
            number, stored = self._database.rows("SELECT id, quantity FROM sensors WHERE name = ?", (name,))[
                0
            ]
        if stored != quantity:
            cause = f"the store holds {stored} under sensor '{name}', which is now {quantity}"
            raise InputError(cause, "Give the new sensor a name of its own.", file=self._database.folder)
        return number

    def sensors(self) -> dict[str, StoredSensor]:
        rows = self._database.rows(
            "SELECT name, id, quantity, rate_hz, samples, max(spans - 1, 0), arrived_ns, "
            "(SELECT min(first_ns) FROM spans WHERE sensor = id), "
            "(SELECT last_ns FROM spans WHERE sensor = id ORDER BY first_ns DESC LIMIT 1) "
            "FROM sensors ORDER BY id"
        )
        return {name: StoredSensor(*rest) for name, *rest in rows}

    def number_of(self, sensor: str) -> int:
        number = self._database.value("SELECT id FROM sensors WHERE name = ?", (sensor,))
        if number is None:
            raise InputError(f"no sensor '{sensor}' is stored", suggest(sensor, self.sensors()))
        return number

    def gaps(
        self, sensor: str, start_ns: int | None = None, end_ns: int | None = None, *, most: int = 1000
    ) -> list[tuple[int, int]]:
        """The start and end of each stretch without samples that ends in the range, the latest first."""
        return self._database.rows(
            "SELECT * FROM (SELECT (SELECT last_ns + step_ns FROM spans WHERE sensor = ?1 "
            "AND first_ns < later.first_ns ORDER BY first_ns DESC LIMIT 1) AS began, first_ns "
            "FROM spans AS later WHERE sensor = ?1 AND first_ns > ?2 AND first_ns <= ?3 "
            "ORDER BY first_ns DESC LIMIT ?4) WHERE began IS NOT NULL",
            (self.number_of(sensor), *bounds(start_ns, end_ns), most),
        )

    def next_sample(self, sensors: Iterable[str], start_ns: int) -> int | None:
        """A time from `start_ns` on, before which these sensors have nothing. None if nothing follows."""
        found = LATEST
        for number in map(self.number_of, sensors):
            for first, last in self._database.rows(
                "SELECT first_ns, last_ns FROM spans WHERE sensor = ?1 AND first_ns >= coalesce("
                "(SELECT max(first_ns) FROM spans WHERE sensor = ?1 AND first_ns <= ?2), ?2) LIMIT 2",
                (number, start_ns),
            ):
                found = min(found, max(first, start_ns)) if last >= start_ns else found
        return None if found == LATEST else found

    def _spans_from(self, sensor: str, start_ns: int) -> Iterator[tuple[int, int]]:
        """The start and end of each stretch without a gap, from the last one that begins by `start_ns`."""
        number = self.number_of(sensor)
        query = "SELECT max(first_ns) FROM spans WHERE sensor = ? AND first_ns <= ?"
        first = self._database.value(query, (number, start_ns))
        first = start_ns if first is None else first
        query = "SELECT first_ns, last_ns + step_ns FROM spans WHERE sensor = ? AND first_ns >= ? LIMIT 100"
        while spans := self._database.rows(query, (number, first)):
            yield from spans
            first = spans[-1][0] + 1

    def time_after(self, sensor: str, start_ns: int, seen_ns: int) -> int | None:
        """When `seen_ns` had credibly passed at a sensor since `start_ns`.

        A gap may be a wrong stamp. It counts only once samples have gone on after it, and not in the future.
        """
        due, now = start_ns + seen_ns, time.time_ns()
        for first, end in self._spans_from(sensor, start_ns):
            first = max(first, start_ns)
            if (confirmed := max(first + _CONFIRMED_NS, due)) <= min(end, now):
                return min(confirmed, first + seen_ns)
            if end - first >= seen_ns:
                return first + seen_ns
            seen_ns -= max(end - first, 0)
        return None

    def covers(self, sensor: str, time_ns: int) -> bool:
        """Whether a time lies in a stretch that has, or had, samples. A second of slack is allowed."""
        first, end = next(self._spans_from(sensor, time_ns + SECOND), (LATEST, LATEST))
        return first - SECOND <= time_ns < end

    def last_before(self, sensor: str, time_ns: int) -> int | None:
        """The last sample of the latest stretch without a gap that begins before a time."""
        query = "SELECT last_ns FROM spans WHERE sensor = ? AND first_ns < ? ORDER BY first_ns DESC LIMIT 1"
        return self._database.value(query, (self.number_of(sensor), time_ns))

    def last_of_stream(self, sensor: str) -> int:
        """The newest sample, ignoring a few stray ones that are dated after all the others."""
        query = "SELECT first_ns, last_ns FROM spans WHERE sensor = ? ORDER BY first_ns DESC LIMIT 10"
        spans = self._database.rows(query, (self.number_of(sensor),))
        return next((last for first, last in spans if last - first >= SECOND), spans[0][1])

    def series(self, sensor: str, start_ns: int | None = None, end_ns: int | None = None) -> Series:
        """A sensor's samples with their exact times."""
        return in_order(self.series_by_rate([sensor], start_ns, end_ns)[sensor])

    def records(
        self, start_ns: int | None = None, end_ns: int | None = None, sensors: Iterable[str] | None = None
    ) -> tuple[Record, ...]:
        """The range as a record for each sample rate, the fastest first, with NaN in the gaps."""
        quantities = dict(self._database.rows("SELECT name, quantity FROM sensors ORDER BY id"))
        found = self.series_by_rate(quantities if sensors is None else sensors, start_ns, end_ns)
        return as_records(((name, part) for name, parts in found.items() for part in parts), quantities)

    def series_by_rate(
        self, sensors: Iterable[str], start_ns: int | None, end_ns: int | None
    ) -> dict[str, list[Series]]:
        """For each sensor, a series for each rate at which it ran, the longest first."""
        start, end = bounds(start_ns, end_ns)
        groups = defaultdict(list)
        with self._database.reading() as connection:
            names = {self.number_of(name): name for name in sensors}
            parts = self._journal(names, start, end)
            for number in names:
                # No chunk crosses midnight, which bounds the search.
                for path, *chunk in connection.execute(
                    "SELECT path, sensor, row_group, rate_hz FROM chunks JOIN files ON files.id = file "
                    "WHERE sensor = ? AND chunks.first_ns >= ? AND chunks.first_ns < ? AND "
                    "chunks.last_ns >= ?",
                    (number, start - start % DAY, end, start),
                ):
                    groups[path].append(chunk)
        for path, chunks in groups.items():
            for number, chunk in self.read_chunks(path, chunks):
                parts[number].append(chunk.between(start, end))
        return {name: by_rate(parts.pop(number)) for number, name in names.items()}

    def _journal(self, numbers: Iterable[int], start: int, end: int) -> dict[int, list[Series]]:
        parts: dict[int, list[tuple[int, float, bytes]]] = {number: [] for number in numbers}
        for number, first, rate, packed in self._database.rows(
            "SELECT sensor, first_ns, rate_hz, samples FROM journal "
            f"WHERE sensor IN ({', '.join('?' * len(parts))}) AND first_ns < ? AND last_ns >= ?",
            (*parts, end, start),
        ):
            parts[number].append((first, rate, packed))
        return {
            number: [series.between(start, end) for series in unpack_all(rows)]
            for number, rows in parts.items()
        }

    def read_chunks(self, path: str, chunks: list[list]) -> Iterable[tuple[int, Series]]:
        """Of a file, the chunks that are each given by their sensor's number, row group and rate."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            with pq.ParquetFile(self._database.folder / path, page_checksum_verification=True) as file:
                for number, row_group, rate in chunks:
                    table = file.read_row_group(row_group, columns=["time", "value"], use_threads=False)
                    whole = table.combine_chunks()  # unlike a column's, it copies only what is in pieces
                    times, values = (column.chunk(0).buffers()[1] for column in whole.columns)
                    count = len(table)
                    yield (
                        number,
                        Series(np.frombuffer(times, "<i8", count), np.frombuffer(values, "<f8", count), rate),
                    )
        except (OSError, pa.ArrowException) as error:
            if self._database.value(
                "SELECT 1 FROM files WHERE path = ?", (path,)
            ):  # else it has just expired
                remedy = "Restore it from a backup."
                raise StoreError(f"{self._database.folder / path} is missing or damaged. {remedy}") from error

    def envelope(self, sensor: str, start_ns: int, end_ns: int, *, points: int = 1000) -> Envelope:
        """At most about `points` pairs of least and greatest value, quickly at any zoom."""
        start, end = bounds(start_ns, end_ns)
        if end <= start or points < 1:
            raise InputError("the range is empty", "Give an end after the start.")
        step = -((start - end) // points)
        scale = envelopes.scale_for(step)
        if scale is None:
            series = self.series(sensor, start, end)
            if len(series) or not self._database.get("expired_ns"):
                return envelopes.of_samples(series, step if len(series) > points else 0)
            scale = envelopes.STEPS_S[0]
        step = -(-step // (scale * SECOND)) * scale * SECOND
        start, end = start - start % step, end + -end % step
        with self._database.reading() as connection:
            number = self.number_of(sensor)
            sealed = envelopes.read(connection, number, scale, start, end)
            fresh = in_order(self._journal([number], start, end)[number])
        return envelopes.combine([sealed, envelopes.of_samples(fresh, step)], step)
