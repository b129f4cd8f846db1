"""Updates from `[[modes]]`, all of them simulated, and the planning of a test."""

import json
from dataclasses import replace

import numpy as np
import pytest

import shm
from benchmarks import structure_forms as forms
from benchmarks import structure_updates as cases
from benchmarks.structure_forms import FIRST_HZ, SPAN
from shm.bridges import build_model
from shm.config import parse
from shm.errors import InputError
from shm.modal import ModalResult
from shm.updating import given_modes
from shm.updating.forward import ForwardModel
from shm.updating.measurements import Measurements
from shm.updating.pairing import pair_modes

DRAWS = 150


@pytest.fixture(scope="module")
def truss():
    return shm.update(cases.measured_truss(cases.TRUSS_FACTORS, seed=1), seed=1)


def test_a_trusss_hidden_stiffnesses_are_found_although_two_modes_have_swapped(truss):
    assert truss.converged
    assert [each.mode for each in truss.comparisons if each.quantity == "frequency"] == [1, 2, 3, 4, 5, 6]
    second, third = [each.measured for each in truss.comparisons if each.quantity == "frequency"][1:3]
    assert second > third
    for estimate in truss.estimates:
        assert (
            estimate.posterior.low
            < cases.TRUSS_FACTORS[estimate.path.split(".")[2]]
            < estimate.posterior.high
        )
        assert (
            estimate.posterior.high - estimate.posterior.low < (estimate.prior.high - estimate.prior.low) / 3
        )


@pytest.mark.parametrize("member", ["diagonals", "top_chords", None])
def test_a_weakened_member_is_located(truss, member):
    weakened = {member: 0.8 * cases.TRUSS_FACTORS.get(member, 1)} if member else {}
    damage = shm.update(
        cases.measured_truss(cases.TRUSS_FACTORS | weakened, seed=2), baseline=truss, seed=1
    ).damage
    assert [name for name, part in damage.parts.items() if part.probability > 0.5] == [
        f"member {name}" for name in weakened
    ]


def test_the_updated_truss_is_predicted_and_checked_by_its_vertical_mode(truss):
    bridge = truss.bridge.model_copy(update={"sensors": shm.load(cases.MODELS / "truss.toml").sensors})
    truth = cases.truss(cases.TRUSS_FACTORS).model_copy(update={"sensors": bridge.sensors})
    static = (
        shm.predict(bridge, truss, vehicle="truck", speed=[20], seed=1)
        .crossings[0]
        .sensors["midspan"]
        .static_peak
    )
    assert static.low < shm.simulate(truth, speed=20).sensors["midspan"].static_peak < static.high
    assert (
        shm.check_bridge(bridge, speeds=[20], posterior=truss).frequency_hz == truss.bridge.modes[2].frequency
    )


def test_matrices_with_no_deck_or_places_are_updated_and_reported(tmp_path, run_shm):
    forms.as_matrices(tmp_path)
    shapes = [f"{{ A = {np.sin(mode * np.pi / 5)}, B = {np.sin(mode * np.pi * 0.6)} }}" for mode in (1, 2)]
    (file := tmp_path / "bridge.toml").write_text(
        'name = "Matrices"\n[structure]\ntype = "imported"\nmass = "M.mtx"\ndofs = "dofs.csv"\n'
        'members = { a.stiffness = "K1.mtx", b.stiffness = "K2.mtx" }\n'
        '[sensors]\nA = { quantity = "acceleration", node = 5 }\n'
        'B = { quantity = "acceleration", node = 13 }\n'
        '[priors]\n"structure.stiffness_factor" = { cov = 0.3 }\n'
        + "".join(
            f"[[modes]]\nfrequency = {1.1 * mode**2 * FIRST_HZ}\nshape = {shape}\n"
            for mode, shape in enumerate(shapes, 1)
        )
    )
    found = run_shm("update", file, "--out", tmp_path / "out", "--draws", DRAWS, "--json").json
    assert found["parameters"]["structure.stiffness_factor"]["mean"] == pytest.approx(1.21, rel=0.01)
    assert "from matrices" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))["comparisons"]
    assert run_shm("model", file, "--plot", tmp_path / "plot.html").status == 2


def test_exported_modes_are_updated_and_a_change_of_their_files_is_noticed(tmp_path):
    priors = {"structure.modes.1.frequency": {"cov": 0.1}, "structure.damping": {"low": 0.002, "high": 0.04}}
    modes = [{"frequency": 0.93 * FIRST_HZ, "damping": "0.8 %"}]
    bridge = parse({"name": "Modes", "structure": forms.as_modes(tmp_path), "priors": priors, "modes": modes})
    result = shm.update(bridge, draws=DRAWS, seed=1)
    for estimate, truth in zip(result.estimates, (0.93 * FIRST_HZ, 0.008), strict=True):
        assert estimate.posterior.low < truth < estimate.posterior.high < 0.97 * estimate.prior.high
    assert result.calibration.changes_in(bridge) == []
    forms.as_modes(tmp_path, modes=5)
    assert result.calibration.changes_in(bridge) == ["structure.contents"]


def test_the_confederation_bridge_meets_its_measured_frequency_with_walls_that_could_be_built():
    bridge = shm.load(cases.MODELS / "confederation.toml")
    updated = shm.update(bridge, draws=DRAWS, seed=1).calibration.likeliest_bridge(bridge)
    before, after = (cases.vertical_modes(each)[1][0] for each in (bridge, updated))
    assert abs(after - 0.5) < 0.02 < abs(before - 0.5)
    members = updated.structure.members
    assert all(0.3 < members[wall].thickness < 0.7 for wall in ("top_slab", "bottom_slab", "webs"))


def beam_with(*modes):
    sensors = {name: {"quantity": "acceleration", "x": x} for name, x in (("A", 7), ("B", 19))}
    return parse({"name": "Beam", "structure": forms.as_beam(), "sensors": sensors, "modes": modes})


def paired(bridge):
    state = ForwardModel(bridge, [], 30.0).state(bridge)
    measured = given_modes.measure_with_given_modes(bridge, None, lambda stage, done: None)
    return pair_modes(measured.modes.modes, state, [state, state]), measured.warnings


def test_modes_pair_without_shapes_above_30_hz_and_as_the_file_states():
    assert paired(beam_with(*({"frequency": n**2 * FIRST_HZ} for n in (5, 1, 2))))[0] == {0: 0, 1: 1, 4: 2}
    assert paired(beam_with({"frequency": 2 * FIRST_HZ, "mode": 2}))[0] == {1: 0}
    with pytest.raises(InputError, match=r"modes\.0\.mode"):
        paired(beam_with({"frequency": 3, "mode": 50}))


def test_shapes_with_up_as_positive_are_taken_so():
    bridge = cases.measured_truss({}, seed=1)
    turned = [
        mode.model_copy(
            update={
                "shape": {name: -value if name[0] == "V" else value for name, value in mode.shape.items()}
            }
        )
        for mode in bridge.modes
    ]
    assert paired(bridge) == ({number: number for number in range(6)}, ())
    pairs, warnings = paired(bridge.model_copy(update={"modes": tuple(turned)}))
    assert (len(pairs), "with up" in warnings[0]) == (6, True)


def test_a_mode_that_is_given_and_identified_counts_once(monkeypatch):
    bridge = beam_with({"frequency": 3.2, "shape": {"A": 1, "B": 1}})
    given = given_modes.as_mode(bridge.modes[0])
    found = [
        replace(given, frequency_hz=hz, shape={"A": 1, "B": b}, method="ssi")
        for hz, b in ((3.21, 1), (3.25, -1), (12, 1))
    ]
    monkeypatch.setattr(
        given_modes, "measure", lambda *given: Measurements(None, ModalResult(tuple(found)), ())
    )
    modes = given_modes.measure_with_given_modes(bridge, None, print).modes.modes
    assert [mode.frequency_hz for mode in modes] == [3.2, 3.25, 12]


@pytest.mark.parametrize(
    ("mode", "message"), [({"shape": {"C": 1}}, "no sensor 'C'"), ({"damping": 1.5}, "1.5 %")]
)
def test_a_faulty_table_is_refused(mode, message):
    with pytest.raises(InputError, match=message):
        beam_with({"frequency": 3, **mode})


def test_sensors_are_placed_where_a_spans_modes_are_orthogonal():
    priors = {f"structure.{key}": {"cov": 0.2} for key in ("flexural_rigidity", "mass_per_length")}
    bridge = parse({"name": "Beam", "structure": forms.as_beam(), "priors": priors})
    plan = shm.plan_sensors(bridge, 3, modes=3)
    # Sines are orthogonal at evenly spaced points.
    assert [sensor.x for sensor in plan.sensors.values()] == [SPAN / 4, SPAN / 2, 3 * SPAN / 4]
    assert plan.worst_mac < 1e-6
    # Frequencies fix only stiffness over mass, which leaves each with half its variance.
    assert [each.remaining for each in plan.unknowns.values()] == pytest.approx([0.5**0.5] * 2, rel=0.01)
    assert "look alike" in shm.plan_sensors(bridge, 1, modes=3).warnings[-1]


def test_the_command_plans_a_test_of_a_truss(run_shm):
    plan = run_shm("model", cases.MODELS / "truss.toml", "--sensors", 8, "--json").json["sensor_plan"]
    shapes = build_model(cases.truss(sensors=plan["sensors"])).modal_model([0.0], mode_count=6).sensor_modes
    shapes /= np.linalg.norm(shapes, axis=0)
    assert np.triu((shapes.T @ shapes) ** 2, 1).max() == pytest.approx(plan["worst_mac"])
    assert plan["worst_mac"] < 0.25
    assert plan["unknowns"]["structure.members.bottom_chords.stiffness_factor"]["informed"] == "well"
