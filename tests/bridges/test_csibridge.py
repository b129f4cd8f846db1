"""Small bridges that are laid out as CSiBridge generates them, against beam theory.

Their tables and fields are those of files from version 25. The dimensions are this test's own.
"""

import numpy as np
import pytest

from benchmarks.structure_imports import frame_tables, joint_rows, text_of
from shm.bridges import build_model
from shm.config import parse

SPAN, WIDTH, DEPTH, SLAB, WEB = 48.0, 3.0, 1.5, 0.2, 0.3  # between the plates' middles
MODULUS, DENSITY = 3e7, 2.5
AREA = 2 * WIDTH * SLAB + 2 * DEPTH * WEB
INERTIA = 2 * WIDTH * SLAB * (DEPTH**2 / 4 + SLAB**2 / 12) + 2 * WEB * DEPTH**3 / 12
FIRST_HZ = np.pi / (2 * SPAN**2) * np.sqrt(MODULUS * INERTIA / (DENSITY * AREA))
ALL = ("U1", "U2", "U3", "R1", "R2", "R3")
#: The directions that each link holds. The program's "fixed" is a spring of 1e11 kN/m.
LINKS = {"BFIXSS-1": ALL, "BFSFIX-2": ALL, "Pinned (Fixed)-1": ALL[:3], "Roller 0.5-1": ALL[:2]}
#: With no effect on the modes, and with rows that name joints and elements.
PASSED_OVER = {
    "JOINT BRIDGE OBJECT FLAGS": ['Joint=1 AutoBridge=Yes BridgeObj=BOBJ1 BOSpan="Span 1" Station=0'],
    "JOINT PATTERN ASSIGNMENTS": ['Joint=1 Pattern="Temperature Pos-1" Value=30'],
    "LINK VEHICLE RESPONSE COMPONENT OVERWRITES": ['Link=1 Usage="AASHTO HL - Reaction" Component=PI'],
    "LINK PROPERTY DEFINITIONS - BRIDGE OBJECT FLAGS": ["Link=BFIXSS-1 AutoBridge=Yes BridgeObj=BOBJ1"],
    "CONSTRAINT DEFINITIONS - BRIDGE OBJECT FLAGS": ["Name=BOBJ1-0 Type=Body AutoBridge=Yes"],
    "AREA LOADS - TEMPERATURE": ['Area=1 LoadPat="Temperature Pos" Type=Temperature Temp=1'],
    "AUTO WIND ANGLES": ["LoadPat=WindS Angle=15 TranCoeff=0.88"],
    "BRIDGE SECTION CUTS 05 - GIRDER DATA - GROUPS": ["ImportIndex=1 ObjectType=Area ObjectName=1"],
    "FOUNDATION PROPERTY DEFINITIONS": ["Name=Foundation"],
    "GROUPS 2 - ASSIGNMENTS": ['GroupName="<BOBJ1>Span 1" ObjectType=Joint ObjectLabel=1'],
    "TABLES AUTOMATICALLY SAVED AFTER ANALYSIS": ["SaveFile=No"],
    "VEHICLES 4 - VEHICLE CLASSES": ["VehClass=VECL1 VehName=HL-93M ScaleFactor=1"],
}


def on_bearings(joints, ends, tables):
    """Each end's joints are a body. Under it, on each side: a stiff link, a bearing, and a foundation."""
    links, apart, bodies, joints = [], [], [list(end) for end in ends], dict(joints)
    for body, x, bearing in zip(bodies, (0, SPAN), list(LINKS)[2:], strict=True):
        for y in (-WIDTH / 2, WIDTH / 2):
            ground, seat, girder = (max(joints) + step for step in (1, 2, 3))
            # Level with the centroid, so that the deck turns on its bearings without sliding.
            joints |= {ground: (x, y, -DEPTH / 2), seat: (x, y, -DEPTH / 2), girder: (x, y, 0.1 - DEPTH / 2)}
            links += [(ground, ground, "BFSFIX-2"), (ground, seat, bearing), (seat, girder, "BFIXSS-1")]
            apart += [f"Joint={ground} MergeNumber=14", f"Joint={seat} MergeNumber=12"]
            body.append(girder)
    return PASSED_OVER | tables | {
        "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES": [
            f"Material=C30/37 UnitWeight=24.5 UnitMass={DENSITY} E1={MODULUS} G12=12500000 U12=0.2 A1=1E-05"
        ],
        "MASS SOURCE": ["MassSource=MSSSRC1 Elements=Yes Masses=Yes Loads=No IsDefault=Yes"],
        "JOINT COORDINATES": joint_rows(joints),
        "JOINT MERGE NUMBER ASSIGNMENTS": apart,
        "CONNECTIVITY - LINK": [f"Link={n} JointI={i} JointJ={j}" for n, (i, j, _) in enumerate(links)],
        "LINK PROPERTY ASSIGNMENTS": [
            f'Link={n} LinkProp="{name}" LinkFDProp=None PropMod=1' for n, (*_, name) in enumerate(links)
        ],
        "LINK PROPERTY DEFINITIONS 01 - GENERAL": [f'Link="{name}" LinkType=Linear Mass=0' for name in LINKS],
        "LINK PROPERTY DEFINITIONS 02 - LINEAR": [
            f'Link="{name}" DOF={way} Fixed=No {"TransKE" if way[0] == "U" else "RotKE"}=100000000000'
            for name, ways in LINKS.items()
            for way in ways
        ],
        "LINK LOCAL AXES ASSIGNMENTS 1 - TYPICAL": [f"Link={n} Angle=0 AdvanceAxes=Yes" for n in range(12)],
        "LINK LOCAL AXES ASSIGNMENTS 2 - ADVANCED": [
            f'Link={n} LocalPlane=13 AxOption1="Coord Dir" AxCoordSys=GLOBAL AxCoordDir=Z AxVecJt1=None '
            'PlOption1="User Vector" PlCoordSys=GLOBAL CoordDir1=Z CoordDir2=X PlVecJt1=None AxVecX=0 _\r\n'
            "        AxVecY=0 AxVecZ=1 PlVecX=1 PlVecY=6.12303176911189E-17 PlVecZ=0"
            for n in range(12)
        ],
        "CONSTRAINT DEFINITIONS - BODY": [
            f"Name=BOBJ1-{n} CoordSys=GLOBAL UX=Yes UY=Yes UZ=Yes RX=Yes RY=Yes RZ=Yes" for n in (0, 1)
        ],
        "JOINT CONSTRAINT ASSIGNMENTS": [
            f"Joint={joint} Constraint=BOBJ1-{n} Type=Body" for n, body in enumerate(bodies) for joint in body
        ],
    }  # fmt: skip


def spine():
    """Frames that hang from their top, as parts of one long taper between equal sections."""
    taper = "VAR1 NPSectType=Advanced NPSectLen=48 NPSectRD="
    tables = frame_tables({n: (n, n + 1, f"{taper}{(n - 1) / 12}") for n in range(1, 13)}) | {
        "FRAME SECTION PROPERTIES 01 - GENERAL": [
            f'SectionName=BRD1 Material=C30/37 Shape="Bridge Section" Area={AREA} TorsConst=2 I33={INERTIA} '
            f"I22=3 I23=0 _\r\n        S33Top={INERTIA / 0.75} S33Bot={INERTIA / 0.75} S22Left=2 S22Right=2 "
            'CGOffset3=-3.5E-15 CGOffset2=0 AMod=1 Notes="Added 1/2/2025 3:04:05 PM"',
            "SectionName=VAR1 Shape=Nonprismatic Color=Blue",
        ],
        "FRAME SECTION PROPERTIES 05 - NONPRISMATIC": [
            f"SectionName=VAR1 NumSegments=12 SegmentNum={n} StartSect=BRD1 EndSect=BRD1 LengthType=Variable "
            "VarLength=0.0833333333333333 EI33Var=Parabolic EI22Var=Linear"
            for n in range(1, 13)
        ],
        "FRAME INSERTION POINT ASSIGNMENTS": [
            f'Frame={n} CardinalPt="8 (top center)" Mirror2=No Mirror3=No Transform=Yes' for n in range(1, 13)
        ],
    }
    return on_bearings({n: (4 * (n - 1), 0, 0) for n in range(1, 14)}, ([1], [13]), tables), [1, 13]


def box():
    """Long areas that the program meshes, whose thicknesses replace their section's."""
    corners = [(-WIDTH / 2, 0), (WIDTH / 2, 0), (WIDTH / 2, -DEPTH), (-WIDTH / 2, -DEPTH)]
    joints = {4 * cut + n + 1: (8 * cut, *corner) for cut in range(7) for n, corner in enumerate(corners)}
    areas = {n + 1: (n + 1, n // 4 * 4 + (n + 1) % 4 + 1, WEB if n % 2 else SLAB) for n in range(24)}
    rows = {
        "CONNECTIVITY - AREA": "NumJoints=4 Joint1={i} Joint2={j} Joint3={k} Joint4={l}",
        "AREA SECTION ASSIGNMENTS": "Section=ASEC1 MatProp=Default",
        "AREA AUTO MESH ASSIGNMENTS": 'MeshType="Maximum Size" MeshGroup=ALL Max1=1.5 Max2=1.5 LocalEdge=Yes '
        "LocalFace=No SuppEdge=Yes SuppFace=No SubMesh=No",
        "AREA EDGE CONSTRAINT ASSIGNMENTS": "Constrained=Yes",
        "AREA OVERWRITES - THICKNESS": "ThickOver=Object Thick1={t} Thick2={t} Thick3={t} Thick4={t}",
        "AREA LOCAL AXES ASSIGNMENTS 1 - TYPICAL": "Angle=0",
        "AREA LOCAL AXES ASSIGNMENTS 2 - ADVANCED": 'LocalPlane=31 PlOption1="Two Joints" PlCoordSys=GLOBAL '
        "CoordDir1=Z CoordDir2=Y PlVecJt1={i} PlVecJt2={l} PlVecX=1 PlVecY=0 PlVecZ=0",
    }
    tables = {
        table: [f"Area={n} " + row.format(i=i, j=j, k=j + 4, l=i + 4, t=t) for n, (i, j, t) in areas.items()]
        for table, row in rows.items()
    }
    tables["AREA SECTION PROPERTIES"] = [
        "Section=ASEC1 Material=C30/37 AreaType=Shell Type=Shell-Thin DrillDOF=Yes Thickness=1 BendThick=1"
    ]
    return on_bearings(joints, (range(1, 5), range(25, 29)), tables), [[1, 25], [2, 26]]


# Beam theory leaves out the webs' shear, which costs the box about 1 %.
@pytest.mark.parametrize(("layout", "tolerance"), [(spine, 0.002), (box, 0.015)])
@pytest.mark.parametrize("decimal_mark", ".,")
def test_a_generated_bridge_is_a_simple_span(tmp_path, layout, tolerance, decimal_mark):
    tables, deck = layout()
    text = text_of(dict(sorted(tables.items()))).replace(".", decimal_mark)
    (tmp_path / "bridge.b2k").write_bytes(text.encode())
    bridge = parse(
        {
            "name": "Generated",
            "structure": {"type": "imported", "file": "bridge.b2k", "deck": deck},
            "priors": {f"structure.members.Roller 0{decimal_mark}5-1.stiffness_factor": {"cov": 0.3}},
        },
        tmp_path,
    )
    model = build_model(bridge)
    assert model.frequencies_hz(mode_count=1)[0] == pytest.approx(FIRST_HZ, rel=tolerance)
    assert model.total_mass_kg == pytest.approx(1000 * DENSITY * AREA * SPAN)
    assert (bridge.structure.spans, model.warnings) == (pytest.approx((SPAN,)), ())
