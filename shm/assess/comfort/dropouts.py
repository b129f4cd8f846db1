"""Zeros that a logger writes in place of an accelerometer's missing samples."""

from dataclasses import dataclass, field

import numpy as np

from shm.records import Floats
from shm.units import GRAVITY

_RECENT = 8
#: A reading within this share of gravity is taken for it.
_NEAR_GRAVITY = 0.5


@dataclass
class Dropouts:
    """Exact zeros that follow readings of gravity are a logger's filling, not free fall."""

    #: The last readings that were neither zero nor missing.
    recent: Floats = field(default_factory=lambda: np.zeros(_RECENT))
    samples: int = 0

    def as_missing(self, values: Floats) -> Floats:
        is_zero = values == 0
        is_read = np.isfinite(values) & ~is_zero
        readings = np.concatenate([self.recent, values if is_read.all() else values[is_read]])
        self.recent = readings[-_RECENT:].copy()
        if not is_zero.any() or 1 - np.abs(readings).max() / GRAVITY > _NEAR_GRAVITY:
            return values
        others = np.cumsum(np.r_[0, np.abs(np.abs(readings) / GRAVITY - 1) > _NEAR_GRAVITY])
        is_filling = is_zero & (others[_RECENT:] == others[:-_RECENT])[np.cumsum(is_read)]
        self.samples += int(is_filling.sum())
        return np.where(is_filling, np.nan, values)
