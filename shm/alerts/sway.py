"""Whether a lateral mode is feeding on its own motion, as it does when walkers lock in.

Wind and ordinary crowds also make a lightly damped mode swell and fade, so growth alone proves nothing. But
random pushes leave the mode's complex amplitude z a random walk that damping pulls back. If they add s^2 to
its variance each second, the mean of |z|^2 is s^2 / (2 zeta omega). Walkers who push in step with the deck's
velocity (Dallard et al. 2001) cancel the damping, and |z|^2 then grows far beyond that. The pushes are
measured by the steps in z that a smooth growth does not explain.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm.records import Floats

#: Wider than the guides' bands, since a crowd's own mass lowers a frequency.
BAND_HZ = (0.4, 1.3)
#: The amplitude is taken this often, over twice as long. Faster steps would reach beyond the narrow band in
#: which walkers push, and so understate their pushes.
STEP_S = 4
#: The past that is used, and the least of it that must have samples.
PAST_S, _LEAST_S = 124, 60
#: Random pushes make |z|^2 about exponential, so that 12 times its mean would be rare enough. The rest is
#: for the error in the pushes, and for an ordinary crowd, which may take half the damping away.
_UNEXPLAINED = 30.0
#: Of the amplitude, in 1/s: that of a damping ratio of -1 % at 0.8 Hz. A faster rise counts as a push.
_FASTEST_GROWTH = 0.05
#: The amplitude must be this many times what it was, on average, half the past ago.
_RISE = 1.2
#: The share of a random walk's variance in a step that is left after averaging under a Hann window.
_SMOOTHING = 0.59
_TUNING_S, _RESOLUTION_HZ = 40, 0.004


@dataclass(frozen=True)
class Sway:
    """The strongest motion in the band. `amplitude` is in m/s^2."""

    frequency_hz: float
    amplitude: float
    is_building_up: bool


def sway_of(values: Floats, rate_hz: float, damping: float) -> Sway | None:
    """At the end of `PAST_S` of lateral acceleration, with NaN where it is missing. None if the end is.

    `damping` is the ratio of the empty bridge's mode.
    """
    step = round(STEP_S * rate_hz)
    if rate_hz <= 2 * BAND_HZ[0] or len(values) < 2 * step or np.isnan(values[-2 * step :]).mean() > 0.5:
        return None
    frequency = _strongest_hz(values[-round(_TUNING_S * rate_hz) :], rate_hz)
    z = _amplitudes(values[len(values) % step :], step, frequency / rate_hz)
    if np.isnan(z[-1]):
        return None
    decay = damping * 2 * np.pi * frequency
    return Sway(frequency, float(abs(z[-1])), _is_building_up(z, step / rate_hz, decay))


def _strongest_hz(values: Floats, rate_hz: float) -> float:
    length = max(round(rate_hz / _RESOLUTION_HZ), len(values))
    tapered = np.nan_to_num(values - np.nanmean(values)) * np.hanning(len(values))
    frequencies = np.fft.rfftfreq(length, 1 / rate_hz)
    in_band = (BAND_HZ[0] <= frequencies) & (frequencies <= BAND_HZ[1])
    return float(frequencies[in_band][np.abs(np.fft.rfft(tapered, length))[in_band].argmax()])


def _amplitudes(values: Floats, step: int, cycles_per_sample: float) -> np.ndarray:
    """Complex, under overlapping windows. NaN where half of a window is missing."""
    blocks, window = sliding_window_view(values, 2 * step)[::step], np.hanning(2 * step)
    weights, known = window * ~np.isnan(blocks), np.nan_to_num(blocks)
    totals = weights.sum(axis=1)
    is_seen = totals > window.sum() / 2
    totals = np.where(is_seen, totals, 1.0)
    moving = weights * (known - ((weights * known).sum(axis=1) / totals)[:, None])
    turn = -2j * np.pi * cycles_per_sample
    z = 2 * (moving @ np.exp(turn * np.arange(2 * step))) * np.exp(turn * step * np.arange(len(blocks)))
    return np.where(is_seen, z / totals, np.nan)


def _is_building_up(z: np.ndarray, step_s: float, decay: float) -> bool:
    is_pair = ~np.isnan(z[:-1] + z[1:])
    if is_pair.sum() * step_s < _LEAST_S:
        return False
    before, after = z[:-1][is_pair], z[1:][is_pair]
    sizes = np.abs(after)
    # At its greatest, and so not the decay after a knock; and well up, and so not a machine's steady hum.
    if sizes[-1] < sizes.max() or not sizes[-1] > _RISE * sizes[: len(sizes) // 2].mean():
        return False
    growth = np.vdot(before, after) / max(np.vdot(before, before).real, np.finfo(float).tiny)
    growth /= max(abs(growth) / np.exp(_FASTEST_GROWTH * step_s), 1.0)
    pushes = np.abs(after - growth * before) ** 2 / _SMOOTHING
    # What is left of each push now; or, if that is more, what their average would keep up.
    left = pushes @ np.exp(-2 * decay * step_s * np.arange(len(pushes))[::-1])
    return bool(sizes[-1] ** 2 > _UNEXPLAINED * max(left, pushes.mean() / (2 * decay * step_s)))
