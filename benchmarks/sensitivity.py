"""What each judgement in `shm.updating.settings` does to the scores, when it is 30 % lower or higher.

python -m benchmarks.sensitivity [SETTING ...]

Each bridge is fitted once. For each setting the errors' sizes are learned again, and each run and each speed
is left out in closed form, at the most probable values. Those are sought again only if their priors changed.
It prints the greatest change, over the three load tests, in an rms error of the impact factor and in a mean
width. Settings of accelerations are scored on the logarithm of their peaks: those that need an accelerometer
with a known place on a simulated bridge.
"""

import sys
import tempfile
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks import updating_cases as cases
from benchmarks.scoreboard import NAMES, load_test
from shm.updating import settings
from shm.updating.inference.optimise import maximise
from shm.updating.likelihood.runs import RunSimulator
from shm.updating.measurements import measure
from shm.updating.parameters import ParameterSpace
from shm.updating.results.left_out import unseen_peaks
from shm.updating.results.peaks import ModelledPeaks, skill, unplaced_peaks
from shm.updating.setup import prepare

FACTORS = (0.7, 1.3)
SIMULATED, UNPLACED = ("ACCELERATION_ERROR", "ACCELERATION_DETAIL"), ("LOG_PEAK_ERROR",)
#: These do not enter a peak of the tested truck.
UNSCORED = (
    "LOAD_CENTRE_M",
    "OTHER_VEHICLE",
    "MOST_DISAGREEMENT",
    "FORCE_SPREADS",
    "FOOTFALL_SCATTER",
    "STEP_PHASE_SD",
)
#: Shares, which must stay below 1.
SHARES, GREATEST_SHARE = ("LANE_CORRELATIONS", "SAME_STRIP"), 0.95


def quiet(stage, fraction):
    pass


def scores(bridge, prepared, quantity):
    """The rms errors and the mean widths, with runs and with speeds left out."""
    problem, best, space = prepared.problem, prepared.optimum.coordinates, ParameterSpace(bridge)
    if space.unknowns != problem.space.unknowns:
        best = best * [
            old.spread / new.spread for old, new in zip(problem.space.unknowns, space.unknowns, strict=True)
        ]
        problem = replace(problem, space=space)
        best = maximise(problem, best, steps=2).coordinates
    state, runs = (
        problem.history_state(best),
        [run for run in problem.impact.runs if not (run.crawl or run.flagged)],
    )
    simulator = RunSimulator(state, [run.speed_m_s for run in runs], prepared.cutoff_hz)
    rebuilt = replace(problem.hyperparameters, simulator=simulator).with_every_sensor(state)
    problem = replace(problem, hyperparameters=rebuilt.with_best_sizes(state, 3))
    modelled, found = ModelledPeaks(problem, unseen_peaks(problem, best[None], 0)), []
    peaks = [peak for peak in modelled.fitted if peak.quantity == quantity]
    for left_out in ("run", "speed"):
        samples = np.array(
            [
                peak.scaled(
                    modelled.pooled(peak, modelled.unseen[left_out][peak.run, peak.sensor].whole, left_out)
                )
                for peak in peaks
            ]
        )
        misses = samples.mean(axis=1) - [peak.scaled(peak.measured) for peak in peaks]
        found.append(
            (np.sqrt(np.mean(misses**2)), np.ptp(np.quantile(samples, [0.05, 0.95], axis=1), axis=0).mean())
        )
    return np.array(found)


def unplaced_scores(bridge, prepared):
    return np.array([(score.error, score.width) for score in skill(unplaced_peaks(prepared.problem, 0)[0])])


def fitted(bridge):
    return bridge, prepare(ParameterSpace(bridge), measure(bridge, None, quiet), quiet)


def changed(name, factor):
    values = np.minimum(
        factor * np.array(getattr(settings, name)), GREATEST_SHARE if name in SHARES else np.inf
    )
    return patch.object(settings, name, tuple(values.tolist()) if values.ndim else float(values))


def main(names):
    real = [fitted(load_test(name)) for name in NAMES]
    with tempfile.TemporaryDirectory() as folder:
        simulated = [fitted(cases.measured(cases.girder_bridge([22.0]), {}, folder))]
    ways = {
        (): lambda: np.vstack([scores(*fit, "impact_factor") for fit in real]),
        SIMULATED: lambda: np.vstack([scores(*fit, "peak_acceleration") for fit in simulated]),
        UNPLACED: lambda: np.vstack([unplaced_scores(*fit) for fit in real]),
    }
    stated = {group: score() for group, score in ways.items()}
    print("| Setting | Error | Width |\n|---|---|---|")
    for name in names or [name for name in vars(settings) if name.isupper() and name not in UNSCORED]:
        group, after = next((group for group in ways if name in group), ()), []
        for factor in FACTORS:
            with changed(name, factor):
                after.append(ways[group]())
        errors, widths = np.abs(after - stated[group])[..., 0], np.abs(after / stated[group] - 1)[..., 1]
        print(f"| {name} | {errors.max():.3f} | {widths.max():.0%} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
