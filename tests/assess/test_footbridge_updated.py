"""A simulated footbridge that is updated from its modes, and then checked under people."""

import numpy as np
import pytest

import shm
from shm.assess.footbridge import assess_footbridge
from shm.config import parse

#: As stated, its second lateral mode is above its first vertical one. The measurements put it below.
TABLES = {
    "name": "Simulated footbridge",
    "structure": {
        "spans": [50],
        "flexural_rigidity": 1.7e10,
        "lateral_rigidity": 1.17e9,
        "mass_per_length": 2500,
        "damping": 0.01,
    },
    "assess": {
        "traffic": "foot",
        "walkway_width": 3,
        "footbridge": {"methods": ["hivoss", "setra"], "densities": [0.5]},
    },
    "modes": [{"frequency": 1.8, "frequency_sd": 0.002, "damping": 0.004, "damping_sd": 0.0002, "mode": 2}],
    "priors": {"structure.flexural_rigidity": {"cov": 0.2}, "structure.damping": {"cov": 0.5}},
}


@pytest.fixture(scope="module")
def updated():
    return shm.update(parse(TABLES), draws=300)


def test_a_measured_mode_takes_its_own_damping_and_the_others_are_named(updated):
    result = assess_footbridge(updated.bridge, updated)
    (case,) = [case for case in result.cases if (case.method, case.direction) == ("hivoss", "vertical")]
    peak, spread = 1.089 * np.sqrt(0.015 / 0.004), 1.645 * np.hypot(0.05, 0.1) / 2
    assert (result.model, case.mode, case.passed) == ("updated", 3, False)
    assert (case.peak, case.low, case.high) == pytest.approx(peak * np.exp([0, -spread, spread]), rel=0.03)
    assert [mode.damping_source for mode in result.modes[:3]] == ["fitted", "fitted", "measured"]
    assert any(text.startswith("The damping of modes 1 and 2 was not measured") for text in result.warnings)
    (design,) = [each for each in result.dampers if each.mode == 3]
    assert 0.2 < design.probability < 0.8
    heavier = 1.001 * design.robust_mass_kg / design.mass_kg * design.mass_ratio
    assert (
        assess_footbridge(updated.bridge, updated, damper_mass_ratio=heavier).dampers[-1].probability > 0.92
    )
    assert "EXCEEDED" in repr(result)
    assert len(result.to_dataframe("detuning")) == 9 * len(result.detuning)


def test_a_change_of_design_is_not_hidden_by_the_measured_frequency(updated):
    heavier = updated.bridge.with_changes({"structure.added_mass_per_length": 2500})
    result = assess_footbridge(heavier, updated, size_dampers=False)
    assert result.modes[2].frequency_hz == pytest.approx(1.8 / np.sqrt(2), rel=0.01)
    assert result.modes[2].damping_source == "measured"


def test_the_report_has_a_section_and_a_conclusion(updated, tmp_path):
    updated.write_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    expected = ("Vibration under people:", "HiVoSS, harmonic", "Tuned mass dampers", "was not measured")
    assert [words for words in expected if words not in page] == []
