"""Whether a test with a few people predicts a crowd, over simulated footbridges drawn from their priors.

python -m benchmarks.footfall [COUNT] [FIRST_SEED]

Each is updated from five runs, and predicts two more and HiVoSS's stream of 0.5 people a square metre. The
true response is taken twice: with the damping of the test, and with one that differs by 10 % under the crowd.
"""

import sys
import tempfile

import numpy as np

import shm
from benchmarks import footfall_cases as cases
from shm.assess.footbridge import assess_footbridge
from shm.config import parse
from shm.updating.parameters import ParameterSpace

UNDER_A_CROWD = 0.1


def crowd(bridge, posterior=None):
    result = assess_footbridge(bridge, posterior, densities=[0.5], methods=["hivoss"], size_dampers=False)
    return max(result.cases, key=lambda case: case.peak)


def trial(seed):
    rng = np.random.default_rng([seed, 18])
    tables = cases.footbridge(rng.uniform(20, 50), rng.uniform(800, 2500), rng.uniform(1.7, 2.0))
    tables["assess"] = {"walkway_width": 3.0}
    unknowns = ParameterSpace(parse(tables)).unknowns
    truth = cases.Truth(tables, {one.path: one.value(rng.standard_normal()) for one in unknowns}, rng)
    true = {"flexural_rigidity": truth.rigidity, "mass_per_length": truth.mass}
    peaks = [
        crowd(
            parse(tables | {"structure": tables["structure"] | true | {"damping": ratio}, "priors": {}})
        ).peak
        for ratio in truth.damping[0] * np.exp([0, UNDER_A_CROWD * rng.standard_normal()])
    ]
    with tempfile.TemporaryDirectory() as folder:
        bridge = parse(cases.write_runs(tables, truth, cases.planned_runs(truth), folder, rng), folder)
        result = shm.update(bridge, seed=seed, draws=250)
        predicted = crowd(bridge, result)
    stated, (score,) = crowd(parse(tables | {"priors": {}})), result.skill
    print(
        f"seed {seed}: {truth.hz[0]:.2f} Hz, true {peaks[0]:.2f}, predicted {predicted.peak:.2f} "
        f"({predicted.low:.2f} to {predicted.high:.2f})",
        *(finding.text for finding in result.findings if finding.alarm),
        file=sys.stderr,
    )
    return {
        "Crowd inside its interval": predicted.low <= peaks[0] <= predicted.high,
        "The same, with its damping changed": predicted.low <= peaks[1] <= predicted.high,
        "Crowd's error, rms": predicted.peak / peaks[0] - 1,
        "That of the model as stated, rms": stated.peak / peaks[0] - 1,
        "Unfitted runs inside their intervals": score.coverage,
        "Their error, rms": score.error,
        "That of the other runs' mean, rms": score.naive_error,
        "Converged": result.converged,
        "Explains the data": result.explains_data,
    }


def main(count=30, first=0):
    trials = [trial(seed) for seed in range(first, first + count)]
    for name in trials[0]:
        values = np.array([each[name] for each in trials], dtype=float)
        print(f"| {name} | {np.sqrt(np.mean(values**2)) if name.endswith('rms') else values.mean():.0%} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
