"""Example A1 of the Manual for Bridge Evaluation, closed forms, and simulated tests with a known answer."""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import shm
from shm.assess.codes.distribution import CrossSection, distribution_factors
from shm.assess.cross_section import cross_section
from shm.config import parse
from shm.updating.results.netcdf import read_posterior
from tests.girder_test import LOADS, SHARES, SPACING, SPAN, measured, readings, tables_of

FOOT, INCH, KIP = 0.3048, 0.0254, 4448.2216152605
KIP_FT = KIP * FOOT
A1 = {"capacity": "2873 kip ft", "dead_load": "569.3 kip ft", "distribution": 0.626, "trucks_per_day": 1000}
A1_DECK = {
    "girders": 4,
    "girder_spacing": "7 ft 4 in",
    "slab_thickness": "7.25 in",
    "longitudinal_stiffness": "289000 in^4",
}
# On 65 ft: the moment at midspan and the greatest, in kip ft; the end shear in kip; the factor under the
# greatest.
TRUCKS = {
    "Type3": (658.5, 660.8, 44.28, 3.022),
    "Type3S2": (692.0, 707.1, 51.38, 2.824),
    "Type3-3": (649.0, 649.5, 50.58, 3.075),
    "SU4": (743.5, 744.7, 48.65, 2.682),
    "SU5": (817.5, 821.2, 54.43, 2.432),
    "SU6": (911.9, 913.5, 58.32, 2.186),
    "SU7": (993.9, 994.2, 62.04, 2.009),
    "NRL": (1036.0, 1037.0, 63.02, 1.926),
    "EV2": (754.4, 763.0, 51.96, 2.617),
    "EV3": (1155.5, 1158.0, 77.08, 1.724),
}


def bridge_of(section=A1, spans=("65 ft",), sensor=None, structure=(), **tables):
    deck = {"spans": list(spans), "flexural_rigidity": 5e9, "mass_per_length": 9000, **dict(structure)}
    sensors = {"M": sensor or {"quantity": "moment", "x": "32.5 ft"}}
    return parse({"name": "A1", "structure": deck, "sensors": sensors, "rating": {"M": section}, **tables})


def by_load(result):
    return {one.vehicle if one.level == "legal" else one.level: one for one in result.ratings}


def rated(*arguments, **keys):
    return by_load(shm.rate_bridge(bridge_of(*arguments, **keys)))


def test_example_a1_and_the_legal_trucks():
    moments = rated()
    shears = rated(
        {"capacity": "380 kip", "dead_load": 0, "distribution": 1}, sensor={"quantity": "reaction", "x": 0}
    )
    assert (moments["inventory"].factor, moments["operating"].factor) == pytest.approx(
        (1.2965, 1.6807), abs=5e-5
    )
    assert moments["inventory"].live_load / KIP_FT == pytest.approx(952.6, abs=0.05)
    assert moments["inventory"].span_effect / KIP_FT == pytest.approx(896.0, abs=0.1)
    assert shears["inventory"].live_load / KIP == pytest.approx(1.33 * 61.66 + 20.80, abs=0.01)
    for name, (middle, greatest, shear, factor) in TRUCKS.items():
        one = moments[name]
        assert (one.effect / KIP_FT, one.span_effect / KIP_FT) == pytest.approx(
            (middle, greatest), abs=0.1
        ), name
        assert shears[name].effect / KIP == pytest.approx(shear, abs=0.005), name
        assert one.span_factor == pytest.approx(factor, abs=0.001), name


def test_the_tandem_governs_a_short_span():
    short = rated(spans=["20 ft"], sensor={"quantity": "moment", "x": "10 ft"})
    assert short["inventory"].effect / KIP_FT == pytest.approx(25 * 5 + 25 * 3)


@pytest.mark.parametrize(("trucks", "factor"), [(100, 1.3), (3000, 1.375), (9000, 1.45), (None, 1.45)])
def test_the_legal_load_factor_follows_the_traffic(trucks, factor):
    found = rated(A1 | {"trucks_per_day": trucks})
    assert found["Type3"].span_factor == pytest.approx(3.022 * 1.3 / factor, abs=0.001)
    assert found["EV2"].span_factor == pytest.approx(2.617, abs=0.001)


def test_condition_surfacing_and_service_ii():
    poor = {"condition_factor": 0.85, "system_factor": 0.9, "wearing_surface": "100 kip ft"}
    expected = (0.85 * 2873 - 1.25 * 569.3 - 150) / (1.75 * 952.6)
    assert rated(A1 | poor)["inventory"].factor == pytest.approx(expected, rel=1e-4)
    steel = {
        "yield_strength": "36 ksi",
        "dead_load_stress": "12 ksi",
        "section_modulus": "600 in^3",
        "composite": True,
    }
    found = rated(A1 | steel)["inventory"]
    assert found.factor == pytest.approx((0.95 * 36 - 12) / (1.3 * 952.6 * 12 / 600), rel=1e-4)
    assert found.limit_state == "Service II"


def test_the_posting_of_a_weak_girder_and_of_the_users_own_truck():
    crane = {"crane": {"axle_loads": ["200 kip"]}}
    result = shm.rate_bridge(bridge_of(A1 | {"capacity": "1600 kip ft"}, vehicles=crane))
    postings = {one.vehicle: one for one in result.postings}
    factor = (1600 - 1.25 * 569.3) / (1.3 * 1.33 * 0.626 * 994.2)
    assert postings["SU7"].safe_load / KIP == pytest.approx(77.5 * (factor - 0.3) / 0.7, rel=1e-3)
    assert [postings[name].state for name in ("Type3", "SU7", "crane")] == [
        "unrestricted",
        "posted",
        "closed",
    ]
    assert by_load(result)["crane"].effect / KIP_FT == pytest.approx(200 * 65 / 4)
    assert result.needs_posting


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pier_takes_two_trucks_and_the_lane_type_load(sign):
    """Against the three-moment equation's line, with the trucks stepped along it in inches."""
    span, x = 100.0, np.arange(-1000, 3401) / 12
    near = np.minimum(x, 2 * span - x).clip(0)
    line = near * (span**2 - near**2) / (4 * span**2)

    def moving(loads, feet):
        return sum(load * np.roll(line, 12 * offset) for load, offset in zip(loads, feet, strict=True))

    truck = moving((8, 32, 32), (0, 14, 28))
    pair = max((truck + np.roll(truck, 12 * gap)).max() for gap in range(78, 180))
    legal = moving((12, 12, 12, 16, 14, 14), (0, 15, 19, 34, 50, 54))
    section = {"capacity": f"{sign * 3000} kip ft", "dead_load": f"{sign * 800} kip ft", "distribution": 1}
    found = rated(section, spans=["100 ft"] * 2, sensor={"quantity": "moment", "x": "100 ft"})
    design = 0.9 * (1.33 * pair + 0.64 * span**2 / 8)
    assert found["inventory"].factor == pytest.approx(2000 / (1.75 * design), rel=0.002)
    lane_type = 0.75 * 1.33 * (legal + np.roll(legal, 12 * 84)).max() + 0.2 * span**2 / 8
    assert found["Lane-type"].live_load / KIP_FT == pytest.approx(lane_type, rel=0.002)
    assert found["inventory"].span_factor is None


def test_aashtos_distribution_factors():
    deck = cross_section(bridge_of(assess=A1_DECK | {"curb_offset": "1 ft"}))
    found = {(one.effect, one.girder): (one.one_lane, one.more_lanes) for one in distribution_factors(deck)}
    assert found["moment", "inner"] == pytest.approx((0.4601, 0.6268), abs=5e-5)
    assert found["shear", "inner"] == pytest.approx((0.6533, 0.7672), abs=5e-5)
    # Wheels 1 ft and 7 ft inside the outer girder.
    lever = 1.2 * 0.5 * ((22 / 3 - 1) + (22 / 3 - 7)) / (22 / 3)
    assert found["moment", "outer"] == pytest.approx((lever, 0.6268 * (0.77 + 1 / 9.1)), abs=1e-4)
    kappa = 289_000 / (12 * 65 * 7.25**3)
    skewed = distribution_factors(replace(deck, skew=math.radians(45)))
    assert skewed[0].more_lanes == pytest.approx(
        0.6268 * (1 - 0.25 * kappa**0.25 * (22 / 195) ** 0.5), abs=1e-4
    )
    by_formula = rated(A1 | {"distribution": "aashto_inner"}, assess=A1_DECK)
    assert by_formula["inventory"].factor == pytest.approx(1.2965 * 0.626 / 0.6268, abs=2e-4)


def test_a_formula_gives_no_factor_outside_its_range():
    close = CrossSection(7.0, 10, 2.4 * FOOT, 7 * INCH, 2e4 * INCH**4)
    assert {(one.one_lane, one.more_lanes) for one in distribution_factors(close)} == {(None, None)}
    with pytest.raises(shm.InputError, match=r"3\.5 to 16 ft"):
        rated(A1 | {"distribution": "aashto_inner"}, assess=A1_DECK | {"girder_spacing": "2 ft"})


def stiff_deck(section, **assess):
    """Five girders that cannot twist, under a slab so stiff across that it stays straight."""
    girder = {"flexural_rigidity": 1e9, "mass_per_length": 1500, "torsional_rigidity": 1e3}
    structure = {
        "type": "grillage",
        "spans": ["65 ft"],
        "girders": 5,
        "girder_spacing": "8 ft",
        "girder": girder,
    }
    structure |= {
        "slab": {"thickness": 0.02, "modulus": 3e10},
        "cross_frames": {"count": 7, "flexural_rigidity": 1e12},
    }
    sensors = {"M": {"quantity": "moment", "x": "32.5 ft", "member": "G1"}}
    return parse(
        {
            "name": "Five",
            "structure": structure,
            "sensors": sensors,
            "rating": {"M": section},
            "assess": assess,
        }
    )


def test_the_models_own_distribution_is_courbons_for_a_rigid_cross_section():
    # Between curbs 36 ft apart, trucks stand 13, 3 and -7 ft from the middle, and add 1/5 + e 16 / 640 each.
    own = {key: value for key, value in A1.items() if key != "distribution"}
    two, one = (
        shm.rate_bridge(stiff_deck(own, roadway_width="36 ft", **keys)) for keys in ({}, {"design_lanes": 1})
    )
    assert two.sections["M"].distribution == pytest.approx(0.4 + 16 / 40, rel=0.02)
    assert one.sections["M"].distribution == pytest.approx(1.2 * (0.2 + 13 / 40), rel=0.02)
    # The engineer's factor is for the whole section's moment, and is not shared out a second time.
    assert by_load(shm.rate_bridge(stiff_deck(A1)))["inventory"].factor == pytest.approx(1.2965, rel=0.002)


def test_a_beam_with_no_distribution_carries_all_the_design_lanes():
    own = {"capacity": "12000 kip ft", "dead_load": "2300 kip ft"}
    lanes = [
        shm.rate_bridge(bridge_of(own, assess={"design_lanes": n})).sections["M"].distribution
        for n in (1, 2, 3)
    ]
    assert lanes == pytest.approx([1.2, 2.0, 2.55])


TESTED = A1 | {"calculated_strain": "200 microstrain", "measured_strain": "160 microstrain", "kb": 0.8}


def test_k_multiplies_the_stated_rating():
    result = shm.rate_bridge(bridge_of(TESTED))
    inventory = by_load(result)["inventory"]
    assert result.sections["M"].adjustment.k == pytest.approx(1.2)
    assert (inventory.stated, inventory.factor) == pytest.approx((1.2965, 1.556), abs=5e-4)


def test_an_unfavourable_test_does_not_vanish_with_kb():
    result = shm.rate_bridge(bridge_of(TESTED | {"measured_strain": "250 microstrain", "kb": 0}))
    assert by_load(result)["inventory"].factor == pytest.approx(0.8 * 1.2965, abs=1e-4)
    assert "25% more than calculated" in result.warnings[0]


def girder_rating(section, lanes=("left", "right")):
    tables = tables_of([(lane, 2.0) for lane in lanes], assess={"modulus": 2e11, "design_lanes": 2})
    tables["sensors"]["M"] = {"quantity": "moment", "x": SPAN / 2}
    tables["rating"] = {"M": {"capacity": 4e6, "dead_load": 1e6, "gauge": "G2", **section}}
    bridge, impact = measured(tables)
    return shm.rate_bridge(bridge, impact=impact)


def test_k_holds_a_factor_for_two_lanes_against_the_strain_of_two_lanes():
    # The second girder takes 0.3 of a truck on the left and 0.2 of one on the right. Its E S is 2e9 N m.
    found = girder_rating({"distribution": 0.6, "section_modulus": 0.01, "kb": 0.5}).sections["M"].adjustment
    moment = LOADS[1] * SPAN / 4 + LOADS[0] * (SPAN / 2 - SPACING) / 2
    assert (found.calculated_strain, found.measured_strain) == pytest.approx(
        np.array([0.6, 0.5]) * moment / 2e9, rel=0.005
    )
    assert found.k == pytest.approx(1.1, abs=0.004)
    with pytest.raises(shm.InputError, match="side by side"):
        girder_rating({"distribution": 0.6, "section_modulus": 0.01, "kb": 0.5}, lanes=["left"])


def test_a_measured_distribution_takes_no_k():
    assert girder_rating({"distribution": "measured"}).sections["M"].distribution == pytest.approx(
        0.5, abs=0.003
    )
    with pytest.raises(shm.InputError, match="twice"):
        girder_rating({"distribution": "measured", "kb": 0.5})


def posterior_of(path, draws, error=0.0, **metadata):
    stored = read_posterior(Path(__file__).parents[1] / "fixtures" / "format1" / "update" / "posterior.nc")
    facts = {"bridge": "A1", "likeliest": {path: float(np.median(draws))}, "model_tables": {}}
    facts |= {"converged": True, "explains_data": True, **metadata}
    errors = {"static_peak": np.full(len(draws), error)}
    return replace(
        stored,
        metadata=replace(stored.metadata, **facts),
        parameters={path: draws[None]},
        kept=np.arange(len(draws)),
        errors=errors,
    )


def restrained(section):
    """End springs of k L / EI = r take P L / 8 times r / (2 + r) off the moment under one axle."""
    supports = {"supports": {"rotational_stiffness": 1.0}}
    return bridge_of(section, structure=supports, vehicles={"axle": {"axle_loads": [1e5]}})


RESTRAINTS = np.linspace(0.5, 3.5, 21)
SPRINGS = posterior_of("structure.supports.rotational_stiffness", RESTRAINTS * 5e9 / (65 * FOOT))


def test_the_updated_model_gives_an_interval_and_is_posted_by_its_lower_bound():
    result = shm.rate_bridge(restrained(A1), SPRINGS)
    axle = by_load(result)["axle"]
    gains = 1 / (1 - RESTRAINTS / (2 + RESTRAINTS) / 2)
    assert np.array([axle.low, axle.factor, axle.high]) / axle.stated == pytest.approx(
        gains[[1, 10, 19]], rel=1e-3
    )
    assert (axle.basis, result.postings[-1].factor) == ("updated", axle.low)
    wider = by_load(
        shm.rate_bridge(restrained(A1), replace(SPRINGS, errors={"static_peak": np.full(21, 0.2)}))
    )["axle"]
    assert wider.high / wider.low > math.exp(2 * 1.6 * 0.2)


@pytest.mark.parametrize(("strain", "basis"), [(100, "updated"), (195, "tested")])
def test_a_tests_benefit_is_never_counted_twice(strain, basis):
    alone = by_load(shm.rate_bridge(restrained(A1), SPRINGS))["inventory"]
    section = TESTED | {"measured_strain": f"{strain} microstrain"}
    both = by_load(shm.rate_bridge(restrained(section), SPRINGS))["inventory"]
    assert both.basis == basis
    assert both.factor == pytest.approx(min(alone.factor, alone.stated * (1 + 0.8 * (200 / strain - 1))))


def test_a_stiffer_simple_span_rates_no_higher_and_a_failed_update_is_not_used():
    stiffer = posterior_of("structure.flexural_rigidity", np.linspace(8e9, 1.2e10, 9), error=0.1)
    found = by_load(shm.rate_bridge(bridge_of(), stiffer))["inventory"]
    assert (found.factor, found.low, found.high) == pytest.approx([1.2965] * 3, abs=5e-5)
    assert by_load(shm.rate_bridge(bridge_of(TESTED), stiffer))["inventory"].factor == pytest.approx(
        1.556, abs=5e-4
    )
    failed = shm.rate_bridge(
        restrained(A1), replace(SPRINGS, metadata=replace(SPRINGS.metadata, converged=False))
    )
    assert (failed.ratings[0].basis, failed.ratings[0].updated) == ("stated", None)
    assert "did not converge" in failed.warnings[0]


def test_a_softer_girder_in_the_updated_model_is_that_of_the_full_model():
    def with_factor(factor):
        bridge = stiff_deck({key: value for key, value in A1.items() if key != "distribution"})
        tables = bridge.model_dump(exclude_unset=True)
        tables["structure"]["members"] = {"G1": {"stiffness_factor": factor}}
        return parse(tables)

    softer = posterior_of("structure.members.G1.stiffness_factor", np.array([0.5, 0.6, 0.7]), bridge="Five")
    updated, full = (
        shm.rate_bridge(with_factor(1.0), softer).ratings[0],
        shm.rate_bridge(with_factor(0.6)).ratings[0],
    )
    assert updated.factor == pytest.approx(full.factor, rel=0.002)
    assert updated.factor > 1.1 * updated.stated


FILE = """
name = "A1"
structure = { spans = ["65 ft"], flexural_rigidity = 5e9, mass_per_length = 9000 }
sensors.M = { quantity = "moment", x = "32.5 ft" }
vehicles."=cmd" = { axle_loads = ["20 kip"] }
[rating.M]
capacity = "1600 kip ft"
dead_load = "569.3 kip ft"
distribution = 0.626
"""


def test_the_command(run_shm, tmp_path):
    (file := tmp_path / "b.toml").write_text(FILE)
    answer = run_shm("rate", file, "--vehicle", "hs20", "--json").json
    assert {"section": "M", "vehicle": "HL-93", "level": "inventory"}.items() <= answer["ratings"][0].items()
    assert [one["vehicle"] for one in answer["ratings"][-2:]] == ["=cmd", "HS20"]
    json.dumps(answer, allow_nan=False)
    printed = run_shm("rate", file, "--units", "us", "--tables", tmp_path / "t").out
    assert "The bridge must be posted." in printed
    with (tmp_path / "t" / "posting.csv").open(encoding="utf-8-sig") as table:
        rows = {row["Vehicle"]: row for row in csv.DictReader(table)}
    # 38.75 tons (0.7402 - 0.3) / 0.7 is 24.37, and a sign is rounded down.
    assert (rows["SU7"]["Safe load, tons"], rows["'=cmd"]["Weight, tons"]) == ("24.3", "10.0")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("rating.M", "rating.N", "[sensors.N]"),
        ('"1600 kip ft"', '"1600 kip"', "rating.M.capacity"),
        ('"1600 kip ft"', '"-1600 kip ft"', "only sags"),
        ("0.626", "62.6", "cannot carry"),
        ("0.626", '"aashto_inner"', "girder_spacing"),
        ("0.626", "0.626\nkb = 0.8", "rating.M.gauge"),
        ("0.626", "0.626\nkb = 1\ncalculated_strain = 200\nmeasured_strain = 160", "200 microstrain"),
        ('x = "32.5 ft"', "x = 0", "no moment here"),
        ('"moment"', '"strain", depth = 1', "measures strain"),
    ],
)
def test_bad_input_exits_2(old, new, words, run_shm, tmp_path):
    (file := tmp_path / "b.toml").write_text(FILE.replace(old, new))
    outcome = run_shm("rate", file)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_capacity_that_lost_its_unit_is_noticed():
    assert "no unit" in shm.rate_bridge(bridge_of(A1 | {"capacity": 2873, "dead_load": 569.3})).warnings[0]


def test_what_would_make_a_rating_too_high_is_said():
    own = {"capacity": "12000 kip ft", "dead_load": "2300 kip ft"}
    assert "If the deck holds more" in shm.rate_bridge(bridge_of(own)).warnings[0]
    tables = tables_of([("left", 2.0), ("left", 20.0)])
    tables["sensors"]["M"] = {"quantity": "moment", "x": SPAN / 2}
    tables["rating"] = {"M": A1 | {"dynamic_allowance": 0.1}}
    bridge, impact = measured(tables, [readings(2.0, SHARES["left"]), readings(20.0, SHARES["left"], 0.2)])
    assert "0.20, which is above" in shm.rate_bridge(bridge, impact=impact).warnings[0]
