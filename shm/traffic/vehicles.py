"""Vehicles as linear systems that touch the road at their wheels.

Displacements are down from static equilibrium on a level road. With `u` the surface's displacement under the
wheels and `e = k u + c u'`, a vehicle obeys `M z'' + C z' + K z = A^T e`, and each wheel presses on the road
with its static load plus `k A z + c A z' - e - m u''`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from shm.config.traffic.roads import Lane
from shm.config.traffic.vehicles import TANDEM_SPACING, Vehicle, centre_of
from shm.records import Complexes, Floats
from shm.units import GRAVITY

#: An axle that would hop faster than this follows the road, and its tyre acts in series with its suspension.
_FASTEST_HOP = 2 * math.pi * 100.0
#: Of an axle's load: on the sleeper ahead, the one under it and the one behind (EN 1991-2, 6.3.6.1).
SLEEPER_SHARES = (0.25, 0.5, 0.25)


@dataclass(frozen=True, eq=False)
class VehicleSystem:
    """A vehicle's matrices and modes. In a planar one, a "wheel" is an axle that bears on both tracks."""

    offsets: Floats  # (wheels,): behind the front axle
    sides: Floats  # (wheels,): 1 on the driver's left, -1 on the right, 0 for a whole axle
    track_width: float
    loads: Floats  # (wheels,): static
    #: (wheels,): the load gained for each m/s^2 of forward acceleration, and of acceleration to the right.
    surge_transfer: Floats
    sway_transfer: Floats
    contact_stiffness: Floats  # (wheels,): k
    contact_damping: Floats  # (wheels,): c
    contact_mass: Floats  # (wheels,): m, of a wheel that follows the road
    attachment: Floats  # (wheels, freedoms): A
    mass: Floats  # (freedoms, freedoms)
    damping: Floats
    stiffness: Floats
    bodies: Floats  # (bodies, freedoms): the displacement of each sprung body's centre
    #: The complex modes, one of each conjugate pair: `s' = poles s + inputs e`.
    poles: Complexes  # (poles,)
    inputs: Complexes  # (poles, wheels)
    #: The real part of `outputs s` is `k A z + c A z'` for each wheel, then each body's displacement.
    outputs: Complexes  # (wheels + bodies, poles)

    @property
    def frequencies_hz(self) -> Floats:
        """Of the modes that oscillate, rising."""
        return np.sort(np.abs(self.poles[self.poles.imag > 0])) / (2 * np.pi)

    def on_sleepers(self, spacing: float) -> "VehicleSystem":
        """Constant forces, each spread by the rail over three sleepers."""
        offsets, loads = spread_over_sleepers(self.offsets, self.loads, spacing)
        shares, nothing = np.tile(SLEEPER_SHARES, len(self.loads)), np.zeros(len(loads))
        return replace(
            self,
            offsets=offsets,
            sides=self.sides.repeat(3),
            loads=loads,
            surge_transfer=shares * self.surge_transfer.repeat(3),
            sway_transfer=shares * self.sway_transfer.repeat(3),
            contact_stiffness=nothing,
            contact_damping=nothing,
            contact_mass=nothing,
            attachment=np.zeros((len(loads), 0)),
            inputs=np.zeros((0, len(loads)), complex),
            outputs=np.zeros((len(loads), 0), complex),
        )

    def as_forces(self) -> "VehicleSystem":
        """Its static loads alone, which cross far more quickly."""
        nothing = np.zeros_like(self.loads)
        return replace(
            self,
            contact_stiffness=nothing,
            contact_damping=nothing,
            contact_mass=nothing,
            poles=self.poles[:0],
            inputs=self.inputs[:0],
            outputs=self.outputs[:, :0],
        )


def spread_over_sleepers(offsets: Floats, loads: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Three forces in place of each. The first lies ahead of the front axle."""
    return np.add.outer(offsets, [-spacing, 0.0, spacing]).ravel(), np.outer(loads, SLEEPER_SHARES).ravel()


def wheel_tracks(vehicle: Vehicle | VehicleSystem, lane: Lane) -> tuple[float, float]:
    """The y of a vehicle's two wheel tracks in a lane, rising."""
    return lane.y - vehicle.track_width / 2, lane.y + vehicle.track_width / 2


def vehicle_system(vehicle: Vehicle, *, planar: bool = True) -> VehicleSystem:
    """Assemble a vehicle: in its plane of travel, or with left and right wheels and roll."""
    vehicle = vehicle.resolved()
    sides = (0.0,) if planar else (1.0, -1.0)
    wheels = [(axle, side) for axle in range(len(vehicle.axle_loads)) for side in sides]
    axles, wheel_sides = np.array([axle for axle, _ in wheels]), np.array([side for _, side in wheels])
    offsets, loads = np.array(vehicle.offsets)[axles], np.array(vehicle.axle_loads)[axles] / len(sides)
    if vehicle.model == "forces":
        contact, attachment = np.zeros((3, len(wheels))), np.zeros((len(wheels), 0))
        mass = damping = stiffness = bodies = np.zeros((0, 0))
    else:
        contact, attachment, (mass, damping, stiffness), bodies = _assemble(vehicle, wheels, 1 / len(sides))

    weight = loads.sum()
    ahead = loads @ offsets / weight - offsets
    tipping = loads * (vehicle.centre_height / GRAVITY)
    return VehicleSystem(
        offsets,
        wheel_sides,
        vehicle.track_width,
        loads,
        -tipping * ahead * (weight / (loads @ ahead**2) if axles[-1] else 0.0),
        tipping * wheel_sides * (2 / vehicle.track_width),
        contact[0],
        contact[1],
        contact[2],
        attachment,
        mass,
        damping,
        stiffness,
        bodies,
        *_complex_modes(mass, damping, stiffness, attachment, contact, bodies),
    )


def _bodies(vehicle: Vehicle, wheels: list[tuple[int, float]], share: float) -> tuple[Floats, Floats, Floats]:
    """The sprung mass matrix, and the displacement above each wheel and at each body's centre."""
    masses, offsets = vehicle.sprung_masses(), vehicle.offsets
    if vehicle.model == "sprung":
        each = np.eye(len(wheels))
        return np.diag([masses[axle] * share for axle, _ in wheels]), each, each
    total, centre = sum(masses), centre_of(masses, offsets)
    if vehicle.model == "rigid":
        count, body_masses = len(masses), [total]
        pitches = [vehicle.pitch_inertia] if count > 1 else []
        above = [[1.0, offsets[axle] - centre][: 1 + len(pitches)] for axle, _ in wheels]
        centres = [[1.0, 0.0][: 1 + len(pitches)]]
    else:
        # The freedoms are the hitch's bounce, and the pitch of the tractor and of the trailer about it.
        assert vehicle.tractor_axles and vehicle.tractor_mass and vehicle.hitch  # noqa: PT018
        count, tractor, hitch = vehicle.tractor_axles, vehicle.tractor_mass, vehicle.hitch
        body_masses, pitches = (
            [tractor, total - tractor],
            [vehicle.pitch_inertia, vehicle.trailer_pitch_inertia],
        )
        arms = [offset - hitch for offset in offsets]
        moments = [mass * arm for mass, arm in zip(masses, arms, strict=True)]
        above = [[1.0, arms[axle], 0.0] if axle < count else [1.0, 0.0, arms[axle]] for axle, _ in wheels]
        centres = [
            [1.0, sum(moments[:count]) / tractor, 0.0],
            [1.0, 0.0, sum(moments[count:]) / body_masses[1]],
        ]
    inertias = [0.0, *(pitch or 0.0 for pitch in pitches)]
    if share < 1:
        for body, body_mass in enumerate(body_masses):
            inertias.append((vehicle.roll_inertia or 0.0) * body_mass / total)
            for row, (axle, side) in zip(above, wheels, strict=True):
                row.append(side * vehicle.track_width / 2 if (axle >= count) == body else 0.0)
            centres = [[*row, 0.0] for row in centres]
    at_centres = np.array(centres)
    return (at_centres.T * body_masses) @ at_centres + np.diag(inertias), np.array(above), at_centres


def _assemble(
    vehicle: Vehicle, wheels: list[tuple[int, float]], share: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each wheel's contact k, c and m; the attachment; the stacked M, C and K; and the bodies' centres."""
    body_mass, above, centres = _bodies(vehicle, wheels, share)
    keys = ("axle_mass", "suspension_stiffness", "suspension_damping", "tyre_stiffness", "tyre_damping")
    values = list(zip(*map(vehicle.per_axle, keys), strict=True))
    hops = [spring + tyre < mass * _FASTEST_HOP**2 for mass, spring, _, tyre, _ in values]
    sprung = freedom = len(body_mass)
    size = sprung + sum(hops[axle] for axle, _ in wheels)

    # Rows of `links` are the stretch of each tyre's upper end, then of each suspension.
    links, matrices = np.zeros((2, len(wheels), size)), np.zeros((3, size, size))
    contacts, suspensions = [], []
    for wheel, (axle, _) in enumerate(wheels):
        mass, spring, damper, tyre, tyre_damper = (value * share for value in values[axle])
        if hops[axle]:
            links[0, wheel, freedom], links[1, wheel, freedom] = 1.0, -1.0
            links[1, wheel, :sprung] = above[wheel]
            matrices[0, freedom, freedom] = mass
            contacts.append((tyre, tyre_damper, 0.0))
            suspensions.append((spring, damper, 0.0))
            freedom += 1
        else:
            part = 1 / (1 + spring / tyre)  # of the series' stretch that is the suspension's
            links[0, wheel, :sprung] = above[wheel]
            contacts.append((spring * part, damper * part**2 + tyre_damper * (1 - part) ** 2, mass))
            suspensions.append((0.0, 0.0, 0.0))
    rows, constants = links.reshape(-1, size), np.array(contacts + suspensions).T.copy()
    matrices[0, :sprung, :sprung] = body_mass
    matrices[1], matrices[2] = (rows.T * constants[1]) @ rows, (rows.T * constants[0]) @ rows
    for group in _tandems(vehicle, wheels) if vehicle.load_sharing else ():
        stretches = links[1, group]
        for matrix, constant in zip(matrices[2:0:-1], constants[:2, len(wheels) + group], strict=True):
            # A walking beam lets its axles move against each other without stretching the suspension.
            against = np.diag(constant) - np.outer(constant, constant) / (constant.sum() or 1.0)
            matrix -= vehicle.load_sharing * stretches.T @ against @ stretches
    bodies = np.zeros((len(centres), size))
    bodies[:, :sprung] = centres
    return constants[:, : len(wheels)], links[0], matrices, bodies


def _tandems(vehicle: Vehicle, wheels: list[tuple[int, float]]) -> list[np.ndarray]:
    """The wheels on each side of each group of axles."""
    groups = np.cumsum([0, *(spacing > TANDEM_SPACING for spacing in vehicle.axle_spacings)])
    keys = [(groups[axle], side) for axle, side in wheels]
    return [np.flatnonzero([key == own for key in keys]) for own in set(keys) if keys.count(own) > 1]


def _complex_modes(
    mass: Floats, damping: Floats, stiffness: Floats, attachment: Floats, contact: Floats, bodies: Floats
) -> tuple[Complexes, Complexes, Complexes]:
    size, wheels = len(mass), len(attachment)
    if not size:
        return np.zeros(0, complex), np.zeros((0, wheels), complex), np.zeros((wheels, 0), complex)
    per_mass = np.linalg.solve(mass, np.concatenate([-stiffness, -damping, attachment.T], axis=1))
    state = np.eye(2 * size, k=size)
    state[size:] = per_mass[:, : 2 * size]
    poles, vectors = (np.asarray(part, complex) for part in np.linalg.eig(state))
    kept = poles.imag >= 0
    inputs = np.linalg.inv(vectors)[kept, size:] @ per_mass[:, 2 * size :]
    poles = poles[kept]
    outputs = np.concatenate([attachment, bodies]) @ (vectors[:size, kept] * (1 + (poles.imag > 0)))
    outputs[:wheels] *= contact[0, :, None] + contact[1, :, None] * poles
    return poles, inputs, outputs
