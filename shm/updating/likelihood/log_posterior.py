"""The log-posterior through the full model. The docstring of `shm.updating` states it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from shm.crossings import ImpactResult
from shm.errors import InputError
from shm.records import Floats
from shm.traffic.sweep import usable_cores
from shm.updating.forward import ForwardModel, ModelState
from shm.updating.likelihood.footfall import FootfallPeaks
from shm.updating.likelihood.histories import HistoryFit
from shm.updating.likelihood.hyperparameters import Hyperparameters
from shm.updating.likelihood.observations import peak_data, predict_structural, speed_data
from shm.updating.likelihood.scalars import Observation, ScalarLikelihood
from shm.updating.parameters import ParameterSpace

_ROAD_DRAWS = 24
Progress = Callable[[str, float], None]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def on_all_cores(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Threads suffice: the kernel and the linear algebra release the interpreter's lock."""
    pool = ThreadPoolExecutor(min(usable_cores(), 4))
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The terms of the log-posterior at theta, the `coordinates`.

    `histories` are their whitened residuals: `log p(y) = -(|histories|^2 + log_determinant) / 2`.
    """

    coordinates: Floats
    residuals: Floats  # of the measured numbers
    histories: Floats
    log_determinant: float
    log_posterior: float
    peaks: Floats  # as predicted, and scaled


@dataclass(frozen=True, eq=False)
class LogPosterior:
    """`structural` data need only the model. `peaks` are logged speeds, and the peaks of untimed runs."""

    space: ParameterSpace
    forward: ForwardModel
    impact: ImpactResult
    structural: Sequence[Observation]
    peaks: Sequence[Observation] = ()
    #: Of all runs, for predictions.
    hyperparameters: Hyperparameters | None = None
    #: Of the runs and sensors that stand for the rest, for the density.
    thinned: Hyperparameters | None = None
    #: For each fitted peak, its deviation over the roads that remain possible.
    road_sd: Floats | None = None
    #: Its `data` are the last of `structural`.
    footfall: FootfallPeaks | None = None
    #: Coordinates that the histories do not inform, with the values that they keep: see `inference/conflict`.
    held: Mapping[int, float] = field(default_factory=dict)

    @cached_property
    def data(self) -> list[Observation]:
        return [*self.structural, *self.peaks]

    @cached_property
    def fitted(self) -> np.ndarray:
        return np.array([observation.fitted for observation in self.data], dtype=bool)

    @cached_property
    def likelihood(self) -> ScalarLikelihood:
        shared = self.footfall.shared_sd if self.footfall else np.zeros(0)
        by_road = np.zeros(0) if self.road_sd is None else self.road_sd
        extra = np.concatenate([np.zeros(len(self.structural) - len(shared)), shared, by_road])
        return ScalarLikelihood(
            [observation for observation in self.data if observation.fitted], extra[self.fitted]
        )

    def state(self, coordinates: Floats) -> ModelState:
        return self.forward.state(self.space.bridge_at(coordinates))

    def history_state(self, coordinates: Floats) -> ModelState:
        """The model that the runs' histories are compared with."""
        return self.state(np.array([self.held.get(index, value) for index, value in enumerate(coordinates)]))

    def leaves_histories(self, index: int) -> bool:
        """Whether the histories' fit stays as it is when this unknown moves."""
        return index in self.held or self.space.scales_a_gauge(index)

    def with_footfall(self, footfall: FootfallPeaks) -> "LogPosterior":
        return replace(self, structural=[*self.structural, *footfall.data], footfall=footfall)

    def with_histories(self, hyperparameters: Hyperparameters, state: ModelState) -> "LogPosterior":
        """With the runs' histories and their logged speeds."""
        thinned = hyperparameters.thinned(state)
        numbers = {grid.number for grid in thinned.grids}
        speeds = [speed for speed in speed_data(self.space.bridge, self.impact) if speed.run in numbers]
        return replace(
            self,
            hyperparameters=hyperparameters,
            thinned=thinned,
            peaks=speeds,
            road_sd=np.zeros(len(speeds)),
        )

    def with_untimed_peaks(self, state: ModelState) -> "LogPosterior":
        """A timed run's peaks are part of its history, and would count twice."""
        untimed = [grid for grid in self.thinned.grids if not grid.is_timed] if self.thinned else []
        if self.thinned is None or not untimed:
            return self
        changed = replace(self, peaks=[*self.peaks, *peak_data(self.space.bridge, self.impact, untimed)])
        return replace(changed, road_sd=changed.draw_peaks(self.thinned.fit(state)).std(axis=1))

    def draw_structural(self, state: ModelState) -> Floats:
        data = [observation for observation in self.structural if observation.footfall_run is None]
        values = predict_structural(data, self.impact, state)
        scaled = [observation.scaled(value) for observation, value in zip(data, values, strict=True)]
        return np.append(scaled, self.footfall.predict(state) if self.footfall else [])

    def draw_peaks(self, fit: HistoryFit) -> Floats:
        """(peaks, draws), scaled. The draws are the same at every evaluation, so the density is smooth."""
        drawn: dict[tuple[int | None, str | None], Floats] = {}
        wanted, rng = (
            {observation.run for observation in self.peaks if observation.sensor},
            np.random.default_rng(0),
        )
        weights = fit.weights(rng, _ROAD_DRAWS, wanted=()) if wanted else None
        for index, grid in enumerate(fit.grids):
            ratio = fit.responses[index].speed / fit.state.bridge.runs[grid.number].speed
            drawn[grid.number, None] = np.full(_ROAD_DRAWS, grid.run.logged_speed_m_s * ratio)
            if weights is not None and grid.number in wanted:
                repeat = fit.repeat(index, weights, rng)
                peaks = fit.peaks(index, repeat.recorded, repeat.static, rng)
                drawn |= {(grid.number, name): row for name, row in zip(grid.names, peaks, strict=True)}
        rows = [observation.scaled(drawn[observation.run, observation.sensor]) for observation in self.peaks]
        return np.array(rows).reshape(len(self.peaks), _ROAD_DRAWS)

    def evaluate(self, coordinates: Floats, unchanged: Evaluation | None = None) -> Evaluation | None:
        """None where the values make an impossible bridge or vehicle."""
        try:
            return self.evaluate_fully(coordinates, unchanged)[0]
        except (InputError, np.linalg.LinAlgError):
            return None

    def evaluate_fully(
        self, coordinates: Floats, unchanged: Evaluation | None = None
    ) -> tuple[Evaluation, ModelState]:
        """With the state of its histories. `unchanged` is known to have the same histories and speeds."""
        state = self.state(coordinates)
        predicted, peaks = self.draw_structural(state), np.zeros(0)
        histories, log_determinant = np.zeros(0), 0.0
        if unchanged is not None and not any(peak.sensor for peak in self.peaks):
            histories, log_determinant, peaks = (
                unchanged.histories,
                unchanged.log_determinant,
                unchanged.peaks,
            )
        elif self.thinned is not None and self.thinned.grids:
            state = self.history_state(coordinates) if self.held else state
            fit = self.thinned.fit(state)
            histories, log_determinant = fit.residuals(), fit.log_determinant
            peaks = self.draw_peaks(fit).mean(axis=1)
        predicted = np.concatenate([predicted, peaks])
        residuals = self.likelihood.residuals(predicted[self.fitted])
        squares = coordinates @ coordinates + histories @ histories + log_determinant
        log_posterior = self.likelihood.log_density(residuals)[0] - squares / 2
        if not np.isfinite(log_posterior):
            raise InputError(
                "the model gives no finite response", "Check its values.", file=state.bridge.path
            )
        return Evaluation(
            coordinates, residuals, histories, log_determinant, float(log_posterior), peaks
        ), state
