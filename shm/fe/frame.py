"""The straight 3D frame element, with shear deformation and geometric stiffness."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shm.fe import hermite
from shm.fe.elements import Indices, Members, table, unit
from shm.records import Floats

UP = np.array([0.0, 0.0, 1.0])
_PLUMB = 1e-3  # the sine of the angle to the vertical within which a member is taken as plumb
_BAR_MASS = np.array([[5.0, 1.0], [1.0, 5.0]]) / 12  # half lumped, half consistent: their errors cancel


@dataclass(frozen=True, eq=False)
class FrameSection:
    """Each is one number, or one for every element."""

    axial: ArrayLike  # EA
    torsional: ArrayLike  # GJ
    flexural: ArrayLike  # EI, for bending in the plane of the axis and `Frames.up`
    lateral: ArrayLike  # EI, for bending across that plane
    line_mass: ArrayLike
    rotary_mass: ArrayLike  # about the axis, per length
    shear: ArrayLike = np.inf  # G times the shear area, in the plane of `flexural`
    lateral_shear: ArrayLike = np.inf

    def scaled(self, stiffness: ArrayLike, mass: ArrayLike) -> "FrameSection":
        factors = {name: mass if name.endswith("mass") else stiffness for name in vars(self)}
        return FrameSection(**{name: np.multiply(value, factors[name]) for name, value in vars(self).items()})


def upward(along: Floats) -> Floats:
    """The unit vector square to each axis that points most nearly up; for a plumb axis, along +X."""
    is_plumb = np.hypot(along[..., :1], along[..., 1:2]) < _PLUMB
    wanted = np.where(is_plumb, [1.0, 0.0, 0.0], UP)
    return unit(wanted - along * (wanted * along).sum(axis=-1, keepdims=True))


def rectangle_torsion(width: ArrayLike, depth: ArrayLike) -> Floats:
    """Saint-Venant's torsion constant of a solid rectangle, within 0.5 %."""
    long, short = np.maximum(width, depth), np.minimum(width, depth)
    return long * short**3 * (1 / 3 - 0.21 * short / long * (1 - (short / long) ** 4 / 12))


def solid_bar(width: float, depth: float, modulus: float, poisson: float, density: float) -> FrameSection:
    area, shear_modulus = width * depth, modulus / (2 + 2 * poisson)
    return FrameSection(
        axial=modulus * area,
        torsional=shear_modulus * rectangle_torsion(width, depth),
        flexural=modulus * area * depth**2 / 12,
        lateral=modulus * area * width**2 / 12,
        line_mass=density * area,
        rotary_mass=density * area * (width**2 + depth**2) / 12,
        shear=shear_modulus * area * 5 / 6,
        lateral_shear=shear_modulus * area * 5 / 6,
    )


@dataclass(frozen=True, eq=False)
class Frames(Members):
    """Its stiffness is in six natural deformations: stretch, twist, even and odd bending in two planes."""

    name: str
    nodes: Indices  # (elements, 2)
    points: Floats  # (elements, 2, 3)
    rigidities: Floats  # (elements, 6): axial, torsional, flexural, shear, lateral, lateral shear
    masses: Floats  # (elements, 2): line mass, rotary mass
    up: Floats

    @classmethod
    def of(
        cls, name: str, nodes: Indices, points: Floats, section: FrameSection, up: Floats = UP
    ) -> "Frames":
        bending = (section.flexural, section.shear, section.lateral, section.lateral_shear)
        rigidities = table(len(nodes), section.axial, section.torsional, *bending)
        return cls(
            name, nodes, points, rigidities, table(len(nodes), section.line_mass, section.rotary_mass), up
        )

    @property
    def geometry(self) -> Floats:
        return self.points[:, 1] - self.points[:, 0]

    @property
    def lengths(self) -> Floats:
        return np.linalg.norm(self.geometry, axis=1)

    @property
    def stiffness_coefficients(self) -> Floats:
        lengths = self.lengths[:, None]
        coefficients = self.rigidities / lengths
        flexural, shear = self.rigidities[:, 2::2], self.rigidities[:, 3::2]
        coefficients[:, 3::2] = 3 * flexural / lengths / (1 + 12 * flexural / (shear * lengths**2))
        return coefficients

    def _local(self) -> Floats:
        """(elements, 12, 12): from global unknowns to those along the axis, to its left and up."""
        along = unit(self.geometry)
        left = unit(np.cross(self.up, along))
        axes = np.stack([along, left, np.cross(along, left)], axis=1)
        rotation = np.zeros((len(axes), 12, 12))
        for start in range(0, 12, 3):
            rotation[:, start : start + 3, start : start + 3] = axes
        return rotation

    def deformations(self) -> Floats:
        """(elements, 6, 12): the natural deformations, in the order of the coefficients."""
        local = self._local()
        change, total = local[:, 6:] - local[:, :6], local[:, 6:] + local[:, :6]
        chord = 2 * change / self.lengths[:, None, None]
        odd, odd_lateral = total[:, 4] + chord[:, 2], total[:, 5] - chord[:, 1]
        return np.stack([change[:, 0], change[:, 3], change[:, 4], odd, change[:, 5], odd_lateral], axis=1)

    def stiffness(self, coefficients: Floats) -> Floats:
        rows = self.deformations()
        return rows.transpose(0, 2, 1) @ (coefficients[:, :, None] * rows)

    def _in_both_planes(self, blocks: Floats) -> Floats:
        local = self._local()
        planes = (local[:, [2, 4, 8, 10]] * np.array([[1], [-1], [1], [-1]]), local[:, [1, 5, 7, 11]])
        vertical, lateral = (rows.transpose(0, 2, 1) @ blocks @ rows for rows in planes)
        return vertical + lateral

    def mass(self, coefficients: Floats) -> Floats:
        local, lengths = self._local(), self.lengths
        blocks = self._in_both_planes(hermite.mass(coefficients[:, 0], lengths))
        for column, rows in enumerate((local[:, [0, 6]], local[:, [3, 9]])):
            blocks += (coefficients[:, column] * lengths)[:, None, None] * (
                rows.transpose(0, 2, 1) @ _BAR_MASS @ rows
            )
        return blocks

    def geometric_stiffness(self, displacements: Floats) -> Floats:
        stretch = (self.deformations()[:, 0] * displacements[self.unknowns]).sum(axis=1)
        tensions = self.rigidities[:, 0] * stretch / self.lengths
        return self._in_both_planes(hermite.geometric_stiffness(tensions, self.lengths))

    def sagging_moments(self, fractions: Floats) -> Floats:
        """(elements, 12): the moment at a fraction of each element's length, from its unknowns."""
        forces = self.stiffness_coefficients[:, :, None] * self.deformations()
        return (1 - 2 * fractions[:, None]) * forces[:, 3] - forces[:, 2]
