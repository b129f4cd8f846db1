"""What is assigned to joints: restraints, springs, masses and constraints."""

from itertools import combinations_with_replacement

import numpy as np

from shm.bridges.nodal.csi.context import ADDED_MASS, SPRINGS, Context, look_up
from shm.bridges.nodal.csi.links import LOCAL_DIRECTIONS
from shm.errors import InputError, listed
from shm.fe.constraints import both_triples, rigid_arms
from shm.fe.elements import unit
from shm.readers.models.csi_text import Row
from shm.records import Floats
from shm.units import GRAVITY

_GLOBAL_DIRECTIONS = ("UX", "UY", "UZ", "RX", "RY", "RZ")
_CONSTRAINTS = ("BODY", "EQUAL", "DIAPHRAGM", "ROD")
#: Of each table of masses: its keys along and about the axes, and the powers of force and length in the
#: first.
_MASSES = {
    "JOINT ADDED MASS ASSIGNMENTS": ("Mass", "MMI", 1, -1),
    "JOINT ADDED MASS BY WEIGHT ASSIGNMENTS": ("Weight", "WMI", 1, 0),
    "JOINT ADDED MASS BY VOLUME ASSIGNMENTS": ("Vol", "VMI", 0, 3),
}


def _axes(context: Context, row: Row) -> Floats:
    """(6, 6): the directions of a row's numbers."""
    return both_triples(
        context.axes.system(row, "CoordSys", context.joint_axes.get(context.node(row), np.eye(3)))
    )


def add_joint_masses(context: Context) -> None:
    for table, (along, about, force, length) in _MASSES.items():
        for row in context.text.rows(table):
            # Older files name a mass by its direction.
            keys = (
                LOCAL_DIRECTIONS
                if "U1" in row
                else [f"{word}{axis}" for word in (along, about) for axis in (1, 2, 3)]
            )
            if not any(key in row for key in keys):
                raise row.error(f"{keys[0]} is missing", "Export the table with all its fields.")
            values = [
                row.size(key, 0.0, force=force, length=length + 2 * (index > 2))
                for index, key in enumerate(keys)
            ]
            scale = (
                context.material(row).density if along == "Vol" else 1 / GRAVITY if along == "Weight" else 1.0
            )
            axes = _axes(context, row)
            context.add_mass(
                ADDED_MASS,
                [context.node(row)],
                context.has_added_mass * scale * (axes.T @ np.diag(values) @ axes)[None],
            )
    for row, mass in context.loads_as_mass("JOINT LOADS - FORCE"):
        down = (
            -np.array([row.number(f"F{axis}", 0.0, force=1) for axis in (1, 2, 3)])
            @ _axes(context, row)[:3, 2]
        )
        if mass * down < 0:
            raise row.unsupported("mass from an upward load")
        context.add_mass(ADDED_MASS, [context.node(row)], np.array([mass * down]))


def add_supports(context: Context) -> None:
    text, assembly, held = context.text, context.assembly, {}
    for row in text.rows("JOINT RESTRAINT ASSIGNMENTS"):
        held[context.node(row)] = rows = _axes(context, row)[[row.is_yes(key) for key in LOCAL_DIRECTIONS]]
        assembly.restrain(context.node(row), rows)
    for node, corners in context.inherits.items():
        if all(corner in held for corner in corners):
            is_common = [
                all(np.isclose(np.linalg.norm(held[corner] @ row), 1) for corner in corners)
                for row in held[corners[0]]
            ]
            assembly.restrain(node, held[corners[0]][is_common])
    for row in (
        *text.rows("JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED"),
        *text.rows("JOINT SPRING ASSIGNMENTS 2 - COUPLED"),
    ):
        springs, axes = np.zeros((6, 6)), _axes(context, row)
        for (i, first), (j, second) in combinations_with_replacement(enumerate(LOCAL_DIRECTIONS), 2):
            key = first if i == j else first + second
            springs[i, j] = springs[j, i] = row.number(key, 0.0, force=1, length=(i > 2) + (j > 2) - 1)
        context.add_stiffness(SPRINGS, [[context.node(row)]], (axes.T @ springs @ axes)[None], is_ground=True)
    for row in text.rows("ACTIVE DEGREES OF FREEDOM"):
        inactive = np.eye(6)[[not row.is_yes(key, True) for key in _GLOBAL_DIRECTIONS]]
        for node in range(len(assembly.points) if len(inactive) else 0):
            assembly.restrain(node, inactive, is_support=False)


def add_constraints(context: Context) -> None:
    text, assembly = context.text, context.assembly
    defined = {
        name: (kind, row)
        for kind in _CONSTRAINTS
        for name, row in text.by(f"CONSTRAINT DEFINITIONS - {kind}", "Name").items()
    }
    for name, rows in text.grouped("JOINT CONSTRAINT ASSIGNMENTS", "Constraint").items():
        if rows[0].get("Type", "BODY").upper() not in _CONSTRAINTS:
            raise rows[0].unsupported(
                f"the {rows[0].word('Type')} constraint {name}", "Use a body constraint"
            )
        kind, row = look_up(rows[0], "Constraint", defined, "constraint")
        nodes = list(dict.fromkeys(context.node(each) for each in rows))
        own = set(nodes)
        nodes += [node for node, corners in context.inherits.items() if own.issuperset(corners)]
        axes = context.axes.system(row, "CoordSys")
        if kind in ("BODY", "EQUAL"):
            chosen = both_triples(axes)[[row.is_yes(key) for key in _GLOBAL_DIRECTIONS]]
            if kind == "BODY":
                _add_body(context, nodes, chosen)
                continue
        elif row.is_yes("MultiLevel"):
            raise row.unsupported("a diaphragm at each level", "Define one for each level")
        else:
            axis = _constraint_axis(row, axes, assembly.places(nodes), is_normal=kind == "DIAPHRAGM")
            turn = np.append(np.zeros(3), axis)
            in_plane = np.hstack([np.linalg.svd(axis[None])[2][1:], np.zeros((2, 3))])
            chosen = np.vstack([in_plane, turn]) if kind == "DIAPHRAGM" else np.roll(turn, 3)[None]
        for node in nodes[1:]:
            leader = np.eye(6)
            if kind == "DIAPHRAGM":  # it turns about its normal only
                leader += (rigid_arms(assembly.points[node] - assembly.points[nodes[0]]) - leader) @ np.outer(
                    turn, turn
                )
            assembly.tie((node, nodes[0]), chosen @ np.hstack([np.eye(6), -leader]))


def _constraint_axis(row: Row, axes: Floats, points: Floats, *, is_normal: bool) -> Floats:
    if (name := row.word("Axis", "auto")) in ("x", "y", "z"):
        return axes["xyz".index(name)]
    _, spreads, directions = np.linalg.svd(np.vstack([points - points.mean(axis=0), np.zeros((2, 3))]))
    if not spreads[1 if is_normal else 0] > 1e-6:
        raise row.error("the constraint's joints do not fix its axis", "Give it an axis.")
    return unit(directions[2 if is_normal else 0])


def _add_body(context: Context, nodes: list[int], chosen: Floats) -> None:
    assembly, leader = context.assembly, nodes[0]
    if len(chosen) < 6 and np.ptp(assembly.places(nodes), axis=0).max() > context.tolerance:
        # No joint has all the body's motions, so it gets a node of its own.
        leader = assembly.add_node(assembly.places(nodes).mean(axis=0))
        context.warn(
            "Some body constraints leave directions out. The others are made to follow a rigid body, "
            "which is "
            "unconfirmed: compare with the program's own frequencies."
        )
    for node in nodes:
        if node != leader:
            assembly.follow(node, leader, chosen)


def check_loose_joints(context: Context) -> None:
    """The program ignores a joint that nothing reaches, and a tendon's ends are such joints."""
    attached = context.assembly.attached()
    ends = {
        row.get(key) for row in context.text.rows("CONNECTIVITY - TENDON") for key in ("JointI", "JointJ")
    }
    loose = {name: node for name, node in context.assembly.names.items() if node not in attached}
    if heavy := [name for name, node in loose.items() if node in context.heavy_nodes]:
        cause = f"joint {listed(heavy)} has mass, and no element reaches it"
        raise InputError(cause, "Join it to the structure, or remove it.", file=context.text.file)
    for name in loose:
        del context.assembly.names[name]
    if unused := [name for name in loose if name not in ends]:
        context.warn(f"No element reaches joint {listed(unused)}, which is left out.")
