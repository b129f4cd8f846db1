"""What a reader must be told about an update, in plain words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shm.config import Bridge
from shm.crossings import ImpactResult
from shm.crossings.plausibility import common_speed_error, common_speed_ratio
from shm.modal import ModalResult
from shm.records import Floats
from shm.updating import settings
from shm.updating.likelihood.scalars import TYPICAL_ERROR, frequency_error_scale
from shm.updating.pairing import Pairs
from shm.updating.results.result import Comparison, Estimate, Skill, UpdateFinding

MOST_R_HAT, LEAST_ESS = 1.05, 100
_MOST_DIVERGENT = _MOST_FENCED = 0.05
#: Of the surrogate's log-density. At the first, intervals may be off by a fraction of their width.
NOTABLE_SURROGATE_ERROR, _MOST_SURROGATE_ERROR = 1.2, 2.5
_MOST_REANALYSIS_ERROR = 0.02
_CONFLICT = 2.6  # prior deviations: one unknown in a hundred goes so far by chance
_MOST_LISTED = 6
_LEAST_SCORED = 3  # with fewer peaks, which guess wins is chance
#: A speedometer and a guessed wheelbase explain so much between the logged speeds and the signals'.
_MOST_SPEED_RATIO = 1.25
#: An unknown is tied if knowing the others would narrow it this much, and to those that it correlates with.
_NARROWING, _TIED = 0.55, 0.5
MISSED_VIBRATION, _ALL_MISSED = 0.5, 0.9
#: Misses this many times a usual model's are no error of detail.
_UNEXPLAINED = 4.0

_NAMES = {
    "frequency": "frequencies",
    "damping": "damping ratios",
    "mode_shape": "mode shapes",
    "static_peak": "static peaks",
    "impact_factor": "impact factors",
    "peak_acceleration": "peak accelerations",
}
_REMEDIES = {
    "frequency": (
        "Check the spans, and give the supports' stiffness a prior: end restraint can double a frequency."
    ),
    "damping": "One damping ratio may not suit every mode.",
    "mode_shape": "Check each sensor's place, sign and gain, and whether the deck twists.",
    "static_peak": (
        "Check the axle loads and units, and give gauge depths and lane distribution factors a prior."
    ),
    "impact_factor": "Use a vehicle model with suspension, and give its values priors.",
    "peak_acceleration": "Check the accelerometers' places and units, or lower [update] low_pass.",
}


def convergence_findings(
    estimates: Sequence[Estimate], diagnostics: Mapping[str, Any]
) -> Iterator[UpdateFinding]:
    again = "Run again with more --draws, or with fewer or narrower priors."
    if poor := [
        estimate for estimate in estimates if not (estimate.r_hat < MOST_R_HAT and estimate.ess >= LEAST_ESS)
    ]:
        listed = ", ".join(
            f"{estimate.path} (R-hat {estimate.r_hat:.2f}, {estimate.ess:.0f} effective samples)"
            for estimate in poor[:4]
        )
        yield UpdateFinding(
            "convergence",
            f"NOT CONVERGED: do not use these numbers. The chains disagree on {listed}. {again}",
            True,
        )
    if (share := diagnostics["divergent_share"]) > _MOST_DIVERGENT:
        yield UpdateFinding(
            "convergence", f"NOT CONVERGED: {share:.0%} of the sampler's steps diverged. {again}", True
        )
    if (error := diagnostics["surrogate_error"]) > _MOST_SURROGATE_ERROR:
        text = f"NOT CONVERGED: the sampler's surrogate misses the full model's log-density by {error:.1f}."
        yield UpdateFinding("convergence", f"{text} Use fewer or narrower priors.", True)
    elif error > NOTABLE_SURROGATE_ERROR:
        text = f"The sampler's surrogate differs from the full model by {error:.1f} in log-density"
        yield UpdateFinding("convergence", f"{text}, so the parameters' intervals are approximate.")
    if diagnostics["fenced_share"] > _MOST_FENCED:
        yield UpdateFinding(
            "convergence",
            "Values far from the best fit match the runs almost as well, and were not explored. The "
            "intervals of the vehicle's and the road's values are therefore too narrow.",
        )
    if (error := diagnostics["reanalysis_error"]) > _MOST_REANALYSIS_ERROR:
        text = f"NOT CONVERGED: the reduced model is {error:.1%} off the full one at the updated values."
        yield UpdateFinding(
            "convergence", f"{text} Put those values in the bridge file, and run again.", True
        )


def fit_findings(comparisons: Sequence[Comparison]) -> Iterator[UpdateFinding]:
    for quantity, name in _NAMES.items():
        listed = [comparison for comparison in comparisons if comparison.quantity == quantity]
        fitted = [
            comparison for comparison in listed if comparison.role == "calibration" and comparison.is_modelled
        ]
        if fitted:
            miss = _typical_miss(quantity, fitted)
            if miss > _UNEXPLAINED * TYPICAL_ERROR[quantity] * (1.25 if quantity == "impact_factor" else 1):
                size = (
                    f"{miss:.2f}" if quantity in ("impact_factor", "mode_shape") else f"{np.expm1(miss):.0%}"
                )
                text = f"The model cannot explain the measured {name}: it misses them by {size} (rms)."
                yield UpdateFinding("fit", f"{text} {_REMEDIES[quantity]}", quantity != "damping")
        unseen = [
            comparison
            for comparison in listed
            if comparison.left_out is not None or comparison.role != "calibration"
        ]
        outside = [
            comparison
            for comparison in unseen
            if not (comparison.left_out or comparison.posterior).holds(comparison.measured)
        ]
        if len(outside) > 0.25 * len(unseen):
            files = ", ".join(list(dict.fromkeys(str(comparison.file) for comparison in outside))[:4])
            text = (
                f"With each run left out in turn, {len(outside)} of {len(unseen)} {name} fall "
                "outside the 90 % interval"
            )
            yield UpdateFinding("fit", f"{text} ({files}). Expect more scatter than the intervals show.")


def _typical_miss(quantity: str, comparisons: Sequence[Comparison]) -> float:
    measured, predicted = np.array(
        [(comparison.measured, comparison.posterior.mean) for comparison in comparisons]
    ).T
    if quantity in ("impact_factor", "mode_shape"):
        return float(np.sqrt(np.mean((predicted - measured) ** 2)))
    if quantity == "frequency":
        misses = np.log(predicted / measured) / frequency_error_scale(measured, measured.min())
        return float(np.sqrt(np.mean(misses**2)))
    # A lightly loaded gauge may be far off in proportion and little off in fact.
    weights = (
        measured**2
        if quantity == "static_peak" and len({comparison.sensor for comparison in comparisons}) > 1
        else None
    )
    return float(np.sqrt(np.average(np.log(np.maximum(predicted, 1e-300) / measured) ** 2, weights=weights)))


def share_followed(missed: float) -> str:
    """How much of the vibration a model follows that misses this share, over `MISSED_VIBRATION`, in words."""
    return "next to none" if missed > _ALL_MISSED else f"only {1 - missed:.0%}"


def history_findings(missed: float) -> Iterator[UpdateFinding]:
    if missed > MISSED_VIBRATION:
        yield UpdateFinding(
            "undetermined",
            f"The physical model follows {share_followed(missed)} of the vibration within a run. The rest is "
            "learned from the runs, and holds only for their vehicle, lanes and speeds. Other "
            "suspension values "
            "and another road may fit as well, so do not quote them alone.",
        )


def telling_scores(scores: Sequence[Skill]) -> list[Skill]:
    """The scores of impact factors that rest on enough peaks for a verdict."""
    return [score for score in scores if score.quantity == "impact_factor" and score.count >= _LEAST_SCORED]


def skill_findings(scores: Sequence[Skill]) -> Iterator[UpdateFinding]:
    for score in telling_scores(scores):
        if not score.beats_naive:
            which = {"run": "a run that is left out", "speed": "a speed that is left out"}
            yield UpdateFinding(
                "undetermined",
                f"For {which.get(score.left_out, 'the validation runs')}, the model "
                f"predicts impact factors no "
                f"better than the mean of the lane's other runs: {score.error:.3f} against "
                f"{score.naive_error:.3f} "
                "(rms). Use its intervals rather than its mean values.",
            )


def disagreeing(bridge: Bridge, over_strain: Mapping[str, float]) -> dict[str, float]:
    """The accelerometers that contradict the gauges. Of those without a place, only the strongest can."""
    unplaced = [name for name in over_strain if not bridge.sensors[name].is_predicted]
    judged = [
        name
        for name in over_strain
        if name not in unplaced or name == max(unplaced, key=over_strain.__getitem__)
    ]
    return {
        name: over_strain[name]
        for name in judged
        if not 1 / settings.MOST_DISAGREEMENT < over_strain[name] < settings.MOST_DISAGREEMENT
    }


def accelerometer_findings(
    bridge: Bridge, over_strain: Mapping[str, float], dropped: Sequence[str]
) -> Iterator[UpdateFinding]:
    for name, ratio in disagreeing(bridge, over_strain).items():
        subject, where = (
            (name, "at its place")
            if bridge.sensors[name].is_predicted
            else (f"The strongest accelerometer, {name},", "where the deck moves most")
        )
        yield UpdateFinding(
            "conflict",
            f"{subject} reads {ratio:.2g} times the acceleration that the strain gauges "
            f"imply {where}. Check its "
            "unit, its calibration and its place. Until then, do not trust a comfort verdict from it.",
        )
    if dropped:
        yield UpdateFinding(
            "conflict",
            f"The histories of {', '.join(dropped)} disagree with the model in size or in "
            f"shape, and were not "
            "fitted. Only their peaks are compared. Check their places, their units and their clocks.",
        )


def bridge_file_findings(impact: ImpactResult) -> Iterator[UpdateFinding]:
    """The warnings that concern no one run say that the bridge file itself has an error."""
    of_runs = {f"{run.file}: {warning}" for run in impact.runs for warning in run.warnings}
    # With a wrong length or wrong speeds, every speed that the model advises is wrong by as much.
    is_grave = abs(np.log(common_speed_ratio(impact.runs))) > np.log(_MOST_SPEED_RATIO)
    grave = set(common_speed_error(impact.runs)) if is_grave else set()
    return (
        UpdateFinding("conflict", warning, warning in grave)
        for warning in impact.warnings
        if warning not in of_runs
    )


def prior_findings(estimates: Sequence[Estimate], tied: Sequence[Sequence[str]]) -> Iterator[UpdateFinding]:
    for estimate in estimates:
        if abs(estimate.shift) > _CONFLICT:
            side = "above" if estimate.shift > 0 else "below"
            distance = f"{abs(estimate.shift):.1f} prior deviations"
            text = f"The data push {estimate.path} {distance} {side} its prior's centre."
            yield UpdateFinding(
                "conflict",
                f"{text} Either the prior is wrong, or this value is making up for a fault in the model.",
            )
    for names in tied:
        text = f"The data fix only a combination of {', '.join(names[:-1])} and {names[-1]}, not each one."
        yield UpdateFinding(
            "undetermined",
            f"{text} Their separate values depend on the priors. Measuring one would fix the rest.",
        )
    for level, words in (("no", "say almost nothing about"), ("weakly", "only weakly inform")):
        if names := [estimate.path for estimate in estimates if estimate.informed == level]:
            yield UpdateFinding("undetermined", f"The data {words} {', '.join(names)}.")


def contested_findings(paths: Sequence[str]) -> Iterator[UpdateFinding]:
    if paths:
        yield UpdateFinding(
            "conflict",
            f"The runs' histories disagree with the measured modes and static peaks on {', '.join(paths)}. "
            "The structure's values therefore come from the modes and static peaks alone. The model probably "
            "lacks something, or its mesh is too coarse.",
        )


def tied_groups(coordinates: Floats) -> list[list[int]]:
    """Unknowns, among (draws, unknowns), that move together over much of their priors' width."""
    from scipy.sparse.csgraph import connected_components

    if coordinates.shape[1] < 2:
        return []
    covariance = np.cov(coordinates.T)
    alone, given_others = np.diag(covariance), 1 / np.diag(np.linalg.pinv(covariance))
    wide = (alone > 0.25**2) & (given_others < _NARROWING**2 * alone)
    count, labels = connected_components((np.abs(np.corrcoef(coordinates.T)) > _TIED) & np.outer(wide, wide))
    return [group for label in range(count) if len(group := np.flatnonzero(labels == label).tolist()) > 1]


def evidence_findings(modes: ModalResult, pairs: Pairs, cutoff_hz: float) -> Iterator[UpdateFinding]:
    stray = [
        f"{mode.frequency_hz:.3g}"
        for index, mode in enumerate(modes.modes)
        if index not in pairs.values() and not mode.local and (mode.frequency_hz <= cutoff_hz or not pairs)
    ]
    stray = stray if len(stray) <= _MOST_LISTED else [*stray[:_MOST_LISTED], "…"]
    if not pairs:
        why = (
            f"The modes at {', '.join(stray)} Hz match none of the model's."
            if stray
            else " ".join(modes.warnings[-1:])
        )
        yield UpdateFinding(
            "undetermined",
            f"No measured frequency was fitted, so the model's frequencies are unconfirmed. {why}".strip(),
        )
    elif not all(mode.local for mode in modes.modes[: min(pairs.values())]):
        text = f"The lowest measured mode, at {stray[0]} Hz, matches none of the model's."
        yield UpdateFinding(
            "conflict", f"{text} If it is the bridge's first, the model is far too stiff: widen its priors."
        )
    elif stray:
        text = (
            f"The modes measured at {', '.join(stray)} Hz could not be paired with any of the model's, "
            "and were not fitted."
        )
        yield UpdateFinding(
            "undetermined",
            (
                f"{text} If the model lacks them, as a beam lacks those across the deck, it "
                "understates vibration."
            ),
        )


def traffic_findings(checked: Sequence[str], has_runs: bool) -> Iterator[UpdateFinding]:
    if not has_runs:
        yield UpdateFinding(
            "undetermined",
            (
                "No run at speed was fitted, so the road, and with it every impact factor "
                "and acceleration, is assumed."
            ),
        )
    elif "peak_acceleration" not in checked:
        yield UpdateFinding(
            "undetermined",
            "No accelerometer with a known place was fitted, so predicted accelerations are unconfirmed.",
        )
