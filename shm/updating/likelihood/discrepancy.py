"""What the physical model misses in one sensor's histories, under one vehicle in one lane.

It is the sum of the terms in `error_terms`. Here they get their shapes, and their covariance over the runs.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from shm.crossings import Route
from shm.records import Floats
from shm.updating import settings
from shm.updating.forward import ModelState
from shm.updating.likelihood.error_terms import REPEATABLE, SCATTER, STATIC_SHAPES, SizeKey, Sizes, Term
from shm.updating.likelihood.influence_error import influence_errors
from shm.updating.likelihood.road_prior import RoadBasis, own_share
from shm.updating.likelihood.runs import RunGrid, RunResponse

_MOST_SHAPES = 120  # of the short term. On a longer bridge all widths grow in proportion
_SHAPE_SPACING = 1.4  # in widths: closer shapes would add nothing
#: For each repeatable term, its weights as (shapes, loadings, draws).
TermWeights = Mapping[Term, Floats]


@dataclass(frozen=True, eq=False)
class SensorRun:
    """One sensor in one timed run. `index` counts the grids, and `sensor` that grid's sensors."""

    index: int
    sensor: int
    grid: RunGrid
    response: RunResponse
    gain: float
    is_fitted: bool

    @property
    def static(self) -> Floats:
        return self.gain * self.response.static[self.sensor]


class Discrepancy:
    """The terms of one sensor on one route, and their covariance over the observations of its fitted runs.

    `scale` is what the sizes are relative to. `weight` is 1 over the number of sensors that show the same
    vibration, so that ten gauges side by side do not count as ten independent witnesses.
    """

    def __init__(
        self, runs: Sequence[SensorRun], state: ModelState, basis: RoadBasis, scale: float, weight: float
    ) -> None:
        first = runs[0]
        self.runs, self.fitted = {run.index: run for run in runs}, [run for run in runs if run.is_fitted]
        self.route: Route = first.grid.route
        self.row, self.name = int(first.grid.rows[first.sensor]), first.grid.names[first.sensor]
        self.is_static = bool(first.grid.is_static[first.sensor])
        self.state, self.basis, self.scale, self.weight = state, basis, scale, weight
        distances = np.concatenate([run.response.distance for run in runs if not run.grid.is_planned])
        self._reach = distances.min(), distances.max()
        self._starts = np.cumsum([0, *(run.grid.observations for run in self.fitted)])
        self.slices = {run.index: slice(*self._starts[at : at + 2]) for at, run in enumerate(self.fitted)}
        self.count = int(self._starts[-1])
        self.terms = [
            term
            for term in REPEATABLE
            if self.is_static or (term.shapes not in STATIC_SHAPES and term.change != "standing")
        ]
        speeds = np.array([run.response.speed for run in runs])
        # A crawl shows the standing terms, and none of the vibration.
        moves = np.array([not run.grid.run.crawl for run in runs])[:, None]
        self._loadings = {
            term: term.loadings(speeds) * (moves | (term.change == "standing")) for term in self.terms
        }
        self._places = {run.index: place for place, run in enumerate(runs)}
        self._shapes: dict[int, dict[str, Floats]] = {}

    def size(self, sizes: Sizes, term: Term) -> float:
        return sizes.of(SizeKey.of(term, self.is_static), self.route)

    def shapes(self, run: SensorRun) -> dict[str, Floats]:
        """(times, weights) for each kind of shape."""
        if run.grid.is_planned:  # there are many, and each is used only once for a draw
            return self._new_shapes(run)
        if run.index not in self._shapes:
            self._shapes[run.index] = self._new_shapes(run)
        return self._shapes[run.index]

    def _new_shapes(self, run: SensorRun) -> dict[str, Floats]:
        distance, static, resolved, model = (
            run.response.distance,
            run.static,
            self.basis.resolved,
            self.state.model,
        )
        loading = (
            np.abs(static) / max(np.abs(static).max(), 1e-300) if self.is_static else np.ones(len(static))
        )
        envelope = self.scale * (settings.UNLOADED_ERROR + (1 - settings.UNLOADED_ERROR) * loading)
        start, end = self._reach
        stretch = max((end - start) / (_MOST_SHAPES * _SHAPE_SPACING * settings.SHORT_M), 1.0)
        bumps = {}
        for name, width in (
            ("short", settings.SHORT_M),
            ("medium", settings.MEDIUM_M),
            ("long", settings.LONG_M),
        ):
            step = _SHAPE_SPACING * width * stretch
            apart = (distance[:, None] - np.arange(start - step, end + 2 * step, step)) / (width * stretch)
            bumps[name] = np.exp(-0.5 * np.minimum(apart**2, 60.0)) * np.sqrt(_SHAPE_SPACING / np.sqrt(np.pi))
        shapes = {name: envelope[:, None] * values for name, values in bumps.items()}
        shapes["road"] = np.zeros((len(distance), resolved))
        if run.response.to_road is not None:
            shapes["road"] = run.gain * run.response.to_road[run.sensor, :, :resolved]
        if self.is_static:
            ordinate = np.abs(model.influence[self.row]).max() * self.state.factors(self.route[1])[self.row]
            shapes["size"] = static[:, None]
            shapes["warp"] = model.length * np.gradient(static, distance)[:, None] * bumps["long"]
            shapes["influence"] = influence_errors(
                self.state, self.route[0], distance, static[None], np.array([ordinate * abs(run.gain)])
            )[0]
        return shapes

    def loading(self, term: Term, run: SensorRun) -> Floats:
        return self._loadings[term][self._places[run.index]]

    def scatter_terms(self, run: SensorRun) -> list[Term]:
        changes = ("every", "crawl" if run.grid.run.crawl else "run")
        return [
            term
            for term in SCATTER
            if term.change in changes and (self.is_static or term.shapes not in STATIC_SHAPES)
        ]

    def observed_shapes(self, run: SensorRun) -> dict[str, Floats]:
        shapes = {name: run.grid.decimated(shape) for name, shape in self.shapes(run).items()}
        tilt = own_share(
            settings.OWN_ROAD, settings.OWN_ROAD_TILT, self.basis.wavenumbers[: self.basis.resolved]
        )
        return shapes | {
            "own_road": shapes["road"] * (tilt / settings.OWN_ROAD),
            "white": self.scale * np.eye(run.grid.observations),
        }

    @cached_property
    def _observed(self) -> dict[int, dict[str, Floats]]:
        return {run.index: self.observed_shapes(run) for run in self.fitted}

    def _own_covariances(
        self, run: SensorRun, shapes: Mapping[str, Floats]
    ) -> tuple[dict[Term, Floats], Floats]:
        """A run's covariance for each term of scatter at unit size, and that of what has a known size."""
        grid = run.grid
        in_band = min(2 * grid.band_hz / grid.run.passage.record.sample_rate_hz, 1.0)
        detail = self.scale * (settings.STATIC_DETAIL if self.is_static else settings.ACCELERATION_DETAIL)
        known = (in_band * grid.noise[run.sensor] ** 2 + detail**2) * np.eye(grid.observations)
        if run.response.to_road is not None:
            unresolved = run.gain * grid.decimated(run.response.to_road[run.sensor, :, self.basis.shared :])
            known += unresolved @ unresolved.T
        factors = {
            term: term.growth(run.response.speed) * shapes[term.shapes] for term in self.scatter_terms(run)
        }
        return {term: factor @ factor.T for term, factor in factors.items()}, known

    @cached_property
    def _own(self) -> dict[int, tuple[dict[Term, Floats], Floats]]:
        return {run.index: self._own_covariances(run, self._observed[run.index]) for run in self.fitted}

    def timing(self, run: SensorRun) -> Floats:
        """(observations, effects)."""
        return run.grid.decimated(run.grid.timing_effects[run.sensor])

    @cached_property
    def _stacked(self) -> tuple[Floats, dict[str, slice]]:
        """(observations, shapes): the repeatable shapes in all fitted runs, and each kind's columns."""
        names = list(dict.fromkeys(term.shapes for term in self.terms))
        blocks = [[self._observed[run.index][name] for name in names] for run in self.fitted]
        starts = np.cumsum([0, *(block.shape[1] for block in blocks[0])])
        return np.block(blocks), {name: slice(*starts[at : at + 2]) for at, name in enumerate(names)}

    def _between_runs(self, term: Term) -> Floats:
        """The covariance of a term's weights between the fitted runs, at unit size."""
        loadings = self._loadings[term][[self._places[run.index] for run in self.fitted]]
        return loadings @ loadings.T

    def own_covariance(self, sizes: Sizes, run: SensorRun) -> Floats:
        """Of a run's scatter, without its timing."""
        terms, known = self._own.get(run.index) or self._own_covariances(run, self.observed_shapes(run))
        return known + sum(self.size(sizes, term) ** 2 * part for term, part in terms.items())

    def unseen_covariance(self, sizes: Sizes, run: SensorRun) -> Floats:
        """Of the repeatable terms in a run that is not fitted, less any standing ones that others show."""
        shapes = self.observed_shapes(run)
        factor = np.hstack(
            [
                self.size(sizes, term) * np.linalg.norm(self.loading(term, run)) * shapes[term.shapes]
                for term in self.terms
                if term.change != "standing" or not self.fitted
            ]
        )
        return factor @ factor.T

    def whitener(self, sizes: Sizes) -> Floats:
        """The inverse of the covariance's Cholesky factor."""
        (shapes, columns), counts = self._stacked, np.diff(self._starts)
        between = np.zeros((len(counts), len(counts), shapes.shape[1]))
        for term in self.terms:
            between[:, :, columns[term.shapes]] += (
                self.size(sizes, term) ** 2 * self._between_runs(term)[:, :, None]
            )
        covariance = np.zeros((self.count, self.count))
        for at, run in enumerate(self.fitted):  # only the upper triangle is read
            own, timing = self.slices[run.index], self.timing(run)
            later = shapes[own.start :] * np.repeat(between[at, at:], counts[at:], axis=0)
            covariance[own, own.start :] = shapes[own] @ later.T
            covariance[own, own] += self.own_covariance(sizes, run) + timing @ timing.T
        factor = linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        return linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]

    def evidence(self, information: Floats, precision: Floats) -> Iterator[tuple[Term, float, float]]:
        """For each term with the covariance K: `a' K a` and `trace(Q K)`, which are equal at its best size.

        Q is the precision of the observations, and a, the `information`, is Q times their misfit.
        """
        (shapes, columns), starts = self._stacked, self._starts[:-1]
        projected = np.add.reduceat(information[:, None] * shapes, starts)
        traces = np.zeros((len(starts), *projected.shape))  # by two runs, and a shape
        for at, own in enumerate(self.slices.values()):
            products = precision[own.start :, own] @ shapes[own] * shapes[own.start :]
            traces[at, at:] = traces[at:, at] = np.add.reduceat(products, starts[at:] - own.start)
        for term in self.terms:
            kind, between = columns[term.shapes], self._between_runs(term)
            fit, expected = projected[:, kind] @ projected[:, kind].T, traces[:, :, kind].sum(axis=2)
            yield term, float(np.vdot(fit, between)), float(np.vdot(expected, between))
        for index, own in self.slices.items():
            for term, part in self._own[index][0].items():
                yield (
                    term,
                    float(information[own] @ part @ information[own]),
                    float(np.vdot(precision[own, own], part)),
                )

    def prior_weights(self, rng: np.random.Generator, draws: int) -> dict[Term, Floats]:
        shapes = self.shapes(next(iter(self.runs.values())))
        return {
            term: antithetic(rng, (shapes[term.shapes].shape[1], self._loadings[term].shape[1]), draws)
            for term in self.terms
        }

    def repeatable(
        self, sizes: Sizes, weights: TermWeights, run: SensorRun, shapes: Mapping[str, Floats]
    ) -> dict[Term, Floats]:
        """(points, draws): each term in a run, at the points of `shapes`."""
        return {
            term: shapes[term.shapes]
            @ np.einsum("l,sld->sd", self.size(sizes, term) * self.loading(term, run), values)
            for term, values in weights.items()
        }

    def own_factors(self, sizes: Sizes) -> dict[int, Floats]:
        """For each fitted run, what turns standard normal numbers into its scatter and timing errors."""
        return {
            run.index: np.hstack([np.linalg.cholesky(self.own_covariance(sizes, run)), self.timing(run)])
            for run in self.fitted
        }

    def simulated(
        self, sizes: Sizes, weights: TermWeights, own_factors: Mapping[int, Floats], rng: np.random.Generator
    ) -> Floats:
        """(observations, draws): these repeatable terms, with new scatter."""
        draws, values = next(iter(weights.values())).shape[-1], []
        for run in self.fitted:
            factor, parts = (
                own_factors[run.index],
                self.repeatable(sizes, weights, run, self._observed[run.index]),
            )
            values.append(factor @ antithetic(rng, factor.shape[1:], draws) + sum(parts.values()))
        return np.vstack(values)

    def implied_weights(self, sizes: Sizes, information: Floats) -> dict[Term, Floats]:
        """The change in each term's weights that `information`, (observations, draws), implies."""
        places = [self._places[run.index] for run in self.fitted]
        by_run = {
            name: np.stack(
                [self._observed[index][name].T @ information[own] for index, own in self.slices.items()],
                axis=1,
            )
            for name in {term.shapes for term in self.terms}
        }
        return {
            term: self.size(sizes, term) * self._loadings[term][places].T @ by_run[term.shapes]
            for term in self.terms
        }


def antithetic(rng: np.random.Generator, shape: tuple[int, ...], draws: int) -> Floats:
    """Standard normal numbers in opposite pairs, so that a few draws give the exact mean."""
    half = rng.standard_normal((*shape, draws // 2))
    return np.concatenate([half, -half], axis=-1)
