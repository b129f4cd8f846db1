"""Whether to believe a logger's clock. Samples are judged either way.

- A clock steps back or stands still, or a file is rewritten: samples are quarantined where other values
  have their times. An alert that they raise has their stamps.
- It resets to before 2001 and over a year before the sensor's newest sample, or runs over a day ahead of both
  that sample and the monitor's clock: they are quarantined, and an alert has the time of their arrival.
- It jumps by less, to times that are free: they are stored as stamped.
- It repeats an hour as daylight saving ends: they are stored in the pass that the samples before them show,
  or with none before, in the first, with a warning.

An alert from quarantined samples is `misdated`, and clears only after calm samples with a credible time.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

from shm.records import Record
from shm.store import Store, StoreError
from shm.store.bad_data.quarantine import matches
from shm.times import DAY, HOUR, LATEST, SECOND, YEAR, sample_times, to_ns

#: A clock that has lost its battery restarts in 1970, 1980, 1990 or 2000.
_RESETS_BEFORE_NS = to_ns("2001-01-01")
#: Live samples reach the monitor within this time.
_LIVE_NS = 600 * SECOND


def disbelief(store: Store, record: Record) -> str | None:
    """Why a record's time cannot be true, as words that follow "the samples". None if it can.

    A wrong time zone is less than a day out. The sensor's own newest sample counts beside the monitor's
    clock, which may itself be wrong.
    """
    start, now = record.start_ns or 0, time.time_ns()
    if _RESETS_BEFORE_NS <= start <= now + DAY:
        return None
    if not 0 <= start < LATEST - record.duration_s * SECOND:
        return "are dated before 1970 or after 2115"
    stored = store.waveforms.sensors()
    newest = max((stored[name].last_ns or 0 for name in record.names if name in stored), default=0)
    if start >= _RESETS_BEFORE_NS:
        return "are dated in the future" if start > (newest + DAY if newest else now + YEAR) else None
    is_reset = newest - start > YEAR if newest else start < YEAR
    return "are dated as by a clock that was reset" if is_reset else None


def settle_repeated_hour(store: Store, records: Sequence[Record], later_ns: int) -> tuple[list[Record], bool]:
    """Records in the pass of a repeated hour that the samples before them show, and whether none did."""
    first = next((record for record in records if record.channels and record.samples), None)
    if first is None or first.start_ns is None:
        return list(records), False
    later = [replace(record, start_ns=(record.start_ns or 0) + later_ns) for record in records]
    name, start, step = first.names[0], first.start_ns, round(SECOND / first.sample_rate_hz)
    for shift, candidate in ((0, list(records)), (later_ns, later)):
        if _is_stored(store, first, start + shift):  # a file that is read again
            return candidate, False
    before = store.waveforms.last_before(name, start + step // 2)
    if before is not None and start - 2 * step <= before < start:  # it goes on from the first pass
        return list(records), False
    newest = store.waveforms.last_before(name, start + later_ns)
    is_live_in_second = abs(time.time_ns() - start - later_ns - first.duration_s * SECOND) < _LIVE_NS
    if is_live_in_second or (newest is not None and newest >= start):
        return later, False
    return list(records), newest is None or start - newest > HOUR


def _is_stored(store: Store, record: Record, start_ns: int) -> bool:
    """Whether the record's first samples are stored from that time on."""
    channel, rate = record.channels[0], record.sample_rate_hz
    times, step = sample_times(start_ns, rate, min(record.samples, 1000)), round(SECOND / rate)
    try:
        stored = store.waveforms.series(channel.name, start_ns - step // 2, int(times[-1]) + step // 2)
    except StoreError:
        return False
    equal = int(matches(stored, times, channel.values[: len(times)], step).sum())
    return bool(len(stored)) and equal >= min(len(stored), len(times))
