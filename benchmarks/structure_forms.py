"""One simple span as a beam, a frame, exported modes and matrices. The last two are made here from theory."""

import numpy as np
from scipy.io import mmwrite
from scipy.sparse import coo_array

SPAN, RIGIDITY, MASS = 30.0, 3e10, 9000.0
FIRST_HZ = np.pi / (2 * SPAN**2) * np.sqrt(RIGIDITY / MASS)


def write_table(path, heading, rows):
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows), ""]), encoding="utf-8")
    return str(path)


def write_nodes(folder, count):
    rows = [(node + 1, SPAN * node / count, 0, 0) for node in range(count + 1)]
    return {
        "nodes": write_table(folder / "nodes.csv", "node,x,y,z", rows),
        "deck": [list(range(1, count + 2))],
    }


def as_beam(folder=None):
    return {"spans": [SPAN], "flexural_rigidity": RIGIDITY, "mass_per_length": MASS}


def as_frame(folder, count=20):
    rows = [(number, number, number + 1, "girder") for number in range(1, count + 1)]
    girder = {"modulus": 3e10, "density": 2500, "area": MASS / 2500, "second_moment": RIGIDITY / 3e10}
    return write_nodes(folder, count) | {
        "type": "frame",
        "elements": write_table(folder / "elements.csv", "element,i,j,member", rows),
        "restraints": {"all": "ux uy rx rz", "1": "uz", str(count + 1): "uz"},
        "members": {"girder": girder | {"lateral_second_moment": 9, "torsion_constant": 2}},
    }


def sine(mode, node, count):
    return round(np.sin(mode * np.pi * (node - 1) / count), 12)


def as_modes(folder, count=20, modes=6):
    numbers = range(1, modes + 1)
    frequencies = [(mode, mode**2 * FIRST_HZ, MASS * SPAN / 2) for mode in numbers]
    shapes = [(mode, node, 0, 0, sine(mode, node, count)) for mode in numbers for node in range(1, count + 2)]
    return write_nodes(folder, count) | {
        "type": "imported",
        "frequencies": write_table(folder / "frequencies.csv", "mode,frequency,modal_mass", frequencies),
        "shapes": write_table(folder / "shapes.csv", "mode,node,ux,uy,uz", shapes),
    }


def beam_matrices(count, parts):
    """The rows' nodes and directions, the mass, and the stiffness of each of so many equal stretches."""
    h = SPAN / count
    # The rotation about y is minus the slope.
    scale = np.outer(*[[1, -h, 1, -h]] * 2)
    bending = RIGIDITY / h**3 * scale * [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    inertia = (
        MASS * h / 420 * scale * [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    )
    matrices = np.zeros((1 + parts, 2 * count + 2, 2 * count + 2))
    for element in range(count):
        own = slice(2 * element, 2 * element + 4)
        matrices[0, own, own] += inertia
        matrices[1 + element * parts // count, own, own] += bending
    free = np.delete(np.arange(2 * count + 2), [0, 2 * count])
    return [(row // 2 + 1, ("uz", "ry")[row % 2]) for row in free], [
        each[np.ix_(free, free)] for each in matrices
    ]


def as_matrices(folder, count=20, parts=2):
    unknowns, matrices = beam_matrices(count, parts)
    files = [str(folder / f"{name}.mtx") for name in ("M", *(f"K{part + 1}" for part in range(parts)))]
    for file, matrix in zip(files, matrices, strict=True):
        mmwrite(file, coo_array(matrix), symmetry="symmetric")
    rows = [(row, *unknown) for row, unknown in enumerate(unknowns, 1)]
    return write_nodes(folder, count) | {
        "type": "imported",
        "mass": files[0],
        "dofs": write_table(folder / "dofs.csv", "row,node,direction", rows),
        "members": {f"part{part}": {"stiffness": file} for part, file in enumerate(files[1:], 1)},
    }


FORMS = {"beam": as_beam, "frame": as_frame, "modes": as_modes, "matrices": as_matrices}
