"""Runs made from the closed form of a simple span's moment, with a known vibration added."""

import numpy as np
import pytest

import shm
from shm.config import parse
from shm.crossings import find_crossings
from shm.records import Channel, Record
from shm.updating.impact import measure_records

SPAN, RATE, LOADS, SPACING = 20.0, 100.0, (60e3, 120e3), 4.0
STATIC_PEAK = (120e3 * 5 + 60e3 * 3) / 1e10  # heavy axle at midspan, and a depth of 1 m


def strain(speed, *, entry=2.0, swing=0.0, loads=LOADS, seed=0, after=5.0):
    """The vibration peaks with the static response, so the impact factor is exactly `swing`."""
    time = np.arange(0, entry + (SPAN + SPACING) / speed + after, 1 / RATE)
    front = (time - entry) * speed
    static = sum(
        load * np.clip(SPAN / 2 - np.abs(front - offset - SPAN / 2), 0, None) / 2
        for load, offset in zip(loads, (0, SPACING), strict=True)
    )
    since_peak = time - entry - (SPAN / 2 + SPACING) / speed
    ringing = np.cos(2 * np.pi * 5 * since_peak) * np.exp(-0.6 * np.abs(since_peak)) * (front > 0)
    return static / 1e10 + STATIC_PEAK * (
        swing * ringing + np.random.default_rng(seed).normal(0, 3e-4, len(time))
    )


def measure(logged, signals, *, with_model=True, **run_keys):
    tables = {
        "name": "span",
        "vehicles": {"truck": {"model": "forces", "axle_loads": LOADS, "axle_spacings": [SPACING]}},
        "sensors": {"S": {"quantity": "strain", "x": 10, "depth": 1}},
        "runs": [
            {"file": f"{n}.csv", "vehicle": "truck", "speed": v, **run_keys} for n, v in enumerate(logged)
        ],
    }
    if with_model:
        tables["structure"] = {
            "type": "beam",
            "spans": [SPAN],
            "flexural_rigidity": 1e10,
            "mass_per_length": 6000,
        }
    return measure_records(parse(tables), [Record((Channel("S", one, "strain"),), RATE) for one in signals])


@pytest.mark.parametrize("with_model", [True, False])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_impact_factor_is_found_through_offset_and_drift(with_model, sign):
    signals = [strain(2.0), strain(20.0, swing=0.2)]
    drifting = [sign * one + STATIC_PEAK * np.linspace(3, 3.2, len(one)) for one in signals]
    crawl, run = measure([2, 20], drifting, with_model=with_model).runs
    assert (crawl.crawl, run.crawl, run.method, run.flagged) == (True, False, "crawl", False)
    assert run.sensors["S"].static_peak == pytest.approx(STATIC_PEAK, rel=0.004)
    assert run.sensors["S"].impact_factor == pytest.approx(0.2, abs=0.005)


@pytest.mark.parametrize("with_model", [True, False])
def test_a_wrong_logged_speed_is_corrected_with_a_warning(with_model):
    signals = [strain(2.0), strain(10.0, swing=0.1), strain(20.0, entry=3.3, swing=0.1)]
    _, right, wrong = measure([2, 10, 9], signals, with_model=with_model).runs
    assert wrong.speed_m_s == pytest.approx(20, rel=0.02)
    assert wrong.entry_time_s == pytest.approx(3.3, abs=0.02 if with_model else 0.1)
    assert "logged speed" in wrong.warnings[0]
    assert not wrong.flagged
    assert not right.warnings


def test_a_fast_run_logged_as_a_crawl_is_no_static_reference():
    (run,) = measure([2], [strain(12.0, swing=0.2)]).runs
    assert (run.crawl, run.method) == (False, "influence_fit")


@pytest.mark.parametrize(
    ("with_model", "method", "error"), [(True, "influence_fit", 0.01), (False, "low_pass", 0.03)]
)
def test_without_a_crawl_the_fallback_is_named(with_model, method, error):
    (run,) = measure([12], [strain(12.0, swing=0.2)], with_model=with_model).runs
    assert run.method == method
    assert any(method in warning for warning in run.warnings)
    assert run.sensors["S"].impact_factor == pytest.approx(0.2, abs=error)


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        (strain(15.0, loads=(90e3, 180e3)), "times as large"),
        (np.random.default_rng(0).normal(0, 1e-7, 800), "no crossing"),
        (strain(15.0)[:305], "only part"),
    ],
)
def test_a_run_that_is_not_as_logged_is_flagged_and_still_listed(odd, reason):
    runs = measure([2, 15, 20], [strain(2.0), odd, strain(20.0, swing=0.3)]).runs
    assert [run.flagged for run in runs] == [False, True, False]
    assert reason in runs[1].warnings[0]


def test_a_crawl_that_most_runs_contradict_is_not_the_reference():
    signals = [strain(2.0, loads=(30e3, 60e3)), strain(2.0), strain(20.0, swing=0.1)]
    light, _, run = measure([2, 2, 20], signals).runs
    assert light.flagged
    assert run.sensors["S"].impact_factor == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("with_model", [True, False])
def test_a_crawl_that_bounces_is_said_to_understate_the_factors(with_model):
    (run,) = measure([2], [strain(2.0, swing=0.15)], with_model=with_model).runs
    assert "too low by as much" in run.warnings[0]


def test_a_spike_is_not_taken_for_the_peak():
    spiked = strain(20.0, swing=0.1)
    spiked[240] += 2 * STATIC_PEAK
    run = measure([2, 20], [strain(2.0), spiked]).runs[1]
    assert run.sensors["S"].impact_factor == pytest.approx(0.1, abs=0.005)
    assert "spike" in run.warnings[0]


@pytest.mark.parametrize("fault", ["gap", "clipped"])
def test_a_peak_that_was_not_recorded_is_not_reported(fault):
    signal = strain(20.0, swing=0.3)
    if fault == "gap":
        signal[262:278] = np.nan
    else:
        signal = np.minimum(signal, 0.85 * STATIC_PEAK)
    run = measure([2, 20], [strain(2.0), signal]).runs[1]
    assert np.isnan(run.sensors["S"].impact_factor)
    assert any(fault in warning for warning in run.warnings)


def test_a_noisy_crawl_does_not_raise_the_static_peak():
    noisy = strain(1.0) + np.random.default_rng(1).normal(0, 0.015 * STATIC_PEAK, len(strain(1.0)))
    assert measure([1], [noisy]).runs[0].sensors["S"].static_peak == pytest.approx(STATIC_PEAK, rel=0.01)


def test_crossings_are_found_in_a_drifting_stream():
    pieces = [strain(8.0, entry=20, swing=swing, after=27, seed=n) for n, swing in enumerate((0.1, 0.3, 0.2))]
    values = np.concatenate(pieces) + np.linspace(0, STATIC_PEAK / 2, sum(map(len, pieces)))
    found = find_crossings(Record((Channel("S", values, "strain"),), RATE), first_frequency_hz=5.0)
    assert [one.start_s for one in found] == pytest.approx([20, 70, 120], abs=0.6)
    assert [one.sensors["S"].impact_factor for one in found] == pytest.approx([0.1, 0.3, 0.2], abs=0.025)


def test_resonance_about_zero_gets_no_impact_factor():
    time = np.arange(int(120 * RATE)) / RATE
    values = 180e-6 * np.sin(2 * np.pi * 2.1 * time) * (np.abs(time - 60) < 6)
    values += np.random.default_rng(0).normal(0, 2e-7, len(time))
    (found,) = find_crossings(Record((Channel("S", values, "strain"),), RATE))
    assert found.sensors["S"].peak == pytest.approx(180e-6, rel=0.05)
    assert np.isnan(found.sensors["S"].impact_factor)


def test_noise_alone_holds_no_crossing():
    noise = np.random.default_rng(0).normal(0, 1e-6, 60_000)
    assert find_crossings(Record((Channel("S", noise, "strain"),), RATE)) == ()


# Computed independently from the Nebraska load tests, as peak over mean crawl peak.
FIELD = {
    "ashland": {
        "15MPH_08": 0.197, "30MPH_01": 0.163, "30MPH_03": 0.107, "45MPH_01": 0.109, "45MPH_03": 0.057,
        "15MPH_10": 0.152, "15MPH_05": 0.022, "15MPH_06": 0.120,
    },
    "lincoln": {"25MPH_01": -0.097, "25MPH_05": -0.099, "50MPH_01": 0.091, "50MPH_03": 0.141},
}  # fmt: skip


def field_test(name, shared):
    """With the runs from which the known factors were computed."""
    bridge = shm.load(f"models/{name}.toml", shared / "field" / name)
    return bridge.model_copy(
        update={"runs": [run for run in bridge.runs if bridge.data_path(run.file).exists()]}
    )


@pytest.mark.parametrize("name", FIELD)
def test_real_load_tests_give_their_known_impact_factors(name, shared):
    runs = shm.measure_impact(field_test(name, shared)).to_dict()["runs"]
    found = {run["file"].split("_", 1)[1][:8]: run for run in runs if not run["crawl"]}
    for label, expected in FIELD[name].items():
        assert found[label]["sensors"]["midspan"]["impact_factor"] == pytest.approx(expected, abs=0.005)
    assert [label for label, run in found.items() if run["flagged"]] == ["15MPH_04"] * (name == "ashland")


def test_a_real_run_logged_in_the_wrong_lane_is_flagged(shared):
    bridge = shm.load("models/ashland.toml", shared / "field" / "ashland")
    runs = [
        run.model_copy(update={"lane": "middle"}) if "15MPH_06" in run.file else run for run in bridge.runs
    ]
    flagged = [
        run.file[5:13]
        for run in shm.measure_impact(bridge.model_copy(update={"runs": runs})).runs
        if run.flagged
    ]
    assert flagged == ["15MPH_04", "15MPH_06"]


@pytest.mark.parametrize(("name", "most"), [("ashland", 0.08), ("lincoln", 0.115)])
def test_real_runs_without_their_crawls_err_on_the_safe_side(name, most, shared):
    bridge = field_test(name, shared)
    at_speed = bridge.model_copy(update={"runs": [run for run in bridge.runs if not run.is_crawl]})
    found = {run.file.split("_", 1)[1][:8]: run for run in shm.measure_impact(at_speed).runs}
    for label, expected in FIELD[name].items():
        assert 0 < found[label].sensors["midspan"].impact_factor - expected < most


def test_a_crawling_train_that_fills_its_record_is_timed_and_zeroed():
    train = parse({"name": "line", "vehicles": {"freight": {"preset": "Fatigue7"}}}).vehicles["freight"]
    front = 2.5 * np.arange(-6, 93, 1 / RATE)
    static = sum(
        load * np.clip(15 - np.abs(front - offset - 15), 0, None) / 2e10
        for load, offset in zip(train.axle_loads, train.offsets, strict=True)
    )
    values = static + static.max() * np.random.default_rng(0).normal(0.3, 0.002, len(front))
    tables = {
        "name": "line",
        "structure": {"spans": [30], "flexural_rigidity": 1e10, "mass_per_length": 5000},
        "sensors": {"gauge": {"quantity": "strain", "x": 15, "depth": 1}},
        "runs": [{"file": "crawl.csv", "vehicle": "Fatigue7", "speed": 2.5}],
    }
    (run,) = measure_records(parse(tables), [Record((Channel("gauge", values, "strain"),), RATE)]).runs
    assert run.speed_m_s == pytest.approx(2.5, rel=0.01)
    assert run.sensors["gauge"].peak == pytest.approx(static.max(), rel=0.01)
