"""Automatic decimation: a cascade of bands, each at a third of the rate of the one above.

Every mode is then seen with 2.2 to 10 samples a cycle, wherever it lies, and no first mode need be guessed.
Truncating the cosine transform decimates with no aliasing and leaves white noise white, so the subspace model
spends none of its order on a filter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct

from shm.modal import settings
from shm.modal.signals import Signals, principal_axes, storage_type, without_trend
from shm.records import Flags, Floats, stretches

_MEDIAN_OVER_SD = 0.6745  # of the magnitude of Gaussian noise


@dataclass(frozen=True, eq=False)
class Band:
    """Scaled records at one rate, and the frequencies that are sought in them."""

    records: tuple[Floats, ...]
    usable: tuple[Flags, ...]
    rate_hz: float
    low_hz: float
    high_hz: float
    #: Between the channels, of the vibration in this band alone.
    covariance: Floats

    def axes(self, most: int) -> Floats:
        return principal_axes(self.covariance, most)


class Cascade:
    """The bands of records that share their channels and rate."""

    def __init__(self, records: Sequence[Signals], fmin: float, fmax: float) -> None:
        self._usable = [record.usable for record in records]
        self._rate_hz = records[0].rate_hz
        self._fmin, self._fmax = fmin, min(fmax, settings.TOP * self._rate_hz)
        self._transforms = [_transform(record.values) for record in records]
        #: Each channel's noise floor. Divided by it, a clean channel counts for more than a noisy one.
        self.scales = self._noise_floors()
        for transform in self._transforms:
            transform /= self.scales

    def bands(self, least_samples: int, sure_samples: int = 0) -> Iterator[Band]:
        """From the highest band down to the last whose longest record has `least_samples`.

        A band reaches further down where the next has fewer than `sure_samples`.
        """
        rate_hz, high_hz = min(self._rate_hz, self._fmax / settings.BAND_TOP), self._fmax
        longest_s, total_s = (measure(map(len, self._usable)) / self._rate_hz for measure in (max, sum))
        while high_hz > self._fmin and longest_s * rate_hz >= least_samples:
            is_last = longest_s * rate_hz / settings.BAND_STEP < least_samples
            is_wide = is_last or total_s * rate_hz / settings.BAND_STEP < sure_samples
            low_hz = max(
                self._fmin, (settings.LAST_BAND_BOTTOM if is_wide else settings.BAND_BOTTOM) * rate_hz
            )
            yield self._band(rate_hz, low_hz, high_hz)
            if low_hz == self._fmin:
                return
            rate_hz /= settings.BAND_STEP
            high_hz = settings.BAND_TOP * rate_hz

    def _lines(self, transform: Floats, low_hz: float, high_hz: float) -> Floats:
        per_hz = 2 * len(transform) / self._rate_hz
        return transform[int(low_hz * per_hz) : int(high_hz * per_hz) + 1]

    def _noise_floors(self) -> Floats:
        lines = [self._lines(transform, 0, self._fmax) for transform in self._transforms]
        floors = np.empty(lines[0].shape[1])
        for column in range(len(floors)):
            sizes = np.concatenate([abs(part[:, column]) for part in lines], dtype=float)
            sizes = sizes[sizes > 0] if sizes.any() else sizes  # a record that lacks a channel holds zeros
            floors[column] = max(
                np.median(sizes) / _MEDIAN_OVER_SD, settings.LEAST_NOISE_FLOOR * np.sqrt(np.mean(sizes**2))
            )
        return np.where(floors > 0, floors, 1.0)

    def _band(self, rate_hz: float, low_hz: float, high_hz: float) -> Band:
        records: list[Floats] = []
        usable, covariance = [], np.zeros((len(self.scales),) * 2)
        longest = max(len(transform) for transform in self._transforms)
        share = round(longest * rate_hz / self._rate_hz) / longest
        for flags, transform in zip(self._usable, self._transforms, strict=True):
            samples = round(len(transform) * share)
            if samples < settings.LEAST_BAND_SAMPLES:
                continue
            records.append(np.empty((samples, transform.shape[1]), storage_type(samples)))
            for columns in _column_groups(transform):
                records[-1][:, columns] = idct(transform[:samples, columns], axis=0, norm="ortho")
            usable.append(_usable_at(flags, samples))
            lines = self._lines(transform, low_hz, high_hz)
            for first in range(0, len(lines), settings.PIECE_SAMPLES):
                piece = lines[first : first + settings.PIECE_SAMPLES].astype(float, copy=False)
                covariance += piece.T @ piece
        return Band(tuple(records), tuple(usable), share * self._rate_hz, low_hz, high_hz, covariance)


def _column_groups(values: Floats) -> list[slice]:
    """A long record is transformed a channel at a time, so that the scratch arrays stay small."""
    is_long = len(values) > settings.LONG_SAMPLES
    return [slice(column, column + 1) for column in range(values.shape[1])] if is_long else [slice(None)]


def _transform(values: Floats) -> Floats:
    # Each channel lies in one piece, since all the work on it runs down the columns.
    transform: Floats = np.empty(values.shape, storage_type(len(values)), order="F")
    for columns in _column_groups(values):
        level = without_trend(values[:, columns]).astype(transform.dtype, copy=False)
        transform[:, columns] = dct(level, axis=0, norm="ortho", overwrite_x=True)
    return transform


def _usable_at(usable: Flags, samples: int) -> Flags:
    """The flags at a lower rate, at which a gap of under one sample no longer matters."""
    share = samples / len(usable)
    flags = np.ones(samples, dtype=bool)
    for first, stop in stretches(~usable) * share:
        if stop - first >= 1:
            flags[max(int(first) - 1, 0) : int(stop) + 2] = False
    return flags
