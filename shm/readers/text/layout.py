"""What the first lines of a text file show about its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shm.errors import InputError
from shm.readers import limits
from shm.readers.cells import is_missing, marks_of, plain, split_unit, to_number
from shm.readers.clock.columns import Column, is_time_name
from shm.readers.clock.stamps import kind_of_stamp
from shm.readers.headings import Heading
from shm.readers.options import Reading
from shm.readers.text.dialect import SPACES, kind_of_cell, split_lines
from shm.readers.text.header import Row, first_data_row, is_comment, trimmed
from shm.readers.text.names import find_headings, peak_headings
from shm.readers.text.statements import Statements, find_statements
from shm.unit_names import clean_unit

_SAMPLE_CELLS = 6000
#: Rows that stop short so often, all at one column, lack only slow channels.
_RAGGED_SHARE, _RAGGED_ROWS = 0.1, 5


@dataclass(frozen=True)
class Layout:
    separator: str
    columns: Sequence[Column]
    #: For each column, its decimal mark, and the unit that is typed after each of its numbers.
    marks: Sequence[str]
    suffixes: Sequence[str]
    #: The number of cells in most rows of data.
    width: int
    #: The lines above the data.
    skipped: int = 0
    header_rows: frozenset[tuple[str, ...]] = frozenset()
    stated: Statements = field(default_factory=Statements)
    #: The columns known to set off thousands. In others `1,234` may have the wrong decimal mark.
    grouped: frozenset[int] = frozenset()
    #: The cells of a row that leaves out the slow channels, if there are such rows.
    short_width: int | None = None
    #: The columns that say how the others are laid out, with the value that each must keep.
    counts: dict[int, float] = field(default_factory=dict)


def find_layout(lines: Sequence[str], separator: str, reading: Reading) -> Layout | None:
    """The layout that a file's first lines show, or None if they hold no data."""
    limits.check_channels(max(line.count(separator) for line in lines[-3:]) if separator != SPACES else 0)
    numbered = [(before, cells) for before, cells in split_lines(lines, separator) if "".join(cells).strip()]
    rows = [cells for _, cells in numbered]
    first = first_data_row(rows, reading)
    if first is None:
        return None
    count = max(_SAMPLE_CELLS // len(rows[first]), 60)
    body = [[plain(cell) for cell in row] for row in rows[first : first + count] if not is_comment(row)]
    width = Counter(map(len, body)).most_common(1)[0][0]
    above = [[plain(cell) for cell in row] for row in rows[:first]]
    peaks = peak_headings(above[-1], body[0]) if above else None
    headings, counts = peaks or (find_headings(above, body, separator, width, reading), {})
    headings += [Heading("")] * (width - len(headings))
    cells = [[row[index] if index < len(row) else "" for row in body] for index in range(len(headings))]
    kinds = [
        _kind_of_column(heading, column, reading) for heading, column in zip(headings, cells, strict=True)
    ]
    if kinds[0] == "text" and width > max(50, 5 * len(body)):
        raise InputError("the channels seem to lie in rows", "Transpose it: a column for each channel.")
    suffixes = [
        _suffix(column) if kind == "number" else "" for kind, column in zip(kinds, cells, strict=True)
    ]
    cells = [
        [cell.removesuffix(end).strip() for cell in column]
        for end, column in zip(suffixes, cells, strict=True)
    ]
    numbers = [column if kind == "number" else [] for kind, column in zip(kinds, cells, strict=True)]
    marks = _decimal_marks(numbers, separator, reading)
    columns = [
        _column(*parts, reading) for parts in zip(headings, kinds, cells, marks, suffixes, strict=True)
    ]
    header_rows = frozenset(map(trimmed, above))
    skipped = numbered[first][0]
    grouped = frozenset(
        index for index, column in enumerate(numbers) if reading.decimal or _has_groups(column)
    )
    stated = find_statements(lines[:skipped], marks[-1])
    short = None if separator == SPACES or peaks else _short_width(body, width)
    return Layout(
        separator, columns, marks, suffixes, width, skipped, header_rows, stated, grouped, short, counts
    )


def _short_width(body: Sequence[Row], width: int) -> int | None:
    widths = Counter(len(row) for row in body if 1 < len(row) < width)
    enough = max(_RAGGED_SHARE * len(body), _RAGGED_ROWS)
    return next((cells for cells, rows in widths.most_common(1) if rows >= enough), None)


def _has_groups(cells: Row) -> bool:
    return any(re.search(r"[.,]\d{3}[.,]", cell) for cell in cells)


def _kind_of_column(heading: Heading, cells: Row, reading: Reading) -> str:
    filled = [cell for cell in cells if not is_missing(cell, reading)]
    if not filled:
        return "empty"
    spread = filled[:: 1 + len(filled) // 40]
    if is_time_name(heading.name) and marks_of(filled[0]):  # digits alone, as in 20240131
        shown = set(map(kind_of_stamp, spread))
        if shown == {"stamp"} or (shown == {"date"} and re.search("(?i)dat[eu]", heading.name)):
            return str(shown.pop())
    kinds = Counter(map(kind_of_cell, spread))
    if kinds["stamp"] and kinds["stamp"] + kinds["date"] >= len(spread) / 2:
        return "stamp"  # some programs leave out the time at midnight
    kind = "number" if kinds["number"] >= len(spread) / 3 else kinds.most_common(1)[0][0]
    if kind == "text" and sum(bool(re.match(r"[-+<>~(]?\d", cell)) for cell in spread) > len(spread) / 2:
        reading.warn(
            f"text {heading.name}",
            f"Column '{heading.name}' is left out: '{filled[0][:40]}' is not a number.",
        )
    return kind


def _suffix(cells: Row) -> str:
    """The unit that is typed after the numbers of a column, if one is."""
    units = Counter(split_unit(cell)[1] for cell in cells[:20] if kind_of_cell(cell) == "number")
    return next((unit for unit, _ in units.most_common() if unit), "")


def _decimal_marks(columns: Sequence[Row], separator: str, reading: Reading) -> list[str]:
    """Each column's decimal mark: the one its numbers show, or else the one that the others show."""
    if reading.decimal is not None:
        return [reading.decimal] * len(columns)
    shown, doubtful = [], []
    for cells in columns:
        marked = [(cell, marks_of(cell)) for cell in cells if "," in cell or "." in cell]
        votes = Counter(next(iter(marks)) for _, marks in marked if len(marks) == 1)
        shown.append(votes.most_common(1)[0][0] if votes else "")
        doubtful.append("" if votes else next((cell for cell, marks in marked if marks), ""))
    agreed = set(filter(None, shown)) or ({"."} if separator == "," else set())
    usual = next(iter(agreed)) if len(agreed) == 1 else "."
    for cell in filter(None, doubtful):
        is_plain = ("," in cell and agreed == {","}) or ("." in cell and "," not in agreed)
        if not is_plain:
            raise InputError(
                f"in '{cell}' the mark may be a decimal mark, or may set off the thousands",
                "Give the decimal mark with --decimal . or --decimal ,",
            )
    return [mark or usual for mark in shown]


def _column(heading: Heading, kind: str, cells: Row, mark: str, suffix: str, reading: Reading) -> Column:
    if suffix and heading.unit not in (None, clean_unit(suffix)):
        cause = f"column '{heading.name}' is headed {heading.unit}, but its numbers are in {suffix}"
        raise InputError(cause, "Correct the heading.")
    if kind not in ("number", "empty"):
        return Column(*heading, kind, [cell for cell in cells if not is_missing(cell, reading)])
    numbers = np.array([to_number(cell, mark) for cell in cells], dtype=np.float64)
    if kind == "number" and not np.isfinite(numbers).any():
        cell = next(filter(None, cells))
        cause = f"'{cell}' in column '{heading.name}' is not a number with the decimal mark '{mark}'"
        raise InputError(cause, "Correct it, or check --decimal.")
    return Column(heading.name, heading.unit or clean_unit(suffix), kind, numbers)
