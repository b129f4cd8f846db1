"""The owner's report, on stores whose results are written by hand."""

import numpy as np
import pytest

import shm
from shm.signals.steps import latest_level, levels_of, steps_in
from shm.store import own_store
from shm.store.windows import SensorCrossing, SensorResult, WindowResult
from shm.times import HOUR, SECOND, to_ns
from tests.monitoring import DECK, GAUGE, bridge_in
from tests.web.bridges import MARKUP, add_alert

FEBRUARY, MARCH = to_ns("2026-02-01"), to_ns("2026-03-01")
LENGTH = 24 * HOUR
TABLES = (
    DECK,
    GAUGE,
    '[assess]\ndetail_category = "C"\nmodulus = 2e11\n[[alerts]]\nname = "comfort"\ncriterion = "en1990"',
)


def monitored(folder, *, missing=(), dead=(), name="Mill Creek"):
    """A window for each day of February and March. Days count from 1 March."""
    bridge = bridge_in(folder, *TABLES, window="24 h", name=name)
    with own_store(bridge) as store, store.database.writing():
        for day in set(range(-28, 31)) - set(missing):
            start, strain = MARCH + day * LENGTH, (200 + day) * 1e-6
            deck = SensorResult(
                100, 86400, -1, 1, 0, ("dead",) * (day in dead), peak=0.35 if day >= 0 else 0.14
            )
            crossing = SensorCrossing("S1", start + SECOND, 2.0, strain, strain / 1.1, 0.1)
            sensors = {"A1": deck, "S1": SensorResult(100, 86400, 0, strain, 0)}
            store.windows.save(WindowResult(start, start + LENGTH, sensors, crossings=(crossing,)), {})
            store.windows.save_fatigue(start, "S1", 1000, 1000 * 2e-4**3, 2e-4)
    return bridge


def test_a_sound_month_against_the_one_before(tmp_path, run_shm):
    page = tmp_path / "march.html"
    found = run_shm("report", monitored(tmp_path).path, "--out", page, "--month", "2026-03", "--json").json
    assert (found["state"], found["seen"], found["previous"]["start"]) == (
        "normal",
        {"A1": 1, "S1": 1},
        "2026-02-01T00:00:00Z",
    )
    assert [period["comfort"][0]["value"] for period in (found, found["previous"])] == [0.35, 0.14]
    assert [round(crossing["peak"] * 1e6) for crossing in found["crossings"]] == [230, 229, 228, 227, 226]
    # Category C lasts 44e8 ksi^3 over the cube of the range, here 40 MPa a thousand times a day.
    assert found["fatigue"][0]["life_years"] == pytest.approx(44e8 / (40 / 6.894757) ** 3 / 365_250, rel=1e-4)
    text = page.read_text(encoding="utf-8")
    assert ("<td>Within</td>" in text, "What to do" in text) == (True, False)
    assert [words in text for words in ("March 2026", "62 years", "230", "<script", "http")] == [
        1,
        1,
        1,
        0,
        0,
    ]


@pytest.mark.parametrize(
    ("setting", "state", "seen"),
    [
        ({"missing": [3, 4]}, "attention", 29 / 31),
        ({"dead": range(10)}, "attention", 21 / 31),
        ({"missing": range(5, 31)}, "unmonitored", 5 / 31),
        ({"missing": range(31)}, "unmonitored", 0),
    ],
)
def test_normal_needs_evidence(tmp_path, setting, state, seen):
    report = shm.write_owner_report(
        monitored(tmp_path, **setting), tmp_path / "r.html", since="2026-03-01", until="2026-04-01"
    )
    assert (report.state, report.figures["seen"]["A1"]) == (state, pytest.approx(seen))
    assert "<td>Within</td>" not in report.html
    assert "An exceedance may have been missed" in report.html


def test_an_outage_is_not_shown_as_less_traffic(tmp_path):
    bridge = monitored(tmp_path, missing=range(10, 31))
    html = shm.write_owner_report(bridge, tmp_path / "r.html", month="2026-03").html
    assert "S1 recorded 10 crossings. That is 1.0 for each 24 hours measured, against 1.0 " in html


def test_the_blindest_sensor_is_named_first(tmp_path):
    bridge = monitored(tmp_path, missing=[3, 4])
    with own_store(bridge) as store:
        store.database.run(
            "UPDATE sensor_windows SET faulty = 1 WHERE sensor = ?", (store.waveforms.number_of("S1"),)
        )
    (finding,) = shm.write_owner_report(bridge, tmp_path / "r.html", month="2026-03").figures["findings"]
    assert finding.index("S1 (0.0 %)") < finding.index("A1 (93.5 %)")


def test_an_alert_counts_in_every_period_in_which_it_was_open_and_names_stay_text(tmp_path):
    bridge = monitored(tmp_path, name=MARKUP)
    add_alert(
        bridge, rule=MARKUP, start_ns=FEBRUARY + HOUR, last_ns=MARCH, cleared_ns=MARCH + HOUR, value=1.8
    )
    reports = [
        shm.write_owner_report(bridge, tmp_path / "r.html", month=f"2026-0{month}") for month in (2, 3, 4)
    ]
    assert [report.state for report in reports] == ["alert", "alert", "unmonitored"]
    assert ("1 critical" in reports[1].html, "<img" in reports[1].html) == (True, False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--month", "March"], "not a month"),
        (["--month", "2026-03", "--since", "2026-03-02"], "given twice"),
        (["--since", "2026-03-02", "--until", "2026-03-01"], "ends before"),
        (["--month", "2099-01"], "in the future"),
        (["--out", "r.pdf"], "End the name in .html"),
    ],
)
def test_what_is_refused(tmp_path, run_shm, options, cause):
    outcome = run_shm("report", monitored(tmp_path).path, "--out", tmp_path / "r.html", *options)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize("seed", range(20))
def test_a_step_is_a_step_and_noise_and_a_trend_are_none(seed):
    times, noise = np.arange(300) * HOUR // 6, np.random.default_rng(seed).normal(0, 0.002, 300)
    noise[100] = 0.2  # one wrong estimate
    step = 1 - 0.03 * (np.arange(300) >= 290)
    assert (steps_in(noise), steps_in(noise + np.linspace(0, 0.03, 300)), steps_in(step + noise)) == (
        [],
        [],
        [290],
    )
    assert latest_level(times, step + noise) == pytest.approx(0.97, abs=0.003)
    assert levels_of(times, step + noise) == pytest.approx(step, abs=0.003)
