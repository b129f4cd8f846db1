"""Choosing the speeds of a sweep, so that no resonance lies hidden between two of them.

A peak cannot rise between two speeds by more than the sharpest resonance would. The first steps are therefore
that resonance's half-width, and a step is halved for as long as what it could hide matters. This asks nothing
about coach lengths, so it holds for any train, any mode and any harmonic.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from shm.records import Floats
from shm.traffic.trains.deck import TrainCrossings

#: No half-width is taken as greater than this share of the speed, so that a blunt peak is placed well too.
_WIDEST = 0.02
#: A step of g half-widths can hide a rise of g^2 / 8 in one steady resonance. Modes that beat double that.
_RISE = 0.25
#: The speed at which a level is exceeded is found to this share of it: 0.1 km/h at 330.
_SPEED_TOLERANCE = 3e-4
#: For the plot: no step hides more than this share of the curve's greatest value.
_PLOT_TOLERANCE = 0.02
#: The first steps, in half-widths, below the usual range. Slow crossings take long, and seldom matter.
_SLOW_STEP = 2.0


@dataclass(frozen=True, eq=False)
class Curve:
    """One train's peaks against speed."""

    speeds: Floats
    peaks: Floats  # (speeds, the deck and then each sensor)
    places: Floats  # (speeds, 3): x, y and the track, for the deck's peak

    def first_over(self, level: float) -> int | None:
        over = np.flatnonzero(self.peaks[:, 0] > level)
        return int(over[0]) if len(over) else None

    def kept_to(self, level: float) -> float:
        """The highest speed up to which the deck stays within a level: 0 if at none, infinite if at all."""
        first = self.first_over(level)
        return np.inf if first is None else float(self.speeds[first - 1]) if first else 0.0

    def worst(self, between: tuple[float, float], column: int = 0) -> int:
        is_inside = (self.speeds >= between[0]) & (self.speeds <= between[1])
        return int(np.where(is_inside, self.peaks[:, column], -1.0).argmax())


def search_speeds(
    crossings: TrainCrossings,
    marks: Sequence[float],
    *,
    usual_from: float,
    peak_between: tuple[float, float],
    levels: Sequence[float],
    factor: Callable[[Floats], Floats],
    tolerance: float,
    for_plot: bool,
) -> Curve:
    """Sweep from the least of `marks` to the greatest, and through each. `factor` multiplies the peaks.

    The greatest peak `peak_between` two of the marks is found within `tolerance`, as a share of it. So is
    the first to exceed each of the `levels`.
    """

    def widths(speeds: Floats) -> Floats:
        return np.minimum(crossings.width(speeds), _WIDEST)

    def measure(speeds: Floats) -> Curve:
        peaks, places = crossings.peaks(speeds)
        return Curve(speeds, peaks * factor(speeds)[:, None], places)

    # Steps in the logarithm of speed, counted along a fine grid.
    logs = np.linspace(np.log(min(marks)), np.log(max(marks)), 200)
    sizes = widths(np.exp(logs)) * np.where(logs < np.log(usual_from), _SLOW_STEP, 1.0)
    counted = np.append(0.0, np.cumsum(np.diff(logs) / sizes[:-1]))
    between = np.exp(np.interp(np.arange(1, counted[-1]), counted, logs))
    curve = measure(np.union1d(between, marks))
    while True:
        speeds, steps = curve.speeds, np.diff(np.log(curve.speeds))
        rises = _RISE * (steps / widths(speeds[:-1])) ** 2
        ends = np.maximum(curve.peaks[:-1], curve.peaks[1:])
        ceilings, is_coarse = ends * (1 + rises[:, None]), rises > tolerance
        is_inside = (speeds[:-1] >= peak_between[0]) & (speeds[1:] <= peak_between[1])
        halve = is_coarse & is_inside & (ceilings > ends[is_inside].max(axis=0, initial=0.0)).any(axis=1)
        if for_plot:
            halve |= rises * ends[:, 0] > _PLOT_TOLERANCE * ends[:, 0].max()
        for level in levels:
            first = curve.first_over(level)
            halve[:first] |= (is_coarse & (ceilings[:, 0] > level))[:first]
            if first:
                halve[first - 1] |= steps[first - 1] > _SPEED_TOLERANCE
        if not halve.any():
            return curve
        added = measure(np.sqrt(speeds[:-1] * speeds[1:])[halve])
        at = np.flatnonzero(halve) + 1
        curve = Curve(
            np.insert(speeds, at, added.speeds),
            np.insert(curve.peaks, at, added.peaks, axis=0),
            np.insert(curve.places, at, added.places, axis=0),
        )
