"""Posterior draws: PyMC samples a surrogate of the full model, which is retrained until the two agree."""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from shm.errors import ShmError
from shm.records import Floats
from shm.updating.inference.optimise import Optimum
from shm.updating.inference.surrogate import Surrogate, fit_surrogate
from shm.updating.likelihood.log_posterior import Evaluation, LogPosterior, Progress, on_all_cores
from shm.updating.likelihood.scalars import ScalarLikelihood

with warnings.catch_warnings():
    # PyMC imports ArviZ, whose 0.23 announces 1.0 at the first import of each day.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import pymc as pm

CHAINS = 4
#: Those of PyMC's statistics that ArviZ's conventions name.
_STATS = (
    "lp",
    "energy",
    "energy_error",
    "diverging",
    "acceptance_rate",
    "step_size",
    "tree_depth",
    "n_steps",
)
#: The deviation of the log-density's error, over posterior draws, at which a surrogate is good enough.
GOOD_ERROR = 0.5
_MOST_ROUNDS = 5
_MOST_POINTS = 700
#: Of Laplace's deviations, beyond a usual draw's distance. A Gaussian has under one draw in 1,000 there.
_FENCE_BEYOND = 2.5
LogDensity = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class Chains:
    draws: Floats  # (chains, draws, parameters)
    divergent_share: float
    #: Of the draws, those that the fence was holding back.
    fenced_share: float = 0.0
    stats: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def pooled(self) -> Floats:
        return self.draws.reshape(-1, self.draws.shape[-1])


@dataclass(frozen=True, eq=False)
class Fence:
    """An ellipsoid that keeps the chains near the optimum, where histories are fitted.

    Their timing and their errors' sizes were set there, and do not hold far away. Nor does the surrogate.
    """

    centre: Floats
    precision: Floats
    radius: float

    @classmethod
    def around(cls, optimum: Optimum) -> "Fence":
        radius = float(np.sqrt(len(optimum.coordinates))) + _FENCE_BEYOND
        return cls(optimum.coordinates, np.linalg.inv(optimum.covariance).astype(float), radius)

    def share_beyond(self, points: Floats) -> float:
        return float(np.mean([self(point)[0] > 0 for point in points]))

    def __call__(self, coordinates: Floats) -> tuple[float, Floats]:
        """What is taken from the log-density, and its gradient."""
        outward = self.precision @ (coordinates - self.centre)
        excess = max(float(outward @ (coordinates - self.centre)) - self.radius**2, 0.0) / self.radius
        return excess**2, 4 * excess / self.radius * outward


@dataclass(frozen=True, eq=False)
class SurrogateDensity:
    """`vector` gives the numbers' residuals, then the histories' leading ones; `rest` the remainder."""

    likelihood: ScalarLikelihood
    numbers: int
    vector: Surrogate
    rest: Surrogate | None

    def __call__(self, coordinates: Floats) -> tuple[float, Floats]:
        outputs, *terms = self.vector.linearise(coordinates)
        value, precisions = self.likelihood.log_density(outputs[: self.numbers])
        value -= float(coordinates @ coordinates + outputs[self.numbers :] @ outputs[self.numbers :]) / 2
        outputs[: self.numbers] *= precisions
        gradient = -coordinates - self.vector.pull_back(terms[0], terms[1], outputs)
        if self.rest is not None:
            remainder, *terms = self.rest.linearise(coordinates)
            value += remainder[0]
            gradient += self.rest.pull_back(terms[0], terms[1], np.ones(1))
        return value, gradient

    def error(self, evaluations: Sequence[Evaluation]) -> float:
        """The deviation of its log-density from the full model's, less the worst twentieth."""
        misses = np.array(
            [self(evaluation.coordinates)[0] - evaluation.log_posterior for evaluation in evaluations]
        )
        return float(np.quantile(np.abs(misses - np.median(misses)), 0.95) / 1.96)


def train(
    problem: LogPosterior, evaluations: Sequence[Evaluation], earlier: SurrogateDensity | None
) -> SurrogateDensity:
    inputs = np.array([evaluation.coordinates for evaluation in evaluations])
    numbers = np.array([evaluation.residuals for evaluation in evaluations])
    histories = np.array([evaluation.histories for evaluation in evaluations])
    leading, rest = histories, None
    if histories.size:
        # Keep the directions in which the residuals move with the parameters at first order.
        slopes = np.linalg.lstsq(
            inputs - inputs.mean(axis=0), histories - histories.mean(axis=0), rcond=None
        )[0]
        leading = histories @ np.linalg.qr(slopes.T)[0]
    vector = fit_surrogate(inputs, np.hstack([numbers, leading]), earlier.vector if earlier else None)
    if histories.size:
        squares = (histories**2).sum(axis=1) + [evaluation.log_determinant for evaluation in evaluations]
        remainder = -(squares - (leading**2).sum(axis=1)) / 2
        rest = fit_surrogate(inputs, remainder[:, None], earlier.rest if earlier else None)
    return SurrogateDensity(problem.likelihood, numbers.shape[1], vector, rest)


def sample_posterior(
    problem: LogPosterior, optimum: Optimum, draws: int, rng: np.random.Generator, progress: Progress
) -> tuple[Chains, SurrogateDensity]:
    size, covariance = len(optimum.coordinates), optimum.covariance
    batch = max(80, 4 * size)
    points = rng.multivariate_normal(optimum.coordinates, 1.2**2 * covariance, 2 * batch, method="cholesky")
    evaluations = _evaluate(problem, points)
    density, pooled = train(problem, evaluations, None), optimum.coordinates[None]

    fence = Fence.around(optimum) if problem.hyperparameters else None

    def fenced(coordinates: Floats) -> tuple[float, Floats]:
        (value, gradient), (penalty, slope) = (
            density(coordinates),
            fence(coordinates) if fence else (0.0, 0.0),
        )
        return value - penalty, gradient - slope

    def run(chains: int, tune: int, count: int, stage: str) -> Chains:
        starts = pooled[rng.integers(len(pooled), size=chains)]
        seed = int(rng.integers(2**31))
        return sample_nuts(
            fenced,
            starts,
            covariance,
            tune=tune,
            draws=count,
            seed=seed,
            on_progress=lambda done: progress(stage, done),
        )

    error = np.inf
    for turn in range(1, _MOST_ROUNDS + 1):
        pooled = run(1, 60, 2 * batch, f"Training the surrogate, round {turn}").pooled
        # A short chain cannot fix every correlation, so lean on what is already known.
        covariance = (covariance + 2 * np.atleast_2d(np.cov(pooled.T))) / 3
        fresh = _evaluate(problem, pooled[::2])
        earlier, error = error, density.error(fresh)
        evaluations = _worth_keeping(evaluations + fresh, size)
        density = train(problem, evaluations, density)
        floor = max(evaluation.log_posterior for evaluation in evaluations) - size - 1
        pooled = np.array(
            [evaluation.coordinates for evaluation in evaluations if evaluation.log_posterior > floor]
        )
        # What is left may be roughness of the full model itself, which more points will not remove.
        if (
            error < GOOD_ERROR
            or (error < 2 * GOOD_ERROR and turn > 1)
            or 0.8 * earlier < error < 4 * GOOD_ERROR
        ):
            break
    chains = run(CHAINS, 150, draws, "Sampling with PyMC")
    return replace(chains, fenced_share=fence.share_beyond(chains.pooled) if fence else 0.0), density


def _evaluate(problem: LogPosterior, points: Floats) -> list[Evaluation]:
    found = [evaluation for evaluation in on_all_cores(problem.evaluate, points) if evaluation is not None]
    if len(found) < len(points) / 2:
        raise ShmError("Most of the likely values make an impossible bridge or vehicle. Narrow the priors.")
    return found


def _worth_keeping(evaluations: list[Evaluation], size: int) -> list[Evaluation]:
    """Drop the earliest and least likely points once there are too many: they only strain the fit."""
    excess = len(evaluations) - max(_MOST_POINTS, 24 * size)
    early = sorted(evaluations[: len(evaluations) // 2], key=lambda evaluation: evaluation.log_posterior)
    dropped = {id(evaluation) for evaluation in early[: max(excess, 0)]}
    return [evaluation for evaluation in evaluations if id(evaluation) not in dropped]


class _DensityOp(Op):
    def __init__(self, density: LogDensity) -> None:
        self.density = density

    def make_node(self, position: Any) -> Apply:  # type: ignore[override]
        return Apply(self, [pt.as_tensor_variable(position)], [pt.dscalar(), pt.dvector()])

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        value, gradient = self.density(inputs[0])
        output_storage[0][0], output_storage[1][0] = np.asarray(value), gradient

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [cotangents[0] * outputs[1]]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback  # type: ignore[assignment]


@contextmanager
def _quietly() -> Iterator[None]:
    """Convergence is judged, and said, by the caller."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(), pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
            warnings.filterwarnings("ignore", message=".*experimental feature.*")
            yield
    finally:
        logger.setLevel(level)


def _mass_matrix(starts: Floats, covariance: Floats, tune: int) -> dict[str, Any]:
    """Options for NUTS. PyMC calls its adaptive full matrix experimental, so a fixed one stands behind it."""
    try:
        from pymc.step_methods.hmc.quadpotential import QuadPotentialFullAdapt

        # The guess weighs as much as many draws: a short tuning would otherwise only add noise to it.
        options = {
            "initial_weight": 20 * len(covariance),
            "adaptation_window": 10 * tune,
            "update_window": 10,
        }
        return {
            "potential": QuadPotentialFullAdapt(len(covariance), starts.mean(axis=0), covariance, **options)
        }
    except (ImportError, TypeError):
        return {"scaling": covariance, "is_cov": True}


def sample_nuts(
    density: LogDensity,
    starts: Floats,
    covariance: Floats,
    *,
    tune: int,
    draws: int,
    seed: int,
    on_progress: Callable[[float], None],
) -> Chains:
    """One chain from each row of `starts`. `covariance` is a first guess at the posterior's."""
    chains, size = starts.shape
    done = iter(range(1, chains * (tune + draws) + 1))
    with _quietly(), pm.Model():
        position = pm.Flat("position", shape=size)
        pm.Potential("density", _DensityOp(density)(position)[0])  # type: ignore[index]
        trace = pm.sample(
            draws=draws,
            tune=tune,
            chains=chains,
            cores=1,
            step=pm.NUTS(
                **_mass_matrix(starts, covariance, tune),
                target_accept=0.85,
                max_treedepth=7,
                early_max_treedepth=6,
            ),
            initvals=[{"position": start} for start in starts],
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
            callback=lambda **_: on_progress(next(done) / (chains * (tune + draws))),
        )
    positions = trace["posterior"]["position"].values
    if positions.shape[:2] != (chains, draws):
        raise KeyboardInterrupt  # PyMC swallows the interrupt and returns what it has
    stats = {name: trace["sample_stats"][name].values for name in _STATS if name in trace["sample_stats"]}
    return Chains(positions, float(stats["diverging"].mean()), stats=stats)
