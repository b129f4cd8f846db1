"""People on a deck: the force of their steps, and the accelerations that it causes."""

from shm.traffic.people.footfall import GAITS, WEIGHT, Footfall, Gait, footfall
from shm.traffic.people.response import accelerations, modal_accelerations, shapes_under

__all__ = [
    "GAITS",
    "WEIGHT",
    "Footfall",
    "Gait",
    "accelerations",
    "footfall",
    "modal_accelerations",
    "shapes_under",
]
