"""A mode's steady resonance, with the crowd's mass on the deck and with any dampers.

A damper splits a mode into two, which share the load. The guides know only single modes, so the pair is
replaced by the single mode with the same peak: its `damping_ratios` then go wherever a guide uses damping.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shm.assess.footbridge.walkway import DeckMode
from shm.bridges.dampers import ComplexModes, all_poles, coupled_matrices
from shm.records import Floats

PERSON_KG = 70.0
#: The guides count the crowd's mass where it is over this share of the modal mass.
NOTABLE_MASS = 0.05
#: A damper with less of the modal mass than this adds under 0.1 % of damping, however it is tuned.
_LEAST_MASS_RATIO = 1e-5
#: Modes within this factor in frequency are solved together, since they share the damper.
_NEIGHBOURS = 2.0
#: The two peaks lie about half the root of the mass ratio to either side. The sweep goes three times as far.
_SWEEP = np.linspace(-1.5, 1.5, 101)
#: Below this share of the peak the deck is off resonance, which the guides neglect.
_RESONANT = 0.25

Curve = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Resonance:
    """Each row is one density of crowd. Without dampers the sweep is the mode's own frequency."""

    frequencies_hz: Floats  # (densities,): with the crowd, and without dampers
    modal_masses: Floats
    sweep_hz: Floats  # (densities, frequencies)
    #: The greatest acceleration on the walkway, times the modal mass, over the modal force.
    gains: Floats

    @property
    def damping_ratios(self) -> Floats:
        return 1 / (2 * self.gains.max(axis=1))

    def weighted(self, curve: Curve) -> Floats:
        """The gains, as shares of the greatest, times a guide's factor on the load at each frequency."""
        shares = self.gains / self.gains.max(axis=1, keepdims=True)
        return curve(self.sweep_hz) * shares * (shares >= _RESONANT)

    def factor(self, curve: Curve) -> Floats:
        """The guide's factor for the equivalent single mode."""
        return self.weighted(curve).max(axis=1)


def mass_ratios(mode: DeckMode) -> Floats:
    """For every mode of the walkway, the dampers' mass over its modal mass at their places."""
    walkway = mode.walkway
    return np.array([damper.mass for damper in walkway.dampers]) @ walkway.damper_modes**2


def is_damped(mode: DeckMode) -> bool:
    return bool(mass_ratios(mode)[mode.index] > _LEAST_MASS_RATIO)


def counted_mass(mode: DeckMode, densities: Floats, is_counted: bool | None) -> Floats:
    """The crowd's mass in kg/m^2, where it counts. Even a small one detunes a damper."""
    masses = PERSON_KG * densities
    if is_counted is None and not is_damped(mode):
        return masses * (masses * mode.walkway.mass_shares[mode.index] > NOTABLE_MASS)
    return masses * (is_counted is not False)


@dataclass(frozen=True, eq=False)
class CoupledModes:
    """A mode, first, with the dampers that act on it and the modes that share them; for each crowd."""

    indices: list[int]
    #: Its forces and displacements are those of the empty deck's modes.
    system: ComplexModes
    #: (places, modes): the shapes at the crests and troughs of each, where their sum is greatest.
    crests: Floats


def coupled_modes(mode: DeckMode, crowd_kg_m2: Floats) -> CoupledModes:
    walkway, indices = mode.walkway, [mode.index]
    dampers = walkway.dampers if is_damped(mode) else ()
    if dampers:
        is_near = np.abs(np.log(walkway.frequencies_hz / mode.frequency_hz)) < np.log(_NEIGHBOURS)
        sharing = np.flatnonzero(is_near & (mass_ratios(mode) > _LEAST_MASS_RATIO)).tolist()
        indices += [index for index in sharing if index != mode.index]
    scales = (1 + np.outer(crowd_kg_m2, walkway.mass_shares[indices])) ** -0.5
    hz, ratios, at_dampers = (
        values[..., indices]
        for values in (walkway.frequencies_hz, walkway.damping_ratios, walkway.damper_modes)
    )
    matrices = np.array(
        [coupled_matrices(hz * scale, ratios, dampers, at_dampers * scale) for scale in scales]
    )
    loaded = all_poles(matrices[:, 0], matrices[:, 1], len(indices))
    system = ComplexModes(
        loaded.poles, loaded.shapes * scales[:, :, None], loaded.participation * scales[:, None]
    )
    shapes = walkway.shapes[mode.direction][..., indices].reshape(-1, len(indices))
    return CoupledModes(indices, system, shapes[np.union1d(shapes.argmax(axis=0), shapes.argmin(axis=0))])


def resonance(mode: DeckMode, crowd_kg_m2: Floats) -> Resonance:
    growth = 1 + crowd_kg_m2 * mode.walkway.mass_shares[mode.index]
    frequencies, masses = mode.frequency_hz / np.sqrt(growth), mode.modal_mass * growth
    if not is_damped(mode):
        return Resonance(
            frequencies, masses, frequencies[:, None], np.full((len(growth), 1), 0.5 / mode.damping_ratio)
        )
    coupled = coupled_modes(mode, crowd_kg_m2)
    system = coupled.system
    even = frequencies[:, None] * np.exp(np.sqrt(min(mass_ratios(mode)[mode.index], 1.0)) * _SWEEP)
    # A sharp peak could fall between even steps, so the poles' own frequencies are swept too.
    sweep = np.sort(np.hstack([even, system.frequencies_hz.clip(even[:, :1], even[:, -1:])]), axis=1)
    omega = 2 * np.pi * sweep[:, None, :]
    states = system.participation[:, :, :1] / (1j * omega - system.poles[:, :, None])
    accelerations = np.abs(omega**2 * (coupled.crests @ system.shapes @ states)).max(axis=1)
    return Resonance(frequencies, masses, sweep, accelerations * growth[:, None] / mode.amplitude)
