"""Histories may not set what better measurements contradict, or what nothing else confirms.

A history has hundreds of numbers, so where the model is wrong it outvotes the few measured modes and static
peaks. The histories then keep the values that suit them, and the structure's come from the rest alone. This
is a cut posterior.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import chi2

from shm.config.paths import Keys
from shm.records import Floats
from shm.updating.inference.optimise import Optimum
from shm.updating.likelihood.log_posterior import LogPosterior
from shm.updating.parameters import COMMON_GAIN, ParameterSpace

#: In deviations of the fit without histories. A sound model has one unknown in 400 go so far.
_MOST_PULL = 3.0
#: The same chance, for all unknowns together.
_CHANCE = 1 / 400
#: With more unknowns than this, the structure can shift many unmeasured modes to suit the histories. The
#: posterior then has too many peaks to be sampled, and none of them is a measurement.
_MOST_UNKNOWNS = 12
_STRUCTURE = ("structure", "lanes")


def contested(alone: tuple[LogPosterior, Optimum], together: Optimum) -> list[int]:
    """The unknowns of the structure that the histories move furthest, if they move them too far."""
    problem, optimum = alone
    tables = [unknown.keys[0] for unknown in problem.space.unknowns]
    is_structural = np.isin(tables, _STRUCTURE)
    deviations = np.sqrt(np.diag(optimum.covariance))
    pulls = is_structural * np.abs(together.coordinates - optimum.coordinates) / deviations
    if pulls.max() > _MOST_PULL:
        return np.flatnonzero(pulls > _MOST_PULL).tolist()
    # Many small pulls may spoil the fit as well. Only the histories know the vehicle and the road.
    is_shared = is_structural | np.equal(tables, "sensors")
    moved = problem.evaluate(np.where(is_shared, together.coordinates, optimum.coordinates))
    loss = optimum.best.log_posterior - moved.log_posterior if moved else 0.0
    if is_structural.any() and 2 * loss > chi2.isf(_CHANCE, is_shared.sum()):
        return np.flatnonzero(pulls > pulls.max() / 2).tolist()
    return []


def is_too_detailed(space: ParameterSpace) -> bool:
    return sum(unknown.keys[0] in _STRUCTURE for unknown in space.unknowns) > _MOST_UNKNOWNS


def holding_structure(problem: LogPosterior, coordinates: Floats) -> LogPosterior:
    return _holding(problem, coordinates, [(table,) for table in (*_STRUCTURE, "sensors")])


def holding_damping(problem: LogPosterior, coordinates: Floats) -> LogPosterior:
    """For want of a measured mode: histories whose ringing a model cannot follow prefer the most damping."""
    return _holding(problem, coordinates, [("structure", "damping")])


def _holding(problem: LogPosterior, coordinates: Floats, starts: Sequence[Keys]) -> LogPosterior:
    held = {
        index: float(coordinates[index])
        for index, unknown in enumerate(problem.space.unknowns)
        if unknown.path != COMMON_GAIN and any(unknown.keys[: len(start)] == start for start in starts)
    }
    return replace(problem, held=held)
