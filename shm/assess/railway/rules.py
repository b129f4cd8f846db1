"""The formulas of EN 1991-2:2003, from secondary sources. Spans are in metres, and damping is a ratio."""

import math

import numpy as np

from shm.config.railway import Construction
from shm.records import Floats

#: HSLM-B, and not HSLM-A, is the load model of a simple span shorter than this.
HSLM_B_BELOW_M = 7.0
LEAST_CUTOFF_HZ, LEAST_MODES = 30.0, 3
#: For each construction, in per cent: the least damping from 20 m up, and its rise for each metre less.
_LEAST_DAMPING: dict[Construction, tuple[float, float]] = {
    "steel": (0.5, 0.125),
    "composite": (0.5, 0.125),
    "prestressed": (1.0, 0.07),
    "reinforced": (1.5, 0.07),
    "filler_beam": (1.5, 0.07),
}


def least_damping(construction: Construction, span: float) -> float:
    """The lower bound that a design must assume."""
    base, rise = _LEAST_DAMPING[construction]
    return (base + rise * max(20 - span, 0)) / 100


def added_damping(span: float) -> float:
    """What stands in for the trains' suspensions. The formula turns negative at 29.2 m, and ends at 30."""
    if span >= 30:
        return 0.0
    percent = (0.0187 * span - 0.00064 * span**2) / (
        1 - 0.0441 * span - 0.0044 * span**2 + 0.000255 * span**3
    )
    return max(percent, 0.0) / 100


def track_defect_increment(span: float, frequency_hz: float, speeds: Floats) -> Floats:
    """phi'', for the first bending frequency and speeds in m/s. Unconfirmed."""
    short, long = math.exp(-((span / 10) ** 2)), math.exp(-((span / 20) ** 2))
    return np.minimum(speeds / 22, 1) * max(56 * short + 50 * (span * frequency_hz / 80 - 1) * long, 0) / 100


def cutoff_hz(frequencies_hz: Floats) -> float:
    """Accelerations hold the modes up to the greatest of 30 Hz, 1.5 times the first, and the third."""
    return float(max(LEAST_CUTOFF_HZ, 1.5 * frequencies_hz[0], frequencies_hz[:LEAST_MODES][-1]))
