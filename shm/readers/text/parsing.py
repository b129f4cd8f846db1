"""The rows of a text file as arrays. Arrow parses what is regular, and Python the few lines that are not."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
from pyarrow import csv

from shm.errors import InputError
from shm.readers.cells import MISSING_WORDS, is_missing, marks_of, plain, to_number, to_numpy
from shm.readers.clock.stamps import kind_of_stamp
from shm.readers.options import Reading
from shm.readers.tables import Rows
from shm.readers.text.decoding import LINE
from shm.readers.text.dialect import SPACES, split_lines
from shm.readers.text.header import is_comment, trimmed
from shm.readers.text.layout import Layout

#: A block that Arrow refuses is halved until it is this small.
_SLOW_BYTES = 2**16
_FOOTER_LINES = 30
_NULLS = sorted({spelt for word in MISSING_WORDS for spelt in (word, word.upper(), word.title())} | {"NaN"})


class RowParser:
    """One pass over the data of a text file, for its `time` columns and its `channels`."""

    def __init__(
        self, layout: Layout, time: Sequence[int], channels: Sequence[int], encoding: str, reading: Reading
    ) -> None:
        self._layout, self._time, self._channels = layout, time, channels
        self._encoding, self._reading = encoding, reading
        self._line = layout.skipped + 1
        self._stamps = [index for index in time if layout.columns[index].kind != "number"]
        self._numbers = [index for index in (*time, *channels) if index not in self._stamps]
        valued = [
            index for index, column in enumerate(layout.columns) if column.kind not in ("text", "empty")
        ]
        #: The cell that tells a row of data from a footer, and how many cells a whole row has.
        self._key, self._needed = (time or valued or [0])[0], min(max(valued, default=0) + 1, layout.width)
        #: What is wrong with a line, unless it turns out to be below the data.
        self._footer: InputError | None = None
        self._footer_lines = 0
        self._empty_rows = 0
        self._blank_line: int | None = None

    def parse(self, blocks: Iterable[bytes | memoryview]) -> Iterator[Rows]:
        tail = b""
        with ThreadPoolExecutor(1) as pool:
            # Arrow works on the next block while the caller uses this one.
            started = ((block, pool.submit(self._arrow_table, block)) for block in blocks)
            for (block, table), _ in pairwise(chain(started, [(b"", Future())])):
                is_open = block[-1:] not in (b"\n", b"\r") and len(block) < _SLOW_BYTES
                if is_open and self._is_cut(bytes(block), tail):
                    self._pause(InputError("its last number is cut short", place=f"line {self._line}"))
                else:
                    yield from self._parse(block, table.result())
                tail = (tail + bytes(block[-_SLOW_BYTES:]))[-_SLOW_BYTES:]
        if self._footer is not None:
            self._reading.warn(
                "footer", f"The end of the file is left out, from {self._footer.place}: {self._footer.cause}."
            )

    def _is_cut(self, line: bytes, tail: bytes) -> bool:
        """Whether an unfinished line ends in a number unlike those above it, as 1.07 cut from 1.07e-05."""
        lines = [*tail.splitlines()[1:][-200:], line]
        *above, last = (
            plain(text_line.decode("latin-1").rpartition(self._layout.separator)[2]) for text_line in lines
        )
        *numbers, number = (to_number(cell, self._layout.marks[-1]) for cell in (*above, last))
        known = [value for value in numbers if value is not None]
        if len(known) < 8:
            return False
        if number is None:
            return bool(last) and to_number(f"{last}0", self._layout.marks[-1]) is not None
        shapes = {re.sub(r"\d", "0", cell.lstrip("+-")) for cell in above}
        return re.sub(r"\d", "0", last.lstrip("+-")) not in shapes and not min(known) <= number <= max(known)

    def _parse(self, block: bytes | memoryview, table: pa.Table | None) -> Iterator[Rows]:
        parts = None if table is None else self._by_arrow(table)
        if parts is not None:
            yield from self._after_pause()
            yield from parts
            return
        data = bytes(block)
        middle = data.find(b"\n", len(data) // 2) + 1
        if len(data) > _SLOW_BYTES and 0 < middle < len(data) and data.count(b'"', 0, middle) % 2 == 0:
            for half in (data[:middle], data[middle:]):
                yield from self._parse(half, self._arrow_table(half))
        else:
            yield from self._by_python(data)

    def _arrow_table(self, block: bytes | memoryview) -> pa.Table | None:
        layout = self._layout
        marks = {layout.marks[index] for index in self._numbers} or {"."}
        if len(marks) > 1 or max([*self._numbers, *self._stamps]) >= layout.width:
            return None
        types = {str(index): pa.float64() for index in self._numbers}
        types |= {str(index): pa.string() for index in self._stamps}
        words = [word for word in self._reading.missing if is_missing(word, self._reading)]
        try:
            table = csv.read_csv(
                pa.BufferReader(_single_spaced(bytes(block)) if layout.separator == SPACES else block),
                csv.ReadOptions(column_names=[str(index) for index in range(layout.width)], block_size=2**21),
                csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[*_NULLS, *words],
                    strings_can_be_null=True,
                    decimal_point=marks.pop(),
                ),
            )
        except pa.ArrowInvalid:
            return None
        return None if any(table[str(index)].null_count for index in self._time) else table

    def _by_arrow(self, table: pa.Table) -> list[Rows] | None:
        parts, line = [], self._line
        for batch in filter(len, table.to_batches()):
            numbers = {index: to_numpy(batch.column(str(index))) for index in self._numbers}
            if self._time:
                time = self._joined([batch.column(str(index)) for index in self._stamps], numbers)
                if not (self._are_stamps(time) if self._stamps else np.isfinite(time).all()):
                    return None
            elif batch.column(0).null_count and np.isnan(list(numbers.values())).all(axis=0).any():
                return None  # a blank line, or a missing sample?
            values = [numbers[index] for index in self._channels]
            parts.append(
                Rows(len(batch), time if self._time else None, values, range(line, line + len(batch)))
            )
            line += len(batch)
        self._line = line
        return parts

    def _are_stamps(self, stamps: pa.Array) -> bool:
        """A footer or a comment with as many cells as the data passes Arrow as text."""
        import pyarrow.compute as pc

        lengths = to_numpy(pc.binary_length(stamps), np.int32)
        suspects = {0, len(stamps) - 1, int(lengths.argmin()), int(lengths.argmax())}
        return all(kind_of_stamp(plain(stamps[row].as_py())) for row in suspects)

    def _joined(self, stamps: list[pa.Array], numbers: dict[int, np.ndarray]) -> "pa.Array | np.ndarray":
        if len(stamps) < 2:
            return stamps[0] if stamps else numbers[self._time[0]]
        import pyarrow.compute as pc

        return pc.binary_join_element_wise(*map(pc.utf8_trim_whitespace, stamps), " ")

    def _by_python(self, data: bytes) -> Iterator[Rows]:
        lines = LINE.findall(data.decode(self._encoding, "replace").replace("\0", ""))
        rows: list[tuple[int, Sequence[str]]] = []
        for before, cells in split_lines(lines, self._layout.separator, first_line=self._line):
            line = self._line + before
            if self._is_data(row := trimmed(cells), len(cells) if lines[before].strip() else 0, line):
                rows += [(line, ())] * self._end_pause()
                rows.append((line, row))
        self._line += len(lines)
        if rows:
            numbers = {index: self._column(rows, index) for index in self._numbers}
            stamps = [pa.array([row[index] for _, row in rows]) for index in self._stamps]
            time = self._joined(stamps, numbers) if self._time else None
            yield Rows(
                len(rows), time, [numbers[index] for index in self._channels], [line for line, _ in rows]
            )

    def _is_data(self, row: tuple[str, ...], cells: int, line: int) -> bool:
        layout = self._layout
        if not row:
            if not self._time and cells >= layout.width and self._footer is None:
                self._empty_rows += 1
            elif not self._time and layout.width == 1:
                self._blank_line = self._blank_line or line
            return False
        if row in layout.header_rows or is_comment(row):
            return False
        key = row[self._key] if self._key < len(row) else ""
        if self._time and any(
            index >= len(row) or is_missing(row[index], self._reading) for index in self._time
        ):
            if cells >= self._needed:
                self._reading.warn("no time", f"Rows that have no time are left out, from line {line}.")
                return False
        elif not (
            kind_of_stamp(key)
            if layout.columns[self._key].kind in ("stamp", "date", "clock")
            else self._number(key, self._key) is not None
        ):
            return self._pause(self._not_a_number(key, self._key, line))
        is_short = (cells < self._needed and cells != layout.short_width) or (
            cells < layout.width and layout.separator == SPACES and layout.columns[-1].kind != "text"
        )
        if is_short or (len(row) > len(layout.columns) and layout.columns[-1].kind not in ("text", "empty")):
            cause = f"the row has {cells} cells where the others have {layout.width}"
            return self._pause(InputError(cause, "Correct or remove that line.", place=f"line {line}"))
        return True

    def _pause(self, fault: InputError) -> bool:
        self._footer = self._footer or fault
        self._footer_lines += 1
        if self._footer_lines > _FOOTER_LINES:
            raise self._footer
        return False

    def _end_pause(self) -> int:
        """More data follow, so what came before was no footer. Gives the number of samples that it lacked."""
        if self._footer is not None:
            raise self._footer
        if self._blank_line is not None:
            self._reading.warn(
                "blank", f"Blank lines are not counted as samples, from line {self._blank_line}."
            )
        count, self._empty_rows = self._empty_rows, 0
        return count

    def _after_pause(self) -> Iterator[Rows]:
        if count := self._end_pause():
            yield Rows(count, None, [np.full(count, np.nan) for _ in self._channels])

    def _number(self, cell: str, index: int) -> float | None:
        other_mark = "," if self._layout.marks[index] == "." else "."
        if other_mark in cell and index not in self._layout.grouped and len(marks_of(cell)) == 2:
            return None
        number = to_number(
            cell.removesuffix(self._layout.suffixes[index]).rstrip(), self._layout.marks[index]
        )
        return math.nan if number is None and is_missing(cell, self._reading) else number

    def _column(self, rows: Sequence[tuple[int, Sequence[str]]], index: int) -> np.ndarray:
        numbers = [self._number(row[index], index) if index < len(row) else math.nan for _, row in rows]
        if None in numbers:
            line, row = rows[numbers.index(None)]
            fault = self._not_a_number(row[index], index, line)
            if self._layout.columns[index].kind != "empty":
                raise fault
            self._reading.warn(f"text {index}", f"Text is taken as missing, from line {line}: {fault.cause}.")
        return np.array(numbers, dtype=np.float64)

    def _not_a_number(self, cell: str, index: int, line: int) -> InputError:
        name = self._layout.columns[index].name or index + 1
        if index in self._time:
            return InputError(
                f"'{cell[:40]}' in column '{name}' is not a time",
                "Correct or remove that line.",
                place=f"line {line}",
            )
        remedy = "Correct it, or give it with --missing if it marks a missing value."
        if marks_of(cell):
            remedy = "Its decimal mark is unlike that of the first rows. Correct it, or give --decimal."
        return InputError(f"'{cell[:40]}' in column '{name}' is not a number", remedy, place=f"line {line}")


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"    ", b" ").replace(b"  ", b" ")
    return data.replace(b"\n ", b"\n").replace(b" \n", b"\n").replace(b" \r", b"\r").strip(b" ")
