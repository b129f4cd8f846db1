"""One short update of a simulated load test, from tables in memory, and its posterior in ArviZ."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shm
from shm.demo.load_test import hidden_truth
from shm.demo.measurement import write_measurements
from shm.updating.likelihood.scalars import Observation
from shm.updating.results.netcdf import read_posterior
from shm.updating.results.predictive import replicated
from shm.updating.results.result import arviz
from tests.notebook.shown import check_shown

FORMAT_2 = Path(__file__).parents[1] / "fixtures" / "format2"
RIGIDITY = "structure.flexural_rigidity"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder, tables = tmp_path_factory.mktemp("runs"), tomllib.loads((FORMAT_2 / "bridge.toml").read_text())
    bridge = shm.load(tables).with_changes({"runs.3.role": "validation"})
    write_measurements(hidden_truth(bridge, {RIGIDITY: 2.2e9}, np.random.default_rng(0)), folder, seed=0)
    return shm.update(bridge.with_data({file.name: pd.read_csv(file) for file in folder.iterdir()}), draws=50)


def test_an_update_from_memory_finds_the_stiffness(result):
    assert result.to_dataframe().loc[RIGIDITY, "mean"] == pytest.approx(2.2e9, rel=0.03)


def test_its_results_show_themselves(result):
    assert "Predicted against measured" in check_shown(result)
    check_shown(result.impact)
    check_shown(shm.compare_models(FORMAT_2, result))


def test_the_groups_agree_with_what_is_reported(result):
    data = result.posterior
    assert data["sample_stats"]["energy"].shape == data["posterior"][RIGIDITY].shape == (4, 50)
    assert float(data["sample_stats"]["diverging"].mean()) == result.diagnostics["divergent_share"]
    # The energy is the kinetic one, of half a unit for each of four unknowns, less the log-density.
    assert float((data["sample_stats"]["energy"] + data["sample_stats"]["lp"]).mean()) == pytest.approx(
        2, abs=0.6
    )
    prior = data["prior"][RIGIDITY].values
    assert (np.median(prior), prior.std() / prior.mean()) == pytest.approx((2.5e9, 0.3), rel=0.1)
    assert data["observed_data"]["impact_factor_case"].values.tolist() == [
        "50mph.csv, midspan",
        "60mph.csv, midspan",
    ]
    for each in result.comparisons:
        case = {f"{each.quantity}_case": f"{each.file}, {each.sensor}" if each.file else f"mode {each.mode}"}
        is_fitted = each.role == "calibration"
        measured = data["observed_data" if is_fitted else "predictions_constant_data"][each.quantity]
        assert float(measured.sel(case)) == each.measured
        groups = {"prior_predictive": each.prior, "posterior_predictive": each.posterior}
        for group, interval in (groups if is_fitted else {"predictions": each.posterior}).items():
            draws = data[group][each.quantity].sel(case).values
            assert np.mean((draws >= interval.low) & (draws <= interval.high)) == pytest.approx(0.9, abs=0.07)


def test_replicates_share_their_error_as_the_likelihood_says():
    first, second = (
        replicated(Observation("impact_factor", 0.1, 0.0, ("gauge", run), run=run), np.zeros(4000), 0.02)
        for run in (1, 2)
    )
    assert first.std() == pytest.approx(0.02, rel=0.05)
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(1 / 3, abs=0.05)


def test_arviz_draws_its_checks_from_the_file(result, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    result.calibration.write(tmp_path / "posterior.nc", result._groups())
    az = arviz()
    data = az.from_netcdf(tmp_path / "posterior.nc")
    assert data["observed_data"]["frequency"].equals(result.posterior["observed_data"]["frequency"])
    assert az.plot_energy(data) is not None
    if hasattr(az, "plot_ppc"):
        assert az.plot_ppc(data, var_names="impact_factor", kind="cumulative", num_pp_samples=5).lines
    else:  # its name from ArviZ 1
        assert az.plot_ppc_dist(data, var_names="impact_factor", kind="ecdf", num_samples=5) is not None
    assert read_posterior(tmp_path).parameters[RIGIDITY].shape == (4, 50)
    assert "draws" not in json.dumps(result.to_dict()["comparisons"])


def test_a_posterior_of_format_2_opens_whole_and_predicts_its_runs():
    stored, bridge = read_posterior(FORMAT_2), shm.load(FORMAT_2 / "bridge.toml")
    assert stored.parameters[RIGIDITY].mean() == pytest.approx(2.19e9, rel=0.005)
    assert ([table.sensor for table in stored.tested], stored.changes_in(bridge)) == (["midspan"], [])
    prediction = shm.predict(bridge, FORMAT_2, speed="50 mph")
    assert prediction.to_dataframe().set_index("sensor").loc[
        "midspan", "impact_factor.mean"
    ] == pytest.approx(0.097, abs=0.03)
    assert "NOT TO BE TRUSTED" in repr(prediction)
    check_shown(prediction)


def test_arviz_announces_nothing_on_the_first_import_of_a_day(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))  # where it notes the day
    monkeypatch.setenv("MPLCONFIGDIR", pytest.importorskip("matplotlib").get_cachedir())
    code = "import shm.updating.inference.sample"
    assert (
        "ArviZ"
        not in subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stderr.decode()
    )
