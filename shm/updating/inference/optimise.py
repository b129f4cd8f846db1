"""The most probable parameters: Levenberg-Marquardt steps, with timing and scatter refined between."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from shm.errors import ShmError
from shm.records import Floats
from shm.updating.likelihood.hyperparameters import Hyperparameters
from shm.updating.likelihood.log_posterior import Evaluation, LogPosterior, on_all_cores

_DIFFERENCE_STEP = 0.01
_LONGEST_STEP = 2.0  # prior deviations
_MOST_TRIALS = 6  # with one set of slopes
_LEAST_GAIN = 0.1  # in the log-posterior: far less than it varies between draws
_RESTARTS, _FOLLOWED = 24, 2
_SIZE_STEPS = 3
_COARSE_ROUNDS, _LEAST_ROUNDS, _MOST_ROUNDS = 3, 7, 8


@dataclass(frozen=True, eq=False)
class Optimum:
    best: Evaluation
    covariance: Floats  # Laplace's approximation to the posterior's

    @property
    def coordinates(self) -> Floats:
        return self.best.coordinates


def maximise(problem: LogPosterior, start: Floats, steps: int) -> Optimum:
    """Each of `steps` finds the slopes anew, and follows them for a few moves by Broyden's update."""
    best, size, damping = problem.evaluate_fully(start)[0], len(start), 0.1
    hessian = np.eye(size)
    for _ in range(steps):
        jacobian, before = _jacobian(problem, best), best
        hessian, moves = _newton(problem, best, jacobian)[1], 0
        for _ in range(_MOST_TRIALS):
            gradient, curvature = _newton(problem, best, jacobian)
            step = np.linalg.solve(curvature + damping * np.eye(size), gradient)
            step /= max(1.0, np.abs(step).max(initial=0) / _LONGEST_STEP)
            trial = problem.evaluate(best.coordinates + step)
            if trial is None or trial.log_posterior <= best.log_posterior:
                if moves:  # the slopes are stale, and no damping will mend that
                    break
                damping = 8 * damping + 1
                continue
            jacobian += np.outer(step, _stacked(trial) - _stacked(best) - step @ jacobian) / (step @ step)
            best, damping, moves = trial, damping / 8, moves + 1
        if best.log_posterior - before.log_posterior < _LEAST_GAIN:
            break
    return Optimum(best, np.linalg.inv(hessian).astype(float))


def _jacobian(problem: LogPosterior, at: Evaluation) -> Floats:
    """(unknowns, terms): the slopes of `_stacked`."""

    def slopes(index: int) -> Floats:
        unchanged = at if problem.leaves_histories(index) else None
        for sign in (1, -1):
            moved = at.coordinates + sign * _DIFFERENCE_STEP * (np.arange(size) == index)
            if (near := problem.evaluate(moved, unchanged)) is not None:
                return sign * (_stacked(near) - _stacked(at)) / _DIFFERENCE_STEP
        raise ShmError("The model fails on both sides of the best values found. Narrow the priors.")

    size = len(at.coordinates)
    return np.array(on_all_cores(slopes, range(size))).reshape(size, len(_stacked(at)))


def _newton(problem: LogPosterior, at: Evaluation, jacobian: Floats) -> tuple[Floats, Floats]:
    """The log-posterior's gradient, and Gauss and Newton's approximation to its negative Hessian."""
    weights = np.concatenate([problem.likelihood.log_density(at.residuals)[1], np.ones(len(at.histories))])
    weighted = jacobian[:, :-1] * weights
    gradient = -at.coordinates - weighted @ _stacked(at)[:-1] - jacobian[:, -1] / 2
    return gradient, np.eye(len(gradient)) + weighted @ jacobian[:, :-1].T


def _stacked(evaluation: Evaluation) -> Floats:
    return np.concatenate([evaluation.residuals, evaluation.histories, [evaluation.log_determinant]])


def fit_histories(
    problem: LogPosterior,
    hyperparameters: Hyperparameters,
    start: Floats,
    on_progress: Callable[[float], None],
) -> tuple[LogPosterior, Floats]:
    """Settle timing and geometry on the histories' slow part, then take in ringing and accelerometers."""
    coordinates, is_tuned = start, bool(hyperparameters.tuning)
    for turn in range(_MOST_ROUNDS):
        state = problem.history_state(coordinates)
        hyperparameters = hyperparameters.retimed(state)
        if turn == _COARSE_ROUNDS:
            hyperparameters = hyperparameters.in_detail(state)
        if not is_tuned and turn in (0, _COARSE_ROUNDS, _COARSE_ROUNDS + 2):
            hyperparameters = hyperparameters.with_best_frequency(state)
        if turn == _COARSE_ROUNDS + 2:
            hyperparameters = hyperparameters.with_accelerometers(state)
        hyperparameters = hyperparameters.with_best_sizes(state, _SIZE_STEPS)
        problem = problem.with_histories(hyperparameters, state)
        if turn == _COARSE_ROUNDS:
            coordinates = _best_restart(problem, coordinates)
        optimum = maximise(problem, coordinates, steps=1)
        moved, coordinates = np.abs(optimum.coordinates - coordinates), optimum.coordinates
        on_progress(min((turn + 1) / _LEAST_ROUNDS, 1.0))
        if turn + 1 >= _LEAST_ROUNDS and (moved < 0.3 * np.sqrt(np.diag(optimum.covariance))).all():
            break
    state = problem.history_state(coordinates)
    problem = replace(problem, hyperparameters=hyperparameters.with_every_sensor(state))
    return problem.with_untimed_peaks(state), coordinates


def _best_restart(problem: LogPosterior, coordinates: Floats) -> Floats:
    """A vehicle's bounce can fit at more than one frequency, so try other suspensions before settling."""
    moved = np.array(
        [
            unknown.keys[0] in ("vehicles", "road")
            and "axle_spacings" not in unknown.keys
            and "axle_loads" not in unknown.keys
            for unknown in problem.space.unknowns
        ],
        dtype=bool,
    )
    if not moved.any():
        return coordinates
    draws = np.random.default_rng(0).standard_normal((_RESTARTS, len(coordinates)))
    tried = on_all_cores(problem.evaluate, [coordinates, *np.where(moved, draws, coordinates)])
    ranked = sorted(filter(None, tried), key=lambda evaluation: -evaluation.log_posterior)
    followed = (maximise(problem, start.coordinates, steps=1).best for start in ranked[:_FOLLOWED])
    return max(followed, key=lambda evaluation: evaluation.log_posterior).coordinates
