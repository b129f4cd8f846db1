"""Tuned mass dampers on a modal model.

The modes q are those of the structure without its dampers. A damper of mass m moves by u, at a place where
the modes have the values phi. Its spring and dashpot pull on the structure with

    g = k (u - phi . q) + c (u' - phi . q'),     m u'' = -g,     q'' + 2 zeta omega q' + omega^2 q = p + phi g

That damping is not classical, so the whole has complex modes. Every bridge type finds phi as it would find an
accelerometer's reading: a probe joins the sensors while the model is built, and leaves them afterwards.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shm.bridges.full_model import Probes
from shm.bridges.modal_model import ModalModel, TunedMass
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.errors import InputError, listed
from shm.records import Floats

Complexes: TypeAlias = NDArray[np.complex128]
#: Starts the name of a damper's probe. No sensor of the user's has a null in its name.
_PROBE = "\0"


def with_probes(bridge: Bridge) -> Bridge:
    if bridge.structure is None or not bridge.structure.dampers:
        return bridge
    probes = {
        _PROBE + name: Sensor(
            quantity="acceleration", x=damper.x, y=damper.y, node=damper.node, direction=damper.direction
        )
        for name, damper in bridge.structure.dampers.items()
    }
    return bridge.model_copy(update={"sensors": {**bridge.sensors, **probes}})


def blame_damper(error: InputError) -> None:
    """Turn a complaint about a probe into one about its damper."""
    if error.place and error.place.startswith(f"sensors.{_PROBE}"):
        error.place = error.place.replace(f"sensors.{_PROBE}", "structure.dampers.")
        error.cause = error.cause.replace("the sensor", "the damper").removesuffix(" to predict")
        if "measured but not predicted" in error.remedy:
            error.remedy = "Give the damper a place and a direction in which the model moves."


def _own_sensors(names: tuple[str, ...]) -> list[int]:
    return [row for row, name in enumerate(names) if not name.startswith(_PROBE)]


def attached(model: ModalModel, bridge: Bridge) -> ModalModel:
    """The model with the bridge's dampers in place of their probes."""
    tables = bridge.require_structure().dampers
    if not tables or model.dampers:
        return model
    own = _own_sensors(model.sensors)
    return replace(
        model,
        sensors=tuple(model.sensors[row] for row in own),
        quantities=tuple(model.quantities[row] for row in own),
        sensor_modes=model.sensor_modes[own],
        influence=model.influence[own],
        lateral_influence=None if model.lateral_influence is None else model.lateral_influence[own],
        dampers=tuple(
            TunedMass(name, each.mass, each.spring_n_m, each.dashpot_n_s_m) for name, each in tables.items()
        ),
        damper_modes=model.sensor_modes[[model.sensors.index(_PROBE + name) for name in tables]],
    )


def without_probes(probes: Probes) -> Probes:
    own = _own_sensors(probes.sensors)
    return replace(
        probes,
        sensors=tuple(probes.sensors[row] for row in own),
        quantities=tuple(probes.quantities[row] for row in own),
        rows=probes.rows[own],
        inertia=probes.inertia[own],
        local=probes.local[own],
    )


@dataclass(frozen=True, eq=False)
class ComplexModes:
    """Under modal forces p, each z obeys `z' = pole z + participation . p`, and `q = Re(shapes z)`."""

    poles: Complexes  # (poles,), in 1/s
    shapes: Complexes  # (modes, poles)
    participation: Complexes  # (poles, modes)

    @property
    def frequencies_hz(self) -> Floats:
        return np.abs(self.poles) / (2 * np.pi)

    @property
    def damping_ratios(self) -> Floats:
        return -self.poles.real / np.abs(self.poles)


def coupled_matrices(
    frequencies_hz: Floats, ratios: Floats, dampers: tuple[TunedMass, ...], damper_modes: Floats | None
) -> tuple[Floats, Floats]:
    """Stiffness and damping for unit masses: of the modes, and then of each damper's `sqrt(m) u`."""
    omega, spare = 2 * np.pi * frequencies_hz, np.zeros(len(dampers))
    stiffness, damping = np.diag(np.append(omega**2, spare)), np.diag(np.append(2 * ratios * omega, spare))
    if dampers:
        assert damper_modes is not None
        masses, springs, dashpots = np.array([(d.mass, d.stiffness, d.dashpot) for d in dampers]).T
        strokes = np.hstack([-damper_modes, np.diag(masses**-0.5)])
        stiffness += (strokes.T * springs) @ strokes
        damping += (strokes.T * dashpots) @ strokes
    return stiffness, damping


def all_poles(stiffness: Floats, damping: Floats, count: int) -> ComplexModes:
    """Of `coupled_matrices` whose first `count` unknowns are modes. Leading axes are separate systems."""
    size = stiffness.shape[-1]
    unit = np.broadcast_to(np.eye(size), stiffness.shape)
    poles, vectors = np.linalg.eig(np.block([[0 * unit, unit], [-stiffness, -damping]]))
    participation = np.linalg.inv(vectors)[..., size : size + count]
    return ComplexModes(*(part.astype(complex) for part in (poles, vectors[..., :count, :], participation)))


def complex_modes(model: ModalModel) -> ComplexModes:
    """The modes of the structure together with its dampers, if it has any, by rising frequency.

    Of a conjugate pair only the pole with a positive frequency is kept, and its shape is doubled.
    """
    matrices = coupled_matrices(model.frequencies_hz, model.damping_ratios, model.dampers, model.damper_modes)
    whole = all_poles(*matrices, len(model.frequencies_hz))
    kept = np.flatnonzero(whole.poles.imag >= 0)
    kept = kept[np.argsort(np.abs(whole.poles[kept]))]
    shapes = whole.shapes[:, kept] * np.where(whole.poles[kept].imag > 0, 2, 1)
    return ComplexModes(whole.poles[kept], shapes, whole.participation[kept])


def left_out(bridge: Bridge) -> tuple[str, ...]:
    """The warning for results that come from the structure's own modes."""
    names = [f"'{name}'" for name in bridge.require_structure().dampers]
    if not names:
        return ()
    return (
        "The model's modes, its weight and its response to road vehicles are computed without the tuned "
        f"mass damper{'s' * (len(names) > 1)} {listed(names)}. `shm footbridge` includes dampers.",
    )
