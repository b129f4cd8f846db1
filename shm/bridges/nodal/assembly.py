"""Gathering elements, supports and constraints into a `System`.

A motion with neither stiffness nor mass, such as the rotation of a truss's pin, is restrained. One that has
mass but no stiffness is a mechanism, and the error names its node.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array, diags_array

from shm.bridges.nodal.system import Keys, Line, MatrixSum, Part, Plate, Scale, System, mechanism
from shm.errors import InputError
from shm.fe.constraints import Equation, eliminate, equation, rigid_arms
from shm.fe.elements import Indices, unknowns_of
from shm.fe.mesh import Mesh, projected
from shm.fe.solvers import UnstableError, factorise
from shm.records import Floats

MOST_NODES = 100_000
#: Of a node's stiffest rotation. Less is what rounding leaves of none.
_NO_STIFFNESS = 1e-11
#: Each costs a factorisation. A model with more has been released without thought.
_MOST_SPINS = 60
#: The kinetic energy of a motion without mass, over that of the whole mass moving as far.
_NO_INERTIA = 1e-12
_Blocks = tuple[Indices, Floats]


class Assembly:
    """Element matrices are added under a key, and those with the same key make one `Part`."""

    def __init__(self, names: dict[str, int], points: Floats) -> None:
        self.names, self.points = dict(names), list(points)
        self.elements: dict[str, list[Line]] = {}
        self.plates: dict[str, Callable[[], Plate]] = {}
        self.lines: list[tuple[int, int]] = []
        self.faces: list[Indices] = []
        self.supports: set[int] = set()
        self.warnings: list[str] = []
        self._restraints: list[Equation] = []
        self._ties: list[Equation] = []
        self._parts: dict[str, dict[Any, tuple[Scale, bool, list[_Blocks]]]] = {"stiffness": {}, "mass": {}}

    def add_node(self, point: Floats) -> int:
        if len(self.points) >= MOST_NODES:
            remedy = "Use a coarser mesh, or import the model's modes."
            raise InputError(f"the mesh has more than {MOST_NODES:,} nodes", remedy, place="structure")
        self.points.append(point)
        return len(self.points) - 1

    def places(self, nodes: Any) -> Floats:
        nodes = np.asarray(nodes)
        return np.array([self.points[node] for node in nodes.ravel().tolist()]).reshape(*nodes.shape, 3)

    def add_stiffness(
        self, key: Any, scale: Scale, nodes: Any, blocks: Floats, *, is_ground: bool = False
    ) -> None:
        """`nodes` has a row for each block."""
        entry = self._parts["stiffness"].setdefault((key, is_ground), (scale, is_ground, []))
        entry[2].append((unknowns_of(np.asarray(nodes)), blocks))
        if is_ground:
            self.supports.update(np.ravel(nodes).tolist())

    def add_mass(self, key: Any, scale: Scale, nodes: Any, blocks: Floats) -> None:
        """The blocks may be diagonals alone."""
        self._parts["mass"].setdefault(key, (scale, False, []))[2].append(
            (unknowns_of(np.asarray(nodes)), blocks)
        )

    def add_lumps(self, key: Any, scale: Scale, nodes: Any, masses: Any) -> None:
        """Masses that only translate."""
        self.add_mass(key, scale, np.reshape(nodes, (-1, 1)), np.outer(np.ravel(masses), [1, 1, 1, 0, 0, 0]))

    def restrain(self, node: int, rows: Floats, *, is_support: bool = True) -> None:
        """Hold each weighted sum of the node's six unknowns at zero."""
        self._restraints += [equation(6 * node + np.arange(6), row) for row in rows]
        if is_support and len(rows):
            self.supports.add(node)

    def tie(self, nodes: Iterable[int], rows: Floats) -> None:
        """Likewise, over the unknowns of several nodes. The first node's are eliminated where they can be."""
        unknowns = unknowns_of(np.array(list(nodes)))
        self._ties += [equation(unknowns, row) for row in rows]

    def follow(self, follower: int, leader: int, rows: Floats) -> None:
        """Make these sums of a node's unknowns those of a rigid arm from another."""
        arm = rigid_arms(self.points[follower] - self.points[leader])
        self.tie((follower, leader), rows @ np.hstack([np.eye(6), -arm]))

    def attached(self) -> set[int]:
        """The nodes that any stiffness or constraint reaches."""
        blocks = [unknowns for _, _, added in self._parts["stiffness"].values() for unknowns, _ in added]
        return (
            set(np.unique(np.concatenate([[], *map(np.ravel, blocks)]).astype(np.intp) // 6).tolist())
            | self._tied()
        )

    def _tied(self) -> set[int]:
        return {unknown // 6 for terms in self._ties for unknown in terms}

    def system(self, keys: Keys, **more: Any) -> System:
        mesh = Mesh()
        mesh.add_nodes(np.array(self.points))
        stiffness, mass = (
            MatrixSum(
                [
                    Part(mesh.assemble(_joined(added)), scale, is_ground)
                    for scale, is_ground, added in parts.values()
                ],
                mesh.size,
                f"{kind}_factor",
            )
            for kind, parts in self._parts.items()
        )
        expansion, free = eliminate(mesh.size, [*self._restraints, *self._ties])
        system = System(
            self.names,
            mesh.points,
            stiffness,
            mass,
            expansion,
            expansion,
            elements=self.elements,
            plates=self.plates,
            lines=np.array(self.lines, dtype=np.intp).reshape(-1, 2),
            faces=np.array(self.faces, dtype=np.intp).reshape(-1, 4),
            supports=np.array(sorted(self.supports), dtype=np.intp),
            tied=frozenset(self._tied()),
            warnings=tuple(dict.fromkeys(self.warnings)),
            **more,
        )
        return without_idle_unknowns(system, free, keys)


def _joined(added: list[_Blocks]) -> list[_Blocks]:
    """Those of one size in one array, since they may have been added one by one."""
    sizes: dict[tuple[int, ...], list[_Blocks]] = {}
    for unknowns, blocks in added:
        sizes.setdefault(blocks.shape[1:], []).append((unknowns, blocks))
    return [
        (np.concatenate([u for u, _ in same]), np.concatenate([b for _, b in same]))
        for same in sizes.values()
    ]


def without_idle_unknowns(system: System, free: Indices, keys: Keys) -> System:
    """Hold the motions that meet neither stiffness nor mass, such as the turning of a truss's pins.

    That changes no result. A motion that has mass and no stiffness is a mechanism. `free` is the nodal
    unknown that each solved one is.
    """
    stiffness, mass = (
        projected(each.at(each.factors(keys)), system.expansion) for each in (system.stiffness, system.mass)
    )
    if not len(free) or not mass.diagonal().max() > 0:
        raise InputError(
            "nothing that can move has mass", "Check the masses and the restraints.", place="structure"
        )
    is_kept = (stiffness.diagonal() > 0) | (mass.diagonal() > 0)
    is_kept[_idle_rotations(stiffness, mass, free, is_kept)] = False
    reach = np.where(free % 6 < 3, 1.0, 0.0)
    for _ in range(_MOST_SPINS):
        kept = np.flatnonzero(is_kept)
        try:
            factorise(stiffness[kept][:, kept])
        except UnstableError as error:
            motion = np.zeros(len(free))
            motion[kept] = error.motion / np.abs(error.motion).max()
            if motion @ mass @ motion > _NO_INERTIA * (reach @ mass.diagonal()):
                break
            is_kept[np.abs(motion).argmax()] = False
        else:
            chosen = diags_array(np.ones(len(free))).tocsc()[:, kept]
            return replace(
                system,
                expansion=csr_array(system.expansion @ chosen),
                motions=csr_array(system.motions @ chosen),
            )
    raise mechanism(system.describe(system.motions @ motion))


def _idle_rotations(stiffness: csr_array, mass: csr_array, free: Indices, is_kept: np.ndarray) -> list[int]:
    """One rotation for each axis about which a node alone can turn, whatever the axis's direction."""
    turning = np.flatnonzero(is_kept & (free % 6 > 2) & ~(mass.diagonal() > 0))
    nodes, rows = np.unique(free[turning] // 6, return_inverse=True)
    columns = np.full((len(nodes), 3), -1)
    columns[rows, free[turning] % 6 - 3] = turning
    terms = stiffness[turning][:, turning].tocoo()
    own = rows[terms.row] == rows[terms.col]
    blocks, axes = np.zeros((len(nodes), 3, 3)), free[turning] % 6 - 3
    blocks[rows[terms.row[own]], axes[terms.row[own]], axes[terms.col[own]]] = terms.data[own]
    blocks /= blocks.max(axis=(1, 2), keepdims=True, initial=1e-300)
    sizes, directions = np.linalg.eigh(blocks + (columns < 0)[:, :, None] * np.eye(3))
    idle: list[int] = []
    for node in np.flatnonzero(sizes[:, 0] < _NO_STIFFNESS):
        loose = directions[node][:, sizes[node] < _NO_STIFFNESS]
        idle += columns[node, qr(loose.T, pivoting=True)[2][: loose.shape[1]]].tolist()
    return idle
