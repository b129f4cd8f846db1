"""The `[report]` table: what a load test's report says that no measurement can."""

import datetime
from typing import Any, Literal

from pydantic import field_validator

from shm.config.base import Table

Heading = Literal["north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest"]


class ReportDetails(Table):
    #: `si` or `us`. `--units` overrides it.
    units: Literal["si", "us"] = "si"
    #: Text about the bridge.
    owner: str | None = None
    location: str | None = None
    description: str | None = None
    #: Where +x points:
    heading: Heading | None = None
    #: Default: from the data.
    test_date: str | None = None
    #: People's names.
    # A missing preparer is shown as not stated.
    tested_by: str | None = None
    prepared_by: str | None = None
    checked_by: str | None = None
    #: The report's date. Default: today.
    date: str | None = None
    #: Your own, listed first.
    assumptions: tuple[str, ...] = ()

    @field_validator("test_date", "date", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return value.isoformat() if isinstance(value, datetime.date) else value
