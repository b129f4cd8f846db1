"""The `[gauge_rows]` and `[gauge_pairs]` tables: gauges that are read together."""

from typing import Self

from pydantic import Field, model_validator

from shm.config.base import Factor, Length, Table
from shm.errors import InputError


class GaugeRow(Table):
    """One gauge on each girder at one section, from left to right when facing +x."""

    #: One gauge per girder, from the left, facing +x.
    sensors: tuple[str, ...] = Field(min_length=2)
    #: Each girder's modulus times section modulus, to any scale. Default: equal.
    weights: tuple[Factor, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if twice := [name for name in self.sensors if self.sensors.count(name) > 1]:
            raise InputError(f"'{twice[0]}' is in the row twice", "Name each gauge once.", place="sensors")
        if self.weights and len(self.weights) != len(self.sensors):
            cause = f"there are {len(self.weights)} weights for {len(self.sensors)} gauges"
            raise InputError(cause, "Give one for each gauge, or none.", place="weights")
        return self


class GaugePair(Table):
    """Two strain gauges on one section of one girder, `distance` apart in height."""

    #: Two strain gauges on one section, and their difference in height.
    lower: str
    upper: str
    distance: Length

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lower == self.upper:
            raise InputError("both gauges are the same one", "Name two gauges.", place="upper")
        return self
