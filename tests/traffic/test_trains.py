"""Trains as vehicles, and their crossings against CALDINTAV's."""

import pytest

import shm
from benchmarks.railway_cases import CROSSINGS, SPAN_5, simple_span, span_tables
from shm.config import parse
from shm.config.traffic.vehicles import Vehicle
from shm.errors import InputError


def vehicle(**keys):
    return parse({"name": "line", "vehicles": {"train": keys}}).vehicles["train"]


@pytest.mark.parametrize(("span", "train", "km_h", "modes", "sleepers", "mm", "peak"), CROSSINGS)
def test_a_crossing_is_caldintavs(span, train, km_h, modes, sleepers, mm, peak):
    bridge = simple_span(*span, railway={"sleeper_spacing": sleepers})
    sensors = shm.simulate(bridge, train, speed=f"{km_h} km/h", modes=modes).sensors
    assert sensors["middle"].peaks.item() == pytest.approx(peak, rel=0.01)
    assert 1e3 * sensors["sag"].peaks.item() == pytest.approx(mm, rel=0.01)


@pytest.mark.parametrize(
    ("name", "axles", "length", "kilonewtons"),
    [
        ("hslm a1", 50, 397.525, 8500),
        ("HSLM-A2", 48, 398.525, 9600),
        ("HSLM-A10", 36, 388.525, 7560),
        ("Fatigue1", 54, 262.1 - 1.4 - 1.8, 6630),
        ("fatigue-3", 60, 385.52 - 2 * 4.7, 9400),
        ("Fatigue7", 46, 196.5 - 1.4 - 1.6, 10350),
        ("AVE", 52, 200.15 + 193.16, 8429.2),
    ],
)
def test_a_ready_train_has_its_axles_length_and_weight(name, axles, length, kilonewtons):
    train = Vehicle(preset=name)
    assert (len(train.axle_loads), train.is_train) == (axles, True)
    assert (train.offsets[-1], sum(train.axle_loads) / 1e3) == pytest.approx((length, kilonewtons))


def test_hslm_b_and_the_weight_of_a_tonne_are_the_users():
    short = vehicle(preset="HSLM-B", axle_count=3, axle_spacing="250 cm")
    assert (short.axle_loads, short.offsets) == ((170e3,) * 3, (0, 2.5, 5))
    assert vehicle(preset="Fatigue7", tonne_force="9.81 kN").axle_loads[0] == pytest.approx(22.5 * 9810)


def test_cars_are_coupled_at_their_buffers():
    cars = [
        {"axle_loads": ["200 kN", "180 kN"], "distances": [1, 5, 2]},
        {"axle_loads": "100 kN", "distances": [1.5, "10 m", 0.5], "count": 2},
    ]
    train = vehicle(cars=cars)
    assert train.offsets == (0, 5, 8.5, 18.5, 20.5, 30.5)
    assert train.axle_loads == (2e5, 1.8e5, 1e5, 1e5, 1e5, 1e5)
    assert vehicle(**train.model_dump(exclude_unset=True)) == train


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"preset": "HSLM-B", "axle_count": 10}, "axle_count and axle_spacing"),
        ({"preset": "HSLM-A11"}, "Did you mean 'HSLM-A1"),
        ({"axle_loads": [1e5, 1e5], "axle_spacing": 3}, "train.axle_spacing: this key is only for"),
        ({"cars": [{"axle_loads": [1, 2, 3], "distances": [1, 5, 2]}]}, "cars.0.axle_loads: there are 3"),
        ({"cars": [{"axle_loads": 1, "distances": [1, 2], "cuont": 2}]}, "Did you mean 'count'"),
        ({"cars": [{"axle_loads": 1, "distances": [1, 5, 2], "count": 201}]}, "more than 400 axles"),
        ({"preset": "AVE", "cars": [{"axle_loads": 1, "distances": [1, 2]}]}, "both a preset and cars"),
        ({"preset": "AVE", "top_speed": 300}, "Give the unit"),
    ],
)
def test_a_faulty_train_is_explained(keys, words):
    with pytest.raises(InputError, match=words):
        vehicle(**keys)


def test_a_run_may_name_a_ready_train_but_not_in_place_of_the_files_own():
    tables = {"name": "line", "runs": [{"file": "a.csv", "vehicle": "AVE", "speed": 50}]}
    assert len(parse(tables).vehicles["AVE"].axle_loads) == 52
    with pytest.raises(InputError, match=r"no \[vehicles.AVE\]"):
        parse(tables | {"vehicles": {"ave": {"axle_loads": [1e5]}}})


def test_sleepers_lower_the_static_peak_of_a_moment_as_statics_says():
    tables = span_tables(*SPAN_5, railway={"sleeper_spacing": 0.6}, vehicles={"axle": {"axle_loads": [1e5]}})
    bridge = parse(tables | {"sensors": {"moment": {"quantity": "moment", "x": 2.5}}})
    assert shm.simulate(bridge, speed=20).sensors["moment"].static_peak == pytest.approx(1e5 * (5 - 0.6) / 4)
