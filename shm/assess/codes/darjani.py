"""Darjani's (2013) rules for the free vibration, or ringing, that a truck leaves in a simple span, in SI.

Resonance comes at the speeds that make k_b = L f / V a whole number. At those that make k_v = L_v f / V
whole, the heavy axles, L_v apart, reinforce each other.
"""

import math
from dataclasses import dataclass

#: The first ringing range over the crossing's main range, by whole k_b, at the worst k_v (Table 5.3).
_RINGING_RATIOS = {2: 1.05, 3: 0.75, 4: 0.50, 5: 0.35, 6: 0.25, 7: 0.15, 8: 0.10}
#: Equation 7.2 is a parabola fitted to a falling trend. Beyond its vertex it would rise.
GREATEST_K_V = 1.75 / 0.4
GREATEST_DAMPING = 0.05
BEARING_RATIO_LIMIT = 0.05


@dataclass(frozen=True)
class Ringing:
    """Amplitudes by equations 7.1 and 7.2."""

    deflection: float
    velocity: float
    acceleration: float


def k_parameter(length: float, frequency_hz: float, speed: float) -> float:
    """The bridge's periods that pass while a load travels `length`: the span, or an axle spacing."""
    return length * frequency_hz / speed


def nearest_whole(k_b: float) -> int:
    return max(math.floor(k_b + 0.5), 1)


def ringing(
    static_deflection: float, frequency_hz: float, k_b: float, k_v: float, damping_ratio: float = 0.01
) -> Ringing:
    """`static_deflection` is that of one girder under one wheel of the heaviest axle.

    Each point of damping above 1 % takes 1.2 % off the deflection and 10 % off the acceleration (section
    4.2), compounded, up to the 5 % that was studied.
    """
    participation = 0.3 * k_v + 1.2 if k_v <= 2 else 0.2 * k_v**2 - 1.75 * k_v + 4.5
    deflection = 2 / nearest_whole(k_b) * participation * static_deflection
    omega = 2 * math.pi * frequency_hz
    points = 100 * min(damping_ratio, GREATEST_DAMPING) - 1
    return Ringing(deflection * 0.988**points, omega * deflection, 1.05 * omega**2 * deflection * 0.9**points)


def resonant_speeds(length: float, frequency_hz: float, fastest: float, count: int = 4) -> tuple[float, ...]:
    """The highest speeds up to `fastest` that make a k-parameter whole, falling. The first rings most."""
    first = max(math.ceil(k_parameter(length, frequency_hz, fastest)), 1)
    return tuple(length * frequency_hz / whole for whole in range(first, first + count))


def bearing_ratio(flexural_rigidity: float, bearing_stiffness: float, span: float) -> float:
    """Equation 4.43, for one girder on its bearing. Above the limit, the bearings add to the response."""
    return flexural_rigidity * math.pi**3 / (bearing_stiffness * span**3)


def ringing_ratio(k_b: float) -> float | None:
    """None outside the table."""
    return _RINGING_RATIOS.get(nearest_whole(k_b))


def ringing_damage(ratio: float, damping_ratio: float, threshold_ratio: float = 0.0) -> float:
    """The damage of a truck's ringing, in cycles of its main range: equations 5.13 and 5.16.

        (ratio^3 - threshold_ratio^3) / (1 - exp(-6 pi damping_ratio))

    `ratio` is the first ringing range over the main range. Ringing below `threshold_ratio` of the main
    range does no damage.
    """
    return max(ratio**3 - threshold_ratio**3, 0.0) / -math.expm1(-6 * math.pi * damping_ratio)
