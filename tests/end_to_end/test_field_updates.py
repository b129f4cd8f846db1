"""The main job on real load tests."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import shm
from benchmarks import scoreboard
from shm.cli import main
from shm.report.update.tables import speed_advice
from shm.updating.measurements import measure
from tests.printing import print_report
from tests.programs import require


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("reports")


@pytest.fixture(scope="module")
def ashland(shared, out):
    """With an invented capacity, so that the report has a rating."""
    rating = '[sensors.M]\nquantity = "moment"\nx = "15.75 ft"\n'
    rating += '[rating.M]\ncapacity = "230 kip ft"\ndead_load = "42 kip ft"\ndistribution = 0.33\n'
    (out / "ashland.toml").write_text(
        (scoreboard.MODELS / "ashland.toml").read_text(encoding="utf-8") + rating, encoding="utf-8"
    )
    arguments = (out / "ashland.toml", "--data", shared / "field" / "ashland", "--units", "us")
    with pytest.raises(SystemExit, match="0"):
        main(list(map(str, ("update", *arguments, "--out", out / "ashland"))))
    return arguments


def of_kind(result, quantity):
    return [one for one in result["comparisons"] if one["quantity"] == quantity]


def test_ashland_is_reconciled(ashland, out):
    result = json.loads((out / "ashland" / "result.json").read_text(encoding="utf-8"))
    assert result["converged"]
    assert result["explains_data"]
    assert max(one["r_hat"] for one in result["parameters"].values()) < 1.05
    (frequency,), (damping,) = of_kind(result, "frequency"), of_kind(result, "damping")
    assert frequency["posterior"]["mean"] == pytest.approx(6.89, rel=0.01)
    assert 0.009 < damping["measured"] < 0.015
    middle = [one["posterior"]["mean"] for one in of_kind(result, "static_peak") if one["lane"] == "middle"]
    assert middle == pytest.approx([74.95e-6] * 2, rel=0.05)
    factors = of_kind(result, "impact_factor")
    assert len(factors) == 8
    measured, fitted = np.array([(one["measured"], one["posterior"]["mean"]) for one in factors]).T
    assert np.sqrt(np.mean((fitted - measured) ** 2)) < measured.std()
    assert [run["file"] for run in result["runs"] if run["flagged"]] == ["CONC_15MPH_04 (SHEET1).csv"]
    assert all(one["beats_naive"] for one in result["skill"] if one["left_out"] == "run")
    # A frequency and a strain cannot separate these three, and the report must say so.
    for path in ("structure.flexural_rigidity", "structure.mass_per_length", "sensors.midspan.depth"):
        assert result["parameters"][path]["informed"] == "jointly"
    report = (out / "ashland" / "report.html").read_text(encoding="utf-8")
    assert "The data fix only a combination" in report
    assert "No accelerometer confirms this" in report
    for score in (one for one in result["skill"] if one["quantity"] == "impact_factor"):
        verdict = "beats" if score["error"] < score["naive_error"] else "does not beat"
        assert f"With each {score['left_out']} left out, the model {verdict} the lane" in report


@pytest.mark.parametrize("command", ["check", "rate"])
def test_with_the_posterior_a_command_gives_the_reports_own_tables(command, ashland, out, run_shm, tmp_path):
    assert run_shm(command, *ashland, "--posterior", out / "ashland", "--tables", tmp_path).status == 0
    own = {
        file.name: file.read_bytes()
        for file in tmp_path.iterdir()
        if file.stem not in ("index", "not-checked")
    }
    assert len(own) >= 3
    assert own == {name: (out / "ashland" / "tables" / name).read_bytes() for name in own}


def test_ashlands_deflection_rests_on_a_stiffness_that_is_not_determined(ashland, out, run_shm):
    stated = run_shm("check", *ashland, "--frequency", 6.9, "--json").json["deflections"][0]
    updated = run_shm("check", *ashland, "--posterior", out / "ashland", "--json").json["deflections"][0]
    rigidity = json.loads((out / "ashland" / "result.json").read_text(encoding="utf-8"))["parameters"]
    ends = [stated["value"] * 5e8 / rigidity["structure.flexural_rigidity"][end] for end in ("high", "low")]
    # The interval is that of 64 of the draws.
    assert [updated["low"], updated["high"]] == pytest.approx(ends, rel=0.15)
    assert (updated["passed"] is None) == (updated["low"] <= updated["limit"] < updated["high"])


def with_a_third_left_out(name, shared):
    bridge = scoreboard.load_test(name, shared / "load-tests")
    return shm.update(scoreboard.holding_out(bridge, scoreboard.folds(bridge)["repeats"][0]), draws=150)


def scores(result, quantity):
    return {score.left_out: score for score in result.skill if score.quantity == quantity}


@pytest.fixture(scope="module")
def lincoln(shared):
    return with_a_third_left_out("lincoln", shared)


def test_lincoln_is_predicted_better_than_by_the_lanes_mean(lincoln):
    factors, accelerations = scores(lincoln, "impact_factor"), scores(lincoln, "peak_acceleration")
    assert all(factors[left_out].beats_naive for left_out in ("validation", "run", "speed"))
    assert factors["validation"].explained > 0.6
    assert accelerations["validation"].beats_naive


def test_lincoln_is_tuned_to_its_bending_mode_which_the_accelerometers_hide(shared):
    modes = measure(scoreboard.load_test("lincoln", shared / "load-tests"), None, print).modes.modes
    assert modes[0].frequency_hz == pytest.approx(17, abs=0.5)
    assert np.mean(np.sign(list(modes[0].shape.values()))) > 0.8


def test_the_reported_skill_is_that_of_the_comparisons(lincoln):
    factors = [one for one in lincoln.comparisons if one.quantity == "impact_factor"]
    unseen = [one for one in factors if one.role == "validation"]
    guesses = [
        np.mean(
            [other.measured for other in factors if (other.role, other.lane) == ("calibration", one.lane)]
        )
        for one in unseen
    ]
    misses = np.array([guesses, [one.posterior.mean for one in unseen]]) - [one.measured for one in unseen]
    score = scores(lincoln, "impact_factor")["validation"]
    assert (score.naive_error, score.error) == pytest.approx(np.sqrt(np.mean(misses**2, axis=1)))


def test_a_stored_posterior_predicts_sharply_where_it_was_tested_and_widely_elsewhere(lincoln, tmp_path):
    lincoln.calibration.write(tmp_path / "posterior.nc")
    run = max(
        (
            one
            for one in lincoln.comparisons
            if (one.quantity, one.lane, one.role) == ("impact_factor", "west", "calibration")
        ),
        key=lambda one: one.speed_m_s,
    )
    twin = lincoln.bridge.model_copy(
        update={"vehicles": {**lincoln.bridge.vehicles, "twin": lincoln.bridge.vehicles["truck"]}}
    )
    (between, tested), (other,) = (
        [
            one.sensors["midspan"].impact_factor
            for one in shm.predict(twin, tmp_path, vehicle=name, lane="west", speed=speeds).crossings
        ]
        for name, speeds in (("truck", [17.0, run.speed_m_s]), ("twin", [run.speed_m_s]))
    )
    assert tested.holds(run.measured)
    assert tested.high - tested.low < min(between.high - between.low, other.high - other.low)


def test_unconfirmed_accelerations_set_no_speed_and_an_impact_limit_holds_in_every_lane(lincoln):
    comfort = shm.predict(lincoln.bridge, lincoln, speed=[12.5, 22])
    assert (comfort.trusted, comfort.highest_speed_m_s) == (True, None)
    assert "no accelerometer with a known place" in speed_advice(comfort, "si")
    assert "A2148" in comfort.crossings[0].sensors
    # The east lane rings at 22 m/s, and the west one does not.
    lanes = {name: lincoln.bridge.lanes[name] for name in ("west", "east")}
    limited = shm.predict(
        lincoln.bridge.model_copy(update={"lanes": lanes}), lincoln, speed=[12.5, 22], impact_limit=0.13
    )
    assert (limited.lane, limited.highest_speed_m_s) == ("west", 12.5)
    assert limited.highest_speed_by_lane == {"west": 22, "east": 12.5}
    assert "an impact factor of 0.13 at midspan" in speed_advice(limited, "si")
    assert not any("EXCEEDED" in warning for warning in limited.warnings)


def test_a_speed_that_suits_the_mean_names_the_girder_that_exceeded_the_limit(lincoln):
    """The east lane's edge girder measured over 0.2 at about 22 m/s, and the row's mean under 0.17."""
    advice = shm.predict(lincoln.bridge, lincoln, lane="east", speed=22, impact_limit=0.2, risk=0.5)
    assert advice.highest_speed_m_s == 22
    assert [warning for warning in advice.warnings if "EXCEEDED" in warning and "B7054" in warning]


@pytest.fixture(scope="module")
def lincolns_report(lincoln, out):
    lincoln.write_report(out / "lincoln" / "report.html")
    return out / "lincoln" / "report.html"


def test_lincolns_report_says_what_is_in_doubt(lincoln, lincolns_report):
    report = lincolns_report.read_text(encoding="utf-8")
    assert "the accelerometers and the strain gauges disagree" in report
    assert 0.05 < max(lincoln.diagnostics["accelerometer_over_strain"].values()) < 0.25
    assert "predicted accelerations are unconfirmed" in report
    assert "imperceptible" not in report.lower()
    assert re.search(r"It also set the truck.*pitch inertia to \d", report)


@pytest.fixture(scope="module")
def waterloo(shared):
    bridge = scoreboard.load_test("waterloo", shared / "load-tests")
    northbound = tuple(run for run in bridge.runs if run.lane == "middle_north")  # one lane keeps it quick
    return shm.update(
        bridge.model_copy(update={"runs": northbound}), modes=measure(bridge, None, print).modes, draws=50
    )


def test_waterloo_is_predicted_better_than_by_the_lanes_mean(waterloo):
    assert scores(waterloo, "impact_factor")["run"].beats_naive


def test_waterloo_shows_no_sure_mode_and_its_histories_do_not_invent_one(waterloo):
    assert [one for one in waterloo.comparisons if one.quantity == "frequency"] == []
    assert any("No measured frequency was fitted" in finding.text for finding in waterloo.findings)
    assert waterloo.parameters.loc["structure.mass_per_length", "informed"] == "no"


def test_the_real_reports_print_whole_and_their_first_pages_stand_alone(
    ashland, lincolns_report, waterloo, out
):
    waterloo.write_report(out / "waterloo" / "report.html", units="us")
    expected = {
        "ashland": (
            "31.5 ft",
            "49.3 kip",
            "June 2019",
            "must be posted",
            "cannot be taken as shares",
            "run left out",
        ),
        "lincoln": ("7.52 m", "219 kN", "June 2019", "12 strain gauges", "run left out"),
        "waterloo": ("22.2 ft", "49.3 kip", "25 July 2019", "10 at 11.1 ft", "run left out"),
    }
    (chromium,) = require("chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"]).new_page()
        for name, facts in expected.items():
            faults, first_page = print_report(page, out / name / "report.html")
            assert (name, faults, [fact for fact in facts if fact not in first_page]) == (name, [], [])
            text = page.inner_text("main")
            assert re.findall(r"(?:structure|assess|sensors|vehicles|road)\.\w+|\[\[|--\w", text) == []
            assert re.findall(r"Japan|China|Honda|EN 199|BS 5400|Sétra", text) == []
        # Waterloo is far too stiff for Darjani's formula, which gives it 8 g.
        assert "Acceleration at 1" not in text
        assert "outside its range" in text
