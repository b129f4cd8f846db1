"""Weights that fall as the variance of the excitation rises, so that a few bursts do not decide all.

The excitation is judged by what a short autoregression cannot predict. Weighting by the response itself would
favour moments when a mode is small, and bias its damping.
"""

import numpy as np

from shm.modal.ssi import settings
from shm.modal.ssi.subspace import window_covariance, windows, with_ridge
from shm.records import Floats


def weigh_bursts(records: list[Floats], weights: list[Floats], rows: int) -> list[Floats]:
    """The weights of each record's windows, lowered in bursts.

    An autoregression that is fitted to the bursts amplifies the noise between them, which hides how strong
    they are. It is therefore fitted again with the weights that it gave.
    """
    lowered = weights
    for _ in range(settings.BURST_ROUNDS):
        before, lowered = lowered, _lowered(records, weights, lowered, rows)
        pairs = zip(lowered, before, strict=True)
        if (
            np.concatenate([new < settings.BURST_WEIGHT * old for new, old in pairs]).mean()
            < settings.BURST_SHARE
        ):
            break
    return lowered


def _lowered(records: list[Floats], weights: list[Floats], fitted: list[Floats], rows: int) -> list[Floats]:
    lags, channels = min(rows, settings.BURST_LAGS), records[0].shape[1]
    pairs = zip(records, fitted, strict=True)
    total = np.sum(
        [window_covariance(values[rows - lags :], weight, lags + 1) for values, weight in pairs], axis=0
    )
    root = np.linalg.cholesky(with_ridge(total))
    # From a window to the whitened error of predicting its last sample, and from that to the error itself.
    whitening, colouring = np.linalg.inv(root)[-channels:].T, root[-channels:, -channels:].T
    piece = max(
        rows, settings.BURST_PIECE_VALUES // channels, sum(map(len, weights)) // settings.MOST_BURST_PIECES
    )
    whitened, plain = [], []
    for values, weight in zip(records, weights, strict=True):
        # The errors that count for a window are those at the start of its future.
        stacked = windows(values, lags + 1)[rows - lags :][: len(weight) + settings.GAP + 2]
        errors = (
            stacked[first : first + piece + settings.GAP + 2].copy() @ whitening
            for first in range(0, len(weight), piece)
        )
        powers = np.array([(_power(error), _power(error @ colouring)) for error in errors])
        whitened.append(powers[:, 0])
        # A window just before a sudden onset has it in its future.
        plain.append(np.maximum(powers[:, 1], np.append(powers[1:, 1], 0)))
    # Whitening hides a burst of one source, such as the ground, among the channels' steady noise.
    factors = zip(
        _factors(whitened, weights, piece, settings.BURST_OVER_MEDIAN),
        _factors(plain, weights, piece, settings.ONE_SOURCE_OVER_MEDIAN),
        strict=True,
    )
    lowered = [np.repeat(np.minimum(*pair), piece) for pair in factors]
    return [
        np.multiply(weight, part[: len(weight)], out=part[: len(weight)])
        for part, weight in zip(lowered, weights, strict=True)
    ]


def _power(values: Floats) -> float:
    """The mean square. `np.mean` would cost more than the arithmetic on these thousands of short pieces."""
    return np.add.reduce(values * values, axis=None) / values.size


def _factors(powers: list[Floats], weights: list[Floats], piece: int, over_median: float) -> list[Floats]:
    usual = np.concatenate(
        [power[weight[::piece] > 0] for power, weight in zip(powers, weights, strict=True)]
    )
    if not len(usual):
        return [np.ones(len(power)) for power in powers]
    limit = max(
        over_median * np.median(usual), settings.LEAST_BURST_LEVEL * usual.mean(), np.finfo(float).tiny
    )
    return [limit / np.maximum(power, limit) for power in powers]


def sample_gains(weights: Floats, samples: int) -> Floats:
    """What each sample of a record is multiplied by, to have the weight of the window about it."""
    margin = samples - len(weights)
    gains = np.pad(weights, (margin // 2, margin - margin // 2), mode="edge")
    return np.sqrt(gains, out=gains)
