"""A bridge's matrices with its wheel tracks and sensors: what direct integration needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from shm.bridges.modal_model import ModalModel
from shm.config.structure.parts import Damping, RayleighDamping
from shm.records import Floats

Matrix = Any  # sparse, but dense in a reduced basis


@dataclass(frozen=True, eq=False)
class Probes:
    """Where wheels load a model and how sensors read it, in its free unknowns `u`.

    With wheel forces `F` at the stations, the nodal load is `loads.T F`, and a sensor reads
    `rows u + inertia u'' + local F`. For an accelerometer or a velocity sensor that is the deflection
    at its place, still to be differentiated.
    """

    stations: Floats
    tracks: Floats
    loads: Matrix  # (tracks * stations, unknowns), a track at a time: deflection under the wheel
    slopes: Matrix  # d(loads)/dx
    sensors: tuple[str, ...]
    quantities: tuple[str, ...]
    rows: Floats  # (sensors, unknowns)
    inertia: Floats  # (sensors, unknowns)
    local: Floats  # (sensors, tracks, stations): what a wheel does to a sensor without moving a node
    track_starts: Floats | None = None
    lateral_loads: Matrix | None = None  # like `loads`, for a force towards +y at the road surface
    #: Give a modal model's `fingerprints`, and the motions whose largest are its `amplitudes`.
    sketch: Matrix | None = None
    landmarks: Matrix | None = None

    def reduce(
        self, frequencies_hz: Floats, ratios: Floats, vectors: Floats, solve: Callable[[Floats], Floats]
    ) -> ModalModel:
        """The modal model, from mass-normalised modes and a solver of the stiffness equations."""
        grid = (len(self.tracks), len(self.stations))
        squared = (2 * np.pi * frequencies_hz) ** 2
        is_static = np.array([quantity != "acceleration" for quantity in self.quantities], dtype=bool)
        # By reciprocity, an influence line is the deflection under the sensor's own row as a load.
        adjoints = solve(self.rows.T * is_static) if self.sensors else self.rows.T
        influence = (self.loads @ adjoints).T.reshape(self.local.shape)
        influence[is_static] += self.local[is_static]
        lateral_shapes = lateral_influence = None
        if self.lateral_loads is not None:
            lateral_shapes = (self.lateral_loads @ vectors).reshape(*grid, len(squared))
            lateral_influence = np.ascontiguousarray(
                (self.lateral_loads @ adjoints).T.reshape(self.local.shape)
            )
        return ModalModel(
            frequencies_hz=frequencies_hz,
            damping_ratios=ratios,
            stations=self.stations,
            tracks=self.tracks,
            shapes=(self.loads @ vectors).reshape(*grid, len(squared)),
            slopes=(self.slopes @ vectors).reshape(*grid, len(squared)),
            sensors=self.sensors,
            quantities=self.quantities,
            sensor_modes=self.rows @ vectors - (self.inertia @ vectors) * squared,
            influence=np.ascontiguousarray(influence),
            track_starts=self.track_starts,
            lateral_shapes=lateral_shapes,
            lateral_influence=lateral_influence,
            fingerprints=None if self.sketch is None else self.sketch @ vectors,
            amplitudes=None if self.landmarks is None else np.abs(self.landmarks @ vectors).max(axis=0),
        )


@dataclass(frozen=True, eq=False)
class FullModel:
    """`mass u'' + C u' + stiffness u = probes.loads.T F`, with `C = rayleigh[0] M + rayleigh[1] K`.

    Where the file gives one ratio for every mode, `C` also holds `M V diag(modal_damping) V.T M`, with
    `V = vectors`: that gives those modes exactly their ratio, and the rest at least as much.
    """

    stiffness: csr_array
    mass: csr_array
    rayleigh: tuple[float, float]
    vectors: Floats  # (unknowns, modes), for unit modal mass
    modal_damping: Floats  # (modes,), in 1/s; zeros under Rayleigh damping
    frequencies_hz: Floats  # (modes,)
    probes: Probes


def modes_for_damping(damping: Damping) -> int:
    """How many modes must be known before the damping is."""
    return max(damping.rayleigh_modes) if isinstance(damping, RayleighDamping) else 1


def rayleigh_coefficients(damping: RayleighDamping, frequencies_hz: Floats) -> tuple[float, float]:
    first, second = (2 * np.pi * float(frequencies_hz[mode - 1]) for mode in damping.rayleigh_modes)
    of_stiffness = 2 * damping.ratio / (first + second)
    return of_stiffness * first * second, of_stiffness


def damping_ratios(damping: Damping, frequencies_hz: Floats) -> Floats:
    if not isinstance(damping, RayleighDamping):
        return np.full(len(frequencies_hz), damping)
    of_mass, of_stiffness = rayleigh_coefficients(damping, frequencies_hz)
    omega = 2 * np.pi * frequencies_hz
    return (of_mass / omega + of_stiffness * omega) / 2
