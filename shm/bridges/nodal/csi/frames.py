"""Frame objects: how they are divided, and each piece's stiffness and mass."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from shm.bridges.nodal.csi.context import ADDED_MASS, Context, look_up
from shm.bridges.nodal.csi.sections import (
    CENTROID,
    EA,
    EI22,
    EI23,
    EI33,
    GA2,
    GA3,
    GJ,
    MASS,
    MODULUS,
    WEIGHT,
    Profile,
    Sections,
    frame_factors,
)
from shm.bridges.nodal.system import Keys, Line, LineSection, member_scale
from shm.fe import flexibility
from shm.fe.constraints import arms_of_nodes
from shm.fe.flexibility import Release, gauss_points, natural_stiffness
from shm.fe.frame import Frames
from shm.readers.models.csi_text import Row
from shm.records import Floats

#: The program's names of the forces of `fe.flexibility`.
_FORCES = ("P", "T", "M3", "V2", "M2", "V3")
_PLANES = ((EI33, GA2), (EI22, GA3))
_ASSIGNMENTS = {
    "section": "FRAME SECTION ASSIGNMENTS",
    "factors": "FRAME PROPERTY MODIFIERS",
    "insertion": "FRAME INSERTION POINT ASSIGNMENTS",
    "ends": "FRAME OFFSET ALONG LENGTH ASSIGNMENTS",
    "releases": "FRAME RELEASE ASSIGNMENTS 1 - GENERAL",
    "fixity": "FRAME RELEASE ASSIGNMENTS 2 - PARTIAL FIXITY",
    "mesh": "FRAME AUTO MESH ASSIGNMENTS",
    "mass": "FRAME ADDED MASS ASSIGNMENTS",
}


def scaled_section(member: str, nominal: LineSection, keys: Keys) -> LineSection:
    factor = member_scale(member, "stiffness_factor")(keys)
    axial, flexural = (rigidity and factor * rigidity for rigidity in (nominal.axial, nominal.flexural))
    return LineSection(factor * nominal.forces, axial, flexural, nominal.modulus, nominal.upright)


def nodes_between(tree: KDTree, start: Floats, end: Floats, tolerance: float) -> list[tuple[float, int]]:
    """The nodes on a line, short of its ends, in order, each after its fraction of the way."""
    length = float(np.linalg.norm(end - start))
    near = np.array(tree.query_ball_point((start + end) / 2, max(length / 2 - tolerance, 0.0)), dtype=np.intp)
    if not len(near):
        return []
    fractions = (tree.data[near] - start) @ (end - start) / length**2
    is_on = np.linalg.norm(tree.data[near] - start - fractions[:, None] * (end - start), axis=1) < tolerance
    return sorted(zip(fractions[is_on].tolist(), near[is_on].tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class _Frame:
    name: str
    joints: tuple[int, int]
    points: Floats
    rows: dict[str, Row]

    @property
    def length(self) -> float:
        return math.dist(*self.points)

    def is_meshed(self, key: str) -> bool:
        """With no row, the program divides a frame at the joints on it."""
        if (row := self.rows.get("mesh")) is None:
            return key == "AtJoints"
        return row.is_yes("AutoMesh", True) and row.is_yes(key)


def add_frames(context: Context) -> None:
    text, sections, frames = context.text, Sections(context), []
    tables = {key: text.by(table, "Frame") for key, table in _ASSIGNMENTS.items()}
    for name, row in text.by("CONNECTIVITY - FRAME", "Frame").items():
        if row.is_yes("IsCurved"):
            raise row.unsupported(f"the curve of frame {name}", "Divide it into straight frames")
        joints = (context.node(row, "JointI"), context.node(row, "JointJ"))
        frames.append(
            _Frame(
                name,
                joints,
                context.assembly.places(joints),
                {key: rows[name] for key, rows in tables.items() if name in rows},
            )
        )
        look_up(row, "Frame", tables["section"], "the section of frame")
        if frames[-1].length < 1e-6:
            raise row.error(f"frame {name} has no length", "Remove it.")
    _add_crossings(context, frames)
    tree, springs = KDTree(context.assembly.points), text.grouped("FRAME SPRING ASSIGNMENTS", "Frame")
    loads: dict[str, list[tuple[Row, float]]] = {}
    for row, mass in (
        load for kind in ("DISTRIBUTED", "POINT") for load in context.loads_as_mass(f"FRAME LOADS - {kind}")
    ):
        loads.setdefault(row["Frame"], []).append((row, mass))
    for frame in frames:
        distances, nodes = _divided(context, frame, tree)
        axes, shares = (
            context.axes.of_line("Frame", frame.name, frame.points[1] - frame.points[0]),
            np.convolve(np.diff(distances), [0.5, 0.5]),
        )
        context.object_nodes["Frame", frame.name] = nodes
        if frame.rows["section"].word("AnalSect") != "none":
            _Pieces(context, sections, frame, axes).add(distances, nodes)
        if "mass" in frame.rows and context.has_added_mass:
            context.add_mass(
                ADDED_MASS, nodes, shares * frame.rows["mass"].size("MassPerLen", force=1, length=-2)
            )
        for row in springs.get(frame.name, ()):
            context.add_bed(row, nodes, shares, axes)
        for row, mass in loads.get(frame.name, ()):
            if row.word("Type", "force") == "force":
                context.add_mass(
                    ADDED_MASS, nodes, mass * context.downward(row, axes) * _load_shares(row, distances)
                )


def _lumped(distances: Floats, places: Floats, amounts: Floats) -> Floats:
    """What lies between two nodes is shared as the reactions of a simple span."""
    pieces = np.searchsorted(distances[1:-1], places)
    beyond = (places - distances[pieces]) / np.diff(distances)[pieces]
    shares = np.bincount(
        np.append(pieces, pieces + 1), np.append(amounts * (1 - beyond), amounts * beyond), len(distances)
    )
    return np.asarray(shares, dtype=float)


def _load_shares(row: Row, distances: Floats) -> Floats:
    def place(end: str) -> float:
        is_relative = row.word("DistType", "reldist") == "reldist"
        return (
            row.number(f"RelDist{end}") * distances[-1]
            if is_relative
            else row.number(f"AbsDist{end}", length=1)
        )

    if "Force" in row:
        return _lumped(distances, np.array([place("")]), np.array([row.number("Force", force=1)]))
    ends = np.array([place("A"), place("B")])
    places, weights = gauss_points(np.unique(np.append(distances.clip(ends[0], ends[1]), ends)), 2)
    return _lumped(
        distances,
        places,
        weights * np.interp(places, ends, [row.number(f"FOverL{end}", force=1, length=-1) for end in "AB"]),
    )


def _add_crossings(context: Context, frames: list[_Frame]) -> None:
    """A node wherever a frame that is divided at other frames crosses one."""
    chosen = [frame for frame in frames if frame.is_meshed("AtFrames")]
    if not chosen:
        return
    tree, added = KDTree(context.assembly.points), np.empty((0, 3))
    starts, chords = (
        np.array([frame.points[0] for frame in frames]),
        np.array([np.diff(frame.points, axis=0)[0] for frame in frames]),
    )
    for frame in chosen:
        chord, gaps = frame.points[1] - frame.points[0], starts - frame.points[0]
        normals = np.cross(chord, chords)
        squares = (normals**2).sum(axis=1)
        with np.errstate(all="ignore"):
            own, other = ((np.cross(gaps, line) * normals).sum(axis=1) / squares for line in (chords, chord))
            is_crossed = np.abs((gaps * normals).sum(axis=1)) < context.tolerance * np.sqrt(squares)
        is_crossed &= (
            (squares > 1e-9 * (chord @ chord) * (chords**2).sum(axis=1))
            & (np.abs(own - 0.5) < 0.5)
            & (np.abs(other - 0.5) < 0.5)
        )
        for point in frame.points[0] + own[is_crossed, None] * chord:
            if (
                min(tree.query(point)[0], np.linalg.norm(added - point, axis=1).min(initial=np.inf))
                > context.tolerance
            ):
                context.assembly.add_node(point)
                added = np.vstack([added, point])


def _divided(context: Context, frame: _Frame, tree: KDTree) -> tuple[Floats, list[int]]:
    """The nodes along a frame, and their distances from its joint I."""
    start, end = frame.points
    stops = [(0.0, frame.joints[0])]
    if frame.is_meshed("AtJoints") or frame.is_meshed("AtFrames"):
        own = context.merge_numbers.get(frame.joints[0], 0)
        for fraction, node in nodes_between(tree, start, end, context.tolerance):
            if (fraction - stops[-1][0]) * frame.length > context.tolerance:
                stops.append((fraction, node))
            elif len(stops) > 1 and context.merge_numbers.get(stops[-1][1], 0) != own:
                stops[-1] = (
                    fraction,
                    node,
                )  # of joints at one place, that which would merge with the frame's own
    stops.append((1.0, frame.joints[1]))
    longest, mesh = 1.0, frame.rows.get("mesh")
    if mesh is not None and mesh.is_yes("AutoMesh", True):
        longest = min(
            1 / max(mesh.size("NumSegments", 0.0), 1),
            mesh.size("MaxLength", 0.0, length=1) / frame.length or 1.0,
        )
    # A node between two pins would be free to spin or to swing.
    refinement = 1 if "releases" in frame.rows else context.refinement
    fractions, nodes = [0.0], [frame.joints[0]]
    for (first, _), (last, node) in pairwise(stops):
        inner = np.linspace(first, last, max(math.ceil((last - first) / longest - 1e-6), 1) * refinement + 1)[
            1:-1
        ]
        fractions += [*inner, last]
        nodes += [*(context.assembly.add_node(start + share * (end - start)) for share in inner), node]
    return np.array(fractions) * frame.length, nodes


class _Pieces:
    """The elements of one frame. Distances run from its joint I."""

    def __init__(self, context: Context, sections: Sections, frame: _Frame, axes: Floats) -> None:
        self.context, self.sections, self.frame, self.axes = context, sections, frame, axes
        self.member, self.factors = (
            frame.rows["section"]["AnalSect"],
            frame_factors(frame.rows.get("factors")),
        )
        ends = frame.rows.get("ends")
        self.offsets = [ends.size(f"Length{end}", 0.0, length=1) if ends else 0.0 for end in "IJ"]
        if ends and sum(self.offsets) >= frame.length:
            raise ends.error(
                f"the end offsets of frame {frame.name} leave it no clear length", "Shorten them."
            )
        self.faces = (self.offsets[0], frame.length - self.offsets[1])
        self.profile: Profile = sections.profile(frame.rows["section"], *self.faces)
        self.releases = self._releases()
        rigid = ends.size("RigidFactor", 0.0) if ends else 0.0
        #: For each plane, between which distances it bends. A release makes the whole offset rigid.
        self.flexible = []
        for plane in _PLANES:
            freed = {end for force, end, _ in self.releases if force in plane}
            first, last = (
                offset * (1.0 if end in freed else rigid) for end, offset in enumerate(self.offsets)
            )
            self.flexible.append((first, frame.length - last))

    def _releases(self) -> list[tuple[int, int, float]]:
        """Each force that is released, its end, and the spring that is left."""
        released, fixity = self.frame.rows.get("releases"), self.frame.rows.get("fixity")
        return [
            (
                force,
                end,
                fixity.size(key, 0.0, force=1, length=1 if name[0] in "TM" else -1) if fixity else 0.0,
            )
            for force, name in enumerate(_FORCES if released else ())
            for end, key in enumerate((f"{name}I", f"{name}J"))
            if released and released.is_yes(key)
        ]

    def _arms(self, distances: Floats) -> Floats:
        """From the nodes to the centroid."""
        row = self.frame.rows.get("insertion")
        if row is None:
            return np.zeros((len(distances), 3))
        digits = row.get("CardinalPt", "10").split()[0]
        if not digits.isdigit() or not 1 <= int(digits) <= CENTROID + 1:
            raise row.error(f"CardinalPt is '{row['CardinalPt']}'", "Give a point from 1 to 11.")
        if not row.is_yes("Transform", True):
            return np.zeros((len(distances), 3))
        mirrors = np.array([-1 if row.is_yes(key) else 1 for key in ("Mirror3", "Mirror2")])
        system = self.context.axes.system(row, "CoordSys", self.axes)
        first, last = (
            np.array([row.number(f"JtOffset{axis}{end}", 0.0, length=1) for axis in "XYZ"]) @ system
            for end in "IJ"
        )
        # Just inside the frame, so that a step in section at its end is not taken from the far side.
        inside = distances.clip(1e-9 * distances[-1], (1 - 1e-9) * distances[-1])
        # A mirrored section has its centroid on the other side of the middle. Its cardinal points stay.
        centroids = [
            self.sections.centroid_from(int(digits), self.profile, distance)
            + (mirrors - 1)
            * (
                self.sections.centroid_from(5, self.profile, distance)
                if (mirrors < 0).any() and int(digits) < CENTROID
                else 0
            )
            for distance in inside
        ]
        return first + np.outer(distances / distances[-1], last - first) + np.array(centroids) @ self.axes[1:]

    def add(self, distances: Floats, nodes: list[int]) -> None:
        context, pairs, arms = self.context, list(pairwise(nodes)), self._arms(distances)
        ends = np.stack([arms[:-1], arms[1:]], axis=1)
        unset = np.empty((len(pairs), 0))
        pieces = Frames(
            self.member, np.array(pairs), context.assembly.places(pairs) + ends, unset, unset, self.axes[1]
        )
        deformations, lengths = pieces.deformations(), pieces.lengths
        if arms.any():
            deformations = deformations @ arms_of_nodes(ends)
        blocks, masses = np.empty((len(pairs), 12, 12)), np.zeros(len(nodes))
        lines = context.assembly.elements.setdefault(self.frame.name, [])
        for piece, (start, end) in enumerate(pairwise(distances.tolist())):
            breaks = [start, end, *np.ravel(self.flexible), *self.profile.breaks]
            places, weights = gauss_points(
                np.unique(np.clip(breaks, start, end)), 2 if self.profile.is_uniform else 10
            )
            numbers = self.profile.at(places) * self.factors
            releases = self._releases_in(start, end, numbers)
            fractions, shares = (places - start) / (end - start), weights / (end - start)
            stiffness = natural_stiffness(
                lengths[piece], fractions, shares, self._compliances(places, numbers), releases
            )
            forces = stiffness @ deformations[piece]
            blocks[piece] = deformations[piece].T @ forces
            line_mass = context.has_own_mass * numbers[:, MASS] + context.weight_to_mass * numbers[:, WEIGHT]
            masses += _lumped(distances, places, line_mass * shares * lengths[piece])
            mean = shares @ numbers
            section = LineSection(
                forces, mean[EA] or None, mean[EI33] or None, mean[MODULUS], float(self.axes[1, 2])
            )
            bends = not any(force in _PLANES[0] + _PLANES[1] for force, _, _ in releases)
            lines.append(
                Line(pairs[piece], pairs[piece], bends, partial(scaled_section, self.member, section))
            )
        context.add_stiffness(self.member, pairs, blocks)
        context.add_mass(self.member, nodes, masses)
        context.assembly.lines += pairs

    def _releases_in(self, start: float, end: float, numbers: Floats) -> list[Release]:
        """They act at the faces of the supports.

        A section with no stiffness in some way is released in that.
        """
        releases = [
            (force, (self.faces[side] - start) / (end - start), spring)
            for force, side, spring in self.releases
            if (start < self.faces[1] <= end if side else start <= self.faces[0] < end)
        ]
        return releases + [
            (force, at, 0.0)
            for force in (EA, GJ, EI33, EI22)
            if not numbers[:, force].all()
            for at in (0.0, 1.0)
        ]

    def _compliances(self, places: Floats, numbers: Floats) -> Floats:
        """A shear area of zero means no shear deformation. Rigid ends still stretch and twist."""
        rigidities = np.where(numbers[:, :6] > 0, numbers[:, :6], np.inf)
        compliances = np.eye(6) / rigidities[:, None]
        if numbers[:, EI23].any():
            insertion = self.frame.rows.get("insertion")
            is_mirrored = insertion is not None and insertion.is_yes("Mirror2") != insertion.is_yes("Mirror3")
            coupling = (
                numbers[:, EI23] * (-1 if is_mirrored else 1) / (rigidities[:, EI33] * rigidities[:, EI22])
            )
            compliances[:, flexibility.MOMENT, flexibility.LATERAL_MOMENT] = compliances[
                :, flexibility.LATERAL_MOMENT, flexibility.MOMENT
            ] = coupling
            compliances[:, 2::2, 2::2] /= (1 - np.abs(coupling * numbers[:, EI23]))[:, None, None]
        for plane, (first, last) in zip(_PLANES, self.flexible, strict=True):
            is_rigid = (places < first) | (places > last)
            for force in plane:
                compliances[is_rigid, force] = compliances[is_rigid, :, force] = 0
        return compliances
