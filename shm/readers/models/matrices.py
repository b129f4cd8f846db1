"""Stiffness and mass matrices, as Matrix Market or in Abaqus's columns, and the table of their rows."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import mmread
from scipy.sparse import coo_array, csr_array, tril, triu

from shm.config.structure.nodal import DIRECTIONS
from shm.errors import InputError
from shm.readers.models.geometry import NODE
from shm.readers.models.tables import read_lines, read_table, to_float
from shm.readers.opening import naming, parsing
from shm.records import Floats

#: A node's name, and one of its six directions.
Unknown = tuple[str, int]
_DOFS = {"row": "row|equation|eq|index", "node": NODE, "direction": "direction|dir|component|dof"}
_SPELLINGS = (
    DIRECTIONS,
    ("u1", "u2", "u3", "r1", "r2", "r3"),
    ("x", "y", "z", "rotx", "roty", "rotz"),
    "123456",
)
_DIRECTION_OF = {name: index for names in _SPELLINGS for index, name in enumerate(names)}
#: Of the geometric mean of the two diagonal terms. Six digits in a text file stay well within it.
_MOST_ASYMMETRY = 1e-4
_MOST_ROWS = 2_000_000


@dataclass(frozen=True, eq=False)
class MatrixFile:
    file: Path
    matrix: csr_array
    #: What each row is, if the file says.
    unknowns: list[Unknown] | None


def read_dofs(file: Path) -> list[Unknown]:
    table = read_table(file, "dofs", _DOFS, list(_DOFS))
    rows = table.unique_labels("row")
    for number in (number for number in range(1, len(rows) + 1) if str(number) not in rows):
        raise table.error(
            None, f"there is no entry for row {number}", "Number the matrix's rows from 1, with no gaps."
        )
    seen: dict[Unknown, int] = {}
    for row, (node, name) in enumerate(zip(table.labels("node"), table.labels("direction"), strict=True)):
        if name.lower() not in _DIRECTION_OF:
            raise table.error(row, f"'{name}' is not a direction", f"Choose from {' '.join(DIRECTIONS)}.")
        if (first := seen.setdefault((node, _DIRECTION_OF[name.lower()]), row)) != row:
            cause = f"{name} of node {node} is also in row {table.row_numbers[first]}"
            raise table.error(row, cause, "Give each unknown one row.")
    unknowns = list(seen)
    return [unknowns[rows[str(number)]] for number in range(1, len(rows) + 1)]


def read_matrix(file: Path) -> MatrixFile:
    """A file may hold one triangle, or both."""
    with naming(file):
        lines, unknowns = read_lines(file), None
        if next(line for line in lines if line.strip()).lstrip().lower().startswith("%%matrixmarket"):
            matrix = _matrix_market(lines)
        else:
            matrix, unknowns = _columns(lines)
        return MatrixFile(file, _symmetric(matrix), unknowns)


def _matrix_market(lines: list[str]) -> coo_array:
    kept = [" ".join(line.split()) for line in lines if line.strip()]
    if not {"real", "integer", "double"} & set(kept[0].lower().split()):
        raise InputError("it does not hold real numbers", "Export the matrix as real.", place="line 1")
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "%")]
    rows = _numbers(numbered)  # the library would read "1,5" as 1 and "1D3" as 1
    if not rows or max(rows[0][:2]) > _MOST_ROWS:
        raise InputError(
            "its size is missing, or too large", f"Export a matrix of up to {_MOST_ROWS:,} rows."
        )
    text = "\n".join([kept[0], *(" ".join(f"{value:.17g}" for value in row) for row in rows), ""])
    with parsing("Matrix Market"):
        matrix = coo_array(mmread(io.BytesIO(text.encode())), dtype=float)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError("it has {} rows and {} columns".format(*matrix.shape), "Export a square matrix.")
    return matrix


def _numbers(numbered: list[tuple[int, str]], separator: str = " ") -> list[list[float]]:
    rows = []
    for number, line in numbered:
        cells = line.replace(separator, " ").split()
        row = [value for cell in cells if (value := to_float(cell)) is not None]
        if len(row) < len(cells):
            remedy = "Export it as Matrix Market, or as rows of node, direction, node, direction and value."
            raise InputError(f"'{line.strip()[:50]}' is not a row of numbers", remedy, place=f"line {number}")
        rows.append(row)
    return rows


def _columns(lines: list[str]) -> tuple[coo_array, list[Unknown]]:
    numbered = [
        (number, line) for number, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "*", "#")
    ]
    rows = _numbers(numbered, ";" if numbered and ";" in numbered[0][1] else ",")
    remedy = (
        "Give rows of node, direction (1 to 6), node, direction and value, or Matrix Market with its header."
    )
    if not rows:
        raise InputError("there is no matrix in it", remedy)
    for (number, _), row in zip(numbered, rows, strict=True):
        if (
            len(row) != 5
            or any(value % 1 for value in row[:4])
            or not (1 <= row[1] <= 6 and 1 <= row[3] <= 6)
        ):
            raise InputError("this is not a term of a matrix", remedy, place=f"line {number}")
    table: Floats = np.array(rows)
    pairs, places = np.unique(table[:, :4].reshape(-1, 2).astype(np.int64), axis=0, return_inverse=True)
    matrix = coo_array((table[:, 4], tuple(places.reshape(-1, 2).T)), shape=(len(pairs), len(pairs)))
    # Abaqus lists each pair once, in an order of its own, so a term may lie on either side.
    whole = matrix.tocsr()
    if not triu(whole, 1).multiply(tril(whole, -1).T).count_nonzero():
        matrix = coo_array(tril(whole) + triu(whole, 1).T)
    return matrix, [(str(node), direction - 1) for node, direction in pairs.tolist()]


def _symmetric(given: coo_array) -> csr_array:
    matrix = given.tocsr()
    above, below = triu(matrix, 1), tril(matrix, -1)
    if not above.count_nonzero() or not below.count_nonzero():
        matrix = csr_array(matrix + above.T + below.T)
    diagonal = matrix.diagonal()
    for row in np.flatnonzero(diagonal < -1e-9 * np.abs(diagonal).max(initial=0.0)):
        raise InputError(f"the diagonal term of row {row + 1} is negative", "Export the matrix again.")
    difference = coo_array(matrix - matrix.T)
    sizes = np.sqrt(np.abs(diagonal[difference.row] * diagonal[difference.col]))
    for term in np.flatnonzero(np.abs(difference.data) > _MOST_ASYMMETRY * sizes):
        cause = f"it is not symmetric in row {difference.row[term] + 1}, column {difference.col[term] + 1}"
        raise InputError(cause, "Export one triangle, or the whole of a symmetric matrix.")
    return csr_array((matrix + matrix.T) / 2)
