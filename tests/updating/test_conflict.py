"""Histories may not set what other measurements contradict, or what nothing confirms."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import updating_cases as cases
from shm.config import parse
from shm.modal import ModalResult, Mode
from shm.updating.inference.conflict import is_too_detailed
from shm.updating.measurements import measure
from shm.updating.parameters import ParameterSpace
from shm.updating.setup import prepare, with_structure_held

TRUE_DAMPING, DAMPING = 0.035, "structure.damping"


def quiet(*_):
    pass


@pytest.fixture(scope="module")
def load_test(tmp_path_factory):
    priors = {DAMPING: {"cov": 0.8}, "structure.flexural_rigidity": {"cov": 0.1}}
    tables = cases.girder_bridge([20.0], runs=cases.runs([2.5, 15, 22]), priors=priors)
    bridge = cases.measured(tables, {DAMPING: TRUE_DAMPING}, tmp_path_factory.mktemp("runs"))
    return ParameterSpace(bridge), measure(bridge, ModalResult(), quiet)


def with_modes(load_test, damping):
    """As if three modes had been measured, all with this damping."""
    space, measured = load_test
    modes = tuple(Mode(5.0 * n**2, 0.002, damping, damping / 100, {}) for n in (1, 2, 3))
    return prepare(space, replace(measured, modes=ModalResult(modes=modes)), quiet)


def damping_of(prepared):
    unknown, optimum = prepared.problem.space.unknowns[0], prepared.optimum
    return unknown.value(optimum.coordinates[0]), np.sqrt(optimum.covariance[0, 0])


def test_histories_that_agree_with_the_modes_inform_the_structure(load_test):
    prepared = with_modes(load_test, TRUE_DAMPING)
    assert (prepared.contested, prepared.problem.held) == ((), {})
    held = with_structure_held(prepared)
    assert held.optimum.covariance[1, 1] > prepared.optimum.covariance[1, 1]
    assert with_structure_held(held) is None


def test_histories_do_not_overrule_measured_modes(load_test):
    prepared = with_modes(load_test, 0.008)
    assert prepared.contested == (DAMPING,)
    assert damping_of(prepared)[0] == pytest.approx(0.008, rel=0.05)
    followed = prepared.problem.history_state(prepared.optimum.coordinates)
    assert followed.model.damping_ratios[0] > 0.02


def test_without_a_mode_the_damping_keeps_its_prior(load_test):
    assert damping_of(prepare(*load_test, quiet)) == pytest.approx((0.02, 1.0), rel=0.02)


def test_a_structure_in_many_parts_is_not_fitted_to_histories():
    tables = cases.ten_zones()[0]
    zones = {f"structure.zones.z{n}.stiffness_factor": {"cov": 0.1} for n in range(1, 11)}
    assert not is_too_detailed(ParameterSpace(parse(tables | {"priors": zones})))
    assert is_too_detailed(ParameterSpace(parse(tables | {"priors": zones | tables["priors"]})))
