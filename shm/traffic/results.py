"""What a simulation gives. Everything is in SI, and every peak is a magnitude."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shm.errors import listed
from shm.notebook import Result, Tables, counted, elapsed, table_of
from shm.records import Floats


@dataclass(frozen=True, eq=False)
class SensorPeaks:
    """One sensor's peaks."""

    quantity: str
    peaks: Floats  # (speeds, roads)
    #: Under the same traffic at a crawl. None for an accelerometer or a velocity sensor.
    static_peak: float | None

    @property
    def impact_factors(self) -> Floats | None:
        """(speeds, roads). None where there is no static response."""
        return self.peaks / self.static_peak - 1 if self.static_peak else None


@dataclass(frozen=True, eq=False)
class Ride:
    """The extremes of any tyre and any body during the crossing. Each is (speeds, roads)."""

    #: What a tyre force is of: a whole "axle", or one "wheel" of it.
    forces_per: str
    least_tyre_force: Floats
    greatest_tyre_force: Floats
    #: From static equilibrium on a level road. NaN for moving forces, which have no body.
    body_displacement: Floats
    body_acceleration: Floats


@dataclass(frozen=True, eq=False)
class CrossingHistory(Result, figures="figures.traffic.crossing_plates"):
    """One crossing in time, from when the traffic reaches the deck."""

    speed_m_s: float
    time_s: Floats
    values: dict[str, Floats]
    #: With the traffic at rest in the same places, for the sensors that have a static response.
    static: dict[str, Floats]
    #: What each sensor measures.
    quantities: dict[str, str] = field(default_factory=dict)

    def _headline(self) -> str:
        return f"{listed(list(self.values))} at {self.speed_m_s:.3g} m/s, over {self.time_s[-1]:.3g} s"

    def _tables(self) -> Tables:
        static = {f"static.{name}": values for name, values in self.static.items()}
        return {"history": lambda: elapsed(self.time_s, self.values | static)}


def spread_of(values: Floats) -> dict[str, Floats]:
    """The mean over the roads, under the key "", and for several roads their spread and 90 % range."""
    if values.shape[1] == 1:
        return {"": values[:, 0]}
    low, high = np.quantile(values, [0.05, 0.95], axis=1)
    spread = {"_sd": values.std(axis=1, ddof=1), "_low": low, "_high": high, "_max": values.max(axis=1)}
    return {"": values.mean(axis=1), **spread}


@dataclass(frozen=True, eq=False)
class Simulation(Result, figures="figures.traffic.simulation_plates"):
    """Crossings of one vehicle or convoy, at each speed and over each road."""

    vehicle: str
    vehicle_models: tuple[str, ...]
    lanes: tuple[str, ...]
    speeds_m_s: Floats
    roads: int
    sensors: dict[str, SensorPeaks]
    ride: Ride
    method: str
    modes: int
    time_steps_s: Floats
    #: Accelerations hold this many modes, and reach this frequency: the last mode's, or the filter's.
    acceleration_modes: int
    acceleration_bandwidth_hz: float
    low_pass_hz: float | None
    warnings: tuple[str, ...]
    _replay: Callable[[int, int], CrossingHistory] = field(repr=False)

    def history(self, speed: int = 0, road: int = 0) -> CrossingHistory:
        """Run one of the crossings again, by the indices of its speed and road, and keep its histories."""
        history = self._replay(range(len(self.speeds_m_s))[speed], range(self.roads)[road])
        return replace(history, quantities={name: sensor.quantity for name, sensor in self.sensors.items()})

    def worst(self, sensor: str) -> tuple[int, int]:
        """The indices of the speed and the road that give a sensor its greatest peak."""
        return divmod(int(self.sensors[sensor].peaks.argmax()), self.roads)

    @property
    def bandwidth_note(self) -> str:
        """What the accelerations hold, as a sentence."""
        if self.low_pass_hz is not None:
            reach = self.acceleration_bandwidth_hz
            short = f", but their modes reach only {reach:.1f} Hz" if reach < self.low_pass_hz else ""
            return f"Accelerations are low-pass filtered at {self.low_pass_hz:g} Hz{short}."
        modes = "mode 1" if self.acceleration_modes == 1 else f"modes 1 to {self.acceleration_modes}"
        return f"Accelerations include {modes}, up to {self.acceleration_bandwidth_hz:.1f} Hz, unfiltered."

    def to_dict(self) -> dict[str, Any]:
        """What `shm simulate --json` prints.

        Each of `crossings` has `speed_m_s`, `time_step_s` and `sensors`. With several roads, `peak` and
        `impact_factor` are means, each with a `_sd`, a `_low` and `_high` (90 % of the roads) and a `_max`.
        A vehicle with springs adds `ride`: the extremes over all roads, from the first wheel's entry to the
        last one's exit. `tyre_forces_per` says whether its forces are an axle's or a wheel's.
        """
        count = len(self.speeds_m_s)

        def rows(columns: dict[str, Floats]) -> list[dict[str, float | None]]:
            lists = [np.where(np.isfinite(c), c, None).tolist() for c in columns.values()]  # type: ignore[call-overload]
            return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]

        sensors = []
        for response in self.sensors.values():
            factors = response.impact_factors
            columns = {f"peak{key}": value for key, value in spread_of(response.peaks).items()}
            columns["static_peak"] = np.full(count, response.static_peak, float)
            factors = np.full(response.peaks.shape, np.nan) if factors is None else factors
            sensors.append(
                rows(columns | {f"impact_factor{k}": value for k, value in spread_of(factors).items()})
            )
        crossings = [
            {"speed_m_s": speed, "time_step_s": step, "sensors": dict(zip(self.sensors, row, strict=True))}
            for speed, step, *row in zip(
                self.speeds_m_s.tolist(), self.time_steps_s.tolist(), *sensors, strict=True
            )
        ]
        if set(self.vehicle_models) != {"forces"}:
            ride = {
                "least_tyre_force": self.ride.least_tyre_force.min(axis=1),
                "greatest_tyre_force": self.ride.greatest_tyre_force.max(axis=1),
                "body_displacement": self.ride.body_displacement.max(axis=1),
                "body_acceleration": self.ride.body_acceleration.max(axis=1),
            }
            for crossing, row in zip(crossings, rows(ride), strict=True):
                crossing["ride"] = row
        return {
            "vehicle": self.vehicle,
            "vehicle_models": self.vehicle_models,
            "lanes": self.lanes,
            "roads": self.roads,
            "method": self.method,
            "modes": self.modes,
            "acceleration_modes": self.acceleration_modes,
            "acceleration_bandwidth_hz": self.acceleration_bandwidth_hz,
            "tyre_forces_per": self.ride.forces_per,
            "crossings": crossings,
        }

    def _headline(self) -> str:
        cases = f"{counted(len(self.speeds_m_s), 'speed')} on {counted(self.roads, 'road')}"
        return f"{self.vehicle} at {cases}, read at {listed(list(self.sensors))}"

    def _tables(self) -> Tables:
        return {
            "crossings": lambda: table_of(
                {"speed_m_s": crossing["speed_m_s"], "sensor": name, **peaks}
                for crossing in self.to_dict()["crossings"]
                for name, peaks in crossing["sensors"].items()
            ),
            "ride": lambda: table_of(
                {"speed_m_s": crossing["speed_m_s"], **crossing.get("ride", {})}
                for crossing in self.to_dict()["crossings"]
            ),
        }
