"""The `[report]` table: what a load test's report says that no measurement can."""

import datetime
from typing import Any, Literal

from pydantic import field_validator

from shm.config.base import Table

Heading = Literal["north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest"]


class ReportDetails(Table):
    units: Literal["si", "us"] = "si"
    owner: str | None = None
    location: str | None = None
    description: str | None = None
    #: Where +x points.
    heading: Heading | None = None
    test_date: str | None = None
    tested_by: str | None = None
    prepared_by: str | None = None
    checked_by: str | None = None
    #: Default: the day on which it is written.
    date: str | None = None
    #: The engineer's own, which are listed before the program's.
    assumptions: tuple[str, ...] = ()

    @field_validator("test_date", "date", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return value.isoformat() if isinstance(value, datetime.date) else value
