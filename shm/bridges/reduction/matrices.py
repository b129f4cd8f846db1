"""A mesh's stiffness or mass in a reduced basis, as a sum of a few fixed matrices."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from shm.fe.elements import Indices
from shm.fe.mesh import Mesh
from shm.records import Floats

Kind = Literal["stiffness", "mass"]


def _coefficients(mesh: Mesh, kind: Kind) -> list[Floats]:
    return [getattr(group, f"{kind}_coefficients") for group in mesh.groups]


def _flat(mesh: Mesh, kind: Kind) -> Floats:
    return np.concatenate([values.ravel() for values in _coefficients(mesh, kind)])


class Proportions:
    """Coefficients that keep their ratio to each other in every sample make one term."""

    def __init__(self, samples: Floats) -> None:
        largest = np.abs(samples).max(axis=0)
        self.scales = np.where(largest > 0, largest, 1.0)
        history = np.random.default_rng(0).uniform(1, 2, len(samples)) @ (samples / self.scales)
        order = np.argsort(history)
        is_first = np.diff(history[order], prepend=-np.inf) > 1e-9
        self.labels = np.empty(len(order), dtype=np.intp)
        self.labels[order] = np.cumsum(is_first) - 1
        self.leaders = order[is_first]

    def __len__(self) -> int:
        return len(self.leaders)

    def factors_of(self, coefficients: Floats) -> Floats | None:
        """Each term's factor, or None if the coefficients do not keep those ratios."""
        ratios = coefficients / self.scales
        factors = ratios[self.leaders]
        return factors if (np.abs(ratios - factors[self.labels]) <= 1e-7 * np.abs(ratios)).all() else None


class Terms(Proportions):
    """Those of the elements of a mesh."""

    def __init__(self, kind: Kind, samples: Sequence[Mesh]) -> None:
        super().__init__(np.array([_flat(mesh, kind) for mesh in samples]))
        self.kind = kind

    def factors(self, mesh: Mesh) -> Floats | None:
        return self.factors_of(_flat(mesh, self.kind))

    def matrices(self, mesh: Mesh, shapes: Floats) -> Floats:
        """(terms, shapes, shapes), for shapes given in all the mesh's unknowns."""
        parts: list[list[tuple[Indices, Floats | None]]] = [[] for _ in self.leaders]
        start = 0
        for group, own in zip(mesh.groups, _coefficients(mesh, self.kind), strict=True):
            scales, labels = (
                flat[start : start + own.size].reshape(own.shape) for flat in (self.scales, self.labels)
            )
            start += own.size
            for column, alone in enumerate(np.eye(own.shape[1])):
                blocks = getattr(group, self.kind)(scales * alone)
                for label in np.unique(labels[:, column]):
                    chosen = labels[:, column] == label
                    parts[label].append((group.unknowns[chosen], blocks[chosen]))
        matrices = np.empty((len(parts), shapes.shape[1], shapes.shape[1]))
        for label, part in enumerate(parts):
            matrices[label] = in_shapes(mesh.assemble(part), shapes)
        return matrices


def in_shapes(matrix: csr_array, shapes: Floats) -> Floats:
    """`shapes^T matrix shapes`, quickly where the matrix has few rows that are not empty."""
    touched = np.flatnonzero(np.diff(matrix.indptr))
    return shapes[touched].T @ (matrix[touched] @ shapes)
