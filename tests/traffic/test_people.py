"""Footfall, and the response to it, against closed forms and an independent integration."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from shm.bridges import build_model, reanalyser
from shm.config import parse
from shm.config.paths import with_number
from shm.errors import InputError
from shm.traffic.people import accelerations, footfall

SPAN, LINE_MASS, MODAL_MASS, OMEGA, RATIO = 30.0, 1000.0, 15_000.0, 4 * np.pi, 0.005
RIGIDITY = LINE_MASS * OMEGA**2 * (SPAN / np.pi) ** 4
DAMPER = {"x": 12.0, "mass": 400, "frequency": 1.95, "damping_ratio": 0.09}


def span(sensors=None, **keys):
    structure = {"spans": [SPAN], "flexural_rigidity": RIGIDITY, "mass_per_length": LINE_MASS}
    sensors = sensors or {"mid": {"quantity": "acceleration", "x": SPAN / 2}}
    return parse({"name": "Span", "structure": {**structure, "damping": RATIO, **keys}, "sensors": sensors})


@pytest.mark.parametrize(("force", "speed", "peak"), [(280, 1.7, 0.8442), (910, 3.0, 1.8447)])
def test_a_moving_harmonic_force_gives_the_published_peak(force, speed, peak):
    model, times = build_model(span()).modal_model([0.0], mode_count=1), np.arange(0, SPAN / speed, 0.005)
    found = accelerations(model, 0.005, speed * times, force * np.sin(OMEGA * times))
    assert np.abs(found).max() == pytest.approx(peak, rel=0.002)


def test_a_walker_on_a_span_with_a_damper_matches_an_independent_integration():
    steps, times, waves = footfall("walking", 1.9), np.arange(0, 6, 0.005), np.array([1, 2]) * np.pi / SPAN
    omegas, omega = OMEGA * np.array([1, 4]), 2 * np.pi * DAMPER["frequency"]

    def rates(time, state):
        q, u, rate, speed = state[:2], state[2], state[3:5], state[5]
        there = np.sin(waves * DAMPER["x"])
        pull = omega**2 * (u - there @ q) + 2 * DAMPER["damping_ratio"] * omega * (speed - there @ rate)
        load = np.sin(waves * (SPAN - 1.5 * time)) * steps.force(time) + there * DAMPER["mass"] * pull
        return [*rate, speed, *(load / MODAL_MASS - 2 * RATIO * omegas * rate - omegas**2 * q), -pull]

    states = solve_ivp(rates, (0, 6), np.zeros(6), "DOP853", times, rtol=1e-8, atol=1e-12).y.T
    expected = [np.sin(waves * 9) @ rates(*each)[3:5] for each in zip(times, states, strict=True)]
    bridge = span({"a": {"quantity": "acceleration", "x": 9}}, dampers={"one": DAMPER})
    model = build_model(bridge, refinement=4).modal_model([0.0], mode_count=2)
    found = accelerations(model, 0.005, SPAN - 1.5 * times, steps.force(times))
    assert model.sensors == ("a",)
    assert found[0] == pytest.approx(expected, abs=0.001 * np.abs(expected).max())


def test_a_standing_force_reaches_resonance_in_each_direction_and_load_case():
    sensors = {
        "up": {"quantity": "acceleration", "x": 15},
        "aside": {"quantity": "acceleration", "x": 15, "direction": "lateral"},
        "sag": {"quantity": "deflection", "x": 15},
    }
    model = build_model(span(sensors, lateral_rigidity=RIGIDITY / 4, damping=0.05)).modal_model(
        [0], mode_count=2
    )
    times = np.arange(0, 30, 0.01)
    vertical = np.outer([100, 200], np.sin(OMEGA * times))
    found = accelerations(model, 0.01, 15.0, vertical, 30 * np.sin(OMEGA / 2 * times))[..., -500:]
    amplitudes = np.sqrt(2 * (found[:, :2] ** 2).mean(axis=-1))
    assert amplitudes == pytest.approx(np.array([[100, 30], [200, 30]]) / (0.1 * MODAL_MASS), rel=0.003)
    assert np.isnan(found[:, 2]).all()


def test_a_lateral_force_needs_a_model_that_sways():
    with pytest.raises(InputError, match="lateral force"):
        accelerations(build_model(span()).modal_model([0.0]), 0.01, 15.0, lateral=np.ones(9))


def test_reanalysis_follows_a_dampers_numbers():
    bridge = span(lateral_rigidity=RIGIDITY / 4, dampers={"one": DAMPER})
    changed = with_number(bridge, ("structure", "dampers", "one", "frequency"), 2.2)
    model = reanalyser(bridge, [changed], [0.0], 3)(changed)
    assert model.sensors == ("mid",)
    assert model.dampers[0].stiffness == pytest.approx(400 * (2 * np.pi * 2.2) ** 2)
    assert abs(model.damper_modes[0, 1]) == pytest.approx(np.sin(0.4 * np.pi) / MODAL_MASS**0.5, rel=1e-3)


def test_load_factors():
    walk = footfall("walking", 2.0, weight=1.0)
    assert walk.amplitudes == pytest.approx([0.4305, 0.0914, 0.0714, 0.065])
    assert footfall("walking", 2.6, weight=1.0).amplitudes[0] == 0.56
    sway = footfall("walking", 2.0, direction="lateral")
    assert (list(sway.frequencies_hz), list(sway.amplitudes)) == ([1, 2], pytest.approx([35, 7]))
    assert footfall("running", 3.0).is_unconfirmed
    assert not footfall("running", 3.0, factors=[1.3]).is_unconfirmed


@pytest.mark.parametrize("contact", [0.25, 1 / 3, 0.5, 2 / 3])
def test_jumps_are_the_series_of_half_sine_pulses(contact):
    times = np.arange(-0.5, 0.5, 1e-4)
    pulse = np.where(np.abs(times) < contact / 2, np.cos(np.pi * times / contact), 0) * np.pi / (2 * contact)
    waves = np.cos(2 * np.pi * np.outer(np.arange(1, 5), times))
    expected = 2 * (waves * pulse).mean(axis=1) @ waves
    found = footfall("jumping", 1.0, weight=1.0, contact_ratio=contact).force(times)
    assert np.abs(found - expected).max() < 1e-4
