"""What the runs say of a tested vehicle in a tested lane, at any speed near theirs."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ndtr

from shm.crossings import Route
from shm.records import Floats

#: The standard normal scores of the stored quantiles. Beyond them the tails go on as a Gaussian's do.
_SCORES = np.array([-2.0, -1.2, -0.6, 0.0, 0.6, 1.2, 2.0])


@dataclass(frozen=True, eq=False)
class TestedPeaks:
    """One sensor's impact factor, or the logarithm of its peak acceleration, with all scatter and error."""

    __test__ = False  # pytest would take it for a test by its name

    vehicle: str
    lane: str | None
    sensor: str
    is_acceleration: bool
    speeds: Floats
    quantiles: Floats  # (speeds, scores)

    @classmethod
    def of(
        cls, route: Route, sensor: str, speeds: Floats, samples: Floats, *, is_acceleration: bool
    ) -> "TestedPeaks":
        """From (speeds, samples) of impact factors, or of the logarithms of accelerations."""
        return cls(*route, sensor, is_acceleration, speeds, np.quantile(samples, ndtr(_SCORES), axis=1).T)

    def covers(self, speed: float) -> bool:
        return bool(self.speeds[0] <= speed <= self.speeds[-1])

    def draw(self, speed: float, normals: Floats) -> Floats:
        quantiles = [np.interp(np.log(speed), np.log(self.speeds), column) for column in self.quantiles.T]
        scaled = make_interp_spline(_SCORES, quantiles, k=1)(normals)
        return np.exp(scaled) if self.is_acceleration else scaled
