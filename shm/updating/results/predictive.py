"""A predictive interval that keeps draws, for ArviZ's predictive checks."""

import zlib
from typing import Any

import numpy as np

from shm.records import Floats
from shm.updating.likelihood.scalars import Observation
from shm.updating.results.intervals import Interval

DRAWS = 250


class Predictive(Interval):
    """`draws` is no field, so it never reaches JSON. Equally many samples are thinned alike."""

    draws: Floats

    @classmethod
    def keeping(cls, interval: Interval, samples: Floats) -> "Predictive":
        kept = cls(interval.mean, interval.low, interval.high)
        chosen = np.resize(np.random.default_rng(0).permutation(len(samples)), DRAWS)
        object.__setattr__(kept, "draws", samples[chosen])
        return kept


def replicated(observation: Observation, centres: Floats, errors: Floats | float) -> Floats:
    """One measurement for each of `centres`. Those of a correlation group share that part of their error."""

    def normals(*key: Any) -> Floats:
        seed = zlib.crc32(repr((observation.quantity, *key)).encode())
        return np.random.default_rng(seed).standard_normal(len(centres))

    own = observation.sensor, observation.run, observation.mode, observation.measured
    parts = [*(normals(*group) for group in enumerate(observation.correlation_groups)), normals("model", own)]
    model_error = errors * observation.error_scale * np.sum(parts, axis=0) / np.sqrt(len(parts))
    return observation.unscaled(centres + model_error + observation.sd * normals("measurement", own))
