"""The analysis of each window, and the steps that run on from one to the next. The data are simulated."""

import pickle
import re
import time

import numpy as np
import pytest
import rainflow

import shm
from shm.assess import DETAILS, assess_comfort
from shm.modal import ModalResult, Mode
from shm.monitor import (
    Job,
    Recorder,
    analyse_window,
    analysis,
    drift_model,
    load_window,
    read_status,
    run_monitor,
)
from shm.monitor.schedule import due_windows
from shm.playback.simulated import simulated_traffic
from shm.store import open_store, own_store
from shm.store.windows import SensorResult, WindowResult
from shm.times import DAY, SECOND
from tests.monitoring import COMFORT, DECK, FOLDER, GAUGE, T0, bridge_in, csv_of, record_of, running, shaking
from tests.servers import wait_for

SPAN = """
[structure]
spans = [30]
flexural_rigidity = 4e10
mass_per_length = 10000
damping = 0.02
[sensors.A1]
quantity = "acceleration"
x = 15
[sensors.A2]
quantity = "acceleration"
x = 8
[sensors.S1]
quantity = "strain"
x = 15
depth = 1
[sensors.T1]
quantity = "temperature"
"""
FIRST_HZ = np.pi / (2 * 30**2) * np.sqrt(4e10 / 10000)
HOUR = 3600 * SECOND


def analysed(bridge, *records):
    with own_store(bridge) as store:
        for record in records:
            store.add(record)
    return run_monitor(bridge, once=True)


def passing(seconds, times, ringing=0.2):
    """A half sine of 100 microstrain and 4 s about each time, with ringing at 5 Hz on its crest."""
    t = np.arange(seconds * 100) / 100
    values = np.random.default_rng(0).normal(0, 1e-7, len(t))
    for middle in times:
        static = 1e-4 * np.cos(np.pi * (t - middle) / 4) * (np.abs(t - middle) < 2)
        values += static * (1 + ringing * np.cos(10 * np.pi * (t - middle)))
    return values


def test_the_designs_example_runs_as_written(shared, tmp_path, run_shm):
    text = re.search(r"```toml\n(.*?)```", (shared / "design/interface.md").read_text(), re.DOTALL)[1]
    (tmp_path / "mill.toml").write_text(text)
    (tmp_path / "incoming").mkdir()
    calm = shaking(20)  # so that nothing is sent to the example's webhook
    (tmp_path / "incoming/a.csv").write_text(csv_of(A1=calm + 1, B7046=calm, B7059=calm))
    assert run_shm("status", tmp_path / "mill.toml", "--json").json["windows"] == 0
    warnings = run_shm("monitor", tmp_path / "mill.toml", "--once", "--json").json["warnings"]
    assert all("45mph_1.csv" in warning for warning in warnings)  # its load test is not here
    status = run_shm("status", tmp_path / "mill.toml", "--json").json
    assert (status["windows"], status["sensors"]["midspan"]["samples"], status["sensors"]["A1"]["gaps"]) == (
        1,
        2000,
        0,
    )
    assert run_shm("alerts", tmp_path / "mill.toml", "--json").json == {"alerts": [], "warnings": []}
    assert "2026-03-02 02:00:00 CST" in run_shm("status", tmp_path / "mill.toml").out
    assert (tmp_path / "store/store.sqlite").is_file()


def test_a_simulated_span_gives_its_frequency_shape_and_crossings(tmp_path):
    bridge = bridge_in(tmp_path, SPAN, FOLDER, window="5 min")
    assert analysed(bridge, *simulated_traffic(bridge, T0, duration_s=900)).warnings == ()
    with open_store(bridge) as store:
        first = [one for one in store.history.tracked_modes() if one.label == "mode_1"]
        assert [one.mode.frequency_hz for one in first] == pytest.approx([FIRST_HZ] * 3, rel=0.03)
        assert [one.mode.shape["A2"] for one in first] == pytest.approx(
            [np.sin(np.pi * 8 / 30)] * 3, abs=0.02
        )
        assert 15 <= store.history.sensor("S1")["crossings"].sum() <= 35
        assert store.history.window().temperature_c == pytest.approx(10.8, abs=0.2)
        data = pickle.loads(pickle.dumps(load_window(store, T0)))
    again = pickle.loads(pickle.dumps(analyse_window(pickle.loads(pickle.dumps(bridge)), data)))
    assert again.modal.modes[0].frequency_hz == first[0].mode.frequency_hz


def test_the_windows_comfort_adds_up_to_the_whole_records(tmp_path):
    bridge = bridge_in(tmp_path, DECK, FOLDER)
    whole = record_of(A1=9.81 + shaking(180, bursts=[20, 58.7, 119]))
    analysed(bridge, whole)
    with open_store(bridge) as store:
        found = store.history.sensor("A1")
    expected = assess_comfort(whole).channels["A1"]
    assert found["samples"].tolist() == [6000] * 3
    assert (found["vdv"] ** 4).sum() ** 0.25 == pytest.approx(expected.vdv, rel=1e-3)
    assert (found["peak"].max(), found["mtvv"].max()) == pytest.approx(
        (expected.peak, expected.mtvv), rel=2e-3
    )


def test_a_crossing_on_a_windows_edge_counts_once_and_alerts(tmp_path):
    rule = '[[alerts]]\nname = "impact"\nimpact_factor = 0.25\n[assess]\nfrequency = 5\n'
    bridge = bridge_in(tmp_path, GAUGE, FOLDER, rule)
    whole = record_of(S1=passing(240, [20, 60.5, 119.5]) + passing(240, [150], ringing=0.4))
    analysed(bridge, whole.cut(0, 6000))
    (alert,) = analysed(bridge, whole).alerts
    with open_store(bridge) as store:
        crossings = store.history.crossings("S1")
    assert (crossings["time_ns"] - T0) / SECOND == pytest.approx([20, 60.5, 119.5, 150], abs=0.3)
    assert crossings["impact_factor"] == pytest.approx([0.2, 0.2, 0.2, 0.4], abs=0.02)
    assert (alert.kind, alert.value, alert.state) == ("impact", crossings["impact_factor"][3], "cleared")


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_fatigue_over_windows_is_that_of_the_whole_record_in_any_order(tmp_path, order):
    bridge = bridge_in(
        tmp_path, GAUGE, FOLDER, '[assess]\ndetail_category = "E"\nmodulus = 2e11', window="20 s"
    )
    strain = np.cumsum(np.random.default_rng(3).normal(0, 2e-5, 3000))
    whole = record_of(16 * 3600 - 100, 10, S1=strain)  # across midnight
    for part in order:
        analysed(bridge, whole.cut(1000 * part - 50, 1000 * part + 1000))
    exact = sum(count * size**3 for size, count in rainflow.count_cycles(strain * 2e11) if size >= 1e6)
    assert read_status(bridge).damage["S1"] == pytest.approx(exact / DETAILS["E"].constant, rel=1e-9)


def test_late_data_have_their_window_analysed_again_and_duplicates_do_not(tmp_path):
    bridge, whole = (
        bridge_in(tmp_path, DECK, FOLDER, window="2 min"),
        record_of(A1=shaking(360, bursts=[175])),
    )
    assert analysed(bridge, whole.cut(0, 17_000), whole.cut(18_000, 36_000)).windows == 3
    assert analysed(bridge, whole.cut(0, 17_000)).windows == 0
    assert analysed(bridge, whole).windows == 1
    with open_store(bridge) as store:
        assert store.history.sensor("A1")["peak"].round(1).tolist() == [0, 1, 0]
        assert store.history.window(T0 + 120 * SECOND).analyses == 2


def test_a_bad_step_window_source_or_job_stops_nothing_else(tmp_path, monkeypatch):
    bridge = bridge_in(tmp_path, DECK, FOLDER, FOLDER.replace("incoming", "absent"))
    for minute in (0, 5):
        with own_store(bridge) as store:
            store.add(record_of(60 * minute, A1=shaking(60)))
            store.archive.seal()
    min(store.folder.rglob("*.parquet")).unlink()
    monkeypatch.setattr(analysis, "identify_modes", lambda *arguments, **options: 1 / 0)
    summary = run_monitor(bridge, once=True, jobs=[Job("Mine", 1, lambda: 1 / 0)])
    causes = ["no folder", "missing or damaged", "analysis of modes failed", "Mine failed"]
    assert list(read_status(bridge).failures) == ["Mine"]
    assert [cause in text for cause, text in zip(causes, summary.warnings, strict=True)] == [True] * 4
    with open_store(bridge) as store:
        assert store.history.window().sensors["A1"]["peak"] > 0


def test_a_running_monitor_analyses_whole_windows_and_runs_jobs(tmp_path):
    bridge, calls = bridge_in(tmp_path, DECK, FOLDER), []
    (tmp_path / "incoming/a.csv").write_text(csv_of(A1=shaking(160)))
    with running(bridge, jobs=[Job("Mine", 0.01, lambda: calls.append(1))]):
        wait_for(lambda: read_status(bridge).windows >= 2 and len(calls) > 1)
    assert not read_status(bridge).is_running


def test_a_window_waits_for_a_sensor_that_lags_but_not_for_ever(tmp_path, monkeypatch):
    def due(at_s):
        monkeypatch.setattr(time, "time_ns", lambda: T0 + at_s * SECOND)
        return [(one.start_ns - T0) // SECOND for one in due_windows(store, {"A1", "S1"})]

    with own_store(bridge_in(tmp_path, DECK, GAUGE)) as store:
        assert due(140) == []
        store.add(record_of(A1=shaking(140)))
        store.add(record_of(S1=shaking(100)))
        assert [due(at_s) for at_s in (140, 142, 171, 181)] == [[], [0], [0, 60], [0, 60, 120]]


def test_waveforms_go_only_with_a_retention_and_not_those_of_an_alert(tmp_path):
    tables = DECK, FOLDER, '[[alerts]]\nname = "peak"\nlimit = 0.5'
    bridge = bridge_in(tmp_path, *tables)
    for day, bursts in enumerate([[], [15], [], []]):
        (tmp_path / f"incoming/{day}.csv").write_text(csv_of(day * 86400, A1=shaking(20, bursts=bursts)))
    run_monitor(bridge, once=True)
    assert read_status(bridge).sensors["A1"].samples == 8000
    run_monitor(bridge := bridge_in(tmp_path, *tables, monitor='retention = "1.5 d"'), once=True)
    with open_store(bridge) as store:
        assert np.unique((store.waveforms.series("A1").times_ns - T0) // DAY).tolist() == [1, 2, 3]
        assert len(store.history.sensor("A1")["peak"]) == 4


def weather_window(hour, loss=0.0, has_temperature=True):
    """Two modes that fall by 0.2 % a degree, under daily and weekly weather."""
    temperature = 12 + 5 * np.sin(2 * np.pi * hour / 24) + 4 * np.sin(2 * np.pi * hour / 130)
    noise = np.random.default_rng(hour).normal(0, 0.001, 2)
    frequencies = np.array([2.0, 7.0]) * (1 - 0.002 * (temperature - 12) - loss + noise)
    shapes = {"A1": 1.0, "A2": 0.7}, {"A1": -0.2, "A2": 1.0}
    modes = tuple(
        Mode(hz, 0.001 * hz, 0.02, 0.002, shape) for hz, shape in zip(frequencies, shapes, strict=True)
    )
    sensors = {"T1": SensorResult(60, 3600, *[temperature] * 3)} if has_temperature else {}
    modal = ModalResult(modes, channel_scales={"A1": 1.0, "A2": 1.0})
    return WindowResult(T0 + hour * HOUR, T0 + (hour + 1) * HOUR, sensors, temperature, modal=modal)


def drift_bridge(folder, baseline='baseline = "14 d"'):
    return bridge_in(
        folder, SPAN, f'[monitor.drift]\n{baseline}\n[[alerts]]\nname = "drift"\ndrift = true', window="1 h"
    )


def record_all(bridge, store, results, every=24):
    for first in range(0, len(results), every):
        recorder = Recorder(bridge, store)  # as after a restart
        with store.database.writing():
            for result in results[first : first + every]:
                recorder.record(result)
        recorder.catch_up()


def test_a_loss_of_stiffness_under_weather_raises_one_drift_alert(tmp_path):
    bridge = drift_bridge(tmp_path)
    with own_store(bridge) as store:
        record_all(bridge, store, [weather_window(hour) for hour in range(300)])
        assert "learned until 2026-03-16 08:00" in read_status(bridge).baseline
        assert (drift_model(store), store.history.tracked_modes()[0].corrected_hz) == (None, None)
        record_all(bridge, store, [weather_window(hour, 0.01 * (hour >= 450)) for hour in range(300, 520)])
        (alert,) = store.alerts.between()
        first = store.history.modes()["mode_1"]
        (daily,) = store.history.modes(points=10, labels=["mode_1"]).values()
    assert 450 <= (alert.start_ns - T0) / HOUR <= 474
    assert (alert.sensor, alert.state, "mode_1 (1.98 Hz) -1.0%" in alert.detail) == (None, "raised", True)
    assert np.std(first["frequency_hz"][:450]) > 0.015
    assert np.nanstd(first["corrected_hz"][:450]) < 0.0025
    assert np.mean(first["corrected_hz"][450:]) / np.nanmean(first["corrected_hz"][:450]) == pytest.approx(
        0.99, abs=0.001
    )
    assert len(daily["start_ns"]) <= 11
    assert np.average(daily["frequency_hz"], weights=daily["windows"]) == pytest.approx(
        first["frequency_hz"].mean()
    )


def test_late_windows_and_temperatures_give_the_same_chart(tmp_path):
    def chart(folder, results):
        bridge = drift_bridge(tmp_path / folder, 'baseline_until = "2026-03-10"')
        with own_store(bridge) as store:
            record_all(bridge, store, results, every=50)
            return store.history.chart()["statistic"], store.history.modes()["mode_2"]["corrected_hz"]

    late = {60, 61, 230, 260}
    first = [weather_window(hour, has_temperature=hour not in late) for hour in range(300) if hour != 240]
    found = chart("late", first + [weather_window(hour) for hour in (260, 240, 230, 61, 60)])
    expected = chart("in order", [weather_window(hour) for hour in range(300)])
    assert np.isfinite(expected[0][-100:]).all()
    assert np.allclose(found, expected, equal_nan=True)


def test_a_new_baseline_after_a_repair_clears_the_alert(tmp_path):
    with own_store(bridge := drift_bridge(tmp_path, 'baseline = "8 d"')) as store:
        record_all(
            bridge, store, [weather_window(hour, 0.02 * (hour >= 216)) for hour in range(450)], every=150
        )
        assert len(store.alerts.open()) == 1
        bridge = drift_bridge(tmp_path, 'baseline = "8 d"\nbaseline_from = 2026-03-11T08:00:00Z')
        record_all(bridge, store, [weather_window(hour, 0.02) for hour in range(450, 460)])
        assert [alert.state for alert in store.alerts.between()] == ["cleared"]
        assert drift_model(store).reference_hz["mode_1"] == pytest.approx(1.96, abs=0.01)


def test_a_long_range_is_summed_up_by_days(tmp_path):
    with own_store(bridge := shm.load(drift_bridge(tmp_path, 'baseline = "1 year"').path)) as store:
        record_all(bridge, store, [weather_window(hour) for hour in range(0, 2400, 8)], every=100)
        full, summed = store.history.sensor("T1"), store.history.sensor("T1", points=20)
    assert len(summed["start_ns"]) <= 22
    assert (summed["samples"].sum(), summed["maximum"].max()) == (60 * 300, full["maximum"].max())
    assert np.average(summed["mean"], weights=summed["samples"]) == pytest.approx(full["mean"].mean())


def test_an_alert_in_a_late_file_is_cleared_by_the_samples_that_came_before_it(tmp_path):
    bridge = bridge_in(tmp_path, GAUGE, FOLDER, '[[alerts]]\nname = "load"\nlimit = "70 microstrain"\n')
    (tmp_path / "incoming" / "b.csv").write_text(csv_of(20, S1=shaking(70)))
    run_monitor(bridge, once=True)
    (tmp_path / "incoming" / "a.csv").write_text(csv_of(0, S1=shaking(20, bursts=[12], peak=100)))
    (alert,) = run_monitor(bridge, once=True).alerts
    assert alert.cleared_ns == alert.last_ns + 60 * SECOND


def test_zeros_that_fill_a_dropout_raise_no_comfort_alert(tmp_path):
    bridge, values = bridge_in(tmp_path, DECK, FOLDER, COMFORT), 9.81 + shaking(20)
    values[1200:1300] = 0
    (tmp_path / "incoming" / "a.csv").write_text(csv_of(0, A1=values))
    summary = run_monitor(bridge, once=True)
    assert (summary.samples, summary.alerts) == (2000, ())
