"""Tables of dated observations, such as a frequency history, which lie on no even grid."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np

from shm.errors import InputError
from shm.readers.formats import open_format
from shm.readers.opening import naming, open_content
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


def read_table(path: str | PathLike[str], **options: Unpack[ReadOptions]) -> DatedRows:
    """Read a text, workbook, MATLAB or Parquet table with dated rows. The options are those of `read`."""
    with naming(Path(path)):
        reading = check_options(options)
        reading.needs_dates = True
        table = open_format(open_content(Path(path), reading), reading)
        if not isinstance(table, DataTable) or not table.is_calendar:
            remedy = "Give a table with times such as 2024-01-31 14:00, and name them with --time-column."
            raise InputError("there is no column of dates", remedy)
        _, times, values = zip(*table.blocks(), strict=True)
        columns = zip(table.headings, zip(*values, strict=True), strict=True)
        channels = tuple(
            Channel(name, np.concatenate(parts), None, unit_label(unit)) for (name, unit), parts in columns
        )
        converted = in_si(Record(channels, sample_rate_hz=1.0), reading, path)
    return DatedRows(np.concatenate(times), converted.channels, converted.warnings)
