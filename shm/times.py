"""Times as people and loggers write them, and as the package keeps them: UTC nanoseconds since 1970.

A local time in the hour that daylight saving skips or repeats is refused, unless the order of a file's rows
settles it (`LocalClock`). It is never guessed.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Any, overload
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from shm.errors import InputError

Times = NDArray[np.int64]
Moment = str | date | np.datetime64
#: Stand-ins for an open end of a range, with room for sums in 64 bits.
EARLIEST, LATEST = -(2**62), 2**62
SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR
YEAR = 8766 * HOUR  # with a quarter of a leap day
EPOCH = datetime(1970, 1, 1)
#: The day number of 1 January 1970 in a spreadsheet.
SPREADSHEET_EPOCH = 25569
_MICROSECOND = timedelta(microseconds=1)
_QUARTER = HOUR // 4  # clocks change only on a quarter of an hour
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<month>[A-Za-z]{3,9})\.?", r"(?P<year>\d{4})"
_CLOCK = r"(?:(?:,? |T)(?P<clock>\d\d?:.*))?"
_TYPED_DATES = [
    re.compile(pattern)
    for pattern in (
        rf"(?:{_DAY}[ -])?{_MONTH},?[ -]{_YEAR}{_CLOCK}",
        rf"{_MONTH} {_DAY},? {_YEAR}{_CLOCK}",
        rf"{_YEAR}-(?P<month>\d\d?)(?:-{_DAY}{_CLOCK})?",
    )
]


def moment_of(time_ns: int, timezone: str | None = None) -> datetime:
    moment = EPOCH.replace(tzinfo=UTC) + timedelta(microseconds=int(time_ns) // 1000)
    return moment.astimezone(find_zone(timezone)) if timezone else moment


@overload
def iso(time_ns: int) -> str: ...
@overload
def iso(time_ns: int | None) -> str | None: ...
def iso(time_ns: int | None) -> str | None:
    return None if time_ns is None else moment_of(time_ns).isoformat().replace("+00:00", "Z")


def local(time_ns: int | None, timezone: str | None) -> str:
    """A time for people, in the bridge's zone."""
    return "–" if time_ns is None else f"{moment_of(time_ns, timezone):%Y-%m-%d %H:%M:%S %Z}"


def parse_moment(text: str) -> datetime:
    """A time that a user typed: ISO 8601, also with slashes or `UTC`, or as 1 May 2026 8:30.

    01/05/2026 is another day in another country, so it is refused.
    """
    typed = text.strip().replace(" UTC", "Z").replace("/", "-")
    for pattern in _TYPED_DATES:
        if match := pattern.fullmatch(typed):
            month = match["month"].lower()
            named = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(month)]
            day, clock = match.groupdict().get("day") or 1, match.groupdict().get("clock")
            typed = f"{match['year']}-{named[0] if named else month:0>2}-{day:0>2}"
            typed += "T" + re.sub(r"^(?=\d:)", "0", clock) if clock else ""
            break
    try:
        return datetime.fromisoformat(typed)
    except ValueError:
        raise _not_a_time(text) from None


def _not_a_time(given: object) -> InputError:
    return InputError(f"'{given}' is not a time", "Write it year first, as 2026-05-01 or 2026-05-01T08:30Z.")


def _as_moment(time: Any) -> tuple[datetime, int]:
    """With the nanoseconds that a `datetime` cannot hold."""
    if isinstance(time, str):
        return parse_moment(time), 0
    if isinstance(time, np.datetime64) and isinstance(moment := time.astype("M8[us]").item(), datetime):
        return moment, int((time - time.astype("M8[us]")).astype("m8[ns]").astype(np.int64))
    if isinstance(time, datetime) and time == time:  # pandas' NaT is a datetime
        plain = datetime.combine(time.date(), time.timetz())
        return plain, getattr(time, "nanosecond", 0)
    if type(time) is date:
        return datetime(time.year, time.month, time.day), 0
    if isinstance(getattr(time, "ns", None), int):  # ObsPy's UTCDateTime
        return moment_of(time.ns), time.ns % 1000
    raise _not_a_time(time)


def as_ns(time: "int | Moment", timezone: str | None = None) -> int:
    """For an argument whose name ends in `_ns`: a number is nanoseconds already."""
    if isinstance(time, int | np.integer) or (isinstance(time, float) and math.isfinite(time)):
        return int(time)
    return to_ns(time, timezone)  # type: ignore[arg-type]


def as_times(times: Any) -> Times:
    """Nanoseconds from numbers of them, a pandas index or column, or any times that `to_ns` takes."""
    is_zoned = getattr(getattr(times, "dtype", None), "tz", None) is not None
    array = np.asarray(times, "M8[ns]" if is_zoned else None)
    if array.ndim != 1 or (array.dtype.kind in "Mf" and np.isnan(array).any()) or array.dtype.kind == "m":
        raise InputError("a row has no date", "Give one for each row, or drop those without.")
    if array.dtype.kind in "Miuf":
        return (array.astype("M8[ns]") if array.dtype.kind == "M" else array).astype(np.int64, copy=False)
    return np.array([as_ns(time) for time in array], np.int64)


def to_ns(time: Moment, timezone: str | None = None) -> int:
    """Text, a date, or a time of Python, NumPy, pandas or ObsPy. With no zone it is in `timezone`, or UTC."""
    moment, rest = _as_moment(time)
    first, second = _offsets_at(moment, moment.tzinfo or find_zone(timezone or "UTC"))
    if first != second and moment.tzinfo is None:
        words = f"the clocks change at {time} in {timezone}", "Add the offset, such as +01:00."
        raise RepeatedHourError(*words, offsets_ns=(first, second)) if first > second else InputError(*words)
    return min(max(nanoseconds(moment) + rest - (second if moment.fold else first), EARLIEST), LATEST)


def _offsets_at(moment: datetime, zone: tzinfo) -> tuple[int, int]:
    """A clock's offset from UTC, before and after a change: unequal in a skipped or repeated hour."""
    before, after = (zone.utcoffset(moment.replace(tzinfo=zone, fold=fold)) or timedelta() for fold in (0, 1))
    return before // _MICROSECOND * 1000, after // _MICROSECOND * 1000


def offsets_at(local_ns: int, zone: tzinfo) -> tuple[int, int]:
    """The offset from UTC of a local time, before and after a change of the clocks."""
    return _offsets_at(EPOCH + timedelta(microseconds=local_ns // 1000), zone)


def sample_times(first_ns: int, rate_hz: float, count: int) -> Times:
    return first_ns + np.rint(np.arange(count) * (SECOND / rate_hz)).astype(np.int64)


def even_runs(times_ns: Times, rate_hz: float) -> Iterator[tuple[int, int]]:
    """The first and the stop index of each stretch that keeps within a fifth of a sample of an even clock."""
    first = 0
    while first < len(times_ns):
        elapsed = (times_ns[first : first + 2**16] - times_ns[first]) * (rate_hz / SECOND)
        astray = np.abs(elapsed - np.arange(len(elapsed))) > 0.2
        stop = first + (int(astray.argmax()) if astray.any() else len(elapsed))
        yield first, stop
        first = stop


class RepeatedHourError(InputError):
    """Times that all lie in the hour which occurs twice. `offsets_ns` are those of its two passes."""

    def __init__(self, cause: str, remedy: str = "", *, offsets_ns: tuple[int, int] = (HOUR, 0)) -> None:
        super().__init__(cause, remedy)
        self.offsets_ns = offsets_ns

    @property
    def first_zone(self) -> str:
        """A fixed zone that reads the times as the first pass."""
        return _show_offset(self.offsets_ns[0])

    @property
    def later_ns(self) -> int:
        """From a time in the first pass to the same in the second."""
        return self.offsets_ns[0] - self.offsets_ns[1]


def find_zone(name: str) -> tzinfo:
    """A zone by its name, such as Europe/Berlin, or by a fixed offset, such as +01:00."""
    try:
        if name.upper() in ("UTC", "GMT", "Z"):
            return UTC
        if match := _OFFSET.fullmatch(name):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        remedy = "Give a name such as America/Chicago, or an offset such as UTC-06:00."
        raise InputError(f"'{name}' is not a time zone", remedy) from None


def nanoseconds(moment: datetime) -> int:
    """The reading of a clock as nanoseconds since 1970, whatever its zone."""
    return (moment.replace(tzinfo=None) - EPOCH) // _MICROSECOND * 1000


def show_time(time_ns: int) -> str:
    """ISO 8601 without a zone, with as many decimals as it needs."""
    text = str(np.datetime64(int(time_ns), "ns"))
    return text.rstrip("0").rstrip(".")


def to_utc(local_ns: int, zone: tzinfo | None) -> int:
    """One local time, such as the start in a file's header."""
    times = np.array([local_ns])
    return int(LocalClock(zone, lambda: [times])(times)[0])


class LocalClock:
    """Turns a file's local times into UTC, block after block. Their order settles the repeated hour."""

    def __init__(self, zone: tzinfo | None, all_times: Callable[[], Iterable[Times]]) -> None:
        self._zone = zone or UTC
        self._all_times = all_times
        self._previous: int | None = None
        self._gone_back = False

    def __call__(self, local: Times) -> Times:
        if (fixed := self._zone.utcoffset(None)) is not None or not len(local):
            return local - round(fixed.total_seconds()) * SECOND if fixed else local
        first, second = self._offsets(local)
        if len(skipped := np.flatnonzero(first < second)):
            row = skipped[0]
            raise InputError(
                f"{show_time(local[row])} does not exist in {self._zone}: daylight saving skips that hour",
                f"If the logger keeps standard time all year, give --timezone {_show_offset(first[row])}.",
            )
        repeated = first > second
        if self._previous is None and repeated[0]:
            self._gone_back = self._starts_in_second_pass(int(local[0]), int(first[0]), int(second[0]))
        if repeated.any():
            rows = np.arange(len(local))
            steps = np.diff(local, prepend=local[0] if self._previous is None else self._previous)
            hourly = np.median(steps) >= HOUR
            back = repeated & ((steps <= -_QUARTER) | (hourly & (steps == 0)))
            last_back = np.maximum.accumulate(np.where(back, rows, -1 if self._gone_back else -3))
            last_plain = np.maximum.accumulate(np.where(repeated, -2, rows))
            gone_back = last_back > last_plain
            first = np.where(gone_back, second, first)
        self._gone_back = bool(repeated[-1] and gone_back[-1])
        self._previous = int(local[-1])
        return local - first

    def _offsets(self, local: Times) -> tuple[Times, Times]:
        """Each time's offset from UTC, on the first and on the second pass of the clock."""
        quarters, which = np.unique(local // _QUARTER, return_inverse=True)
        moments = [EPOCH + timedelta(minutes=15 * int(quarter)) for quarter in quarters]
        first, second = np.array([_offsets_at(moment, self._zone) for moment in moments], np.int64).T
        return first[which], second[which]

    def _starts_in_second_pass(self, start: int, first: int, second: int) -> bool:
        previous = start
        for local in self._all_times():
            plain = np.flatnonzero(np.equal(*self._offsets(local)))
            inside = local[: plain[0]] if len(plain) else local
            if (np.diff(inside, prepend=previous) <= -_QUARTER).any():
                return False
            if len(plain):
                return True
            previous = int(local[-1])
        raise RepeatedHourError(
            f"{show_time(start)} occurs twice in {self._zone}, as daylight saving ends",
            f"Give --timezone {_show_offset(first)} for the first time, "
            f"or {_show_offset(second)} for the second.",
            offsets_ns=(first, second),
        )


def _show_offset(offset_ns: int) -> str:
    return str(timezone(timedelta(seconds=int(offset_ns) // SECOND)))


def bounds(start_ns: int | None, end_ns: int | None) -> tuple[int, int]:
    """A range with its open ends filled in."""
    start = EARLIEST if start_ns is None else min(max(int(start_ns), EARLIEST), LATEST)
    return start, LATEST if end_ns is None else min(max(int(end_ns), EARLIEST), LATEST)
