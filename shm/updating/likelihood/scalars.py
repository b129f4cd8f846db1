"""The likelihood of measured numbers, with a model error of unknown size for each kind.

Within a kind the misfit is Gaussian, with covariance `D + sigma^2 R`: `D` is the measurement's own, and `R`
says how much of the model's error two numbers share. `sigma` has a lognormal prior and is integrated out on
a grid, which spares the sampler a funnel.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shm.records import Floats

#: The peak acceleration of a run with people. Its model error is not that of a run with a vehicle.
FOOTFALL_PEAK = "footfall_peak"
#: The prior median of each kind's model error: relative, but absolute for impact factors and unit shapes.
TYPICAL_ERROR = {
    "frequency": 0.01,
    "damping": 0.2,
    "mode_shape": 0.02,
    "static_peak": 0.02,
    "impact_factor": 0.02,
    "peak_acceleration": 0.1,
    "speed": 0.05,
    FOOTFALL_PEAK: 0.1,
}
ERROR_SPREAD = 0.8  # of its logarithm: one model in twenty is four times worse, one four times better
_NODES = np.arange(-3.0, 7.01, 0.5)


@dataclass(frozen=True)
class Observation:
    """One measured number. `sd` and the model error apply to `scaled(measured)`."""

    quantity: str
    measured: float
    sd: float
    #: The model's error is split evenly between these groups and one more part, which is this number's alone.
    correlation_groups: tuple[Hashable, ...] = ()
    sensor: str | None = None
    run: int | None = None
    footfall_run: int | None = None
    mode: int | None = None
    fitted: bool = True
    #: A static peak's error is relative above this size and absolute below it.
    floor: float = 0.0
    #: How many times its kind's model error this number has.
    error_scale: float = 1.0
    #: A crawl's peak over its static part: even a slow vehicle bounces.
    ripple: float = 1.0
    #: The quantity of the sensors over which a mode's shape has unit length.
    group: str = ""

    def scaled(self, value: Any) -> Any:
        if self.quantity in ("impact_factor", "mode_shape"):
            return value
        return np.arcsinh(value / self.floor) if self.floor else np.log(np.maximum(value, 1e-30))

    def unscaled(self, value: Any) -> Any:
        if self.quantity in ("impact_factor", "mode_shape"):
            return value
        if self.quantity == FOOTFALL_PEAK:  # a magnitude, though a weak sensor's error reaches below zero
            value = np.maximum(value, 0.0)
        return np.sinh(value) * self.floor if self.floor else np.exp(value)


class ScalarLikelihood:
    """Works on `residuals`: misfits turned so that they are independent, and scaled to about 1."""

    def __init__(self, data: Sequence[Observation], extra_sd: Floats | None = None) -> None:
        count = len(data)
        self.kinds = list(dict.fromkeys(observation.quantity for observation in data))
        self._measured = np.array([observation.scaled(observation.measured) for observation in data])
        self._whitening = np.zeros((count, count))
        self._precisions = np.zeros((len(self.kinds), len(_NODES), count))
        self._log_weights = np.zeros((len(self.kinds), len(_NODES)))
        sd = np.hypot([observation.sd for observation in data], 0.0 if extra_sd is None else extra_sd)
        log_prior = -0.5 * _NODES**2 - np.log(np.exp(-0.5 * _NODES**2).sum())
        for group, kind in enumerate(self.kinds):
            rows = np.array([index for index, observation in enumerate(data) if observation.quantity == kind])
            shared = np.array([[_shared(data[i], data[j], i == j) for j in rows] for i in rows])
            own = np.maximum(sd[rows], 0.01 * TYPICAL_ERROR[kind])
            ratios, axes = np.linalg.eigh(shared / np.outer(own, own))
            typical = 1 + TYPICAL_ERROR[kind] ** 2 * ratios
            variances = 1 + np.outer(error_sizes(kind, _NODES) ** 2, ratios)
            self._whitening[np.ix_(rows, rows)] = axes.T / own / np.sqrt(typical)[:, None]
            self._precisions[group][:, rows] = typical / variances
            constant = np.log(own * np.sqrt(2 * np.pi)).sum()
            self._log_weights[group] = log_prior - 0.5 * np.log(variances).sum(axis=1) - constant

    def residuals(self, scaled_predictions: Floats) -> Floats:
        return self._whitening @ (scaled_predictions - self._measured)

    def _posterior(self, residuals: Floats) -> tuple[float, Floats]:
        logs = self._log_weights - 0.5 * (self._precisions @ residuals**2)
        top = logs.max(axis=1, keepdims=True)
        weights = np.exp(logs - top)
        totals = weights.sum(axis=1, keepdims=True)
        return float((top + np.log(totals)).sum()), weights / totals

    def log_density(self, residuals: Floats) -> tuple[float, Floats]:
        """Its value, and each residual's expected precision. The gradient is `-precision * residual`."""
        if not self.kinds:
            return 0.0, residuals
        value, weights = self._posterior(residuals)
        return value, weights.ravel() @ self._precisions.reshape(weights.size, -1)

    def draw_errors(self, residuals: Floats, rng: np.random.Generator) -> dict[str, float]:
        """A draw of every kind's model error; from its prior for a kind that was not measured."""
        errors = prior_errors(rng)
        for kind, weights in zip(
            self.kinds, self._posterior(residuals)[1] if self.kinds else (), strict=True
        ):
            errors[kind] = float(error_sizes(kind, rng.choice(_NODES, p=weights) + rng.uniform(-0.25, 0.25)))
        return errors


def frequency_error_scale(frequency_hz: Any, lowest_hz: float) -> Any:
    """Shear, rotary inertia and local flexibility, which models leave out, matter more in higher modes."""
    return np.sqrt(frequency_hz / lowest_hz)


def error_sizes(kind: str, deviations: Any) -> Any:
    return TYPICAL_ERROR[kind] * np.exp(ERROR_SPREAD * deviations)


def prior_errors(rng: np.random.Generator) -> dict[str, float]:
    return {kind: float(error_sizes(kind, rng.standard_normal())) for kind in TYPICAL_ERROR}


def _shared(first: Observation, second: Observation, same: bool) -> float:
    common = (
        sum(
            mine == theirs
            for mine, theirs in zip(first.correlation_groups, second.correlation_groups, strict=True)
        )
        + same
    )
    return first.error_scale * second.error_scale * common / (len(first.correlation_groups) + 1)


@dataclass(frozen=True)
class StoredObservation:
    """A mode's or a crawl's number that was fitted, for a later measurement to be compared with."""

    quantity: str
    mode: int | None
    sensor: str | None
    vehicle: str | None
    lane: str | None
    measured: float
    sd: float
