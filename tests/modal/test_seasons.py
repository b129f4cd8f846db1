"""Drift without a thermometer or a whole year. All histories are simulated."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.drift import FOUR_MONTHS_H, finds_stated_loss
from benchmarks.drift_cases import YEAR_H, history, seasonal, time_at
from shm.modal import ChartState, DriftModel, detect_drift
from shm.times import DAY

SAMPLES = Path(__file__).parent / "samples"
UNTIL = time_at(FOUR_MONTHS_H)


@pytest.mark.parametrize("name", ["no_temp", "late_thermometer", "with_temp"])
def test_a_loss_overnight_is_found_dated_and_sized(run_shm, name):
    result = run_shm("drift", SAMPLES / f"drift_{name}.csv", "--baseline-until", "2024-07-15", "--json").json
    (alarm,) = result["alarms"]
    assert (alarm["onset"], alarm["build_up_s"], alarm["end"]) == ("2024-09-07T00:00:00Z", 0, None)
    assert alarm["start"] < "2024-09-11"
    assert alarm["shifts"]["f1"] == pytest.approx(-0.05, abs=0.001)
    assert bool(result["temperature_terms"]) == (name != "no_temp")


@pytest.mark.parametrize("name", ["deck_temp", "upper_case", "date_serial"])
def test_tables_as_people_write_them(run_shm, name):
    result = run_shm("drift", SAMPLES / f"{name}.csv", "--baseline-until", "2025-04-10", "--json").json
    assert (len(result["modes"]), bool(result["temperature_terms"])) == (2, True)
    assert [alarm["onset"] for alarm in result["alarms"]] == ["2025-04-20T06:00:00Z"]


@pytest.mark.parametrize("change", [-0.02, 0.02])
def test_a_change_that_builds_up_over_two_months(change):
    for seed in range(700, 704):
        alarm = detect_drift(seasonal(seed, change=change, at_day=200, over_days=60), UNTIL).alarms[0]
        assert 200 < (alarm.start_ns - time_at(0)) / DAY < 260
        assert (alarm.onset_ns - time_at(0)) / DAY == pytest.approx(200, abs=15)
        assert alarm.shifts["f1"] == pytest.approx(change, rel=0.25)


@pytest.mark.parametrize("swing", [0.003, 0.025, 0.05])
def test_a_season_raises_no_alarm_and_the_stated_loss_is_found(swing):
    results = [detect_drift(seasonal(seed, swing=swing), UNTIL) for seed in range(700, 710)]
    assert sum(len(result.alarms) for result in results) <= 0.5 * len(results)
    assert sum(finds_stated_loss(result, np.random.default_rng(0), 3) for result in results) >= 27
    assert max(result.detectable_common_loss for result in results) < 0.01 + swing


def test_a_first_winter_raises_no_alarm():
    whole = history(701, years=1.4, modes=2, with_temperature=False).rows(slice(3000, None, 6))
    result = detect_drift(whole, time_at(3000 + FOUR_MONTHS_H))
    assert not result.alarms
    assert "is treated as frost" in " ".join(result.warnings)


def test_the_season_goes_on_through_an_outage():
    whole = seasonal(702, swing=0.05)
    assert not detect_drift(whole.rows(np.r_[:200, 260:487]), UNTIL).alarms


def test_an_alarm_that_the_season_ends_is_no_recovery():
    result = detect_drift(seasonal(703, swing=0.025, change=-0.03), UNTIL)
    assert result.alarms[0].end_ns is not None
    assert "had not come back" in result.warnings[-1]


def test_a_thermometer_for_a_part_of_the_baseline_is_a_spare():
    whole = history(704, years=0.5, modes=2, loss=0.01, loss_at_h=4000, frost=0).rows(slice(None, None, 2))
    hours, readings = np.arange(0, YEAR_H // 2, 2), whole.temperatures["temp"]
    sensors = {
        "old": np.where(hours < 3200, readings, np.nan),
        "new": np.where(hours > 2500, readings, np.nan),
    }
    result = detect_drift(replace(whole, temperatures=sensors), time_at(3600))
    assert [thermal.terms[0].sensor for thermal in result.model.thermals] == [0, 1]
    assert [0 <= alarm.start_ns - time_at(4000) < 2 * DAY for alarm in result.alarms] == [True]


def test_row_by_row_through_restarts_equals_the_whole_history():
    whole = seasonal(705, modes=2, swing=0.02, change=-0.03, at_day=150).rows(np.r_[:130, 140:170])
    result = detect_drift(whole, UNTIL)
    model = DriftModel.from_dict(result.model.to_dict())
    state, statistics = model.state_after_baseline, []
    for row in range(122, len(whole.times_ns)):
        frequencies = {name: column[row] for name, column in whole.frequencies.items()}
        state, point = model.step(ChartState.from_dict(state.to_dict()), whole.times_ns[row], frequencies)
        statistics.append(point.statistic)
    np.testing.assert_allclose(statistics, result.statistic[122:], atol=1e-9)
    assert max(statistics) > 1


def test_a_chart_that_the_first_release_stored_goes_on_as_it_did():
    stored = json.loads((SAMPLES / "chart_of_b6b0d0e.json").read_text())
    model, state = DriftModel.from_dict(stored["model"]), ChartState.from_dict(stored["state"])
    for time_ns, frequencies, temperatures, statistic, alarm in stored["rows"]:
        state, point = model.step(state, time_ns, frequencies, temperatures)
        assert (point.statistic, point.alarm) == (pytest.approx(statistic, rel=1e-9), alarm)
    assert 0 < model.detectable_common_loss < 0.05


def test_a_loss_beside_a_large_season_is_not_dated_as_an_earlier_rise():
    result = detect_drift(seasonal(50_025, swing=0.025, change=-0.02, at_day=291, over_days=60), UNTIL)
    assert result.alarms[0].shifts["f1"] < 0
    assert (result.alarms[0].onset_ns - time_at(0)) / DAY == pytest.approx(291, abs=20)
