"""Lateral lock-in: walkers on a swaying deck push in step with its velocity, and so cancel its damping."""

import numpy as np

from shm.assess.footbridge.resonance import Resonance
from shm.assess.footbridge.walkway import DeckMode
from shm.config.footbridge import Footbridge

#: One walker's lateral force over the deck's velocity, in N s/m, from Dallard. Unconfirmed.
COEFFICIENT = 300.0
#: It was measured on modes in this range.
TESTED_HZ = (0.5, 1.1)
#: It is applied over that of Setra's first lateral harmonic. No guide says what walkers do to a slower mode.
LOWEST_HZ, HIGHEST_HZ = 0.3, 1.3


def critical_people(mode: DeckMode, empty: Resonance, settings: Footbridge) -> float:
    """Spread evenly over the walkway; infinite for a mode to which the formula is not applied."""
    if mode.direction != "lateral" or not LOWEST_HZ <= mode.frequency_hz <= HIGHEST_HZ:
        return np.inf
    return dallard(mode, empty, settings)


def dallard(mode: DeckMode, empty: Resonance, settings: Footbridge) -> float:
    """For a sine this is `8 pi zeta M f / k`."""
    dashpot = 4 * np.pi * mode.frequency_hz * empty.damping_ratios[0] * mode.modal_mass
    return float(dashpot / ((settings.lock_in_coefficient or COEFFICIENT) * mode.mean_square))
