"""A frame element's stiffness from its flexibility, which is exact for tapers, rigid ends and releases.

The natural forces `q` do work on `Frames.deformations`. The forces in a section follow from them by statics,
`s = b q`, so the flexibility is the integral of `b^T C b`, with the section's compliance `C`.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from shm.records import Floats

#: The forces in a section, in the order of `Frames.rigidities`. A positive moment bends the element's ends
#: up, or to the left.
AXIAL, TORQUE, MOMENT, SHEAR, LATERAL_MOMENT, LATERAL_SHEAR = range(6)
#: A force in a section, the fraction of the length at which it is released, and the spring left there.
Release = tuple[int, float, float]


def section_forces(fractions: Floats, length: float) -> Floats:
    """(fractions, 6, 6): `b` at fractions of the length."""
    statics = np.zeros((len(fractions), 6, 6))
    statics[:, AXIAL, 0] = statics[:, TORQUE, 1] = 1
    statics[:, MOMENT, 2], statics[:, MOMENT, 3] = -1, 1 - 2 * fractions
    statics[:, LATERAL_MOMENT, 4], statics[:, LATERAL_MOMENT, 5] = 1, 2 * fractions - 1
    statics[:, SHEAR, 3], statics[:, LATERAL_SHEAR, 5] = -2 / length, 2 / length
    return statics


def gauss_points(breaks: Floats, order: int) -> tuple[Floats, Floats]:
    """Points and weights, so many between each pair of breaks."""
    points, weights = _RULES[order]
    widths = np.diff(breaks)[:, None]
    return (breaks[:-1, None] + widths * (points + 1) / 2).ravel(), (widths * weights / 2).ravel()


_RULES = {order: np.polynomial.legendre.leggauss(order) for order in (2, 10)}


def natural_stiffness(
    length: float, fractions: Floats, weights: Floats, compliances: Floats, releases: Sequence[Release] = ()
) -> Floats:
    """(6, 6), from the compliances (points, 6, 6) at the points of a rule of integration over 0 to 1."""
    statics = section_forces(fractions, length)
    flexibility = length * np.tensordot(weights, statics.transpose(0, 2, 1) @ compliances @ statics, 1)
    freed = []
    for force, fraction, spring in releases:
        row = section_forces(np.array([fraction]), length)[0, force]
        if spring:
            flexibility += np.outer(row, row) / spring
        else:
            freed.append(row / np.linalg.norm(row))
    if not freed:
        return np.asarray(np.linalg.inv(flexibility), dtype=float)
    carried = null_space(np.array(freed))
    stiffness = carried @ np.linalg.solve(carried.T @ flexibility @ carried, carried.T)
    # What is released must be exactly free, or rounding would hide it from the search for idle unknowns.
    is_carried = np.linalg.norm(carried, axis=1) > 1e-9
    return stiffness * np.outer(is_carried, is_carried)
