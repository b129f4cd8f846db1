"""Rainflow counting (ASTM E1049, 5.4.4) on a stream, by the `rainflow` package."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import rainflow
from numpy.typing import ArrayLike

from shm.errors import InputError
from shm.records import Floats


@dataclass(frozen=True, eq=False)
class Cycles:
    """Ranges, each with its count: 1 for a closed cycle and 0.5 for a half."""

    ranges: Floats
    counts: Floats

    @property
    def cubed_sum(self) -> float:
        """The sum of `count * range^3`, which over a detail's constant is Miner's sum."""
        return float(self.counts @ self.ranges**3)


class RainflowMeter:
    """Counts one channel's cycles chunk by chunk. Any cut into chunks gives the count of the whole.

    Ranges below `gate` are dropped as noise, which also makes the count several times faster. Missing
    samples (NaN) are skipped: the peaks on both sides of a gap were real, and still pair up.
    """

    def __init__(self, *, gate: float = 0.0) -> None:
        if not gate >= 0:
            raise InputError(f"the gate is {gate:g}", "Give a range of zero or more.")
        self.gate = gate
        self._residue = np.empty(0)

    def push(self, values: ArrayLike) -> Cycles:
        """Take the next samples and return the cycles that no later sample can change."""
        samples = np.asarray(values, dtype=float)
        points = self._without_noise(_reversals(np.r_[self._residue, samples[np.isfinite(samples)]]))
        if len(points) < 3:
            self._residue = points
            return Cycles(np.empty(0), np.empty(0))
        ranges, _, counts, starts, ends = np.array(list(rainflow.extract_cycles(points.tolist()))).T
        # The package ends by counting the open ranges as halves. Those are the last, ever narrower, ones.
        halves = np.flatnonzero(counts == 0.5)
        widening = np.flatnonzero(np.diff(ranges[halves]) >= 0)
        still_open = halves[widening[-1] + 1 :] if len(widening) else halves
        self._residue = points[np.r_[starts[still_open], ends[still_open[-1]]].astype(int)]
        return self._gated(np.delete(ranges, still_open), np.delete(counts, still_open))

    def residue(self) -> Cycles:
        """The ranges still open, as half cycles: add them once, at the end. The meter is unchanged."""
        ranges = np.abs(np.diff(self._residue))
        return self._gated(ranges, np.full(len(ranges), 0.5))

    def state(self) -> dict[str, Any]:
        """All that the meter knows, as plain numbers and lists, for `from_state`."""
        return {"gate": self.gate, "residue": self._residue.tolist()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "RainflowMeter":
        meter = cls(gate=state["gate"])
        meter._residue = np.array(state["residue"], dtype=float)
        return meter

    def _gated(self, ranges: Floats, counts: Floats) -> Cycles:
        kept = ranges >= self.gate
        return Cycles(ranges[kept], counts[kept])

    def _without_noise(self, points: Floats) -> Floats:
        """Drop ranges below the gate that lie inside both neighbours: they leave the rest as it is."""
        while self.gate and len(points) > 64:
            ranges = np.abs(np.diff(points))
            inner = ranges[1:-1]
            noise = np.flatnonzero((inner < self.gate) & (inner < ranges[:-2]) & (inner <= ranges[2:])) + 1
            if 20 * len(noise) < len(points):
                break
            points = np.delete(points, np.r_[noise, noise + 1])
        return points


def _reversals(samples: Floats) -> Floats:
    """The first sample, the turning points and the last sample."""
    distinct = samples[np.diff(samples, prepend=np.nan) != 0]
    if len(distinct) < 3:
        return distinct
    rising = np.diff(distinct) > 0
    return distinct[np.r_[True, rising[1:] != rising[:-1], True]]
