"""Exported modes as programs write them: in their own units, on a spine, with only the deck's ends listed."""

import numpy as np
import pytest

import shm
from benchmarks.structure_forms import write_table
from shm.errors import InputError

SPAN, LINE_MASS, GYRATION, WIDTH = 36.0, 1600.0, 1.3, 3.5
X = np.linspace(0, SPAN, 13)
KIP = 4448.2216152605


def spine(folder, length="m", size=1.0, mass="kg", kilograms=1.0, unit=None, deck=(0, 12), camber=0.0):
    """A bending and a twisting mode of unit modal mass, in units of `size` metres and so many `kilograms`."""
    sine = np.sin(np.pi * X / SPAN)
    shape = sine / np.sqrt(LINE_MASS * SPAN / 2 / kilograms)
    nodes = [(node, x / size, 0, camber * sine[node] / size) for node, x in enumerate(X)]
    shapes = [(1, node, value, 0) for node, value in enumerate(shape)]
    shapes += [(2, node, 0, value / (GYRATION / size)) for node, value in enumerate(shape)]
    unit = f" ({length})" if unit is None else unit
    structure = {
        "type": "imported",
        "nodes": write_table(folder / "n.csv", f"node,x ({length}),y ({length}),z ({length})", nodes),
        "frequencies": write_table(folder / "f.csv", f"mode,f,modal_mass ({mass})", [(1, 2, 1), (2, 4, 1)]),
        "shapes": write_table(folder / "s.csv", f"mode,node,uz{unit},rx", shapes),
        "deck": [list(deck)],
        "damping": 0.005,
    }
    return {"name": "Spine", "structure": structure, "assess": {"traffic": "foot", "walkway_width": WIDTH}}


@pytest.mark.parametrize(
    "units",
    [
        ("m", 1, "t", 1e3, ""),
        ("mm", 1e-3, "kN s2/mm", 1e6),
        ("mm", 1e-3, "t mm^2", 1e3),
        ("in", 0.0254, "kip s2/in", KIP / 0.0254),
    ],
    ids=lambda units: units[2],
)
def test_each_system_of_units_gives_the_modal_masses_of_theory(tmp_path, units):
    modes = shm.assess_footbridge(spine(tmp_path, *units)).modes
    assert [mode.kind for mode in modes] == ["vertical", "torsion"]
    half = LINE_MASS * SPAN / 2
    at_the_edge = half * (GYRATION / (WIDTH / 2)) ** 2
    assert [mode.modal_mass_kg for mode in modes] == pytest.approx([half, at_the_edge], rel=0.01)


def test_the_ends_of_a_straight_deck_stand_for_all_its_nodes(tmp_path):
    ends, every = (shm.assess_footbridge(spine(tmp_path, deck=deck)) for deck in ((0, 12), range(13)))
    assert every.cases
    assert ends.cases == every.cases


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"camber": 0.4}, "no node in the 36 m from node 0 to node 12"),
        ({"length": "mm", "size": 1e-3, "mass": "t", "kilograms": 1e3, "unit": ""}, r"as 'uz \(mm\)'"),
        ({"length": "mm", "size": 1e-3, "mass": "t", "kilograms": 1e3}, r"'modal_mass \(t mm\^2\)'"),
    ],
)
def test_what_would_hide_a_mode_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        shm.assess_footbridge(spine(tmp_path, **keys))
