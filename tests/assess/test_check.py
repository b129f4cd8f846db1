import json
import math
from pathlib import Path

import pytest

from shm.assess import assess_load_test, check_bridge, stress_per_unit
from shm.assess.codes import darjani
from shm.config import load, parse
from shm.files import to_json
from shm.report.tables.check import verdict_tables

INCH, KIP = 0.0254, 4448.2216
MODELS = Path(__file__).parents[2] / "models"


def girder_bridge(span, modulus, second_moment, girders=7, structure=(), **assess):
    """From one girder's section, in inches and kips."""
    deck = {"spans": [span * INCH], "mass_per_length": 12_000, **dict(structure)}
    deck["flexural_rigidity"] = girders * modulus * second_moment * KIP * INCH**2
    return parse({"name": "Test", "structure": deck, "assess": {"girders": girders, **assess}})


# Darjani (2013), chapter 7. The accelerations, in in/s^2, are recomputed from his inputs without rounding.
@pytest.mark.parametrize(
    ("section", "frequency", "k_b", "k_v", "acceleration"),
    [
        ((1554, 29_000, 68_121), 2.0, 2.72, 0.75, 99.9),
        ((1540, 29_000, 86_898), 2.11, 2.85, 0.8, 85.5),
        ((1053, 29_000, 72_488), 4.6, 4.23, 1.73, 139.7),
        ((960, 4000, 686_061), 4.74, 3.98, 1.79, 86.9),
        ((960, 4000, 686_061), 10, 8.4, 3.78, 82.8),
    ],
)
def test_darjanis_five_examples(section, frequency, k_b, k_v, acceleration):
    check = check_bridge(girder_bridge(*section, frequency=frequency)).serviceability
    assert (check.k_b, check.k_v) == pytest.approx((k_b, k_v), abs=0.011)
    assert check.ringing.acceleration / INCH == pytest.approx(acceleration, abs=0.06)
    assert check.passed == (acceleration < 100)


@pytest.mark.parametrize(
    ("section", "lanes", "truck", "lane", "total"),
    [((1554, 29_000, 68_121), 2, 2.76, 2.05, 1.05), ((1053, 29_000, 72_488), 4, 0.781, 0.406, 0.386)],
    ids=["Magnolia", "I-80 over I-287"],
)
def test_the_aashto_deflection_check(section, lanes, truck, lane, total):
    (check,) = check_bridge(girder_bridge(*section, design_lanes=lanes, deflection_limit=1000)).deflections
    assert (7 * check.truck / INCH, 7 * check.lane / INCH) == pytest.approx((truck, lane), rel=0.005)
    assert check.value / INCH == pytest.approx(total, abs=0.005)
    assert (check.limit, check.passed) == (pytest.approx(section[0] * INCH / 1000), True)


def test_a_continuous_bridge_has_its_lane_load_only_where_it_adds():
    structure = {"spans": [30, 30], "flexural_rigidity": 2e9, "mass_per_length": 9000}
    first, second = check_bridge(
        parse({"name": "Two", "structure": structure, "assess": {"design_lanes": 1}})
    ).deflections
    assert first.lane == pytest.approx(0.00915 * 9340 * 30**4 / 2e9, rel=0.01)
    assert (first.value, first.passed) == (pytest.approx(second.value, rel=1e-3), False)


def test_darjanis_table_5_3():
    table = {
        2: (672, 369, 268, 219, 190),
        3: (245, 134, 98, 80, 69),
        4: (73, 40, 29, 24, 20),
        5: (25, 14, 10, 8, 7),
        6: (9, 5, 4, 3, 3),
        7: (2, 1, 1, 1, 1),
        8: (1, 0, 0, 0, 0),
    }
    for k_b, row in table.items():
        found = [
            100 * darjani.ringing_damage(darjani.ringing_ratio(k_b), percent / 100) for percent in range(1, 6)
        ]
        assert found == pytest.approx(row, abs=2 if k_b == 2 else 0.6)


def test_ringing_below_the_threshold_does_no_damage():
    decay = math.exp(-2 * math.pi * 0.03)
    three_cycles = sum((0.75 * decay**cycle) ** 3 for cycle in range(3))
    assert darjani.ringing_damage(0.75, 0.03, 0.75 * decay**3) == pytest.approx(three_cycles)
    assert darjani.ringing_damage(0.75, 0.03, 0.8) == 0


def test_only_a_stated_damping_corrects_the_acceleration():
    section = 1053, 29_000, 72_488
    check = check_bridge(girder_bridge(*section, structure={"damping": 0.03}, frequency=4.6)).serviceability
    assert check.ringing.acceleration == pytest.approx(0.81 * check.at_one_percent.acceleration)
    assert check.resonant_speeds == pytest.approx([1053 * INCH * 4.6 / whole for whole in (4, 5, 6, 7)])
    assert check.ringing_damage.extra_cycles == pytest.approx(0.29, abs=0.005)
    stiff = check_bridge(girder_bridge(*section, frequency=17)).serviceability
    assert (stiff.damping_ratio, stiff.in_range, stiff.passed) == (0.01, False, None)


@pytest.mark.parametrize(
    ("span", "spring", "ratio"), [(1577, 1090, 0.006), (1577, 234, 0.028), (460, 1090, 0.241)]
)
def test_darjanis_bearing_ratios(span, spring, ratio):
    supports = {"supports": {"vertical_stiffness": f"{spring} kip/in"}}
    check = check_bridge(girder_bridge(span, 29_000, 28_442, girders=1, structure=supports)).bearing
    assert (check.ratio, check.passed) == (pytest.approx(ratio, abs=5e-4), ratio < 0.05)


def test_a_bridge_file_with_only_a_name_says_what_each_check_needs():
    result = check_bridge(parse({"name": "Empty"}))
    assert [one.name for one in result.allowances if one.value] == ["aashto_lrfd"] * 3
    assert "structure.spans" in result.not_checked["Japan"]
    assert "[[runs]]" in result.not_checked["Impact factor"]
    assert [table.title for table in verdict_tables(result)] == ["Dynamic allowances", "Not checked"]


def test_a_predicted_factor_is_that_of_a_moving_force():
    tables = {
        "name": "Span",
        "structure": {"spans": [25], "flexural_rigidity": 8e9, "mass_per_length": 9000, "damping": 0},
        "vehicles": {"force": {"model": "forces", "axle_loads": [3e5]}},
        "sensors": {
            "D": {"quantity": "deflection", "x": 12.5},
            "S": {"quantity": "strain", "x": 12.5, "depth": 0.8},
            "A": {"quantity": "acceleration", "x": 12.5},
        },
        "assess": {"detail_category": "E", "trucks_per_day": 500, "material": "steel"},
    }
    frequency = math.pi / (2 * 25**2) * math.sqrt(8e9 / 9000)
    # At a speed parameter of one half, the textbook factor on midspan deflection is 1.705.
    result = check_bridge(parse(tables), speeds=[25 * frequency])
    assert (result.basis, result.frequency_hz) == ("predicted", pytest.approx(frequency, rel=1e-4))
    checks = {(one.name, one.effect): one for one in result.allowances}
    assert checks["honda", "deflection"].impact_factor == pytest.approx(0.705, abs=0.003)
    assert (checks["honda", "moment"].sensor, checks["aashto_lrfd", "any"].passed) == ("S", False)
    assert result.comfort["A"].criteria["en1990"].passed is False
    assert any("smooth road" in warning for warning in result.warnings)

    slow = check_bridge(parse(tables), speeds=[0.5]).fatigue["S"]
    stress = 3e5 * 25 / 4 * 0.8 / 8e9 * 200e9
    assert (slow.max_range, slow.equivalent_cycles) == pytest.approx((stress, 1), rel=0.02)
    assert slow.life_years == pytest.approx(11e8 / (stress / 6.895e6) ** 3 / (365 * 500), rel=0.05)


def test_zhangs_bridge():
    tables = load(MODELS / "zhang.toml").model_dump(exclude_unset=True, include={"name", "structure"})
    result = check_bridge(parse(tables | {"assess": {"design_lanes": 2}}))
    assert result.frequency_hz == pytest.approx(1.71, rel=0.02)
    assert result.zhang_frequency_hz == pytest.approx(1.63, abs=0.02)
    assert all(one.in_range for one in result.allowances if one.name.startswith("zhang"))
    assert result.serviceability.passed is None


def test_the_ashland_load_test(shared):
    from shm.updating.impact import measure_impact

    bridge = load(MODELS / "ashland.toml", data=shared / "field" / "ashland")
    bridge = bridge.model_copy(update={"assess": bridge.assess.model_copy(update={"modulus": 30e9})})
    impact = measure_impact(bridge)
    result = assess_load_test(bridge, impact, frequency_hz=6.89, damping_ratio=0.012)
    standard = result.allowances[0]
    assert (standard.value, standard.impact_factor, standard.passed) == (
        0.3,
        max(
            run.sensors["B7056_18A"].impact_factor
            for run in impact.runs
            if run.lane == "middle" and not run.flagged
        ),
        True,
    )
    assert result.impact_factors["midspan"].impact_factor == pytest.approx(0.197, abs=0.01)
    assert "15MPH_08" in result.impact_factors["midspan"].case
    assert result.fatigue["midspan"].max_range == pytest.approx(107.1e-6 * 30e9, rel=0.1)
    assert all(sensor.measures.peak > 0 for sensor in result.comfort.values())
    assert json.loads(to_json(result.to_dict()))["basis"] == "measured"
    for table in verdict_tables(result, "us"):
        assert {len(row) for row in table.rows} == {len(table.columns)}


def test_a_skew_grillage_is_checked_as_the_beam_of_all_its_girders():
    girder = {
        "flexural_rigidity": 2.5e9,
        "mass_per_length": 1800,
        "torsional_rigidity": 5e7,
        "modulus": 2.1e11,
    }
    grillage = {"type": "grillage", "girders": 5, "girder_spacing": 2.4, "skew": "25 deg", "girder": girder}
    grillage |= {"slab": {"thickness": 0.22, "modulus": 30e9}, "supports": {"vertical_stiffness": 3e8}}
    beam = {"flexural_rigidity": 12.5e9, "mass_per_length": 9000, "supports": {"vertical_stiffness": 15e8}}
    bridges = [
        parse(
            {"name": "Two", "structure": deck | {"spans": [20, 26]}, "assess": {"design_lanes": 3} | assess}
        )
        for deck, assess in ((grillage, {}), (beam, {"girders": 5}))
    ]
    meshed, plain = (
        [one.frequency_hz, one.deflections[1].value, one.serviceability.static_deflection, one.bearing.ratio]
        for one in map(check_bridge, bridges)
    )
    assert meshed == pytest.approx(plain, rel=0.02)
    assert [stress_per_unit(bridge, "strain") for bridge in bridges] == [2.1e11, None]


def test_a_lane_that_barely_loads_a_sensor_does_not_give_its_factor():
    beam = {"spans": [25], "flexural_rigidity": 8e9, "mass_per_length": 9000}
    tables = {
        "name": "Twisting",
        "structure": beam | {"torsional_rigidity": 1e9, "rotary_mass": 6e4},
        "lanes": {"near": {"y": 3}, "far": {"y": -1.5}},
        "vehicles": {"force": {"model": "forces", "axle_loads": [3e5]}},
        "sensors": {"edge": {"quantity": "deflection", "x": 12.5, "y": 4}},
    }
    both = check_bridge(parse(tables), speeds=[25]).impact_factors["edge"]
    far = check_bridge(parse(tables | {"lanes": {"far": {"y": -1.5}}}), speeds=[25]).impact_factors["edge"]
    assert "near" in both.case
    assert far.impact_factor > 2 * both.impact_factor


def test_an_overhang_is_checked_at_its_tip():
    deck = {"spans": [40, 12], "flexural_rigidity": 1.2e11, "mass_per_length": 10_000}
    deck["supports"] = {"vertical_stiffness": [math.inf, math.inf, 0]}
    result = check_bridge(parse({"name": "Test", "structure": deck, "assess": {"design_lanes": 2}}))
    axles = (32, 12), (32, 12 - 4.2672), (8, 12 - 8.5344)
    tip = sum(load * KIP * (40 * 12 * at / 3 + at**2 * (36 - at) / 6) for load, at in axles) / 1.2e11
    assert result.deflections[1].truck == pytest.approx(tip, rel=0.002)
    assert result.serviceability.k_b == pytest.approx(40 * result.frequency_hz / 29.0576)


@pytest.mark.parametrize(
    ("jurisdiction", "titles"),
    [
        ("AASHTO", {"AASHTO Standard", "AASHTO LRFD"}),
        ("japan", {"Japan", "Honda"}),
        ("china", {"China"}),
        ("europe", set()),
    ],
)
def test_other_jurisdictions_codes_stay_out(jurisdiction, titles):
    result = check_bridge(girder_bridge(1554, 29_000, 68_121, design_lanes=2, jurisdiction=jurisdiction))
    assert {one.title for one in result.allowances if one.value} == titles
    assert ("AASHTO" in str(verdict_tables(result))) == bool(result.deflections) == (jurisdiction == "AASHTO")


def test_a_footbridge_has_no_allowance_and_still_shows_a_vehicles_factor():
    bridge = girder_bridge(1554, 29_000, 68_121, traffic="foot")
    result = check_bridge(bridge)
    assert result.allowances == ()
    assert "road and railway bridges only" in result.not_checked["Dynamic allowances"]
    assert [table.title for table in verdict_tables(result)] == ["Not checked"]
    driven = check_bridge(bridge, vehicles=["HS20"], speeds=[20])
    factors = verdict_tables(driven)[0]
    assert (factors.title, [row[0] for row in factors.rows]) == (
        "Impact factors",
        list(driven.impact_factors),
    )


def test_no_table_shows_a_number_from_a_formula_outside_its_range():
    result = check_bridge(girder_bridge(266, 29_000, 2000, frequency=19))
    rows = [row for table in verdict_tables(result) for row in table.rows if "outside its range" in row]
    assert [(row[0][:7], row[2]) for row in rows] == [("Honda", "–"), ("Honda", "–"), ("Free vi", "–")]
    assert "m/s²" not in str(verdict_tables(result))


@pytest.mark.parametrize(("limit", "passed"), [(500, True), (1400, None), (4000, False)])
def test_a_verdict_on_an_uncertain_stiffness_has_an_interval(limit, passed):
    exact = girder_bridge(1554, 29_000, 68_121, design_lanes=2, deflection_limit=limit)
    priors = {"structure.flexural_rigidity": {"cov": 0.3}}
    (check,) = check_bridge(parse(exact.model_dump(exclude_unset=True) | {"priors": priors})).deflections
    spread = math.exp(1.645 * math.sqrt(math.log(1.09)))
    assert (check.low, check.high) == pytest.approx((check.value / spread, check.value * spread), rel=0.025)
    assert check.passed is passed
    assert check_bridge(exact).deflections[0].low is None
