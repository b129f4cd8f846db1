"""The full model at prior and posterior draws: what it predicts of each measurement, and of the road."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from shm.errors import InputError, ShmError
from shm.records import Floats
from shm.updating.forward import ModelState
from shm.updating.likelihood.error_terms import INFLUENCE
from shm.updating.likelihood.histories import HistoryFit, Weights
from shm.updating.likelihood.influence_error import ROUNDING_WEIGHT, smooth_terms
from shm.updating.likelihood.log_posterior import Evaluation, LogPosterior, on_all_cores
from shm.updating.likelihood.scalars import Observation, prior_errors
from shm.updating.results.intervals import Interval
from shm.updating.results.netcdf import LaneDraws
from shm.updating.results.predictive import Predictive, replicated

_ROADS = 6  # for each prior draw
#: The runs are repeated at one posterior draw in this many, on as many times more roads. The road and the
#: errors are the greater doubt, and one more road costs far less than one more draw.
_THINNING = 4
_REPEATS = 16  # draws of the model's error for each of those
_PLACES = 101
#: Samples of a peak, by its run's number and its sensor.
Peaks = Mapping[tuple[int | None, str | None], Floats]


@dataclass(frozen=True, eq=False)
class _LaneDraw:
    elevation: Floats
    influence: dict[str, Floats]
    rounding: dict[str, float]


@dataclass(frozen=True, eq=False)
class Draw:
    """Predictions without the model's error: `structural` follows the problem's data, and is scaled."""

    errors: dict[str, float]
    structural: Floats
    peaks: Peaks = field(default_factory=dict)
    evaluation: Evaluation | None = None
    #: For each run, histories that a repeat might record, on the sensors' scale: (sensors, time, roads).
    histories: Sequence[Floats] = ()
    lanes: Mapping[str | None, _LaneDraw] = field(default_factory=dict)


def prior_draws(problem: LogPosterior, states: Sequence[ModelState], seed: int) -> list[Draw]:
    def attempt(index: int) -> Draw | None:
        rng, state = np.random.default_rng([seed, 0, index]), states[index]
        try:
            fit = None if problem.hyperparameters is None else problem.hyperparameters.unconditioned(state)
            peaks = {} if fit is None else _repeats(fit, fit.weights(rng, _ROADS), rng)[0]
            return Draw(prior_errors(rng), problem.draw_structural(state), peaks)
        except InputError:
            return None

    return [draw for draw in on_all_cores(attempt, range(len(states))) if draw is not None]


def posterior_draws(problem: LogPosterior, points: Floats, seed: int) -> tuple[list[Draw], np.ndarray]:
    """The draws at which the model works, and which those are."""

    def attempt(index: int) -> Draw | None:
        rng = np.random.default_rng([seed, 1, index])
        try:
            evaluation, state = problem.evaluate_fully(points[index])
            fit = problem.hyperparameters.fit(state) if problem.hyperparameters else None
        except (InputError, np.linalg.LinAlgError):
            return None
        errors, structural = (
            problem.likelihood.draw_errors(evaluation.residuals, rng),
            problem.draw_structural(problem.state(points[index]) if problem.held else state),
        )
        if fit is None:
            return Draw(errors, structural, evaluation=evaluation)
        is_repeated = index % _THINNING == 0
        weights = fit.weights(rng, _ROADS * _THINNING if is_repeated else 2)
        peaks, histories = _repeats(fit, weights, rng) if is_repeated else ({}, [])
        lanes = {lane: _lane_draw(fit, lane, weights) for lane in fit.prior.lane_maps}
        return Draw(errors, structural, peaks, evaluation, histories, lanes)

    tried = on_all_cores(attempt, range(len(points)))
    if sum(draw is None for draw in tried) > len(tried) / 4:
        raise ShmError("Many of the likely values make an impossible bridge or vehicle. Narrow the priors.")
    return [draw for draw in tried if draw is not None], np.flatnonzero([draw is not None for draw in tried])


def _repeats(fit: HistoryFit, weights: Weights, rng: np.random.Generator) -> tuple[Peaks, list[Floats]]:
    peaks: dict[tuple[int | None, str | None], Floats] = {}
    histories: list[np.ndarray] = []
    for index, grid in enumerate(fit.grids):
        repeat = fit.repeat(index, weights, rng)
        histories.append((recorded := repeat.recorded).astype(np.float32))
        if not grid.run.crawl:
            rows = fit.peaks(index, recorded, repeat.static, rng)
            peaks |= {(grid.number, name): row for name, row in zip(grid.names, rows, strict=True)}
    return peaks, histories


def _lane_draw(fit: HistoryFit, lane: str | None, weights: Weights) -> _LaneDraw:
    state, basis = fit.state, fit.prior.basis
    road = (fit.prior.lane_maps[lane] @ weights.shared[:, 0])[:-1] * basis.amplitudes(state.bridge.road)[
        : basis.shared
    ]
    shapes = smooth_terms(state, np.linspace(0, state.model.length, _PLACES))
    influence = {
        terms.name: terms.size(fit.prior.sizes, INFLUENCE) * drawn[INFLUENCE][:, 0, 0]
        for terms, drawn in sorted(
            weights.repeatable.items(), key=lambda item: item[0].count
        )  # the best seen last
        if terms.route[1] == lane and terms.is_static
    }
    return _LaneDraw(
        basis.profiles[:, : basis.shared] @ road,
        {name: shapes @ values[:-2] for name, values in influence.items()},
        {name: ROUNDING_WEIGHT * float(values[-1]) for name, values in influence.items()},
    )


def lane_draws(
    problem: LogPosterior, draws: Sequence[Draw], offsets: Mapping[tuple[str | None, str | None], float]
) -> dict[str | None, LaneDraws]:
    """`offsets` are by lane and sensor."""
    if problem.hyperparameters is None:
        return {}
    basis, grids, lanes = problem.hyperparameters.simulator.basis, problem.hyperparameters.grids, {}
    length = problem.space.bridge.require_structure().length
    for lane in dict.fromkeys(grid.run.lane for grid in grids):
        own = [draw.lanes[lane] for draw in draws]
        sensors = list(own[0].influence)
        crawls = [
            observation
            for observation in problem.structural
            if observation.run is not None
            and observation.fitted
            and problem.impact.runs[observation.run].lane == lane
        ]
        distance, elevation = basis.x, np.array([lane_draw.elevation for lane_draw in own])
        if problem.space.bridge.lane(lane).direction == "backward":
            distance, elevation = length - distance[::-1], elevation[:, ::-1]
        lanes[lane] = LaneDraws(
            distance,
            elevation,
            basis.reach,
            influence={name: np.array([lane_draw.influence[name] for lane_draw in own]) for name in sensors},
            rounding={name: np.array([lane_draw.rounding[name] for lane_draw in own]) for name in sensors},
            offsets={name: np.full(len(own), offsets.get((lane, name), 0.0)) for name in sensors},
            ripple={
                str(crawl.sensor): float(
                    np.mean([other.ripple for other in crawls if other.sensor == crawl.sensor])
                )
                for crawl in crawls
            },
            speeds=tuple(
                grid.timing.speed
                for grid in grids
                if grid.run.lane == lane
                and grid.run.role == "calibration"
                and not grid.run.crawl
                and grid.is_timed
            ),
        )
    return lanes


def with_errors(observation: Observation, centres: Floats, errors: Floats | float) -> Floats:
    """Scaled samples: `centres`, each with a model error of its size, and the measurement's own."""
    normals = np.random.default_rng(0).standard_normal((_REPEATS // 2, len(centres)))
    return centres + np.hypot(errors * observation.error_scale, observation.sd) * np.vstack(
        [normals, -normals]
    )


def interval(observation: Observation, centres: Floats, errors: Floats | float) -> Interval:
    """The mean is without the errors, whose long tail would lift it."""
    samples = observation.unscaled(with_errors(observation, centres, errors))
    found = Interval.of(samples, float(np.mean(observation.unscaled(centres))))
    return Predictive.keeping(found, replicated(observation, centres, errors))
