"""Rows whose clock steps, jumps or changes its pace, as records that each have an even one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from shm.errors import InputError
from shm.readers.clock.grid import TooFewRowsError, round_rate
from shm.readers.headings import Heading
from shm.readers.options import Reading
from shm.readers.reading import in_si
from shm.readers.tables import DataTable, Rows
from shm.records import Channel, Floats, Integers, Record, unit_label
from shm.times import SECOND, LocalClock, RepeatedHourError, even_runs, offsets_at

#: A pause of so many intervals ends a stretch. Gaps inside a record take memory, and these take none.
_PAUSE_STEPS = 500
#: Fewer rows do not show their own rate.
_LEAST_ROWS = 8
#: Neighbouring intervals within this factor are one pace.
_SAME_PACE = 1.3


@dataclass(frozen=True)
class Stretch:
    """In a repeated hour it is dated in the first pass, and the second is `later_ns` after that."""

    record: Record
    later_ns: int = 0


def stretches_of(
    times: Integers,
    values: Sequence[Floats],
    headings: Sequence[Heading],
    reading: Reading,
    rate_hz: float | None,
    path: Path,
) -> Iterator[Stretch]:
    """`times` are local to `reading.zone`, if it has one. `rate_hz` serves rows too few to show theirs."""
    steps = np.diff(times)
    if (steps < 0).sum() > (steps > 0).sum():  # the newest row first
        times, values, steps = times[::-1], [channel[::-1] for channel in values], -steps[::-1]
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
    rate_hz = reading.rate or rate_hz
    if len(times) >= _LEAST_ROWS and usual < np.inf:
        rate_hz = _rate_of(steps, usual)
    # A coarse clock repeats its time in most rows, and a fine one only by a fault.
    is_back = steps < 0 if 5 * (steps == 0).sum() > len(steps) else steps <= 0
    cuts = np.flatnonzero(is_back | (steps > _PAUSE_STEPS * usual)) + 1
    for first, stop in pairwise([0, *cuts.tolist(), len(times)] if len(times) else []):
        utc, later_ns = _in_utc(times[first:stop], reading)
        own = [channel[first:stop] for channel in values]
        for record in _records(utc, own, headings, replace(reading, warnings={}), rate_hz, path):
            yield Stretch(record, later_ns)


def _rate_of(steps: Integers, usual: float) -> float:
    return round_rate(SECOND / float(steps[(steps > 0) & (steps < 1.95 * usual)].mean()), 1e-4)


def _in_utc(local: Integers, reading: Reading) -> tuple[Integers, int]:
    if reading.zone is None:
        return local, 0
    try:
        return LocalClock(reading.zone, lambda: [local])(local), 0
    except RepeatedHourError as error:
        return local - error.offsets_ns[0], error.later_ns
    except InputError:  # an hour that daylight saving skips: the logger has not changed its clock
        return local - offsets_at(int(local[0]), reading.zone)[0], 0


def _records(
    times: Integers,
    values: Sequence[Floats],
    headings: Sequence[Heading],
    reading: Reading,
    rate_hz: float | None,
    path: Path,
) -> Iterator[Record]:
    for first, stop in pairwise(_changes_of_pace(times)):
        own, steps = times[first:stop], np.diff(times[first:stop])
        channels = [np.array(channel[first:stop]) for channel in values]
        if len(own) >= _LEAST_ROWS:
            try:
                yield in_si(_on_even_clock(own, channels, headings, reading), reading, path)
                continue
            except InputError:
                rate_hz = _rate_of(steps, float(np.median(steps[steps > 0]))) if steps.any() else rate_hz
        if rate_hz is None:
            raise TooFewRowsError("there are too few rows to show the sample rate", "Give it with --rate.")
        for start, end in even_runs(own, rate_hz):
            named = zip(headings, channels, strict=True)
            listed = tuple(
                Channel(name, part[start:end], None, unit_label(unit)) for (name, unit), part in named
            )
            yield in_si(Record(listed, rate_hz, int(own[start])), reading, path)


def _on_even_clock(
    times: Integers, values: Sequence[Floats], headings: Sequence[Heading], reading: Reading
) -> Record:
    """By the readers' own rules for gaps and for coarse or jittering stamps."""
    rows, unstated = [Rows(len(times), times, values)], replace(reading, rate=None)
    return DataTable(headings, lambda _: rows, unstated, lambda: np.asarray, is_calendar=True).whole().record


def _changes_of_pace(times: Integers) -> list[int]:
    """The rows at which another steady rate begins, between 0 and the number of rows."""
    steps = np.diff(times).astype(float)
    is_change = (steps[1:] > _SAME_PACE * steps[:-1]) | (steps[:-1] > _SAME_PACE * steps[1:])
    edges, pace = [0], 0.0
    for first, stop in pairwise([0, *(np.flatnonzero(is_change) + 1).tolist(), len(steps)]):
        if stop - first >= _LEAST_ROWS and steps[first] > 0:
            if pace and not 1 / _SAME_PACE < steps[first] / pace < _SAME_PACE:
                edges.append(first + 1)
            pace = steps[first]
    return [*edges, len(times)]
