"""A few hundred displacement shapes that span a bridge's modes and influence lines as its numbers vary."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array

from shm.bridges.sparse_model import SparseModel
from shm.config import Bridge
from shm.records import Floats

#: A shape is kept if the snapshots together miss it by more than this, relative to their own size.
_TOLERANCE = 2e-3
_MOST_SHAPES = 240


def _principal(shapes: Floats, stiffness: csr_array, least: float, most: int) -> tuple[Floats, Floats]:
    """The principal directions of some shapes in strain energy, orthonormal in it, and their sizes."""
    if not shapes.shape[1]:
        return shapes, np.empty(0)
    squares, mixes = eigh(shapes.T @ (stiffness @ shapes), check_finite=False)
    kept = np.flatnonzero(squares > max(least**2, 1e-13 * squares[-1]))[::-1][:most]
    sizes = np.sqrt(squares[kept])
    return shapes @ (mixes[:, kept] / sizes), sizes


def _influence_shapes(model: SparseModel, bridge: Bridge) -> Floats:
    """The displacements whose trace along a wheel track is a sensor's influence line."""
    is_static = [
        sensor.quantity != "acceleration" for sensor in bridge.sensors.values() if sensor.is_predicted
    ]
    loads = model.sensor_rows(bridge)[np.array(is_static, dtype=bool)].T
    loads = loads[:, loads.any(axis=0)]
    return model.solve(loads) if loads.size else loads


class BasisBuilder:
    """The first model's modes and influence lines are held exactly; those added later, by principal parts."""

    def __init__(self, model: SparseModel, mode_count: int) -> None:
        self.model, self.mode_count, self.stiffness = model, mode_count, model.stiffness
        frequencies, modes = model.lowest(mode_count + 4 + mode_count // 3)
        self.first_omega = 2 * np.pi * frequencies[0]
        exact = np.hstack([modes, _influence_shapes(model, model.bridge)])
        exact = exact / np.sqrt((exact * (self.stiffness @ exact)).sum(axis=0))
        self.exact = _principal(exact, self.stiffness, 1e-6, exact.shape[1])[0]
        self.forces = self.stiffness @ self.exact
        self.missed: list[Floats] = []

    def add_model(self, model: SparseModel) -> None:
        frequencies, modes = model.lowest(self.mode_count + 1)
        self._add(modes / (2 * np.pi * frequencies))
        self.add_sensors(model.bridge, model)

    def add_sensors(self, bridge: Bridge, model: SparseModel) -> None:
        # Sized by displacement: most of an influence shape's energy lies in the kink at its sensor.
        shapes = _influence_shapes(model, bridge)
        self._add(shapes / (self.first_omega * np.sqrt((shapes * (model.mass @ shapes)).sum(axis=0))))

    def _add(self, shapes: Floats) -> None:
        for _ in range(2):
            shapes = shapes - self.exact @ (self.forces.T @ shapes)
        self.missed.append(shapes)
        if sum(part.shape[1] for part in self.missed) > 3 * _MOST_SHAPES:
            directions, sizes = _principal(
                np.hstack(self.missed), self.stiffness, _TOLERANCE / 4, 3 * _MOST_SHAPES // 2
            )
            self.missed = [directions * sizes]

    def basis(self) -> Floats:
        missed = np.hstack([self.exact[:, :0], *self.missed])
        return np.hstack([self.exact, _principal(missed, self.stiffness, _TOLERANCE, _MOST_SHAPES)[0]])
