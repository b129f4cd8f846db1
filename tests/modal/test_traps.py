"""Simulated records that mislead. benchmarks/modal_traps.py runs many more of them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import modal_traps as traps
from benchmarks.modal_cases import DECK, System, as_record, score_system, sines
from shm.modal import identify_modes
from shm.readers import read

SAMPLES = Path(__file__).parent / "samples"


def frequencies(result):
    return [mode.frequency_hz for mode in result.modes]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fading_ground", [3.4, 4.9, 6.0]),
        ("first_mode_on_flank", [3.3, 6.0]),
        ("hopping_fan", [4.7, 10.3]),
        ("four_mode_ringdown", [9, 25, 38, 48]),
    ],
)
def test_the_sample_files(name, expected):
    result = identify_modes(read(SAMPLES / f"{name}.csv.xz", rate=200 if "ringdown" in name else None))
    assert frequencies(result) == pytest.approx(expected, rel=0.01)
    assert bool(result.harmonics_hz) == (name == "hopping_fan")
    assert all(43 < tone < 43.7 for tone in result.harmonics_hz)


@pytest.mark.parametrize("trap", traps.TRAPS)
def test_each_trap_gives_the_true_modes(trap):
    cases = [trap(seed) for seed in range(700, 705)]
    assert sum(score_system(identify_modes(record), system).is_exact for record, system in cases) >= 4


def test_a_forced_response_that_is_fitted_as_a_decay_gets_no_small_deviations():
    result = identify_modes(read(SAMPLES / "fading_ground.csv.xz"), excitation="transient")
    assert "still being forced" in result.warnings[0]
    for mode in result.modes:
        assert min(abs(mode.frequency_hz - np.array([3.4, 4.9, 6.0]))) < 3 * mode.frequency_sd_hz


def test_the_loads_peak_is_named():
    result = identify_modes(traps.first_mode_on_flank(1)[0])
    assert any("treated as a peak in the load" in warning for warning in result.warnings)


def test_a_peak_that_is_no_mode_is_named():
    # In 25 s the first mode has too few cycles for its damping to be known.
    slow = replace(DECK, frequencies=(1.5, 7.1, 13.4), duration_s=25, noise=0.01)
    result = identify_modes(slow.record(700))
    assert frequencies(result) == pytest.approx([7.1, 13.4], rel=0.01)
    assert any("No mode explains the strong peak of the spectrum at 1.5" in text for text in result.warnings)


def test_a_tone_that_sweeps_is_a_harmonic():
    record = DECK.record(701)
    tone = np.sin(2 * np.pi * np.cumsum(19 * (1 + 0.008 * np.sin(record.time_s / 9))) / 50)
    result = identify_modes(as_record(record.to_array() + 0.003 * np.outer(tone, DECK.shapes[1]), 50))
    assert score_system(result, DECK).is_exact
    assert max(abs(np.array(result.harmonics_hz) - 19)) < 0.2


def test_a_mode_of_one_channel_is_local():
    shapes = np.vstack([sines(2, np.linspace(0.15, 0.85, 5)), [0.05, 1, -0.08, 0.02, 0]])
    record = System((2.6, 7.1, 17.9), (0.015, 0.012, 0.005), shapes, 50, 200).record(700)
    result = identify_modes(record)
    assert [mode.local for mode in result.modes] == [False, False, True]
    assert "appears on c1 alone" in result.warnings[0]
    assert not any(mode.local for mode in identify_modes(record.select(["c1", "c4"])).modes)


def test_a_long_record_gives_the_modes_of_a_short_one(monkeypatch):
    record = DECK.record(702)
    whole = identify_modes(record)
    for module in ("settings", "ssi.ambient"):
        monkeypatch.setattr(f"shm.modal.{module}.LONG_SAMPLES", 5000)
    monkeypatch.setattr("shm.modal.settings.PIECE_SAMPLES", 3000)
    parted = identify_modes(record)
    assert frequencies(parted) == pytest.approx(frequencies(whole), rel=1e-5)
    np.testing.assert_allclose(parted.spectrum.singular_values, whole.spectrum.singular_values, rtol=1e-3)


def test_what_remains_of_a_pure_tone_is_no_mode():
    result = identify_modes(as_record((0.01 * np.sin(np.arange(3000) / 5)).round(5)[:, None], 100))
    assert (result.modes, result.harmonics_hz) == ((), pytest.approx([10 / np.pi], rel=1e-3))
