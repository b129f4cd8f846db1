"""The report's opening: what an owner wants to know, in a few sentences."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from shm.config import Bridge
from shm.criteria import chosen_criteria, limit_for
from shm.errors import InputError
from shm.report.display import with_unit
from shm.report.update.tables import LEFT_OUT
from shm.report.wording import lane_label
from shm.updating.likelihood.scalars import FOOTFALL_PEAK
from shm.updating.results.findings import MISSED_VIBRATION, share_followed, telling_scores

if TYPE_CHECKING:
    from shm.assess import CheckResult
    from shm.updating.predict import Prediction
    from shm.updating.results.intervals import Interval
    from shm.updating.results.result import UpdateResult

Tone = Literal["good", "doubt", "bad", "plain"]
#: Less is within what the gauges can tell of a truck's line.
_NOTABLE_PATH = 0.02
#: Rms. It is twice a usual model's error, and half of what raises an alarm.
_ROUGH_FREQUENCIES = 0.02


@dataclass(frozen=True)
class Card:
    title: str
    headline: str
    tone: Tone
    lines: tuple[str, ...]


@dataclass(frozen=True)
class _Worst:
    interval: "Interval"
    sensor: str
    where: str


@dataclass(frozen=True)
class ComfortLimit:
    name: str
    title: str
    value: float


def code_values(bridge: Bridge, checks: "CheckResult") -> dict[str, float]:
    """The jurisdiction's general allowances; without one, AASHTO's. The code checks hold them all."""
    return {
        allowance.title: allowance.value
        for allowance in checks.allowances
        if allowance.effect == "any" and allowance.value is not None and allowance.in_range
        if bridge.assess.jurisdiction
        or bridge.assess.traffic == "rail"
        or allowance.name.startswith("aashto")
    }


def comfort_limit(bridge: Bridge, checks: "CheckResult") -> ComfortLimit | None:
    """That of the bridge file's first criterion on the vertical peak."""
    for name, criterion in chosen_criteria((), bridge.assess).items():
        if criterion.measure == "peak":
            with suppress(InputError):  # it has no vertical limit, or none at this frequency
                limit = limit_for(name, settings=bridge.assess, frequency_hz=checks.frequency_hz)
                return ComfortLimit(name, criterion.title, limit.value)
    return None


def _worst(
    predictions: Sequence["Prediction"], sensors: Sequence[str], bridge: Bridge, system: str
) -> _Worst | None:
    """The case with the highest upper bound, among the speeds up to the highest tested."""
    cases = [
        _Worst(
            reading.impact_factor or reading.peak,
            name,
            with_unit(crossing.speed_m_s, "speed", system, 2)
            + (f" in lane {lane_label(bridge, prediction.lane)}" if prediction.lane else ""),
        )
        for prediction in predictions
        for crossing in prediction.crossings
        for name, reading in crossing.sensors.items()
        if name in sensors
    ]
    return max(cases, key=lambda case: case.interval.high, default=None)


def fit_card(result: "UpdateResult") -> Card:
    scores = telling_scores(result.skill)
    lines = [
        f"With {LEFT_OUT[score.left_out]} left out, the model "
        f"{'beats' if score.beats_naive else 'does not beat'} "
        f"the lane's mean impact factor: its rms error is {score.error:.3f} against {score.naive_error:.3f}."
        for score in scores
    ]
    if scores:
        lines.insert(0, "Runs were predicted as if they had not been measured.")
    elif result.impact.runs:
        lines.append("There are too few runs at speed to score it on runs that were left out.")
    is_rough = False
    lines += [
        f"On runs with people that were not fitted, its peaks are off by {score.error:.0%}, and the mean of "
        f"the other runs by {score.naive_error:.0%}."
        for score in result.skill
        if score.quantity == FOOTFALL_PEAK
    ]
    for quantity, name in (
        ("frequency", "Frequencies"),
        ("static_peak", "Static peaks"),
        ("impact_factor", "Impact factors"),
        ("peak_acceleration", "Peak accelerations"),
    ):
        rows = np.array(
            [
                (comparison.measured, comparison.prior.mean, comparison.posterior.mean)
                for comparison in result.comparisons
                if comparison.quantity == quantity and comparison.is_modelled
            ]
        )
        if len(rows) and not (scores and quantity == "impact_factor"):
            misses = rows[:, 1:] - rows[:, :1]
            if quantity == "impact_factor":
                before, after = (f"{value:.3f}" for value in np.sqrt(np.mean(misses**2, axis=0)))
            else:
                sizes = np.sqrt(np.mean(rows[:, 0] ** 2)) if quantity == "static_peak" else rows[:, :1]
                before, after = (f"{value:.1%}" for value in np.sqrt(np.mean((misses / sizes) ** 2, axis=0)))
            if quantity == "frequency":
                is_rough = np.sqrt(np.mean((misses[:, 1] / rows[:, 0]) ** 2)) > _ROUGH_FREQUENCIES
            lines.append(f"{name} were off by {before}, and are now off by {after}.")
    if not result.converged:
        return Card("The updated model", "Not converged", "bad", tuple(lines))
    if not result.explains_data:
        return Card("The updated model", "Cannot explain the measurements", "bad", tuple(lines))
    beaten = [score.beats_naive for score in scores]
    if beaten and not any(beaten):
        return Card(
            "The updated model", "Predicts no better than an average of the runs", "doubt", tuple(lines)
        )
    if beaten:
        doubted = not all(beaten) or any(finding.topic in ("fit", "conflict") for finding in result.findings)
        headline = "Predicts better than an average of the runs" + (
            "" if all(beaten) else ", in some tests only"
        )
        if (missed := result.diagnostics["missed_vibration"]) > MISSED_VIBRATION:
            lines.append(f"The physical model alone follows {share_followed(missed)} of the vibration.")
        return Card(
            "The updated model",
            headline,
            "doubt" if doubted or missed > MISSED_VIBRATION else "good",
            tuple(lines),
        )
    if any(finding.topic in ("fit", "conflict") for finding in result.findings):
        return Card("The updated model", "Fits in part: see the cautions", "doubt", tuple(lines))
    if is_rough:
        return Card("The updated model", "Follows the measurements only roughly", "doubt", tuple(lines))
    return Card("The updated model", "Follows the measurements", "good", tuple(lines))


def impact_card(
    result: "UpdateResult", predictions: Sequence["Prediction"], checks: "CheckResult", system: str
) -> Card:
    bridge, factors, codes = result.bridge, checks.impact_factors, code_values(result.bridge, checks)
    stated = [f"Code values: {', '.join(f'{name} {value:.2f}' for name, value in codes.items())}."] * bool(
        codes
    )
    if not factors:
        need = "It needs a run at speed, and a strain or deflection sensor."
        return Card("Impact factor", "Not measured", "plain", (need, *stated))
    name = max(factors, key=lambda name: factors[name].impact_factor)
    greatest = factors[name]
    run = next(run for run in result.impact.runs if run.file == greatest.case)
    lane = f", in lane {lane_label(bridge, run.lane)}" * bool(run.lane)
    lines = [f"It was at {name}, in run {run.name} at {with_unit(run.speed_m_s, 'speed', system, 2)}{lane}."]
    alone = {gauge: own.amplification for gauge, own in factors.items() if own.amplification is not None}
    if run.path_effects.get(name, 0.0) > _NOTABLE_PATH:
        lines.append(
            f"The truck drove nearer to that gauge than in the crawls, which raised its reading by "
            f"{run.path_effects[name]:.0%}."
        )
    if alone:
        most = max(alone, key=alone.__getitem__)
        lines.append(
            f"With every gauge corrected for the truck's path, the greatest is {alone[most]:.3f}, at {most}."
        )
    if run.method != "crawl":
        lines.append("That lane has no crawl, so the factor may be too high.")
    worst = _worst(predictions, result.impact.governing_sensors, bridge, system)
    if worst is not None:
        interval, mean = worst.interval, "the mean " * bridge.sensors[worst.sensor].is_mean
        lines.append(
            f"For {mean}{worst.sensor}, the model's highest 90 % interval is {interval.low:z.2f} to "
            f"{interval.high:z.2f}, at {worst.where}."
        )
    headline = f"The greatest measured is {greatest.impact_factor:.3f}"
    tone: Tone = "plain"
    if codes:
        lowest = min(codes.values())
        verdicts = {check.passed for check in checks.allowances if check.title in codes and check.sensor}
        if False in verdicts:
            tone, headline = "bad", f"{headline}, above a code value"
        elif None in verdicts or (worst and worst.interval.high > lowest):
            tone, headline = "doubt", f"{headline}, but a code value may be exceeded"
        else:
            tone, headline = "good", f"{headline}, within the code value{'s' * (len(codes) > 1)}"
    return Card("Impact factor", headline, tone, (*lines, *stated))


def comfort_card(
    result: "UpdateResult", predictions: Sequence["Prediction"], checks: "CheckResult", system: str
) -> Card:

    def show(value: float | None) -> str:
        return with_unit(value, "acceleration", system, 2)

    if (limit := comfort_limit(result.bridge, checks)) is None:
        peaks = {name: sensor.measures.peak for name, sensor in checks.comfort.items()}
        read = [f"The greatest measured acceleration is {show(max(peaks.values()))}."] if peaks else []
        return Card("Vibration", "Not judged", "plain", (*read, "The chosen codes set no limit on its peak."))
    disagree = result.calibration.metadata.accelerometers_disagree
    judged = [
        (name, verdict)
        for name, sensor in checks.comfort.items()
        if (verdict := sensor.criteria.get(limit.name)) and verdict.limit
        if verdict.passed is not None or disagree
    ]
    lines = ["No measured mode gives the deck's first vertical frequency, so the model's is used."]
    if checks.frequency_hz and not checks.is_frequency_modelled:
        lines = [f"The first frequency is {checks.frequency_hz:.3g} Hz, {checks.frequency_source}."]
    exceeded = any(verdict.passed is False for _, verdict in judged)
    if judged:
        name, verdict = max(judged, key=lambda pair: (pair[1].value or 0) / (pair[1].limit or 1))
        place = "" if result.bridge.sensors[name].x is not None else ", whose place is not given"
        lines.append(f"Measured: {show(verdict.value)} at {name}{place}. The limit is {show(verdict.limit)}.")
        if result.bridge.footfall_runs:
            lines.append("That is under the people of the test. A crowd can shake the deck far more.")
    sensors = [
        name
        for prediction in predictions[:1]
        for name, kind in prediction.quantities.items()
        if kind == "acceleration"
        and (name not in result.bridge.sensors or result.bridge.sensors[name].is_predicted)
    ]
    worst = _worst(predictions, sensors, result.bridge, system)
    if worst is not None:
        interval, confirmed = worst.interval, "peak_acceleration" in result.calibration.metadata.checked
        line = (
            f"Predicted where the deck moves most: {show(interval.mean)} (90 %: {show(interval.low)} "
            f"to {show(interval.high)}) at {worst.where}."
        )
        lines.append(line + ("" if confirmed else " No accelerometer confirms this."))
        if not judged:
            lines.append(f"The limit is {show(limit.value)}.")
    title = f"Vibration, by {limit.title}"
    if exceeded:
        return Card(title, "Over the limit, as measured", "bad", tuple(lines))
    if disagree:
        return Card(
            title, "Undecided: the accelerometers and the strain gauges disagree", "doubt", tuple(lines)
        )
    if worst is not None and worst.interval.high > limit.value:
        likely = worst.interval.mean > limit.value
        headline = f"{'is likely to' if likely else 'may'} exceed the limit where the deck moves most"
        return Card(
            title,
            f"Within the limit at the sensors, but vibration {headline}"
            if judged
            else f"Vibration {headline}",
            "doubt",
            tuple(lines),
        )
    if judged:
        return Card(
            title, "Within the limit" if worst else "Within the limit at the sensors", "good", tuple(lines)
        )
    return Card(
        title,
        "Not measured, but predicted to be within the limit" if worst else "Not judged",
        "plain",
        (*lines, "There was no accelerometer."),
    )


def damage_card(result: "UpdateResult") -> Card:
    assert result.damage is not None
    chance = result.damage.probability
    tone: Tone = "bad" if chance > 0.9 else "doubt" if chance > 0.3 else "good"
    return Card(
        "Stiffness since the baseline", f"{chance:.0%} chance of a loss", tone, (result.damage.verdict,)
    )
