"""A run's true speed and entry time, from the shape of its signal.

The static response is shifted and stretched along the signal: a matched filter searches the speeds, and least
squares refines the best. The speed inherits any error in the stated spans and axle spacings.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from shm.crossings import settings
from shm.crossings.signals import block_means, quantity_scales
from shm.records import Floats, Record


@dataclass(frozen=True, eq=False)
class StaticResponse:
    """Static readings against the distance that the front axle has gone from the deck's entry."""

    distance: Floats  # rising, from 0 until the last axle leaves
    readings: dict[str, Floats]

    @property
    def length(self) -> float:
        return float(self.distance[-1])

    def at(self, sensor: str, distance: Floats) -> Floats:
        return np.interp(distance, self.distance, self.readings[sensor], left=0.0, right=0.0)


@dataclass(frozen=True)
class Timing:
    entry_s: float
    speed: float
    length: float

    @property
    def duration_s(self) -> float:
        return self.length / self.speed

    def samples(self, rate: float) -> tuple[int, int]:
        """First and stop samples of the crossing; they may lie outside the record."""
        return int(np.floor(self.entry_s * rate)), int(np.ceil((self.entry_s + self.duration_s) * rate)) + 1

    def distance(self, time_s: Floats) -> Floats:
        return (time_s - self.entry_s) * self.speed


def fit_timing(
    record: Record, zeroed: Floats, static_response: StaticResponse, logged_speed: float
) -> tuple[Timing, float]:
    """The timing at which the static response fits best, each sensor at its own gain, and the misfit."""
    rate = record.sample_rate_hz
    values = zeroed / quantity_scales(record, np.abs(zeroed).max(axis=0))
    entry, speed = _search(record, values, static_response, logged_speed)
    duration = static_response.length / speed
    edges = np.linspace(
        entry - settings.TIMING_MARGIN * duration,
        entry + (1 + settings.TIMING_MARGIN) * duration,
        3 * settings.TIMING_BLOCKS,
    )
    time = (edges[1:] + edges[:-1]) / 2
    inside = (time >= 0) & (time < record.duration_s)
    measured, time = block_means(values, edges * rate)[inside], time[inside]

    def timing(change: Floats) -> Timing:
        return Timing(entry + change[0] * duration, speed * float(np.exp(change[1])), static_response.length)

    def misfit(change: Floats) -> Floats:
        distance = timing(change).distance(time)
        shapes = _unit_columns(np.column_stack([static_response.at(name, distance) for name in record.names]))
        return (measured - shapes * (shapes * measured).sum(axis=0)).ravel()

    best = optimize.least_squares(
        misfit, np.zeros(2), bounds=(-settings.TIMING_REACH, settings.TIMING_REACH), x_scale=0.05
    )
    return timing(best.x), float(np.linalg.norm(best.fun) / np.linalg.norm(measured))


def _search(
    record: Record, values: Floats, static_response: StaticResponse, logged_speed: float
) -> tuple[float, float]:
    """A matched filter over every entry time and a ladder of speeds."""
    rate = record.sample_rate_hz
    centres = (np.arange(settings.TIMING_BLOCKS) + 0.5) * static_response.length / settings.TIMING_BLOCKS
    shapes = _unit_columns(np.column_stack([static_response.at(name, centres) for name in record.names]))
    slowest = max(
        logged_speed / settings.SPEED_RANGE,
        static_response.length / (settings.LEAST_RECORDED_OF_SLOWEST * record.duration_s),
    )
    fastest = max(
        min(
            logged_speed * settings.SPEED_RANGE,
            static_response.length * rate / settings.LEAST_CROSSING_SAMPLES,
        ),
        2 * slowest,
    )
    best = (-1.0, 0.0, logged_speed)
    for speed in np.exp(np.arange(np.log(slowest), np.log(fastest), settings.SPEED_STEP)):
        step = static_response.length / speed / settings.TIMING_BLOCKS
        edges = (
            np.arange(
                -settings.TIMING_BLOCKS // 2, record.duration_s / step + settings.TIMING_BLOCKS // 2 + 1
            )
            * step
        )
        blocks = block_means(values, edges * rate)
        energy = step * np.sum(
            [np.correlate(column, shape) ** 2 for column, shape in zip(blocks.T, shapes.T, strict=True)],
            axis=0,
        )
        best = max(best, (float(energy.max()), float(edges[energy.argmax()]), float(speed)))
    return best[1], best[2]


def _unit_columns(columns: Floats) -> Floats:
    norms = np.linalg.norm(columns, axis=0)
    return columns / np.where(norms > 0, norms, 1.0)
