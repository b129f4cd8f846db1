"""Accelerometers whose place is not given, so that the physical model cannot predict them.

The logarithm of a peak is a sum of Gaussian processes: a level and a power of speed, which absorb the
sensor's place and gain, a level for each route, a smooth change with speed for all routes and for each, and
scatter. The terms' sizes are integrated out over draws from their prior.
"""

from collections.abc import Sequence

import numpy as np

from shm.crossings import Route
from shm.records import Floats
from shm.updating import settings
from shm.updating.likelihood.error_terms import speed_correlation

_SIZE_DRAWS, _SAMPLES = 400, 1000
_SIZE_SPREAD = 1.0  # of their logarithms: a factor of five either way is likely enough
_ANY_LEVEL = 3.0
#: Peaks grow about as the speed does. Measured powers lie between 0 and 2.
_POWER, _POWER_SD = 1.0, 0.5
#: A route and a speed.
Crossing = tuple[Route, float]


class PeakRegression:
    """Over some crossings, of which any may be taken as measured."""

    def __init__(self, crossings: Sequence[Crossing], seed: int) -> None:
        routes, speeds = [route for route, _ in crossings], np.array([speed for _, speed in crossings])
        same = np.array([[mine == theirs for theirs in routes] for mine in routes])
        smooth, logs = (
            speed_correlation(speeds, settings.PEAK_SPEEDS),
            np.log(speeds / settings.REFERENCE_SPEED),
        )
        self._terms = np.array([same, smooth, same * smooth, np.eye(len(speeds))])
        self._known, self._trend = _ANY_LEVEL**2 + _POWER_SD**2 * np.outer(logs, logs), _POWER * logs
        self._rng = np.random.default_rng([seed, 4])
        spreads = _SIZE_SPREAD * self._rng.standard_normal((_SIZE_DRAWS, len(self._terms)))
        self._variances = (settings.UNPLACED_ERROR * np.exp(spreads)) ** 2

    def _covariances(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        block = np.ix_(rows, columns)
        return self._known[block] + np.tensordot(self._variances, self._terms[:, block[0], block[1]], 1)

    def samples(self, seen: Sequence[int], peaks: Floats, wanted: Sequence[int]) -> Floats:
        """(wanted, samples) of new crossings' peaks, given the `peaks` of the crossings `seen`."""
        misfit = np.log(np.maximum(peaks, 1e-30)) - self._trend[list(seen)]
        covariances, across = self._covariances(seen, seen), self._covariances(wanted, seen)
        precisions = np.linalg.inv(covariances)
        information = precisions @ misfit
        deviance = information @ misfit + np.linalg.slogdet(covariances)[1]
        weights = np.exp((deviance.min() - deviance) / 2)
        means = self._trend[list(wanted)] + np.einsum("dws,ds->dw", across, information)
        variances = self._known[wanted, wanted] + self._variances.sum(axis=1)[:, None]
        variances -= np.sum(across @ precisions * across, axis=2)
        drawn = self._rng.choice(_SIZE_DRAWS, _SAMPLES, p=weights / weights.sum())
        normals = self._rng.standard_normal((_SAMPLES, len(wanted)))
        return np.exp(means[drawn] + np.sqrt(np.maximum(variances[drawn], 0.0)) * normals).T
