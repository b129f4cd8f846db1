"""Where the sensors are on the deck, for drawings."""

from dataclasses import dataclass

from shm.bridges import type_of
from shm.bridges.interface import evenly_spaced
from shm.config import Bridge


@dataclass(frozen=True)
class Place:
    """None is unknown. A place that `is_inferred` follows from a row's order and the girders' spacing."""

    x: float | None
    y: float | None
    is_inferred: bool = False


def sensor_places(bridge: Bridge) -> dict[str, Place]:
    kind, places = type_of(bridge) if bridge.structure else None, {}
    # A gauge lies where a mean that it belongs to does.
    averaged = {column: mean.x for mean in bridge.sensors.values() if mean.is_mean for column in mean.columns}
    for name, sensor in bridge.sensors.items():
        x, y = kind.plan_place(sensor) if kind else (sensor.x, sensor.y)
        has_y = "y" in sensor.model_fields_set or bool(
            kind and sensor.member in {*kind.girder_lines} - {None}
        )
        has_y = has_y or sensor.node is not None or sensor.element is not None
        places[name] = Place(
            averaged.get((sensor.columns or (name,))[0]) if x is None else x, y if has_y else None
        )
    for row in bridge.gauge_rows.values():
        spacing = bridge.assess.girder_spacing or (bridge.deck_width or 0.0) / len(row.sensors)
        if spacing and all(places[name].y is None for name in row.sensors):
            for gauge, y in evenly_spaced(row.sensors, spacing).items():
                places[str(gauge)] = Place(places[str(gauge)].x, y, is_inferred=True)
    return places
