"""Bayesian updating from an array in memory, with the posterior in ArviZ. The vibration is simulated."""

import arviz as az
import numpy as np
from scipy import signal

import shm

SPAN, MASS, TRUE_RIGIDITY, DAMPING, RATE = 30.0, 10_000.0, 32e9, 0.015, 50

# Ten minutes of a beam's first two modes under white noise, read at a third of the span.
rng, values = np.random.default_rng(0), np.zeros(600 * RATE)
for mode in (1, 2):
    omega = (mode * np.pi / SPAN) ** 2 * np.sqrt(TRUE_RIGIDITY / MASS)
    pole = np.exp(omega * (-DAMPING + 1j) / RATE)
    motion = signal.lfilter([1], np.poly([pole, pole.conjugate()]).real, rng.standard_normal(len(values)))
    values += motion / motion.std()
record = shm.Record.from_array(values + rng.normal(0, 0.05, len(values)), RATE, unit="mg", names=["A1"])

bridge = {
    "name": "Simulated beam",
    "structure": {"spans": [SPAN], "flexural_rigidity": 40e9, "mass_per_length": MASS, "damping": 0.02},
    "sensors": {"A1": {"quantity": "acceleration", "x": SPAN / 3}},
    "records": [record],
    "priors": {
        "structure.flexural_rigidity": {"cov": 0.3},
        "structure.damping": {"low": 0.005, "high": 0.05},
    },
}
result = shm.update(bridge, draws=300)
print(result, result.to_dataframe()[["mean", "low", "high"]], sep="\n")
print(az.summary(result.posterior))  # also az.plot_energy, az.plot_trace and the predictive checks

figure = shm.plot(result)
figure.write_html("updating.html")
