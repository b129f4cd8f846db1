"""Wildcards among a bridge file's sensors, matched with the columns of its data files."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from shm.config import Bridge
from shm.config.editing import WITH_FILES
from shm.config.measurements import DataFile
from shm.config.shorthand import is_pattern, matching, named_tables
from shm.errors import InputError, listed
from shm.readers.sensors import read_entry


def with_columns_matched(tables: Mapping[str, Any], place: Bridge) -> dict[str, Any]:
    """The tables with a sensor, or a column, for each match. `place` says only where the data files are.

    All files count, so a gauge that one run lacks is missed there, and does not quietly leave a mean.
    """
    sensors = named_tables(tables, "sensors") or {}
    if not (entries := _data_files(tables)):
        return dict(tables)
    columns, failures = _columns_of(entries, place)
    if not columns:
        if any(is_pattern(name) and "columns" not in sensor for name, sensor in sensors.items()):
            failure = failures[0]
            cause = f"its wildcards need the data files, and {failure.file}: {failure.cause}"
            raise InputError(cause, "Give their folder with --data.", place="sensors")
        return dict(tables)

    def matches(pattern: str, where: str) -> list[str]:
        if found := matching(pattern, columns):
            return found
        raise InputError(
            f"no column matches '{pattern}'", f"The data have {listed(columns, 12)}.", place=where
        )

    matched: dict[str, Any] = {}
    for name, sensor in sensors.items():
        where, asked = f"sensors.{name}", sensor.get("columns")
        if isinstance(asked, list | tuple):
            found = (matches(item, f"{where}.columns") if is_pattern(item) else [item] for item in asked)
            names = [column for group in found for column in group]
            matched[name] = {**sensor, "columns": [c for n, c in enumerate(names) if c not in names[:n]]}
        elif is_pattern(name) and asked is None:
            # A sensor's own table, and then the first wildcard, has the last word.
            matched |= {
                column: sensor
                for column in matches(name, where)
                if column not in matched and (column == name or column not in sensors)
            }
        else:
            matched[name] = sensor
    return {**tables, "sensors": matched}


def _data_files(tables: Mapping[str, Any]) -> list[DataFile]:
    entries = []
    for key in WITH_FILES:
        for table in tables[key] if isinstance(tables.get(key), list | tuple) else ():
            with suppress(ValidationError, TypeError):  # the schema will say what is wrong with it
                entries.append(DataFile(**{key: table[key] for key in DataFile.model_fields if key in table}))
    return entries


def _columns_of(entries: list[DataFile], place: Bridge) -> tuple[list[str], list[InputError]]:
    columns: dict[str, None] = {}
    failures = []
    for entry in entries:
        try:
            records = read_entry(place, entry)
        except InputError as error:
            failures.append(error)
        else:
            columns |= dict.fromkeys(name for record in records for name in record.names)
    return list(columns), failures
