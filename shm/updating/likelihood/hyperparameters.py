"""What is set to its most probable value between fits: the runs' timing, and the errors' sizes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg

from shm.crossings import ImpactResult, Route
from shm.crossings.timing import Timing
from shm.records import Floats
from shm.traffic.time_grid import ringing_time
from shm.updating import settings
from shm.updating.forward import ModelState
from shm.updating.likelihood.discrepancy import Discrepancy, SensorRun
from shm.updating.likelihood.error_terms import SizeKey, Sizes
from shm.updating.likelihood.histories import HistoryFit, HistoryPrior, Weights
from shm.updating.likelihood.road_prior import RoadKind, lane_factor
from shm.updating.likelihood.runs import RunGrid, RunResponse, RunSimulator, build_grid, planned_grid
from shm.updating.likelihood.selection import (
    distinct_runs,
    distinct_sensors,
    error_scales,
    fitted_runs,
    sensor_weights,
    with_governing_sensors,
)

_ABOVE_LAST_MODE, _ABOVE_BOUNCE_HZ = 1.5, 6.0
_SPEED_STEP = 1e-3
#: To the model's first frequency. A stated one is seldom off by more.
_FREQUENCY_RATIOS = np.geomspace(0.6, 1.7, 22)
_STATIC_CYCLES = 5.0  # in one crossing
#: Of one sensor in one run. The cost grows as their cube.
_RUN_OBSERVATIONS = 150
#: An accelerometer's history is fitted if its gain on the model is within this factor of 1, and the model
#: explains this share of its variance.
_MOST_GAIN, _LEAST_EXPLAINED = 2.5, 0.1


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """They are held here, apart from the parameters. Each method that refines one gives a new copy."""

    simulator: RunSimulator
    impact: ImpactResult
    #: Measured frequencies of paired modes. Crossings use them, so a small error in the model's own,
    #: which its model error allows, does not put the ringing out of phase.
    tuning: Mapping[int, float]
    grids: tuple[RunGrid, ...] = ()
    discrepancies: tuple[Discrepancy, ...] = ()
    sizes: Sizes = field(default_factory=Sizes)
    road_kind: RoadKind = field(default_factory=RoadKind.usual)
    #: +1 or -1 for each model row of an accelerometer whose history is fitted. Loggers differ on which
    #: way is up.
    polarity: Mapping[int, float] = field(default_factory=dict)
    #: Whether to compare only the slow part of each history. Ringing would lock a run a whole cycle off
    #: while the vehicle's length and the speeds are still wrong.
    is_coarse: bool = True
    #: The shared weights u, as last estimated.
    road: Floats | None = None
    #: Whether all sensors have discrepancies, or only those that stand for the rest.
    has_every_sensor: bool = False
    _prior: list[HistoryPrior] = field(default_factory=list, init=False)

    @classmethod
    def of(
        cls, impact: ImpactResult, state: ModelState, simulator: RunSimulator, tuning: Mapping[int, float]
    ) -> "Hyperparameters":
        timings = {
            number: run.passage.timing if run.passage.fitted else None
            for number, run in enumerate(impact.runs)
            if not run.flagged and (run.passage.fitted or not run.crawl)
        }
        return cls(simulator, impact, tuning)._on_grids(timings, state)

    def _on_grids(self, timings: Mapping[int, Timing | None], state: ModelState) -> "Hyperparameters":
        cutoff, first = self.simulator.cutoff_hz, state.model.frequencies_hz[0]
        # The whole band is fitted if it can be: what is not compared, the model is free to get wrong.
        least = max(_ABOVE_LAST_MODE * max([first, *self.tuning.values()]), _ABOVE_BOUNCE_HZ)

        def band(timing: Timing | None) -> float:
            if timing is None:
                return cutoff
            if self.is_coarse:
                return max(first / 2, _STATIC_CYCLES / timing.duration_s)
            return max(least, _RUN_OBSERVATIONS / 2 / (timing.duration_s + ringing_time(state.model)))

        built = (
            build_grid(number, self.impact.runs[number], timing, state, cutoff, band(timing))
            for number, timing in timings.items()
        )
        grids = tuple(grid for grid in built if len(grid.rows))
        if not grids:
            return self
        return replace(self, grids=grids)._with_speed_effects(state)._with_discrepancies(state)

    def _with_speed_effects(self, state: ModelState) -> "Hyperparameters":
        """A run's speed also sets when each bump is met, and so the phase of its ringing."""
        if self.road is None or self.is_coarse:
            return self
        faster = [grid.faster(_SPEED_STEP) for grid in self.grids]
        now, then = (self.simulator.responses(state, self.tuning, grids) for grids in (self.grids, faster))
        maps, grids = self.lane_maps(self.road_kind), []
        for grid, first, second, gains in zip(self.grids, now, then, self._gains(now), strict=True):
            road = (maps[grid.run.lane] @ self.road)[:-1]
            change = (
                np.nan_to_num(gains)[:, None] * (second.vibration(road) - first.vibration(road)) / _SPEED_STEP
            )
            grids.append(grid.with_speed_effect(change, state.model.frequencies_hz[0]))
        return replace(self, grids=tuple(grids))

    def _with_discrepancies(self, state: ModelState) -> "Hyperparameters":
        responses = self.simulator.responses(state, self.tuning, self.grids)
        gains, fitted = self._gains(responses), fitted_runs(self.grids)
        members: dict[tuple[Route, int], list[SensorRun]] = {}
        for index, (grid, response) in enumerate(zip(self.grids, responses, strict=True)):
            for sensor in np.flatnonzero(np.isfinite(gains[index])).tolist() if grid.is_timed else ():
                run = SensorRun(index, sensor, grid, response, float(gains[index][sensor]), index in fitted)
                members.setdefault((grid.route, int(grid.rows[sensor])), []).append(run)
        chosen = members if self.has_every_sensor else distinct_sensors(members, state)
        scales, weights, basis = error_scales(members, state), sensor_weights(chosen), self.simulator.basis
        terms = (Discrepancy(runs, state, basis, scales[key], weights[key]) for key, runs in chosen.items())
        return replace(self, discrepancies=tuple(terms))

    def with_every_sensor(self, state: ModelState) -> "Hyperparameters":
        return replace(self, has_every_sensor=True)._with_discrepancies(state)

    def thinned(self, state: ModelState) -> "Hyperparameters":
        """With only the runs and the sensors that stand for the rest: see `selection`."""
        chosen = {(terms.route, terms.row) for terms in self.discrepancies}
        grids = (
            grid.of_sensors([(grid.route, row) in chosen or not grid.is_timed for row in grid.rows.tolist()])
            for grid in map(self.grids.__getitem__, sorted(distinct_runs(self.grids)))
        )
        return replace(self, grids=tuple(grids), road=None).with_every_sensor(state)

    def lane_maps(self, kind: RoadKind) -> dict[str | None, Floats]:
        """See `HistoryPrior.lane_maps`."""
        lanes = list(dict.fromkeys(grid.run.lane for grid in self.grids))
        factor = lane_factor([self.simulator.bridge.lane(lane) for lane in lanes], kind.lane_correlation)
        bridge, maps = self.simulator.bridge, {}
        for lane, row in zip(lanes, factor, strict=True):
            scales = self.simulator.basis.prior_scales(bridge, bridge.lane(lane), kind)
            maps[lane] = linalg.block_diag(np.kron(row, np.diag(scales)), settings.RATE_EFFECT)
        return maps

    @property
    def prior(self) -> HistoryPrior:
        if not self._prior:
            maps = self.lane_maps(self.road_kind)
            prior = HistoryPrior(self.simulator.basis, maps, self.discrepancies, self.sizes)
            _ = prior.whiteners  # before threads share it
            self._prior.append(prior)
        return self._prior[0]

    def fit(self, state: ModelState) -> HistoryFit:
        responses = self.simulator.responses(state, self.tuning, self.grids)
        return HistoryFit(self.prior, self.grids, state, responses, self._gains(responses))

    def unconditioned(self, state: ModelState) -> HistoryFit:
        """The model as it stands, on a road of which nothing has been learned."""
        prior = HistoryPrior(self.simulator.basis, self.lane_maps(self.road_kind), (), Sizes())
        gains = [np.ones(len(grid.rows)) for grid in self.grids]
        return HistoryFit(prior, self.grids, state, self.simulator.responses(state, {}, self.grids), gains)

    def _gains(self, responses: Sequence[RunResponse]) -> list[Floats]:
        """Each static sensor's best gain on its route, and the others' polarity. NaN leaves a sensor out."""
        sums: dict[tuple[Route, int], dict[int, Floats]] = {}
        for grid, response in zip(self.grids, responses, strict=True):
            # By preference from the calibration crawls, which have no rate effect in them.
            rank = 4 * grid.is_planned + 2 * (grid.run.role != "calibration") + (not grid.run.crawl)
            for row, measured, base in zip(grid.rows.tolist(), grid.measured, response.base, strict=True):
                ranks = sums.setdefault((grid.route, row), {})
                ranks[rank] = ranks.get(rank, 0.0) + np.array([measured @ base, base @ base]) / len(base)
        best = {key: ranks[min(ranks)] for key, ranks in sums.items()}
        return [
            np.array(
                [
                    best[grid.route, row][0] / (best[grid.route, row][1] or np.nan)
                    if is_static
                    else self.polarity.get(row, np.nan)
                    for row, is_static in zip(grid.rows.tolist(), grid.is_static, strict=True)
                ]
            )
            for grid in self.grids
        ]

    def retimed(self, state: ModelState) -> "Hyperparameters":
        """With each run's speed and entry time moved to where this state fits it best."""
        fit = self.fit(state)
        mean, timings = fit.weights(None), {}
        for index, grid in enumerate(self.grids):
            estimates = [
                _timing_estimate(fit, terms, index, mean)
                for terms in self.discrepancies
                if index in terms.runs
            ]
            timings[grid.number] = grid.timing if grid.is_timed else None
            if estimates:
                weights, precisions = np.array(estimates).transpose(1, 0, 2)
                timings[grid.number] = grid.retimed(state, np.average(weights, axis=0, weights=precisions))
        return replace(self, road=fit.mean)._on_grids(timings, state)

    def in_detail(self, state: ModelState) -> "Hyperparameters":
        """With the histories' whole band, and the timing as the slow part has set it."""
        return replace(self, is_coarse=False)._on_grids(self._timings(state), state)

    def _timings(self, state: ModelState) -> dict[int, Timing | None]:
        return {grid.number: grid.timing_at(state) if grid.is_timed else None for grid in self.grids}

    def with_planned_runs(self, state: ModelState, speeds: Floats) -> "Hyperparameters":
        """With a run that nobody drove at each of these speeds, on each route that was fitted at speed."""
        driven = {
            terms.route: with_governing_sensors(run.grid, state)
            for terms in self.discrepancies
            for run in terms.fitted
            if not run.grid.run.crawl
        }
        planned = [planned_grid(grid, state, float(speed)) for grid in driven.values() for speed in speeds]
        return replace(self, grids=(*self.grids, *planned))._with_discrepancies(state)

    def with_best_sizes(self, state: ModelState, steps: int) -> "Hyperparameters":
        """With the sizes of the errors, and the kind of road, nearer their likeliest."""
        responses = self.simulator.responses(state, self.tuning, self.grids)
        gains, current = self._gains(responses), self
        for _ in range(steps):
            fit = HistoryFit(current.prior, self.grids, state, responses, gains)
            current = replace(current, sizes=current.sizes.improved(_evidence(fit)))

        def deviance(kind: RoadKind) -> float:
            factor, mean = fit.solve(fit.grams, current.lane_maps(kind))
            return float(2 * np.log(np.diag(factor)).sum() - np.sum((factor.T @ mean) ** 2))

        return replace(current, road_kind=self.road_kind.likeliest(deviance))

    def with_best_frequency(self, state: ModelState) -> "Hyperparameters":
        """With crossings tuned to the first frequency that suits their histories, for want of a measured one.

        It says nothing of the structure: histories that a model cannot follow prefer one too stiff to ring.
        """
        thinned, own = self.thinned(state), state.model.frequencies_hz[state.order[0]]

        def deviance(frequency_hz: float) -> float:
            responses = self.simulator.responses(state, {0: frequency_hz}, thinned.grids)
            fit = HistoryFit(thinned.prior, thinned.grids, state, responses, thinned._gains(responses))
            return float(np.sum(fit.residuals() ** 2)) + fit.log_determinant

        return replace(self, tuning={0: float(min(own * _FREQUENCY_RATIOS, key=deviance))})

    def with_accelerometers(self, state: ModelState) -> "Hyperparameters":
        """Take in each accelerometer whose history the road so far explains, either way up."""
        fit = self.fit(state)
        mean, sums = fit.weights(None), dict[int, Floats]()
        for index, grid in enumerate(self.grids):
            if grid.is_timed and grid.run.role == "calibration" and not grid.is_static.all():
                expected = fit.repeat(index, mean).physics[:, :, 0]
                for sensor in np.flatnonzero(~grid.is_static):
                    model, measured = grid.decimated(expected[sensor]), grid.decimated(grid.measured[sensor])
                    products = np.array([model @ measured, model @ model, measured @ measured])
                    sums[int(grid.rows[sensor])] = sums.get(int(grid.rows[sensor]), 0.0) + products
        polarity = {
            row: float(np.sign(cross))
            for row, (cross, model, measured) in sums.items()
            if model / _MOST_GAIN < abs(cross) < _MOST_GAIN * model
            and cross**2 > _LEAST_EXPLAINED * model * measured
        }
        return replace(self, polarity=polarity)._on_grids(self._timings(state), state) if polarity else self


def _evidence(fit: HistoryFit) -> Iterator[tuple[SizeKey, Route, float, float]]:
    for terms, columns in fit.columns.items():
        whitener, mapping = fit.prior.whiteners[terms], fit.prior.lane_maps[terms.route[1]]
        information = whitener.T @ fit.misfit(terms, fit.mean[:, None])[:, 0]
        # What the road can explain says nothing of the errors.
        spread = linalg.solve_triangular(fit.factor, mapping.T, lower=True, check_finite=False)
        by_road = whitener.T @ columns[:, :-1]
        precision = whitener.T @ whitener - by_road @ (terms.weight * spread.T @ spread) @ by_road.T
        for term, squares, expected in terms.evidence(information, precision):
            yield (
                SizeKey.of(term, terms.is_static),
                terms.route,
                terms.weight * squares,
                terms.weight * expected,
            )


def _timing_estimate(fit: HistoryFit, terms: Discrepancy, index: int, mean: Weights) -> tuple[Floats, Floats]:
    """What one sensor says of the weights of a run's timing effects, and the precision of each."""
    effects = terms.timing(terms.runs[index])
    if index in terms.slices:
        whitened = fit.prior.whiteners[terms][:, terms.slices[index]] @ effects
        weights, explained = (
            whitened.T @ fit.misfit(terms, fit.mean[:, None])[:, 0],
            np.sum(whitened**2, axis=0),
        )
        return weights, 1 / np.maximum(1 - explained, 1e-12)
    run, expected = terms.runs[index], fit.repeat(index, mean)
    misfit = run.grid.decimated(
        run.grid.measured[run.sensor] - (expected.physics + expected.missed)[run.sensor, :, 0]
    )
    covariance = terms.own_covariance(fit.prior.sizes, run) + terms.unseen_covariance(fit.prior.sizes, run)
    solved = np.linalg.solve(covariance, effects)
    spread = np.linalg.inv(np.eye(effects.shape[1]) + effects.T @ solved)
    return spread @ solved.T @ misfit, 1 / np.diag(spread)
