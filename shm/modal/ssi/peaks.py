"""The spectrum as a witness: peaks that the poles must explain, and peaks that belong to the load.

Two modes add their responses, while a peak in the load multiplies a mode's. With L the power of a resonance,

    two modes:                S(f) = f^p (a L1 + b L2) + noise
    a mode under such a load: S(f) = f^p L1 (a + b L2) + noise

The second falls away faster on both sides. Both are fitted by Whittle's likelihood, the sum over lines of
ln S + P / S for the measured power P.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shm.modal.ssi import settings
from shm.modal.ssi.bursts import sample_gains
from shm.modal.ssi.subspace import Subspace
from shm.records import Floats


@dataclass(frozen=True, eq=False)
class BandSpectrum:
    """The real part of the spectral density matrix of a model's channels, with bursts weighted down."""

    frequency_hz: Floats
    density: Floats
    #: The independent averages in each line.
    averages: float

    @classmethod
    def of(cls, subspace: Subspace, rate_hz: float) -> "BandSpectrum":
        longest = max(map(len, subspace.records))
        length = longest // -(-longest // settings.PEAK_SEGMENT)
        density = np.zeros((length // 2 + 1, subspace.channels, subspace.channels))
        powers = []
        for values, weights in zip(subspace.records, subspace.weights, strict=True):
            gains = sample_gains(weights, len(values))
            bell = np.hanning(min(length, len(values))) ** settings.PEAK_TAPER
            for first in range(0, max(len(values) - length, 0) + 1, length):
                part = values[first : first + length]
                taper = bell * gains[first : first + length]
                weighted = (part - part.mean(axis=0)) * taper[:, None]
                lines = np.fft.rfft(weighted, length, axis=0)
                parts = np.stack([lines.real, lines.imag], axis=1)
                density += parts.transpose(0, 2, 1) @ parts
                steps = np.array_split(np.diff(weighted, axis=0) ** 2, settings.STEADINESS_PARTS)
                powers += [step.sum() for step in steps]
        # Where a few moments hold most of the vibration, neighbouring lines repeat each other.
        even = np.sum(powers) ** 2 / max(np.sum(np.square(powers)), np.finfo(float).tiny)
        return cls(np.arange(len(density)) * rate_hz / length, density, even / settings.STEADINESS_PARTS)

    def along(self, shape: Floats) -> Floats:
        return np.maximum(self.density @ shape @ shape, np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class Peak:
    frequency_hz: float
    #: Over the model's own channels.
    shape: Floats
    #: Whether it is among the highest of its band.
    is_dominant: bool


def strong_peaks(spectrum: BandSpectrum, low_hz: float, high_hz: float) -> list[Peak]:
    """The peaks that stand far above both their sides, as a filter's corner and chance do not."""
    hertz = spectrum.frequency_hz
    totals = np.append(0, np.cumsum(np.trace(spectrum.density, axis1=1, axis2=2)))
    places = np.exp(np.arange(np.log(hertz[2]), np.log(hertz[-1]), settings.PEAK_WIDTH / settings.PEAK_STEPS))
    # A short record has too few lines in that width, and takes more.
    halves = (
        np.maximum(places * settings.PEAK_WIDTH, hertz[1] * settings.LEAST_PEAK_AVERAGES / spectrum.averages)
        / 2
    )
    first, stop = (np.searchsorted(hertz, places + side * halves) for side in (-1, 1))
    level = (totals[stop] - totals[first]) / np.maximum(stop - first, 1)
    is_sure = halves < places * settings.PEAK_SIDES[0]
    is_sought = is_sure & (places >= low_hz) & (places <= high_hz)
    near, far = (round(reach / settings.PEAK_WIDTH * settings.PEAK_STEPS) for reach in settings.PEAK_SIDES)
    peaks = []
    for at in np.flatnonzero(is_sought).tolist():
        sides = level[max(at - far, 0) : max(at - near, 0)], level[at + near : at + far]
        start = max(at - near, 0)
        if start + np.argmax(level[start : at + near]) != at or not min(map(len, sides)):
            continue
        if level[at] > settings.STRONG_PEAK * max(
            np.quantile(side, settings.SIDE_QUANTILE) for side in sides
        ):
            density = spectrum.density[first[at] : stop[at]]
            centre = np.average(hertz[first[at] : stop[at]], weights=np.trace(density, axis1=1, axis2=2))
            is_dominant = level[at] > settings.DOMINANT_PEAK * level[is_sought].max()
            peaks.append(
                Peak(float(centre), np.linalg.eigh(density.sum(axis=0))[1][:, -1], bool(is_dominant))
            )
    return peaks


def load_peaks(spectrum: BandSpectrum, shape: Floats, poles: Sequence[tuple[float, float]]) -> list[int]:
    """Which of two poles of one shape, each a frequency and a damping, are no sure modes.

    Neither, if their responses add. Otherwise the broader one is the load's, or both if they are alike.
    """
    from scipy.optimize import least_squares

    (first_hz, _), (second_hz, _) = poles
    centre = np.sqrt(first_hz * second_hz)
    lines = np.flatnonzero(abs(np.log(spectrum.frequency_hz[1:] / centre)) < settings.LOAD_REACH) + 1
    bins = np.array_split(lines, min(len(lines), settings.LOAD_BINS))
    along = spectrum.along(shape)
    hertz, power = (
        np.array([values[part].mean() for part in bins]) for values in (spectrum.frequency_hz, along)
    )
    power /= power.max()

    def deviances(unknowns: Floats, multiplies: bool) -> Floats:
        ratios = hertz / (centre * np.exp(unknowns[:2, None]))
        widths = 2 * np.exp(unknowns[2:4, None]) * ratios
        first, second = widths**2 / ((1 - ratios**2) ** 2 + widths**2)
        a, b, noise = np.exp(unknowns[4:7])
        shaped = first * (a + b * second) if multiplies else a * first + b * second
        shares = power / (shaped * (hertz / centre) ** unknowns[7] + noise)
        return np.sign(shares - 1) * np.sqrt(2 * np.maximum(shares - 1 - np.log(shares), 0))

    def fit(order: Sequence[int], multiplies: bool) -> tuple[float, Floats]:
        places = np.log([poles[index][0] / centre for index in order])
        dampings = np.log(np.clip([poles[index][1] for index in order], *settings.LOAD_DAMPINGS))
        start = np.r_[places, dampings, -2.0 * multiplies, 2.0 * multiplies, np.log(power.min()), 0]
        bounds = [
            np.r_[places + side * settings.LOAD_SHIFT, [np.log(damping)] * 2, [side * 60] * 3, side * 4]
            for side, damping in zip((-1, 1), settings.LOAD_DAMPINGS, strict=True)
        ]
        start = np.clip(start, *bounds)
        found = least_squares(deviances, start, bounds=bounds, args=(multiplies,), max_nfev=40, ftol=1e-4)
        return found.cost * spectrum.averages * len(lines) / len(bins), found.x[2:4][np.argsort(order)]

    added = fit((0, 1), multiplies=False)[0]
    multiplied, dampings = min((fit(order, True) for order in ((0, 1), (1, 0))), key=lambda pair: pair[0])
    if added - multiplied < settings.LOAD_EVIDENCE:
        return []
    return [int(np.argmax(dampings))] if np.ptp(dampings) > np.log(settings.LOAD_BREADTH) else [0, 1]
