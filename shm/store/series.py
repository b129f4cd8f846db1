"""One sensor's samples with their own times, and how several come to share a record's even clock."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from shm.records import Channel, Floats, Record
from shm.times import SECOND, Times, sample_times

#: A sample less than this many intervals after the last one follows it without a gap.
JOINS = 1.95
#: Rates closer than this are one clock, measured twice.
_SAME_CLOCK = 2e-4
#: One sensor's packets may state rates this far apart, as short ones with coarse or jittering stamps do.
_SAME_RATE = 0.02


@dataclass(frozen=True, eq=False)
class Series:
    """Samples that are present, by rising time."""

    times_ns: Times
    values: Floats
    rate_hz: float

    def __len__(self) -> int:
        return len(self.values)

    def between(self, start_ns: int, end_ns: int) -> "Series":
        part = slice(*np.searchsorted(self.times_ns, (start_ns, end_ns)))
        return Series(self.times_ns[part], self.values[part], self.rate_hz)

    def outside(self, start_ns: int, end_ns: int) -> tuple["Series", "Series"]:
        """The samples before a range, and those after it."""
        return self.between(-(2**63), start_ns), self.between(end_ns, 2**63 - 1)

    def on_grid(self) -> Floats:
        """The values evenly spaced from the first, with NaN in the gaps."""
        slots = _slots(self, self.rate_hz)
        values = np.full(slots[-1] + 1, np.nan)
        values[slots] = self.values
        return values


def unpack(first_ns: int, rate_hz: float, packed: bytes) -> Series:
    """Evenly spaced little-endian doubles, with NaN for a missing one."""
    values = np.frombuffer(packed, "<f8")
    times, present = sample_times(first_ns, rate_hz, len(values)), ~np.isnan(values)
    return (
        Series(times, values, rate_hz) if present.all() else Series(times[present], values[present], rate_hz)
    )


def unpack_all(rows: Iterable[tuple[int, float, bytes]]) -> Iterator[Series]:
    """As `unpack`, and at once for neighbouring rows of one rate and length, as a logger's packets are."""
    for (rate_hz, size), alike in groupby(rows, lambda row: (row[1], len(row[2]))):
        firsts, _, packed = zip(*alike, strict=True)
        starts, offsets = np.array(firsts, np.int64), sample_times(0, rate_hz, size // 8)
        if (np.diff(starts) <= offsets[-1]).any():  # out of order
            yield from (unpack(first, rate_hz, row) for first, row in zip(firsts, packed, strict=True))
            continue
        times, values = (starts[:, None] + offsets).ravel(), np.frombuffer(b"".join(packed), "<f8")
        present = ~np.isnan(values)
        yield (
            Series(times, values, rate_hz)
            if present.all()
            else Series(times[present], values[present], rate_hz)
        )


def is_same_rate(first: float, other: float) -> bool:
    return abs(first / other - 1) < _SAME_RATE


def in_order(parts: Sequence[Series]) -> Series:
    """All the samples as one series, which takes the rate of the longest part."""
    if len(parts) == 1:
        return parts[0]
    if not parts:
        return Series(np.empty(0, np.int64), np.empty(0), np.nan)
    times, values = np.concatenate([p.times_ns for p in parts]), np.concatenate([p.values for p in parts])
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        times, values = times[order], values[order]
    return Series(times, values, max(parts, key=len).rate_hz)


def by_rate(parts: Iterable[Series]) -> list[Series]:
    """A series for each sample rate, the longest first."""
    groups: list[list[Series]] = []
    for part in sorted(filter(len, parts), key=len, reverse=True):
        doubt = max(_SAME_RATE, 0.5 / len(part))  # a few stamps say little of the rate
        group = next((group for group in groups if abs(group[0].rate_hz / part.rate_hz - 1) < doubt), None)
        if group is None:
            groups.append([part])
        else:
            group.append(part)
    joined = (in_order(sorted(group, key=lambda part: part.times_ns[0])) for group in groups)
    return sorted(joined, key=len, reverse=True)


def as_records(series: Iterable[tuple[str, Series]], quantities: Mapping[str, str]) -> tuple[Record, ...]:
    """A record for each sample rate, the fastest first, with NaN in the gaps."""
    groups: list[dict[str, Series]] = []
    for name, part in series:
        for group in groups:
            if name not in group and abs(next(iter(group.values())).rate_hz / part.rate_hz - 1) < _SAME_CLOCK:
                group[name] = part
                break
        else:
            groups.append({name: part})
    records = (_record(group, quantities) for group in groups)
    return tuple(sorted(records, key=lambda record: -record.sample_rate_hz))


def _slots(series: Series, rate_hz: float) -> Times:
    """Each sample's place after the first. Clock jitter makes neither a hole nor a collision."""
    steps = np.diff(series.times_ns) * (rate_hz / SECOND)
    return np.cumsum(np.r_[0, np.where(steps < JOINS, 1, np.rint(steps))]).astype(np.int64)


def _last_slot(series: Series, rate_hz: float) -> int:
    has_gap = np.diff(series.times_ns).max(initial=0) * (rate_hz / SECOND) >= JOINS
    return int(_slots(series, rate_hz)[-1]) if has_gap else len(series) - 1


def _record(group: Mapping[str, Series], quantities: Mapping[str, str]) -> Record:
    longest = max(group.values(), key=len)
    rate, intervals = longest.rate_hz, _last_slot(longest, longest.rate_hz)
    elapsed_s = int(longest.times_ns[-1] - longest.times_ns[0]) / SECOND
    if abs(elapsed_s * rate - intervals) > 1:  # the logger's clock runs at other than its stated rate
        rate = intervals / elapsed_s
    start = min(int(part.times_ns[0]) for part in group.values())
    firsts = {name: round(int(part.times_ns[0] - start) * rate / SECOND) for name, part in group.items()}
    length = max(firsts[name] + _last_slot(part, rate) for name, part in group.items()) + 1
    channels = []
    for name, part in group.items():
        values = part.values
        if len(values) < length:
            values = np.full(length, np.nan)
            values[firsts[name] + _slots(part, rate)] = part.values
        channels.append(Channel(name, values, quantities[name]))
    return Record(tuple(channels), rate, start)
