"""The force of one person's steps, as harmonics of the pace. Vertical force is positive down."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from shm.errors import InputError, suggest
from shm.records import Floats

Gait = Literal["walking", "running", "jumping"]
GAITS: tuple[Gait, ...] = get_args(Gait)
#: The guides' person, in N.
WEIGHT = 700.0
#: The share of each jump that is spent on the deck. Unconfirmed.
CONTACT_RATIO = 1 / 3
#: Young's walking (CCIP-016): each factor is a + b f, at its harmonic's own frequency f.
_YOUNG = np.array([(-0.41 * 0.95, 0.41), (0.069, 0.0056), (0.033, 0.0064), (0.013, 0.0065)])
_YOUNG_MOST = 0.56
#: Setra and HiVoSS, at half the pace and at the pace.
_SWAY = (0.05, 0.01)
#: ISO 10137. Unconfirmed.
_RUNNING = (1.4, 0.4, 0.1)
_JUMPING_HARMONICS = 4


@dataclass(frozen=True, eq=False)
class Footfall:
    """The force `sum(amplitudes sin(2 pi frequencies t + phases))`, in N, without the steady weight."""

    frequencies_hz: Floats
    amplitudes: Floats
    phases: Floats
    #: The load factors could not be checked against a source, and results should say so.
    is_unconfirmed: bool = False

    def force(self, times: ArrayLike) -> Floats:
        angles = 2 * np.pi * np.multiply.outer(np.asarray(times, dtype=float), self.frequencies_hz)
        return np.sin(angles + self.phases) @ self.amplitudes

    def quadratures(self, times: ArrayLike) -> Floats:
        """(harmonics, 2, times): each harmonic's sine and cosine at its amplitude, to fit unknown phases."""
        angles = 2 * np.pi * np.multiply.outer(self.frequencies_hz, np.asarray(times, dtype=float))
        return self.amplitudes[:, None, None] * np.stack([np.sin(angles), np.cos(angles)], axis=1)


def footfall(
    gait: Gait,
    pace_hz: float,
    *,
    weight: float = WEIGHT,
    direction: str = "vertical",
    factors: Sequence[float] | None = None,
    contact_ratio: float = CONTACT_RATIO,
) -> Footfall:
    """One person's force at so many steps or jumps a second. `factors` are amplitudes over the weight.

    Lateral harmonics are multiples of half the pace, since left and right steps push opposite ways. Only a
    walker has a published lateral force: the other gaits have none, unless `factors` gives one.
    Jumps are half-sine pulses, with one centred on t = 0. The phases of the other gaits are zero, since they
    differ from person to person.
    """
    if gait not in GAITS:
        raise InputError(f"there is no gait '{gait}'", suggest(gait, GAITS))
    if direction not in ("vertical", "lateral"):
        raise InputError(f"there is no {direction} footfall", "Choose vertical or lateral.")
    if not (0 < pace_hz < np.inf and 0 < weight < np.inf and 0 < contact_ratio <= 1):
        remedy = "Give a pace and a weight above zero, and a contact ratio between 0 and 1."
        raise InputError("the pace, weight or contact ratio is out of range", remedy)
    is_vertical = direction == "vertical"
    if factors is not None:
        ratios = np.array(factors, dtype=float)
    elif not is_vertical:
        ratios = np.array(_SWAY if gait == "walking" else ())
    elif gait == "walking":
        harmonics_hz = pace_hz * np.arange(1, len(_YOUNG) + 1)
        ratios = (_YOUNG[:, 0] + _YOUNG[:, 1] * harmonics_hz).clip(0, _YOUNG_MOST)
    else:
        ratios = np.array(_RUNNING) if gait == "running" else _half_sine_series(contact_ratio)
    phase = np.pi / 2 if gait == "jumping" else 0.0
    return Footfall(
        frequencies_hz=(pace_hz if is_vertical else pace_hz / 2) * np.arange(1.0, len(ratios) + 1),
        amplitudes=weight * np.abs(ratios),
        phases=phase + np.pi * (ratios < 0),
        is_unconfirmed=factors is None and gait != "walking",
    )


def _half_sine_series(contact_ratio: float) -> Floats:
    """The cosine series of half-sine pulses of mean 1: 2 cos(pi n a) / (1 - (2 n a)^2), with no 0/0."""
    turns = contact_ratio * np.arange(1, _JUMPING_HARMONICS + 1)
    return np.pi / 2 * (np.sinc(turns - 0.5) + np.sinc(turns + 0.5))
