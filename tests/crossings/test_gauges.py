"""Each gauge's results, the girders' shares and the neutral axis."""

import csv

import numpy as np
import pytest

import shm
from shm.assess import assess_load_test
from shm.config import parse
from shm.crossings.gauges.edge_modes import with_edge_modes_marked
from shm.modal import ModalResult, Mode
from tests.girder_test import GAUGES, PEAK, SHARES, history, measured, readings, tables_of, write_run

CRAWLS = [("left", 2.0), ("middle", 2.0), ("right", 2.0)]


def test_shares_are_weighted_and_only_lanes_that_lie_side_by_side_are_added():
    tables = tables_of(CRAWLS, gauge_rows={"mid": {"sensors": GAUGES, "weights": [2, 1, 1, 2]}})
    signals = [readings(2.0, np.divide(SHARES[lane], [2, 1, 1, 2])) for lane, _ in CRAWLS]
    row = measured(tables, signals)[1].rows["mid"]
    for lane, shares in SHARES.items():
        assert list(row.shares[lane].values()) == pytest.approx(shares, abs=1e-3)
    one, two = row.superposed
    assert [one.factor(name) for name in GAUGES] == pytest.approx([0.48, 0.36, 0.36, 0.48], abs=1e-3)
    assert [two.factor(name) for name in GAUGES] == pytest.approx([0.5] * 4, abs=1e-3)
    assert (set(two.lanes.values()), two.overlap, row.doubts) == ({("left", "right")}, False, ())
    assert measured(tables_of(CRAWLS[:2]))[1].rows["mid"].superposed[1].overlap


@pytest.mark.parametrize(
    ("gains", "assess", "words"),
    [
        ((1.6, 1.2, 1, 1), {}, "18% greater in lane left than in lane right"),
        ((1, 0.1, 1, 1), {}, "G2 reads far less"),
        ((1, 1, 1, -1), {}, "G4 has the opposite sign"),
        ((1, 1, 1, 1), {"girders": 6}, "4 gauges on 6 girders"),
    ],
)
def test_shares_of_strain_that_cannot_be_shares_of_load_are_said_to_be_so(gains, assess, words):
    signals = [readings(2.0, np.multiply(SHARES[lane], gains)) for lane, _ in CRAWLS]
    assert words in measured(tables_of(CRAWLS, assess=assess), signals)[1].gauge_warnings[0]


def test_a_truck_that_drove_elsewhere_is_told_from_one_that_amplified():
    runs = [("left", 2.0), ("left", 10.0), ("left", 20.0)]
    wandered = np.add(SHARES["left"], (0.06, 0.0, -0.03, -0.03))
    signals = [readings(2.0, SHARES["left"]), readings(10.0, wandered), readings(20.0, SHARES["left"], 0.1)]
    _, impact = measured(tables_of(runs), signals)
    _, off_line, bouncing = impact.runs
    for run, expected in ((off_line, (0.15, 0.15, 0.0)), (bouncing, (0.1, 0.0, 0.1))):
        found = run.sensors["G1"].impact_factor, run.path_effects["G1"], run.amplification("G1")
        assert found == pytest.approx(expected, abs=0.006)
    gauge = impact.gauges["G1"]
    assert (gauge.impact_run, gauge.governs, impact.gauges["G4"].governs) == ("r2", True, False)
    assert (gauge.impact_factor, gauge.amplification) == pytest.approx((0.15, 0.1), abs=0.006)


def test_an_allowance_is_undecided_when_only_the_trucks_line_exceeds_it():
    def verdict(shift, swing):
        signals = [readings(2.0, SHARES["left"]), readings(20.0, np.add(SHARES["left"], shift), swing)]
        bridge, impact = measured(tables_of([("left", 2.0), ("left", 20.0)]), signals)
        return assess_load_test(bridge, impact).allowances[0].passed  # 15.24 / 58.1 is 0.262

    assert [verdict(0, 0.2), verdict((0.05, 0, -0.025, -0.025), 0.2), verdict(0, 0.3)] == [True, None, False]


def test_peak_stress_repeatability_and_return_to_zero():
    first, second = (readings(2.0, np.multiply(SHARES["left"], size)) for size in (1.0, 1.04))
    second["G2"] += 0.15 * 0.306 * PEAK * np.clip((np.arange(len(second["G2"])) - 800) / 200, 0, 1)
    for signals in (first, second):
        signals["G3"] *= -1
    _, impact = measured(tables_of([("left", 2.0)] * 2, assess={"material": "steel"}), [first, second])
    edge, slipped, reversed_ = (impact.gauges[name] for name in GAUGES[:3])
    assert (edge.peak, edge.stress) == pytest.approx(np.array([1, 200e9]) * 0.416 * PEAK, rel=0.003)
    assert (edge.repeatability, edge.residual) == pytest.approx((0.04 / 1.02, 0), abs=0.002)
    assert slipped.residual == pytest.approx(0.15, abs=0.01)
    assert (edge.sign, reversed_.sign, edge.crawls) == (1, -1, 2)
    assert any("remains on G2." in warning for warning in impact.gauge_warnings)


@pytest.mark.parametrize("by", ["pair", "height", "depth"])
@pytest.mark.parametrize("upper", [-0.25, 0.25])
def test_the_neutral_axis(by, upper):
    tables = tables_of([("left", 2.0)], gauge_rows={})
    levels = {
        "pair": ({}, {}),
        "height": ({"height": 0.05}, {"height": 0.65}),
        "depth": ({"depth": 0.7}, {"depth": 0.1}),
    }
    place = {"quantity": "strain", "x": 10, "modelled": False}
    tables["sensors"] = {"low": place | levels[by][0], "top": place | levels[by][1]}
    if by == "pair":
        tables["gauge_pairs"] = {"low": {"lower": "low", "upper": "top", "distance": 0.6}}
    axis = measured(tables, [readings(2.0, (1, upper), names=("low", "top"))])[1].neutral_axes["low"]
    assert axis.above_lower_gauge == pytest.approx(0.48 if upper < 0 else 0.8, abs=0.002)
    assert axis.above_underside == pytest.approx(
        axis.above_lower_gauge + 0.05 if by == "height" else np.nan, nan_ok=True
    )
    _, alike = measured(tables, [readings(2.0, (1, 0.95), names=("low", "top"))])
    assert (alike.neutral_axes, "read almost alike" in alike.gauge_warnings[0]) == ({}, True)


def test_wildcards_a_missing_gauge_and_warnings_said_once(tmp_path):
    tables = tables_of([("left", "4.5 mph"), *[("left", "25 mph")] * 5], gauge_rows={})
    tables["sensors"] = {
        "g?": {"quantity": "strain", "unit": "strain"},
        "mean": {"quantity": "strain", "unit": "strain", "columns": ["G*"], "x": 10, "depth": 1},
    }
    for run, speed in zip(tables["runs"], (2.0, 11.2, 11.2, 15.6, 15.6, 11.2), strict=True):
        signals = readings(speed, SHARES["left"]) | {"spare": history(speed)}
        if run["file"] in ("r2.csv", "r3.csv"):
            del signals["G4"]
        write_run(tmp_path / run["file"], signals)
    bridge = parse(tables, tmp_path)
    assert (list(bridge.sensors), bridge.sensors["mean"].columns) == ([*GAUGES, "mean"], GAUGES)
    result = shm.measure_impact(bridge)
    assert ["mean" in run.sensors for run in result.runs] == [True, False, False, True, True, True]
    *lacking, speeds = result.warnings
    assert [warning[:7] for warning in lacking] == ["r2, r3:"] * 2
    assert "sensor 'mean' is left out" in lacking[0]
    assert speeds.endswith("r4 (34.9 mph, logged 25 mph), r5 (34.9 mph, logged 25 mph).")
    tables["sensors"]["mean"]["columns"] = ["H*"]
    with pytest.raises(shm.InputError, match=r"sensors.mean.columns: no column matches 'H\*'"):
        parse(tables, tmp_path)


# Computed independently, over 11 samples about the peak of the ten gauges' mean. The middle lane's two
# crawls.
ASHLAND = {
    "middle": [0.045, 0.053, 0.055, 0.1975, 0.077, 0.024, 0.172, 0.122, 0.136, 0.1185],
    "east": [0.016, 0.020, 0.018, 0.053, 0.039, 0.028, 0.187, 0.176, 0.243, 0.219],
    "west": [0.102, 0.098, 0.161, 0.252, 0.068, 0.006, 0.098, 0.067, 0.079, 0.069],
}


def test_ashlands_shares_and_why_they_are_no_shares_of_load(shared, run_shm, tmp_path):
    options = ("--data", shared / "field" / "ashland", "--tables", tmp_path, "--plot", tmp_path / "p.html")
    result = run_shm("impact", "models/ashland.toml", *options, "--json").json
    for lane, shares in ASHLAND.items():
        assert list(result["girder_shares"]["midspan"][lane].values()) == pytest.approx(shares, abs=0.002)
    assert "35% greater in lane east than in lane west; B4535_18A reads far less" in result["warnings"][0]
    with (tmp_path / "girder-shares-midspan.csv").open(encoding="utf-8-sig") as table:
        assert float(next(csv.DictReader(table))["Lane west"]) == pytest.approx(0.102, abs=0.002)
    assert "Across the deck" in (tmp_path / "p.html").read_text(encoding="utf-8")


def test_a_mode_of_one_edge_is_local_and_the_decks_own_are_not():
    across = np.linspace(-1, 1, 6)
    names = [f"G{number}" for number in range(6)]
    tables = {"name": "Six", "sensors": {name: {"quantity": "strain"} for name in names}}
    bridge = parse(tables | {"gauge_rows": {"mid": {"sensors": names}}})
    shapes = ((0.03, 0.05, 0.1, 0.16, 0.5, 1), 1 + 0 * across, across, across**2 - 0.47, 1.2 + across)
    modes = (Mode(7.0, 0.1, 0.02, 0.01, dict(zip(names, shape, strict=True)), {}) for shape in shapes)
    marked = with_edge_modes_marked(bridge, ModalResult(modes=tuple(modes)))
    assert [mode.local for mode in marked.modes] == [True, False, False, False, False]
    assert "G4 and G5" in marked.warnings[0]
