"""Which identified modes a model may be tuned to, on simulated ringing."""

import numpy as np
import pytest

from benchmarks import updating_cases as cases
from shm.config import parse
from shm.modal import Mode
from shm.records import Channel, Record
from shm.updating.deck_modes import deck_modes, moves_in_unison

GAUGES = ["a", "b", "c", "d"]
BRIDGE = parse(cases.girder_bridge([10.0], sensors={"mean": cases.gauge(5.0, 0.3, columns=GAUGES)}))


@pytest.mark.parametrize(
    ("mean", "gauges", "expected"),
    [(1.0, [0.7, 1.3, 1.2, 0.8], True), (0.1, [1, 0.4, 0.3, 1], False), (0.3, [0.1, 0.1, 0.1, 0.9], False)],
    ids=["bending", "twist whose signs were lost", "one edge"],
)
def test_a_mode_of_the_whole_section_shows_in_the_gauges_mean(mean, gauges, expected):
    shape = {"mean": mean, **dict(zip(GAUGES, gauges, strict=True))}
    assert moves_in_unison(BRIDGE, Mode(10.0, 0.1, 0.02, 0.01, shape, complexity=0.9)) == expected


def ringing(frequency_hz, seed):
    time = np.arange(1200) / 200 - 1
    values = np.sin(2 * np.pi * frequency_hz * time) * np.exp(-0.04 * 2 * np.pi * frequency_hz * abs(time))
    values = values * (time > 0) + 0.002 * np.random.default_rng(seed).standard_normal(len(time))
    return Record((Channel("mean", values, "acceleration", "m/s^2"),), 200.0)


@pytest.mark.parametrize(("other_half_hz", "expected"), [(8.0, [8.0]), (12.0, [])])
def test_a_broad_peak_is_a_mode_only_if_both_halves_of_the_runs_show_it(other_half_hz, expected):
    records = [ringing(other_half_hz if number % 2 else 8.0, number) for number in range(8)]
    found = deck_modes(BRIDGE, lambda channels: (records, ["transient"] * 8))
    assert [mode.frequency_hz for mode in found.modes] == pytest.approx(expected, rel=0.01)
    assert any("does not recur" in warning for warning in found.warnings) != bool(expected)
