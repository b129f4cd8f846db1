"""A data file, a table or a stream as records."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Unpack

from shm.errors import InputError, listed
from shm.readers.memory import Data, is_data, not_data, open_data, reading_of, source_of, with_options
from shm.readers.options import Reading, ReadOptions, check_options
from shm.readers.tables import DataTable, Logged, in_pieces
from shm.readers.traces import line_up
from shm.records import Channel, Record, unit_label
from shm.unit_names import clean_unit, is_unit, quantity_in
from shm.units import SI_UNITS, conversion

#: A foil gauge breaks at about 5 %.
_MOST_STRAIN = 0.1


def read(
    path: Data,
    *,
    channels: Sequence[str] | None = None,
    rate: float | str | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    time_column: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Sequence[float | str] | None = None,
    stationxml: str | PathLike[str] | None = None,
) -> Record:
    """Read a data file of any known format, in SI where the unit is known. Missing samples are NaN.

    `path` may also be a DataFrame, an ObsPy stream or a record. The options say what the data do not:

    - `channels`: the ones to read, in this order.
    - `rate`: the sample rate, in Hz.
    - `unit`: of the channels, in place of what the file says.
    - `timezone`: of times that carry none, as `"Europe/Berlin"` or `"UTC+01:00"`. By default UTC.
    - `time_column`: its name, or `"none"` to go by `rate` alone.
    - `date_order`, `decimal`, `encoding`: for text that can be read in more than one way.
    - `sheet`: the sheet of a workbook, file of a zip, group of a TDMS file or variable of a MATLAB file.
    - `missing`: further numbers or words that mark a missing sample.
    - `stationxml`: the file with the sensitivities of seismic channels.

    Of a file with several sample rates, the fastest channels are read, with a warning.
    """
    options = ReadOptions(
        channels=channels, rate=rate, unit=unit, timezone=timezone, time_column=time_column,
        date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet, missing=missing,
        stationxml=stationxml,
    )  # fmt: skip
    with reading_of(path):
        reading = check_options(options)
        if isinstance(path, Record):
            return with_options(path, reading)
        return in_si(_fastest(read_logged(path, reading), reading), reading, source_of(path))


def read_all(path: Data, **options: Unpack[ReadOptions]) -> tuple[Record, ...]:
    """As `read`, with a record for each sample rate in the file, the fastest first."""
    with reading_of(path):
        reading = check_options(options)
        if isinstance(path, Record):
            return (with_options(path, reading),)
        return tuple(in_si(part.record, reading, source_of(path)) for part in read_logged(path, reading))


def read_chunks(path: Data, **options: Unpack[ReadOptions]) -> Iterator[Record]:
    """What `read` gives, in consecutive pieces. Each warning comes once, on the first piece after its cause.

    Delimited text and Parquet whose rows are in order take the same memory at any length.

    Both are read twice, first for the times, and a piece holds about 16 MB. A clock with repeats or scatter
    needs memory for every row's time. Rows that must be sorted or interpolated, and the other formats, are
    loaded whole.
    """
    with reading_of(path):
        reading = check_options(options)
        if isinstance(path, Record):
            yield with_options(path, reading) if options else path
            return
        opened = open_data(path, reading)
        pieces = opened.chunks() if isinstance(opened, DataTable) else in_pieces(_fastest(opened, reading))
        told = 0
        for piece in pieces:
            record = in_si(piece, reading, source_of(path))
            yield replace(record, warnings=record.warnings[told:])
            told = len(record.warnings)


def each_of(data: "Data | Iterable[Data]") -> Iterable[Data]:
    """One source of data, or several, as several."""
    if is_data(data):
        return [data]
    if (
        hasattr(data, "__array__")
        or isinstance(data, Mapping)
        or hasattr(data, "data_files")
        or not isinstance(data, Iterable)
    ):
        raise not_data(data)
    return data


def as_record(data: Data, **options: Unpack[ReadOptions]) -> Record:
    """What an analysis is given, as a record. One that needs no option costs nothing."""
    return data if isinstance(data, Record) and not options else read(data, **options)


def records_from_stream(
    stream: Iterable[Any], *, stationxml: Any = None, unit: str | None = None
) -> tuple[Record, ...]:
    """An ObsPy `Stream` as a record for each sample rate. `stationxml` is a path or an `Inventory`."""
    from shm.readers.formats.seismic import traces_of_stream

    reading = check_options({"unit": unit})
    traces = [trace for trace in traces_of_stream(stream, stationxml, reading) if len(trace.values)]
    return tuple(in_si(part.record, reading, "") for part in line_up(traces, reading)) if traces else ()


def read_logged(data: Data, reading: Reading) -> list[Logged]:
    opened = open_data(data, reading)
    return [opened.whole()] if isinstance(opened, DataTable) else opened


def _fastest(parts: Sequence[Logged], reading: Reading) -> Record:
    fastest, *slower = (part.record for part in parts)
    if slower:
        rates = [f"{', '.join(part.names)} at {part.sample_rate_hz:g} Hz" for part in (fastest, *slower)]
        if reading.channels:
            raise InputError(
                f"the channels differ in rate: {'; '.join(rates)}",
                "Choose channels of one rate with --channels.",
            )
        reading.warn(
            "rates", f"Slower channels are left out ({'; '.join(rates[1:])}). Read them with --channels."
        )
    return fastest


def with_units(record: Record, reading: Reading) -> Record:
    """The record with the user's unit in place of the file's.

    Beside channels that it suits, one that is known to measure something else, such as a thermometer or a
    battery's voltage, keeps its own.
    """
    given = unit_label(clean_unit(reading.unit))
    if given is None:
        return record
    suited = [
        channel.name
        for channel in record.channels
        if not is_unit(channel.unit or "") or quantity_in(channel.unit) == quantity_in(given)
    ] or list(record.names)
    stated = [channel for channel in record.channels if channel.unit not in (None, given)]
    differing = [channel for channel in stated if not _is_same(channel.unit, given)]
    if replaced := [f"'{channel.name}' in {channel.unit}" for channel in differing if channel.name in suited]:
        reading.warn("unit", f"The file gives {listed(replaced)}, but {given} is used as given.")
    if kept := [f"'{channel.name}' in {channel.unit}" for channel in differing if channel.name not in suited]:
        reading.note("unit kept", f"{given} is not applied to {listed(kept)}, unless chosen with --channels.")
    channels = (replace(each, unit=given) if each.name in suited else each for each in record.channels)
    return replace(record, channels=tuple(channels))


def _is_same(unit: str | None, other: str) -> bool:
    quantity = quantity_in(other)
    return bool(
        unit and quantity and quantity_in(unit) == quantity and abs(conversion(unit, other)[0] - 1) < 1e-9
    )


def in_si(record: Record, reading: Reading, path: str | PathLike[str]) -> Record:
    """A logged record in SI, with its source and warnings. Its arrays are converted in place."""
    channels = tuple(map(_converted, with_units(record, reading).channels))
    for channel in channels:
        if channel.quantity == "strain" and _is_same(channel.unit, "strain") and _is_beyond_yield(channel):
            advice = "If it is in microstrain, give --unit microstrain."
            reading.warn("strain", f"'{channel.name}' is a plain strain beyond any gauge's range. {advice}")
    return replace(record, channels=channels, source=str(path), warnings=named_warnings(reading, path))


def _is_beyond_yield(channel: Channel) -> bool:
    return bool((abs(channel.values) > _MOST_STRAIN).any())


def named_warnings(reading: Reading, path: str | PathLike[str]) -> tuple[str, ...]:
    name = Path(path).name
    return tuple(f"{name}: {text}" if name else text for text in reading.warnings.values())


def _converted(channel: Channel) -> Channel:
    quantity = quantity_in(channel.unit)
    if quantity is None or channel.unit is None:
        return channel
    scale, offset = conversion(channel.unit, SI_UNITS[quantity])
    values = channel.values
    if scale != 1:
        values *= scale
    if offset:
        values += offset
    return replace(channel, quantity=quantity)
