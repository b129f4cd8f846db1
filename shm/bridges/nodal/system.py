"""A structure's nodes and matrices, apart from the numbers of the bridge file that scale them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from shm.config.structure.nodal import DIRECTIONS
from shm.errors import InputError, suggest
from shm.fe.constraints import arms_of_nodes
from shm.fe.elements import Indices
from shm.fe.shell import Shells
from shm.records import Floats

#: The `[structure]` table of the form that a system was made from.
Keys = Any
Scale = Callable[[Keys], float]


@dataclass(frozen=True, eq=False)
class Part:
    matrix: Any  # sparse
    scale: Scale
    #: Whether it is a spring to the ground.
    is_ground: bool = False


class MatrixSum:
    """`sum(factor * part.matrix)`, where the structure's `whole` key multiplies every factor."""

    def __init__(self, parts: Sequence[Part], size: int, whole: str) -> None:
        terms = [coo_array(part.matrix) for part in parts]
        self.size, self._whole, self._scales = size, whole, [part.scale for part in parts]
        self.is_ground = np.array([part.is_ground for part in parts], dtype=bool)
        self._rows, self._columns, self._values = (
            np.concatenate([np.empty(0, kind), *(getattr(term, name) for term in terms)])
            for name, kind in (("row", np.int32), ("col", np.int32), ("data", float))
        )
        self._parts = np.repeat(np.arange(len(terms), dtype=np.int32), [term.nnz for term in terms])
        self._known_rows: dict[int, Indices] = {}

    def factors(self, keys: Keys) -> Floats:
        return getattr(keys, self._whole) * np.array([scale(keys) for scale in self._scales], dtype=float)

    def at(self, factors: Floats) -> csr_array:
        values = self._values * factors[self._parts]
        kept = values != 0
        places = (self._rows[kept], self._columns[kept])
        return coo_array((values[kept], places), shape=(self.size, self.size)).tocsr()

    def row(self, unknown: int, factors: Floats) -> tuple[Indices, Floats]:
        if unknown not in self._known_rows:
            self._known_rows[unknown] = np.flatnonzero(self._rows == unknown)
        terms = self._known_rows[unknown]
        return self._columns[terms].astype(np.intp), self._values[terms] * factors[self._parts[terms]]


@dataclass(frozen=True, eq=False)
class LineSection:
    """What a gauge on a bar, a beam or a spring reads. A number that it does not have is None."""

    forces: Floats  # (6, 12): the natural forces of `fe.flexibility`, from the unknowns of its nodes
    axial: float | None = None  # EA
    flexural: float | None = None  # EI
    modulus: float | None = None
    #: The share of a vertical load that bends it in the plane of `flexural`.
    upright: float = 1.0


@dataclass(frozen=True, eq=False)
class Line:
    """An element with two ends."""

    joints: tuple[int, int]
    #: The nodes whose unknowns it takes. They differ from `joints` at a hinge.
    nodes: tuple[int, int]
    #: Whether it bends, and its ends turn with `nodes`.
    bends: bool
    section: Callable[[Keys], LineSection]


@dataclass(frozen=True, eq=False)
class Plate:
    nodes: Indices
    axes: Floats
    #: (3, 24): the local strains at its centre, at a height along its normal.
    strains: Callable[[float], Floats]


def plate_of(nodes: Indices, corners: Floats, joints: Floats) -> Plate:
    """A shell whose corners lie on rigid arms from its joints."""
    shell = Shells("", nodes[None], corners[None], np.empty((1, 0)), np.empty((1, 0)), 0.0)
    arms = arms_of_nodes(corners - joints)
    return Plate(nodes, shell.axes[0], lambda height: shell.strains(height)[0] @ arms)


@dataclass(frozen=True, eq=False)
class System:
    """Points are in metres, with z up. Nodal unknowns are six to a node, as in `fe`."""

    names: dict[str, int]
    #: None where the matrices came without their nodes' places.
    points: Floats | None
    stiffness: MatrixSum
    mass: MatrixSum
    #: The matrices' unknowns, and the nodal ones, from those that are solved for.
    expansion: csr_array
    motions: csr_array
    #: The keys that a prior may name although the bridge file leaves them out. It refuses unknown ones.
    implied_keys: Callable[[Keys], dict[str, Any]] = lambda keys: {}
    #: Those that have stiffness.
    members: Sequence[str] = ()
    #: Each in its pieces, from its first node to its last. None if the elements are not known.
    elements: dict[str, list[Line]] | None = None
    plates: dict[str, Callable[[], Plate]] = field(default_factory=dict)
    lines: Indices = field(default_factory=lambda: np.empty((0, 2), np.intp))
    faces: Indices = field(default_factory=lambda: np.empty((0, 4), np.intp))
    supports: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    #: The nodes that constraints tie to others.
    tied: frozenset[int] = frozenset()
    #: The nodal unknowns of which an export says nothing.
    unstated: frozenset[int] = frozenset()
    #: Where the unknowns are exported modes: each one's own damping ratio, or NaN.
    modal_damping: Callable[[Keys], Floats] | None = None
    #: By member, the frequency at which its longest element would vibrate between pins.
    element_hz: Callable[[Keys], dict[str, float]] = lambda keys: {}
    warnings: tuple[str, ...] = ()

    @property
    def is_modal(self) -> bool:
        return self.modal_damping is not None

    @property
    def node_count(self) -> int:
        return self.motions.shape[0] // 6

    @cached_property
    def labels(self) -> dict[int, str]:
        return {node: name for name, node in self.names.items()}

    def node(self, name: str, place: str) -> int:
        return find_node(self.names, name, place)

    def describe(self, motion: Floats) -> str:
        return describe(self.labels, self.points, motion)


def find_node(names: dict[str, int], name: str, place: str) -> int:
    if name not in names:
        remedy = "Check it against the model's nodes." if name.isdigit() else suggest(name, names)
        raise InputError(f"there is no node {name}", remedy, place=place)
    return names[name]


def describe(labels: dict[int, str], points: Floats | None, motion: Floats) -> str:
    """The named node that a motion of the nodal unknowns moves most, and how."""
    # A rotation counts only where nothing else moves.
    sizes = np.abs(motion.reshape(-1, 6)) * [1, 1, 1, 1e-3, 1e-3, 1e-3]
    named = np.fromiter(labels, np.intp)
    is_seen = sizes[named].max() > 1e-6 * sizes.max()
    node = int(named[sizes[named].max(axis=1).argmax()] if is_seen else sizes.max(axis=1).argmax())
    place = "" if points is None else " at ({:g}, {:g}, {:g}) m".format(*np.round(points[node], 2) + 0.0)
    name = f"node {labels[node]}" if node in labels else "the point"
    return f"{name}{place} is free to move in {DIRECTIONS[sizes[node].argmax()]}"


def mechanism(description: str) -> InputError:
    remedy = (
        "Check the supports, and the members and releases there. "
        "A plane structure needs every node held across its plane."
    )
    return InputError(f"the structure is a mechanism: {description}", remedy, place="structure")


def member_scale(name: str, key: str) -> Scale:
    """A member's factor, which is 1 if the bridge file does not list it."""
    return lambda keys: getattr(keys.members[name], key) if name in keys.members else 1.0


def z_up(up: str) -> Floats:
    """The rotation that takes a model's axes to those with z up. It keeps x."""
    return np.eye(3) if up == "z" else np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
