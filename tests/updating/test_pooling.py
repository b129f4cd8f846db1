"""The regression on peaks, and its pooling with the histories."""

import numpy as np
import pytest

from shm.updating.results.pooling import PeakPool
from shm.updating.results.regression import PeakRegression

EAST, WEST = ("truck", "east"), ("truck", "west")


def test_an_unplaced_accelerometer_is_predicted_whatever_its_gain_and_less_surely_at_another_speed():
    speeds, rng = np.array([10.0, 10.5, 9.7, 20.0, 21.0, 19.5]), np.random.default_rng(0)
    logs = np.log(0.002 * speeds**1.5) + rng.normal(0, 0.05, 6)
    crossings, wanted = [(EAST, speed) for speed in speeds], [(EAST, 20.2), (EAST, 35.0)]
    near, far = PeakRegression("peak_acceleration", crossings, logs).samples(wanted, rng)
    assert np.exp(np.median(near)) == pytest.approx(0.002 * 20.2**1.5, rel=0.08)
    assert far.std() > 2 * near.std()
    weak = PeakRegression("peak_acceleration", crossings, logs - np.log(10)).samples(wanted, rng)[0]
    assert np.exp(np.median(weak)) == pytest.approx(np.exp(np.median(near)) / 10, rel=0.03)


def test_a_run_left_out_of_the_regression_is_as_one_never_measured():
    crossings = [(route, speed) for route in (EAST, WEST) for speed in (8.0, 8.3, 14.0, 21.0)]
    values, kept = np.random.default_rng(0).normal(0.1, 0.04, 8), [0, 1, 3, 4, 5, 7]
    refitted = PeakRegression("impact_factor", [crossings[index] for index in kept], values[kept])
    whole = PeakRegression("impact_factor", crossings, values)
    assert np.array(whole.moments(crossings, [2, 6])) == pytest.approx(np.array(refitted.moments(crossings)))


def pool_of_repeats(scatter, claimed):
    """Twenty repeats about 0.1, which the histories predict with the deviation `claimed`."""
    rng = np.random.default_rng(1)
    samples = rng.normal(0.1, claimed, (20, 2000))
    return PeakPool("impact_factor", [(EAST, 15.0)] * 20, rng.normal(0.1, scatter, 20), samples), samples[:1]


def test_the_pool_is_the_geometric_mean_of_the_two_densities():
    pool, wanted = pool_of_repeats(0.01, 0.01)[0], [(WEST, 30.0)]
    samples = np.random.default_rng(2).normal(0.11, 0.02, (1, 2000))
    (mean,), (variance,) = pool.regression.moments(wanted)
    x = np.linspace(-0.5, 1, 3001)
    density = np.exp(-((x - mean) ** 2 / variance + (x - samples.mean()) ** 2 / samples.var()) / 4)
    centre, pooled = np.average(x, weights=density), pool.pooled(samples, wanted)
    assert (pooled.mean(), pooled.var()) == pytest.approx(
        (centre, np.average((x - centre) ** 2, weights=density))
    )


def test_histories_that_are_too_sure_are_widened_to_the_scatter_of_the_repeats():
    pool, samples = pool_of_repeats(0.04, 0.008)
    measured = np.random.default_rng(3).normal(0.1, 0.04, 4000)
    low, high = np.quantile(pool.pooled(samples, [(EAST, 15.0)]), [0.05, 0.95])
    assert 0.75 < np.mean((low < measured) & (measured < high)) < 0.97


def test_repeats_that_agree_do_not_narrow_an_untested_speed():
    pool, samples = pool_of_repeats(0.003, 0.05)
    assert pool.pooled(samples, [(EAST, 15.0)]).std() < 0.01
    assert pool.pooled(samples, [(EAST, 40.0)]).std() > 0.02


def test_far_from_the_runs_the_interval_is_no_narrower_than_the_histories_own():
    pool, samples = pool_of_repeats(0.003, 0.15)
    assert pool.pooled(samples, [(WEST, 30.0)]).std() >= samples.std()
