"""An accelerometer's stream, turned sample by sample into what the comfort criteria judge.

The outputs do not depend on how the stream is cut into chunks. A missing sample is NaN, in and out.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from shm.assess.comfort import weightings
from shm.assess.comfort.dropouts import Dropouts
from shm.assess.comfort.filter_bank import REACH, FilterBank
from shm.errors import InputError, suggest
from shm.records import Floats
from shm.signals.faults.spikes import Spike, SpikeFilter

DIRECTIONS = ("vertical", "lateral", "longitudinal")
#: ISO 2631-1's window for the running rms, whose greatest value is the MTVV.
RUNNING_WINDOW_S = 1.0
#: The meter keeps some seconds of samples, so its memory grows with the rate. No accelerometer is so fast.
MOST_RATE_HZ = 1e6
_SMALLEST_SPIKE = 0.05  # m/s^2, a quarter of the lowest limit on a peak
_LONGEST_BRIDGED_GAP = 3  # samples
_LEAD_IN_S = 10.0
_LIVE_LEAD_INS_S = (0.5, 1.0, 2.0, 4.0)
_LIVE_OFFSET_ERROR = 0.01  # m/s^2
_VELOCITY_SETTLES_S = 5.0
_ROWS = 6  # the arrays of a Motion, in its order
_PIECE = 1 << 13  # samples at a time, to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Motion:
    """A stretch of one sensor's motion in SI, from sample `first` of its stream, without offset or spikes."""

    first: int
    acceleration: Floats
    wk: Floats
    wd: Floats
    #: Also NaN while the integrator settles after a gap, or after a start in mid-motion.
    velocity: Floats
    #: Over the last second, weighted by Wk for a vertical sensor and by Wd for a horizontal one.
    running_rms: Floats
    unweighted_running_rms: Floats
    spikes: tuple[Spike, ...] = ()

    def __len__(self) -> int:
        return len(self.acceleration)

    def level(self, measure: str) -> Floats:
        """What to compare with a limit on `measure`, at each sample. An rms is that of the last second."""
        if measure == "max_rms":
            return self.unweighted_running_rms
        if measure in ("mtvv", "weighted_rms"):
            return self.running_rms
        return np.abs({"peak": self.acceleration, "peak_velocity": self.velocity}[measure])


def _empty() -> Floats:
    return np.empty(0)


@dataclass
class _State:
    taken: int = 0
    given: int = 0
    #: Missing samples since the last one present.
    gap: int = 0
    last_value: float | None = None
    #: Samples that were interpolated for the filters' sake and are not yet given out.
    bridged: list[int] = field(default_factory=list)
    offset: float | None = None
    #: Samples free of spikes that wait for the offset to be known, or for the filters' reach.
    waiting: Floats = field(default_factory=_empty)
    #: Empty between stretches.
    filters: Floats = field(default_factory=_empty)
    squares: Floats = field(default_factory=_empty)
    velocity_from: int = 0


@lru_cache(maxsize=32)
def _bank(sample_rate_hz: float, low_pass_hz: float | None) -> FilterBank:
    band = weightings.Transfer() if low_pass_hz is None else weightings.band_limit(low_pass_hz)
    acceleration = weightings.WITHOUT_OFFSET * band
    filters = acceleration, weightings.WK, weightings.WD, weightings.VELOCITY, weightings.OFFSET
    return FilterBank(filters, sample_rate_hz)


def check_rate(sample_rate_hz: float, source: str | None = None) -> None:
    if sample_rate_hz > MOST_RATE_HZ:
        cause = f"the sample rate of {sample_rate_hz:g} Hz is over the limit of {MOST_RATE_HZ:,.0f} Hz"
        raise InputError(
            cause, "Check the unit of the times, or give the true rate with --rate.", file=source
        )


class ComfortMeter:
    """Weights one channel of acceleration in m/s^2, chunk by chunk, 21 samples behind its input.

    The offset is learned from the first 10 s, which are held until then. A `live` meter stops waiting as
    soon as it knows the offset to 0.01 m/s^2: after 0.5 s on a quiet deck. One that is given the `offset`
    does not wait. `low_pass_hz` limits the band of the unweighted acceleration.

    The first offset is a tapered mean, which a 0.01 Hz low-pass then follows. It is learned again after a gap
    of over 10 s. A record that starts in mid-motion is preceded by its faded mirror image, and gaps of up to
    three samples are interpolated, both for the filters only. `flush` gives the samples that are still held
    back.

        meter = ComfortMeter(100.0, "vertical", live=True)
        limit = limit_for("en1990", "vertical")
        motion = meter.push([9.81] * 200)  # NaN for a missing sample
        exceeded = (motion.level(limit.measure) > limit.value).any()
        meter = ComfortMeter.from_state(meter.state())  # plain JSON, to survive a restart
    """

    def __init__(
        self,
        sample_rate_hz: float,
        direction: str = "vertical",
        *,
        low_pass_hz: float | None = None,
        live: bool = False,
        offset: float | None = None,
    ) -> None:
        if direction not in DIRECTIONS:
            raise InputError(f"'{direction}' is not a direction", suggest(direction, DIRECTIONS))
        if not 0 < sample_rate_hz < math.inf:
            raise InputError(f"the sample rate is {sample_rate_hz} Hz", "Give a rate above zero.")
        check_rate(sample_rate_hz)
        if low_pass_hz is not None and not low_pass_hz >= 1:
            raise InputError(f"a low-pass at {low_pass_hz:g} Hz would hide the motion", "Give 1 Hz or more.")
        self.sample_rate_hz = float(sample_rate_hz)
        self.direction = direction
        self.low_pass_hz = low_pass_hz if low_pass_hz and low_pass_hz < sample_rate_hz / 2 else None
        self.live = live
        self._bank = _bank(self.sample_rate_hz, self.low_pass_hz)
        self._spike_filter = SpikeFilter(_SMALLEST_SPIKE)
        self._dropouts = Dropouts()
        self._state = _State(offset=offset)
        self._rows: list[Floats] = []
        self._spikes: list[Spike] = []

    @property
    def offset(self) -> float | None:
        """Gravity and bias in m/s^2, as of the last start, gap or flush."""
        return self._state.offset

    def push(self, values: ArrayLike) -> Motion:
        """Take the next samples and return the motion that is now known."""
        first = self._state.given
        samples = np.asarray(values, dtype=float)
        for start in range(0, len(samples), _PIECE):
            for run in _runs(self._dropouts.as_missing(samples[start : start + _PIECE])):
                if math.isfinite(run[0]):
                    self._take(run)
                else:
                    self._miss(len(run))
        return self._motion(first)

    def flush(self) -> Motion:
        """The motion still held back: at the end of a record, or when a stream falls silent."""
        first = self._state.given
        self._end_stretch()
        return self._motion(first)

    def skip(self, samples: int) -> Motion:
        """Pass over a gap of any length at no cost. Returns the motion held back before the gap."""
        motion = self.flush()
        state = self._state
        state.taken = state.given = state.given + samples
        self._lengthen_gap(samples)
        return motion

    def state(self) -> dict[str, Any]:
        """All that the meter knows, as plain numbers and lists, for `from_state`."""
        held = {"held": self._spike_filter.held, "started": self._spike_filter.started, **vars(self._state)}
        held["recent"] = self._dropouts.recent
        return {
            "settings": {
                name: getattr(self, name) for name in ("sample_rate_hz", "direction", "low_pass_hz", "live")
            },
            **{name: np.asarray(value).tolist() for name, value in held.items()},
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "ComfortMeter":
        meter = cls(**state["settings"])
        meter._spike_filter = SpikeFilter(_SMALLEST_SPIKE, np.array(state["held"]), state["started"])
        meter._dropouts = Dropouts(np.array(state["recent"]))
        for name, default in vars(_State()).items():
            kind = np.array if isinstance(default, np.ndarray) else list if name == "bridged" else None
            setattr(meter._state, name, kind(state[name]) if kind else state[name])
        return meter

    def _samples(self, seconds: float) -> int:
        return max(round(seconds * self.sample_rate_hz), 1)

    def _take(self, run: Floats) -> None:
        state = self._state
        count = len(run)
        if state.gap and state.last_value is not None:
            # Restarting the filters at every dropout would lose the low frequencies.
            state.bridged += range(state.taken - state.gap, state.taken)
            run = np.concatenate([np.linspace(state.last_value, run[0], state.gap + 2)[1:-1], run])
        state.taken, state.gap, state.last_value = state.taken + count, 0, float(run[-1])
        self._filter(run, last=False)

    def _miss(self, count: int) -> None:
        state = self._state
        if state.last_value is None or state.gap + count > _LONGEST_BRIDGED_GAP:
            self._end_stretch()
            self._give(np.full((_ROWS, count), np.nan))
        state.taken += count
        self._lengthen_gap(count)

    def _lengthen_gap(self, count: int) -> None:
        self._state.gap += count
        if self._state.gap > max(self._samples(_LEAD_IN_S), _LONGEST_BRIDGED_GAP):
            self._state.offset = None  # the sensor may have been moved meanwhile

    def _end_stretch(self) -> None:
        state = self._state
        if state.last_value is None:
            return
        self._filter(_empty(), last=True)
        self._give(np.full((_ROWS, state.taken - state.given), np.nan))
        state.last_value, state.waiting, state.filters = None, _empty(), _empty()

    def _filter(self, run: Floats, *, last: bool) -> None:
        state = self._state
        is_running = len(state.filters) > 0
        clean, spikes = self._spike_filter.push(run, last=last)
        position = state.given + len(state.waiting) - (REACH if is_running else 0)
        self._spikes += [Spike(position + spike.sample, spike.size) for spike in spikes]
        state.waiting = np.concatenate([state.waiting, clean])
        if not is_running and not self._start_stretch(last):
            return
        assert state.offset is not None
        padded = state.waiting - state.offset
        if last:
            padded = np.concatenate([padded, padded[-2 : -REACH - 2 : -1]])
        if len(padded) <= 2 * REACH:
            return
        rows, state.filters = self._bank.run(padded, state.filters)
        state.waiting = state.waiting[-2 * REACH :].copy()
        if last:
            state.offset += float(rows[4, -1])
        rows = np.vstack([rows[:4], self._running_rms(rows[[1 if self.direction == "vertical" else 2, 0]])])
        self._blank_unknown(rows)
        self._give(rows)

    def _start_stretch(self, last: bool) -> bool:
        """Set the filters going, if the offset is known."""
        state = self._state
        state.velocity_from = state.given + self._samples(_VELOCITY_SETTLES_S)
        before = np.zeros(2 * REACH)
        if state.offset is None:
            lead_in = self._lead_in(last)
            if lead_in is None:
                return False
            state.offset = _centre(lead_in)
            swing = lead_in - state.offset
            # The filters start from rest, which is right only if the deck does too.
            if np.abs(swing[: self._samples(0.25)]).max() <= 0.1 * np.abs(swing).max():
                state.velocity_from = state.given
            else:
                before = np.concatenate([before, _likely_past(swing, self._samples(2.0))])
        state.filters = self._bank.run(np.concatenate([before, np.zeros(REACH)]), self._bank.rest())[1]
        state.waiting = np.concatenate([state.offset + before[-REACH:], state.waiting])
        state.squares = np.zeros((2, self._samples(RUNNING_WINDOW_S)))
        return True

    def _lead_in(self, last: bool) -> Floats | None:
        waiting = self._state.waiting
        for count in map(self._samples, _LIVE_LEAD_INS_S if self.live else ()):
            if 8 <= count <= len(waiting):
                parts = waiting[: count // 2], waiting[count // 2 : count], waiting[:count]
                if np.ptp([_centre(part) for part in parts]) <= _LIVE_OFFSET_ERROR:
                    return waiting[:count]
        count = self._samples(_LEAD_IN_S)
        return waiting[:count] if last or len(waiting) >= count else None

    def _running_rms(self, rows: Floats) -> Floats:
        window = self._state.squares.shape[1]
        squares = np.hstack([self._state.squares, rows * rows])
        self._state.squares = squares[:, -window:].copy()
        sums = np.cumsum(squares, axis=1)
        return np.sqrt((sums[:, window:] - sums[:, :-window]) / window)

    def _blank_unknown(self, rows: Floats) -> None:
        state = self._state
        rows[3, : max(state.velocity_from - state.given, 0)] = np.nan
        due = [sample for sample in state.bridged if sample < state.given + rows.shape[1]]
        for sample in due:
            state.velocity_from = sample + self._samples(_VELOCITY_SETTLES_S)
            rows[:, sample - state.given] = np.nan
            rows[3, sample - state.given : state.velocity_from - state.given] = np.nan
        del state.bridged[: len(due)]

    def _give(self, rows: Floats) -> None:
        self._rows.append(rows)
        self._state.given += rows.shape[1]

    def _motion(self, first: int) -> Motion:
        rows = self._rows[0] if len(self._rows) == 1 else np.hstack([np.empty((_ROWS, 0)), *self._rows])
        acceleration, wk, wd, velocity, running_rms, unweighted = rows
        spikes, self._rows, self._spikes = tuple(self._spikes), [], []
        return Motion(first, acceleration, wk, wd, velocity, running_rms, unweighted, spikes)


def _runs(samples: Floats) -> Iterator[Floats]:
    """Runs of samples that are all present or all missing."""
    present = np.isfinite(samples)
    if present.all():
        yield samples
    else:
        yield from np.split(samples, np.flatnonzero(present[1:] != present[:-1]) + 1)


def _centre(samples: Floats) -> float:
    """A tapered mean, which an unfinished cycle barely moves."""
    return float(np.average(samples, weights=np.hanning(len(samples) + 2)[1:-1]))


def _likely_past(swing: Floats, search: int) -> Floats:
    """What may have led up to a start in mid-motion: the motion's mirror image, faded in.

    The mirror stands within `search` samples, where the image joins the start most smoothly. Without it
    the sudden start would add up to a tenth to the MTVV of a steady vibration.
    """
    join = max(search // 40, 3)
    search = min(search, len(swing) // 2)
    if search <= join:
        return _empty()
    images = sliding_window_view(swing[1 : search + 1], join)[:, ::-1]
    past = swing[join + 1 + np.argmin(((images - swing[:join]) ** 2).sum(axis=1)) :][::-1]
    return past * np.hanning(2 * len(past) + 1)[1 : len(past) + 1]
