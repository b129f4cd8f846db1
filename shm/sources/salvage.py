"""What can be read of a logger's text file that the readers refuse, or read only in part.

An analyst can fix a file and try again. A monitor cannot wait for that, so here a bad line is skipped, a new
header begins a new table, and the rows are cut into stretches wherever the clock misbehaves. The lines that
remain are parsed by the same readers as ever.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from shm.errors import InputError
from shm.readers import ReadOptions
from shm.readers.clock.grid import TooFewRowsError
from shm.readers.formats import delimited
from shm.readers.growing import end_of_last_line
from shm.readers.opening import Content, open_content
from shm.readers.options import Reading, check_options
from shm.readers.tables import DataTable
from shm.readers.text.decoding import Text, open_text
from shm.records import Floats, Integers
from shm.sources.stretches import Stretch, stretches_of

#: Rows that are parsed at once. A bad line that only the parser sees costs another pass over them.
_CHUNK_ROWS = 5000
#: After so many such passes, all rows that look unlike the usual one are given up together.
_MOST_PASSES = 20
#: Rows that show the parser the layout, ahead of those to be read.
_MODEL_ROWS = 30
_DATE_BYTES = 10
_HEAD_BYTES = 2**18
_LINE = re.compile(rb"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
_FIRST_CELL = re.compile(rb"\s*[^,;\t| \r\n]*")
_NUMBER = re.compile(rb"\d+(?:\.\d+)?")
_MONTH = re.compile(rb"(?<=0[-/.])[A-Za-z]{3,9}")
_SEPARATORS = b",;\t|"

Line = tuple[int, bytes]  # its number among those read, from 0


@dataclass
class Salvaged:
    """Stretches in the order of their rows."""

    stretches: list[Stretch] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Salvage:
    """The complete lines of a file from the byte `offset` on. `header` has replaced the first one."""

    def __init__(
        self,
        path: Path,
        offset: int,
        header: str | None,
        rate_hz: float | None,
        options: ReadOptions,
        *,
        whole: bool,
    ) -> None:
        self._path, self._options, self._rate_hz = path, options, rate_hz
        reading = check_options(options)
        content = open_content(path, reading)
        self._text = _as_text(content, reading)
        if not (content.is_packed or whole):
            self._text = replace(self._text, content=replace(content, size=end_of_last_line(self._text)))
        self._start = self._text.start if content.is_packed else max(offset, self._text.start)
        #: Where the next reading resumes, and with which header.
        self.offset, self.header = self._text.content.size, header
        self._encoding = "utf-8" if self._text.is_wide else self._text.encoding
        head = self._head()
        forms = Counter(_lead(line) for line in head if b"0" in _lead(line))
        if not forms:
            raise TooFewRowsError("there are no rows that begin with a time")
        self._lead = forms.most_common(1)[0][0]
        first_row = next(index for index, line in enumerate(head) if _lead(line) == self._lead)
        self._first_header = head[:first_row]
        self._model = (
            [] if header else _usual(line for line in head if _lead(line) == self._lead)[:_MODEL_ROWS]
        )
        self._skipped: list[Line] = []

    def __iter__(self) -> Iterator[Salvaged]:
        """A batch for each block of the file."""
        number, prose = 0, list[Line]()
        for block in self._text.blocks(self._start):
            found, rows = Salvaged(), list[Line]()
            for raw in _LINE.findall(bytes(block)):
                # A power cut leaves zeros in place of the rest of a line, and the next row follows them.
                cut, zero, line = raw.rpartition(b"\0")
                if zero:
                    self._skipped.append((number, cut.strip(b"\0") or b"NUL bytes"))
                if _lead(line) == self._lead:
                    if prose:
                        rows = self._after_prose(prose, rows, found)
                    rows.append((number, line.rstrip(b"\r\n") + b"\n"))
                elif line.strip():
                    prose.append((number, line))
                number += 1
            self._read(self._after_prose(prose, rows, found), found)
            found.warnings += self._told_of_skipped()
            yield found

    def _head(self) -> list[bytes]:
        raw = self._text.content.head(
            _HEAD_BYTES if self._text.content.is_packed else min(_HEAD_BYTES, self.offset)
        )
        head = raw[self._text.start :]
        head = self._text.decode(head).encode() if self._text.is_wide else head
        lines = [line.rpartition(b"\0")[2] for line in _LINE.findall(head)]
        return lines[:-1] if len(raw) == _HEAD_BYTES else lines

    @property
    def _header_lines(self) -> list[bytes]:
        return self._first_header if self.header is None else _LINE.findall(self.header.encode("latin-1"))

    def _after_prose(self, prose: list[Line], rows: list[Line], found: Salvaged) -> list[Line]:
        """Deal with lines that are no rows, and return the rows that are still to be read."""
        lines, known = list(prose), self._header_lines
        prose.clear()
        # A header's line starts as one of the first header's does, such as with the name of the time column.
        leads = {_FIRST_CELL.findall(line)[0] for line in self._first_header if _count_cells(line) > 1}
        is_header = [
            _FIRST_CELL.findall(line)[0] in leads and line.endswith((b"\n", b"\r")) for _, line in lines
        ]
        first = is_header.index(True) if any(is_header) else len(lines)
        self._skipped += [line for line in lines[:first] if line[1] not in known]
        header = [line for _, line in lines[first:]]
        if not set(header) <= set(known):
            self._read(rows, found)
            self.header, self._model = b"".join(header).decode("latin-1"), []
            found.warnings.append(f"A new header begins at line {self._line_number(lines[first][0])}.")
            return []
        return rows

    def _read(self, rows: list[Line], found: Salvaged) -> None:
        if not rows:
            return
        self._model = self._model or _usual(line for _, line in rows[:1000])[:_MODEL_ROWS]
        parts = [self._parse(rows[first : first + _CHUNK_ROWS]) for first in range(0, len(rows), _CHUNK_ROWS)]
        times = np.concatenate([part[1] for part in parts])
        values = [np.concatenate(channel) for channel in zip(*(part[2] for part in parts), strict=True)]
        reading = check_options(self._options)
        if reading.zone is not None and not self._is_local(parts[0][0]):
            reading.zone = None
        stretches = list(
            stretches_of(times, values, parts[0][0].headings, reading, self._rate_hz, self._path)
        )
        found.stretches += stretches
        if stretches:  # the next block may be a single row
            self._rate_hz = max(stretches, key=lambda stretch: stretch.record.samples).record.sample_rate_hz
        found.warnings += dict.fromkeys(text for part in parts for text in part[0].reading.warnings.values())

    def _table(self, lines: Sequence[bytes], zone: str = "UTC") -> DataTable:
        """The times are read as the clock showed them. Their zone comes later, when their order is known."""
        reading = check_options({**self._options, "timezone": zone, "encoding": self._encoding})
        # A sound row at the end keeps a bad last line from passing for a footer.
        content = Content.of(b"".join([*self._header_lines, *self._model, *lines, self._model[0]]))
        table = delimited.read(content, reading)
        if not table.is_calendar:
            raise InputError("the rows have no calendar time")
        return table

    def _is_local(self, table: DataTable) -> bool:
        """Whether the times name no zone of their own, so that the one given moves them."""
        return bool(next(table.blocks()).times[0] != next(self._table([], "+01:00").blocks()).times[0])

    def _parse(self, rows: list[Line]) -> tuple[DataTable, Integers, list[Floats]]:
        passes = 0
        while True:
            try:
                table = self._table([line for _, line in rows])
                blocks = list(table.blocks())
                break
            except InputError as error:
                if (passes := passes + 1) > 2 * _MOST_PASSES:
                    raise InputError(error.cause, error.remedy) from None
                rows = self._without_bad(rows, error, at_once=passes >= _MOST_PASSES)
        own = slice(len(self._model), -1)
        table.reading.warnings.pop("no time", None)  # its line number is not the file's
        times = np.concatenate([block.times for block in blocks])[own]
        columns = zip(*(block.values for block in blocks), strict=True)
        return table, times, [np.concatenate(column)[own] for column in columns]

    def _without_bad(self, rows: list[Line], error: InputError, *, at_once: bool) -> list[Line]:
        place, usual = re.fullmatch(r"line (\d+)", error.place or ""), _form(self._model[0])
        index = int(place[1]) - 1 - len(self._header_lines) - len(self._model) if place else None
        if index is not None and -len(self._model) <= index < 0 and len(self._model) > 1:
            del self._model[index]
            return rows
        is_known = index is not None and 0 <= index < len(rows)
        bad = [rows[index]] if index is not None and is_known else []
        if at_once or not is_known:
            bad += [row for row in rows if _form(row[1]) != usual]
        if at_once and is_known and (date := bad[0][1][:_DATE_BYTES]) != self._model[0][:_DATE_BYTES]:
            bad += [row for row in rows if row[1].startswith(date)]  # a clock that gives an impossible day
        if not bad:
            raise InputError(error.cause, error.remedy)
        self._skipped += set(bad)
        numbers = {number for number, _ in bad}
        return [row for row in rows if row[0] not in numbers]

    @cached_property
    def _lines_before(self) -> int:
        if self._start == self._text.start:
            return 0
        before = replace(self._text, content=replace(self._text.content, size=self._start))
        blocks = map(bytes, before.blocks(before.start))
        return sum(block.count(b"\n") or block.count(b"\r") for block in blocks)

    def _line_number(self, number: int) -> int:
        return self._lines_before + number + 1

    def _told_of_skipped(self) -> list[str]:
        skipped, self._skipped = sorted(self._skipped), []
        if not skipped:
            return []
        number, line = skipped[0]
        shown = repr(line.strip().decode(self._encoding, "replace")[:60])
        more = f" {len(skipped) - 1:,} more are skipped, up to line {self._line_number(skipped[-1][0])}."
        more *= len(skipped) > 1
        return [f"line {self._line_number(number)} is skipped, as it is not a row of data: {shown}.{more}"]


def _as_text(content: Content, reading: Reading) -> Text:
    try:
        return open_text(content, reading)
    except InputError:
        # Zeros near the start make a text look binary.
        text = open_text(Content.of(content.head(_HEAD_BYTES).replace(b"\0", b"")), reading)
        return replace(text, content=content)


def _lead(line: bytes) -> bytes:
    """The form of a line's first cell, which is the same in every row of data: `0-0-0T0:0:0Z`."""
    return _MONTH.sub(b"M", _NUMBER.sub(b"0", _FIRST_CELL.findall(line[:80])[0].lstrip()))


def _count_cells(line: bytes) -> int:
    return (
        max(line.count(separator) for separator in _SEPARATORS) + 1
        if re.search(rb"[,;\t|]", line)
        else len(line.split())
    )


def _form(line: bytes) -> bytes:
    """A row with every number alike."""
    return re.sub(rb"[-+]?0(?:[eE][-+]?0)?", b"0", _NUMBER.sub(b"0", line.strip()))


def _usual(lines: Iterator[bytes]) -> list[bytes]:
    """The rows that have the commonest form."""
    listed = [line.rstrip(b"\r\n") + b"\n" for line, _ in zip(lines, range(200), strict=False)]
    forms = list(map(_form, listed))
    usual = Counter(forms).most_common(1)[0][0]
    return [line for line, form in zip(listed, forms, strict=True) if form == usual]
