"""The `[priors]` and `[update]` tables."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from shm.config.base import Duration, Factor, Frequency, Table, Unit
from shm.errors import InputError


class Prior(Table):
    """Lognormal with `cov`, normal with `sd`, or uniform between `low` and `high`."""

    #: Lognormal, with this coefficient of variation. The file's value is the median.
    cov: Factor | None = None
    #: Or normal about the file's value, with this standard deviation.
    sd: float | str | None = None
    #: Or uniform between these.
    low: float | str | None = None
    high: float | str | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key, value in self if value is not None}
        if given not in ({"cov"}, {"sd"}, {"low", "high"}):
            raise InputError(
                "a prior takes one of three forms",
                "Write { cov = 0.3 }, { sd = 0.1 } or { low = 1, high = 2 }.",
            )
        return self


class UpdateSettings(Table):
    #: Filters accelerations before comparison. Capped at 0.4 of the slowest sample rate.
    low_pass: Frequency = 30.0
    #: The standard deviation of the relative stiffness change that weather causes.
    seasonal_change: Annotated[float, Field(gt=0, le=0.5), Unit("")] = 0.04
    #: Whether the monitor updates the model, and the routine interval.
    automatic: bool = True
    every: Duration = 30 * 86_400.0
