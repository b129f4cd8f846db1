"""Tables of dated observations, such as a frequency history, which lie on no even grid."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from shm.errors import InputError
from shm.readers.memory import Data, open_data, reading_of, source_of
from shm.readers.options import ReadOptions, check_options
from shm.readers.reading import in_si
from shm.readers.tables import DataTable
from shm.records import Channel, Integers, Record, unit_label


@dataclass(frozen=True, eq=False)
class DatedRows:
    """A table's rows in the file's order, with any repeats. Values are in SI where the unit is known."""

    #: UTC nanoseconds since 1970.
    times_ns: Integers
    channels: tuple[Channel, ...]
    warnings: tuple[str, ...]


def read_table(path: Data, **options: Unpack[ReadOptions]) -> DatedRows:
    """Read dated rows from text, a workbook, MATLAB, Parquet or a DataFrame, with the options of `read`."""
    with reading_of(path):
        reading = check_options(options)
        reading.needs_dates = True
        table = open_data(path, reading)
        if not isinstance(table, DataTable) or not table.is_calendar:
            remedy = "Give a table with times such as 2024-01-31 14:00, and name them with --time-column."
            raise InputError("there is no column of dates", remedy)
        _, times, values = zip(*table.blocks(), strict=True)
        columns = zip(table.headings, zip(*values, strict=True), strict=True)
        channels = tuple(
            Channel(name, np.concatenate(parts), None, unit_label(unit)) for (name, unit), parts in columns
        )
        converted = in_si(Record(channels, sample_rate_hz=1.0), reading, source_of(path))
    return DatedRows(np.concatenate(times), converted.channels, converted.warnings)
