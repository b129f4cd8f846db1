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


#: The model predicts a sensor that has an `x`, `member`, `node` or `element`.
class Sensor(Table):
    """A measured or predicted reading. Without a place the model does not predict it."""

    #: What it measures:
    quantity: Quantity
    #: Required if the data give none. For raw signals, the unit after `gain`.
    unit: str | None = None
    #: The data columns to average. Default: the sensor's name.
    # A run that lacks one of them is left out of this sensor, with a warning.
    columns: tuple[str, ...] = ()
    #: Multiplies logged values: a calibration factor, or -1 for reversed wiring.
    gain: Annotated[float, Unit("")] = 1.0
    #: The axis measured, which selects the comfort limit:
    direction: Literal["vertical", "lateral", "longitudinal"] = "vertical"
    #: Its place on the deck.
    x: Position | None = None
    y: Position = 0.0
    #: A gauge's distance below the neutral axis. With a section or box, the default is the underside.
    depth: Position | None = None
    #: Above the girder's underside. Two heights at one place give the neutral axis.
    height: Position | None = None
    #: False stops the model predicting it. Use this for one girder's gauge on a beam model.
    modelled: bool = True
    #: Its girder, web, pylon or stay. `all` averages the girders or webs.
    member: str | None = None
    #: Its place on your own model.
    node: Label | None = None
    element: Label | None = None
    #: Factors on the model's reading, by lane: `{east = 1.2}`. Default: 1.
    # A plain beam cannot tell lanes apart in any other way.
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
