"""Change detection in a whole history of frequencies."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from shm.errors import InputError
from shm.modal.drift import settings
from shm.modal.drift.baseline import fit_and_judge, without_outliers
from shm.modal.drift.columns import as_history
from shm.modal.drift.history import FrequencyHistory
from shm.modal.drift.model import NOTES, DriftModel, Verdicts
from shm.modal.drift.onset import Change, find_change
from shm.notebook import Result, Tables, by_name, counted, dated, table_of
from shm.readers.memory import Data
from shm.readers.options import ReadOptions
from shm.records import Floats, stretches
from shm.times import SECOND, Moment, as_ns, iso


@dataclass(frozen=True)
class Alarm:
    """From the row that raised it to the row that cleared it. `end_ns` is None while it lasts."""

    start_ns: int
    end_ns: int | None
    #: The step in each mode, as a share of its frequency, and one standard deviation of that.
    shifts: dict[str, float]
    shifts_sd: dict[str, float] = field(default_factory=dict)
    #: The first row of the change, and how long it took to build up.
    onset_ns: int | None = None
    build_up_s: float = 0.0


@dataclass(frozen=True, eq=False)
class DriftResult(Result, figures="figures.drift.charted_plates"):
    """The alarms after a baseline. The arrays follow `history`, which is in order of time."""

    alarms: tuple[Alarm, ...]
    baseline_until_ns: int
    model: DriftModel = field(repr=False)
    history: FrequencyHistory = field(repr=False)
    #: The control chart, as a share of its limit. NaN where a row could not be judged.
    statistic: Floats = field(repr=False)
    corrected_hz: dict[str, Floats] = field(repr=False)
    warnings: tuple[str, ...] = ()
    #: As the model's, or more where the weather since the baseline made the chart duller or slower.
    detectable_loss: dict[str, float] = field(default_factory=dict, repr=False)
    detectable_common_loss: float = field(default=np.nan, repr=False)
    detection_time_s: float = field(default=np.nan, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The alarms and a summary of the baseline as plain values, ready for JSON.

        Of an alarm, `start` and `end` are the times of the rows that raised and cleared it, and `onset` is
        when the change began. A sudden change has a `build_up_s` of 0. `reference_temperature_c` is the
        baseline's median, and `temperature_terms` are the terms of the regression. `DriftModel` describes the
        other keys.
        """
        model, sensors = self.model, list(self.model.sensors)
        return {
            "alarms": [
                {
                    "start": iso(alarm.start_ns),
                    "end": None if alarm.end_ns is None else iso(alarm.end_ns),
                    "shifts": alarm.shifts,
                    "shifts_sd": alarm.shifts_sd,
                    "onset": None if alarm.onset_ns is None else iso(alarm.onset_ns),
                    "build_up_s": alarm.build_up_s,
                }
                for alarm in self.alarms
            ],
            "baseline_until": iso(self.baseline_until_ns),
            "false_alarms_per_year": model.false_alarms_per_year,
            "reference_temperature_c": model.reference_temperature_c,
            "temperature_terms": [
                {"sensor": sensors[term.sensor], "lag_s": 3600 * term.lag_h, "breaks_c": list(term.breaks)}
                for term in (model.thermals[0].terms if model.thermals else ())
            ],
            "modes": {
                name: {
                    "reference_hz": frequency,
                    "residual_sd": model.residual_sd[name],
                    "detectable_loss": self.detectable_loss[name],
                }
                for name, frequency in model.reference_hz.items()
            },
            "detectable_common_loss": self.detectable_common_loss,
            "detection_time_s": self.detection_time_s,
            "warnings": list(self.warnings),
        }

    def _headline(self) -> str:
        if not self.alarms:
            return f"no alarm since {iso(self.baseline_until_ns)}"
        lasting = ", and the last has not ended" * (self.alarms[-1].end_ns is None)
        return f"{counted(len(self.alarms), 'alarm')}, from {iso(self.alarms[0].start_ns)}{lasting}"

    def _tables(self) -> Tables:
        corrected = {f"corrected_hz.{name}": values for name, values in self.corrected_hz.items()}
        return {
            "alarms": lambda: table_of(self.alarms, Alarm),
            "chart": lambda: dated(self.history.times_ns, {"statistic": self.statistic, **corrected}),
            "modes": lambda: by_name(self.to_dict()["modes"], "mode"),
        }


def detect_drift(
    history: "FrequencyHistory | Data",
    baseline_until_ns: int | Moment | None = None,
    *,
    baseline_until: Moment | None = None,
    false_alarms_per_year: float = settings.FALSE_ALARMS_PER_YEAR,
    **options: Unpack[ReadOptions],
) -> DriftResult:
    """Learn the environment's effect from the rows before a date, and chart the rest.

    The date is the second argument, or `baseline_until`. `history` may be a path or a DataFrame, with the
    `options` of `read`: its columns are frequencies, or temperatures if their names hold `temp`.
    """
    until = baseline_until if baseline_until_ns is None else baseline_until_ns
    if until is None or not (baseline_until is None or baseline_until_ns is None):
        raise InputError("the baseline needs one end", 'Give it as baseline_until="2026-05-01".')
    history, baseline_until_ns = as_history(history, **options), as_ns(until, options.get("timezone"))
    repeats = len(history.times_ns)
    history = history.in_order()
    repeats -= len(history.times_ns)
    first = int(np.sum(history.times_ns < baseline_until_ns))
    if first and first == len(history.times_ns):
        raise InputError(
            f"there are no rows after the baseline, which ends at {iso(baseline_until_ns)}",
            f"Let it end before the last row, at {iso(history.times_ns[-1])}.",
            file=history.source,
        )
    model, before = fit_and_judge(history, baseline_until_ns, false_alarms_per_year)
    watched = history.rows(slice(first, None))
    _, after = model.judge(model.state_after_baseline, watched)
    corrected = np.exp(np.vstack([before.changes, after.changes])) * list(model.reference_hz.values())
    warnings = [*history.warnings, *model.warnings, *_blind_spots(model, watched, after)]
    if repeats:
        warnings.append(f"{repeats} rows repeat an earlier time. Each column keeps its first value there.")
    alarms = _alarms(model, history, before, after, warnings)
    *losses, common_loss = _detectable(model, after).tolist()
    return DriftResult(
        alarms=tuple(alarms),
        baseline_until_ns=int(baseline_until_ns),
        model=model,
        history=history,
        statistic=np.concatenate([before.statistic, after.statistic]),
        corrected_hz=dict(zip(model.reference_hz, corrected.T, strict=True)),
        warnings=tuple(warnings),
        detectable_loss=dict(zip(model.reference_hz, losses, strict=True)),
        detectable_common_loss=common_loss,
        detection_time_s=_detection_time_s(model, watched, after),
    )


def _alarms(
    model: DriftModel, history: FrequencyHistory, before: Verdicts, after: Verdicts, warnings: list[str]
) -> list[Alarm]:
    """Each alarm with its change, which is sought between the alarm before it and its own last excess."""
    times_ns, offset = history.times_ns, len(before.alarm)
    changes = without_outliers(np.vstack([before.unadapted, after.unadapted]))
    is_thermal = np.append(before.is_thermal, after.is_thermal)
    season, earliest_ns, alarms = model.calendar.season, int(times_ns[0]), []
    for first, stop in stretches(after.alarm) + offset:
        is_over, has_season = stop < len(times_ns), season is not None and not is_thermal[first]
        last = first + int(np.flatnonzero(after.statistic[first - offset : stop - offset] > 1)[-1])
        latest_ns = min(times_ns[last], times_ns[first] + settings.ONSET_REACH_NS)
        # The two charts' changes are from different regressions, and are not mixed.
        near = (times_ns >= max(earliest_ns, times_ns[first] - settings.ONSET_REACH_NS)) & (
            times_ns <= latest_ns
        )
        near &= is_thermal == is_thermal[first]
        seasonal_sd = season.amplitudes[0] / np.sqrt(2 * len(season.axes)) if season and has_season else 0.0
        direction = after.smoothed[first - offset]
        change = find_change(times_ns[near], changes[near], int(near[:first].sum()), direction, seasonal_sd)
        shifts, sds = (
            {
                name: float(value)
                for name, value in zip(model.reference_hz, values, strict=True)
                if np.isfinite(value)
            }
            for values in (np.expm1(change.sizes), change.size_sds)
        )
        end_ns = int(times_ns[stop]) if is_over else None
        alarms.append(
            Alarm(int(times_ns[first]), end_ns, shifts, sds, change.onset_ns, change.build_up_ns / SECOND)
        )
        if end_ns is not None:
            earliest_ns = end_ns
            if has_season and _remains(change, times_ns, changes, end_ns):
                warnings.append(
                    f"The alarm of {iso(int(times_ns[first]))} ended because the season could by then "
                    "account for a change of its size. The frequencies had not come back."
                )
    return alarms


def _remains(change: Change, times_ns: np.ndarray, changes: Floats, end_ns: int) -> bool:
    """Whether the mode that changed most is still far from where it was."""
    if np.isnan(change.sizes).all():
        return False
    mode = int(np.nanargmax(abs(change.sizes)))
    seen, count = np.isfinite(changes[:, mode]), 2 * settings.OUTLIER_NEIGHBOURS + 1
    earlier = changes[seen & (times_ns <= change.onset_ns), mode][-count:]
    later = changes[seen & (times_ns <= end_ns), mode][-count:]
    return bool((np.median(later) - np.median(earlier)) / change.sizes[mode] > settings.REMAINING_SHARE)


def _detectable(model: DriftModel, verdicts: Verdicts) -> Floats:
    stated = np.array([*model.detectable_loss.values(), model.detectable_common_loss])
    met = verdicts.detectable[np.isfinite(verdicts.statistic)]
    return np.maximum(stated, np.quantile(met, settings.FOUND_SHARE, axis=0)) if len(met) else stated


def _detection_time_s(model: DriftModel, watched: FrequencyHistory, verdicts: Verdicts) -> float:
    """With the wait for the next row that can be judged, which frost and outages make long."""
    judged_ns = watched.times_ns[np.isfinite(verdicts.statistic)]
    moments_ns = np.linspace(watched.times_ns[0], watched.times_ns[-1], settings.ONSET_ROWS)
    next_ns = np.append(judged_ns, watched.times_ns[-1])[np.searchsorted(judged_ns, moments_ns)]
    wait_ns = np.quantile(next_ns - moments_ns, settings.FOUND_SHARE) - model.interval_ns
    return model.detection_time_s + max(float(wait_ns), 0) / SECOND


def _blind_spots(model: DriftModel, watched: FrequencyHistory, verdicts: Verdicts) -> list[str]:
    """Where no alarm does not mean no change."""
    counts = np.bincount(verdicts.notes, minlength=len(NOTES))
    spots = [
        f"In {count} of the {len(verdicts.notes)} rows after the baseline, {note}."
        for note, count in zip(NOTES, counts, strict=True)
        if note and count > settings.NOTABLE_ROWS * len(verdicts.notes)
    ]
    for name in model.reference_hz:
        seen = watched.times_ns[np.isfinite(watched.frequencies[name])]
        if not len(seen) or watched.times_ns[-1] - seen[-1] > max(
            settings.LOST_MODE_NS, settings.LOST_MODE_ROWS * model.interval_ns
        ):
            since = iso(seen[-1]) if len(seen) else "the baseline"
            spots.append(
                f"'{name}' has had no value since {since}. A mode can be lost because it has changed."
            )
    return spots
