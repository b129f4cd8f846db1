"""The scripts in examples/, against answers found another way. `test_examples.py` runs speed_limit.py."""

import re
import runpy

import numpy as np
import pandas as pd
import pytest

from tests.manual import ROOT

EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """An example's variables."""
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_every_example_is_listed_tested_and_has_a_small_figure():
    names = sorted(script.stem for script in EXAMPLES.glob("*.py"))
    assert (
        sorted(re.findall(r"figures/(\w+)\.png", (EXAMPLES / "README.md").read_text(encoding="utf-8")))
        == names
    )
    assert [name for name in names if f"test_{name}" not in globals()] == ["speed_limit"]
    assert max((EXAMPLES / "figures" / f"{name}.png").stat().st_size for name in names) < 60_000


def test_load_test(run, shared):
    """The factors were computed from the mean of the gauges, without the product."""
    known = {"15MPH_08": 0.197, "30MPH_01": 0.163, "45MPH_03": 0.057, "15MPH_10": 0.152, "15MPH_05": 0.022}
    runs = run("load_test")["runs"]
    assert runs.impact_factor[list(known)].to_dict() == pytest.approx(known, abs=0.005)
    assert "15MPH_04" not in runs.index


def test_modes(run, shared):
    """The peaks of the record's spectrum."""
    assert run("modes")["modes"].to_dataframe().frequency_hz.tolist() == pytest.approx(
        [11.75, 16.9], rel=0.015
    )


def test_design(run):
    tables = {name: result.to_dataframe() for name, result in run("design")["crossings"].items()}
    # P a (3 L^2 - 4 a^2) / (48 EI) for each axle, at its distance a from the nearer support.
    rear = np.linspace(10, 20, 1001)
    axles = ((60e3, np.minimum(rear + 4.5, 25.5 - rear)), (120e3, np.minimum(rear, 30 - rear)))
    static = sum(load * a * (3 * 30**2 - 4 * a**2) for load, a in axles).max() / (48 * 40e9)
    assert tables["as drawn"].static_peak[0] == pytest.approx(static, rel=1e-3)
    assert tables["stiffer"].static_peak[0] == pytest.approx(static / 1.5, rel=1e-3)
    assert (tables["worn road"].impact_factor > tables["as drawn"].impact_factor).all()


def test_rating(run):
    """(Rn - 1.25 DC) / (gamma (LL + IM)), with LL + IM = 0.626 (1.33 x 890 + 338) kip ft."""
    found = run("rating")
    for name, capacity in (("rating", 2873), ("corroded", 1800)):
        by_hand = [(capacity - 1.25 * 569.3) / (gamma * 952.6) for gamma in (1.75, 1.35)]
        assert found[name].to_dataframe().factor[:2].tolist() == pytest.approx(by_hand, rel=1e-3)
    assert (found["rating"].needs_posting, found["corroded"].needs_posting) == (False, True)


def test_updating(run):
    found = run("updating")
    table = found["result"].to_dataframe()
    for path, true in (
        ("structure.flexural_rigidity", found["TRUE_RIGIDITY"]),
        ("structure.damping", found["DAMPING"]),
    ):
        assert table.low[path] < true < table.high[path]
    assert table["mean"]["structure.flexural_rigidity"] == pytest.approx(found["TRUE_RIGIDITY"], rel=0.02)


def test_drift(run):
    alarms = run("drift")["alarms"]
    assert alarms.onset.tolist() == [pd.Timestamp("2025-09-01", tz="UTC")]
    assert alarms["shifts.f1"][0] == pytest.approx(-0.01, abs=0.001)


def test_footbridge(run):
    """10.8 sqrt(zeta n) walkers of 280 N, spread over a half sine at resonance."""
    cases = run("footbridge")["cases"].query("mode == 1 and density == 0.2")
    force = 10.8 * np.sqrt(0.006 * 0.2 * 150) * 280 * 2 / np.pi
    assert cases.peak.tolist() == pytest.approx([force / (2 * 0.006 * 2500 * 50 / 2)], rel=0.01)


def test_trains(run):
    """CALDINTAV 3.0's peaks and their speeds at midspan. The deck's greatest may be a little higher."""
    trains = run("trains")["trains"]
    assert trains.peak.tolist() == pytest.approx([3.472, 4.930, 10.796], rel=0.025)
    assert (3.6 * trains.worst_speed_m_s).tolist() == pytest.approx([194, 248, 290], abs=2)
