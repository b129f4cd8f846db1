"""An update that starts from a baseline, and asks only where stiffness has changed since.

New measurements are compared with the baseline's own, not with the model. What the model gets wrong, and
what the baseline left unknown, is the same on both days and cancels; and the old data are not fitted twice.

The change is linear in each part's flexibility. Damage is rare and local, so each part has a spike-and-slab
prior: no change, or a relative rise in flexibility drawn from N(0.10, 0.25^2). Every set of up to three
changed parts is weighed in closed form.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import linalg, stats

from shm.bridges import type_of
from shm.config import Bridge
from shm.config.paths import number_at, resolve, unit_at, with_number
from shm.errors import InputError
from shm.records import Floats
from shm.updating.forward import ForwardModel
from shm.updating.likelihood.log_posterior import Progress
from shm.updating.likelihood.observations import modal_data, observed, predict_structural, static_data
from shm.updating.likelihood.scalars import Observation, StoredObservation
from shm.updating.measurements import Measurements
from shm.updating.pairing import pair_modes
from shm.updating.parameters import with_explicit_numbers
from shm.updating.results.convergence import chain_checks, how_informed
from shm.updating.results.intervals import Interval
from shm.updating.results.netcdf import Posterior, flattened, model_tables
from shm.updating.results.predictive import Predictive
from shm.updating.results.result import Comparison, Damage, Estimate, PartLoss, UpdateFinding, UpdateResult

THRESHOLD = 0.02  # the smallest loss that counts as one
WHOLE = "whole structure"
_CHANCE_OF_ANY_CHANGE = 0.2
_CHANGE_MEAN, _CHANGE_SD = 0.1, 0.25  # of the relative rise in flexibility, where there is one
_LIKELY = 0.9
_BLIND = 0.3  # a part that could lose this much unnoticed is not watched
#: How far each kind of number moves between two days on a sound bridge, beyond its measured deviation
#: and a change of the whole structure's stiffness.
_REPEATABILITY = {"frequency": 0.001, "mode_shape": 0.003, "static_peak": 0.01}
_SLOPE_ERROR = 0.1  # of each change: the model's sensitivities are not exact either
_TYPICAL_RISE = 0.15
_UNEXPLAINED = 1e-4


def draw_changes(
    slopes: Floats, change: Floats, covariance: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """(count, parts): rises in flexibility, given `change = slopes @ rises + noise`."""
    factor = linalg.cholesky(covariance, lower=True)
    slopes, change = (linalg.solve_triangular(factor, values, lower=True) for values in (slopes, change))
    gram, information, parts = slopes.T @ slopes, slopes.T @ change, slopes.shape[1]
    odds = _CHANCE_OF_ANY_CHANGE / parts / (1 - _CHANCE_OF_ANY_CHANGE / parts)
    sets = [list(chosen) for size in range(3 + (parts <= 40)) for chosen in combinations(range(parts), size)]
    logs, fits = [], []
    for chosen in sets:
        precision = gram[np.ix_(chosen, chosen)] + np.eye(len(chosen)) / _CHANGE_SD**2
        shifted = information[chosen] + _CHANGE_MEAN / _CHANGE_SD**2
        spread = np.linalg.inv(precision)
        occam = len(chosen) * (np.log(odds / _CHANGE_SD) - (_CHANGE_MEAN / _CHANGE_SD) ** 2 / 2)
        logs.append(occam + (shifted @ spread @ shifted - np.linalg.slogdet(precision)[1]) / 2)
        fits.append((spread @ shifted, spread))
    weights = np.exp(np.array(logs) - max(logs))
    picks = rng.choice(len(sets), count, p=weights / weights.sum())
    rises = np.zeros((count, parts))
    for pick in np.unique(picks[picks > 0]):
        rows = np.flatnonzero(picks == pick)
        mean, spread = fits[pick]
        rises[np.ix_(rows, sets[pick])] = rng.multivariate_normal(mean, spread, len(rows), method="cholesky")
    return np.maximum(rises, -0.9)


def summarise(names: list[str], rises: Floats, slopes: Floats, covariance: Floats) -> Damage:
    losses = rises / (1 + rises)
    clearness = np.sqrt(np.einsum("ij,ij->j", slopes, np.linalg.solve(covariance, slopes)))
    parts = {
        name: PartLoss(float(np.mean(loss > THRESHOLD)), Interval.of(loss), float(3 / (3 + clear)))
        for name, loss, clear in zip(names, losses.T, clearness, strict=True)
    }
    anywhere = float(np.mean((losses > THRESHOLD).any(axis=1)))
    return Damage(parts, anywhere, THRESHOLD, _verdict(parts, anywhere))


def _verdict(parts: dict[str, PartLoss], anywhere: float) -> str:
    ranked = sorted(parts, key=lambda name: -parts[name].probability)
    if located := [name for name in ranked if parts[name].probability > _LIKELY]:
        losses = (f"{name} has lost about {parts[name].loss.mean:.0%} of its stiffness" for name in located)
        return f"Likely damage: {'; '.join(losses)}. Inspect it. Added mass would lower frequencies too."
    suspects = ", ".join(
        f"{name} ({parts[name].probability:.0%})" for name in ranked[:3] if parts[name].probability > 0.05
    )
    if anywhere > _LIKELY:
        return (
            f"Stiffness has likely been lost, but the data cannot say where. The likeliest parts: {suspects}."
        )
    if anywhere > 0.3:
        return f"A loss of stiffness is possible, but not shown. The likeliest parts: {suspects}."
    blind = [name for name, part in parts.items() if part.detectable > _BLIND]
    unseen = f" A loss of {_BLIND:.0%} could go unseen in {', '.join(blind)}." if blind else ""
    return f"No loss of stiffness is shown.{unseen}"


def revise(
    bridge: Bridge, baseline: Posterior, measured: Measurements, seed: int, progress: Progress
) -> UpdateResult:
    progress("Comparing with the baseline", 0.0)
    if not baseline.metadata.converged:
        raise InputError("the baseline had not converged", "Use the posterior of an update that did.")
    stated, centre = with_explicit_numbers(bridge), baseline.likeliest_bridge(bridge)
    parts = _parts(centre)
    rng, singles = np.random.default_rng(seed), np.eye(len(parts))

    def weakened(rises: Floats) -> Bridge:
        changed = centre
        for paths, rise in zip(parts.values(), rises, strict=True):
            for keys in (resolve(centre, path) for path in paths):
                changed = with_number(changed, keys, number_at(centre, keys) / (1 + rise))
        return changed

    forward = ForwardModel(
        stated, [centre, *(weakened(0.5 * unit_rise) for unit_rise in singles)], baseline.metadata.cutoff_hz
    )
    state = forward.state(centre)
    around = [forward.state(weakened(rng.normal(0, 0.15, len(parts)).clip(-0.5))) for _ in range(24)]
    pairs = pair_modes(measured.modes.modes, state, around)
    found = [*modal_data(measured.modes.modes, pairs, state), *static_data(stated, measured.impact, state)]
    data, before, before_sd = _matched(found, measured, baseline.metadata.observed)
    if not data:
        remedy = "Measure the same modes, or crawl the same vehicle in the same lane, with the same sensors."
        raise InputError("nothing measured now was also measured for the baseline", remedy, file=bridge.path)

    def predicted(changed: Bridge, exact: bool = False) -> Floats:
        values = predict_structural(data, measured.impact, forward.state(changed, exact=exact))
        return np.array([observation.scaled(value) for observation, value in zip(data, values, strict=True)])

    intact, change = (
        predicted(centre),
        np.array([observation.scaled(observation.measured) for observation in data]) - before,
    )
    own = (
        np.array([observation.sd**2 + _REPEATABILITY[observation.quantity] ** 2 for observation in data])
        + before_sd**2
    )
    shape, sizes = next(iter(baseline.parameters.values())).shape, np.full(len(parts), _TYPICAL_RISE)
    for _ in range(2):  # the second time, with each slope taken at the size of change first found
        slopes = np.column_stack(
            [(predicted(weakened(unit_rise * sizes)) - intact) / (unit_rise @ sizes) for unit_rise in singles]
        )
        weather = slopes[:, list(parts).index(WHOLE)] * bridge.update.seasonal_change
        covariance = np.diag(own + (_SLOPE_ERROR * change) ** 2) + np.outer(weather, weather)
        rises = draw_changes(slopes, change, covariance, shape[0] * shape[1], rng)
        sizes = np.array(
            [
                np.clip(part_rises[part_rises != 0].mean(), 0.03, 3) if part_rises.any() else _TYPICAL_RISE
                for part_rises in rises.T
            ]
        )

    misfits = change - rises @ slopes.T
    squares = np.einsum("ij,ji->i", misfits, np.linalg.solve(covariance, misfits.T))
    findings = []
    if stats.chi2.sf(np.median(squares), len(data)) < _UNEXPLAINED:
        text = "The measurements have changed, and no loss of stiffness in these parts explains how."
        findings.append(
            UpdateFinding("fit", f"{text} Check the sensors and the bearings, and inspect the bridge.", True)
        )
    if len(parts) == 1:
        findings.append(
            UpdateFinding(
                "undetermined", "The bridge file has no zones or members, so a loss cannot be located."
            )
        )

    parameters, likeliest, estimates = dict(baseline.parameters), dict(baseline.metadata.likeliest), []
    damage = summarise(list(parts), rises, slopes, covariance)
    for paths, rise, part in zip(parts.values(), rises.T, damage.parts.values(), strict=True):
        informed = how_informed(part.detectable, limits=(_TYPICAL_RISE, _BLIND))
        for path in paths:
            keys = resolve(centre, path)
            old = baseline.parameters.get(path, np.full(shape, number_at(centre, keys)))
            new = parameters[path] = old / (1 + rise.reshape(shape))
            likeliest[path] = number_at(centre, keys) / (1 + float(rise.mean()))
            checks = chain_checks(new) if np.ptp(new) else (1.0, float(new.size))
            spread = (Interval.of(old), Interval.of(new), float(new.std()))
            estimates.append(
                Estimate(
                    path, unit_at(centre, keys), number_at(stated, keys), *spread, *checks, informed, 0.0
                )
            )
    metadata = replace(
        baseline.metadata,
        units=baseline.metadata.units | {estimate.path: estimate.unit for estimate in estimates},
        likeliest=likeliest,
        explains_data=baseline.metadata.explains_data and not any(finding.alarm for finding in findings),
        tuning=[(number, measured.modes.modes[index].frequency_hz) for number, index in pairs.items()],
        observed=[observed(observation, measured.impact) for observation in found if observation.fitted],
        log_evidence=None,
        log_evidence_sd=None,
        peak_score=None,
    )
    noise = rng.multivariate_normal(np.zeros(len(data)), covariance, len(rises), method="cholesky")
    return UpdateResult(
        bridge=bridge,
        estimates=tuple(estimates),
        comparisons=_comparisons(data, measured, before + noise, before + noise + rises @ slopes.T),
        findings=tuple(findings),
        warnings=(*(finding.text for finding in findings if finding.alarm), *measured.warnings),
        impact=measured.impact,
        modes=measured.modes,
        calibration=replace(baseline, metadata=metadata, parameters=parameters, tested=()),
        diagnostics={"reanalysis_error": float(np.abs(predicted(centre, exact=True) - intact).max())},
        damage=damage,
        seed=seed,
    )


def _parts(bridge: Bridge) -> dict[str, list[str]]:
    """Each part that can lose stiffness, with the paths of the numbers that hold it."""
    zones, members = bridge.require_structure().zones, type_of(bridge).member_stiffness_paths
    parts = {f"zone {name}": [f"structure.zones.{name}.stiffness_factor"] for name in zones}
    parts |= {f"member {name}": [path] for name, path in members.items()}
    if (stated := type_of(bridge).whole_stiffness_paths) is not None:
        return parts | {WHOLE: stated}
    numbers = {path for path, value in flattened(model_tables(bridge)).items() if isinstance(value, float)}
    # Beside a stated rigidity, a modulus only turns strain into stress.
    whole = [
        f"{table}.{key}"
        for table, _, key in (path.rpartition(".") for path in sorted(numbers))
        if key == "flexural_rigidity" or (key == "modulus" and f"{table}.flexural_rigidity" not in numbers)
    ]
    return parts | {WHOLE: whole}


def _matched(
    found: Sequence[Observation], measured: Measurements, old: Sequence[StoredObservation]
) -> tuple[list[Observation], Floats, Floats]:
    """The numbers measured on both days, with their scaled values and deviations at the baseline."""

    def key(stored: StoredObservation) -> tuple[object, ...]:
        return stored.quantity, stored.mode, stored.sensor, stored.vehicle, stored.lane

    then: dict[tuple[object, ...], list[StoredObservation]] = {}
    now: dict[tuple[object, ...], list[Observation]] = {}
    for stored in old:
        then.setdefault(key(stored), []).append(stored)
    for observation in found:
        if observation.fitted and observation.quantity in _REPEATABILITY:
            now.setdefault(key(observed(observation, measured.impact)), []).append(observation)
    # A unit shape means the same on both days only over the same sensors.
    unlike = {label[:2] for label in then.keys() ^ now.keys() if label[0] == "mode_shape"}
    shared = [label for label in now if label in then and label[:2] not in unlike]
    data = [
        replace(now[label][0], measured=float(np.mean([observation.measured for observation in now[label]])))
        for label in shared
    ]
    values = np.array([np.mean([earlier.measured for earlier in then[label]]) for label in shared])
    for group in {
        (observation.mode, observation.group) for observation in data if observation.quantity == "mode_shape"
    }:
        rows = [
            row
            for row, observation in enumerate(data)
            if observation.quantity == "mode_shape" and (observation.mode, observation.group) == group
        ]
        values[rows] *= np.copysign(1.0, values[rows] @ [data[row].measured for row in rows])
    scaled = np.array([observation.scaled(value) for observation, value in zip(data, values, strict=True)])
    return data, scaled, np.array([then[label][0].sd for label in shared])


def _comparisons(
    data: Sequence[Observation], measured: Measurements, before: Floats, after: Floats
) -> tuple[Comparison, ...]:
    return tuple(
        Comparison(
            observation.quantity,
            observation.sensor,
            None if observation.run is None else measured.impact.runs[observation.run].file,
            "calibration",
            observation.measured,
            Interval.of(observation.unscaled(before[:, row])),
            Predictive.keeping(Interval.of(drawn := observation.unscaled(after[:, row])), drawn),
            mode=None if observation.mode is None else observation.mode + 1,
        )
        for row, observation in enumerate(data)
    )
