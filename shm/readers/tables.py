"""Rows of readings, whatever file they come from, as channels on an even grid."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from shm.readers import limits
from shm.readers.cells import without_markers
from shm.readers.clock.columns import Column, Roles, TimeReader, time_reader
from shm.readers.clock.grid import Clock, ClockFinder, TooFewRowsError, counting
from shm.readers.clock.stamps import StampError
from shm.readers.headings import Heading
from shm.readers.options import Reading
from shm.records import Channel, Floats, Integers, Record, unit_label
from shm.times import SECOND

#: Samples of all channels in one piece of `DataTable.chunks`.
CHUNK_VALUES = 2_000_000


class Rows(NamedTuple):
    """Consecutive rows as a file has them, and the line of each where there is one."""

    length: int
    time: Any
    values: Sequence[Floats]
    lines: Sequence[int] = ()


class Block(NamedTuple):
    """Consecutive rows with their times in nanoseconds."""

    length: int
    times: Any
    values: Sequence[Floats]


@dataclass(frozen=True)
class Logged:
    """A record whose values are still in the logger's units."""

    record: Record
    #: The values before interpolation, where the sampling was uneven.
    originals: dict[str, Floats] = field(default_factory=dict)
    #: The first sample's time on a clock that has no date.
    elapsed_s: float = 0.0


@dataclass
class LookAhead:
    """A pass of its own over the times, for a reader that must know all of them to date the first."""

    rows: Callable[[bool], Iterable[Rows]]
    #: The rows that it gave last. A bad stamp that is met on this pass lies among them.
    last: Rows | None = None

    def __call__(self) -> Iterator[Any]:
        for rows in self.rows(False):
            self.last = rows
            yield rows.time

    @contextmanager
    def naming_the_line(self, own: Rows | None) -> Iterator[None]:
        """Of a bad stamp, which is in `own` unless the reader has looked ahead."""
        self.last = own
        try:
            yield
        except StampError as error:
            error.place = f"line {self.last.lines[error.row]}" if self.last and self.last.lines else None
            raise
        finally:
            self.last = None


@dataclass(frozen=True)
class DataTable:
    """Channels that share their rows. `rows(with_values)` starts a pass over the file."""

    headings: Sequence[Heading]
    rows: Callable[[bool], Iterable[Rows]]
    reading: Reading
    #: None for a table with no time column.
    new_time_reader: Callable[[], TimeReader] | None = None
    is_calendar: bool = False
    #: What the file says outside its rows.
    stated_rate: float | None = None
    look_ahead: LookAhead | None = None

    @classmethod
    def of_columns(
        cls,
        columns: Sequence[Column],
        roles: Roles,
        rows: Callable[[bool], Iterable[Rows]],
        reading: Reading,
        stated_rate: float | None = None,
    ) -> "DataTable":
        headings = list(roles.channels.values())
        if not roles.time:
            return cls(headings, rows, reading, stated_rate=stated_rate)
        look_ahead = LookAhead(rows)
        with look_ahead.naming_the_line(None):
            new_time_reader, is_calendar = time_reader(columns, roles.time, reading, look_ahead)
        return cls(headings, rows, reading, new_time_reader, is_calendar, look_ahead=look_ahead)

    def blocks(self, with_values: bool = True) -> Iterator[Block]:
        read_times = self.new_time_reader and self.new_time_reader()
        look_ahead, is_empty = self.look_ahead or LookAhead(self.rows), True
        for rows in self.rows(with_values):
            with look_ahead.naming_the_line(rows):
                times = read_times(rows.time) if read_times else None
            named = zip(rows.values, self.headings, strict=False)
            yield Block(
                rows.length, times, [without_markers(part, name, self.reading) for part, (name, _) in named]
            )
            is_empty = False
        if is_empty:
            raise TooFewRowsError("there are no rows of data", "Export the data again.")

    def whole(self) -> Logged:
        blocks, count = [], 0
        for block in self.blocks():
            blocks.append(block)
            count += block.length
            limits.check_values(count * len(self.headings))
        logged = self._placed(blocks, self._clock(lambda _: blocks))
        if count * len(self.headings) > CHUNK_VALUES and (arrow := sys.modules.get("pyarrow")):
            arrow.default_memory_pool().release_unused()  # it would keep as much again as the record takes
        return logged

    def chunks(self) -> Iterator[Record]:
        """The whole in pieces. A first pass over the times finds the clock that they all share."""
        clock = self._clock(self.blocks)
        length = max(CHUNK_VALUES // len(self.headings), 1)
        if not clock.is_in_order:
            yield from in_pieces(self.whole().record)
            return
        first_slot, first_row = 0, 0
        grid = np.full((len(self.headings), min(length, clock.samples)), np.nan)
        for block in self.blocks():
            slots = clock.slots_of(first_row, block.length)
            first_row += block.length
            while True:
                here = (slots >= first_slot) & (slots < first_slot + length)
                places = slots[here] - first_slot
                for channel, values in zip(grid, block.values, strict=True):
                    channel[places] = values[here]
                if slots.max() < first_slot + length:
                    break
                yield self._record(grid, clock, first_slot)
                first_slot += length
                grid = np.full((len(self.headings), min(length, clock.samples - first_slot)), np.nan)
        yield self._record(grid, clock, first_slot)

    def _clock(self, blocks: Callable[[bool], Iterable[Block]]) -> Clock:
        if self.new_time_reader is None:
            stated = None if self.reading.ignores_times else self.stated_rate
            rate = self.reading.agreed_rate(stated) if stated else self.reading.required_rate()
            return counting(rate, sum(block.length for block in blocks(False)))

        def all_rows() -> tuple[Integers, Floats]:
            times, checksums = zip(*((block.times, _checksums(block)) for block in blocks(True)), strict=True)
            return np.concatenate(times), np.concatenate(checksums)

        finder = ClockFinder(self.reading, self.is_calendar, len(self.headings))
        return finder.find((block.times for block in blocks(False)), all_rows)

    def _placed(self, blocks: list[Block], clock: Clock) -> Logged:
        count = sum(block.length for block in blocks)
        is_plain = clock.positions is None and len(clock.rows) == 1 and clock.samples == count
        slots = None if is_plain or clock.positions is not None else clock.slots_of(0, count)
        parts = [list(channel) for channel in zip(*(block.values for block in blocks), strict=True)]
        blocks.clear()
        channels, originals = [], {}
        for heading in self.headings:
            values = np.concatenate(parts.pop(0))  # popped, so that only one channel is held twice
            if clock.positions is not None:
                originals[heading.name] = values
                values = _interpolated(values, clock.positions, clock)
            elif slots is not None:
                grid = np.full(clock.samples + 1, np.nan)  # rows that are left out land on the spare place
                grid[slots] = values
                values = grid[:-1]
            channels.append(values)
        elapsed_s = 0.0 if self.is_calendar else clock.start_ns / SECOND
        return Logged(self._record(channels, clock, 0), originals, elapsed_s)

    def _record(self, channels: Iterable[Floats], clock: Clock, first_slot: int) -> Record:
        named = zip(self.headings, channels, strict=True)
        start_ns = clock.start_ns + round(first_slot * 1e9 / clock.rate) if self.is_calendar else None
        return Record(
            tuple(Channel(name, values, None, unit_label(unit)) for (name, unit), values in named),
            clock.rate,
            start_ns,
        )


def in_pieces(record: Record) -> Iterator[Record]:
    length = max(CHUNK_VALUES // len(record.channels), 1)
    for first in range(0, record.samples, length):
        yield record.cut(first, first + length)


def timed_rows(time: Floats, values: Sequence[Floats], reading: Reading) -> Iterator[Rows]:
    """Arrays as rows, without those that have no time."""
    if not (known := np.isfinite(time)).all():
        if any(np.isfinite(channel[~known]).any() for channel in values):
            reading.warn("no time", "Rows that have no time are left out.")
        time, values = time[known], [channel[known] for channel in values]
    if len(time):
        yield Rows(len(time), time, values)


def _checksums(block: Block) -> Floats:
    """A number for each row that tells a repeated row from a different one."""
    total = np.zeros(block.length)
    for number, values in enumerate(block.values):
        total += np.nan_to_num(values, nan=1 / np.pi) * np.sqrt(number + np.pi)
    return total


def _interpolated(values: Floats, positions: Floats, clock: Clock) -> Floats:
    rows = np.argsort(positions, kind="stable")[: np.isfinite(positions).sum()]
    grid = np.full(clock.samples, np.nan)
    for run, first, length in zip(np.split(rows, clock.rows[1:]), clock.slots, clock.lengths, strict=True):
        grid[first : first + length] = np.interp(
            np.arange(first, first + length), positions[run], values[run]
        )
    return grid
