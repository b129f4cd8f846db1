"""Every result has a short repr, a table in Jupyter, `to_dataframe` and a plot."""

import inspect
import typing

import numpy as np
import pandas as pd
import pytest

import shm
from shm.notebook import Result
from tests.notebook.shown import MARKUP, check_shown

BRIDGE = {
    "name": MARKUP,
    "structure": {"spans": [20], "flexural_rigidity": 1e10, "mass_per_length": 8000},
    "vehicles": {MARKUP: {"axle_loads": ["100 kN"]}},
    "sensors": {MARKUP: {"quantity": "moment", "x": 10}},
    "rating": {MARKUP: {"capacity": "3000 kN m", "dead_load": "900 kN m", "distribution": 0.6}},
}


def shaking(unit="g", size=0.2):
    time = np.arange(3000) / 100
    values = size * np.sin(2 * np.pi * 2.5 * time) * np.exp(-0.01 * 2 * np.pi * 2.5 * time)
    return shm.Record.from_array(values, 100, unit=unit, names=MARKUP, start="2026-01-01")


def history():
    days = pd.date_range("2025-01-01", periods=120)
    return shm.FrequencyHistory(days, {MARKUP: np.random.default_rng(0).normal(3, 0.003, 120)})


RESULTS = {
    "record": shaking,
    "inspection": lambda: shm.inspect_file(shaking()),
    "modes": lambda: shm.identify_modes(shaking()),
    "no modes": lambda: shm.identify_modes(shaking(size=0)),
    "comfort": lambda: shm.assess_comfort(shaking()),
    "fatigue": lambda: shm.assess_fatigue(shaking("microstrain", 200), category="E"),
    "no cycles": lambda: shm.assess_fatigue(shaking("microstrain", 0)),
    "cable": lambda: shm.cable_tension([1.02, 2.03, 3.05], length=120, mass_per_length=60),
    "history": history,
    "drift": lambda: shm.detect_drift(history(), "2025-04-01"),
    "model": lambda: shm.summarise_model(BRIDGE, modes=1),
    "plan": lambda: shm.plan_sensors(BRIDGE, 2, modes=2),
    "simulation": lambda: shm.simulate(BRIDGE, speed=[10, 20]),
    "crossing": lambda: shm.simulate(BRIDGE, speed=10).history(),
    "check": lambda: shm.check_bridge(BRIDGE),
    "rating": lambda: shm.rate_bridge(BRIDGE),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_itself(name):
    check_shown(RESULTS[name]())


def test_tables_hold_the_results_values_in_si():
    crossings = shm.simulate(BRIDGE, speed=["36 km/h"]).to_dataframe()
    assert crossings.loc[0, ["speed_m_s", "static_peak"]].tolist() == pytest.approx(
        [10, 100e3 * 20 / 4], 1e-3
    )
    assert RESULTS["modes"]().to_dataframe().loc[1, "frequency_hz"] == pytest.approx(2.5, rel=1e-3)
    assert RESULTS["no modes"]().to_dataframe()["frequency_hz"].empty


def test_a_verdict_and_a_users_name_are_in_the_table():
    result = RESULTS["comfort"]()
    assert "EXCEEDED" in repr(result)
    assert "en1990" in result.to_dataframe().loc[MARKUP, "exceeds"]
    assert "<th>&lt;b onload=x&gt;&amp;</th>" in result._repr_html_()


def test_a_long_record_is_drawn_with_its_peak_and_its_gap():
    values = np.zeros(200_000)
    values[77_777], values[5] = 100.0, np.nan
    (line,) = shm.plot(shm.Record.from_array(values, 100, unit="degC"), units="us").data
    assert len(line.y) < 5000
    assert (np.nanmin(line.y), np.nanmax(line.y)) == pytest.approx((32, 212))
    assert np.isnan(line.y).sum() == 1


def test_a_figure_or_a_table_is_chosen_by_name():
    result = RESULTS["drift"]()
    assert shm.plot(result, "against time").layout.title.text == "Frequency against time"
    with pytest.raises(shm.InputError, match="Control chart"):
        result.plot(9)
    with pytest.raises(shm.InputError, match="Did you mean 'alarms'"):
        result.to_dataframe("alarm")


def test_every_public_function_gives_such_a_result():
    """Lists of alerts and of versions are tried with the monitor's."""
    others = set()
    for name in shm.__all__:
        if inspect.isfunction(function := getattr(shm, name)):
            returned = inspect.signature(function).return_annotation
            kind = typing.get_origin(returned) or returned
            others |= set() if isinstance(kind, type) and issubclass(kind, Result) else {name}
    assert others == {
        "load",
        "plot",
        "serve",
        "write_bridge_file",
        "read_chunks",
        "read_alerts",
        "list_versions",
    }


def test_the_monitors_results_show_themselves(tmp_path):
    tables = {
        "name": MARKUP,
        "sensors": {"A": {"quantity": "acceleration", "unit": "g"}},
        "monitor": {"window": "10 s", "store": tmp_path / "store"},
        "sources": [{"type": "folder", "path": tmp_path}],
        "alerts": [{"name": MARKUP, "sensors": ["A"], "limit": "0.1 g"}],
    }
    logged = shaking().to_dataframe().set_axis(["A"], axis=1) / 9.80665
    played, summary = shm.replay(tables, logged, speed=0), shm.run_monitor(tables, once=True)
    assert (played.samples, summary.samples) == (3000, 3000)
    alerts = shm.read_alerts(tables, since="31 December 2025")
    assert alerts.to_dataframe().set_index("rule").loc[MARKUP, "value"] == pytest.approx(1.96, rel=0.1)
    assert shm.read_alerts(tables, since=pd.Timestamp("2026-02-01")) == []
    for result in (
        played,
        summary,
        alerts,
        shm.acknowledge_alert(tables, alerts[0].id),
        shm.read_status(tables),
        shm.list_versions(tables),
        shm.export(tables, tmp_path / "out" / "all.parquet", start=np.datetime64("2026-01-01")),
        shm.amend(tables, remove=True, start="Jan 2026", end="Feb 2026"),
        shm.write_owner_report(tables, tmp_path / "out" / "report.html", month="2026-01"),
    ):
        check_shown(result)
