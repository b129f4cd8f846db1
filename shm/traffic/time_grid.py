"""The set-up of a crossing in time: where the traffic starts, the time step, and when the history ends.

Time 0 is when the front axle reaches the deck. A history that is compared with a measurement, or predicts
one, is sampled as a logger would (`TimeGrid`). `simulate` keeps every step, and chooses the steps to resolve
the peaks (`resolving_steps`, `passes_of`).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shm.bridges import ModalModel
from shm.config.traffic.roads import Road
from shm.errors import InputError
from shm.records import Floats
from shm.traffic.interaction import Placed, cross
from shm.traffic.kernel import layout
from shm.traffic.roads import Roads
from shm.traffic.sweep import FADE_PERIODS, Scene

#: Samples in one cycle of the low-pass frequency, which is twice the least that holds the band.
SAMPLES_PER_CYCLE = 4
#: Twenty steps to a cycle of axle hop, at about 12 Hz.
_LONGEST_STEP_S = 1 / 235
#: By then a truck's bounce has forgotten how it started.
_LONGEST_RUN_UP_S = 4.0
#: A vehicle that started on the deck's very edge would arrive unshaken.
_SHORTEST_APPROACH_M = 10.0
MOST_STEPS = 20_000_000


@dataclass(frozen=True)
class TimeGrid:
    """`samples` at `rate_hz` from `first_s`, after `lead` samples of run-up, each in `substeps` steps."""

    speed: float
    rate_hz: float
    first_s: float
    samples: int
    lead: int = 0
    substeps: int = 1

    @classmethod
    def sampled(
        cls, speed: float, rate_hz: float, first_s: float, samples: int, *, run_up_s: float, cutoff_hz: float
    ) -> "TimeGrid":
        """With `run_up_s` before the first sample, and steps short enough for the band and the vehicles."""
        return cls(speed, rate_hz, first_s, samples, max(int(run_up_s * rate_hz), 0), substeps(cutoff_hz))

    def cross(self, model: ModalModel, placed: Sequence[Placed], roads: Roads) -> tuple[Floats, Floats]:
        """Histories (sensors, lead + samples, roads), and the static history (sensors, lead + samples)."""
        return cross(
            model,
            placed,
            speed=self.speed,
            roads=roads,
            time_step=1 / self.rate_hz / self.substeps,
            start_time=self.first_s - self.lead / self.rate_hz,
            steps=(self.lead + self.samples) * self.substeps,
            keep_every=self.substeps,
        )


def substeps(cutoff_hz: float) -> int:
    """Integration steps between two samples of a history."""
    return int(np.ceil(1 / (SAMPLES_PER_CYCLE * cutoff_hz) / _LONGEST_STEP_S))


def approach_length(road: Road, speed: float = np.inf) -> float:
    """How far before the deck a vehicle starts, at this speed or at any."""
    return min(max(road.approach, _SHORTEST_APPROACH_M), _LONGEST_RUN_UP_S * speed)


def run_up_time(road: Road, speed: float, longest_s: float = _LONGEST_RUN_UP_S) -> float:
    return min(approach_length(road) / speed, longest_s)


def ringing_time(model: ModalModel) -> float:
    """How long a sampled history goes on after the vehicle has left: three cycles, within 0.4 to 4 s."""
    return float(np.clip(3 / model.frequencies_hz.min(), 0.4, 4.0))


def _exit_speeds(scene: Scene, speeds: Floats, surge: float) -> tuple[Floats, float]:
    """The speeds at which the last wheel leaves the deck, and how far it has come from time 0."""
    distance = float(scene.deck.stations[-1] + scene.traffic.wheels[layout.BEHIND].max())
    squared = speeds**2 + 2 * surge * distance
    if squared.min() <= 0:
        raise InputError(
            f"braking at {-surge:g} m/s^2 from {speeds.min():g} m/s stops the vehicle on the deck",
            f"Brake at less than {speeds.min() ** 2 / (2 * distance):.3g} m/s^2, or arrive faster.",
        )
    return np.sqrt(squared), distance


def resolving_steps(scene: Scene, speeds: Floats, surge: float, in_band: int, shortest_span: float) -> Floats:
    """For each speed, a step that resolves the bridge's modes, the vehicles', the road and the spans."""
    frequencies = scene.deck.omegas / (2 * np.pi)
    rates = [40 * frequencies[0], 4 * frequencies[-1]]
    if scene.deck.orders.any():
        rates.append(16 * min(frequencies[in_band - 1], scene.low_pass_hz or np.inf))
    rates.append(24 * np.abs(scene.traffic.poles.imag).max(initial=0.0) / (2 * np.pi))
    fastest = np.maximum(speeds, _exit_speeds(scene, speeds, surge)[0])
    steps = np.minimum(1 / max(rates), min(scene.surface.resolution, shortest_span / 150) / fastest)
    if scene.cusps.sides.any():
        steps /= 3  # an end reaction jumps as a wheel arrives, and peaks at that instant
    # Newmark's rule lengthens every period by (omega h)^2 / 12, which the modal recurrences do not.
    return steps / 3 if scene.full else steps


def passes_of(scene: Scene, speeds: Floats, surge: float, steps: Floats) -> Floats:
    """A row for the kernel at each speed: from the start of the approach until two cycles after the exit."""
    leaving, distance = _exit_speeds(scene, speeds, surge)
    # The largest acceleration often comes in the free vibration, after the last wheel has left.
    free_vibration = 4 * np.pi / scene.deck.omegas[0] + (
        FADE_PERIODS / scene.low_pass_hz if scene.low_pass_hz else 0
    )
    run_up = 0.0 if scene.surface.is_smooth else scene.surface.road.approach
    before = np.maximum(run_up / speeds, steps) - min(scene.traffic.wheels[layout.BEHIND].min(), 0) / speeds
    counts = np.ceil((before + 2 * distance / (speeds + leaving) + free_vibration) / steps) + 2
    if counts.max() * len(scene.deck.orders) > 5 * MOST_STEPS or counts.max() > MOST_STEPS:
        raise InputError(
            f"a crossing at {speeds[counts.argmax()]:g} m/s would take {counts.max():.3g} time steps",
            "Use a higher speed, a longer time step or fewer modes. static_peak is the response at a crawl.",
        )
    return np.column_stack([speeds, np.full(len(speeds), surge), steps, -before, counts])
