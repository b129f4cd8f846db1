"""A posterior and a bridge file of format 1, which every later release must open whole."""

from pathlib import Path

import pytest

import shm
from shm.updating.results.netcdf import read_posterior

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format1" / "update"


def test_the_stored_posterior_opens_whole():
    posterior = read_posterior(FIXTURE / "posterior.nc")
    assert posterior.parameters["structure.flexural_rigidity"].shape == (4, 10)
    assert posterior.parameters["structure.flexural_rigidity"].mean() == pytest.approx(
        2.1980347507e09, rel=1e-9
    )
    lane = posterior.lanes["east"]
    assert lane.elevation.shape == (40, len(lane.distance))
    assert lane.influence["midspan"].shape == (40, 101)
    assert {one.quantity for one in posterior.metadata.observed} == {"frequency", "damping", "static_peak"}
    assert posterior.changes_in(shm.load(FIXTURE / "bridge.toml")) == []


def test_a_zone_that_is_added_later_counts_as_a_change():
    weakened = {"structure.zones.cracked": {"start": 2, "end": 4, "stiffness_factor": 0.7}}
    bridge = shm.load(FIXTURE / "bridge.toml").with_changes(weakened)
    assert read_posterior(FIXTURE / "posterior.nc").changes_in(bridge) == ["structure.zones.cracked"]


def test_it_still_predicts_the_run_that_was_measured():
    prediction = shm.predict(shm.load(FIXTURE / "bridge.toml"), FIXTURE, speed=22.29)
    assert prediction.crossings[0].sensors["midspan"].impact_factor.mean == pytest.approx(0.104, abs=0.02)


def test_a_posterior_that_had_not_converged_advises_no_speed():
    prediction = shm.predict(shm.load(FIXTURE / "bridge.toml"), FIXTURE, speed=5, limit=100)
    assert (prediction.crossings[0].exceedance, prediction.highest_speed_m_s) == (0, None)
    assert "NOT CONVERGED" in prediction.warnings[0]


def test_another_bridges_posterior_is_refused():
    with pytest.raises(shm.InputError, match="whose model is not this one"):
        shm.predict(shm.load("models/ashland.toml"), FIXTURE)
