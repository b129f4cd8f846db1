"""A flat four-node shell that locks neither in transverse shear nor in in-plane bending.

Bending is Mindlin's, with shear strains tied at the middle of the edges (MITC4). The membrane has
incompatible modes, and a light penalty ties the drilling rotation to the membrane's own.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shm.fe.elements import Indices, Members, table, unit
from shm.records import Floats

_CORNERS = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
_GAUSS = _CORNERS / np.sqrt(3)
_CENTRE = np.zeros(2)
_DRILLING = 0.01  # of the shear modulus
_MEMBRANE = np.flatnonzero(np.tile([1, 1, 0, 0, 0, 1], 4))
_PLATE = np.flatnonzero(np.tile([0, 0, 1, 1, 1, 0], 4))


def _shapes(point: Floats) -> Floats:
    return (1 + _CORNERS * point).prod(axis=1) / 4


def _natural_gradients(point: Floats) -> Floats:
    return (_CORNERS * (1 + _CORNERS * point)[:, ::-1]).T / 4


def _inverse_jacobian(corners: Floats, point: Floats) -> tuple[Floats, Floats]:
    (a, b), (c, d) = (_natural_gradients(point) @ corners).transpose(1, 2, 0)
    determinant = a * d - b * c
    return (np.array([[d, -b], [-c, a]]) / determinant).transpose(2, 0, 1), determinant


def _plane_strains(gradients: Floats) -> Floats:
    """(elements, 4, functions, 2): two stretches, shear and rotation, from each function's (u, v)."""
    by_x, by_y = gradients[:, 0], gradients[:, 1]
    rows = np.zeros((len(gradients), 4, gradients.shape[2], 2))
    rows[:, 0, :, 0], rows[:, 1, :, 1] = by_x, by_y
    rows[:, 2, :, 0], rows[:, 2, :, 1] = by_y, by_x
    rows[:, 3, :, 0], rows[:, 3, :, 1] = -by_y / 2, by_x / 2
    return rows


def _membrane_strains(gradients: Floats, point: Floats) -> Floats:
    rows = np.zeros((len(gradients), 4, 4, 3))
    rows[..., :2] = _plane_strains(gradients)
    rows[:, 3, :, 2] = -_shapes(point)
    return rows.reshape(-1, 4, 12)


def _curvatures(gradients: Floats) -> Floats:
    # A fibre at height z moves by z (rotation about y, -rotation about x).
    strains = _plane_strains(gradients)[:, :3]
    rows = np.zeros((len(gradients), 3, 4, 3))
    rows[..., 1], rows[..., 2] = -strains[..., 1], strains[..., 0]
    return rows.reshape(-1, 3, 12)


def _edge_shear(corners: Floats, axis: int, side: float) -> Floats:
    point = np.roll([0.0, side], axis)
    gradient = _natural_gradients(point)[axis]
    tangent = gradient @ corners
    rows = np.empty((len(corners), 4, 3))
    rows[..., 0] = gradient
    rows[..., 1], rows[..., 2] = -tangent[:, 1:] * _shapes(point), tangent[:, :1] * _shapes(point)
    return rows.reshape(-1, 12)


def _energy(rows: Floats, elasticity: Floats, weights: Floats) -> Floats:
    return rows.transpose(0, 2, 1) @ (elasticity @ rows * weights[:, None, None])


@dataclass(frozen=True, eq=False)
class Shells(Members):
    """The local x axis runs from the side of corners 0 and 3 to the side of corners 1 and 2."""

    name: str
    nodes: Indices  # (elements, 4)
    points: Floats  # (elements, 4, 3)
    rigidities: Floats  # (elements, 2): E t, and E t^3 / 12
    masses: Floats  # (elements, 2): mass and rotary mass, per area
    poisson: float

    @classmethod
    def of(
        cls,
        name: str,
        nodes: Indices,
        points: Floats,
        *,
        thickness: float,
        modulus: ArrayLike,
        poisson: float,
        area_mass: ArrayLike,
        bending_thickness: float | None = None,
    ) -> "Shells":
        inertia = (bending_thickness or thickness) ** 3 / 12
        rigidities = table(len(nodes), np.multiply(modulus, thickness), np.multiply(modulus, inertia))
        masses = table(len(nodes), area_mass, np.multiply(area_mass, thickness**2 / 12))
        return cls(name, nodes, points, rigidities, masses, poisson)

    @property
    def geometry(self) -> Floats:
        return np.append(self.points[:, 1:] - self.points[:, :1], self.poisson)

    @property
    def stiffness_coefficients(self) -> Floats:
        return self.rigidities

    @property
    def elasticity(self) -> Floats:
        """Plane stress from strain, for a modulus of 1."""
        nu = self.poisson
        return np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]]) / (1 - nu**2)

    def _axes(self) -> tuple[Floats, Floats]:
        """Each element's axes as rows, and its corners in its own plane."""
        first, second = (_natural_gradients(_CENTRE) @ self.points).transpose(1, 0, 2)
        along, normal = unit(first), unit(np.cross(first, second))
        axes = np.stack([along, np.cross(normal, along), normal], axis=1)
        return axes, (self.points - self.points[:, :1]) @ axes[:, :2].transpose(0, 2, 1)

    @property
    def axes(self) -> Floats:
        return self._axes()[0]

    def stiffness(self, coefficients: Floats) -> Floats:
        shear = np.eye(2) * 5 / 6 / (2 + 2 * self.poisson)
        stretching, bending = coefficients.T[:, :, None, None]
        return self.stiffness_of(self.elasticity, stretching, bending * self.elasticity, stretching * shear)

    def stiffness_of(self, elasticity: Floats, stretching: Floats, bending: Floats, shear: Floats) -> Floats:
        """(elements, 24, 24), for a plate that may differ by direction. Each argument is in local axes.

        The membrane's stiffness is `stretching` times `elasticity`: only the first may be zero.
        """
        axes, corners = self._axes()
        count = len(axes)
        in_plane = np.zeros((*elasticity.shape[:-2], 4, 4))
        in_plane[..., :3, :3], in_plane[..., 3, 3] = elasticity, _DRILLING * elasticity[..., 2, 2]
        centre_inverse, centre_area = _inverse_jacobian(corners, _CENTRE)
        edges = [[_edge_shear(corners, axis, side) for side in (-1.0, 1.0)] for axis in (0, 1)]
        membrane, plate = np.zeros((count, 16, 16)), np.zeros((count, 12, 12))
        for point in _GAUSS:
            inverse, area = _inverse_jacobian(corners, point)
            gradients = inverse @ _natural_gradients(point)
            # With the centre's Jacobian the extra modes average to zero, so the patch test holds.
            bubbles = centre_inverse * (-2 * point) * (centre_area / area)[:, None, None]
            strains = [_membrane_strains(gradients, point), _plane_strains(bubbles).reshape(-1, 4, 4)]
            membrane += _energy(np.concatenate(strains, axis=2), in_plane, area)
            tied = [
                ((1 - at) * low + (1 + at) * high) / 2
                for (low, high), at in zip(edges, point[::-1], strict=True)
            ]
            plate += _energy(inverse @ np.stack(tied, axis=1), shear, area)
            plate += _energy(_curvatures(gradients), bending, area)
        condensed = membrane[:, :12, :12] - membrane[:, :12, 12:] @ np.linalg.solve(
            membrane[:, 12:, 12:], membrane[:, 12:, :12]
        )
        local = np.zeros((count, 24, 24))
        local[:, _MEMBRANE[:, None], _MEMBRANE] = condensed * stretching
        local[:, _PLATE[:, None], _PLATE] = plate
        return _to_global(_to_global(local, axes).transpose(0, 2, 1), axes)

    def mass(self, coefficients: Floats) -> Floats:
        """Lumped, which offsets the element's slight excess of stiffness. Only the diagonal is given."""
        return (self.corner_areas()[:, :, None] * np.repeat(coefficients, 3, axis=1)[:, None]).reshape(-1, 24)

    def corner_areas(self) -> Floats:
        """(elements, 4): the area that each corner stands for."""
        corners = self._axes()[1]
        return np.asarray(sum(_inverse_jacobian(corners, at)[1][:, None] * _shapes(at) for at in _GAUSS))

    def is_folded(self) -> np.ndarray:
        """Whether each element's corners are out of order, or enclose nothing."""
        with np.errstate(all="ignore"):
            corners = self._axes()[1]
            return ~np.all([_inverse_jacobian(corners, at)[1] > 0 for at in _GAUSS], axis=0)

    def strains(self, height: float = 0.0) -> Floats:
        """(elements, 3, 24): local strains at the centre, at a height along the normal, from the unknowns."""
        axes, corners = self._axes()
        gradients = _inverse_jacobian(corners, _CENTRE)[0] @ _natural_gradients(_CENTRE)
        rows = np.zeros((len(axes), 3, 24))
        rows[:, :, _MEMBRANE] = _membrane_strains(gradients, _CENTRE)[:, :3]
        rows[:, :, _PLATE] = height * _curvatures(gradients)
        return _to_global(rows, axes)

    def geometric_stiffness(self, displacements: Floats) -> Floats:
        corners = self._axes()[1]
        strains = np.einsum("esk,ek->es", self.strains(), displacements[self.unknowns])
        forces = (strains @ self.elasticity * self.rigidities[:, :1])[:, [[0, 2], [2, 1]]]
        blocks = np.zeros((len(corners), 4, 6, 4, 6))
        for point in _GAUSS:
            inverse, area = _inverse_jacobian(corners, point)
            stiffening = _energy(inverse @ _natural_gradients(point), forces, area)
            for axis in range(3):
                blocks[:, :, axis, :, axis] += stiffening
        return blocks.reshape(-1, 24, 24)


def flattened(points: Floats) -> Floats:
    """Each element's corners, moved onto its mean plane. A warped one reaches its nodes by rigid arms."""
    normals = unit(np.cross(points[:, 2] - points[:, 0], points[:, 3] - points[:, 1]))[:, None]
    return points - normals * ((points - points.mean(axis=1, keepdims=True)) * normals).sum(
        axis=2, keepdims=True
    )


def _to_global(rows: Floats, axes: Floats) -> Floats:
    return (rows.reshape(len(rows), -1, 3) @ axes).reshape(rows.shape)
