"""The check under trains: against CALDINTAV, `simulate`, a plain integration, and cases made to mislead."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal
from scipy.special import ndtri

import shm
from benchmarks.railway_cases import (
    CROSSINGS,
    SPAN_5,
    SPAN_15,
    SPAN_30,
    SWEEP,
    rigidity,
    simple_span,
)
from shm.assess.railway import rules
from shm.assess.railway.envelope import assess_railway
from shm.config import parse
from shm.config.traffic.vehicles import Vehicle
from shm.errors import InputError
from shm.report.update.railway import railway_part
from shm.updating.likelihood.scalars import StoredObservation
from shm.updating.parameters import with_explicit_numbers
from shm.updating.results.netcdf import Metadata, Posterior, model_tables
from tests.notebook.shown import MARKUP, check_shown

MODELS = Path(__file__).parents[2] / "models"
KM_H = 1 / 3.6


def said(result, words):
    return any(words in text for text in result.warnings)


@cache
def ten_trains():
    return assess_railway(simple_span(*SPAN_30), speed="144:360:2 km/h")


@pytest.mark.parametrize(("span", "train", "km_h", "modes", "sleepers", "mm", "peak"), CROSSINGS)
def test_a_crossing_is_caldintavs(span, train, km_h, modes, sleepers, mm, peak):
    bridge = simple_span(*span, railway={"sleeper_spacing": sleepers})
    found = assess_railway(bridge, trains=train, speed=km_h * KM_H, modes=modes).trains[train]
    assert found.sensors["middle"].peak == pytest.approx(peak, rel=0.01)


@pytest.mark.parametrize("name", SWEEP)
def test_the_sweep_has_the_reference_worst_speed_peak_and_first_excess(name):
    (worst, peak, first_over), train = SWEEP[name], ten_trains().trains[name]
    middle, grid = train.sensors["middle"], np.arange(144, 361, 2)
    assert middle.worst_speed_m_s / KM_H == pytest.approx(worst, abs=2)
    on_grid = np.interp(grid * KM_H, train.speeds_m_s, middle.accelerations)
    assert on_grid.max() == pytest.approx(peak, rel=0.01)
    assert next(iter(grid[on_grid > 3.5]), None) == first_over


def test_a_resonance_between_two_steps_sets_the_speed():
    """In steps of 2 km/h, HSLM-A1 stays at 3.47 m/s^2 and the first excess is HSLM-A6's, at 242 km/h."""
    result = ten_trains()
    assert (result.governing_train, int(result.highest_speed_m_s / KM_H)) == ("HSLM-A1", 192)
    assert result.highest_line_speed_m_s == pytest.approx(result.highest_speed_m_s / 1.2)
    worst = result.trains["HSLM-A1"].worst_speed_m_s
    assert shm.simulate(simple_span(*SPAN_30), "HSLM-A1", speed=worst).sensors["middle"].peaks.item() > 3.5


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_what_a_dense_sweep_finds(seed):
    rng = np.random.default_rng(seed)
    span, name = rng.uniform(8, 35), f"HSLM-A{rng.integers(1, 11)}"
    values = span, rng.uniform(8e3, 3e4), rng.uniform(80, 160) / span, rng.uniform(0.001, 0.01)
    bridge = simple_span(*values, sensors={}, railway={"max_frequency": 30})
    dense = assess_railway(bridge, trains=name, speed=np.geomspace(40, 100, 1500)).trains[name]
    found = assess_railway(bridge, trains=name, speed=[40, 100]).trains[name]
    assert len(found.speeds_m_s) < 0.6 * len(dense.speeds_m_s)
    assert found.peak == pytest.approx(dense.peak, rel=0.003)
    assert found.highest_speed_m_s == pytest.approx(dense.highest_speed_m_s, rel=0.001)


def test_a_resonance_below_the_codes_sweep_sets_the_speed():
    bridge = simple_span(36, 5000, 1.5, 0.005, railway={"line_speed": "160 km/h"}, sensors={})
    result = assess_railway(bridge, trains="A1")
    assert result.highest_speed_m_s < 1.5 * 18
    assert result.keeps_limit is False
    assert said(result, "below the 144 km/h at which the code's sweep starts")


GRILLAGE = {
    "type": "grillage",
    "spans": [18],
    "girders": 4,
    "girder_spacing": 2.5,
    "skew": "25 deg",
    "damping": 0.01,
    "girder": {"flexural_rigidity": 8e9, "torsional_rigidity": 1e9, "mass_per_length": 5000},
    "slab": {"thickness": 0.3, "modulus": 34e9},
}
TWO_SPANS = {"spans": [14, 22], "flexural_rigidity": 2e10, "mass_per_length": 12e3, "damping": 0.01}
SOFT_BEARINGS = TWO_SPANS | {"spans": [20], "supports": {"vertical_stiffness": 2e9}}


@pytest.mark.parametrize(("structure", "y"), [(TWO_SPANS, 0), (SOFT_BEARINGS, 0), (GRILLAGE, 2)])
def test_the_decks_peak_is_what_simulate_reads_there_on_the_worse_way(structure, y):
    """The engine is at one end only, so that the direction matters."""
    lanes = {"up": {"y": y, "direction": "both"}}
    tables = {"name": "line", "structure": structure, "lanes": lanes, "railway": {"track_defects": "none"}}
    result = assess_railway(parse(tables), trains="Fatigue1", speed=61.0)
    found, length = result.trains["Fatigue1"], sum(structure["spans"])
    places = [(found.x_m, found.y_m), *((x, y + 0.75) for x in np.linspace(2, length - 2, 9))]
    sensors = {f"at {n}": {"quantity": "acceleration", "x": x, "y": y} for n, (x, y) in enumerate(places)}
    bridge, modes = parse(tables | {"sensors": sensors}), result.modes[-1].number
    runs = [shm.simulate(bridge, "Fatigue1", speed=61.0, lane=lane, modes=modes) for lane in bridge.lanes]
    peaks = np.max([[sensor.peaks.item() for sensor in run.sensors.values()] for run in runs], axis=0)
    assert found.peak == pytest.approx(peaks[0], rel=0.02)
    assert peaks.max() < 1.02 * found.peak
    assert said(result, "ends move") == (structure is not TWO_SPANS)


def test_a_tuned_mass_damper_acts_as_in_a_plain_integration():
    mass, frequency, ratio, speed = 7500.0, 2.94, 0.08, 80.0
    damper = {"x": 15, "mass": mass, "frequency": frequency, "damping_ratio": ratio}
    bridge = simple_span(*SPAN_30, structure={"dampers": {"mid": damper}}, railway={"max_frequency": 5})
    result = assess_railway(bridge, trains="A10", speed=speed)

    train, time = Vehicle(preset="HSLM-A10"), np.arange(0, 6.5, 0.002)
    x = speed * time[:, None] - train.offsets
    force = (np.sin(np.pi * x / 30) * ((x > 0) & (x < 30))) @ train.axle_loads
    deck, omega, own = 25_000 * 30 / 2, 2 * np.pi * 3, 2 * np.pi * frequency
    link, masses = np.array([[1, -1], [-1, 1]]), np.array([[deck], [mass]])
    stiffness = np.diag([deck * omega**2, 0]) + mass * own**2 * link
    damping = np.diag([0.02 * deck * omega, 0]) + 2 * ratio * mass * own * link
    state = np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness / masses, -damping / masses]])
    plain = signal.lsim((state, [[0], [0], [1 / deck], [0]], state[2:3], [[1 / deck]]), force, time)[1]
    assert result.trains["HSLM-A10"].peak == pytest.approx(np.abs(plain).max(), rel=0.005)
    assert said(result, "Without them the limit is kept up to 26")
    assert not said(result, "without the tuned mass damper")


def test_the_codes_formulas():
    assert [100 * rules.added_damping(span) for span in (5, 10, 15, 20, 25, 29.5, 40)] == pytest.approx(
        [0.1105, 0.3289, 0.6527, 0.2965, 0.0596, 0, 0], abs=1e-4
    )
    least = [
        rules.least_damping(kind, span)
        for kind in ("steel", "prestressed", "reinforced")
        for span in (10, 40)
    ]
    assert least == pytest.approx([0.0175, 0.005, 0.017, 0.01, 0.022, 0.015])
    # 0.56 exp(-1/4), since L f = 80; and half of it at 11 m/s.
    assert rules.track_defect_increment(5, 16, np.array([11, 60])) == pytest.approx(
        [0.2181, 0.4361], abs=1e-4
    )


@pytest.mark.parametrize(
    ("railway", "source", "ratio", "warning"),
    [
        ({}, "structure", 0.03, "above the code's least"),
        ({"construction": "prestressed"}, "code", 0.0135, None),
        ({"construction": "steel", "added_damping": True}, "code", 0.01125 + 0.006527, None),
        ({"damping": "code"}, "code", 0.01125, "construction is not given"),
        ({"construction": "steel", "damping": "0.8 %", "added_damping": "0.1 %"}, "given", 0.009, None),
    ],
)
def test_the_damping_that_is_used(railway, source, ratio, warning):
    result = assess_railway(simple_span(*SPAN_15[:3], 0.03, railway=railway), trains="A1", speed=90)
    assert (result.damping_source, result.damping_ratio) == (source, pytest.approx(ratio, rel=1e-4))
    same = shm.simulate(simple_span(*SPAN_15[:3], ratio), "HSLM-A1", speed=90)
    assert result.trains["HSLM-A1"].sensors["middle"].peak == pytest.approx(
        same.sensors["middle"].peaks.item(), rel=0.005
    )
    assert said(result, warning) if warning else not said(result, "damping")


def test_track_defects_count_by_default_and_are_unconfirmed():
    bridge = simple_span(*SPAN_5, railway={"max_frequency": 30})
    usual = bridge.model_copy(update={"railway": type(bridge.railway)(max_frequency=30)})
    perfect, result = (assess_railway(each, trains="A2", speed=60) for each in (bridge, usual))
    assert result.trains["HSLM-A2"].peak / perfect.trains["HSLM-A2"].peak == pytest.approx(1.218, abs=1e-3)
    assert [sum("track defects" in text for text in each.unconfirmed) for each in (perfect, result)] == [0, 1]
    assert said(result, "HSLM-B")
    assert said(result, "the code asks for 144 Hz")


def test_the_line_speed_is_judged_at_the_design_speed_and_by_the_tracks_limit():
    def verdict(km_h, ballast=True, **railway):
        bridge = simple_span(*SPAN_30, railway=railway)
        return assess_railway(bridge, trains="A6", line_speed=f"{km_h} km/h", ballast=ballast).keeps_limit

    assert [verdict(200), verdict(205), verdict(205, speed_factor=1.1), verdict(205, False)] == [
        True,
        False,
        True,
        True,
    ]


def test_a_slow_train_is_not_run_at_the_lines_speed():
    cars = [{"axle_loads": "225 kN", "distances": [11, 2, 12], "count": 20}]
    vehicles = {"slow": {"cars": cars, "top_speed": "100 km/h"}, "fast": {"cars": cars}}
    bridge = simple_span(*SPAN_30, vehicles=vehicles)
    result = assess_railway(bridge, trains=["slow", "fast"], line_speed="300 km/h")
    assert (result.governing_train, result.trains["slow"].limit_reached) == ("fast", False)
    assert result.trains["slow"].speeds_m_s[-1] == pytest.approx(120 * KM_H)


def test_no_speed_is_given_while_modes_are_missing():
    result = assess_railway(simple_span(*SPAN_30), trains="A10", modes=1, line_speed=30)
    assert (result.highest_speed_m_s, result.keeps_limit, result.trains["HSLM-A10"].highest_speed_m_s) == (
        None,
    ) * 3
    assert "were left out" in result.withheld


def test_exported_modes_that_end_below_the_cut_off_give_a_speed_only_on_request(tmp_path):
    x = np.linspace(0, 30, 31)
    (tmp_path / "nodes.csv").write_text(
        "node,x,y,z\n" + "".join(f"{n + 1},{at},0,0\n" for n, at in enumerate(x))
    )
    (tmp_path / "f.csv").write_text("mode,frequency (Hz)\n1,3\n")
    shape = np.sin(np.pi * x / 30) / np.sqrt(25_000 * 15)
    (tmp_path / "s.csv").write_text(
        "mode,node,uz\n" + "".join(f"1,{n + 1},{z}\n" for n, z in enumerate(shape))
    )
    files = {"nodes": "nodes.csv", "frequencies": "f.csv", "shapes": "s.csv"}
    structure = {"type": "imported", **files, "deck": list(range(1, 32)), "damping": 0.01}
    short, accepted = (
        assess_railway(
            parse({"name": "line", "structure": structure, "railway": railway}, tmp_path), trains="A10"
        )
        for railway in ({}, {"max_frequency": 3})
    )
    assert (short.highest_speed_m_s, "end at 3 Hz" in short.withheld) == (None, True)
    beam = assess_railway(
        simple_span(*SPAN_30, railway={"max_frequency": 5, "track_defects": "well_kept"}), trains="A10"
    )
    assert accepted.highest_speed_m_s == pytest.approx(beam.highest_speed_m_s, rel=1e-3)


def test_a_known_frequency_moves_the_speed_in_proportion():
    result = assess_railway(simple_span(*SPAN_30, assess={"frequency": 2.85}), trains="A10")
    assert result.highest_speed_m_s == pytest.approx(
        0.95 * ten_trains().trains["HSLM-A10"].highest_speed_m_s, rel=1e-3
    )


def test_priors_lower_the_speed_by_the_frequencys_spread():
    bridge = simple_span(*SPAN_30, priors={"structure.flexural_rigidity": {"cov": 0.1}})
    result = assess_railway(bridge, trains="A10", line_speed="215 km/h")
    assert result.highest_speed_m_s / result.likeliest_speed_m_s == pytest.approx(
        np.exp(-1.645 * 0.05), rel=0.01
    )
    assert (result.uncertainty, result.keeps_limit) == ("priors", None)
    assert result.exceedance == pytest.approx(0.3, abs=0.05)


PRIORS = {"structure.flexural_rigidity": {"cov": 0.2}, "structure.damping": {"cov": 0.5}}


def updated(*observed, damping=(0.02, 0.47), has_runs=False, converged=True, structure=()):
    """A bridge of 3 Hz whose code's damping is 1 %, and a posterior made by hand."""
    railway = {"construction": "prestressed", "trains": ["A10"], "line_speed": "200 km/h"}
    bridge = simple_span(*SPAN_30[:3], 0.02, railway=railway, priors=PRIORS, structure=structure)
    normals, (median, spread) = ndtri((np.arange(20) + 0.5) / 20), damping
    likeliest = {"structure.flexural_rigidity": rigidity(*SPAN_30[:3]), "structure.damping": median}
    draws = {
        path: value * np.exp(sd * normals)[None]
        for (path, value), sd in zip(likeliest.items(), (0.01, spread), strict=True)
    }
    stored = [
        StoredObservation(kind, mode, None, None, None, value, sd) for kind, mode, value, sd in observed
    ]
    tables = model_tables(with_explicit_numbers(bridge))
    metadata = Metadata(
        bridge.name,
        "",
        dict.fromkeys(draws, ""),
        likeliest,
        tables,
        converged,
        True,
        30,
        [],
        (0, 0),
        [],
        [],
        stored,
    )
    errors = dict.fromkeys(("frequency", "peak_acceleration"), np.full(20, 0.01))
    lanes = {None: SimpleNamespace(speeds=(50.0,))} if has_runs else {}
    return bridge, Posterior(metadata, draws, np.arange(20), errors, lanes)


@pytest.mark.parametrize(
    ("observed", "keys", "expected"),
    [
        # The data never narrowed the prior of 2 %.
        ([], {"has_runs": True}, [("code", 0.01)] * 2),
        ([], {"has_runs": True, "damping": (0.018, 0.05)}, [("fitted", 0.018), ("code", 0.01)]),
        ([("damping", 0, 0.016, 0.1)], {}, [("measured", 0.016), ("code", 0.01)]),
        # One ratio for all modes is a compromise, and the second mode says nothing of the first.
        (
            [("damping", 0, 0.006, 0.1)],
            {"has_runs": True, "damping": (0.012, 0.05)},
            [("measured", 0.006), ("another mode", 0.006)],
        ),
        (
            [("damping", 1, 0.03, 0.1)],
            {"has_runs": True, "damping": (0.03, 0.1)},
            [("code", 0.01), ("measured", 0.03)],
        ),
    ],
)
def test_only_damping_that_was_measured_replaces_the_codes(observed, keys, expected):
    result = assess_railway(*updated(*observed, **keys))
    assert [(mode.damping_source, round(mode.damping_ratio, 6)) for mode in result.modes[:2]] == expected
    assert said(result, "did not determine") == (expected[0][0] == "code")


def test_a_posterior_gives_an_interval_about_the_measured_bridge():
    result = assess_railway(*updated(("frequency", 0, 2.9, 0.002), ("damping", 0, 0.016, 0.1)))
    true = assess_railway(simple_span(30, 25_000, 2.9, 0.016), trains="A10").highest_speed_m_s
    assert result.likeliest_speed_m_s == pytest.approx(true, rel=0.004)
    assert result.highest_speed_m_s == result.speed_interval.low
    assert 0.94 * true < result.speed_interval.low < 0.98 * true < 1.02 * true < result.speed_interval.high


def test_modes_that_were_measured_before_a_change_are_not_used():
    bridge, posterior = updated(("frequency", 0, 3.0, 0.002), ("damping", 0, 0.04, 0.1))
    result = assess_railway(bridge.with_changes({"structure.added_mass_per_length": 11e3}), posterior)
    assert (result.frequency_hz, result.damping_source) == (pytest.approx(2.5, rel=1e-3), "code")


def test_a_ratio_that_was_fitted_with_a_damper_at_work_would_count_it_twice():
    dampers = {"mid": {"x": 15, "mass": 7500, "frequency": 2.94, "damping_ratio": 0.08}}
    bridge, posterior = updated(damping=(0.04, 0.05), has_runs=True, structure={"dampers": dampers})
    assert assess_railway(bridge, posterior, modes=1).damping_source == "code"


def test_test_trains_whose_loads_were_taken_as_exact_are_named():
    bridge, posterior = updated()
    bridge = bridge.model_copy(update={"vehicles": {"AVE": Vehicle(preset="AVE")}})
    posterior = replace(posterior, metadata=replace(posterior.metadata, vehicles=["AVE"]))
    assert said(assess_railway(bridge, posterior, modes=1), "give vehicles.AVE.axle_loads a prior")
    weighed = posterior.parameters | {"vehicles.AVE.axle_loads": np.full((1, 20), 1.6e5)}
    assert not said(assess_railway(bridge, replace(posterior, parameters=weighed), modes=1), "axle_loads")


def test_a_failed_update_gives_no_speed():
    result = assess_railway(*updated(converged=False))
    assert (result.model, result.highest_speed_m_s, result.keeps_limit) == ("stated", None, None)


def test_the_report_has_a_card_and_a_section_for_a_railway_only():
    bridge, posterior = updated(("damping", 0, 0.016, 0.1))
    update = SimpleNamespace(
        bridge=bridge, calibration=posterior, damage=None, converged=True, explains_data=True, seed=0
    )
    part = railway_part(update, "si")
    assert [(card.tone, card.headline[:25]) for card in part.cards] == [("good", "The highest line speed is")]
    assert "1.6 %, as measured, in place of the code's 1 %" in part.parts[0]
    update.bridge = bridge.model_copy(update={"railway": None, "assess": type(bridge.assess)()})
    assert railway_part(update, "si") == replace(part, cards=(), parts=(), cautions=())


def test_a_result_shows_in_a_notebook():
    result = assess_railway(simple_span(*SPAN_30, vehicles={MARKUP: {"preset": "HSLM-A10"}}), trains=MARKUP)
    assert len(check_shown(result)) == 2
    assert "the highest line speed is 22" in repr(result)
    assert result.to_dataframe().loc[MARKUP, "peak"] == result.to_dataframe("envelope").accelerations.max()


def test_the_command_on_the_ready_bridge(run_shm, tmp_path):
    outcome = run_shm("trains", MODELS / "railway.toml", "--plot", tmp_path / "p.html", "--tables", tmp_path)
    assert "The highest line speed is 160 km/h" in outcome.out
    assert "Unconfirmed: the design speed of 1.2" in " ".join(outcome.out.split())
    assert "Limit kept up to 192 km" in (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "HSLM-A10" in next(tmp_path.glob("*each-train.csv")).read_text(encoding="utf-8")
    found = run_shm("trains", MODELS / "railway.toml", "--train", "A1,ave", "--no-ballast", "--json").json
    assert (list(found["trains"]), found["limit"], found["keeps_limit"]) == (["HSLM-A1", "AVE"], 5.0, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--train", "HSLM-B"], "axle_count and axle_spacing"),
        (["--train", "TGV"], "there is no vehicle 'TGV'"),
        (["--line-speed", "250"], "line_speed: no train runs at 250 m/s"),
        (["--speed", "144:360:2"], "Give the unit"),
        (["--speed", "0.1 km/h"], "from 1 m/s up"),
        (["--damping", "2"], 'Write 1 % as 0.01 or "1 %"'),
        (["--track-defects", "0.05"], "Give the whole factor"),
        (["--lane", "up"], "there is no lane 'up'"),
    ],
)
def test_bad_options_exit_2(run_shm, options, words):
    outcome = run_shm("trains", MODELS / "railway.toml", *options)
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


def test_a_bridge_without_a_model_is_refused():
    with pytest.raises(InputError, match=r"no \[structure\]"):
        assess_railway(parse({"name": "line"}))
