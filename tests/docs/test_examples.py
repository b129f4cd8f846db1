"""The tutorial and the Python examples, run on the demo's simulated load test with one short update."""

import inspect
import json
import re
import runpy
import shutil
from importlib import import_module
from importlib.resources import files

import numpy as np
import pytest

import shm
from shm.demo.load_test import _TRUTH, Demo, hidden_truth, write_measurements
from tests.manual import ROOT, blocks, command_lines, numbered_blocks

TUTORIAL = "docs/tutorials/load-test.md"
PYTHON = numbered_blocks("python")
DAY_NS = 86_400 * 10**9


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("manual")


@pytest.fixture(scope="module")
def truth(folder):
    bridge = hidden_truth(shm.load(files("shm.demo") / "bridge.toml"), _TRUTH, np.random.default_rng(0))
    write_measurements(bridge, folder, seed=0)
    return bridge


@pytest.fixture(scope="module")
def updates():
    return {}


@pytest.fixture(autouse=True)
def workplace(folder, truth, updates, monkeypatch):
    """Work among the simulated files, where each bridge file is updated only once."""
    update = shm.update

    def update_once(bridge, **options):
        inspect.signature(update).bind(bridge, **options)
        if bridge.path.resolve() not in updates:
            updates[bridge.path.resolve()] = update(bridge, **options | {"draws": 200})
        return updates[bridge.path.resolve()]

    monkeypatch.setattr(import_module("shm.updating.update"), "update", update_once)
    monkeypatch.chdir(folder)


def write_tutorial_bridge(folder):
    (text,) = blocks(TUTORIAL, "toml")
    (folder / "mill.toml").write_text(text, encoding="utf-8")


def test_the_tutorial_leads_to_the_true_bridge_and_a_speed_limit(folder, run_shm):
    (folder / "mill.toml").unlink(missing_ok=True)
    last_lines = {}
    for arguments in command_lines(TUTORIAL):
        outcome = run_shm(*arguments)
        assert outcome.status == 0, (arguments, outcome.err)
        last_lines.setdefault(arguments[0], outcome.out.strip().splitlines()[-1])
        if arguments[0] == "init":
            assert [record.file for record in shm.load("mill.toml").records] == ["ambient.csv"]
            write_tutorial_bridge(folder)
    result = json.loads((folder / "results" / "result.json").read_text(encoding="utf-8"))
    assert result["converged"]
    assert result["explains_data"]
    for path in ("structure.flexural_rigidity", "structure.mass_per_length"):
        assert result["parameters"][path]["mean"] == pytest.approx(_TRUTH[path], rel=0.03)
    assert "Predicts better than an average of the runs" in (folder / "results" / "report.html").read_text(
        encoding="utf-8"
    )
    assert "km/h" in last_lines["predict"]


def test_the_example_of_a_speed_limit(folder, truth, monkeypatch):
    """The demo's files are here already, so the tutorial's update of them stands in for the demo's own."""
    write_tutorial_bridge(folder)
    monkeypatch.setattr(
        "shm.demo.load_test.run_demo", lambda out: Demo(shm.update(shm.load("mill.toml"), seed=1), _TRUTH)
    )
    found = runpy.run_path(str(ROOT / "examples" / "speed_limit.py"))
    peaks = found["result"].to_dataframe("comparisons").query("quantity == 'peak_acceleration'")
    advised = found["prediction"].highest_speed_m_s
    assert peaks.speed_m_s.min() < advised < found["table"].speed_m_s.max()
    assert peaks[peaks.speed_m_s <= advised].measured.max() < 0.5
    at_midspan = found["table"].query("sensor == 'A1'")
    for run in peaks.query("sensor == 'A1'").itertuples():
        predicted = np.interp(run.speed_m_s, at_midspan.speed_m_s, at_midspan["peak.mean"])
        assert predicted == pytest.approx(run.measured, rel=0.15)


def monitored(folder):
    """The bridge file of the monitoring page, less its webhook, with a minute of a swaying deck stored."""
    text = blocks("docs/how-to/monitoring.md", "toml")[0]
    (folder / "bridge.toml").write_text(text[: text.index("[[notify]]")], encoding="utf-8")
    (folder / "incoming").mkdir(exist_ok=True)
    time = np.arange(6000) / 100
    sway = 0.1 * np.sin(2 * np.pi * 3 * time) * np.exp(-((time - 30) ** 2) / 20)
    rows = (f"2026-01-01T00:00:{t:05.2f}Z,{a:.6f}\n" for t, a in zip(time, sway, strict=True))
    (folder / "incoming" / "deck.csv").write_text("time,A1\n" + "".join(rows))
    bridge = shm.load("bridge.toml")
    shm.run_monitor(bridge, once=True)
    return bridge


def test_the_monitoring_page_leads_to_an_alert(folder):
    (alert,) = [one for one in shm.read_alerts(monitored(folder)) if one.rule == "deck comfort"]
    assert alert.value == pytest.approx(0.981, rel=0.02)


@pytest.mark.parametrize("place", PYTHON)
def test_a_python_block_runs(place, folder):
    write_tutorial_bridge(folder)
    exec(PYTHON[place], {"__name__": "example"})


def given_to(name, folder):
    """The files and the variables that a docstring's example takes for granted."""
    if name == "ModeTracker":
        return {"result": shm.identify_modes("ambient.csv", channels=["A1", "A2"], unit="g")}
    if name == "open_store":
        monitored(folder)
        return {"start_ns": 20_454 * DAY_NS, "end_ns": 20_455 * DAY_NS}
    if name == "DriftModel":
        random, times = np.random.default_rng(0), np.arange(400) * DAY_NS // 4
        temperature = random.normal(12, 6, 400)
        f1 = 2.44 * (1 - 1e-3 * temperature + random.normal(0, 1e-3, 400))
        history = shm.FrequencyHistory(times, {"f1": f1}, {"deck": temperature})
        return {"history": history, "time_ns": 101 * DAY_NS}
    shutil.copytree(ROOT / "models", folder / "models", dirs_exist_ok=True)
    return {}


@pytest.mark.parametrize(
    "path", ["modal.ModeTracker", "modal.DriftModel", "assess.ComfortMeter", "store.open_store", "simulate"]
)
def test_a_docstrings_example_runs(path, folder):
    home, _, name = f"shm.{path}".rpartition(".")
    package = import_module(home)
    example = re.findall(r"(?m)^    (.*)", inspect.getdoc(getattr(package, name)))
    assert example
    names = {name: getattr(package, name) for name in package.__all__}
    exec("\n".join(example), {"shm": shm, **names, **given_to(name, folder)})
