"""Small models as SAP2000 text, one for each feature, in kN and m. `opensees_imports.py` builds the same."""

import numpy as np

STEEL = "Material=S UnitWeight=77 UnitMass=7.85 E1=200000000 G12=80000000 U12=0.25"
FIXED = "U1=Yes U2=Yes U3=Yes R1=Yes R2=Yes R3=Yes"
#: A portal with a raking leg behind it, so that every direction is coupled to the others.
JOINTS = {1: (0, 0, 0), 2: (0, 0, 6), 3: (5, 0, 6), 4: (12, 0, 6), 5: (12, 0, 0), 6: (14, 5, 0)}
FRAMES = {1: (1, 2, "COL"), 2: (2, 3, "BEAM"), 3: (3, 4, "BEAM"), 4: (5, 4, "COL"), 5: (6, 4, "COL")}
#: Area, torsion constant, I33, I22, AS2, AS3, depth.
SECTIONS = {
    "COL": (0.02, 3e-4, 6e-4, 2e-4, 0.008, 0.01, 0.4),
    "BEAM": (0.03, 2e-4, 1.2e-3, 3e-4, 0.01, 0.015, 0.6),
    "DEEP": (0.05, 5e-4, 9.6e-3, 5e-4, 0.02, 0.02, 1.2),
}
PLATE = (8.0, 3.0, 0.08, 16, 8)  # length, width, thickness, and divisions


def text_of(tables, units="KN, m, C"):
    lines = ["File model.s2k", " ", 'TABLE:  "PROGRAM CONTROL"', f' ProgramName=SAP2000 CurrUnits="{units}"']
    for name, rows in tables.items():
        lines += [" ", f'TABLE:  "{name}"', *(f"   {row}" for row in rows)]
    return "\r\n".join([*lines, " ", "END TABLE DATA", ""])


def joint_rows(joints):
    return [
        f"Joint={n} CoordSys=GLOBAL CoordType=Cartesian XorR={x} Y={y} Z={z}"
        for n, (x, y, z) in joints.items()
    ]


def frame_tables(frames):
    return {
        "CONNECTIVITY - FRAME": [
            f"Frame={n} JointI={i} JointJ={j} IsCurved=No" for n, (i, j, _) in frames.items()
        ],
        "FRAME SECTION ASSIGNMENTS": [
            f"Frame={n} AnalSect={name} MatProp=Default" for n, (_, _, name) in frames.items()
        ],
    }


def portal(more=None, joints=None, frames=None, fixed=(1, 5, 6)):
    tables = {
        "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES": [STEEL],
        "FRAME SECTION PROPERTIES 01 - GENERAL": [
            f"SectionName={name} Material=S Shape=General t3={depth} t2=0.3 Area={area} "
            f"TorsConst={j} _\r\n"
            f"        I33={i33} I22={i22} AS2={as2} AS3={as3}"
            for name, (area, j, i33, i22, as2, as3, depth) in SECTIONS.items()
        ],
        "JOINT COORDINATES": joint_rows(JOINTS | (joints or {})),
        **frame_tables(FRAMES | (frames or {})),
        "JOINT RESTRAINT ASSIGNMENTS": [f"Joint={joint}   {FIXED}" for joint in fixed],
    }
    return tables | {name: tables.get(name, []) + rows for name, rows in (more or {}).items()}


def plate(kind, more=None):
    """One area, which the program meshes, built in at both ends."""
    length, width, thickness, along, across = PLATE
    return {
        "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES": [STEEL],
        "JOINT COORDINATES": joint_rows(
            {
                1: (0, 0, 0),
                2: (length, 0, 0),
                3: (length, width, 0),
                4: (0, width, 0),
                5: (length / 2, 0, 0),
                6: (length / 2, width, 0),
            }
        ),
        "JOINT RESTRAINT ASSIGNMENTS": [f"Joint={joint}   {FIXED}" for joint in (1, 2, 3, 4)],
        "CONNECTIVITY - AREA": [
            "Area=1 NumJoints=4 Joint1=1 Joint2=5 Joint3=6 Joint4=4",
            "Area=2 NumJoints=4 Joint1=5 Joint2=2 Joint3=3 Joint4=6",
        ],
        "AREA SECTION PROPERTIES": [
            f"Section=SLAB Material=S AreaType=Shell Type={kind} Thickness={thickness} BendThick={thickness}"
        ],
        "AREA SECTION ASSIGNMENTS": [f"Area={area} Section=SLAB MatProp=Default" for area in (1, 2)],
        "AREA AUTO MESH ASSIGNMENTS": [
            f'Area={area} MeshType="Number of Elements" Number1={along} Number2={2 * across} SuppEdge=Yes'
            for area in (1, 2)
        ],
    } | (more or {})


LINK_SPRINGS = (9e4, 4e3, 7e3, 2e3, 5e3, 3e3)


def _link(name, shear_at=(0, 0)):
    places = {"U2": f" DJ={shear_at[0]}", "U3": f" DJ={shear_at[1]}"}
    return [
        f"Link={name} DOF={dof} Fixed=No   "
        f"{'TransKE' if dof[0] == 'U' else 'RotKE'}={spring}{places.get(dof, '')}"
        for dof, spring in zip(("U1", "U2", "U3", "R1", "R2", "R3"), LINK_SPRINGS, strict=True)
    ]


FEATURES = {
    "plain": portal(),
    "taper": portal(
        {
            "FRAME SECTION PROPERTIES 01 - GENERAL": ["SectionName=VAR Shape=Nonprismatic"],
            "FRAME SECTION PROPERTIES 05 - NONPRISMATIC": [
                "SectionName=VAR StartSect=DEEP EndSect=BEAM LengthType=Absolute AbsLength=8 "
                "EI33Var=Cubic EI22Var=Linear",
                "SectionName=VAR StartSect=BEAM EndSect=DEEP LengthType=Variable VarLength=1 "
                "EI33Var=Parabolic EI22Var=Linear",
            ],
        },
        frames={
            2: (2, 3, "VAR NPSectType=Advanced NPSectLen=12 NPSectRD=0"),
            3: (3, 4, f"VAR NPSectType=Advanced NPSectLen=12 NPSectRD={5 / 12}"),
        },
    ),
    "insertion": portal(
        {
            "FRAME INSERTION POINT ASSIGNMENTS": [
                'Frame=2 CardinalPt="8 (top center)" Mirror2=No Transform=Yes',
                'Frame=3 CardinalPt="8 (top center)" CoordSys=Local JtOffsetZI=0.5 JtOffsetZJ=0.5',
            ]
        }
    ),
    "end offsets": portal(
        {
            "FRAME OFFSET ALONG LENGTH ASSIGNMENTS": [
                f"Frame={frame} Type=User LengthI=0.6 LengthJ=1.4 RigidFactor=0.5" for frame in (1, 3)
            ]
        }
    ),
    "releases": portal(
        {
            "FRAME RELEASE ASSIGNMENTS 1 - GENERAL": [
                "Frame=2 M3I=Yes M2I=Yes TI=Yes",
                "Frame=3 M3J=Yes V3J=Yes PartialFix=Yes",
            ],
            "FRAME RELEASE ASSIGNMENTS 2 - PARTIAL FIXITY": ["Frame=3 M3J=20000 V3J=500"],
        }
    ),
    "local axes": portal(
        {
            "FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL": [
                "Frame=1 Angle=30",
                "Frame=3 Angle=-20",
                "Frame=5 Angle=50",
            ],
            "JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL": ["Joint=5 AngleA=30 AngleB=-40 AngleC=20"],
            "JOINT RESTRAINT ASSIGNMENTS": ["Joint=5 U1=No U2=Yes U3=Yes R1=Yes R2=No R3=No"],
        },
        fixed=(1, 6),
    ),
    "body constraint": portal(
        {
            "CONSTRAINT DEFINITIONS - BODY": [
                "Name=B CoordSys=GLOBAL UX=Yes UY=Yes UZ=Yes RX=Yes RY=Yes RZ=Yes"
            ],
            "JOINT CONSTRAINT ASSIGNMENTS": [f"Joint={joint} Constraint=B Type=Body" for joint in (7, 4)],
        },
        joints={7: (13, 1, 5)},
        frames={5: (6, 7, "COL")},
    ),
    "links": portal(
        {
            "LINK PROPERTY DEFINITIONS 01 - GENERAL": [
                "Link=PAD LinkType=Linear Mass=0.4",
                "Link=SOIL LinkType=Linear",
            ],
            "LINK PROPERTY DEFINITIONS 02 - LINEAR": [*_link("PAD", (0.2, 0.7)), *_link("SOIL")],
            "CONNECTIVITY - LINK": ["Link=1 JointI=7 JointJ=2", "Link=2 JointI=5 JointJ=5"],
            "LINK PROPERTY ASSIGNMENTS": ["Link=1 LinkProp=PAD", "Link=2 LinkProp=SOIL"],
            "LINK LOCAL AXES ASSIGNMENTS 1 - TYPICAL": [
                "Link=1 Angle=25 AdvanceAxes=No",
                "Link=2 Angle=0 AdvanceAxes=Yes",
            ],
            "LINK LOCAL AXES ASSIGNMENTS 2 - ADVANCED": [
                'Link=2 LocalPlane=13 AxOption1="Coord Dir" AxCoordSys=GLOBAL AxCoordDir=Z '
                'PlOption1="User Vector" PlVecX=3 PlVecY=4 PlVecZ=0'
            ],
        },
        joints={7: (0, 0, 5)},
        frames={1: (1, 7, "COL")},
        fixed=(1, 6),
    ),
    "springs": portal(
        {
            "JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED": [
                "Joint=1 CoordSys=Local U1=9e4 U2=4e3 U3=7e3 R1=2e3 R2=5e3 R3=3e3"
            ]
        },
        fixed=(5, 6),
    ),
    "added masses": portal(
        {
            "JOINT ADDED MASS ASSIGNMENTS": [
                "Joint=3 CoordSys=GLOBAL Mass1=1 Mass2=2 Mass3=3 MMI1=4 MMI2=5 MMI3=6"
            ],
            "JOINT ADDED MASS BY VOLUME ASSIGNMENTS": [
                'Joint=2 CoordSys="Joint Local" Material=S Vol1=0.1 Vol2=0.1 Vol3=0.1'
            ],
            "FRAME ADDED MASS ASSIGNMENTS": ["Frame=3 MassPerLen=0.5"],
        }
    ),
    "thick shells": plate("Shell-Thick", {"AREA ADDED MASS ASSIGNMENTS": ["Area=1 MassPerArea=0.3"]}),
    "thin shells on springs": plate(
        "Shell-Thin",
        {
            "AREA SPRING ASSIGNMENTS": [
                'Area=2 Type=Simple Stiffness=2000 SimpleType="Compression Only" Face=Bottom '
                'Dir1Type="Object Axes" Dir=3'
            ]
        },
    ),
    "shells with offsets": plate(
        "Shell-Thick",
        {
            "AREA OVERWRITES - JOINT OFFSETS": [
                "Area=1 OffsetOver=Object Offset1=0.1 Offset2=0.1 Offset3=0.1 Offset4=0.1"
            ],
            "AREA OVERWRITES - THICKNESS": [
                "Area=2 ThickOver=Object Thick1=0.08 Thick2=0.14 Thick3=0.14 Thick4=0.08"
            ],
        },
    ),
}


def bathe_wilson():
    """Ten bays of 20 ft and nine storeys of 10 ft, in kip and ft."""
    joints = {11 * floor + line + 1: (20 * line, 0, 10 * floor) for floor in range(10) for line in range(11)}
    pairs = [(n, n + 11) for n in range(1, 100)] + [(n, n + 1) for n in range(12, 111) if n % 11]
    return {
        "ACTIVE DEGREES OF FREEDOM": ["UX=Yes UY=No UZ=Yes RX=No RY=Yes RZ=No"],
        "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES": ["Material=M UnitMass=1 E1=432000 U12=0.3"],
        "FRAME SECTION PROPERTIES 01 - GENERAL": [
            "SectionName=F Material=M Shape=General Area=3 TorsConst=0 I33=1 I22=0 AS2=0 AS3=0"
        ],
        "JOINT COORDINATES": joint_rows(joints),
        **frame_tables({number: (*pair, "F") for number, pair in enumerate(pairs, 1)}),
        "JOINT RESTRAINT ASSIGNMENTS": [f"Joint={joint}   {FIXED}" for joint in range(1, 12)],
    }


def viaduct(along=250, across=16):
    """Five spans of slab on four eccentric girders, with `along` times `across` joints."""
    number = np.arange(along * across).reshape(along, across) + 1
    joints = {number[i, j]: (0.6 * i, 0.7 * j, 0) for i, j in np.ndindex(number.shape)}
    girders = np.linspace(1, across - 2, 4).round().astype(int)
    pairs = [(number[i, j], number[i + 1, j], "DEEP") for j in girders for i in range(along - 1)]
    cells = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=2).reshape(
        -1, 4
    )
    held = number[np.linspace(0, along - 1, 6).round().astype(int)][:, girders].ravel()
    return portal() | {
        "JOINT COORDINATES": joint_rows(joints),
        **frame_tables(dict(enumerate(pairs, 1))),
        "FRAME INSERTION POINT ASSIGNMENTS": [
            f'Frame={n + 1} CardinalPt="8 (top center)" Transform=Yes' for n in range(len(pairs))
        ],
        "JOINT RESTRAINT ASSIGNMENTS": [f"Joint={joint} U1=Yes U2=Yes U3=Yes" for joint in held],
        "CONNECTIVITY - AREA": [
            f"Area={n} Joint1={a} Joint2={b} Joint3={c} Joint4={d}" for n, (a, b, c, d) in enumerate(cells)
        ],
        "AREA SECTION PROPERTIES": ["Section=SLAB Material=S Type=Shell-Thin Thickness=0.1"],
        "AREA SECTION ASSIGNMENTS": [f"Area={n} Section=SLAB" for n in range(len(cells))],
        "AREA EDGE CONSTRAINT ASSIGNMENTS": [f"Area={n} Constrained=Yes" for n in range(len(cells))],
    }


#: In Hz, from `opensees_imports.py` with OpenSeesPy 3.7.1.
OPENSEES_HZ = {
    "truss": (2.59861, 3.74011, 4.02853, 6.06844, 6.402, 7.80793),
    "tied_arch": (0.959376, 1.49655, 1.75627, 2.05648, 2.70974, 2.72434),
    "plain": (3.34242, 7.04805, 8.54643, 15.5145),
    "taper": (3.07695, 7.14076, 8.29767, 18.0832),
    "insertion": (3.32081, 6.98459, 8.46295, 14.2489),
    "end offsets": (3.58334, 7.67261, 9.00781, 17.1058),
    "releases": (2.89964, 4.89125, 5.87637, 11.7214),
    "local axes": (2.99699, 3.93836, 5.76832, 8.96805),
    "body constraint": (3.38006, 7.30012, 8.5273, 15.4701),
    "links": (3.0723, 3.99483, 7.82227, 12.2267),
    "springs": (1.61199, 5.48099, 7.83746, 9.40078),
    "added masses": (2.05067, 4.67959, 5.14293, 6.03877),
    "thick shells": (5.93985, 11.8719, 16.6457, 26.3942),
    "thin shells on springs": (8.95777, 14.6679, 19.3976, 29.7173),
    "shells with offsets": (8.57987, 17.938, 24.9951, 35.869),
}
#: In rad^2/s^2: SAP2000's, as OpenSees's verification example Eigen1.tcl quotes them.
BATHE_WILSON = (0.589541, 5.52696, 16.5879)
