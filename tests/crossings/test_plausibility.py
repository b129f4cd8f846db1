"""Slips in the bridge file, against a simple span's closed form in sine modes."""

import numpy as np
import pytest
from scipy import signal

from shm.config import parse
from shm.records import Channel, Record
from shm.updating.impact import measure_records

SPAN, RIGIDITY, MASS, LOAD, RATE = 24.0, 1.5e10, 9500.0, 2e5, 200.0
PLACES = {"near": 6.0, "far": 20.0}


def crossing(speed):
    """The sensors' record, and their true static peaks. Only the first three modes vibrate."""
    time = np.arange(0, 6 + SPAN / speed, 1 / RATE)
    waves = np.arange(1, 30) * np.pi / SPAN
    omega = waves**2 * np.sqrt(RIGIDITY / MASS)
    static = (
        np.sin(np.outer(np.clip((time - 2) * speed, 0, SPAN), waves)) * 2 * LOAD / (MASS * SPAN * omega**2)
    )
    moving = static.copy()
    for mode, w in enumerate(omega[:3]):
        moving[:, mode] = signal.lsim(([w * w], [1, 0.04 * w, w * w]), static[:, mode], time)[1]
    channels = tuple(Channel(name, moving @ np.sin(waves * x), "deflection") for name, x in PLACES.items())
    return Record(channels, RATE), {name: (static @ np.sin(waves * x)).max() for name, x in PLACES.items()}


def measure(speeds, *, logged=None, load=LOAD, direction="forward", sign=1, places=PLACES):
    bridge = parse(
        {
            "name": "span",
            "structure": {"spans": [SPAN], "flexural_rigidity": RIGIDITY, "mass_per_length": MASS},
            "lanes": {"only": {"y": 0, "direction": direction}},
            "vehicles": {"axle": {"axle_loads": [load]}},
            "sensors": {name: {"quantity": "deflection", "x": x} for name, x in places.items()},
            "runs": [{"file": f"{v}.csv", "vehicle": "axle", "speed": v} for v in logged or speeds],
        }
    )
    records = [crossing(speed)[0] for speed in speeds]
    signed = [
        Record((Channel("near", sign * one["near"].values, "deflection"), one["far"]), RATE)
        for one in records
    ]
    return measure_records(bridge, signed)


@pytest.mark.parametrize("load", [LOAD, LOAD / 2.5])
def test_a_model_that_is_roughly_right_gets_no_warning(load):
    assert measure([2, 20], load=load).warnings == ()


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"sign": -1}, "near has the opposite sign"),
        ({"load": LOAD / 1000}, "1000 times the model's"),
        ({"direction": "backward"}, "the other way"),
        ({"places": PLACES | {"near": 0.0}}, "near shows the vehicle"),
        ({"logged": [7.2, 72]}, "Most runs show about 0.28 times"),
    ],
)
def test_a_slip_is_named_first(slip, words):
    assert words in measure([2, 20], **slip).warnings[0]


def test_a_common_factor_is_seen_through_the_drivers_own_errors():
    warnings = measure([2, 14, 16, 15, 21, 19], logged=[2, 20, 20, 25, 25, 30]).warnings
    assert "a span that is too short" in warnings[0]


def test_one_wrong_speed_is_not_blamed_on_the_units():
    assert not any("Most runs" in warning for warning in measure([2, 20], logged=[2, 30]).warnings)


@pytest.mark.parametrize("speed", [12, 20, 28])
def test_without_a_crawl_inertia_does_not_pass_for_static_load(speed):
    (run,) = measure([speed]).runs
    assert run.method == "influence_fit"
    # A half sine at this speed is amplified by about the square of its frequency over the span's.
    amplification = (speed * SPAN / (np.pi * np.sqrt(RIGIDITY / MASS))) ** 2
    true = crossing(speed)[1]["near"]
    assert run.sensors["near"].static_peak == pytest.approx(true, rel=amplification / 2)


def test_a_static_crossing_with_another_influence_line_gets_no_factor(shared):
    import shm

    result = shm.measure_impact(shm.load(shared / "faults" / "impact" / "slab.toml"))
    assert np.isnan(result.runs[0].sensors["mid"].impact_factor)
    assert any("no free vibration follows" in warning for warning in result.warnings)
