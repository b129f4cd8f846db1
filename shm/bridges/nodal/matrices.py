"""The system of a model that is given as a mass matrix, and a stiffness matrix for each member."""

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, kron

from shm.bridges.nodal.assembly import without_idle_unknowns
from shm.bridges.nodal.system import MatrixSum, Part, System, member_scale, z_up
from shm.config.structure.imported import Imported
from shm.config.structure.nodal import DIRECTIONS
from shm.errors import InputError
from shm.fe.constraints import both_triples
from shm.readers.models.geometry import read_nodes
from shm.readers.models.matrices import MatrixFile, Unknown, read_dofs, read_matrix

#: Abaqus marks a restrained row by 1e36 on the diagonal.
_RESTRAINED = 1e30


def matrix_system(model: Imported) -> System:
    read = {
        file: read_matrix(model.path_of(file))
        for file in model.files
        if file not in (model.nodes, model.dofs)
    }
    held = {
        unknown
        for each in read.values()
        for unknown, term in zip(each.unknowns or (), each.matrix.diagonal(), strict=False)
        if term > _RESTRAINED
    }
    rows = _rows(model, list(read.values()), held)
    nodes = None if model.nodes is None else read_nodes(model.path_of(model.nodes))
    listed = dict.fromkeys(node for node, _ in (*rows, *sorted(held)))
    names = dict(nodes.names) if nodes else {}
    for node in (node for node in listed if node not in names):
        if nodes and not node.startswith("-"):  # Abaqus's own inner nodes have negative numbers, and no place
            cause = f"node {node} is in the matrices, but not in this table"
            raise InputError(cause, "List every node.", file=model.path_of(str(model.nodes)))
        names[node] = len(names)
    size, axes = 6 * len(names), z_up(model.up)
    nodal = np.array([6 * names[node] + direction for node, direction in rows], dtype=np.intp)
    turn = kron(eye_array(len(names)), csr_array(both_triples(axes)), format="csr")

    def on_nodes(file: str) -> csr_array:
        given = read[file]
        own = given.unknowns or rows
        kept = [row for row, unknown in enumerate(own) if unknown not in held]
        places = [6 * names[own[row][0]] + own[row][1] for row in kept]
        spread = turn @ coo_array((np.ones(len(kept)), (places, kept)), shape=(size, len(own))).tocsr()
        return csr_array(spread @ given.matrix @ spread.T)

    stiffness, mass = (
        [
            Part(on_nodes(file), member_scale(name, f"{kind}_factor"))
            for name, member in model.members.items()
            if (file := getattr(member, kind))
        ]
        for kind in ("stiffness", "mass")
    )
    mass += [Part(on_nodes(model.mass), lambda keys: 1.0)] if model.mass else []
    expansion = csr_array(turn[:, nodal])
    is_held_up = np.diff(expansion.indptr)[2::6] == 0
    points = (
        None
        if nodes is None
        else np.vstack(
            [nodes.points @ axes.T, np.tile(nodes.points[0] @ axes.T, (len(names) - len(nodes.names), 1))]
        )
    )
    system = System(
        names,
        points,
        MatrixSum(stiffness, size, "stiffness_factor"),
        MatrixSum(mass, size, "mass_factor"),
        expansion,
        expansion,
        members=list(model.members),
        supports=np.flatnonzero(is_held_up[: len(nodes.names) if nodes else 0]),
    )
    return without_idle_unknowns(system, np.abs(expansion).argmax(axis=0).ravel(), model)


def _rows(model: Imported, matrices: list[MatrixFile], held: set[Unknown]) -> list[Unknown]:
    """What each row of the matrices is. Abaqus's files say so themselves."""
    plain = [each for each in matrices if each.unknowns is None]
    for each in plain[1:]:
        if each.matrix.shape != plain[0].matrix.shape:
            cause = (
                f"it has {each.matrix.shape[0]} rows, and {plain[0].file.name} has {plain[0].matrix.shape[0]}"
            )
            raise InputError(cause, "Export every matrix in all the model's free unknowns.", file=each.file)
    if model.dofs is None:
        if plain:
            remedy = "Name a table with the columns row, node and direction."
            raise InputError(
                f"no node and direction are given for the rows of {plain[0].file.name} are",
                remedy,
                place="structure.dofs",
            )
        return [
            row
            for row in dict.fromkeys(row for each in matrices for row in each.unknowns or ())
            if row not in held
        ]
    file = model.path_of(model.dofs)
    rows = read_dofs(file)
    if plain and plain[0].matrix.shape[0] != len(rows):
        cause = f"it lists {len(rows)} rows, and {plain[0].file.name} has {plain[0].matrix.shape[0]}"
        raise InputError(
            cause, "List each row of the matrices, and leave out the restrained ones.", file=file
        )
    for each in matrices:
        for node, direction in sorted(set(each.unknowns or ()) - set(rows) - held):
            cause = (
                f"{each.file.name} has a row for {DIRECTIONS[direction]} of node {node}, which is not listed"
            )
            raise InputError(cause, "List it, or export the matrix without its restrained rows.", file=file)
    return rows if plain else [row for row in rows if row not in held]
