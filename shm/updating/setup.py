"""From a bridge file to the most probable model: pair the modes, and search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shm.errors import InputError
from shm.modal import ModalResult
from shm.updating.damped_modes import DampedModes
from shm.updating.forward import ForwardModel, ModelState
from shm.updating.inference import conflict
from shm.updating.inference.optimise import Optimum, fit_histories, maximise
from shm.updating.likelihood.footfall import FootfallPeaks
from shm.updating.likelihood.hyperparameters import Hyperparameters
from shm.updating.likelihood.log_posterior import LogPosterior, Progress, on_all_cores
from shm.updating.likelihood.observations import modal_data, static_data
from shm.updating.likelihood.runs import RunSimulator
from shm.updating.measurements import Measurements
from shm.updating.pairing import Pairs, pair_modes
from shm.updating.parameters import ParameterSpace

_PRIOR_DRAWS, _PAIRINGS = 64, 3
_USABLE_SHARE = 0.4  # of the sample rate: above it a logger's own filter cuts in


@dataclass(frozen=True, eq=False)
class Prepared:
    problem: LogPosterior
    optimum: Optimum
    pairs: Pairs
    #: The measured modes, as they were offered for pairing.
    modes: ModalResult
    cutoff_hz: float
    prior_states: Sequence[ModelState]
    #: The same search with the modes and static peaks alone.
    structural: tuple[LogPosterior, Optimum]
    warnings: tuple[str, ...]
    #: The paths of the unknowns on which those and the histories disagree.
    contested: tuple[str, ...] = ()


def prepare(space: ParameterSpace, measured: Measurements, progress: Progress) -> Prepared:
    bridge, impact = space.bridge, measured.impact
    rates = [run.passage.record.sample_rate_hz for run in impact.runs]
    cutoff = min([bridge.update.low_pass, *(_USABLE_SHARE * rate for rate in rates)])
    progress("Building the model", 0.0)
    forward = ForwardModel(bridge, space.variations(), cutoff)
    stated = forward.state(bridge)
    prior_states = _prior_states(space, forward)
    state, pairs, statics = stated, None, static_data(bridge, impact, stated)
    start, damped = np.zeros(len(space)), DampedModes.of(stated)
    modes = damped.set_aside(measured.modes)
    for _ in range(_PAIRINGS):  # a first fit corrects the gauges and the shapes, and then more modes may pair
        found = pair_modes(modes.modes, state, prior_states)
        found = {number: index for number, index in found.items() if number not in damped.changed}
        if found == pairs:
            break
        pairs = found
        problem = LogPosterior(
            space, forward, impact, [*modal_data(measured.modes.modes, pairs, state), *statics]
        )
        optimum = maximise(problem, start, steps=30)
        state = problem.state(start := optimum.coordinates)
    assert pairs is not None
    structural, disputed = (problem, optimum), list[int]()
    paired = {number: modes.modes[index] for number, index in pairs.items()}
    if measured.footfall:
        problem = problem.with_footfall(FootfallPeaks(measured.footfall, state, paired, damped.broad))
        optimum = maximise(problem, start, steps=30)
    if any(not run.flagged for run in impact.runs):
        speeds = [run.speed_m_s for run in impact.runs if not run.crawl and not run.flagged] or [10.0]
        tuning = {number: mode.frequency_hz for number, mode in paired.items()}
        hyperparameters = Hyperparameters.of(impact, state, RunSimulator(state, speeds, cutoff), tuning)
        if hyperparameters.grids:
            problem, optimum, disputed = _with_histories(problem, hyperparameters, optimum, progress)
    if not problem.fitted.any():
        raise InputError(
            "nothing that was measured can be compared with the model: "
            + " ".join([*measured.modes.warnings, *impact.warnings][:3]),
            (
                "Give a sensor its x, and add a calibration run or an ambient record in which "
                "modes can be identified."
            ),
            file=bridge.path,
        )
    return Prepared(
        problem,
        optimum,
        pairs,
        modes,
        cutoff,
        prior_states,
        structural,
        (*forward.warnings, *damped.warnings, *_cautions(problem)),
        tuple(space.unknowns[index].path for index in disputed),
    )


def _with_histories(
    problem: LogPosterior, hyperparameters: Hyperparameters, without: Optimum, progress: Progress
) -> tuple[LogPosterior, Optimum, list[int]]:
    """The whole posterior, its optimum, and the unknowns on which the histories disagree with the rest."""
    alone = problem
    if conflict.is_too_detailed(problem.space):
        problem = conflict.holding_structure(problem, without.coordinates)
    problem, coordinates = fit_histories(
        problem,
        hyperparameters,
        without.coordinates,
        lambda done: progress("Fitting the histories and the road", done),
    )
    optimum = maximise(problem, coordinates, steps=10)
    if problem.held:
        return problem, optimum, []
    if disputed := conflict.contested((alone, without), optimum):
        problem = conflict.holding_structure(problem, optimum.coordinates)
    elif not hyperparameters.tuning:
        problem = conflict.holding_damping(problem, optimum.coordinates)
    return problem, _released(problem, optimum, without) if problem.held else optimum, disputed


def _released(problem: LogPosterior, together: Optimum, without: Optimum) -> Optimum:
    """The optimum once the histories no longer pull on the unknowns that they hold."""
    is_held = np.isin(np.arange(len(problem.space)), list(problem.held))
    return maximise(problem, np.where(is_held, without.coordinates, together.coordinates), steps=10)


def with_structure_held(prepared: Prepared) -> Prepared | None:
    """For histories that are too rough in the structure's values to be sampled. None if they are held."""
    problem = conflict.holding_structure(prepared.problem, prepared.optimum.coordinates)
    if problem.thinned is None or len(problem.held) == len(prepared.problem.held):
        return None
    problem = replace(problem, held={**problem.held, **prepared.problem.held})
    warning = (
        "The runs' histories change too abruptly with the structure's values to be sampled, so those values "
        "come from the modes and static peaks alone."
    )
    optimum = _released(problem, prepared.optimum, prepared.structural[1])
    return replace(prepared, problem=problem, optimum=optimum, warnings=(*prepared.warnings, warning))


def _cautions(problem: LogPosterior) -> Iterator[str]:
    yield from problem.footfall.warnings if problem.footfall else ()
    if problem.hyperparameters is None:
        return
    yield from problem.hyperparameters.simulator.surface.warnings
    for name in dict.fromkeys(
        grid.run.vehicle for grid in problem.hyperparameters.grids if not grid.run.crawl
    ):
        if (vehicle := problem.space.bridge.vehicles[name]).model == "forces" and not vehicle.is_train:
            yield (f"'{name}' is constant forces, which ignore the road. For a real truck use a rigid model.")


def _prior_states(space: ParameterSpace, forward: ForwardModel) -> list[ModelState]:
    def attempt(coordinates: np.ndarray) -> ModelState | InputError:
        try:
            return forward.state(space.bridge_at(coordinates))
        except InputError as error:
            return error

    half = np.random.default_rng(0).standard_normal((_PRIOR_DRAWS // 2, len(space)))
    tried = on_all_cores(attempt, np.vstack([half, -half]))
    failures = [outcome for outcome in tried if isinstance(outcome, InputError)]
    if len(failures) > len(tried) / 4:
        cause = f"many values that the priors allow are impossible: {failures[0].cause}"
        raise InputError(cause, "Narrow the priors.", file=space.bridge.path, place="priors")
    return [outcome for outcome in tried if isinstance(outcome, ModelState)]
