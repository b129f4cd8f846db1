"""Frequency domain decomposition (FDD) and its enhanced form (EFDD): a second opinion that fits no model.

A mode is a peak of the first singular value of the spectral density matrix, and its shape is the singular
vector there. FDD reads frequency and damping off the peak. EFDD takes the bell of lines that share its shape
back to a correlation function, and reads them from its phase and its decay. Neither gives a variance.

Neither separates close modes of similar shape.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from shm.modal import settings
from shm.modal.bands import Band, Cascade
from shm.modal.results import ModalResult, Mode
from shm.modal.settings import MAX_DAMPING
from shm.modal.shapes import mac_matrix
from shm.modal.signals import Signals, moving_mean
from shm.modal.spectra import line_spectra
from shm.modal.ssi.stabilisation import are_twins
from shm.records import Complexes, Floats


def identify_by_decomposition(
    records: Sequence[Signals], fmin: float, fmax: float, *, decays: bool, enhanced: bool
) -> ModalResult:
    """The modes of records that share their channels and rate."""
    cascade = Cascade(records, fmin, fmax)
    modes: list[Mode] = []
    for band in reversed(
        list(cascade.bands(settings.FDD_DECAY_SAMPLES if decays else settings.FDD_AMBIENT_SAMPLES))
    ):
        lower = list(modes)
        for frequency, damping, shape in _peaks(band, decays=decays, enhanced=enhanced):
            if damping > MAX_DAMPING or any(
                are_twins((frequency, other.frequency_hz), (damping, settings.FDD_TWIN_DISTANCE), 1.0)
                for other in lower
            ):
                continue
            estimates = (frequency, np.nan, damping, np.nan)
            mode = records[0].mode(
                estimates, shape, np.zeros(len(shape)), cascade.scales, "efdd" if enhanced else "fdd"
            )
            modes.append(replace(mode, shape_sd={}))
    return ModalResult(
        modes=tuple(mode for mode in modes if mode.damping_ratio > 0),
        harmonics_hz=tuple(mode.frequency_hz for mode in modes if mode.damping_ratio <= 0),
    )


def _peaks(band: Band, *, decays: bool, enhanced: bool) -> list[tuple[float, float, Complexes]]:
    """The frequency, damping and shape of each clear peak. A steady tone has a damping of zero."""
    from scipy.signal import find_peaks

    longest = max(len(values) for values in band.records)
    length = (
        2 * longest
        if decays
        else min(settings.FDD_LONGEST_SEGMENT, longest // settings.FDD_SEGMENT_PARTS * 2)
    )
    parts = [values for values in band.records if decays or len(values) >= length]
    spectra = np.concatenate(
        [line_spectra(values, length, length // 2 + 1, tapered=not decays) for values in parts], axis=1
    )
    reduced = spectra @ band.axes(settings.FDD_CHANNELS)
    density = reduced.transpose(0, 2, 1) @ reduced.conj()
    width = settings.FDD_DECAY_LINES if decays else settings.FDD_AMBIENT_LINES
    smooth = sum(np.roll(density, shift - width // 2, axis=0) for shift in range(width))
    powers, vectors = np.linalg.eigh(smooth)
    level, vectors = np.log(powers[:, -1] + np.finfo(float).tiny), vectors[:, :, -1]
    # The level of noise scatters by the inverse root of the number of averages.
    prominence = min(
        max(
            settings.FDD_PROMINENCE_DEVIATIONS / np.sqrt(settings.FDD_LINES_PER_AVERAGE * spectra.shape[1]),
            settings.FDD_LEAST_PROMINENCE,
        ),
        settings.FDD_SURE_PROMINENCE,
    )
    background = np.quantile(level[len(level) // 10 : len(level) * 8 // 10], settings.FDD_BACKGROUND)
    lag_window = None if decays else np.fft.irfft(abs(np.fft.rfft(np.hanning(length), 2 * length)) ** 2)
    found, heights = [], []
    for peak in find_peaks(
        level, height=background + (settings.FDD_DECAY_HEIGHT if decays else settings.FDD_AMBIENT_HEIGHT)
    )[0]:
        if not band.low_hz <= peak * band.rate_hz / length <= band.high_hz:
            continue
        # Seen along its own shape, a mode stands clear of a close neighbour that has another.
        along = np.log(abs(smooth @ vectors[peak] @ vectors[peak].conj()) + np.finfo(float).tiny)
        peaks = find_peaks(along, prominence=prominence)[0].tolist()
        if peak not in peaks:
            continue
        bounds = [0, *(a + np.argmin(along[a:b]) for a, b in pairwise(peaks)), len(level)]
        first, stop = bounds[peaks.index(peak) :][:2]
        reach = peak / settings.FDD_BELL_PARTS
        lines = np.arange(max(first, int(peak - reach)), min(stop, int(peak + reach) + 1))
        lines = lines[mac_matrix(vectors[lines], vectors[peak][None])[:, 0] > settings.FDD_BELL_MAC]
        series = reduced @ vectors[peak].conj()
        bell = np.zeros(len(level))
        bell[lines] = np.sum(abs(series[lines]) ** 2, axis=1)
        pole = _from_correlation(bell, length, lag_window)
        if not enhanced and pole.real < 0:
            pole = _from_half_power(moving_mean(bell, width), peak, length)
        near = slice(peak - 1, peak + 2)
        shape = np.einsum("lsc,ls->c", spectra[near], series[near].conj())
        found.append((abs(pole) * band.rate_hz / (2 * np.pi), -pole.real / abs(pole), shape))
        heights.append(level[peak])
    ranked = [found[index] for index in np.argsort(heights)[::-1]]
    return [
        peak for rank, peak in enumerate(ranked) if not any(_are_one(peak, other) for other in ranked[:rank])
    ]


def _are_one(first: tuple[float, float, Complexes], second: tuple[float, float, Complexes]) -> bool:
    likeness = mac_matrix(first[2][None], second[2][None])[0, 0]
    return are_twins((first[0], second[0]), (first[1], second[1]), likeness)


def _from_half_power(bell: Floats, peak: int, length: int) -> complex:
    """The pole, in radians a sample, from the peak's place and its width at half its height."""
    return 2 * np.pi * complex(-np.sum(bell > 0.5 * bell[peak]) / 2, peak) / length


def _from_correlation(bell: Floats, length: int, lag_window: Floats | None) -> complex:
    """The pole, in radians a sample, from the bell's correlation function."""
    correlation = np.fft.ifft(bell, length)[: length // settings.EFDD_LAG_PARTS]
    if lag_window is not None:  # the taper's own decay would pass for damping
        correlation = correlation / lag_window[: len(correlation)]
    envelope = abs(correlation) / abs(correlation[0])
    stop = max(int(np.argmax(np.append(envelope, 0) < settings.EFDD_LAST_ENVELOPE)), 4)
    lags = np.arange(stop // settings.EFDD_SKIPPED_PARTS, stop)
    logs = np.log(envelope[lags]) + 1j * np.unwrap(np.angle(correlation[:stop]))[lags]
    pole = complex(np.polyfit(lags, logs, 1, w=envelope[lags])[0])
    return 1j * pole.imag if envelope[stop - 1] > settings.EFDD_TONE_ENVELOPE else pole
