"""Groups and crowds by the UK National Annex to EN 1991-2, NA.2.44. It takes the deck as empty.

The tables are readings of its figures by DynSys (R. Hollamby) and by AidenDarv/footbridge-vibration.
"""

from typing import Literal

import numpy as np

from shm.assess.footbridge.lock_in import LOWEST_HZ
from shm.assess.footbridge.resonance import PERSON_KG, Curve, Resonance, coupled_modes
from shm.assess.footbridge.walkway import DeckMode
from shm.config.footbridge import UkAnnex
from shm.records import Floats
from shm.traffic.people.response import pole_responses

Gait = Literal["walking", "jogging"]
#: One person's force in N, and speed in m/s.
_GAITS = {"walking": (280.0, 1.7), "jogging": (910.0, 3.0)}
#: By class of bridge: the people in a group, and a crowd's density.
GROUPS = {"walking": {"A": 2, "B": 4, "C": 8, "D": 16}, "jogging": {"A": 0, "B": 1, "C": 2, "D": 4}}
CROWDS = {"A": 0.0, "B": 0.4, "C": 0.8, "D": 1.5}
#: A denser crowd slows down, and loads the deck no more.
_DENSEST = 1.0
_LIMITS = (0.5, 2.0)
_SINE_MEAN = 0.637

#: Frequency, and k for walking and for jogging.
_K = np.array([
    (0.0, 0, 0), (0.6, .03, 0), (0.8, .08, 0), (1.0, .24, .01), (1.2, .44, .04), (1.4, .72, .15),
    (1.6, .93, .30), (1.8, 1.00, .55), (2.0, 1.00, .87), (2.1, .97, 1.01), (2.2, .90, 1.11), (2.4, .65, 1.16),
    (2.6, .40, 1.12), (2.8, .25, .93), (3.0, .28, .64), (3.2, .32, .36), (3.4, .34, .16), (3.6, .36, .10),
    (3.8, .36, .13), (4.0, .35, .16), (4.5, .28, .21), (5.0, .18, .22), (5.5, .13, .18), (6.0, .115, .11),
    (6.5, .098, .04), (7.0, .08, .03), (8.0, .02, .02),
])  # fmt: skip
#: The corrected curves of PD 6688-2, by logarithmic decrement and effective span. With no span to spread
#: over, a group is in step: the first column.
_DECREMENTS = np.array([0.0, 0.04, 0.08, 0.12, 0.16, 0.20])
_SPANS = np.array([0, 10, 12, 15, 20, 30, 40, 60, 100, 200, 300])
_GROUP_GAMMA = np.array([
    (1, .685, .615, .534, .432, .312, .242, .167, .100, .048, .030),
    (1, .712, .646, .568, .476, .372, .315, .255, .205, .167, .155),
    (1, .736, .673, .599, .518, .428, .385, .338, .302, .274, .268),
    (1, .756, .696, .626, .554, .480, .447, .413, .386, .368, .366),
    (1, .773, .715, .651, .588, .528, .506, .483, .465, .449, .445),
    (1, .785, .730, .671, .615, .575, .560, .545, .532, .520, .513),
])  # fmt: skip
_CROWD_GAMMA = np.array([(0.0, 0.04, 0.092, 0.15, 0.20), (0.0, 0.052, 0.114, 0.177, 0.229)])
#: The figures end at this damping ratio.
MOST_DAMPING = float(_DECREMENTS[-1] / (2 * np.pi))
#: Frequency, and the mass damping parameter below which a crowd makes a lateral mode unstable.
_BOUNDARY = np.array([
    (0.4, .79), (0.5, .67), (0.6, .58), (0.7, .51), (0.8, .45), (0.9, .40), (1.0, .34), (1.1, .29),
    (1.2, .22), (1.3, .16), (1.4, .11), (1.5, .07),
])  # fmt: skip
_STABLE_ABOVE_HZ = float(_BOUNDARY[-1, 0])


def limit(annex: UkAnnex) -> float:
    return float(np.clip(annex.k1 * annex.k2 * annex.k3 * annex.k4, *_LIMITS))


def _k(gait: Gait, annex: UkAnnex) -> Curve:
    given, column = (annex.k_walking, 1) if gait == "walking" else (annex.k_jogging, 2)
    values = _K[:, column] if given is None else np.full(len(_K), given)
    return lambda hz: np.interp(hz, _K[:, 0], values, right=0.0)


def _gamma(damping_ratio: float, decrements: Floats, values: Floats) -> float:
    """Beyond the figure it goes straight on, up to 1. The curves flatten, so that is on the safe side."""
    decrement = 2 * np.pi * damping_ratio
    slope = (values[-1] - values[-2]) / (decrements[-1] - decrements[-2])
    return min(
        float(np.interp(decrement, decrements, values) + slope * max(decrement - decrements[-1], 0)), 1.0
    )


def crowd_peaks(mode: DeckMode, densities: Floats, empty: Resonance, annex: UkAnnex) -> Floats:
    ratio = float(empty.damping_ratios[0])
    gamma = annex.gamma_crowd or _gamma(ratio, *_CROWD_GAMMA)
    people = densities.clip(max=_DENSEST) * mode.walkway.area
    # The annex's lambda, 0.637 S_eff / S, is the shape's mean magnitude.
    load = (
        1.8 * _GAITS["walking"][0] * empty.factor(_k("walking", annex)) * np.sqrt(gamma * people / mode.mean)
    )
    return load * mode.mean / (2 * ratio * mode.modal_mass)


def group_factor(mode: DeckMode, people: int, empty: Resonance, annex: UkAnnex) -> float:
    """A group's force over one person's."""
    span = mode.walkway.length * mode.mean / _SINE_MEAN
    by_damping = np.array([np.interp(span, _SPANS, row) for row in _GROUP_GAMMA])
    gamma = annex.gamma_group or _gamma(float(empty.damping_ratios[0]), _DECREMENTS, by_damping)
    return float(np.sqrt(1 + gamma * (people - 1)))


def crossing_peak(mode: DeckMode, gait: Gait, empty: Resonance, annex: UkAnnex) -> float:
    """Of one person who crosses either way along the line that moves most, in step with each resonance.

    With the force written as `exp(i omega t)`, the response's envelope has the poles less `i omega`. It
    varies only as fast as the shape does, so few steps follow it at any frequency.
    """
    (force, speed), walkway, k = _GAITS[gait], mode.walkway, _k(gait, annex)
    weighted = np.pad(empty.weighted(k)[0], 1)
    paces = empty.sweep_hz[0, (weighted[1:-1] > weighted[:-2]) & (weighted[1:-1] >= weighted[2:])]
    if not len(paces):
        return 0.0
    coupled = coupled_modes(mode, np.zeros(1))
    poles, shapes, participation = (
        coupled.system.poles[0],
        coupled.system.shapes[0],
        coupled.system.participation[0],
    )
    x, step = np.linspace(0, walkway.length, len(walkway.x), retstep=True)
    line = walkway.shapes["vertical"][mode.antinode[0]]
    onward = np.array([np.interp(x, walkway.x, line[:, index]) for index in coupled.indices])
    loads, peaks = np.stack([onward, onward[:, ::-1]]), []
    for hz in paces:
        states = pole_responses(poles - 2j * np.pi * hz, participation, float(step) / speed, loads)
        peaks.append(k(hz) * np.abs(coupled.crests @ (shapes * poles**2 @ states + loads)).max())
    return force * float(max(peaks))


def stable_density(mode: DeckMode, empty: Resonance) -> float:
    """The density at which `D = m zeta / (crowd's mass)` falls to the boundary, with both masses modal."""
    if not LOWEST_HZ <= mode.frequency_hz < _STABLE_ABOVE_HZ:
        return np.inf
    (first_hz, first), hz = _BOUNDARY[0], mode.frequency_hz
    # Below the figure it rises as Dallard's does, with the period.
    boundary = np.interp(hz, *_BOUNDARY.T) if hz >= first_hz else first * first_hz / hz
    crowd_mass = PERSON_KG * mode.walkway.area * mode.mean_square
    return float(mode.modal_mass * empty.damping_ratios[0] / (boundary * crowd_mass))
