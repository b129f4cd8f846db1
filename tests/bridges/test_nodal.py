"""Frames, exported modes and matrices, against OpenSeesPy, closed forms and each other."""

import re
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import pyuff

import shm
from benchmarks import structure_forms as forms
from benchmarks.structure_forms import FIRST_HZ, FORMS, MASS, RIGIDITY, SPAN, write_table
from benchmarks.structure_imports import OPENSEES_HZ
from shm.bridges import build_model, reanalyser, type_of
from shm.config import parse
from shm.config.paths import resolve, with_number
from shm.errors import InputError
from shm.web.views.condition import SensorHealth
from shm.web.views.drawing import draw

MODELS = Path(__file__).parents[2] / "models"
TRUCK = {"model": "rigid", "axle_loads": [6e4, 1.2e5], "axle_spacings": [4.5]}
MIDDLE = {"quantity": "deflection", "x": SPAN / 2}


def bridge_of(structure, **sensors):
    return parse({"name": "Span", "structure": structure, "vehicles": {"truck": TRUCK}, "sensors": sensors})


def hertz(structure, count=3):
    return build_model(bridge_of(structure)).frequencies_hz(mode_count=count)


def peak(structure, **options):
    return (
        shm.simulate(bridge_of(structure, middle=MIDDLE), speed=30, **options).sensors["middle"].peaks.item()
    )


@pytest.fixture
def truss(tmp_path):
    shutil.copytree(MODELS / "truss", tmp_path / "truss")
    return Path(shutil.copy(MODELS / "truss.toml", tmp_path))


@pytest.mark.parametrize("name", ["truss", "tied_arch"])
def test_the_shipped_frames_agree_with_opensees(name):
    found = build_model(shm.load(MODELS / f"{name}.toml")).frequencies_hz(mode_count=6)
    assert found == pytest.approx(OPENSEES_HZ[name], rel=1e-3)


@pytest.mark.parametrize("form", ["frame", "modes", "matrices"])
def test_every_form_is_the_same_bridge(tmp_path, form):
    structure = FORMS[form](tmp_path)
    assert hertz(structure) == pytest.approx(FIRST_HZ * np.array([1, 4, 9]), rel=1e-4)
    assert peak(structure) == pytest.approx(peak(forms.as_beam()), rel=2e-3)
    assert peak(structure, method="direct") == pytest.approx(peak(structure), rel=2e-3)
    assert bridge_of(structure).structure.spans == (SPAN,)


def test_a_coarse_frame_has_a_beams_influence_lines(tmp_path):
    sensors = {
        "deflection": {"quantity": "deflection", "x": 12},
        "moment": {"quantity": "moment", "x": 12},
        "strain": {"quantity": "strain", "x": 21, "depth": 0.8},
        "rotation": {"quantity": "rotation", "x": 0},
        "reaction": {"quantity": "reaction", "x": SPAN},
    }
    frame, beam = (
        build_model(bridge_of(structure, **sensors)).modal_model([0.0], mode_count=1)
        for structure in (forms.as_frame(tmp_path, 4), forms.as_beam())
    )
    for found, known in zip(frame.influence[:, 0], beam.influence[:, 0], strict=True):
        assert found == pytest.approx(
            np.interp(frame.stations, beam.stations, known), abs=1e-3 * np.abs(known).max()
        )


def test_a_truss_carries_its_load_as_statics_says(truss, readings):
    sensors = {
        "diagonal": {"quantity": "force", "element": 24},
        "strain": {"quantity": "strain", "element": 24},
        **{f"R{node}": {"quantity": "reaction", "node": node} for node in (1, 9, 21, 29)},
    }
    # With joints that are as good as pinned, each truss's diagonal has half the shear.
    truss.write_text(re.sub(r"(?m)^second_moment = .*", "second_moment = 1e-7", truss.read_text()))
    bridge = shm.load(truss)
    bridge = bridge.model_copy(update={"sensors": parse({"name": "A", "sensors": sensors}).sensors})
    found = readings(build_model(bridge), 30.0)
    assert found["diagonal"] == pytest.approx(18 / 48 / 2 * np.hypot(6, 7) / 7, rel=1e-3)
    assert found["strain"] == pytest.approx(found["diagonal"] / (200e9 * 0.008))
    eccentric = readings(build_model(bridge), 3.0, 1.75)
    assert eccentric["R21"] + eccentric["R29"] == pytest.approx(0.75)
    assert eccentric["R9"] + eccentric["R29"] == pytest.approx(3 / 48)


def test_a_single_line_twists_under_a_wheel_beside_it(tmp_path, readings):
    structure = forms.as_frame(tmp_path) | {"restraints": {"1": "ux uy uz rx", "21": "uy uz rx"}}
    model = build_model(bridge_of(structure, edge=MIDDLE | {"y": 3}))
    twist = 2 * 3 * SPAN / (4 * 3e10 / 2.6 * 2)
    assert readings(model, SPAN / 2, 2.0)["edge"] == pytest.approx(SPAN**3 / (48 * RIGIDITY) + twist)


def test_hinges_shear_and_ground_springs(tmp_path, readings):
    structure = forms.as_frame(tmp_path, 2)
    rows = [(1, 1, 2, "girder", "i"), (2, 2, 3, "girder", "j")]
    structure["elements"] = write_table(tmp_path / "hinged.csv", "element,i,j,member,hinges", rows)
    structure["restraints"] = {"all": "uy rx rz", "1": "ux uz ry", "3": "ry"}
    structure["springs"] = {"3": {"uz": 1e8}}
    structure["members"]["girder"]["shear_area"] = 0.1
    model = build_model(
        bridge_of(
            structure,
            middle={"quantity": "deflection", "node": 2},
            spring={"quantity": "reaction", "node": 3},
        )
    )
    expected = SPAN**3 / (48 * RIGIDITY) + SPAN / (4 * 0.1 * 3e10 / 2.6) + 1 / 4e8
    assert readings(model, SPAN / 2) == pytest.approx({"middle": expected, "spring": 0.5})


def test_springs_links_and_point_masses(tmp_path):
    """A mass at the end of a rigid lever, which a spring holds at its middle and another at its pivot."""
    structure = {
        "type": "frame",
        "nodes": write_table(
            tmp_path / "n.csv",
            "node,x,y,z",
            [("a", 0, 0, 0), ("b", 1, 0, 0), ("c", 2, 0, 0), ("d", 1, 0, -1), ("e", 0, 0, 0)],
        ),
        "elements": write_table(
            tmp_path / "e.csv",
            "element,i,j,member",
            [(1, "a", "b", "lever"), (2, "b", "c", "lever"), (3, "d", "b", "prop"), (4, "e", "a", "pivot")],
        ),
        "members": {
            "lever": {"rigid": True},
            "prop": {"stiffness": 3e5},
            "pivot": {"spring": {"ux": "inf", "uz": "inf", "ry": 1e5}},
        },
        "restraints": {"all": "uy rx rz", "d": "ux uz", "e": "ux uz ry"},
        "point_masses": {"c": "0.1 t"},
    }
    assert hertz(structure) == pytest.approx([np.sqrt(4e5 / 400) / (2 * np.pi)])


def test_shells_give_a_plates_frequency_and_strain(tmp_path, readings):
    number = np.arange(21 * 3).reshape(21, 3) + 1
    cells = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=2).reshape(
        -1, 4
    )
    structure = {
        "type": "frame",
        "nodes": write_table(
            tmp_path / "n.csv", "node,x,y,z", [(number[i, j], i / 2, j, 0) for i, j in np.ndindex(21, 3)]
        ),
        "elements": write_table(
            tmp_path / "e.csv", "element,i,j,k,l,member", [(n, *cell, "slab") for n, cell in enumerate(cells)]
        ),
        "members": {"slab": {"modulus": 3e10, "poisson": 0, "density": 2500, "thickness": 0.2}},
        "restraints": {int(node): "ux uy uz" for node in (*number[0], *number[-1])},
        "deck": number.T.tolist(),
    }
    model = build_model(bridge_of(structure, soffit={"quantity": "strain", "element": 8, "depth": 0.1}))
    assert model.frequencies_hz(mode_count=1) == pytest.approx(
        np.pi / 200 * np.sqrt(3e10 * 0.2**2 / 12 / 2500), rel=5e-3
    )
    assert readings(model, 7.0)["soffit"] == pytest.approx(0.3 * 2.25 / (3e10 * 2 * 0.2**2 / 6), rel=1e-3)


def test_long_elements_are_warned_of_and_can_be_divided(tmp_path):
    structure = forms.as_frame(tmp_path, 2)
    coarse, divided = (shm.summarise_model(bridge_of(structure | {"divisions": n}), modes=3) for n in (1, 10))
    assert f"near {4 * FIRST_HZ:.3g} Hz" in coarse.warnings[0]
    assert divided.warnings == ()
    assert divided.modes.frequencies_hz == pytest.approx(FIRST_HZ * np.array([1, 4, 9]), rel=1e-4)


def test_supports_and_free_ends_are_found(tmp_path):
    structure = forms.as_frame(tmp_path) | {
        "restraints": {"all": "ux uy rx rz", "1": "uz", "9": "uz", "17": "uz"}
    }
    bridge = bridge_of(structure)
    assert (bridge.structure.spans, type_of(bridge).free_ends) == ((12, 12, 6), [None, None, 1.0])
    assert bridge_of(structure | {"supports_at": [10]}).structure.spans == (10, 20)


def test_a_workbook_in_other_units_is_the_same_frame(tmp_path):
    structure, book = forms.as_frame(tmp_path), openpyxl.Workbook()
    nodes, elements = book.create_sheet("Geometry"), book.create_sheet("Members")
    for row in (
        ["Joints of the span"],
        [],
        ["Joint", "X (mm)", "Y (mm)", "Z (mm)"],
        *([n + 1.0, 1500 * n, 0, 0] for n in range(21)),
    ):
        nodes.append(row)
    for row in (["Element", "Node I", "Node J", "Section"], *([n, n, n + 1, "girder"] for n in range(1, 21))):
        elements.append(row)
    book.save(file := str(tmp_path / "model.xlsx"))
    assert hertz(structure | {"nodes": file, "elements": file}) == pytest.approx(hertz(structure))


def test_tables_that_numpy_wrote_are_read(tmp_path):
    structure = forms.as_modes(tmp_path)
    for key in ("nodes", "frequencies", "shapes"):
        heading = Path(structure[key]).read_text().splitlines()[0].replace(",", " ")
        np.savetxt(structure[key], np.loadtxt(structure[key], delimiter=",", skiprows=1), header=heading)
    assert peak(structure) == pytest.approx(peak(forms.as_beam()), rel=2e-3)


def test_sap2000s_tables_of_modes_keep_their_modal_mass(tmp_path):
    structure, book, scale = forms.as_modes(tmp_path), openpyxl.Workbook(), 1000 / np.sqrt(MASS * SPAN / 2000)
    modes = range(1, 7)
    sheets = {
        "Modal Periods And Frequencies": (
            ["StepNum", "Period", "Frequency"],
            ["Unitless", "Sec", "Cyc/sec"],
            *([n, round(1 / (n**2 * FIRST_HZ), 2), n**2 * FIRST_HZ] for n in modes[:5]),
            [6, 0.01, 36 * FIRST_HZ],
        ),
        "Modal Participation Factors": (
            ["StepNum", "Period", "ModalMass"],
            ["Unitless", "Sec", "KN-mm-s2"],
            *([n, 0.1, 1000] for n in modes),
        ),
        "Joint Displacements": (
            ["Joint", "StepType", "StepNum", "U1", "U2", "U3"],
            ["Text", "Text", "Unitless", "mm", "mm", "mm"],
            [1, None, None, 0, 0, 5],
            *(
                [node, "Mode", n, 0, 0, scale * forms.sine(n, node, 20)]
                for n in modes
                for node in range(1, 22)
            ),
        ),
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in ([f"TABLE:  {name}"], *rows):
            sheet.append(row)
    book.save(file := str(tmp_path / "results.xlsx"))
    assert peak(structure | {"frequencies": file, "shapes": file}) == pytest.approx(peak(structure), rel=1e-6)
    del book["Modal Participation Factors"]
    book.save(file := str(tmp_path / "fewer.xlsx"))
    with pytest.raises(InputError, match="no modal mass"):
        hertz(structure | {"frequencies": file, "shapes": file})


def test_a_universal_file_in_millimetres_with_y_up(tmp_path):
    nodes, zeros = np.arange(1, 22), np.zeros(21)
    sets = [
        pyuff.prepare_164(
            units_code=9,
            units_description="mm",
            temp_mode=1,
            length=1000.0,
            force=1.0,
            temp=1.0,
            temp_offset=0.0,
        ),
        pyuff.prepare_15(
            node_nums=nodes.tolist(),
            def_cs=[0] * 21,
            disp_cs=[0] * 21,
            color=[1] * 21,
            x=(1500.0 * (nodes - 1)).tolist(),
            y=zeros.tolist(),
            z=zeros.tolist(),
        ),
    ]
    for mode in range(1, 7):
        described = {
            "type": 55,
            "model_type": 1,
            "analysis_type": 2,
            "data_ch": 2,
            "spec_data_type": 8,
            "data_type": 2,
            "n_data_per_node": 3,
            "load_case": 1,
        }
        shape = {
            "node_nums": nodes,
            "r1": zeros,
            "r2": np.array([forms.sine(mode, node, 20) for node in nodes]),
            "r3": zeros,
        }
        sets.append(
            described
            | shape
            | {
                "mode_n": mode,
                "freq": mode**2 * FIRST_HZ,
                "modal_m": MASS * SPAN / 2000,
                "modal_damp_vis": 0.02,
                "modal_damp_his": 0.0,
            }
        )
    pyuff.UFF(file := str(tmp_path / "modes.unv")).write_sets(sets, mode="add")
    structure = {"type": "imported", "file": file, "up": "y", "deck": nodes.tolist()}
    assert peak(structure) == pytest.approx(peak(forms.as_modes(tmp_path)), rel=1e-4)


def test_a_dataset_2414_gives_a_mode(tmp_path):
    nodes = "".join(
        f"{n:10}{1:10}{1:10}{11:10}\n{15.0 * (n - 1):25.16E}{0:25.16E}{0:25.16E}\n" for n in (1, 2, 3)
    ).replace("E", "D")
    header = (
        "1\nMode\n1\n"
        + "NONE\n" * 5
        + "1 2 2 8 2 3\n0 0 1 0 1 7 0 0\n0 0\n0.0 2.5 246.7 4000.0 0.013 0.0\n0 0 0 0 0 0\n"
    )
    values = "".join(f"{n:10}\n 0.00000E+00 0.00000E+00{-1.0 * (n == 2):12.5E}\n" for n in (1, 2, 3))
    sets = (
        (2411, nodes),
        (2412, "1 21 1 1 7 2\n0 1 1\n1 2\n2 21 1 1 7 2\n0 1 1\n2 3\n"),
        (2414, header + values),
    )
    (file := tmp_path / "mode.uff").write_text(
        "".join(f"    -1\n{kind:6}\n{text}    -1\n" for kind, text in sets)
    )
    built = build_model(
        bridge_of({"type": "imported", "file": str(file)}, A={"quantity": "acceleration", "node": 2})
    )
    model = built.modal_model([])
    assert [
        model.frequencies_hz.item(),
        model.damping_ratios.item(),
        model.sensor_modes.item() ** -2,
    ] == pytest.approx([2.5, 0.013, 4000])
    assert built.mode_shapes(1).lines.tolist() == [[0, 1], [1, 2]]


def test_abaqus_matrices_need_no_table_of_rows(tmp_path):
    unknowns, matrices = forms.beam_matrices(20, 1)
    rows = [(node, {"uz": 3, "ry": 5}[direction]) for node, direction in unknowns]
    for name, matrix in zip("MK", matrices, strict=True):
        terms = [(*rows[i], *rows[j], f" {matrix[i, j]:.15e}") for i, j in np.argwhere(np.tril(matrix))]
        held = [(1, 3, 1, 3, "1.0e+36" if name == "K" else 500), (2, 3, 1, 3, -7.0)]
        write_table(tmp_path / f"{name}.mtx", "", held + terms)
    structure = {
        "type": "imported",
        "mass": str(tmp_path / "M.mtx"),
        "members": {"all": {"stiffness": str(tmp_path / "K.mtx"), "stiffness_factor": 4}},
    }
    assert hertz(structure) == pytest.approx(2 * FIRST_HZ * np.array([1, 4, 9]), rel=1e-4)


def test_an_exported_modes_numbers_can_be_changed(tmp_path):
    structure = forms.as_modes(tmp_path) | {
        "modes": {"1": {"frequency": 5 * FIRST_HZ, "modal_mass": 4e4, "damping": 0.005}}
    }
    built = build_model(bridge_of(structure, A={"quantity": "acceleration", "node": 11}))
    model = built.modal_model([0.0], mode_count=2)
    assert model.frequencies_hz == pytest.approx(FIRST_HZ * np.array([4, 5]))
    assert (model.damping_ratios.tolist(), abs(model.sensor_modes[0, 1])) == (
        [0.02, 0.005],
        pytest.approx(1 / 200),
    )
    assert "cannot predict strains" in built.warnings[0]


def test_the_reduced_basis_follows_the_full_model():
    bridge = shm.load(MODELS / "tied_arch.toml")
    paths = [
        resolve(bridge, f"structure.members.{path}")
        for path in ("ties.second_moment", "ribs.modulus", "hangers.area", "ties.density")
    ]

    def scaled(factors):
        changed = bridge
        for keys, factor in zip(paths, factors, strict=True):
            changed = with_number(changed, keys, factor * getattr(bridge.structure.members[keys[2]], keys[3]))
        return changed

    quick = reanalyser(
        bridge, [scaled(row) for row in np.vstack([1.5 ** np.eye(4), 1.5 ** -np.eye(4)])], [-2.7], 10
    )
    changed = scaled([0.8, 1.2, 0.75, 1.1])
    reduced, full = quick(changed), build_model(changed).modal_model([-2.7], mode_count=10)
    assert reduced.frequencies_hz == pytest.approx(full.frequencies_hz, rel=1e-4)
    assert not np.array_equal(reduced.frequencies_hz, full.frequencies_hz)
    for found, known in zip(reduced.influence, full.influence, strict=True):
        assert found == pytest.approx(known, abs=2e-3 * np.abs(known).max())


def test_a_truss_is_listed_plotted_checked_and_drawn(truss, run_shm):
    result = run_shm(
        "model",
        truss,
        "--plot",
        plot := truss.with_suffix(".html"),
        "--paraview",
        truss.with_suffix(".vtu"),
        "--json",
    ).json
    assert [mode["kind"] for mode in result["modes"][:2]] == ["lateral", "vertical"]
    assert "Mode 6" in plot.read_text(encoding="utf-8")
    truss.write_text(truss.read_text() + "[assess]\ndesign_lanes = 2\n")
    bridge = shm.load(truss)
    assert len(shm.check_bridge(bridge, speeds=[20]).deflections) == 1
    assert type_of(bridge).plan_place(bridge.sensors["midspan"]) == (24, -3.5)
    drawing = draw(bridge.model_copy(update={"sensors": {}}), {}, 800)
    assert (len(drawing.outline), drawing.spans) == (28, [(50.0, 48.0)])


def test_sensors_are_drawn_on_their_members_and_a_cantilever_has_no_pier():
    def drawn(name):
        bridge = shm.load(MODELS / f"{name}.toml")
        return draw(bridge, dict.fromkeys(bridge.sensors, SensorHealth("working")), 800)

    assert {pin.name: pin.up for pin in drawn("truss").pins} == {"midspan": 0, "A1": 0, "diagonal": 0.5}
    portal = drawn("confederation")
    assert (len(portal.supports), portal.piers) == (4, portal.supports[1:3])


def test_a_spreadsheets_error_does_not_make_a_row_a_comment(truss):
    whole = build_model(shm.load(truss)).total_mass_kg
    file = truss.parent / "truss" / "elements.csv"
    file.write_text(file.read_text().replace("\n30,", "\n# bracing\n#REF!,"))
    assert build_model(shm.load(truss)).total_mass_kg == whole


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("truss.toml", '9 = "uy uz", 29 = "uz"', '9 = "uy"', r"mechanism: node \d+ .* uz"),
        ("truss/nodes.csv", "38,42,3.5,7", "38,42,3.5,7\n99,1,2,3", "no element reaches node 99"),
        ("truss.toml", "[1, 2, 3, 4,", "[1, 2, 23, 4,", "jumps from node 2 to node 23"),
        ("truss.toml", "[1, 2, 3, 4,", "[1, 2, 4,", "jumps from node 2 to node 4, past node 3"),
        ("truss.toml", "[1, 2, 3, 4,", "[1, 12, 3, 4,", "jumps from node 1 to node 12"),
        ("truss.toml", "[1, 2, 3, 4,", "[1, 2, 77, 4,", "there is no node 77"),
        ("truss/nodes.csv", "x,y,z", "x (cubit),y (cubit),z (cubit)", "'cubit' is not a known unit"),
        ("truss/nodes.csv", "3,12,", "3,twelve,", "row 4: 'x' is 'twelve'"),
        ("truss/nodes.csv", "3,12,", "2,12,", "row 4: node 2 is also in row 3"),
        ("truss/elements.csv", "2,2,3,bottom_chords", "2,2,3,botom_chords", "row 3: .*'bottom_chords'"),
        ("truss/elements.csv", "2,2,3,", "2,2,77,", "row 3: element 2 ends at node 77"),
        ("truss.toml", "area = 0.008\npinned = true", "area = 0.008", "diagonals.second_moment"),
        ("truss.toml", "node = 5", "node = 77", "sensors.midspan.node: there is no node 77"),
        ("truss.toml", "element = 24", "node = 4", "sensors.diagonal: strain is predicted on an element"),
    ],
)
def test_a_faulty_frame_exits_2(truss, run_shm, file, old, new, message):
    path = truss.parent / file
    path.write_text(path.read_text().replace(old, new, 1))
    outcome = run_shm("model", truss)
    assert (outcome.status, bool(re.search(message, outcome.err))) == (2, True), outcome.err


def test_faulty_matrices_and_modes_are_refused(tmp_path):
    matrices = forms.as_matrices(tmp_path)
    (tmp_path / "other").mkdir()
    smaller = forms.as_matrices(tmp_path / "other", 10)
    for key, message in (
        ("mass", r"K1.mtx: it has 40 rows, and M.mtx has 20"),
        ("dofs", "it lists 20 rows, and M.mtx has 40"),
    ):
        with pytest.raises(InputError, match=message):
            hertz(matrices | {key: smaller[key]})
    with pytest.raises(InputError, match="mechanism: node"):
        hertz(matrices | {"members": {"part1": matrices["members"]["part1"]}})
    with pytest.raises(InputError, match="cannot predict strain"):
        shm.simulate(bridge_of(forms.as_modes(tmp_path), gauge={"quantity": "strain", "x": 3}), speed=20)
    with pytest.raises(InputError, match=r"structure\.deck: nothing says where traffic runs"):
        shm.simulate(bridge_of(matrices | {"deck": []}, A={"quantity": "acceleration", "node": 3}), speed=20)
