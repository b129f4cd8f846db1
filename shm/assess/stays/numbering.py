"""Which of a stay's modes some frequencies are. A wrong numbering gives a tension that is far out.

Mode `n` lies near `sqrt(n^2 f0^2 + n^4 c)`, where `c` comes from bending. Each numbering is weighed by its
fit, over the rigidities that a stay of this mass can have, and by how many modes it supposes were missed.
"""

import math

import numpy as np
from numpy.typing import NDArray

from shm.assess.stays.frequencies import SaggingStay
from shm.errors import InputError
from shm.records import Floats

_HIGHEST_MODE = 60
#: Higher modes lie in so nearly the same ratios that their numbers cannot be told.
_HIGHEST_FIRST_MODE = 8
#: Logarithms of the odds against a mode's being missed: below the lowest measured, and between two.
_MISSED_BELOW, _MISSED_BETWEEN = 0.7, 1.5
#: Likewise against a sensor's being at midspan, where it misses every even mode.
_AT_MIDSPAN = 2.0
_CERTAINTY = 0.95
_WORST_FIT = 0.025
_LEAST_SCATTER = 0.005
_NUMBER_THEM = "Number them with --modes, or add the stay's lowest frequencies."


def number_modes(stay: SaggingStay, measured: Floats, frequency_cov: float) -> list[int]:
    """The mode numbers of rising frequencies. It refuses unless one numbering is far the likeliest.

    A single frequency is taken as mode 1, and modes 2, 4 and 6 alone as 1, 2 and 3. A member that is several
    times stiffer than a solid steel bar of its mass is numbered safely only if its rigidity is given.
    """
    if len(measured) == 1:
        return [1]
    bending, weights = _bending_terms(stay)
    scatter = max(frequency_cov, _LEAST_SCATTER)
    odds, misfits = {}, {}
    for numbers in _numberings(measured, bending):
        likelihoods, misfit = _likelihoods(stay, measured, numbers, bending, scatter)
        key = tuple(numbers.tolist())
        odds[key] = float(likelihoods @ weights) * math.exp(-cost_of_missed(numbers))
        misfits[key] = misfit[np.argmax(likelihoods * weights)]
    ranked = sorted(odds, key=odds.__getitem__, reverse=True)
    if not ranked or not odds[ranked[0]] or misfits[ranked[0]] > max(_WORST_FIT, 2 * scatter):
        raise InputError(
            "the frequencies are not spaced as one stay's modes are",
            "Leave out any that belong to the deck or the pylon, or number them with --modes.",
        )
    if odds[ranked[0]] < _CERTAINTY * sum(odds.values()):
        raise InputError(
            f"the frequencies suit both modes {list(ranked[0])} and modes {list(ranked[1])}",
            _NUMBER_THEM,
        )
    if ranked[0][0] > _HIGHEST_FIRST_MODE:
        cause = "the frequencies are so close together that their mode numbers cannot be told"
        raise InputError(cause, _NUMBER_THEM)
    return list(ranked[0])


def _bending_terms(stay: SaggingStay) -> tuple[Floats, Floats]:
    """Values of `c`, each with its weight. Few stays are stiffer than a solid steel bar of their mass."""
    rigidity = stay.flexural_rigidity or stay.as_steel_bar().flexural_rigidity
    shares = np.geomspace(0.5, 2.5, 40) if stay.flexural_rigidity else np.geomspace(0.003, 50, 200)
    terms = shares * math.pi**2 * rigidity / (4 * stay.mass_per_length * stay.length**4)
    return terms, np.minimum(1.5 / shares, 1.0) ** 2


def _numberings(measured: Floats, bending: Floats) -> NDArray[np.int64]:
    """A row for each numbering that some `c` and some number of the highest frequency lead to."""
    terms, highest = (grid.reshape(-1, 1) for grid in np.meshgrid(bending, np.arange(2, _HIGHEST_MODE + 1)))
    string = (measured[-1] / highest) ** 2 - highest**2 * terms
    squares = 2 * measured**2 / (string + np.sqrt(string**2 + 4 * terms * measured**2))
    rows = np.unique(np.rint(np.sqrt(squares[string[:, 0] > 0])).astype(np.int64), axis=0)
    sagging = rows[rows[:, 0] == 2]  # sag can lift mode 1 as far as mode 2
    sagging[:, 0] = 1
    rows = np.unique(np.vstack([rows, sagging]), axis=0)
    is_dense = rows[:, -1] - rows[:, 0] < 3 * len(measured)
    # Modes 2, 4 and 6 cannot be told from 1, 2 and 3, and no place on a stay shows only those.
    is_lowest = np.gcd.reduce(rows, axis=1) == 1
    return rows[is_dense & is_lowest & (np.diff(rows, prepend=0) > 0).all(axis=1)]


def _likelihoods(
    stay: SaggingStay, measured: Floats, numbers: NDArray[np.int64], bending: Floats, scatter: float
) -> tuple[Floats, Floats]:
    """For each `c`, the likelihood of the numbering and its rms misfit."""
    tension = stay.mass_per_length * (2 * stay.length * np.median(measured / numbers)) ** 2
    irvine = (stay if stay.axial_rigidity else stay.as_steel_bar()).irvine(float(tension))
    # Sag raises the odd modes: by this much if it is known, and else by up to this much.
    rise = 0.5 * np.log1p(8 * irvine / (math.pi * numbers) ** 4) * (numbers % 2)
    known, unknown = (1.0, 0.15) if stay.axial_rigidity else (0.4, 0.4)
    trust = 1 / (1 + (unknown * rise / scatter) ** 2)
    level = measured * np.exp(-known * rise)
    stiffening = bending[:, None] * numbers**4
    string = np.average((level**2 - stiffening) / numbers**2, axis=1, weights=trust * (numbers / level) ** 4)
    fitted = np.sqrt(np.maximum(string, 0)[:, None] * numbers**2 + stiffening)
    squares = np.log(fitted / level) ** 2 @ trust / scatter**2
    # One time in five the scatter is three times what is stated, as with a damper on the stay.
    density = 0.8 * np.exp(-squares / 2) + 0.2 * np.exp(-squares / 18) * 3.0 ** (1 - len(measured))
    return density * math.sqrt(trust.prod()), scatter * np.sqrt(squares / len(measured))


def cost_of_missed(numbers: NDArray[np.int64]) -> float:
    """The logarithm of the odds against a record's showing just these modes."""

    def cost(counted: NDArray[np.int64]) -> float:
        between = counted[-1] - counted[0] + 1 - len(counted)
        return float(_MISSED_BELOW * (counted[0] - 1) + _MISSED_BETWEEN * between)

    return min(cost(numbers), _AT_MIDSPAN + cost((numbers + 1) // 2) if (numbers % 2).all() else math.inf)
