"""A peak as the histories predict it, pooled with the regression on the measured peaks.

The histories know the physics, but a peak is a small part of what they fit, and vibration that they cannot
place lifts it. The regression knows only the peaks. Their errors differ, so the geometric mean of their two
densities predicts better than either: each counts by its precision, and neither's data count twice.
"""

from collections.abc import Collection, Sequence

import numpy as np

from shm.records import Floats
from shm.updating import settings
from shm.updating.results.regression import Crossing, PeakRegression, likeness


class PeakPool:
    """For one sensor. `left_out` holds the histories' samples of each of `values`, with its run left out."""

    def __init__(
        self, quantity: str, crossings: Sequence[Crossing], values: Floats, left_out: Sequence[Floats]
    ) -> None:
        self.regression, self.crossings = PeakRegression(quantity, crossings, values), crossings
        self._misses, self._nearness = np.zeros((2, len(values)))
        for index, (crossing, samples) in enumerate(zip(crossings, left_out, strict=True)):
            mean, variance = self._moments(samples[None], [crossing], [index])
            self._misses[index] = ((values[index] - mean) ** 2 / variance)[0]
            self._nearness[index] = self._nearness_to_runs([crossing], [index])[0]

    def _moments(
        self, samples: Floats, wanted: Sequence[Crossing], without: Collection[int]
    ) -> tuple[Floats, Floats]:
        means, variances = self.regression.moments(wanted, without)
        share = variances / (variances + samples.var(axis=1))
        return share * samples.mean(axis=1) + (1 - share) * means, 2 * share * samples.var(axis=1)

    def _nearness_to_runs(self, wanted: Sequence[Crossing], without: Collection[int]) -> Floats:
        """From 0 to 1, which is a repeat of a measured run."""
        same, smooth = likeness(wanted, self.crossings)
        return np.delete(same * smooth**2, list(without), axis=1).max(axis=1, initial=0.0)

    def pooled(self, samples: Floats, wanted: Sequence[Crossing], without: Collection[int] = ()) -> Floats:
        """The histories' (wanted, samples), moved and scaled, as if the runs `without` had not been measured.

        Left-out repeats show how wide a repeat's interval must be. They say nothing of an untested speed,
        where the regression's confidence is its prior's. There the histories' own doubt stands.
        """
        means, variances = self._moments(samples, wanted, without)
        nearness = self._nearness_to_runs(wanted, without)
        weights = np.outer(nearness, self._nearness)
        weights[:, list(without)] = 0.0
        variances *= (settings.WIDTH_WEIGHT + weights @ self._misses) / (
            settings.WIDTH_WEIGHT + weights.sum(axis=1)
        )
        of_histories = samples.var(axis=1) + (samples.mean(axis=1) - means) ** 2
        variances = np.maximum(variances, (1 - nearness) * of_histories)
        scores = (samples.T - samples.mean(axis=1)) / np.maximum(samples.std(axis=1), 1e-300)
        return (means + np.sqrt(variances) * scores).T
