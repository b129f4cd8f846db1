"""SAP2000 and CSiBridge text, against OpenSeesPy, published answers and equivalent models."""

import numpy as np
import pytest

import shm
from benchmarks import structure_imports as cases
from benchmarks.structure_imports import FEATURES, OPENSEES_HZ, plate, portal
from shm.bridges import build_model
from shm.config import parse
from shm.errors import InputError

LOADS = {
    "MASS SOURCE": ["MassSource=M Elements=No Masses=No Loads=Yes IsDefault=Yes LoadPat=DEAD Multiplier=1"],
    "LOAD PATTERN DEFINITIONS": ["LoadPat=DEAD SelfWtMult=1", "LoadPat=LIVE SelfWtMult=0"],
}


@pytest.fixture
def bridge_of(tmp_path):
    def load(tables, units="KN, m, C", sensors=None, **keys):
        file = tmp_path / f"model{len(list(tmp_path.iterdir()))}.s2k"
        file.write_bytes((tables if isinstance(tables, str) else cases.text_of(tables, units)).encode())
        structure = {"type": "imported", "file": file.name, **keys}
        return parse({"name": "Imported", "structure": structure, "sensors": sensors or {}}, tmp_path)

    return load


@pytest.fixture
def hertz(bridge_of):
    return lambda *given, **keys: build_model(bridge_of(*given, **keys)).frequencies_hz(mode_count=4)


def test_bathe_and_wilsons_frame(hertz):
    squares = (2 * np.pi * hertz(cases.bathe_wilson(), "Kip, ft, F")[:3]) ** 2
    assert squares == pytest.approx(cases.BATHE_WILSON, rel=1e-5)


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_agrees_with_opensees(hertz, feature):
    # The two programs have different shells, and the same beams.
    assert hertz(FEATURES[feature]) == pytest.approx(
        OPENSEES_HZ[feature], rel=5e-3 if "shells" in feature else 5e-5
    )


@pytest.mark.parametrize("feature", ["taper", "releases", "links", "added masses", "thin shells on springs"])
def test_one_set_of_numbers_has_the_same_frequencies_in_any_units(hertz, feature):
    assert hertz(FEATURES[feature], "Kip, in, F") == pytest.approx(hertz(FEATURES[feature]), rel=1e-6)


def test_decimal_commas_and_letter_case_change_nothing(hertz):
    text = (
        cases.text_of(FEATURES["links"]).replace("0.", "0,").replace("JOINT COORDINATES", "Joint Coordinates")
    )
    assert hertz(text.replace("XorR", "XORR")) == pytest.approx(OPENSEES_HZ["links"], rel=5e-5)


def test_a_frame_is_divided_at_the_joints_on_it(hertz):
    tables = portal() | cases.frame_tables(
        {n: frame for n, frame in (cases.FRAMES | {2: (2, 4, "BEAM")}).items() if n != 3}
    )
    assert hertz(tables) == pytest.approx(OPENSEES_HZ["plain"], rel=5e-5)


def test_frames_that_cross_are_joined_only_if_asked(hertz):
    braces = {6: (1, 4, "COL"), 7: (5, 2, "COL")}
    halves = {6: (1, 7, "COL"), 7: (7, 4, "COL"), 8: (5, 7, "COL"), 9: (7, 2, "COL")}
    mesh = {
        "FRAME AUTO MESH ASSIGNMENTS": [f"Frame={n} AutoMesh=Yes AtJoints=Yes AtFrames=Yes" for n in braces]
    }
    joined = hertz(portal(joints={7: (6, 0, 3)}, frames=halves))
    assert hertz(portal(mesh, frames=braces)) == pytest.approx(joined)
    assert hertz(portal(frames=braces)) != pytest.approx(joined, rel=0.01)


def test_a_bridge_sections_top_is_found_from_its_outline(hertz):
    tables = dict(FEATURES["insertion"])
    general = "FRAME SECTION PROPERTIES 01 - GENERAL"
    tables[general] = [
        row.replace("General t3=0.6", '"Bridge Section" CGOffset2=0.1 CGOffset3=0') for row in tables[general]
    ]
    tables["FRAME SECTION PROPERTIES 06 - POLYGON DATA"] = [
        f"SectionName=BEAM X={y} Y={y}" for y in (2, 2.8, 2.5)
    ]
    assert hertz(tables) == pytest.approx(OPENSEES_HZ["insertion"], rel=5e-5)


def test_without_a_stated_centroid_that_of_the_outline_is_used(hertz):
    """A box 0.7 m deep, less a cell that lies low: its centroid is 0.3 m under the top, as in the portal."""
    tables = dict(FEATURES["insertion"])
    general = "FRAME SECTION PROPERTIES 01 - GENERAL"
    tables[general] = [row.replace("General t3=0.6", '"Bridge Section"') for row in tables[general]]
    outer, cell = [(0, 0), (2, 0), (2, 0.7), (0, 0.7)], [(0.3, 0.1), (0.3, 0.3), (2.05, 0.3), (2.05, 0.1)]
    tables["FRAME SECTION PROPERTIES 06 - POLYGON DATA"] = [
        f"SectionName=BEAM Polygon={number} X={x} Y={y} " + f"Opening={opening}" * (point == 0)
        for number, (opening, corners) in enumerate((("No", outer), ("Yes", cell)))
        for point, (x, y) in enumerate(corners)
    ]
    assert hertz(tables) == pytest.approx(OPENSEES_HZ["insertion"], rel=5e-5)


def test_a_product_of_inertia_is_a_turned_section(hertz):
    c, s, (major, minor) = np.cos(np.radians(20)), np.sin(np.radians(20)), cases.SECTIONS["BEAM"][2:4]

    def with_section(inertias, angle):
        section = f"SectionName=L Material=S Shape=General Area=0.03 TorsConst=2e-4 {inertias}"
        more = {
            "FRAME SECTION PROPERTIES 01 - GENERAL": [section],
            "FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL": [f"Frame=3 Angle={angle}"],
        }
        return hertz(portal(more, frames={3: (3, 4, "L")}))

    coupled = (
        f"I33={major * c**2 + minor * s**2} I22={major * s**2 + minor * c**2} I23={(major - minor) * s * c}"
    )
    assert with_section(coupled, 0) == pytest.approx(with_section(f"I33={major} I22={minor}", 20))


@pytest.mark.parametrize(
    ("sizes", "exported"),
    [
        (
            "Rectangular t3=0.5 t2=0.4",
            "Area=0.2 TorsConst=5.474167e-3 I33=4.166667e-3 I22=2.666667e-3 AS2=0.166667 AS3=0.166667",
        ),
        (
            "Circle t3=0.5",
            "Area=0.1963495 TorsConst=6.135923e-3 I33=3.067962e-3 I22=3.067962e-3 AS2=0.176715 AS3=0.176715",
        ),
    ],
)
def test_a_solid_section_needs_only_its_sizes(hertz, sizes, exported):
    def with_section(keys):
        row = f'SectionName=NEW Material=S Notes="20" deep, as "built"" Shape={keys}'
        return hertz(portal({"FRAME SECTION PROPERTIES 01 - GENERAL": [row]}, frames={1: (1, 2, "NEW")}))

    assert with_section(sizes) == pytest.approx(with_section(f"General {exported}"), rel=1e-5)


def test_springs_on_an_edge_are_those_of_a_frame_along_it(hertz):
    spring = 'Type=Simple Dir1Type="User Vector" CoordSys=GLOBAL VecX=0 VecY=0 VecZ=1'
    on_edge = plate("Shell-Thin", {"AREA SPRING ASSIGNMENTS": [f"Area=1 Face=2 Stiffness=10000 {spring}"]})
    on_frame = plate("Shell-Thin", cases.frame_tables({1: (5, 6, "None")}))
    on_frame["FRAME SPRING ASSIGNMENTS"] = [f"Frame=1 Stiffness=800 {spring}"]
    assert hertz(on_edge) == pytest.approx(hertz(on_frame))
    assert hertz(on_edge)[0] > 1.1 * hertz(plate("Shell-Thin"))[0]


def test_fixed_links_act_as_a_body(hertz):
    links = {
        "LINK PROPERTY DEFINITIONS 01 - GENERAL": ["Link=R LinkType=Linear"],
        "LINK PROPERTY DEFINITIONS 02 - LINEAR": [
            f"Link=R DOF={way}{n} Fixed=Yes" for way in "UR" for n in "123"
        ],
        "CONNECTIVITY - LINK": [
            "Link=1 JointI=7 JointJ=8",
            "Link=2 JointI=4 JointJ=8",
            "Link=3 JointI=4 JointJ=7",
        ],
        "LINK PROPERTY ASSIGNMENTS": [f"Link={n} LinkProp=R" for n in (1, 2, 3)],
    }
    tables = portal(links, {7: (13, 1, 5), 8: (13, 1, 5)}, {5: (6, 7, "COL")})
    assert hertz(tables) == pytest.approx(OPENSEES_HZ["body constraint"], rel=5e-5)


@pytest.mark.parametrize(
    ("kind", "keys", "stiff"),
    [
        ("DIAPHRAGM", "Axis=Z", ("U1", "U3", "R2")),
        ("ROD", "Axis=Auto", ("U1",)),
        ("EQUAL", "UX=Yes", ("U1",)),
    ],
)
def test_other_constraints_act_as_links_that_are_fixed_in_those_directions(hertz, kind, keys, stiff):
    constraint = {
        f"CONSTRAINT DEFINITIONS - {kind}": [f"Name=C {keys}"],
        "JOINT CONSTRAINT ASSIGNMENTS": [f"Joint={joint} Constraint=C" for joint in (2, 4)],
    }
    link = {
        "LINK PROPERTY DEFINITIONS 01 - GENERAL": ["Link=R LinkType=Linear"],
        "LINK PROPERTY DEFINITIONS 02 - LINEAR": [
            f"Link=R DOF={way} Fixed=No TransKE=1e11 RotKE=1e11" for way in stiff
        ],
        "CONNECTIVITY - LINK": ["Link=1 JointI=2 JointJ=4"],
        "LINK PROPERTY ASSIGNMENTS": ["Link=1 LinkProp=R"],
    }
    assert hertz(portal(constraint)) == pytest.approx(hertz(portal(link)), rel=1e-5)


def test_a_pin_jointed_frame_is_a_truss_of_cables(hertz, bridge_of):
    """Its joint turns freely about every axis, and its bars spin, with no mass to make that a mechanism."""
    legs = {n: (foot, 7, "COL") for n, foot in enumerate((1, 5, 6), 1)}
    joints = {n: place for n, place in cases.JOINTS.items() if n in (1, 5, 6)} | {7: (7, 2, 5)}
    base = portal() | {
        "JOINT COORDINATES": cases.joint_rows(joints),
        "JOINT RESTRAINT ASSIGNMENTS": [f"Joint={n} U1=Yes U2=Yes U3=Yes" for n in (1, 5, 6)],
    }
    pinned = (
        base
        | cases.frame_tables(legs)
        | {
            "FRAME RELEASE ASSIGNMENTS 1 - GENERAL": [
                f"Frame={n} M2I=Yes M3I=Yes M2J=Yes M3J=Yes" for n in legs
            ]
        }
    )
    cables = (
        base
        | cases.frame_tables({})
        | {
            "CONNECTIVITY - CABLE": [f"Cable={n} JointI={i} JointJ={j}" for n, (i, j, _) in legs.items()],
            "CABLE SECTION ASSIGNMENTS": [f"Cable={n} CableSect=C" for n in legs],
            "CABLE SECTION DEFINITIONS": ["CableSect=C Material=S Area=0.02"],
        }
    )
    chords = np.array([np.subtract(joints[7], joints[n]) for n in (1, 5, 6)], dtype=float)
    lengths = np.linalg.norm(chords, axis=1)
    squares = np.linalg.eigvalsh(chords.T / lengths**3 @ chords) * 200e6 / (7.85 * lengths.sum() / 2)
    for tables in (pinned, cables):
        assert hertz(tables) == pytest.approx(np.sqrt(squares) / (2 * np.pi))
    assert "straight, taut bars" in build_model(bridge_of(cables)).warnings[0]


def test_a_bonded_tendon_stiffens_a_beam_as_a_transformed_section(hertz):
    def first_hz(model):
        tendon = {
            "ACTIVE DEGREES OF FREEDOM": ["UX=Yes UY=No UZ=Yes RX=No RY=Yes RZ=No"],
            "JOINT COORDINATES": cases.joint_rows(
                {1: (0, 0, 0), 2: (40, 0, 0), 3: (0, 0, -0.3), 4: (40, 0, -0.3)}
            ),
            **cases.frame_tables({1: (1, 2, "BEAM")}),
            "FRAME AUTO MESH ASSIGNMENTS": ["Frame=1 AutoMesh=Yes NumSegments=40"],
            "JOINT RESTRAINT ASSIGNMENTS": ["Joint=1 U1=Yes U3=Yes", "Joint=2 U3=Yes"],
            "CONNECTIVITY - TENDON": ["Tendon=T JointI=3 JointJ=4"],
            "TENDON SECTION ASSIGNMENTS": ["Tendon=T TendonSect=T"],
            "TENDON SECTION DEFINITIONS": [f"TendonSect=T ModelOpt={model} Material=S Area=0.003"],
            "TENDON LAYOUT DATA 02 - SEGMENTS": [
                f"Tendon=T XGlobal={x} YGlobal=0 ZGlobal=-0.3" for x in (0, 40)
            ],
        }
        return hertz(portal() | tendon)[0]

    inertia = 1.2e-3 + 0.3**2 * 0.03 * 0.003 / 0.033
    assert first_hz("Elements") / first_hz("Loads") == pytest.approx(
        np.sqrt(inertia / 1.2e-3 / 1.1), rel=1e-3
    )


def test_loads_become_mass_if_the_mass_source_says_so(bridge_of):
    loads = {
        "DATABASE DOCUMENTATION": ["A note of the engineer's, over two lines"],
        "FRAME LOADS - DISTRIBUTED": [
            f"Frame=3 LoadPat={name} Type=Force Dir=Gravity DistType=RelDist RelDistA=0.5 RelDistB=1 "
            "FOverLA=2 FOverLB=4"
            for name in ("DEAD", "LIVE")
        ],
        "FRAME LOADS - POINT": [
            "Frame=2 LoadPat=DEAD Type=Force CoordSys=GLOBAL Dir=Z DistType=AbsDist AbsDist=1 Force=-7"
        ],
        "JOINT LOADS - FORCE": ["Joint=3 LoadPat=DEAD CoordSys=GLOBAL F1=50 F3=-5"],
    }
    weight = 77 * (0.03 * 12 + 0.02 * (12 + 65**0.5)) + 3.5 * 3 + 7 + 5
    assert build_model(bridge_of(portal(LOADS | loads))).total_mass_kg == pytest.approx(
        1000 * weight / 9.80665
    )


def test_area_modifiers_act_in_the_areas_own_axes(hertz):
    def modified(factors, angle):
        more = {
            "AREA STIFFNESS MODIFIERS": [f"Area={area} {factors}" for area in (1, 2)],
            "AREA LOCAL AXES ASSIGNMENTS 1 - TYPICAL": [f"Area={area} Angle={angle}" for area in (1, 2)],
        }
        return hertz(plate("Plate-Thin", more | {"ACTIVE DEGREES OF FREEDOM": ["UX=No UY=No"]}))[0]

    assert modified("m11=0.25", 0) == pytest.approx(modified("m22=0.25", 90))
    assert modified("m11=0.25", 0) / modified("m11=1", 0) == pytest.approx(0.5, rel=0.01)


def test_triangles_and_meshes_that_do_not_match_give_the_same_plate(hertz):
    tables = plate("Shell-Thin")
    whole = hertz(tables)[0]
    triangles = tables | {
        "CONNECTIVITY - AREA": [
            tables["CONNECTIVITY - AREA"][0],
            "Area=2 Joint1=5 Joint2=2 Joint3=3",
            "Area=3 Joint1=6 Joint2=5 Joint3=3",
        ],
        "AREA SECTION ASSIGNMENTS": [f"Area={area} Section=SLAB" for area in (1, 2, 3)],
    }
    assert hertz(triangles)[0] == pytest.approx(whole, rel=0.01)
    split = tables | {
        "JOINT COORDINATES": tables["JOINT COORDINATES"] + cases.joint_rows({7: (4, 1.3, 0), 8: (8, 1.3, 0)}),
        "JOINT RESTRAINT ASSIGNMENTS": [*tables["JOINT RESTRAINT ASSIGNMENTS"], f"Joint=8 {cases.FIXED}"],
        "CONNECTIVITY - AREA": [
            tables["CONNECTIVITY - AREA"][0],
            "Area=2 Joint1=5 Joint2=2 Joint3=8 Joint4=7",
            "Area=3 Joint1=7 Joint2=8 Joint3=3 Joint4=6",
        ],
        "AREA SECTION ASSIGNMENTS": triangles["AREA SECTION ASSIGNMENTS"],
        "AREA AUTO MESH ASSIGNMENTS": [
            f'Area={area} MeshType="Maximum Size" Max1=0.25 Max2={size} SuppEdge=Yes'
            for area, size in ((1, 0.6), (2, 0.2), (3, 0.2))
        ],
    }
    constrained = split | {
        "AREA EDGE CONSTRAINT ASSIGNMENTS": [f"Area={area} Constrained=Yes" for area in (1, 2, 3)]
    }
    assert hertz(constrained)[0] == pytest.approx(whole, rel=0.01)
    assert hertz(split)[0] < 0.98 * whole
    for edge, like in ((2, constrained), (4, split)):  # the meshes meet on the second edge of area 1
        one_edge = {"AREA EDGE CONSTRAINT ASSIGNMENTS": [f"Area=1 Edge={edge} Constrained=Yes"]}
        assert hertz(split | one_edge)[0] == pytest.approx(hertz(like)[0], rel=0.005)


def test_sections_are_members_and_the_programs_frequencies_are_compared(bridge_of):
    factors = {name: {"stiffness_factor": 4} for name in ("COL", "BEAM")}
    stated = [OPENSEES_HZ["plain"][0], 1.1 * OPENSEES_HZ["plain"][1]]
    summary = shm.summarise_model(bridge_of(portal(), members=factors, program_frequencies=stated))
    assert summary.members == ("COL", "BEAM")
    assert summary.modes.frequencies_hz[0] == pytest.approx(2 * stated[0], rel=5e-5)
    assert [found / own for own, found in summary.program_frequencies_hz] == pytest.approx(
        [1, 1 / 1.1], rel=5e-5
    )
    assert "mode 2 is -9.1%" in summary.warnings[0]


def test_a_deck_follows_the_nodes_that_the_mesh_adds(bridge_of):
    tables = portal() | {
        "JOINT COORDINATES": cases.joint_rows({1: (0, 0, 0), 2: (0, 20, 0), 3: (0, 40, 0)}),
        **cases.frame_tables({1: (1, 2, "DEEP"), 2: (3, 2, "DEEP")}),
        "FRAME PROPERTY MODIFIERS": [f"Frame={n} AS2Mod=0" for n in (1, 2)],
        "FRAME AUTO MESH ASSIGNMENTS": [f"Frame={n} AutoMesh=Yes MaxLength=4" for n in (1, 2)],
        "JOINT RESTRAINT ASSIGNMENTS": [f"Joint={n} U1=Yes U2=Yes U3=Yes R2=Yes" for n in (1, 2, 3)],
    }
    sensors = {
        "pier": {"quantity": "moment", "element": 2, "node": 2},
        "span": {"quantity": "moment", "element": 2},
    }
    bridge = bridge_of(tables, sensors=sensors, deck=[1, 3])
    model = build_model(bridge).modal_model([0.0], mode_count=1)
    assert bridge.structure.spans == pytest.approx((20, 20))
    # Two equal spans, loaded in the middle of one.
    assert [np.interp(30, model.stations, line[0]) for line in model.influence] == pytest.approx(
        [-3 / 32 * 20, 13 / 64 * 20]
    )


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ({"CONNECTIVITY - SOLID": ["Solid=1 Joint1=1"]}, "CONNECTIVITY - SOLID"),
        ({"FRAME P-DELTA FORCE ASSIGNMENTS": ["Frame=1 Force=10"]}, "FRAME P-DELTA FORCE ASSIGNMENTS"),
        ({"FRAME OFFSET ALONG LENGTH ASSIGNMENTS": ["Frame=1 Type=User OffsetI=0.2"]}, "'offseti'"),
        (
            {
                "MASSES 1 - MASS SOURCE": ["MassFrom=Loads"],
                "MASSES 2 - MASS FROM LOADS": ["LoadCase=DEAD Multiplier=1"],
            },
            "MASS FROM LOADS",
        ),
        ({"SOMETHING NEW": ["Joint=2 Value=3"]}, "SOMETHING NEW"),
        ({"JOINT CONSTRAINT ASSIGNMENTS": ["Joint=2 Constraint=W Type=Weld"]}, "weld constraint W"),
        ({"CONNECTIVITY - FRAME": ["Frame=9 JointI=1 JointJ=3 IsCurved=Yes"]}, "curve of frame 9"),
        ({"CONNECTIVITY - FRAME": ["Frame=9 JointI=1 JointJ=77"]}, "joint 77 is not defined"),
        ({"FRAME ADDED MASS ASSIGNMENTS": ["Frame=2 MassPerLen=heavy"]}, "MassPerLen is 'heavy'"),
        (LOADS | {"FRAME LOADS - GRAVITY": ["Frame=1 LoadPat=DEAD MultiplierZ=-1"]}, "FRAME LOADS - GRAVITY"),
        (
            {
                "JOINT COORDINATES": cases.joint_rows({9: (1, 2, 3)}),
                "JOINT ADDED MASS ASSIGNMENTS": ["Joint=9 Mass1=1"],
            },
            "joint 9 has mass",
        ),
        (
            {"FRAME RELEASE ASSIGNMENTS 1 - GENERAL": ["Frame=2 M3I=Yes M3J=Yes", "Frame=3 M3J=Yes"]},
            "node 3 .* uz",
        ),
    ],
)
def test_what_would_change_the_answer_is_refused_by_name(hertz, more, named):
    with pytest.raises(InputError, match=named):
        hertz(portal(more))


def test_what_would_not_is_passed_over_and_doubts_are_told(bridge_of):
    more = {
        "CONNECTIVITY - SOLID": [],
        "FRAME END SKEW ANGLE ASSIGNMENTS": ["Frame=1 SkewI=30"],
        "BRIDGE BEARING DEFINITIONS": ['Bearing="Pinned (Fixed)"'],
        "FRAME LOADS - DISTRIBUTED": ["Frame=3 LoadPat=DEAD FOverLA=2"],
        "FRAME P-DELTA FORCE ASSIGNMENTS": ["Frame=1 Force=0"],
        "LOAD CASE DEFINITIONS": ["Case=MODAL Type=LinModal InitialCond=STAGES"],
        "JOINT COORDINATES": cases.joint_rows({9: (1, 2, 3)}),
    }
    model = build_model(bridge_of(portal(more), ignore_tables=["Frame P-Delta Force Assignments"]))
    assert model.frequencies_hz(mode_count=4) == pytest.approx(OPENSEES_HZ["plain"], rel=5e-5)
    assert [
        word in text for word, text in zip(("P-DELTA", "STAGES", "joint 9"), model.warnings, strict=True)
    ] == [True] * 3


def test_unknown_units_and_sections_exit_2(tmp_path, run_shm):
    file = tmp_path / "bridge.toml"
    file.write_text('name = "A"\n[structure]\ntype = "imported"\nfile = "a.s2k"\nmembers.BEAN = {}\n')
    for units, named in (("stone, cubit, F", "PROGRAM CONTROL"), ("KN, m, C", "Did you mean 'BEAM'")):
        (tmp_path / "a.s2k").write_text(cases.text_of(portal(), units))
        outcome = run_shm("model", file)
        assert (outcome.status, named in outcome.err) == (2, True), outcome.err
