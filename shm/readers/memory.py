"""Data that are in memory already. A DataFrame or an ObsPy stream is read by the same rules as a file."""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from shm.errors import InputError, suggest
from shm.notebook import counted
from shm.readers.clock.columns import is_time_name
from shm.readers.formats import open_format
from shm.readers.formats.arrays import SAMPLE_ROWS
from shm.readers.headings import split_heading
from shm.readers.opening import naming, open_content
from shm.readers.options import Reading
from shm.readers.tables import DataTable, Logged
from shm.readers.traces import chosen, line_up
from shm.records import Channel, Record, unit_label
from shm.unit_names import TIME_UNITS, clean_unit, is_unit, quantity_in
from shm.units import SI_UNITS, conversion

if TYPE_CHECKING:
    import obspy
    import pandas as pd

Data: TypeAlias = "str | PathLike[str] | Record | pd.DataFrame | pd.Series | obspy.Stream | obspy.Trace"
#: A row counter mostly rises by one. Any other index of whole numbers says nothing of time.
_COUNTER_SHARE = 0.8


def _is_a(data: Any, module: str, *classes: str) -> bool:
    """Whoever has such an object has imported its library, so it need not be loaded to ask."""
    return isinstance(data, tuple(getattr(sys.modules.get(module), name, ()) for name in classes))


def is_path(data: Any) -> bool:
    return isinstance(data, str | PathLike)


def is_data(data: Any) -> bool:
    in_pandas, in_obspy = (
        _is_a(data, "pandas", "DataFrame", "Series"),
        _is_a(data, "obspy", "Stream", "Trace"),
    )
    return is_path(data) or isinstance(data, Record) or in_pandas or in_obspy


def source_of(data: Any) -> str:
    return fspath(data) if is_path(data) else data.source if isinstance(data, Record) else ""


def not_data(data: Any) -> InputError:
    if isinstance(data, Channel):
        return InputError("a channel has no sample rate", "Give shm.Record((channel,), rate).")
    if hasattr(data, "__array__") or isinstance(data, list | tuple | int | float):
        remedy = 'Give them as shm.Record.from_array(values, rate, unit="g").'
        return InputError("bare numbers have no sample rate or unit", remedy)
    remedy = "Give a data file's path, a Record, a DataFrame or an ObsPy stream."
    remedy += " shm.read_sensors gives a bridge's records." * hasattr(data, "data_files")
    return InputError(f"a {type(data).__name__} cannot be read as data", remedy)


@contextmanager
def reading_of(data: Any) -> Iterator[None]:
    """Put a file's name on what goes wrong. Data in memory come from a program, so flags become keywords."""
    if not is_data(data):
        raise not_data(data)
    try:
        with naming(Path(data) if is_path(data) else source_of(data)):
            yield
    except InputError as error:
        if not is_path(data):
            error.cause, error.remedy = in_keywords(error.cause), in_keywords(error.remedy)
        raise


def in_keywords(text: str) -> str:
    text = re.sub(
        r"--([a-z][a-z-]*)( (?=none|\d|dmy|UTC|microstrain))?",
        lambda flag: f"{flag[1].replace('-', '_')}=",
        text,
    )
    text = re.sub(r"=(none|dmy|microstrain)\b", r'="\1"', text)
    return re.sub(r"\b([Tt])he file\b", r"\1he source", text)


def open_data(data: Any, reading: Reading) -> DataTable | list[Logged]:
    """A file, a table or a stream, with its values as they were logged."""
    if is_path(data):
        return open_format(open_content(Path(data), reading), reading)
    if isinstance(data, Record):
        reading.notes["format"] = "Record"
        reading.warnings |= {text: text for text in data.warnings}
        record = with_options(data, reading)
        reading.unit = None
        return [Logged(replace(record, channels=tuple(map(_as_logged, record.channels))))]
    if _is_a(data, "pandas", "DataFrame", "Series"):
        reading.notes["format"] = "DataFrame"
        return _table(data, reading)
    from shm.readers.formats.seismic import traces_of_stream

    reading.notes["format"] = "ObsPy stream"
    stream = data if hasattr(data, "traces") else [data]
    return line_up(traces_of_stream(stream, reading.stationxml, reading), reading)


def with_options(record: Record, reading: Reading) -> Record:
    """A record is in SI already, so a unit can only be that of the channels which have none."""
    record = record.select(chosen(record.names, reading))
    rate = reading.required_rate() if reading.ignores_times else reading.agreed_rate(record.sample_rate_hz)
    record, unit = replace(record, sample_rate_hz=rate), clean_unit(reading.unit)
    if unit is None:
        return record
    bare = [each.name for each in record.channels if not (each.quantity or is_unit(each.unit or ""))]
    if not bare:
        if any(channel.unit == unit for channel in record.channels):
            return record
        held = "SI" if record.channels[0].quantity else record.channels[0].unit
        cause = f"the record is in {held} already, so {unit} cannot be applied to it"
        raise InputError(cause, "Leave out the unit, or give it where the record is made.")
    channels = (
        Channel(each.name, each.values, unit=unit) if each.name in bare else each for each in record.channels
    )
    return replace(record, channels=tuple(channels))


def _as_logged(channel: Channel) -> Channel:
    if channel.quantity is None:
        return replace(channel, values=channel.values.copy())
    si_unit = SI_UNITS[channel.quantity] or "m/m"
    unit = channel.unit if channel.unit and quantity_in(channel.unit) else si_unit
    scale, offset = conversion(unit, si_unit)
    return Channel(channel.name, (channel.values - offset) / scale, None, unit_label(unit))


def _table(data: "pd.DataFrame | pd.Series", reading: Reading) -> DataTable:
    import pyarrow as pa

    from shm.readers.formats.parquet import table_of_batches

    table = _as_frame(data)
    if table.empty:
        raise InputError("the table is empty", "Give a row for each sample, and a column for each channel.")
    columns = [(name, _as_numbers(str(name), values, reading)) for name, values in table.items()]
    columns = [*_index_columns(table, reading), *columns]
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name, _ in columns
    ]
    arrays = []
    for name, (_, values) in zip(names, columns, strict=True):
        if str(values.dtype).startswith(("pint", "complex")):
            remedy = "Give plain real numbers, with unit=."
            raise InputError(f"column '{name}' holds values of the type {values.dtype}", remedy)
        try:
            arrays.append(pa.array(values, from_pandas=True))
        except (pa.ArrowException, TypeError):  # numbers among texts
            arrays.append(pa.array(list(map(str, values))))
    # Two columns may share a name, and Arrow finds a column by its name.
    whole = pa.table(arrays, names=[str(number) for number in range(len(arrays))])
    return table_of_batches(
        names, whole.schema, lambda rows, wanted: iter(whole.select(wanted).to_batches(rows)), reading
    )


def _as_frame(data: Any) -> "pd.DataFrame":
    return data.to_frame(data.name or "") if _is_a(data, "pandas", "Series") else data


def _as_numbers(name: str, column: "pd.Series", reading: Reading) -> "pd.Series":
    """One word, such as OVER, makes pandas keep a whole column of readings as text."""
    import pandas as pd

    if column.dtype.kind != "O" or not all(
        isinstance(cell, str | Real) for cell in column.dropna().head(SAMPLE_ROWS)
    ):
        return column
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if numbers.count() <= column.count() / 2:
        return column
    if words := int((numbers.isna() & column.notna() & ~column.isin(reading.missing)).sum()):
        reading.warn(f"text {name}", f"'{name}' has {counted(words, 'cell')} of text, taken as missing.")
    return numbers


def _index_columns(table: "pd.DataFrame", reading: Reading) -> list[tuple[Any, Any]]:
    """The index as columns. One of times, or of seconds, is the clock."""
    import pandas as pd

    if isinstance(index := table.index, pd.MultiIndex):
        return [(name or f"level {n}", index.get_level_values(n)) for n, name in enumerate(index.names)]
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if index.dtype.kind in "Mmf":
        name = str(index.name or ("index [s]" if index.dtype.kind == "f" else "index"))
        if split_heading(name).name in (split_heading(str(label)).name for label in table.columns):
            name = f"row {name}"
        reading.time_column = reading.time_column or split_heading(name).name
        return [] if reading.ignores_times else [(name, index)]
    heading = split_heading(str(index.name or ""))
    if index.dtype.kind in "iu" and not (is_time_name(heading.name) or heading.unit in TIME_UNITS):
        # What `dropna` took out is a gap, and must not close up.
        steps = np.diff(np.asarray(index, np.int64))
        has_holes = (steps > 0).all() and (steps > 1).any() and np.mean(steps == 1) > _COUNTER_SHARE
        return [("index", index)] if has_holes else []
    return [(index.name or "index", index)]


def with_unit_headings(table: "pd.DataFrame", units: Mapping[str, str]) -> "pd.DataFrame":
    """The table with each of these columns' units in its heading."""
    if not _is_a(table := _as_frame(table), "pandas", "DataFrame"):
        raise InputError("only a DataFrame takes a unit for each column", "Give one unit for all.")
    headings = {label: split_heading(str(label)) for label in table.columns}
    renamed = {}
    for name, unit in units.items():
        labels = [label for label, heading in headings.items() if name in (label, heading.name)]
        if not labels:
            raise InputError(f"there is no column '{name}'", suggest(str(name), map(str, table.columns)))
        Channel(name, np.empty(0), unit=unit)  # refuses what is no unit
        for label in labels:
            if headings[label].unit not in (None, clean_unit(unit)):
                raise InputError(f"column '{label}' is not in {unit}", "Correct its heading, or its unit.")
            renamed[label] = f"{headings[label].name} [{unit}]"
    return table.rename(columns=renamed)
