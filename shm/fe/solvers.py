"""Sparse factorisation, and the lowest modes by shift-invert Lanczos."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu

from shm.errors import ShmError
from shm.records import Floats

Solve = Callable[[Floats], Floats]
_LEAST_PIVOT = 1e-13
#: Lanczos breaks down when it needs more vectors than there are masses, and below this it is no quicker.
_FEW_MASSES = 300
_NO_MASS = 1e-12  # relative: what rounding leaves of an eigenvalue that is zero


class UnstableError(ShmError):
    """A stiffness matrix is not positive definite. `motion` meets no resistance, or less than none."""

    def __init__(self, motion: Floats) -> None:
        super().__init__("the structure is unstable")
        self.motion = motion


def factorise(stiffness: csr_array) -> Solve:
    """A solver of the stiffness equations, for one load or for columns of loads."""
    diagonal = stiffness.diagonal()
    if not (diagonal > 0).all():
        raise UnstableError(1.0 * ~(diagonal > 0))
    # Without pivoting this is Cholesky's method, and the pivots tell whether the structure is stable.
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    try:
        factor = splu(csc_array(stiffness), **options)
    except RuntimeError:
        factor = splu(csc_array(stiffness + diags_array(1e-15 * diagonal)), **options)
    pivots = factor.U.diagonal()[factor.perm_c] / diagonal
    if not pivots.min() > _LEAST_PIVOT:
        raise UnstableError(factor.solve(1.0 * (np.arange(len(pivots)) == pivots.argmin())))
    return factor.solve


def dense_modes(stiffness: Floats, mass: Floats, count: int) -> tuple[Floats, Floats]:
    """The lowest frequencies in Hz, and their modes for unit modal mass."""
    # The inverse problem keeps the lowest modes accurate beside stiff springs and short elements.
    wanted = (len(mass) - count, len(mass) - 1)
    inverse, vectors = eigh(mass, stiffness, subset_by_index=wanted, check_finite=False)
    omega = inverse[::-1] ** -0.5
    return omega / (2 * np.pi), vectors[:, ::-1] * omega


def lowest_modes(stiffness: csr_array, mass: csr_array, solve: Solve, count: int) -> tuple[Floats, Floats]:
    """As `dense_modes`, given the factorised stiffness."""
    size = stiffness.shape[0]
    if size < 4 * count + 40:
        return dense_modes(stiffness.toarray(), mass.toarray(), count)
    start = np.random.default_rng(0).standard_normal(size)
    inverse = LinearOperator((size, size), matvec=solve, dtype=float)
    try:
        squares, vectors = eigsh(stiffness, count, mass, sigma=0.0, OPinv=inverse, v0=start, tol=1e-10)
    except ArpackError as error:
        raise ShmError(f"the lowest {count} modes did not converge. Ask for fewer.") from error
    order = np.argsort(squares)
    return np.sqrt(squares[order]) / (2 * np.pi), vectors[:, order]


def modes_of_any_mass(
    stiffness: csr_array, mass: csr_array, solve: Solve, count: int
) -> tuple[Floats, Floats]:
    """As `lowest_modes`, where unknowns may have no mass. There may then be fewer modes than `count`."""
    heavy = np.flatnonzero(mass.diagonal() > 0)
    if len(heavy) >= max(_FEW_MASSES, 6 * count):
        frequencies, vectors = lowest_modes(stiffness, mass, solve, count)
        # Lanczos sees only the unknowns with mass. One more solution puts the others in equilibrium.
        vectors = solve(mass @ vectors)
        return frequencies, vectors / np.sqrt((vectors * (mass @ vectors)).sum(axis=0))
    # With M = B B^T, the modes are those of the flexibility B^T K^-1 B.
    sizes = np.sqrt(mass.diagonal()[heavy])
    shares, directions = eigh(mass[heavy][:, heavy].toarray() / np.outer(sizes, sizes))
    kept = shares > _NO_MASS
    roots = np.zeros((mass.shape[0], kept.sum()))
    roots[heavy] = sizes[:, None] * directions[:, kept] * np.sqrt(shares[kept])
    deflections = solve(roots)
    inverse, mixes = eigh(roots.T @ deflections)
    chosen = np.flatnonzero(inverse > _NO_MASS * inverse[-1])[::-1][:count]
    return inverse[chosen] ** -0.5 / (2 * np.pi), deflections @ (mixes[:, chosen] / inverse[chosen])
