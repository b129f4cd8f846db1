"""Named arrays of one length as a table, for the formats that hold no more than that."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shm.errors import InputError, listed
from shm.readers import limits
from shm.readers.clock.columns import Column, assign_roles
from shm.readers.headings import Heading, find_name, split_heading
from shm.readers.options import Reading
from shm.readers.tables import DataTable, Rows, timed_rows
from shm.unit_names import clean_unit

SAMPLE_ROWS = 500
_RATE = re.compile(r"(?i)fs|sr|rate|f_?samp\w*|sampl(e|ing)[_ ]?(rate|freq(uency)?)([_ ]?\(?hz\)?)?")
_INTERVAL = re.compile(r"(?i)(dt|delta_?t|sampl(e|ing)[_ ]?(interval|period))(_s)?")


class Variable(NamedTuple):
    """An array in a file. Points part its name from those of the groups that hold it."""

    name: str
    values: np.ndarray
    unit: str | None = None
    rate: float | None = None
    #: The names of a matrix's columns, where the file gives them.
    labels: Sequence[str] = ()


def column_of(heading: Heading, values: np.ndarray) -> Column:
    sample = values[:SAMPLE_ROWS]
    if values.dtype.kind == "M":
        return Column(*heading, "stamp", [str(time) for time in sample.astype("M8[ns]")])
    numbers = sample.astype(np.float64)
    return Column(*heading, "number" if np.isfinite(numbers).any() else "empty", numbers)


def table_of(
    headings: Sequence[Heading], arrays: Sequence[np.ndarray], reading: Reading, rate: float | None = None
) -> DataTable:
    """An array of `datetime64` is in UTC."""
    columns = [column_of(heading, values) for heading, values in zip(headings, arrays, strict=True)]
    roles = assign_roles(columns, reading)

    def rows(_: bool) -> Iterator[Rows]:
        values = [arrays[index].astype(np.float64, copy=False) for index in roles.channels]
        time = arrays[roles.time[0]] if roles.time else None
        if time is not None and time.dtype.kind == "M":
            import pyarrow as pa

            yield Rows(len(time), pa.array(time.astype("M8[ns]"), pa.timestamp("ns", "UTC")), values)
        elif time is not None:
            yield from timed_rows(time.astype(np.float64), values, reading)
        else:
            yield Rows(len(values[0]), None, values)

    return DataTable.of_columns(columns, roles, rows, reading, rate)


def stated_rate(named: Mapping[str, Any]) -> float | None:
    """The sample rate that scalars with names such as `fs` and `dt` give, if they agree."""
    arrays = {name: np.asarray(value) for name, value in named.items()}
    scalars = [
        (_leaf(name), float(value.item()))
        for name, value in arrays.items()
        if value.size == 1 and value.dtype.kind in "iuf" and 1e-9 < value.item() < 1e9
    ]
    rates = [value for name, value in scalars if _RATE.fullmatch(name)]
    rates += [1 / value for name, value in scalars if _INTERVAL.fullmatch(name)]
    return rates[0] if rates and all(math.isclose(rate, rates[0], rel_tol=1e-3) for rate in rates) else None


def fields_of(variable: Variable) -> list[Variable]:
    """An array of records as a variable for each field, and any other as it is."""
    if not variable.values.dtype.names:
        return [variable]
    return [
        variable._replace(
            name=f"{variable.name}.{name}".lstrip("."), values=variable.values[field], unit=unit
        )
        for field in variable.values.dtype.names
        for name, unit in [split_heading(field)]
    ]


def table_of_variables(variables: Sequence[Variable], reading: Reading, remedy: str) -> DataTable:
    """The longest vectors and matrices, or those that the user chose. `remedy` is for a file with none."""
    series = [
        each
        for each in variables
        if each.values.dtype.kind in "iufM" and each.values.ndim in (1, 2) and each.values.size > 1
    ]
    if not series:
        raise InputError("it holds no vector or matrix of numbers", remedy)
    leaves = [_leaf(each.name) for each in series]

    def headings_of(variable: Variable) -> list[Heading]:
        leaf, shape = _leaf(variable.name), variable.values.shape
        label, unit = leaf if leaves.count(leaf) == 1 else variable.name, clean_unit(variable.unit)
        if len(shape) == 1:
            return [Heading(label, unit)]
        limits.check_channels(min(shape))
        if len(variable.labels) == min(shape):
            return [Heading(name, own or unit) for name, own in map(split_heading, variable.labels)]
        return [Heading(label and f"{label}_{number + 1}", unit) for number in range(min(shape))]

    asked = [
        each
        for each in series
        if any(find_name(name, [heading.name for heading in headings_of(each)]) for name in reading.channels)
    ]
    longest = max(asked or series, key=lambda each: (max(each.values.shape), each.rate or 0))
    length = max(longest.values.shape)
    fits = [max(each.values.shape) == length and each.rate in (None, longest.rate) for each in series]
    if others := [each.name for each, fit in zip(series, fits, strict=True) if not fit]:
        cause = f"Variables with another rate, or without {length} samples, are left out"
        reading.warn("lengths", f"{cause}: {listed(others)}. Read them with --channels.")
    headings, arrays = [], []
    for variable in (each for each, fit in zip(series, fits, strict=True) if fit):
        values = variable.values
        headings += headings_of(variable)
        arrays += [values] if values.ndim == 1 else list(values.T if len(values) == length else values)
    limits.check_values(length * len(arrays))
    return table_of(headings, arrays, reading, longest.rate)


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]
