"""`shm footbridge` against the guides' worked cases, closed forms and direct solutions."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

from shm.assess.footbridge import assess_footbridge
from shm.assess.footbridge.damper_design import _least, den_hartog
from shm.bridges import build_model
from shm.bridges.dampers import complex_modes
from shm.config import load, parse
from shm.errors import InputError
from shm.report.figures.footbridge import footbridge_plates
from shm.report.tables.footbridge import footbridge_tables
from shm.traffic.people import accelerations
from tests.web.bridges import monitored

MODELS = Path(__file__).parents[2] / "models"
BEAM = MODELS / "footbridge.toml"
MODAL_MASS, FREQUENCY = 62_500.0, 1.7992
UK_SPAN = {
    "spans": [30],
    "mass_per_length": 1000,
    "flexural_rigidity": 1000 * (4 * math.pi) ** 2 * (30 / math.pi) ** 4,
    "damping": 0.005,
}


def bridge_of(structure, width=3.0, **settings):
    return parse(
        {"name": "Test", "structure": structure, "assess": {"walkway_width": width, "footbridge": settings}}
    )


def beam(**keys):
    """HiVoSS's beam. A key of None is left out."""
    structure = tomllib.loads(BEAM.read_text(encoding="utf-8"))["structure"] | keys
    return {key: value for key, value in structure.items() if value is not None}


def assess(bridge, **options):
    return assess_footbridge(bridge, **{"size_dampers": False, **options})


def cases(result, method, direction="vertical"):
    """Those of the mode that responds most."""
    own = [case for case in result.cases if (case.method, case.direction) == (method, direction)]
    return [case for case in own if case.mode == max(own, key=lambda each: each.peak).mode]


def peaks(result, method, direction="vertical"):
    return [case.peak for case in cases(result, method, direction)]


def damper_table(mass_ratio, modal_mass=MODAL_MASS, frequency=FREQUENCY, **place):
    damper = den_hartog(mass_ratio, modal_mass, frequency)
    return {"mass": damper.mass, "stiffness": damper.stiffness, "dashpot": damper.dashpot, **place}


@pytest.mark.parametrize(
    ("method", "annex", "peak"),
    [
        ("uk_walking", {"walkers": 1}, 0.844),
        ("uk_walking", {"walkers": 8, "gamma_group": 0.3}, 1.486),
        ("uk_crowd", {"bridge_class": "C", "gamma_crowd": 0.2}, 9.287),
        ("uk_jogging", {"joggers": 1, "k_jogging": 1}, 1.845),
    ],
)
def test_the_uk_cases(method, annex, peak):
    result = assess(bridge_of(UK_SPAN, 2.5, methods=[method], uk=annex))
    assert peaks(result, method) == [pytest.approx(peak, rel=0.01)]


def test_the_uk_figures_limit_and_cap_on_density():
    result = assess(bridge_of(UK_SPAN, 2.5, uk={"k1": 1.6, "k2": 1.3}), densities=[0.8, 1.0, 1.5])
    share = 2 * math.pi * 0.005 / 0.04  # of the way to the figures' second curve
    eight = 0.8442 * math.sqrt(1 + 7 * (0.312 + share * 0.060))
    assert peaks(result, "uk_walking")[2] == pytest.approx(eight, rel=0.005)
    assert peaks(result, "uk_jogging")[0] == pytest.approx(0.87 * 1.8447, rel=0.005)
    crowd = 9.2869 * math.sqrt(share * 0.052 / 0.2) * np.sqrt([1, 1.25, 1.25])
    assert peaks(result, "uk_crowd") == pytest.approx(crowd, rel=0.005)
    assert cases(result, "uk_crowd")[0].limit == 2.0


def test_hivoss_beam_by_both_methods(run_shm):
    densities = [word for density in (0.2, 0.5, 0.8, 1.0, 1.5) for word in ("--density", density)]
    found = run_shm("footbridge", BEAM, "--no-crowd-mass", *densities, "--json").json

    def listed(method, direction, hz):
        return {
            case["density"]: case["peak"]
            for case in found["cases"]
            if (case["method"], case["direction"]) == (method, direction)
            and abs(case["frequency_hz"] - hz) < 0.002
        }

    vertical = {0.2: 0.689, 0.5: 1.089, 0.8: 1.378, 1.0: 2.154, 1.5: 2.638}
    lateral = {0.2: 0.086, 0.5: 0.136, 0.8: 0.172, 1.0: 0.269, 1.5: 0.330}
    for method in ("hivoss", "setra"):
        assert listed(method, "vertical", 1.799) == pytest.approx(vertical, rel=0.01)
        assert listed(method, "lateral", 0.8) == pytest.approx(lateral, rel=0.01)
    for direction, hz, expected in (("vertical", 1.799, [0.579, 1.050]), ("lateral", 0.8, [0.087, 0.199])):
        spectral = listed("hivoss_spectral", direction, hz)
        assert [spectral[0.2], spectral[1.0]] == pytest.approx(expected, rel=0.01)
        assert 1.5 not in spectral
    assert any("spectral method gives no case above 1" in text for text in found["warnings"])


def test_classes_crowds_and_lock_in_of_hivoss_beam():
    result = assess(load(BEAM))
    assert [case.comfort_class[:3] for case in cases(result, "hivoss")] == ["CL1", "CL2", "CL3", "CL3", "CL3"]
    sway = cases(result, "hivoss", "lateral")
    assert all("unconfirmed" in case.comfort_class and case.is_unconfirmed for case in sway)
    assert [(case.locks_in, case.passed) for case in sway[1:3]] == [(False, True), (True, False)]
    assert {each.method: each.people for each in result.lock_in} == pytest.approx(
        {
            "dallard": 62.8,
            "hivoss": 30 * (0.1 / 0.0861) ** 2,
            "uk_stability": 2500 * 0.015 * 50 / (70 * 0.45),
        },
        rel=0.01,
    )
    crowds = {(each.method, each.direction): each for each in result.greatest_crowds}
    assert crowds["hivoss", "vertical"].density == pytest.approx(0.5 / 1.089**2, rel=0.005)
    assert (crowds["hivoss", "lateral"].limited_by, crowds["setra", "lateral"].limited_by) == (
        "lock-in",
        "comfort",
    )
    assert crowds["uk_crowd", "vertical"].limited_by is None
    assert "Lock-in of mode 1" in result.not_checked
    best = assess(load(BEAM), comfort_class=1, methods=["hivoss"]).greatest_crowds[0]
    assert best.density == pytest.approx(0.2 * (0.5 / 0.689) ** 2, rel=0.005)


def test_the_crowds_mass_acts_as_added_mass_once_it_is_notable():
    """It brings this mode from where HiVoSS has no load into where it has."""
    span = UK_SPAN | {"flexural_rigidity": UK_SPAN["flexural_rigidity"] * 1.2**2}
    thin, dense = cases(assess(bridge_of(span), densities=[0.2, 1.5]), "hivoss")
    heavier = bridge_of(span | {"added_mass_per_length": 70 * 1.5 * 3}, crowd_mass=False)
    (expected,) = cases(assess(heavier, densities=[1.5]), "hivoss")
    assert (thin.counts_crowd_mass, thin.peak, dense.peak_on_empty_deck) == (False, 0, 0)
    assert (dense.frequency_hz, dense.peak) == pytest.approx((expected.frequency_hz, expected.peak), rel=1e-3)


@pytest.mark.parametrize(
    ("hz", "hivoss", "setra"), [(1.5, 0.25 / 0.45, 0.5 / 0.7), (2.45, 0, 0.3), (3.8, 0.25, 0.25)]
)
def test_the_load_falls_away_from_the_pace(hz, hivoss, setra):
    structure = beam(lateral_rigidity=None, flexural_rigidity=2.05e10 * (hz / FREQUENCY) ** 2)
    result = assess(bridge_of(structure), densities=[0.5])
    first = {case.method: case.peak for case in result.cases if case.mode == 1}
    assert (first.get("hivoss", 0), first["setra"]) == pytest.approx(
        (1.089 * hivoss, 1.089 * setra), rel=0.005
    )
    assert ("hivoss_spectral" in first) == (hz < 2.3)


def test_the_users_values_replace_unconfirmed_ones():
    rows = [
        {
            "direction": "vertical",
            "density": each,
            "k_f": 1e4,
            "c": 1,
            "a": [0, 0, 1],
            "b": [0, 0, -1],
            "k_a": 4,
        }
        for each in (0.5, 1.0, 1.5)
    ]
    own = {"psi": {"setra_vertical": [[1, 0.5], [3, 0.5]]}, "spectral": rows, "lock_in_coefficient": 600}
    result = assess(bridge_of(beam(), crowd_mass=False, **own), densities=[1.5])
    (setra,), (spectral,) = cases(result, "setra"), cases(result, "hivoss_spectral")
    assert (setra.peak, spectral.peak) == pytest.approx(
        (2.638 / 2, 4 * math.sqrt(1e4 * 225 / 0.015) / MODAL_MASS), rel=0.005
    )
    assert (result.lock_in[0].people, result.lock_in[0].is_unconfirmed) == (
        pytest.approx(31.4, rel=0.01),
        False,
    )
    assert not setra.is_unconfirmed
    assert not spectral.is_unconfirmed


def test_a_twisting_mode_is_loaded_against_itself_and_judged_at_the_edge():
    inertia, hz = 2000.0, 2.0
    structure = beam(lateral_rigidity=None, flexural_rigidity=1e12, rotary_mass=inertia)
    result = assess(
        bridge_of(structure | {"torsional_rigidity": inertia * (100 * hz) ** 2}, crowd_mass=False),
        densities=[0.5],
    )
    mass = inertia * 25 / 1.5**2
    assert abs(result.modes[0].y) == 1.5
    assert peaks(result, "hivoss") == [pytest.approx(280 * 11.455 / math.pi / (0.03 * mass), rel=0.005)]


def test_a_twisting_mode_is_shown_as_torsion():
    structure = beam(lateral_rigidity=None, rotary_mass=2000, torsional_rigidity=2000 * 200.0**2)
    result = assess_footbridge(bridge_of(structure, methods=["hivoss"]), densities=[0.5])
    modes, peak_table, _, dampers, *_, detuning = footbridge_tables(result)
    assert [row[:3] for row in modes.rows[:2]] == [
        ("1", "vertical", "vertical"),
        ("2", "torsion", "vertical"),
    ]
    twisting = "2, torsion (vertical load)"
    assert [row[0] for row in peak_table.rows[:2]] == ["1, vertical", twisting]
    assert f"Mode {twisting}" in dampers.columns
    titles = [detuning.title, *(plate.title for plate in footbridge_plates(result))]
    assert sum(twisting in title for title in titles) == 3
    assert result.to_dict()["modes"][1]["direction"] == "vertical"


def test_a_mode_that_sways_as_it_bounces_is_named(tmp_path):
    lifts = {node + 1: math.sin(math.pi * node / 20) for node in range(21)}
    tables = {
        "nodes": "node,x,y,z\n" + "".join(f"{n},{2.5 * n},0,0\n" for n in lifts),
        "frequencies": f"mode,frequency,modal_mass\n1,{FREQUENCY},{MODAL_MASS}\n",
        "shapes": "mode,node,ux,uy,uz\n" + "".join(f"1,{n},0,{0.4 * z:f},{z:f}\n" for n, z in lifts.items()),
    }
    structure = {"type": "imported", "deck": list(lifts), "damping": 0.015}
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
        structure[name] = str(tmp_path / f"{name}.csv")
    result = assess(bridge_of(structure), methods=["hivoss"], densities=[0.5])
    assert any(f"sways as it bounces, by up to {0.4 * 1.089:.2f} m/s²" in text for text in result.warnings)


def test_a_tube_is_not_let_off_by_two_modes_at_one_frequency():
    result = assess(bridge_of(beam(lateral_rigidity=2.05e10)), densities=[0.5])
    assert [mode.kind for mode in result.modes] == [mode.direction for mode in result.modes]
    assert peaks(result, "hivoss") == [pytest.approx(1.089, rel=0.005)]


def test_a_frame_and_exported_modes_agree_with_the_beam(tmp_path):
    nodes = range(21)
    (tmp_path / "nodes.csv").write_text("node,x,y,z\n" + "".join(f"{n + 1},{2.5 * n},0,0\n" for n in nodes))
    (tmp_path / "elements.csv").write_text(
        "element,i,j,member\n" + "".join(f"{n},{n},{n + 1},deck\n" for n in nodes[1:])
    )
    (tmp_path / "frequencies.csv").write_text(f"mode,frequency,modal_mass\n1,{FREQUENCY},{MODAL_MASS}\n")
    shapes = "".join(f"1,{n + 1},0,0,{math.sin(math.pi * n / 20):.6f}\n" for n in nodes)
    (tmp_path / "shapes.csv").write_text("mode,node,ux,uy,uz\n" + shapes)
    shared = 'name = "N"\nassess.walkway_width = 3\n[structure]\nnodes = "nodes.csv"\ndamping = 0.015\n'
    shared += f"deck = {[n + 1 for n in nodes]}\n"
    (tmp_path / "frame.toml").write_text(
        shared
        + 'type = "frame"\nelements = "elements.csv"\nrestraints = { 1 = "ux uy uz rx", 21 = "uy uz rx" }\n'
        "[structure.members.deck]\nmodulus = 1e11\ndensity = 2500\narea = 1\nsecond_moment = 0.205\n"
        "lateral_second_moment = 2.53e-3\ntorsion_constant = 1\n"
    )
    (tmp_path / "modes.toml").write_text(
        shared + 'type = "imported"\nfrequencies = "frequencies.csv"\nshapes = "shapes.csv"\n'
    )
    frame, exported = (
        assess(load(tmp_path / name), densities=[0.5]) for name in ("frame.toml", "modes.toml")
    )
    assert peaks(frame, "hivoss") + peaks(exported, "hivoss") == pytest.approx([1.089, 1.089], rel=0.005)
    assert peaks(frame, "hivoss", "lateral") == [pytest.approx(0.136, rel=0.01)]
    assert set(exported.not_checked) == {"Lateral comfort", "Comfort in higher modes"}


def test_a_grillage_agrees_with_the_beam():
    girder = {"flexural_rigidity": 2.05e10 / 2, "torsional_rigidity": 1e10, "mass_per_length": 1250}
    structure = {"type": "grillage", "spans": [50], "girders": 2, "girder_spacing": 1.5, "girder": girder}
    bridge = bridge_of(structure | {"shear_keys": {"stiffness": 1e9}, "damping": 0.015})
    assert peaks(assess(bridge, densities=[0.5]), "hivoss") == [pytest.approx(1.089, rel=0.01)]
    with pytest.raises(InputError, match=r"walkway_width: the walkway's edge at y = -2 m is off the deck"):
        assess(bridge, width=4)


def test_a_model_with_no_lateral_modes_says_so(run_shm, tmp_path):
    text = BEAM.read_text(encoding="utf-8").replace("lateral_rigidity", "# ").replace("damping = 0.015", "")
    (tmp_path / "plain.toml").write_text(text.replace("walkway_width", "# "), encoding="utf-8")
    missing = run_shm("footbridge", tmp_path / "plain.toml")
    assert missing.status == 2
    assert "assess.walkway_width" in missing.err
    found = run_shm(
        "footbridge", tmp_path / "plain.toml", "--width", "3 m", "--method", "hivoss", "--json"
    ).json
    assert {case["direction"] for case in found["cases"] + found["greatest_crowds"]} == {"vertical"}
    assert found["warnings"][0].startswith("Lateral comfort was not checked")
    assert found["warnings"][1].startswith("No damping is given")


def test_a_deck_that_is_stiff_sideways_counts_as_checked():
    result = assess(bridge_of(beam(lateral_rigidity=1e13)), methods=["hivoss"])
    assert not result.not_checked
    assert (result.greatest_crowds[1].direction, result.greatest_crowds[1].limited_by) == ("lateral", None)


@pytest.mark.parametrize(
    ("ratio", "mass", "spring", "dashpot", "displacement", "acceleration"),
    [
        (0.01, 625, 78_302, 844.1, 14.185, 10.902),
        (0.02, 1250, 153_548, 2329.4, 10.066, 8.587),
        (0.05, 3125, 362_247, 8563.9, 6.446, 6.178),
    ],
)
def test_the_damper_table(ratio, mass, spring, dashpot, displacement, acceleration):
    plain = beam(lateral_rigidity=None)
    (design,) = assess(bridge_of(plain, methods=["hivoss"]), densities=[0.5], damper_mass_ratio=ratio).dampers
    found = design.mass_kg, design.stiffness_n_m, design.dashpot_n_s_m, design.amplification, design.x
    assert found == pytest.approx((mass, spring, dashpot, acceleration, 25), rel=0.01)

    dampers = {"one": {"x": 25, "mass": mass, "stiffness": spring, "dashpot": dashpot}}
    installed = assess(bridge_of(plain | {"dampers": dampers}, methods=["hivoss"]), densities=[0.5])
    assert 0.5 / installed.modes[0].damping_with_dampers == pytest.approx(acceleration, rel=0.01)
    assert peaks(installed, "hivoss") == [pytest.approx(design.after.peak, rel=0.001)]

    model = build_model(bridge_of(plain | {"dampers": dampers, "damping": 0})).modal_model([0], mode_count=1)
    modes, s = complex_modes(model), 2j * np.pi * np.linspace(1.4, 2.2, 2000)[:, None]
    residues = modes.shapes[0] * modes.participation[:, 0] / 2
    receptance = (residues / (s - modes.poles) + residues.conj() / (s - modes.poles.conj())).sum(axis=1)
    assert np.abs(receptance).max() * (2 * np.pi * FREQUENCY) ** 2 == pytest.approx(displacement, rel=0.01)


def test_a_walker_over_a_damper_matches_its_time_history():
    structure = UK_SPAN | {"dampers": {"one": damper_table(0.02, 15_000, 2.0, x=12)}}
    bridge = bridge_of(structure, 2.5, methods=["uk_walking"], uk={"walkers": 1, "k_walking": 1})
    probed = parse(
        {"name": "A", "structure": structure, "sensors": {"a": {"quantity": "acceleration", "x": 15}}}
    )
    model, times = build_model(probed).modal_model([0], mode_count=1), np.arange(0, 30 / 1.7, 0.01)
    forces = 280 * np.sin(2 * np.pi * np.outer(np.arange(1.8, 2.2, 0.005), times))
    worst = np.abs(accelerations(model, 0.01, 1.7 * times, forces)).max()
    assert peaks(assess(bridge), "uk_walking") == [pytest.approx(worst, rel=0.01)]


def test_one_damper_cannot_serve_two_modes_at_nearly_one_frequency():
    """The deck then rocks about the damper, which stands still."""
    structure = beam(lateral_rigidity=None, rotary_mass=5625, torsional_rigidity=5625 * 180.0**2)
    one = {"left": damper_table(0.02, x=25, y=1.5)}
    two = one | {"right": damper_table(0.02, x=25, y=-1.5)}
    found = [
        assess(bridge_of(structure | {"dampers": each}, methods=["hivoss"])).modes[0] for each in (one, two)
    ]
    assert found[0].damping_with_dampers < 0.017
    assert found[1].damping_with_dampers > 0.06


def test_a_lateral_damper_holds_the_deck_stable_up_to_the_crowd_that_is_given():
    dampers = {"one": damper_table(0.02, frequency=0.7995, x=12.5, direction="lateral")}
    (onset, *_) = assess(bridge_of(beam(dampers=dampers), methods=["setra"])).lock_in
    damper, omega = dampers["one"], 2 * np.pi * 0.7995

    def growth(people):
        own = 2 * 0.015 * omega * MODAL_MASS - 300 * people / 2
        link, masses = np.array([[1, -1], [-1, 1]]), np.array([[MODAL_MASS], [damper["mass"]]])
        stiffness = (np.diag([MODAL_MASS * omega**2, 0]) + damper["stiffness"] * link) / masses
        damping = (np.diag([own, 0]) + damper["dashpot"] * link) / masses
        return np.linalg.eigvals(np.block([[0 * link, np.eye(2)], [-stiffness, -damping]])).real.max()

    assert growth(onset.people) < 0 < growth(1.25 * onset.people)


def test_a_sized_damper_just_reaches_the_class_and_loses_it_out_of_tune():
    plain, options = (
        beam(lateral_rigidity=None),
        {"methods": ["hivoss"], "densities": [0.8], "comfort_class": 2},
    )
    result = assess_footbridge(bridge_of(plain), frequency_ranges=[(1.65, 1.95)], **options)
    (design,), (sized, bare) = result.dampers, result.detuning
    assert (design.before.passed, design.after.passed, sized.worst.passed) == (False, True, False)
    assert (sized.source, sized.points[0].frequency_hz, bare.damper) == ("given", 1.65, "none")

    def peak(mass_kg, hz=FREQUENCY):
        changed = {"flexural_rigidity": 2.05e10 * (hz / FREQUENCY) ** 2}
        changed["dampers"] = {"one": damper_table(mass_kg / MODAL_MASS, x=25)}
        return peaks(assess(bridge_of(plain | changed), **options), "hivoss")[0]

    assert peak(design.mass_kg) <= 1.001 < peak(0.97 * design.mass_kg)
    assert peak(design.mass_kg, 1.95) == pytest.approx(sized.points[-1].peak, rel=0.003)
    assert max(peak(design.robust_mass_kg, hz) for hz in (1.65, 1.95)) == pytest.approx(1.0, rel=0.003)


def test_a_damper_is_found_where_the_heaviest_would_not_do():
    assert _least(lambda ratio: 0.03 < ratio < 0.09) == pytest.approx(0.03, rel=0.005)
    assert _least(lambda ratio: ratio > 0.2) is None


def test_a_range_goes_to_both_of_two_modes_at_one_frequency():
    result = assess(load(BEAM), frequency_ranges=[(1.7, 1.9)], methods=["setra"])
    assert [(each.direction, each.source) for each in result.detuning] == [
        ("lateral", "given"),
        ("vertical", "given"),
    ]


def test_a_history_gives_the_range_and_the_page_shows_it(run_shm, tmp_path):
    days = np.datetime64("2026-01-01") + np.arange(300)
    frequencies = 1.9 + 0.04 * np.sin(np.arange(300) / 9)
    frequencies[7] = 1.6  # a stray identification
    rows = "".join(f"{day} 12:00,{hz:.4f},{hz * 6:.3f}\n" for day, hz in zip(days, frequencies, strict=True))
    (tmp_path / "history.csv").write_text("time,f1,f2\n" + rows)
    (tmp_path / "plain.toml").write_text(
        BEAM.read_text(encoding="utf-8").replace("lateral_rigidity", "# "), encoding="utf-8"
    )
    shown = ("--plot", tmp_path / "page.html", "--tables", tmp_path / "tables", "--units", "us")
    arguments = (
        "footbridge",
        tmp_path / "plain.toml",
        "--density",
        0.8,
        "--history",
        tmp_path / "history.csv",
    )
    found = run_shm(*arguments, *shown, "--json").json
    points = found["detuning"][0]["points"]
    assert [points[0]["frequency_hz"], points[-1]["frequency_hz"]] == pytest.approx([1.86, 1.94], abs=0.001)
    (design,) = found["dampers"]
    assert design["frequency_hz"] * (1 + design["mass_ratio"]) == pytest.approx(1.9, abs=0.002)
    assert [words for words in ("'f2'", "so update it") if words not in " ".join(found["warnings"])] == []
    assert "the range that was monitored" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "lbf/in" in (tmp_path / "tables" / "tuned-mass-dampers.csv").read_text(encoding="utf-8")


def test_a_short_stored_history_is_used_with_a_warning(run_shm, tmp_path):
    path = monitored(tmp_path, "A").path  # its one mode is at 3 Hz
    path.write_text(path.read_text(encoding="utf-8").replace("3e10", "1.8e10"), encoding="utf-8")
    found = run_shm("footbridge", path, "--width", 3, "--monitored", "--json").json
    assert [(each["source"], each["points"][0]["frequency_hz"]) for each in found["detuning"]] == [
        ("monitored", 3.0)
    ]
    assert any("misses some seasons" in text for text in found["warnings"])


def test_priors_give_an_interval_and_withhold_a_verdict_inside_it():
    tables = {"name": "A", "structure": beam(lateral_rigidity=None), "assess": {"walkway_width": 3}}
    bridge = parse(tables | {"priors": {"structure.damping": {"low": 0.01, "high": 0.02}}})
    (case,) = assess(bridge, densities=[0.5], methods=["hivoss"]).cases
    assert (case.low, case.high) == pytest.approx(
        1.089 * np.sqrt(0.015 / np.array([0.0195, 0.0105])), rel=0.01
    )
    assert case.passed is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--density", "75"], "people on each square metre"),
        (["--density", "nan"], "nan"),
        (["--method", "hivos"], "Did you mean 'hivoss'"),
        (["--comfort-class", "4"], "Choose 1"),
        (["--width", "0"], "above zero"),
        (["--damper-mass-ratio", "2"], "such as 0.02"),
        (["--frequency-range", "1.8"], "two ends"),
        (["--frequency-range", "1.9:1.7 Hz"], "lower first"),
        (["--frequency-range", "11:12"], "no mode that is checked"),
        (["--monitored"], "store"),
        (["--unit", "us"], "--history"),
    ],
)
def test_bad_options(run_shm, arguments, words):
    outcome = run_shm("footbridge", BEAM, *arguments)
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"x": 60}, r"dampers.one.x: x = 60 m is off the deck"),
        ({"x": None, "node": 3}, "no nodes of yours"),
        ({"stiffness": 1e5}, "spring is given twice"),
        ({"damping_ratio": None}, "damping is missing"),
        ({"damping_ratio": 8}, "8 %"),
        ({"direction": "lateral"}, r"structure.dampers.one: a beam has no lateral motion\. Give the damper"),
    ],
)
def test_bad_dampers(keys, words):
    table = {"x": 25, "mass": 900, "frequency": 1.8, "damping_ratio": 0.08} | keys
    dampers = {"one": {key: value for key, value in table.items() if value is not None}}
    with pytest.raises(InputError, match=words):
        assess(bridge_of(beam(lateral_rigidity=None, dampers=dampers)))


def test_commands_that_leave_a_damper_out_say_so(run_shm, tmp_path):
    damper = "[structure.dampers.one]\nx = 25\nmass = 900\nfrequency = 1.8\ndamping_ratio = 0.08\n"
    (tmp_path / "damped.toml").write_text(BEAM.read_text(encoding="utf-8") + damper, encoding="utf-8")
    for command, *options in (["model"], ["check"], ["footbridge", "--method", "uk_walking"]):
        warnings = run_shm(command, tmp_path / "damped.toml", *options, "--json").json["warnings"]
        is_said = any("without the tuned mass damper 'one'" in text for text in warnings)
        assert is_said == (command != "footbridge")
