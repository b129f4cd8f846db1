"""Simulated histories. benchmarks/drift.py runs many more of them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.drift_cases import FREQUENCIES, YEAR_H, autocorrelated, history, time_at
from shm.errors import InputError
from shm.modal import ChartState, DriftModel, FrequencyHistory, detect_drift, fit_drift_model
from shm.modal.drift.chart import Smoothed, calibrate
from shm.modal.drift.environment import Lags, follow
from shm.records import stretches
from shm.times import HOUR

LOSS_H = 16_000
UNTIL = time_at(YEAR_H)


def assert_found(result, within_h=72):
    (alarm,) = result.alarms
    assert 0 <= alarm.start_ns - time_at(LOSS_H) <= within_h * HOUR
    assert alarm.end_ns is None
    return alarm


@pytest.mark.parametrize(
    "options",
    [{}, {"modes": 1}, {"correlation": 0.9}, {"missing": 0.3, "outliers": 0.01, "lag_h": 30}],
    ids=str,
)
def test_a_loss_of_one_per_cent_is_found_within_three_days(options):
    alarm = assert_found(detect_drift(history(700, loss=0.01, loss_at_h=LOSS_H, **options), UNTIL))
    assert alarm.shifts["f1"] == pytest.approx(-0.01, abs=0.001)


def test_lag_and_frost_are_removed_down_to_the_noise():
    result = detect_drift(history(701, lag_h=12), UNTIL)
    model = result.model
    assert not result.alarms
    assert result.to_dict()["temperature_terms"][0]["lag_s"] == pytest.approx(12 * 3600, rel=0.25)
    expected = FREQUENCIES[0] * (1 - 0.05 / 40 * (model.reference_temperature_c - 10))
    assert model.reference_hz["f1"] == pytest.approx(expected, rel=3e-4)
    assert np.std(result.corrected_hz["f1"][YEAR_H:]) / expected == pytest.approx(0.002, rel=0.05)
    assert model.residual_sd["f1"] == pytest.approx(0.002, rel=0.05)


def test_without_temperature_one_modes_loss_is_found_and_the_blind_spot_is_stated():
    result = detect_drift(history(702, loss=[0.01, 0, 0, 0], loss_at_h=LOSS_H, with_temperature=False), UNTIL)
    assert_found(result)
    assert "common to all modes is mistaken for weather" in result.warnings[0]


def test_holes_disorder_repeats_and_fault_codes_change_nothing():
    whole, rng = history(703, loss=0.01, loss_at_h=LOSS_H), np.random.default_rng(0)
    whole.temperatures["temp"][rng.integers(0, 2 * YEAR_H, 30)] = -999
    whole.frequencies["f2"][rng.integers(0, 2 * YEAR_H, 300)] = 0
    rows = rng.integers(0, 2 * YEAR_H, 20_000)
    rows = rows[(rows % 2000 < 1800) & (abs(rows - LOSS_H - 600) > 200)]
    result = detect_drift(whole.rows(rows), UNTIL)
    assert_found(result)
    assert "repeat an earlier time" in result.warnings[-1]


def test_a_lost_thermometer_is_replaced_by_another_or_named():
    whole = history(704, loss=0.01, loss_at_h=LOSS_H)
    best = np.where(np.arange(2 * YEAR_H) < 12_000, whole.temperatures["temp"], np.nan)
    spare = whole.temperatures["temp"] + np.random.default_rng(0).normal(0, 2, len(best))
    assert_found(detect_drift(replace(whole, temperatures={"temp1": best, "temp2": spare}), UNTIL))
    alone = detect_drift(replace(whole, temperatures={"temp1": best}), UNTIL)
    assert all(alarm.start_ns >= time_at(LOSS_H) for alarm in alone.alarms)
    assert "the temperature is missing" in alone.warnings[0]


def test_a_frost_that_the_baseline_never_had_is_not_judged():
    result = detect_drift(history(705).rows(slice(3000, 11_000)), time_at(6000))
    assert not result.alarms
    assert "the baseline had no frost" in " ".join(result.warnings)


def test_an_alarm_ends_when_the_change_does():
    passing = history(706, years=1.2)
    passing.frequencies["f3"][9500:9700] *= 1.01
    (alarm,) = detect_drift(passing, UNTIL).alarms
    assert time_at(9500) <= alarm.start_ns < time_at(9700) < alarm.end_ns < time_at(9800)
    assert alarm.shifts["f3"] == pytest.approx(0.01, abs=0.002)


def false_alarms_a_year(correlation, stated):
    rng, times, alarms = np.random.default_rng(7), time_at(np.arange(3 * YEAR_H)), 0
    for _ in range(4):
        residuals = 0.05 * autocorrelated(rng, (len(times), 2), correlation)  # far above the chart's floor
        chart = calibrate(times[:YEAR_H], residuals[:YEAR_H], residuals[:YEAR_H], stated)
        statistic = chart.statistic(chart.smooth(times[YEAR_H:], residuals[YEAR_H:], Smoothed())[0])
        alarms += sum(statistic[first:stop].max() > 1 for first, stop in stretches(statistic > 0.5))
    return alarms / 8


def test_the_stated_false_alarm_rate_is_an_upper_bound_that_white_noise_approaches():
    assert 2 < false_alarms_a_year(0.0, stated=10) < 10
    assert false_alarms_a_year(0.95, stated=10) < 10


def test_the_lag_is_exact_for_a_ramp_at_uneven_times():
    hours = np.cumsum(np.random.default_rng(0).integers(1, 4, 200))
    lagged, doubts, _ = follow(time_at(hours), 0.1 * hours[:, None], [5.0], HOUR, Lags())
    elapsed = hours - hours[0]
    np.testing.assert_allclose(lagged[:, 0], 0.1 * (hours - 5 * (1 - np.exp(-elapsed / 5))), atol=1e-6)
    assert doubts[0, 0] > 1 > doubts[-1, 0]


def test_row_by_row_through_restarts_equals_the_whole_history():
    whole = history(707, loss=0.01, loss_at_h=2100, missing=0.2).rows(slice(2200))
    whole.temperatures["temp"][2020:2040] = np.nan
    result = detect_drift(whole, time_at(2000))
    model = DriftModel.from_dict(json.loads(json.dumps(fit_drift_model(whole, time_at(2000)).to_dict())))
    assert model == result.model
    state, points = model.state_after_baseline, []
    for row in range(2000, 2200):
        frequencies = {name: column[row] for name, column in whole.frequencies.items() if column[row] > 0}
        state, point = model.step(state, time_at(row), frequencies, {"temp": whole.temperatures["temp"][row]})
        state = ChartState.from_dict(json.loads(json.dumps(state.to_dict())))
        points.append(point)
    np.testing.assert_allclose([point.statistic for point in points], result.statistic[2000:], rtol=1e-8)
    corrected = [point.corrected_hz.get("f1", np.nan) for point in points]
    np.testing.assert_allclose(corrected, result.corrected_hz["f1"][2000:])
    assert next(point.time_ns for point in points if point.alarm) == result.alarms[0].start_ns
    assert model.step(state, time_at(2100), {"f1": 1.0})[0] == state
    assert "none of the baseline's modes" in model.step(state, time_at(2300), {"new": 1.0})[1].note


@pytest.mark.parametrize(
    ("until_h", "rate", "words"),
    [(-5, 1, "has 0 rows"), (100, 1, "too short"), (5000, 1, "no rows after"), (500, 0, "cannot be set")],
)
def test_a_bad_baseline_is_refused(until_h, rate, words):
    with pytest.raises(InputError, match=words):
        detect_drift(history(0, years=0.1), time_at(until_h), false_alarms_per_year=rate)


def test_columns_of_the_wrong_length_are_refused():
    with pytest.raises(InputError, match="2 values for 3 times"):
        FrequencyHistory(np.arange(3), {"f1": np.ones(2)})
