"""Links: six springs between two joints, or between one and the ground."""

import re
from functools import partial

import numpy as np

from shm.bridges.nodal.csi.context import Context, look_up
from shm.bridges.nodal.csi.frames import scaled_section
from shm.bridges.nodal.system import Line, LineSection
from shm.errors import listed
from shm.fe.constraints import both_triples
from shm.readers.models.csi_text import Row
from shm.records import Floats

LOCAL_DIRECTIONS = ("U1", "U2", "U3", "R1", "R2", "R3")
#: Every type of link has such a table, with the effective stiffness that linear analyses use.
_PROPERTIES = re.compile(r"LINK PROPERTY DEFINITIONS (?!01)\d\d - .*")


def _deformations(axes: Floats, length: float, to_springs: list[float]) -> Floats:
    """(6, 12). The two shear springs lie at distances from joint J."""
    rows = np.hstack([-np.eye(6), np.eye(6)])
    rows[1, [5, 11]] = to_springs[0] - length, -to_springs[0]
    rows[2, [4, 10]] = length - to_springs[1], to_springs[1]
    return rows @ np.kron(np.eye(2), both_triples(axes))


def _springs(rows: list[Row]) -> tuple[Floats, list[float]]:
    """The six stiffnesses, infinite where fixed, and where the shear springs lie."""
    stiffnesses, to_springs, seen = np.zeros(6), [0.0, 0.0], set()
    for row in rows:
        if row.get("DOF").upper() not in LOCAL_DIRECTIONS:
            raise row.unsupported("a link whose springs are coupled")
        if (direction := LOCAL_DIRECTIONS.index(row["DOF"].upper())) in seen:
            continue  # a further point of a curve
        seen.add(direction)
        key = "TransKE" if direction < 3 else "RotKE"
        if any(re.search(r"[ur][123][ur][123]", name) for name in row.values) or not (
            row.is_yes("Fixed") or key in row
        ):
            raise row.unsupported(f"a link's spring that is coupled, or has no {key},")
        stiffnesses[direction] = (
            np.inf if row.is_yes("Fixed") else row.size(key, force=1, length=-1 if direction < 3 else 1)
        )
        if direction in (1, 2):
            to_springs[direction - 1] = row.number("DJ", 0.0, length=1)
    return stiffnesses, to_springs


def add_links(context: Context) -> None:
    text, assembly = context.text, context.assembly
    not_linear: dict[str, None] = {}
    general, assignments = (
        text.by("LINK PROPERTY DEFINITIONS 01 - GENERAL", "Link"),
        text.by("LINK PROPERTY ASSIGNMENTS", "Link"),
    )
    properties: dict[str, list[Row]] = {}
    for table in filter(_PROPERTIES.fullmatch, text.tables):
        for name, directions in text.grouped(table, "Link").items():
            properties.setdefault(name, []).extend(directions)
    for name, row in text.by("CONNECTIVITY - LINK", "Link").items():
        assigned = look_up(row, "Link", assignments, "the property of link")
        if assigned.word("LinkProp") == "none":
            continue
        own, member = look_up(assigned, "LinkProp", general, "link property"), assigned["LinkProp"]
        if own.word("LinkType", "linear") != "linear":
            not_linear[member] = None
        first = context.node(row, "JointI")
        last = context.node(row, "JointJ") if "JointJ" in row else first
        chord = assembly.points[last] - assembly.points[first]
        length = float(np.linalg.norm(chord))
        has_length = length > context.tolerance
        axes = context.axes.of_line("Link", name, chord if has_length else None)
        (stiffnesses, to_springs), factor = (
            _springs(properties.get(member, [])),
            assigned.size("PropMod", 1.0),
        )
        rows, is_fixed = _deformations(axes, length * has_length, to_springs), np.isinf(stiffnesses)
        if first == last:  # end I is the ground
            rows[:, :6] = 0
        forces = factor * np.where(is_fixed, 0.0, stiffnesses)[:, None] * rows
        if first == last:
            assembly.restrain(last, rows[is_fixed, 6:])
            if forces.any():
                context.add_stiffness(member, [[last]], (rows.T @ forces)[None, 6:, 6:], is_ground=True)
        else:
            assembly.tie((last, first), np.roll(rows[is_fixed], 6, axis=1))
            if forces.any():
                context.add_stiffness(member, [[first, last]], (rows.T @ forces)[None])
            assembly.lines.append((first, last))
        section = partial(scaled_section, member, LineSection(np.eye(6, 1) * forces[0]))
        assembly.elements[f"link {name}"] = [Line((first, last), (first, last), False, section)]
        mass = context.own_mass(own.size("Mass", 0.0, force=1, length=-1), own.size("Weight", 0.0, force=1))
        inertias = [
            context.has_own_mass * own.size(f"RotInert{axis}", 0.0, force=1, length=1) for axis in (1, 2, 3)
        ]
        half = factor / 2 * both_triples(axes).T @ np.diag([mass] * 3 + inertias) @ both_triples(axes)
        context.add_mass(member, [first, last], np.array([half, half]))
    if not_linear:
        context.warn(
            f"The links {listed(list(not_linear))} are not linear. They have their effective stiffness, "
            "as in the program's "
            "linear modes. A bearing may be far stiffer in small vibration."
        )
