"""The compiled loop over speeds and time steps."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shm.records import Complexes, Floats, Integers
from shm.traffic.kernel.cache import compiled

#: Single precision is ample for a peak, and twice as quick.
Singles: TypeAlias = NDArray[np.float32]
#: At 16 steps to a cycle, a sample is within 2 % of the peak beside it.
_NEAR_PEAK = 0.98
#: A check costs about as much as summing one more mode.
_MODES_BETWEEN_CHECKS = 4


@compiled
def summed_loads(cell_loads: Complexes, offsets: Floats, loads: Floats) -> Complexes:
    """The running sum over the cells of a whole train's modal loads. `offsets` are in cells."""
    total = np.zeros((len(cell_loads) + int(offsets.max()) + 2, cell_loads.shape[1]), cell_loads.dtype)
    for cell in range(1, len(total)):
        row = total[cell]
        for mode in range(len(row)):
            row[mode] = total[cell - 1, mode]
        for axle in range(len(loads)):
            whole = int(offsets[axle])
            for behind in range(2):  # an axle lies between two cells
                under = cell - 1 - whole - behind
                if 0 <= under < len(cell_loads):
                    load = loads[axle] * (1 - abs(offsets[axle] - whole - behind))
                    for mode in range(len(row)):
                        row[mode] += load * cell_loads[under, mode]
    return total


@compiled
def _march(
    summed: Complexes, poles: Complexes, gains: Complexes, stride: int, step: float, out: Singles
) -> None:
    """Each mode's acceleration, (steps, modes), in the middle of each step of `stride` cells.

    A step takes the mean load of its cells, so it matters little where in it an axle meets the deck.
    """
    half = poles * (step / 2)
    turns = np.exp(2 * half)
    # The last factor restores what that averaging takes from a resonance.
    weights = gains * np.exp(half) * (half / np.sinh(half)) ** 2 / stride
    states, before = np.zeros_like(poles), np.zeros_like(summed[0])
    last = len(summed) - 1
    for index in range(len(out)):
        start, end = min(index * stride, last), min((index + 1) * stride, last)
        for mode in range(len(poles)):
            load = summed[end, mode] - summed[start, mode]
            state = turns[mode] * states[mode] + (load - before[mode])
            states[mode], before[mode] = state, load
            out[index, mode] = weights[mode].real * state.real - weights[mode].imag * state.imag


@compiled
def _bounds(motion: Singles, points: Singles) -> tuple[Singles, Singles, Integers]:
    """What no point can exceed at each step, each mode's greatest ordinate, and the modes by their size."""
    reaches, sizes = np.zeros(len(points), np.float32), np.zeros(len(points), np.float32)
    for mode in range(len(points)):
        for point in range(points.shape[1]):
            reaches[mode] = max(reaches[mode], abs(points[mode, point]))
    bounds = np.empty(len(motion), np.float32)
    for index in range(len(motion)):
        bound = np.float32(0)
        for mode in range(len(points)):
            part = reaches[mode] * abs(motion[index, mode])
            bound += part
            sizes[mode] += part
        bounds[index] = bound
    order = np.empty(len(points), np.int64)
    for rank in range(len(points)):  # argsort takes seconds to compile
        order[rank] = np.argmax(sizes)
        sizes[order[rank]] = -1
    return bounds, reaches, order


@compiled
def _greatest(motion: Singles, points: Singles) -> tuple[float, int]:
    """The peak over time and over the `points`, (modes, points), and its point.

    Modes are summed from the greatest, and a step is given up once the rest cannot make it the peak.
    """
    bounds, reaches, order = _bounds(motion, points)
    readings = np.empty(points.shape[1], np.float32)
    peak, place, likeliest = 0.0, 0, np.argmax(bounds)
    for turn in range(len(motion) + 1):
        index = likeliest if turn == 0 else len(motion) - turn  # a resonance is greatest towards the end
        rest, near = bounds[index], 0
        if rest <= _NEAR_PEAK * peak:
            continue
        readings[:] = 0
        for rank in range(len(order)):
            mode = order[rank]
            size, row = motion[index, mode], points[mode]
            for point in range(len(readings)):
                readings[point] += size * row[point]
            rest -= reaches[mode] * abs(size)
            if (rank + 1) % _MODES_BETWEEN_CHECKS == 0 or rank + 1 == len(order):
                threshold, near = np.float32(_NEAR_PEAK * peak - rest), 0
                for point in range(len(readings)):
                    near += abs(readings[point]) > threshold
                if near == 0:
                    break
        if near == 0:
            continue
        best = 0
        for point in range(len(readings)):
            best = point if abs(readings[point]) > abs(readings[best]) else best
        here, earlier, later = readings[best], 0.0, 0.0
        for mode in range(len(points)):
            earlier += motion[max(index - 1, 0), mode] * points[mode, best]
            later += motion[min(index + 1, len(motion) - 1), mode] * points[mode, best]
        value, bend = float(abs(here)), abs(2 * here - earlier - later)
        if value > max(abs(earlier), abs(later)):
            value += (later - earlier) ** 2 / (8 * bend)  # the top of a parabola through the three
        if value > peak:
            peak, place = value, best
    return peak, place


@compiled
def peak_accelerations(
    summed: Complexes,
    poles: Complexes,
    gains: Complexes,
    strides: Integers,
    steps: Floats,
    counts: Integers,
    points: Singles,
    groups: Integers,
) -> tuple[Floats, Integers]:
    """For each crossing and each group of points, the peak and its point. `groups` are the groups' bounds."""
    peaks = np.zeros((len(steps), len(groups) - 1))
    places = np.zeros(peaks.shape, np.int64)
    motions = np.empty((counts.max(), len(poles)), np.float32)
    for crossing in range(len(steps)):
        motion = motions[: counts[crossing]]
        _march(summed, poles, gains, strides[crossing], steps[crossing], motion)
        for group in range(len(groups) - 1):
            peak, place = _greatest(motion, points[:, groups[group] : groups[group + 1]].copy())
            peaks[crossing, group], places[crossing, group] = peak, place
    return peaks, places
