"""Tables with named columns, in a text file or on any sheet of a workbook."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shm.errors import InputError, listed
from shm.readers import limits
from shm.readers.cells import plain
from shm.readers.formats.workbook import is_workbook, load_sheets
from shm.readers.opening import naming, open_content
from shm.readers.options import Reading
from shm.readers.text.decoding import open_text
from shm.readers.text.dialect import SPACES, split_lines
from shm.records import Floats
from shm.units import conversion

_MOST_TITLE_ROWS = 40
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_TO_PYTHON = str.maketrans(",dD", ".ee")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]")
_ENDING_IN_UNIT = re.compile(r"(.+?)[ _,]+(mm|cm|m|in|ft|hz|s|kg|t|%)", re.IGNORECASE)
#: A spreadsheet's error, such as #REF!, does not make its row a comment.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
#: Programs write these in any letter case.
_PLAIN_UNITS = {"m", "mm", "cm", "in", "ft", "kg", "s", "sec"}
Grid = list[tuple[int, list[str]]]
#: By key, a pattern for the column's heading: in lower case, with no unit, spaces or punctuation.
Headings = Mapping[str, str]


def to_float(text: str) -> float | None:
    """A finite number, with either decimal mark and no thousands mark."""
    number = float(text.translate(_TO_PYTHON)) if _NUMBER.fullmatch(text) else math.inf
    return number if math.isfinite(number) else None


def as_label(text: str) -> str:
    """A spreadsheet or a script may have written node 7 as 7.0 or 7.000e+00."""
    number = to_float(text) if re.search(r"[.,]|[eE][-+]", text) else None
    return f"{number:.0f}" if number is not None and number.is_integer() else text


@dataclass(frozen=True)
class ModelTable:
    file: Path
    sheet: str
    #: Whether commas part the cells, so that one within a number may be a thousands mark.
    has_commas: bool
    headings: dict[str, str]
    units: dict[str, str]
    #: The headings of the columns that were not asked for.
    others: list[str]
    row_numbers: list[int]
    cells: dict[str, list[str]]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, key: str) -> bool:
        return key in self.cells

    def error(self, row: int | None, cause: str, remedy: str) -> InputError:
        places = [
            f"sheet '{self.sheet}'" * bool(self.sheet),
            "" if row is None else f"row {self.row_numbers[row]}",
        ]
        return InputError(cause, remedy, file=self.file, place=", ".join(filter(None, places)))

    def rows_where(self, chosen: Sequence[bool]) -> "ModelTable":
        rows = [row for row, is_chosen in enumerate(chosen) if is_chosen]
        cells = {key: [column[row] for row in rows] for key, column in self.cells.items()}
        return replace(self, row_numbers=[self.row_numbers[row] for row in rows], cells=cells)

    def labels(self, key: str, *, may_be_blank: bool = False) -> list[str]:
        column = self.cells.get(key, [""] * len(self))
        if not may_be_blank and "" in column:
            raise self.error(column.index(""), f"'{self.headings[key]}' is blank", "Fill it in.")
        return [as_label(cell) for cell in column]

    def unique_labels(self, key: str) -> dict[str, int]:
        rows: dict[str, int] = {}
        for row, label in enumerate(self.labels(key)):
            if rows.setdefault(label, row) != row:
                cause = f"{key} {label} is also in row {self.row_numbers[rows[label]]}"
                raise self.error(row, cause, f"Give each {key} one row.")
        return rows

    def scale(self, key: str, si_unit: str) -> float:
        """What turns the column into SI, by the unit in its heading or under it."""
        unit = self.units.get(key) or si_unit
        try:
            return conversion(unit.lower() if unit.lower() in _PLAIN_UNITS else unit, si_unit)[0]
        except InputError as error:
            raise self.error(None, f"in column '{self.headings[key]}', {error.cause}", error.remedy) from None

    def numbers(self, key: str, si_unit: str | None = None, *, blank: float | None = None) -> Floats:
        values = np.empty(len(self))
        for row, cell in enumerate(self.cells[key]):
            if (value := to_float(cell) if cell else blank) is None:
                found = f"is '{cell[:40]}', which is not a number" if cell else "is blank"
                remedy = "Give a plain number with no thousands mark, and put its unit in the heading."
                raise self.error(row, f"'{self.headings[key]}' {found}", remedy)
            if "," in cell and _THOUSANDS.fullmatch(cell) and self._may_group_thousands():
                cause = f"'{cell}' may have a decimal comma or a thousands mark"
                raise self.error(row, cause, "Write it with a decimal point, and no thousands mark.")
            values[row] = value
        return values if si_unit is None else values * self.scale(key, si_unit)

    def _may_group_thousands(self) -> bool:
        cells = (cell for column in self.cells.values() for cell in column if _NUMBER.fullmatch(cell))
        marked = [cell for cell in cells if "," in cell or "." in cell]
        is_decimal = any("," in cell and not _THOUSANDS.fullmatch(cell) for cell in marked)
        return not is_decimal and (self.has_commas or any("." in cell for cell in marked))


def read_lines(file: Path) -> list[str]:
    with naming(file):
        content = open_content(file, reading := Reading())
        lines, is_all = open_text(content, reading).head(
            limits.LOADED_BYTES if content.is_packed else content.size + 1
        )
        limits.check_bytes(
            content.size if is_all else limits.LOADED_BYTES + 1, limits.LOADED_BYTES, "the file"
        )
        return lines


def find_tables(file: Path, headings: Headings, needed: Sequence[str]) -> list[ModelTable]:
    """Each sheet's table that has the `needed` columns. `a|b` needs either."""
    tables: dict[str, ModelTable] = {}
    for sheet, separator, grid in _grids(file):
        if sheet not in tables and (table := _table_in(file, sheet, separator, grid, headings, needed)):
            tables[sheet] = table
    return list(tables.values())


def read_table(file: Path, name: str, headings: Headings, needed: Sequence[str]) -> ModelTable:
    """The one table with those columns. Among several sheets, that called `name`."""
    tables = find_tables(file, headings, needed)
    if not tables:
        columns = ", ".join(key.split("|")[0] for key in needed)
        raise InputError(
            f"there is no table of {name} in it", f"Give rows under the headings {columns}.", file=file
        )
    named = [table for table in tables if table.sheet.lower() == name] or tables
    if len(named) > 1:
        cause = f"the sheets {listed([repr(table.sheet) for table in named])} could each be the {name}"
        raise InputError(cause, f"Call the right one '{name}'.", file=file)
    return named[0]


def _grids(file: Path) -> Iterator[tuple[str, str, Grid]]:
    """Each sheet of a workbook; or a text file, split at each separator that it may have."""
    with naming(file):
        content = open_content(file, Reading())
        if is_workbook(content):
            for name, sheet in load_sheets(content).items():
                yield name, "", list(enumerate(([plain(str(cell)) for cell in row] for row in sheet), 1))
            return
        lines = read_lines(file)
        head = "".join(lines[: 2 * _MOST_TITLE_ROWS])
        for separator in [mark for mark in "\t;|," if mark in head] + [SPACES]:
            rows = split_lines(lines, separator)
            yield "", separator, [(before + 1, [plain(cell) for cell in cells]) for before, cells in rows]


def _heading(cell: str, headings: Headings) -> tuple[str | None, str]:
    """The key that a heading stands for, and the unit in it."""
    split = _BRACKETED.fullmatch(cell) or _ENDING_IN_UNIT.fullmatch(cell)
    for name, unit in ([split.groups()] if split else []) + [(cell, "")]:
        bare = re.sub(r"[\W_]", "", name.lower())
        if key := next((key for key, pattern in headings.items() if re.fullmatch(pattern, bare)), None):
            return key, unit
    return None, ""


def _table_in(
    file: Path, sheet: str, separator: str, grid: Grid, headings: Headings, needed: Sequence[str]
) -> ModelTable | None:
    filled = [(number, cells) for number, cells in grid if any(cells)]
    for position, (number, names) in enumerate(filled[:_MOST_TITLE_ROWS]):
        if names[0] == "#" and separator == SPACES:  # as NumPy marks a heading
            names = names[1:]
        found = [_heading(name, headings) for name in names]
        keys = [key for key, _ in found]
        if not all(set(choice.split("|")) & set(keys) for choice in needed):
            continue
        columns = {key: keys.index(key) for key in keys if key is not None}
        units = {key: found[index][1] for key, index in columns.items()}
        rows = [row for row in filled[position + 1 :] if row[1] != names and not _COMMENT.match(row[1][0])]
        if rows and _is_units(rows[0][1]):
            under = dict(enumerate(cell.strip("()[]") for cell in rows.pop(0)[1]))
            units = {key: units[key] or under.get(index, "") for key, index in columns.items()}
        table = ModelTable(
            file,
            sheet,
            separator == ",",
            {key: names[index] for key, index in columns.items()},
            {key: "" if unit.lower() in ("-", "unitless") else unit for key, unit in units.items()},
            [name for name, key in zip(names, keys, strict=True) if name and key is None],
            [number for number, _ in rows],
            {
                key: [cells[index] if index < len(cells) else "" for _, cells in rows]
                for key, index in columns.items()
            },
        )
        for key in (key for key in columns if keys.count(key) > 1):
            twins = " and ".join(f"'{name}'" for name, own in zip(names, keys, strict=True) if own == key)
            raise InputError(f"{twins} are both the {key}", "Rename one.", file=file, place=f"row {number}")
        for row in (row for row, (_, cells) in enumerate(rows) if any(cells[len(names) :])):
            remedy = "With decimal commas, separate the columns with semicolons."
            raise table.error(row, "there are more values than headings", remedy)
        return table if rows else None
    return None


def _is_units(cells: list[str]) -> bool:
    """Whether a row under the headings holds no number, and some unit."""
    words = {"text", "unitless", "-", "hz", *_PLAIN_UNITS}
    has_unit = any(cell.lower() in words or re.fullmatch(r"[(\[].*[)\]]", cell) for cell in cells)
    return has_unit and not any(to_float(cell) is not None for cell in cells)
