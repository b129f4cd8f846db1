"""Trucks abreast, as AASHTO LRFD 3.6.1 counts them."""

from collections.abc import Mapping
from itertools import combinations, pairwise

from shm.units import FOOT

WHEEL_GAUGE = 6 * FOOT
#: From a wheel to the curb.
CURB_CLEARANCE = 2 * FOOT
#: Between the middles of two design trucks, whose nearer wheels are then 4 ft apart.
TRUCK_SPACING = 10 * FOOT
#: A truck's own width. Lanes that are closer cannot both hold one.
TRUCK_WIDTH = 8 * FOOT


def multiple_presence(lanes: int) -> float:
    return {1: 1.2, 2: 1.0, 3: 0.85}.get(lanes, 0.65)


def design_lanes(roadway_width: float) -> int:
    """One for each whole 12 ft, and two from 20 ft."""
    feet = round(roadway_width / FOOT, 3)
    return max(int(feet // 12), 2 if feet >= 20 else 1)


def side_by_side(places: Mapping[str, float], count: int) -> list[tuple[str, ...]]:
    """Every group of so many lanes, given with their y, that trucks can fill at once."""
    return [
        group
        for group in combinations(sorted(places, key=places.__getitem__, reverse=True), count)
        if all(places[left] - places[right] > 0.999 * TRUCK_WIDTH for left, right in pairwise(group))
    ]
