"""Dates and times of day, written as text.

Where a date could have the day or the month first, the other dates decide, or the passing of midnight.
Otherwise it is an error. A change of daylight saving needs a time zone: without one, spring gives a warning
and autumn an error.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from shm.errors import InputError
from shm.readers.cells import to_numpy
from shm.readers.options import Reading
from shm.records import Integers
from shm.times import DAY, EPOCH, HOUR, SECOND, SPREADSHEET_EPOCH, LocalClock, find_zone

if TYPE_CHECKING:
    import pyarrow as pa

# Both Python and Arrow run this pattern.
_STAMP = (
    r"^(?P<date>.*?)[T_ ,-]*(?:(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d))?"
    r"(?P<fraction>[.,]\d+|:\d{3,})? ?(?P<half>[AaPp]\.?[Mm]\.?)? ?"
    r"(?P<zone>(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|Z|[A-Z]{3,4})?)?$"
)
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[T_ -]?(\d\d)(\d\d)(\d\d)([.,]\d+)?(Z?)$"
_DATE = re.compile(
    r"(?:[^\W\d]{3,9},? )??(\d{1,4}|[^\W\d]{3,9})([-/. ]) ?(\d{1,2}|[^\W\d]{3,9})(?:\2|[.,]? )(\d{1,4})\.?"
    r"|((?:19|20)\d\d)()(\d\d)(\d\d)"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ORDERS = ("dmy", "mdy", "ymd")


class StampError(InputError):
    """A cell that is not a date or a time. `row` counts from the start of its block."""

    def __init__(self, text: object, row: int) -> None:
        remedy = "Write times such as 2024-01-31 14:05:00.25, and check --date-order."
        super().__init__(f"'{text}' is not a date or time like the others", remedy)
        self.row = row


def kind_of_stamp(cell: str) -> str | None:
    """`stamp` for a date with a time, `date`, `clock` for a time alone, or None."""
    if len(cell) > 60 or not (match := re.match(_STAMP, cell)):
        return None
    if re.match(_COMPACT, cell):
        return "stamp"
    if not match["date"]:
        return "clock" if match["hour"] else None
    if any(_day(match["date"], order) is not None for order in _ORDERS):
        return "stamp" if match["hour"] else "date"
    return None


def _day(text: str, order: str) -> int | None:
    """Days since 1970, or None if the text is no date in that order. A date that shows its order keeps it."""
    if re.fullmatch(r"[3-6]\d{4}", text):
        return int(text) - SPREADSHEET_EPOCH
    if not (match := _DATE.fullmatch(text)):
        return None
    first, _, middle, last = (group for group in match.groups() if group is not None)
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif not first.isdigit():
        order = "mdy"
    elif not middle.isdigit():
        order = "ymd" if order == "ymd" and len(last) < 4 else "dmy"
    year, month, day = (dict(zip(order, (first, middle, last), strict=True))[part] for part in "ymd")
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
        days = (date(full_year, number, int(day)) - EPOCH.date()).days
    except ValueError:
        return None
    return days if 1900 <= full_year < 2190 else None


def _likely_orders(text: str) -> list[str]:
    if re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d{4}\.?", text):
        return ["dmy"]  # no country writes the month first with points
    if re.fullmatch(r"\d\d[-.]\d\d[-.]\d\d", text):
        return ["dmy", "ymd"] if "." in text else list(_ORDERS)
    return list(_ORDERS) if re.fullmatch(r"\d\d/\d\d/\d\d", text) else ["dmy", "mdy"]


def _parts(stamps: "pa.Array") -> "pa.StructArray":
    import pyarrow.compute as pc

    trimmed = pc.utf8_trim_whitespace(stamps)
    if re.match(_COMPACT, trimmed[0].as_py() or ""):
        trimmed = pc.replace_substring_regex(trimmed, _COMPACT, r"\1-\2-\3 \4:\5:\6\7\8")
    parts = pc.extract_regex(trimmed, _STAMP)
    if parts.null_count:
        row = parts.is_null().to_pylist().index(True)
        raise StampError(stamps[row].as_py(), row)
    return parts


def find_date_order(sample: Sequence[str], all_stamps: Callable[[], Iterable["pa.Array"]]) -> str:
    """The one order that the file's dates can be in. All are read only if the sample leaves doubt."""
    matches = [re.match(_STAMP, cell) for cell in sample if kind_of_stamp(cell) in ("stamp", "date")]
    dates = list(dict.fromkeys(match["date"] for match in matches if match and not match["date"].isdigit()))
    dates = [text for text in dates if not re.match(_COMPACT, text)]
    if not dates or re.match(r"\d{4}", dates[0]):
        return "ymd" if dates else "dmy"
    readings = _readings(dates)
    if len(set(readings.values())) > 1 or (len(readings) > 1 and not re.search("[A-Za-z]", dates[0])):
        found = (_parts(stamps).field("date").unique().to_pylist() for stamps in all_stamps())
        dates = list(dict.fromkeys(text for texts in found for text in texts))
        readings = _readings(dates) or readings
    # Data that pass midnight go on to the next day, not to the next month.
    daily = {
        order: days for order, days in readings.items() if all(abs(b - a) == 1 for a, b in pairwise(days))
    }
    if len(dates) > 1 and daily and any(match and match["hour"] for match in matches):
        readings = daily
    if len(set(readings.values())) > 1:
        shown = (f"{np.datetime64(days[0], 'D')} ({order})" for order, days in readings.items())
        raise InputError(
            f"the date '{dates[0]}' may have the day or the month first: {' or '.join(shown)}",
            f"Say which with --date-order {' or --date-order '.join(readings)}.",
        )
    return next(iter(readings), "dmy")


def _readings(dates: Sequence[str]) -> dict[str, tuple[Any, ...]]:
    """The days that the dates mean, in each order that suits them all."""
    readings = {order: tuple(_day(text, order) for text in dates) for order in _likely_orders(dates[0])}
    return {order: days for order, days in readings.items() if None not in days}


class StampReader:
    """Turns a file's stamps into nanoseconds, block after block: UTC with a date, and elapsed without."""

    def __init__(self, order: str, reading: Reading, all_stamps: Callable[[], Iterable["pa.Array"]]) -> None:
        self._order = order
        self._reading = reading
        self._local = LocalClock(reading.zone, lambda: (self._parse(stamps)[0] for stamps in all_stamps()))
        self._has_dates: bool | None = None
        self._previous: int | None = None
        self._period = DAY

    def __call__(self, stamps: "pa.Array") -> Integers:
        times, is_utc = self._parse(stamps)
        if not self._has_dates:
            return self._unwrapped(times)
        if is_utc:
            return times
        if self._reading.zone is None:
            self._reading.note("zone", "The times carry no zone and are taken as UTC; --timezone gives one.")
        return self._local(times)

    def _parse(self, stamps: "pa.Array") -> tuple[Integers, bool]:
        import pyarrow as pa

        zones = [stamps.type.tz] if pa.types.is_timestamp(stamps.type) else [None, "UTC"]
        for zone in zones:
            try:
                stamps[:1].cast(pa.timestamp("ns", zone))  # a failure on every row would be slow
                times = to_numpy(stamps.cast(pa.timestamp("ns", zone)), np.int64)
            except pa.ArrowInvalid:
                continue
            self._has_dates = True
            return times, zone is not None
        return self._parse_parts(stamps)

    def _parse_parts(self, stamps: "pa.Array") -> tuple[Integers, bool]:
        parts = _parts(stamps)

        def field(name: str, meaning: Callable[[str], int | None]) -> Integers:
            coded = parts.field(name).dictionary_encode()
            meanings, which = [meaning(text) for text in coded.dictionary.to_pylist()], coded.indices
            if None in meanings:
                row = which.to_pylist().index(meanings.index(None))
                raise StampError(stamps[row].as_py(), row)
            return np.array(meanings, dtype=np.int64)[to_numpy(which, np.int32)]

        first = parts[0].as_py()
        if self._has_dates is None:
            self._has_dates = bool(first["date"])
            if not (first["date"] or first["second"]) and first["fraction"]:
                self._period = HOUR  # a spreadsheet shows fine times as minutes and seconds
        hours = field("hour", lambda text: _up_to(text, 24 if self._has_dates else 99))
        minutes = field("minute", lambda text: _up_to(text, 59))
        fractions = field("fraction", lambda text: int(text[1:10].ljust(9, "0")))
        if self._period == HOUR:
            return (hours * 60 + minutes) * SECOND + fractions, False
        half = field("half", lambda text: -1 if not text else 12 * (text[0] in "Pp"))
        hours = np.where(half < 0, hours, hours % 12 + half)
        days = field("date", lambda text: _day(text, self._order) if self._has_dates else None if text else 0)
        seconds = (hours * 60 + minutes) * 60 + field("second", lambda text: _up_to(text, 60))
        is_utc = self._offset(first["zone"]) is not None
        offsets = field("zone", lambda text: self._offset(text) if is_utc else _zero_if(self._offset(text)))
        return days * DAY + (seconds - offsets) * SECOND + fractions, is_utc

    def _offset(self, zone: str) -> int | None:
        """Seconds ahead of UTC, or None for a local time."""
        if zone.isalpha() and zone not in ("Z", "UTC", "GMT"):
            if self._reading.zone is None:
                cause = f"the times are in '{zone}', and such letters can mean more than one zone"
                raise InputError(cause, "Name it with --timezone, such as --timezone Europe/Berlin.")
            return None
        offset = find_zone(zone).utcoffset(None) if zone else None
        return None if offset is None else round(offset.total_seconds())

    def _unwrapped(self, times: Integers) -> Integers:
        """Times without a date, counted on through midnight."""
        previous = int(times[0]) if self._previous is None else self._previous
        wraps = np.diff(times, prepend=previous % self._period) < -self._period * 3 // 4
        times = (
            times + (np.cumsum(wraps) + previous // self._period * (times[0] < self._period)) * self._period
        )
        self._previous = int(times[-1])
        return times


def _up_to(text: str, most: int) -> int | None:
    return number if (number := int(text or 0)) <= most else None


def _zero_if(offset: int | None) -> int | None:
    """Among local times, one with an offset is out of place."""
    return 0 if offset is None else None
