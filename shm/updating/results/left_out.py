"""Runs predicted as if they had not been measured, and speeds that nobody drove.

The road and the repeatable error are refitted without the run, in closed form. The unknowns and the sizes of
the errors are not: there are few of them, and all runs share them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from shm.records import Floats
from shm.updating.likelihood.histories import HistoryFit, Weights
from shm.updating.likelihood.log_posterior import LogPosterior, on_all_cores
from shm.updating.likelihood.runs import PLANNED_REACH, RunGrid
from shm.updating.results.pooling import PeakPool
from shm.updating.results.tested import TestedPeaks

_SAMPLES, _PLANNED_SAMPLES = 128, 160  # at each set of values
#: Histories that are predicted, over all sets of values.
_HISTORIES, _LEAST_DRAWS, _MOST_DRAWS = 50, 2, 6
#: Between planned runs, in the logarithm of speed: less than the length over which ringing changes.
_SPEED_STEP = 0.08
#: What is left out: the run, all runs at its logged speed, or nothing, since it is a validation run.
LeftOut = Literal["run", "speed", "validation"]


@dataclass(frozen=True, eq=False)
class UnseenPeak:
    """Samples of one sensor's peak in one run, from the whole model and from the physical model alone."""

    whole: Floats
    physics: Floats
    #: (3, time): the history's departure from a crawl, and what each model misses of it.
    misfits: Floats

    @property
    def squares(self) -> Floats:
        return np.sum(self.misfits**2, axis=1)


#: By what was left out, and then by the run's number and the sensor.
Unseen = dict[LeftOut, dict[tuple[int | None, str | None], UnseenPeak]]


def draws_needed(problem: LogPosterior) -> int:
    """The fewer the histories, the less they fix the vehicle, and the less each draw of it costs."""
    grids = problem.hyperparameters.grids if problem.hyperparameters else ()
    histories = sum(len(grid.rows) for grid in grids if not grid.run.crawl)
    return int(np.clip(_HISTORIES // max(histories, 1), _LEAST_DRAWS, _MOST_DRAWS))


def unseen_peaks(problem: LogPosterior, points: Floats, seed: int) -> Unseen:
    """At a few posterior draws, which suffice: the road and the errors are the greater doubt."""
    if (hyperparameters := problem.hyperparameters) is None:
        return {}
    grids = hyperparameters.grids
    groups = _groups(grids)

    def at_point(number: int) -> dict[tuple[tuple[int, ...], int], list[UnseenPeak]]:
        rng, fit = (
            np.random.default_rng([seed, 2, number]),
            hyperparameters.fit(problem.history_state(points[number])),
        )
        found: dict[tuple[tuple[int, ...], int], list[UnseenPeak]] = {}
        for group in dict.fromkeys(group for listed in groups.values() for group in listed):
            weights = fit.weights(rng, _SAMPLES, without=group, wanted=group)
            found |= {(group, index): _predicted(fit, index, weights, rng) for index in group}
        return found

    drawn, unseen = on_all_cores(at_point, range(len(points))), Unseen()
    for left_out, listed in groups.items():
        for group, index in ((runs, run) for runs in listed for run in runs):
            for sensor, name in enumerate(grids[index].names):
                parts = [found[group, index][sensor] for found in drawn]
                unseen.setdefault(left_out, {})[grids[index].number, name] = UnseenPeak(
                    np.concatenate([part.whole for part in parts]),
                    np.concatenate([part.physics for part in parts]),
                    np.mean([part.misfits for part in parts], axis=0),
                )
    return unseen


def _groups(grids: Sequence[RunGrid]) -> dict[LeftOut, list[tuple[int, ...]]]:
    moving = [index for index, grid in enumerate(grids) if not grid.run.crawl]
    fitted = [index for index in moving if grids[index].run.role == "calibration"]
    speeds = dict.fromkeys(grids[index].run.logged_speed_m_s for index in fitted)
    by_speed = [
        tuple(index for index in fitted if grids[index].run.logged_speed_m_s == speed) for speed in speeds
    ]
    return {
        "run": [(index,) for index in fitted],
        "speed": by_speed if len(by_speed) > 1 else [],
        "validation": [tuple(index for index in moving if index not in fitted)],
    }


def _predicted(fit: HistoryFit, index: int, weights: Weights, rng: np.random.Generator) -> list[UnseenPeak]:
    grid, repeat = fit.grids[index], fit.repeat(index, weights, rng)
    whole, physics = (
        fit.peaks(index, model, repeat.static, rng) for model in (repeat.recorded, repeat.physics_alone)
    )
    means = np.array(
        [model.mean(axis=2) for model in (repeat.static, repeat.physics + repeat.missed, repeat.physics)]
    )
    found = []
    for sensor in range(len(grid.names)):
        misfits = grid.measured[sensor] - means[:, sensor]
        # Each is given the entry time and the speed that suit it best.
        timing = np.linalg.qr(grid.timing_effects[sensor, :, :2])[0]
        misfits -= misfits @ timing @ timing.T
        found.append(UnseenPeak(whole[sensor], physics[sensor], misfits * grid.is_timed))
    return found


def planned_peaks(
    problem: LogPosterior, best: Floats, points: Floats, pools: Mapping[str | None, PeakPool], seed: int
) -> list[TestedPeaks]:
    """What the whole model predicts on each tested route, over and around the tested speeds."""
    if problem.hyperparameters is None:
        return []
    driven = [
        run.response.speed
        for terms in problem.hyperparameters.discrepancies
        for run in terms.fitted
        if not run.grid.run.crawl
    ]
    if not driven:
        return []
    low, high = np.multiply(PLANNED_REACH, (min(driven), max(driven)))
    speeds = np.geomspace(low, high, int(np.log(high / low) / _SPEED_STEP) + 2)
    planned = problem.hyperparameters.with_planned_runs(problem.history_state(best), speeds)
    indices = [index for index, grid in enumerate(planned.grids) if grid.is_planned]
    _ = planned.prior  # before threads share it

    def at_point(number: int) -> dict[int, Floats]:
        rng, fit, peaks = (
            np.random.default_rng([seed, 3, number]),
            planned.fit(problem.history_state(points[number])),
            {},
        )
        for route in dict.fromkeys(planned.grids[index].route for index in indices):
            own = [index for index in indices if planned.grids[index].route == route]
            weights = fit.weights(rng, _PLANNED_SAMPLES, wanted=own)
            for index in own:
                repeat = fit.repeat(index, weights, rng)
                peaks[index] = fit.peaks(index, repeat.recorded, repeat.static, rng)
        return peaks

    drawn, tables = on_all_cores(at_point, range(len(points))), []
    for terms in planned.discrepancies:
        runs = [run for run in terms.runs.values() if run.grid.is_planned]
        quantity = problem.space.bridge.sensors[terms.name].quantity
        if runs and (terms.is_static or quantity == "acceleration"):
            samples = np.array(
                [np.concatenate([peaks[run.index][run.sensor] for peaks in drawn]) for run in runs]
            )
            if not terms.is_static:
                samples = np.log(np.maximum(samples, 1e-30))
            if terms.name in pools:
                samples = pools[terms.name].pooled(samples, [run.grid.crossing for run in runs])
            tables.append(
                TestedPeaks.of(terms.route, terms.name, speeds, samples, is_acceleration=not terms.is_static)
            )
    return tables
