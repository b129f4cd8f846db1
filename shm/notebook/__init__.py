"""What every result has in a notebook: a short repr, a table, `to_dataframe()` and `plot()`."""

from shm.notebook.result import Listing, Result, counted, judged
from shm.notebook.tables import Tables, by_name, cells, dated, elapsed, table_of

__all__ = [
    "Listing",
    "Result",
    "Tables",
    "by_name",
    "cells",
    "counted",
    "dated",
    "elapsed",
    "judged",
    "table_of",
]
