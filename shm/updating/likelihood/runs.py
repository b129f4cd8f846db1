"""A measured run on the model's time grid, and the model's histories for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from shm.config.traffic.roads import Road
from shm.crossings import Route, RunImpact
from shm.crossings.timing import StaticResponse, Timing
from shm.records import Floats
from shm.signals.filters import low_pass
from shm.traffic.interaction import RATES
from shm.traffic.roads import Roads, prepare_roads
from shm.traffic.surface import road_surface
from shm.traffic.time_grid import (
    SAMPLES_PER_CYCLE,
    TimeGrid,
    approach_length,
    ringing_time,
    run_up_time,
    substeps,
)
from shm.updating.forward import ModelState, tuned_model, with_sensors
from shm.updating.likelihood.road_prior import RoadBasis, build_road_basis

_LEAD = 0.04  # of the crossing, kept before it
_CRAWL_POINTS = 48  # observations of a crawl, for each span up to three
_LOBES = 3
_FINEST_WAVES = 3.0  # cycles a metre: a tyre passes none finer
#: The lowest and highest speeds that are predicted from the runs, as multiples of those tested.
PLANNED_REACH = (0.6, 1.4)
#: Prior deviations of a run's entry time (as a share of its duration), of its speed, and of its
#: speed's wavering.
#: The first two are all but flat: they centre on the last estimate, which is no knowledge of its own.
_TIMING_SD = (0.2, 0.3, 0.004)
_CRAWL_TIMING_SD = (0.2, 0.3, 0.03, 0.015)


@dataclass(frozen=True, eq=False)
class RunGrid:
    """Arrays with a `sensors` axis follow `rows`, the model's sensors that this run measured."""

    number: int
    run: RunImpact
    timing: Timing
    time: Floats  # from the entry
    rows: np.ndarray
    names: tuple[str, ...]
    is_static: np.ndarray  # (sensors,)
    measured: Floats  # (sensors, time)
    noise: Floats  # (sensors,): deviation of one sample of the unloaded record
    #: (observations, time): keeps the band that the recovered road can explain. None for an untimed run.
    decimation: sparse.csr_array | None
    band_hz: float
    cutoff_hz: float
    #: (sensors, time, effects): how the readings move with one prior deviation of each timing error.
    timing_effects: Floats
    #: The static response's spread and centre when `timing` was found.
    geometry: tuple[float, float]
    #: A run that nobody drove, to be predicted. Its `run` is a real one on the same route.
    is_planned: bool = False

    @property
    def route(self) -> Route:
        return self.run.vehicle, self.run.lane

    @property
    def crossing(self) -> tuple[Route, float]:
        return self.route, self.timing.speed

    @property
    def is_timed(self) -> bool:
        """Whether the signal shows when the vehicle crossed. If not, only the run's peaks are compared."""
        return self.decimation is not None

    @property
    def rate(self) -> float:
        return 1 / float(self.time[1] - self.time[0])

    @property
    def observations(self) -> int:
        return 0 if self.decimation is None else self.decimation.shape[0]

    def interpolated(self, observations: Floats) -> Floats:
        """Values at a timed run's observations, spread over its times."""
        assert self.decimation is not None
        return self.decimation.T @ observations * (self.rate / (2 * self.band_hz))

    def decimated(self, history: Floats) -> Floats:
        """A timed run's history at its observations."""
        assert self.decimation is not None
        return self.decimation @ history

    def filtered(self, sensor: int) -> Floats:
        """A measured history as it is compared: an acceleration passes the low-pass filter."""
        values = self.measured[sensor]
        return values if self.is_static[sensor] else low_pass(values, self.rate, self.cutoff_hz)

    def timing_at(self, state: ModelState) -> Timing:
        """A signal fixes how long a response lasts, so a longer vehicle or span means a faster run."""
        timing, static_response = self.timing, state.static_response(self.route)
        if not self.is_timed:
            return Timing(0.0, state.bridge.runs[self.number].speed, static_response.length)
        (spread, centre), (old_spread, old_centre) = _geometry(static_response), self.geometry
        speed = timing.speed * spread / old_spread
        return Timing(
            timing.entry_s + old_centre / timing.speed - centre / speed, speed, static_response.length
        )

    def of_sensors(self, wanted: Sequence[bool]) -> "RunGrid":
        kept = np.flatnonzero(wanted)
        return replace(
            self,
            rows=self.rows[kept],
            names=tuple(self.names[sensor] for sensor in kept),
            is_static=self.is_static[kept],
            measured=self.measured[kept],
            noise=self.noise[kept],
            timing_effects=self.timing_effects[kept],
        )

    def faster(self, share: float) -> "RunGrid":
        return replace(self, geometry=(self.geometry[0] / (1 + share), self.geometry[1]))

    def with_speed_effect(self, change: Floats, first_hz: float) -> "RunGrid":
        """`change` is that of the vibration with the logarithm of speed. Its slow part is already counted."""
        slow = low_pass(change.T, self.rate, first_hz / 2, order=3).T * self.is_static[:, None]
        effects = self.timing_effects.copy()
        effects[:, :, 1] += _TIMING_SD[1] * (change - slow)
        return replace(self, timing_effects=effects)

    def retimed(self, state: ModelState, weights: Floats) -> Timing:
        """The timing that the fitted weights of `timing_effects` imply."""
        timing, centre = self.timing_at(state), _geometry(state.static_response(self.route))[1]
        shift, stretch = np.clip(weights[:2] * _TIMING_SD[:2], -0.05, 0.05)
        speed = timing.speed * (1 + stretch)
        return Timing(
            timing.entry_s + shift * timing.duration_s + centre / timing.speed - centre / speed,
            speed,
            timing.length,
        )


@lru_cache(maxsize=32)  # every run of a route asks, at each evaluation
def _geometry(static_response: StaticResponse) -> tuple[float, float]:
    """The spread and the centre of the static response, in distance gone."""
    energies = [reading**2 / max((reading**2).sum(), 1e-300) for reading in static_response.readings.values()]
    weights = np.sum(energies, axis=0) + np.full(len(static_response.distance), 1e-12)
    centre = float(np.average(static_response.distance, weights=weights))
    return float(np.sqrt(np.average((static_response.distance - centre) ** 2, weights=weights))), centre


def build_grid(
    number: int,
    run: RunImpact,
    timing: Timing | None,
    state: ModelState,
    cutoff_hz: float,
    band_hz: float,
) -> RunGrid:
    record, model = run.passage.record, state.model
    static_response = state.static_response((run.vehicle, run.lane))
    rows = np.array(
        [
            row
            for row, (name, quantity) in enumerate(zip(model.sensors, model.quantities, strict=True))
            if name in record.names and not (run.crawl and quantity in RATES)
        ],
        dtype=int,
    )
    is_timed = timing is not None
    timing = timing or Timing(0.0, run.speed_m_s, static_response.length)
    duration = timing.duration_s
    if run.crawl:
        band = _CRAWL_POINTS * min(len(state.bridge.require_structure().spans), 3) / duration / 2
        rate, after = 2 * SAMPLES_PER_CYCLE * band, _LEAD * duration
    else:
        rate, band = SAMPLES_PER_CYCLE * cutoff_hz, min(cutoff_hz, band_hz, _FINEST_WAVES * timing.speed)
        after = ringing_time(model)
    time = _times(duration, after, rate)
    recorded = (time + timing.entry_s >= 0) & (time + timing.entry_s <= record.time_s[-1])

    names = [model.sensors[row] for row in rows]
    values = record.select(names).to_array() if names else np.zeros((record.samples, 0))
    filtered = low_pass(values, record.sample_rate_hz, rate / 2.5)
    spline = CubicSpline(record.time_s, filtered) if names else None
    at = np.clip(time + timing.entry_s, 0, record.time_s[-1])
    measured, change = (spline(at, order).T if spline else np.zeros((0, len(time))) for order in (0, 1))
    quiet = values[: run.passage.window.start * 4 // 5] if is_timed else values[:0]
    noise = np.diff(quiet, axis=0).std(axis=0) / np.sqrt(2) if len(quiet) > 10 else np.zeros(len(rows))

    distance = time * timing.speed
    static = np.array(
        [
            static_response.at(name, distance) if name in static_response.readings else 0 * time
            for name in names
        ]
    )
    static = static.reshape(len(rows), len(time))
    gains = (static * measured).sum(axis=1) / np.maximum((static**2).sum(axis=1), 1e-300)
    static *= gains[:, None]
    # Speed stretches all but the ringing.
    slow = band / 2 if run.crawl else model.frequencies_hz[0] / 2
    static += low_pass((measured - static).T, rate, slow, order=3).T * static.any(axis=1, keepdims=True)
    slope = duration * np.asarray(np.gradient(static, time, axis=1))
    along = (distance - _geometry(static_response)[1]) / timing.length
    deviations = _CRAWL_TIMING_SD if run.crawl else _TIMING_SD
    effects = [
        -change * duration,
        slope * along,
        slope * (4 * along**2 - 1) / 2,
        slope * along * (4 * along**2 - 1),
    ]
    return RunGrid(
        number=number,
        run=run,
        timing=timing,
        time=time,
        rows=rows,
        names=tuple(names),
        is_static=np.array([name in static_response.readings for name in names], dtype=bool),
        measured=measured,
        noise=noise,
        decimation=_decimation_matrix(time, recorded, band) if is_timed else None,
        band_hz=band,
        cutoff_hz=cutoff_hz,
        timing_effects=np.stack(effects[: len(deviations)], axis=-1) * deviations,
        geometry=_geometry(static_response),
    )


def planned_grid(like: RunGrid, state: ModelState, speed: float) -> RunGrid:
    """A run like a measured one at speed, but at another."""
    static_response = state.static_response(like.route)
    timing = Timing(0.0, speed, static_response.length)
    time = _times(timing.duration_s, ringing_time(state.model), like.rate)
    band = min(like.band_hz, _FINEST_WAVES * speed)
    return replace(
        like,
        run=replace(like.run, role="validation"),
        timing=timing,
        time=time,
        measured=np.zeros((len(like.rows), len(time))),
        decimation=_decimation_matrix(time, np.ones(len(time), bool), band),
        band_hz=band,
        timing_effects=np.zeros((len(like.rows), len(time), 0)),
        geometry=_geometry(static_response),
        is_planned=True,
    )


def _times(duration: float, after: float, rate: float) -> Floats:
    return np.arange(-int(_LEAD * duration * rate), int((duration + after) * rate)) / rate


def _decimation_matrix(time: Floats, recorded: np.ndarray, band_hz: float) -> sparse.csr_array:
    """A windowed-sinc filter, read twice a cycle. Model and measurement pass the same one, edges and all."""
    centres = np.arange(time[recorded][0], time[recorded][-1], 0.5 / band_hz)
    lags = 2 * band_hz * (time - centres[:, None])
    weights = np.where(np.abs(lags) < _LOBES, np.sinc(lags) * np.sinc(lags / _LOBES), 0.0) * recorded
    return sparse.csr_array(weights / weights.sum(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class RunResponse:
    """For a grid's sensors, at its times. A crawl has no `to_road`."""

    static: Floats  # (sensors, time)
    base: Floats  # (sensors, time): on the known part of the road
    to_road: Floats | None  # (sensors, time, profiles): what a unit weight of each profile adds
    speed: float
    distance: Floats  # (time,): of the front axle from the deck's entry

    def vibration(self, road: Floats) -> Floats:
        """(sensors, time): all but the static response, on a road with these weights."""
        return (
            self.base
            - self.static
            + (0.0 if self.to_road is None else self.to_road[:, :, : len(road)] @ road)
        )


class RunSimulator:
    """Crossings of the runs' vehicles, within the band that is compared."""

    def __init__(self, state: ModelState, speeds: Sequence[float], cutoff_hz: float) -> None:
        self.bridge, self.cutoff_hz, length = state.bridge, cutoff_hz, state.model.length
        road, step = self.bridge.road, 1 / (SAMPLES_PER_CYCLE * cutoff_hz * substeps(cutoff_hz))
        leaving = 1.25 * max(vehicle.offsets[-1] for vehicle in self.bridge.vehicles.values()) + 1
        arriving = leaving + approach_length(road, PLANNED_REACH[1] * max(speeds))
        ways = {self.bridge.lane(run.lane).direction for run in self.bridge.runs}
        before, after = (arriving if way in ways else leaving for way in ("forward", "backward"))
        highest = min(1.3 * cutoff_hz / min(speeds), 1 / (2.5 * max(speeds) * step))
        self.basis: RoadBasis = build_road_basis(road, length, before, after, highest)
        self._roads = self.basis.roads()
        self.surface = road_surface(self.bridge, -arriving, length + arriving)
        self._known_road = self._known(road)
        self.modes = state.modes_within(cutoff_hz)  # fixed here, so that the likelihood is smooth

    def _known(self, road: Road) -> Roads | None:
        """The surveyed profile and the bumps, if the bridge file has any."""
        surface = replace(self.surface, road=road.model_copy(update={"roughness": "smooth"}))
        return None if surface.is_smooth else prepare_roads(*surface.profiles(0, [0], 0.0))

    def responses(
        self, state: ModelState, tuning: Mapping[int, float], grids: Sequence[RunGrid]
    ) -> list[RunResponse]:
        model, road = tuned_model(state, self.modes, tuning), state.bridge.road
        known = self._known_road if road.bumps == self.surface.road.bumps else self._known(road)
        placed = {route: state.placed(route) for route in {grid.route for grid in grids}}
        amplitudes, responses = self.basis.amplitudes(road), []
        for grid in grids:
            factors, timing = state.factors(grid.run.lane)[grid.rows], grid.timing_at(state)
            time, speed = grid.time + grid.timing.entry_s - timing.entry_s, timing.speed
            if grid.run.crawl:
                static = np.array(
                    [state.static_response(grid.route).at(name, time * speed) for name in grid.names]
                ).reshape(-1, len(time))
                responses.append(RunResponse(static, static, None, speed, time * speed))
                continue
            run_up_s = run_up_time(road, speed) + time[0]
            steps = TimeGrid.sampled(
                speed, grid.rate, time[0], len(time), run_up_s=run_up_s, cutoff_hz=self.cutoff_hz
            )
            read = with_sensors(model, grid.rows)
            histories, static = steps.cross(read, placed[grid.route], self._roads)
            level = histories[:, steps.lead :, :1].copy()
            to_road = histories[:, steps.lead :, 1:] - level
            to_road *= factors[:, None, None] * amplitudes
            if known is not None:
                level = steps.cross(read, placed[grid.route], known)[0][:, steps.lead :]
            static, base = (values * factors[:, None] for values in (static[:, steps.lead :], level[:, :, 0]))
            responses.append(RunResponse(static, base, to_road, speed, time * speed))
        return responses


def measured_peak(grid: RunGrid, name: str) -> float:
    """The peak of a filtered acceleration, over the stretch that the model computes."""
    record = grid.run.passage.record
    values = low_pass(record[name].values, record.sample_rate_hz, grid.cutoff_hz)
    if grid.is_timed:
        since_entry = record.time_s - grid.timing.entry_s
        values = values[(since_entry >= grid.time[0]) & (since_entry <= grid.time[-1])]
    return float(np.abs(values).max())
