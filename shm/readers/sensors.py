"""From a logger's channels to a bridge's sensors."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from shm.errors import InputError, suggest
from shm.readers.headings import find_name
from shm.readers.opening import naming
from shm.readers.options import ReadOptions
from shm.readers.reading import read_all
from shm.records import Channel, Floats, Record, unit_label
from shm.unit_names import quantity_in
from shm.units import SI_UNITS, conversion

if TYPE_CHECKING:
    from shm.config.bridge import Bridge
    from shm.config.measurements import DataFile, FileOptions
    from shm.config.sensors import Sensor

#: A gain this near 1 or -1 corrects a calibration. Any other is a second one.
_MOST_TRIM = 0.1


def read_sensors(bridge: "Bridge", entry: "DataFile") -> Record:
    """The file of a run or a record as the bridge's sensors, in SI.

    A sensor that the file does not hold, wholly or in part, is left out. In a run that gives a warning. A
    name among its `columns` that none of the bridge's files holds is a mistake, and gives an error.
    """
    from shm.config.measurements import Run

    try:
        records = read_entry(bridge, entry)
    except InputError as error:
        if option := re.search(r"--([a-z-]+)", error.remedy):
            key = option[1].replace("-", "_")
            error.remedy += f" In the bridge file, that option is the key `{key}` beside `file`."
        raise
    # A record has one rate: that of the fastest sensors.
    held = [(record, _present(bridge, record)) for record in records]
    record, _ = next((pair for pair in held if pair[1]), held[0])
    slower = [name for other, names in held if other is not record for name in names]
    warnings = [f"{entry.file}: sensors at a slower rate are left out: {', '.join(slower)}."] * bool(slower)
    lacking = _lacking(bridge, entry, record, isinstance(entry, Run), slower)
    warnings += [
        f"{entry.file}: there is no column '{column}', so sensor '{name}' is left out of this file."
        for name, column in lacking.items()
    ]
    record = replace(record, warnings=(*record.warnings, *warnings))
    sensors = {name: sensor for name, sensor in bridge.sensors.items() if name not in (*slower, *lacking)}
    mapped = map_sensors(
        bridge.model_copy(update={"sensors": sensors}),
        record,
        expect_all=isinstance(entry, Run),
        allow_none=bool(lacking),
    )
    if mapped.channels:
        return mapped
    # The file keeps its length and its clock, so that it is reported as empty and the others are still used.
    empty = np.full(record.samples, np.nan)
    absent = (Channel(name, empty, bridge.sensors[name].quantity) for name in lacking)
    return replace(mapped, channels=tuple(absent))


def read_entry(bridge: "Bridge", entry: "DataFile") -> tuple[Record, ...]:
    """The logger's channels in a run or a record: from memory if the bridge holds them, or the file."""
    data = bridge.data_in_memory.get(entry.file, bridge.data_path(entry.file))
    with naming(entry.file):
        records = read_all(data, **options_of(bridge, entry))
    return tuple(
        record
        if record.source
        else replace(
            record, source=entry.file, warnings=tuple(f"{entry.file}: {text}" for text in record.warnings)
        )
        for record in records
    )


def _lacking(
    bridge: "Bridge", entry: "DataFile", record: Record, is_run: bool, slower: list[str]
) -> dict[str, str]:
    """The sensors with a column that this file lacks and another file holds, each with that column."""
    absent = {}
    for name, sensor in bridge.sensors.items():
        matches = _columns(bridge, name, record)
        columns = [column for column, match in matches.items() if match is None]
        if sensor.columns and columns and name not in slower and (is_run or any(matches.values())):
            absent[name] = columns
    unseen = {column for columns in absent.values() for column in columns}
    for other in bridge.data_files:
        if unseen and other.file != entry.file:
            with suppress(InputError):  # that file's own turn will tell of it
                parts = read_entry(bridge, other)
                names = [name for part in parts for name in part.names]
                unseen = {column for column in unseen if find_name(column, names) is None}
    return {name: columns[0] for name, columns in absent.items() if unseen.isdisjoint(columns)}


def options_of(bridge: "Bridge", table: "FileOptions") -> ReadOptions:
    """The keywords of `read` that a table of the bridge file gives."""
    return ReadOptions(
        channels=table.channels,
        rate=table.rate,
        timezone=table.timezone or bridge.timezone,
        time_column=table.time_column,
        date_order=table.date_order,
        decimal=table.decimal,
        encoding=table.encoding,
        sheet=table.sheet,
        missing=table.missing,
        stationxml=table.stationxml and bridge.data_path(table.stationxml),
    )


def _present(bridge: "Bridge", record: Record) -> list[str]:
    return [name for name in bridge.sensors if any(_columns(bridge, name, record).values())]


def _columns(bridge: "Bridge", name: str, record: Record) -> dict[str, str | None]:
    """For each column that a sensor asks for, the record's channel of that name."""
    found = {column: find_name(column, record.names) for column in bridge.sensors[name].columns or (name,)}
    # A near match is not taken from a sensor that names the channel exactly.
    claimed = {column for other, sensor in bridge.sensors.items() for column in sensor.columns or (other,)}
    return {
        column: None if match != column and match in claimed else match for column, match in found.items()
    }


def map_sensors(
    bridge: "Bridge", record: Record, *, expect_all: bool = False, allow_none: bool = False
) -> Record:
    """The sensors that `record` holds, by their names and in SI, with `columns` averaged and `gain` applied.

    With `expect_all` an absent sensor gives a warning, or an error if it names its `columns`. With
    `allow_none` a record that holds no sensor gives one with no channels, and not an error.
    """
    channels, warnings = [], list(record.warnings)
    for name, sensor in bridge.sensors.items():
        columns = _columns(bridge, name, record)
        absent = [column for column, match in columns.items() if match is None]
        if not absent:
            channels.append(
                _combine(name, sensor, record.select(dict.fromkeys(filter(None, columns.values()))))
            )
        elif len(absent) < len(columns) or (expect_all and sensor.columns):
            cause = f"there is no column '{absent[0]}', which sensor '{name}' needs"
            raise InputError(cause, suggest(absent[0], record.names), file=record.source)
        elif expect_all and name not in bridge.rating:  # a rated section needs no data
            warnings.append(f"{record.source}: there is no column '{name}', so that sensor is left out.")
    if not channels and not allow_none:
        raise _no_sensor(bridge, record)
    return replace(record, channels=tuple(channels), warnings=tuple(warnings))


def _no_sensor(bridge: "Bridge", record: Record) -> InputError:
    if not bridge.sensors:
        remedy = (
            "Add a [sensors.NAME] table for each. `shm init` writes them from a data file, but comments out "
            "those whose unit it was not given."
        )
        return InputError("the bridge file has no sensors", remedy, file=bridge.path)
    name, sensor = next(iter(bridge.sensors.items()))
    column = (sensor.columns or (name,))[0]
    cause = f"the file holds none of the bridge's sensors: there is no column '{column}'"
    return InputError(cause, suggest(column, record.names), file=record.source)


def _combine(name: str, sensor: "Sensor", columns: Record) -> Channel:
    parts = [_in_si(name, sensor, channel, columns.source) for channel in columns.channels]
    # A sample that one gauge lacks is missing: the mean of the others is another quantity.
    mean = parts[0] if len(parts) == 1 else np.mean(parts, axis=0)
    values = mean if sensor.gain == 1 else mean * sensor.gain
    return Channel(name, values, sensor.quantity, unit_label(sensor.unit or columns.channels[0].unit))


def _in_si(name: str, sensor: "Sensor", channel: Channel, source: str) -> Floats:
    si_unit = SI_UNITS[sensor.quantity]
    place = f"column '{channel.name}'"
    logged_unit = channel.unit
    if logged_unit is None and channel.quantity is not None:
        logged_unit = SI_UNITS[channel.quantity]
    logged = None if logged_unit is None else _conversion(logged_unit, si_unit)
    stated = None if sensor.unit is None else conversion(sensor.unit, si_unit)
    other_kind = channel.quantity is not None and logged is None
    differs = (
        channel.unit is not None
        and logged
        and stated
        and not all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(logged, stated, strict=True))
    )
    if other_kind or differs:
        cause = f"the file gives it in {logged_unit}, but sensor '{name}' is {sensor.quantity}"
        cause += f" in {sensor.unit}" if sensor.unit else ""
        remedy = f"Correct the quantity, unit or columns of [sensors.{name}]."
        raise InputError(cause, remedy, file=source, place=place)
    if channel.quantity is not None:
        if channel.name.count(".") == 3 and abs(abs(sensor.gain) - 1) > _MOST_TRIM:
            cause = f"the StationXML or the file has calibrated it, and sensor '{name}' has a gain as well"
            remedy = f"Remove gain from [sensors.{name}], or remove stationxml. A gain of -1 may stay."
            raise InputError(cause, remedy, file=source, place=place)
        return channel.values
    # Volts or counts become a reading only through a gain that the user has stated.
    if logged_unit and logged is None and (stated is None or "gain" not in sensor.model_fields_set):
        cause = f"the file gives it in '{logged_unit}', which is not a unit of {sensor.quantity}"
        remedy = f"In [sensors.{name}] give the unit, and as gain how many of it make one '{logged_unit}'."
        raise InputError(cause, remedy, file=source, place=place)
    known = stated or logged
    if known is None:
        remedy = f'Add it to [sensors.{name}], such as unit = "g" or unit = "microstrain".'
        raise InputError("the file gives no unit for it", remedy, file=source, place=place)
    return channel.values * known[0] + known[1]


def _conversion(unit: str, si_unit: str) -> tuple[float, float] | None:
    if unit not in (si_unit, "%") and quantity_in(unit) is None:  # to pint, counts and mV/V are strain
        return None
    try:
        return conversion(unit, si_unit)
    except InputError:
        return None
