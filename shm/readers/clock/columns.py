"""Which columns of a table are its clock, and which its channels.

Times may be dates with times in one column or two, times of day, elapsed times in any unit, Unix times in s,
ms, us or ns, LabVIEW's seconds since 1904, or the day numbers of a spreadsheet or MATLAB. Elapsed times with
no unit are seconds, unless the given rate shows them to be milliseconds or a count of samples. An overflow of
a counter of 16, 24, 31 or 32 bits is corrected. Two time columns that differ are an error.

The first rows decide what each column is. Columns of text, sample counters and further time columns are not
channels.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from shm.errors import InputError
from shm.readers import limits
from shm.readers.clock.stamps import StampReader, find_date_order
from shm.readers.headings import Heading, find_name, numbered, require_name
from shm.readers.options import Reading
from shm.records import Floats, Integers
from shm.times import DAY, SECOND, SPREADSHEET_EPOCH, LocalClock
from shm.unit_names import TIME_UNITS

_TIME_WORDS = {
    *("t", "time", "times", "timestamp", "timestamps", "datetime", "date", "ts", "epoch", "unix", "unixtime"),
    *("elapsed", "utc", "zeit", "zeitstempel", "datum", "temps", "tiempo", "tempo", "tijd", "tid", "czas"),
    *("время", "时间", "時間", "시간", "sec", "secs", "seconds", "millis", "micros"),
}
_COUNTER = re.compile(
    r"(?i)|unnamed: 0|#|n|i|id|no\.?|nr\.?|idx|__index.*|(index|sample|record|row|scan|count|seq)\w*.*"
)
_LABEL = re.compile(r"(?i)_?(sensor|channel|node|device|station|gauge|field|tag|axis|ch)?[ _]?(id|name|no)?")
_COMMENT = re.compile(r"(?i)(comment|note|remark|annotation|kommentar|bemerkung)(s|e|en)?")
_MATLAB_EPOCH = 719529
_LABVIEW_EPOCH_S = 2082844800
#: Seconds between the rows of slow loggers.
_USUAL_STEPS = np.array([0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])
_COUNTER_PERIODS = (2.0**16, 2.0**24, 2.0**31, 2.0**32)
#: A logger that restarts also steps back, but lands this near a whole period only by chance.
_STEPS_OVER_A_WRAP = 10
#: Times the interval that the user gave. It is less than the step from one unit of time to the next.
_FAR_SLOWER = 500

TimeReader = Callable[[Any], Integers]


@dataclass(frozen=True)
class Column:
    """A column as its first rows show it.

    `kind` is number, empty, text, stamp (a date and time), date or clock (a time of day). The `sample`
    is an array of the first two kinds, and a list of texts otherwise.
    """

    name: str
    unit: str | None
    kind: str
    sample: Any


@dataclass(frozen=True)
class Roles:
    """The columns to read, by their index."""

    #: None, one, or a date and a time of day.
    time: tuple[int, ...]
    channels: dict[int, Heading]


def assign_roles(columns: Sequence[Column], reading: Reading) -> Roles:
    limits.check_channels(len(columns))
    time = _time_columns(columns, reading)
    if time:
        reading.note("time", f"Times are from {' and '.join(_label(columns, index) for index in time)}.")
        _refuse_a_row_per_sensor(columns, time)
    kept = [index for index, column in enumerate(columns) if index not in time and _is_channel(column)]
    spare = [index for index, column in enumerate(columns) if index not in (*time, *kept) and column.name]
    for index in spare:
        asked = any(find_name(name, [columns[index].name]) for name in reading.channels)
        if columns[index].kind == "number" and asked:
            kept.append(index)
        elif columns[index].kind == "text" and (asked or not kept):
            cause = f"column '{columns[index].name}' holds text such as '{columns[index].sample[0][:40]}'"
            raise InputError(cause, "Choose columns of numbers, or give a mark for none with --missing.")
    if left_out := [columns[index].name for index in spare if index not in kept]:
        reading.note("left out", f"Columns that hold no readings are left out: {', '.join(left_out)}.")
    if not kept:
        raise InputError("no column holds readings", "Export the channels as columns of numbers.")
    given = [columns[index].name or f"ch{number}" for number, index in enumerate(kept, 1)]
    names = numbered(given)
    if renamed := [new for old, new in zip(given, names, strict=True) if old != new]:
        reading.warn("names", f"Columns share a name, and are read as {', '.join(renamed)}.")
    chosen = [require_name(name, names, "column") for name in reading.channels] or names
    index_of = dict(zip(names, kept, strict=True))
    return Roles(time, {index_of[name]: Heading(name, columns[index_of[name]].unit) for name in chosen})


def _label(columns: Sequence[Column], index: int) -> str:
    return f"column '{columns[index].name}'" if columns[index].name else f"column {index + 1}"


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("μ", "µ")
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def is_time_name(name: str) -> bool:
    words = [word for word in _words(name) if word not in TIME_UNITS or word in _TIME_WORDS]
    # A lone `t` is a time, but `T1` and `t deck` are not.
    return bool(_TIME_WORDS.intersection(words) - ({"t", "ts", "sec"} if len(words) > 1 else set()))


def is_comment_name(name: str) -> bool:
    return bool(_COMMENT.fullmatch(name))


def is_counter_name(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name))


def _time_unit(column: Column) -> float | None:
    """Nanoseconds in the column's unit, if it gives one."""
    words = [column.unit.lower().replace("μ", "µ")] if column.unit else _words(column.name)[::-1]
    return next((TIME_UNITS[word] for word in words if word in TIME_UNITS), None)


def _steps(column: Column) -> Floats:
    return np.diff(column.sample[np.isfinite(column.sample)])


def _is_numeric_time(column: Column) -> bool:
    if column.kind != "number":
        return False
    has_time_unit = column.unit is not None and _time_unit(column) is not None
    if not has_time_unit and (column.unit not in (None, "UTC") or not is_time_name(column.name)):
        return False
    if column.name.lower() in ("time", "timestamp"):
        return True
    steps = _steps(column)
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    if column.name == "T" and not has_time_unit:  # as often a temperature
        return _is_even(column) and bool(np.isfinite(column.sample).mean() > 0.9)
    return not len(steps) or min(rises, falls) < 0.25 * max(rises, falls)


def _is_even(column: Column) -> bool:
    if column.kind != "number" or len(steps := _steps(column)) < 2:
        return False
    step = np.median(steps)
    return bool(step > 0 and (steps > 0).all() and np.mean(np.abs(steps - step) < 0.3 * step) > 0.9)


def _is_counter(column: Column) -> bool:
    if column.kind != "number" or column.unit is not None or not is_counter_name(column.name):
        return False
    steps = _steps(column)
    if (column.sample > np.floor(column.sample)).any():
        return False
    return bool(np.mean(steps == 1) > 0.8 if len(steps) else column.name)


def _is_channel(column: Column) -> bool:
    if column.kind == "empty":
        return bool(column.name) and not is_comment_name(column.name)
    return column.kind == "number" and not _is_numeric_time(column) and not _is_counter(column)


def _time_columns(columns: Sequence[Column], reading: Reading) -> tuple[int, ...]:
    if reading.ignores_times:
        return ()
    of_kind = {
        kind: [index for index, column in enumerate(columns) if column.kind == kind]
        for kind in ("stamp", "date", "clock")
    }
    if reading.time_column is not None:
        names = numbered([column.name or f"ch{number}" for number, column in enumerate(columns, 1)])
        index = names.index(require_name(reading.time_column, names, "column"))
        if columns[index].kind in ("text", "empty"):
            raise _unreadable_times(columns[index])
        return (*of_kind["date"][:1], index) if columns[index].kind == "clock" else (index,)
    numeric = [index for index, column in enumerate(columns) if _is_numeric_time(column)]
    choices: list[tuple[int, ...]] = [(index,) for index in of_kind["stamp"]]
    choices += [(*of_kind["date"][:1], index) for index in of_kind["clock"]]
    # Epoch times before elapsed ones: they also give the date.
    choices += [(index,) for index in sorted(numeric, key=lambda index: not _first(columns[index]) > 6e8)]
    choices += [(index,) for index in of_kind["date"]]
    if choices:
        _refuse_two_clocks([columns[index] for index in numeric])
        fine = [choice for choice in choices if not _repeats(columns[choice[-1]])]
        if fine and fine[0] != choices[0]:
            reading.warn("time", f"{_label(columns, choices[0][-1])} repeats its times, so it is not used.")
        return (fine or choices)[0]
    for column in columns:
        if column.kind == "text" and is_time_name(column.name) and reading.rate is None:
            raise _unreadable_times(column)
    return _unnamed_time(columns, reading)


def _refuse_two_clocks(times: Sequence[Column]) -> None:
    """Columns of times must tell the same time, in whatever unit, or each belongs to other channels."""
    paces = [(column, float(np.median(steps))) for column in times if len(steps := _steps(column))]
    paces = [(column, step * (_time_unit(column) or 1)) for column, step in paces if step > 0]
    for (candidate, step), (other, other_step) in pairwise(paces):
        scales = [1] if _time_unit(candidate) and _time_unit(other) else [1, 60, 3600, 86400, 1e3, 1e6, 1e9]
        ratio = max(step, other_step) / min(step, other_step)
        if not any(abs(ratio / scale / nano - 1) < 0.1 for scale in scales for nano in (1, 1e9)):
            raise InputError(
                f"columns '{candidate.name}' and '{other.name}' are different clocks",
                "Name one with --time-column, and the channels that belong to it with --channels.",
            )


def _unnamed_time(columns: Sequence[Column], reading: Reading) -> tuple[int, ...]:
    """A first column that rises evenly, or a sample counter, which shows where rows were lost."""
    first = columns[0]
    if reading.needs_dates and first.kind == "number" and _is_day(_first(first), SPREADSHEET_EPOCH):
        return (0,)
    if len(columns) > 1 and first.unit is None and _is_even(first):
        step = float(np.median(_steps(first)))
        if reading.rate is not None and abs(step * reading.rate - 1) < 0.01:
            return (0,)
        if (step != round(step) and not (first.name and reading.rate)) or _first(first) > 6e8:
            reading.warn("time", f"{_label(columns, 0)} rises evenly, and is taken as the time.")
            return (0,)
    counters = [index for index, column in enumerate(columns) if _is_counter(column) and _is_even(column)]
    return tuple(counters[:1]) if reading.rate is not None else ()


def _unreadable_times(column: Column) -> InputError:
    found = f"such as '{column.sample[0][:40]}'" if column.kind == "text" else "that are empty"
    remedy = "Write them as 2024-01-31 14:05:00.25 or in seconds, or give --time-column none and --rate."
    return InputError(f"column '{column.name}' has times {found}, which cannot be read", remedy)


def _first(column: Column) -> float:
    return float(np.nanmedian(column.sample[np.isfinite(column.sample)][:5]))


def _repeats(column: Column) -> bool:
    return len(set(column.sample)) < 0.9 * len(column.sample)


def _refuse_a_row_per_sensor(columns: Sequence[Column], time: tuple[int, ...]) -> None:
    """Such rows would pass for one channel at a higher rate."""
    times = list(columns[time[-1]].sample)
    if not _repeats(columns[time[-1]]):
        return
    for column in columns:
        if column.kind == "text" or (
            column.kind == "number" and column.name and _LABEL.fullmatch(column.name)
        ):
            labels = list(column.sample)
            if len(set(labels)) > 1 and len(set(zip(times, labels, strict=False))) > 0.9 * len(times):
                cause = f"each time has a row for every value of column '{column.name}'"
                raise InputError(cause, "Export one row for each time, with a column for each sensor.")


def time_reader(
    columns: Sequence[Column], time: tuple[int, ...], reading: Reading, all_times: Callable[[], Iterable[Any]]
) -> tuple[Callable[[], TimeReader], bool]:
    """What makes a reader for one pass over the time column, and whether its times are calendar times."""
    column = columns[time[0]]
    if column.kind == "number":
        return _number_reader(column, reading, all_times)
    sample = [" ".join(cells) for cells in zip(*(columns[index].sample for index in time), strict=False)]
    order = reading.date_order or find_date_order(sample, all_times)
    return lambda: StampReader(order, reading, all_times), column.kind != "clock"


def _number_reader(
    column: Column, reading: Reading, all_times: Callable[[], Iterable[Floats]]
) -> tuple[Callable[[], TimeReader], bool]:
    first, unit, steps = _first(column), _time_unit(column), np.abs(_steps(column))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    for epoch_day in (SPREADSHEET_EPOCH, _MATLAB_EPOCH):
        are_days = unit == DAY or (unit is None and (reading.needs_dates or _are_days(column, step)))
        if are_days and _is_day(first, epoch_day):
            reading.note(
                "days", f"'{column.name}' is read as day numbers, as a spreadsheet or MATLAB has them."
            )
            return lambda: _day_reader(epoch_day, reading, all_times), True  # noqa: B023
    for scale in [unit] if unit else [1e9, 1e6, 1e3, 1.0]:
        # A counter of microseconds passes through the same numbers, in far larger steps.
        is_too_slow = not unit and step * scale * (reading.rate or 0) > _FAR_SLOWER * SECOND
        if 6e8 < (seconds := first * scale / SECOND) < 4.4e9 and not is_too_slow:
            shift = _LABVIEW_EPOCH_S * SECOND if seconds > 3.2e9 else 0
            if shift:
                reading.warn("epoch", f"'{column.name}' is read as time since 1904, as LabVIEW counts it.")
            return lambda: lambda values: in_nanoseconds(values, scale, 1000) - shift, True  # noqa: B023
    elapsed_unit = unit or _elapsed_unit(column, steps, reading)
    return lambda: _counter_reader(elapsed_unit, step, reading), False


def _counter_reader(unit: float, step: float, reading: Reading) -> TimeReader:
    """Elapsed times, counted on where a logger's counter overflows and starts again."""
    last, carried = np.nan, 0.0

    def read(values: Floats) -> Integers:
        nonlocal last, carried
        steps, added = np.diff(values, prepend=last), np.zeros(len(values))
        for row in np.flatnonzero(steps < 0) if step >= 1 else ():
            for period in _COUNTER_PERIODS:
                if 0 < steps[row] + period <= min(_STEPS_OVER_A_WRAP * step, period / 100):
                    added[row] = period
                    reading.note("overflow", "The time counter overflows, and this is corrected.")
        offsets = carried + np.cumsum(added)
        last, carried = values[-1], offsets[-1]
        return in_nanoseconds(values + offsets, unit, 1)

    return read


def _is_day(number: float, epoch_day: int) -> bool:
    """From 1989 to 2079."""
    return 7000 < number - epoch_day < 40000


def _are_days(column: Column, step: float) -> bool:
    """Day numbers and seconds since midnight have the same size, but not the same steps."""
    is_usual = (
        np.isclose(step * 86400, _USUAL_STEPS, rtol=1e-3).any() and abs(step * 1e4 - round(step * 1e4)) > 1e-3
    )
    return bool(0 < step < 1.5e-5 or is_usual or re.search("(?i)dat[eu]", column.name))


def _day_reader(epoch_day: int, reading: Reading, all_times: Callable[[], Iterable[Floats]]) -> TimeReader:
    def local(days: Floats) -> Integers:
        return in_nanoseconds(days - epoch_day, DAY, 10_000)

    clock = LocalClock(reading.zone, lambda: map(local, all_times()))
    return lambda days: clock(local(days))


def _elapsed_unit(column: Column, steps: Floats, reading: Reading) -> float:
    """Nanoseconds in the unit of a time column that names none: seconds, unless the rate says otherwise."""
    if not steps.any():
        return 1e9
    step = float(np.median(steps[steps > 0]))
    if reading.rate is not None:
        for scale in (1e9, 1e6, 1e3, 1.0):
            if 0.5 < step * scale * reading.rate / SECOND < 2:
                return scale
        return SECOND / reading.rate if step == 1 else 1e9
    if step >= 1:
        reading.warn(
            "time unit",
            f"'{column.name}' has no unit and is read as seconds, {step:g} s between samples. "
            "If it counts milliseconds or samples, give the true rate with --rate.",
        )
    return 1e9


def in_nanoseconds(values: Floats, scale: float, grain: int) -> Integers:
    """Nanoseconds, rounded to the `grain` that a float of their size can hold."""
    if len(values) and not (largest := np.abs(values).max()) < 4.6e18 / scale:
        raise InputError(f"the time {largest:g} is out of range", "Correct or remove that row.")
    return np.rint(values * (scale / grain)).astype(np.int64) * grain
