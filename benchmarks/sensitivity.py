"""What each judgement in `shm.updating.settings` does to the three load tests' scores, when 30 % lower.

python -m benchmarks.sensitivity [SETTING ...]

Each bridge is fitted once. For each setting the errors' sizes are learned again, and each run and each speed
is left out in closed form, at the most probable values. Those are sought again only if their priors changed.
It prints the greatest change, over the bridges, in an rms error of the impact factor and in a mean width.
"""

import sys
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.scoreboard import NAMES, load_test
from shm.updating import settings
from shm.updating.inference.optimise import maximise
from shm.updating.likelihood.runs import RunSimulator
from shm.updating.measurements import measure
from shm.updating.parameters import ParameterSpace
from shm.updating.results.left_out import unseen_peaks
from shm.updating.results.peaks import ModelledPeaks
from shm.updating.setup import prepare

FACTOR = 0.7
#: These do not enter an impact factor of the tested truck.
UNSCORED = (
    "ACCELERATION_ERROR",
    "ACCELERATION_DETAIL",
    "LOG_PEAK_ERROR",
    "LOAD_CENTRE_M",
    "OTHER_VEHICLE",
    "MOST_DISAGREEMENT",
)


def quiet(stage, fraction):
    pass


def scores(bridge, prepared):
    """The rms errors and the mean widths, with runs and with speeds left out."""
    problem, best, space = prepared.problem, prepared.optimum.coordinates, ParameterSpace(bridge)
    if space.unknowns != problem.space.unknowns:
        best = best * [
            old.spread / new.spread for old, new in zip(problem.space.unknowns, space.unknowns, strict=True)
        ]
        problem = replace(problem, space=space)
        best = maximise(problem, best, steps=2).coordinates
    state, runs = problem.state(best), [run for run in problem.impact.runs if not (run.crawl or run.flagged)]
    simulator = RunSimulator(state, [run.speed_m_s for run in runs], prepared.cutoff_hz)
    changed = replace(problem.hyperparameters, simulator=simulator).with_every_sensor(state)
    problem = replace(problem, hyperparameters=changed.with_best_sizes(state, 3))
    modelled, found = ModelledPeaks(problem, unseen_peaks(problem, best[None], 0)), []
    for left_out in ("run", "speed"):
        samples = np.array(
            [
                modelled.pooled(peak, modelled.unseen[left_out][peak.run, peak.sensor].whole, left_out)
                for peak in modelled.fitted
            ]
        )
        misses = samples.mean(axis=1) - [peak.measured for peak in modelled.fitted]
        found.append(
            (np.sqrt(np.mean(misses**2)), np.ptp(np.quantile(samples, [0.05, 0.95], axis=1), axis=0).mean())
        )
    return np.array(found)


def main(names):
    numbers = [name for name, value in vars(settings).items() if isinstance(value, float)]
    bridges = [load_test(name) for name in NAMES]
    fits = [
        (bridge, prepare(ParameterSpace(bridge), measure(bridge, None, quiet), quiet)) for bridge in bridges
    ]
    before = np.array([scores(*fit) for fit in fits])
    print("| Setting | Error | Width |\n|---|---|---|")
    for name in names or [name for name in numbers if name not in UNSCORED]:
        with patch.object(settings, name, FACTOR * getattr(settings, name)):
            after = np.array([scores(*fit) for fit in fits])
        errors, widths = (after - before)[..., 0].ravel(), (after / before - 1)[..., 1].ravel()
        print(f"| {name} | {max(errors, key=abs):+.3f} | {max(widths, key=abs):+.0%} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
