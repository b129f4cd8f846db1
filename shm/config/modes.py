"""The `[[modes]]` tables: modes that were identified elsewhere."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from shm.config.base import POSITIVE, Factor, Frequency, Table, Unit
from shm.config.structure.parts import Count
from shm.errors import InputError


#: A mode identified elsewhere.
class GivenMode(Table):
    #: The standard deviation defaults to 0.5 %.
    frequency: Frequency
    frequency_sd: Frequency | None = None
    #: The ratio. Its standard deviation defaults to a quarter of it.
    damping: Annotated[float, POSITIVE, Unit("")] | None = None
    damping_sd: Factor | None = None
    #: Values by sensor, to any scale, and their standard deviation.
    shape: dict[str, Annotated[float, Unit("")]] = Field(default_factory=dict)
    shape_sd: Factor | None = None
    #: Its number in `shm model`. Default: paired by frequency and shape.
    mode: Count | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.damping is not None and self.damping >= 0.3:
            cause = f"a damping ratio of {self.damping:g} is not a bridge's"
            raise InputError(cause, f'For a percentage write "{self.damping:g} %".', place="damping")
        if self.shape and not any(self.shape.values()):
            raise InputError("the shape is zero everywhere", "Correct it, or leave it out.", place="shape")
        return self
