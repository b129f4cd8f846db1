"""The monitor, the fleet and predictions on a bridge whose model lies in files of its own."""

import json
import pickle
from pathlib import Path

import pytest

import shm
from benchmarks import structure_forms as forms
from benchmarks.structure_forms import FIRST_HZ, RIGIDITY, SPAN
from shm.fleet import updates
from shm.fleet.workers import Workers
from shm.monitor.model_job import next_order
from shm.monitor.model_versions import list_versions
from shm.monitor.model_worker import make_version
from shm.store import own_store

STIFFER = 1.21
TABLES = f"""
[vehicles.truck]
model = "forces"
axle_loads = ["100 kN"]
[sensors.middle]
quantity = "deflection"
node = 5
[[modes]]
frequency = {STIFFER**0.5 * FIRST_HZ}
[priors]
"structure.stiffness_factor" = {{ cov = 0.3 }}
"""


def inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {inline(each)}" for key, each in value.items()) + "}"
    return repr(Path(value).name if isinstance(value, str) else value)


def bridge_file(folder, form):
    """Its model's files are named relative to it, and the working folder is another."""
    file = folder / "span.toml"
    file.write_text(f'name = "Span"\nstructure = {inline(forms.FORMS[form](folder, 8))}\n{TABLES}')
    return file


def test_the_monitor_updates_a_frame_and_again_when_its_tables_change(tmp_path):
    bridge = shm.load(bridge_file(tmp_path, "frame"))
    with own_store(bridge) as store:
        make_version(pickle.loads(pickle.dumps(next_order(bridge, store))))  # as its own process gets it
        assert next_order(bridge, store) is None
        (version,) = list_versions(store.folder)
        parameters = json.loads((version.folder / "result.json").read_text())["parameters"]
        assert parameters["structure.stiffness_factor"]["mean"] == pytest.approx(STIFFER, rel=0.02)
        with (tmp_path / "nodes.csv").open("a") as table:
            table.write("# surveyed again\n")
        assert next_order(bridge, store).reason == "the bridge file or its tests changed"


def test_the_fleet_updates_imported_matrices_and_they_predict(tmp_path, monkeypatch, run_shm):
    pool = Workers(1)  # a thread of this process, which spares starting another
    pool.slots = 1
    monkeypatch.setattr(updates, "open_workers", lambda scheduler, workers: pool)
    file, out = bridge_file(tmp_path, "matrices"), tmp_path / "out"
    assert updates.update_fleet(file, out, draws=100).bridges[0].state == "done"
    options = ("--vehicle", "truck", "--speed", "3 m/s", "--road", "smooth", "--json")
    predicted = run_shm("predict", file, "--posterior", out / "span" / "posterior.nc", *options).json
    static = predicted["crossings"][0]["sensors"]["middle"]["static_peak"]["mean"]
    assert static == pytest.approx(1e5 * SPAN**3 / (48 * STIFFER * RIGIDITY), rel=0.03)
