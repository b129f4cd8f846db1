"""The values that `shm init` writes for a load test where it was told none.

No result may rest on them unnoticed, so they are odd enough that no real bridge or truck has them.
"""

import math
from collections.abc import Sequence

from shm.config.bridge import Bridge
from shm.units import to_si

AXLE_LOADS, AXLE_SPACINGS = ("57.5 kN", "93.5 kN", "93.5 kN"), ("4.445 m", "1.355 m")
SPANS = ("23.975 m",)


def example_warnings(bridge: Bridge) -> list[str]:
    left = ["the span"] * (bridge.structure is not None and _is_example(bridge.structure.spans, SPANS, "m"))
    for name in dict.fromkeys(run.vehicle for run in bridge.runs):
        vehicle = bridge.vehicles[name]
        left += [f"the axle loads of '{name}'"] * _is_example(vehicle.axle_loads, AXLE_LOADS, "N")
        left += [f"the axle spacings of '{name}'"] * _is_example(vehicle.axle_spacings, AXLE_SPACINGS, "m")
    text = f"The bridge file still has its example values for {', and '.join(left)}. Put in the real ones."
    return [text] if left else []


def _is_example(values: Sequence[float], example: Sequence[str], unit: str) -> bool:
    pairs = zip(values, example, strict=False)
    return len(values) == len(example) and all(
        math.isclose(value, to_si(text, unit)) for value, text in pairs
    )
