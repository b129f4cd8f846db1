"""The comfort measures of a stretch of motion, in all and over time, in memory that does not grow."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm.assess.comfort.meter import Motion
from shm.records import Floats

_MOST_INTERVALS = 1024
_SEGMENT_S = 8.0
#: A fifth away from a mode with 10 % damping, the power is down to this share.
_SHARP = 0.25
# The columns of the tally: four sums, then four greatest values.
_SUMS = 4
_BLANK = np.array([0.0] * _SUMS + [np.nan] * 4)


@dataclass(frozen=True)
class Measures:
    """In SI, over the samples that are present; NaN where there are none.

    `weighted_rms`, `mtvv` and `vdv` (m/s^1.75) use Wk for a vertical sensor and Wd for a horizontal one.
    `max_rms` is the greatest unweighted rms of one second.

    `peak` is without gravity and offset. `mtvv` is the greatest weighted rms of one second, and `vdv` is the
    fourth root of the integral of the weighted acceleration's fourth power. `peak_velocity` is that of the
    motion above 0.2 Hz. `measured_s` is the time that has samples.
    """

    measured_s: float
    peak: float
    weighted_rms: float
    wk_rms: float
    wd_rms: float
    mtvv: float
    vdv: float
    max_rms: float
    peak_velocity: float


class Tally:
    """Sums up consecutive pieces of `Motion`.

    Without `interval_s`, the history's interval starts at 1 s and doubles to keep to 1,024 of them.
    """

    def __init__(
        self, sample_rate_hz: float, direction: str = "vertical", *, interval_s: float | None = None
    ):
        self._rate = sample_rate_hz
        self._is_vertical = direction == "vertical"
        self._may_widen = interval_s is None
        self._width = max(round((interval_s or 1.0) * sample_rate_hz), 1)
        self._table = np.empty((0, len(_BLANK)))
        self.samples = 0

    @property
    def interval_s(self) -> float:
        return self._width / self._rate

    def add(self, motion: Motion) -> None:
        if not len(motion):
            return
        first, self.samples = self.samples, self.samples + len(motion)
        while self._may_widen and self.samples > _MOST_INTERVALS * self._width:
            self._table = _merged(self._table, np.arange(0, len(self._table), 2))
            self._width *= 2
        intervals = slice(first // self._width, -(-self.samples // self._width))
        self._table = np.vstack([self._table, np.tile(_BLANK, (intervals.stop - len(self._table), 1))])
        starts = np.maximum(np.arange(intervals.start, intervals.stop) * self._width - first, 0)

        present = ~np.isnan(motion.wk)
        wk, wd = (
            (each if present.all() else np.where(present, each, 0)) ** 2 for each in (motion.wk, motion.wd)
        )
        rows = self._table[intervals]
        for column, terms in enumerate((present, wk, wd, (wk if self._is_vertical else wd) ** 2)):
            rows[:, column] += np.add.reduceat(terms, starts, dtype=float)
        for column, measure in enumerate(("peak", "mtvv", "max_rms", "peak_velocity"), _SUMS):
            rows[:, column] = np.fmax(rows[:, column], np.fmax.reduceat(motion.level(measure), starts))

    def measures(self) -> Measures:
        return self._measures(_merged(np.vstack([_BLANK, self._table]), np.zeros(1, dtype=int))[0])

    def history(self) -> tuple[Measures, ...]:
        """The measures of each interval in turn."""
        return tuple(map(self._measures, self._table))

    def _measures(self, row: Floats) -> Measures:
        count, wk, wd, fourth, peak, mtvv, max_rms, velocity = row.tolist()
        if not count:
            return Measures(0.0, *[math.nan] * 8)
        wk_rms, wd_rms = math.sqrt(wk / count), math.sqrt(wd / count)
        weighted = wk_rms if self._is_vertical else wd_rms
        vdv = (fourth / self._rate) ** 0.25
        return Measures(count / self._rate, peak, weighted, wk_rms, wd_rms, mtvv, vdv, max_rms, velocity)


def _merged(table: Floats, starts: np.ndarray) -> Floats:
    if not len(table):
        return table
    return np.hstack([np.add.reduceat(table[:, :_SUMS], starts), np.fmax.reduceat(table[:, _SUMS:], starts)])


class RunningSpectrum:
    """Welch's spectrum of a stream, to an arbitrary scale. It says at which frequency to read a curve.

    A segment counts by the square of its energy, so hours of noise do not outweigh the strong events.
    """

    def __init__(self, sample_rate_hz: float) -> None:
        self._hop = max(round(_SEGMENT_S * sample_rate_hz / 2), 4)
        self._held = np.zeros(self._hop)
        self._taper = np.hanning(2 * self._hop + 1)[:-1]
        self._power = np.zeros(self._hop + 1)
        self.frequencies_hz = np.fft.rfftfreq(2 * self._hop, 1 / sample_rate_hz)[1:]
        #: The greatest mean of a segment. A deck's acceleration has none, so it is a shift of the offset.
        self.greatest_mean = 0.0

    def add(self, acceleration: Floats) -> None:
        samples = np.concatenate([self._held, np.where(np.isnan(acceleration), 0, acceleration)])
        segments = len(samples) // self._hop - 1
        self._power += self._power_of(samples)
        self._held = samples[segments * self._hop :].copy()

    def power(self) -> Floats:
        return (self._power + self._power_of(np.r_[self._held, np.zeros(2 * self._hop)]))[1:]

    def peaks_hz(self, share: float = 1.0) -> list[float]:
        """Rising frequencies of the peaks above 0.3 Hz that have at least `share` of the highest's power."""
        power = self.power()
        inner = power[1:-1]
        summits = np.flatnonzero(
            (inner > power[:-2]) & (inner >= power[2:]) & (self.frequencies_hz[1:-1] > 0.3)
        )
        peaks = []
        for summit in summits[inner[summits] >= share * inner[summits].max(initial=0)]:
            left, top, right = np.log(power[summit : summit + 3] + 1e-300)
            between = 0.5 * (left - right) / (left - 2 * top + right or 1.0)
            peaks.append(float(self.frequencies_hz[summit + 1] + between * self.frequencies_hz[0]))
        return peaks

    def is_sharp(self, frequency_hz: float) -> bool:
        """Whether a peak falls away as a mode's does. A vehicle's passage makes a broad hump."""
        power, lines = self.power(), self.frequencies_hz
        at = int(np.abs(lines - frequency_hz).argmin())
        reach = max(round(0.2 * at), 2)
        sides = power[max(at - reach, 0) : at + 1], power[at : at + reach + 1]
        return all(side.min() < _SHARP * power[at] for side in sides)

    def _power_of(self, samples: Floats) -> Floats:
        if len(samples) < 2 * self._hop:
            return np.zeros(self._hop + 1)
        lines = np.fft.rfft(sliding_window_view(samples, 2 * self._hop)[:: self._hop] * self._taper)
        power = lines.real**2 + lines.imag**2
        self.greatest_mean = max(self.greatest_mean, math.sqrt(power[:, 0].max()) / self._hop)
        return power.sum(axis=1) @ power
