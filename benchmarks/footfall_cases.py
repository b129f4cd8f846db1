"""Simulated footbridges, tested by people whose force and pace are not quite what the bridge file says.

The product's solver does not make the data. The modes are exact sines, integrated by SciPy. Each person has
load factors and phases of their own, and no two steps are alike. Each mode has its own damping.
"""

from pathlib import Path

import numpy as np
from scipy import signal

RATE_HZ, MODES = 100, 3
#: The true mean walker is weaker than the standard one. By harmonic: intercept, and slope over its frequency.
WALKING = np.array([(-0.37 * 0.95, 0.37), (0.054, 0.0044), (0.026, 0.005), (0.010, 0.0051)])
JUMPING = np.array([1.7, 0.9, 0.3, 0.1])
#: Deviations of the logarithm: between people for each harmonic, between runs, and between steps.
BETWEEN_PEOPLE, BETWEEN_RUNS, BETWEEN_STEPS = np.array([0.16, 0.35, 0.35, 0.35]), 0.07, 0.05
DAMPING_SPREAD = 0.15


def footbridge(span=30.0, mass=1200.0, frequency=1.9):
    """A bridge file's tables, less the runs."""
    return {
        "name": "simulated footbridge",
        "structure": {
            "type": "beam",
            "spans": [span],
            "flexural_rigidity": mass * (2 * frequency * span**2 / np.pi) ** 2,
            "mass_per_length": mass,
            "damping": 0.008,
        },
        "sensors": {
            name: {"quantity": "acceleration", "unit": "m/s^2", "x": share * span}
            for name, share in (("A1", 0.5), ("A2", 0.3))
        },
        "priors": {
            "structure.flexural_rigidity": {"cov": 0.15},
            "structure.mass_per_length": {"cov": 0.15},
            "structure.damping": {"cov": 0.5},
        },
    }


class Truth:
    def __init__(self, tables, values, rng):
        structure = tables["structure"] | {path.split(".")[1]: value for path, value in values.items()}
        self.span, self.mass = structure["spans"][0], structure["mass_per_length"]
        self.rigidity, self.places = (
            structure["flexural_rigidity"],
            [s["x"] for s in tables["sensors"].values()],
        )
        self.waves = np.pi * np.arange(1, MODES + 1) / self.span
        self.hz = self.waves**2 * np.sqrt(self.rigidity / self.mass) / (2 * np.pi)
        self.damping = structure["damping"] * np.exp(DAMPING_SPREAD * rng.standard_normal(MODES))
        self.people = [
            (np.exp(BETWEEN_PEOPLE * rng.standard_normal(4)), rng.uniform(0, 2 * np.pi, 4) * [0, 1, 1, 1])
            for _ in range(4)
        ]

    def record(self, run, rng, before=10.0, after=45.0):
        """(samples, sensors), with wind, noise and an offset."""
        pace = run["pace"] * (1 + 0.01 * rng.standard_normal())
        stepping = run.get("duration") or self.span / (0.75 * pace * np.exp(0.07 * rng.standard_normal()))
        time = np.arange(-before, stepping + after, 1 / RATE_HZ)
        force = sum(
            self._force(run, person, pace, time, rng) for person in self.people[: run.get("people", 1)]
        )
        x = np.full(len(time), run["x"]) if "x" in run else self.span * time / stepping
        force *= (time > 0) & (time < stepping)
        values = np.zeros((len(time), len(self.places)))
        for wave, hz, ratio in zip(self.waves, self.hz, self.damping, strict=True):
            omega, load = 2 * np.pi * hz, force * np.sin(wave * x) + 10 * rng.standard_normal(len(time))
            top, bottom, _ = signal.cont2discrete(
                ([1, 0, 0], [1, 2 * ratio * omega, omega**2]), 1 / RATE_HZ, "foh"
            )
            motion = signal.lfilter(top[0], bottom, load) / (self.mass * self.span / 2)
            values += np.outer(motion, np.sin(wave * np.array(self.places)))
        return values + 0.001 * rng.standard_normal(values.shape) + rng.normal(0, 0.05, len(self.places))

    @staticmethod
    def _force(run, person, pace, time, rng):
        harmonics, (own, phases) = np.arange(1, 5), person
        factors = (
            JUMPING if run.get("gait") == "jumping" else WALKING @ [1, 0] + WALKING[:, 1] * pace * harmonics
        )
        steps = np.arange(time[0], time[-1] + 1, 1 / pace)
        lag = 0.4 * rng.standard_normal() + np.interp(time, steps, 0.15 * rng.standard_normal(len(steps)))
        size = np.exp(BETWEEN_RUNS * rng.standard_normal()) * np.interp(
            time, steps, 1 + BETWEEN_STEPS * rng.standard_normal(len(steps))
        )
        angles = np.outer(2 * np.pi * pace * time + lag, harmonics) + phases
        return 9.81 * run["mass"] * size * (np.sin(angles) @ (own * factors))


def planned_runs(truth):
    """As an engineer would: at the measured frequency, and a little to each side. Two are held back."""
    pace = round(float(truth.hz[0]), 2)
    runs = [
        {"pace": pace},
        {"pace": pace, "people": 3},
        {"pace": round(0.95 * pace, 2)},
        {"pace": round(1.05 * pace, 2)},
        {"pace": pace, "gait": "jumping", "x": truth.span / 2, "duration": 8.0},
        {"pace": pace, "people": 2, "role": "validation"},
        {"pace": round(0.98 * pace, 2), "role": "validation"},
    ]
    return [{"file": f"people{number}.csv", "mass": 75.0, **run} for number, run in enumerate(runs)]


def write_record(path, tables, values):
    table = np.column_stack([np.arange(len(values)) / RATE_HZ, values])
    np.savetxt(path, table, "%.6g", ",", header=",".join(["Time", *tables["sensors"]]), comments="")


def write_runs(tables, truth, runs, folder, rng):
    for run in runs:
        write_record(Path(folder, run["file"]), tables, truth.record(run, rng))
    return tables | {"footfall_runs": runs}
