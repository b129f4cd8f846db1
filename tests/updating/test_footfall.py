"""Tests with people, on simulated runs that the product's own solver did not make."""

import json
from dataclasses import replace

import numpy as np
import pytest

import shm
from benchmarks import footfall_cases as cases
from shm.config import parse
from shm.errors import InputError
from shm.report.tables.footbridge import footbridge_tables
from shm.report.update.footbridge import _card
from shm.updating.damped_modes import DampedModes
from shm.updating.footfall_runs import read_footfall_runs
from shm.updating.forward import ForwardModel
from shm.updating.likelihood.footfall import FootfallPeaks
from shm.updating.measurements import measure
from shm.updating.results.footfall import footfall_findings
from shm.updating.results.intervals import Interval
from shm.updating.results.result import Comparison

TRUE = {"structure.mass_per_length": 1400.0, "structure.damping": 0.005}
WALK = {"file": "walk.csv", "pace": 2.0, "mass": 75}


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    folder, rng, tables = tmp_path_factory.mktemp("people"), np.random.default_rng(1), cases.footbridge()
    truth = cases.Truth(tables, TRUE, rng)
    return cases.write_runs(tables, truth, cases.planned_runs(truth), folder, rng), folder, truth


@pytest.fixture(scope="module")
def result(tested):
    return shm.update(parse(*tested[:2]), draws=250)


def state_of(bridge):
    return ForwardModel(bridge, [], 30.0).state(bridge)


def test_the_decays_give_the_frequency_and_the_damping(tested, result):
    mode, truth = result.modes.modes[0], tested[2]
    assert mode.frequency_hz == pytest.approx(truth.hz[0], rel=0.001)
    assert mode.damping_ratio == pytest.approx(truth.damping[0], rel=0.05)


def test_unfitted_runs_are_predicted_better_than_by_the_mean(result):
    (score,) = result.skill
    assert (score.quantity, score.left_out, score.count) == ("footfall_peak", "validation", 4)
    assert score.error < min(0.3, score.naive_error / 2)
    assert result.converged
    assert result.explains_data
    assert result.parameters.loc["structure.mass_per_length", "low"] < TRUE["structure.mass_per_length"]
    assert result.parameters.loc["structure.mass_per_length", "high"] > TRUE["structure.mass_per_length"]


def test_an_uncertain_force_leaves_the_mass_uncertain(result):
    mass = result.parameters.loc["structure.mass_per_length"]
    # Two gaits, each uncertain by 0.2, and a prior of 0.15 leave at least 0.103.
    assert mass["sd"] / mass["mean"] > 0.09


def test_a_walker_is_no_crawl_and_confirms_no_vehicle(result, tmp_path):
    assert result.impact.runs == ()
    assert {each.quantity for each in result.comparisons}.isdisjoint({"static_peak", "impact_factor"})
    assert "peak_acceleration" not in result.calibration.metadata.checked
    result.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Peak acceleration under people" in page
    assert "Impact factor:" not in page
    assert json.loads((tmp_path / "result.json").read_text())["skill"][0]["beats_naive"]


def test_the_first_page_names_a_further_damper_and_one_that_cannot_suffice():
    tables = cases.footbridge()
    tables["assess"] = {"walkway_width": 3, "footbridge": {"methods": ["hivoss"], "densities": [0.2]}}
    tables["priors"] = {}
    damper = {"x": 15, "mass": 40, "frequency": 1.9, "damping_ratio": 0.03}
    tables["structure"] |= {"dampers": {"small": damper}}
    found = shm.assess_footbridge(parse(tables))
    assert any(line.startswith("A further damper of") for line in _card(found, "si").lines)
    assert any("in addition to the dampers" in table.note for table in footbridge_tables(found))
    hopeless = replace(found, dampers=(replace(found.dampers[0], robust_mass_kg=None),))
    assert "No damper is sure to keep the limits in mode 1." in _card(hopeless, "si").lines


def test_a_weak_sensors_peak_is_never_negative(tested):
    bridge = parse(*tested[:2])
    peak = FootfallPeaks(read_footfall_runs(bridge)[0], state_of(bridge), {}, []).data[0]
    assert peak.unscaled(np.array([-1.0, peak.scaled(0.3)])) == pytest.approx([0.0, 0.3])


def test_the_check_of_a_walking_test_does_not_pass_for_that_of_a_crowd(tested):
    tables, folder, _ = tested
    tables = tables | {"footfall_runs": tables["footfall_runs"][:1], "assess": {"frequency": 1.9}}
    assert any("`shm footbridge`" in text for text in shm.check_bridge(parse(tables, folder)).warnings)


def test_a_steady_jumper_reaches_the_closed_form(tested):
    tables, folder, _ = tested
    run = tables["footfall_runs"][4] | {"pace": 1.9, "pace_sd": 1e-6, "duration": 40.0}
    tables = tables | {"structure": tables["structure"] | {"damping": 0.02}, "footfall_runs": [run]}
    bridge = parse(tables, folder)
    state = state_of(bridge)
    peaks = FootfallPeaks(read_footfall_runs(bridge)[0], state, {}, [0])
    # Half-sine pulses that last a third of the period have a first harmonic of 1.8.
    steady = 1.8 * 75 * 9.80665 / (2 * 0.02 * 1200 * 30 / 2)
    assert peaks.data[0].unscaled(peaks.predict(state)[0]) == pytest.approx(steady, rel=0.015)


def test_without_a_measured_mode_no_peak_is_fitted(tested):
    bridge = parse(*tested[:2])
    peaks = FootfallPeaks(read_footfall_runs(bridge)[0], state_of(bridge), {}, [])
    assert peaks.data
    assert not any(peak.fitted for peak in peaks.data)
    assert "a mode that was not measured" in next(peaks.warnings)


def test_a_record_that_stops_with_the_walker_gives_no_damping(tested, tmp_path):
    tables, _, truth = tested
    run = tables["footfall_runs"][0]
    values = truth.record(run, np.random.default_rng(2), after=0.5)
    cases.write_record(tmp_path / run["file"], tables, values)
    measured = measure(parse(tables | {"footfall_runs": [run]}, tmp_path), None, lambda *_: None)
    assert measured.modes.modes == ()
    assert "ends too soon" in measured.warnings[-1]
    with pytest.raises(InputError, match="the people step for 300 s"):
        read_footfall_runs(parse(tables | {"footfall_runs": [run | {"speed": 0.1}]}, tmp_path))


def test_peaks_that_the_model_misses_raise_an_alarm():
    def peak(measured, predicted, file="walk.csv"):
        found = Interval(predicted, 0.0, 9.0)
        return Comparison("peak_acceleration", "A1", file, "calibration", measured, found, found)

    assert not list(footfall_findings([peak(0.5, 0.6), peak(0.002, 0.01)], []))
    assert next(footfall_findings([peak(0.5, 0.6), peak(0.1, 0.5)], [])).alarm
    one_wrong = next(footfall_findings([peak(0.5, 0.6), peak(0.5, 0.1, "slow.csv")], []))
    assert "The miss is in slow.csv." in one_wrong.text
    all_wrong = next(footfall_findings([peak(0.5, 0.1), peak(0.5, 0.1, "slow.csv")], []))
    assert "places and units" in all_wrong.text


def test_modes_that_a_damper_splits_are_not_paired(tested, result):
    tables = cases.footbridge()
    damper = {"x": 15, "mass": 400, "frequency": 1.86, "damping_ratio": 0.09}
    tables["structure"] |= {"dampers": {"middle": damper}}
    damped = DampedModes.of(state_of(parse(tables)))
    # The second mode has a node at the damper.
    assert 0 in damped.broad
    assert 1 not in damped.changed
    assert damped.set_aside(result.modes).modes[0].local


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pace": 110}, "nobody keeps walking at 110 Hz"),
        ({"mass": 736}, "not one person's mass"),
        ({"gait": "jumping"}, "jumping needs a place"),
        ({"x": 10}, "need a duration"),
        ({"x": 40, "duration": 5}, "off the deck"),
    ],
)
def test_an_impossible_run_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        parse(cases.footbridge() | {"footfall_runs": [WALK | change]})


def test_people_among_the_vehicles_runs_are_sent_to_their_table():
    with pytest.raises(InputError, match=r"\[\[footfall_runs\]\]"):
        parse(cases.footbridge() | {"runs": [WALK]})
    assert (
        parse(cases.footbridge() | {"footfall_runs": [WALK | {"pace": "120 min^-1"}]}).footfall_runs[0].pace
        == 2
    )
