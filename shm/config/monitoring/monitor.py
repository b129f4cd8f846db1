"""The `[monitor]` table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from shm.config.base import Duration, Frequency, Table, Unit
from shm.config.monitoring.sources import InfluxServer, Moment
from shm.errors import InputError

_DAY_S = 86400.0


class ModeSettings(Table):
    #: The sensors for modal identification. Omit those on stays. Default: accelerometers and velocity
    #: sensors, or else all but thermometers.
    sensors: tuple[str, ...] = ()
    #: The band to search. Default: as `shm modes`.
    fmin: Frequency | None = None
    fmax: Frequency | None = None

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.fmin and self.fmax and self.fmin >= self.fmax:
            raise InputError("fmin is not below fmax", "Exchange them.", place="fmin")
        return self


class DriftSettings(Table):
    """The time in which the bridge is taken to be sound."""

    #: The period in which the bridge is assumed sound. By default it starts at the first identified mode and
    #: lasts `baseline` (at least 7 days).
    baseline_from: Moment | None = None
    baseline_until: Moment | None = None
    baseline: Annotated[Duration, Field(ge=7 * _DAY_S)] = 30 * _DAY_S
    #: Sets the control chart's limit.
    false_alarms_per_year: Annotated[float, Field(gt=0, le=100), Unit("")] = 0.5


#: Where results are written.
class InfluxOutput(InfluxServer):
    """With `database` the 1.x API is used, and with `bucket` the v2 API."""

    #: `database` for InfluxDB 1.x, or `bucket` and `org` for 2.x and 3.
    database: str | None = None
    bucket: str | None = None
    org: str | None = None

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if (self.database is None) == (self.bucket is None):
            remedy = "Give database for InfluxDB 1.x, or bucket (and org) for 2.x and 3."
            raise InputError("exactly one of database and bucket is needed", remedy)
        return self


class Monitor(Table):
    #: The analysis interval, from 1 s to a day. Modal identification needs a thousand or more cycles of the
    #: lowest mode.
    window: Annotated[Duration, Field(ge=1, le=_DAY_S)] = 600.0
    #: The store's folder, relative to the bridge file. Default: that file's name with `.store`.
    # The default keeps bridges in one folder apart.
    store: str | None = Field(default=None, min_length=1)
    #: How long waveforms are kept, at least a day. Default: for ever.
    retention: Annotated[Duration, Field(ge=_DAY_S)] | None = None

    modes: ModeSettings = Field(default_factory=lambda: ModeSettings())
    drift: DriftSettings = Field(default_factory=lambda: DriftSettings())
    influxdb: InfluxOutput | None = None
