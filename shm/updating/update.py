"""The main job: measure, update the model, and compare."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from shm.config import Bridge
from shm.crossings import ImpactResult
from shm.crossings.gauges.summary import well_loaded
from shm.errors import InputError
from shm.modal import ModalResult
from shm.records import Floats
from shm.updating import settings
from shm.updating.given_modes import measure_with_given_modes
from shm.updating.inference.model_evidence import log_evidence
from shm.updating.likelihood.error_terms import OWN_ROAD, ROAD_BY_SPEED, SizeKey, Sizes
from shm.updating.likelihood.log_posterior import LogPosterior, Progress
from shm.updating.likelihood.observations import observed
from shm.updating.likelihood.scalars import TYPICAL_ERROR
from shm.updating.measurements import Measurements
from shm.updating.parameters import COMMON_GAIN, ROAD_LEVEL, ParameterSpace
from shm.updating.results import findings as found
from shm.updating.results.accelerometers import read_over_implied
from shm.updating.results.convergence import estimate
from shm.updating.results.footfall import footfall_findings, footfall_skill
from shm.updating.results.intervals import Interval
from shm.updating.results.left_out import draws_needed, planned_peaks, unseen_peaks
from shm.updating.results.netcdf import Metadata, Posterior, as_posterior, model_tables
from shm.updating.results.peaks import ModelledPeaks, skill, unplaced_peaks
from shm.updating.results.predictive_checks import (
    Draw,
    interval,
    lane_draws,
    posterior_draws,
    prior_draws,
)
from shm.updating.results.result import Comparison, RunHistory, Skill, UpdateResult
from shm.updating.setup import Prepared, prepare, with_structure_held

_KEPT_DRAWS, _REPEATS = 64, 8


def update(
    bridge: Bridge,
    *,
    seed: int = 0,
    draws: int = 500,
    baseline: "str | PathLike[str] | UpdateResult | None" = None,
    modes: ModalResult | None = None,
    progress: Progress | None = None,
) -> UpdateResult:
    """Update the numbers under `[priors]` against the bridge's runs, records and `[[modes]]`.

    Each of four chains makes `draws` draws. `modes` replaces those identified from the files. With a
    `baseline`, an earlier update, only the change of stiffness since then is sought, and `damage` says where.
    `progress(stage, fraction)` is called as the work goes on.
    """
    bridge.require_structure()
    if not bridge.has_measurements and modes is None:
        remedy = "Add [[runs]] or [[records]], or [[modes]] that were identified elsewhere."
        raise InputError("there are no measurements", remedy, file=bridge.path)
    if draws < 10 or seed < 0:
        raise InputError("draws must be 10 or more, and the seed 0 or more", "Correct them.")
    show = progress or (lambda stage, fraction: None)
    # The matrices are small, and the work is spread over the cores one parameter set at a time.
    with threadpool_limits(1):
        if baseline is not None:
            from shm.updating.damage import revise

            earlier = as_posterior(baseline)
            return revise(bridge, earlier, measure_with_given_modes(bridge, modes, show), seed, show)
        if not bridge.priors:
            remedy = 'Add [priors] with, say, "structure.flexural_rigidity" = { cov = 0.3 }.'
            raise InputError("nothing is named as unknown", remedy, file=bridge.path)
        space = ParameterSpace(bridge)
        measured = measure_with_given_modes(bridge, modes, show)
        prepared = prepare(space, measured, show)
        result = _conclude(bridge, measured, prepared, seed, draws, show)
        is_rough = result.diagnostics["surrogate_error"] > found.NOTABLE_SURROGATE_ERROR
        if is_rough and not result.converged and (held := with_structure_held(prepared)):
            return _conclude(bridge, measured, held, seed, draws, show)
        return result


def _conclude(
    bridge: Bridge, measured: Measurements, prepared: Prepared, seed: int, draws: int, progress: Progress
) -> UpdateResult:
    from shm.updating.inference.sample import sample_posterior

    problem, unknowns = prepared.problem, prepared.problem.space.unknowns
    chains, surrogate = sample_posterior(
        problem, prepared.optimum, draws, np.random.default_rng(seed), progress
    )
    progress("Checking against the full model", 0.0)
    # Even quantiles of the first misfit stand for the posterior better than as many draws taken at random.
    ranked = np.argsort(surrogate.vector(chains.pooled)[:, 0])
    kept = np.unique(ranked[((np.arange(_KEPT_DRAWS) + 0.5) / _KEPT_DRAWS * len(ranked)).astype(int)])
    after, usable = posterior_draws(problem, chains.pooled[kept], seed)
    before = prior_draws(problem, prepared.prior_states[::2], seed)
    progress("Predicting the runs that are left out", 0.0)
    # The timing and the errors' sizes were set at the optimum, and suit the likeliest draws best.
    densities = np.array([draw.evaluation.log_posterior for draw in after if draw.evaluation])
    few = chains.pooled[kept[usable]][np.argsort(-densities)[: draws_needed(problem)]]
    modelled = ModelledPeaks(problem, unseen_peaks(problem, few, seed))
    after = modelled.with_errors(after, seed)
    progress("Predicting the runs that are left out", 0.6)
    unplaced, tested = unplaced_peaks(problem, seed)
    tested += planned_peaks(problem, prepared.optimum.coordinates, few, modelled.pools, seed)
    peaks = [*modelled.checked(before, after), *unplaced]
    structural = list(_structural_comparisons(problem, before, after))
    alone = prepared.structural[0]
    structural, under_people = structural[: len(alone.structural)], structural[len(alone.structural) :]
    scores = (*skill(peaks), *footfall_skill(under_people))
    evidence = log_evidence(*prepared.structural, seed)

    estimates = [estimate(unknown, chains.draws[:, :, index]) for index, unknown in enumerate(unknowns)]
    named = [index for index, unknown in enumerate(unknowns) if unknown.named]
    tied = [[named[place] for place in group] for group in found.tied_groups(chains.pooled[:, named])]
    for index in (index for group in tied for index in group):
        estimates[index] = replace(estimates[index], informed="jointly")
    comparisons = (*structural, *(peak.comparison() for peak in peaks))
    has_runs, hyperparameters = bool(modelled.fitted), problem.hyperparameters
    sizes = hyperparameters.sizes if hyperparameters else Sizes()
    over_strain, dropped = _accelerometer_checks(prepared)
    diagnostics: dict[str, Any] = {
        "max_r_hat": max(summary.r_hat for summary in estimates),
        "min_ess": min(summary.ess for summary in estimates),
        "divergent_share": chains.divergent_share,
        "fenced_share": chains.fenced_share,
        "surrogate_error": surrogate.error([draw.evaluation for draw in after if draw.evaluation]),
        "reanalysis_error": _reanalysis_error(problem, chains.pooled[kept[usable[0]]]),
        "history_weight": hyperparameters
        and max((terms.weight for terms in hyperparameters.discrepancies), default=1.0),
        "missed_vibration": _missed_vibration(scores),
        "accelerometer_over_strain": over_strain,
        "low_pass_hz": prepared.cutoff_hz,
    }
    checked = [
        kind for kind in dict.fromkeys([*problem.likelihood.kinds, *modelled.kinds]) if kind != "speed"
    ]
    is_walked = bool(bridge.footfall_runs) or bridge.assess.traffic == "foot"
    findings = (
        *found.convergence_findings(estimates, diagnostics),
        *found.fit_findings(comparisons),
        *footfall_findings(under_people, estimates),
        *found.bridge_file_findings(measured.impact),
        *found.prior_findings(
            [estimates[index] for index in named],
            [[estimates[index].path for index in group] for group in tied],
        ),
        *found.contested_findings(prepared.contested),
        *found.skill_findings(scores),
        *found.accelerometer_findings(bridge, over_strain, dropped),
        *found.history_findings(diagnostics["missed_vibration"]),
        *found.evidence_findings(prepared.modes, prepared.pairs, prepared.cutoff_hz),
        *(found.traffic_findings(checked, has_runs) if bridge.runs or not is_walked else ()),
    )
    log_scores = [peak.log_score for peak in peaks if peak.log_score is not None]
    stored = {index: unknown for index, unknown in enumerate(unknowns) if unknown.path != COMMON_GAIN}
    impact = _with_final_timing(problem)
    metadata = Metadata(
        bridge=bridge.name,
        lineage=hashlib.sha256(chains.draws.tobytes()).hexdigest()[:16],
        units={unknown.path: unknown.unit for unknown in stored.values()},
        likeliest={
            unknown.path: float(unknown.value(prepared.optimum.coordinates[index]))
            for index, unknown in stored.items()
        },
        model_tables=model_tables(problem.space.bridge),
        converged=not any(finding.alarm for finding in findings if finding.topic == "convergence"),
        explains_data=not any(finding.alarm for finding in findings if finding.topic != "convergence"),
        cutoff_hz=prepared.cutoff_hz,
        tuning=[
            (number, measured.modes.modes[index].frequency_hz) for number, index in prepared.pairs.items()
        ],
        own_road=(sizes.of(SizeKey(OWN_ROAD)), settings.OWN_ROAD_TILT),
        road_by_speed=sizes.of(SizeKey(ROAD_BY_SPEED)),
        checked=checked,
        vehicles=list(dict.fromkeys(run.vehicle for run in bridge.runs)),
        observed=[
            observed(observation, measured.impact) for observation in alone.structural if observation.fitted
        ],
        log_evidence=evidence[0],
        log_evidence_sd=evidence[1],
        peak_score=(sum(log_scores), len(log_scores)) if log_scores else None,
        measured_factors=[
            (run.vehicle, run.lane, run.speed_m_s, name, run.sensors[name].impact_factor)
            for run, name in well_loaded(bridge, impact.runs)
        ],
        accelerometers_disagree=bool(found.disagreeing(bridge, over_strain)),
    )
    values = {unknown.path: unknown.value(chains.draws[:, :, index]) for index, unknown in stored.items()}
    errors = {kind: np.array([draw.errors[kind] for draw in after]) for kind in TYPICAL_ERROR}
    cautions = [finding.text for finding in findings if finding.topic != "undetermined"]
    return UpdateResult(
        bridge=bridge,
        estimates=tuple(estimates[index] for index in named),
        comparisons=(*comparisons, *under_people),
        findings=findings,
        warnings=tuple(dict.fromkeys([*cautions, *measured.warnings, *prepared.warnings])),
        impact=impact,
        modes=measured.modes,
        calibration=Posterior(
            metadata,
            values,
            kept[usable],
            errors,
            lane_draws(problem, after, modelled.offsets),
            tuple(tested),
        ),
        diagnostics=diagnostics,
        road_level=Interval.of(values[ROAD_LEVEL]) if has_runs else None,
        histories=_histories(problem, after),
        seed=seed,
        skill=scores,
        sample_stats=chains.stats,
    )


def _with_final_timing(problem: LogPosterior) -> ImpactResult:
    """The updated vehicle's length, and the histories, time each run better than the stated model could."""
    runs = list(problem.impact.runs)
    for grid in problem.hyperparameters.grids if problem.hyperparameters else ():
        if grid.is_timed:
            runs[grid.number] = replace(
                grid.run, speed_m_s=grid.timing.speed, entry_time_s=grid.timing.entry_s
            )
    return replace(problem.impact, runs=tuple(runs))


def _structural_comparisons(
    problem: LogPosterior, before: Sequence[Draw], after: Sequence[Draw]
) -> Iterator[Comparison]:
    runs = _with_final_timing(problem).runs
    for row, observation in enumerate(problem.structural):
        run = None if observation.run is None else runs[observation.run]
        prior, posterior = (
            interval(
                observation,
                np.tile([draw.structural[row] for draw in draws], _REPEATS),
                np.tile([draw.errors[observation.quantity] for draw in draws], _REPEATS),
            )
            for draws in (before, after)
        )
        if observation.footfall_run is not None:
            file = problem.space.bridge.footfall_runs[observation.footfall_run].file
            role = "calibration" if observation.fitted else "validation"
            yield Comparison(
                "peak_acceleration", observation.sensor, file, role, observation.measured, prior, posterior
            )
            continue
        yield Comparison(
            observation.quantity,
            observation.sensor,
            run.file if run else None,
            run.role if run else "calibration",
            observation.measured,
            prior,
            posterior,
            mode=None if observation.mode is None else observation.mode + 1,
            lane=run.lane if run else None,
            speed_m_s=run.speed_m_s if run else None,
        )


def _missed_vibration(scores: Sequence[Skill]) -> float:
    """The share of a left-out run's departure from the crawl that the physical model does not explain."""
    shares = [score.physics_explained for score in scores if score.left_out == "run"]
    return float(np.clip(1 - next((share for share in shares if share is not None), 1.0), 0, 1))


def _accelerometer_checks(prepared: Prepared) -> tuple[dict[str, float], list[str]]:
    """How the accelerometers compare with the gauges, and those whose histories could not be fitted."""
    if (hyperparameters := prepared.problem.hyperparameters) is None:
        return {}, []
    state = prepared.problem.state(prepared.optimum.coordinates)
    measured = hyperparameters.tuning if prepared.pairs else {}
    first_hz = measured.get(int(np.argmin(state.order)), state.model.frequencies_hz[0])
    fitted = {terms.name for terms in hyperparameters.discrepancies}
    read = (
        name
        for grid in hyperparameters.grids
        if grid.is_timed and grid.run.role == "calibration"
        for name in grid.names
    )
    dropped = [
        name
        for name in dict.fromkeys(read)
        if name not in fitted and state.bridge.sensors[name].quantity == "acceleration"
    ]
    return read_over_implied(state, hyperparameters.grids, first_hz), dropped


def _reanalysis_error(problem: LogPosterior, coordinates: Floats) -> float:
    """The worst relative difference between the reduced and the full model, in what was fitted."""
    bridge = problem.space.bridge_at(coordinates)
    reduced, full = (
        problem.draw_structural(problem.forward.state(bridge, exact=exact)) for exact in (False, True)
    )
    return float(np.abs(reduced - full).max(initial=0.0))


def _histories(problem: LogPosterior, after: Sequence[Draw]) -> tuple[RunHistory, ...]:
    if problem.hyperparameters is None:
        return ()
    stated = problem.hyperparameters.unconditioned(problem.forward.state(problem.space.bridge))
    histories = []
    for index, grid in enumerate(problem.hyperparameters.grids):
        if not grid.is_timed:
            continue
        drawn = np.concatenate([draw.histories[index] for draw in after if draw.histories], axis=2)
        bands = np.stack([drawn.mean(axis=2), *np.quantile(drawn, [0.05, 0.95], axis=2)], axis=1)
        for sensor, name in enumerate(grid.names):
            before = stated.responses[index].base[sensor] * problem.hyperparameters.polarity.get(
                grid.rows[sensor], 1.0
            )
            histories.append(
                RunHistory(grid.number, name, grid.time, grid.filtered(sensor), before, bands[sensor])
            )
    return tuple(histories)
