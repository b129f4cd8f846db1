"""The runs' measured peaks beside all that is predicted of them, and the score that follows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from shm.records import Floats
from shm.updating.likelihood.log_posterior import LogPosterior
from shm.updating.likelihood.observations import acceleration_data, peak_data
from shm.updating.likelihood.runs import RunGrid
from shm.updating.likelihood.scalars import Observation, ScalarLikelihood
from shm.updating.results.intervals import Interval
from shm.updating.results.left_out import LeftOut, Unseen
from shm.updating.results.pooling import PeakPool
from shm.updating.results.predictive import Predictive
from shm.updating.results.predictive_checks import Draw, interval
from shm.updating.results.regression import PeakRegression
from shm.updating.results.result import Comparison, Skill
from shm.updating.results.tested import TestedPeaks

PEAK_KINDS = ("impact_factor", "peak_acceleration")
_LEAST_RUNS = 3  # for a regression or a score: with fewer, one run left out leaves no spread
_UNPLACED_SPEEDS = np.geomspace(1.0, 100.0, 60)
_NOT_PREDICTED = Interval(np.nan, np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class CheckedPeak:
    """One measured peak. `unseen` and `physics` are by what was left out."""

    observation: Observation
    grid: RunGrid
    prior: Interval
    posterior: Interval
    unseen: dict[LeftOut, Interval]
    physics: dict[LeftOut, float]
    squares: dict[LeftOut, Floats]
    #: The log predictive density of the peak, with its run left out.
    log_score: float | None = None

    def comparison(self) -> Comparison:
        observation, run = self.observation, self.grid.run
        return Comparison(
            observation.quantity,
            observation.sensor,
            run.file,
            run.role,
            observation.measured,
            self.prior,
            self.posterior,
            self.unseen.get("run"),
            None,
            run.lane,
            self.grid.timing.speed,
        )


class ModelledPeaks:
    """The peaks at sensors with a place, and what the physical model alone misses in them."""

    def __init__(self, problem: LogPosterior, unseen: Unseen) -> None:
        hyperparameters = problem.hyperparameters
        self.grids = {grid.number: grid for grid in hyperparameters.grids} if hyperparameters else {}
        self.data, self.unseen = peak_data(problem.space.bridge, problem.impact, self.grids.values()), unseen
        #: Where the history is fitted, its errors are all that a peak has.
        self.in_histories = {
            (run.grid.number, terms.name)
            for terms in (hyperparameters.discrepancies if hyperparameters else ())
            for run in terms.runs.values()
        }
        self.fitted = [observation for observation in self.data if observation.fitted]
        self.kinds = list(dict.fromkeys(observation.quantity for observation in self.fitted))
        self._physics = [peak.scaled(unseen["run"][peak.run, peak.sensor].physics) for peak in self.fitted]
        misses: dict[tuple[str | None, str | None], list[float]] = {}
        for peak, samples in zip(self.fitted, self._physics, strict=True):
            if peak.quantity == "impact_factor":
                misses.setdefault(self._place(peak), []).append(peak.measured - samples.mean())
        #: By lane and sensor: what the runs add to its impact factor. One run's miss is half chance.
        self.offsets = {place: sum(values) / (len(values) + 1) for place, values in misses.items()}
        self._pooled_peaks: dict[str | None, list[Observation]] = {}
        for peak in self.fitted:
            if (peak.run, peak.sensor) in self.in_histories:
                self._pooled_peaks.setdefault(peak.sensor, []).append(peak)
        self.pools = {
            sensor: PeakPool(
                peaks[0].quantity,
                [self._grid(peak).crossing for peak in peaks],
                np.array([peak.scaled(peak.measured) for peak in peaks]),
                [peak.scaled(unseen["run"][peak.run, sensor].whole) for peak in peaks],
            )
            for sensor, peaks in self._pooled_peaks.items()
            if len(peaks) >= _LEAST_RUNS
        }

    def _grid(self, peak: Observation) -> RunGrid:
        return self.grids[peak.run or 0]

    def pooled(self, peak: Observation, samples: Floats, left_out: LeftOut | None) -> Floats:
        if peak.sensor not in self.pools or (peak.run, peak.sensor) not in self.in_histories:
            return samples
        grid, others = self._grid(peak), map(self._grid, self._pooled_peaks[peak.sensor])
        without = [index for index, other in enumerate(others) if _is_left_out(other, grid, left_out)]
        return peak.unscaled(
            self.pools[peak.sensor].pooled(peak.scaled(samples)[None], [grid.crossing], without)[0]
        )

    def _place(self, peak: Observation) -> tuple[str | None, str | None]:
        return self._grid(peak).run.lane, peak.sensor

    def with_errors(self, draws: Sequence[Draw], seed: int) -> list[Draw]:
        """The draws, with the physical model's errors in peaks as the left-out runs show them."""
        if not self.fitted:
            return list(draws)
        likelihood = ScalarLikelihood(self.fitted, np.array([samples.std() for samples in self._physics]))
        offsets = [self.offsets.get(self._place(peak), 0.0) for peak in self.fitted]
        residuals = likelihood.residuals(np.array([samples.mean() for samples in self._physics]) + offsets)
        rng = np.random.default_rng([seed, 5])
        drawn = [likelihood.draw_errors(residuals, rng) for _ in draws]
        return [
            replace(draw, errors=draw.errors | {kind: errors[kind] for kind in self.kinds})
            for draw, errors in zip(draws, drawn, strict=True)
        ]

    def checked(self, before: Sequence[Draw], after: Sequence[Draw]) -> list[CheckedPeak]:
        return [self._checked(peak, before, after) for peak in self.data]

    def _checked(self, peak: Observation, before: Sequence[Draw], after: Sequence[Draw]) -> CheckedPeak:
        key = peak.run, peak.sensor
        has_error = key not in self.in_histories
        prior_errors, errors = (
            np.array([draw.errors[peak.quantity] for draw in draws]) for draws in (before, after)
        )

        def spread(samples: Floats, sizes: Floats) -> Interval:
            return interval(peak, peak.scaled(samples), np.resize(sizes, len(samples)))

        prior, posterior = (
            np.array([draw.peaks[key] for draw in draws if draw.peaks]).T.ravel() for draws in (before, after)
        )
        unseen = {left_out: peaks[key] for left_out, peaks in self.unseen.items() if key in peaks}
        if "validation" in unseen:
            posterior = np.concatenate([posterior, unseen["validation"].whole])
        whole = {left_out: self.pooled(peak, found.whole, left_out) for left_out, found in unseen.items()}
        intervals = {left_out: spread(samples, errors * has_error) for left_out, samples in whole.items()}
        fitted = spread(self.pooled(peak, posterior, None), errors * has_error)
        return CheckedPeak(
            peak,
            self._grid(peak),
            spread(prior, prior_errors),
            fitted,
            intervals | ({"validation": fitted} if "validation" in unseen else {}),
            {left_out: float(found.physics.mean()) for left_out, found in unseen.items()},
            {left_out: found.squares for left_out, found in unseen.items()},
            _log_score(peak, whole["run" if peak.fitted else "validation"], errors * has_error),
        )


def _log_score(peak: Observation, samples: Floats, errors: Floats) -> float:
    """Under a Gaussian of the samples' mean and variance, widened by each draw of the model's error."""
    scaled = peak.scaled(samples)
    variances = scaled.var() + peak.sd**2 + (errors * peak.error_scale) ** 2
    logs = -0.5 * (
        (peak.scaled(peak.measured) - scaled.mean()) ** 2 / variances + np.log(2 * np.pi * variances)
    )
    return float(logsumexp(logs) - np.log(len(logs)))


def unplaced_peaks(problem: LogPosterior, seed: int) -> tuple[list[CheckedPeak], list[TestedPeaks]]:
    """The peaks at accelerometers without a place, and what they say of other speeds."""
    checked: list[CheckedPeak] = []
    tables: list[TestedPeaks] = []
    moving = (
        [grid for grid in problem.hyperparameters.grids if not grid.run.crawl]
        if problem.hyperparameters
        else []
    )
    for name, sensor in problem.space.bridge.sensors.items():
        grids = [grid for grid in moving if name in grid.run.passage.record.names]
        seen = [index for index, grid in enumerate(grids) if grid.run.role == "calibration"]
        if sensor.is_predicted or sensor.quantity != "acceleration" or len(seen) < _LEAST_RUNS:
            continue
        data, rng = [acceleration_data(grid, [name])[0] for grid in grids], np.random.default_rng([seed, 4])
        regression = PeakRegression(
            "peak_acceleration",
            [grids[index].crossing for index in seen],
            np.array([data[index].scaled(data[index].measured) for index in seen]),
        )
        for grid, peak in zip(grids, data, strict=True):
            found: dict[LeftOut | None, Interval] = {}
            ways: list[LeftOut | None] = [None, "run", "speed"] if peak.fitted else ["validation"]
            for left_out in ways:
                without = [at for at, other in enumerate(seen) if _is_left_out(grids[other], grid, left_out)]
                if len(without) < len(seen):
                    found[left_out] = _about_median(
                        np.exp(regression.samples([grid.crossing], rng, without)[0])
                    )
            unseen = {left_out: value for left_out, value in found.items() if left_out is not None}
            checked.append(CheckedPeak(peak, grid, _NOT_PREDICTED, found[ways[0]], unseen, {}, {}))
        for route in dict.fromkeys(grids[index].route for index in seen):
            samples = regression.samples([(route, speed) for speed in _UNPLACED_SPEEDS], rng)
            tables.append(TestedPeaks.of(route, name, _UNPLACED_SPEEDS, samples, is_acceleration=True))
    return checked, tables


def _about_median(samples: Floats) -> Interval:
    """The long tail of a logarithm's errors would lift the mean."""
    return Predictive.keeping(Interval.of(samples, float(np.median(samples))), samples)


def _is_left_out(other: RunGrid, grid: RunGrid, left_out: LeftOut | None) -> bool:
    if left_out == "speed":
        return other.run.logged_speed_m_s == grid.run.logged_speed_m_s
    return left_out is not None and other is grid


def skill(peaks: Sequence[CheckedPeak]) -> Iterator[Skill]:
    """Each kind of peak's score for each way of leaving runs out, beside that of the naive guess."""
    for quantity in PEAK_KINDS:
        listed = [peak for peak in peaks if peak.observation.quantity == quantity]
        for left_out in ("run", "speed", "validation"):
            guesses = {
                peak: _naive_guess(peak, listed, left_out) for peak in listed if left_out in peak.unseen
            }
            scored = {peak: guess for peak, guess in guesses.items() if guess is not None}
            if len({peak.grid for peak in scored}) >= (1 if left_out == "validation" else _LEAST_RUNS):
                yield _score(quantity, left_out, scored)


def _naive_guess(peak: CheckedPeak, peaks: Sequence[CheckedPeak], left_out: LeftOut) -> float | None:
    """The mean of the sensor's other fitted runs on the route, or on any route if it has none."""
    others = [
        other
        for other in peaks
        if other.observation.sensor == peak.observation.sensor
        and other.observation.fitted
        and not _is_left_out(other.grid, peak.grid, left_out)
    ]
    alike = [other for other in others if other.grid.route == peak.grid.route] or others
    return float(np.mean([other.observation.measured for other in alike])) if alike else None


def _score(quantity: str, left_out: LeftOut, guesses: dict[CheckedPeak, float]) -> Skill:
    measured = np.array([peak.observation.measured for peak in guesses])
    size = 1.0 if quantity == "impact_factor" else np.maximum(measured, 1e-300)
    intervals = [peak.unseen[left_out] for peak in guesses]

    def rms(predicted: Sequence[float]) -> float:
        return float(np.sqrt(np.mean(((predicted - measured) / size) ** 2)))

    shares = np.array([peak.squares.get(left_out, np.zeros(3)) for peak in guesses])
    if quantity == "impact_factor":  # sensors differ in their units
        shares /= (
            np.array([peak.grid.run.sensors[str(peak.observation.sensor)].static_peak for peak in guesses])[
                :, None
            ]
            ** 2
        )
    departure, *misses = shares.sum(axis=0)
    explained = [float(1 - miss / departure) if departure > 0 else None for miss in misses]
    physics = rms([peak.physics.get(left_out, np.nan) for peak in guesses])
    return Skill(
        quantity=quantity,
        left_out=left_out,
        count=len(measured),
        error=rms([found.mean for found in intervals]),
        naive_error=rms(list(guesses.values())),
        physics_error=physics if np.isfinite(physics) else None,
        coverage=float(
            np.mean([found.holds(value) for found, value in zip(intervals, measured, strict=True)])
        ),
        width=float(np.mean(np.array([found.high - found.low for found in intervals]) / size)),
        explained=explained[0],
        physics_explained=explained[1],
    )
