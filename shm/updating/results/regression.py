"""A sensor's peaks by regression on route and speed, with no physical model.

An impact factor, or the logarithm of a peak acceleration, is a sum of Gaussian processes: a level, a level
for each route, a smooth change with speed for all routes and for each, and scatter. An acceleration also has
a power of speed. Its level absorbs the sensor's place and gain. The terms' sizes are integrated out over
draws from their prior.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from shm.crossings import Route
from shm.records import Floats
from shm.updating import settings
from shm.updating.likelihood.error_terms import speed_correlation

_SIZE_DRAWS, _SAMPLES = 300, 1000
_SIZE_SPREAD = 1.0  # of their logarithms: a factor of five either way is likely enough
#: A route and a speed.
Crossing = tuple[Route, float]


@dataclass(frozen=True)
class PeakPrior:
    """The deviations of the level and of the power of speed, that power's mean, and the other terms' size."""

    level_sd: float
    power: float
    power_sd: float
    size: float

    @classmethod
    def of(cls, quantity: str) -> "PeakPrior":
        if quantity == "impact_factor":  # codes allow 0.3 as an upper bound, which is two deviations
            return cls(0.15, 0.0, 0.0, settings.FACTOR_ERROR)
        # Peaks grow about as the speed does. Measured powers lie between 0 and 2.
        return cls(3.0, 1.0, 0.5, settings.LOG_PEAK_ERROR)


class PeakRegression:
    """Fitted to `values`: the crossings' impact factors, or the logarithms of their peak accelerations."""

    def __init__(self, quantity: str, crossings: Sequence[Crossing], values: Floats) -> None:
        self.prior, self.crossings = PeakPrior.of(quantity), crossings
        spreads = _SIZE_SPREAD * np.random.default_rng(0).standard_normal((_SIZE_DRAWS, 4))
        self._variances = (self.prior.size * np.exp(spreads)) ** 2
        self._misfit = values - self.prior.power * _log_speeds(crossings)
        scatter = self._variances[:, -1, None, None] * np.eye(len(crossings))
        covariances = self._covariances(crossings, crossings) + scatter
        self._precisions, self._log_determinants = (
            np.linalg.inv(covariances),
            np.linalg.slogdet(covariances)[1],
        )

    def _covariances(self, first: Sequence[Crossing], second: Sequence[Crossing]) -> Floats:
        """(draws, first, second), without the scatter."""
        same, smooth = likeness(first, second)
        trend = np.outer(_log_speeds(first), _log_speeds(second))
        known = self.prior.level_sd**2 + self.prior.power_sd**2 * trend
        return known + np.tensordot(self._variances[:, :-1], [same, smooth, same * smooth], 1)

    def _mixture(self, wanted: Sequence[Crossing], without: Collection[int]) -> tuple[Floats, Floats, Floats]:
        """Each draw's weight, and its means and variances (draws, wanted) for new crossings."""
        precisions, log_determinants, lost = self._precisions, self._log_determinants, list(without)
        if lost:  # by the inverse of a partitioned matrix, which leaves zeros in their rows
            block = precisions[:, lost][:, :, lost]
            precisions = precisions - precisions[:, :, lost] @ np.linalg.solve(block, precisions[:, lost])
            log_determinants = log_determinants + np.linalg.slogdet(block)[1]
        information, across = precisions @ self._misfit, self._covariances(wanted, self.crossings)
        deviance = information @ self._misfit + log_determinants
        weights, logs = np.exp((deviance.min() - deviance) / 2), _log_speeds(wanted)
        means = self.prior.power * logs + np.einsum("dws,ds->dw", across, information)
        unconditioned = self.prior.level_sd**2 + (self.prior.power_sd * logs) ** 2
        variances = unconditioned + self._variances.sum(axis=1)[:, None]
        variances -= np.sum(across @ precisions * across, axis=2)
        return weights / weights.sum(), means, np.maximum(variances, 0.0)

    def moments(self, wanted: Sequence[Crossing], without: Collection[int] = ()) -> tuple[Floats, Floats]:
        """The means and variances of new crossings, as if those numbered `without` had not been measured."""
        weights, means, variances = self._mixture(wanted, without)
        return weights @ means, weights @ (variances + (means - weights @ means) ** 2)

    def samples(
        self, wanted: Sequence[Crossing], rng: np.random.Generator, without: Collection[int] = ()
    ) -> Floats:
        """(wanted, samples)."""
        weights, means, variances = self._mixture(wanted, without)
        drawn = rng.choice(_SIZE_DRAWS, _SAMPLES, p=weights)
        return (means[drawn] + np.sqrt(variances[drawn]) * rng.standard_normal((_SAMPLES, len(wanted)))).T


def likeness(first: Sequence[Crossing], second: Sequence[Crossing]) -> tuple[Floats, Floats]:
    """(first, second): 1 where the route is the same, and the correlation that their speeds give peaks."""
    same = np.array([[mine == theirs for theirs, _ in second] for mine, _ in first], dtype=float)
    speeds = np.array([speed for _, speed in (*first, *second)])
    return same, speed_correlation(speeds, settings.PEAK_SPEEDS)[: len(first), len(first) :]


def _log_speeds(crossings: Sequence[Crossing]) -> Floats:
    return np.log(np.array([speed for _, speed in crossings]) / settings.REFERENCE_SPEED)
