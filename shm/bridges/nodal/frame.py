"""The system of a `frame`, from its tables of nodes and elements.

Beams have consistent mass, unless `lumped_mass` is set. Bars and shells have lumped mass.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from shm.bridges.nodal.assembly import Assembly
from shm.bridges.nodal.system import Line, LineSection, Scale, System, find_node, plate_of
from shm.config.structure.frame import Frame, FrameMember, Spring
from shm.config.structure.nodal import DIRECTIONS, EVERY_NODE
from shm.errors import InputError, listed, suggest
from shm.fe.constraints import arms_of_nodes
from shm.fe.elements import unit
from shm.fe.frame import Frames, upward
from shm.fe.shell import Shells, flattened
from shm.readers.models.geometry import read_elements, read_nodes
from shm.readers.models.tables import ModelTable
from shm.records import Floats

#: Nodes nearer than this, in m, are at one place.
_SAME_PLACE = 1e-6
_HINGES = {"": (False, False), "i": (True, False), "j": (False, True), "both": (True, True)}
_EI = ("second_moment", "lateral_second_moment")
_GA = ("shear_area", "lateral_shear_area")


def frame_system(frame: Frame, refinement: int) -> System:
    nodes, table = read_nodes(frame.path_of(frame.nodes)), read_elements(frame.path_of(frame.elements))
    assembly = Assembly(nodes.names, nodes.points)
    if table.others:
        assembly.warnings.append(f"{table.file.name} has columns that are not used: {listed(table.others)}.")
    table.unique_labels("element")
    members, longest = table.labels("member"), {}
    for row, name in enumerate(members):
        if name not in frame.members:
            raise table.error(row, f"there is no [structure.members.{name}]", suggest(name, frame.members))
    for name, member in frame.members.items():
        if name not in members:
            remedy = f"Remove the table, or name it in {table.file.name}."
            raise InputError("no element is of this member", remedy, place=f"structure.members.{name}")
        own = _MemberElements(assembly, table.rows_where([each == name for each in members]), name, member)
        if member.kind in ("bar", "beam"):
            pieces = refinement * frame.divisions if member.kind == "beam" else 1
            own.add_frames(pieces, frame.lumped_mass)
            longest[name] = float(np.linalg.norm(own.points[:, 1] - own.points[:, 0], axis=1).max()) / pieces
        else:
            {"shell": own.add_shells, "spring": own.add_springs, "rigid link": own.add_links}[member.kind]()
    attached = assembly.attached()
    if loose := [name for name, node in nodes.names.items() if node not in attached]:
        cause = f"no element reaches node {listed(loose)}"
        raise InputError(
            cause, "Join it to the structure, or remove its row.", file=frame.path_of(frame.nodes)
        )
    _add_supports(assembly, frame)
    for name in frame.point_masses:
        node = find_node(nodes.names, name, f"structure.point_masses.{name}")
        assembly.add_lumps(("point", name), partial(_point_mass, name), [node], [1.0])
    flexible = [name for name, member in frame.members.items() if not member.rigid]
    return assembly.system(frame, members=flexible, element_hz=partial(_element_hz, longest))


def _element_hz(longest: dict[str, float], frame: Frame) -> dict[str, float]:
    found = {}
    for name, length in longest.items():
        member = frame.members[name]
        if not member.pinned and (mass := frame.mass_factor * _line_mass(member)):
            rigidity = frame.stiffness_factor * _rigidities(member)[2::2].min()
            found[name] = math.pi / (2 * length**2) * math.sqrt(rigidity / mass)
    return found


def _point_mass(node: str, frame: Frame) -> float:
    return frame.point_masses[node]


def _ground_spring(node: str, direction: str, frame: Frame) -> float:
    return float(getattr(frame.springs[node], direction))


def _add_supports(assembly: Assembly, frame: Frame) -> None:
    for name, directions in frame.restraints.items():
        rows = np.eye(6)[[DIRECTIONS.index(word) for word in directions.split()]]
        if name == EVERY_NODE and name not in assembly.names:
            for node in range(len(assembly.points)):
                assembly.restrain(node, rows, is_support=False)
        else:
            assembly.restrain(find_node(assembly.names, name, f"structure.restraints.{name}"), rows)
    for name, spring in frame.springs.items():
        node = find_node(assembly.names, name, f"structure.springs.{name}")
        assembly.restrain(node, np.eye(6)[list(spring.rigid_directions)])
        for direction, row, is_rigid in zip(DIRECTIONS, np.eye(6), spring.rigid_directions, strict=True):
            if not is_rigid:
                scale = partial(_ground_spring, name, direction)
                assembly.add_stiffness((name, direction), scale, [[node]], np.diag(row)[None], is_ground=True)


def _rigidities(member: FrameMember) -> Floats:
    """In the order of `Frames.rigidities`. A bar has only the first."""
    modulus = (member.modulus or 0.0) * member.stiffness_factor
    rigidities = np.array([modulus * (member.area or 0.0), 0, 0, np.inf, 0, np.inf])
    if not member.pinned:
        shear_modulus = modulus / (2 + 2 * member.poisson)
        rigidities[1] = shear_modulus * (member.torsion_constant or 0.0)
        rigidities[2::2] = [modulus * getattr(member, key) for key in _EI]
        rigidities[3::2] = [shear_modulus * (getattr(member, key) or np.inf) for key in _GA]
    return rigidities


def _coefficient(column: int, length: float, member: FrameMember) -> float:
    """One of `Frames.stiffness_coefficients`, times the length."""
    rigidities = _rigidities(member)
    if column in (3, 5):
        return float(3 / (1 / rigidities[column - 1] + 12 / (rigidities[column] * length**2)))
    return float(rigidities[column])


def _line_mass(member: FrameMember) -> float:
    return member.mass_factor * (
        (member.density or 0.0) * (member.area or 0.0) + member.added_mass_per_length
    )


def _rotary_mass(member: FrameMember) -> float:
    return member.mass_factor * (member.density or 0.0) * float(sum(getattr(member, key) for key in _EI))


def _plate_rigidity(power: int, member: FrameMember) -> float:
    return member.stiffness_factor * (member.modulus or 0.0) * (member.thickness or 0.0) ** power


def _area_mass(member: FrameMember) -> float:
    return member.mass_factor * (
        (member.density or 0.0) * (member.thickness or 0.0) + member.added_mass_per_area
    )


def _spring_stiffness(direction: str | None, member: FrameMember) -> float:
    return member.stiffness_factor * float(
        getattr(member.spring, direction) if direction else member.stiffness or 0
    )


class _MemberElements:
    """The rows of the table of elements that are of one member."""

    def __init__(self, assembly: Assembly, table: ModelTable, name: str, member: FrameMember) -> None:
        self.assembly, self.table, self.name, self.member = assembly, table, name, member
        self.labels = table.labels("element")
        ends = [table.labels(key, may_be_blank=key in "kl") for key in "ijkl"]
        self.nodes = np.array([self._nodes(row, named) for row, named in enumerate(zip(*ends, strict=True))])
        self.points = assembly.places(self.nodes)
        self.hinges = [
            self._hinges(row, text) for row, text in enumerate(table.labels("hinges", may_be_blank=True))
        ]

    def _error(self, row: int, cause: str, remedy: str) -> InputError:
        return self.table.error(row, f"element {self.labels[row]} {cause}", remedy)

    def _nodes(self, row: int, named: tuple[str, ...]) -> list[int]:
        given, is_shell = [name for name in named if name], self.member.kind == "shell"
        if (len(given) > 2) != is_shell:
            remedy = "A shell has three or four, as i, j, k and l, and its member has a thickness."
            raise self._error(
                row, f"has {len(given)} nodes, and '{self.name}' is a {self.member.kind}", remedy
            )
        for name in given:
            if name not in self.assembly.names:
                raise self._error(
                    row, f"ends at node {name}, which is not among the nodes", "Add it, or correct the row."
                )
        if len(set(given)) < (3 if is_shell else 2):
            raise self._error(row, "names one node twice", "Correct the row.")
        return [self.assembly.names[name] for name in (given + given[-1:])[: 4 if is_shell else 2]]

    def _hinges(self, row: int, text: str) -> tuple[bool, bool]:
        if text.lower() not in _HINGES or (text and self.member.kind != "beam"):
            raise self._error(row, f"cannot have the hinges '{text}'", "A beam may have i, j or both.")
        return _HINGES[text.lower()]

    def _scale(self, of_member: Callable[[FrameMember], float]) -> Scale:
        name = self.name
        return lambda frame: of_member(frame.members[name])

    def _axes(self) -> Floats:
        chords = self.points[:, 1] - self.points[:, 0]
        for row in np.flatnonzero(np.linalg.norm(chords, axis=1) < _SAME_PLACE).tolist():
            raise self._error(
                row, "has no length", "Merge its nodes, or join them by a spring or a rigid link."
            )
        return unit(chords)

    def add_frames(self, pieces: int, is_lumped: bool) -> None:
        assembly, member, along = self.assembly, self.member, self._axes()
        up = upward(along)
        up = math.cos(member.angle) * up + math.sin(member.angle) * np.cross(along, up)
        joints: list[tuple[int, int]] = []
        nodes: list[tuple[int, int]] = []
        for (first, last), (start, end), axis, hinges in zip(
            self.nodes.tolist(), self.points, along, self.hinges, strict=True
        ):
            inner = [assembly.add_node(start + (end - start) * step / pieces) for step in range(1, pieces)]
            ends = [
                self._hinge(node, axis) if is_hinged else node
                for node, is_hinged in zip((first, last), hinges, strict=True)
            ]
            joints += pairwise([first, *inner, last])
            nodes += pairwise([ends[0], *inner, ends[1]])
        unset = np.empty((len(nodes), 0))
        frames = Frames(
            self.name, np.array(nodes), assembly.places(nodes), unset, unset, np.repeat(up, pieces, axis=0)
        )
        lengths, rows = frames.lengths, frames.deformations()
        for column in range(1 if member.pinned else 6):
            # Shear makes an element's stiffness depend on its length in more than scale.
            has_shear = column in (3, 5) and getattr(member, _GA[column // 5]) is not None
            alike = np.round(lengths, 9) if has_shear else np.ones(len(lengths))
            for length in np.unique(alike).tolist():
                chosen = alike == length
                blocks = (
                    rows[chosen, column, :, None]
                    * rows[chosen, column, None, :]
                    / lengths[chosen, None, None]
                )
                scale = self._scale(partial(_coefficient, column, length))
                assembly.add_stiffness((self.name, column, length), scale, frames.nodes[chosen], blocks)
        if member.pinned or is_lumped:
            assembly.add_lumps(
                (self.name, "line"), self._scale(_line_mass), joints, np.repeat(lengths / 2, 2)
            )
        else:
            for alone, of_member in zip(np.eye(2), (_line_mass, _rotary_mass), strict=True):
                blocks = frames.mass(np.tile(alone, (len(lengths), 1)))
                assembly.add_mass((self.name, of_member), self._scale(of_member), frames.nodes, blocks)
        assembly.lines += joints
        for piece, (between, own) in enumerate(zip(joints, nodes, strict=True)):
            section = partial(_beam_section, self.name, rows[piece], float(lengths[piece]))
            assembly.elements.setdefault(self.labels[piece // pieces], []).append(
                Line(between, own, not member.pinned, section)
            )

    def _hinge(self, node: int, along: Floats) -> int:
        """A node of the beam's own, which moves and twists with the joint and is free to bend."""
        own = self.assembly.add_node(self.assembly.points[node])
        self.assembly.follow(own, node, np.vstack([np.eye(6)[:3], [0, 0, 0, *along]]))
        return own

    def add_shells(self) -> None:
        unset, count = np.empty((len(self.nodes), 0)), len(self.nodes)
        for row in np.flatnonzero(
            Shells(self.name, self.nodes, self.points, unset, unset, 0.0).is_folded()
        ).tolist():
            raise self._error(row, "is folded, or has no area", "List its nodes in order around its edge.")
        shells = Shells(self.name, self.nodes, flattened(self.points), unset, unset, self.member.poisson)
        arms = arms_of_nodes(shells.points - self.points)
        for power, alone in ((1, [1.0, 0.0]), (3, [0.0, 1 / 12])):
            blocks = arms.transpose(0, 2, 1) @ shells.stiffness(np.tile(alone, (count, 1))) @ arms
            self.assembly.add_stiffness(
                (self.name, power), self._scale(partial(_plate_rigidity, power)), self.nodes, blocks
            )
        self.assembly.add_lumps(
            (self.name, "area"), self._scale(_area_mass), self.nodes, shells.corner_areas()
        )
        self.assembly.faces += list(self.nodes)
        for row, label in enumerate(self.labels):
            self.assembly.plates[label] = partial(
                plate_of, self.nodes[row], shells.points[row], self.points[row]
            )

    def add_springs(self) -> None:
        difference = np.hstack([-np.eye(6), np.eye(6)])
        forces = np.zeros((len(self.nodes), 1, 12))
        if self.member.stiffness is not None:
            forces = (self._axes() @ difference[:3])[:, None]
            scale = self._scale(partial(_spring_stiffness, None))
            self.assembly.add_stiffness(
                (self.name, None), scale, self.nodes, forces.transpose(0, 2, 1) @ forces
            )
        spring = self.member.spring or Spring()
        for direction, row, is_rigid in zip(DIRECTIONS, difference, spring.rigid_directions, strict=True):
            if is_rigid:
                for pair in self.nodes.tolist():
                    self.assembly.tie(pair, row[None])
            elif self.member.spring is not None:
                blocks = np.tile(np.outer(row, row), (len(self.nodes), 1, 1))
                scale = self._scale(partial(_spring_stiffness, direction))
                self.assembly.add_stiffness((self.name, direction), scale, self.nodes, blocks)
        self._add_lines([partial(_spring_section, self.name, row) for row in forces])

    def add_links(self) -> None:
        for leader, follower in self.nodes.tolist():
            self.assembly.follow(follower, leader, np.eye(6))
        self._add_lines([lambda frame: LineSection(np.zeros((6, 12)))] * len(self.nodes))

    def _add_lines(self, sections: list[Callable[[Frame], LineSection]]) -> None:
        for label, (first, last), section in zip(self.labels, self.nodes.tolist(), sections, strict=True):
            self.assembly.elements[label] = [Line((first, last), (first, last), False, section)]
            self.assembly.lines.append((first, last))


def _beam_section(name: str, deformations: Floats, length: float, frame: Frame) -> LineSection:
    member = frame.members[name]
    rigidities = _rigidities(member)
    coefficients = [
        _coefficient(column, length, member) if column < 1 or not member.pinned else 0 for column in range(6)
    ]
    forces = np.array(coefficients)[:, None] / length * deformations
    return LineSection(forces, rigidities[0], rigidities[2] or None, member.modulus, math.cos(member.angle))


def _spring_section(name: str, stretch: Floats, frame: Frame) -> LineSection:
    return LineSection(np.eye(6, 1) * _spring_stiffness(None, frame.members[name]) * stretch)
