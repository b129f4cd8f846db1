"""From the times of a table's rows to their places on an even grid.

The rate is the simplest number that the times allow. The times are treated as follows:

- Jitter of under 30 % of an interval is ignored.
- Gaps become NaN on the grid, with a warning.
- Times that are rounded, scatter by up to an interval, come in bursts, or are given only to the second are
  evenly spaced at the fitted rate, with a warning. An occasional lost row cannot then be seen.
- Truly uneven times are interpolated linearly to the mean rate, with a warning.
- Rows that repeat or are out of order are sorted and kept once, with a warning.
- Times that step back over other readings, fall to a half or a third of the rate, or jump beyond the limit on
  gaps are an error that names the place.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from shm.errors import InputError
from shm.readers import limits
from shm.readers.options import Reading
from shm.records import Floats, Integers
from shm.times import HOUR, SECOND, show_time

_SAMPLE_ROWS = 20_000
_BY_RATE = "or read the rows in their order with --time-column none and --rate."


class TooFewRowsError(InputError):
    """A table that has, so far, too few rows to be read."""


class ScatteredError(InputError):
    """A table whose gaps are too long for one record."""


@dataclass(frozen=True)
class Clock:
    """Runs of consecutive rows, each with its first place on the grid. A row in no run is left out."""

    rate: float
    start_ns: int
    rows: Integers
    slots: Integers
    lengths: Integers
    #: For uneven sampling: where between the grid's places each row of the runs lies.
    positions: Floats | None = None

    @property
    def samples(self) -> int:
        return int((self.slots + self.lengths).max())

    @property
    def is_in_order(self) -> bool:
        return self.positions is None and bool((np.diff(self.slots) > 0).all())

    def slots_of(self, first_row: int, count: int) -> Integers:
        """The places of `count` rows, with -1 for one that is left out."""
        rows = np.arange(first_row, first_row + count)
        run = np.maximum(np.searchsorted(self.rows, rows, side="right") - 1, 0)
        within = rows - self.rows[run]
        return np.where((within >= 0) & (within < self.lengths[run]), self.slots[run] + within, -1)


def counting(rate: float, rows: int, start_ns: int = 0) -> Clock:
    """The clock of rows that follow each other without a gap."""
    return Clock(rate, start_ns, np.array([0]), np.array([0]), np.array([rows]))


def round_rate(rate: float, doubt: float) -> float:
    """The simplest rate, or interval, within the relative `doubt`: 6400 Hz for stamps that give 6399.9998."""
    for digits in range(12):
        for candidate in (float(f"{rate:.{digits}e}"), 1 / float(f"{1 / rate:.{digits}e}")):
            if abs(candidate / rate - 1) <= doubt:
                return candidate
    return rate


@dataclass(frozen=True)
class ClockFinder:
    reading: Reading
    is_calendar: bool
    channels: int

    def find(self, times: Iterable[Integers], all_rows: Callable[[], tuple[Integers, Floats]]) -> Clock:
        """A sound clock is found in one pass over `times`. Others need `all_rows`: times and checksums."""
        clock = self._steady(iter(times))
        if clock is None or self._may_be_rounded(clock):
            clock = self._troubled(*all_rows())
        self._report_gaps(clock)
        return replace(clock, rate=self.reading.agreed_rate(clock.rate))

    def _when(self, time_ns: float) -> str:
        return show_time(round(time_ns / 1000) * 1000) if self.is_calendar else f"{time_ns / SECOND:.10g} s"

    def _steady(self, blocks: Iterator[Integers]) -> Clock | None:
        """The clock, if each row comes one interval after the last or after a clear gap."""
        head: list[Integers] = []
        while sum(map(len, head)) < _SAMPLE_ROWS and (block := next(blocks, None)) is not None:
            head.append(block)
        sample = np.concatenate(head)[:_SAMPLE_ROWS]
        if len(sample) == 1:
            if self.reading.rate is None:
                raise TooFewRowsError("there is only one row of data", "Give its sample rate with --rate.")
            return counting(self.reading.rate, 1, int(sample[0]))
        step = self._typical_step(np.diff(sample))
        if step <= 0:
            return None
        start, count, previous = int(sample[0]), 0, int(sample[0]) - round(step)
        rows, firsts, marks = [np.array([0])], [sample[:1]], []
        total, least, most = -round(step), step, step
        for times in chain(head, blocks):
            steps = np.diff(times, prepend=previous)
            if steps.max() >= 1.7 * step:
                after = np.flatnonzero(steps >= 1.7 * step)
                rows.append(count + after)
                firsts.append(times[after])
                steps = np.delete(steps, after)
            least, most = steps.min(initial=round(least)), steps.max(initial=round(most))
            if least < 0.7 * step or most > 1.3 * step:
                return None
            marked = np.arange(0, len(times), 1 + len(times) // 500)
            marks.append(np.array([count + marked, times[marked] - start]))
            total, count, previous = total + int(steps.sum()), count + len(times), int(times[-1])
        run_rows = np.concatenate(rows)
        # Packets that are stamped on arrival come in short bursts, and the pauses are not gaps.
        span = previous - start
        are_bursts = 20 < len(run_rows) >= max(count / 30, span / SECOND) and total < 0.3 * span
        if count == len(run_rows) or are_bursts:
            return None
        doubt = max(most - least, 1) * np.sqrt(len(run_rows)) / total
        rate = round_rate((count - len(run_rows)) * SECOND / total, doubt)
        clock = self._of_runs(rate, start, run_rows, np.concatenate(firsts) - start, count)
        return clock if self._keeps_time(clock, *np.concatenate(marks, axis=1)) else None

    def _typical_step(self, steps: Integers) -> float:
        median = float(np.quantile(steps, 0.5, method="lower"))
        if self.reading.rate is not None and len(steps) < 10:  # too few to tell a step from a gap
            given = SECOND / self.reading.rate
            median = given if (np.abs(steps - given) < 0.3 * given).any() else median
        return float(steps[np.abs(steps - median) <= 0.5 * abs(median)].mean())

    def _of_runs(self, rate: float, start: int, rows: Integers, elapsed: np.ndarray, count: int) -> Clock:
        """Runs that begin at `rows`, `elapsed` nanoseconds after the start."""
        missing = np.maximum.accumulate(np.maximum(np.rint(elapsed * (rate / SECOND)) - rows, 0))
        if missing[-1] > limits.most_missing(count, self.channels):
            run = int(np.diff(missing).argmax()) + 1
            before = start + elapsed[run - 1] + (rows[run] - rows[run - 1] - 1) * SECOND / rate
            raise ScatteredError(
                f"the time jumps from {self._when(before)} to {self._when(start + elapsed[run])}, and "
                f"the gaps come to {missing[-1]:,.0f} samples beside {count:,} measured, over the limit",
                f"Correct that time, split the file there, {_BY_RATE}",
            )
        return Clock(rate, start, rows, rows + missing.astype(np.int64), np.diff(rows, append=count))

    def _keeps_time(self, clock: Clock, rows: Integers, elapsed: Integers) -> bool:
        run = np.searchsorted(clock.rows, rows, side="right") - 1
        slots = clock.slots[run] + rows - clock.rows[run]
        error = float(np.abs(elapsed * (clock.rate / SECOND) - slots).max())
        if 1 < error <= 2e-4 * clock.samples:
            self.reading.warn(
                "wander", f"The clock wanders by up to {error / clock.rate:.3g} s from an even rate."
            )
        return error <= max(1, 2e-4 * clock.samples)

    @staticmethod
    def _may_be_rounded(clock: Clock) -> bool:
        """Times to the millisecond at 800 Hz look like 1000 Hz with every fifth sample lost."""
        return (np.diff(clock.slots - clock.rows) == 1).sum() > max(4, 0.01 * clock.samples)

    def _troubled(self, times: Integers, checksums: Floats) -> Clock:
        back = np.flatnonzero(np.diff(times) < 0)
        is_reversed = len(back) > (np.diff(times) > 0).sum()
        order = np.argsort(times, kind="stable")
        if is_reversed:
            order = len(times) - 1 - np.argsort(times[::-1], kind="stable")
            self.reading.note("order", "The rows run from the newest to the oldest.")
        tied = np.diff(times[order]) == 0
        if tied.all():
            raise TooFewRowsError(
                f"every row has the time {self._when(times[0])}", f"Export finer times, {_BY_RATE}"
            )
        conflicts = int((tied & (np.diff(checksums[order]) != 0)).sum())
        if conflicts <= max(1, len(times) // 1000) and tied.any():
            differ = f", {conflicts} of them with other values," if conflicts else ""
            first = self._when(times[order[tied.argmax()]])
            self.reading.warn(
                "repeats", f"{tied.sum()} rows repeat a time{differ} and are left out, from {first}."
            )
            order = order[np.append(True, ~tied)]
        ordered = times[order]
        clock = self._steady(iter([ordered]))
        if len(back) and not is_reversed:
            row = int(back[np.diff(times)[back].argmin()])
            if clock is None and times[row] - times[row + 1] > 3 * np.quantile(np.diff(ordered), 0.75):
                raise self._stepped_back(times, row)
            if (np.diff(order) < 0).any():
                self.reading.warn(
                    "order", f"Rows are out of order near {self._when(times[row])}, and were sorted."
                )
        if clock is None or self._may_be_rounded(clock):
            clock = self._scattered(ordered, clock)
        return _in_file_order(clock, order)

    def _stepped_back(self, times: Integers, row: int) -> InputError:
        size = int(times[row] - times[row + 1])
        remedy = f"Split the file there, {_BY_RATE}"
        if self.is_calendar and 0.45 * HOUR < size <= HOUR:
            remedy = "If daylight saving ended then, name the zone with --timezone, such as Europe/Berlin."
        cause = f"the clock steps back from {self._when(times[row])} to {self._when(times[row + 1])}"
        return InputError(f"{cause}, so that readings overlap", remedy, place=f"data row {row + 2}")

    def _scattered(self, times: Integers, gapped: Clock | None) -> Clock:
        """Rounded, jittering or truly uneven times. `gapped` is their reading as a clock with many gaps."""
        elapsed, steps = (times - times[0]).astype(np.float64), np.diff(times)
        ticks = steps[steps > 0]
        is_coarse = (steps == 0).mean() > 0.2
        tick = float(np.median(ticks))
        wide = float(np.quantile(ticks, 0.97)) if len(ticks) > 50 else tick
        is_gap = steps > (max(1.9 * tick, 1.5 * wide) if is_coarse else max(5 * tick, 2 * wide))
        rows = np.flatnonzero(np.append(True, is_gap))
        # Under a coarse clock, only the row at which the stamp changes has a known time.
        known = np.flatnonzero(np.append(not is_coarse, (steps > 0) & ~is_gap | (not is_coarse)))
        step, origins, scatter = _fit_line(known, elapsed, rows)
        grain = float(np.gcd.reduce(ticks))
        if gapped is not None and not (
            scatter <= 0.6 * grain and abs((self.reading.rate or 0) / gapped.rate - 1) > 0.005
        ):
            return gapped
        if scatter <= (max(step, tick / 2) if is_coarse else max(step, wide if wide > 2 * step else 0)):
            doubt = max(2 * scatter, step * is_coarse) / (step * np.diff(rows, append=len(times)).max())
            rate = round_rate(SECOND / step, doubt)
            fault = (
                "are too coarse to tell the rows apart"
                if is_coarse
                else f"scatter by up to {scatter / SECOND:.2g} s"
            )
            self.reading.warn(
                "scatter", f"The times {fault}. The rows are taken as evenly spaced, at {rate:.6g} Hz."
            )
            start = int(times[0]) + (round(origins[0]) if is_coarse else 0)
            return self._of_runs(rate, start, rows, origins - origins[0], len(times))
        if is_coarse:
            cause = "many rows share each time, and their number varies, so the sample rate is not known"
            raise InputError(cause, f"Export finer times, {_BY_RATE}")
        rate = SECOND / float(steps[~is_gap].mean())
        self.reading.warn(
            "scatter",
            f"The sampling is uneven: {ticks.min() / SECOND:.3g} to {steps[~is_gap].max() / SECOND:.3g} s "
            f"between rows. The values are interpolated to {rate:.6g} Hz, "
            "which lowers peaks and high frequencies.",
        )
        self._of_runs(rate, int(times[0]), rows, elapsed[rows], len(times))  # refuses a wild time
        positions = elapsed * (rate / SECOND)
        slots = np.rint(positions[rows]).astype(np.int64)
        ends = np.rint(positions[np.append(rows[1:], len(times)) - 1]).astype(np.int64)
        return Clock(rate, int(times[0]), rows, slots, ends - slots + 1, positions)

    def _report_gaps(self, clock: Clock) -> None:
        order = np.argsort(clock.slots)
        ends = (clock.slots + clock.lengths)[order][:-1]
        gaps = clock.slots[order][1:] - ends
        if not gaps.any():
            return
        lone = np.convolve(
            (clock.lengths[order][:-1] == 1) & (gaps > 0) & (gaps == np.roll(gaps, 1)), np.ones(30)
        )
        if lone.max() >= 30:
            at = int(lone.argmax()) - 29
            cause = f"the sample rate changes from {clock.rate:.6g} to {clock.rate / (gaps[at] + 1):.6g} Hz"
            place = f"near {self._when(clock.start_ns + ends[at] * SECOND / clock.rate)}"
            raise InputError(cause, "Split the file where it changes.", place=place)
        longest = int(gaps.argmax())
        when = self._when(clock.start_ns + ends[longest] * SECOND / clock.rate)
        text = describe_gaps(int(np.count_nonzero(gaps)), int(gaps.sum()), gaps[longest] / clock.rate, when)
        if self.is_calendar and self.reading.zone is None and abs(gaps[longest] / clock.rate - 3600) < 1:
            text += " If daylight saving began then, name the zone with --timezone."
        self.reading.warn("gaps", text)


def describe_gaps(count: int, missing: int, longest_s: float, when: str) -> str:
    if count == 1:
        return f"There is a gap of {longest_s:.6g} s at {when}."
    return f"There are {count} gaps, {missing} samples in all. The longest is {longest_s:.6g} s, at {when}."


def _fit_line(known: Integers, elapsed: Floats, rows: Integers) -> tuple[float, Floats, float]:
    """One slope through the `known` rows of all runs: the step, each run's start, and the largest miss."""
    run = np.searchsorted(rows, known, side="right") - 1
    counts = np.bincount(run, minlength=len(rows))
    mean_row = np.bincount(run, known, len(rows)) / np.maximum(counts, 1)
    mean_time = np.bincount(run, elapsed[known], len(rows)) / np.maximum(counts, 1)
    across, up = known - mean_row[run], elapsed[known] - mean_time[run]
    if not across.any():
        return 1.0, elapsed[rows], np.inf
    step = float(across @ up / (across @ across))
    origins = np.where(counts > 0, mean_time + (rows - mean_row) * step, elapsed[rows])
    return step, origins, float(np.abs(up - step * across).max())


def _in_file_order(clock: Clock, order: Integers) -> Clock:
    """A clock of the rows in `order`, as one of the rows as the file has them."""
    if clock.positions is not None:
        positions = np.full(order.max() + 1, np.nan)
        positions[order] = clock.positions
        return replace(clock, positions=positions)
    slots = clock.slots_of(0, len(order))[np.argsort(order)]
    rows = np.sort(order)
    begins = np.flatnonzero(np.append(True, (np.diff(rows) != 1) | (np.diff(slots) != 1)))
    return replace(clock, rows=rows[begins], slots=slots[begins], lengths=np.diff(begins, append=len(rows)))
