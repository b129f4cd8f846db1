"""The `[structure.dampers.NAME]` tables: tuned mass dampers."""

import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from shm.config.base import POSITIVE, Frequency, Label, Mass, Position, Table, Unit
from shm.errors import InputError


#: A tuned mass damper.
class Damper(Table):
    """A mass on a spring and a dashpot. It is placed as a sensor is."""

    #: Its place: `x` and `y`, or a node of your own model.
    x: Position | None = None
    y: Position = 0.0
    node: Label | None = None
    #: Its motion:
    direction: Literal["vertical", "lateral", "longitudinal"] = "vertical"
    #: The moving mass alone.
    # Its frame is part of the deck's mass.
    mass: Mass
    #: Give its frequency on a rigid base, or its spring's stiffness.
    frequency: Frequency | None = None
    stiffness: Annotated[float, POSITIVE, Unit("N/m")] | None = None
    #: Give one of the two.
    damping_ratio: Annotated[float, POSITIVE, Unit("")] | None = None
    dashpot: Annotated[float, POSITIVE, Unit("N s/m")] | None = None

    @property
    def spring_n_m(self) -> float:
        return self.stiffness or self.mass * (2 * math.pi * (self.frequency or 0.0)) ** 2

    @property
    def dashpot_n_s_m(self) -> float:
        return self.dashpot or 2 * (self.damping_ratio or 0.0) * math.sqrt(self.spring_n_m * self.mass)

    def require_on_deck(self, length: float, place: str) -> None:
        """For a bridge that is laid out by its spans."""
        if self.x is None:
            remedy = "Place the damper by x and y."
            raise InputError("this type of bridge has no nodes of yours", remedy, place=f"{place}.node")
        if not 0 <= self.x <= (1 + 1e-9) * length:
            raise InputError(
                f"x = {self.x:g} m is off the deck, which runs from 0 to {length:g} m",
                "Measure x from the first support, and check its unit.",
                place=f"{place}.x",
            )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for what, first, second in (
            ("place", "x", "node"),
            ("spring", "frequency", "stiffness"),
            ("damping", "damping_ratio", "dashpot"),
        ):
            given = sum(getattr(self, key) is not None for key in (first, second))
            if given != 1:
                cause = f"the damper's {what} is {'given twice' if given else 'missing'}"
                raise InputError(cause, f"Give either {first} or {second}.")
        if self.damping_ratio is not None and self.damping_ratio >= 1:
            cause = f"a damping ratio of {self.damping_ratio:g} is too high for the damper to oscillate"
            raise InputError(cause, 'Write 8 % as 0.08 or "8 %".', place="damping_ratio")
        return self
