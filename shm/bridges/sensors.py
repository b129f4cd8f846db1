"""Checks of a sensor against the model that must predict it."""

from collections.abc import Sequence

import numpy as np

from shm.bridges.sections import SectionProperties, modulus_of
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.config.structure.sections import Girder
from shm.errors import InputError

MOTIONS = ("deflection", "velocity", "acceleration")


def predicted(bridge: Bridge) -> dict[str, Sensor]:
    return {name: sensor for name, sensor in bridge.sensors.items() if sensor.is_predicted}


def reads_sway(bridge: Bridge) -> bool:
    """Whether the model predicts a lateral accelerometer, which people's lateral forces would move."""
    return any(
        sensor.quantity == "acceleration" and sensor.direction == "lateral"
        for sensor in predicted(bridge).values()
    )


def unpredictable(name: str, cause: str, remedy: str = "") -> InputError:
    otherwise = "emove its place, so that it is measured but not predicted."
    return InputError(
        cause, f"{remedy}, or r{otherwise}" if remedy else f"R{otherwise}", place=f"sensors.{name}"
    )


def position(name: str, sensor: Sensor, length: float) -> float:
    if sensor.x is None:
        raise InputError("the sensor has no x", "Add its distance along the deck.", place=f"sensors.{name}")
    return min(max(sensor.x, 0.0), length)


def strain_per_moment(name: str, sensor: Sensor, girder: Girder, there: SectionProperties) -> float:
    """Or stress, as the sensor asks, before zones. Without a depth, on the section's underside."""
    if sensor.direction == "lateral":
        raise unpredictable(name, f"a girder has no lateral {sensor.quantity} to predict")
    if sensor.depth is None and girder.section is None:
        raise unpredictable(name, "the gauge has no depth", "Add its depth below the neutral axis")
    modulus = modulus_of(girder) if sensor.quantity == "stress" else 1.0
    if modulus is None:
        raise unpredictable(name, "stress needs the girder's modulus", "Add modulus beside flexural_rigidity")
    depth = there.bottom if sensor.depth is None else sensor.depth
    return float(np.divide(modulus * depth, there.frame.flexural))


def support_under(name: str, x: float, supports: Sequence[float]) -> int:
    nearest = min(range(len(supports)), key=lambda index: abs(supports[index] - x))
    if abs(supports[nearest] - x) > max(0.01, 1e-3 * supports[-1]):
        places = ", ".join(f"{place:g}" for place in supports)
        raise unpredictable(name, f"there is no support at x = {x:g} m", f"Put it at one of {places} m")
    return nearest
