"""The `[sensors]` tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from shm.config.base import Factor, Label, Position, Table, Unit
from shm.errors import InputError
from shm.units import SI_UNITS, conversion, is_raw

Quantity = Literal[
    "acceleration",
    "velocity",
    "strain",
    "stress",
    "deflection",
    "rotation",
    "moment",
    "reaction",
    "tension",
    "force",
    "temperature",
]


class Sensor(Table):
    """A measured or predicted reading. Without a place the model does not predict it."""

    quantity: Quantity
    unit: str | None = None
    columns: tuple[str, ...] = ()
    #: Multiplies the logged values: -1 for a sensor mounted or wired against the sign convention.
    gain: Annotated[float, Unit("")] = 1.0
    direction: Literal["vertical", "lateral", "longitudinal"] = "vertical"
    x: Position | None = None
    y: Position = 0.0
    depth: Position | None = None
    #: Above the girder's underside. Two gauges at one place and two heights give the neutral axis.
    height: Position | None = None
    #: False keeps a sensor off the model although its place is known, as one girder's gauge is off a beam.
    modelled: bool = True
    #: The girder, web or stay that carries the sensor, in bridge types that have them.
    member: str | None = None
    #: Its place on a structure that is given node by node.
    node: Label | None = None
    element: Label | None = None
    #: Multiplies the model's reading under a vehicle in each lane; 1 for a lane that is not named.
    distribution: dict[str, Factor] = Field(default_factory=dict)

    @property
    def is_predicted(self) -> bool:
        is_placed = not (self.x is self.member is self.node is self.element is None)
        return is_placed and self.modelled and self.quantity != "temperature"

    @property
    def is_mean(self) -> bool:
        return len(self.columns) > 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.x is not None and (self.node is not None or self.element is not None):
            raise InputError("it is placed twice", "Remove x, or else node and element.", place="x")
        if self.gain == 0:
            raise InputError("the gain is zero", "Use 1, or -1 to reverse the sign.", place="gain")
        if self.unit is not None and is_raw(self.unit):
            remedy = "Give the unit that the values have after gain, and put the calibration factor in gain."
            raise InputError(f"'{self.unit}' is a raw signal, not {self.quantity}", remedy, place="unit")
        if self.unit is not None:
            try:
                conversion(self.unit, SI_UNITS[self.quantity])
            except InputError as error:
                cause = f"{error.cause}, as {self.quantity} needs"
                raise InputError(cause, error.remedy, place="unit") from error
        return self
