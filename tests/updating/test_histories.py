"""The histories' likelihood and its shortcuts, each against one dense Gaussian."""

import numpy as np
import pytest
from scipy import integrate

from benchmarks import updating_cases as cases
from shm.config.traffic.roads import Road
from shm.updating.forward import ForwardModel
from shm.updating.impact import measure_impact
from shm.updating.likelihood.error_terms import SizeKey, Sizes, Term
from shm.updating.likelihood.hyperparameters import Hyperparameters
from shm.updating.likelihood.road_prior import build_road_basis
from shm.updating.likelihood.runs import RunSimulator
from shm.updating.parameters import ParameterSpace
from shm.updating.results.tested import TestedPeaks


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    runs = [
        *cases.runs([2.5, 15, 15.5, 22], lane="left"),
        {**cases.runs([18], lane="right")[0], "file": "right.csv"},
    ]
    tables = cases.girder_bridge([16.0], lanes={"left": {"y": 1.0}, "right": {"y": -1.0}}, runs=runs)
    space = ParameterSpace(cases.measured(tables, {}, tmp_path_factory.mktemp("runs")))
    state = ForwardModel(space.bridge, [], 30.0).state(space.bridge)
    hyperparameters = Hyperparameters.of(
        measure_impact(space.bridge), state, RunSimulator(state, [15, 22], 30.0), {}
    )
    return hyperparameters.in_detail(state).fit(state)


@pytest.fixture(scope="module")
def dense(fit):
    """The covariance of what runs share, that of their own scatter, their misfit, and the run of each row."""
    sizes, shared = fit.prior.sizes, fit.prior.basis.shared
    runs = [(terms, run) for terms in fit.columns for run in terms.fitted]

    def design(run):
        columns = np.zeros((run.grid.observations, shared + 1))
        if not run.grid.run.crawl:
            rate = np.log(run.response.speed / 3.0) * run.response.static[0]
            columns = run.gain * run.grid.decimated(
                np.column_stack([run.response.to_road[0, :, :shared], rate])
            )
        return columns @ fit.prior.lane_maps[run.grid.run.lane]

    def between(terms, first, others, second):
        total = design(first) @ design(second).T
        mine, theirs = terms.observed_shapes(first), others.observed_shapes(second)
        for term in terms.terms if terms is others else ():
            along_speed = terms.loading(term, first) @ terms.loading(term, second)
            total += terms.size(sizes, term) ** 2 * along_speed * mine[term.shapes] @ theirs[term.shapes].T
        return total

    common = np.block([[between(*first, *second) for second in runs] for first in runs])
    index = np.concatenate([np.full(run.grid.observations, run.index) for _, run in runs])
    own = np.zeros_like(common)
    for terms, run in runs:
        rows = np.ix_(index == run.index, index == run.index)
        own[rows] = terms.own_covariance(sizes, run) + terms.timing(run) @ terms.timing(run).T
    misfit = [run.grid.decimated(run.grid.measured[0] - run.gain * run.response.base[0]) for _, run in runs]
    return common, own, np.concatenate(misfit), index


def test_the_likelihood_equals_the_dense_one(fit, dense):
    common, own, misfit, _ = dense
    assert np.sum(fit.residuals() ** 2) == pytest.approx(
        misfit @ np.linalg.solve(common + own, misfit), rel=1e-6
    )
    constant = -2 * sum(np.log(np.diag(whitener)).sum() for whitener in fit.prior.whiteners.values())
    assert fit.log_determinant + constant == pytest.approx(np.linalg.slogdet(common + own)[1], rel=1e-8)


@pytest.mark.parametrize("without", [(2,), (1, 2), (4,)])
def test_runs_left_out_are_predicted_as_if_they_had_not_been_measured(fit, dense, without):
    common, own, misfit, index = dense
    seen, wanted, grid = ~np.isin(index, without), index == without[0], fit.grids[without[0]]
    across = common[np.ix_(wanted, seen)]
    gain = np.linalg.solve((common + own)[np.ix_(seen, seen)], across.T).T
    spread = np.sqrt(np.diag(common[np.ix_(wanted, wanted)] - gain @ across.T))
    repeat = fit.repeat(without[0], fit.weights(np.random.default_rng(0), 2000, without=without))
    base = fit.gains[without[0]][0] * fit.responses[without[0]].base[0]
    drawn = grid.decimated((repeat.physics + repeat.missed)[0] - base[:, None])
    assert drawn.mean(axis=1) == pytest.approx(gain @ misfit[seen], abs=1e-3 * spread.max())
    assert drawn.std(axis=1) == pytest.approx(spread, rel=0.12)


def test_the_size_of_an_error_is_learned_from_its_weights():
    key, route, sizes = SizeKey(Term("long", "run")), ("truck", None), Sizes()
    values, noise = 0.05 * np.random.default_rng(0).standard_normal(4000), 0.03
    values += noise * np.random.default_rng(1).standard_normal(4000)
    for _ in range(20):
        variance = sizes.of(key, route) ** 2 + noise**2
        sizes = sizes.improved([(key, route, np.sum((values / variance) ** 2), len(values) / variance)])
    assert sizes.of(key, route) == pytest.approx(np.sqrt(np.mean(values**2) - noise**2), rel=0.01)


def test_the_road_basis_has_the_iso_spectrum_as_a_tyre_feels_it():
    road = Road(roughness="B")
    basis = build_road_basis(road, 20.0, 30.0, 6.0, 2.0)
    profiles = (basis.profiles * basis.amplitudes(road))[(basis.x > 0) & (basis.x < 20)]
    profiles[:, basis.resolved : basis.shared] = 0  # the joints
    for steps in (8, 30):
        lag = steps * (basis.x[1] - basis.x[0])
        exact = integrate.quad(
            lambda n, lag=lag: 64e-8 / n**2 * (2 * np.sin(np.pi * n * lag) * np.sinc(0.25 * n)) ** 2,
            1 / 90,
            2,
            limit=200,
        )[0]
        assert np.mean(np.sum((profiles[steps:] - profiles[:-steps]) ** 2, axis=1)) == pytest.approx(
            exact, rel=0.05
        )


def test_stored_quantiles_give_back_their_distribution_between_speeds():
    samples = np.random.default_rng(0).normal([[0.1], [0.3]], [[0.02], [0.06]], (2, 20000))
    table = TestedPeaks.of(("truck", None), "midspan", np.array([10.0, 40.0]), samples, is_acceleration=False)
    assert table.draw(20.0, np.array([-3.0, 0.0, 3.0])) == pytest.approx([0.08, 0.2, 0.32], abs=0.005)
