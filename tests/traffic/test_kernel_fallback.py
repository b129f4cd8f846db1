"""The kernel on a numba whose private options are gone."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import njit

from shm.bridges import build_model
from shm.config import parse
from shm.traffic.interaction import cross
from shm.traffic.kernel.packs import WIDTH, load, private_options, store
from shm.traffic.roads import prepare_roads, random_profiles
from shm.traffic.vehicles import vehicle_system

WITHOUT_THEM = """
import sys

import numba.core.cpu
import numpy as np

del numba.core.cpu.CPUTargetOptions
from shm.traffic.kernel.time_loop import _march
from tests.traffic.test_kernel_fallback import crossing

assert not {"_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"} & _march.targetoptions.keys()
np.save(sys.argv[1], crossing())
assert _march.signatures, "it was not compiled anew"
"""


def crossing():
    """A sprung truck on a pack of simulated roads."""
    bridge = parse(
        {
            "name": "Simulated",
            "structure": {"spans": [15], "flexural_rigidity": 3e9, "mass_per_length": 3000},
            "road": {"roughness": "B"},
            "vehicles": {"truck": {"model": "sprung", "axle_loads": [6e4, 1.1e5], "axle_spacings": [4.5]}},
            "sensors": {"acceleration": {"quantity": "acceleration", "x": 7}},
        }
    )
    model = build_model(bridge).modal_model([0.0], mode_count=3)
    x, (profiles,) = random_profiles(bridge.road, model.length, (-30.0, 60.0), 0, [0, 1])
    vehicle, grid = (
        vehicle_system(bridge.vehicles["truck"]),
        {"time_step": 1e-3, "start_time": -0.4, "steps": 1500},
    )
    return cross(model, vehicle, speed=25.0, roads=prepare_roads(x, profiles), **grid)[0]


def test_the_pinned_numba_has_the_private_options():
    assert private_options().keys() == {"_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"}


def test_without_them_a_crossing_is_the_same(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_THEM, tmp_path / "crossing.npy"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    expected = crossing()
    assert np.abs(expected).max() > 0.1
    np.testing.assert_allclose(np.load(tmp_path / "crossing.npy"), expected, rtol=0, atol=1e-9)


@njit
def doubled(array, row, column):
    store(array, row, column, 2.0 * load(array, row, column))


@pytest.mark.parametrize("width", [(), (WIDTH,)])
@pytest.mark.parametrize("columns", [slice(None), slice(None, None, 2)], ids=["contiguous", "strided"])
def test_load_and_store_reach_the_element_that_numpy_does(width, columns):
    array = np.random.default_rng(0).random((3, 8, *width))[:, columns]
    expected = array.copy()
    expected[2, 3] *= 2
    doubled(array, 2, 3)
    np.testing.assert_array_equal(array, expected)
