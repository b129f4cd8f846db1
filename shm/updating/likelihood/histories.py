"""The likelihood of the runs' histories, with the road and the model's errors integrated out.

Without lift-off a history is linear in the profile. For one sensor, over the runs of one route,

    measured = gain (base + X u) + e,    u ~ N(0, I),    e ~ N(0, C)

`u` holds each lane's road and the effect of the loading rate. `e` is all of `discrepancy`, with the runs'
timing errors and the sensor's noise. Both are Gaussian, so with the whitened misfit z and W'W = C^-1,

    -2 log p = min over u of (|z - W X u|^2 + |u|^2) + log det(I + X' C^-1 X) + a constant

C is held fixed while the parameters move, so it is factorised once. The gain is fitted freely: the static
peaks already count the size of the response.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from shm.records import Floats
from shm.signals.filters import low_pass
from shm.updating import settings
from shm.updating.forward import ModelState
from shm.updating.likelihood.discrepancy import Discrepancy, SensorRun, TermWeights, antithetic
from shm.updating.likelihood.error_terms import OWN_ROAD, ROAD_BY_SPEED, SizeKey, Sizes, rate_effect
from shm.updating.likelihood.road_prior import RoadBasis, own_share
from shm.updating.likelihood.runs import RunGrid, RunResponse


@dataclass(frozen=True, eq=False)
class HistoryPrior:
    """All that is held fixed while the parameters move."""

    basis: RoadBasis
    #: For each lane, (basis.shared + 1, size of u): its road's weights and then the rate effect, from u.
    lane_maps: Mapping[str | None, Floats]
    discrepancies: Sequence[Discrepancy]
    sizes: Sizes

    @cached_property
    def whiteners(self) -> dict[Discrepancy, Floats]:
        return {terms: terms.whitener(self.sizes) for terms in self.discrepancies if terms.fitted}

    @cached_property
    def own_factors(self) -> dict[Discrepancy, dict[int, Floats]]:
        return {terms: terms.own_factors(self.sizes) for terms in self.whiteners}


@dataclass(frozen=True, eq=False)
class Weights:
    """Draws of what runs share, along the last axis."""

    shared: Floats
    repeatable: Mapping[Discrepancy, TermWeights]

    @property
    def draws(self) -> int:
        return self.shared.shape[1]


@dataclass(frozen=True, eq=False)
class Repeat:
    """Draws of a run, as (sensors, time, draws) on the sensors' own scale."""

    #: With the vehicle at rest, through the corrected influence line.
    static: Floats
    #: The physical model on the lane's road.
    physics: Floats
    #: The repeatable part of what that misses.
    missed: Floats
    #: What differs from run to run: on the road that this run alone meets, and all the rest with noise.
    own_road: Floats
    scatter: Floats
    #: On a new draw of the road that one speed alone meets. `missed` holds the one that the runs show.
    unknown_road: Floats

    @property
    def physics_alone(self) -> Floats:
        """What is predicted without the repeatable error, as for a vehicle that was not tested."""
        return self.physics + self.own_road + self.unknown_road

    @property
    def recorded(self) -> Floats:
        return self.physics + self.missed + self.own_road + self.scatter


class HistoryFit:
    """All runs at one set of parameter values. `responses` and `gains` follow `grids`."""

    def __init__(
        self,
        prior: HistoryPrior,
        grids: Sequence[RunGrid],
        state: ModelState,
        responses: Sequence[RunResponse],
        gains: Sequence[Floats],
    ) -> None:
        self.prior, self.grids, self.state, self.responses, self.gains = prior, grids, state, responses, gains
        #: For each sensor and route, the whitened [X, z].
        self.columns = {
            terms: linalg.blas.dtrmm(1.0, whitener, self._columns(terms), lower=True)
            for terms, whitener in prior.whiteners.items()
        }
        self.grams = {terms: columns.T @ columns for terms, columns in self.columns.items()}
        self.factor, self.mean = self.solve(self.grams, prior.lane_maps)

    def _columns(self, terms: Discrepancy) -> Floats:
        shared = self.prior.basis.shared
        columns = np.zeros((terms.count, shared + 2), order="F")
        for run in terms.fitted:
            grid, response, rows = run.grid, self.responses[run.index], columns[terms.slices[run.index]]
            gain = self.gains[run.index][run.sensor]
            if response.to_road is not None:
                rows[:, :shared] = gain * grid.decimated(response.to_road[run.sensor])[:, :shared]
                rows[:, -2] = gain * rate_effect(response.speed) * grid.decimated(response.static[run.sensor])
            rows[:, -1] = grid.decimated(grid.measured[run.sensor] - gain * response.base[run.sensor])
        return columns

    @staticmethod
    def solve(
        grams: Mapping[Discrepancy, Floats], lane_maps: Mapping[str | None, Floats]
    ) -> tuple[Floats, Floats]:
        """The Cholesky factor of u's posterior precision, and its mean."""
        size = next(iter(lane_maps.values())).shape[1]
        precision, information = np.eye(size), np.zeros(size)
        for lane, mapping in lane_maps.items():
            if own := [terms.weight * gram for terms, gram in grams.items() if terms.route[1] == lane]:
                gram, used = np.sum(own, axis=0), np.flatnonzero(mapping.any(axis=0))
                precision[np.ix_(used, used)] += mapping[:, used].T @ gram[:-1, :-1] @ mapping[:, used]
                information += mapping.T @ gram[:-1, -1]
        factor = linalg.cholesky(precision, lower=True, check_finite=False)
        return factor, linalg.cho_solve((factor, True), information, check_finite=False)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(np.diag(self.factor)).sum())

    def misfit(self, terms: Discrepancy, shared: Floats) -> Floats:
        """`z - W X u`, for draws of u."""
        columns = self.columns[terms]
        return columns[:, -1:] - columns[:, :-1] @ (self.prior.lane_maps[terms.route[1]] @ shared)

    def residuals(self) -> Floats:
        """Their squares and `log_determinant` sum to -2 log-likelihood, less a constant."""
        misfits = (
            np.sqrt(terms.weight) * self.misfit(terms, self.mean[:, None])[:, 0] for terms in self.columns
        )
        return np.concatenate([self.mean, *misfits])

    def _unseen(self, terms: Discrepancy, without: Collection[int]) -> Floats:
        """An orthonormal basis of the whitened directions that some runs' observations span."""
        rows = [np.arange(terms.count)[own] for index, own in terms.slices.items() if index in without]
        return np.linalg.qr(self.prior.whiteners[terms][:, np.concatenate(rows)])[0]

    def weights(
        self,
        rng: np.random.Generator | None,
        draws: int = 1,
        *,
        without: Collection[int] = (),
        wanted: Collection[int] | None = None,
    ) -> Weights:
        """Posterior draws, or the mean if there is no `rng`, as if the runs `without` had not been measured.

        The repeatable terms follow Matheron's rule: a prior draw, corrected by how far it is from the data.
        They are drawn only for the runs that are `wanted`, if those are named.
        """
        unseen = {
            terms: self._unseen(terms, without)
            for terms in self.columns
            if not terms.slices.keys().isdisjoint(without)
        }
        factor, mean = self.factor, self.mean
        if unseen:
            lost = {terms: basis.T @ self.columns[terms] for terms, basis in unseen.items()}
            grams = self.grams | {terms: self.grams[terms] - part.T @ part for terms, part in lost.items()}
            factor, mean = self.solve(grams, self.prior.lane_maps)
        shared, sizes, repeatable = mean[:, None], self.prior.sizes, {}
        if rng is not None:
            normals = antithetic(rng, mean.shape, draws)
            shared = shared + linalg.solve_triangular(
                factor, normals, lower=True, trans=1, check_finite=False
            )
        for terms in self.prior.discrepancies:
            if wanted is not None and terms.runs.keys().isdisjoint(wanted):
                continue
            drawn = {} if rng is None else terms.prior_weights(rng, draws)
            if terms.fitted:
                whitener, misfit = self.prior.whiteners[terms], self.misfit(terms, shared)
                if rng is not None:
                    misfit -= whitener @ terms.simulated(sizes, drawn, self.prior.own_factors[terms], rng)
                if terms in unseen:
                    misfit -= unseen[terms] @ (unseen[terms].T @ misfit)
                implied = terms.implied_weights(sizes, whitener.T @ misfit)
                drawn = {term: values + drawn.get(term, 0.0) for term, values in implied.items()}
            repeatable[terms] = drawn
        return Weights(shared, repeatable)

    def repeat(self, index: int, weights: Weights, rng: np.random.Generator | None = None) -> Repeat:
        """What a run might record. Without `rng` there is no scatter."""
        grid, response, basis, draws = (
            self.grids[index],
            self.responses[index],
            self.prior.basis,
            weights.draws,
        )
        gains, sizes = np.nan_to_num(self.gains[index], nan=1.0)[:, None, None], self.prior.sizes
        of_lane = self.prior.lane_maps[grid.run.lane] @ weights.shared
        static = np.repeat(gains * response.static[:, :, None], draws, axis=2)
        dynamic = gains * (response.base - response.static)[:, :, None] + np.zeros(draws)
        missed, own_road, scatter, unknown_road = np.zeros((4, *static.shape))
        if response.to_road is not None:
            dynamic += gains * (response.to_road[:, :, : basis.shared] @ of_lane[:-1])
            dynamic += static * (rate_effect(response.speed) * of_lane[-1])
            if rng is not None:
                size = sizes.of(SizeKey(OWN_ROAD), grid.route)
                shares = (
                    size
                    / settings.OWN_ROAD
                    * own_share(settings.OWN_ROAD, settings.OWN_ROAD_TILT, basis.wavenumbers)
                )
                shares[basis.resolved : basis.shared], shares[basis.shared :] = 0.0, 1.0
                own_road = gains * (
                    response.to_road @ (shares[:, None] * antithetic(rng, shares.shape, draws))
                )
                by_speed = sizes.of(SizeKey(ROAD_BY_SPEED), grid.route) * antithetic(
                    rng, (basis.resolved,), draws
                )
                unknown_road = gains * (response.to_road[:, :, : basis.resolved] @ by_speed)
        for terms, drawn in weights.repeatable.items():
            if (run := terms.runs.get(index)) is None:
                continue
            for term, part in terms.repeatable(sizes, drawn, run, terms.shapes(run)).items():
                (static if term.change == "standing" else missed)[run.sensor] += part
            if rng is not None:
                scatter[run.sensor] = _scatter(terms, sizes, run, rng, draws)
        return Repeat(static, static + dynamic, missed, own_road, scatter, unknown_road)

    def peaks(self, index: int, histories: Floats, static: Floats, rng: np.random.Generator) -> Floats:
        """(sensors, draws) as measured: a static sensor's impact factor, and another's filtered peak."""
        grid, peaks = self.grids[index], np.empty(histories.shape[::2])
        # A measured impact factor is over the crawl's peak, ripples and all, so a predicted one is too.
        has_crawl = grid.run.method == "crawl" and any(terms.route == grid.route for terms in self.columns)
        for sensor, name in enumerate(grid.names):
            noise = grid.noise[sensor] * rng.standard_normal(histories.shape[1:])
            if grid.is_static[sensor]:
                crawl = grid.run.sensors[name].static_peak if has_crawl else np.nan
                reference = crawl if np.isfinite(crawl) else np.abs(static[sensor]).max(axis=0)
                peaks[sensor] = (
                    np.abs(histories[sensor] + noise).max(axis=0) / np.maximum(reference, 1e-300) - 1
                )
            else:
                density = np.sqrt(grid.rate / grid.run.passage.record.sample_rate_hz)
                peaks[sensor] = np.abs(
                    low_pass(histories[sensor] + density * noise, grid.rate, grid.cutoff_hz)
                ).max(axis=0)
        return peaks


def _scatter(
    terms: Discrepancy, sizes: Sizes, run: SensorRun, rng: np.random.Generator, draws: int
) -> Floats:
    """(time, draws): a run's own terms, less its road and its timing, which moves no peak."""
    grid, shapes, total = run.grid, terms.shapes(run), np.zeros((len(run.grid.time), draws))
    for term in terms.scatter_terms(run):
        size = terms.size(sizes, term) * term.growth(run.response.speed)
        if term.shapes == "white":
            total += size * terms.scale * grid.interpolated(antithetic(rng, (grid.observations,), draws))
        elif term.shapes not in ("own_road", "warp"):
            total += size * shapes[term.shapes] @ antithetic(rng, shapes[term.shapes].shape[1:], draws)
    return total
