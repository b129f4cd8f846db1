from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

MODELS = Path(__file__).resolve().parents[2] / "models"
BEAM = "spans = [20]\nflexural_rigidity = 3e10\nmass_per_length = 9000\n"
GRILLAGE = """type = "grillage"
spans = [20]
girders = 4
girder_spacing = 2
girder = { flexural_rigidity = 4e9, mass_per_length = 1500 }
slab = { thickness = 0.2, modulus = 3e10 }
"""
BOX = (MODELS / "zhang.toml").read_text(encoding="utf-8").split("[structure]\n")[1].split("[lanes")[0]


@pytest.fixture
def bridge_file(tmp_path):
    def write(structure, name="Test"):
        (tmp_path / "bridge.toml").write_text(f'name = "{name}"\n[structure]\n{structure}', encoding="utf-8")
        return tmp_path / "bridge.toml"

    return write


@pytest.mark.parametrize(
    ("name", "first"), [("honda", 2.5), ("darjani", 2.4), ("zhang", 1.71), ("gong", 0.4272)]
)
def test_each_study_has_a_bridge_file(run_shm, name, first):
    result = run_shm("model", MODELS / f"{name}.toml", "--modes", 2, "--json").json
    assert [mode["frequency_hz"] for mode in result["modes"]][:1] == pytest.approx([first], rel=0.005)
    assert len(result["modes"]) == 2
    assert result["warnings"] == []


def test_tables_for_people(run_shm, bridge_file):
    printed = run_shm("model", bridge_file(GRILLAGE), "--units", "us").out
    assert all(words in printed for words in ("264600 lb", "torsion", "G4", "centreline"))
    assert "S12L" in run_shm("model", MODELS / "gong.toml").out


@pytest.mark.parametrize("structure", [BEAM, GRILLAGE])
def test_pictures_and_paraview(run_shm, bridge_file, tmp_path, structure):
    page, grid = tmp_path / "modes.html", tmp_path / "modes.vtu"
    assert (
        run_shm(
            "model", bridge_file(structure, "<b>x"), "--modes", 2, "--plot", page, "--paraview", grid
        ).status
        == 0
    )
    text = page.read_text(encoding="utf-8")
    assert "Mode 2: " in text
    assert "&lt;b&gt;x" in text
    arrays = {
        each.get("Name"): np.array(each.text.split(), float)
        for each in ElementTree.parse(grid).iter("DataArray")
    }
    points, first = arrays["points"].reshape(-1, 3), arrays["mode_1"].reshape(-1, 3)
    assert first[:, 2] == pytest.approx(-np.sin(np.pi * points[:, 0] / 20), abs=1e-3)
    assert arrays["offsets"][-1] == len(arrays["connectivity"])
    assert arrays["connectivity"].max() == len(points) - 1


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        (BEAM + "supports.vertical_stiffness = [inf, 0]", "structure.supports: the bridge is a mechanism"),
        (BEAM + "supports.vertical_stiffness = 1e-9", "mechanism"),
        (BEAM + "supports.rotational_stiffness = [1, 2, 3]", "3 values for 2 supports"),
        (BEAM + 'supports.rotational_stiffness = "3 kN"', "structure.supports.rotational_stiffness: 'kN'"),
        (BEAM + "zones.far = { start = 15, end = 25 }", "structure.zones.far: 15 to 25 m"),
        (BEAM + "damping = 2", "structure.damping: the value should be less than 1"),
        (BEAM + "damping = { ratio = 0.02, rayleigh_mode = [1, 2] }", "Did you mean 'rayleigh_modes'"),
        (BEAM + "radius = 100", "structure.torsional_rigidity: a beam that curves"),
        (BEAM + 'type = "truss"', "must be beam, grillage, cellular, cable_stayed, frame or imported"),
        ("spans = [20]\nmass_per_length = 1", "structure.flexural_rigidity: this key is missing"),
        (BEAM.replace("flexural_rigidity", "flexural_rigdity"), "Did you mean 'flexural_rigidity'"),
        (
            BEAM + "torsional_rigidity = 1e9\nrotary_mass = 1e4\nsupports.torsional_stiffness = 0",
            "the deck near",
        ),
        (GRILLAGE + "skew = 30", 'radians: write "30 deg"'),
        (GRILLAGE + "members.G5 = {}", "no member 'G5'"),
        (GRILLAGE.replace("slab", "#"), "nothing joins the girders"),
        (BOX.replace("cells = 2", "cells = 4"), "structure.cell_width: 4 cells"),
        (BOX.replace('"24 mm"', "24"), "structure.web_thickness: 3.1 m leaves no room"),
        (BOX + "radius = 5", "structure.radius: a radius of 5 m is too tight"),
        (BOX.replace('["60 m"]', str([60] * 200)), "the limit is 300,000"),
    ],
)
def test_bad_input_is_refused_with_its_place(run_shm, bridge_file, structure, words):
    outcome = run_shm("model", bridge_file(structure))
    assert outcome.status == 2
    assert "bridge.toml" in outcome.err
    assert words in outcome.err
