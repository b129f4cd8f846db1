"""CSV and its relatives, Campbell's TOA5 among them.

TOA5 takes its units from the header, and leaves out `RECORD`. Luna ENLIGHT's peaks give a channel in nm for
each grating, such as `CH1_2`, and a change in their number is an error.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from shm.errors import InputError
from shm.readers import limits
from shm.readers.clock.columns import Roles, assign_roles
from shm.readers.clock.grid import TooFewRowsError
from shm.readers.headings import Heading
from shm.readers.opening import Content
from shm.readers.options import Reading
from shm.readers.tables import DataTable, Rows
from shm.readers.text.decoding import Text, open_text
from shm.readers.text.detection import detected_layout, remembered_layout
from shm.readers.text.layout import Layout
from shm.readers.text.names import wrapped_error
from shm.readers.text.parsing import RowParser
from shm.readers.text.statements import Statements
from shm.unit_names import quantity_in, tidy

_FIRST_LOOK_BYTES = 2**16
_WINTER_AND_SUMMER = datetime(2025, 1, 1), datetime(2025, 7, 1)


def read(content: Content, reading: Reading, *, separator: str | None = None, offset: int = 0) -> DataTable:
    """The table in a text file, from the line that starts at the byte `offset` if that is in the data."""
    text = open_text(content, reading)
    layout, start = _find_data(text, separator, reading)
    reading.note("format", "delimited text")
    _adopt(layout.stated, reading)
    # A column of counts holds no readings.
    columns = [
        replace(column, name="", kind="empty") if index in layout.counts else column
        for index, column in enumerate(layout.columns)
    ]
    if len(columns) == 1 and not columns[0].name:
        columns = [replace(columns[0], name=layout.stated.component or "")]
    roles = _with_unit(assign_roles(columns, reading), layout.stated.unit, reading)
    encoding = "utf-8" if text.is_wide else text.encoding

    def rows(with_values: bool, start: int = start) -> Iterator[Rows]:
        # Without times, only the values tell an empty row from a blank line.
        channels = [*roles.channels, *layout.counts] if with_values or not roles.time else []
        parsed = RowParser(layout, roles.time, channels, encoding, reading).parse(text.blocks(start))
        if layout.stated.samples and not roles.time and not any(column.name for column in columns):
            return _unwrapped(parsed, layout.stated.samples, layout.width)
        return (_without_counts(part, layout) for part in parsed) if channels and layout.counts else parsed

    table = DataTable.of_columns(columns, roles, rows, reading, layout.stated.rate)
    return table if offset <= start else replace(table, rows=lambda with_values: rows(with_values, offset))


def _adopt(stated: Statements, reading: Reading) -> None:
    """What the header states stands in for the options that were not given."""
    reading.date_order = reading.date_order or stated.date_order
    if (
        stated.zone
        and reading.zone
        and any(stated.zone.utcoffset(day) != reading.zone.utcoffset(day) for day in _WINTER_AND_SUMMER)
    ):
        reading.warn("zone", f"The header gives the zone {stated.zone}, but {reading.zone} is used as given.")
    reading.zone = reading.zone or stated.zone


def _with_unit(roles: Roles, unit: str | None, reading: Reading) -> Roles:
    """The header's one unit is not that of a thermometer beside the sensors."""
    bare = {
        index: Heading(name, unit)
        for index, (name, own) in roles.channels.items()
        if unit and own is None and (quantity_in(unit) == "temperature" or "temp" not in name.lower())
    }
    if bare:
        reading.note("unit", f"The unit {unit} is from the header.")
    return replace(roles, channels=roles.channels | bare)


def _unwrapped(parts: Iterator[Rows], stated: int, width: int) -> Iterator[Rows]:
    """The rows, unless the header's number of samples is that of all their cells."""
    count = 0
    for rows in parts:
        count += rows.length
        yield rows
    if count != stated and abs(count * width - stated) < width > 1:
        raise wrapped_error()


def _without_counts(rows: Rows, layout: Layout) -> Rows:
    kept = len(rows.values) - len(layout.counts)
    for values, count in zip(rows.values[kept:], layout.counts.values(), strict=True):
        if (values != count).any():
            raise InputError(
                "the number of peaks on a fibre changes, so the columns pass to other gratings",
                "Export the sensors' values in place of the peaks, or split the file there.",
                place=f"line {rows.lines[int((values != count).argmax())]}",
            )
    return rows._replace(values=rows.values[:kept])


def _find_data(text: Text, separator: str | None, reading: Reading) -> tuple[Layout, int]:
    """The layout, and the byte at which the data begin."""
    for size in (_FIRST_LOOK_BYTES, 4 * limits.LINE_BYTES):
        lines, is_all = text.head(size)
        if len(lines) < 50 and not is_all and size < limits.LINE_BYTES:
            continue
        limits.check_bytes(max(map(len, lines), default=size), limits.LINE_BYTES, "a line")
        # A growing file is read at every append, and soon its first lines no longer change.
        detect = remembered_layout if size == _FIRST_LOOK_BYTES and not is_all else detected_layout
        if layout := detect(lines, separator, reading):
            return layout, text.start + text.length("".join(lines[: layout.skipped]))
        if is_all:
            break
    last = next((line for line in reversed(lines) if line.strip()), "")
    raise TooFewRowsError(
        f"there are no rows of numbers, only lines such as '{tidy(last)[:60]}'",
        "Export the data with a row for each sample and a column for each channel.",
    )
