"""Modes that a tuned mass damper changes. What is measured of them belongs to the damper as well."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shm.bridges.dampers import complex_modes
from shm.modal import ModalResult
from shm.updating.forward import ModelState

#: Of a mode's frequency. A damper that moves its pole by less changes neither it nor the damping measurably.
_LEAST_SHIFT = 0.002
#: With this much damping a peak is so broad that the model's own frequency will do.
_BROAD = 0.03
#: In the logarithm of frequency. A damper splits its mode by less, with the model's error allowed for.
_NEAR = 0.3


@dataclass(frozen=True)
class DampedModes:
    """By their numbers in the stated bridge."""

    changed: Sequence[int]
    broad: Sequence[int]
    frequencies_hz: Sequence[float]

    @classmethod
    def of(cls, state: ModelState) -> "DampedModes":
        if not state.model.dampers:
            return cls((), (), ())
        whole = complex_modes(state.model)
        hz, ratios = state.model.frequencies_hz[state.order], state.model.damping_ratios[state.order]
        bare = 2 * np.pi * hz * (1j * np.sqrt(1 - ratios**2) - ratios)
        apart = np.abs(bare[:, None] - whole.poles) / np.abs(bare)[:, None]
        changed = np.flatnonzero(apart.min(axis=1) > _LEAST_SHIFT)
        is_broad = whole.damping_ratios[apart.argmin(axis=1)[changed]] > _BROAD
        return cls(changed.tolist(), changed[is_broad].tolist(), hz[changed].tolist())

    def set_aside(self, measured: ModalResult) -> ModalResult:
        """With the measured modes that may be these marked as local, so that none is paired."""
        modes = (
            replace(mode, local=True)
            if any(abs(np.log(mode.frequency_hz / hz)) < _NEAR for hz in self.frequencies_hz)
            else mode
            for mode in measured.modes
        )
        return replace(measured, modes=tuple(modes))

    @property
    def warnings(self) -> list[str]:
        if not self.changed:
            return []
        near = ", ".join(f"{hz:.3g}" for hz in self.frequencies_hz)
        return [
            f"A tuned mass damper changes the modes near {near} Hz, so no measured mode is fitted to them. "
            "To fit them, measure with the dampers locked, and give only their mass in the bridge file."
        ]
