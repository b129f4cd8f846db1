"""Parquet tables. A column's unit is in its name, or under `unit` in its metadata."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from shm.errors import InputError
from shm.readers import limits
from shm.readers.cells import to_numpy
from shm.readers.clock.columns import Column, assign_roles
from shm.readers.clock.stamps import kind_of_stamp
from shm.readers.formats.arrays import SAMPLE_ROWS, column_of
from shm.readers.headings import Heading, split_headings
from shm.readers.opening import Content, parsing
from shm.readers.options import Reading
from shm.readers.tables import CHUNK_VALUES, DataTable, Rows, timed_rows


def read(content: Content, reading: Reading) -> DataTable:
    with parsing("Parquet"), content.seekable() as stream:
        file = pq.ParquetFile(stream)
        schema = file.schema_arrow
        limits.check_channels(len(schema))
        limits.check_bytes(8 * file.metadata.num_rows * len(schema), limits.FILE_BYTES, "the unpacked table")

    def batches(rows: int, columns: list[str]) -> Iterator[pa.RecordBatch]:
        with content.seekable() as stream:
            yield from pq.ParquetFile(stream, pre_buffer=False).iter_batches(rows, columns=columns)

    return table_of_batches(schema.names, schema, batches, reading)


def table_of_batches(
    names: Sequence[str],
    schema: pa.Schema,
    batches: Callable[[int, list[str]], Iterator[pa.RecordBatch]],
    reading: Reading,
) -> DataTable:
    """`batches(rows, columns)` starts a pass over some of the schema's columns. `names` head them."""
    format_name = reading.notes["format"]
    with parsing(format_name):
        head = next(batches(SAMPLE_ROWS, schema.names), None)
        if head is None:
            raise InputError("there are no rows of data", "Export the data again.")
        units = [(field.metadata or {}).get(b"unit", b"").decode() for field in schema]
        columns = [_column(*pair) for pair in zip(split_headings(names, units), head.columns, strict=True)]
    roles = assign_roles(columns, reading)

    def rows(with_values: bool) -> Iterator[Rows]:
        channels = [schema.names[index] for index in roles.channels] if with_values or not roles.time else []
        times = [schema.names[index] for index in roles.time]
        with parsing(format_name):
            for batch in batches(max(CHUNK_VALUES // len(schema), 1), [*times, *channels]):
                if times and batch[times[-1]].null_count:
                    reading.warn("no time", "Rows that have no time are left out.")
                    batch = batch.filter(batch[times[-1]].is_valid())
                values = [_numbers(batch[name]) for name in channels]
                if times and columns[roles.time[0]].kind == "number":
                    yield from timed_rows(_numbers(batch[times[0]]), values, reading)
                elif len(batch):
                    yield Rows(len(batch), _stamps([batch[name] for name in times]), values)

    return DataTable.of_columns(columns, roles, rows, reading)


def _numbers(array: pa.Array) -> np.ndarray:
    if pa.types.is_duration(array.type):
        return _numbers(array.cast(pa.duration("ns")).cast(pa.int64())) / 1e9
    return to_numpy(array.cast(pa.float64(), safe=False))


def _stamps(arrays: list[pa.Array]) -> Any:
    if not arrays or pa.types.is_timestamp(arrays[0].type):
        return arrays[0] if arrays else None
    return pc.binary_join_element_wise(*(array.cast(pa.string()) for array in arrays), " ")


def _column(heading: Heading, array: pa.Array) -> Column:
    kind = array.type
    if pa.types.is_duration(kind):
        return column_of(Heading(heading.name, "s"), _numbers(array))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return column_of(heading, _numbers(array))
    if pa.types.is_timestamp(kind):
        return column_of(
            heading, to_numpy(array.drop_null().cast(pa.timestamp("ns")), np.int64).view("M8[ns]")
        )
    texts = [str(value) for value in array.drop_null().to_pylist()] or [""]
    return Column(*heading, kind_of_stamp(texts[0]) or "text", texts)
