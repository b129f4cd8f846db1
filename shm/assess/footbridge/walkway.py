"""A bridge's modes over the strip of deck that people walk on, whatever its type."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from shm.bridges import ModalModel
from shm.bridges.modal_model import TunedMass
from shm.config.footbridge import Direction
from shm.records import Floats

#: Simpson's rule across the walkway. It is exact for a deck that lifts and twists about its middle.
ACROSS = np.array([1, 4, 2, 4, 2, 4, 2, 4, 1]) / 24
#: A mode's lesser direction is checked if it moves by this share of the greater. Its response is then 1 %.
_LEAST_COMPONENT = 0.1
#: In kg. A mode with a greater modal mass leaves the walkway still: it is a pylon's, or a lengthwise one.
_IMMOVABLE = 1e9
#: Frequencies this close are one, to the solver's accuracy.
_SAME_FREQUENCY = 1e-6
_FINGERPRINT_PLACES = np.linspace(0, 1, 120)[1:-1]


@dataclass(frozen=True, eq=False)
class Walkway:
    """The modes of the empty deck without its dampers, for unit modal mass."""

    frequencies_hz: Floats
    damping_ratios: Floats
    x: Floats
    y: Floats
    width: float
    shapes: dict[Direction, Floats]  # (y, x, modes)
    dampers: tuple[TunedMass, ...]
    damper_modes: Floats  # (dampers, modes)

    @classmethod
    def of(cls, model: ModalModel, width: float, *, sways: bool) -> Self:
        """Unless the model `sways`, its lateral shapes are only a twisting deck's, and are left out."""
        shapes: dict[Direction, Floats] = {"vertical": model.shapes}
        if sways and model.lateral_shapes is not None:
            shapes["lateral"] = model.lateral_shapes
        at_dampers = (
            np.empty((0, len(model.frequencies_hz))) if model.damper_modes is None else model.damper_modes
        )
        modes = model.frequencies_hz, model.damping_ratios
        return cls(*modes, model.stations, model.tracks, width, shapes, model.dampers, at_dampers)._unmixed()

    def _unmixed(self) -> Self:
        """A tube has a vertical and a lateral mode at one frequency, and a solver gives any mixture of them.

        Each would then show only a part of the response, so they are turned until they are apart.
        """
        hz, turn = self.frequencies_hz, np.eye(len(self.frequencies_hz))
        for group in np.split(np.arange(len(hz)), np.flatnonzero(np.diff(hz) > _SAME_FREQUENCY * hz[1:]) + 1):
            if len(group) > 1:
                own = self.shapes["vertical"][..., group]
                turn[np.ix_(group, group)] = np.linalg.eigh(
                    self.integral(own[..., None] * own[..., None, :])
                )[1]
        shapes = {direction: shape @ turn for direction, shape in self.shapes.items()}
        return replace(self, shapes=shapes, damper_modes=self.damper_modes @ turn)

    @property
    def length(self) -> float:
        return float(self.x[-1])

    @property
    def area(self) -> float:
        return self.length * self.width

    def integral(self, values: Floats) -> Floats:
        """Over the walkway's area, of values whose first two axes are y and x."""
        across = ACROSS if len(self.y) > 1 else np.ones(1)
        return self.width * np.trapezoid(np.tensordot(across, values, 1), self.x, axis=0)

    @cached_property
    def mass_shares(self) -> Floats:
        """What 1 kg on each square metre adds to each modal mass, as a share of it."""
        return np.sum([self.integral(shape**2) for shape in self.shapes.values()], axis=0)

    @cached_property
    def amplitudes(self) -> dict[Direction, Floats]:
        return {direction: np.abs(shape).max(axis=(0, 1)) for direction, shape in self.shapes.items()}

    def moving(self, direction: Direction) -> list[int]:
        """The modes that move the walkway that way."""
        if direction not in self.shapes:
            return []
        own, greatest = self.amplitudes[direction], np.max(list(self.amplitudes.values()), axis=0)
        return np.flatnonzero((own >= _LEAST_COMPONENT * greatest) & (own**2 * _IMMOVABLE > 1)).tolist()

    def places_of(self, reference: "Walkway") -> np.ndarray:
        """For each mode of another model of the bridge, the one here that is most like it."""
        return linear_sum_assignment(np.abs(reference._fingerprints.T @ self._fingerprints), maximize=True)[1]

    @cached_property
    def _fingerprints(self) -> Floats:
        places = np.searchsorted(self.x, _FINGERPRINT_PLACES * self.length)
        return np.vstack([shape[:, places].reshape(-1, shape.shape[-1]) for shape in self.shapes.values()])

    def with_modes(self, modes: np.ndarray) -> Self:
        return replace(
            self,
            frequencies_hz=self.frequencies_hz[modes],
            damping_ratios=self.damping_ratios[modes],
            shapes={direction: shape[..., modes] for direction, shape in self.shapes.items()},
            damper_modes=self.damper_modes[:, modes],
        )

    def with_mass_changed_to(self, frequencies_hz: Floats) -> Self:
        """At other frequencies, with each mode's flexibility kept, as an update tunes a model."""
        ratios = frequencies_hz / self.frequencies_hz
        return replace(
            self,
            frequencies_hz=frequencies_hz,
            shapes={direction: shape * ratios for direction, shape in self.shapes.items()},
            damper_modes=self.damper_modes * ratios,
        )


@dataclass(frozen=True, eq=False)
class DeckMode:
    """One mode's motion in one direction."""

    walkway: Walkway
    index: int
    direction: Direction

    @property
    def frequency_hz(self) -> float:
        return float(self.walkway.frequencies_hz[self.index])

    @property
    def damping_ratio(self) -> float:
        return float(self.walkway.damping_ratios[self.index])

    @property
    def shape(self) -> Floats:
        return self.walkway.shapes[self.direction][..., self.index]

    @property
    def amplitude(self) -> float:
        return float(self.walkway.amplitudes[self.direction][self.index])

    @property
    def modal_mass(self) -> float:
        """In kg, for a shape whose greatest value on the walkway is 1."""
        return self.amplitude**-2

    @cached_property
    def antinode(self) -> tuple[int, int]:
        """Its indices in y and x. Where the walkway moves alike across its width, the middle is taken."""
        size = np.abs(self.shape)
        track, station = map(int, np.unravel_index(size.argmax(), size.shape))
        middle = len(size) // 2
        return (middle if np.isclose(size[middle, station], size[track, station]) else track), station

    @cached_property
    def mean(self) -> float:
        """Of the shape's magnitude over the walkway, as a share of its greatest: 2 / pi for a sine."""
        return float(self.walkway.integral(np.abs(self.shape))) / (self.walkway.area * self.amplitude)

    @cached_property
    def mean_square(self) -> float:
        """Likewise: 1 / 2 for a sine."""
        return float(self.walkway.integral(self.shape**2)) / (self.walkway.area * self.amplitude**2)

    def at_frequency(self, frequency_hz: float) -> Self:
        """As a change of stiffness would leave it."""
        frequencies = self.walkway.frequencies_hz.copy()
        frequencies[self.index] = frequency_hz
        return replace(self, walkway=replace(self.walkway, frequencies_hz=frequencies))

    def with_damper(self, damper: TunedMass, place: tuple[int, int]) -> Self:
        """With one more damper, which acts in this direction at these indices in y and x."""
        walkway = self.walkway
        rows = np.vstack([walkway.damper_modes, walkway.shapes[self.direction][place]])
        return replace(self, walkway=replace(walkway, dampers=(*walkway.dampers, damper), damper_modes=rows))
