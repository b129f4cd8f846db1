"""Taking in samples: each is stored once, whatever the order and however often it comes."""

import sqlite3
import time
from dataclasses import dataclass
from itertools import chain

import numpy as np

from shm.errors import InputError
from shm.records import Channel, Flags, Floats, Record, stretches
from shm.store.bad_data.quarantine import Quarantine, matches, without_chance
from shm.store.database import Database, StoreError
from shm.store.ledger import Ledger
from shm.store.series import JOINS, Times, sample_times
from shm.store.waveforms import Waveforms
from shm.times import LATEST, SECOND, iso

Span = tuple[int, int, int]  # first time, last time, interval
_LONGEST_STEP_NS = 40 * 86400 * SECOND
#: Above any logger on a bridge. A window of faster samples would fill the memory.
MOST_RATE_HZ = 250_000.0
#: A shorter overlap with stored samples is a packet's jitter, and no step of the clock.
_JITTER_NS = SECOND // 4
#: Each takes two of a statement's parameters, of which SQLite before 3.32 allows 999.
_CHANNELS_AT_ONCE = 400


@dataclass(frozen=True, eq=False)
class Piece:
    """Samples that the store had not seen, with NaN for any between them that it had."""

    sensor: str
    first_ns: int
    last_ns: int
    rate_hz: float
    values: Floats
    #: How many of them went into the waveforms. The others are in quarantine.
    stored: int = 0
    #: Their time is taken by other values, or cannot be true.
    is_misdated: bool = False


def check_sampling(record: Record) -> int:
    """A record's start, if it has one and a rate that can be stored."""
    rate = record.sample_rate_hz
    if record.start_ns is None:
        remedy = "Log the date and time, or give name_time under [[sources]] if the file's name has them."
        raise InputError("the samples have no calendar time", remedy, file=record.source)
    if rate > MOST_RATE_HZ:
        cause = f"the sample rate of {rate:g} Hz is over the monitor's limit of {MOST_RATE_HZ:,.0f} Hz"
        raise InputError(cause, "Check the unit of the rate or of the times.", file=record.source)
    if SECOND / rate > _LONGEST_STEP_NS:
        raise InputError(f"{rate:g} Hz is no sample rate", "Give it in hertz.", file=record.source)
    return record.start_ns


class Journal:
    def __init__(
        self, database: Database, waveforms: Waveforms, ledger: Ledger, quarantine: Quarantine
    ) -> None:
        self._database, self._waveforms, self._ledger = database, waveforms, ledger
        self._quarantine = quarantine

    def add(self, record: Record) -> list[Piece]:
        """Store a dated record of sensors in SI, and return what was new in it."""
        rate, start = record.sample_rate_hz, check_sampling(record)
        if not 0 <= start < LATEST - record.duration_s * SECOND:
            cause = "the samples are dated before 1970 or after 2115"
            raise InputError(cause, "Set the logger's clock, or check the unit of time.", file=record.source)
        if not record.samples:
            return []
        times = sample_times(start, rate, record.samples)
        with self._database.writing() as connection:
            rows = connection.execute(
                "SELECT name, quantity, id, first_ns, last_ns, step_ns FROM sensors LEFT JOIN spans ON "
                "sensor = id AND first_ns = (SELECT max(first_ns) FROM spans WHERE sensor = id)"
            )
            newest = {(name, quantity): rest for name, quantity, *rest in rows}
            pieces, appended = [], []
            are_whole = np.all(np.isfinite([channel.values for channel in record.channels]), axis=1)
            for channel, is_whole in zip(record.channels, are_whole, strict=True):
                assert channel.quantity is not None
                key = channel.name, channel.quantity
                number, first, last, step = newest.get(key) or (self._waveforms.register(*key), 0, 0, 0)
                if step and step / 2 < start - last < JOINS * step and is_whole:
                    appended.append((number, first, channel))
                else:
                    pieces += self._add_channel(connection, number, channel, times, rate)
            return pieces + _append(connection, appended, start, int(times[-1]), rate)

    def put_apart(self, record: Record, reason: str) -> list[Piece]:
        """Keep a record whose time cannot be true, and return what was new in it."""
        rate, pieces = record.sample_rate_hz, []
        times = sample_times(check_sampling(record), rate, record.samples)
        for channel in record.channels:
            assert channel.quantity is not None
            number = self._waveforms.register(channel.name, channel.quantity)
            kept = self._keep_apart(number, channel, times, rate, np.isfinite(channel.values), reason)
            pieces += _pieces(channel, times, rate, np.zeros_like(kept), kept, is_misdated=True)
        return pieces

    def _add_channel(
        self, connection: sqlite3.Connection, number: int, channel: Channel, times: Times, rate: float
    ) -> list[Piece]:
        step = round(SECOND / rate)
        spans = _spans_near(connection, number, int(times[0]), int(times[-1]) + 2 * step)
        is_new, apart = np.isfinite(channel.values), np.zeros(len(times), bool)
        if spans and times[0] <= spans[-1][1] + step // 2:
            known, differs = self._known(channel, times, rate, spans)
            is_new &= ~known
            apart = self._keep_apart(
                number, channel, times, rate, differs, "differ from those stored for the same times"
            )
        if is_new.any():
            edges = stretches(is_new)
            runs = [(int(times[first]), int(times[stop - 1]), step) for first, stop in edges]
            values = np.where(is_new, channel.values, np.nan)[edges[0, 0] : edges[-1, 1]]
            connection.execute(_INSERT, (number, runs[0][0], runs[-1][1] + 1, rate, _packed(values)))
            joined = _joined(spans + runs)
            if spans:
                query = "DELETE FROM spans WHERE sensor = ? AND first_ns BETWEEN ? AND ?"
                connection.execute(query, (number, spans[0][0], spans[-1][0]))
            connection.executemany(
                "INSERT INTO spans VALUES (?, ?, ?, ?)", [(number, *span) for span in joined]
            )
            count = int(np.count_nonzero(is_new))
            connection.execute(_COUNT, (count, len(joined) - len(spans), rate, time.time_ns(), number))
        is_step = apart.any() and (not is_new.any() or np.count_nonzero(apart) * step >= _JITTER_NS)
        return _pieces(channel, times, rate, is_new, apart, is_misdated=bool(is_step))

    def _known(self, channel: Channel, times: Times, rate: float, spans: list[Span]) -> tuple[Flags, Flags]:
        """Which samples have their time taken, and which of those by another value."""
        step, values = round(SECOND / rate), channel.values
        firsts, lasts, steps = np.array(spans).T
        reach = np.minimum(steps, step) // 2
        span = np.searchsorted(firsts - reach, times, side="right") - 1
        known = (span >= 0) & (times <= (lasts + reach)[span]) & np.isfinite(values)
        if not known.any():
            return known, known
        try:
            stored = self._waveforms.series(channel.name, times[known][0] - step, times[known][-1] + step)
        except StoreError:  # a lost file must not block the source for ever
            return known, known
        if not len(stored):  # they have expired
            return known, np.zeros_like(known)
        differs = known & ~without_chance(matches(stored, times, values, step), known)
        # A packet whose clock is less than a sample out only touches its neighbour.
        margin = (2 - JOINS) * step
        known[0] &= not (differs[0] and times[0] > lasts[span[0]] + margin)
        known[-1] &= not (differs[-1] and times[-1] < firsts[span[-1]] - margin)
        return known, differs & known

    def _keep_apart(
        self, number: int, channel: Channel, times: Times, rate: float, which: Flags, reason: str
    ) -> Flags:
        kept = self._quarantine.keep(number, times, channel.values, rate, which) if which.any() else which
        if kept.any():
            self._database.run("UPDATE sensors SET arrived_ns = ? WHERE id = ?", (time.time_ns(), number))
            self._ledger.note(
                f"{channel.name}: {np.count_nonzero(kept)} samples from {iso(int(times[kept][0]))} {reason}. "
                "They are judged, and kept in quarantine as conflicts. Check the logger's clock; `shm amend` "
                "re-times or removes them.",
                topic=f"conflict {channel.name}",
            )
        return kept


_INSERT = "INSERT INTO journal (sensor, first_ns, last_ns, rate_hz, samples) VALUES (?, ?, ?, ?, ?)"
_COUNT = (
    "UPDATE sensors SET samples = samples + ?, spans = spans + ?, rate_hz = ?, arrived_ns = ? WHERE id = ?"
)


def _packed(values: Floats) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def _append(
    connection: sqlite3.Connection,
    channels: list[tuple[int, int, Channel]],
    first: int,
    last: int,
    rate: float,
) -> list[Piece]:
    """The usual case, in which each channel lengthens its sensor's newest span.

    One statement serves many channels, since every statement hands the interpreter to another thread.
    """
    step, now = round(SECOND / rate), time.time_ns()
    for start in range(0, len(channels), _CHANNELS_AT_ONCE):
        numbers, spans, own = zip(*channels[start : start + _CHANNELS_AT_ONCE], strict=True)
        pairs = ", ".join(["(?, ?)"] * len(own))
        connection.execute(
            "INSERT INTO journal (first_ns, last_ns, rate_hz, sensor, samples) "
            f"SELECT ?, ?, ?, column1, column2 FROM (VALUES {pairs})",
            (first, last + 1, rate, *chain(*zip(numbers, [_packed(c.values) for c in own], strict=True))),
        )
        connection.execute(
            "UPDATE spans SET last_ns = ?, step_ns = ? "
            f"WHERE (sensor, first_ns) IN (SELECT column1, column2 FROM (VALUES {pairs}))",
            (last, step, *chain(*zip(numbers, spans, strict=True))),
        )
        connection.execute(
            "UPDATE sensors SET samples = samples + ?, rate_hz = ?, arrived_ns = ? "
            f"WHERE id IN ({', '.join('?' * len(own))})",
            (len(own[0].values), rate, now, *numbers),
        )
    return [Piece(c.name, first, last, rate, c.values, len(c.values)) for _, _, c in channels]


def _pieces(
    channel: Channel, times: Times, rate: float, is_new: Flags, apart: Flags, *, is_misdated: bool
) -> list[Piece]:
    """In the order of their samples. `is_misdated` gives those that were put apart pieces of their own."""
    places = np.flatnonzero(is_new | apart)
    changes = np.flatnonzero(np.diff(apart[places] & is_misdated)) + 1
    pieces = []
    for run in np.split(places, changes) if len(places) else ():
        first, stop = run[0], run[-1] + 1
        values = np.where((is_new | apart)[first:stop], channel.values[first:stop], np.nan)
        ends, stored = (int(times[first]), int(times[stop - 1])), int(np.count_nonzero(is_new[first:stop]))
        pieces.append(Piece(channel.name, *ends, rate, values, stored, is_misdated and bool(apart[first])))
    return pieces


def _spans_near(connection: sqlite3.Connection, sensor: int, start_ns: int, end_ns: int) -> list[Span]:
    """The last span that begins by `start_ns`, and those that begin from then to `end_ns`."""
    return connection.execute(
        "SELECT first_ns, last_ns, step_ns FROM spans WHERE sensor = ?1 AND first_ns <= ?3 AND first_ns >= "
        "coalesce((SELECT max(first_ns) FROM spans WHERE sensor = ?1 AND first_ns <= ?2), ?2) ORDER "
        "BY first_ns",
        (sensor, start_ns, end_ns),
    ).fetchall()


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for first, last, step in sorted(spans):
        if joined and first - joined[-1][1] < JOINS * joined[-1][2]:
            joined[-1] = (joined[-1][0], *max(joined[-1][1:], (last, step)))
        else:
            joined.append((first, last, step))
    return joined
